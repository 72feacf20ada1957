"""Plots of warranty returns: by calendar period, with what is predicted after them, and by lot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.returns import HoldOut, PredictedReturns
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 8


def _label_periods(ax: Axes, chart: WarrantyData, start: int, end: int) -> None:
    step = next((each for each in (1, 2, 3, 6, 12, 24, 60) if end - start < _MOST_TICKS * each), 120)
    ticks = [place for place in range(start, end + 1) if (chart.first + place) % step == 0]
    ax.set_xticks(ticks, [chart.calendar.label(chart.first + place) for place in ticks])
    ax.set_xlim(start - 0.7, end + 0.7)
    ax.grid(False, axis="x")


def returns(
    forecast: PredictedReturns,
    ax: Axes | None = None,
    *,
    cumulative: bool = False,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw the returns in each period so far, then their forecast with its prediction band.

    Parameters
    ----------
    forecast
        What `WarrantyFit.forecast` returns; or `WarrantyFit.hold_out`, to see what really came as well.
    ax
        The axes to draw on. By default, new ones.
    cumulative
        Draw running totals.
    color, label
        The forecast's colour, and its name in the legend.
    """
    if not isinstance(forecast, PredictedReturns):
        raise TypeError(f"Give a warranty fit's forecast() or hold_out(), not {type(forecast).__name__}.")
    chart, ax, colour = forecast.chart, style.prepare(ax), color or style.COLOURS[0]
    history, found = chart.by_period(chart.returns), forecast.cumulative if cumulative else forecast.returns
    start = int(np.flatnonzero(chart.by_period(chart.at_risk))[0])
    past, ahead = np.arange(start, len(history)), len(history) + np.arange(len(forecast.periods))
    base, band = history.sum() if cumulative else 0, f"{100 * found.level:g}% prediction band"
    ax.bar(past, (history.cumsum() if cumulative else history)[start:], color=style.GREY, label="Returns")
    edges = np.r_[ahead, ahead[-1] + 1] - 0.5
    low, high = base + found.lower, base + found.upper
    ax.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.2, linewidth=0, label=band)
    ax.plot(ahead, base + found.mean, ".-", color=colour, label=style.literal(label or "Expected"))
    if isinstance(forecast, HoldOut):
        came = base + (forecast.actual.cumsum() if cumulative else forecast.actual)
        ax.plot(ahead, came, "D", color=style.COLOURS[1], markersize=5, label="Held out")
    ax.axvline(edges[0], color=style.GREY, linewidth=0.8, linestyle=":")
    _label_periods(ax, chart, start, ahead[-1])
    ax.set_ylim(bottom=0, auto=None)
    ax.set_ylabel("Returns so far" if cumulative else f"Returns in the {chart.calendar.kind}")
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [forecast.life], "upper left")


def lots(
    fit: WarrantyFit, ax: Axes | None = None, *, color: str | None = None, label: str | None = None
) -> Axes:
    """Draw each lot's hazard as a multiple of the median lot's, with its interval, and mark the bad lots.

    Parameters
    ----------
    fit
        What `fit_warranty` returns.
    ax
        The axes to draw on. By default, new ones.
    color, label
        The estimates' colour, and their name in the legend.
    """
    if not isinstance(fit, WarrantyFit):
        raise TypeError(f"Give a warranty fit, not {type(fit).__name__}.")
    table, ax, places = fit.lots, style.prepare(ax), np.unique(fit.data.cells.lot)
    ax.axhline(1, color=style.GREY, linewidth=0.8)
    for shown, colour, name in (
        (~table["bad"], color or style.COLOURS[0], label or "Estimate and 95% interval"),
        (table["bad"], style.COLOURS[1], "Bad lot"),
    ):
        if shown.any():
            own, at = table[shown], places[shown]
            ax.vlines(at, own["lower"], own["upper"], color=colour, linewidth=1.2)
            ax.plot(at, own["ratio"], "o", color=colour, markersize=4, label=style.literal(name))
    seen = table["returns"] > 0
    raw = (table["returns"] / table["expected"])[seen]
    ax.plot(places[seen], raw, "x", color=style.GREY, markersize=4, label="Returns over expected")
    ax.set(yscale="log", ylabel="Hazard over the median lot's", xlabel="Lot")
    _label_periods(ax, fit.data, places[0], places[-1])
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [fit.life], "upper left")
