"""Fitting every group of a fleet."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.life_data import LifeData
from bayes_life.executor import check_executor, run_tasks
from bayes_life.families import Family
from bayes_life.inference.draws import Settings, chosen_seed
from bayes_life.kinds.life.fleet.analysis import TRY_AGAIN, Analysis, Row
from bayes_life.kinds.life.fleet.journal import REMEDY, Entry, Journal
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.reading.groups import Groups, Name, split
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.requirement import Requirement

_DTYPES = {int: "Int64", float: float, bool: bool, str: object}


def fit_groups(
    data: LifeData | pd.DataFrame | str | os.PathLike[str],
    family: str | Family | LifeModel,
    by: str | Sequence[str] = "part",
    priors: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    times: ArrayLike | None = None,
    requirement: str | None = None,
    level: float = LEVEL,
    workers: int | None = None,
    client: Any = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    quiet: bool = False,
    **read_options: Any,
) -> pd.DataFrame:
    """Fit a family separately to each group of units, such as each part number.

    Parameters
    ----------
    data
        Life data with the labels among its covariates, or a DataFrame or a file as for `read`. In those
        two, a bad row spoils only its own group.
    family, priors
        As for `fit`, and the same for every group. Default priors follow each group's own data.
    by
        The column of labels, or a list of columns.
    seed
        A group's draws depend on this and on its name alone. By default one is chosen, or that of
        ``output`` is taken, and it is kept as ``table.attrs["seed"]``.
    times
        Ages at which to estimate reliability.
    requirement
        Such as ``"B10 > 8000"``. The column ``probability_met`` is the probability that it holds.
    level
        The probability in each interval.
    workers
        The number of local processes. By default, one for every 25 groups, up to the number of cores.
    client
        A Dask ``Client``, or a scheduler's address, to run on instead.
    output
        A CSV file that gets each row as it finishes. If it exists the run resumes, and fits only the groups
        that are missing from it or whose data have changed.
    overwrite
        Start afresh, whatever ``output`` holds.
    draws, chains, tune, target_accept
        As for `fit`.
    quiet
        Say nothing on standard error of how the data were read, of resuming or of the count of groups done.
    **read_options
        Those of `read`, such as ``time="Hours"``.

    Returns
    -------
    DataFrame
        A row for each group, indexed by its label as text. It has the counts; the median, lower and upper
        end of each parameter, B10, B50, the MTTF and each reliability; ``ok`` and ``messages`` from the
        diagnostics; and ``error``, which is None unless the group could not be fitted.

    Raises
    ------
    ValueError
        If ``output`` holds results for another model, seed or settings.
    """
    by = _label_columns(by)
    check_level(level)
    check_executor(workers, client)
    ages = [] if times is None else as_ages(times).ravel().tolist()
    analysis = Analysis(
        _model(family, priors),
        Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores=1),
        float(level),
        tuple(dict.fromkeys(ages)),
        None if requirement is None else Requirement.parse(requirement),
    )
    groups = split(data, by, quiet, read_options)
    columns = analysis.columns(groups.data)
    journal, earlier, damaged = None, dict[Name, Entry](), 0
    if output is not None:
        journal = Journal(output, by, columns)
        _protect(journal.path, data, read_options.get("suspensions"))
        earlier, damaged = ({}, 0) if overwrite else journal.read()
        analysis = _resumed(analysis, earlier, journal.path, seed)
    run = _Run(analysis, groups, journal, earlier)
    if (earlier or damaged) and not quiet:
        print(run.describe_resumption(damaged), file=sys.stderr)
    run.finish(workers, client, quiet)
    table = _table({name: run.done[name].row for name in groups.names}, by, columns)
    table.attrs.update(seed=analysis.settings.seed, model=analysis.model.to_dict(), requirement=requirement)
    return table


def _label_columns(by: Any) -> list[str]:
    names = list(by) if isinstance(by, list | tuple) else [by]
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(f"by is the name of the column of labels, or a list of different names, not {by!r}.")
    return names


def _model(family: str | Family | LifeModel, priors: Mapping[str, Any] | None) -> LifeModel:
    if not isinstance(family, LifeModel):
        return LifeModel(family, priors)
    if priors:
        raise ValueError("A LifeModel has its own priors. Give them there, or give a family's name.")
    if family.history:
        raise ValueError("A fleet's parts cannot share one history. Fit each with its own, by fit().")
    if family.needs_condition:
        raise ValueError(
            "Groups are fitted without a formula. To fit them together, use fit() with a formula such as "
            "'(1|part)'."
        )
    return family


def _protect(output: Path, *sources: Any) -> None:
    for source in sources:
        if (
            isinstance(source, str | os.PathLike)
            and output.exists()
            and output.samefile(Path(source).expanduser())
        ):
            raise ValueError(f"{output.name} holds the data. Write the results to another file.")


def _resumed(analysis: Analysis, earlier: dict[Name, Entry], path: Path, seed: int | None) -> Analysis:
    """Refuse to mix two analyses in one file. Without a seed of its own, take the file's."""
    for earlier_seed, digest in {(entry.seed, entry.analysis) for entry in earlier.values()}:
        if digest != analysis.digest:
            raise ValueError(
                f"{path.name} holds results for other priors, or another family, level, requirement, sampler "
                f"setting or version of bayes_life. {REMEDY}"
            )
        if seed not in (None, earlier_seed):
            raise ValueError(f"{path.name} holds results for the seed {earlier_seed}, not {seed}. {REMEDY}")
        seed, analysis = (
            earlier_seed,
            replace(analysis, settings=replace(analysis.settings, seed=earlier_seed)),
        )
    return analysis


class _Run:
    """The rows that are done, and the groups that are left."""

    def __init__(
        self, analysis: Analysis, groups: Groups, journal: Journal | None, earlier: dict[Name, Entry]
    ) -> None:
        self.analysis, self.groups, self.journal, self.earlier = analysis, groups, journal, earlier
        self.origin = (analysis.settings.seed, analysis.digest)
        self.done: dict[Name, Entry] = {}
        self.left: dict[Name, str] = {}
        for name in groups.names:
            group = groups[name]
            if group.error is not None:
                self.done[name] = Entry(
                    name, analysis.unfitted(group, group.error), *self.origin, group.digest
                )
            elif name in earlier and earlier[name].data == group.digest:
                self.done[name] = earlier[name]
            else:
                self.left[name] = group.digest
        # A run on part of a fleet must not cost the fits of the rest.
        self.absent = [
            entry
            for name, entry in earlier.items()
            if name not in self.done and name not in self.left and not entry.row.get("error")
        ]

    def describe_resumption(self, damaged: int) -> str:
        """Say what is kept from the earlier run, and what is not."""
        changed = sum(bool(self.earlier[name].data) for name in self.left if name in self.earlier)
        counts = {
            "Groups whose data have changed, to be fitted again": changed,
            "Incomplete or edited rows, discarded": damaged,
            "Groups that are no longer in the data, kept at the end of the file": len(self.absent),
        }
        lines = [f"Resuming: {len(self.done):,} of {len(self.groups.names):,} groups are done."]
        return "\n  ".join(lines + [f"{what}: {count:,}." for what, count in counts.items() if count])

    def _save(self) -> None:
        if self.journal:
            self.journal.rewrite([*(self.done[n] for n in self.groups.names if n in self.done), *self.absent])

    def finish(self, workers: int | None, client: Any, quiet: bool) -> None:
        """Fit the groups that are left, and record each as it finishes."""
        self._save()
        names = list(self.left)
        results = run_tasks(
            self.analysis,
            (self.groups[name] for name in names),
            workers=workers,
            client=client,
            description=None if quiet else f"Fitting {self.analysis.model.family.name} to each group",
            total=len(names),
            if_lost=self.analysis.lost,
        )
        with closing(results):
            for index, row in results:
                name = names[index]
                self.done[name] = Entry(name, row, *self.origin, "" if TRY_AGAIN in row else self.left[name])
                if self.journal:
                    self.journal.append(self.done[name])
        self._save()


def _table(rows: dict[Name, Row], by: list[str], columns: dict[str, type]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(rows, names=by)
    empty: dict[str, Any] = {"messages": ""}
    table = pd.DataFrame(
        {
            column: pd.Series(
                [row.get(column, np.nan if kind is float else empty.get(column)) for row in rows.values()],
                dtype=_DTYPES[kind],
            )
            for column, kind in columns.items()
        }
    )
    return table.set_axis(index if len(by) > 1 else index.get_level_values(0))
