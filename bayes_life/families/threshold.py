"""A failure-free period: any family, started at a later age."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_life.families.family import Family, Generator, Parameter, Values
from bayes_life.families.logspace import log_add, log_subtract
from bayes_life.families.ops import Tensor, where

THRESHOLD = Parameter("threshold", closed=True, time_power=1)
#: Stands for a log age before the threshold, so early that no formula overflows.
_EARLY = -1e3


def _beyond(log_t: Tensor, values: Values) -> tuple[Tensor, Tensor]:
    """Tell which ages are past the threshold, and return the log of the time since."""
    start = values[THRESHOLD.name]
    begun = log_t > start
    return begun, where(begun, log_subtract(where(begun, log_t, start + 1), start), _EARLY)


@dataclass(frozen=True, eq=False)
class Delayed(Family):
    """A family whose life is a `threshold` plus the life that its base and generators give.

    Generators act on ``H`` alone, so it does not matter whether they are inside the threshold or outside.
    """

    @classmethod
    def of(cls, family: Family) -> Delayed:
        """Give a family a failure-free period."""
        if THRESHOLD.name in family.parameter_names:
            raise ValueError(f"{family.name} has a threshold already. Use it as it is.")
        name, title = f"threshold({family.name})", f"A failure-free period, then {family.name}"
        return cls(name, title, family.base, family.generators, family.order, None, None, family.unidentified)

    @cached_property
    def undelayed(self) -> Family:
        """The family of the time from the threshold to failure."""
        return Family(self.name, self.title, self.base, self.generators, self.order)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """All parameters, the threshold last."""
        return (*self.undelayed.parameters, THRESHOLD)

    @property
    def timed(self) -> tuple[Parameter, ...]:
        """The parameters that have a unit of time."""
        return (*self.undelayed.timed, THRESHOLD)

    def extended(self, generator: Generator, name: str, title: str) -> Family:
        """Stack a generator on this family."""
        inner = replace(self.undelayed, unidentified=self.unidentified).extended(generator, name, title)
        return replace(Delayed.of(inner), name=name, title=title)

    def has_hazard(self, natural: Values) -> Tensor:
        """Tell where natural values leave some hazard."""
        return self.undelayed.has_hazard(natural)

    def log_cumulative_hazard(self, log_t: Tensor, values: Values) -> Tensor:
        """Return ``log H`` at a finite log time."""
        begun, since = _beyond(log_t, values)
        return where(begun, self.undelayed.log_cumulative_hazard(since, values), -np.inf)

    def hazards(self, log_t: Tensor, values: Values) -> tuple[Tensor, Tensor]:
        """Return ``log H`` and the log hazard at a finite log time."""
        begun, since = _beyond(log_t, values)
        log_H, log_hazard = self.undelayed.hazards(since, values)
        return where(begun, log_H, -np.inf), where(begun, log_hazard, -np.inf)

    def log_density(self, log_t: Tensor, values: Values) -> Tensor:
        """Return the log density at a finite log time."""
        begun, since = _beyond(log_t, values)
        return where(begun, self.undelayed.log_density(since, values), -np.inf)

    def log_survival(self, log_t: Tensor, values: Values) -> Tensor:
        """Return ``log S`` at a finite log time."""
        begun, since = _beyond(log_t, values)
        return where(begun, self.undelayed.log_survival(since, values), 0.0)

    def log_increase(self, log_start: Tensor, log_end: Tensor, values: Values) -> tuple[Tensor, Tensor]:
        """Return ``log H`` at the start of an interval, and the log of what ``H`` gains within it."""
        (begun, start), (reached, end) = _beyond(log_start, values), _beyond(log_end, values)
        before, gained = self.undelayed.log_increase(where(begun, start, end - 1), end, values)
        from_nothing = where(reached, self.undelayed.log_cumulative_hazard(end, values), -np.inf)
        return where(begun, before, -np.inf), where(begun, gained, from_nothing)

    def log_total_hazard(self, values: Values) -> Tensor:
        """Return ``log H`` at infinite age."""
        return self.undelayed.log_total_hazard(values)

    def log_time(self, log_H: Tensor, values: Values) -> Tensor:
        """Return the log time at which a finite ``log H`` is reached; infinite if it never is."""
        return log_add(self.undelayed.log_time(log_H, values), values[THRESHOLD.name])


def undelayed(family: Family) -> Family:
    """Return a family without its failure-free period, if it has one."""
    return family.undelayed if isinstance(family, Delayed) else family
