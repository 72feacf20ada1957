"""The cost of keeping one position filled up to a horizon, from the renewal equation."""

from __future__ import annotations

import numpy as np

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array

STEPS = 240


class Renewal:
    """A batch of lives on a grid of `STEPS` equal steps, from new to a horizon."""

    def __init__(self, life: Lifetime, horizon: float) -> None:
        self.ages = np.linspace(0, horizon, STEPS + 1)
        self._failed = life.cdf(self.ages[:, None])
        self._surviving = np.diff(life.restricted_mean(self.ages[:, None]), axis=0) / self.ages[1]

    def cost(self, step: int, planned: float, failure: float, draws: slice = slice(None)) -> Array:
        """Return each draw's expected cost up to the horizon, with planned replacement at ``ages[step]``.

        The cost from each age is taken as linear between steps, and integrated exactly against the life. That
        keeps the mean life right, however short it is beside a step.
        """
        failed, grid = self._failed[:, draws], np.arange(STEPS + 1)
        surviving = self._surviving[:, draws] * (grid[:-1, None] < step)
        ending = -np.diff(surviving, axis=0, prepend=1.0)
        cost = failure * failed[np.minimum(grid, step)] + planned * (1 - failed[step]) * (
            grid[:, None] > step
        )
        for n in range(1, STEPS + 1):
            reach = min(n, step + 1)
            cost[n] += np.einsum("kd,kd->d", ending[1:reach], cost[n - 1 : n - reach : -1])
            cost[n] /= surviving[0]
        return cost[-1]
