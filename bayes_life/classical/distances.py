"""How far data lie from a fit, on the scale of each unit's fitted cumulative hazard.

On that scale every life is a unit exponential, whatever the family, the formulas or the stress profile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_life.classical.nonparametric import turnbull
from bayes_life.data.life_data import LifeData
from bayes_life.model.replicates import Lives, Replicates
from bayes_life.posterior.posterior import Posterior


class Residuals(NamedTuple):
    """The fitted cumulative hazard at each row's ages. It is infinite where the age is."""

    entry: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    cutoff: np.ndarray

    @classmethod
    def of(cls, point: Posterior) -> Residuals:
        """Return the residuals of a problem's distinct rows under a single draw."""
        rows = point.problem.rows
        lives, lines = Lives(point.row_lives(np.arange(len(rows))), None, len(rows)), Replicates.copies(rows)
        ages = rows.entry, np.maximum(rows.lower, rows.entry), rows.upper, rows.cutoff
        return cls(
            *(np.where(t < np.inf, lives.hazard_by(lines, np.where(t < np.inf, t, 0)), t) for t in ages)
        )


def _anderson_darling(hazards: np.ndarray, end: float, units: int) -> float:
    """Return ``n`` times the integral of ``(F_n - F)**2 / (F (1 - F))`` up to the end of the test."""
    levels = np.arange(len(hazards) + 1) / units
    total = -np.diff((1 - levels) ** 2) @ hazards - np.diff(levels**2) @ np.log(-np.expm1(-hazards))
    if len(hazards) == units:
        return float(units * (total - 1))
    reached, fitted = levels[-1], -np.expm1(-end)
    return float(units * (total + reached**2 * np.log(fitted) + (1 - reached) ** 2 * end - fitted))


def _gaps(gaps: np.ndarray) -> dict[str, float]:
    return {"rmse": np.sqrt(np.mean(gaps**2)), "mae": np.mean(np.abs(gaps))}


def _from_kaplan_meier(point: Posterior, residuals: Residuals) -> dict[str, float]:
    rows = point.problem.rows
    order = np.lexsort([rows.lower, residuals.lower])
    failures = np.repeat(order, (rows.count * rows.is_exact)[order])
    hazards = residuals.lower[failures]

    def units_before(at: np.ndarray, count: np.ndarray) -> np.ndarray:
        by_age = np.argsort(at)
        return np.r_[0, np.cumsum(count[by_age])][np.searchsorted(at[by_age], hazards)]

    entered = units_before(np.where(rows.entry > 0, residuals.entry, -1.0), rows.count)
    at_risk = entered - units_before(residuals.lower, rows.count * rows.is_survivor) - np.arange(len(hazards))
    # A unit at a time, so that for a complete sample the steps are i / n.
    steps = 1 - np.r_[1.0, np.cumprod(1 - 1 / np.maximum(at_risk, 1))]
    positions, end = (steps[:-1] + steps[1:]) / 2, residuals.lower.max()
    fitted = -np.expm1(residuals.entry.min() - np.r_[hazards, end])
    return {
        "ks": max((fitted - steps).max(), (steps[1:] - fitted[:-1]).max()),
        "ad": _anderson_darling(hazards, end, rows.n_units),
        **_gaps(fitted[:-1] - positions),
        "mse": np.mean((rows.lower[failures] - point.lifetime().ppf(positions)) ** 2),
    }


def _from_turnbull(rows: LifeData, residuals: Residuals) -> dict[str, float]:
    """Compare the curves only where Turnbull's is known: at the ends of each fall, and at the last age."""
    # The estimate needs only the order of the bounds, and their ranks are safe ages whatever the fit.
    hazards, ranks = np.unique(np.r_[0.0, np.ravel(residuals[:3])], return_inverse=True)
    entry, lower, upper = ranks[1:].reshape(3, -1)
    curve = turnbull(LifeData(lower, np.where(rows.is_survivor, np.inf, upper), rows.count, entry))
    fitted, levels = np.exp(hazards[entry.min()] - hazards), np.r_[1.0, curve.reliability]
    before = fitted[np.r_[curve.start, max(lower.max(), curve.times[-1])].astype(int)] - levels
    after = fitted[curve.times.astype(int)] - levels[1:]
    at_falls = np.where(curve.start == curve.times, (before[:-1] + after) / 2, after)
    return {"ks": np.abs(np.r_[before, after]).max(), **_gaps(at_falls)}


def _excess(rows: LifeData, residuals: Residuals) -> float:
    """Return the largest gap between the failures seen and those expected by any age, over all failures.

    The gap is the score for a change in the hazard up to that age. Each row's part of it is piecewise linear
    in the cumulative hazard, with a step at an exact failure.
    """
    entry, lower, upper, cutoff = residuals
    found, cut, count = rows.is_left | rows.is_interval, rows.has_cutoff, rows.count
    starts, ends = np.r_[entry, lower[found], entry[cut]], np.r_[lower, upper[found], cutoff[cut]]
    slopes = np.r_[-count, (count / np.expm1(upper - lower))[found], (-count / np.expm1(cutoff - entry))[cut]]
    knots, place = np.unique(np.r_[starts, np.where(ends < np.inf, ends, starts)], return_inverse=True)
    slope = np.cumsum(np.bincount(place, np.r_[slopes, -slopes]))
    steps = np.bincount(np.searchsorted(knots, lower[rows.is_exact]), count[rows.is_exact], len(knots))
    after = np.r_[0.0, np.cumsum(slope[:-1] * np.diff(knots))] + np.cumsum(steps)
    return float(np.abs([after, after - steps]).max() / rows.n_failures)


@np.errstate(all="ignore")
def distances(point: Posterior) -> dict[str, float]:
    """Return every statistic that can be computed under a single draw, whether or not it is valid."""
    rows, residuals = point.problem.rows, Residuals.of(point)
    is_timed = (rows.is_exact | rows.is_survivor).all()
    found = _from_kaplan_meier(point, residuals) if is_timed else _from_turnbull(rows, residuals)
    return {**found, "excess": _excess(rows, residuals)}
