"""What all the plots share: colours, labels, and the marks for where the data end."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.messages import UNTRUSTED, having
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import exact, printable, scientific

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which stay apart under colour blindness. The dashes and markers do so in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "os^Dv<>"
INK, GREY, FAINT = "#222222", "#6b7280", "#e8eaed"


def literal(text: object) -> str:
    """Stop Matplotlib reading ``$x$`` as mathematics, or leaving ``_x`` out of a legend."""
    shown = printable(text).replace("$", r"\$")
    return "\u200b" + shown if shown.startswith("_") else shown


def with_unit(name: str, unit: str | None) -> str:
    """Return an axis label."""
    return literal(f"{name} ({unit})" if unit else name)


def band_label(level: float) -> str:
    """Name a credible band."""
    return f"{100 * level:g}% credible band"


def prepare(ax: Axes | None) -> Axes:
    """Return the axes to draw on. Only new ones involve pyplot."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.2), layout="constrained")[1]
    elif not hasattr(ax, "fill_between"):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}. Give other options by name.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def colour(position: int, stated: str | None = None) -> str:
    """Return the user's colour, or else that of the curve at a position on the axes."""
    return stated or COLOURS[position % len(COLOURS)]


def next_colour(ax: Axes) -> int:
    """Count the lives already on the axes, so that another gets its own colour."""
    return sum(line.get_gid() == "median" for line in ax.lines)


def plain_ticks(axis: Axis) -> None:
    """Write ticks as ordinary numbers. A short logarithmic axis also gets its twos and fives."""
    from matplotlib import ticker

    inches = axis.axes.bbox.width / axis.axes.figure.dpi
    is_narrow = axis is axis.axes.xaxis and inches < 2.5
    if axis.get_scale() == "log":
        decades = np.ptp(np.log10(axis.get_view_interval()))
        if decades < 0.8:
            axis.set_major_locator(ticker.MaxNLocator(3 if is_narrow else 6))
        else:
            subs = (1, 2, 5) if decades < (1.5 if is_narrow else 2.3) else (1,)
            axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=5 if is_narrow else 8))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif is_narrow or np.abs(axis.get_view_interval()).max() >= 1e4:
        axis.set_major_locator(ticker.MaxNLocator(4 if is_narrow else 6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value, axis)))


def _tick(value: float, axis: Axis) -> str:
    low, high = np.sort(axis.get_view_interval())
    is_log = axis.get_scale() == "log"
    if not is_log and abs(value) < 1e-9 * (high - low):
        return "0"
    if is_log and high > 1:
        is_extreme = not 1e-3 <= value < 1e6
    else:
        # One notation for the whole axis.
        is_extreme = not 1e-3 < max(-low, high) < 1e8 or (is_log and low < 1e-4)
    return scientific(value) if is_extreme else exact(value)


def mark_extrapolation(ax: Axes, last_time: float, first_time: float = 0.0) -> None:
    """Shade the ages that no unit was seen to reach, and those before any was watched."""
    left, right = ax.get_xlim()
    # With several lives on the axes, the shading starts where the first of them runs out.
    for earlier in [artist for artist in (*ax.patches, *ax.lines) if artist.get_gid() == "extrapolation"]:
        if earlier in ax.lines:
            last_time = min(last_time, float(np.ravel(earlier.get_xdata())[0]))  # type: ignore[attr-defined]
        earlier.remove()
    label = "Extrapolation"
    for start, stop in ((max(last_time, left), right), (left, min(first_time, right))):
        if start < stop:
            ax.axvspan(
                start, stop, color=GREY, alpha=0.11, linewidth=0, zorder=0, label=label, gid="extrapolation"
            )
            label = "_"
    if left < last_time < right:
        ax.axvline(last_time, color=GREY, linewidth=0.8, linestyle=":", gid="extrapolation")
    ax.set_xlim(left, right)


def say(ax: Axes, text: str) -> None:
    """Write in the middle of the axes why there is nothing else on them."""
    ax.text(0.5, 0.3, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def finish(ax: Axes, lives: Iterable[LifeDraws] = (), corner: str = "best") -> Axes:
    """Add the legend, and flag draws that cannot be trusted."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        look: dict[str, Any] = {"loc": corner, "fontsize": "small", "edgecolor": "none", "framealpha": 0.75}
        ax.legend(entries.values(), entries.keys(), ncols=1 + len(entries) // 8, **look)
    if any(having(life.notes, UNTRUSTED.code) for life in lives):
        box = {"facecolor": "white", "edgecolor": COLOURS[1], "alpha": 0.85}
        look = {"color": COLOURS[1], "weight": "bold", "ha": "center", "va": "center", "bbox": box}
        ax.text(0.5, 0.5, "Not to be trusted", transform=ax.transAxes, **look)
    return ax


def lift_legend(ax: Axes) -> None:
    """Move the legend above the axes, clear of the data. That is where a title would go."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        inches = 1.1 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
        widths = [0.42 + 0.058 * len(label) for label in entries]
        ax.legend(
            entries.values(),
            entries.keys(),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=len(widths) if sum(widths) < inches else max(int(inches // max(widths)), 1),
            frameon=False,
            fontsize="small",
            borderaxespad=0.2,
            columnspacing=1.2,
            handlelength=1.8,
        )
