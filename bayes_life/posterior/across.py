"""The life of a unit drawn from all groups, whose log lives differ by a normal amount."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from bayes_life.distributions import searches
from bayes_life.distributions.curves import numeric
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import logspace

#: Groups further out than this many standard deviations hold one unit in 1e11.
_REACH = 6.7
#: The trapezoid rule's widest step: in standard deviations, and in ``log H``. Its error is then about 1e-6.
_STEP_IN_SPREAD, _STEP_IN_LEVEL = 0.75, 0.65
_NODES = np.array([19, 27, 39, 55, 79, 111, 159, 225, 319, 451, 639, 903])
_LEVELS = np.arange(-5.0, 2.1)
_AT_ONCE = 20_000
_WORN_OUT, _NOTHING = 600.0, -100.0
#: Below this, the fraction failed needs a sum of its own to keep its digits.
_FEW_FAILED = 1e-3


def _total(weight: Array, logs: Array) -> Array:
    """Sum exponentials of which the largest is 1. Letting the rest underflow would be slow."""
    return weight @ np.exp(np.maximum(logs, _NOTHING))


def _mixed(log_H: Array, log_hazard: Array, weight: Array) -> tuple[Array, Array]:
    """Return the hazards of a mixture, whose parts lie along the first axis."""
    # Where all of them are negligible the mixture's H is their mean, so they are lifted clear of underflow.
    lift = np.nan_to_num(np.maximum(logspace.NEGLIGIBLE - log_H.max(axis=0), 0.0), posinf=0.0)
    H = np.exp(np.minimum(log_H + lift, _WORN_OUT))
    # Measured from the best group, survival keeps its digits however far all have worn out.
    least = H.min(axis=0)
    behind = least - H
    log_total = np.log(_total(weight, behind))
    failed = -np.expm1(log_total - least)
    if len(young := np.flatnonzero(failed < _FEW_FAILED)):
        failed[young] = weight @ -np.expm1(-H[:, young])
    mixed_H = logspace.log_H_from_tails(np.log(failed), log_total - least) - lift
    falling = log_hazard + behind
    peak = falling.max(axis=0)
    mixed_hazard = np.where(np.isinf(peak), peak, peak + np.log(_total(weight, falling - peak)) - log_total)
    best = log_H.min(axis=0)
    return np.where(best > _WORN_OUT, best, mixed_H), mixed_hazard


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
            weight = softmax(-(z[:, 0] ** 2) / 2)
            alike = np.flatnonzero(flat._nodes == count)
            for some in np.array_split(alike, 1 + len(alike) * count // _AT_ONCE):
                log_factor = z * flat._spread[some]
                log_H, log_hazard = flat._median.take(some).hazards(log_t[some] - log_factor)
                found[:, some] = _mixed(log_H, log_hazard - log_factor, weight)
        return found[0].reshape(shape), found[1].reshape(shape)

    @numeric
    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which ``log H`` is reached, searching from the median group's."""
        return self._each(searches.log_time, log_H, self._median.log_time(log_H))

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age, which is the same in every group."""
        return self._median.log_total_hazard()

    def log_moment(self, order: float) -> Array:
        """Return the log of a raw moment whose order is not zero."""
        return self._median.log_moment(order) + (order * self._spread) ** 2 / 2
