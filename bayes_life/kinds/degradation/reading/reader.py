"""`read_degradation`: from a long or a wide table to readings."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS, standard_unit
from bayes_life.kinds.degradation.data import COLUMNS, DegradationData
from bayes_life.kinds.degradation.reading.layouts import Layout, find_layout
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.reading.tables.covariates import covariate_frame
from bayes_life.reading.tables.dates import parse_dates, settle_day_first
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.sources import blaming, echo, load_table, source_name
from bayes_life.reading.tables.table import Column, Table, listing, name_rows
from bayes_life.reading.vocabulary.headers import unit_of


def read_degradation(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    label: str | None = None,
    time: str | None = None,
    value: str | Sequence[str] | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> DegradationData:
    """Read repeated measurements of units from a file or a DataFrame.

    The table may have a row for each reading, a column for each unit, or a column for each age. Where it
    does not settle something, the error names the option that does. Other columns become covariates.

    Parameters
    ----------
    source
        A local file, or a table in memory.
    label, time
        The columns of the units' names, and of their ages or the dates of the readings.
    value
        The column of readings; or in a wide table, the columns.
    unit
        The unit of time, such as ``"h"``. Ages from dates are converted to it, and are otherwise in days.
    day_first, sheet, separator, decimal, encoding
        As for `read`.
    quiet
        Do not say on standard error how the data were read.

    Raises
    ------
    DataError
        If the table cannot be read. The message names the rows and the remedy.
    """
    options = ReadOptions(
        time=time,
        unit=unit,
        day_first=day_first,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    with blaming(source):
        table = load_table(source, options, wide=True)
        if unit is not None and not standard_unit(str(unit)) and table.get(unit):
            raise DataError(
                f"unit is the unit of time. For the column of units, use {option('label', unit)}."
            )
        layout = find_layout(table, label, time, value if isinstance(value, str | None) else list(value))
        data = _readings(table, layout, options)
    if not quiet:
        echo(f"Read {source_name(source)}: {data}", [_described(layout), *table.notes, *data.doubts])
    return data


def _described(layout: Layout) -> str:
    units = f"Units are in {layout.label.name!r}" if layout.label else "Each row is a unit"
    if layout.time is None:
        return f"{units}, and the headers {listing(layout.values)} are ages."
    if layout.label is None:
        return f"Times are in {layout.time.name!r}, and there is a unit in each of {listing(layout.values)}."
    return f"{units}, times in {layout.time.name!r} and readings in {layout.values[0].name!r}."


def _numbers(column: Column, table: Table, decimal: str | None) -> tuple[np.ndarray, frozenset[str]]:
    found = parse_numbers(column, table, decimal)
    problems = [
        (found.unreadable | np.isinf(found.values), "not a number. Correct it, or leave the cell empty."),
        (found.beyond != 0, "a bound is not a reading. Give the value itself, or leave the cell empty."),
    ]
    refuse([Problem(rows, column.name, column.cells, remedy) for rows, remedy in problems], table.label)
    return found.values, found.units


def _one_unit(found: set[str], stated: str | None) -> str | None:
    if len(found) > 1:
        raise DataError(f"The times mix {' and '.join(sorted(found))}. Give them all in one unit.")
    if stated and found and (standard_unit(stated) or stated) not in found:
        raise DataError(f"The times are in {found.pop()}, not {stated}. Leave out {option('unit')}.")
    return next(iter(found), stated)


def _from_dates(
    table: Table, layout: Layout, options: ReadOptions, units: np.ndarray
) -> tuple[np.ndarray, str]:
    """Return ages from each unit's start date, or else from its first reading."""
    columns = [column for column in (layout.time, layout.started) if column]
    unit = standard_unit(options.unit or "days")
    if unit not in SECONDS:
        raise DataError(f"Dates cannot give ages in {options.unit}. Give a unit of time as {option('unit')}.")
    day_first = options.day_first
    if day_first is None:
        day_first = settle_day_first(cell for column in columns for cell in column.distinct[1])
    dates = []
    for column in columns:
        seconds, unreadable = parse_dates(column, day_first)
        refuse(
            [Problem(unreadable, column.name, column.cells, "not a date. Write it as YYYY-MM-DD.")],
            table.label,
        )
        dates.append(seconds)
    if layout.started is None:
        table.doubts.append(
            "Each unit's age is counted from its first reading. If units were older by then, add a column "
            "'start date', or give ages."
        )
    return (dates[0] - pd.Series(dates[-1]).groupby(units).transform("min").to_numpy()) / SECONDS[unit], unit


def _times(
    table: Table, layout: Layout, options: ReadOptions, units: np.ndarray
) -> tuple[np.ndarray, str | None]:
    """Return ages that broadcast to (rows, columns of readings), and their unit."""
    if layout.time is None:
        header = Column("the headers", np.array([number for number, _ in layout.ages], dtype=object), 0)
        ages = _numbers(
            header, replace(table, label=lambda i: f"column {layout.values[i].position}"), options.decimal
        )[0]
        return ages[None], _one_unit({unit for _, unit in layout.ages if unit}, options.unit)
    if layout.time.holds_dates:
        ages, unit = _from_dates(table, layout, options, units)
        return ages[:, None], unit
    ages, found = _numbers(layout.time, table, options.decimal)
    return ages[:, None], _one_unit({*found, *filter(None, [unit_of(layout.time.name)])}, options.unit)


def _readings(table: Table, layout: Layout, options: ReadOptions) -> DegradationData:
    is_long = layout.label is not None and layout.time is not None
    if layout.label is not None:
        labels = layout.label.cells[:, None]
    elif layout.time is None:
        labels = np.arange(1, len(table) + 1)[:, None]
    else:
        labels = np.array([[column.name for column in layout.values]], dtype=object)
    units = layout.label.distinct[0] if layout.label else np.zeros(len(table))
    values = np.column_stack([_numbers(column, table, options.decimal)[0] for column in layout.values])
    times, unit = _times(table, layout, options, units)

    is_read = ~np.isnan(values)
    if len(empty := np.flatnonzero(~is_read.any(axis=1))):
        table.notes.append(f"There is no reading in {name_rows(empty, table.label)}.")
    if not is_long and (gaps := int((~is_read).sum())):
        table.notes.append(f"Empty cells, of which there are {gaps:,}, are taken as readings not made.")
    problems = []
    if layout.label is not None:
        unnamed = pd.isna(layout.label.cells) | (layout.label.cells.astype(object) == "")
        remedy = "the readings belong to no unit. Name the unit in every row."
        problems.append(Problem(unnamed & is_read.any(axis=1), layout.label.name, layout.label.cells, remedy))
    if layout.time is not None:
        wrong = ~(times[:, 0] >= 0) & is_read.any(axis=1)
        remedy = "a reading needs the unit's age, zero or more. Correct it or remove the row."
        problems.append(Problem(wrong, layout.time.name, layout.time.cells, remedy))
    refuse(problems, table.label)

    by_unit = layout.label is None and layout.time is not None
    rows, columns = np.nonzero(is_read.T)[::-1] if by_unit else np.nonzero(is_read)
    used = [layout.label, layout.time, layout.started, *layout.values]
    others = [
        replace(c, name=f"{c.name}_2") if c.name in COLUMNS else c for c in table.columns if c not in used
    ]
    covariates = covariate_frame(others, table, options.decimal, table.notes).iloc[rows]
    places = [table.label(int(row)) for row in rows]
    if not is_long:
        places = [
            f"{place} under {layout.values[i].name!r}" for place, i in zip(places, columns, strict=True)
        ]
    labels, times = (np.broadcast_to(each, values.shape)[rows, columns] for each in (labels, times))
    if (repeats := pd.MultiIndex.from_arrays([labels, times]).duplicated()).any():
        table.doubts.append(
            f"A unit is read twice at one age, first in {places[repeats.argmax()]}. These are taken as "
            "repeat measurements. If they are different units, give each its own name."
        )
    measure = layout.values[0].name if is_long else "value"
    return DegradationData(
        labels, times, values[rows, columns], covariates, unit, measure, table.doubts, places
    )
