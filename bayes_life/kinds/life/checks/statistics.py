"""The built-in statistics of a predictive check, and how unusual the data's values are among replicates'."""

from __future__ import annotations

import numpy as np

from bayes_life.model.replicates import Replicates

LOO_PIT = "loo_pit"

#: What it means when the data's value is below the replicates', and when it is above.
MEANINGS = {
    "failures": ("Fewer units failed", "More units failed"),
    "typical_age": ("The failures come earlier", "The failures come later"),
    "spread": ("The failures are closer together in age", "The failures are more spread out in age"),
    "skewness": (
        "The failures trail off more towards early ages",
        "The failures trail off more towards late ages",
    ),
    "early_tail": (
        "The first failure is closer to the rest",
        "The first failure is further ahead of the rest",
    ),
    "late_tail": ("The last failure is closer to the rest", "The last failure is further behind the rest"),
    LOO_PIT: ("", "The units' leave-one-out PIT values are further from uniform"),
}
#: Below this, a spread of log ages or the width of a PIT's range is only rounding.
_ROUNDING = 1e-7
_PIT_STEPS = 200


def of_failures(lines: Replicates) -> dict[str, np.ndarray]:
    """Return the statistics of the failures' log ages in each replicate. An interval counts at its middle.

    The last three are free of scale and of Weibull shape, so the fit cannot adapt to them. Each is NaN
    where the failures are too few.
    """
    failed = np.flatnonzero(lines.upper < np.inf)
    draw, count, upper = lines.draw[failed], lines.count[failed], lines.upper[failed]
    start = np.maximum(lines.lower[failed], lines.data.entry[lines.row[failed]])
    log_age = np.log(start + (upper - start) / 2)
    failures = np.bincount(draw, count, lines.size).astype(float)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(draw, count * values, lines.size) / failures

    def largest(values: np.ndarray) -> np.ndarray:
        found = np.zeros(lines.size)
        np.maximum.at(found, draw, values)
        return found

    with np.errstate(all="ignore"):
        centre = mean(log_age)
        offset = log_age - centre[draw]
        deviation, lag = np.sqrt(mean(offset**2)), largest(offset)
        varies = deviation > _ROUNDING
        unit = np.where((failures >= 3) & varies, deviation, np.nan)
        # Moran's statistic tells a wrong shape from a constant hazard more often than the deviation does.
        log_mean_over_typical = lag + np.log(mean(np.exp(offset - lag[draw])))
        return {
            "failures": failures,
            "typical_age": np.exp(centre),
            "spread": np.where(failures >= 2, np.sqrt(2 * np.abs(log_mean_over_typical)) * varies, np.nan),
            "skewness": mean(offset * offset**2) / unit**3,
            "early_tail": largest(-offset) / unit,
            "late_tail": lag / unit,
        }


def pit_distance(lines: Replicates, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return how far each replicate's PIT values are from uniform: the largest gap between the two CDFs.

    A censored unit is spread evenly over its range (Czado, Gneiting and Held 2009), so no noise is added.
    """
    # With heavy censoring all that can be seen lies near zero, so that is where the steps go.
    reach = np.full(lines.size, _ROUNDING)
    np.maximum.at(reach, lines.draw, np.where(lines.upper < np.inf, upper, lower))
    grid = reach[:, None] * np.arange(_PIT_STEPS + 1) / _PIT_STEPS

    own_reach, first_cell = reach[lines.draw], lines.draw * (_PIT_STEPS + 2)
    starts, ends = (
        first_cell + np.minimum(np.ceil(at / own_reach * _PIT_STEPS), _PIT_STEPS + 1).astype(np.int64)
        for at in (lower, upper)
    )

    def total_up_to(cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sums = np.bincount(cells, weights, lines.size * (_PIT_STEPS + 2))
        return sums.reshape(lines.size, -1)[:, :-1].cumsum(axis=1)

    share, is_point = lines.count / lines.data.n_units, upper - lower < _ROUNDING
    slope = np.where(is_point, 0.0, share / np.maximum(upper - lower, _ROUNDING))
    cdf = (
        grid * (total_up_to(starts, slope) - total_up_to(ends, slope))
        + total_up_to(starts, share * is_point - slope * lower)
        + total_up_to(ends, slope * upper)
    )
    return np.abs(cdf - grid).max(axis=1)
