"""From cells to numbers, under either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.reading.cells.grid import OR_MORE, is_missing, respelled
from bayes_life.reading.tables.table import Column, Table
from bayes_life.reading.vocabulary.codes import STATE_OF, State, code_of


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}
_NOT_PLAIN = {mark: re.compile(rf"[^-+0-9eE\n{mark}]") for mark in _VALID}
_ABOVE = r">=?|=>|≥|\*|over|above|at least|more than|über|plus de|más de"
_BELOW = r"<=?|=<|≤|under|below|up to|less than|unter|bis|moins de|menos de"
_DECORATED = re.compile(
    rf"(?:(?P<above>{_ABOVE})|(?P<below>{_BELOW}))? ?(?P<digits>[-+]?[\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?)"
    r"(?P<clock>(?::[0-5]\d){1,2})? ?(?P<multiplier>(?-i:[kKM])\b|mio\b)?\.? ?(?P<unit>[^\W\d]*?)\.? ?"
    r"(?:(?P<plus>[+*]|" + OR_MORE + r")|[(\[](?P<state>[^\d)\]]+)[)\]])?",
    re.IGNORECASE,
)
_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6, "mio": 10**6}
_BEYOND = {State.FAILED: 0, State.RUNNING: 1, State.FOUND_FAILED: -1}
_INFINITE = {"inf": np.inf, "+inf": np.inf, "infinity": np.inf, "∞": np.inf, "-inf": -np.inf}


@dataclass
class Numbers:
    """A column as numbers. Missing and unreadable cells are NaN, and `unreadable` tells them apart."""

    values: np.ndarray
    unreadable: np.ndarray
    # +1 for "100+", "100*" or ">100", and -1 for "<100".
    beyond: np.ndarray
    units: frozenset[str] = frozenset()
    mark: str | None = None
    # Whether some cell has a multiplier or minutes, as in "410k" and "410:30".
    abbreviated: bool = False


def parse_numbers(column: Column, table: Table, decimal: str | None) -> Numbers:
    """Read a column, taking the decimal mark from the option, the column or the rest of the table."""
    rows = len(column.cells)
    if column.cells.dtype != object:
        return Numbers(column.cells.copy(), np.zeros(rows, bool), np.zeros(rows, np.int8))
    index, cells = column.distinct
    mark = decimal or _decimal_mark(column, table)
    values, units = _plain(cells, mark or "."), set()
    unreadable, beyond = np.zeros(len(cells), bool), np.zeros(len(cells), np.int8)
    abbreviated = False
    # 12:30 is 12.5 of whichever unit comes first.
    clock_unit = "min" if re.search(r"\bmin|\bm+:s", column.name, re.IGNORECASE) else "h"
    if values is None:
        values = np.full(len(cells), np.nan)
        for place, cell in enumerate(cells):
            if is_missing(cell):
                continue
            if (parsed := _parse(cell, mark or ".", clock_unit)) is None:
                unreadable[place] = True
            else:
                values[place], beyond[place], unit, short = parsed
                units.add(unit)
                abbreviated |= short
    stated = frozenset(units - {""})
    return Numbers(values[index], unreadable[index], beyond[index], stated, mark, abbreviated)


def _plain(cells: list[Any], mark: str) -> np.ndarray | None:
    """Convert in one step where no cell needs care, which is what makes large files quick."""
    try:
        text = "\n".join(cells)
        if _NOT_PLAIN[mark].search(text) or text.count("\n") >= len(cells):
            return None
        return np.array([float(cell or "nan") for cell in text.replace(mark, ".").split("\n")])
    except (TypeError, ValueError):
        return None


def _tidy(text: str) -> str:
    if text.isascii():
        return text
    # Superscripts are left alone: folding them would turn 10³ into 103.
    folded = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    return "".join(folded).replace("−", "-")


def _parse(cell: Any, mark: str, clock_unit: str) -> tuple[float, int, str, bool] | None:
    """Return a cell's value, the side of it on which the life lies, its unit, and if it is abbreviated."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second + cell.microsecond / 1e6)
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600, 0, "h", False
    if isinstance(cell, Number) and not isinstance(cell, bool | complex):
        cell, mark = str(cell), "."
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = respelled(_tidy(cell))
    if text.casefold() in _INFINITE:
        return _INFINITE[text.casefold()], 0, "", False
    if not (match := _DECORATED.fullmatch(text)):
        return None
    suffix, state = match["unit"], match["state"]
    # A final "s" is as likely to mean suspended as seconds.
    unit = "" if not suffix else None if suffix.casefold() == "s" else standard_unit(suffix)
    if unit is None and state is None and suffix != "s":
        unit, state = "", suffix
    side = _BEYOND.get(STATE_OF.get(code_of(state), State.UNKNOWN)) if state else 0
    if unit is None or side is None or not _VALID[mark].fullmatch(match["digits"]):
        return None
    digits = re.sub(f"[{_OTHER[mark]} '’]", "", match["digits"]).replace(mark, ".")
    value, multiplier = float(digits), _MULTIPLIERS[(match["multiplier"] or "").casefold()]
    if multiplier > 1 and 0 < value < np.inf:
        value = float(Decimal(digits) * multiplier)
    if clock := match["clock"]:
        if not digits.isdigit() or multiplier > 1:
            return None
        value += sum(int(part) / 60**place for place, part in enumerate(clock.split(":")[1:], 1))
        unit = unit or ("h" if clock.count(":") == 2 else clock_unit)
    side = -1 if match["below"] else 1 if match["above"] or match["plus"] else side
    return value, side, unit, bool(clock) or multiplier > 1


def _digits(cells: Iterable[Any]) -> Iterable[str]:
    for cell in cells:
        if isinstance(cell, str) and len(cell) <= 60 and (match := _DECORATED.fullmatch(_tidy(cell))):
            yield match["digits"]


def _evidence(cells: Iterable[Any]) -> tuple[list[str], list[str]]:
    """Return the marks that the first telling cells prove, and the cells that can be read either way."""
    proven, either = [], []
    for text in _digits(cell for cell in cells if isinstance(cell, str) and not cell.isdigit()):
        if "." not in text and "," not in text:
            continue
        marks = [mark for mark, valid in _VALID.items() if valid.fullmatch(text)]
        if len(marks) == 2:
            either.append(text)
        else:
            proven += marks
        if len(proven) >= 200:
            break
    return proven, either


def _decimal_mark(column: Column, table: Table) -> str | None:
    proven, either = _evidence(column.distinct[1])
    if proven:
        return max(".,", key=proven.count)
    if not either:
        return None
    elsewhere = {
        mark
        for other in table.columns
        if other.holds_numbers and other.role != "label"
        for mark in _evidence(other.sample)[0]
    }
    if len(elsewhere) == 1:
        return elsewhere.pop()
    # Only numbers such as 1,250 are left. A program that writes decimals pads all of them or none.
    seen = {"," if "," in text else "." for text in either}
    bare = (str(cell).removesuffix(".0") for cell in column.distinct[1])
    grouped = any(text.endswith("0") for text in either) and any(
        text.isdigit() and text != "0" for text in _digits(bare)
    )
    mark = None
    if seen == {"."} and (table.separator == "," or (table.separator != ";" and not grouped)):
        mark = "."
    elif seen == {","} and table.separator == ("," if grouped else ";"):
        mark = "." if grouped else ","
    if mark:
        if (seen, table.separator) != ({"."}, ","):
            value = either[0].replace(_OTHER[mark], "").replace(",", ".")
            table.notes.append(f"{either[0]} is read as {float(value):g}. If not, set {option('decimal')}.")
        return mark
    row = next(i for i, cell in enumerate(column.cells) if either[0] in _digits([cell]))
    raise DataError(
        f"Column {column.name!r}, {table.label(row)}: {either[0]!r} can be "
        f"{re.sub('[.,]', '', either[0])} or {either[0].replace(',', '.')} with a decimal fraction. "
        f"Say which is the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}."
    )
