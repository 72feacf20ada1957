"""The ages at which an answer is asked for, and the unit in which it comes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.data.units import in_unit


def as_ages(value: ArrayLike, name: str = "time", unit: str | None = None) -> np.ndarray:
    """Return ages as an array, refusing any that is negative. With a ``unit``, ``"5 years"`` is an age."""
    value = in_unit(value, unit) if unit else value
    try:
        ages = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"The {name} must be a number or an array of numbers, not {value!r}.") from None
    if not (ages >= 0).all():
        raise ValueError(f"The {name} must be zero or positive, not {ages[~(ages >= 0)][0]:g}.")
    return ages


def unit_to_power(unit: str | None, power: float) -> str | None:
    """Write a unit of time to a power, as in "per h"."""
    if not unit or power == 0:
        return None
    return unit if power == 1 else f"per {unit}" if power == -1 else f"{unit}^{power:g}"
