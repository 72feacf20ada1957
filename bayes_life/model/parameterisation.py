"""From the sampler's coordinates to the quantities that carry priors, and so to a family's parameters.

The sampler works on a quantile of life and the shapes, which are nearly independent where the published
parameters form a curved ridge. All times here are in units of the data's centre, and with covariates all
values are for the mean condition of the data.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.flexible import FLEXIBLE, SHRINKAGE, Bend, log_slope
from bayes_life.families.logspace import softplus
from bayes_life.families.ops import Tensor, log, where
from bayes_life.families.threshold import Delayed
from bayes_life.model.boundary_knots import through_knots
from bayes_life.model.design import Design
from bayes_life.model.effects import spread_name
from bayes_life.model.first_failures import FirstFailures
from bayes_life.model.joint_prior import RATIO, TESTED, JointPrior
from bayes_life.model.likelihood import KINDS, AddedTerm, Kind
from bayes_life.model.noncentring import PartialNoncentring
from bayes_life.model.priors import PriorLike
from bayes_life.model.scaling import PriorScaling
from bayes_life.model.transform import Transform
from bayes_life.model.variables import Constants

#: The log error of a group effect of which the data tell nothing.
_UNTOLD = 50.0


@dataclass(frozen=True)
class Point:
    """What the sampler's coordinates mean.

    Attributes
    ----------
    variables, values
        The working values of the quantities with priors, and of the family's parameters.
    log_rescaling
        The log Jacobian of each variable's own map from the real line.
    log_anchoring
        The log Jacobian of the coordinates that mix variables, such as a quantile for timed parameters.
    log_borrowed
        The log of a history's factor on the prior.
    """

    variables: dict[str, Tensor]
    values: dict[str, Tensor]
    log_rescaling: Tensor
    log_anchoring: Tensor
    log_borrowed: Tensor = 0.0


class Parameterisation:
    """The coordinates of one model for one data set.

    Every method takes the `constants` as an argument, as numbers or as symbols, so that one compiled kernel
    serves all data and all prior values with the same `structure`.
    """

    def __init__(
        self,
        family: Family,
        priors: Mapping[str, PriorLike],
        scaling: PriorScaling,
        design: Design | None = None,
        reference: Mapping[str, Any] | None = None,
        kinds: Mapping[str, Kind] = KINDS,
        added: Sequence[AddedTerm] = (),
        rows: LifeData | None = None,
    ) -> None:
        condition = reference and dict(reference)
        self._arguments = family, dict(priors), scaling, design, condition, kinds, added, rows
        self.kinds, self.added = kinds, added
        self.family, self.scaling, self.design = family, scaling, design
        self.log_unit = scaling.log_centre if family.base.scale_free else 0.0
        earliest = FirstFailures.of(rows, design) if isinstance(family, Delayed) else None
        self.joint_prior = joint_prior = JointPrior.of(family, priors, scaling, design, earliest)
        self.free = tuple(variable for variable in joint_prior.variables if variable.is_free)
        self.coefficients = design.names if design else ()
        self.groups = tuple(design.groupings) if design else ()
        self._transform = Transform(family, joint_prior, self.coefficients)
        #: Whether priors on the timed parameters can be sampled through a quantile.
        self.can_anchor = (
            joint_prior.life is None
            and joint_prior.threshold is None
            and family.base.scale_free
            and (len(joint_prior.timed) == 1 or family.base.additive)
            and all(
                variable.is_free and not any(variable.bounded) for variable in joint_prior.timed_variables
            )
        )
        #: Whether the coordinates of life and the shape are those of `through_knots`.
        self.has_knots = (
            family is FLEXIBLE
            and not self.groups
            and joint_prior.life is not None
            and not scaling.has_no_failure
            and not any(
                variable.is_given
                for variable in joint_prior.variables
                if variable.name in ("shape", joint_prior.life.name)
            )
        )
        self.noncentring = (
            PartialNoncentring(self.free)
            if any(variable.quantity is SHRINKAGE for variable in self.free)
            else None
        )
        #: Whether the kernel can take a position in each lane, which only a curve that bends has use for.
        self.is_batched = (
            self.n_bends > 0
            and not self.groups
            and (design is None or design.histories is None)
            and not any(kind.carries for kind in kinds.values())
        )
        self.structure = (
            family.name,
            self.groups,
            self.coefficients,
            tuple(s.structure for s in joint_prior.variables),
            tuple(parameter.name for parameter in joint_prior.timed),
            tuple(kinds),
            design and design.structure,
            scaling.borrowed and scaling.borrowed.structure,
        )
        self.constants: dict[str, float] = {
            "log_unit": self.log_unit,
            "log_end": scaling.log_end,
            "log_tested": scaling.log_tested,
            "anchor_fraction": scaling.fraction,
            "anchor_lift": scaling.lift,
            "life_level": joint_prior.life_level,
            "anchored": float(self.can_anchor),
            "centring": 0.0,
            "prior_weight": 1.0,
        }
        self.constants.update({f"{group}.log_error": _UNTOLD for group in self.groups})
        if self.has_knots:
            self.constants.update(first_knot=scaling.log_end - 1, last_knot=scaling.log_end)
        if scaling.borrowed:
            self.constants.update(scaling.borrowed.constants(self.log_unit))
        if self.noncentring:
            self.constants.update(self.noncentring.constants)
        if earliest and joint_prior.threshold and not joint_prior.threshold.is_given:
            self.constants.update(earliest.constants(self.log_unit, self.coefficients))
        for variable in joint_prior.variables:
            self.constants.update(variable.constants)
        #: The terms' values at which the family's parameters are reported.
        self.origin, stated = self._origins(reference)
        for name, distance in zip(self.coefficients, design.centre - stated if design else (), strict=True):
            self.constants[f"{name}.distance"] = float(distance)

    def __reduce__(self) -> tuple[Any, ...]:
        # A family's parameters may hold formulas, which pickle only by the family's name.
        return Parameterisation, self._arguments, {"constants": self.constants}

    @property
    def n_bends(self) -> int:
        """How many of a flexible curve's bends are sampled."""
        return sum(isinstance(variable.quantity, Bend) for variable in self.free)

    def _origins(self, reference: Mapping[str, Any] | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms' values at which parameters are reported, and at which the priors on time hold."""
        design, life = self.design, self.joint_prior.life
        if design is None or not self.coefficients:
            return np.empty(0), np.empty(0)
        # Terms on a shape or a fraction never move the time scale.
        origin = np.where(design.scales_life & self.family.base.scale_free, 0.0, design.centre)
        has_life_prior = life is not None and life.is_given
        if reference is None and life is not None and has_life_prior:
            example = ", ".join(f"{name!r}: ..." for name in design.formula.term_columns)
            raise ValueError(
                f"{life.name} depends on the condition. State the prior's: reference={{{example}}}."
            )
        if reference is None or not self.joint_prior.has_prior_on_time:
            return origin, origin
        if not self.family.base.scale_free:
            raise ValueError(
                f"{self.family.name} has no time scale, so its priors hold at the data's mean condition. "
                "Leave the reference out."
            )
        if unknown := [name for name in reference if name not in design.formula.term_columns]:
            raise ValueError(
                f"The reference has {unknown[0]!r}, but the prior on time depends only on "
                f"{', '.join(design.formula.term_columns)}. Leave it out."
            )
        stated = np.where(design.scales_life, design.terms_at(reference)[0], design.centre)
        return origin if has_life_prior else stated, stated

    def generate(self, variables: Values, constants: Constants) -> Values:
        """Return the family's working values from those of the variables."""
        return self._transform.generate(variables, constants)

    def _timed_variable(
        self, p: Parameter, values: Values, variables: Values, constants: Constants
    ) -> Tensor:
        if p.name in variables:
            return values[p.name] - p.power(values) * self._transform.offset(variables, constants)
        return values[p.name] / p.power(values)

    def _anchored(self, variables: Values, constants: Constants) -> tuple[Values, Values, Tensor]:
        """Read the timed variables' coordinates as the log anchor and the log ratio of terms."""
        untimed, timed = self._transform.untimed(variables), self.joint_prior.timed
        log_t, *ratio = (variables[variable.name] for variable in self.joint_prior.timed_variables)
        level = self._transform.anchor_level(untimed, constants)
        values = self._transform.through(
            {**variables, **dict.fromkeys([RATIO], *ratio)}, log_t, level, constants
        )
        log_powers = [log(abs(p.power(values) * np.float64(1))) for p in timed]
        if ratio:
            base, arguments = self.family.base, self._transform.base_arguments(values)
            slope = base.log_hazard(log_t, *arguments) + log_t - base.log_cumulative_hazard(log_t, *arguments)
            jacobian = slope - sum(
                power for p, power in zip(timed, log_powers, strict=True) if p.name not in variables
            )
        else:
            jacobian = log_powers[0]
        pairs = zip(timed, self.joint_prior.timed_variables, strict=True)
        return (
            {variable.name: self._timed_variable(p, values, variables, constants) for p, variable in pairs},
            values,
            jacobian,
        )

    def _through_knots(self, variables: Values, log_rescaling: Tensor, constants: Constants) -> Point:
        """Read the coordinates of life and the shape as the curve's height and its log rise."""
        assert self.joint_prior.life is not None
        family, life, untimed = self.family, self.joint_prior.life.name, self._transform.untimed(variables)
        knots = constants["first_knot"], constants["last_knot"]
        values, jacobian = through_knots(family, untimed, variables[life], variables["shape"], *knots)
        if life == TESTED:
            own = family.log_cumulative_hazard(constants["log_tested"], values)
            jacobian = jacobian + log_slope(family, constants["log_tested"], values)
        else:
            own = family.log_time(self._transform.anchor_level(untimed, constants), values)
        return Point({**variables, "shape": values["shape"], life: own}, values, log_rescaling, jacobian)

    def point(self, coordinates: Sequence[Tensor], constants: Constants) -> Point:
        """Interpret one coordinate for each free variable."""
        own, jacobian = self.noncentring(coordinates, constants) if self.noncentring else (coordinates, 0.0)
        point = self._centred_point(own, constants)
        borrowed = self.log_borrowed(point.values, constants)
        return replace(point, log_anchoring=point.log_anchoring + jacobian, log_borrowed=borrowed)

    def log_borrowed(self, values: Values, constants: Constants) -> Tensor:
        """Return the log of a history's factor on the prior, from unreported values."""
        borrowed = self.scaling.borrowed
        return borrowed.log_density(self.family, values, constants) if borrowed else 0.0

    def _centred_point(self, coordinates: Sequence[Tensor], constants: Constants) -> Point:
        variables = {
            s.name: constants[f"{s.name}.fixed"] for s in self.joint_prior.variables if not s.is_free
        }
        log_rescaling: Tensor = 0.0
        for variable, z in zip(self.free, coordinates, strict=True):
            variables[variable.name], log_derivative = variable.place(z, constants)
            log_rescaling = log_rescaling + log_derivative
        if self.has_knots:
            return self._through_knots(variables, log_rescaling, constants)
        values = dict(self.generate(variables, constants))
        if not self.can_anchor:
            return Point(variables, values, log_rescaling, 0.0)
        # Both readings are in the kernel, so that choosing between them needs no compilation.
        chosen = constants["anchored"] > 0
        timed_variables, anchored, jacobian = self._anchored(variables, constants)
        variables.update(
            {name: where(chosen, value, variables[name]) for name, value in timed_variables.items()}
        )
        values.update(
            {p.name: where(chosen, anchored[p.name], values[p.name]) for p in self.joint_prior.timed}
        )
        return Point(variables, values, log_rescaling, where(chosen, jacobian, 0.0))

    def group_scales(self, variables: Values, group: str, constants: Constants) -> tuple[Tensor, Tensor]:
        """Split the log spread of a group's effects between a multiplier and their coordinates' prior.

        The multiplier stops growing near the error with which a group's own data tell its effect.
        """
        log_spread = variables[spread_name(group)]
        own = softplus(2 * (log_spread - constants[f"{group}.log_error"])) / 2
        own = own + constants["centring"] * (log_spread - own)
        return log_spread - own, own

    def reported(self, variables: Values, values: Values) -> dict[str, Tensor]:
        """Return the family's working values in the user's unit, at the origin of the terms."""
        shift: Tensor = 0.0
        if self.design is not None:
            distances = self.design.centre - self.origin
            shift = sum(d * variables[name] for name, d in zip(self.coefficients, distances, strict=True))
        reported = self.family.rescaled(values, self.log_unit - shift)
        # Where a parameter has its own prior or fixed value, rounding must not move it.
        return {name: variables.get(name, value) for name, value in reported.items()}

    def starts(self, rng: np.random.Generator, size: int, constants: Constants) -> np.ndarray:
        """Return coordinates from which to search: shapes from their priors, and times near the data's."""
        drawn = {variable.name: variable.draw(rng, size) for variable in self.joint_prior.variables}
        near = dict(drawn)
        reach = rng.uniform(0, 2, size)
        for variable in self.free:
            near[variable.name] = reach * drawn[variable.name] + (1 - reach) * np.median(drawn[variable.name])
            if variable.name in self.coefficients:
                near[variable.name] = rng.normal(0, 0.3, size) * variable.spread
        log_t = rng.normal(0, 0.3, size) * reach
        if self.joint_prior.life is not None:
            life = self.joint_prior.life
            near[life.name] = log_t - self._transform.offset(near, constants) if life.is_given else log_t
            if life.name == TESTED:
                near[TESTED] = log_t + np.log(2 * self.scaling.fraction)
        elif self.joint_prior.numbers:
            values = self._transform.family.rescaled(self._transform.unscaled(near, constants), log_t)
            p = next(p for p in self.joint_prior.timed if p.name in near)
            near[p.name] = self._timed_variable(p, values, near, constants)
        elif constants["anchored"]:
            for variable, coordinate in zip(
                self.joint_prior.timed_variables, (log_t, rng.normal(0, 3, size)), strict=False
            ):
                near[variable.name] = drawn[variable.name] = coordinate
        else:
            log_t = rng.normal(self.scaling.log_centre - self.log_unit, 2, size)
            values = {**near, **{p.name: p.power(near) * log_t for p in self.joint_prior.timed}}
            for p, variable in zip(self.joint_prior.timed, self.joint_prior.timed_variables, strict=True):
                near[variable.name] = self._timed_variable(p, values, near, constants)
        both = [
            np.column_stack([variable.locate(own[variable.name]) for variable in self.free])
            for own in (near, drawn)
        ]
        return np.concatenate([np.where(np.isfinite(both[0]), both[0], both[1]), both[1]])
