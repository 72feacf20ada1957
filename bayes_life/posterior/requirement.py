"""A requirement on life, such as ``B10 > 8000``."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_life.posterior.estimate import LEVEL, Estimate, number
from bayes_life.posterior.unfailed import Unfailed

_NUMBER = r"(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?(?:e[-+]?\d+)?|\.\d+(?:e[-+]?\d+)?"
_FORM = re.compile(
    rf"(?:b(?P<percent>{_NUMBER})|(?P<mean>mttf|mtbf)|(?P<curve>[a-z]+)\(\s*(?P<time>{_NUMBER})\s*(?P<time_unit>[^\W\d]*)\s*\))"
    rf"\s*(?P<sign>[<>]=?|[≤≥])\s*(?P<limit>(?!0,)(?:{_NUMBER}))\s*(?P<unit>(?![\d\s,.]).*)",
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
    units
        The units of time that the text names.
    """

    text: str
    method: str
    arguments: tuple[float, ...]
    is_minimum: bool
    limit: float
    units: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str | Requirement, curves: Mapping[str, str] = _CURVES) -> Requirement:
        """Read a requirement from text. ``curves`` has the method for each name that may take an age."""
        if isinstance(text, Requirement):
            return text
        found = _FORM.fullmatch(text.strip()) if isinstance(text, str) else None
        if found is None or (found["curve"] and found["curve"].lower() not in curves):
            raise ValueError(
                f"The requirement {text!r} is not understood. Write it like 'B10 > 8000', 'MTTF > 500', "
                "'R(1000) > 0.9' or 'hazard(1000) < 1e-5', with a point as the decimal mark."
            )
        method = "b_life" if found["percent"] else "mttf" if found["mean"] else curves[found["curve"].lower()]
        *arguments, limit = (
            float(found[k].replace(",", "")) for k in ("percent", "time", "limit") if found[k]
        )
        unit = re.sub(r"^(per\s+|/)", "", found["unit"]) if method == "hazard" else found["unit"]
        if method in ("reliability", "cdf"):
            limit, unit = (limit / 100, "") if unit == "%" else (limit, unit)
            if unit or not 0 < limit < 1:
                raise ValueError(f"In {text!r} the limit is a probability. Write it as 0.9 or 90%.")
        if method == "b_life" and not 0 < arguments[0] < 100:
            raise ValueError(f"In {text!r} the B-life needs a percentage between 0 and 100, as in B10.")
        units = tuple(filter(None, [found["time_unit"], unit]))
        return cls(text.strip(), method, tuple(arguments), found["sign"][0] in ">≥", limit, units)

    def estimate(self, life: Any, level: float = LEVEL) -> Estimate:
        """Estimate the quantity that is bounded, for a fit or any other `Life`."""
        for unit in self.units:
            if life.unit and unit.lower() != life.unit.lower():
                raise ValueError(
                    f"The requirement {self.text!r} is in {unit}, but the data are in {life.unit}. State it "
                    f"in {life.unit}."
                )
        return getattr(life, self.method)(*self.arguments, level=level)

    def probability(self, life: Any) -> float:
        """Return the probability that the requirement is met: no more than a test with no failures shows."""
        estimate = self.estimate(life)
        found = (estimate.probability_above if self.is_minimum else estimate.probability_below)(self.limit)
        return min([found, *map(self._shown_by, life.unfailed)])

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
            if not self._shown_by(test):
                end = f"{number(test.data.last_time)} {life.unit or ''}".strip()
                return (
                    f"No unit has failed, and {self.text} depends on ages beyond the test, which reaches "
                    f"{end}. A verdict needs the shape: state it from past experience, as in "
                    "priors={'shape': 2} or --prior shape=2 for a Weibull, or test for longer."
                )
        return ""
