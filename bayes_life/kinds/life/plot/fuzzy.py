"""Plots of fuzzy reliability: bands over age, bands side by side, and membership functions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.decisions.fuzzy import FuzzyLife, FuzzyNumber, FuzzyQuantity
from bayes_life.report.style import COLOURS, DASHES, prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _curve(life: FuzzyLife, quantity: str, t: ArrayLike) -> FuzzyQuantity:
    if quantity not in ("reliability", "hazard"):
        raise ValueError(f"quantity is 'reliability' or 'hazard', not {quantity!r}.")
    if np.ndim(t) != 1 or np.size(t) < 2:
        raise ValueError("t is the row of ages to draw, such as np.linspace(0, 100, 101).")
    return getattr(life, quantity)(np.sort(t))


def _band(
    ax: Axes, curve: FuzzyQuantity, alpha: float, colour: str, dash: str, shade: float, label: str
) -> None:
    from matplotlib.colors import to_rgba

    ax.fill_between(
        curve.arguments["t"],
        *curve.cut(alpha),
        facecolor=to_rgba(colour, shade),
        edgecolor=colour,
        linestyle=dash,
        linewidth=1.2,
        label=label,
    )


def _finish(ax: Axes, quantity: str, legend_title: str | None = None) -> Axes:
    ax.set(xlabel="Age", ylabel=quantity.capitalize())
    ax.margins(x=0)
    ax.set_ylim(0, 1.02 if quantity == "reliability" else None)
    ax.legend(frameon=False, title=legend_title, loc="upper right" if quantity == "reliability" else "best")
    return ax


def fuzzy_bands(
    life: FuzzyLife,
    t: ArrayLike,
    quantity: str = "reliability",
    alphas: Sequence[float] = (0.0, 1.0),
    ax: Axes | None = None,
) -> Axes:
    """Draw nested alpha-cuts of the reliability or the hazard against age.

    Parameters
    ----------
    life
        A distribution from ``bl.fuzzy``.
    t
        The ages to draw.
    quantity
        ``"reliability"`` or ``"hazard"``.
    alphas
        The degrees of membership, one for each band.
    ax
        The axes to draw on; by default, those of a new figure.
    """
    curve, levels = _curve(life, quantity, t), sorted(np.atleast_1d(alphas))
    ax = prepare(ax)
    for position, alpha in enumerate(levels):
        dash = DASHES[(len(levels) - 1 - position) % len(DASHES)]
        _band(ax, curve, alpha, COLOURS[0], dash, 0.12 + 0.3 * alpha, f"α = {alpha:g}")
    return _finish(ax, quantity)


def fuzzy_comparison(
    life: FuzzyLife,
    t: ArrayLike,
    parameter: str,
    values: Sequence[float],
    quantity: str = "reliability",
    alpha: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw one alpha-cut against age for several values of a crisp parameter.

    Parameters
    ----------
    life, t, quantity, ax
        As for `fuzzy_bands`.
    parameter, values
        The parameter to vary, and its value in each band.
    alpha
        The degree of membership.
    """
    curves = [_curve(life.replace(**{parameter: value}), quantity, t) for value in values]
    ax = prepare(ax)
    for value, curve, colour, dash in zip(values, curves, cycle(COLOURS), cycle(DASHES)):
        _band(ax, curve, alpha, colour, dash, 0.25, f"{parameter} = {value:g}")
    return _finish(ax, quantity, f"α = {alpha:g}")


def fuzzy_membership(
    number: FuzzyNumber | FuzzyQuantity, alpha: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a membership function.

    Parameters
    ----------
    number
        A fuzzy parameter, or a quantity at one age such as ``life.hazard(100)``.
    alpha
        A cut to mark.
    ax
        The axes to draw on; by default, those of a new figure.
    """
    if isinstance(number, FuzzyQuantity) and number.shape:
        raise ValueError("A membership function is drawn at one age: pass life.hazard(100), for example.")
    levels = np.linspace(0, 1, 51)
    low, high = number.cut(levels)
    if not np.isfinite([low, high]).all():
        raise ValueError(
            "This quantity is infinite for some of the parameters' values. Use its cut() instead."
        )
    ax = prepare(ax)
    outline = np.concatenate([low, high[::-1]]), np.concatenate([levels, levels[::-1]])
    ax.fill(*outline, color=COLOURS[0], alpha=0.15, linewidth=0)
    ax.plot(*outline, color=COLOURS[0])
    if alpha is not None:
        left, right = number.cut(alpha)
        label = f"α = {alpha:g}: {left:.4g} to {right:.4g}"
        ax.plot(
            [left, left, right, right], [0, alpha, alpha, 0], color=COLOURS[1], linestyle="--", label=label
        )
        ax.legend(frameon=False, loc="upper right")
    name = number.name if isinstance(number, FuzzyQuantity) else "value"
    ax.set(
        xlabel=name[:1].upper() + name[1:], ylabel="Membership", ylim=(0, 1.18), yticks=np.linspace(0, 1, 6)
    )
    return ax
