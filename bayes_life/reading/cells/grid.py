"""Cells as a file holds them, and what a single cell looks like."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from bayes_life.data.units import UNITS
from bayes_life.reading.vocabulary.headers import role_of

MISSING = frozenset(["", "*", "-", "–", "—", ".", "na", "n/a", "nan", "nat", "null", "none", "<na>"])
COMMENT = re.compile(r'^ *"?(?:#+|//|%+)(?:$|[ =*-]|[^\W\d]+(?:[ :=]|$))', re.MULTILINE)

_NUMBER = re.compile(
    r"(?:[<>~≈]|ca\.?|approx\.?|about)?\s*[-+−]?(?:\d+(?:[.,]\d+)?|\d{1,3}(?:[.,'’\s]\d{3})+(?:[.,]\d+)?|[.,]\d+"
    r"|\d+\.)(?:e[-+]?\d+)?(?:\s*(?:\+|"
    + "|".join(word for word in UNITS if len(word) > 1 or word == "h")
    + "))?|[-+]?inf",
    re.IGNORECASE,
)
_CLOCK = r"(?:[ T]+\d{1,2}:\d\d[\d:.]*\s*(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"(?:\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|\d{{1,2}}\.?[- /]?{_MONTH}[- /,]*\d{{2,4}}"
    rf"|{_MONTH} \d{{1,2}},? \d{{4}}){_CLOCK}",
    re.IGNORECASE,
)
_BOUND = r"([-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf))"
PAIR = re.compile(rf"[\[(]\s*{_BOUND}[\s,]+{_BOUND}\s*[\])]", re.IGNORECASE)
_AMOUNT = r"((?:0|[1-9]\d*)(?:[.,' ]\d+)*(?: ?[kKM]\b)?)"
_UNIT = r"(?: ?(?:" + "|".join(UNITS) + r")\.?)?"
_BIN = re.compile(
    rf"[\[(]?{_AMOUNT}{_UNIT} ?(?:[-–—~;]|\.\.+|- ?<|to(?: under| <)?|bis|à|a|<=? ?[tx] ?<=?) ?{_AMOUNT}"
    rf"({_UNIT})[\])]?",
    re.IGNORECASE,
)
OR_MORE = r"(?:or|and|&) (?:more|over|above|up|longer|later)|und mehr|et plus|o más"
#: A time with a mark, a multiplier or minutes: 900*, ≥900, 900 (S), 410k or 410:30.
_DRESSED = re.compile(
    rf"(?:[<>≤≥]=?|=[<>]|\*|(?:over|under|above|below|up to|at least|(?:more|less) than) )? ?"
    r"\d+(?:[.,']\d+| \d{3})*"
    rf"(?::[0-5]\d){{0,2}} ?[kM]?{_UNIT} ?(?:[*+]|[(\[][^\W\d]+\.?[)\]]|[SFC]"
    rf"|{OR_MORE}|run ?out|dnf|susp\w*|cens\w*)?",
    re.IGNORECASE,
)


@dataclass
class Grid:
    """Every cell of a file or a sheet. Row i is the file's row i + 1, and an empty cell is ""."""

    cells: np.ndarray
    separator: str | None = None
    # For text, the number of fields that each row had before it was padded.
    lengths: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    # The text of the rows that were emptied as comments.
    comments: dict[int, str] = field(default_factory=dict)


class From1904(float):
    """A number in a workbook whose days count from 1904, which matters if it turns out to be a date."""


#: Stands for a formula that was never calculated. It passes for a number until its table has been found.
UNCALCULATED = 1.234567891e-300


def comment_rows(lines: list[str]) -> dict[int, str]:
    """Find the lines that are comments. A header such as "# failed,Hours" or "# time status" is none."""
    found = {i: line for i, line in enumerate(lines) if COMMENT.match(line)}
    plain = (i for i, line in enumerate(lines) if i not in found)
    first = next((i for i in plain if any(map(is_value, re.split(r'[\s,;|"]+', lines[i])))), None)
    if first is None:  # The mark then belongs to the labels of the rows.
        return {}
    above = [i for i in range(first) if lines[i].strip()]
    if above and above[-1] in found:
        text = lines[above[-1]]
        separator = next((mark for mark in "\t;|," if mark in text), None)
        names, width = text.lstrip("#/% ").split(separator), len(lines[first].split(separator))
        has_header = any(i not in found and len(lines[i].split(separator)) == width > 1 for i in above)
        are_names = all(len(name.split()) < 5 and not re.search(r"\w \d+ \w", name) for name in names)
        if len(names) == width and are_names and any(map(role_of, names)) and not has_header:
            del found[above[-1]]
    return found


def cell_text(cell: Any) -> str:
    """Write a cell as a name or a label, so that 7 and 7.0 are one."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_missing(cell: Any) -> bool:
    """Tell whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_date(cell: Any) -> bool:
    """Tell whether a cell is a date, or text that looks like one."""
    if isinstance(cell, str):
        return len(cell) < 50 and _DATE.fullmatch(cell) is not None
    return isinstance(cell, date)


def bin_ends(cell: Any) -> tuple[str, str] | None:
    """Split a range such as "100-200" into its two ends."""
    match = _BIN.fullmatch(cell) if isinstance(cell, str) and len(cell) < 50 else None
    if match is None or re.fullmatch(r"(19|20)\d\d-1[012]", cell):  # That is a month.
        return None
    return match[1], match[2] + match[3]


def respelled(text: str) -> str:
    """Write 3.4 x 10^5 as 3.4e5, 410h 30m as 410:30 h, and the open range 1000- as 1000+."""
    if match := re.fullmatch(r"(\d+) ?h(?:rs?)? ?([0-5]?\d) ?(?:m|min)?", text):
        return f"{match[1]}:{match[2]:0>2} h"
    text = re.sub(r"(?<=\d) ?[x×*·] ?10\^(?=\d)", "e", text)
    return re.sub(r"(?<=\d) ?[-–] ?(?:inf|∞)?$", "+", text)


def is_value(cell: Any) -> bool:
    """Tell whether a cell looks like a number, a date or an age, and so not like a column's name."""
    if is_plain_value(cell):
        return True
    return (
        isinstance(cell, str)
        and len(cell) < 50
        and bool(_DRESSED.fullmatch(respelled(cell)) or _NUMBER.fullmatch(respelled(cell)) or bin_ends(cell))
    )


def is_plain_value(cell: Any) -> bool:
    """Tell whether a cell is a number or a date under any name. "300K" or "12:30" may be something else."""
    if isinstance(cell, str):
        cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
        return len(cell) < 50 and bool(_NUMBER.fullmatch(cell) or is_date(cell) or PAIR.fullmatch(cell))
    kinds = int | float | np.number | Decimal | date | time | timedelta
    return isinstance(cell, kinds) and not isinstance(cell, bool)
