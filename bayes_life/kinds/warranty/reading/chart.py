"""A Nevada chart: a row for each lot, and a column for each period of the calendar or of age."""

import re
from collections import Counter

import numpy as np

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.reading.assembly import Ledger, check_periods, counts_in, sizes_among, the_one
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.timeline import (
    Timeline,
    holds_periods,
    is_on_calendar,
    kind_in,
    numbered,
)
from bayes_life.reading.tables.table import Column, Table, listing, name_rows
from bayes_life.reading.vocabulary.hints import says

#: Steady returns seldom rise or hold in this many steps, and fall in none.
_LONG_RISE = 6


def period_columns(table: Table) -> list[Column]:
    """List the columns that are named by periods, or by numbers with the same words, as "Month 1" is."""
    named = [column for column in table.columns if column.named]
    if dated := [column for column in named if is_on_calendar(column.name)]:
        return dated
    stems = {column: found[0] for column in named if (found := numbered(column.name))}
    commonest = Counter(stem for column, stem in stems.items() if column.holds_numbers).most_common(1)
    return [column for column, stem in stems.items() if commonest and stem == commonest[0][0]]


def is_chart(table: Table) -> bool:
    """Tell a chart from other tables with numbered columns, by its shipments and its empty triangle."""
    columns = period_columns(table)
    others = [column for column in table.columns if column not in columns]
    if len(columns) < 2 or len(table) > 10_000 or any(c.role == "status" and c.codes for c in others):
        return False
    try:
        cells = np.column_stack([counts_in(column, table, None) for column in columns])
    except DataError:
        return is_on_calendar(columns[0].name) and bool(sizes_among(others))
    if is_on_calendar(columns[0].name):
        return bool(sizes_among(others)) or any(map(holds_periods, others))
    numbers = [found[1] for column in columns if (found := numbered(column.name))]
    if numbers[0] > 2 or (np.diff(numbers) != 1).any():
        return False
    is_dated, sizes = any(map(holds_periods, others)), sizes_among(others)
    if sizes and not any(
        (counts >= np.nansum(cells, axis=1)).mean() > 0.8 for counts in map(_amounts, sizes)
    ):
        return False
    is_sold = any(says(column.name, "tested") for column in sizes)
    is_triangle = np.isnan(cells[-1]).sum() != np.isnan(cells[0]).sum()
    return bool(sizes) + is_sold + is_dated + is_triangle >= 2 and (bool(sizes) or len(others) > 1)


def _amounts(column: Column) -> np.ndarray:
    """Read whole numbers roughly, with 0 for whatever is not one."""
    digits = (re.sub(r"\.0$|[,.' ]", "", str(cell)) for cell in column.cells)
    return np.array([float(text) if text.isdecimal() else 0.0 for text in digits])


def upright(table: Table) -> Table:
    """Turn a chart that has a column for each lot, and the shipments in its first or last row."""
    labels, lots = table.columns[0], period_columns(table)
    names = [f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in labels.cells[:1000]]
    is_sizes = [not numbered(name) and (says(name, "tested") or says(name, "count")) for name in names]
    if (
        labels in lots
        or not lots
        or sum(is_sizes) != 1
        or sizes_among([c for c in table.columns if c not in lots])
    ):
        return table
    cells = np.array([np.where(c.cells != c.cells, "", c.cells.astype(object)) for c in lots], dtype=object)
    columns = [Column("Shipped in", np.array([column.name for column in lots], dtype=object), 1)]
    columns += [Column(name, cells[:, row], row + 2) for row, name in enumerate(names)]
    notes = [*table.notes, "The lots are in the columns, so the chart was turned."]
    return Table(
        columns, lambda i: f"lot {lots[i].name}", table.separator, notes=notes, captions=table.captions
    )


def read_chart(table: Table, options: WarrantyOptions) -> Ledger:
    """Read either form of chart."""
    options.refuse(("claim_date", "claim_count"), "a list of claims, and this is a chart")
    stated = (table.get(options.shipped), table.get(options.ship_date))
    columns = [column for column in period_columns(table) if column not in stated]
    cells = np.column_stack([counts_in(column, table, options.decimal) for column in columns])
    dates, sizes, unused = _own_columns(table, columns, cells, options)
    shipped = counts_in(sizes, table, options.decimal)
    returned = (np.fmax.reduce if _is_cumulative(table, options) else np.nansum)(cells, axis=1)
    refuse(
        [
            Problem(
                np.isnan(shipped) & (returned > 0),
                sizes.name,
                sizes.cells,
                "the number is missing. Fill it in.",
            ),
            Problem(
                returned > shipped, sizes.name, sizes.cells, "more came back than shipped. Correct the row."
            ),
        ],
        table.label,
    )
    by = _form(columns, dates, cells, options)
    names = [column.name for column in columns]
    hint = " ".join([names[0], dates.name if dates else "", *table.captions])
    timeline = Timeline(
        [*(dates.cells if dates else ()), *(names if by == "calendar" else ())], options, hint
    )
    if by == "age" and (own := kind_in(names[0])) not in (None, timeline.calendar.kind):
        raise DataError(f"The lots are by {timeline.calendar.kind} and the ages by {own}. Use one for both.")
    if by == "calendar":
        lots, steps = _by_calendar(table, dates, columns, timeline)
    else:
        ages = np.array([found[1] for name in names if (found := numbered(name))])
        steps = np.tile(ages, (len(table), 1))
        lots = _lots(table, dates, timeline) if dates else _lots_by_length(table, cells, ages)
    order = np.argsort(steps[0], kind="stable")
    cells, steps, columns = cells[:, order], steps[:, order], [columns[place] for place in order]
    _check_cells(table, columns, cells, steps)
    ledger_notes, doubts = [*table.notes], [*table.doubts]
    cells = _new_returns(table, columns, cells, steps, options, doubts)
    row, place = np.nonzero(cells > 0)
    periods = lots[:, None] + steps
    ledger = Ledger(
        timeline, lots, np.nan_to_num(shipped), lots[row], periods[row, place], cells[row, place], 0
    )
    ledger.notes, ledger.doubts = ledger_notes, doubts
    (_calendar_ends if by == "calendar" else _age_ends)(ledger, cells, steps, options)
    if by == "calendar" and dates is None and not timeline.calendar.is_dated:
        ledger.ships = "start"
    what = (
        f"the {timeline.calendar.kind}s of the calendar"
        if by == "calendar"
        else f"{timeline.calendar.kind}s of age"
    )
    ledger.notes.insert(0, f"Took shipments from {sizes.name!r}, and returns by {what}.")
    if unused:
        ledger.notes.append(f"Not used: {listing(unused)}.")
    if dates and options.ship_date is None and len(set(lots)) < len(lots) and not timeline.is_spread(dates):
        ledger.doubts.append(
            f"Several rows have the same {dates.name!r}, and were added together. If they are different "
            f"products, give each its own chart. Otherwise name the column in {option('ship_date')}."
        )
    return ledger


def _own_columns(
    table: Table, columns: list[Column], cells: np.ndarray, options: WarrantyOptions
) -> tuple[Column | None, Column, list[Column]]:
    """Return the column of the lots' periods if there is one, that of their sizes, and the rest."""
    sizes = table.column(options.shipped, "shipped") if options.shipped is not None else None
    free = [column for column in table.columns if column not in columns and column is not sizes]
    if options.ship_date is not None:
        dates: Column | None = table.column(options.ship_date, "ship_date")
    elif dated := [column for column in free if holds_periods(column)]:
        dates = the_one(dated, table, "the periods of shipment", "ship_date")
    else:
        dates = next((column for column in free if _numbers_the_lots(column)), None)
    free = [column for column in free if column is not dates]
    if sizes is None:
        numeric = [
            c
            for c in free
            if c.holds_numbers and c.sample and (_amounts(c) != np.nansum(cells, axis=1)).any()
        ]
        unnamed = [c for c in numeric if not any(says(c.name, hint) for hint in ("returns", "money"))]
        if not numeric:
            raise DataError(
                "The chart has returns, but not the number shipped in each period. Add that column."
            )
        sizes = the_one(sizes_among(numeric) or unnamed, table, "the number shipped", "shipped")
    return dates, sizes, [column for column in free if column is not sizes]


def _numbers_the_lots(column: Column) -> bool:
    found = [numbered(cell) for cell in column.cells]
    numbers = [each[1] for each in found if each]
    steps = np.abs(np.diff(numbers))
    is_named = kind_in(column.name) or "period" in column.name.casefold()
    return all(found) and bool(
        ((steps == 1).all() and (len(steps) or is_named)) or (is_named and max(numbers) < 100)
    )


def _form(columns: list[Column], dates: Column | None, cells: np.ndarray, options: WarrantyOptions) -> str:
    """Tell the calendar from ages: by the headers, or by which corner of the chart is empty."""
    if is_on_calendar(columns[0].name) or (dates and holds_periods(dates)):
        found = "calendar" if is_on_calendar(columns[0].name) else "age"
        if options.by not in (None, found):
            raise DataError(f"The chart's headers show that it is by {found}. Leave out {option('by')}.")
        return found
    if options.by:
        return options.by
    row, place = np.indices(cells.shape)
    # A chart may fill its empty corner with zeros.
    for is_empty in (np.isnan(cells), ~(cells > 0)):
        left, right = is_empty[place < row].all(), is_empty[place + row >= max(cells.shape)].all()
        if left != right:
            return "calendar" if left else "age"
    if len(cells) == 1 or re.search(r"(?i)\b(age|mis|service)", columns[0].name.replace("_", " ")):
        return "age"
    raise DataError(
        f"Columns {listing(columns[:3])} may be periods of the calendar, or of each lot's age. Say which "
        f"with {option('by', 'calendar')} or {option('by', 'age')}."
    )


def _lots(table: Table, dates: Column, timeline: Timeline) -> np.ndarray:
    return check_periods(timeline.in_order(dates.cells.tolist()), dates, table)


def _lots_by_length(table: Table, cells: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Place lots that have no dates. Each is as old as its last filled cell."""
    reached = np.where(np.isnan(cells), ages.min() - 1, ages).max(axis=1)
    table.doubts += [
        "The lots have no dates, so each was taken to be as old as its last filled cell. Add a column with "
        "the period of shipment."
    ] * bool((np.abs(np.diff(reached)) != 1).any())
    return reached.max() - reached + 1


def _by_calendar(
    table: Table, dates: Column | None, columns: list[Column], timeline: Timeline
) -> tuple[np.ndarray, np.ndarray]:
    """Return each lot's period, and the periods from it to each cell."""
    names = [column.name for column in columns]
    if dates is None and timeline.calendar.is_dated:
        raise DataError(f"No column is clearly the period of shipment. Name it with {option('ship_date')}.")
    lots = _lots(table, dates, timeline) if dates else int(timeline.period(names[0])) + np.arange(len(table))
    periods = timeline.in_order(names, float(lots.min()))
    if np.isnan(periods).any():
        raise DataError(f"The header {names[np.isnan(periods).argmax()]!r} is not a period like the others.")
    return lots, periods.astype(int) - lots[:, None]


def _check_cells(table: Table, columns: list[Column], cells: np.ndarray, steps: np.ndarray) -> None:
    if len(twice := np.flatnonzero(np.diff(steps[0]) == 0)):
        raise DataError(f"Columns {listing(columns[twice[0] : twice[0] + 2])} are the same period. Keep one.")
    remedy = "these came back before the lot shipped. Check that the row has not slipped to the left."
    early = (cells > 0) & (steps < 0)
    _refuse_cells(early, columns, table, remedy)


def _refuse_cells(wrong: np.ndarray, columns: list[Column], table: Table, remedy: str) -> None:
    places = np.flatnonzero(wrong.any(axis=0))[:3]
    refuse([Problem(wrong[:, i], columns[i].name, columns[i].cells, remedy) for i in places], table.label)


def _is_cumulative(table: Table, options: WarrantyOptions) -> bool:
    texts = [*table.captions, *(column.name for column in period_columns(table)[:1])]
    stated = any(re.search(r"(?i)\b(cum\b|[ck]umul|ac+umul)", text.replace("_", " ")) for text in texts)
    return stated if options.cumulative is None else options.cumulative


def _new_returns(
    table: Table,
    columns: list[Column],
    cells: np.ndarray,
    steps: np.ndarray,
    options: WarrantyOptions,
    doubts: list[str],
) -> np.ndarray:
    """Return the returns that are new in each cell."""
    rises = cells - np.fmax.accumulate(np.c_[np.zeros(len(cells)), cells], axis=1)[:, :-1]
    if _is_cumulative(table, options):
        remedy = "a running total cannot fall. Correct it, or set cumulative=False (--no-cumulative)."
        _refuse_cells(rises < 0, columns, table, remedy)
        return rises
    later = rises[:, 1:][(cells[:, :-1] > 0) & (steps[:, 1:] > 0) & ~np.isnan(cells[:, 1:])]
    if options.cumulative is None and len(later) >= _LONG_RISE and (later >= 0).all() and later.any():
        doubts.append(
            "Each cell was read as the returns in that period alone, but no row ever falls, as with running "
            "totals. Say which with cumulative=True (--cumulative) or cumulative=False (--no-cumulative)."
        )
    return cells


def _calendar_ends(ledger: Ledger, cells: np.ndarray, steps: np.ndarray, options: WarrantyOptions) -> None:
    """Find the first and the last period on record."""
    label, periods = ledger.timeline.calendar.label, ledger.lots[0] + steps[0]
    # A template has columns for periods yet to come.
    filled = np.flatnonzero(~np.isnan(cells).all(axis=0))
    ledger.last = int(periods[filled[-1] if len(filled) else -1])
    if (
        options.through is not None
        and ledger.timeline.stated(options.through, "through", ledger.last) > periods[-1]
    ):
        raise DataError(f"The chart ends with {label(periods[-1])}, so {option('through')} cannot be later.")
    if ledger.last < periods[-1] and options.through is None:
        ledger.notes.append(
            f"The columns after {label(ledger.last)} are empty, and are taken as yet to come."
        )
    totals = np.nansum(cells, axis=0)[periods <= ledger.last]
    busy = np.flatnonzero(totals)
    if options.through is None and len(busy) and busy[-1] < len(totals) - 1 and totals[busy[-3:]].mean() >= 5:
        ledger.doubts.append(
            f"Nothing came back after {label(periods[busy[-1]])}, and the later zeros were read as real. "
            f"Give the last period whose returns are all in as {option('through')}."
        )
    if len(gaps := np.setdiff1d(np.arange(periods[0], ledger.last), periods)):
        ledger.doubts.append(
            f"The chart has no column for {name_rows(gaps, label)}, which was read as no returns. Add it."
        )
    if periods[0] > ledger.lots.min() + 1:
        ledger.since = int(periods[0])
        ledger.doubts += [
            f"Shipments start in {label(ledger.lots.min())}, but returns only in {label(periods[0])}. "
            "Earlier returns were taken as unknown. Give the first period whose returns are on record as "
            f"{option('since')}: the first of shipment, if there were none."
        ] * (options.since is None)


def _age_ends(ledger: Ledger, cells: np.ndarray, steps: np.ndarray, options: WarrantyOptions) -> None:
    """Find the last period on record, and the oldest age."""
    calendar, periods, ages = ledger.timeline.calendar, ledger.lots[:, None] + steps, steps[0]
    if ages[0] > 1 or (np.diff(ages) != 1).any():
        raise DataError(
            f"The ages must run 1, 2, 3 with none missing, not {', '.join(map(str, ages[:6]))}. Add a column "
            "for each period, with 0 where nothing came back."
        )
    filled, ledger.oldest = ~np.isnan(cells), ages[-1]
    if not filled.any():
        raise DataError("The chart has no numbers of returns. Write 0 where nothing came back.")
    ledger.last = int(periods[filled].max())
    busy = int(periods[cells > 0].max(initial=ledger.lots.max()))
    if options.through is not None:
        return
    if filled.all() and len(cells) > 1 and busy < ledger.last - 1:
        ledger.last = busy
        ledger.doubts.append(
            f"The zeros after {calendar.label(busy)}, the period of the last return, were taken as yet to "
            f"come. Give the last period on record as {option('through')}."
        )
    elif (blank := ~filled & (periods <= ledger.last)).any() and not (cells == 0).any():
        ledger.notes.append(f"An empty cell is no returns, up to {calendar.label(ledger.last)}.")
    elif blank[:, ages > 0][:, : None if options.cover is None else int(options.cover)].any():
        ledger.doubts.append(
            f"Some cells up to {calendar.label(ledger.last)} are empty where others hold 0, and were read as "
            f"no returns. Fill them in, or give the last period on record as {option('through')}."
        )
