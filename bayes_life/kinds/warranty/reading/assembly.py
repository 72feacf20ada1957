"""From shipments and returns, however they were laid out, to a chart and the doubts about it."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import bdtr

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.data import MOST_PERIODS, WarrantyData, are_counts
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.timeline import Timeline
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.hints import is_ordinary, says

#: With this many returns expected, none at all is no accident.
_TELLING = 5
_NOT_A_PERIOD = "not a date or a period like the others. Write it as 2025-03 or 2025-03-14."


@dataclass
class Ledger:
    """Shipments and returns as lists, in numbered periods. ``oldest`` is the last step of age on record."""

    timeline: Timeline
    lots: np.ndarray
    shipped: np.ndarray
    returned_lots: np.ndarray
    returned_in: np.ndarray
    returned: np.ndarray
    last: int
    since: int | None = None
    oldest: float = np.inf
    ships: str | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def counts_in(column: Column, table: Table, decimal: str | None) -> np.ndarray:
    """Read numbers of units, with NaN for an empty cell. Being whole, 1,250 is never a fraction."""
    if decimal is None and column.cells.dtype == object:
        grouped = [str(cell)[-4] for cell in column.sample if str(cell)[-4:-3] in (".", ",")]
        decimal = {",": ".", ".": ","}[grouped[0]] if grouped else None
    numbers = parse_numbers(column, table, decimal)
    wrong = numbers.unreadable | (numbers.beyond != 0) | ~are_counts(np.nan_to_num(numbers.values))
    remedy = "not a whole number of units, zero or more. Give counts, not rates or costs."
    refuse([Problem(wrong, column.name, column.cells, remedy)], table.label)
    return numbers.values


def check_periods(periods: np.ndarray, column: Column, table: Table) -> np.ndarray:
    """Refuse the rows that have no period."""
    refuse([Problem(np.isnan(periods), column.name, column.cells, _NOT_A_PERIOD)], table.label)
    return periods.astype(int)


def sizes_among(columns: list[Column]) -> list[Column]:
    """List the columns whose names suit the number of units shipped."""
    numeric = [c for c in columns if c.holds_numbers and c.sample and not says(c.name, "returns")]
    numeric = [c for c in numeric if not says(c.name, "money") and not says(c.name, "cumulative")]
    sold = [column for column in numeric if says(column.name, "tested") and column.name.casefold() != "total"]
    return sold or [
        c for c in numeric if says(c.name, "count") and c.role != "label" and not is_ordinary(c.name)
    ]


def the_one(candidates: list[Column], table: Table, job: str, name: str) -> Column:
    """Return the only column that can do a job, or ask."""
    if len(candidates) != 1:
        which = listing(candidates or table.columns)
        raise DataError(f"It is not clear which of {which} holds {job}. Name it with {option(name)}.")
    return candidates[0]


def assemble(ledger: Ledger, options: WarrantyOptions) -> tuple[WarrantyData, list[str]]:
    """Return the chart, and sentences that say how it was read."""
    timeline, notes, first = ledger.timeline, ledger.notes, int(ledger.lots.min())
    calendar, last, since = timeline.calendar, ledger.last, ledger.since
    if options.through is not None:
        last = timeline.stated(options.through, "through", last)
    if options.since is not None:
        since = timeline.stated(options.since, "since", first)
    end = max(last, int(ledger.lots.max()))
    if end - first >= MOST_PERIODS:
        raise DataError(
            f"From {calendar.label(first)} to {calendar.label(end)} is over the limit of "
            f"{calendar.span(MOST_PERIODS)}. Look for a mistyped date, or set a longer {option('period')}."
        )
    shipped = np.bincount(ledger.lots - first, ledger.shipped)
    steps = np.arange(max(last - first, 0) + 1)
    periods = first + np.arange(len(shipped))[:, None] + steps
    returns = np.where((steps > ledger.oldest) | (periods < (since or first)), np.nan, 0.0)
    kept = ledger.returned_in <= last
    step = (ledger.returned_in - ledger.returned_lots)[kept]
    np.add.at(returns, (ledger.returned_lots[kept] - first, step), ledger.returned[kept])
    ships = options.ships or ledger.ships or ("start" if np.nansum(returns[:, 0]) else "end")
    chart = WarrantyData(shipped, returns, first, last, calendar, ships, options.cover)
    notes.append(
        f"Each lot enters service at the {ships} of its {calendar.kind}, and a return is an interval of age."
    )
    if lost := int(ledger.returned.sum()) - chart.n_returns:
        notes.append(f"Left out, as outside the cover or the periods on record: {lost:,} of the returns.")
    if planned := int(shipped.sum()) - chart.n_shipped:
        notes.append(f"{planned:,} units ship after {calendar.label(last)}, and count only in the forecast.")
    doubts = [*ledger.doubts, *_about_cover(chart)]
    if not (options.ships or ledger.ships):
        doubts += _about_first_period(chart)
    return replace(chart, doubts=tuple(doubts)), notes


def _about_cover(chart: WarrantyData) -> list[str]:
    """Doubt returns that stop dead at some age. Taken as survival, that silence flatters the product."""
    returned, exposed = np.nansum(chart.returns, axis=0), chart.at_risk.sum(axis=0)
    if chart.cover or not returned.any():
        return []
    stop = int(np.flatnonzero(returned)[-1]) + 1
    recent = slice(stop // 2, stop)
    # The last return is where it is by selection, so it does not count towards the rate.
    expected = (returned[recent].sum() - 1) / exposed[recent].sum() * exposed[stop:].sum()
    if expected < _TELLING:
        return []
    return [
        f"No unit came back after the age of {chart.calendar.span(float(chart.ages(stop - 1)))}, and older "
        f"units were read as still working. If the warranty ends there, give its length as "
        f"{option('cover')}. If it runs on, give that length."
    ]


def _about_first_period(chart: WarrantyData) -> list[str]:
    returned, exposed = np.nansum(chart.returns, axis=0), chart.at_risk.sum(axis=0)
    if (
        chart.ships != "start"
        or len(returned) < 2
        or returned[0] * exposed[1] >= 0.75 * returned[1] * exposed[0]
    ):
        return []
    if bdtr(returned[0], int(returned[:2].sum()), exposed[0] / exposed[:2].sum()) > 0.05:
        return []
    kind = chart.calendar.kind
    return [
        f"Each lot was taken to serve the whole {kind} in which it shipped, but few units came back in it. "
        f"If they ship all through the {kind}, set {option('ships', 'middle')}. Otherwise set "
        f"{option('ships', 'start')}."
    ]
