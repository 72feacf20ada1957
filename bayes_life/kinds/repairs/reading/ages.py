"""From a log's ages, dates or gaps to ages in one unit."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS, standard_unit
from bayes_life.kinds.repairs.reading.columns import VALUED, Jobs, is_age
from bayes_life.reading.tables.dates import parse_date, parse_dates, settle_day_first
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column, listing
from bayes_life.reading.vocabulary.headers import unit_of

_TIMED = ("time", "gaps", "since", "retired", *VALUED)
_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥₹]|\b(?:USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|INR|JPY|CNY)\b")


class Clock:
    """Reads the columns and options that hold times. ``owner`` numbers each row's system."""

    def __init__(self, jobs: Jobs, owner: np.ndarray) -> None:
        self._jobs, self._table, self._options, self._owner = jobs, jobs.table, jobs.options, owner
        self.is_dated = jobs.ages.holds_dates or self._options.in_service is not None
        if self.is_dated and ("gaps" in jobs.found or not (jobs.ages.holds_dates or jobs.options.time)):
            raise DataError(
                f"Column {jobs.ages.name!r} holds no dates, so {option('in_service')} does not apply. Leave "
                f"it out, or name the dates with {option('time')}."
            )
        self._columns = [jobs.found[job] for job in _TIMED if job in jobs.found]
        self._day_first = self._options.day_first
        if self._day_first is None:
            cells = [cell for column in self._columns for cell in column.distinct[1]]
            cells += [getattr(self._options, job) for job in VALUED]
            self._day_first = self.is_dated and settle_day_first(cells)
        self._origin = np.zeros(len(owner))
        self._units = {unit_of(column.name) for column in self._columns if not self._is_dated(column)}
        for column in jobs.others:
            if not self.is_dated and column.role in ("unit", "count or label") and column.codes:
                units = {standard_unit(code) for code in column.codes - {""}}
                self._units |= set() if None in units else units

    def _is_dated(self, column: Column) -> bool:
        own = (self._jobs.ages, self._jobs.found.get("in_service"))
        return self.is_dated and (column.holds_dates or column in own)

    @property
    def unit(self) -> str | None:
        """The one unit of the options, the headers and the cells read so far."""
        stated = self._options.unit or self._table.unit
        units = {standard_unit(unit) or unit for unit in (stated, *self._units) if unit}
        if len(units) > 1:
            raise DataError(
                f"The times are in different units ({', '.join(sorted(units))}). Give "
                f"{listing(self._columns)} and {option('unit')} the same one."
            )
        return stated or next(iter(units), "days" if self.is_dated else None)

    def _in_unit(self, seconds: np.ndarray) -> np.ndarray:
        unit = standard_unit(self.unit or "")
        if unit not in SECONDS:
            raise DataError(f"Dates cannot give ages in {self.unit}. Use one of {', '.join(SECONDS)}.")
        return (seconds - self._origin) / SECONDS[unit]

    def numbers(self, column: Column, is_time: bool = False) -> np.ndarray:
        """Return a column's numbers, with NaN for an empty cell."""
        found = parse_numbers(column, self._table, self._options.decimal)
        may_mark_ends = column is self._jobs.ages and "event" not in self._jobs.found
        bad = found.unreadable | (found.beyond < 0) | ((found.beyond > 0) & (not may_mark_ends))
        refuse(
            [Problem(bad, column.name, column.cells, "not a plain number. Correct it.")], self._table.label
        )
        self._units |= found.units if is_time else set()
        return found.values

    def marked_ends(self) -> np.ndarray:
        """Tell which ages are written as "400+", for an end of observation."""
        if self.is_dated:
            return np.zeros(len(self._owner), dtype=bool)
        return parse_numbers(self._jobs.ages, self._table, self._options.decimal).beyond > 0

    def money(self, column: Column) -> np.ndarray:
        """Return a column's amounts, which may have the sign of one currency."""
        index, cells = column.distinct
        if len(signs := {sign for cell in cells for sign in _CURRENCY.findall(str(cell))}) > 1:
            raise DataError(f"Column {column.name!r} mixes {' and '.join(sorted(signs))}. Use one currency.")
        bare = [_CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell for cell in cells]
        return self.numbers(replace(column, cells=np.array(bare, dtype=object)[index]) if signs else column)

    @property
    def day(self) -> float:
        """The length of a day in the unit of ages from dates."""
        return SECONDS["days"] / SECONDS[standard_unit(self.unit or "") or "days"]

    def is_midnight(self, ages: pd.Series) -> pd.Series:
        """Tell which ages, indexed by the table's rows, came from a date with no time of day."""
        days = ages / self.day + self._origin[ages.index] / SECONDS["days"]
        return (days - days.round()).abs() < 1e-6

    def _dates(self, job: str) -> np.ndarray:
        if (column := self._jobs.found.get(job)) is None:
            value: Any = getattr(self._options, job)
            seconds = parse_date(value, bool(self._day_first)) if self.is_dated else np.nan
            if np.isnan(seconds):
                kinds = "a date, as YYYY-MM-DD," if self.is_dated else "an age"
                raise DataError(
                    f"{option(job)} must be {kinds} or a column, not {value!r}. The columns are "
                    f"{listing(self._table.columns)}."
                )
            return np.full(len(self._owner), seconds)
        dates, unreadable = parse_dates(column, bool(self._day_first))
        remedy = "not a date. Write it as YYYY-MM-DD."
        refuse([Problem(unreadable, column.name, column.cells, remedy)], self._table.label)
        return dates

    def set_origin(self, is_origin: np.ndarray) -> None:
        """Find each system's date of age zero, from the option, its column, or the rows marked."""
        column = self._jobs.found.get("in_service", self._jobs.ages)
        if "in_service" in self._jobs.found or self._options.in_service is not None:
            dates = self._dates("in_service")
        elif is_origin.any():
            dates = np.where(is_origin, self._dates("time"), np.nan)
        else:
            raise DataError(
                "Ages from dates need the date on which each system was new. Give the date or its column as "
                f"{option('in_service')}, or add a row with the event 'installed'. If it is not known, give "
                "the date on which the records begin: ages then count from it."
            )
        self._origin = pd.Series(dates).groupby(self._owner).transform("first").to_numpy()
        tests = [
            (np.isnan(self._origin), "this system has no date of entry into service. Give one."),
            (
                ~np.isnan(dates) & (dates != self._origin),
                "this system already has a different date of entry into service. Keep one.",
            ),
        ]
        refuse([Problem(rows, column.name, column.cells, text) for rows, text in tests], self._table.label)

    def ages(self, job: str) -> np.ndarray:
        """Return an age for each row from a job's column or option, with NaN where there is none."""
        column, value = self._jobs.found.get(job), getattr(self._options, job, None)
        if column is None and (value is None or is_age(value)):
            return np.full(len(self._owner), np.nan if value is None else float(value))
        if column is not None and not self._is_dated(column):
            return self.numbers(column, is_time=True)
        ages = self._in_unit(self._dates(job))
        if column is not None:
            remedy = "this date is before the system entered service. Correct one of them."
            refuse([Problem(ages < 0, column.name, column.cells, remedy)], self._table.label)
        return ages

    def summed(self, is_counted: np.ndarray) -> np.ndarray:
        """Return total ages from the gaps in some rows, added up within each system in the file's order."""
        column, gaps = self._jobs.ages, self.ages("gaps")
        remedy = "a time between repairs cannot be negative. Correct it."
        refuse([Problem(gaps < 0, column.name, column.cells, remedy)], self._table.label)
        sums = pd.Series(np.where(is_counted, gaps, np.nan)).groupby(self._owner).cumsum()
        # Otherwise 0.1 + 0.2 would fall after an end of 0.3.
        return np.array([float(f"{age:.14g}") for age in sums])
