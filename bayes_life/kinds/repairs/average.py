"""Several fits of one log, mixed by weight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.kinds.repairs.answers import MixedRepairs
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.messages import Message
from bayes_life.posterior.estimate import LEVEL
from bayes_life.results.check import Check
from bayes_life.results.weights import apportioned


class AveragedRepairs(MixedRepairs):
    """Fits of a log mixed by weight, with the answers of a `RepairFit` and the same arguments.

    Attributes
    ----------
    fits, weights
        The fits that have any weight, and their weights, by name.
    """

    def __init__(
        self, fits: Mapping[str, Any], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight > 0}
        self.fits, self._own_notes = {name: fits[name] for name in self.weights}, notes
        name = f"the average of {len(self.fits)} models" if len(self.fits) > 1 else fits[min(self.fits)].name
        super().__init__(list(self.fits.values()), np.array(list(self.weights.values())), name, notes)
        self.data = self.log

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> MixedRepairs:
        """Return the repairs of one system, or of those at a condition."""
        parts = [fit.at(condition, **columns) for fit in self.fits.values()]
        where = parts[0].name.removeprefix(self.parts[0].name)
        return MixedRepairs(parts, self.shares, self.name + where, self._own_notes)

    def first_failure(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return a new system's life up to its first failure."""
        lives = [fit.first_failure(condition, **columns) for fit in self.fits.values()]
        every = [life.parts[0] for life in lives]
        sizes = apportioned(self.shares, min(part.shape[0] for part in every))
        parts = [p.take(np.arange(n) * p.shape[0] // n) for p, n in zip(every, sizes, strict=True) if n]
        notes = list(dict.fromkeys([*self._own_notes, *(note for life in lives for note in life.notes)]))
        return Life(
            parts, f"the first failure under {self.name}", self.unit, lives[0].last_time, object(), notes
        )

    def forecast(
        self,
        periods: ArrayLike,
        *,
        systems: Any = None,
        cost: float | None = None,
        level: float = LEVEL,
        seed: int | None = 0,
    ) -> RepairForecast:
        """Predict each system's repairs and the fleet's. Each model has its share of the futures."""
        beliefs = [(fit.posterior, fit.seed, self.weights[name]) for name, fit in self.fits.items()]
        return RepairForecast(self, beliefs, periods, systems, cost, level, seed)

    def check(self) -> Check:
        """Compare the log with replicates from the fit that has the most weight."""
        return self.fits[max(self.weights, key=self.weights.__getitem__)].check()
