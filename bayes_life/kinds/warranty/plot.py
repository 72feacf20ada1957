"""Warranty returns by calendar period: the history, and what is predicted after it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_life.kinds.warranty.returns import HoldOut, PredictedReturns
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 8


def returns(forecast: PredictedReturns, ax: Axes | None = None, *, cumulative: bool = False) -> Axes:
    """Draw the returns in each period so far, then their forecast with its prediction band.

    Parameters
    ----------
    forecast
        What `WarrantyFit.forecast` returns; or `WarrantyFit.hold_out`, to see what really came as well.
    ax
        The axes to draw on. By default, new ones.
    cumulative
        Draw running totals.
    """
    if not isinstance(forecast, PredictedReturns):
        raise TypeError(f"Give a warranty fit's forecast() or hold_out(), not {type(forecast).__name__}.")
    chart, ax, colour = forecast.chart, style.prepare(ax), style.COLOURS[0]
    history, found = chart.by_period(chart.returns), forecast.cumulative if cumulative else forecast.returns
    start = int(np.flatnonzero(chart.by_period(chart.at_risk))[0])
    past, ahead = np.arange(start, len(history)), len(history) + np.arange(len(forecast.periods))
    base, band = history.sum() * cumulative, f"{100 * found.level:g}% prediction band"
    ax.bar(past, (history.cumsum() if cumulative else history)[start:], color=style.GREY, label="Returns")
    edges = np.r_[ahead, ahead[-1] + 1] - 0.5
    low, high = base + found.lower, base + found.upper
    ax.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.2, linewidth=0, label=band)
    ax.plot(ahead, base + found.mean, ".-", color=colour, label="Expected")
    if isinstance(forecast, HoldOut):
        came = base + (forecast.actual.cumsum() if cumulative else forecast.actual)
        ax.plot(ahead, came, "D", color=style.COLOURS[1], markersize=5, label="Held out")
    ax.axvline(edges[0], color=style.GREY, linewidth=0.8, linestyle=":")
    length = ahead[-1] + 1 - start
    step = next((each for each in (1, 2, 3, 6, 12, 24, 60) if length <= _MOST_TICKS * each), 120)
    ticks = [place for place in range(start, ahead[-1] + 1) if (chart.first + place) % step == 0]
    ax.set_xticks(ticks, [chart.calendar.label(chart.first + place) for place in ticks])
    ax.set(xlim=(start - 0.7, edges[-1] + 0.2), ylim=(0, None))
    ax.set_ylabel("Returns so far" if cumulative else f"Returns in the {chart.calendar.kind}")
    ax.grid(False, axis="x")
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [forecast.life], "upper left")
