"""The options of `read`, shared with the command and with study files. Imports nothing heavy."""

import codecs
from dataclasses import dataclass, field
from typing import Any

from bayes_life.data.errors import DataError

COLUMN_OPTIONS = (
    "time",
    "status",
    "count",
    "entry",
    "cutoff",
    "installed_at",
    "lower",
    "upper",
    "failure_times",
    "suspension_times",
    "failure_count",
    "suspension_count",
    "tested",
    "at_risk",
    "remaining",
    "start_date",
    "failure_date",
    "end_date",
)


def _option(text: str) -> Any:
    return field(default=None, metadata={"help": text})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. Whatever is left as None is taken from the file, if the file settles it.

    A column is given by its name, or by its position from 1. Lists are separated by commas.
    """

    time: str | None = _option("Column of ages at failure, or reached so far.")
    status: str | None = _option("Column that tells failures from units still running.")
    failed: str | None = _option("Status codes that mean failed, separated by commas.")
    running: str | None = _option("Status codes that mean still running; 'blank' is an empty cell.")
    found_failed: str | None = _option("Status codes that mean failed at some age before the time given.")
    count: str | None = _option("Column with the number of units in each row.")
    entry: str | None = _option("Column of ages at which observation began.")
    cutoff: str | None = _option("Column of ages by which a unit had to fail to be on record.")
    installed_at: str | None = _option("Column of meter readings when each unit was put in, new.")
    lower: str | None = _option("Column of ages when last seen working.")
    upper: str | None = _option("Column of ages when first seen failed; empty, * or inf if still running.")
    failure_times: str | None = _option("Column of failure ages, where suspensions have their own column.")
    suspension_times: str | None = _option("Column of ages of units still running, beside the failures.")
    suspensions: str | None = _option("A second file, with the ages of units still running.")
    failure_count: str | None = _option("Column with the number that failed at each age.")
    suspension_count: str | None = _option("Column with the number taken off test, unfailed, at each age.")
    tested: str | None = _option("Column with the size of a separate group that was checked at each age.")
    at_risk: str | None = _option("Column with the number still on test, before each row's failures.")
    remaining: str | None = _option("Column with the number still on test, after each row's failures.")
    timing: str | None = _option("Counted failures are 'exact', or in the 'interval' since the last age.")
    start_date: str | None = _option("Column of dates of entry into service.")
    failure_date: str | None = _option("Column of dates of failure; empty if still running.")
    end_date: str | None = _option("Date on which the records end (YYYY-MM-DD), or a column of such dates.")
    day_first: bool | None = _option("Whether 03/04/2024 is 3 April (true) or March 4 (false).")
    covariates: str | None = _option("Columns that are only covariates, whatever they look like.")
    unit: str | None = _option("Unit of the times, such as h. Ages from dates are converted to it.")
    sheet: str | None = _option("Sheet of a workbook, by name or by position from 1.")
    separator: str | None = _option("Separator of columns: one character, 'tab' or 'space'.")
    decimal: str | None = _option("Decimal mark: '.' or ','.")
    encoding: str | None = _option("Encoding of a text file, such as cp1252.")

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal= must be '.' or ',', not {self.decimal!r}.")
        if self.timing not in (None, "exact", "interval"):
            raise DataError(f"timing= must be 'exact' or 'interval', not {self.timing!r}.")
        if self.day_first not in (None, True, False):
            raise DataError(f"day_first= must be True or False, not {self.day_first!r}.")
        if self.separator not in (None, "tab", "space", "\\t") and (
            not isinstance(self.separator, str) or len(self.separator) != 1 or self.separator in '"\r\n'
        ):
            raise DataError(f"separator= must be one character, 'tab' or 'space', not {self.separator!r}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise DataError(f"encoding={self.encoding!r} is not a known text encoding.") from None


def listed(value: Any) -> list[Any]:
    """Return the items of an option that takes one value, a list, or text separated by commas."""
    if value is None:
        return []
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]
