"""Coordinates for the flexible curve: its heights at two boundary knots, near the ends of the data.

The data hold those two heights about equally tightly however the curve bends between them. A quantile and a
slope are held as tightly as the curve is steep, which makes a funnel in which the sampler diverges.
"""

from __future__ import annotations

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values
from bayes_life.families.flexible import bend_names, through_points
from bayes_life.families.ops import Tensor, exp
from bayes_life.model.design import Design
from bayes_life.model.scaling import on_grid

#: Knots at closer log ages than this are one point.
_LEAST_GAP = 1e-6


def _passing(log_ages: np.ndarray, count: np.ndarray, units: int) -> float:
    """Return the first log age that is left when some units are passed over, from the earliest on."""
    order = np.argsort(log_ages)
    return float(log_ages[order][np.searchsorted(np.cumsum(count[order]), units, side="right")])


def boundary_knots(
    data: LifeData, log_centre: float, design: Design | None, inset: float = 0.0
) -> dict[str, float]:
    """Return the log ages of the first failure and the last observation, over the centre.

    At each end, as many units as the share ``inset`` of the failures are passed over. With a formula, ages
    are first moved to the mean condition by least squares.
    """
    terms = None if design is None else (design.matrix - design.centre)[:, design.scales_life]
    ages = np.where(data.is_survivor, data.lower, data.upper)
    seen = ages > 0
    log_ages, failed = on_grid(np.log(ages[seen]) - log_centre), ~data.is_survivor[seen]
    if terms is not None and terms.size and failed.any():
        known = terms[seen][failed]
        slopes = np.linalg.lstsq(known - known.mean(axis=0), log_ages[failed], rcond=1e-6)[0]
        log_ages = on_grid(log_ages - terms[seen] @ slopes)
    count = data.count[seen]
    passed = int(inset * count[failed].sum())
    last = -_passing(-log_ages, count, passed)
    first = _passing(log_ages[failed], count[failed], passed) if failed.any() else last
    return {"first_knot": first if last - first > _LEAST_GAP else last - 1, "last_knot": last}


def through_knots(
    family: Family, bends: Values, height: Tensor, log_rise: Tensor, first: Tensor, last: Tensor
) -> tuple[dict[str, Tensor], Tensor]:
    """Return the values with ``log H = height`` at the last knot, and ``exp(log_rise)`` less at the first.

    The second result is the log Jacobian of the log shape and the log scale in those two coordinates, up to
    a constant.
    """
    own, levels = [bends[name] for name in bend_names(family)], (height - exp(log_rise), height)
    log_shape, log_scale, jacobian = through_points(own, (first, last), levels)
    return {**bends, "shape": log_shape, "scale": log_scale}, jacobian + log_rise
