"""The Laplace test of whether repairs come at a steady rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bayes_life.kinds.repairs.data import RepairData

_SIGNIFICANT = 0.05
#: Below this many repairs the statistic is not near enough to normal.
_FEWEST = 4


@dataclass(frozen=True, repr=False)
class Trend:
    """The result of the Laplace test.

    Attributes
    ----------
    statistic
        Standard normal if each system has a steady rate of its own. Positive if repairs come faster with
        age. NaN with under four repairs, or if each system has only one period.
    p_value
        Two-sided.
    """

    statistic: float

    @property
    def p_value(self) -> float:
        """The chance of so large a trend, either way, if there is none."""
        return float(2 * ndtr(-abs(self.statistic)))

    def __repr__(self) -> str:
        if np.isnan(self.statistic):
            return "The log has too few repairs, or periods, for a test of trend."
        verdict = (
            "Repairs come faster with age" if self.statistic > 0 else "Repairs come more slowly with age"
        )
        verdict = verdict if self.p_value < _SIGNIFICANT else "There is no clear trend in the rate of repairs"
        chance = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        return f"{verdict} (Laplace test {self.statistic:+.2f}, {chance})."


def laplace_trend(data: RepairData) -> Trend:
    """Compare the ages at repair with the middle of each system's time under observation."""
    parts, length = data.stretches, data.windows.exposure(np.arange(data.n_systems), data.end)
    # A repair that ended observation had to come last, so it is no evidence.
    repairs = parts.repairs - ((parts.end == data.end[parts.owner]) & (parts.repairs > 0) & ~parts.is_period)
    width = (parts.end - parts.start) * parts.is_period
    excess = repairs @ (data.windows.exposure(parts.owner, parts.end) - (width + length[parts.owner]) / 2)
    # Placing a period's repairs at its middle takes away their spread within it.
    is_counted = np.bincount(parts.owner, parts.is_period, data.n_systems) > 0
    is_lumped = parts.is_period | (is_counted[parts.owner] & (parts.repairs == 0))
    cubes = np.bincount(parts.owner, (parts.end - parts.start) ** 3 * is_lumped, data.n_systems)
    spread = (length**2 - np.divide(cubes, length, out=np.zeros(len(length)), where=length > 0)) / 12
    variance = repairs @ spread[parts.owner]
    if repairs.sum() < _FEWEST or variance <= 1e-12 * (repairs @ length[parts.owner] ** 2):
        return Trend(np.nan)
    return Trend(float(excess / np.sqrt(variance)))
