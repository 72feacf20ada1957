"""From shipments and returns, however they were laid out, to a chart and the doubts about it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.data import MOST_PERIODS, WarrantyData
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.timeline import Timeline
from bayes_life.messages import as_doubts
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.hints import is_ordinary, says

#: With this many returns expected, none at all is no accident.
_TELLING = 5
#: The log odds by which a chart must favour lots that ship all through their period.
_SHOWN = 0.5
_NOT_A_PERIOD = "not a date or a period like the others. Write it as 2025-03 or 2025-03-14."

WarrantySheet = Sheet[WarrantyOptions]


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
    #: A row for each of the ``lots``.
    covariates: pd.DataFrame | None = None


def check_periods(periods: np.ndarray, column: Column, sheet: WarrantySheet) -> np.ndarray:
    """Refuse the rows that have no period."""
    sheet.flag(np.isnan(periods), column, _NOT_A_PERIOD)
    sheet.refuse()
    return periods.astype(int)


def sizes_among(columns: list[Column]) -> list[Column]:
    """List the columns whose names suit the number of units shipped."""
    numeric = [c for c in columns if c.holds_numbers and c.sample and not says(c.name, "returns")]
    numeric = [c for c in numeric if c.role != "time" or says(c.name, "sold")]
    numeric = [c for c in numeric if not says(c.name, "money") and not says(c.name, "cumulative")]
    sold = [column for column in numeric if says(column.name, "tested") and column.name.casefold() != "total"]
    return sold or [
        c for c in numeric if says(c.name, "count") and c.role != "label" and not is_ordinary(c.name)
    ]


def assemble(ledger: Ledger, sheet: WarrantySheet) -> WarrantyData:
    """Return the chart, and note on the sheet how it was read."""
    options, timeline, notes, first = sheet.options, ledger.timeline, sheet.notes, int(ledger.lots.min())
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
    ships = ledger.ships or options.ships or ("start" if np.nansum(returns[:, 0]) else "end")
    chart = WarrantyData(shipped, returns, first, last, calendar, ships, options.cover)
    if ships == "start" and not (options.ships or ledger.ships):
        spread = replace(chart, ships="middle")
        chart = spread if _support(spread) > _support(chart) + _SHOWN else chart
    if ledger.covariates is not None:
        # Where several rows make one lot, only what they share is known of it.
        by_lot = ledger.covariates.groupby(ledger.lots - first)
        shared = by_lot.first().where(by_lot.nunique() == 1)
        chart = replace(chart, covariates=shared.reindex(range(len(shipped))))
    notes.append(
        f"Each lot enters service at the {chart.ships} of its {calendar.kind}, and a return is an interval "
        "of age."
    )
    if lost := int(ledger.returned.sum()) - chart.n_returns:
        notes.append(f"Left out, as outside the cover or the periods on record: {lost:,} of the returns.")
    if planned := int(shipped.sum()) - chart.n_shipped:
        notes.append(f"{planned:,} units ship after {calendar.label(last)}, and count only in the forecast.")
    doubts = [*sheet.table.doubts, *sheet.doubts, *_about_cover(chart), *_about_silence(chart)]
    return replace(chart, doubts=as_doubts(doubts))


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


def _about_silence(chart: WarrantyData) -> list[str]:
    """Doubt a period with no returns between two busy ones."""
    totals = chart.by_period(np.nan_to_num(chart.returns))
    silent = np.flatnonzero((totals[1:-1] == 0) & (np.minimum(totals[:-2], totals[2:]) > 1.5 * _TELLING))
    return [
        f"Nothing came back in {chart.calendar.label(chart.first + place + 1)}, unlike before and after. "
        f"If its entries are missing, add them, or end the record sooner with {option('through')}."
        for place in silent[:1]
    ]


def _support(chart: WarrantyData) -> float:
    """Return how well a Weibull of any usual shape fits the returns by age, which shows when lots ship."""
    returned, exposed = np.nansum(chart.returns, axis=0), chart.at_risk.sum(axis=0)
    log_shape = np.linspace(-2, 2, 401)
    due = exposed * np.diff(chart.ages(np.arange(-1, len(exposed))) ** np.exp(log_shape)[:, None])
    loglik = xlogy(returned, due / due.sum(axis=1, keepdims=True)).sum(axis=1)
    return float(np.max(loglik - log_shape**2))
