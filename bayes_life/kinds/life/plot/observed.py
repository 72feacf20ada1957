"""The data as they are drawn: estimates that assume no family, thinned to what the eye can use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_life.classical.nonparametric import StepCurve, empirical
from bayes_life.data.life_data import LifeData
from bayes_life.posterior.life import LifeDraws

MOST_POINTS = 200
#: Turnbull's estimate is slow for very many distinct intervals, so these are first widened to a grid.
_MOST_INTERVALS, _GRID = 5000, 1000
_MOST_BINS = 20


def thinned(size: int, most: int = MOST_POINTS) -> np.ndarray:
    """Choose positions among sorted values: evenly, and more densely at the ends, where each one matters."""
    if size <= most:
        return np.arange(size)
    ends = np.geomspace(1, size / 10, most // 5) - 1
    return np.unique(
        np.concatenate([ends, np.linspace(0, size - 1, 3 * most // 5), size - 1 - ends]).astype(int)
    )


def _coarsened(data: LifeData) -> LifeData:
    ages = np.unique(np.concatenate([data.lower, data.upper[~data.is_survivor]]))
    grid = np.unique(np.concatenate([[0.0], ages[thinned(len(ages), _GRID)], [np.inf]]))
    upper = grid[np.searchsorted(grid, data.upper)]
    lower, entry = (grid[np.searchsorted(grid, age, side="right") - 1] for age in (data.lower, data.entry))
    keep = (lower > entry) | ~data.is_survivor
    cutoff = np.maximum(data.cutoff, upper)[keep]
    return LifeData(lower[keep], upper[keep], data.count[keep], entry[keep], unit=data.unit, cutoff=cutoff)


@dataclass(frozen=True)
class Observed:
    """A data set's own reliability curve.

    Attributes
    ----------
    reached
        If every unit entered late, the data say nothing of earlier failures. The curve then starts from this,
        the fitted reliability at the first entry.
    """

    data: LifeData
    curve: StepCurve
    reached: float

    @classmethod
    def of(cls, data: LifeData, life: LifeDraws) -> Observed:
        """Estimate the curve."""
        is_inexact = bool((data.is_left | data.is_interval).any())
        is_large = is_inexact and len(data.merged()[0]) > _MOST_INTERVALS
        first = data.entry.min()
        reached = life.reliability(first).median if first > 0 else 1.0
        return cls(data, empirical(_coarsened(data) if is_large else data), reached)

    @property
    def is_exact(self) -> bool:
        """Whether the age of every failure is known."""
        return bool((self.data.is_exact | self.data.is_survivor).all())

    @property
    def name(self) -> str:
        """The estimator, for a legend."""
        return f"Data ({'Kaplan–Meier' if self.is_exact else 'Turnbull'})"

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the corners of the curve. A fall that the data cannot place slopes across its interval."""
        curve, shown = self.curve, thinned(len(self.curve.times), 3 * MOST_POINTS)
        levels = np.concatenate([[1.0], curve.reliability[shown]])
        ages = np.column_stack([curve.start[shown], curve.times[shown]]).ravel()
        return np.r_[self.data.entry.min(), ages, self.data.last_time], self.reached * np.repeat(levels, 2)

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return ages, and the fraction failed at each: half way up a jump, or at the end of an interval."""
        curve = self.curve
        before = np.concatenate([[1.0], curve.reliability[:-1]])[: len(curve.times)]
        level = np.where(curve.start == curve.times, (before + curve.reliability) / 2, curve.reliability)
        failed = 1 - self.reached * level
        inside = np.flatnonzero((failed > 0) & (failed < 1))
        shown = inside[thinned(len(inside))]
        return curve.times[shown], failed[shown]

    def _edges(self) -> np.ndarray:
        """Split the ages seen into bins with about equal numbers of failures."""
        data, times = self.data, self.curve.times
        bins = int(np.clip(np.sqrt(data.n_failures), 1, _MOST_BINS))
        if self.is_exact:
            failed = data.is_exact
            inner = np.quantile(
                data.lower[failed],
                np.arange(1, bins) / bins,
                weights=data.count[failed],
                method="inverted_cdf",
            )
            # An edge on a failure would shorten one bin for the sake of the next.
            after = np.searchsorted(times, inner, side="right")
            inner = (inner[after < len(times)] + times[after[after < len(times)]]) / 2
        else:
            share = (1 - self.curve.reliability) / (1 - self.curve.reliability[-1])
            inner = times[np.searchsorted(share, np.arange(1, bins) / bins)]
            inner = inner[inner < times[-1]]
        return np.unique(np.r_[data.entry.min(), inner, data.last_time])

    def densities(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges of bins, and the mean density in each: a histogram that allows for censoring."""
        edges = self._edges()
        return edges, -self.reached * np.diff(self.curve(edges)) / np.diff(edges)

    def rates(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges of bins, and the failures in each for every unit of time at risk."""
        data, edges = self.data, self._edges()
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.is_exact:
                failed = [data.count[data.is_exact & (data.lower <= edge)].sum() for edge in edges]
                exposed = [
                    data.count @ (np.clip(edge, data.entry, data.lower) - data.entry) for edge in edges
                ]
                rates = np.diff(failed) / np.diff(exposed)
            else:
                rates = -np.diff(np.log(self.curve(edges))) / np.diff(edges)
        return edges, np.where(np.isfinite(rates), rates, np.nan)
