"""Degradation: the readings with their paths, the residuals, and several models side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.decisions.decision import positive
from bayes_life.kinds.degradation.comparison import side_by_side
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import DegradationFit
from bayes_life.kinds.degradation.life import PathLife
from bayes_life.kinds.life.plot.curves import draw_band
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level
from bayes_life.report import style
from bayes_life.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _MOST_CONDITIONS, _MOST_UNITS, _MOST_MARKED = 80, 5, 150, 1500
#: The plot runs on to the median life, but no further than this many times the readings' span.
_FURTHEST = 10.0


def _fit_of(result: DegradationFit | Comparison) -> DegradationFit:
    if not isinstance(result, DegradationFit | Comparison):
        raise TypeError(f"Expected the result of fit_degradation, not {type(result).__name__}.")
    return result.best if isinstance(result, Comparison) else result


def _readings(ax: Axes, data: DegradationData, units: np.ndarray, colour: str, label: str = "_") -> None:
    marker = "o" if len(units) * len(data) / data.n_units < _MOST_MARKED else ""
    look: dict[str, Any] = {
        "color": colour,
        "linewidth": 0.5,
        "marker": marker,
        "markersize": 1.8,
        "alpha": 0.7,
    }
    for unit in units[:: -(-len(units) // _MOST_UNITS)]:
        rows = np.flatnonzero(data.member == unit)
        rows = rows[np.argsort(data.time[rows], kind="stable")]
        look["marker"] = "o" if len(rows) < 2 else marker
        ax.plot(data.time[rows], data.value[rows], label=label, **look)


def _threshold_and_axes(ax: Axes, fit: DegradationFit, until: float, last: float) -> tuple[float, float]:
    """Draw the threshold and the axes, and return the range of the measure."""
    threshold, level = fit.model.threshold, fit.posterior.problem.readings.level
    low, high = np.sort([level, level + 1.15 * (threshold - level)])
    low, high = min(low, fit.data.value.min()), max(high, fit.data.value.max())
    limits = low - 0.04 * (high - low), high + 0.04 * (high - low)
    ax.axhline(threshold, color=style.INK, linewidth=1.2, linestyle="--", label="Threshold")
    ax.set(xlim=(0, until), ylim=limits, xlabel=style.with_unit("Age", fit.unit))
    ax.set_ylabel(style.literal(fit.data.measure))
    style.mark_extrapolation(ax, last)
    style.plain_ticks(ax.xaxis)
    return limits


def _band(
    ax: Axes, ages: np.ndarray, draws: np.ndarray, level: float, position: int, label: str, color: str | None
) -> None:
    found: Estimate[np.ndarray] = Estimate(draws, level)
    low, high = ax.get_ylim()
    values = np.clip([found.median, found.lower, found.upper], 2 * low - high, 2 * high - low)
    draw_band(ax, ages, values, position, label, level, color)


def _mark(ax: Axes, threshold: float, ends: tuple[float, float, float], label: str) -> None:
    lower, median, upper = np.minimum(ends, 2 * ax.get_xlim()[1])
    ax.plot(
        [lower, upper],
        [threshold] * 2,
        color=style.COLOURS[1],
        linewidth=4,
        solid_capstyle="butt",
        label=label,
    )
    ax.plot([median], [threshold], "o", color=style.COLOURS[1], markeredgecolor="white", markersize=7)


def _one_unit(
    ax: Axes,
    fit: DegradationFit,
    unit: Any,
    level: float,
    until: float | None,
    color: str | None,
    label: str | None,
) -> None:
    further = fit.remaining_life(level=level).of(unit)
    data, place = fit.data, fit.data.labels.index(str(unit))
    last = data.time[data.member == place].max()
    if until is None:
        until = 1.08 * min(last + further.upper, _FURTHEST * data.last_time) or data.last_time
    _threshold_and_axes(ax, fit, until, last)
    _readings(
        ax, data, np.delete(np.arange(data.n_units), place) if data.n_units > 1 else np.array([0]), "#c8ccd2"
    )
    ages = np.linspace(last if fit.model.is_process else 0.0, max(until, last), _POINTS)
    _band(ax, ages, fit.posterior.unit_measure(ages, place), level, 0, label or "", color)
    _readings(ax, data, np.array([place]), style.INK, style.literal(f"Unit {unit}"))
    if further.upper > 0:
        ends = (last + further.lower, last + further.median, last + further.upper)
        _mark(ax, fit.model.threshold, ends, "Age at failure")


def _units_at(fit: DegradationFit, at: Mapping[str, Any]) -> np.ndarray:
    table = fit.data.covariates
    matches = [table[name] == value for name, value in at.items() if name in table and value is not None]
    return np.unique(fit.data.member[np.all([np.ones(len(table), bool), *matches], axis=0)])


def _population(
    ax: Axes,
    fit: DegradationFit,
    at: Mapping[str, Any] | None,
    level: float,
    until: float | None,
    color: str | None,
    label: str | None,
) -> None:
    tested = fit.tested_conditions()
    if at:
        tested = [(dict(at), _units_at(fit, at))]
    elif len(tested) > _MOST_CONDITIONS:
        raise ValueError(
            f"The data have {len(tested)} conditions. Choose one to draw, as in at={tested[0][0]}."
        )
    lives: list[PathLife] = [fit.at(condition) if condition else fit for condition, _ in tested]
    last = fit.data.last_time
    if until is None:
        wanted = max(life.b_life(10).upper if len(lives) > 1 else life.b_life(50).median for life in lives)
        if not np.isfinite(wanted):
            wanted = 2 * last
        until = 1.1 * (max(min(wanted, _FURTHEST * last), last) if len(tested[0][1]) else wanted)
    _threshold_and_axes(ax, fit, until, last)
    ages = until * np.linspace(0, 1, _POINTS) ** 1.5
    for position, (condition, units) in enumerate(tested):
        if len(units):
            colour = style.COLOURS[position] if len(tested) > 1 else style.INK
            _readings(ax, fit.data, units, colour, "Readings" if len(tested) == 1 else "_")
        log_factor = fit.posterior.log_factor_at(condition)[0] if condition else 0.0
        if condition.get(fit.posterior.problem.group or "") is None:
            log_factor = log_factor + fit.posterior.new_group
        name = ", ".join(filter(None, [label, describe(condition)]))
        name = name or f"New unit, with {100 * level:g}% prediction band"
        _band(ax, ages, fit.posterior.new_unit_measure(ages, log_factor), level, position, name, color)
    if len(lives) == 1:
        b10 = lives[0].b_life(10, level)
        _mark(ax, fit.model.threshold, (b10.lower, b10.median, b10.upper), "B10 life")


def paths(
    result: DegradationFit | Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    at: Mapping[str, Any] | None = None,
    unit: Any = None,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw degradation readings, the band in which a new unit's path will lie, and the threshold.

    Parameters
    ----------
    result
        A degradation fit. Of a comparison, the best is drawn.
    ax, level, until
        The axes, the probability in the band, and the last age to draw.
    at
        With a formula, one condition. By default, each that was tested.
    unit
        The label of one measured unit, to draw its own path and its age at failure instead.
    color, label
        The colour of the band, and its name in the legend.
    """
    fit = _fit_of(result)
    check_level(level)
    if at and unit is not None:
        raise ValueError("A measured unit has its own condition. Give at or unit, not both.")
    until, ax = None if until is None else positive(until, "until"), style.prepare(ax)
    if unit is None:
        _population(ax, fit, at, level, until, color, label)
    else:
        _one_unit(ax, fit, unit, level, until, color, label)
    return style.finish(
        ax, [fit], "lower right" if fit.posterior.problem.readings.sign > 0 else "upper right"
    )


def path_residuals(
    result: DegradationFit | Comparison,
    ax: Axes | None = None,
    *,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a degradation fit's standardised residuals against age. They should scatter evenly within ±2."""
    fit, ax = _fit_of(result), style.prepare(ax)
    table = fit.check().residuals
    shown = table.iloc[:: -(-len(table) // (2 * _MOST_MARKED))]
    ax.axhspan(-2, 2, color=style.COLOURS[0], alpha=0.08, linewidth=0, label="95% should lie here")
    ax.plot(shown["time"], shown["residual"], "o", color=color or style.GREY, markersize=2.5, alpha=0.6)
    bins = table["time"] if table["time"].nunique() <= 20 else table["time"].rank() * 12 // (len(table) + 1)
    means = table.groupby(bins.to_numpy())[["time", "residual"]].mean()
    ax.plot(
        means["time"], means["residual"], color=style.colour(1, color), label=style.literal(label or "Mean")
    )
    ax.axhline(0, color=style.INK, linewidth=0.6)
    ax.set_xlabel(style.with_unit("Age", fit.unit))
    ax.set_ylabel(f"Standardised {'step' if fit.model.is_process else 'residual'}")
    style.plain_ticks(ax.xaxis)
    return style.finish(ax, [fit])


def path_comparison(
    result: Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw each degradation model's B10 life with its interval, the best at the top."""
    if not isinstance(result, Comparison):
        raise TypeError(f"Expected the result of compare_degradation, not {type(result).__name__}.")
    table, ax = side_by_side(result, level), style.prepare(ax)
    figures = table[["lower", "B10", "upper"]].to_numpy()
    finite = figures[np.isfinite(figures) & (figures > 0)]
    low, high = (finite.min(), finite.max()) if finite.size else (1.0, 10.0)
    for place, (name, (lower, median, upper)) in enumerate(
        zip(table.index, figures.clip(0, 2 * high), strict=True)
    ):
        is_sound = result.fits[name].diagnostics.ok and name not in result.misfits
        colour, said = (
            (style.colour(0, color), style.literal(label) if label else "_")
            if is_sound
            else (style.GREY, "Does not fit")
        )
        ax.plot([lower, upper], [place] * 2, color=colour, linewidth=2)
        ax.plot(median, place, "o", color=colour, markerfacecolor=colour if is_sound else "white", label=said)
    ax.set_yticks(range(len(table)), [style.literal(name) for name in table.index])
    where = f" at {describe(result.condition)}" if result.condition else ""
    ax.set(
        xscale="log" if high > 8 * low else "linear",
        xlim=(low / 1.05, 1.05 * high),
        ylim=(len(table) - 0.5, -0.5),
    )
    ax.set_xlabel(style.with_unit(f"B10 life{where}, with {100 * level:g}% interval", result.best.unit))
    style.plain_ticks(ax.xaxis)
    return style.finish(ax)
