"""What a reader must know of a result. The screen and the top of the report both show it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

import numpy as np

from bayes_life.messages import Message, as_messages, having, ranked
from bayes_life.model.history import HISTORY
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.rounding import Rounding, headed
from bayes_life.report.parts import Picture, Table

UNSOUND = "Do not rely on these numbers. The sampler's draws cannot be trusted to represent the posterior."
DOUBTFUL = "Check how the data were read. If this is wrong, so is every figure below."
_MOST_VERDICTS = 3


def is_extrapolated(estimate: Estimate) -> bool:
    """Tell whether an estimate lies beyond the data."""
    return bool(having(estimate.notes, "extrapolation"))


@dataclass(frozen=True)
class Card:
    """One headline figure.

    ``span`` is the ends of an interval, ``least`` a lower bound, and ``detail`` says what kind they are.
    """

    name: str
    value: str
    unit: str = ""
    detail: str = ""
    span: str = ""
    least: str = ""
    is_extrapolated: bool = False

    @classmethod
    def of(cls, name: str, estimate: Estimate, rounding: Rounding, is_fraction: bool = False) -> Card:
        """Return the median and the interval of an estimate of one number."""
        median, lower, upper = rounding.summary(estimate, is_fraction)[0]
        unit = estimate.unit or ""
        span = "" if estimate.lower == np.inf else f"{lower} to {upper}"
        detail = f"{100 * estimate.level:g}% interval" if span else "in nearly every draw"
        return cls(name, median, unit, detail, span, is_extrapolated=is_extrapolated(estimate))

    @property
    def label(self) -> str:
        """Its name in a table: the short form in brackets, if there is one, and the unit."""
        short = self.name.partition(" (")[2].removesuffix(")")
        return headed(short if short.isupper() else self.name, self.unit)

    @property
    def cell(self) -> str:
        """The figure as one cell of a table, where a star marks an extrapolation."""
        return headed(self.value, self.span) + ("*" if self.is_extrapolated else "")


def card_table(cards: Sequence[Card]) -> Table:
    """Return headline figures as rows, under a header if their intervals are of one kind."""
    marked = [(card, "extrapolated" if card.is_extrapolated else "") for card in cards]
    if len(kinds := {card.detail for card in cards if card.span}) != 1:
        return Table(
            [""] * 4, [[c.label, c.value, f"{c.detail} {c.span}".strip(), mark] for c, mark in marked]
        )
    kind = kinds.pop()
    header = [
        "",
        "median",
        kind,
        f"{kind.split()[0]} lower bound" if any(card.least for card in cards) else "",
        "",
    ]
    return Table(header, [[c.label, c.value, c.span, c.least, mark] for c, mark in marked])


class Finding(Enum):
    """What can be said of a requirement: in words, and whether that is good, bad or open."""

    MET = "Met", "good"
    #: Met, but with a reservation that must be cleared before anyone signs.
    RESERVED = "Met", "open"
    BORDERLINE = "Borderline", "open"
    NOT_DEMONSTRATED = "Not demonstrated", "open"
    NOT_MET = "Not met", "bad"
    NO_VERDICT = "No verdict", "open"


def _named(priors: Sequence[str], noun: str) -> str:
    """Name some stated priors, of which the history may be one."""
    named, others = ["the history"] if HISTORY in priors else [], [name for name in priors if name != HISTORY]
    if others:
        named.append(f"the {noun}{'s' if others[1:] else ''} on {listed(others)}")
    return " and ".join(named)


@dataclass(frozen=True)
class Verdict:
    """Whether a requirement is met.

    Attributes
    ----------
    probability
        That it is met, as text. It may be empty.
    qualifier
        What the outcome rests on, as in ``"given the stated priors"``.
    flexible
        The verdict of the model that allows for doubt, beside a named one's.
    """

    requirement: str
    outcome: Finding
    probability: str = ""
    sentences: Sequence[str] = ()
    qualifier: str = ""
    flexible: str = ""

    @classmethod
    def of(
        cls, requirement: str, chance: float, needed: float, rounding: Rounding, is_trusted: bool = True
    ) -> Verdict:
        """Judge a requirement that is met with probability ``chance``, where ``needed`` would show it."""
        verdict = partial(cls, requirement, probability=rounding.percent(chance))
        if not is_trusted:
            return verdict(Finding.NO_VERDICT)
        if abs(chance - needed) < 2 * rounding.share_error(needed):
            said = f"That is within sampling noise of the {100 * needed:g}% needed: raise draws to settle it."
            return verdict(Finding.BORDERLINE, sentences=[said])
        if max(chance, 1 - chance) >= needed:
            return verdict(Finding.MET if chance >= needed else Finding.NOT_MET)
        said = f"Showing it takes {100 * needed:g}%: test more units, or for longer."
        return verdict(Finding.NOT_DEMONSTRATED, sentences=[said])

    def saying(self, *sentences: str, unless_met: str = "") -> Verdict:
        """Add sentences. With ``unless_met``, a plain "Met" becomes "Met, but" and those words."""
        said = replace(self, sentences=[*self.sentences, *filter(None, sentences)])
        if unless_met and self.is_shown:
            return replace(said, outcome=Finding.RESERVED, qualifier=f"but {unless_met}")
        return said

    def resting_on(self, priors: Sequence[str], chance: float | None, without: Verdict | None) -> Verdict:
        """Say so if some stated priors decide the verdict.

        Parameters
        ----------
        priors
            The quantities that have them.
        chance, without
            The probability and the verdict under the default priors, if the data then give any.
        """
        decided = (Finding.MET, Finding.RESERVED, Finding.NOT_MET)
        plain = Finding.MET if self.outcome is Finding.RESERVED else self.outcome
        if self.outcome not in decided or (without and without.outcome is plain):
            return self
        named, short = (
            _named(priors, "stated prior"),
            "the history" if HISTORY in priors else "the stated priors",
        )
        figure = f"the probability is {without.probability}" if without else "these data give no verdict"
        said = self.saying(f"Without {named}, {figure}.")
        if self.is_shown and chance is not None and chance < 0.5:
            return said.saying(unless_met=f"only by {short}")
        return replace(said, qualifier=self.qualifier or f"given {short}")

    def contradicted(self, priors: Sequence[str]) -> Verdict:
        """Take back a requirement that is met under priors that the data contradict."""
        if not priors or self.outcome not in (Finding.MET, Finding.RESERVED):
            return self
        said = self.saying(f"The data contradict {_named(priors, 'prior')}, so it demonstrates nothing.")
        return replace(said, outcome=Finding.NOT_DEMONSTRATED, qualifier="")

    @property
    def word(self) -> str:
        """The outcome in words, with what it rests on."""
        return ", ".join(filter(None, [self.outcome.value[0], self.qualifier]))

    @property
    def tone(self) -> str:
        """Whether the outcome is ``"good"``, ``"bad"`` or ``"open"``."""
        return self.outcome.value[1]

    @property
    def is_shown(self) -> bool:
        """Whether the requirement is met without reservation."""
        return self.outcome is Finding.MET


@dataclass(frozen=True, kw_only=True)
class Brief:
    """The answer, and what to bear in mind about it.

    Attributes
    ----------
    subject
        What was fitted to what, in a line.
    sentence
        The answer in a sentence or two.
    verdicts, cards
        The judgement of each requirement, and the headline figures.
    claims
        Further verdicts, which the sentence or the tables give in their own words.
    figure
        The figure of page one, with the requirements marked. By default, the first in the sections.
    tables
        Tables that are part of the answer.
    conclusions
        Further paragraphs of the answer, such as each decision's.
    extras
        Short tables for the screen, most useful first, where there is room. The report has them in sections.
    doubts
        The data's doubts about how they were read.
    faults
        Why the draws cannot be trusted. The result is `ok` if there is none.
    cautions
        Each with what to do about it. They are put in order, the most serious first.
    seed
        The seed that repeats the result.
    """

    subject: str
    sentence: str = ""
    verdicts: Sequence[Verdict] = ()
    claims: Sequence[Verdict] = ()
    cards: Sequence[Card] = ()
    figure: Picture | None = None
    tables: Sequence[Table] = ()
    conclusions: Sequence[str] = ()
    extras: Sequence[Table] = ()
    doubts: Sequence[str] = ()
    faults: Sequence[str] = ()
    cautions: Sequence[str] = ()
    seed: int | None = None

    def __post_init__(self) -> None:
        # A fit's messages repeat its doubts and faults, and may be given whole as the cautions.
        said = {*self.doubts, *self.faults}
        cautions = as_messages((text for text in self.cautions if text not in said), "caution")
        object.__setattr__(self, "cautions", ranked(cautions))

    @property
    def messages(self) -> tuple[Message, ...]:
        """The cautions, with their codes."""
        return as_messages(self.cautions, "caution")

    @property
    def ok(self) -> bool:
        """Whether the draws can be trusted."""
        return not self.faults

    @property
    def passes(self) -> bool:
        """Whether the reading is sure, the result is `ok`, and every requirement is shown."""
        return (
            self.ok
            and not self.doubts
            and all(verdict.is_shown for verdict in (*self.verdicts, *self.claims))
        )

    @property
    def verdict_table(self) -> Table | None:
        """The verdicts as a table, if they are too many for a paragraph each. Those not shown lead."""
        if len(self.verdicts) <= _MOST_VERDICTS:
            return None
        verdicts = sorted(self.verdicts, key=lambda verdict: verdict.is_shown)
        header = ["Requirement", "Verdict", "Probability", "With no family assumed"]
        header = header if any(verdict.flexible for verdict in verdicts) else header[:-1]
        rows = [[v.requirement, v.word, v.probability, v.flexible][: len(header)] for v in verdicts]
        shown = sum(verdict.is_shown for verdict in verdicts)
        return Table(header, rows, f"Requirements shown to be met: {shown} of {len(verdicts)}.")
