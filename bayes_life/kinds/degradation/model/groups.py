"""Groups of units, such as lots, whose time runs faster or slower by a lognormal factor.

The effects sum to zero, so the path's parameters are those of the average tested group, which the readings
fix well. How far that lies from the average of all groups is drawn afterwards.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayes_life.families.ops import Tensor, exp, log, sqrt
from bayes_life.kinds.degradation.model.readings import Readings

#: A rough estimate of a group's effect, a typical precision of that, one over the group's size, and the
#: degrees of freedom for each group.
GROUP_COLUMNS = 4
_STEPS, _LONGEST_STEP, _DIFFERENCE = 8, 0.4, 1e-4


def group_effect(
    log_spread: Tensor, columns: Sequence[Tensor], score: Tensor, mean_score: Tensor
) -> tuple[Tensor, Tensor]:
    """Return what a unit's group adds to log life, and the unit's share of the log prior of the scores.

    Less their mean, the scores are the effects, standardised by the posterior that rough estimates give.
    """
    (estimate, precision, share, freedom), spread = columns, exp(log_spread)
    shrinkage = 1 / (1 + precision * spread**2)
    standard = precision * spread * shrinkage * estimate + sqrt(shrinkage) * (score - mean_score)
    return spread * standard, share * (freedom * log(shrinkage) - standard**2 - mean_score**2) / 2


@np.errstate(all="ignore")
def group_columns(
    residuals: Callable[[np.ndarray], np.ndarray], readings: Readings, member: np.ndarray
) -> np.ndarray:
    """Return the `GROUP_COLUMNS` by unit. ``residuals`` takes what is added to each unit's log life."""
    sizes, counts = np.bincount(member), readings.by_unit(np.ones(len(readings)))
    estimate = np.zeros(len(sizes))
    for _ in range(_STEPS):
        found = residuals(estimate[member])
        slope = np.nan_to_num((found - residuals(estimate[member] + _DIFFERENCE)) / _DIFFERENCE)
        if readings.start is None and counts.min() > 1:  # A unit's own start says nothing of its speed.
            slope -= (readings.by_unit(slope) / counts)[readings.member]
        gram, projection = readings.by_unit(slope**2), readings.by_unit(slope * np.nan_to_num(found))
        step = np.nan_to_num(np.bincount(member, projection) / np.bincount(member, gram))
        estimate += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    variance = np.nansum(projection**2 / gram) / gram.sum() * len(member) / (len(member) - len(sizes))
    precision = np.nan_to_num(np.median(sizes) / (variance + _DIFFERENCE**2))
    columns = np.broadcast_arrays(estimate - estimate.mean(), precision, 1 / sizes, 1 - 1 / len(sizes))
    return np.array(columns)[:, member]
