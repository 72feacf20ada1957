"""The likelihood with one quantity held, and the interval that follows from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.optimize import brentq

from bayes_life.inference.modes import Mode, find_maxima
from bayes_life.inference.target import Evaluation, Target

#: A quantity on the whole real line, at positions of shape (points, coordinates).
Quantity = Callable[[np.ndarray], np.ndarray]

_STEP = 1e-5
_MOST_SOLVING_STEPS = 30
_MOST_STRIDES = 60
_MOST_OPTIMA = 5
#: A profile still above the cut this far away, on a log scale, is taken never to fall.
_FARTHEST = 40.0
#: So is one that has levelled off at a coordinate this large. Farther out, only rounding would end it.
_LEVELLED = 10.0


def ascend(target: Target, starts: np.ndarray, tolerance: float = 1e-10) -> list[Mode]:
    """Maximise with no prior to limit how flat a direction may be. The best comes first."""
    return find_maxima(target, starts, tolerance, widest=1e5)


class _Held:
    """A target over all coordinates but the pivot, which is held, or solved for to hold a quantity."""

    def __init__(
        self, target: Target, pivot: int, value: float, quantity: Quantity | None, guess: float
    ) -> None:
        self.target, self.pivot, self.value, self.quantity, self.guess = target, pivot, value, quantity, guess
        self.dimension = self.n_variables = target.dimension - 1

    def complete(self, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whole positions, and the quantity's gradient over its slope in the pivot."""
        size = self.target.dimension
        if self.quantity is None:
            return np.insert(others, self.pivot, self.value, axis=1), np.zeros((len(others), size))
        positions = np.insert(others, self.pivot, self.guess, axis=1)
        stencil = _STEP * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
        for _ in range(_MOST_SOLVING_STEPS):
            found = self.quantity((positions[:, None] + stencil).reshape(-1, size)).reshape(len(others), -1)
            slopes = (found[:, 1 : size + 1] - found[:, size + 1 :]) / (2 * _STEP)
            move = (self.value - found[:, 0]) / slopes[:, self.pivot]
            positions[:, self.pivot] += move
            if not (unsolved := np.abs(move) > 1e-6).any():
                break
        positions[unsolved] = np.nan
        return positions, slopes / slopes[:, [self.pivot]]

    def __call__(self, others: np.ndarray) -> Evaluation:
        shape = others.shape[:-1]
        positions, ratios = self.complete(others.reshape(int(np.prod(shape)), self.dimension))
        found = self.target(positions)
        gradient = np.delete(found.gradient - found.gradient[:, [self.pivot]] * ratios, self.pivot, axis=1)
        logp = np.where(np.isfinite(gradient).all(axis=1), found.logp, -np.inf).reshape(shape)
        return Evaluation(logp, gradient.reshape(others.shape), logp, np.zeros(shape))


@np.errstate(all="ignore")
def best_holding(
    target: Target,
    starts: np.ndarray,
    pivot: int,
    value: float,
    quantity: Quantity | None = None,
    tolerance: float = 1e-9,
) -> tuple[float, np.ndarray]:
    """Return the greatest log-likelihood, and its position, at one value of a quantity.

    The quantity is held by moving the coordinate ``pivot``. With none given, it is that coordinate.
    """
    held = _Held(target, pivot, value, quantity, starts[0, pivot])
    others = np.delete(starts, pivot, axis=1)
    best = ascend(cast(Target, held), others, tolerance)[0].position if held.dimension else others[0]
    position = held.complete(best[None])[0][0]
    return float(target(position[None]).logp[0]), position


def profile_end(
    target: Target, optima: np.ndarray, quantity: Quantity, pivot: int, cut: float, stride: float
) -> float:
    """Return the farthest value of a quantity at which the log-likelihood can reach ``cut``.

    Parameters
    ----------
    target, quantity, pivot
        As for `best_holding`.
    optima
        Known positions above the cut. The search goes outwards from the farthest, so the interval spans all.
    cut
        The least log-likelihood inside the interval.
    stride
        The first step, whose sign gives the direction.

    Returns
    -------
    float
        Infinite if the profile never falls to the cut.
    """
    values = quantity(optima)
    farthest = int(np.nanargmax(values * stride))
    inside, position = float(values[farthest]), optima[farthest]
    if np.isinf(inside) and inside * stride > 0:
        return inside
    reach = np.abs(values[np.isfinite(values)]).max(initial=0.0) + _FARTHEST * max(abs(stride), 1.0)
    trend = np.zeros_like(position)
    # Many ascents end at one place, and a few places are enough to start from.
    places = np.sort(np.unique(optima.round(1), axis=0, return_index=True)[1])
    optima = optima[places[:: len(places) // _MOST_OPTIMA + 1]]

    def excess(value: float) -> tuple[float, np.ndarray]:
        starts = np.vstack([position, position + trend * (value - inside), optima])
        height, at = best_holding(target, starts, pivot, value, quantity, tolerance=1e-7)
        return max(height - cut, -1e3), at

    last = np.nan
    for _ in range(_MOST_STRIDES):
        if abs(inside) > reach:
            break
        above, at = excess(inside + stride)
        if above < -10 and abs(stride) > 1e-9:
            # So steep a fall may only mean that the step lost the crest.
            stride /= 4
        elif above < 0:
            ends = {inside: 1.0, inside + stride: above}
            return brentq(lambda v, known=ends: known.get(v) or excess(v)[0], *ends, xtol=1e-6 * abs(stride))
        elif abs(above - last) < 1e-4 and abs(at[pivot]) > max(abs(position[pivot]), _LEVELLED):
            break
        else:
            inside, position, trend, last = inside + stride, at, (at - position) / stride, above
            stride *= 1.6
    else:
        return inside if abs(stride) < 1e-6 else np.nan
    return np.inf * stride
