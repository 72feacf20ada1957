"""A brief on one screen of a terminal, and a report's sections as plain text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from bayes_life.report.brief import DOUBTFUL, UNSOUND, Brief, Card, Verdict, card_table
from bayes_life.report.parts import Beside, Code, Heading, Item, Picture, Section, Table

WIDTH, HEIGHT = 100, 40
_NARROWEST, _LONGEST_PARAGRAPH = 12, 6
_INTERVAL = re.compile(r" \(\S+ to \S+\)")


def wrapped(text: str, first: str = "", rest: str = "") -> list[str]:
    """Break a paragraph into lines that fit, each after its indent."""
    words = " ".join(text.split())
    return textwrap.wrap(words, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def bullet(text: str) -> list[str]:
    """Return the lines of one item in a list."""
    return wrapped(text, "  - ", "    ")


def _cut(text: str, width: int) -> str:
    """Shorten a label in the middle, since labels often differ only at their ends."""
    half = (width - 3) // 2
    return text if len(text) <= width else f"{text[: width - 3 - half]}...{text[-half:]}"


def grid(table: Table, width: int | None = None) -> list[str]:
    """Return a table's header and rows.

    To fit a ``width``, labels are cut, and then the last columns lose their intervals or are left out.
    """
    cells = [[" ".join(str(text).split()) for text in row] for row in (table.header, *table.rows)]
    widths, is_numeric = [max(map(len, column)) for column in zip(*cells, strict=True)], table.is_numeric
    while width and (excess := sum(widths) + 2 * len(widths) - width) > 0:
        if widths[0] > _NARROWEST and (not is_numeric[0] or len(widths) == 1):
            widths[0] = max(widths[0] - excess, _NARROWEST)
        elif any(_INTERVAL.search(row[len(widths) - 1]) for row in cells):
            last = len(widths) - 1
            for row in cells:
                row[last] = _INTERVAL.sub("", row[last])
            widths[last] = max(len(row[last]) for row in cells)
        else:
            widths.pop()
    return [
        "".join(
            f"  {_cut(text, size):{'>' if is_right else '<'}{size}}"
            for text, size, is_right in zip(row, widths, is_numeric, strict=False)
        ).rstrip()
        for row in cells
    ]


@dataclass(frozen=True)
class _Block:
    """Some lines, and a list of which the first few items may stand for all."""

    role: str
    head: Sequence[str] = ()
    items: Sequence[Sequence[str]] = ()
    omitted: int = 0
    hidden: int = 0

    def shortened(self, least: int) -> _Block | None:
        """Return it shorter, with at least so many items, or None if that cannot be done."""
        if not least:
            return _Block(self.role) if self.lines else None
        for count in range(len(self.items) - 1, least - 1, -1):
            kept = replace(self, items=self.items[:count], hidden=self.hidden + len(self.items) - count)
            if len(kept.lines) < len(self.lines):
                return kept
        return None

    @property
    def lines(self) -> list[str]:
        count, where = self.hidden + self.omitted, ": see --details" if self.hidden else ""
        more = [f"  ... and {count:,} more{where}."] if count else []
        return [*self.head, *(line for item in self.items for line in item), *more]


def _listed(role: str, heading: str, texts: Sequence[str]) -> _Block:
    return _Block(role, wrapped(heading) if texts else [], [bullet(text) for text in texts])


def _tabled(role: str, table: Table, width: int | None) -> _Block:
    header, *rows = grid(table, width)
    return _Block(role, [*wrapped(table.caption), header], [[row] for row in rows], table.omitted)


def _verdict(verdict: Verdict) -> list[str]:
    chance = f" The probability that it is met is {verdict.probability}." if verdict.probability else ""
    text = f"Requirement {verdict.requirement}: {verdict.word.upper()}.{chance}"
    return wrapped(" ".join([text, *verdict.sentences]), rest="  ")


def _cards(cards: Sequence[Card], width: int | None) -> list[str]:
    return [line for line in grid(card_table(cards), width) if line] if cards else []


def _blocks(title: str | None, brief: Brief, width: int | None) -> list[_Block]:
    seed = "" if brief.seed is None else f" Seed {brief.seed}."
    many = brief.verdict_table
    return [
        _listed("doubts", DOUBTFUL, brief.doubts),
        _Block("subject", [*wrapped(title or "")[:2], *wrapped(brief.subject + seed)]),
        _listed("faults", f"NOT TO BE TRUSTED. {UNSOUND}", brief.faults),
        _tabled("verdicts", many, width)
        if many
        else _Block("verdicts", (), [*map(_verdict, brief.verdicts)]),
        _Block("answer", [*wrapped(brief.sentence), *_cards(brief.cards, width)]),
        *(_tabled("table", table, width) for table in brief.tables),
        _Block("conclusions", (), [wrapped(text) for text in brief.conclusions]),
        *(_tabled("extra", table, width) for table in brief.extras),
        _listed("cautions", "Bear in mind", brief.cautions),
    ]


def _clipped(lines: Sequence[str]) -> Sequence[str]:
    """Cut the middle out of a paragraph that long names have swollen. What to do is at its end."""
    half = _LONGEST_PARAGRAPH // 2
    return lines if len(lines) <= _LONGEST_PARAGRAPH else [*lines[:half], "    ...", *lines[1 - half :]]


def _joined(blocks: Iterable[Sequence[str]], gap: int = 1) -> list[str]:
    return [line for lines in blocks if lines for line in [*[""] * gap, *lines]][gap:]


#: How to shorten a brief, least loss first: the role of some blocks, and the fewest items to keep of each.
_SHORTENINGS = (
    ("extra", 5),
    ("gaps", 0),
    ("extra", 2),
    ("table", 7),
    *((role, count) for count in (5, 3) for role in ("conclusions", "table")),
    ("verdicts", 8),
    ("cautions", 5),
    ("extra", 0),
    ("cautions", 3),
    *((role, 2) for role in ("conclusions", "table", "cautions", "faults", "doubts")),
    ("verdicts", 3),
    *((role, 1) for role in ("conclusions", "table", "cautions", "faults", "doubts", "verdicts")),
)


def one_screen(brief: Brief, title: str | None = None, height: int = HEIGHT) -> str:
    """Lay a brief out in at most ``height`` lines. Whatever else is left out, doubts and faults lead."""
    blocks, gap = _blocks(title, brief, WIDTH), 1

    def lines(shown: Sequence[_Block]) -> list[str]:
        return _joined([block.lines for block in shown], gap)

    if len(lines(blocks)) > height:
        blocks = [replace(block, items=[*map(_clipped, block.items)]) for block in blocks]
    undone: list[tuple[int, _Block]] = []
    for role, least in _SHORTENINGS:
        if role == "gaps" and len(lines(blocks)) > height:
            gap = 0
        for place in reversed([i for i, block in enumerate(blocks) if block.role == role]):
            while len(lines(blocks)) > height and (shorter := blocks[place].shortened(least)):
                undone.append((place, blocks[place]))
                blocks[place] = shorter
    # The last cut may have freed room for what was cut before it.
    for place, longer in reversed(undone):
        if len(lines(restored := [*blocks[:place], longer, *blocks[place + 1 :]])) <= height:
            blocks = restored
    shown = lines(blocks)
    return "\n".join(shown if len(shown) <= height else [*shown[: height - 1], "... see --details."])


def _item(item: Item) -> list[str]:
    match item:
        case Table():
            more = [f"  ... and {item.omitted:,} more rows: see --json or --export."] if item.omitted else []
            return [*wrapped(item.caption), *grid(item), *more]
        case Beside():
            return _joined(map(_item, item.tables))
        case Picture() | None:
            return []
        case Heading():
            return wrapped(f"{item}:")
        case Code():
            return [f"  {line}" for line in item.splitlines()]
        case str():
            return wrapped(item)
        case dict():
            return [line for term, text in item.items() for line in _term(term, text)]
    return [line for text in item for line in bullet(text)]


def _term(term: str, text: str) -> list[str]:
    return (
        [f"  - {term}:", *(f"  {line}" for line in _item(text))]
        if "\n" in text
        else bullet(f"{term}: {text}")
    )


def in_full(brief: Brief, sections: Sequence[Section], title: str | None = None) -> str:
    """Lay out a whole brief and its sections, less the pictures."""
    blocks = [block.lines for block in _blocks(title, replace(brief, extras=()), None)]
    for section in sections:
        if body := _joined(map(_item, section.items)):
            blocks.append([*wrapped(section.title), "-" * min(len(section.title), WIDTH), *body])
    return "\n".join(_joined(blocks))
