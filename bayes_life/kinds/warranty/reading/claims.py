"""A table of sales with a list of claims."""

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.reading.assembly import Ledger, WarrantySheet, check_periods, sizes_among
from bayes_life.kinds.warranty.reading.timeline import Timeline, holds_periods
from bayes_life.reading.cells.grid import cell_text, is_missing
from bayes_life.reading.evidence import are_whole
from bayes_life.reading.tables.dates import is_placeholder
from bayes_life.reading.tables.table import Column, listing
from bayes_life.reading.vocabulary.hints import is_ordinary, names_a_count, says

_MISSING = "the number is missing. Fill it in."


def read_claims(sales: WarrantySheet, claims: WarrantySheet) -> Ledger:
    """Read sales and claims. They may be one table, with a lot's size repeated beside each of its claims."""
    options = claims.options
    options.refuse(("by", "cumulative", "claim_age"), "a chart or its long form, not a list of claims")
    sale_dates = sales.need("ship_date", _dated(sales, "sold"))
    dates, sold = _claim_dates(claims, sale_dates)
    cells = [cell for column in (sale_dates, dates, sold) if column for cell in column.distinct[1]]
    timeline = Timeline(cells, options, f"{sale_dates.name} {dates.name}")
    calendar = timeline.calendar
    if not calendar.has_years:
        raise DataError("The months have no years. Write them as 2025-03.")
    lots = check_periods(timeline.of_column(sale_dates), sale_dates, sales)
    shipped = _shipped(sales, lots, claims is sales)
    index, written = dates.distinct
    is_blank = dates.is_empty | np.array([*map(is_placeholder, written)])[index]
    is_claim = ~is_blank | (claims is not sales)
    periods = check_periods(np.where(is_claim, timeline.of_column(dates), lots.max()), dates, claims)
    if sold:
        claimed_lots = check_periods(timeline.of_column(sold), sold, claims)
    else:
        claimed_lots = lots[_looked_up(sales, claims)]
    counts = _claimed(claims, is_claim)
    claims.flag(periods < claimed_lots, dates, "this is before the sale. Correct it.")
    remedy = f"nothing was sold in that {calendar.kind}. Correct it, or add the sales."
    claims.flag(~np.isin(claimed_lots, lots), sold or dates, remedy)
    claims.refuse()
    key = None if sales.roles.shipped else getattr(claims.roles, "key", None)
    if unit := key or next((column for column in claims.free() if says(column.name, "serial")), None):
        claims.roles.key, counts = unit, _first_claims(claims, unit, periods, counts)
    last = int(periods[is_claim].max(initial=lots.min()))
    if options.through is None:
        claims.doubt(
            None,
            f"The claims were taken as complete to the end of {calendar.label(last)}, the {calendar.kind} of "
            f"the last one. Give the last complete {calendar.kind} as {option('through')}.",
        )
    claims.doubt_copy()
    for sheet in (sales, claims):
        sheet.leave_out(sheet.unused())
    is_spread = any(timeline.is_spread(column) for column in (sale_dates, sold) if column)
    some, ships = counts > 0, options.ships or ("middle" if is_spread else None)
    return Ledger(timeline, lots, shipped, claimed_lots[some], periods[some], counts[some], last, ships=ships)


def _dated(sheet: WarrantySheet, hint: str) -> list[Column]:
    """List the columns of dates whose names have a hint, or else those that do not have the other."""
    found, other = [*filter(holds_periods, sheet.free())], "claimed" if hint == "sold" else "sold"
    return [c for c in found if says(c.name, hint)] or [c for c in found if not says(c.name, other)]


def _claim_dates(claims: WarrantySheet, sale_dates: Column) -> tuple[Column, Column | None]:
    """Return the columns of the claims' own dates, and of their units' dates of sale if they have one."""
    same = [c for c in claims.free() if c.name.casefold() == sale_dates.name.casefold()]
    # Both tables may call their one date "Date".
    if says(sale_dates.name, "sold") or sum(map(holds_periods, claims.table.columns)) > 1:
        claims.take("ship_date", same)
    dates = claims.need("claim_date", _dated(claims, "claimed"))
    if len(found := _dated(claims, "sold")) > 1 and not claims.roles.ship_date:
        raise DataError(f"{listing(found)} may be the date of sale. Call the right one {sale_dates.name!r}.")
    claims.take("ship_date", found)
    return dates, claims.roles.ship_date


def _shipped(sales: WarrantySheet, lots: np.ndarray, has_claims: bool) -> np.ndarray:
    """Return the number sold in each row. Where a key tells the rows of a period apart, each is one unit."""
    others = [column for column in sales.free() if not holds_periods(column)]
    labels = [c for c in others if says(c.name, "one unit") or c.role == "label" or not c.holds_numbers]
    unnamed = [c for c in sales.filled() if c in others and c not in labels and _is_unexplained(c)]
    keys = [column for column in labels if column.is_unique]
    named = sizes_among([c for c in others if c.role != "label" and not says(c.name, "serial")])
    is_by_unit = any(len(set(lots)) < len(lots) or says(key.name, "serial") for key in keys)
    sales.take("shipped", named or ([] if is_by_unit else unnamed))
    if not (sizes := sales.roles.shipped):
        sales.notes.append("Each row of the sales is one unit.")
        for column in () if any(says(key.name, "serial") for key in keys) else unnamed:
            sales.suspect(
                column, [("be the number sold", "shipped")] if are_whole(sales.values(column)) else []
            )
        return np.ones(len(lots))
    shipped = sales.counts(sizes)
    sales.flag(np.isnan(shipped), sizes, _MISSING)
    if has_claims and not is_by_unit:
        _, first, place = np.unique(lots, return_index=True, return_inverse=True)
        remedy = "an earlier row gives this period another number. Correct it, or give the sales apart."
        sales.flag(shipped != shipped[first][place], sizes, remedy)
        shipped = shipped * np.isin(np.arange(len(lots)), first)
    sales.refuse()
    return shipped


def _is_unexplained(column: Column) -> bool:
    is_known = says(column.name, "money") or says(column.name, "returns") or is_ordinary(column.name)
    return not (is_known or column.role in ("time", "label", "failed", "status"))


def _claimed(claims: WarrantySheet, is_claim: np.ndarray) -> np.ndarray:
    """Return the number of claims in each row."""
    numeric = [c for c in claims.filled() if c.role not in ("label", "time") and not says(c.name, "money")]
    named = [c for c in numeric if c.role == "count" or names_a_count(c.name) or says(c.name, "returns")]
    claims.take("claim_count", [column for column in named if not says(column.name, "cumulative")])
    if counter := claims.roles.claim_count:
        counts = claims.counts(counter)
        claims.flag(np.isnan(counts) & is_claim, counter, _MISSING)
        return np.nan_to_num(counts) * is_claim
    for column in named:
        raise DataError(f"Column {column.name!r} is a running total. Give each row's own number of claims.")
    for column in filter(_is_unexplained, numeric):
        values = np.nan_to_num(claims.values(column))
        if are_whole(values) and 1 < values.max() < 100 and not values[~is_claim].any():
            claims.suspect(column, [("be the number of claims in each row", "claim_count")])
    return is_claim * 1.0


def _keys(column: Column) -> np.ndarray:
    index, cells = column.distinct
    return np.array(["" if is_missing(c) else cell_text(c).casefold() for c in cells], dtype=object)[index]


def _looked_up(sales: WarrantySheet, claims: WarrantySheet) -> np.ndarray:
    """Find each claim's row of the sales, by a column such as a serial number that both tables have."""
    for column in sales.unused():
        own = next((c for c in claims.unused() if c.name.casefold() == column.name.casefold()), None)
        if own and (keys := pd.Index(_keys(column))).is_unique:
            sales.roles.key, claims.roles.key, rows = column, own, keys.get_indexer(_keys(own))
            claims.flag(rows < 0, own, "this is not in the sales. Correct it, or remove the claim.")
            return rows
    raise DataError(
        "A claim's age is not known without its date of sale. Add that to the claims, or give both tables a "
        "column of the same name that tells each sale apart, such as a serial number."
    )


def _first_claims(claims: WarrantySheet, unit: Column, periods: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Keep each unit's first claim, which is the end of its life."""
    order, keys = np.argsort(periods, kind="stable"), _keys(unit)
    again = np.zeros(len(counts), dtype=bool)
    again[order] = pd.Series(keys[order]).duplicated().to_numpy() & (keys[order] != "")
    if repeats := int(counts[again].sum()):
        claims.notes.append(
            f"Left out, as not the first for their {unit.name!r}: {repeats:,} of the claims. The forecast is "
            "of first claims."
        )
    return counts * ~again
