"""From cells that name months, or hold dates, to numbered periods on one calendar."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import UNITS
from bayes_life.kinds.warranty.periods import PER_YEAR, Calendar
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.reading.cells.grid import is_missing
from bayes_life.reading.tables.dates import is_day_first, is_placeholder, parse_date
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.periods import named_period
from bayes_life.reading.vocabulary.spelling import words

_KINDS = {"M": "month", "Q": "quarter", "W": "week"}
_KIND_WORDS = {
    **{word: unit[:-1] for word, unit in UNITS.items() if unit in ("weeks", "months", "years")},
    **dict.fromkeys(("m", "mis", "mob", "monat", "mes", "mese", "maand"), "month"),
    **dict.fromkeys(("w", "woche", "semaine", "semana"), "week"),
    **dict.fromkeys(("quarter", "quarters", "qtr", "quartal", "trimestre"), "quarter"),
}
_NUMBERED = re.compile(r"(\D{0,40}?)(\d{1,3})(?:\.0)?(\D{0,30})")
_BEFORE = re.compile(r"(?i)(?:returns?|claims?|failures?|returned)(?: in)?[ _:]+")
_EPOCH = datetime(1970, 1, 1)
_ANY_YEAR = 2000


def kind_in(text: str) -> str | None:
    """Return the kind of period that some text mentions."""
    return next((_KIND_WORDS[word] for word in words(re.sub(r"\d", " ", text)) if word in _KIND_WORDS), None)


def numbered(cell: Any) -> tuple[str, int] | None:
    """Split a name such as "Month 3" into its words and its number."""
    match = _NUMBERED.fullmatch(str(cell).strip())
    return (f"{match[1]} {match[3]}".strip(), int(match[2])) if match else None


def _bare(cell: Any) -> Any:
    return _BEFORE.sub("", cell, count=1) if isinstance(cell, str) else cell


def _year(cell: Any) -> int | None:
    match = re.fullmatch(r"(?:FY|MY)? ?((?:19|20)\d\d)(?:\.0)?", str(cell))
    return int(match[1]) if match else None


def _day(cell: Any, day_first: bool) -> date | None:
    # A time zone must not move the first of a month into the month before.
    cell = cell.replace(tzinfo=None) if isinstance(cell, datetime) else cell
    seconds = np.nan if is_placeholder(cell) else parse_date(cell, day_first)
    return None if np.isnan(seconds) else (_EPOCH + timedelta(seconds=seconds)).date()


def is_on_calendar(cell: Any) -> bool:
    """Tell whether a cell is a date, or names a month, a quarter, a week or a year."""
    cell = _bare(cell)
    return bool(named_period(cell) or _year(cell) or _day(cell, True) or _day(cell, False))


def holds_periods(column: Column) -> bool:
    """Tell whether most of a column is on the calendar. Mere numbers need a name that agrees."""
    cells = column.sample
    are_numbers = all(re.fullmatch(r"[\d.]+", str(cell)) and str(cell).count(".") < 2 for cell in cells)
    if are_numbers and not (kind_in(column.name) or re.search("dat|period|fecha", column.name.casefold())):
        is_month = [re.fullmatch(r"20\d\d(0[1-9]|1[012])(\.0)?|\d\d?\.20\d\d", str(cell)) for cell in cells]
        years = [_year(cell) or 0 for cell in cells]
        are_years = (
            column.position == 1 and len(years) > 1 and all(years) and set(np.abs(np.diff(years))) == {1}
        )
        return (bool(cells) and all(is_month)) or are_years
    return 2 * sum(map(is_on_calendar, cells)) > len(cells)


def _order(cells: Sequence[Any], stated: bool | None) -> bool:
    if stated is not None:
        return stated
    # Monthly dates all fall on the first, whichever way they are written.
    for day_first in (True, False):
        days = {_day(cell, day_first) for cell in cells if isinstance(cell, str)} - {None}
        if len(days) > 1 and all(day and day.day == 1 for day in days):
            return day_first
    return is_day_first(cells)


def _spacing(days: Iterable[date]) -> str:
    """Tell the periods of a chart from its dates. Dates with no pattern are gathered by month."""
    gaps = np.diff(sorted({day.toordinal() for day in days}))
    if len(gaps) and not (gaps % 7).any() and gaps.min() == 7:
        return "week"
    if len(gaps) > 1 and 89 <= gaps.min() <= gaps.max() <= 92:
        return "quarter"
    return "year" if len(gaps) and 365 <= gaps.min() <= gaps.max() <= 366 else "month"


class Timeline:
    """The calendar that some cells share. ``hint`` is text, such as the headers, that may name its kind."""

    def __init__(self, cells: Iterable[Any], options: WarrantyOptions, hint: str = "") -> None:
        distinct = [_bare(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)]
        named = [found for cell in distinct if (found := named_period(cell))]
        others = [cell for cell in distinct if not named_period(cell)]
        self.day_first = _order(others, options.day_first)
        days = [day for cell in others if (day := _day(cell, self.day_first))]
        kinds = {_KINDS[kind] for kind, _, _ in named} | {"year" for cell in others if _year(cell)}
        if len(kinds) > 1:
            raise DataError(f"The periods mix {'s and '.join(sorted(kinds))}s. Write them all in one way.")
        own = next(iter(kinds), None)
        if own and options.period not in (None, own):
            raise DataError(f"The file is in {own}s, which {option('period')} cannot change. Leave it out.")
        kind = own or options.period or (_spacing(days) if days else kind_in(hint) or "period")
        has_years = bool(days) or not named or any(year for _, year, _ in named)
        self.calendar = Calendar(kind, bool(own or days), has_years)
        self._known_years = [year for _, year, _ in named if year] + [day.year for day in days]

    def day(self, cell: Any) -> date | None:
        """Return a cell's date, if it is one."""
        return None if named_period(_bare(cell)) else _day(_bare(cell), self.day_first)

    def period(self, cell: Any) -> float:
        """Return a cell's period, or NaN. One with no year is placed in the first."""
        calendar, cell = self.calendar, _bare(cell)
        if not calendar.is_dated:
            return found[1] if (found := numbered(cell)) else np.nan
        if named := named_period(cell):
            kind, year, number = named
            year = year or min(self._known_years, default=_ANY_YEAR)
            if _KINDS[kind] != calendar.kind:
                return np.nan
            if kind == "W":
                return calendar.of_date(date(year, 1, 4)) + number - 1
            return year * PER_YEAR[calendar.kind] + number - 1
        if calendar.kind == "year" and (year := _year(cell)):
            return year
        return calendar.of_date(day) if (day := self.day(cell)) else np.nan

    def in_order(self, cells: Sequence[Any], start: float | None = None) -> np.ndarray:
        """Return the periods of successive cells. With no years, "Jan" beside "Dec" is its neighbour.

        Such cells are placed in the first year that puts none before ``start``.
        """
        periods = np.array([self.period(cell) for cell in cells], dtype=float)
        named, known = (named_period(_bare(cell)) for cell in cells), ~np.isnan(periods)
        if known.any() and any(found and not found[1] for found in named):
            year = PER_YEAR[self.calendar.kind]
            periods[known] = np.unwrap(periods[known], period=year).round()
            periods += 0 if start is None else year * np.ceil((start - np.nanmin(periods)) / year)
        return periods

    def of_column(self, column: Column) -> np.ndarray:
        """Return the period of each row."""
        index, cells = column.distinct
        return np.array([self.period(cell) for cell in cells], dtype=float)[index]

    def stated(self, value: Any, name: str, near: float) -> int:
        """Read ``through`` or ``since``. A period that a date cuts short is left out."""
        period = self.period(value)
        if np.isnan(period):
            raise DataError(
                f"{option(name)} is a period such as {self.calendar.label(int(near))}, not {value!r}."
            )
        if (named := named_period(value)) and not named[1]:
            year = PER_YEAR[self.calendar.kind]
            period += year * round((near - period) / year)
        if self.calendar.is_dated and (day := self.day(value)):
            step = 1 if name == "through" else -1
            period -= step * (self.calendar.of_date(day + timedelta(days=step)) == period)
        return int(period)

    def is_spread(self, column: Column) -> bool:
        """Tell whether a column's dates fall all through their periods."""
        days = {day for cell in column.sample if (day := self.day(cell))}
        return len(days) > 1.5 * len({self.calendar.of_date(day) for day in days})
