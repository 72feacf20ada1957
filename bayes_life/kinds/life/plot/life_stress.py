"""Life against stress, on the axes on which the formula's law is a straight line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot.observed import thinned
from bayes_life.kinds.life.stress.use import tested_levels
from bayes_life.kinds.life.subjects import case_at, fits_of, life_at, life_of
from bayes_life.model.design import Design
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.equivalent import central
from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.life import LifeDraws
from bayes_life.report import style
from bayes_life.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _MOST_TICKS = 6, 8


def _straighten(ax: Axes, design: Design, stress: str, held: Mapping[str, Any], grid: np.ndarray) -> None:
    """Space the stress axis as the formula's term is spaced, if that only rises or only falls."""
    from scipy.interpolate import make_interp_spline

    term = design.terms_at(pd.DataFrame({**held, stress: grid}))[:, design.stresses[stress]]
    term = term * np.sign(term[-1] - term[0])
    if (np.diff(term) > 0).all():
        ax.set_xscale(
            "function", functions=(make_interp_spline(grid, term, 1), make_interp_spline(term, grid, 1))
        )


def mark_units(
    ax: Axes,
    rows: LifeData,
    x: np.ndarray,
    y: np.ndarray,
    markers: str = "ov^",
    survivors: str = "Still running",
) -> None:
    """Mark each row by whether it failed, was found failed or survived."""
    kinds = rows.is_exact, rows.is_left | rows.is_interval, rows.is_survivor & (rows.lower > 0)
    for chosen, marker, name in zip(kinds, markers, ("Failed", "Found failed", survivors), strict=True):
        if len(shown := np.flatnonzero(chosen)[thinned(chosen.sum(), 600)]):
            face = "white" if name == survivors else style.INK
            ax.plot(x[shown], y[shown], marker, label=name, color=style.INK, mfc=face, ms=4, alpha=0.7)


def _draw_units(ax: Axes, fit: Fit, design: Design, stress: str, held: Mapping[str, Any]) -> None:
    """Draw each unit's last age, moved by the fit to where all else is as ``held``."""
    rows, table, point = fit.posterior.problem.rows, design.stays.table, central(fit.posterior)
    moved = point.term_log_factor(design.terms_at(table.assign(**held))) - point.term_log_factor(
        design.matrix
    )
    mark_units(ax, rows, table[stress].to_numpy(), design.last_age * np.exp(moved[:, 0]))


def life_stress(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    stress: str | None = None,
    percent: float = 10,
    level: float = LEVEL,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a B-life against stress with its credible band, the median life, the data and the use condition.

    With no failures, it draws the B-life's lower bound alone.

    Parameters
    ----------
    result, ax, level, color, label
        As for `hazard`. The result needs a formula with a stress in it.
    at
        The use condition. Any other column is held at its value here, or else at its middle value,
        and the data are moved there by the fit.
    stress
        The column on the axis. By default the formula's first.
    percent
        The B-life that has the band.
    """
    life = life_of(result)
    fit = next(iter(fits_of(life).values()), None)
    if fit is None or (design := fit.posterior.problem.design) is None or not design.stresses:
        raise ValueError(
            "This plot needs a whole fit with a stress in its formula, as in 'arrhenius(temp_c)'."
        )
    if (stress := stress or next(iter(design.stresses))) not in design.stresses:
        raise ValueError(f"The formula has no stress {stress!r}. It has {', '.join(design.stresses)}.")
    columns = {name: design.stays.table[name].sort_values() for name in design.formula.term_columns}
    if at is not None and (not isinstance(at, Mapping) or "profile" in at):
        raise ValueError(f"at is one steady condition, as in at={{{stress!r}: ...}}.")
    use = {name: column.iloc[len(column) // 2] for name, column in columns.items()} | dict(at or {})
    in_use = case_at(result, use).life.b_life(percent, level)
    held = {name: use[name] for name in columns if name != stress}
    marked = np.union1d(tested_levels(design)[stress], [use[stress]])
    if len(marked) < 2:
        raise ValueError(
            f"The test has one level of {stress}. Give the use condition: at={{{stress!r}: ...}}."
        )
    marked = marked[thinned(len(marked), _MOST_TICKS)]
    grid = np.union1d(marked, np.linspace(marked[0], marked[-1], _POINTS))
    found = [life_at(life, use | {stress: value}).b_life([percent, 50], level) for value in grid]
    (early, middle), (lower, _), (upper, _) = np.transpose(
        [[e.median, e.lower, e.upper] for e in found], (1, 2, 0)
    )

    ax = style.prepare(ax)
    color = style.colour(style.next_colour(ax), color)
    owner = f"{label}: " if label else ""
    name, marker = f"{owner}{in_use.name}", in_use.median
    if fit.data.n_failures:
        ax.plot(grid, early, color=color, gid="median", label=style.literal(name))
        ax.fill_between(grid, lower, upper, color=color, alpha=0.18, lw=0, label=style.band_label(level))
        if percent != 50:
            ax.plot(grid, middle, color=color, linestyle="--", label=style.literal(f"{owner}Median life"))
    else:  # The median and the upper end would be the prior's.
        name, marker = f"{name}, {100 * level:g}% lower bound", in_use.lower_bound()
        ax.plot(
            grid, [e.lower_bound()[0] for e in found], color=color, gid="median", label=style.literal(name)
        )
    if design.histories is None:
        _draw_units(ax, fit, design, stress, held)
    if at and stress in at:
        ax.axvline(use[stress], color=style.COLOURS[1], linestyle=":", label="Use")
        ax.plot(use[stress], marker, "D", color=color)
    _straighten(ax, design, stress, held, np.linspace(grid[0], grid[-1], 200))
    where = f" at {describe(held)}" if held else ""
    ax.set(yscale="log", xlabel=style.literal(stress), ylabel=style.with_unit(f"Life{where}", life.unit))
    ax.set_xticks(marked, [f"{value:.4g}" for value in marked])
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [life])
