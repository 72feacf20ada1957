"""Cells as a file holds them, and what a single cell looks like."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import Any

import numpy as np

from bayes_life.data.units import UNITS

MISSING = frozenset(["", "*", "-", "–", "—", ".", "na", "n/a", "nan", "nat", "null", "none", "<na>"])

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


@dataclass
class Grid:
    """Every cell of a file or a sheet. Row i is the file's row i + 1, and an empty cell is ""."""

    cells: np.ndarray
    separator: str | None = None
    # For text, the number of fields that each row had before it was padded.
    lengths: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)


def is_missing(cell: Any) -> bool:
    """Tell whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_date(cell: Any) -> bool:
    """Tell whether a cell is a date, or text that looks like one."""
    if isinstance(cell, str):
        return len(cell) < 50 and _DATE.fullmatch(cell) is not None
    return isinstance(cell, date)


def is_value(cell: Any) -> bool:
    """Tell whether a cell looks like a number or a date, and so not like a column's name."""
    if isinstance(cell, str):
        cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
        return len(cell) < 50 and bool(_NUMBER.fullmatch(cell) or is_date(cell) or PAIR.fullmatch(cell))
    return isinstance(cell, int | float | np.number | date | time | timedelta) and not isinstance(cell, bool)
