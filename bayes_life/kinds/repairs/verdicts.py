"""Requirements on the MTBF or on the mean repairs, and the verdicts on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import Rounding
from bayes_life.report.brief import Finding, Verdict
from bayes_life.results.result import Result

_CURVES = {"mtbf": "mtbf", "repairs": "mcf", "mcf": "mcf"}


def parse(text: str | Requirement) -> Requirement:
    """Read a requirement. An MTBF with no age has no arguments."""
    try:
        found = Requirement.parse(getattr(text, "text", text), _CURVES)
    except ValueError:
        found = None
    if found is None or found.method == "b_life":
        raise ValueError(
            f"The requirement {text!r} is not understood. Write it like 'MTBF > 500', 'MTBF(2000) > 500' or "
            "'repairs(2000) < 3', with a point as the decimal mark."
        )
    return replace(found, method="mtbf") if found.method == "mttf" else found


@dataclass(frozen=True)
class Judge:
    """Judges requirements on a result at one condition.

    Attributes
    ----------
    fit, doubting
        The result's best fit, and the default model's if the result has none.
    place
        Takes a result to its curves at the condition.
    """

    result: Result
    fit: Any
    doubting: Any
    place: Callable[[Any], RepairCurves]
    level: float
    rounding: Rounding

    def _plain(self, requirement: Requirement, result: Any) -> tuple[Verdict, float]:
        estimate = requirement.estimate(self.place(result), self.level)
        side = estimate.probability_above if requirement.is_minimum else estimate.probability_below
        chance, is_trusted = float(side(requirement.limit)), getattr(result, "best", result).diagnostics.ok
        return Verdict.of(requirement.text, chance, self.level, self.rounding, is_trusted), chance

    def verdict(self, requirement: Requirement) -> Verdict:
        """Judge a requirement. Without an age, it is for the last in the log."""
        log = self.fit.data
        requirement = replace(requirement, arguments=requirement.arguments or (log.last_time,))
        is_counted = requirement.method == "mcf" and requirement.arguments[0] <= log.last_time
        if not log.n_repairs and not is_counted and self.fit.lacks_shape:
            said = (
                "There were no repairs, so a verdict needs the shape, as in priors={'shape': 1} or -p "
                "shape=1."
            )
            return Verdict(requirement.text, Finding.NO_VERDICT, sentences=[said])
        verdict = own = self._plain(requirement, self.result)[0]
        if not log.n_repairs and verdict.outcome is Finding.NOT_MET:
            said = "There were no repairs, but the log is too short to show it."
            verdict = replace(verdict, outcome=Finding.NOT_DEMONSTRATED, sentences=[said])
        if self.fit.misleads:
            verdict = verdict.saying(unless_met="the model fits poorly")
        if self.doubting is not None:
            other = self._plain(requirement, self.doubting)[0]
            verdict = replace(verdict, flexible=f"{other.word} ({other.probability})")
            if other.outcome is not own.outcome:
                said = f"With no model named: {verdict.flexible.lower()}."
                verdict = verdict.saying(said, unless_met="only if the model is right")
        return self._beside_default_priors(verdict, requirement)

    def _beside_default_priors(self, verdict: Verdict, requirement: Requirement) -> Verdict:
        stated = self.result.stated_priors
        if not stated or verdict.outcome in (Finding.NO_VERDICT, Finding.NOT_DEMONSTRATED):
            return verdict
        if not self.fit.data.n_repairs or (without := self.result.under_default_priors) is None:
            return verdict.resting_on(stated, None, None).contradicted(self.result.contradicted_priors)
        plain, chance = self._plain(requirement, without)
        verdict = verdict.resting_on(stated, chance, plain)
        return verdict if plain.is_shown else verdict.contradicted(self.result.contradicted_priors)
