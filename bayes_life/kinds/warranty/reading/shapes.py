"""Returns by lot and period in other shapes, brought to a chart with a row for each lot."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.kinds.warranty.reading.assembly import WarrantySheet, sizes_among
from bayes_life.kinds.warranty.reading.timeline import (
    Timeline,
    holds_periods,
    is_on_calendar,
    kind_in,
    numbered,
)
from bayes_life.reading.cells.grid import cell_text
from bayes_life.reading.evidence import is_steady
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.table import Column, Table
from bayes_life.reading.vocabulary.hints import says
from bayes_life.reading.vocabulary.spelling import any_of, plain

AGE = any_of("age, ages, lag, mis, mob, service, since, after, elapsed, alter")
_LOT = any_of("lot*, batch*, cohort, charge, los")


def period_columns(table: Table) -> list[Column]:
    """List the columns that are named by periods, or by numbers with the same words, as "Month 1" is."""
    named = [column for column in table.columns if column.named]
    if dated := [column for column in named if is_on_calendar(column.name)]:
        return dated
    stems = {column: found[0] for column in named if (found := numbered(column.name))}
    commonest = Counter(stem for column, stem in stems.items() if column.holds_numbers).most_common(1)
    return [column for column, stem in stems.items() if commonest and stem == commonest[0][0]]


def numbers_the_lots(column: Column) -> bool:
    """Tell whether a column numbers the periods, where there are no dates."""
    found = [numbered(cell) for cell in column.cells]
    numbers = [each[1] for each in found if each]
    steps = np.abs(np.diff(numbers))
    is_named = kind_in(column.name) or "period" in column.name.casefold()
    return all(found) and bool(
        ((steps == 1).all() and (len(steps) or is_named)) or (is_named and max(numbers) < 100)
    )


def upright(sheet: WarrantySheet) -> WarrantySheet:
    """Turn a chart that has a column for each lot."""
    table = sheet.table
    lots = period_columns(table) or [column for column in sheet.numeric() if _LOT.search(plain(column.name))]
    others = [column for column in table.columns if column not in lots]
    if len(lots) < 2 or not others or len(table) > 1000:
        return sheet
    cells = np.array([np.where(c.is_empty, "", c.cells.astype(object)) for c in lots], dtype=object)
    names = [cell_text(cell) for cell in table.columns[0].cells]
    is_sizes = [not numbered(name) and (says(name, "tested") or says(name, "count")) for name in names]
    if sum(is_sizes) == 1 and table.columns[0] in others and not sizes_among(others):
        columns = [Column("Shipped in", np.array([column.name for column in lots], dtype=object), 1)]
        columns += [Column(name, cells[:, row], row + 2) for row, name in enumerate(names)]
        turned = replace(table, columns=columns, label=lambda i: f"lot {lots[i].name}")
    elif found := _rows_of_lots(sheet, lots, others):
        names, rows = found
        padded = np.full((len(table), len(table)), "", dtype=object)
        padded[rows] = cells
        columns = [Column(name, padded[:, i], len(table.columns) + i + 1) for i, name in enumerate(names)]
        turned, sheet.options = (
            replace(table, columns=others + columns),
            replace(sheet.options, by="calendar"),
        )
    else:
        return sheet
    table.notes.append("The lots are in the columns, so the chart was turned.")
    return Sheet(turned, sheet.options)


def _rows_of_lots(
    sheet: WarrantySheet, lots: list[Column], others: list[Column]
) -> tuple[list[str], np.ndarray] | None:
    """Return the rows' periods and the row in which each column's lot shipped, if the empty corner agrees."""
    heads, is_dated = [column.name for column in lots], is_on_calendar(lots[0].name)
    dates = next((column for column in others if holds_periods(column) or numbers_the_lots(column)), None)
    if sheet.options.by == "age" or AGE.search(plain(heads[0])) or (is_dated and not dates):
        return None
    names = [cell_text(cell) for cell in (dates.cells if dates else range(1, len(sheet.table) + 1))]
    timeline = Timeline([*names, *(heads if is_dated else ())], sheet.options)
    back = timeline.in_order(names)[:, None]
    sent = timeline.in_order(heads, back.min()) if is_dated else back.min() + np.arange(len(lots))
    cells = np.column_stack([sheet.values(column) for column in lots])
    if (cells[back < sent] > 0).any() or not (cells[back > sent] > 0).any():
        return None
    # In a chart by age, the youngest lots have no returns at the greatest ages.
    has_corner = (
        dates
        and np.isnan(cells[back < sent]).all()
        and (cells[back + sent - sent.min() > back.max()] > 0).any()
    )
    if not (is_dated or has_corner or _LOT.search(plain(heads[0]))):
        return None
    if not np.isin(sent, back).all():
        raise DataError("The lots are in the columns, but some have no number shipped. Add a row 'Shipped'.")
    return names, (back == sent).argmax(axis=0)


def pivoted(sheet: WarrantySheet) -> WarrantySheet | None:
    """Make a chart of a table with a row for each lot and period, or each lot and age."""
    roles, table = sheet.roles, sheet.table
    timed = [
        column
        for column in sheet.free()
        if holds_periods(column)
        or (
            all(map(numbered, column.sample))
            and (
                kind_in(column.name) or re.search(rf"period|{AGE.pattern}|{_LOT.pattern}", plain(column.name))
            )
            and column.sample
        )
    ]
    ages = [c for c in timed if AGE.search(plain(c.name)) and not holds_periods(c)]
    sold = [c for c in timed if c not in ages and not says(c.name, "claimed")]
    sold.sort(key=lambda column: (not holds_periods(column), not says(column.name, "sold")))
    lot = roles.ship_date or next(iter(sold or [c for c in sheet.free() if _LOT.search(plain(c.name))]), None)
    later = [c for c in ages + timed if c is not lot and lot and not is_steady(c, lot.distinct[0])]
    if not lot or not (step := roles.claim_age or roles.claim_date or next(iter(later), None)):
        return None
    rest = [c for c in sheet.filled() if c not in (lot, *timed) and not says(c.name, "money")]
    steady = [column for column in rest if is_steady(column, lot.distinct[0])]
    sizes, rest = (
        sizes_among(steady) or steady,
        [column for column in rest if column not in sizes_among(steady)],
    )
    counts = [c for c in rest if says(c.name, "returns") or says(c.name, "claimed")] or [
        c for c in rest if c not in steady
    ]
    counts = [column for column in counts if not says(column.name, "cumulative")] or counts
    if not ((roles.shipped or sizes) and (roles.claim_count or counts)):
        return None
    (row, labels), (place, heads) = lot.distinct, step.distinct
    again = pd.MultiIndex.from_arrays([row, place]).duplicated()
    if holds_periods(step) and (again.any() or np.bincount(place).max() < len(labels)):
        return None  # It is a list of claims, which does not show where the record ends.
    size, count = sheet.need("shipped", sizes), sheet.need("claim_count", counts)
    sheet.flag(
        again, step, "the lot has this period already. Add the rows up, or give each product its own table."
    )
    shipped = pd.Series(sheet.counts(size)).groupby(row)
    sheet.flag(
        shipped.diff().fillna(0).to_numpy() != 0, size, "an earlier row gives this lot another number."
    )
    if not holds_periods(step):
        numbers = np.array([found[1] if (found := numbered(head)) else -1 for head in heads])[place]
        sheet.flag(numbers < 0, step, "not a whole number of periods. Correct it.")
        stem = f"{'age ' if step in (*ages, roles.claim_age) else ''}{kind_in(step.name) or 'period'}"
        first = min(numbers.min(), 1)
        place, heads = numbers - first, [f"{stem} {number}" for number in range(first, numbers.max() + 1)]
    cells = np.full((len(labels), len(heads)), np.nan)
    cells[row, place] = sheet.counts(count)
    sheet.refuse()
    sheet.notes.append(f"Each row has a lot's {count.name!r} at one {step.name!r}.")
    sheet.leave_out([column for column in sheet.unused() if column not in (lot, step)])
    own = [
        Column(lot.name, np.array(labels, dtype=object), 1),
        Column(size.name, shipped.first().to_numpy(), 2),
    ]
    own += [Column(cell_text(head), cells[:, i], i + 3) for i, head in enumerate(heads)]
    chart = replace(
        table,
        columns=own,
        label=lambda i: f"lot {cell_text(labels[i])}",
        captions=[*table.captions, count.name],
    )
    options = replace(sheet.options, **dict.fromkeys([*sheet.options.roles(), "covariates"]))
    return Sheet(
        chart,
        replace(options, shipped=size.name, ship_date=lot.name if lot in timed or roles.ship_date else None),
    )
