"""From the quantities that carry priors to a family's parameters.

All times here are in units of the data's centre, and with covariates all values are for the mean condition
of the data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_life.families import Family, Values
from bayes_life.families.compounds import Compound
from bayes_life.families.flexible import SHRINKAGE, bend_names, relative_name
from bayes_life.families.functions import log_mean
from bayes_life.families.logspace import log_cdf, log_H_from_log_cdf, log_subtract, minimum
from bayes_life.families.ops import Tensor, exp, log, where
from bayes_life.families.threshold import THRESHOLD, undelayed
from bayes_life.model import first_failures
from bayes_life.model.joint_prior import ANCHOR, RATIO, TESTED, JointPrior, ratio_name, time_name
from bayes_life.model.proportions import in_proportion
from bayes_life.model.variables import Constants

#: Stands for the log of an absent term, without the NaN that infinity brings to a gradient.
_ABSENT = -1e30
_MEDIAN_LEVEL = float(np.log(np.log(2)))


class Transform:
    """Sets a family's time scale as its joint prior says.

    Attributes
    ----------
    family
        The family, without any failure-free period.
    """

    def __init__(self, family: Family, joint_prior: JointPrior, coefficients: Sequence[str]) -> None:
        self.family, self.joint_prior, self.coefficients = undelayed(family), joint_prior, coefficients
        is_tested = joint_prior.life is not None and joint_prior.life.name == TESTED
        # No level of hazard is sure to be reached where some never fail, so there it is that of the rest.
        self._placed = replace(self.family, generators=()) if is_tested and family.defective else self.family

    def offset(self, variables: Values, constants: Constants) -> Tensor:
        """Return what takes a log time from the user's unit and condition to ours."""
        shift = sum(constants[f"{name}.distance"] * variables[name] for name in self.coefficients)
        return shift - constants["log_unit"]

    def untimed(self, variables: Values) -> dict[str, Tensor]:
        """Return the values of the parameters that set no time scale and do not depend on it."""
        own = [p.name for p in self.family.parameters if p not in self.joint_prior.timed]
        shared = [name for name in bend_names(self.family) if relative_name(name) in variables]
        bends = {name: variables[SHRINKAGE.name] * variables[relative_name(name)] for name in shared}
        return {name: variables[name] for name in own if name in variables} | bends

    def anchor_level(self, untimed: Values, constants: Constants) -> Tensor:
        """Return the ``log H`` that is reached at the anchor."""
        inverse, base = 1 / constants["anchor_fraction"], self.family.base
        if self.family.defective and not (isinstance(base, Compound) and base.defective):
            # The anchor must stay among the units that can fail, however few they are.
            total = self.family.log_total_hazard({**untimed, **{p.name: 0.0 for p in self.joint_prior.timed}})
            inverse = inverse + 2 * exp(-log_cdf(total)) - 2
        return log_H_from_log_cdf(-log(inverse)) + constants["anchor_lift"]

    def base_arguments(self, values: Values) -> list[Tensor]:
        """List the values that the base's formulas take."""
        return [values[parameter.name] for parameter in self.family.base.parameters]

    def _two_terms(self, untimed: Values, log_t: Tensor, level: Tensor, ratio: Tensor, at: Tensor) -> Values:
        """Reach a level at ``log_t``, with a given log ratio of the two terms at the log time ``at``."""
        first, second = (parameter.name for parameter in self.joint_prior.timed)

        def base_log_H(log_time: Tensor, one: Tensor, other: Tensor) -> Tensor:
            arguments = self.base_arguments({**untimed, first: one, second: other})
            return self.family.base.log_cumulative_hazard(log_time, *arguments)

        one, other = ratio - base_log_H(at, 0.0, _ABSENT), -base_log_H(at, _ABSENT, 0.0)
        gap = self._placed.base_level(level, untimed) - base_log_H(log_t, one, other)
        return {**untimed, first: one + gap, second: other + gap}

    def unscaled(self, variables: Values, constants: Constants) -> Values:
        """Return working values that have the right shape, at a time scale of no meaning."""
        untimed, (first, *others) = self.untimed(variables), self.joint_prior.timed
        if self.joint_prior.numbers:
            level = self.anchor_level(untimed, constants)
            if not self.family.base.defective:
                level = self.family.base_level(level, untimed)
            known = untimed | {
                variable.name: variables[variable.name] for variable in self.joint_prior.numbers
            }
            values = in_proportion(self.family, known, level)
            return {name: values[name] for name in self.family.parameter_names}
        if others and self.family.base.additive:
            return self._two_terms(untimed, 0.0, _MEDIAN_LEVEL, variables[RATIO], 0.0)
        return (
            untimed
            | {first.name: 0.0}
            | {p.name: p.power(untimed) * variables[ratio_name(p)] for p in others}
        )

    def through(self, variables: Values, log_t: Tensor, level: Tensor, constants: Constants) -> Values:
        """Return the values that reach ``log H = level`` at ``log_t``, or with no level have that mean."""
        if len(self.joint_prior.timed) > 1 and self.family.base.additive and level is not None:
            return self._two_terms(
                self.untimed(variables), log_t, level, variables[RATIO], constants["log_end"]
            )
        values = self.unscaled(variables, constants)
        reached = log_mean(self.family, values) if level is None else self._placed.log_time(level, values)
        return self.family.rescaled(values, log_t - reached)

    def _by_timed_variables(self, variables: Values, constants: Constants) -> Values:
        offset = self.offset(variables, constants)
        if self.joint_prior.numbers:
            values, p = (
                self.unscaled(variables, constants),
                next(p for p in self.joint_prior.timed if p.name in variables),
            )
            return self.family.rescaled(
                values, (variables[p.name] - values[p.name]) / p.power(values) + offset
            )
        values = self.untimed(variables)
        for p in self.joint_prior.timed:
            power = p.power(values)
            values[p.name] = (
                variables[p.name] + power * offset if p.name in variables else power * variables[time_name(p)]
            )
        return values

    def _stated_life(self, name: str, variables: Values, constants: Constants) -> tuple[Tensor, Tensor]:
        """Return a log age and the ``log H`` there, or the log mean and None."""
        if name == TESTED:
            return constants["log_tested"], variables[TESTED]
        if name == ANCHOR:
            return variables[ANCHOR], self.anchor_level(self.untimed(variables), constants)
        return variables[name] + self.offset(variables, constants), None if name == "mttf" else constants[
            "life_level"
        ]

    def _threshold(self, variables: Values, constants: Constants, life: Tensor = None) -> Tensor:
        """Return the log threshold. By default it comes before both the first failure and a stated life."""
        if THRESHOLD.name in variables:
            return variables[THRESHOLD.name] + self.offset(variables, constants)
        limit = first_failures.log_limit(variables, constants, self.coefficients)
        return log(variables[first_failures.SHARE]) + (
            limit if life is None else minimum(limit, life - first_failures.MARGIN)
        )

    def generate(self, variables: Values, constants: Constants) -> Values:
        """Return the family's working values from those of the variables."""
        life, threshold = self.joint_prior.life, self.joint_prior.threshold
        if life is None:
            values = self._by_timed_variables(variables, constants)
            return {**values, THRESHOLD.name: self._threshold(variables, constants)} if threshold else values
        log_t, level = self._stated_life(life.name, variables, constants)
        if threshold:
            start = self._threshold(variables, constants, log_t)
            # A default prior must leave the user's on the threshold as it is, so it counts from there.
            if life.is_given or not threshold.is_given:
                log_t = log_subtract(log_t, start)
            elif life.name == TESTED:
                log_t = log_subtract(log_t, where(start < log_t, start, _ABSENT))
        if life.name == ANCHOR and isinstance(self.family.base, Compound):
            values = self.family.rescaled(self.unscaled(variables, constants), log_t)
        else:
            values = self.through(variables, log_t, level, constants)
        return {**values, THRESHOLD.name: start} if threshold else values
