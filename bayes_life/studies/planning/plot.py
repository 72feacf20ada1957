"""The plot of candidate life tests."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from bayes_life.decisions.decision import counted, time_text
from bayes_life.report import style
from bayes_life.studies.planning.life_tests import LifeTests

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def life_tests(tests: LifeTests, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """Draw what each candidate test would give, against its units or its duration.

    Parameters
    ----------
    tests
        The result of `plan_test`.
    ax
        The axes to draw on.
    quantity
        ``"chance_of_showing"``, with bars of one standard error; ``"width"``; or ``"expected_failures"``. By
        default the first that the plan has.
    """
    from matplotlib import ticker

    if not isinstance(tests, LifeTests):
        raise TypeError(f"Expected the result of bl.plan_test, not {type(tests).__name__}.")
    table = tests.to_frame()
    labels = {
        "chance_of_showing": f"Chance of showing {tests.requirement}",
        "width": f"{100 * tests.level:g}% interval on {tests.quantity}: upper end over lower",
        "expected_failures": "Expected failures",
    }
    known = [name for name in labels if name in table]
    if (quantity := quantity or known[0]) not in known:
        raise ValueError(f"quantity is one of {', '.join(known)} for this plan, not {quantity!r}.")
    ax, is_chance = style.prepare(ax), quantity == "chance_of_showing"
    by_units = table["units"].nunique() >= table["duration"].nunique()
    across, within = ("units", "duration") if by_units else ("duration", "units")
    stresses = table["stress"] if "stress" in table else np.full(len(table), "")
    dashes = dict(zip(dict.fromkeys(stresses), cycle(style.DASHES)))
    looks = zip(cycle(style.COLOURS), cycle(style.MARKERS), table.groupby([stresses, within], sort=False))
    for colour, marker, ((stress, value), rows) in looks:
        name = f"for {time_text(value, tests.unit, False)}" if by_units else counted(value, "unit")
        ax.errorbar(
            rows[across],
            rows[quantity].replace(np.inf, np.nan),
            rows["standard_error"] if is_chance else None,
            color=colour,
            marker=marker,
            linestyle=dashes[stress],
            elinewidth=0.8,
            label=style.literal(f"{name} at {stress}" if len(dashes) > 1 else name),
        )
    if is_chance:
        ax.axhline(tests.assurance, color=style.GREY, linewidth=0.9, linestyle=":", label="wanted")
        ax.set_ylim(-0.02, 1.02)
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    elif quantity == "width" and np.isfinite(table["width"]).any():
        ax.set_yscale("log")
        style.plain_ticks(ax.yaxis)
    else:
        ax.set_ylim(bottom=0)
    ax.set_xlabel("Units on test" if by_units else style.with_unit("Duration", tests.unit))
    ax.set_ylabel(style.literal(labels[quantity]))
    style.plain_ticks(ax.xaxis)
    if by_units:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return style.finish(ax)
