"""The record of a lifetime family: a base distribution and the generators stacked on it.

Formulas take log time and *working values*: the logarithm of each positive parameter, and the others as
they are. A coefficient such as ``b`` in ``b t**c`` leaves the range of a float in ordinary use (a steep
wear-out, timed in seconds), but its logarithm does not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from bayes_life.families import logspace
from bayes_life.families.ops import Tensor, exp, log, where

Values: TypeAlias = Mapping[str, Tensor]
Formula: TypeAlias = Callable[..., Tensor]

#: A log time that stands for infinity when a limit is wanted; its negative stands for age zero.
FAR = 1e6
#: Beyond this ``log H`` a generator only adds a constant, which is then computed here, short of overflow.
ASYMPTOTIC = 200.0


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family.

    Attributes
    ----------
    name
        The name that the literature gives it.
    lower, upper
        Its range. A parameter on (0, inf) has its logarithm as working value.
    closed
        Whether the finite ends belong to the range.
    time_power
        The power of time in its unit (1 for a scale, -1 for a rate), or a function of the working values
        that gives it. None for a pure number.
    role
        What a pure number does, by which `model.default_priors` chooses its prior.
    estimable_from
        A higher lower end for estimation, where the rest of the range only repeats distributions.
    sharpens
        For the parameter that sets the spread of life: the power of it that acts as a Weibull shape does.
    """

    name: str
    lower: float = 0.0
    upper: float = np.inf
    closed: bool = False
    time_power: float | Callable[[Values], Tensor] | None = None
    role: str = "shape"
    estimable_from: float = -np.inf
    sharpens: float = 0.0

    @property
    def is_logged(self) -> bool:
        """Whether the working value is the logarithm."""
        return self.lower == 0 and self.upper == np.inf

    def working(self, value: Tensor) -> Tensor:
        """Return the working value of a natural one."""
        if not self.is_logged:
            return value
        return logspace.log_of_non_negative(value) if self.closed else log(value)

    def natural(self, working: Tensor) -> Tensor:
        """Return the natural value of a working one."""
        return exp(working) if self.is_logged else working

    def power(self, values: Values) -> Tensor:
        """Return the power of time in the parameter's unit."""
        return self.time_power(values) if callable(self.time_power) else self.time_power

    def admits(self, value: Tensor) -> Tensor:
        """Tell which natural values lie in the range."""
        if self.closed:
            return (value >= self.lower) & (value <= self.upper) & (value < np.inf)
        return (value > self.lower) & (value < self.upper)

    def describe_range(self) -> str:
        """Put the range in words."""
        if self.lower == -np.inf:
            return "a finite number"
        if self.upper == np.inf:
            return "zero or positive" if self.closed else "positive"
        return f"{'' if self.closed else 'strictly '}between {self.lower:g} and {self.upper:g}"


@dataclass(frozen=True)
class Form:
    """The pure number that sets the shape of a base whose two parameters both have a unit of time.

    Attributes
    ----------
    timed
        Gives the working values of those two, at any one scale, from the number's logarithm.
    """

    number: Parameter
    meaning: str
    timed: Callable[[Tensor], tuple[Tensor, Tensor]]


@dataclass(frozen=True)
class Base:
    """A distribution given by its hazard. Each formula takes the working values after its first argument.

    Attributes
    ----------
    log_cumulative_hazard, log_hazard
        Functions of log time.
    log_time
        The inverse of ``log_cumulative_hazard``.
    log_density, log_survival
        Given only where they are much cheaper than by way of the hazard.
    additive
        The cumulative hazard is a sum of powers of time, one for each of two timed parameters.
    scale_free
        A change of time unit only changes the timed parameters.
    defective
        Some units never fail.
    custom
        The formulas are a user's, so that their name does not determine them.
    together
        Both ``log H`` and the log hazard, where they share most of their work.
    """

    parameters: tuple[Parameter, ...]
    log_cumulative_hazard: Formula
    log_hazard: Formula
    log_time: Formula
    log_density: Formula | None = None
    additive: bool = False
    scale_free: bool = True
    defective: bool = False
    custom: bool = False
    together: Formula | None = None
    form: Form | None = None
    log_survival: Formula | None = None

    @classmethod
    def of_hazards(
        cls, parameters: tuple[Parameter, ...], hazards: Formula, log_time: Formula, **fields: Any
    ) -> Self:
        """Make a base from one formula that gives both ``log H`` and the log hazard."""
        log_H, log_hazard = (lambda *given: hazards(*given)[0]), (lambda *given: hazards(*given)[1])
        return cls(parameters, log_H, log_hazard, log_time, together=hazards, **fields)

    def hazards(self, log_t: Tensor, *values: Tensor) -> tuple[Tensor, Tensor]:
        """Return ``log H`` and the log hazard."""
        if self.together is not None:
            return self.together(log_t, *values)
        return self.log_cumulative_hazard(log_t, *values), self.log_hazard(log_t, *values)


@dataclass(frozen=True)
class Generator:
    """A map from one distribution's ``log H`` to another's.

    Attributes
    ----------
    forward, inverse
        The map and its inverse, as functions of ``log H`` and the working values.
    log_hazard_ratio
        The log of the new hazard over the old, from the old ``log H``, the new one and the working values.
    log_increase
        For a generator under which some units never fail: the log of the new cumulative hazard gained,
        from the old ``log H`` at the start and the log of the old gain. The plain difference loses every
        digit on the plateau.
    """

    parameters: tuple[Parameter, ...]
    forward: Formula
    inverse: Formula
    log_hazard_ratio: Formula
    log_increase: Formula | None = None

    @property
    def defective(self) -> bool:
        """Whether some units never fail under this generator."""
        return self.log_increase is not None


def _own(part: Base | Generator, values: Values) -> list[Tensor]:
    return [values[parameter.name] for parameter in part.parameters]


@dataclass(frozen=True, eq=False)
class Family:
    """A lifetime family.

    Attributes
    ----------
    name, title
        The name to fit it by, and a description in a few words.
    order
        The parameters' names in their published order, where it is not base first.
    log_moment, mgf
        Closed forms, where there are any, as functions of their argument and the mapping of working values.
    unidentified
        A parameter that no data can tell, and the products in which it reaches the likelihood.
    """

    name: str
    title: str
    base: Base = field(repr=False)
    generators: tuple[Generator, ...] = field(default=(), repr=False)
    order: tuple[str, ...] = field(default=(), repr=False)
    log_moment: Formula | None = field(default=None, repr=False)
    mgf: Formula | None = field(default=None, repr=False)
    unidentified: tuple[str, str] | None = field(default=None, repr=False)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """All parameters, in their published order."""
        parts: tuple[Base | Generator, ...] = (self.base, *self.generators)
        found = {p.name: p for part in parts for p in part.parameters}
        return tuple(found[name] for name in self.order or found)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters' names, in their published order."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def timed(self) -> tuple[Parameter, ...]:
        """The parameters that have a unit of time."""
        return tuple(p for p in self.base.parameters if p.time_power is not None)

    @property
    def defective(self) -> bool:
        """Whether some units never fail."""
        return self.base.defective or any(generator.defective for generator in self.generators)

    @property
    def shape_parameter(self) -> Parameter | None:
        """The one parameter that sets the spread of life, if there is one."""
        found = [p for p in self.parameters if p.sharpens]
        if not found:
            found = [p for p in self.parameters if p.is_logged and p.time_power is None]
            found = [p for p in found if not self.unidentified or p.name != self.unidentified[0]]
        return found[0] if len(found) == 1 else None

    @property
    def fraction_parameter(self) -> Parameter | None:
        """The fraction of the units that can fail; or else the share of a mixture that is weak."""
        shares = {p.name: p for p in self.parameters if (p.lower, p.upper) == (0, 1)}
        return shares.get("fraction") or shares.get("weight")

    def extended(self, generator: Generator, name: str, title: str) -> Family:
        """Stack a generator on this family. A parameter name already taken gains a number."""
        added = []
        for parameter in generator.parameters:
            candidates = (parameter.name, *(f"{parameter.name}_{n}" for n in range(2, 100)))
            added.append(
                replace(parameter, name=next(c for c in candidates if c not in self.parameter_names))
            )
        return Family(
            name,
            title,
            self.base,
            (*self.generators, replace(generator, parameters=tuple(added))),
            order=(*self.parameter_names, *(parameter.name for parameter in added)),
            unidentified=self.unidentified,
        )

    def check_names(self, names: Iterable[str]) -> None:
        """Refuse anything but exactly this family's parameter names."""
        given, own = list(names), self.parameter_names
        faults = [f"{name!r} is not one of them" for name in given if name not in own]
        faults += [f"{name} is missing" for name in own if name not in given]
        if faults:
            raise ValueError(f"The parameters of {self.name} are {', '.join(own)}: {'; '.join(faults)}.")

    def has_hazard(self, natural: Values) -> Tensor:
        """Tell where natural values leave some hazard: of two terms that add, only one may be zero."""
        return sum(natural[p.name] for p in self.timed) > 0 if self.base.additive else np.True_

    def working(self, natural: Values) -> dict[str, Tensor]:
        """Return the working values of natural ones."""
        return {p.name: p.working(natural[p.name]) for p in self.parameters}

    def natural(self, values: Values) -> dict[str, Tensor]:
        """Return the natural values of working ones."""
        return {p.name: p.natural(values[p.name]) for p in self.parameters}

    def rescaled(self, values: Values, log_factor: Tensor) -> dict[str, Tensor]:
        """Return the working values under which every life is ``exp(log_factor)`` times as long."""
        return {**values, **{p.name: values[p.name] + p.power(values) * log_factor for p in self.timed}}

    def _stages(self, log_t: Tensor, values: Values) -> list[tuple[Tensor, Tensor]]:
        return self._stages_from(self.base.log_cumulative_hazard(log_t, *_own(self.base, values)), values)

    def _stages_from(self, log_H: Tensor, values: Values) -> list[tuple[Tensor, Tensor]]:
        """Give ``log H`` after the base and each generator: in full, and held short of overflow."""
        stages = []
        for generator in self.generators:
            held = logspace.minimum(log_H, ASYMPTOTIC)
            stages.append((log_H, held))
            mapped = generator.forward(held, *_own(generator, values))
            log_H = mapped if generator.defective else mapped + logspace.maximum(log_H - ASYMPTOTIC, 0.0)
        return [*stages, (log_H, logspace.minimum(log_H, ASYMPTOTIC))]

    def log_cumulative_hazard(self, log_t: Tensor, values: Values) -> Tensor:
        """Return ``log H`` at a finite log time."""
        return self._stages(log_t, values)[-1][0]

    def hazards(self, log_t: Tensor, values: Values) -> tuple[Tensor, Tensor]:
        """Return ``log H`` and the log hazard at a finite log time."""
        log_H, log_hazard = self.base.hazards(log_t, *_own(self.base, values))
        stages = self._stages_from(log_H, values)
        for generator, (full, held), (_, after) in zip(self.generators, stages, stages[1:], strict=False):
            # On a plateau the hazard keeps falling with the survival beneath, however small that is.
            before = full if generator.defective else held
            log_hazard = log_hazard + generator.log_hazard_ratio(before, after, *_own(generator, values))
        return stages[-1][0], log_hazard

    def log_density(self, log_t: Tensor, values: Values) -> Tensor:
        """Return the log density at a finite log time."""
        if self.base.log_density is not None and not self.generators:
            return self.base.log_density(log_t, *_own(self.base, values))
        log_H, log_hazard = self.hazards(log_t, values)
        return log_hazard - exp(log_H)

    def log_survival(self, log_t: Tensor, values: Values) -> Tensor:
        """Return ``log S`` at a finite log time."""
        if self.base.log_survival is not None and not self.generators:
            return self.base.log_survival(log_t, *_own(self.base, values))
        return -exp(self.log_cumulative_hazard(log_t, values))

    def log_increase(self, log_start: Tensor, log_end: Tensor, values: Values) -> tuple[Tensor, Tensor]:
        """Return ``log H`` at the start of an interval, and the log of what ``H`` gains within it."""
        start, end = self._stages(log_start, values), self._stages(log_end, values)
        last = self.generators[-1] if self.generators else None
        if last is None or last.log_increase is None:
            return start[-1][0], logspace.log_subtract(end[-1][0], start[-1][0])
        gained = logspace.log_subtract(end[-2][0], start[-2][0])
        return start[-1][0], last.log_increase(start[-2][0], gained, *_own(last, values))

    def log_total_hazard(self, values: Values) -> Tensor:
        """Return ``log H`` at infinite age, which is finite when some units never fail."""
        if self.base.defective:
            return self.log_cumulative_hazard(FAR, values)
        log_H = None
        for generator in self.generators:
            if log_H is not None or generator.defective:
                log_H = generator.forward(ASYMPTOTIC if log_H is None else log_H, *_own(generator, values))
        return np.inf if log_H is None else log_H

    def base_level(self, log_H: Tensor, values: Values) -> Tensor:
        """Return the base's ``log H`` where the family's has a given value that it does reach."""
        for generator in reversed(self.generators):
            mapped = generator.inverse(logspace.minimum(log_H, ASYMPTOTIC), *_own(generator, values))
            log_H = mapped + logspace.maximum(log_H - ASYMPTOTIC, 0.0)
        return log_H

    def log_time(self, log_H: Tensor, values: Values) -> Tensor:
        """Return the log time at which a finite ``log H`` is reached; infinite if it never is."""
        if not self.defective:
            return self.base.log_time(self.base_level(log_H, values), *_own(self.base, values))
        total = self.log_total_hazard(values)
        reached = log_H < total
        level = self.base_level(where(reached, log_H, total - 1), values)
        return where(reached, self.base.log_time(level, *_own(self.base, values)), np.inf)
