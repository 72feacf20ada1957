"""Plots of a reliability or a rate. Each draws on the axes that it is given, or on new ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40


def _label(estimate: Estimate) -> str:
    where = "".join(f" at age {float(age):g}" for age in estimate.at.values())
    return style.with_unit(estimate.name + where, estimate.unit)


def confidence(life: Any, ax: Axes | None = None, *, level: float = LEVEL) -> Axes:
    """Plot the probability that a reliability is at least each value, or that a rate is at most."""
    ax, estimate = style.prepare(ax), life.main_figure(level)
    chances, is_rate = np.linspace(0.005, 0.995, 199), estimate.name != "Reliability"
    bound = estimate.upper_bound if is_rate else estimate.lower_bound
    ax.plot([bound(chance) for chance in chances], 100 * chances, color=style.colour(0))
    ax.plot(bound(level), 100 * level, "o", color=style.INK, label=f"The {100 * level:g}% bound")
    ax.set(xlabel=_label(estimate), ylim=(0, 102))
    ax.set_ylabel(f"Probability that it is {'lower' if is_rate else 'higher'} (%)")
    if is_rate and bound(0.995) > 20 * estimate.median:
        ax.set(xscale="log", xlim=(bound(0.05), bound(0.995)))
    style.plain_ticks(ax.xaxis)
    return style.finish(ax, [life])


def intervals(table: pd.DataFrame, example: Estimate, ax: Axes | None = None, seen: Any = None) -> Axes:
    """Plot each row's median and interval of a figure like the ``example``, beside any that was ``seen``."""
    ax, places = style.prepare(ax), np.arange(len(table))
    band = f"Median and {100 * example.level:g}% interval"
    ax.hlines(places, table["lower"], table["upper"], color=style.colour(0))
    ax.plot(table["median"], places, "o", color=style.colour(0), label=band)
    if seen is not None:
        ax.plot(seen, places, "x", color=style.INK, label="Its own data alone")
    if example.name != "Reliability":
        ax.set_xscale("log", nonpositive="mask")
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in table.index]
    ax.set_yticks(places, [style.literal(name) for name in names])
    ax.set(
        xlabel=_label(example), ylabel=style.literal(table.index.name or ""), ylim=(len(table) - 0.5, -0.5)
    )
    style.plain_ticks(ax.xaxis)
    return style.finish(ax)


def groups(
    fit: Any, ax: Axes | None = None, *, at: Mapping[str, Any] | None = None, level: float = LEVEL
) -> Axes:
    """Plot the reliability or the rate of each lot or plant, and of a new one. Of many, the worst are shown.

    Parameters
    ----------
    fit
        A fit of trials or of counts, with a term such as ``(1|lot)``.
    ax, at, level
        The axes, a value for each other column of the formula, and the probability in the intervals.
    """
    table, example = fit.by_group(at, level), fit.at(at).main_figure(level)
    is_rate, is_new = example.name != "Reliability", table["failed"].isna()
    if len(table) > MOST_ROWS:
        worst = table[~is_new].sort_values("median", ascending=not is_rate).head(MOST_ROWS - 1)
        table = pd.concat([worst, table[is_new]])
    share = (table["failed"] / table[fit.data.size_name]).astype(float)
    is_comparable = not fit.stresses and not example.at
    return intervals(table, example, ax, (share if is_rate else 1 - share) if is_comparable else None)
