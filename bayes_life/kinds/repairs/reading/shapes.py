"""Tables of other shapes, brought to a row for each event or period."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from bayes_life.kinds.repairs.reading.columns import LogSheet
from bayes_life.reading.cells.grid import bin_ends
from bayes_life.reading.tables.dates import parse_date
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import unit_of
from bayes_life.reading.vocabulary.periods import named_period
from bayes_life.reading.vocabulary.spelling import plain

_NUMBERED = re.compile(r"(?P<stem>.*?)[\s_#.-]*(?:\d+|(?<=\s)[A-Z])\s*(?P<unit>[(\[].*)?")
_OF_REPAIRS = re.compile(r"(repair|failure|event|replacement|breakdown|fault)( date| no)?|date|[rft]")


def in_long_form(sheet: LogSheet) -> Table | None:
    """Return the table with a row for each event or period, unless it is so already, as most are."""
    roles, free = sheet.roles, [column for column in sheet.free() if column.sample]
    if not (roles.since or roles.gaps) and (
        roles.count or sheet.free("count", "total") or sheet.unexplained()
    ):
        for column in [roles.time] if roles.time else free:
            has_rival = not roles.time and any(c is not column for c in sheet.filled("time", "gaps"))
            if not has_rival and (ends := _period_ends(column)):
                return _with_periods(sheet.table, column, ends)
    return None if sheet.clock or sheet.spells() else _stacked(sheet)


def _calendar_period(cell: Any, is_month: bool) -> tuple[str, str] | None:
    """Return the first day of a month, a quarter or a week, and that of the next."""
    found = named_period(cell)
    # A spreadsheet turns "Jan-24" into the month's first day.
    if not found and is_month and np.isfinite(seconds := parse_date(cell, True)):
        day = date(1970, 1, 1) + timedelta(seconds=seconds)
        found = ("M", day.year, day.month) if day.day == 1 else None
    if not found or (year := found[1]) is None:
        return None
    if found[0] == "W":
        monday = date.fromisocalendar(year, 1, 1) + timedelta(weeks=found[2] - 1)
        return str(monday), str(monday + timedelta(weeks=1))
    length = 3 if found[0] == "Q" else 1
    first, last = (12 * year + (found[2] + step) * length for step in (-1, 0))
    return f"{first // 12}-{first % 12 + 1:02}-01", f"{last // 12}-{last % 12 + 1:02}-01"


def _period_ends(column: Column) -> list[tuple[str, str]] | None:
    """Return the two ends of each distinct cell, if all are ranges such as 0-100, or calendar periods."""
    is_month, found = plain(column.name) in ("month", "monat", "mois", "mes"), []
    for cell in column.distinct[1]:
        if not (ends := _calendar_period(cell, is_month) or bin_ends(cell)):
            return None
        found.append(ends)
    return found


def _with_periods(table: Table, column: Column, ends: list[tuple[str, str]]) -> Table:
    since, time = np.array(ends, dtype=object)[column.distinct[0]].T
    columns = [
        Column(column.name, time, column.position, named=False) if each is column else each
        for each in table.columns
    ]
    return replace(table, columns=[*columns, Column("period start", since, len(columns) + 1)])


def _stacked(sheet: LogSheet) -> Table | None:
    """Stack columns such as "Repair 1", "Repair 2", or "Pump A", "Pump B", if no other holds the ages."""
    table, free, suggested = sheet.table, sheet.free(), sheet.suggested
    series: dict[tuple[str, str], list[Column]] = {}
    for column in free:
        match = column.named and _NUMBERED.fullmatch(column.name[:120])
        if match and (column.holds_numbers or column.holds_dates):
            series.setdefault((match["stem"], match["unit"] or ""), []).append(column)
    runs = [(name, run) for name, run in series.items() if len(run) > 1]
    if len(runs) != 1 or (sheet.roles.system and not sheet.roles.system.is_unique):
        return None
    ((stem, bracket), run), rest = runs[0], [column for column in table.columns if column not in runs[0][1]]
    job = suggested(Column(stem, run[0].cells, 0))
    if any(suggested(column) in ("time", "gaps") for column in rest if column in free):
        return None
    is_by_system = job == "system" and not sheet.roles.system and all(each.numbers_the_rows for each in rest)
    if not (is_by_system or job in ("time", "gaps") or _OF_REPAIRS.fullmatch(plain(stem))):
        return None
    cells = np.column_stack([column.cells.astype(object) for column in run])
    filled = (cells != "") & (cells == cells)
    # A system that was never repaired keeps one empty cell.
    if is_by_system:
        filled[0, ~filled.any(axis=0)] = True
    else:
        filled[~filled.any(axis=1), 0] = True
    row, place = np.nonzero(filled)
    if is_by_system:
        columns = [Column("system", np.array([column.name for column in run], dtype=object)[place], 1)]
    else:
        columns = [Column(each.name, each.cells[row], each.position, each.named) for each in rest]
        if not sheet.roles.system and not sheet.free("label"):
            columns.append(Column("system", row + 1.0, len(table.columns) + 1))
    unit = unit_of(f"{stem} {bracket}")
    name = ("time between repairs" if job == "gaps" else "time") + (f" ({unit})" if unit else "")
    ages = np.where(cells == cells, cells, "")[row, place]
    table.notes.append(
        f"Each {'column' if is_by_system else 'row'} of {listing(run)} is one system's repairs."
    )
    return replace(
        table,
        columns=[*columns, Column(name, ages, run[0].position)],
        label=lambda i: f"{table.label(row[i])} under {run[place[i]].name!r}",
    )
