"""What the lives of trials and of counts share: chiefly requirements that need not name an age."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from bayes_life.decisions.life import Life
from bayes_life.messages import Message, Severity
from bayes_life.posterior.requirement import Requirement

_WITHOUT_AGE = re.compile(r"\s*(r|reliability|f|rate)\s*(?=[<>≤≥])", re.IGNORECASE)


def parsed_requirement(text: str | Requirement) -> Requirement:
    """Read a requirement, which may have no age: ``"R > 0.95"``, ``"F < 1%"`` or ``"rate < 100 FIT"``."""
    if not isinstance(text, str) or not (found := _WITHOUT_AGE.match(text)):
        return Requirement.parse(text)
    curve = "hazard" if found[1].lower() == "rate" else found[1]
    try:
        return replace(Requirement.parse(f"{curve}(1) {text[found.end() :]}"), text=text.strip())
    except ValueError:
        raise ValueError(f"Write {text!r} like 'R > 0.95', 'F < 2%' or 'rate < 1e-4 per h'.") from None


def requirement_of(text: str | Requirement, subject: object, unit: str | None) -> Requirement:
    """Return a requirement on a life or on its data, in their unit."""
    parsed, has_ages = parsed_requirement(text).in_unit(unit), getattr(subject, "has_ages", True)
    if not _WITHOUT_AGE.match(parsed.text):
        if not has_ages and parsed.method not in ("reliability", "cdf"):
            raise ValueError(f"Trials with no ages cannot show {parsed.text!r}. Write it like 'R > 0.9'.")
        return parsed
    if parsed.method in ("hazard", "rate"):
        if not hasattr(subject, "rate") and not hasattr(subject, "exposure"):
            raise ValueError(f"Trials give no rate to set against {parsed.text!r}. Write it like 'R > 0.9'.")
        return replace(parsed, method="rate", arguments=(), limit_unit="")
    if has_ages:
        raise ValueError(
            f"The reliability depends on age, so {parsed.text!r} needs one, as in 'R(10) > 0.9'."
        )
    return replace(parsed, arguments=(None,))  # type: ignore[arg-type]


class TallyLife(Life):
    """A life that comes from a tally."""

    curves: Any = ("hazard", "reliability")

    @property
    def prior_cautions(self) -> list[Message]:
        """A caution if nothing has failed, which leaves a decision to the priors."""
        if all(fit.data.n_failures for fit in self.members.values()):
            return []
        text = "Nothing has failed, so this answer rests largely on the priors."
        return [Message("rests_on_priors", text, Severity.SERIOUS)]

    def probability(self, requirement: str | Requirement) -> float:
        """Return the probability of meeting a requirement such as ``"R > 0.9"`` or ``"rate < 1e-4"``."""
        return super().probability(requirement_of(requirement, self, self.unit))
