"""Returns by lot and period in other shapes, brought to a chart with a row for each lot."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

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
from bayes_life.reading.evidence import is_repeated, is_steady, narrow, steps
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
    gaps = np.abs(np.diff(numbers))
    is_named = kind_in(column.name) or "period" in column.name.casefold()
    return all(found) and bool(
        ((gaps == 1).all() and (len(gaps) or is_named)) or (is_named and max(numbers) < 100)
    )


def upright(sheet: WarrantySheet) -> WarrantySheet:
    """Turn a chart that has a column for each lot."""
    table, options = sheet.table, sheet.options
    dated = period_columns(table)
    lots = dated or [c for c in sheet.numeric() if c is not table.columns[0] and not sizes_among([c])]
    others = [column for column in table.columns if column not in lots]
    if len(lots) < 2 or not others or len(table) > 1000:
        return sheet
    cells = np.array([np.where(c.is_empty, "", c.cells.astype(object)) for c in lots], dtype=object)
    names = [cell_text(cell) for cell in table.columns[0].cells]
    is_sizes = [not numbered(name) and (says(name, "tested") or says(name, "count")) for name in names]
    if dated and sum(is_sizes) == 1 and table.columns[0] in others and not sizes_among(others):
        columns = [Column("Shipped in", np.array([column.name for column in lots], dtype=object), 1)]
        columns += [Column(name, cells[:, row], row + 2) for row, name in enumerate(names)]
        turned = replace(table, columns=columns, label=lambda i: f"lot {lots[i].name}")
    elif (dated or sizes_among(others)) and (found := _rows_of_lots(sheet, lots, others)):
        names, rows = found
        padded = np.full((len(table), len(table)), "", dtype=object)
        padded[rows] = cells
        columns = [Column(name, padded[:, i], len(table.columns) + i + 1) for i, name in enumerate(names)]
        turned, options = replace(table, columns=others + columns), replace(options, by="calendar")
    else:
        return sheet
    table.notes.append("The lots are in the columns, so the chart was turned.")
    return Sheet(turned, options)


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
    is_late = back + sent - sent.min() > back.max()
    has_corner = dates and np.isnan(cells[back < sent]).all() and (cells[is_late] > 0).any()
    if not (is_dated or has_corner or _LOT.search(plain(heads[0]))):
        return None
    if not np.isin(sent, back).all():
        raise DataError("The lots are in the columns, but some have no number shipped. Add a row 'Shipped'.")
    return names, (back == sent).argmax(axis=0)


def _is_timed(column: Column) -> bool:
    is_named = kind_in(column.name) or re.search(f"period|{AGE.pattern}|{_LOT.pattern}", plain(column.name))
    return holds_periods(column) or bool(is_named and column.sample and all(map(numbered, column.sample)))


def _long_form(sheet: WarrantySheet) -> tuple[Column, Column, Column, Column] | None:
    """Find the columns of lots, of later periods or ages, of the lots' sizes and of the returns."""
    roles, timed = sheet.roles, [*filter(_is_timed, sheet.free())]
    ages = [column for column in timed if AGE.search(plain(column.name)) and not holds_periods(column)]
    sold = [column for column in timed if column not in ages and not says(column.name, "claimed")]
    sold = narrow(sold, holds_periods, lambda column: says(column.name, "sold"))
    first = [column for column in sheet.free()[:1] if not (column.is_unique or sizes_among([column]))]
    lots = sold or [column for column in sheet.free() if _LOT.search(plain(column.name))] or first
    if not (lot := roles.ship_date or next(iter(lots), None)):
        return None
    # Under any name, the periods of a lot run 1, 2, 3.
    gaps = {c: steps(sheet.values(c), lot.distinct[0], sheet.values(c)) for c in sheet.filled()}
    runs = [c for c, gap in gaps.items() if (gap[~np.isnan(gap)] == 1).all() and not says(c.name, "returns")]
    later = (column for column in ages + timed + runs if not is_steady(column, lot.distinct[0]))
    if not (step := roles.claim_age or roles.claim_date or next(later, None)):
        return None
    rest = [c for c in sheet.filled() if c not in (lot, step, *timed) and not says(c.name, "money")]
    steady = [column for column in rest if is_steady(column, lot.distinct[0])]
    sizes = sizes_among(steady) or steady
    counts = [c for c in rest if says(c.name, "returns") or says(c.name, "claimed")]
    counts = narrow(counts or [c for c in rest if c not in steady], lambda c: not says(c.name, "cumulative"))
    if not ((roles.shipped or sizes) and (roles.claim_count or counts)):
        return None
    is_grid = not is_repeated(lot, step).any() and np.bincount(step.distinct[0]).max() == len(lot.distinct[1])
    # A list of claims does not show where the record ends.
    if holds_periods(step) and not is_grid:
        return None
    return lot, step, sheet.need("shipped", sizes), sheet.need("claim_count", counts)


def pivoted(sheet: WarrantySheet) -> WarrantySheet | None:
    """Make a chart of a table with a row for each lot and period, or each lot and age."""
    if not (found := _long_form(sheet)):
        return None
    (lot, step, size, count), table = found, sheet.table
    (row, labels), (place, heads) = lot.distinct, step.distinct
    sheet.flag(is_repeated(lot, step), step, "the lot has this period already. Add the rows up.")
    shipped = pd.Series(sheet.counts(size)).groupby(row)
    sheet.flag(shipped.diff().abs().to_numpy() > 0, size, "an earlier row gives this lot another number.")
    if not holds_periods(step):
        numbers = np.array([own[1] if (own := numbered(head)) else -1 for head in heads])[place]
        sheet.flag(numbers < 0, step, "not a whole number of periods. Correct it.")
        is_age, first = step is sheet.roles.claim_age or AGE.search(plain(step.name)), min(numbers.min(), 1)
        stem = f"{'age ' if is_age else ''}{kind_in(step.name) or 'period'}"
        place, heads = numbers - first, [f"{stem} {number}" for number in range(first, numbers.max() + 1)]
    cells = np.full((len(labels), len(heads)), np.nan)
    cells[row, place] = sheet.counts(count)
    sheet.refuse()
    sheet.notes.append(f"Each row has a lot's {count.name!r} at one {step.name!r}.")
    sheet.leave_out([column for column in sheet.unused() if column not in (lot, step)])
    names = [lot.name, size.name, *map(cell_text, heads)]
    values = [np.array(labels, dtype=object), shipped.first().to_numpy(), *cells.T]
    columns = [Column(name, own, i) for i, (name, own) in enumerate(zip(names, values, strict=True), 1)]
    table.captions.append(count.name)
    stated: dict[str, Any] = dict.fromkeys([*sheet.options.roles(), "covariates"])
    stated |= {
        "shipped": size.name,
        "ship_date": lot.name if sheet.roles.ship_date or _is_timed(lot) else None,
    }
    chart = replace(table, columns=columns, label=lambda i: f"lot {cell_text(labels[i])}")
    return Sheet(chart, replace(sheet.options, **stated))
