"""From the sampler's coordinates to the quantities that carry priors, and so to a family's parameters.

The sampler works on a quantile of life and the shapes, which are nearly independent where the published
parameters form a curved ridge. All times here are in units of the frame's centre, and with covariates all
values are for the mean condition of the data.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.flexible import FLEXIBLE, WANDER, Bend, log_slope
from bayes_life.families.logspace import softplus
from bayes_life.families.ops import Tensor, log, where
from bayes_life.families.threshold import Delayed
from bayes_life.model.boundary_knots import through_pins
from bayes_life.model.design import Design
from bayes_life.model.effects import spread_name
from bayes_life.model.joint_prior import RATIO, TESTED, Layout
from bayes_life.model.likelihood import KINDS, AddedTerm, Kind
from bayes_life.model.noncentring import Bending
from bayes_life.model.onset import Onset
from bayes_life.model.priors import PriorLike
from bayes_life.model.scaling import Frame
from bayes_life.model.transform import Placement
from bayes_life.model.variables import Constants

#: The log error of a group effect of which the data tell nothing.
_UNTOLD = 50.0


@dataclass(frozen=True)
class Point:
    """What the sampler's coordinates mean.

    Attributes
    ----------
    slots, values
        The working values of the quantities with priors, and of the family's parameters.
    log_stretching
        The log Jacobian of each slot's own map from the real line.
    log_anchoring
        The log Jacobian of the coordinates that mix slots, such as a quantile in place of timed parameters.
    """

    slots: dict[str, Tensor]
    values: dict[str, Tensor]
    log_stretching: Tensor
    log_anchoring: Tensor


class Chart:
    """The coordinates of one model for one frame.

    Every method takes the `constants` as an argument, as numbers or as symbols, so that one compiled kernel
    serves all data and all prior values with the same `structure`.
    """

    def __init__(
        self,
        family: Family,
        priors: Mapping[str, PriorLike],
        frame: Frame,
        design: Design | None = None,
        reference: Mapping[str, Any] | None = None,
        kinds: Mapping[str, Kind] = KINDS,
        added: Sequence[AddedTerm] = (),
        rows: LifeData | None = None,
    ) -> None:
        self.kinds, self.added = kinds, added
        self.family, self.frame, self.design = family, frame, design
        self.log_unit = frame.log_centre if family.base.scale_free else 0.0
        onset = Onset.of(rows, design) if isinstance(family, Delayed) else None
        self.layout = layout = Layout.of(family, priors, frame, design, onset)
        self.free = tuple(slot for slot in layout.slots if slot.is_free)
        self.coefficients = design.names if design else ()
        self.groups = design.formula.groups if design else ()
        self._placement = Placement(family, layout, self.coefficients)
        #: Whether priors on the timed parameters can be sampled through a quantile.
        self.can_anchor = (
            layout.life is None
            and layout.threshold is None
            and family.base.scale_free
            and (len(layout.timed) == 1 or family.base.additive)
            and all(slot.is_free and not any(slot.bounded) for slot in layout.timed_slots)
        )
        #: Whether the coordinates of life and the shape are those of `through_pins`.
        self.is_pinned = (
            family is FLEXIBLE
            and not self.groups
            and layout.life is not None
            and not frame.has_no_failure
            and not any(slot.is_given for slot in layout.slots if slot.name in ("shape", layout.life.name))
        )
        self.bending = Bending(self.free) if any(slot.quantity is WANDER for slot in self.free) else None
        #: Whether the kernel can take a position in each lane, which only a curve that bends has use for.
        self.is_batched = (
            self.n_bends > 0
            and not self.groups
            and (design is None or design.courses is None)
            and not any(kind.carries for kind in kinds.values())
        )
        self.structure = (
            family.name,
            self.groups,
            self.coefficients,
            tuple(s.structure for s in layout.slots),
            tuple(parameter.name for parameter in layout.timed),
            tuple(kinds),
            design and design.structure,
        )
        self.constants: dict[str, float] = {
            "log_unit": self.log_unit,
            "log_end": frame.log_end,
            "log_tested": frame.log_tested,
            "anchor_fraction": frame.fraction,
            "anchor_lift": frame.lift,
            "life_level": layout.life_level,
            "anchored": float(self.can_anchor),
            "centring": 0.0,
            "prior_weight": 1.0,
        }
        self.constants.update({f"{group}.log_error": _UNTOLD for group in self.groups})
        if self.is_pinned:
            self.constants.update(first_pin=frame.log_end - 1, last_pin=frame.log_end)
        if self.bending:
            self.constants.update(self.bending.constants)
        if onset and layout.threshold and not layout.threshold.is_given:
            self.constants.update(onset.constants(self.log_unit, self.coefficients))
        for slot in layout.slots:
            self.constants.update(slot.constants)
        #: The terms' values at which the family's parameters are reported.
        self.origin, stated = self._origins(reference)
        for name, distance in zip(self.coefficients, design.centre - stated if design else (), strict=True):
            self.constants[f"{name}.distance"] = float(distance)

    @property
    def n_bends(self) -> int:
        """How many of a flexible curve's bends are sampled."""
        return sum(isinstance(slot.quantity, Bend) for slot in self.free)

    def _origins(self, reference: Mapping[str, Any] | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms' values at which parameters are reported, and at which the priors on time hold."""
        design, life = self.design, self.layout.life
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
        if reference is None or not self.layout.has_prior_on_time:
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

    def generate(self, slots: Values, constants: Constants) -> Values:
        """Return the family's working values from those of the slots."""
        return self._placement.generate(slots, constants)

    def _timed_slot(self, p: Parameter, values: Values, slots: Values, constants: Constants) -> Tensor:
        if p.name in slots:
            return values[p.name] - p.power(values) * self._placement.offset(slots, constants)
        return values[p.name] / p.power(values)

    def _anchored(self, slots: Values, constants: Constants) -> tuple[Values, Values, Tensor]:
        """Read the timed slots' coordinates as the log anchor and the log ratio of terms."""
        untimed, timed = self._placement.untimed(slots), self.layout.timed
        log_t, *ratio = (slots[slot.name] for slot in self.layout.timed_slots)
        level = self._placement.anchor_level(untimed, constants)
        values = self._placement.through({**slots, **dict.fromkeys([RATIO], *ratio)}, log_t, level, constants)
        log_powers = [log(abs(p.power(values) * np.float64(1))) for p in timed]
        if ratio:
            base, arguments = self.family.base, self._placement.base_arguments(values)
            slope = base.log_hazard(log_t, *arguments) + log_t - base.log_cumulative_hazard(log_t, *arguments)
            jacobian = slope - sum(
                power for p, power in zip(timed, log_powers, strict=True) if p.name not in slots
            )
        else:
            jacobian = log_powers[0]
        pairs = zip(timed, self.layout.timed_slots, strict=True)
        return (
            {slot.name: self._timed_slot(p, values, slots, constants) for p, slot in pairs},
            values,
            jacobian,
        )

    def _pinned(self, slots: Values, log_stretching: Tensor, constants: Constants) -> Point:
        """Read the coordinates of life and the shape as the curve's height and its log rise."""
        assert self.layout.life is not None
        family, life, untimed = self.family, self.layout.life.name, self._placement.untimed(slots)
        pins = constants["first_pin"], constants["last_pin"]
        values, jacobian = through_pins(family, untimed, slots[life], slots["shape"], *pins)
        if life == TESTED:
            own = family.log_cumulative_hazard(constants["log_tested"], values)
            jacobian = jacobian + log_slope(family, constants["log_tested"], values)
        else:
            own = family.log_time(self._placement.anchor_level(untimed, constants), values)
        return Point({**slots, "shape": values["shape"], life: own}, values, log_stretching, jacobian)

    def point(self, coordinates: Sequence[Tensor], constants: Constants) -> Point:
        """Interpret one coordinate for each free slot."""
        if self.bending is None:
            return self._unbent(coordinates, constants)
        own, jacobian = self.bending(coordinates, constants)
        point = self._unbent(own, constants)
        return replace(point, log_anchoring=point.log_anchoring + jacobian)

    def _unbent(self, coordinates: Sequence[Tensor], constants: Constants) -> Point:
        slots = {s.name: constants[f"{s.name}.fixed"] for s in self.layout.slots if not s.is_free}
        log_stretching: Tensor = 0.0
        for slot, z in zip(self.free, coordinates, strict=True):
            slots[slot.name], log_derivative = slot.place(z, constants)
            log_stretching = log_stretching + log_derivative
        if self.is_pinned:
            return self._pinned(slots, log_stretching, constants)
        values = dict(self.generate(slots, constants))
        if not self.can_anchor:
            return Point(slots, values, log_stretching, 0.0)
        # Both readings are in the kernel, so that choosing between them needs no compilation.
        chosen = constants["anchored"] > 0
        timed_slots, anchored, jacobian = self._anchored(slots, constants)
        slots.update({name: where(chosen, value, slots[name]) for name, value in timed_slots.items()})
        values.update({p.name: where(chosen, anchored[p.name], values[p.name]) for p in self.layout.timed})
        return Point(slots, values, log_stretching, where(chosen, jacobian, 0.0))

    def group_scales(self, slots: Values, group: str, constants: Constants) -> tuple[Tensor, Tensor]:
        """Split the log spread of a group's effects between a multiplier and their coordinates' prior.

        The multiplier stops growing near the error with which a group's own data tell its effect.
        """
        log_spread = slots[spread_name(group)]
        own = softplus(2 * (log_spread - constants[f"{group}.log_error"])) / 2
        own = own + constants["centring"] * (log_spread - own)
        return log_spread - own, own

    def reported(self, slots: Values, values: Values) -> dict[str, Tensor]:
        """Return the family's working values in the user's unit, at the origin of the terms."""
        shift: Tensor = 0.0
        if self.design is not None:
            distances = self.design.centre - self.origin
            shift = sum(d * slots[name] for name, d in zip(self.coefficients, distances, strict=True))
        reported = self.family.stretched(values, self.log_unit - shift)
        # Where a parameter has its own prior or fixed value, rounding must not move it.
        return {name: slots.get(name, value) for name, value in reported.items()}

    def starts(self, rng: np.random.Generator, size: int, constants: Constants) -> np.ndarray:
        """Return coordinates from which to search: shapes from their priors, and times near the data's."""
        drawn = {slot.name: slot.draw(rng, size) for slot in self.layout.slots}
        near = dict(drawn)
        reach = rng.uniform(0, 2, size)
        for slot in self.free:
            near[slot.name] = reach * drawn[slot.name] + (1 - reach) * np.median(drawn[slot.name])
            if slot.name in self.coefficients:
                near[slot.name] = rng.normal(0, 0.3, size) * slot.spread
        log_t = rng.normal(0, 0.3, size) * reach
        if self.layout.life is not None:
            life = self.layout.life
            near[life.name] = log_t - self._placement.offset(near, constants) if life.is_given else log_t
            if life.name == TESTED:
                near[TESTED] = log_t + np.log(2 * self.frame.fraction)
        elif self.layout.numbers:
            values = self._placement.family.stretched(self._placement.unscaled(near, constants), log_t)
            p = next(p for p in self.layout.timed if p.name in near)
            near[p.name] = self._timed_slot(p, values, near, constants)
        elif constants["anchored"]:
            for slot, coordinate in zip(
                self.layout.timed_slots, (log_t, rng.normal(0, 3, size)), strict=False
            ):
                near[slot.name] = drawn[slot.name] = coordinate
        else:
            log_t = rng.normal(self.frame.log_centre - self.log_unit, 2, size)
            values = {**near, **{p.name: p.power(near) * log_t for p in self.layout.timed}}
            for p, slot in zip(self.layout.timed, self.layout.timed_slots, strict=True):
                near[slot.name] = self._timed_slot(p, values, near, constants)
        both = [np.column_stack([slot.locate(own[slot.name]) for slot in self.free]) for own in (near, drawn)]
        return np.concatenate([np.where(np.isfinite(both[0]), both[0], both[1]), both[1]])
