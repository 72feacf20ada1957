"""What is said of an accelerated test: its law, its acceleration factors, and whether they fit the data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.checks import common_shape
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot import agreement
from bayes_life.kinds.life.plot.life_stress import life_stress
from bayes_life.kinds.life.stress.use import Condition, by_level, tested_levels
from bayes_life.kinds.life.subjects import Case, fits_of
from bayes_life.messages import Message
from bayes_life.model.design import Design
from bayes_life.posterior.conditions import PROFILE
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import Rounding, cell
from bayes_life.report.parts import Picture, Section, Table, drawing, picture

_MOST_USES, _MOST_PANELS, _MOST_LINES = 3, 4, 6


def _figure(estimate: Estimate, unit: str = "") -> str:
    """Write a coefficient to three digits: an energy is always quoted to a hundredth of an eV."""
    median, lower, upper = (cell(value) for value in (estimate.median, estimate.lower, estimate.upper))
    return (
        f"{median}{unit}, as stated"
        if estimate.lower == estimate.upper
        else f"{median} ({lower} to {upper}){unit}"
    )


def effect_of(stress: str, design: Design, coefficient: Callable[[str], Estimate]) -> str:
    """Say how a stress acts on life, by its activation energy or its exponent."""
    name = design.names[design.stresses[stress]]
    others = np.array(design.names)[design.scales_life & ~design.is_kink & ~design.is_eyring_factor]
    if any(name != other and name in other for other in others):
        return ""  # With a product or a square beside it, one coefficient is not the whole effect.
    found = coefficient(name)
    if ":" not in name and name.startswith(("arrhenius(", "eyring(")):
        return f"The activation energy is {_figure(found, ' eV')}."
    if name in (f"log({stress})", f"log10({stress})"):
        exponent = found if name.startswith("log(") else found / np.log(10)
        return f"The exponent of {stress} is {_figure(exponent)}."
    return f"Log life changes by {_figure(found)} for each unit of {name}."


def _p_value(p: float) -> str:
    return f"p = {p:.2f}" if p >= 0.01 else "p < 0.01"


class StressReport:
    """The parts of a life's report that concern its stresses. ``uses`` are the stated conditions."""

    def __init__(
        self, life: Fit | Averaged, design: Design, uses: Sequence[Case], level: float, rounding: Rounding
    ) -> None:
        self._life, self._design, self._level, self._rounding = life, design, level, rounding
        self._fits, self._uses = list(fits_of(life).values()), uses[:_MOST_USES]

    @classmethod
    def of(
        cls, life: LifeDraws, uses: Sequence[Case], level: float, rounding: Rounding
    ) -> StressReport | None:
        """Return it for a fit, or for an average of fits with one formula, if that has a stress."""
        fits = list(fits_of(life).values())
        if not isinstance(life, Fit | Averaged) or len({fit.model.dependence for fit in fits}) != 1:
            return None
        design = fits[0].posterior.problem.design
        return cls(life, design, uses, level, rounding) if design and design.stresses else None

    def _shapes(self) -> str:
        for fit in sorted(self._fits, key=lambda fit: fit.is_flexible):
            if found := common_shape.differences(fit.posterior):
                shape, worst = (
                    getattr(fit.family.shape_parameter, "name", ""),
                    min(found, key=lambda d: d.p_value),
                )
                owner = f"Under {fit.name}, one" if len(self._fits) > 1 else "One"
                fits = "does not fit" if common_shape.contradiction(found) else "fits"
                return f"{owner} {shape} {fits} every level ({_p_value(worst.p_value)})."
        has_one = self._fits[0].family.shape_parameter and not self._fits[0].model.shape_formula
        has_levels = self._life.data.n_failures and len(tested_levels(self._design)) > 1
        return "Whether one shape fits every level is not tested." if has_one and has_levels else ""

    def _fit_rate(self, use: Case) -> str:
        """Give a constant failure rate in FIT, at the two confidence levels that data sheets quote."""
        try:
            rate = use.life.fit_rate()
        except ValueError:  # The rate changes with age, or the ages are not times.
            return ""
        at_60, at_90 = (self._rounding.quantile(rate, share)[0] for share in (0.6, 0.9))
        return (
            f"For {use.label}, the failure rate is at most {at_60} FIT with 60% probability, and {at_90} "
            "with 90%."
        )

    @cached_property
    def sentence(self) -> str:
        """The law's coefficients, and whether one line and one shape fit every level."""
        life, design, check = self._life, self._design, self._fits[0].line_check
        coefficient = partial(
            life.parameter if isinstance(life, Fit) else life.coefficient, level=self._level
        )
        said = [effect_of(stress, design, coefficient) for stress in design.stresses]
        rates = map(self._fit_rate, self._uses if self._life.unit else [])
        if any(said) and self._design.is_kink.any():
            said.append("That is the mean over the tested range.")
        if check.tests:
            fits = "does not fit" if check.rejections else "fits"
            said.append(f"One line {fits} every level ({_p_value(check.tests[0].p_value)}).")
        return " ".join(filter(None, [*said, *check.unchecked(), self._shapes(), *rates]))

    @property
    def cautions(self) -> list[Message]:
        """A caution if the data reject the line, even where the answer allows for that."""
        return self._fits[0].line_check.rejections

    def _cells(self, factor: Estimate) -> list[str]:
        median, lower, upper = self._rounding.summary(factor)[0]
        return [cell(factor.median), "fixed"] if lower == upper else [median, f"{lower} to {upper}"]

    @cached_property
    def tables(self) -> list[Table]:
        """The acceleration factors to each use condition."""
        factor, found = partial(self._life.acceleration_factor, level=self._level), []
        for use in self._uses:
            rows = [
                [*(cell(value, 6) for value in own.values()), *self._cells(estimate)]
                for own, estimate in by_level(self._design, use.condition, factor)
            ]
            header = [*self._design.stresses, "Acceleration factor", f"{100 * self._level:g}% interval"]
            found.append(Table(header, rows, f"From each tested level to {use.label}:"))
        return found

    def _against_stress(self, use: Condition | None) -> Picture | None:
        levels = tested_levels(self._design)
        seen = [*levels.to_dict("records"), *([use] if use else [])]
        if not (shown := [name for name in levels if len({own[name] for own in seen}) > 1][:_MOST_PANELS]):
            return None
        panels = (drawing(life_stress, self._life, at=use, stress=name, level=self._level) for name in shown)
        return picture("Life against stress, on axes that make the formula's law a straight line.", *panels)

    @property
    def _use(self) -> dict[str, Any] | None:
        return next((dict(own.condition) for own in self._uses if PROFILE not in own.condition), None)

    @property
    def paper(self) -> Picture | None:
        """Probability paper with a line for use and for each level, where there are such lines."""
        use, levels = self._use, tested_levels(self._design).to_dict("records")
        if not use or self._design.histories is not None or len(levels) > _MOST_LINES:
            return None
        name = "lognormal" if self._fits[0].name == "lognormal" else "weibull"
        lines = [use, *(use | own for own in levels if use | own != use)]
        return picture(
            f"The use condition and each tested level, on {name.capitalize()} paper. With one shape, the "
            "levels are parallel.",
            drawing(agreement.probability, self._life, paper=name, level=self._level, at=lines),
        )

    def section(self) -> Section:
        """Return the factors and the two plots."""
        plots = self._against_stress(self._use), self.paper
        return Section("Life and stress", *self.tables, *plots, anchor="stress")
