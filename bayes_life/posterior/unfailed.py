"""What a test with no failures shows whatever the shape of the life distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_life.data.life_data import LifeData


@dataclass(frozen=True)
class Unfailed:
    """A test with no failures, behind a life whose shape nobody has stated.

    Attributes
    ----------
    tested_age
        The age that the units which give half of the running time have reached.
    is_own
        The units had this very life, rather than that of a component.
    """

    data: LifeData
    tested_age: float
    is_own: bool = True

    def _units_reaching(self, age: float) -> int:
        return int(self.data.count[(self.data.entry == 0) & (self.data.lower >= age * (1 - 1e-9))].sum())

    def confidence(self, age: float, reliability: float) -> float:
        """Return the most that can be claimed for a reliability at an age: the binomial confidence."""
        if age < self.tested_age * (1 - 1e-9) or (not self.is_own and age <= self.data.last_time):
            return 1.0
        return 1 - reliability ** self._units_reaching(age)

    def confidence_in_mean(self, mean: float) -> float:
        """Return the same for a mean life, which is at least any age times the reliability there."""
        if not self.is_own:
            return float(mean < self.data.last_time)
        ages = (self.tested_age, self.data.last_time)
        return float(np.max([self.confidence(age, min(mean / age, 1.0)) for age in ages]))
