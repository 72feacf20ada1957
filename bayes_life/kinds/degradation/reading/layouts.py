"""Which columns hold the units, the times and the readings."""

import re
from dataclasses import replace
from string import digits

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.kinds.degradation.reading.options import DegradationOptions
from bayes_life.reading.cells.grid import cell_text
from bayes_life.reading.evidence import is_regular, is_repeated, is_steady, narrow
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
_CONDITION = any_of(
    "temp*, humid*, rh, ambient, lot, batch, group, celsius, kelvin, deg*, oven, chamber, volt*, rep, repl*"
)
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
        if column.role == "time" or column.name == "h":
            return "time"
        return "unit" if column.holds_units else super().suggest(column)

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
        columns = [c for c in self.table.columns if c.sample and (c.holds_numbers or c.holds_dates)]
        columns = [column for column in columns if column not in self.reserved]
        # "t1", "Hours_2" and "Hours.1" are times too.
        stems = {column: column.name.rstrip(f"{digits}._ ") for column in columns if column.named}
        named = {stems.get(column) for column in (self.roles.time, *self.free("time", "date"))}
        times = [c for c, stem in stems.items() if stem and (stem in named or role_of(stem) == "time")]
        if self.roles.label or self.readings or self.free("label") or len(times) < 2:
            return False
        size = len(columns) // len(times)
        blocks = [columns[start : start + size] for start in range(0, len(columns), size)]
        ends = ([block[0] for block in blocks], [block[-1] for block in blocks])
        if size < 2 or times not in ends or any(map(_repeats, times)):
            return False
        self.readings = [column for column in columns if column not in times]
        self.times, self.is_by_column = [time for time in times for _ in range(size - 1)], True
        self.notes.insert(0, f"Each of {listing(self.readings)} is a unit, with its own times beside it.")
        return True

    def _by_time(self) -> None:
        """Take one column of times, with a column of labels or else a column for each unit."""
        timed = self.free("time") or self.free("date") or _ages_among(self.free(), self)
        time = self.need("time", narrow(timed, lambda column: plain(column.name) in ("time", "age", "t")))
        self.take("start_date", self.free("start date")[:1] if time.holds_dates else [])
        if len(self.readings) > 1 and self.roles.label:
            raise DataError(f"With a column of units, choose one column of readings with {option('value')}.")
        self.take("label", self._labels(time) if len(self.readings) < 2 and not self.roles.label else [])
        numbers, label = self.filled(None, "value", "age"), self.roles.label
        if label and not self.is_destructive and not label.is_unique:
            numbers = narrow(numbers, lambda column: not is_steady(column, label.distinct[0]))
        elif label or _repeats(time):
            # Specimens of one age stand together, where the readings of unnamed units follow each other.
            is_together = (np.diff(time.distinct[0]) == 0).any()
            if not label and not (is_together if self.options.destructive is None else self.is_destructive):
                hint = (
                    f" If each row of {listing(numbers)} is a specimen, set destructive=True (--destructive)."
                )
                self.only("label", [], hint)
            self.is_destructive = True
            self.notes.append(f"Each reading is a specimen. If not, name the units with {option('label')}.")
            # A condition has a few levels, where readings nearly all differ.
            numbers = narrow(numbers, _is_no_condition, lambda c: 2 * len(c.distinct[1]) > len(self.table))
        else:
            numbers = narrow(numbers, lambda c: re.fullmatch(_VALUES, plain(c.name)), _is_no_condition)
            self.readings, self.is_by_column = self.readings or numbers, True
            self.notes.insert(0, f"There is a unit in each of {listing(self.readings)}.")
        self.readings = self.readings or [self.only("value", self.filled("value") or numbers)]
        self.roles.value = None if self.is_by_column or len(self.readings) > 1 else self.readings[0]
        self.times = [time] * len(self.readings)

    def _labels(self, time: Column) -> list[Column]:
        """List the columns that may tell the units apart."""
        named = self.free("label")
        if self.is_destructive:
            return [column for column in named if column.is_unique][:1]
        if named:
            return narrow(named, lambda column: not column.is_unique)  # A row number is no unit.
        repeating = [column for column in self.free() if not (column.is_unique or column.holds_units)]
        if not _repeats(time):
            return [column for column in repeating if not column.holds_numbers and not column.holds_dates]
        few = [column for column in repeating if 2 * len(column.distinct[1]) <= len(self.table) + 1]
        apart = [column for column in few if not is_repeated(column, time).any()]
        apart = narrow(apart, lambda column: not column.holds_numbers, _is_no_condition)
        if apart and not _is_no_condition(apart[0]) and self.options.destructive is None:
            raise DataError(
                f"Each {apart[0].name!r} may be one unit, or each row of {listing(self.filled())} a specimen "
                f"of its own. Say which with {option('label')} or destructive=True (--destructive)."
            )
        return apart


def _is_no_condition(column: Column) -> bool:
    return not _CONDITION.search(plain(column.name))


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
        raise DataError(f"The ages may be the first row or column. Add names, or give {option('time', '1')}.")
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
    """Tell a schedule of ages from one more unit's readings: it rises, and is unlike the others."""
    known = others[np.isfinite(others)]
    if not ((np.diff(first) > 0).all() and len(known)):
        return False
    is_even = is_regular(np.diff(first)) and not any(is_regular(np.diff(own)) for own in others)
    is_rounder = (known % 1).any() and not (first % 1).any()
    is_alone = not any(own[-1] > own[0] for own in others)
    return bool(is_even or is_rounder or is_alone or first[-1] > 3 * np.abs(known).max())


def _age_in(name: str) -> tuple[str, str | None] | None:
    """Return the number and the unit in a header that is an age."""
    if not (match := _AGE.fullmatch(name.strip())):
        return None
    before, number, after = match.groups()
    unit = standard_unit(after or before)
    is_age = before.casefold() in ("", "t", "time", "age") or (len(before) > 1 and standard_unit(before))
    return (number, unit) if is_age and (unit or not after) else None
