"""From the quantities that carry priors to a family's parameters.

All times here are in units of the frame's centre, and with covariates all values are for the mean condition
of the data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_life.families import Family, Values
from bayes_life.families.compounds import Compound
from bayes_life.families.flexible import WANDER, bend_names, relative_name
from bayes_life.families.functions import log_mean
from bayes_life.families.logspace import log_cdf, log_H_from_log_cdf, log_subtract, minimum
from bayes_life.families.ops import Tensor, exp, log, where
from bayes_life.families.threshold import THRESHOLD, undelayed
from bayes_life.model import onset
from bayes_life.model.joint_prior import ANCHOR, RATIO, TESTED, Layout, ratio_name, time_name
from bayes_life.model.proportions import in_proportion
from bayes_life.model.variables import Constants

#: Stands for the log of an absent term, without the NaN that infinity brings to a gradient.
_ABSENT = -1e30
_MEDIAN_LEVEL = float(np.log(np.log(2)))


class Placement:
    """Sets a family's time scale as its layout says.

    Attributes
    ----------
    family
        The family, without any failure-free period.
    """

    def __init__(self, family: Family, layout: Layout, coefficients: Sequence[str]) -> None:
        self.family, self.layout, self.coefficients = undelayed(family), layout, coefficients
        is_tested = layout.life is not None and layout.life.name == TESTED
        # No level of hazard is sure to be reached where some never fail, so there it is that of the rest.
        self._placed = replace(self.family, generators=()) if is_tested and family.defective else self.family

    def offset(self, slots: Values, constants: Constants) -> Tensor:
        """Return what takes a log time from the user's unit and condition to ours."""
        shift = sum(constants[f"{name}.distance"] * slots[name] for name in self.coefficients)
        return shift - constants["log_unit"]

    def untimed(self, slots: Values) -> dict[str, Tensor]:
        """Return the values of the parameters that set no time scale and do not depend on it."""
        own = [p.name for p in self.family.parameters if p not in self.layout.timed]
        shared = [name for name in bend_names(self.family) if relative_name(name) in slots]
        bends = {name: slots[WANDER.name] * slots[relative_name(name)] for name in shared}
        return {name: slots[name] for name in own if name in slots} | bends

    def anchor_level(self, untimed: Values, constants: Constants) -> Tensor:
        """Return the ``log H`` that is reached at the anchor."""
        inverse, base = 1 / constants["anchor_fraction"], self.family.base
        if self.family.defective and not (isinstance(base, Compound) and base.defective):
            # The anchor must stay among the units that can fail, however few they are.
            total = self.family.log_total_hazard({**untimed, **{p.name: 0.0 for p in self.layout.timed}})
            inverse = inverse + 2 * exp(-log_cdf(total)) - 2
        return log_H_from_log_cdf(-log(inverse)) + constants["anchor_lift"]

    def base_arguments(self, values: Values) -> list[Tensor]:
        """List the values that the base's formulas take."""
        return [values[parameter.name] for parameter in self.family.base.parameters]

    def _two_terms(self, untimed: Values, log_t: Tensor, level: Tensor, ratio: Tensor, at: Tensor) -> Values:
        """Reach a level at ``log_t``, with a given log ratio of the two terms at the log time ``at``."""
        first, second = (parameter.name for parameter in self.layout.timed)

        def base_log_H(log_time: Tensor, one: Tensor, other: Tensor) -> Tensor:
            arguments = self.base_arguments({**untimed, first: one, second: other})
            return self.family.base.log_cumulative_hazard(log_time, *arguments)

        one, other = ratio - base_log_H(at, 0.0, _ABSENT), -base_log_H(at, _ABSENT, 0.0)
        gap = self._placed.base_level(level, untimed) - base_log_H(log_t, one, other)
        return {**untimed, first: one + gap, second: other + gap}

    def unscaled(self, slots: Values, constants: Constants) -> Values:
        """Return working values that have the right shape, at a time scale of no meaning."""
        untimed, (first, *others) = self.untimed(slots), self.layout.timed
        if self.layout.numbers:
            level = self.anchor_level(untimed, constants)
            if not self.family.base.defective:
                level = self.family.base_level(level, untimed)
            known = untimed | {slot.name: slots[slot.name] for slot in self.layout.numbers}
            values = in_proportion(self.family, known, level)
            return {name: values[name] for name in self.family.parameter_names}
        if others and self.family.base.additive:
            return self._two_terms(untimed, 0.0, _MEDIAN_LEVEL, slots[RATIO], 0.0)
        return untimed | {first.name: 0.0} | {p.name: p.power(untimed) * slots[ratio_name(p)] for p in others}

    def through(self, slots: Values, log_t: Tensor, level: Tensor, constants: Constants) -> Values:
        """Return the values that reach ``log H = level`` at ``log_t``, or with no level have that mean."""
        if len(self.layout.timed) > 1 and self.family.base.additive and level is not None:
            return self._two_terms(self.untimed(slots), log_t, level, slots[RATIO], constants["log_end"])
        values = self.unscaled(slots, constants)
        reached = log_mean(self.family, values) if level is None else self._placed.log_time(level, values)
        return self.family.stretched(values, log_t - reached)

    def _by_timed_slots(self, slots: Values, constants: Constants) -> Values:
        offset = self.offset(slots, constants)
        if self.layout.numbers:
            values, p = self.unscaled(slots, constants), next(p for p in self.layout.timed if p.name in slots)
            return self.family.stretched(values, (slots[p.name] - values[p.name]) / p.power(values) + offset)
        values = self.untimed(slots)
        for p in self.layout.timed:
            power = p.power(values)
            values[p.name] = (
                slots[p.name] + power * offset if p.name in slots else power * slots[time_name(p)]
            )
        return values

    def _stated_life(self, name: str, slots: Values, constants: Constants) -> tuple[Tensor, Tensor]:
        """Return a log age and the ``log H`` there, or the log mean and None."""
        if name == TESTED:
            return constants["log_tested"], slots[TESTED]
        if name == ANCHOR:
            return slots[ANCHOR], self.anchor_level(self.untimed(slots), constants)
        return slots[name] + self.offset(slots, constants), None if name == "mttf" else constants[
            "life_level"
        ]

    def _threshold(self, slots: Values, constants: Constants, life: Tensor = None) -> Tensor:
        """Return the log threshold. By default it comes before both the first failure and a stated life."""
        if THRESHOLD.name in slots:
            return slots[THRESHOLD.name] + self.offset(slots, constants)
        limit = onset.log_limit(slots, constants, self.coefficients)
        return log(slots[onset.SHARE]) + (limit if life is None else minimum(limit, life - onset.MARGIN))

    def generate(self, slots: Values, constants: Constants) -> Values:
        """Return the family's working values from those of the slots."""
        life, threshold = self.layout.life, self.layout.threshold
        if life is None:
            values = self._by_timed_slots(slots, constants)
            return {**values, THRESHOLD.name: self._threshold(slots, constants)} if threshold else values
        log_t, level = self._stated_life(life.name, slots, constants)
        if threshold:
            start = self._threshold(slots, constants, log_t)
            # A default prior must leave the user's on the threshold as it is, so it counts from there.
            if life.is_given or not threshold.is_given:
                log_t = log_subtract(log_t, start)
            elif life.name == TESTED:
                log_t = log_subtract(log_t, where(start < log_t, start, _ABSENT))
        if life.name == ANCHOR and isinstance(self.family.base, Compound):
            values = self.family.stretched(self.unscaled(slots, constants), log_t)
        else:
            values = self.through(slots, log_t, level, constants)
        return {**values, THRESHOLD.name: start} if threshold else values
