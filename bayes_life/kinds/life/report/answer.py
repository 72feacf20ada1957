"""The answer for one life: its sentence, its headline figures and its verdicts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.report.hazard import hazard_table, round_ages
from bayes_life.kinds.life.report.verdicts import Judge, StatedPriors, holds_for_any_shape
from bayes_life.kinds.life.second_opinion import Doubts
from bayes_life.kinds.life.subjects import Case, life_at, life_of
from bayes_life.messages import UNTRUSTED, Message, having, without
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import Rounding, cell, with_unit
from bayes_life.report.brief import Card, Verdict, is_extrapolated
from bayes_life.report.parts import Table
from bayes_life.results.result import Result

_NAMES = {
    "B10": "B10 life",
    "B50": "Median life",
    "mttf": "Mean life (MTTF)",
    "cured_fraction": "Fraction that never fails",
    "mean_of_failures": "Mean life of those that fail",
}
_MEANING = "The B10 life, the age by which one unit in ten has failed,"


@dataclass(frozen=True)
class Answer:
    """Everything that is said of one life. ``rivals`` and ``flexible`` are as for `Judge`."""

    case: Case
    sentence: str
    cards: list[Card]
    verdicts: list[Verdict]
    together: str
    notes: list[Message]
    hazard: Table
    rivals: Mapping[str, LifeDraws]
    flexible: LifeDraws | None


def only_bound(data: LifeData) -> str:
    """Return "lower" or "upper" if the data bound life on that side alone."""
    if data.n_failures == 0:
        return "lower"
    return "" if (data.lower > data.entry).any() or data.is_exact.any() else "upper"


def _shown(headline: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Show the figures for units that never fail in place of the MTTF, where that is mostly infinite."""
    is_cured = "cured_fraction" in headline and headline["mttf"].median == np.inf
    return {key: e for key, e in headline.items() if key in ("B10", "B50") or (key != "mttf") == is_cured}


@dataclass(frozen=True)
class Writer:
    """Puts a result's answers in words.

    Attributes
    ----------
    fits
        The fits behind the answer.
    rivals
        The families that the data cannot tell apart, if there are several.
    bound
        See `only_bound`.
    misfits
        Whether the model fails a predictive check.
    flexible
        For a single family, the flexible fit of the same data.
    keeps_doubt
        See `Judge`.
    result
        What the answers come from, for what its verdicts owe to stated priors.
    """

    rounding: Rounding
    level: float
    requirements: Sequence[Requirement]
    fits: Mapping[str, Fit]
    rivals: Mapping[str, Fit]
    bound: str
    misfits: bool
    flexible: Fit | None = None
    keeps_doubt: bool = False
    result: Result | None = None
    hazard_unit: str | None = None

    @property
    def percent(self) -> str:
        """The level, in words."""
        return f"{100 * self.level:g}%"

    @property
    def doubts(self) -> Doubts:
        """What the flexible fit doubts."""
        return Doubts.of(self.flexible, self.fits.values())

    @property
    def _leans_on_priors(self) -> bool:
        """With no failures and default priors, lower bounds are the classical ones."""
        joint_priors = (fit.posterior.problem.joint_prior for fit in self.fits.values())
        return self.bound == "upper" or (
            self.bound == "lower" and any(own.has_prior_on_time for own in joint_priors)
        )

    @property
    def lacks_shape(self) -> bool:
        """Whether no unit has failed, and nobody has stated the shape."""
        joint_priors = (fit.posterior.problem.joint_prior for fit in self.fits.values())
        is_unfailed = not any(fit.data.n_failures for fit in self.fits.values())
        return is_unfailed and any(own.has_default_shape for own in joint_priors)

    def answer(self, case: Case, times: np.ndarray | None) -> Answer:
        """Answer for one case. The hazard is tabulated at ``times``, or else at round ages."""
        if not self.bound and having(case.life.notes, "unfailed_level"):
            return replace(self, bound="lower").answer(case, times)
        life, shown = case.life, _shown(case.life.headline(self.level))
        rivals = {name: life_at(fit, case.condition) for name, fit in self.rivals.items()}
        flexible = None if self.flexible is None else life_at(self.flexible, case.condition)
        judge = Judge(
            life,
            self.rounding,
            self.level,
            rivals,
            flexible,
            self._leans_on_priors,
            self.misfits,
            self.bound == "lower",
            self.keeps_doubt,
            self._stated(case),
            self.doubts,
        )
        cards = [self._card(key, estimate, life) for key, estimate in shown.items()]
        sentence = self._of_b10(shown["B10"], judge)
        if self.lacks_shape:
            sentence, survival = self._of_survival(case, judge)
            cards.insert(0, survival)
        return Answer(
            case,
            sentence,
            cards,
            [judge.verdict(requirement) for requirement in self.requirements],
            self._together(life),
            self._notes(life, shown),
            hazard_table(
                case,
                round_ages(case) if times is None else times,
                self.level,
                self.rounding,
                self.bound,
                self.hazard_unit,
            ),
            rivals,
            flexible,
        )

    def _stated(self, case: Case) -> StatedPriors | None:
        if self.result is None or not self.requirements:
            return None
        return StatedPriors.of(self.result, lambda other: life_at(life_of(other), case.condition))

    def _notes(self, life: LifeDraws, shown: Mapping[str, Estimate]) -> list[Message]:
        notes = [*life.notes, *(note for estimate in shown.values() for note in estimate.notes)]
        marked = ("extrapolation", "infinite_draws", "infinite", UNTRUSTED.code)
        return without(notes, *marked, *(["unbounded_mean"] if self.bound else []))

    def _of_survival(self, case: Case, judge: Judge) -> tuple[str, Card]:
        age = next((test.tested_age for test in case.life.unfailed), (case.data or case.life).last_time)
        least = judge.one_sided(case.life.reliability(age, self.level), is_lower=True, is_fraction=True)
        at, bound = with_unit(cell(age, 6), case.life.unit), f"at least {least}"
        return (
            f"No unit has failed. With {self.percent} probability the reliability at {at} is {bound}.",
            Card(f"Reliability at {at}", bound, "", f"{self.percent} lower bound"),
        )

    def ratio(self, first: Case, second: Case) -> str:
        """Say how the B10 life at a second condition compares with that at a first."""
        before, after = (case.life.b_life(10).draws for case in (first, second))
        is_unfailed = any(case.data is not None and not case.data.n_failures for case in (first, second))
        if self.bound or is_unfailed or not np.isfinite([before, after]).all() or not before.all():
            return ""
        ratio = Estimate(after / before, self.level)
        chance = self.rounding.percent(ratio.probability_above(1))
        return (
            f"The B10 life for {second.label} is {self.rounding.with_interval(ratio)} times that for "
            f"{first.label}, and is the longer with probability {chance}."
        )

    def _of_b10(self, b10: Estimate, judge: Judge) -> str:
        if self.bound:
            cause = "No unit has failed" if self.bound == "lower" else "Every unit was found failed"
            side = "at least" if self.bound == "lower" else "at most"
            priors = ", and that depends on the priors" if self._leans_on_priors else ""
            return (
                f"{cause}, so the data give life only one bound{priors}. {_MEANING} is {side} "
                f"{judge.one_sided(b10, self.bound == 'lower')}, with {self.percent} probability."
            )
        if b10.quantile(1 - self.level) == np.inf:
            return f"With {self.percent} probability, fewer than one unit in ten ever fails."
        median = with_unit(self.rounding.quantile(b10, 0.5)[0], b10.unit)
        middle = "is probably never reached" if b10.median == np.inf else f"is about {median}"
        least = judge.one_sided(b10, is_lower=True)
        return f"{_MEANING} {middle}. With {self.percent} probability it is at least {least}."

    def _card(self, key: str, estimate: Estimate, life: LifeDraws) -> Card:
        name, is_fraction = _NAMES.get(key, estimate.name), key == "cured_fraction"
        if is_fraction:
            return Card.of(name, estimate, self.rounding, is_fraction)
        is_lower = self.bound != "upper"
        limit = self.rounding.quantile(estimate, 1 - self.level if is_lower else self.level)[0]
        if not self.bound and having(estimate.notes, "unbounded_mean"):
            span = f"{self.rounding.summary(estimate)[0][1]} to unknown"
            return replace(Card.of(name, estimate, self.rounding), span=span, least=limit)
        if not self.bound:
            return replace(Card.of(name, estimate, self.rounding), least="" if limit == "infinite" else limit)
        # It is the bound that is shown, wherever the rest of the posterior lies.
        beyond = is_extrapolated(estimate) and estimate.quantile(1 - self.level) > self._last_time
        if self.lacks_shape:
            if not (age := self._outlived(key, life)):
                return Card(name, "unknown", "", "without the shape")
            limit, beyond = cell(age, 6), False
        value = f"{'at least' if is_lower else 'at most'} {limit}"
        return Card(
            name, value, estimate.unit or "", f"{self.percent} {self.bound} bound", is_extrapolated=beyond
        )

    def _outlived(self, key: str, life: LifeDraws) -> float:
        """Return the tested age if a B-life lies beyond it whatever the shape, and otherwise zero."""
        if key not in ("B10", "B50") or not life.unfailed:
            return 0.0
        age = life.unfailed[0].tested_age
        return age * holds_for_any_shape(life, age, 1 - int(key[1:]) / 100, self.level)

    @property
    def _last_time(self) -> float:
        return max(fit.last_time for fit in self.fits.values())

    def _together(self, life: LifeDraws) -> str:
        if len(self.requirements) < 2 or any(r.request(life) for r in self.requirements):
            return ""
        met = [
            (np.greater if r.is_minimum else np.less)(r.estimate(life).draws, r.limit)
            for r in self.requirements
        ]
        chance = min(float(np.all(met, axis=0).mean()), *(r.probability(life) for r in self.requirements))
        return f"The probability that all these are met together is {self.rounding.percent(chance)}."

    def cells(self, life: LifeDraws, keys: Sequence[str] = ("B10", "B50", "mttf")) -> list[str]:
        """Write some headline figures of a life, and the probability of each requirement, for a table."""
        figures = (
            life.mttf(self.level) if key == "mttf" else life.b_life(int(key[1:]), self.level) for key in keys
        )
        chances = [
            "" if r.request(life) else self.rounding.percent(r.probability(life)) for r in self.requirements
        ]
        return [
            *(self._card(key, estimate, life).cell for key, estimate in zip(keys, figures, strict=True)),
            *chances,
        ]

    def header(self, unit: str | None, keys: Sequence[str] = ("B10", "B50", "mttf")) -> list[str]:
        """Name the columns of `cells`."""
        names = [Card(_NAMES[key], "", unit or "").label for key in keys]
        return [*names, *(f"P({requirement.text})" for requirement in self.requirements)]

    @property
    def legend(self) -> str:
        """What the figures in a table are."""
        return f"{self.percent} one-sided bounds" if self.bound else f"medians and {self.percent} intervals"

    def side_by_side(self, first: str, lives: Mapping[str, LifeDraws], caption: str) -> Table:
        """Tabulate the headline figures of several lives."""
        rows = [[name, *self.cells(life)] for name, life in lives.items()]
        return starred(
            [first, *self.header(next(iter(lives.values())).unit)], rows, f"{caption}: {self.legend}."
        )


def starred(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> Table:
    """Return a table of `Card.cell` figures, which explains its stars if it has any."""
    has_star = any(text.endswith("*") for row in rows for text in row[1:])
    return Table(header, rows, caption + (" * is extrapolated." if has_star else ""))


def overview(answers: Sequence[Answer], legend: str) -> Table:
    """Put the answers for several conditions in one table."""
    first, rows = answers[0], []
    for answer in answers:
        cards = {card.name: card.cell for card in answer.cards}
        rows.append([answer.case.label, *(cards.get(card.name, "") for card in first.cards)])
    return starred(["Condition", *(card.label for card in first.cards)], rows, f"{legend.capitalize()}.")
