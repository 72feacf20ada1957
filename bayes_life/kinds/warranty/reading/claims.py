"""A table of sales with a list of claims."""

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.reading.assembly import Ledger, check_periods, counts_in, sizes_among, the_one
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.timeline import Timeline, holds_periods
from bayes_life.reading.cells.grid import is_missing
from bayes_life.reading.tables.dates import is_placeholder
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.codes import code_of
from bayes_life.reading.vocabulary.hints import names_a_count, says


def _dated(table: Table, hint: str, besides: Column | None = None) -> list[Column]:
    """List the columns of dates whose names have a hint, or else all of them."""
    found = [column for column in table.columns if column is not besides and holds_periods(column)]
    other = "claimed" if hint == "sold" else "sold"
    return (
        [column for column in found if says(column.name, hint)]
        or [column for column in found if not says(column.name, other)]
        or found * (hint == "sold" and besides is None)
    )


def _sales(table: Table, options: WarrantyOptions) -> tuple[Column, Column | None]:
    """Return the columns of the dates of sale and the numbers sold. With no numbers, a row is a unit."""
    if options.ship_date is not None:
        dates = table.column(options.ship_date, "ship_date")
    else:
        dates = the_one(_dated(table, "sold"), table, "the dates of sale", "ship_date")
    if options.shipped is not None:
        return dates, table.column(options.shipped, "shipped")
    others = [c for c in table.columns if c is not dates and not holds_periods(c) and c.role != "label"]
    unnamed = [c for c in others if c.holds_numbers and c.sample and not says(c.name, "money")]
    unnamed = [c for c in unnamed if not says(c.name, "one unit") and not says(c.name, "returns")]
    if not (found := sizes_among(others) or unnamed):
        return dates, None
    return dates, the_one(found, table, "the number sold", "shipped")


def _claim_columns(claims: Table, sold_name: str, options: WarrantyOptions) -> tuple[Column, Column | None]:
    """Return the columns of the claims' own dates, and of their units' dates of sale if they have one."""
    sold = next((c for c in claims.columns if c.name.casefold() == sold_name.casefold()), None)
    if sold and not says(sold.name, "sold") and sum(map(holds_periods, claims.columns)) == 1:
        sold = None  # Both tables call their one date "Date".
    if options.claim_date is not None:
        dates = claims.column(options.claim_date, "claim_date")
    else:
        dates = the_one(_dated(claims, "claimed", sold), claims, "the dates of the claims", "claim_date")
    if sold is None or sold is dates:
        found = [column for column in _dated(claims, "sold", dates) if column is not dates]
        if len(found) > 1:
            raise DataError(
                f"{listing(found)} could each be the date of sale. Call the right one {sold_name!r}, as the "
                "sales do."
            )
        sold = found[0] if found else None
    return dates, sold


def _keys(column: Column) -> np.ndarray:
    index, cells = column.distinct
    return np.array(["" if is_missing(cell) else _key(cell) for cell in cells], dtype=object)[index]


def _key(cell: object) -> str:
    return code_of(cell) if isinstance(cell, float) else str(cell).strip().casefold()


def _looked_up(sales: Table, claims: Table, used: list[Column | None]) -> tuple[Column, np.ndarray]:
    """Find each claim's row of the sales, by a column such as a serial number that both tables have."""
    for column in sales.columns:
        own = next((c for c in claims.columns if c.name.casefold() == column.name.casefold()), None)
        if own and own not in used and column not in used and (keys := pd.Index(_keys(column))).is_unique:
            rows = keys.get_indexer(_keys(own))
            remedy = "this is not in the sales. Correct it, or remove the claim."
            refuse([Problem(rows < 0, own.name, own.cells, remedy)], claims.label)
            return own, rows
    raise DataError(
        "A claim's age is not known without its date of sale. Add that to the claims, or give both tables a "
        "column of the same name that tells each sale apart, such as a serial number."
    )


def _claim_counts(claims: Table, free: list[Column], options: WarrantyOptions) -> Column | None:
    if options.claim_count is not None:
        return claims.column(options.claim_count, "claim_count")
    numeric = [c for c in free if c.holds_numbers and c.sample and c.role != "label"]
    numeric = [c for c in numeric if not says(c.name, "money") and not says(c.name, "cumulative")]
    found = [c for c in numeric if c.role == "count" or names_a_count(c.name) or says(c.name, "returns")]
    return the_one(found, claims, "the number of claims in each row", "claim_count") if found else None


def read_claims(sales: Table, claims: Table, options: WarrantyOptions) -> Ledger:
    """Read sales and claims. They may be one table, with a lot's size repeated beside each of its claims."""
    options.refuse(("by", "cumulative"), "a chart, and this is a list of claims")
    sale_dates, sizes = _sales(sales, options)
    dates, sold = _claim_columns(claims, sale_dates.name, options)
    cells = [cell for column in (sale_dates, dates, sold) if column for cell in column.distinct[1]]
    timeline = Timeline(cells, options, f"{sale_dates.name} {dates.name}")
    calendar = timeline.calendar
    if not calendar.has_years:
        raise DataError("The months have no years. Write them as 2025-03.")
    lots = check_periods(timeline.of_column(sale_dates), sale_dates, sales)
    shipped = counts_in(sizes, sales, options.decimal) if sizes else np.ones(len(sales))
    if sizes:
        refuse(
            [Problem(np.isnan(shipped), sizes.name, sizes.cells, "the number is missing. Fill it in.")],
            sales.label,
        )
    periods, key = timeline.of_column(dates), None
    index, written = dates.distinct
    is_claim = np.array([claims is not sales or not (is_missing(c) or is_placeholder(c)) for c in written])[
        index
    ]
    periods = check_periods(
        np.where(is_claim, periods, lots.max() if claims is not sales else lots), dates, claims
    )
    if sold:
        claimed_lots = check_periods(timeline.of_column(sold), sold, claims)
    else:
        key, rows = _looked_up(sales, claims, [sale_dates, sizes, dates])
        claimed_lots = lots[rows]
    free = [column for column in claims.columns if column not in (dates, sold, key, sizes)]
    counter = _claim_counts(claims, free, options)
    counts = (counts_in(counter, claims, options.decimal) if counter else np.ones(len(claims))) * is_claim
    whose = sold or key
    assert whose
    refuse(
        [
            Problem(
                np.isnan(counts) & is_claim,
                (counter or dates).name,
                (counter or dates).cells,
                "the number is missing. Fill it in.",
            ),
            Problem(periods < claimed_lots, dates.name, dates.cells, "this is before the sale. Correct it."),
            Problem(
                ~np.isin(claimed_lots, lots),
                whose.name,
                whose.cells,
                f"nothing was sold in that {calendar.kind}. Correct it, or add the sales.",
            ),
        ],
        claims.label,
    )
    counts = np.nan_to_num(counts)
    notes = [
        f"Took sales from {sale_dates.name!r}, with "
        f"{f'their number in {sizes.name!r}' if sizes else 'a row for each unit'}; and claims from "
        f"{dates.name!r}, with {f'their number in {counter.name!r}' if counter else 'a row for each'}.",
        *sales.notes,
        *(claims.notes if claims is not sales else ()),
    ]
    doubts = list(dict.fromkeys([*sales.doubts, *claims.doubts]))
    unit = key if key and not sizes else next((c for c in free if says(c.name, "serial")), None)
    if unit:
        counts = _first_claims(unit, periods, counts, notes)
    if claims is sales and sizes:
        shipped = _once_each(sales, sizes, lots, shipped)
    unused = [column for column in free if column not in (counter, unit)]
    _account_for(unused, claims, counter, notes, doubts)
    last = int(periods[is_claim].max(initial=lots.min()))
    if options.through is None:
        doubts.append(
            f"The claims were taken as complete to the end of {calendar.label(last)}, the {calendar.kind} of "
            f"the last one. Give the last complete {calendar.kind} as {option('through')}."
        )
    ships = "middle" if any(timeline.is_spread(column) for column in (sale_dates, sold) if column) else None
    some = counts > 0
    return Ledger(
        timeline,
        lots,
        shipped,
        claimed_lots[some],
        periods[some],
        counts[some],
        last,
        ships=ships,
        notes=notes,
        doubts=doubts,
    )


def _first_claims(unit: Column, periods: np.ndarray, counts: np.ndarray, notes: list[str]) -> np.ndarray:
    """Keep each unit's first claim, which is the end of its life."""
    order, keys = np.argsort(periods, kind="stable"), _keys(unit)
    again = np.zeros(len(counts), dtype=bool)
    again[order] = pd.Series(keys[order]).duplicated().to_numpy() & (keys[order] != "")
    if repeats := int(counts[again].sum()):
        notes.append(
            f"Left out, as not the first for their {unit.name!r}: {repeats:,} of the claims. The forecast is "
            "of first claims."
        )
    return counts * ~again


def _once_each(table: Table, sizes: Column, lots: np.ndarray, shipped: np.ndarray) -> np.ndarray:
    """Count a lot's size once, where it is repeated beside each of the lot's claims."""
    _, first, place = np.unique(lots, return_index=True, return_inverse=True)
    remedy = (
        "an earlier row gives this period another number. Correct it, or give the sales as their own table."
    )
    refuse([Problem(shipped != shipped[first][place], sizes.name, sizes.cells, remedy)], table.label)
    return shipped * np.isin(np.arange(len(lots)), first)


def _account_for(
    unused: list[Column], claims: Table, counter: Column | None, notes: list[str], doubts: list[str]
) -> None:
    if unused:
        notes.append(f"Not used: {listing(unused)}.")
    for column in unused if counter is None else ():
        small = [code for code in map(code_of, column.sample) if code.isdecimal() and len(code) < 3]
        is_known = column.role or says(column.name, "money") or says(column.name, "ordinary")
        if not is_known and len(small) == len(column.sample) and set(small) - {"1"}:
            doubts.append(
                f"Each row was read as one claim, but {column.name!r} may be their number. If so, name it in "
                f"{option('claim_count')}. If not, remove the column."
            )
