"""The pure numbers that tie a family's timed parameters together, so that one time sets its whole scale.

For a compound they also order the components, which is what keeps their labels from switching: a mixture's
first population has the shorter median, and of two causes of one family the first is the less steep.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from bayes_life.families import Family, Parameter, Values
from bayes_life.families.compounds import WEIGHT, Component, Compound
from bayes_life.families.logspace import LOG_HALF, log_add, log_cdf
from bayes_life.families.ops import Tensor, exp, log

_LIFE_RATIO = Parameter("life_ratio", 0.0, 1.0, role="life ratio")
_STEEPNESS = Parameter("steepness_ratio", 0.0, 1.0, role="steepness ratio")
_HAZARD_RATIO = Parameter("hazard_ratio", role="ratio")
#: Causes are weighed against each other where ``H`` is this many times that at the middle failure.
LATE = 2.5

#: A number with a default prior, and what it means.
Number = tuple[Parameter, str]


def has_proportions(family: Family) -> bool:
    """Tell whether a family's timed parameters are tied by this module's numbers."""
    return family.base.scale_free and (family.base.form is not None or isinstance(family.base, Compound))


def _steepness(family: Family) -> Parameter | None:
    shape = family.base.form.number if family.base.form else family.shape_parameter
    return shape if shape and shape.sharpens and not isinstance(family.base, Compound) else None


def _twin(part: Component, base: Compound) -> Component | None:
    """Return the next cause of the same family, with which this one could swap places."""
    later = (other for other in base.components[part.number :] if other.family is part.family)
    return None if base.is_mixture or _steepness(part.family) is None else next(later, None)


def _ratio(parameter: Parameter) -> Parameter:
    return Parameter(f"{parameter.name}_ratio", role="ratio")


def numbers(family: Family, given: Collection[str], absent: Collection[str]) -> tuple[list[Number], set[str]]:
    """List a family's numbers, and name the parameters without a unit that follow from them.

    ``given`` names the parameters that have the user's priors, and ``absent`` those that are fixed at zero.
    """
    base = family.base
    if base.form is not None:
        return [(base.form.number, base.form.meaning)], set()
    if not isinstance(base, Compound):
        first, *others = (p for p in family.timed if p.name not in absent)
        return [(_ratio(p), f"the time scale of {p.name} over that of {first.name}") for p in others], set()
    found, tied = [], set()
    for part in base.components:
        own_given, own_absent = (part.own(dict.fromkeys(names)) for names in (given, absent))
        own, own_tied = numbers(part.family, own_given, own_absent)
        twin, steepness = _twin(part, base), _steepness(part.family)
        # The user's priors tell the causes apart, and an order of ours might contradict them.
        if twin and steepness and not own_given and not twin.own(dict.fromkeys(given)):
            own = [number for number in own if number[0] is not steepness]
            own.append((_STEEPNESS, f"its steepness over that of cause {twin.number}"))
            own_tied.add(steepness.name)
        if not base.is_mixture and part.number > 1:
            own.append((_HAZARD_RATIO, "its cumulative hazard over that of cause 1, late in the data"))
        kind = "population" if base.is_mixture else "cause"
        found += [(part.renamed(p), f"{kind} {part.number}: {meaning}") for p, meaning in own]
        tied |= {part.name(name) for name in own_tied}
    if base.is_mixture:
        found.append((_LIFE_RATIO, "the weak population's median life over the other's"))
    return found, tied


def _among(log_F: Tensor, share: Tensor) -> Tensor:
    """Return a log fraction of a share of the units: ``F`` if that is all, and a half if they are few."""
    return -log(share * exp(-log_F) + 2 - 2 * share)


def _moved(part: Component, values: Values, log_factor: Tensor) -> dict[str, Tensor]:
    return {
        part.name(name): value for name, value in part.family.rescaled(part.own(values), log_factor).items()
    }


def _mixed(base: Compound, values: Values, level: Tensor) -> Values:
    weak, strong = base.components
    medians = [part.log_time_among_failing(LOG_HALF, values) for part in base.components]
    anchor = weak.log_time_among_failing(_among(log_cdf(level), values[WEIGHT.name]), values)
    gap = medians[0] - medians[1] - log(values[_LIFE_RATIO.name])
    return {**values, **_moved(weak, values, -anchor), **_moved(strong, values, gap - anchor)}


def _competing(base: Compound, values: Values, level: Tensor) -> Values:
    ratios = [np.float64(0), *(values[part.name(_HAZARD_RATIO.name)] for part in base.components[1:])]
    total, placed = ratios[0], dict(values)
    for ratio in ratios[1:]:
        total = log_add(total, ratio)
    for part, ratio in zip(base.components, ratios, strict=True):
        own_level, own = level + np.log(LATE) + ratio - total, part.own(values)
        if part.family.defective:
            can_fail = exp(log_cdf(part.family.log_total_hazard(own)))
            reached = part.log_time_among_failing(_among(log_cdf(own_level), can_fail), values)
        else:
            reached = part.family.log_time(own_level, own)
        placed.update(_moved(part, values, -reached))
    return placed


def in_proportion(family: Family, known: Values, level: Tensor) -> Values:
    """Add a family's timed parameters to the ``known`` working values of its others and of its `numbers`.

    The scale is such that a compound's anchor is at age 1: where its weak population reaches about the
    ``log H`` of ``level``, or where its causes together reach `LATE` times that ``H``.
    """
    base, values = family.base, dict(known)
    if base.form is not None:
        timed = base.form.timed(known[base.form.number.name])
        return values | {p.name: value for p, value in zip(family.timed, timed, strict=True)}
    if not isinstance(base, Compound):
        first, *others = (p for p in family.timed if p.name not in known)
        return values | {first.name: 0.0} | {p.name: p.power(known) * known[_ratio(p).name] for p in others}
    for part in reversed(base.components):
        own, twin, steepness = part.own(values), _twin(part, base), _steepness(part.family)
        if twin and steepness and _STEEPNESS.name in own:
            own[steepness.name] = (
                values[twin.name(steepness.name)] + log(own[_STEEPNESS.name]) / steepness.sharpens
            )
        values |= {part.name(name): v for name, v in in_proportion(part.family, own, level).items()}
    return (_mixed if base.is_mixture else _competing)(base, values, level)
