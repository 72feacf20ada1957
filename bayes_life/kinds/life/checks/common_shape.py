"""The check that life has one shape at every condition.

It is Bartlett's test, for any family and censoring: each level gets a shape of its own, its time scale is
integrated out, and the gain in likelihood is referred to a chi-square. Nothing is refitted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.frozen import Distribution
from bayes_life.model.effects import modified
from bayes_life.model.likelihood import pointwise
from bayes_life.posterior.equivalent import central
from bayes_life.posterior.posterior import Posterior

_FALSE_ALARMS = 0.01
#: With many failures, a difference in shape can be sure and still too small to matter.
_LEAST_RATIO = 1.2
_LEAST_FAILURES, _MOST_LEVELS, _MOST_ROWS, _MOST_COLUMNS = 3, 12, 300, 8
_MOST_SURVIVORS = 1000
#: The changes in the log of the shape that are tried, closest together near none.
_CHANGES = 0.03 * np.sinh(np.linspace(-5.2, 5.2, 53))
_NEWTON_STEPS = 8


class Difference(NamedTuple):
    """How surprising the shapes of a column's levels are, and the levels with the least and the greatest."""

    column: str
    p_value: float
    least: tuple[str, float]
    greatest: tuple[str, float]


def _levels(column: pd.Series, failures: np.ndarray) -> dict[str, np.ndarray]:
    """Return the rows of each level with enough failures. Many numbers are split into low and high."""
    codes, labels = pd.factorize(column, sort=True)
    totals = np.bincount(codes, failures)
    if column.dtype.kind in "iuf" and totals[totals >= _LEAST_FAILURES].sum() < 0.6 * totals.sum():
        middle = np.searchsorted(np.cumsum(totals), totals.sum() / 2)
        codes, labels = (
            (codes > middle).astype(int),
            [f"up to {labels[middle]:g}", f"above {labels[middle]:g}"],
        )
        totals = np.bincount(codes, failures, 2)
    most = np.argsort(-totals, kind="stable")[:_MOST_LEVELS]
    return {str(labels[i]): np.flatnonzero(codes == i) for i in most if totals[i] >= _LEAST_FAILURES}


def _condensed(data: LifeData, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows and their counts, with one of many survivors standing for its neighbours in age."""
    failed, running = rows[~data.is_survivor[rows]], rows[data.is_survivor[rows]]
    runs = np.array_split(running, min(len(running), _MOST_SURVIVORS)) if len(running) else []
    kept = np.array([*failed, *(run[len(run) // 2] for run in runs)])
    return kept, np.array([*data.count[failed], *(data.count[run].sum() for run in runs)])


def _evidence(point: Posterior, shape: str, rows: np.ndarray) -> np.ndarray:
    """Return the log-likelihood of some rows at each change in the shape, with their scale integrated out."""
    data, family = point.problem.rows, point.problem.model.family
    rows, count = _condensed(data, rows)
    failed = ~data.is_survivor[rows]
    level = np.log(-np.log1p(-count[failed].sum() / (2 * count.sum())))
    log_factor = np.asarray(point.row_log_factor(rows))
    ages = (np.maximum(data.lower, data.entry)[rows] + data.upper[rows])[failed] / 2
    log_age = np.average(np.log(ages) - log_factor[failed, 0], weights=count[failed])
    values = modified(family, point.values, {shape: np.tile(_CHANGES, 3)})
    early, late = Distribution(family, values).log_time(np.array([[level], [level + 1]]))[:, : len(_CHANGES)]
    shift, unit = log_age - early, late - early
    step = np.array([[-0.01], [0.0], [0.01]])
    for _ in range(_NEWTON_STEPS):
        each = pointwise(family, values, data, log_factor + (shift + step * unit).ravel(), rows)
        below, here, above = (count @ each).reshape(3, -1)
        curvature = np.fmax((2 * here - below - above) / 0.01**2, 1.0)
        shift = shift + unit * np.clip(np.nan_to_num((above - below) / 0.02 / curvature), -2, 2)
    return np.nan_to_num(here + np.log(unit / np.sqrt(curvature)), nan=-np.inf)


def _difference(point: Posterior, shape: str, column: pd.Series, failures: np.ndarray) -> Difference | None:
    levels = _levels(column, failures)
    rng = np.random.default_rng(0)
    for label, rows in levels.items():
        # Among so many failures, a sample of the rows shows any difference that matters.
        if (share := _MOST_ROWS / np.count_nonzero(failures[rows])) < 1:
            levels[label] = rows[rng.random(len(rows)) < share]
    if len(levels) < 2:
        return None
    evidence = np.array([_evidence(point, shape, rows) for rows in levels.values()])
    spare = np.array([failures[rows].sum() - 1 for rows in levels.values()])
    correction = 1 + ((1 / spare).sum() - 1 / spare.sum()) / (3 * (len(levels) - 1))
    gain = 2 * (evidence.max(axis=1).sum() - evidence.sum(axis=0).max()) / correction
    shapes = zip(
        levels, np.exp(point.values[shape] + _CHANGES[evidence.argmax(axis=1)]).tolist(), strict=True
    )
    least, *_, greatest = sorted(shapes, key=lambda pair: pair[1])
    return Difference(str(column.name), float(chdtrc(len(levels) - 1, gain)), least, greatest)


@np.errstate(all="ignore")
def differences(posterior: Posterior) -> list[Difference]:
    """Test each column whose levels have failures enough, if the model has one shape for the data to tell."""
    problem = posterior.problem
    model, data, parameterisation = problem.model, problem.rows, problem.parameterisation
    shape = model.family.shape_parameter
    is_plain = not (model.modifiers or model.profile or model.family.defective or data.has_cutoff.any())
    if (
        shape is None
        or not is_plain
        or not model.columns
        or shape.name not in [s.name for s in parameterisation.free]
    ):
        return []
    point, table, failures = central(posterior), data.covariates, data.count * ~data.is_survivor
    tried = (_difference(point, shape.name, table[name], failures) for name in model.columns[:_MOST_COLUMNS])
    return [difference for difference in tried if difference is not None]


def contradiction(found: list[Difference]) -> Difference | None:
    """Return the column that most contradicts a common shape, if any does."""
    clear = [
        each
        for each in found
        if each.p_value < _FALSE_ALARMS / len(found) and each.greatest[1] > _LEAST_RATIO * each.least[1]
    ]
    return min(clear, key=lambda each: each.p_value, default=None)
