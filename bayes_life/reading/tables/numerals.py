"""From cells to numbers, under either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time, timedelta
from numbers import Number
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.reading.cells.grid import is_missing
from bayes_life.reading.tables.table import Column, Table


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}
_NOT_PLAIN = {mark: re.compile(rf"[^-+0-9eE\n{mark}]") for mark in _VALID}
_DECORATED = re.compile(r"([<>]?) ?([-+]?[\d.,][\d.,'’ ]*?(?:[eE][-+]?\d+)?) ?([^\W\d]*)\.? ?(\+?)")
_INFINITE = {"inf": np.inf, "+inf": np.inf, "infinity": np.inf, "∞": np.inf, "-inf": -np.inf}


@dataclass
class Numbers:
    """A column as numbers. Missing and unreadable cells are NaN, and `unreadable` tells them apart."""

    values: np.ndarray
    unreadable: np.ndarray
    # +1 for "100+" or ">100", and -1 for "<100".
    beyond: np.ndarray
    units: frozenset[str] = frozenset()
    mark: str | None = None


def parse_numbers(column: Column, table: Table, decimal: str | None) -> Numbers:
    """Read a column, taking the decimal mark from the option, the column or the rest of the table."""
    rows = len(column.cells)
    if column.cells.dtype != object:
        return Numbers(column.cells.copy(), np.zeros(rows, bool), np.zeros(rows, np.int8))
    index, cells = column.distinct
    mark = decimal or _decimal_mark(column, table)
    values, units = _plain(cells, mark or "."), set()
    unreadable, beyond = np.zeros(len(cells), bool), np.zeros(len(cells), np.int8)
    if values is None:
        values = np.full(len(cells), np.nan)
        for place, cell in enumerate(cells):
            if is_missing(cell):
                continue
            if (parsed := _parse(cell, mark or ".")) is None:
                unreadable[place] = True
            else:
                values[place], beyond[place], unit = parsed
                units.add(unit)
    return Numbers(values[index], unreadable[index], beyond[index], frozenset(units - {""}), mark)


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


def _parse(cell: Any, mark: str) -> tuple[float, int, str] | None:
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second + cell.microsecond / 1e6)
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600, 0, "h"
    if isinstance(cell, Number) and not isinstance(cell, bool | complex):
        cell, mark = str(cell), "."
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = _tidy(cell)
    if text.casefold() in _INFINITE:
        return _INFINITE[text.casefold()], 0, ""
    if not (match := _DECORATED.fullmatch(text)):
        return None
    sign, digits, suffix, plus = match.groups()
    # A final "s" is as likely to mean suspended as seconds.
    unit = "" if not suffix else None if suffix.casefold() == "s" else standard_unit(suffix)
    if unit is None or not _VALID[mark].fullmatch(digits):
        return None
    value = float(re.sub(f"[{_OTHER[mark]} '’]", "", digits).replace(mark, "."))
    return value, -1 if sign == "<" else int(bool(sign or plus)), unit


def _digits(cells: Iterable[Any]) -> Iterable[str]:
    for cell in cells:
        if isinstance(cell, str) and len(cell) <= 60 and (match := _DECORATED.fullmatch(_tidy(cell))):
            yield match[2]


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
