"""The verdict on a requirement: the one that the command, its exit status and the report all give."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_life.kinds.life.second_opinion import Doubts
from bayes_life.kinds.life.stress.line_check import REJECTED
from bayes_life.kinds.life.subjects import is_trusted
from bayes_life.messages import having
from bayes_life.model.history import HISTORY
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import Rounding, exact, per, with_unit
from bayes_life.report.brief import Finding, Verdict, is_extrapolated
from bayes_life.results.result import Result

_FRACTIONS = ("reliability", "cdf")


def holds_for_any_shape(life: LifeDraws, age: float, reliability: float, level: float) -> bool:
    """Tell whether a test with no failures shows a reliability at an age by the binomial bound alone."""
    return all(
        test.is_own and test.confidence(max(age, test.tested_age), reliability) >= level
        for test in life.unfailed
    )


@dataclass(frozen=True)
class StatedPriors:
    """The quantities with a prior of the user's, those that the data contradict, and the life without any."""

    names: Sequence[str]
    contradicted: Sequence[str]
    without: Callable[[], LifeDraws | None]

    @classmethod
    def of(cls, result: Result, place: Callable[[Any], LifeDraws]) -> StatedPriors | None:
        """Find those of a result. ``place`` takes its like to the life that is judged."""
        if not (names := result.stated_priors):
            return None

        def without() -> LifeDraws | None:
            return None if result.under_default_priors is None else place(result.under_default_priors)

        return cls(names, result.contradicted_priors, without)


@dataclass(frozen=True)
class Judge:
    """Judges requirements on one life.

    Attributes
    ----------
    rivals
        The lives under the families that the data cannot tell apart, if there are several.
    flexible
        For a single family, the life under the flexible one.
    leans_on_priors
        Whether the data bound life on one side only, and the priors do the rest.
    misfits
        Whether the model fails a predictive check.
    is_unfailed
        Whether no failure speaks for this life, so that nothing can show it to be short.
    keeps_doubt
        Whether the life is an average whose probabilities allow for a wrong family already.
    stated
        The user's own priors, if there are any.
    doubts
        What the flexible life doubts.
    """

    life: LifeDraws
    rounding: Rounding
    level: float
    rivals: Mapping[str, LifeDraws] = field(default_factory=dict)
    flexible: LifeDraws | None = None
    leans_on_priors: bool = False
    misfits: bool = False
    is_unfailed: bool = False
    keeps_doubt: bool = False
    stated: StatedPriors | None = None
    doubts: Doubts = field(default_factory=Doubts)

    def one_sided(self, estimate: Estimate, is_lower: bool, is_fraction: bool = False) -> str:
        """Write a one-sided bound, with its unit."""
        text = self.rounding.quantile(estimate, 1 - self.level if is_lower else self.level, is_fraction)[0]
        unit = estimate.unit or ""
        return with_unit(text, per(unit.removeprefix("per ")) if unit.startswith("per ") else unit)

    def _plain(self, requirement: Requirement, life: LifeDraws) -> Verdict:
        chance = requirement.probability(life)
        verdict = Verdict.of(requirement.text, chance, self.level, self.rounding, is_trusted(life))
        if self.is_unfailed and verdict.outcome is Finding.NOT_MET:
            too_short = ["Nothing has failed, but the test was too short to show it."]
            return replace(verdict, outcome=Finding.NOT_DEMONSTRATED, sentences=too_short)
        return verdict

    def verdict(self, requirement: Requirement) -> Verdict:
        """Judge a requirement."""
        verdict = self._under_its_priors(requirement)
        if self.stated is None or verdict.outcome in (Finding.NO_VERDICT, Finding.NOT_DEMONSTRATED):
            return verdict
        life = self.stated.without()
        if life is None or requirement.request(life):
            return verdict.resting_on(self.stated.names, None, None).contradicted(self.stated.contradicted)
        # Only failures can speak against a requirement.
        chance, plain = (
            None if self.is_unfailed else requirement.probability(life),
            self._plain(requirement, life),
        )
        verdict = verdict.resting_on(self.stated.names, chance, plain)
        # A narrow prior that the data cannot move shows no strain, however far off it is.
        against = self.stated.names if plain.outcome is Finding.NOT_MET else self.stated.contradicted
        return verdict if plain.is_shown else verdict.contradicted(against)

    def _under_its_priors(self, requirement: Requirement) -> Verdict:
        if request := requirement.request(self.life):
            return Verdict(requirement.text, Finding.NO_VERDICT, sentences=[request])
        verdict, estimate = self._plain(requirement, self.life), requirement.estimate(self.life, self.level)
        where = "".join(f" at {with_unit(exact(float(age)), self.life.unit)}" for age in estimate.at.values())
        side = "at least" if requirement.is_minimum else "at most"
        is_fraction = requirement.method in _FRACTIONS and requirement.shown is None
        limit = self.one_sided(requirement.as_stated(estimate), requirement.is_minimum, is_fraction)
        beyond = ", by extrapolation" if is_extrapolated(estimate) else ""
        bound = f"{estimate.name}{where} is {side} {limit}, with {100 * self.level:g}% probability{beyond}."
        # The sentence of the answer gives this bound already.
        is_b10 = (requirement.method, requirement.arguments) == ("b_life", (10,)) and requirement.is_minimum
        said = [bound] if not is_b10 or self.life.unfailed or requirement.shown else []
        verdict = replace(verdict, sentences=[*said, *verdict.sentences]).saying(requirement.conversion)
        if having(self.life.notes, REJECTED) and verdict.outcome in (Finding.MET, Finding.BORDERLINE):
            said = ["That figure rests on a line that the data reject."]
            verdict = replace(verdict, outcome=Finding.NOT_DEMONSTRATED, sentences=said)
        if self.misfits:
            verdict = verdict.saying(unless_met="the model fits poorly")
        verdict = self._among_rivals(self._beside_flexible(verdict, requirement), requirement)
        if self.leans_on_priors and verdict.is_shown:
            given = "the history" if self.stated and HISTORY in self.stated.names else "the priors"
            return replace(verdict, outcome=Finding.RESERVED, qualifier=f"given {given}")
        claim = requirement.as_reliability
        if claim and verdict.is_shown and not holds_for_any_shape(self.life, *claim, self.level):
            return verdict.saying(
                "The count of survivors alone does not show it: state the shape, or test more units.",
                unless_met="only with the default prior on the shape",
            )
        return verdict

    def _beside_flexible(self, verdict: Verdict, requirement: Requirement) -> Verdict:
        if self.flexible is None or not is_trusted(self.life):
            return verdict
        own, other = (self._plain(requirement, life) for life in (self.life, self.flexible))
        verdict = replace(verdict, flexible=f"{other.word} ({other.probability})")
        if other.outcome is own.outcome:
            return verdict
        assumed = self.doubts.assumed("and")
        return verdict.saying(
            f"{self.doubts.subject} decides differently: {other.word.lower()} "
            f"({other.probability}). Go by that, unless {assumed} known from other evidence.",
            unless_met=f"only if {assumed} right",
        )

    def _among_rivals(self, verdict: Verdict, requirement: Requirement) -> Verdict:
        if not self.rivals or self.life.unfailed:
            return verdict
        chances = {name: requirement.probability(rival) for name, rival in self.rivals.items()}
        least, most = min(chances, key=chances.__getitem__), max(chances, key=chances.__getitem__)
        low, high = (self.rounding.percent(chances[name]) for name in (least, most))
        return verdict.saying(
            f"Every leading family gives {low}."
            if low == high
            else f"The leading families give from {low} ({least}) to {high} ({most}).",
            unless_met="not by every family" if chances[least] < self.level and not self.keeps_doubt else "",
        )
