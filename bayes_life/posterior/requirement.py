"""A requirement on life, such as ``B10 > 8000``."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_life.data.units import (
    FRACTIONS,
    NUMBER,
    Duty,
    as_number,
    as_rate,
    factor,
    measure,
    split_duty,
    standard_unit,
)
from bayes_life.posterior.estimate import LEVEL, Estimate, number
from bayes_life.posterior.rounding import per
from bayes_life.posterior.unfailed import Unfailed

_FORM = re.compile(
    rf"(?:b(?P<percent>{NUMBER})|(?P<mean>mttf|mtbf)"
    rf"|(?P<curve>[a-z]+)\(\s*(?P<time>{NUMBER})\s*(?P<time_unit>(?:[^\W\d][^)]*)?)\))"
    rf"\s*(?P<sign>[<>]=?|[≤≥])\s*(?P<limit>{NUMBER})\s*(?P<unit>(?![\d\s,.]).*)",
    re.IGNORECASE,
)
_CURVES = {
    "r": "reliability",
    "reliability": "reliability",
    "f": "cdf",
    "cdf": "cdf",
    "h": "hazard",
    "hazard": "hazard",
}


@dataclass(frozen=True)
class Requirement:
    """A bound on a B-life, the MTTF, or the reliability, fraction failed or hazard at an age.

    Attributes
    ----------
    method, arguments
        The estimate that it bounds, such as ``"b_life"`` and ``(10,)``.
    is_minimum
        Whether the quantity must exceed `limit`, rather than stay below it.
    age_unit, limit_unit, duty
        The units of its age and of `limit`, where it names them, and the duty cycle that converts them.
    shown
        The unit in which the limit was stated, if `limit` is in another, and the factor that leads there.
    conversion
        A sentence on what `in_unit` assumed, if anything.
    """

    text: str
    method: str
    arguments: tuple[float, ...]
    is_minimum: bool
    limit: float
    age_unit: str = ""
    limit_unit: str = ""
    duty: Duty | None = None
    shown: tuple[str, float] | None = None
    conversion: str = ""

    @classmethod
    def parse(cls, text: str | Requirement, curves: Mapping[str, str] = _CURVES) -> Requirement:
        """Read a requirement from text. ``curves`` has the method for each name that may take an age."""
        if isinstance(text, Requirement):
            return text
        bound, duty = split_duty(text) if isinstance(text, str) else ("", None)
        found = _FORM.fullmatch(bound)
        if found is None or (found["curve"] and found["curve"].lower() not in curves):
            raise ValueError(
                f"The requirement {text!r} is not understood. Write it like 'B10 > 8000', 'MTTF > 5 years', "
                "'R(1000) > 0.9' or 'hazard(1000) < 100 FIT', with a point as the decimal mark."
            )
        method = "b_life" if found["percent"] else "mttf" if found["mean"] else curves[found["curve"].lower()]
        *arguments, limit = (as_number(found[k]) for k in ("percent", "time", "limit") if found[k])
        unit, age_unit, shown = found["unit"], (found["time_unit"] or "").strip(), None
        if method in ("reliability", "cdf"):
            share = FRACTIONS.get(unit.lower(), 0.0)
            limit, unit, shown = (
                limit * share,
                "",
                (unit, 1 / share) if method == "cdf" and 0 < share < 1 else None,
            )
            if not 0 < limit < 1:
                raise ValueError(f"In {text!r} the limit is a probability. Write it as 0.9, 90% or 500 ppm.")
        elif unit and method == "hazard" and not as_rate(unit):
            raise ValueError(f"In {text!r} the limit is a rate, as in 1e-5 per h, 100 FIT or 2% per 1000 h.")
        elif unit and method != "hazard" and (method == "mcf" or as_rate(unit) or unit.lower() in FRACTIONS):
            raise ValueError(f"In {text!r} the limit cannot be in {unit}.")
        if method == "b_life" and not 0 < arguments[0] < 100:
            raise ValueError(f"In {text!r} the B-life needs a percentage between 0 and 100, as in B10.")
        is_minimum = found["sign"][0] in ">≥"
        return cls(text.strip(), method, tuple(arguments), is_minimum, limit, age_unit, unit, duty, shown)

    @property
    def units(self) -> tuple[str, ...]:
        """The units of age that it names."""
        rate = as_rate(self.limit_unit)
        return tuple(filter(None, [self.age_unit, rate[1] if rate else self.limit_unit]))

    def in_unit(self, unit: str | None) -> Requirement:
        """Return it with its age and its limit in the unit of some data."""
        measures = {measure(each)[0] for each in self.units}
        if not unit and (len(measures) > 1 or "calendar" in measures or self.duty):
            raise ValueError(
                f"The data have no unit, so {self.text!r} cannot be converted. Read them with one, as in "
                "unit='h' or --unit h, or state the requirement in plain numbers."
            )
        if self.duty and unit and measures <= {measure(unit)[0]}:
            raise ValueError(f"The data are in {unit}, so {self.text!r} needs no duty cycle. Leave it out.")
        if not self.units:
            return self
        unit = unit or self.units[0]
        own = per(unit) if self.method == "hazard" else unit
        try:
            of_age = factor(self.age_unit, unit, self.duty) if self.age_unit else 1.0
            of_limit = factor(self.limit_unit, own, self.duty) if self.limit_unit else 1.0
        except ValueError as error:
            raise ValueError(
                f"The data are in {unit}, unlike {self.text!r}. {error} Add it after the word 'at'."
            ) from None
        if of_age == of_limit == 1:
            return self
        if self.method in ("hazard", "mtbf") and not self.limit_unit:
            raise ValueError(f"The data are in {unit}, so the limit in {self.text!r} needs its unit too.")
        arguments, limit = tuple(each * of_age for each in self.arguments), self.limit * of_limit
        figures = [f"the age is {number(arguments[0], 5)} {unit}"] if of_age != 1 else []
        figures += [f"the limit is {number(limit, 5)} {own}"] if of_limit != 1 else []
        lead = "At that duty" if self.duty else "For a unit that runs all the time"
        return replace(
            self,
            arguments=arguments,
            limit=limit,
            age_unit=unit if self.age_unit else "",
            limit_unit=own if self.limit_unit else "",
            duty=None,
            shown=(standard_unit(self.limit_unit) or self.limit_unit, 1 / of_limit)
            if of_limit != 1
            else self.shown,
            conversion=f"{lead}, {' and '.join(figures)}." if measures != {measure(unit)[0]} else "",
        )

    def estimate(self, life: Any, level: float = LEVEL) -> Estimate:
        """Estimate the quantity that is bounded, to be set against `limit`. Call `in_unit` first."""
        if self.in_unit(life.unit) is not self:
            raise ValueError(f"The data are in {life.unit}, unlike {self.text!r}. State it in {life.unit}.")
        return getattr(life, self.method)(*self.arguments, level=level)

    def as_stated(self, estimate: Estimate) -> Estimate:
        """Put what `estimate` returned in the unit in which the limit was stated."""
        if self.shown is None:
            return estimate
        return replace(estimate, draws=estimate.draws * self.shown[1], unit=self.shown[0])

    def probability(self, life: Any) -> float:
        """Return the probability that the requirement is met: no more than a test with no failures shows."""
        own = self.in_unit(life.unit)
        estimate = own.estimate(life)
        found = (estimate.probability_above if own.is_minimum else estimate.probability_below)(own.limit)
        return min([found, *map(own._shown_by, life.unfailed)])

    @property
    def as_reliability(self) -> tuple[float, float] | None:
        """The age and the least reliability there that say the same, if any do."""
        match self.method, self.is_minimum:
            case "b_life", True:
                return self.limit, 1 - self.arguments[0] / 100
            case "reliability", True:
                return self.arguments[0], self.limit
            case "cdf", False:
                return self.arguments[0], 1 - self.limit
        return None

    def _shown_by(self, test: Unfailed) -> float:
        if self.as_reliability:
            return test.confidence(*self.as_reliability)
        if self.method == "mttf" and self.is_minimum:
            return test.confidence_in_mean(self.limit)
        return float(self.method != "hazard" or self.arguments[0] <= test.data.last_time)

    def request(self, life: Any) -> str:
        """Ask for the shape if there can be no verdict without it. Otherwise return nothing."""
        for test in life.unfailed:
            if not self.in_unit(life.unit)._shown_by(test):
                end = f"{number(test.data.last_time)} {life.unit or ''}".strip()
                return (
                    f"No unit has failed, and {self.text} depends on ages beyond the test, which reaches "
                    f"{end}. A verdict needs the shape: state it from past experience, as in "
                    "priors={'shape': 2} or --prior shape=2 for a Weibull, or test for longer."
                )
        return ""
