"""Hazard, reliability and density against age, with their credible bands and the data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.plot.observed import Observed, thinned
from bayes_life.kinds.life.subjects import Case, cases_of, fits_of, life_at, life_of
from bayes_life.posterior.across import AcrossGroups
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import per
from bayes_life.report import style
from bayes_life.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: One more than a multiple of four, so that `needed_points` keeps both ends.
_POINTS = 121
_BEYOND = 1.25
#: Values that differ by more than this factor are easier to read on a logarithmic axis.
_WIDE = 30.0
#: The draws that place a band's ends as well as the eye can, a median line, and a curve's shape.
_BAND_DRAWS, _MEDIAN_DRAWS, _TRIAL_DRAWS = 1000, 800, 50


def chosen_cases(result: LifeDraws | Comparison, at: Any, data: LifeData | bool) -> list[Case]:
    """Return the cases to draw, each with the data that the caller wants shown."""
    cases = cases_of(result, at)
    if data is True:
        return cases
    if data is False or data is None:
        return [replace(case, data=None) for case in cases]
    if not isinstance(data, LifeData) or len(cases) > 1:
        raise ValueError("data is True, False, or the LifeData to show beside the life at one condition.")
    if data.unit and cases[0].life.unit and data.unit != cases[0].life.unit:
        raise ValueError(f"The data are in {data.unit} and the fit is in {cases[0].life.unit}. Rescale them.")
    return [replace(cases[0], data=data)]


def _ages(cases: Sequence[Case], until: float | None) -> tuple[np.ndarray, bool]:
    """Return the ages to draw, and whether they need a logarithmic axis."""
    ends = [case.horizon for case in cases]
    if until is None:
        until = _BEYOND * max(ends)
    elif not (np.ndim(until) == 0 and not isinstance(until, str) and 0 < until < np.inf):
        raise ValueError(f"until is the last age to draw, a positive number, not {until!r}.")
    early = [min(end, until) for end in ends]
    for case in cases:
        if case.data is not None and case.data.n_failures > 2:
            early.append(float(np.median(case.data.upper[~case.data.is_survivor])))
    if until > _WIDE * min(early):
        return np.geomspace(min(early) / _WIDE, until, _POINTS), True
    # Closer together near zero, where a hazard can change fastest.
    return until * np.linspace(0, 1, _POINTS + 1)[1:] ** 1.5, False


def _limits(
    curves: Sequence[Estimate],
    ages: np.ndarray,
    early: float,
    cases: Sequence[Case],
    observed: list[float],
    log: bool | None,
    bands: bool,
    is_log_age: bool,
) -> tuple[float, float, bool]:
    """Choose a range that shows the band where there are data, however it grows at either end."""
    medians: list[np.ndarray] = []
    lowers: list[np.ndarray] = []
    uppers: list[np.ndarray] = []
    for curve, case in zip(curves, cases, strict=True):
        seen = (ages >= early) & (ages <= case.horizon)
        seen = seen if seen.any() else ages > 0
        ends = (curve.lower, curve.upper) if bands else (curve.median, 1.3 * curve.median)
        for found, values in zip((medians, lowers, uppers), (curve.median, *ends), strict=True):
            usable = values[seen][np.isfinite(values[seen]) & (values[seen] > 0)]
            found.append(usable if usable.size else np.ones(1))
    peaks, top = [m.max() for m in medians], max(*(u.max() for u in uppers), *observed, 0)
    if log is None:
        is_falling = is_log_age and any(m[0] > _WIDE * m[-1] for m in medians)
        log = is_falling or top > _WIDE * min(peaks)
    bottom = max(min(low.min() for low in lowers), min(m.min() for m in medians) / 100, min(peaks) / 1e4)
    bottom = min([bottom, *(height for height in observed if height > 0)])
    return (bottom / 1.5, 3 * top, True) if log else (0.0, 1.12 * top, False)


def draw_band(
    ax: Axes, ages: np.ndarray, values: Any, position: int, label: str, level: float, color: str | None = None
) -> None:
    """Draw a median, lower and upper curve. Without a label, the legend explains the line and the band."""
    median, lower, upper = values
    colour = style.colour(position, color)
    dash = style.DASHES[position % len(style.DASHES)]
    ax.plot(ages, median, color=colour, linestyle=dash, label=style.literal(label or "Median"), gid="median")
    explained = "_" if label else style.band_label(level)
    ax.fill_between(ages, lower, upper, color=colour, alpha=0.12 if label else 0.2, lw=0, label=explained)


def _rug(ax: Axes, data: LifeData) -> None:
    marks = (
        (data.is_exact, "|", style.INK, 0.015, "Failures"),
        (data.is_survivor, "4", style.GREY, 0.05, "Still running"),
    )
    for rows, marker, colour, height, label in marks:
        if len(ages := np.unique(data.lower[rows])):
            ages = ages[thinned(len(ages))]
            look: dict[str, Any] = {"marker": marker, "color": colour, "markeredgewidth": 0.8, "label": label}
            ax.plot(
                ages, np.full(len(ages), height), linestyle="", transform=ax.get_xaxis_transform(), **look
            )


def _overlay(ax: Axes, quantity: str, case: Case, colour: str, is_alone: bool) -> list[float]:
    """Draw what the data alone say, and return the heights that must stay in view."""
    if case.data is None or not (is_alone or quantity == "reliability"):
        return []
    heights: list[float] = []
    observed = Observed.of(case.data, case.life)
    look: dict[str, Any] = {"color": style.INK if is_alone else colour, "linewidth": 1.0}
    if quantity == "reliability":
        ages, levels = observed.outline()
        ax.plot(ages, levels, label=observed.name if is_alone else "_", **look)
        heights = [levels.min()]
    elif len(observed.curve.times):
        edges, values = observed.rates() if quantity == "hazard" else observed.densities()
        label = f"Observed {'rate' if quantity == 'hazard' else 'density'}"
        ax.stairs(values, edges, baseline=None, label=label, **look)
        heights = values[np.isfinite(values)].tolist()
    if is_alone:
        _rug(ax, case.data)
    return heights


def _few_draws(life: LifeDraws, about: int) -> LifeDraws:
    step = max(life.n_draws // about, 1)
    parts = [part.take(np.arange(0, part.shape[0], step)) for part in life.parts]
    return LifeDraws(parts, life.name, life.unit, life.last_time)


def for_band(life: LifeDraws) -> LifeDraws:
    """Return a life with all its draws, or with enough for a band if each takes an integral over groups."""
    is_dear = any(isinstance(part, AcrossGroups) for part in life.parts)
    return _few_draws(life, _BAND_DRAWS) if is_dear and not life.unfailed else life


def trial_draws(quantity: str, life: LifeDraws, ages: np.ndarray) -> np.ndarray:
    """Return a few draws of a curve, which show where it needs many ages."""
    return getattr(_few_draws(life, _TRIAL_DRAWS), quantity)(ages).draws


def needed_points(across: np.ndarray, up: np.ndarray, tolerance: np.ndarray | float) -> np.ndarray:
    """Tell which points draw a curve: every fourth, and any that lines between those would miss."""
    is_kept = np.arange(len(across)) % 4 == 0
    return is_kept | ~(np.abs(np.interp(across, across[is_kept], up[is_kept]) - up) <= tolerance)


@np.errstate(all="ignore")
def _needed_ages(quantity: str, cases: Sequence[Case], ages: np.ndarray) -> np.ndarray:
    """Keep the ages that a linear or a logarithmic axis would need for any of the bands."""
    trials = [trial_draws(quantity, case.life, ages) for case in cases]
    means = [mean for draws in trials for mean in (draws.mean(axis=0), np.exp(np.log(draws).mean(axis=0)))]
    needed = [needed_points(ages, mean, np.minimum(0.004 * np.ptp(mean), 0.05 * mean)) for mean in means]
    return ages[np.any(needed, axis=0)]


def _draw(
    quantity: str,
    cases: Sequence[Case],
    ax: Axes | None,
    level: float,
    until: float | None,
    log: bool | None,
    label: str | None,
    color: str | None = None,
    bands: bool = True,
) -> Axes:
    ages, is_log_age = _ages(cases, until)
    early, ages = ages[_POINTS // 10], _needed_ages(quantity, cases, ages)
    lives = [for_band(case.life) if bands else _few_draws(case.life, _MEDIAN_DRAWS) for case in cases]
    curves = [getattr(life, quantity)(ages, level) for life in lives]
    ax, life = style.prepare(ax), cases[0].life
    first, heights = style.next_colour(ax), []
    for position, case in enumerate(cases, start=first):
        colour = style.colour(position, color)
        heights += _overlay(ax, quantity, case, colour, len(cases) == 1 and not first and label is None)
    if quantity == "reliability":
        lowest = np.nanmin([*heights, *(curve.lower[-1] for curve in curves), 1 - 1e-6])
        span = 1 - lowest if lowest > 0.4 else 1.0
        bottom, top, log = 1 - 1.08 * span, 1 + 0.02 * span, False
    else:
        bottom, top, log = _limits(curves, ages, early, cases, heights, log, bands, is_log_age)
    left, right = ages[0] if is_log_age else 0.0, ages[-1]
    if first:
        log, is_log_age = ax.get_yscale() == "log", ax.get_xscale() == "log"
        bottom, top = min(bottom or np.inf, ax.get_ylim()[0]), max(top, ax.get_ylim()[1])
        left, right = ax.get_xlim()[0], max(right, ax.get_xlim()[1])
    for position, (case, curve) in enumerate(zip(cases, curves, strict=True), start=first):
        # Infinite values would leave holes in a band.
        ends = (curve.lower, curve.upper) if bands else (curve.median, curve.median)
        values = np.clip([curve.median, *ends], top * 1e-40 * log, top * 1e4)
        name = ", ".join(filter(None, [label, case.label if cases[1:] else ""]))
        name = name or (case.life.name if first else "")
        draw_band(ax, ages, values, position, name, level, color)
    ax.set(xscale="log" if is_log_age else "linear", yscale="log" if log else "linear")
    where = f", for {cases[0].label}" if len(cases) == 1 and cases[0].label else ""
    ax.set(
        xlim=(left, right),
        ylim=(bottom, top),
        xlabel=style.with_unit("Age", life.unit) + style.literal(where),
    )
    unit = per(life.unit) if life.unit and quantity != "reliability" else None
    ax.set_ylabel(style.with_unit(quantity.capitalize(), unit))
    entries = [case.data.entry.min() if case.data else 0.0 for case in cases]
    style.mark_extrapolation(ax, min(case.life.last_time for case in cases), min(entries))
    style.plain_ticks(ax.xaxis)
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [case.life for case in cases])


def hazard(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    data: LifeData | bool = True,
    label: str | None = None,
    color: str | None = None,
    log: bool | None = None,
) -> Axes:
    """Draw the hazard and its pointwise credible band, with the failure rate observed in a few bins of age.

    Parameters
    ----------
    result
        A fit or any other life. A comparison is drawn as its average.
    ax
        The axes to draw on; by default, those of a new figure.
    level
        The probability in the band.
    until
        The last age to draw. By default, a quarter beyond the data.
    at
        With a formula, a condition or a list of them. By default, the tested conditions.
    data
        Whether to show the data; or the data to show, for a life that has none of its own.
    label, color
        The curve's name in the legend and its colour, for drawing several lives on the same axes.
    log
        Whether the vertical axis is logarithmic. By default, only where the values need it.
    """
    return _draw("hazard", chosen_cases(result, at, data), ax, level, until, log, label, color)


def reliability(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    data: LifeData | bool = True,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the reliability and its band, with Kaplan and Meier's or Turnbull's curve. See `hazard`."""
    return _draw("reliability", chosen_cases(result, at, data), ax, level, until, False, label, color)


def density(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    data: LifeData | bool = True,
    label: str | None = None,
    color: str | None = None,
    log: bool | None = None,
) -> Axes:
    """Draw the density and its band, with a histogram that allows for censoring. See `hazard`."""
    return _draw("density", chosen_cases(result, at, data), ax, level, until, log, label, color)


def hazards(
    results: Comparison | LifeDraws | Sequence[LifeDraws] | Mapping[str, LifeDraws],
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    until: float | None = None,
    at: Mapping[str, Any] | None = None,
    bands: bool | None = None,
    log: bool | None = None,
) -> Axes:
    """Draw several hazards together, to show where they agree and where they part.

    Parameters
    ----------
    results
        A comparison, for its leading families (or its trusted ones, if one leads alone); competing modes;
        or lives in a list or by name.
    ax, level, until, log
        As for `hazard`.
    at
        With a formula, the condition. By default, the middle one of those tested.
    bands
        Whether to draw credible bands as well as medians. By default, for up to three curves.
    """
    where = ""
    if isinstance(results, Comparison | LifeDraws):
        lives: dict[str, LifeDraws] = {**fits_of(results)} or {life_of(results).name: life_of(results)}
        if isinstance(results, Comparison) and results.leaders:
            trusted = list(results.table.index[results.table["ok"]])
            lives = {name: lives[name] for name in (results.leaders if len(results.leaders) > 1 else trusted)}
        found = cases_of(results, at)
        case = found[len(found) // 2]
        cases = [
            replace(case, life=life_at(life, case.condition), label=name) for name, life in lives.items()
        ]
        where = f", for {case.label}" if case.label else ""
    else:
        named = results.items() if isinstance(results, Mapping) else [(life_of(r).name, r) for r in results]
        cases = []
        for name, result in named:
            for case in cases_of(result, at):
                cases.append(replace(case, label=", ".join(filter(None, [str(name), case.label]))))
    if len(units := {case.life.unit for case in cases if case.life.unit}) > 1 or not cases:
        raise ValueError(f"Give at least one life, all in one unit of time. These are in {sorted(units)}.")
    ax = _draw(
        "hazard", cases, ax, level, until, log, None, None, len(cases) <= 3 if bands is None else bands
    )
    ax.set_xlabel(style.with_unit("Age", cases[0].life.unit) + style.literal(where))
    return ax
