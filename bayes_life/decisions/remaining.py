"""The remaining life of each unit in service."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import Decision, Prediction, counted, percent, positive, time_text
from bayes_life.decisions.in_service import InService
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.messages import Message, Severity
from bayes_life.model.replicates import chance
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.life import LifeDraws

_CHUNK = 60_000
#: With more distinct ages than twice this at one condition, the answers are interpolated between ages.
_NODES = 40
#: Remaining lives are sought between ``exp(-_REACH)`` and ``exp(_REACH)``.
_REACH = 690.0
_UNIT_DRAWS = 40_000


def _risk(life: Lifetime, before: Array, until: Array) -> Array:
    """Return the predictive probability of failing by an age, from a cumulative hazard ``before``."""
    return chance(before, life.cumulative_hazard(until[:, None])).mean(axis=1)


def _quantile(life: Lifetime, age: Array, before: Array, probability: float) -> Array:
    """Solve for the further life within which each row fails with a probability, over all the draws."""
    from scipy.optimize.elementwise import find_root

    members = np.arange(np.prod(life.shape)).reshape(life.shape)

    def miss(log_further: Array, rows: Index) -> Array:
        rows = rows.astype(np.intp)
        risk = _risk(life.take(members[rows]), before[rows], age[rows] + np.exp(log_further))
        # On this scale a life distribution is nearly a straight line.
        return np.clip(np.log(np.log1p(-risk) / np.log1p(-probability)), -50, 50)

    each = np.clip(np.log(life.residual_quantile(probability, age[:, None])), -_REACH, _REACH)
    low, high = each.min(axis=1) - 0.01, each.max(axis=1) + 0.01
    found = find_root(
        miss, (low, high), args=(np.arange(len(age)),), tolerances={"xatol": 1e-6, "fatol": 1e-6}
    )
    # With no root in reach, too few fail; or the unit is so worn that its further life is lost in rounding.
    outside = np.where((found.f_bracket[1] < 0) & (high > _REACH), np.inf, np.median(each, axis=1))
    return np.exp(np.where(found.status == -1, outside, found.x))


@np.errstate(all="ignore")
def _exactly(fleet: InService, rows: Index, level: float, within: float) -> Array:
    """Return the median, lower and upper remaining life of some rows, and the risk within a further age."""
    draws = np.arange(fleet.n_draws)
    found, step = np.empty((len(rows), 4)), max(_CHUNK // len(draws), 1)
    for start in range(0, len(rows), step):
        own = rows[start : start + step]
        life, age = fleet.lifetimes(fleet.condition[own], draws), fleet.age[own]
        before = life.cumulative_hazard(age[:, None])
        ends = [_quantile(life, age, before, p) for p in (0.5, (1 - level) / 2, (1 + level) / 2)]
        found[start : start + step] = np.column_stack([*ends, _risk(life, before, age + within)])
    return found


@np.errstate(all="ignore")
def _figures(fleet: InService, level: float, within: float) -> Array:
    """Return `_exactly` for every row, computing each age once, and only some of a great many."""
    from scipy.interpolate import CubicSpline

    keys = np.column_stack([fleet.condition, fleet.age])
    _, rows, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    found = np.full((len(rows), 4), np.nan)
    for condition in np.flatnonzero(np.bincount(fleet.condition[rows]) > 2 * _NODES):
        own = np.flatnonzero((fleet.condition[rows] == condition) & (fleet.age[rows] > 0))
        x, nodes = np.log(fleet.age[rows[own]]), _NODES
        while 2 * nodes < len(own):
            spaced = np.searchsorted(x, np.linspace(x[0], x[-1], nodes)[:-1])
            picks = np.union1d(spaced, np.linspace(0, len(own) - 1, nodes).astype(int))
            y = np.log(_exactly(fleet, rows[own[picks]], level, within))
            if _fill(found, own, x, picks, y, CubicSpline):
                break
            nodes *= 3
    left = np.flatnonzero(np.isnan(found).any(axis=1))
    found[left] = _exactly(fleet, rows[left], level, within)
    return found[place.ravel()]


def _fill(found: Array, own: Index, x: Array, picks: Index, y: Array, spline: Any) -> bool:
    """Interpolate log figures wherever half the nodes foretell the other half. Tell whether that was most."""
    sound, filled = np.ones(len(picks), dtype=bool), np.empty((len(own), y.shape[1]))
    gap = np.clip(np.searchsorted(picks, np.arange(len(own))), 1, len(picks) - 1)
    for column, values in enumerate(y.T):
        finite = np.flatnonzero(np.isfinite(values))
        guess = np.full(len(own), np.nan)
        if len(finite) >= 4:
            rough = spline(x[picks[finite[::2]]], values[finite[::2]])(x[picks[finite]])
            sound[finite] &= np.abs(rough - values[finite]) < 2e-3
            guess = spline(x[picks[finite]], values[finite])(x)
        start, end = values[gap - 1], values[gap]
        filled[:, column] = np.where(np.isfinite(start + end), guess, np.where(start == end, start, np.nan))
    filled[~(sound[gap - 1] & sound[gap])] = np.nan
    filled[picks] = y
    found[own] = np.exp(filled)
    return bool(np.isnan(filled).any(axis=1).sum() <= 3 * len(picks))


class RemainingLife(Decision):
    """The further life of each unit in service. `to_frame` has each one's prediction interval."""

    def __init__(self, fleet: InService, level: float, within: float | None) -> None:
        self._fleet, self._level, unit = fleet, level, fleet.life.unit
        median, lower, upper, risk = _figures(fleet, level, within or 0.0).T
        figures = {"age": fleet.age, "count": fleet.count, "median": median, "lower": lower, "upper": upper}
        figures |= {"probability_of_failure": np.minimum(risk, 1.0)} if within else {}
        labels = fleet.labels.dropna(axis=1, how="all").reset_index(drop=True)
        labels = labels.rename(columns={name: f"{name} (given)" for name in ("row", *figures)})
        rows = pd.DataFrame({"row": fleet.labels.index + 1})
        table = pd.concat([rows, labels, pd.DataFrame(figures)], axis=1)
        first = np.lexsort((lower, median, fleet.count == 0))[0]
        conclusion = (
            f"Of {counted(fleet.count.sum(), 'unit')} in service, the shortest outlook is in row "
            f"{table['row'].iloc[first]}, at age {time_text(fleet.age[first], unit, False)}: the median "
            f"remaining life is {time_text(median[first], unit)} ({100 * level:g}% prediction interval "
            f"{time_text(lower[first], None)} to {time_text(upper[first], None)})."
        )
        if within:
            conclusion += (
                f" Its chance of failing within {time_text(within, unit, False)} is {percent(risk[first])}."
            )
        ends = (fleet.age + median)[median < np.inf]
        notes = fleet.notes(ends.max(initial=0.0), "The remaining life")
        if np.isinf(upper).any():
            text = "An infinite remaining life means that the unit may well never fail."
            notes.append(Message("infinite", text, Severity.NOTE))
        self.column_units = dict.fromkeys(("age", "median", "lower", "upper"), unit)
        super().__init__("Remaining life", conclusion, table, notes, fleet.n_draws)

    def of(self, row: int, seed: int = 0) -> Prediction:
        """Return the remaining life of a unit as an `Estimate`, by its number in the column ``row``."""
        fleet, place = self._fleet, np.flatnonzero(self._table["row"] == row)
        if not len(place):
            raise ValueError(f"No unit in service is in row {row!r}. See the column row of to_frame().")
        life = fleet.lifetimes(fleet.condition[place], np.arange(_UNIT_DRAWS) % fleet.n_draws)
        chances = (np.random.default_rng(seed).permutation(_UNIT_DRAWS) + 0.5) / _UNIT_DRAWS
        draws = life.residual_quantile(chances, fleet.age[place])[0]
        return Prediction(draws, self._level, f"Remaining life in row {row}", fleet.life.unit, {}, self.notes)


def remaining_life(
    life: LifeDraws, fleet: Any = None, *, within: float | None = None, level: float = LEVEL
) -> RemainingLife:
    """Predict how much longer each unit in service will last.

    The arguments are those of `Life.remaining_life`.
    """
    check_level(level)
    within = None if within is None else positive(within, "within")
    return RemainingLife(InService.of(life, fleet), level, within)
