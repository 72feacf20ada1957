"""The figure of page one: the curve that each requirement bounds, with the requirement on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayes_life.kinds.life.plot import agreement, curves
from bayes_life.kinds.life.subjects import cases_of
from bayes_life.posterior.requirement import Requirement
from bayes_life.report import marks, style
from bayes_life.report.parts import Picture, picture

_MOST_MARKED = 6


def of_requirements(
    result: Any, requirements: Sequence[Requirement], level: float, at: Any = None
) -> Picture | None:
    """Return the figure for some requirements in the data's unit, if there are any."""
    band, edge = marks.one_sided(level)
    if len(requirements) > _MOST_MARKED:
        requirements, edge = requirements[:_MOST_MARKED], f"The first {_MOST_MARKED} are marked. {edge}"
    rates = [own for own in requirements if own.method == "hazard" and own.arguments[0] and own.limit]
    others = [own for own in requirements if own.method != "hazard"]

    def fraction(ax: Any) -> Any:
        return agreement.probability(result, ax, level=band, at=at, requirement=others)

    def hazard(ax: Any) -> Any:
        ages = [*(own.arguments[0] for own in rates), *(case.horizon for case in cases_of(result, at))]
        curves.hazard(result, ax, level=band, at=at, until=1.25 * max(ages), log=True)
        for own in rates:
            marks.mark(ax, own, own.arguments[0], own.limit)
        style.plain_ticks(ax.yaxis)
        return ax

    named = (("the fraction failed", fraction, others), ("the hazard", hazard, rates))
    if not (panels := {name: draw for name, draw, asked in named if asked}):
        return None
    caption = f"{' and '.join(panels).capitalize()}, against what is required. {edge}"
    return picture(caption, *panels.values(), height=2.9)
