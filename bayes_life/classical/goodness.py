"""Distances between data and a maximum-likelihood fit, with p-values by parametric bootstrap."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Protocol

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.inference.errors import FitError
from bayes_life.model.problem import Problem
from bayes_life.model.replicates import Scheme
from bayes_life.posterior import display
from bayes_life.posterior.display import listed
from bayes_life.posterior.posterior import Posterior
from bayes_life.progress import working_on

STATISTICS = ("ks", "ad", "rmse", "mae", "mse")
_MOST_FAILURES = 1_000_000
#: With a larger share of tied failures, rounding alone moves the empirical CDF away from any smooth one.
_MANY_TIES = 0.25
_INSTEAD = "Compare families by AIC or LOO, and use the predictive checks of bl.fit."


class _Maximum(Protocol):
    """What is asked here of a maximum-likelihood fit."""

    _problem: Problem
    _point: Posterior
    seed: int
    loglik: float
    status: str
    messages: list[str]

    def __init__(self, problem: Problem, seed: int) -> None: ...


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
        return "Goodness of fit." + f" P-values from {self.replicates} replicates." * bool(self.replicates)

    def __repr__(self) -> str:
        return display.as_text(self._heading, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self._heading, self.table, self.messages)


def refusals(data: LifeData, has_formula: bool) -> dict[str, str]:
    """Return the reason for each statistic that is not valid for these data."""
    if (data.is_left | data.is_interval).any():
        return dict.fromkeys(STATISTICS, "some failures are known only to lie between inspections")
    if data.entry.any():
        return dict.fromkeys(STATISTICS, "with late entry the data do not show the CDF from age zero")
    if data.n_failures > _MOST_FAILURES:
        return dict.fromkeys(STATISTICS, f"there are over {_MOST_FAILURES:,} failures to rank")
    refused = {"mse": "with a formula the units share no quantiles"} if has_formula else {}
    ends = data.lower[data.is_survivor]
    if len(ends) and (has_formula or ends.min() < data.last_time):
        reason = "units left the test at different ages, so the failures' ranks are not known"
        refused.update(dict.fromkeys(("ad", "mse"), reason))
    return refused


def _anderson_darling(log_F: np.ndarray, log_S: np.ndarray, units: int, end: tuple[float, float]) -> float:
    """Return ``n`` times the integral of ``(F_n - F)**2 / (F (1 - F))`` up to the end of the test."""
    levels = np.arange(len(log_F) + 1) / units
    total = np.diff((1 - levels) ** 2) @ log_S - np.diff(levels**2) @ log_F
    if len(log_F) == units:
        return float(units * (total - 1))
    reached, (end_log_F, end_log_S) = levels[-1], end
    return float(
        units * (total + reached**2 * end_log_F - (1 - reached) ** 2 * end_log_S - np.exp(end_log_F))
    )


@np.errstate(all="ignore")
def _distances(fit: _Maximum) -> dict[str, float]:
    """Return every statistic, valid or not, for exact failures and survivors."""
    rows, life, stretch = fit._problem.rows, fit._point.lifetime(), fit._point.row_stretch()
    ages = rows.lower if stretch is None else rows.lower * np.exp(-stretch[:, 0])
    order = np.argsort(ages, kind="stable")
    ages, count, failed = ages[order], rows.count[order], rows.is_exact[order]
    times = np.repeat(ages[failed], count[failed])
    left_before = np.r_[0, np.cumsum(count[~failed])][np.searchsorted(ages[~failed], times)]
    # Kaplan-Meier, a unit at a time. For a complete sample its steps are i / n.
    steps = 1 - np.r_[1.0, np.cumprod(1 - 1 / (rows.n_units - left_before - np.arange(len(times))))]
    positions = (steps[:-1] + steps[1:]) / 2
    log_F, log_S = life.logcdf(np.r_[times, ages[-1]]), life.logsf(np.r_[times, ages[-1]])
    fitted = np.exp(log_F)
    return {
        "ks": max((fitted - steps).max(), (steps[1:] - fitted[:-1]).max()),
        "ad": _anderson_darling(log_F[:-1], log_S[:-1], rows.n_units, (log_F[-1], log_S[-1])),
        "rmse": np.sqrt(np.mean((fitted[:-1] - positions) ** 2)),
        "mae": np.mean(np.abs(fitted[:-1] - positions)),
        "mse": np.mean((times - life.ppf(positions)) ** 2),
    }


def _bootstrap(fit: _Maximum, replicates: int, seed: int) -> pd.DataFrame:
    """Return the statistics of each replicate that has a maximum, each against its own fit."""
    problem, point = fit._problem, fit._point
    scheme, rng = Scheme(problem.rows), np.random.default_rng(seed)
    found: list[dict[str, float]] = []
    life, stretch = point.lifetime(), point.row_stretch()
    with working_on(
        f"Refitting {problem.model.family.name}", lambda: f"{len(found)} of {replicates} replicates"
    ):
        for _ in range(replicates):
            (data,) = scheme.draw(life, rng, stretch)
            try:
                refit = type(fit)(Problem.of(problem.model, data), fit.seed)
            except FitError:
                continue
            if np.isfinite(refit.loglik):
                found.append(_distances(refit))
    return pd.DataFrame(found, columns=list(STATISTICS), dtype=float)


def check_replicates(replicates: int) -> None:
    """Refuse a number of replicates that cannot be meant."""
    if isinstance(replicates, bool) or not isinstance(replicates, Integral) or replicates < 0:
        raise ValueError(f"replicates is a whole number, or 0 for no p-values, not {replicates!r}.")


def _chosen(statistics: str | Iterable[str] | None, refused: dict[str, str]) -> list[str]:
    if statistics is None:
        names = [name for name in STATISTICS if name not in refused] or list(STATISTICS)
    else:
        names = list(dict.fromkeys([statistics] if isinstance(statistics, str) else statistics))
    if not names or set(names) - set(STATISTICS):
        raise ValueError(f"Choose statistics from {', '.join(STATISTICS)}, not {statistics!r}.")
    if invalid := [name for name in names if name in refused]:
        valid = [name for name in STATISTICS if name not in refused]
        remedy = f"Use {listed(valid)}." if valid else _INSTEAD
        raise ValueError(f"These data do not allow {listed(invalid)}: {refused[invalid[0]]}. {remedy}")
    return names


def goodness_of_fit(
    fit: _Maximum, statistics: str | Iterable[str] | None, replicates: int, seed: int
) -> Goodness:
    """Measure a fit. See `MaximumLikelihood.goodness_of_fit`."""
    check_replicates(replicates)
    rows, refused = fit._problem.rows, refusals(fit._problem.data, fit._problem.model.formula is not None)
    names = _chosen(statistics, refused)
    if np.isnan(fit.loglik):
        raise FitError(f"There is no fit to measure. {fit.messages[0]}")
    observed, replicated = pd.Series(_distances(fit))[names], _bootstrap(fit, replicates, seed)[names]
    used = len(replicated)
    p_values = (1 + (~(replicated < observed)).sum()) / (1 + used) if used else np.nan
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
    if used and rows.is_exact.sum() < (1 - _MANY_TIES) * rows.n_failures:
        messages.append("Many failure times are tied. If they are rounded, the p-values are too small.")
    if fit.status != "converged":
        messages.append(f"The fit's status is {fit.status!r}: see its messages.")
    table = pd.DataFrame({"value": observed, "p_value": p_values}).rename_axis("statistic")
    return Goodness(table, used, messages)
