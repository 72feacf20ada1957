"""Distances between data and a maximum-likelihood fit, with p-values by parametric bootstrap."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.classical.distances import distances
from bayes_life.data.life_data import LifeData
from bayes_life.inference.draws import check_whole
from bayes_life.inference.errors import FitError
from bayes_life.model.problem import Problem
from bayes_life.model.replicates import Scheme
from bayes_life.posterior import display
from bayes_life.posterior.display import listed
from bayes_life.posterior.posterior import Posterior
from bayes_life.progress import working_on

STATISTICS = ("ks", "ad", "rmse", "mae", "mse")
EXCESS = "excess"
_ALL, _BY_RANK = (*STATISTICS, EXCESS), ("ad", "mse")
_MOST_FAILURES, _MOST_REPLICATES = 1_000_000, 100_000
#: Counts at inspections repeat, and their statistics then differ only by the tolerance of the search.
_TIE = 1e-6
#: With a larger share of tied failures, rounding alone moves the empirical CDF away from any smooth one.
_MANY_TIES = 0.25
_INSTEAD = "Compare families by AIC or LOO, and use the predictive checks of bl.fit."
#: Returns the maximum of a problem, or raises FitError.
_Refit = Callable[[Problem], Posterior]


@dataclass(frozen=True, repr=False, eq=False)
class Goodness:
    """How far data lie from a fit.

    Attributes
    ----------
    table
        A row for each statistic: its ``value`` and ``p_value``. A small p-value speaks against the family.
    replicates
        The number of refitted replicates behind the p-values.
    messages
        What was left out and why, and other cautions.
    """

    table: pd.DataFrame
    replicates: int
    messages: list[str]

    @property
    def _heading(self) -> str:
        return "Goodness of fit." + (
            f" P-values from {self.replicates} replicates." if self.replicates else ""
        )

    def __repr__(self) -> str:
        return display.as_text(self._heading, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self._heading, self.table, self.messages)


def _is_partly_seen(data: LifeData) -> bool:
    return bool((data.is_left | data.is_interval | data.has_cutoff).any() or data.entry.any())


def usual_statistics(data: LifeData) -> tuple[str, ...]:
    """List the statistics to give unasked, where they are valid."""
    return (*STATISTICS, EXCESS) if _is_partly_seen(data) else STATISTICS


def refusals(problem: Problem) -> dict[str, str]:
    """Return the reason for each statistic that is not valid for a model of some data."""
    data, has_formula = problem.rows, problem.model.needs_condition
    if data.count[data.is_exact].sum() > _MOST_FAILURES:
        return dict.fromkeys(_ALL, f"there are over {_MOST_FAILURES:,} failures to rank")
    if data.n_failures and not (has_formula or data.is_exact.any()):
        ages = np.unique([data.lower, data.upper, data.entry, data.cutoff])
        gaps = ((ages > data.entry.min()) & (ages < np.inf)).sum() - data.has_cutoff.all()
        if gaps <= len(problem.parameterisation.free):
            return dict.fromkeys(
                _ALL, "the inspections are no more than the parameters, so no misfit can show"
            )
    if data.has_cutoff.any():
        return dict.fromkeys(STATISTICS, "with a cutoff the data do not show the whole CDF")
    if (data.is_left | data.is_interval).any():
        return dict.fromkeys(_BY_RANK, "some failures are known only to lie between inspections")
    if data.entry.any():
        return dict.fromkeys(_BY_RANK, "with late entry the failures' ranks are not known")
    refused = {"mse": "with a formula the units share no quantiles"} if has_formula else {}
    ends = data.lower[data.is_survivor]
    if len(ends) and (has_formula or ends.min() < data.last_time):
        reason = "units left the test at different ages, so the failures' ranks are not known"
        refused.update(dict.fromkeys(_BY_RANK, reason))
    return refused


def _bootstrap(point: Posterior, refit: _Refit, replicates: int, seed: int) -> pd.DataFrame:
    """Return the statistics of each replicate that has a maximum, each against its own fit."""
    problem, scheme, rng = point.problem, Scheme(point.problem.rows), np.random.default_rng(seed)
    found: list[dict[str, float]] = []
    life = point.row_lives(np.arange(len(problem.rows)))
    with working_on(
        f"Refitting {problem.model.family.name}", lambda: f"{len(found)} of {replicates} replicates"
    ):
        for _ in range(replicates):
            (data,) = scheme.draw(life, rng)
            with suppress(FitError):
                found.append(distances(refit(Problem.of(problem.model, data))))
    return pd.DataFrame(found, columns=list(_ALL), dtype=float)


def check_replicates(replicates: int) -> None:
    """Refuse a number of replicates that cannot be meant."""
    check_whole("replicates", replicates, 0, _MOST_REPLICATES)


def _chosen(
    statistics: str | Iterable[str] | None, usual: tuple[str, ...], refused: dict[str, str]
) -> list[str]:
    if statistics is None:
        names = [name for name in usual if name not in refused] or list(usual)
    else:
        names = list(dict.fromkeys([statistics] if isinstance(statistics, str) else statistics))
    if not names or set(names) - set(_ALL):
        raise ValueError(f"Choose statistics from {', '.join(_ALL)}, not {statistics!r}.")
    if invalid := [name for name in names if name in refused]:
        valid = [name for name in usual if name not in refused]
        remedy = f"Use {listed(valid)}." if valid else _INSTEAD
        raise ValueError(f"These data do not allow {listed(invalid)}: {refused[invalid[0]]}. {remedy}")
    return names


def goodness_of_fit(
    point: Posterior, refit: _Refit, statistics: str | Iterable[str] | None, replicates: int, seed: int
) -> Goodness:
    """Measure the fit at a maximum. See `MaximumLikelihood.goodness_of_fit`."""
    check_replicates(replicates)
    rows, refused = point.problem.rows, refusals(point.problem)
    names = _chosen(statistics, usual_statistics(rows), refused)
    observed, replicated = (
        pd.Series(distances(point))[names],
        _bootstrap(point, refit, replicates, seed)[names],
    )
    used = len(replicated)
    p_values = (1 + (~(replicated < observed * (1 - _TIE))).sum()) / (1 + used) if used else np.nan
    messages = [
        f"Left out {listed(name for name in refused if refused[name] == reason)}: {reason}."
        for reason in dict.fromkeys(refused.values())
        if statistics is None
    ]
    if used < replicates:
        messages.append(
            f"{replicates - used} of {replicates} replicates had no maximum, as with too few failures. The "
            "p-values are among those that, like the data, had one."
        )
    if used and rows.is_exact.sum() < (1 - _MANY_TIES) * rows.count[rows.is_exact].sum():
        messages.append("Many failure times are tied. If they are rounded, the p-values are too small.")
    if "ks" in names and rows.entry.min() > 0:
        messages.append(
            "Every unit entered late, so the two CDFs are those of units that reach the first entry."
        )
    table = pd.DataFrame({"value": observed, "p_value": p_values}).rename_axis("statistic")
    return Goodness(table, used, messages)
