"""Plots of a log of repairs, and of fits to it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_life.decisions.decision import positive
from bayes_life.kinds.life.plot.curves import draw_band
from bayes_life.kinds.repairs import mcf as nelson
from bayes_life.kinds.repairs.average import AveragedRepairs
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.data import RepairData, check_log
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _MOST_SYSTEMS, _MOST_MARKS, _BINS = 60, 60, 2000, 6


def _curves(result: object) -> RepairCurves:
    if not isinstance(result, RepairCurves):
        raise TypeError(
            f"Expected a fit of repairs, not {type(result).__name__}. Of a comparison, take .averaged."
        )
    return result


def _ages(curves: RepairCurves, until: float | None) -> np.ndarray:
    first, last = curves.log.start.min(), curves.last_time if until is None else positive(until, "until")
    return np.linspace(first if first < last else 0.0, last, _POINTS + 1)


def _band(ax: Axes, estimate: Estimate, label: str, color: str | None) -> None:
    values = (estimate.median, estimate.lower, estimate.upper)
    draw_band(ax, estimate.at["time"], values, style.next_colour(ax), label, estimate.level, color)


def _finish(ax: Axes, unit: str | None, quantity: str, curves: RepairCurves | None = None) -> Axes:
    ax.set(xlabel=style.with_unit("Age", unit), ylabel=quantity)
    if curves is not None:
        style.mark_extrapolation(ax, curves.last_time, curves.log.start.min())
    for axis in (ax.xaxis, ax.yaxis):
        style.plain_ticks(axis)
    return style.finish(ax, [curves] if curves else ())  # type: ignore[list-item]


def _steps(ax: Axes, steps: nelson.Steps, label: str, has_band: bool, color: str | None = None) -> None:
    first = steps.data.start.min() if isinstance(steps, nelson.MeanCumulative) else 0.0
    ages, colour = (
        np.r_[first, steps.time, steps.last_time],
        color or style.COLOURS[style.next_colour(ax) % len(style.COLOURS)],
    )
    value, lower, upper = (
        np.r_[0.0, each][np.r_[: len(each) + 1, -1]] for each in (steps.value, steps.lower, steps.upper)
    )
    if not has_band:
        ax.step(ages, value, where="post", color=style.INK, linewidth=1, label=label)
        return
    ax.step(ages, value, where="post", color=colour, label=style.literal(label or "Estimate"), gid="median")
    explained = "_" if label else f"{100 * steps.level:g}% confidence band"
    ax.fill_between(ages, lower, upper, step="post", color=colour, alpha=0.18, linewidth=0, label=explained)


def mcf(
    result: RepairCurves | RepairData | nelson.Steps,
    ax: Axes | None = None,
    *,
    level: float | None = None,
    until: float | None = None,
    label: str = "",
    color: str | None = None,
) -> Axes:
    """Draw the mean cumulative function of a log, of a fit beside its log's, or the difference of two.

    Parameters
    ----------
    result
        A fit of repairs, a log, or a result of `bayes_life.mcf` or of its ``difference``.
    ax
        The axes to draw on. Further results on the same axes get their own colours.
    level
        The probability in the band. By default 0.95, or the result's own.
    until
        For a fit, the last age drawn. By default, the last in the log.
    label, color
        The result's name in the legend, and its colour.
    """
    if isinstance(result, RepairData):
        result, level = nelson.mcf(result, level=LEVEL if level is None else level), None
    if isinstance(result, nelson.Steps):
        if until is not None or level not in (None, result.level):
            raise ValueError(
                "until= is for a fit, and the level of a mean cumulative function is set in bl.mcf."
            )
        _steps(ax := style.prepare(ax), result, label, True, color)
        if not isinstance(result, nelson.MeanCumulative):
            ax.axhline(0, color=style.GREY, linewidth=0.8)
            return _finish(ax, result.unit, "Difference for each system")
        return _finish(ax, result.unit, f"{'Cost' if result.is_cost else 'Repairs'} for each system")
    curves, ax = _curves(result), style.prepare(ax)
    ages = _ages(curves, until)
    found = curves.mcf(ages, LEVEL if level is None else level)
    _band(ax, replace(found, draws=found.draws - found.draws[:, :1]), label, color)
    if isinstance(curves, RepairFit | AveragedRepairs):
        _steps(ax, nelson.mcf(curves.data), "Observed", False)
    ax.set_xlim(ages[0], ages[-1])
    since = f" since age {ages[0]:g}" if ages[0] else ""
    return _finish(ax, curves.unit, f"Repairs for each system{since}", curves)


def _observed_rates(log: RepairData) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of a few bins of age, and the rate of repairs in each."""
    first, parts = log.start.min(), log.stretches
    edges = np.linspace(first, log.last_time, min(max(log.n_repairs // 4, 1), _BINS) + 1)
    if log.has_periods:
        ends = np.union1d(parts.end, [first])
        edges = (
            ends if len(ends) <= _BINS + 1 else np.unique(ends[np.abs(ends - edges[:, None]).argmin(axis=1)])
        )
    exposure = np.diff(np.clip(edges[:, None], log.windows.start, log.windows.end).sum(axis=1))
    ages = np.where(parts.is_period, (parts.start + parts.end) / 2, parts.end)
    # A bin in which nothing was observed has no rate.
    return edges, np.histogram(ages, edges, weights=parts.repairs)[0] / np.where(
        exposure > 0, exposure, np.nan
    )


def _rate(
    result: RepairCurves,
    ax: Axes | None,
    power: int,
    level: float,
    until: float | None,
    label: str,
    color: str | None,
) -> Axes:
    curves, ax = _curves(result), style.prepare(ax)
    ages = _ages(curves, until)
    found = (curves.intensity if power > 0 else curves.mtbf)(ages[1:], level)
    _band(ax, found, label, color)
    # Near age 0 a rate may be infinite, and must not flatten the rest.
    tops = [found.upper[_POINTS // 8 :], [ax.get_ylim()[1] / 1.1] if style.next_colour(ax) > 1 else []]
    tops[0] = np.minimum(tops[0], 4 * found.median[_POINTS // 8 :].max())
    if isinstance(curves, RepairFit | AveragedRepairs) and curves.data.n_repairs:
        edges, rates = _observed_rates(curves.data)
        kept = rates > 0 if power < 0 else rates >= 0
        seen = rates[kept]
        ax.hlines(
            seen**power, edges[:-1][kept], edges[1:][kept], color=style.INK, linewidth=1.2, label="Observed"
        )
        tops.append(seen**power)
    heights = np.concatenate(tops)
    ax.set(xlim=(ages[0], ages[-1]), ylim=(0, 1.1 * heights[np.isfinite(heights)].max(initial=1e-300)))
    return _finish(ax, curves.unit, style.with_unit(found.name, found.unit), curves)


def intensity(
    result: RepairCurves,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    label: str = "",
    color: str | None = None,
) -> Axes:
    """Draw a fit's rate of repairs, with that observed in a few bins of age. See `mcf` for the options."""
    return _rate(result, ax, 1, level, until, label, color)


def mtbf(
    result: RepairCurves,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    label: str = "",
    color: str | None = None,
) -> Axes:
    """Draw a fit's instantaneous MTBF, with that observed in a few bins of age. See `mcf` for the options."""
    return _rate(result, ax, -1, level, until, label, color)


def duane(
    result: RepairCurves | RepairData,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    label: str = "",
    color: str | None = None,
) -> Axes:
    """Draw Duane's plot of the cumulative MTBF on log scales, where a power law is a straight line.

    A fit adds its cumulative and its instantaneous MTBF. See `mcf` for the options.
    """
    curves = None if isinstance(result, RepairData) else _curves(result)
    log = result if isinstance(result, RepairData) else result.log
    if log.start.min() > 0 or not (log.time[log.count > 0] > 0).any():
        raise ValueError("Duane's plot needs repairs, and a system that was observed from new. Use plot.mcf.")
    steps, ax = nelson.mcf(log), style.prepare(ax)
    seen = np.flatnonzero((steps.time > 0) & (steps.value > 0))
    seen = seen[:: len(seen) // _MOST_MARKS + 1]
    ax.set(xscale="log", yscale="log")
    if curves is not None:
        ages = np.geomspace(steps.time[seen[0]] / 1.2, _ages(curves, until)[-1], _POINTS)
        found = curves.mcf(ages, level)
        with np.errstate(divide="ignore"):
            _band(
                ax,
                replace(found, draws=ages / found.draws),
                f"{label}, cumulative" if label else "Cumulative",
                color,
            )
        _band(ax, curves.mtbf(ages, level), f"{label}, instantaneous" if label else "Instantaneous", color)
        ax.set_xlim(ages[0], ages[-1])
    if curves is None or isinstance(curves, RepairFit | AveragedRepairs):
        ax.plot(
            steps.time[seen],
            (steps.time / np.maximum(steps.value, 1e-300))[seen],
            "o",
            color=color if curves is None and color else style.INK,
            ms=3.5,
            label=style.literal(label) if curves is None and label else "Observed, cumulative",
            clip_on=False,
        )
    return _finish(ax, log.unit, style.with_unit("MTBF", log.unit), curves)


def events(
    result: RepairData | RepairFit, ax: Axes | None = None, *, label: str = "", color: str | None = None
) -> Axes:
    """Draw each system's time under observation as a line, and its repairs as marks, for up to 60 systems."""
    log = result.data if isinstance(result, RepairFit) else result
    check_log(log)
    ax, order = style.prepare(ax), np.argsort(log.end, kind="stable")
    shown = order[np.unique(np.linspace(0, len(order) - 1, _MOST_SYSTEMS).round().astype(int))]
    height = np.full(log.n_systems, np.nan)
    height[shown] = np.arange(len(shown))
    owner, start, end = (part[np.isin(log.windows.owner, shown)] for part in vars(log.windows).values())
    ax.hlines(height[owner], start, end, color=style.GREY, linewidth=0.9, label="Observed")
    parts = log.stretches
    marked = (parts.repairs > 0) & ~np.isnan(height[parts.owner])
    ages = np.where(parts.is_period, (parts.start + parts.end) / 2, parts.end)[marked]
    rows, counts = height[parts.owner[marked]], parts.repairs[marked]
    name = "Repairs, at the middle of their period" if log.has_periods else "Repair"
    ax.plot(
        ages,
        rows,
        "x",
        color=color or style.COLOURS[1],
        markersize=5,
        label=style.literal(label or name),
        clip_on=False,
    )
    for place in np.flatnonzero(counts > 1)[:200]:
        look = {"xytext": (4, 1), "textcoords": "offset points", "fontsize": "x-small"}
        ax.annotate(f"{counts[place]:,}", (ages[place], rows[place]), **look)  # type: ignore[arg-type]
    named = shown[:: len(shown) // 21 + 1]
    ax.set_yticks(height[named], [style.literal(own[:20]) for own in log.systems[named]], fontsize="small")
    of = f" ({len(shown)} of {log.n_systems:,})" if len(shown) < log.n_systems else ""
    ax.set(xlabel=style.with_unit("Age", log.unit), ylabel=f"System{of}", ylim=(-1, len(shown)))
    ax.grid(False, axis="y")
    style.plain_ticks(ax.xaxis)
    return style.finish(ax, corner="lower right")
