"""The S-N plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_life.kinds.fatigue.answers import CurveAnswers
from bayes_life.kinds.life.plot.life_stress import mark_units
from bayes_life.posterior.estimate import LEVEL
from bayes_life.report import style
from bayes_life.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 20


def _draw_specimens(ax: Axes, fit: CurveAnswers) -> None:
    """Draw each specimen at its last life. Run-outs often coincide, so those are counted."""
    rows = fit.data.merged([fit.model.stress])[0]
    stresses = rows.covariates[fit.model.stress].to_numpy()
    lives = np.where(rows.is_survivor, rows.lower, rows.upper)
    mark_units(ax, rows, lives, stresses, "o<>", "Run-out")
    for row in np.flatnonzero(rows.is_survivor & (rows.count > 1)):
        place = lives[row], stresses[row]
        ax.annotate(
            str(rows.count[row]), place, (5, 0), textcoords="offset points", va="center", size="small"
        )


def sn_curve(
    result: CurveAnswers | Comparison,
    ax: Axes | None = None,
    *,
    survival: float = 0.95,
    confidence: float = 0.9,
    level: float = LEVEL,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw stress against life: the specimens, the median curve with its band, and the design curve.

    Parameters
    ----------
    result
        What `fit_fatigue` returned.
    ax, level, color, label
        As for `hazard`.
    survival, confidence
        As for the fit's ``design_curve``.
    """
    from matplotlib.ticker import LogLocator

    fit = result.answering if isinstance(result, Comparison) else result
    if not isinstance(fit, CurveAnswers):
        raise TypeError(f"This plot is of what fit_fatigue returns, not of {type(result).__name__}.")
    first, last = min(fit.data.upper.min(), fit.longest), fit.data.last_time
    lives = np.geomspace(first / 1.5, 3 * last, _POINTS)
    median, design = fit.strength(lives, 50, level), fit.design_curve(lives, survival, confidence)["design"]

    ax = style.prepare(ax)
    color, owner = style.colour(style.next_colour(ax), color), f"{label}: " if label else ""
    ax.plot(lives, median.median, color=color, gid="median", label=style.literal(f"{owner}Median"))
    ax.fill_between(
        lives, median.lower, median.upper, color=color, alpha=0.18, lw=0, label=style.band_label(level)
    )
    name = f"{owner}Design ({100 * survival:g}% survival, {100 * confidence:g}% confidence)"
    ax.plot(lives, design, color=color, linestyle="--", label=style.literal(name))
    _draw_specimens(ax, fit)
    ax.set(xscale="log", yscale="log", xlim=lives[[0, -1]])
    ax.set(xlabel=style.with_unit("Life", fit.data.unit), ylabel=style.literal(fit.model.stress))
    style.mark_extrapolation(ax, last)
    style.plain_ticks(ax.xaxis)
    style.plain_ticks(ax.yaxis)
    if 0.8 <= np.ptp(np.log10(ax.get_ylim())) < 1.5:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    return style.finish(ax, [fit.at({fit.model.stress: fit.stresses[0]})], "upper right")
