"""Which columns hold the units, the times and the readings."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.kinds.degradation.reading.options import DegradationOptions
from bayes_life.reading.cells.grid import cell_text
from bayes_life.reading.evidence import is_regular, is_steady
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import date_role_of, role_of
from bayes_life.reading.vocabulary.spelling import any_of, plain

_UNITS = (
    "unit|id|serial|sn|specimen|sample|device|dut|item|part|cell|"
    "component|asset|subject|coupon|i|probe|prufling"
)
_FILLER = "no|nr|number|name|label|test"
_VALUES = "value|reading|measurement|measure|measured|degradation|y|messwert"
_NAMES = {
    "label": rf"(({_FILLER}) )*({_UNITS})( ({_UNITS}|{_FILLER}))*",
    "value": rf"(.* )?({_VALUES})( .*)?",
}
_ALIASES = {"label": "label", "time": "time", "x": "time"}
_CONDITION = any_of("temp*, humidity, rh, ambient, lot, batch, group, celsius, kelvin, deg*, oven, chamber")
#: A header that is an age: ``250``, ``250 h``, ``t=250``, ``week 4``.
_AGE = re.compile(r"([^\W\d]*)[\s=_]*(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)[\s_]*\(?([^\W\d]*)\)?", re.IGNORECASE)


class ReadingsSheet(Sheet[DegradationOptions]):
    """A table of readings while it is being read.

    Attributes
    ----------
    readings, times
        The columns of readings, and for each the column of its ages or dates.
    is_by_column
        Each column of readings is a unit. Otherwise each label is, or each row where there is no label.
    is_destructive
        Each reading is a unit.
    """

    names, aliases = _NAMES, _ALIASES

    def __init__(self, table: Table, options: DegradationOptions) -> None:
        self.readings, self.times = table.several(options.value, "value"), list[Column]()
        super().__init__(table, options)
        self.is_by_column, self.is_destructive = False, bool(options.destructive)
        self.roles.start_date = self.roles.value = None
        if not (self._in_pairs() or self._by_age()):
            self._by_time()

    def suggest(self, column: Column) -> str | None:
        """Return what a column's name suggests, if its cells agree."""
        if column.holds_dates:
            return "start date" if date_role_of(column.name) == "start date" else "date"
        if column.named and _age_in(column.name):
            return "age"
        return (
            "unit"
            if column.holds_units
            else "time"
            if column.role == "time" or column.name == "h"
            else super().suggest(column)
        )

    def unused(self) -> list[Column]:
        """List the columns without a role."""
        taken = {*self.readings, *self.times}
        return [column for column in super().unused() if column not in taken]

    def _by_age(self) -> bool:
        """Take a column for each age, if the headers are ages."""
        aged = [column for column in self.readings or self.free() if self.suggested(column) == "age"]
        if len(aged) < 2 or self.roles.time or self.free("time", "date") or self.readings not in ([], aged):
            return False
        numbers, units = zip(*(age for column in aged if (age := _age_in(column.name))), strict=True)
        header = Column("the headers", np.array(numbers, dtype=object), 0)
        table = replace(self.table, label=lambda i: f"column {aged[i].position}")
        ages = parse_numbers(header, table, self.options.decimal).values
        self.units |= {unit: column.name for unit, column in zip(units, aged, strict=True) if unit}
        self.readings, self.times = aged, [Column("headers", np.full(len(table), age), 0) for age in ages]
        self.take("label", (self.free("label") or [column for column in self.free() if column.is_unique])[:1])
        self.notes.insert(0, f"The headers {listing(aged)} are ages.")
        return True

    def _in_pairs(self) -> bool:
        """Take several columns of times, each with its readings beside it."""
        # "t1", "Hours_2" and "Hours.1" are times too.
        columns = [c for c in self.free() if c.sample and (c.holds_numbers or c.holds_dates)]
        is_time = [
            self.suggested(c) in ("time", "date") or role_of(re.sub(r"\d+", "", c.name)) == "time"
            for c in columns
        ]
        if (
            self.options.columns
            or self.readings
            or self.free("label")
            or sum(is_time) < 2
            or is_time[0] == is_time[-1]
        ):
            return False
        step = 1 if is_time[0] else -1
        blocks = np.split(np.array(columns[::step], dtype=object), np.flatnonzero(is_time[::step])[1:])[
            ::step
        ]
        if (
            min(map(len, blocks)) < 2
            or len(set(map(len, blocks))) > 1
            or any(_repeats(block[0]) for block in blocks)
        ):
            return False
        self.readings = [column for block in blocks for column in block[1:]]
        self.times, self.is_by_column = [block[0] for block in blocks for _ in block[1:]], True
        self.notes.insert(0, f"Each of {listing(self.readings)} is a unit, with its own times beside it.")
        return True

    def _by_time(self) -> None:
        """Take one column of times, with a column of labels or else a column for each unit."""
        timed = self.free("time") or self.free("date") or _ages_among(self.free(), self)
        time = self.need(
            "time", [column for column in timed if plain(column.name) in ("time", "age", "t")] or timed
        )
        if time.holds_dates:
            self.take("start_date", self.free("start date")[:1])
        if len(self.readings) > 1 and self.roles.label:
            raise DataError(
                f"With a column of units, one holds the readings. Choose it with {option('value')}."
            )
        if len(self.readings) < 2:
            self.take("label", self._labels(time))
        numbers, label = self.filled(None, "value", "age"), self.roles.label
        measured = [column for column in numbers if not _CONDITION.search(plain(column.name))] or numbers
        if label and not self.is_destructive and not label.is_unique:
            measured = [column for column in numbers if not is_steady(column, label.distinct[0])] or numbers
        elif label or _repeats(time):
            self._as_specimens()
            # A condition has a few levels, where readings nearly all differ.
            measured = [
                column for column in measured if 2 * len(column.distinct[1]) > len(self.table)
            ] or measured
        else:
            named = [column for column in numbers if re.fullmatch(_VALUES, plain(column.name))]
            self.readings, self.is_by_column = (
                self.readings or named or measured or [self.only("value", [])],
                True,
            )
            self.notes.insert(0, f"There is a unit in each of {listing(self.readings)}.")
        self.readings = self.readings or [self.only("value", self.filled("value") or measured)]
        self.roles.value = None if self.is_by_column or len(self.readings) > 1 else self.readings[0]
        self.times = [time] * len(self.readings)

    def _labels(self, time: Column) -> list[Column]:
        """List the columns that may tell the units apart."""
        repeating = [
            column for column in self.free() if not column.is_unique and self.suggested(column) != "unit"
        ]
        if named := self.free("label"):
            if self.is_destructive:
                return [column for column in named if column.is_unique][:1]
            # Beside a serial number, a row number is no unit.
            return [column for column in named if column in repeating] or named
        if self.is_destructive or self.roles.label:
            return []
        if not _repeats(time):
            return [column for column in repeating if not column.holds_numbers and not column.holds_dates]
        apart = [
            c
            for c in repeating
            if not pd.MultiIndex.from_arrays([c.distinct[0], time.distinct[0]]).has_duplicates
        ]
        apart = [c for c in apart if 2 * len(c.distinct[1]) <= len(self.table) + 1]
        apart = [column for column in apart if not column.holds_numbers] or apart
        apart = [column for column in apart if not _CONDITION.search(plain(column.name))] or apart
        if apart and _CONDITION.search(plain(apart[0].name)) and self.options.destructive is None:
            raise DataError(
                f"Each {apart[0].name!r} may be one unit, or each row of {listing(self.filled())} a specimen "
                f"of its own. Say which with {option('label')} or destructive=True (--destructive)."
            )
        return apart

    def _as_specimens(self) -> None:
        if self.options.destructive is False and not self.roles.label:
            self.only("label", [])
        self.is_destructive = True
        self.notes.append(
            f"Each reading is of a specimen of its own. If not, name the units with {option('label')}."
        )


def _repeats(column: Column) -> bool:
    return len(column.distinct[1]) - column.is_empty.any() < (~column.is_empty).sum()


def with_header(table: Table, options: DegradationOptions) -> Table:
    """Take the first row of a table with no names as its header, if it holds the ages."""
    sheet = Sheet(table, replace(options, label=None, time=None))
    if options.time or len(table) < 2 or any(column.named for column in table.columns):
        return table
    numeric = [column for column in sheet.filled() if not column.is_empty[0]]
    cells = np.array([sheet.values(column) for column in numeric]).T
    if len(numeric) < 3 or not _are_ages(cells[0], cells[1:]):
        return table
    if _are_ages(cells[:, 0], cells[:, 1:].T):
        raise DataError(
            f"The ages may be the first row or the first column. Add names, or give {option('time', '1')}."
        )
    columns = [
        Column(cell_text(c.cells[0]) or c.name, c.cells[1:], c.position, not c.is_empty[0])
        for c in table.columns
    ]
    return replace(table, columns=columns, label=lambda row: table.label(row + 1))


def _ages_among(columns: list[Column], sheet: ReadingsSheet) -> list[Column]:
    """Return the first column of a table with no names, if it holds the ages."""
    if len(columns) < 2 or any(column.named for column in columns):
        return []
    first, *others = map(sheet.values, columns)
    return columns[:1] if _are_ages(first, np.array(others)) else []


def _are_ages(first: np.ndarray, others: np.ndarray) -> bool:
    """Tell a schedule of ages from one more unit's readings: it rises, and is rounder or far greater."""
    known = others[np.isfinite(others)]
    if not ((np.diff(first) > 0).all() and len(known)):
        return False
    is_even = is_regular(np.diff(first)) and not any(is_regular(np.diff(own)) for own in others)
    return bool(
        is_even or first[-1] > 3 * np.abs(known).max() or ((known % 1).any() and not (first % 1).any())
    )


def _age_in(name: str) -> tuple[str, str | None] | None:
    """Return the number and the unit in a header that is an age."""
    if not (match := _AGE.fullmatch(name.strip())):
        return None
    before, number, after = match.groups()
    unit = standard_unit(after or before)
    is_age = before.casefold() in ("", "t", "time", "age") or (len(before) > 1 and standard_unit(before))
    return (number, unit) if is_age and (unit or not after) else None
