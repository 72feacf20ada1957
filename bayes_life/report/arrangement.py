"""The order of a report, which is the same in every format: page one, the evidence, and the appendix."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayes_life.report.brief import DOUBTFUL, UNSOUND, Brief, Card, Verdict, card_table
from bayes_life.report.control import Control
from bayes_life.report.parts import Beside, Picture, Section, Table

#: The colours of a notice's text and of its ground, by its tone.
TONES = {
    "good": ("00694d", "e7f5f0"),
    "open": ("855400", "fdf4e0"),
    "bad": ("a83400", "fdece4"),
    "plain": ("596273", "f4f6f9"),
}


class Lead(str):
    """The paragraph that gives the answer."""


@dataclass(frozen=True)
class Notice:
    """A verdict, a warning or the cautions, set off in a box."""

    tone: str
    heading: str
    text: str = ""
    points: Sequence[str] = ()
    probability: str = ""


@dataclass(frozen=True)
class Cards:
    """The headline figures."""

    cards: Sequence[Card]


@dataclass(frozen=True)
class Signatures:
    """What stands under each line to sign on."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Chapter:
    """A section in its place. Its items are those of a `Section`, and the classes above."""

    anchor: str
    title: str
    items: Sequence[Any]
    starts_page: bool = False

    def for_paper(self) -> Iterator[Any]:
        """Yield the items for a page of fixed width, where cards are a table and every table fits."""
        for item in self.items:
            match item:
                case Cards():
                    yield card_table(item.cards)
                case Table() | Beside():
                    for table in item.joined() if isinstance(item, Beside) else [item]:
                        yield from table.folded()
                        yield from [f"{table.omitted:,} more rows are not shown."] if table.omitted else []
                case Notice(probability=chance) if chance:
                    yield replace(item, text=f"The probability that it is met is {chance}. {item.text}")
                case _:
                    yield item


def _alert(words: str, points: Sequence[str]) -> list[Notice]:
    first, _, rest = words.partition(". ")
    return [Notice("bad", f"{first}.", rest, points)] if points else []


def _verdict(verdict: Verdict) -> Notice:
    heading = f"{verdict.requirement}: {verdict.word}"
    return Notice(verdict.tone, heading, " ".join(verdict.sentences), probability=verdict.probability)


def _answer(brief: Brief, figure: Picture | None) -> list[Any]:
    return [
        *([brief.verdict_table] if brief.verdict_table else map(_verdict, brief.verdicts)),
        Lead(brief.sentence),
        Cards(brief.cards) if brief.cards else None,
        figure,
        *brief.tables,
        *brief.conclusions,
        Notice("plain", "Bear in mind", points=brief.cautions) if brief.cautions else None,
    ]


def arranged(control: Control, brief: Brief, sections: Sequence[Section]) -> list[Chapter]:
    """Put everything in order. Doubts and faults come before any number."""
    body = [section for section in sections if not section.in_appendix]
    pictures = (item for section in body for item in section.items if isinstance(item, Picture))
    figure, chapters = brief.figure or next(pictures, None), list[Chapter]()

    def add(anchor: str | None, title: str, items: Sequence[Any], starts_page: bool = False) -> None:
        name = anchor or re.sub("[^a-z0-9]+", "-", title.rpartition(". ")[2].lower()).strip("-")
        if not name or any(name == chapter.anchor for chapter in chapters):
            name = f"{name}_{len(chapters)}"
        if kept := [item for item in items if item and (item is not figure or name == "answer")]:
            chapters.append(Chapter(name, title, kept, starts_page))

    add("about", "", [brief.subject, control.line()])
    add("doubts", "", _alert(DOUBTFUL, brief.doubts))
    add("warning", "", _alert(UNSOUND, brief.faults))
    add("answer", "Answer", _answer(brief, figure))
    for heading, paragraphs in control.comments.items():
        add(None, heading, paragraphs)
    add("reasons", "Reasons for the stated priors", [dict(control.reasons)])
    roles = {"Prepared by": "Author", "Approved by": "Approver", "Date": ""}
    lines = [f"{words} {control.fields.get(label, '')}".strip() for words, label in roles.items()]
    add("signatures", "", [Signatures(lines)])
    if brief.verdict_table:
        add(
            None,
            "Verdicts in detail",
            [{own.requirement: " ".join(own.sentences) for own in brief.verdicts if own.sentences}],
        )
    for section in body:
        add(section.anchor, section.title, section.items)
    for place, section in enumerate(section for section in sections if section.in_appendix):
        add(section.anchor, f"Appendix {chr(ord('A') + place)}. {section.title}", section.items, not place)
    return chapters
