"""Quantiles and modes of a flat batch of lifetimes, found numerically."""

from __future__ import annotations

from typing import Protocol, Self

import numpy as np

from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families.family import FAR


class _Batch(Protocol):
    """What a search asks of a flat batch of lifetimes."""

    def take(self, flat_index: Index) -> Self: ...
    def log_total_hazard(self) -> Array: ...
    def log_density(self, log_t: Array) -> Array: ...
    def hazards(self, log_t: Array) -> tuple[Array, Array]: ...
    def logpdf(self, t: float) -> Array: ...
    def landmarks(self, levels: Array) -> Array: ...


_MOST_STEPS = 200
_GOLDEN = (np.sqrt(5) - 1) / 2
_MODE_LEVELS = np.concatenate([-np.geomspace(1e4, 8, 24), np.linspace(-7.5, 2.7, 52)])


def log_time(life: _Batch, target: Array, start: Array) -> Array:
    """Solve ``log H = target`` by Newton's method, with bisection wherever that strays or stalls."""
    result = np.full(len(target), np.inf)
    live = np.flatnonzero(target < life.log_total_hazard())
    at, last_step = np.where(np.abs(start[live]) < FAR, start[live], 0.0), np.full(len(live), np.inf)
    low, high = np.full(len(live), -FAR), np.full(len(live), FAR)
    for _ in range(_MOST_STEPS):
        if not len(live):
            break
        log_H, log_hazard = life.take(live).hazards(at)
        miss = log_H - target[live]
        low, high = np.where(miss < 0, at, low), np.where(miss < 0, high, at)
        step = -miss * np.exp(log_H - log_hazard - at)
        tolerance = 1e-14 * (1 + np.abs(at))
        close = (np.abs(miss) < 1e-6) & (np.abs(step) < 1e-10)
        sound = close | ((at + step > low) & (at + step < high) & (np.abs(step) < last_step / 2))
        # Halving on this scale reaches everyday times in a few steps.
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        step = np.where(sound, step, middle - at)
        at = at + step
        result[live] = at
        going = ~close & (high - low > tolerance)
        live, at, low, high, last_step = (each[going] for each in (live, at, low, high, np.abs(step)))
    return result


def mode(life: _Batch) -> Array:
    """Return the age of highest density: the best of a grid of quantiles, refined by golden section."""
    grid = life.landmarks(_MODE_LEVELS).T
    best, members = life.log_density(grid).argmax(axis=0), np.arange(grid.shape[1])
    low, high = grid[np.maximum(best - 1, 0), members], grid[np.minimum(best + 1, len(grid) - 1), members]
    for _ in range(45):
        inner = np.stack([high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)])
        left, right = life.log_density(inner)
        low, high = np.where(left < right, inner[0], low), np.where(left < right, high, inner[1])
    peak = (low + high) / 2
    return np.where(life.logpdf(0.0) >= life.log_density(peak) - 1e-9, 0.0, np.exp(peak))
