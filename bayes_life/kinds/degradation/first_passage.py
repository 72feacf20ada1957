"""The age at which a drifting measure first covers a distance."""

from __future__ import annotations

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_life.distributions.curves import numeric
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import get_family, logspace

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
#: Beyond this log age, relative to a life's own, every limit has been reached to rounding.
_REACH = 150.0
_STEP = 1e-5


class OfArrays(Lifetime):
    """A batch that is wholly given by arrays of one shape, in the order of its constructor's arguments."""

    def __init__(self, *arrays: ArrayLike) -> None:
        self.arrays = np.broadcast_arrays(*(np.asarray(array, dtype=float) for array in arrays))
        self.shape = self.arrays[0].shape

    def take(self, flat_index: Index) -> Self:
        """Return the members at positions in the flattened batch, as a batch with the index's shape."""
        return type(self)(*(array.reshape(-1)[flat_index] for array in self.arrays))

    @abstractmethod
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""


def _mills(x: Array) -> Array:
    """Return the normal tail over the normal density."""
    return np.sqrt(np.pi / 2) * special.erfcx(x / np.sqrt(2))


def _mills_between(a: Array, width: Array) -> Array:
    """Return ``mills(a) - mills(a + width)``, by the slope in the middle where the two would cancel."""
    middle = a + width / 2
    slope = np.where(middle < 1e3, 1 - middle * _mills(middle), (1 - 3 / middle**2) / middle**2)
    return np.where(width < 1e-4 * (1 + np.abs(a)), width * slope, _mills(a) - _mills(a + width))


class NormalPassage(OfArrays):
    """When ``rate * t + sigma * W(t)`` first reaches 1, where the rate is normal from unit to unit.

    With no spread of rates this is the inverse Gaussian, though the rate may be negative. With no ``sigma``
    it is the life of a straight path.
    """

    def __init__(self, rate: ArrayLike, spread: ArrayLike, sigma: ArrayLike) -> None:
        super().__init__(rate, spread, sigma)
        self.defective = bool(((self.arrays[0] < 0) | (self.arrays[1] > 0)).any())

    @np.errstate(all="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        rate, spread, sigma = self.arrays
        own = -np.log(np.abs(rate) + spread + sigma**2)
        held = np.clip(log_t, own - _REACH, own + _REACH)
        t = np.exp(held)
        sd = np.sqrt(t) * np.sqrt(spread**2 * t + sigma**2)
        a = (rate * t - 1) / sd
        # The share that has crossed and come back is the normal density at a, times Mills' ratio here.
        width = np.where(sigma > 0, 2 * (1 + (spread / sigma) ** 2 * t) / sd, np.inf)
        log_normal, log_factor = -a * a / 2 - _LOG_ROOT_2PI, -held - np.log(sd)
        exponent = 2 * (rate + (spread / sigma) ** 2) / sigma**2
        log_back = np.where(
            a + width > 0, log_normal + np.log(_mills(a + width)), exponent + special.log_ndtr(-a - width)
        )
        log_F = np.logaddexp(special.log_ndtr(a), log_back)
        log_scaled = np.log(_mills_between(a, width))
        is_late = a > -20
        log_S = np.where(is_late, log_normal + log_scaled, logspace.log_complement(log_F))
        log_H = logspace.log_H_from_tails(log_F, log_S)
        log_hazard = log_factor + np.where(is_late, -log_scaled, log_normal - log_S)
        return log_H + np.where((rate >= 0) & (spread == 0), np.maximum(log_t - held, 0), 0.0), log_hazard

    @numeric
    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age, which is finite where a rate can be negative."""
        rate, spread, _ = self.arrays
        return np.where((rate < 0) | (spread > 0), self.hazards(np.array(np.inf))[0], np.inf)

    @numeric
    def tail_index(self) -> Array:
        """Return the order from which the lives of the units that fail have no moments."""
        rate, spread, _ = self.arrays
        return np.where(spread > 0, 1.0, np.where(rate == 0, 0.5, np.inf))


class GammaPassage(OfArrays):
    """When a gamma process of ``shape`` for each unit of time, and of a given ``scale``, first reaches 1."""

    defective = False

    def __init__(self, shape: ArrayLike, scale: ArrayLike) -> None:
        super().__init__(shape, scale)

    @numeric
    def log_cumulative_hazard(self, log_t: Array) -> Array:
        """Return ``log H`` at log times: a unit has failed if its wear, a gamma variable, is above 1."""
        shape, scale = self.arrays
        log_shape = np.log(shape) + log_t
        held = np.clip(log_shape, -_REACH, _REACH)
        values = {"shape": held, "scale": np.log(scale)}
        log_H_of_wear = get_family("gamma").log_cumulative_hazard(np.zeros(held.shape), values)
        log_H = logspace.log_H_from_tails(-np.exp(log_H_of_wear), logspace.log_cdf(log_H_of_wear))
        return log_H + (log_shape - held)

    @np.errstate(all="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard. The derivative in a gamma's shape has no closed form."""
        before, after = (self.log_cumulative_hazard(log_t + step) for step in (-_STEP, _STEP))
        log_H = self.log_cumulative_hazard(log_t)
        return log_H, log_H - log_t + np.log((after - before) / (2 * _STEP))
