"""A Nevada chart: a row for each lot, and a column for each period of the calendar or of age."""

import re

import numpy as np
from scipy.special import gammaln, xlogy

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.reading.assembly import Ledger, WarrantySheet, check_periods, sizes_among
from bayes_life.kinds.warranty.reading.shapes import AGE, numbers_the_lots, period_columns
from bayes_life.kinds.warranty.reading.timeline import (
    Timeline,
    holds_periods,
    is_on_calendar,
    kind_in,
    numbered,
)
from bayes_life.reading.tables.table import Column, listing, name_rows
from bayes_life.reading.vocabulary.hints import says
from bayes_life.reading.vocabulary.spelling import plain

#: Steady returns seldom rise or hold in this many steps, and fall in none. Twice as many stop the reading.
_LONG_RISE = 6
#: The log odds for running totals that rule them out, and that settle it.
_REFUTED, _PROVEN = np.log([1e-2, 1e9])
#: With this many returns in a usual period, none at all is no accident.
_BUSY = 5


def read_chart(sheet: WarrantySheet) -> Ledger:
    """Read either form of chart."""
    options = sheet.options
    options.refuse(("claim_date", "claim_age", "claim_count"), "a list of claims, and this is a chart")
    columns = [column for column in period_columns(sheet.table) if column in sheet.free()]
    cells = np.column_stack([sheet.counts(column) for column in columns])
    dates, sizes = _own_columns(sheet, columns, cells)
    shipped = sheet.counts(sizes)
    sheet.refuse()
    by, names = _form(sheet, columns, cells), [column.name for column in columns]
    hint = " ".join([names[0], dates.name if dates else "", *sheet.table.captions])
    timeline = Timeline(
        [*(dates.cells if dates else ()), *(names if by == "calendar" else ())], options, hint
    )
    lots, steps, ships = (_by_calendar if by == "calendar" else _by_age)(sheet, names, cells, timeline)
    order = np.argsort(steps[0], kind="stable")
    cells, steps, columns = cells[:, order], steps[:, order], [columns[place] for place in order]
    if len(twice := np.flatnonzero(np.diff(steps[0]) == 0)):
        raise DataError(f"Columns {listing(columns[twice[0] : twice[0] + 2])} are the same period. Keep one.")
    remedy = "these came back before the lot shipped. Check that the row has not slipped to the left."
    _refuse_cells(sheet, (cells > 0) & (steps < 0), columns, remedy)
    cells = _new_returns(sheet, columns, cells, steps)
    returned = np.nansum(cells, axis=1)
    sheet.flag(np.isnan(shipped) & (returned > 0), sizes, "the number is missing. Fill it in.")
    sheet.flag(returned > shipped, sizes, "more came back than shipped. Correct the row.")
    sheet.refuse()
    row, place = np.nonzero(cells > 0)
    returns = (lots[row], lots[row] + steps[row, place], cells[row, place])
    ledger = Ledger(timeline, lots, np.nan_to_num(shipped), *returns, last=0, ships=ships)
    (_calendar_ends if by == "calendar" else _age_ends)(sheet, ledger, cells, steps)
    _check_blanks(sheet, ledger, cells, steps)
    sheet.notes.insert(
        0, f"The returns are by {timeline.calendar.kind}s of {'age' if by == 'age' else 'the calendar'}."
    )
    others = [column for column in sheet.unused() if column not in columns]
    sheet.leave_out(totals := [c for c in others if says(c.name, "returns") or not c.sample])
    if known := [column for column in others if column not in totals]:
        ledger.covariates = sheet.covariates(["lot"], known)
    if dates and len(set(lots)) < len(lots) and not timeline.is_spread(dates):
        doubt = f"Rows with the same {dates.name!r} were added up, but may be different products."
        sheet.doubt(dates, doubt, "ship_date")
    return ledger


def _own_columns(
    sheet: WarrantySheet, columns: list[Column], cells: np.ndarray
) -> tuple[Column | None, Column]:
    """Return the column of the lots' periods if there is one, and that of their sizes."""
    free = [column for column in sheet.free() if column not in columns]
    sheet.take("ship_date", [*filter(holds_periods, free)] or [*filter(numbers_the_lots, free)][:1])
    numeric = [c for c in sheet.filled() if c in free and (sheet.values(c) != np.nansum(cells, axis=1)).any()]
    if not (numeric or sheet.roles.shipped):
        raise DataError("The chart has returns, but not the number shipped in each period. Add that column.")
    unnamed = [c for c in numeric if not (says(c.name, "returns") or says(c.name, "money"))]
    return sheet.roles.ship_date, sheet.need("shipped", sizes_among(numeric) or unnamed)


def _form(sheet: WarrantySheet, columns: list[Column], cells: np.ndarray) -> str:
    """Tell the calendar from ages: by the headers, or by which corner of the chart is empty."""
    dates, stated, name = sheet.roles.ship_date, sheet.options.by, columns[0].name
    if is_on_calendar(name) or (dates and holds_periods(dates)):
        found = "calendar" if is_on_calendar(name) else "age"
        if stated not in (None, found):
            raise DataError(f"The chart's headers show that it is by {found}. Leave out {option('by')}.")
        return found
    if stated or AGE.search(plain(name)):
        return stated or "age"
    cells = cells[np.argsort([(numbered(cell) or ("", 0))[1] for cell in dates.cells])] if dates else cells
    row, place = np.indices(cells.shape)
    # A chart may fill its empty corner with zeros.
    for is_empty in (np.isnan(cells), ~(cells > 0)):
        left, right = is_empty[place < row].all(), is_empty[place + row >= max(cells.shape)].all()
        if left != right:
            return "calendar" if left else "age"
    if len(cells) == 1:
        return "age"
    raise DataError(
        f"Columns {listing(columns[:3])} may be periods of the calendar, or of each lot's age. Say which "
        f"with {option('by', 'calendar')} or {option('by', 'age')}."
    )


def _by_age(
    sheet: WarrantySheet, names: list[str], cells: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Return each lot's period, the periods from it to each cell, and when lots ship if the ages fix that."""
    dates, ships = sheet.roles.ship_date, sheet.options.ships
    if (own := kind_in(names[0])) not in (None, timeline.calendar.kind):
        raise DataError(f"The lots are by {timeline.calendar.kind} and the ages by {own}. Use one for both.")
    ages = np.array([found[1] for name in names if (found := numbered(name))])
    if ages.min() > 1 or (np.diff(np.sort(ages)) > 1).any():
        raise DataError(
            f"The ages must run 1, 2, 3 with none missing, not {', '.join(map(str, ages[:6]))}. Add a column "
            "for each period, with 0 where nothing came back."
        )
    if dates:
        lots = check_periods(timeline.in_order(dates.cells.tolist()), dates, sheet)
    else:
        reached = np.where(np.isnan(cells), ages.min() - 1, ages).max(axis=1)
        lots = reached.max() - reached + 1
        if (np.abs(np.diff(reached)) != 1).any():
            sheet.doubt(
                None,
                "The lots have no dates, so each was taken as old as its last filled cell.",
            )
    # Age is age: when the lots ship decides only the period of the calendar in which each age falls.
    if ages.min() == 1 and ships == "middle":
        sheet.notes.append("The ages are whole periods, so each is placed in the period in which it ends.")
        ships = "end"
    return lots, np.tile(ages - (ages.min() == 1 and ships == "start"), (len(cells), 1)), ships


def _by_calendar(
    sheet: WarrantySheet, names: list[str], cells: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Return the same for a chart whose columns are periods of the calendar."""
    if dates := sheet.roles.ship_date:
        lots = check_periods(timeline.in_order(dates.cells.tolist()), dates, sheet)
    elif timeline.calendar.is_dated:
        raise DataError(f"No column is clearly the period of shipment. Name it with {option('ship_date')}.")
    else:
        lots = int(timeline.period(names[0])) + np.arange(len(cells))
    periods = timeline.in_order(names, float(lots.min()))
    if np.isnan(periods).any():
        raise DataError(f"The header {names[np.isnan(periods).argmax()]!r} is not a period like the others.")
    return lots, periods.astype(int) - lots[:, None], sheet.options.ships or (None if dates else "start")


def _refuse_cells(sheet: WarrantySheet, wrong: np.ndarray, columns: list[Column], remedy: str) -> None:
    for place in np.flatnonzero(wrong.any(axis=0))[:3]:
        sheet.flag(wrong[:, place], columns[place], remedy)
    sheet.refuse()


def _new_returns(
    sheet: WarrantySheet, columns: list[Column], cells: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Return the returns that are new in each cell, which may have been running totals."""
    rises = cells - np.fmax.accumulate(np.c_[np.zeros(len(cells)), cells], axis=1)[:, :-1]
    texts, is_total = [*sheet.table.captions, columns[0].name], sheet.options.cumulative
    later = rises[:, 1:][(cells[:, :-1] > 0) & (steps[:, 1:] > 0) & ~np.isnan(cells[:, 1:])]
    if is_total is None and any(
        re.search(r"\b(cum\b|[ck]umul|ac+umul|running total)", plain(text)) for text in texts
    ):
        is_total = True
    elif is_total is None and len(later) >= _LONG_RISE and not (rises < 0).any() and later.any():
        (as_totals, scatter), (as_written, _) = _fit(rises, steps), _fit(cells, steps)
        # The rises of a smooth curve of expected returns are tidier than any real returns.
        is_total = as_totals - as_written > _PROVEN and scatter > 0.5
        question = (
            f"From {columns[0].name!r} on, no lot's returns ever fall, so they may be running totals. Say "
            "whether they are: cumulative=True (--cumulative) or cumulative=False (--no-cumulative)."
        )
        is_open = not is_total and as_totals - as_written > _REFUTED
        if is_open and len(later) >= 2 * _LONG_RISE:
            raise DataError(question)
        # In the shortest rise, only steps nearly as large as the first returns tell.
        first = cells[(cells > 0) & (rises == cells)]
        if is_open and (len(later) > _LONG_RISE or later.mean() >= 0.8 * first.mean()):
            sheet.doubt(None, question)
    if not is_total:
        return cells
    remedy = "set cumulative=False (--no-cumulative)."
    _refuse_cells(sheet, rises < 0, columns, f"a running total cannot fall. Correct it, or {remedy}")
    sheet.notes.append(f"Each cell is the lot's total so far. If not, {remedy}")
    return rises


def _fit(cells: np.ndarray, steps: np.ndarray) -> tuple[float, float]:
    """Fit Poisson counts with a factor for each lot and each age. Return the log likelihood and scatter."""
    lot, place = np.nonzero(~np.isnan(cells) & (steps >= 0))
    counts, fitted = cells[lot, place], np.ones(len(lot))
    for group in [lot, steps[lot, place]] * 20:
        wanted, found = np.bincount(group, counts), np.bincount(group, fitted)
        fitted *= np.divide(wanted, found, out=np.zeros(len(found)), where=found > 0)[group]
    pearson = (counts - fitted)[fitted > 0] ** 2 / fitted[fitted > 0]
    return float(np.sum(xlogy(counts, fitted) - fitted - gammaln(counts + 1))), float(pearson.mean())


def _check_blanks(sheet: WarrantySheet, ledger: Ledger, cells: np.ndarray, steps: np.ndarray) -> None:
    """Take an empty cell as no returns, unless a whole period is empty, or other cells hold 0."""
    options, timeline, periods = sheet.options, ledger.timeline, ledger.lots[:, None] + steps
    first = timeline.stated(options.since, "since", periods.min()) if options.since else ledger.lots.min()
    last = timeline.stated(options.through, "through", ledger.last) if options.through else ledger.last
    live = (steps > 0) & (steps < (options.cover or np.inf)) & (ledger.shipped > 0)[:, None]
    live &= (periods >= first) & (periods <= last)
    if not (blank := live & np.isnan(cells)).any():
        return
    has_zeros = (cells[live] == 0).any()
    totals = np.bincount(periods[live] - first, np.nan_to_num(cells[live]))
    for period in np.setdiff1d(periods[blank], periods[live & ~blank]):
        is_busy = totals[max(period - first - 1, 0)] >= _BUSY
        if is_busy or (has_zeros and (periods[blank] == period).sum() > 1):
            raise DataError(
                f"There are no entries for {timeline.calendar.label(period)}. Fill them in, with 0 where "
                f"nothing came back, or leave the period out with {option('through')} or {option('since')}."
            )
    if has_zeros and options.through is None:
        lots = name_rows(np.flatnonzero(blank.any(axis=1)), sheet.table.label)
        sheet.doubt(
            None,
            f"Cells in {lots} are empty where others hold 0, and were read as no returns. Fill them in, or "
            f"give the last period on record as {option('through')}.",
        )
    else:
        sheet.notes.append(f"An empty cell is no returns, up to {timeline.calendar.label(last)}.")


def _calendar_ends(sheet: WarrantySheet, ledger: Ledger, cells: np.ndarray, steps: np.ndarray) -> None:
    """Find the first and the last period on record."""
    label, periods, through = ledger.timeline.calendar.label, ledger.lots[0] + steps[0], sheet.options.through
    # A template has columns for periods yet to come.
    filled = np.flatnonzero(~np.isnan(cells).all(axis=0))
    ledger.last = int(periods[filled[-1] if len(filled) else -1])
    last = ledger.last if through is None else ledger.timeline.stated(through, "through", ledger.last)
    if last > periods[-1]:
        raise DataError(f"The chart ends with {label(periods[-1])}, so {option('through')} cannot be later.")
    if len(gaps := np.setdiff1d(np.arange(periods[0], last + 1), periods)):
        raise DataError(
            f"The chart has no column for {name_rows(gaps, label)}. Add it, with 0 for no returns."
        )
    if last < periods[-1] and through is None:
        sheet.notes.append(f"The columns after {label(last)} are empty, and are taken as yet to come.")
    totals = np.nansum(cells, axis=0)[periods <= last]
    busy = np.flatnonzero(totals)
    if through is None and len(busy) and busy[-1] < len(totals) - 1 and totals[busy[-3:]].mean() >= _BUSY:
        sheet.doubt(
            None,
            f"Nothing came back after {label(periods[busy[-1]])}, and the later zeros were read as real. "
            f"Give the last period whose returns are all in as {option('through')}.",
        )
    if periods[0] > ledger.lots.min() + 1 and sheet.options.since is None:
        ledger.since = int(periods[0])
        sheet.doubt(
            None,
            f"Shipments start in {label(ledger.lots.min())}, but returns only in {label(periods[0])}. "
            "Earlier returns were taken as unknown. Give the first period whose returns are on record as "
            f"{option('since')}: the first of shipment, if there were none.",
        )


def _age_ends(sheet: WarrantySheet, ledger: Ledger, cells: np.ndarray, steps: np.ndarray) -> None:
    """Find the last period on record, and the oldest age."""
    periods, filled, ledger.oldest = ledger.lots[:, None] + steps, ~np.isnan(cells), steps[0, -1]
    if not filled.any():
        raise DataError("The chart has no numbers of returns. Write 0 where nothing came back.")
    ledger.last = int(periods[filled].max())
    busy = int(periods[cells > 0].max(initial=ledger.lots.max()))
    if sheet.options.through is None and filled.all() and len(cells) > 1 and busy < ledger.last - 1:
        ledger.last = busy
        sheet.doubt(
            None,
            f"The zeros after {ledger.timeline.calendar.label(busy)}, the period of the last return, were "
            f"taken as yet to come. Give the last period on record as {option('through')}.",
        )
