"""A batch of lives on another scale of time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index


class Rescaled(Lifetime):
    """Lives that are ``exp(log_factor)`` times those of another batch."""

    def __init__(self, base: Lifetime, log_factor: ArrayLike) -> None:
        self.shape, members, (flat,) = base.flattened(log_factor)
        self._base = members.take(np.arange(flat.size).reshape(self.shape))
        self._log_factor, self.defective = flat.reshape(self.shape), base.defective

    def take(self, flat_index: Index) -> Rescaled:
        """Return the members at positions in the flattened batch, as a batch with the index's shape."""
        return Rescaled(self._base.take(flat_index), self._log_factor.reshape(-1)[flat_index])

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H, log_hazard = self._base.hazards(log_t - self._log_factor)
        return log_H, log_hazard - self._log_factor

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        """Return ``log H`` at log times."""
        return self._base.log_cumulative_hazard(log_t - self._log_factor)

    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which ``log H`` is reached; infinite if it never is."""
        return self._base.log_time(log_H) + self._log_factor

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age."""
        return self._base.log_total_hazard()

    def tail_index(self) -> Array:
        """Return the order from which the lives of the units that fail have no moments."""
        return self._base.tail_index()
