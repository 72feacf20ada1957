"""`read_degradation`: from a long or a wide table to readings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.kinds.degradation.data import COLUMNS, DegradationData
from bayes_life.kinds.degradation.reading.layouts import ReadingsSheet, with_header
from bayes_life.kinds.degradation.reading.options import DegradationOptions
from bayes_life.progress import tell
from bayes_life.reading.evidence import copied_rows
from bayes_life.reading.tables.sources import Source, blaming, load_table, source_name
from bayes_life.reading.tables.table import Column, name_rows


def read_degradation(
    source: Source,
    *,
    label: str | None = None,
    time: str | None = None,
    value: str | Sequence[str] | None = None,
    destructive: bool | None = None,
    covariates: str | Sequence[str] | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> DegradationData:
    """Read measurements of units from a file or a DataFrame.

    The table may have a row for each reading, a column or a pair of columns for each unit, or a column for
    each age. Where it does not settle something, the error names the option that does. Other columns become
    covariates.

    Parameters
    ----------
    source
        A local file, or a table in memory.
    label, time
        The columns of the units' names, and of their ages or the dates of the readings.
    value
        The column of readings; or in a wide table, the columns.
    destructive
        Whether each reading is of a specimen of its own. By default it is, where no column names the units.
    unit
        The unit of time, such as ``"h"``. Ages from dates are converted to it, and are otherwise in days.
    covariates, day_first, sheet, separator, decimal, encoding
        As for `read`.
    quiet
        Do not say on standard error how the data were read.

    Raises
    ------
    DataError
        If the table cannot be read. The message names the rows and the remedy.
    """
    stated: dict[str, Any] = {key: each for key, each in locals().items() if key not in ("source", "quiet")}
    options = DegradationOptions(**stated)
    with blaming(source):
        table = load_table(source, options, wide=True)
        if unit is not None and not standard_unit(str(unit)) and table.get(unit):
            raise DataError(f"unit is the unit of time. For the units, use {option('label', unit)}.")
        found = ReadingsSheet(with_header(table, options), options)
        data = _readings(found)
    if not quiet:
        tell(f"Read {source_name(source)}: {data}", found.account(), data.doubts)
    return data


def _ages(sheet: ReadingsSheet, column: Column) -> np.ndarray:
    """Return ages as they are, or from each unit's start date, or else from its first reading."""
    if not column.holds_dates:
        return sheet.numbers(column)
    label, started = sheet.roles.label, sheet.roles.start_date
    units = label.distinct[0] if label and not sheet.is_destructive else np.zeros(len(sheet.table))
    dates = pd.Series(sheet.dates(started or column))
    first = dates.groupby(units).transform("min")
    if started:
        first = dates.fillna(first)
    else:
        sheet.doubt(None, "Ages count from each unit's first reading. If it was older, add a 'start date'.")
    return np.asarray(sheet.in_unit(sheet.dates(column) - first, column))


def _labels(sheet: ReadingsSheet, is_read: np.ndarray) -> np.ndarray:
    """Return the name of each cell's unit."""
    label, names = sheet.roles.label, [column.name for column in sheet.readings]
    if sheet.is_destructive and not (label and label.is_unique and len(names) == 1):
        sheet.roles.label = None
        return np.cumsum(is_read).reshape(is_read.shape)
    if label:
        is_blank = np.isin(label.cells.astype(str), ("", "nan"))
        sheet.flag(is_blank & is_read.any(axis=1), label, "the readings belong to no unit. Name it.")
        return np.asarray(label.cells[:, None])
    if not sheet.is_by_column:
        return np.arange(1, len(is_read) + 1)[:, None]
    return np.array([[name if names.count(name) == 1 else f"{name} {i}" for i, name in enumerate(names, 1)]])


def _readings(sheet: ReadingsSheet) -> DegradationData:
    table, is_long = sheet.table, len(sheet.readings) == 1
    values = np.column_stack([sheet.numbers(column, is_age=False) for column in sheet.readings])
    ages = {column: _ages(sheet, column) for column in dict.fromkeys(sheet.times)}
    times, is_read = np.column_stack([ages[column] for column in sheet.times]), ~np.isnan(values)
    for place, (column, time) in enumerate(zip(sheet.readings, sheet.times, strict=True)):
        sheet.flag(np.isinf(values[:, place]), column, "not a number. Correct it, or leave the cell empty.")
        remedy = "a reading needs the unit's age, zero or more. Correct it or remove the row."
        sheet.flag(~(times[:, place] >= 0) & is_read[:, place], time, remedy)
    labels = np.broadcast_to(_labels(sheet, is_read), values.shape)
    sheet.refuse()
    if not sheet.is_destructive and len(copied := copied_rows(table.columns)):
        raise DataError(f"The table repeats itself in {name_rows(copied, table.label)}. Delete the copy.")
    if gaps := int((~is_read).sum()):
        sheet.notes.append(f"Empty cells, of which there are {gaps:,}, are taken as readings not made.")
    rows, columns = np.nonzero(is_read.T)[::-1] if sheet.is_by_column else np.nonzero(is_read)
    under = ["" if is_long else f" under {column.name!r}" for column in sheet.readings]
    places = [table.label(int(row)) + under[place] for row, place in zip(rows, columns, strict=True)]
    labels, times, values = (each[rows, columns] for each in (labels, times, values))
    if (repeats := pd.MultiIndex.from_arrays([labels, times]).duplicated()).any():
        sheet.doubt(
            None,
            f"A unit is read twice at one age, first in {places[repeats.argmax()]}. If they are different "
            "units, give each its own name, or set destructive=True (--destructive).",
        )
    covariates, doubts = sheet.covariates(COLUMNS).iloc[rows], [*table.doubts, *sheet.doubts]
    measure = sheet.roles.value.name if sheet.roles.value else "value"
    return DegradationData(labels, times, values, covariates, sheet.unit(), measure, doubts, places)
