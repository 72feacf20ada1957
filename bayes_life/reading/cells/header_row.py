"""Finding the row that names the columns, among titles and export details."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from bayes_life.data.units import standard_unit
from bayes_life.reading.cells.grid import is_date, is_missing, is_plain_value, is_value
from bayes_life.reading.options import FileOptions
from bayes_life.reading.vocabulary.codes import STATE_OF, code_of
from bayes_life.reading.vocabulary.headers import date_role_of, role_of
from bayes_life.reading.vocabulary.periods import named_period

AGE_ROLES = frozenset(
    ["time", "x", "failures", "suspensions", "failure times", "suspension times", "lower", "upper", "end"]
)

Row = Sequence[Any]


@dataclass(frozen=True)
class Header:
    """The positions of the row of names, of a row of units below it, and of the first row of data."""

    names: int | None
    units: int | None
    data: int


def find_header(rows: Sequence[Row], options: FileOptions, wide: bool = False) -> Header:
    """Find the header among the first rows of a file. A file of bare numbers has none.

    With `wide`, the caller expects columns that are named by ages or dates.
    """
    if (top := _wide_header(rows, wide)) is not None:
        return Header(top, None, top + 1)
    wanted = {str(name).strip().casefold() for name in options.columns.values()}

    def is_known(cell: Any) -> bool:
        if not isinstance(cell, str) or not cell or is_value(cell):
            return False
        return cell.casefold() in wanted or bool(role_of(cell) or date_role_of(cell))

    def is_data(row: Row) -> bool:
        values = sum(map(is_value, row))
        # A column may be named by a number, such as a year.
        return values > 0 and sum(is_known(c) and code_of(c) not in STATE_OF for c in row) <= values

    def merit(i: int) -> tuple[int, int]:
        return sum(map(is_known, rows[i])), _width(rows[i])

    # A block is a run of rows of text with the run of data below it.
    blocks: list[tuple[list[int], list[int]]] = []
    for i, row in enumerate(rows):
        if not _width(row):
            continue
        data = is_data(row)
        if not blocks or (not data and blocks[-1][1]):
            blocks.append(([], []))
        blocks[-1][data].append(i)
    if not blocks:
        return Header(None, None, 0)

    found: list[tuple[int, int | None, list[int]]] = []
    for text, body in blocks:
        if not text or (not body and len(blocks) > 1):
            continue
        if len(text) > 1 and all(_width(rows[i]) == 1 for i in text[-2:] + body[:1]):
            # Above a single column, a long line is a title, even if it mentions hours.
            upper = str(next(cell for cell in rows[text[-2]] if cell != ""))
            text = text[-2:] if len(re.sub(r"[(\[].*", "", upper).split()) < 3 else text[-1:]
        is_detail = any(re.search(r": \S", str(cell)) for cell in rows[text[-1]])
        if is_detail and max(_width(rows[i]) for i in text) == 1:
            continue  # "Exported: 1 May" is no header, and neither is what stands above it.
        units = None
        if len(text) > 1 and _holds_units(rows[text[-1]], rows[text[-2]]):
            *text, units = text
        eligible = [i for i in text if merit(i)[0] or not any(map(_is_entry, rows[i]))]
        # A title has one cell, and may well mention hours or failures.
        broad = [i for i in eligible if _width(rows[i]) > 1 and body and _width(rows[body[0]]) > 1]
        if eligible:
            found.append((max(broad or eligible, key=lambda i: (*merit(i), i)), units, body))

    first_data = next((body[0] for _, body in blocks if body), 0)
    while first_data and any(map(_is_entry, rows[first_data - 1])):
        first_data -= 1
    if not found:
        return Header(None, None, first_data)
    # Of two tables the first is taken: the second then gives an error, where the first would be lost.
    names, units, body = next(
        (one for one in found if _has_ages(rows[one[0]], [rows[i] for i in one[2]], wanted)),
        max(found, key=lambda one: (*merit(one[0]), len(one[2]))),
    )
    if body:
        below = rows[body[0]]
        is_title = _width(rows[names]) == 1 and _width(below) > 1 and not _width(rows[names][1:])
        above = [rows[i] for _, data in blocks for i in data if i < names]
        if not merit(names)[0] and any(_shape(row) == _shape(below) for row in above):
            return Header(None, None, first_data)
        if is_title and all(_width(rows[i]) > 1 for i in body):
            return Header(None, None, body[0])
    return Header(names, units, (names if units is None else units) + 1)


def _wide_header(rows: Sequence[Row], expected: bool) -> int | None:
    """Find a header such as "Month, Shipped, 1, 2, 3", which has more values than names."""
    filled = [i for i, row in enumerate(rows) if _width(row) > 1][:12]
    for place, i in enumerate(filled[:-1]):
        row, below = rows[i], [rows[j] for j in filled[place + 1 : place + 4]]
        steps = [at for at, cell in enumerate(row) if is_value(cell) or (cell and named_period(cell))]
        if not steps:
            if any(role_of(str(cell)) in AGE_ROLES for cell in row) and _width(row) >= _width(below[0]):
                return None
            continue
        names = {at: str(cell) for at, cell in enumerate(row[: steps[0]]) if cell != ""}
        is_run = len(steps) > 1 and _in_order([row[at] for at in steps])
        if expected and is_run and not names and any(cell != "" for cell in below[0][: steps[0]]):
            return i
        if names and is_run and not any(map(_is_entry, names.values())):
            heads_numbers = any(
                all(at < len(other) and is_plain_value(other[at]) for other in below) for at in names
            )
            is_label = any(role_of(name) in ("label", "unit") and name.isalpha() for name in names.values())
            if expected or (len(steps) > 2 and is_label) or (heads_numbers and _heads_a_run(row, steps)):
                return i
        if _width(row) >= _width(below[0]):
            return None
    return None


def _heads_a_run(row: Row, steps: list[int]) -> bool:
    """Tell a header from a first row of data that has a word where a number should be."""
    if not all(is_plain_value(row[at]) and not is_date(row[at]) for at in steps):
        return True
    return steps[0] > 1 or len(steps) > 2


def _in_order(cells: Row) -> bool:
    try:
        numbers = [float(re.sub(r"(?<=\d) ?[^\W\d]+$", "", str(cell)).replace(",", ".")) for cell in cells]
    except ValueError:
        return len(set(cells)) == len(cells) and all(is_date(cell) or named_period(cell) for cell in cells)
    return all(a < b for a, b in pairwise(numbers)) or all(map(named_period, cells))


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _shape(row: Row) -> list[tuple[int, bool]]:
    return [(place, is_value(cell)) for place, cell in enumerate(row) if cell != ""]


def _is_entry(cell: Any) -> bool:
    """Tell whether a cell belongs in a row of data, though it is no number."""
    text = str(cell)
    is_typo = re.fullmatch(r"\d[\d.,]*[oOlI?][\d.,]*|#N/A|#\S+[!?]", text) is not None
    return bool(text) and (is_missing(text) or text.casefold() in ("f", "s") or is_typo)


def _holds_units(row: Row, above: Row) -> bool:
    cells = [str(cell) for cell in row if cell != ""]
    if _width(above) < len(cells) or (_width(above) == 1 and role_of(str(above[0])) is None):
        return False
    if any(cell.casefold() in ("f", "s") or len(cell) > 20 for cell in cells):
        return False
    marked = [cell in ("-", "–") or cell[0] in "([" or bool(standard_unit(cell)) for cell in cells]
    if any(
        code_of(c) in STATE_OF and c != "C" and not m
        for c, m in zip(cells, marked, strict=True)
        if c[0] != "°"
    ):
        return False
    # "Hours, Status" is a header, under whatever stands above it.
    others = [cell for cell, unit in zip(cells, marked, strict=True) if not unit and len(cell) > 3]
    return (
        any(marked)
        and all(cell.casefold() == "f/s" for cell in others)
        and (all(marked) or any(role_of(str(cell)) for cell in above))
    )


def _has_ages(names: Row, body: list[Row], wanted: set[str]) -> bool:
    """Tell whether a column that is named like a time has at least two values under it."""
    return any(
        sum(place < len(row) and is_value(row[place]) for row in body) > 1
        for place, name in enumerate(names)
        if isinstance(name, str) and (role_of(name) in AGE_ROLES or name.casefold() in wanted)
    )
