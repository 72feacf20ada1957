"""The plot of what limits a system."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.kinds.systems.importance import WHOLE
from bayes_life.kinds.tallies.plot import MOST_ROWS
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def parts(system: Any, ax: Axes | None = None, *, time: float | str | None = None) -> Axes:
    """Plot each part's share of a system's chance of failure, the greatest first.

    Parameters
    ----------
    system
        From `series`, `parallel` or `k_out_of_n`.
    ax, time
        The axes, and the age as for ``system.importance``.
    """
    ax, table = style.prepare(ax), system.importance(time).drop(WHOLE).nlargest(MOST_ROWS, "share")
    places = np.arange(len(table))
    ax.barh(places, 100 * table["share"], height=0.6, color=style.colour(0))
    ax.set_yticks(places, [style.literal(name) for name in table.index])
    ax.set(xlabel="System failures that would go if the part were perfect (%)", ylim=(len(table) - 0.5, -0.5))
    return style.finish(ax, [system])
