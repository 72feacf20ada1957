"""Families made of several others: a mixed population, and competing causes of failure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from bayes_life.families.family import ASYMPTOTIC, Base, Family, Parameter, Values
from bayes_life.families.logspace import (
    bracketed,
    log_add,
    log_cdf,
    log_H_from_log_cdf,
    log_H_from_tails,
    maximum,
    minimum,
    softplus,
)
from bayes_life.families.ops import Tensor, exp, log, log1p, where
from bayes_life.families.threshold import Delayed

WEIGHT = Parameter("weight", 0.0, 1.0, role="share")
_MOST_PARTS = 4
_HUGE = np.float64(1e100)
#: The role of the parameter that sets a component's spread, by `Parameter.sharpens`.
_ROLES = {1: "component shape", -1: "component sigma", 0.5: "component gamma shape"}
Hazards = tuple[Tensor, Tensor]


@dataclass(frozen=True)
class Component:
    """A family within a compound, where its parameters' names end in its number."""

    family: Family
    number: int

    def name(self, own: str) -> str:
        """Return the compound's name for one of the component's quantities."""
        return f"{own}_{self.number}"

    def own(self, values: Values) -> dict[str, Tensor]:
        """Pick the component's values out of the compound's, under their own names."""
        ending = self.name("")
        return {name.removesuffix(ending): value for name, value in values.items() if name.endswith(ending)}

    def renamed(self, parameter: Parameter) -> Parameter:
        """Return one of the component's parameters as the compound has it."""
        power = parameter.time_power
        if callable(power):
            parameter = replace(parameter, time_power=lambda values: power(self.own(values)))
        role = _ROLES.get(parameter.sharpens, parameter.role)
        return replace(parameter, name=self.name(parameter.name), role=role)

    def log_time_among_failing(self, log_share: Tensor, values: Values) -> Tensor:
        """Return the log age by which a share of the component's units that can fail have done so."""
        own = self.own(values)
        if self.family.defective:
            log_share = log_share + log_cdf(self.family.log_total_hazard(own))
        return self.family.log_time(log_H_from_log_cdf(log_share), own)


@dataclass(frozen=True)
class Compound(Base):
    """A base made of components. In a mixture each unit is of one of them; otherwise it meets them all."""

    components: tuple[Component, ...] = ()
    is_mixture: bool = False


def held_finite(log_hazard: Tensor) -> Tensor:
    """Hold a log hazard where sums stay defined, and a population that has died out counts for nothing."""
    return minimum(maximum(log_hazard, -_HUGE), _HUGE)


def first_of(causes: Sequence[Hazards]) -> Hazards:
    """Return ``log H`` and the log hazard of the first failure among independent causes."""
    log_H, log_hazard = zip(*causes, strict=True)
    return reduce(log_add, log_H), reduce(log_add, map(held_finite, log_hazard))


def _surviving(first: Tensor, second: Tensor, weight: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Return the log share of units alive in each of two populations, and what was taken off ``log H``."""
    excess = maximum(minimum(first, second) - ASYMPTOTIC, 0.0)
    one, other = (exp(minimum(log_H - excess, 1.5 * ASYMPTOTIC)) for log_H in (first, second))
    return log(weight) - one, log1p(-weight) - other, excess


def _mixed(first: Hazards, second: Hazards, weight: Tensor) -> Hazards:
    weak, strong, excess = _surviving(first[0], second[0], weight)
    log_F = log_add(log(weight) + log_cdf(first[0]), log1p(-weight) + log_cdf(second[0]))
    return (
        log_H_from_tails(log_F, log_add(weak, strong)) + excess,
        log_add(
            held_finite(first[1]) - softplus(strong - weak), held_finite(second[1]) - softplus(weak - strong)
        ),
    )


def _span(log_times: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    return reduce(minimum, log_times), reduce(maximum, log_times)


def _mixture_bracket(parts: Sequence[Component], log_H: Tensor, values: Values) -> tuple[Tensor, Tensor]:
    if not any(part.family.defective for part in parts):
        return _span([part.family.log_time(log_H, part.own(values)) for part in parts])
    one, other = (exp(log_cdf(np.float64(0) + p.family.log_total_hazard(p.own(values)))) for p in parts)
    log_share = log_cdf(log_H) - log(other + values[WEIGHT.name] * (one - other))
    return _span([part.log_time_among_failing(log_share, values) for part in parts])


def _competing_bracket(parts: Sequence[Component], log_H: Tensor, values: Values) -> tuple[Tensor, Tensor]:
    causes = [(part.family, part.own(values)) for part in parts]
    if all(family.defective for family, _ in causes):
        totals = [family.log_total_hazard(own) for family, own in causes]
        log_share = log_H - reduce(log_add, totals)
        return _span(
            [f.log_time(log_share + all_, own) for (f, own), all_ in zip(causes, totals, strict=True)]
        )
    low, high = (
        reduce(minimum, [family.log_time(level, own) for family, own in causes])
        for level in (log_H - np.log(len(parts)), log_H)
    )
    return low, high


def _count(family: Family) -> int:
    base = family.base
    return sum(_count(part.family) for part in base.components) if isinstance(base, Compound) else 1


def _components(kind: str, families: Sequence[Family]) -> tuple[Component, ...]:
    for family in families:
        if isinstance(family, Delayed):
            raise ValueError(
                f"{kind}(...) cannot hold {family.name}: its likelihood would have a spike at every failure. "
                f"Put the threshold outside, as in threshold({kind}(weibull, weibull))."
            )
    if sum(map(_count, families)) > _MOST_PARTS:
        raise ValueError(f"A family is made of at most {_MOST_PARTS} others. Use a simpler one.")
    return tuple(Component(family, number) for number, family in enumerate(families, start=1))


def _compound(
    parts: tuple[Component, ...],
    is_mixture: bool,
    combine: Callable[[list[Hazards], Values], Hazards],
    bracket: Callable[[Tensor, Values], tuple[Tensor, Tensor]],
) -> Compound:
    own = tuple(part.renamed(p) for part in parts for p in part.family.parameters)
    parameters = (WEIGHT, *own) if is_mixture else own

    def named(arguments: Sequence[Tensor]) -> Values:
        return dict(zip((p.name for p in parameters), arguments, strict=True))

    def hazards(log_t: Tensor, *arguments: Tensor) -> Hazards:
        values = named(arguments)
        return combine([part.family.hazards(log_t, part.own(values)) for part in parts], values)

    def log_time(log_H: Tensor, *arguments: Tensor) -> Tensor:
        # A mixture's H has a plateau between its populations, across which only halving makes headway.
        return bracketed(hazards, log_H, bracket(log_H, named(arguments)), arguments, 16 if is_mixture else 8)

    return Compound.of_hazards(
        parameters,
        hazards,
        log_time,
        scale_free=all(part.family.base.scale_free for part in parts),
        defective=(any if is_mixture else all)(part.family.defective for part in parts),
        custom=any(part.family.base.custom for part in parts),
        components=parts,
        is_mixture=is_mixture,
    )


def mixed_log_moment(parts: Sequence[Component], moment: Callable[..., Tensor], values: Values) -> Tensor:
    """Return a mixture's log moment, given the function that finds it for a family and its values."""
    one, other = (moment(part.family, part.own(values)) for part in parts)
    weight = values[WEIGHT.name]
    # Two infinite moments have no difference.
    return log_add(log(weight) + minimum(one, _HUGE), log1p(-weight) + minimum(other, _HUGE)) + where(
        maximum(one, other) < np.inf, 0.0, np.inf
    )


def mixture_of(families: Sequence[Family]) -> Family:
    """Return the family in which a share ``weight`` of the units has the first life."""
    if len(families) != 2:
        raise ValueError("A mixture takes two families, the weak one first: mixture(weibull, weibull).")
    parts, names = _components("mixture", families), [family.name for family in families]
    base = _compound(
        parts,
        True,
        lambda both, v: _mixed(both[0], both[1], v[WEIGHT.name]),
        partial(_mixture_bracket, parts),
    )

    def log_moment(order: float, values: Values) -> Tensor:
        return mixed_log_moment(parts, lambda family, own: family.log_moment(order, own), values)

    return Family(
        f"mixture({', '.join(names)})",
        f"Mixed populations: {' and '.join(names)}",
        base,
        log_moment=log_moment if all(family.log_moment for family in families) else None,
    )


def competing_of(families: Sequence[Family]) -> Family:
    """Return the family in which a unit fails by the first of several independent causes."""
    if len(families) < 2:
        raise ValueError("Competing causes take two or more families: competing(weibull, weibull).")
    parts, names = _components("competing", families), [family.name for family in families]
    base = _compound(parts, False, lambda causes, _: first_of(causes), partial(_competing_bracket, parts))
    return Family(f"competing({', '.join(names)})", f"Competing causes: {' and '.join(names)}", base)
