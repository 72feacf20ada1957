"""Requirements on the figure of page one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.posterior.requirement import Requirement
from bayes_life.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "Ds^vop"


def one_sided(level: float) -> tuple[float, str]:
    """Return the level of the band whose edge decides a verdict, and a sentence that says so."""
    if level <= 0.5:
        return level, ""
    return 2 * level - 1, f"Each edge of the band is a one-sided {100 * level:g}% bound."


def mark(ax: Axes, requirement: Requirement, age: float, height: float | None) -> None:
    """Mark a requirement's point, or with no ``height`` its age, and widen the axes to hold it."""
    count = sum(line.get_gid() == "requirement" for line in ax.lines)
    label = style.literal(f"Requirement: {requirement.text}")
    look: dict[str, Any] = {"color": "#b00020", "label": label, "gid": "requirement", "zorder": 5}
    if height is None:
        ax.axvline(age, linestyle=style.DASHES[1 + count % 4], **look)
        return
    marker = _MARKERS[count % len(_MARKERS)]
    ax.plot(age, height, marker, markersize=8, markeredgecolor="white", scalex=False, scaley=False, **look)
    for axis, value, limit in ((ax.xaxis, age, ax.set_xlim), (ax.yaxis, height, ax.set_ylim)):
        scale = axis.get_transform()
        low, high, place = scale.transform(np.array([*axis.get_view_interval(), value]))
        room = 0.06 * (max(high, place) - min(low, place))
        # An axis that starts at zero has nothing below it.
        ends = [min(low, place - room) if axis.get_view_interval()[0] else low, max(high, place + room)]
        limit(*scale.inverted().transform(np.array(ends)))
