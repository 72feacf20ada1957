"""Lets `read` take a Nevada chart as life data."""

from dataclasses import replace

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import standard_unit
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.warranty.reading.assembly import WarrantySheet, assemble, sizes_among
from bayes_life.kinds.warranty.reading.chart import read_chart
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.shapes import period_columns, upright
from bayes_life.kinds.warranty.reading.timeline import holds_periods, is_on_calendar, numbered
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.table import Table
from bayes_life.reading.vocabulary.hints import says

_ELSEWHERE = " (This is a warranty chart, whose options are those of bl.read_warranty and `warranty`.)"
_FOR_A_CHART = ("count", "start_date", "unit", "day_first", "sheet", "separator", "decimal", "encoding")


def read(table: Table, options: ReadOptions) -> tuple[LifeData, list[str]] | None:
    """Return a chart's lives and the notes on them, or None for any other table."""
    is_stated = any(value is not None for key, value in vars(options).items() if key not in _FOR_A_CHART)
    if is_stated or len(table) > 10_000:
        return None
    stated = WarrantyOptions(day_first=options.day_first, decimal=options.decimal)
    try:
        sheet = upright(Sheet(replace(table, notes=[*table.notes]), stated))
    except DataError:  # Its dates are not those of a chart.
        return None
    if not _is_chart(sheet):
        return None
    try:
        sheet = Sheet(
            sheet.table, replace(sheet.options, shipped=options.count, ship_date=options.start_date)
        )
        chart = assemble(read_chart(sheet), sheet)
    except DataError as error:
        raise DataError(f"{error}{_ELSEWHERE}") from None
    data, unit = chart.life_data(), options.unit
    if unit and chart.calendar.kind != "period" and (standard_unit(unit) or unit) != data.unit:
        raise DataError(f"The chart is in {data.unit}, not {unit}. Leave out {option('unit')}.")
    sheet.notes.append("For a forecast of returns, use bl.read_warranty, or the command `warranty`.")
    return data.replace(
        unit=unit or data.unit, doubts=[doubt + _ELSEWHERE for doubt in data.doubts]
    ), sheet.account()


def _is_chart(sheet: WarrantySheet) -> bool:
    """Tell a chart from other tables with numbered columns, by its shipments and its empty triangle."""
    columns = period_columns(sheet.table)
    others = [column for column in sheet.table.columns if column not in columns]
    if len(columns) < 2 or any(column.role == "status" and column.codes for column in others):
        return False
    cells = np.column_stack([sheet.counts(column) for column in columns])
    is_dated, sizes = any(map(holds_periods, others)), sizes_among(others)
    if is_on_calendar(columns[0].name):
        return bool(sizes) or (is_dated and not sheet.faulty.any())
    numbers = [found[1] for column in columns if (found := numbered(column.name))]
    if sheet.faulty.any() or numbers[0] > 2 or (np.diff(numbers) != 1).any():
        return False
    if sizes and not any((sheet.counts(c) >= np.nansum(cells, axis=1)).mean() > 0.8 for c in sizes):
        return False
    is_sold = any(says(column.name, "tested") for column in sizes)
    is_triangle = np.isnan(cells[-1]).sum() != np.isnan(cells[0]).sum()
    return bool(sizes) + is_sold + is_dated + is_triangle >= 2 and (bool(sizes) or len(others) > 1)
