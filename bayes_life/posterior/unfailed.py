"""What a test with no failures shows whatever the shape of the life distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_life.data.life_data import LifeData

#: The Weibull shapes that a claim must hold for: those that the default prior allows.
_SHAPES = np.geomspace(0.02, 50.0, 21)
#: Ages this close, relatively, are the same but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Unfailed:
    """A test with no failures, behind a life whose shape nobody has stated.

    Such data say nothing of the shape, and which shape is the hopeful one depends on the age asked about. So
    no one posterior is safe at every age, and each age is held to the Weibayes bound of its worst shape.
    Where the units ran equally long, that is the binomial bound.

    Attributes
    ----------
    is_own
        The units had this very life, rather than that of a component.
    has_life_prior
        The prior on life is the user's, or a saved fit's. It counts as evidence before the `tested_age`.
    """

    data: LifeData
    is_own: bool = True
    has_life_prior: bool = False

    @property
    def tested_age(self) -> float:
        """The age at which the test shows most: where age times the units that reach it is greatest."""
        order = np.argsort(-self.data.lower)
        ages, reaching = self.data.lower[order], np.cumsum(self.data.count[order])
        # One unit alone shows next to nothing, however long it runs.
        return float(ages[np.argmax(ages * (reaching - 0.99))])

    def _units(self, age: float) -> float:
        """Return how many units tested to just this age would show as much, under the worst shape."""
        data, last = self.data, self.data.last_time
        ran = data.lower > data.entry
        shares = (data.lower[ran, None] / last) ** _SHAPES - (data.entry[ran, None] / last) ** _SHAPES
        with np.errstate(divide="ignore", over="ignore"):
            return float((data.count[ran] @ shares * (last / np.float64(age)) ** _SHAPES).min())

    def held(self, hazards: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """Raise draws of the cumulative hazard at some ages, so that no bound claims more than was shown."""
        if not self.is_own or self.has_life_prior:
            return hazards
        units = np.vectorize(self._units, otypes=[float])(np.minimum(ages, self.data.last_time))
        size = len(hazards)
        shares = np.minimum(hazards.argsort(axis=0).argsort(axis=0) + 1, size - 0.5) / size
        return np.maximum(hazards, -np.log1p(-shares) / units)

    def confidence(self, age: float, reliability: float) -> float:
        """Return the most that can be claimed for a reliability at an age."""
        if age > self.data.last_time * (1 + _ROUNDING):
            return 0.0
        if not self.is_own or (self.has_life_prior and age < self.tested_age * (1 - _ROUNDING)):
            return 1.0
        return 1 - reliability ** self._units(age)

    def confidence_in_mean(self, mean: float) -> float:
        """Return the same for a mean life, which is at least any age times the reliability there."""
        if not self.is_own:
            return float(mean < self.data.last_time)
        ages = (self.tested_age, self.data.last_time)
        return float(np.max([self.confidence(age, min(mean / age, 1.0)) for age in ages]))
