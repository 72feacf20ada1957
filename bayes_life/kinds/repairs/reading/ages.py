"""From a log's ages, dates or gaps to ages in one unit."""

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS
from bayes_life.kinds.repairs.reading.columns import LogSheet
from bayes_life.reading.sheet import is_number
from bayes_life.reading.tables.dates import parse_date
from bayes_life.reading.tables.table import listing


class Ages:
    """Reads the columns and options that hold times. ``is_origin`` marks rows with the date of age zero."""

    def __init__(self, sheet: LogSheet, is_origin: np.ndarray) -> None:
        self._sheet, self.origin, self.day = sheet, np.zeros(len(sheet.table)), 1.0
        if not sheet.is_dated:
            return
        self.day, column = sheet.in_unit(SECONDS["days"], sheet.clock), sheet.roles.in_service or sheet.clock
        if sheet.roles.in_service or sheet.options.in_service is not None:
            dates = self._dates("in_service")
        elif is_origin.any():
            dates = np.where(is_origin, self._dates("time"), np.nan)
        else:
            raise DataError(
                "Ages from dates need the date on which each system was new. Give the date or its column as "
                f"{option('in_service')}, or add a row with the event 'installed'. If it is not known, give "
                "the date on which the records begin: ages then count from it."
            )
        self.origin = pd.Series(dates).groupby(sheet.owner).transform("first").to_numpy()
        sheet.flag(np.isnan(self.origin), column, "this system has no date of entry into service. Give one.")
        remedy = "this system already has a different date of entry into service. Keep one."
        sheet.flag(~np.isnan(dates) & (dates != self.origin), column, remedy)

    def _dates(self, key: str) -> np.ndarray:
        sheet = self._sheet
        if column := getattr(sheet.roles, key):
            return sheet.dates(column)
        value = getattr(sheet.options, key)
        if not sheet.is_dated or np.isnan(seconds := parse_date(value, sheet.day_first)):
            raise DataError(
                f"{option(key)} must be {'a date, as YYYY-MM-DD,' if sheet.is_dated else 'an age'} or a "
                f"column, not {value!r}. The columns are {listing(sheet.table.columns)}."
            )
        return np.full(len(sheet.table), seconds)

    def of(self, key: str) -> np.ndarray:
        """Return an age for each row from a role's column or option, with NaN where there is none."""
        sheet = self._sheet
        column, value = getattr(sheet.roles, key), getattr(sheet.options, key, None)
        if column is None and (value is None or is_number(value)):
            return np.full(len(sheet.table), np.nan if value is None else float(value))
        if column and not (sheet.is_dated and (column.holds_dates or column is sheet.clock)):
            return sheet.parsed(column).values if column is sheet.clock else sheet.numbers(column)
        ages: np.ndarray = sheet.in_unit(self._dates(key) - self.origin, sheet.clock)
        if column:
            sheet.flag(
                ages < 0, column, "this date is before the system entered service. Correct one of them."
            )
        return ages

    def summed(self) -> np.ndarray:
        """Return total ages from the gaps, added up within each system in the file's order."""
        sheet, gaps = self._sheet, self.of("gaps")
        sheet.flag(gaps < 0, sheet.clock, "a time between repairs cannot be negative. Correct it.")
        # Otherwise 0.1 + 0.2 would fall after an end of 0.3.
        return np.array([float(f"{age:.14g}") for age in pd.Series(gaps).groupby(sheet.owner).cumsum()])
