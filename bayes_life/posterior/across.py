"""The life of a unit drawn from all groups, whose log lives differ by a normal amount."""

from __future__ import annotations

import numpy as np

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import logspace

#: Groups further out than this many standard deviations hold one unit in 1e11.
_REACH = 6.7
#: The trapezoid rule's widest step: in standard deviations, and in ``log H``. Its error is then about 1e-6.
_STEP_IN_SPREAD, _STEP_IN_LEVEL = 0.75, 0.65
_NODES = np.array([19, 27, 39, 55, 79, 111, 159, 225, 319, 451, 639, 903])
_LEVELS = np.arange(-5.0, 2.1)
_AT_ONCE = 200_000


def _log_sum(logs: Array) -> Array:
    peak = np.nan_to_num(logs.max(axis=0), posinf=0.0, neginf=0.0)
    return peak + np.log(np.exp(logs - peak).sum(axis=0))


def _mixed(log_H: Array, log_hazard: Array, log_weight: Array) -> tuple[Array, Array]:
    """Return the hazards of a mixture, whose parts lie along the first axis."""
    H = np.exp(np.minimum(log_H, 600.0))
    least = H.min(axis=0)
    # Measured from the best group, survival keeps its digits however far all have worn out.
    surviving = log_weight - (H - least)
    total = _log_sum(surviving)
    mixed_H = logspace.log_H_from_tails(_log_sum(log_weight + logspace.log_cdf(log_H)), total - least)
    return np.where(least > 1e200, log_H.min(axis=0), mixed_H), _log_sum(surviving + log_hazard) - total


class AcrossGroups(Lifetime):
    """A mixture of groups, in each of which life is that of the ``median`` group times a lognormal factor.

    ``spread`` is the standard deviation of the log of that factor. Under a profile the factor slows ageing
    rather than stretching age, so there the mixture goes inside `Exposed`.
    """

    def __init__(self, median: Lifetime, spread: Array, nodes: Index | None = None) -> None:
        self._median, self._spread = median, np.broadcast_to(spread, median.shape)
        self.shape, self.defective = median.shape, median.defective
        if nodes is None:
            with np.errstate(all="ignore"):
                steepest = np.nanmax(np.diff(_LEVELS) / np.diff(median.landmarks(_LEVELS)), axis=-1)
                needed = 2 * _REACH * np.fmax(steepest * self._spread / _STEP_IN_LEVEL, 1 / _STEP_IN_SPREAD)
            nodes = _NODES[np.searchsorted(_NODES[:-1], needed + 1)]
        self._nodes = np.asarray(nodes)

    def take(self, flat_index: Index) -> AcrossGroups:
        """Return the members at positions in the flattened batch."""
        spread, nodes = self._spread.flat[flat_index], self._nodes.flat[flat_index]
        return AcrossGroups(self._median.take(flat_index), spread, nodes)

    @np.errstate(all="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        shape, flat, (log_t,) = self.flattened(log_t)
        found = np.empty((2, len(log_t)))
        for count in np.unique(flat._nodes):
            z = np.linspace(-_REACH, _REACH, count)[:, None]
            log_weight = -(z**2) / 2 - _log_sum(-(z**2) / 2)
            alike = np.flatnonzero(flat._nodes == count)
            for some in np.array_split(alike, 1 + len(alike) * count // _AT_ONCE):
                stretch = z * flat._spread[some]
                log_H, log_hazard = flat._median.take(some).hazards(log_t[some] - stretch)
                found[:, some] = _mixed(log_H, log_hazard - stretch, log_weight)
        return found[0].reshape(shape), found[1].reshape(shape)

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age, which is the same in every group."""
        return self._median.log_total_hazard()

    def log_moment(self, order: float) -> Array:
        """Return the log of a raw moment whose order is not zero."""
        return self._median.log_moment(order) + (order * self._spread) ** 2 / 2
