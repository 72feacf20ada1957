"""From cells to dates, held as seconds since 1970."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.reading.cells.grid import From1904, is_date, is_missing
from bayes_life.reading.vocabulary.codes import STATE_OF, State, code_of

_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)(?!\d)(.*)")
_SPREADSHEET_ORIGIN = datetime(1899, 12, 30)
# Spreadsheets count days. These are the years 1954 to 2064.
_SERIALS = (20_000, 60_000)
# What databases and spreadsheets write where there is no date: zeros, and the ends of their calendars.
_NO_DATE = re.compile(
    r"(?:0+(?:\.0)?|0+[-/.]0+[-/.]0+|29584(?:65|64)(?:\.0)?|(?:9999|2999|2099)(?:1231|9999)(?:\.0)?"
    r"|(?:{year})[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]\w+[-/. ](?:{year}))(?:[ T]\d\d?:.*)?".format(
        year=r"000[01]|1601|1753|1899|190[014]|2099|2[1-9]\d\d|[3-9]\d\d\d"
    )
)


def is_day_first(cells: Iterable[Any]) -> bool:
    """Tell from all of a table's dates whether the day comes first, or ask."""
    proof: dict[bool, str] = {}
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell)) and not is_placeholder(cell):
            first, second = int(match[1]), int(match[3])
            if (first > 12) != (second > 12) and max(first, second) <= 31:
                proof.setdefault(first > 12, cell)
            elif first != second:
                doubtful = doubtful or cell
    if len(proof) == 2:
        raise DataError(
            f"The dates mix two orders: {proof[True]!r} has the day first and {proof[False]!r} the month. "
            "Write them all as YYYY-MM-DD."
        )
    if doubtful and not proof:
        raise DataError(
            f"The date {doubtful!r} can have the day or the month first. Say which with "
            "day_first=True (--day-first) or day_first=False (--month-first)."
        )
    return True in proof


def is_placeholder(cell: Any) -> bool:
    """Tell whether a cell, such as 9999-12-31, stands for a date that is not there."""
    # A spreadsheet gives its day zero as midnight.
    if cell == time() or _NO_DATE.fullmatch(str(cell)):
        return True
    return (
        isinstance(cell, str)
        and len(cell) > 1
        and cell[0].isalpha()
        and STATE_OF.get(code_of(cell)) == State.RUNNING
    )


def parse_dates(cells: list[Any], day_first: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's date, NaN where there is none or a placeholder, and which cannot be read."""
    cells = ["" if is_placeholder(cell) else cell for cell in cells]
    seconds = np.array([parse_date(cell, day_first) for cell in cells])
    return seconds, np.isnan(seconds) & ~np.array([is_missing(cell) for cell in cells])


def parse_date(cell: Any, day_first: bool) -> float:
    """Return a date as seconds, or NaN. One without a time zone is taken as UTC, so no day has 23 hours."""
    try:
        moment = _moment(cell, day_first)
    except (ValueError, OverflowError):
        return np.nan
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _moment(cell: Any, day_first: bool) -> datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = str(cell)
    if not is_date(text):
        number = float(text.replace(",", "."))
        if _SERIALS[0] <= number <= _SERIALS[1]:
            return _SPREADSHEET_ORIGIN + timedelta(days=number + (1462 if isinstance(cell, From1904) else 0))
        if not 19_000_000 < number < 22_000_000:
            raise ValueError(text)
        return datetime.strptime(f"{number:.0f}", "%Y%m%d")
    if match := _YEAR_LAST.fullmatch(text):
        first, mark, second, year, clock = match.groups()
        if len(year) == 2:
            if mark == "-":  # 24-03-04 may as well start with the year.
                raise ValueError(text)
            year = str(datetime.strptime(year, "%y").year)
        day, month = (first, second) if day_first else (second, first)
        text = f"{year}-{month:0>2}-{day:0>2}{clock}"
    elif match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)(.*)", text):
        text = f"{match[1]}-{match[2]:0>2}-{match[3]:0>2}{match[4]}"
    elif not re.search("[A-Za-z]{3}", text):
        raise ValueError(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if text[:4].isdigit():
            date.fromisoformat(text[:10])  # pandas would rescue a 13th month by swapping it with the day.
        return pd.Timestamp(text).to_pydatetime()
