"""The answers that trials give: a reliability, which may depend on age."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.kinds.tallies.life import TallyLife
from bayes_life.messages import Message
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.rounding import exact

_MOST_AGES = 4


class TrialLife(TallyLife):
    """The chance that a unit works when it is called on. With ages, it has every estimate of a life."""

    #: The ages that were tested, in order. There are none if the reliability does not depend on age.
    ages: np.ndarray = np.empty(0)

    def derived(self, parts: Sequence[Lifetime], name: str, notes: Sequence[Message] = ()) -> Life:
        """Return another life from the same draws, with all the cautions of this one."""
        life = TrialLife(parts, name, self.unit, self.last_time, self.source, [*self.notes, *notes])
        life.ages, life.unfailed, life.curves = self.ages, self.unfailed, self.curves
        return life

    @property
    def has_ages(self) -> bool:
        """Whether the reliability depends on age."""
        return len(self.ages) > 0

    def _at_age(self, name: str, method: str, time: ArrayLike | None, level: float) -> Estimate:
        if time is None and self.has_ages:
            raise ValueError(f"This depends on age. Give one, as in reliability({self.ages[-1]:.6g}).")
        found = self._curve(name, method, 0, 0.0 if time is None else time, level)
        return replace(found, at={}) if time is None else found

    def reliability(
        self, time: ArrayLike | None = None, level: float = LEVEL, *, age: ArrayLike | None = None
    ) -> Estimate:
        """Estimate the probability that a unit works: at each age, if it depends on that."""
        return self._at_age("Reliability", "sf", age if time is None else time, level)

    def cdf(self, time: ArrayLike | None = None, level: float = LEVEL) -> Estimate:
        """Estimate the probability that a unit fails: at each age, if it depends on that."""
        return self._at_age("Fraction failed", "cdf", time, level)

    def _check_ages(self) -> None:
        if not self.has_ages:
            raise ValueError("Trials with no ages show no life. Ask for the reliability().")

    def b_life(self, percent: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the age by which a percentage would fail. It is zero if as many are duds."""
        self._check_ages()
        return super().b_life(percent, level)

    def mttf(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the mean life, in which a dud counts as zero."""
        self._check_ages()
        return super().mttf(level)

    def main_figure(self, level: float = LEVEL) -> Estimate:
        """Estimate the reliability: with ages, at the last that was tested."""
        return self.reliability(self.ages[-1] if self.has_ages else None, level)

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the reliability. With ages, that is at some of those tested, and B10 follows."""
        if not self.has_ages:
            return {"reliability": self.reliability(level=level)}
        ages = self.ages[np.unique(np.linspace(0, len(self.ages) - 1, _MOST_AGES).round().astype(int))]
        found = {f"R({exact(age)})": self.reliability(age, level) for age in ages}
        return found | {"B10": self.b_life(10, level)}
