"""The top of the report: the estimates, and the verdict on each requirement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_life.assessment.fitted import Fitted
from bayes_life.data.life_data import LifeData
from bayes_life.output.page.hazard import hazard_table, round_ages, trend
from bayes_life.output.page.parts import Table
from bayes_life.output.rounding import Rounding, exact, per
from bayes_life.output.subjects import Case, is_trusted, life_at
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.life import BEYOND_THE_DATA, LifeDraws
from bayes_life.posterior.requirement import Requirement

_NAMES = {
    "B10": "B10 life",
    "B50": "Median life",
    "mttf": "Mean life (MTTF)",
    "cured_fraction": "Fraction that never fails",
    "mean_of_failures": "Mean life of those that fail",
}
_FRACTIONS = ("reliability", "cdf")


@dataclass(frozen=True)
class Card:
    """One headline figure."""

    name: str
    value: str
    unit: str
    detail: str
    is_extrapolated: bool

    @property
    def brief(self) -> str:
        """The figure as one cell of a table."""
        span = self.detail.partition("interval ")[2]
        return " ".join(
            filter(None, [self.value, self.unit, span and f"({span})", "†" * self.is_extrapolated])
        )


@dataclass(frozen=True)
class Verdict:
    """Whether a requirement is met. ``tone`` is good, bad or open."""

    requirement: str
    word: str
    tone: str
    probability: str
    sentences: list[str]


@dataclass(frozen=True)
class Answer:
    """Everything that the report says of one life."""

    label: str
    sentence: str
    cards: list[Card]
    verdicts: list[Verdict]
    together: str
    disagreement: str
    notes: list[str]
    hazard: Table
    trend: str
    families: Table | None


def only_bound(data: LifeData) -> str:
    """Return "lower" or "upper" if the data bound life on that side alone, and the prior does the rest."""
    if data.n_failures == 0:
        return "lower"
    return "" if (data.lower > data.entry).any() or data.is_exact.any() else "upper"


def _is_extrapolated(estimate: Estimate) -> bool:
    return any(BEYOND_THE_DATA in note for note in estimate.notes)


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
    """

    rounding: Rounding
    level: float
    requirements: Sequence[Requirement]
    fits: Mapping[str, Fitted]
    rivals: Mapping[str, Fitted]
    bound: str
    misfits: bool

    @property
    def percent(self) -> str:
        """The level, in words."""
        return f"{100 * self.level:g}%"

    def answer(self, case: Case, times: np.ndarray | None) -> Answer:
        """Answer for one case. The hazard is tabulated at ``times``, or else at round ages."""
        life = case.life
        rivals = {name: life_at(fit, case.condition) for name, fit in self.rivals.items()}
        headline = life.headline(self.level)
        ages = round_ages(case) if times is None else times
        return Answer(
            case.label,
            self._sentence(headline["B10"]),
            [
                self._card(key, estimate)
                for key, estimate in headline.items()
                if self._is_shown(key, headline)
            ],
            [self._verdict(requirement, life, rivals) for requirement in self.requirements],
            self._together(life),
            self._disagreement(rivals),
            self._notes(life, headline),
            hazard_table(case, ages, self.level, self.rounding, self.bound),
            "" if self.bound else trend(case, list(rivals.values()), self.fits.values(), self.rounding),
            self._families(rivals) if rivals else None,
        )

    @staticmethod
    def _is_shown(key: str, headline: Mapping[str, Estimate]) -> bool:
        """Show the figures for units that never fail in place of the MTTF, where that is mostly infinite."""
        is_cured = "cured_fraction" in headline and headline["mttf"].median == np.inf
        return key in ("B10", "B50") or (key != "mttf") == is_cured

    def _notes(self, life: LifeDraws, headline: Mapping[str, Estimate]) -> list[str]:
        # Infinite draws matter where they reach into an interval that is shown.
        shown = [e for key, e in headline.items() if self._is_shown(key, headline) and not self.bound]
        notes = [note for e in shown if e.lower < e.upper == np.inf for note in e.notes]
        return [note for note in dict.fromkeys([*life.notes, *notes]) if BEYOND_THE_DATA not in note]

    def _one_sided(self, estimate: Estimate, is_lower: bool, is_fraction: bool = False) -> str:
        text = self.rounding.quantile(estimate, 1 - self.level if is_lower else self.level, is_fraction)[0]
        unit = estimate.unit or ""
        return _with_unit(
            text, per(unit.removeprefix("per ")) if estimate.name == "Hazard" and unit else unit
        )

    def _sentence(self, b10: Estimate) -> str:
        meaning = "The B10 life, the age by which one unit in ten has failed,"
        if self.bound:
            cause = "No unit has failed" if self.bound == "lower" else "Every unit was found failed"
            side = "at least" if self.bound == "lower" else "at most"
            limit = self._one_sided(b10, self.bound == "lower")
            return (
                f"{cause}, so the data give life only one bound, and that depends on the priors. "
                f"{meaning} is {side} {limit}, with {self.percent} probability."
            )
        if b10.quantile(1 - self.level) == np.inf:
            return f"With {self.percent} probability, fewer than one unit in ten ever fails."
        median = _with_unit(self.rounding.quantile(b10, 0.5)[0], b10.unit)
        middle = "is probably never reached" if b10.median == np.inf else f"is about {median}"
        least = self._one_sided(b10, is_lower=True)
        return f"{meaning} {middle}. With {self.percent} probability it is at least {least}."

    def _card(self, key: str, estimate: Estimate) -> Card:
        name, beyond = _NAMES.get(key, estimate.name), _is_extrapolated(estimate)
        if self.bound and key != "cured_fraction":
            is_lower = self.bound == "lower"
            value = self.rounding.quantile(estimate, 1 - self.level if is_lower else self.level)[0]
            detail = f"{self.percent} {self.bound} bound"
            return Card(name, f"{'≥' if is_lower else '≤'} {value}", estimate.unit or "", detail, beyond)
        median, lower, upper = self.rounding.summary(estimate, key == "cured_fraction")[0]
        unit = estimate.unit if estimate.unit and np.isfinite(estimate.median) else ""
        detail = (
            "in nearly every draw"
            if estimate.lower == np.inf
            else f"{self.percent} interval {lower} to {upper}"
        )
        return Card(name, median, unit, detail, beyond)

    def _verdict(self, requirement: Requirement, life: LifeDraws, rivals: Mapping[str, LifeDraws]) -> Verdict:
        chance, estimate = requirement.probability(life), requirement.estimate(life, self.level)
        is_fraction, needed = requirement.method in _FRACTIONS, self.level
        if not is_trusted(life):
            word, tone = "No verdict", "bad"
        elif abs(chance - needed) < 2 * self.rounding.share_error(needed):
            word, tone = "Borderline", "open"
        elif chance >= needed:
            word, tone = "Met", "good"
        else:
            word, tone = ("Not met", "bad") if chance <= 1 - needed else ("Not demonstrated", "open")
        where = "".join(f" at {_with_unit(exact(float(age)), life.unit)}" for age in estimate.at.values())
        side = "at least" if requirement.is_minimum else "at most"
        limit = self._one_sided(estimate, requirement.is_minimum, is_fraction)
        sentences = [f"{estimate.name}{where} is {side} {limit}, with {self.percent} probability."]
        if word == "Borderline":
            sentences.append(f"The probability is within sampling noise of the {100 * needed:g}% needed.")
        if rivals:
            chances = {name: requirement.probability(rival) for name, rival in rivals.items()}
            least, most = min(chances, key=chances.__getitem__), max(chances, key=chances.__getitem__)
            low, high = (self.rounding.percent(chances[name]) for name in (least, most))
            sentences.append(
                f"Every leading family gives {low}."
                if low == high
                else f"The leading families give from {low} ({least}) to {high} ({most})."
            )
            if word == "Met" and chances[least] < needed:
                word, tone = "Met, but not by every family", "open"
        if self.bound:
            sentences.append("The data bound life on one side only, so this probability leans on the priors.")
            if word == "Met":
                word, tone = "Met, given the priors", "open"
        if self.misfits:
            sentences.append("The model misses a feature of the data, so this probability may mislead.")
            if word.startswith("Met"):
                word, tone = "Met, but the model fits poorly", "open"
        if _is_extrapolated(estimate):
            sentences.append("This is an extrapolation beyond the ages in the data.")
        return Verdict(requirement.text, word, tone, self.rounding.percent(chance), sentences)

    def _together(self, life: LifeDraws) -> str:
        if len(self.requirements) < 2:
            return ""
        met = [
            (np.greater if r.is_minimum else np.less)(r.estimate(life).draws, r.limit)
            for r in self.requirements
        ]
        chance = self.rounding.percent(float(np.all(met, axis=0).mean()))
        return f"The probability that all these requirements are met together is {chance}."

    def _disagreement(self, rivals: Mapping[str, LifeDraws]) -> str:
        if not rivals:
            return ""
        b10 = {name: life.b_life(10, self.level) for name, life in rivals.items()}
        spans = []
        for probability in (0.5, 1 - self.level):
            ordered = sorted(b10, key=lambda name: b10[name].quantile(probability))
            ends = [
                f"{_with_unit(self.rounding.quantile(b10[name], probability)[0], b10[name].unit)} ({name})"
                for name in (ordered[0], ordered[-1])
            ]
            spans.append(" to ".join(ends))
        who = listed(rivals) if len(rivals) < 4 else f"the {len(rivals)} leading families"
        medians = f"B10 life runs from {spans[0]}, and its" if not self.bound else "B10 life's"
        return (
            f"The data cannot tell {who} apart. Among them the {medians} {self.percent} lower bound "
            f"{'runs ' * bool(self.bound)}from {spans[1]}."
        )

    def _families(self, rivals: Mapping[str, LifeDraws]) -> Table:
        rows = []
        for name, life in rivals.items():
            figures = life.b_life(10, self.level), life.b_life(50, self.level), life.mttf(self.level)
            chances = [self.rounding.percent(r.probability(life)) for r in self.requirements]
            rows.append([name, *(self.rounding.with_interval(estimate) for estimate in figures), *chances])
        unit = f" ({life.unit})" if life.unit else ""
        header = ["Family", *(f"{name}{unit}" for name in ("B10 life", "Median life", "MTTF"))]
        return Table([*header, *(f"P({r.text})" for r in self.requirements)], rows)


def overview(answers: Sequence[Answer]) -> Table:
    """Put the answers for many conditions in one table."""
    first, rows = answers[0], []
    for answer in answers:
        cards = {card.name: card for card in answer.cards}
        figures = [cards[card.name].brief if card.name in cards else "" for card in first.cards]
        rows.append([answer.label, *figures, *(f"{v.word} ({v.probability})" for v in answer.verdicts)])
    return Table(
        ["Condition", *(card.name for card in first.cards), *(v.requirement for v in first.verdicts)], rows
    )


def _with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit and text != "infinite" else text
