"""The plot of a reliability against age, with the trials."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.kinds.tallies.plot import confidence
from bayes_life.kinds.trials.data import Trials
from bayes_life.posterior.estimate import LEVEL
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 12


def with_trials(life: Any, seen: Trials | None, ax: Axes | None, level: float, until: float = 0.0) -> Axes:
    """Plot a life's reliability against age, and the share of some trials that passed."""
    if not life.has_ages:
        return confidence(life, ax, level=level)
    ax, ages = style.prepare(ax), np.linspace(0, 1.15 * max(life.ages[-1], until), 70)
    curve = life.reliability(ages, level)
    ax.fill_between(
        ages, curve.lower, curve.upper, color=style.colour(0), alpha=0.2, lw=0, label=style.band_label(level)
    )
    ax.plot(ages, curve.median, color=style.colour(0), label="Median")
    if seen is not None and seen.has_ages:
        distinct, place = np.unique(seen.ages, return_inverse=True)
        place = place * min(_MOST_POINTS, len(distinct)) // len(distinct)
        tested, passed, aged = (
            np.bincount(place, w) for w in (seen.tested, seen.passed, seen.tested * seen.ages)
        )
        points = np.array([aged, passed])[:, tested > 0] / tested[tested > 0]
        ax.plot(*points, "o", color=style.INK, clip_on=False, label="Share that passed")
    # Beyond the data the band may fall to nothing, which would flatten the rest.
    low = min(
        [curve.lower[ages <= max(life.last_time, until)].min(), np.asarray(ax.lines[-1].get_ydata()).min()]
    )
    ax.set(xlim=(0, ages[-1]), ylim=(max(low - 0.2 * (1 - low), 0), 1), ylabel="Reliability")
    ax.set_xlabel(style.with_unit("Age", life.unit))
    style.plain_ticks(ax.xaxis)
    style.mark_extrapolation(ax, life.last_time)
    return style.finish(ax, [life])


def seen_at(data: Trials, condition: Mapping[str, Any]) -> Trials | None:
    """Return the trials that were made at a condition, if any were."""
    table, is_there = data.covariates, data.tested > 0
    for name in (name for name, value in condition.items() if name in table and value is not None):
        is_there &= (table[name] == condition[name]).to_numpy()
    return data.select(is_there) if is_there.any() else None


def trials(
    fit: Any, ax: Axes | None = None, *, at: Mapping[str, Any] | None = None, level: float = LEVEL
) -> Axes:
    """Plot the reliability against age, with the trials; or with no ages, the probability of each bound.

    Parameters
    ----------
    fit
        A fit of trials, or a comparison of such.
    ax, at, level
        The axes, the condition if there is a formula, and the probability in the band.
    """
    life = getattr(fit, "answering", fit)
    return with_trials(life.at(at) if at else life, seen_at(fit.data, at or {}), ax, level)
