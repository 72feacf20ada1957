"""Ranking kinds of repair, and families, by how well they predict a log."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.data.errors import DataError
from bayes_life.families import Family
from bayes_life.inference.draws import Settings
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.candidates import named, priors_by_model
from bayes_life.kinds.life.fit import fit_problem
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.likelihood import KIJIMA, REPAIRS
from bayes_life.kinds.repairs.problem import repair_problem, repaired_family
from bayes_life.kinds.repairs.ranking import RepairRanking
from bayes_life.model.problem import Problem
from bayes_life.posterior.estimate import LEVEL
from bayes_life.progress import working_on

_MOST_FAMILIES = 50


class RepairComparison(RepairRanking[RepairFit]):
    """Fits of the same log, ranked by leave-one-out prediction. Make one with `compare`.

    Attributes
    ----------
    table, fits, failed
        As for `Comparison`. There are no weights, since the models are not averaged.
    """

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        decisions: Iterable[Any] = (),
    ) -> Path:
        """Write the best fit's report, with the ranking and every fit's MTBF. See `RepairFit.report`."""
        from bayes_life.kinds.repairs.report import write_repair_report

        return write_repair_report(self, path, title, times, level, decisions)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the comparison to one NetCDF file, which `bayes_life.load` opens."""
        from bayes_life.kinds.repairs.storage import save_repairs

        return save_repairs(self.fits, self.failed, path)


def _items(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data.values())
    return list(data) if isinstance(data, list | tuple) else []


def is_about_repairs(data: object) -> bool:
    """Tell whether the first argument of `compare` is a log, or holds a fit of one."""
    return isinstance(data, RepairData) or any(isinstance(item, RepairFit) for item in _items(data))


def _problems(
    log: RepairData,
    families: Any,
    priors: Mapping[str, Any],
    formula: str | None,
    reference: Any,
    repairs: Any,
) -> tuple[dict[str, Problem], dict[str, str]]:
    """Set every model up before sampling any, so that a mistake shows at once."""
    families = (
        [families] if isinstance(families, str | Family) else ["weibull"] if families is None else families
    )
    chosen = named(families, lambda family: repaired_family(family, "minimal").name)
    repairs = list(REPAIRS) if repairs is None else [repairs] if isinstance(repairs, str) else list(repairs)
    if not repairs or not 0 < len(chosen) <= _MOST_FAMILIES:
        raise ValueError(f"Name at least one kind of repair, and from 1 to {_MOST_FAMILIES} families.")
    has_effect = any(repair in KIJIMA for repair in repairs)
    own = priors_by_model(
        priors,
        {name: repaired_family(f, "kijima1" if has_effect else "minimal") for name, f in chosen.items()},
    )
    problems, failed = {}, {}
    for label, family in chosen.items():
        effect = repaired_family(family, "kijima1").parameter_names[-1]
        for repair in dict.fromkeys(repairs):
            name = f"{label}, {repair}" if len(chosen) > 1 else repair
            stated = {
                key: p for key, p in own[label].items() if repair in KIJIMA or not has_effect or key != effect
            }
            model = LifeModel(repaired_family(family, repair), stated, formula, reference)
            try:
                problems[name] = repair_problem(model, log, repair)
            except DataError as error:
                failed[name] = str(error)
    if not problems:
        raise DataError(next(iter(failed.values())))
    return problems, failed


def compare_repairs(
    data: Any,
    families: Any,
    priors: Mapping[str, Any] | None,
    stated: Mapping[str, Any],
    repair: str | Iterable[str] | None,
    settings: Settings,
    has_seed: bool,
) -> RepairComparison:
    """Do the work of `compare` for a log or its fits. ``stated`` has the other arguments that were given."""
    for name in sorted(set(stated) - {"formula", "reference"}):
        raise ValueError(f"A comparison of repairs takes no {name}. Leave it out.")
    formula, reference = stated.get("formula"), stated.get("reference")
    if not isinstance(data, RepairData):
        if not all(isinstance(item, RepairFit) for item in _items(data)):
            raise ValueError("Fits of repairs can be compared only with other fits of the same log.")
        if families or priors or stated or repair or has_seed or settings != Settings(settings.seed):
            raise ValueError("Fits are compared as they are. To fit models, give the log first.")
        return RepairComparison(named(data, lambda fit: fit.name))
    problems, failed = _problems(data, families, priors or {}, formula, reference, repair)
    fits: dict[str, RepairFit] = {}
    with working_on("Comparing kinds of repair", lambda: f"{len(fits)} of {len(problems)} done"):
        for name, problem in problems.items():
            try:
                fitted = RepairFit(fit_problem(problem, settings))
                if not np.isfinite(fitted.loo().elpd):
                    raise FitError("Its leave-one-out score is not finite.")
                fits[name] = fitted
            except FitError as error:
                failed[name] = str(error)
    if not fits:
        raise FitError(
            "No model could be fitted. " + " ".join(f"{name}: {why}" for name, why in failed.items())
        )
    return RepairComparison(fits, failed)
