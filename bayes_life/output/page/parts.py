"""Tables and figures, in the form that the report's template takes."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

import pandas as pd
from markupsafe import Markup

from bayes_life.assessment.fitted import Fitted
from bayes_life.output.plot.style import lift_legend
from bayes_life.output.rounding import Rounding, cell

MOST_ROWS = 60
_NUMERIC = re.compile(r"([<>] )?-?(\d[\d,.e+%-]*|infinite)( to [<>]? ?\S+| \(\S+ to \S+\))?|–|fixed|")
_LOOK = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.edgecolor": "#6b7280",
    "svg.fonttype": "none",
    "svg.hashsalt": "bayes_life",
}


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. Only the first rows of a long one are kept, and it says so."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    omitted: int = 0

    @classmethod
    def of(cls, frame: pd.DataFrame, digits: int = 3, most: int = MOST_ROWS) -> Table:
        """Write a DataFrame as text. The first column names the rows, so it keeps more digits."""
        shown = with_index(frame).head(most)
        rows = [
            [cell(value, digits if place else max(digits, 6)) for place, value in enumerate(row)]
            for row in shown.itertuples(index=False)
        ]
        return cls(list(shown.columns), rows, "", len(frame) - len(rows))

    def pieces(self) -> list[Table]:
        """Cut a long, narrow table into pieces that stand side by side."""
        count = 1 if self.caption or len(self.rows) < 8 else {3: 3, 4: 2, 5: 2}.get(len(self.header), 1)
        size = -(-len(self.rows) // count)
        return [
            replace(self, rows=self.rows[start : start + size]) for start in range(0, len(self.rows), size)
        ]

    @property
    def is_numeric(self) -> list[bool]:
        """Which columns hold only numbers, and so align on the right."""
        return [all(_NUMERIC.fullmatch(row[i]) for row in self.rows) for i in range(len(self.header))]


@dataclass(frozen=True)
class Picture:
    """An inline SVG figure."""

    svg: Markup
    caption: str


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table with one row of headers, and its index as columns unless that only counts the rows."""
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    flat = frame.set_axis(names, axis=1)
    if frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index):
        return flat.reset_index(drop=True)
    labels = ["" if name is None else str(name) for name in frame.index.names]
    return flat.reset_index(names=labels, allow_duplicates=True)


def rounding_of(fits: Sequence[Fitted]) -> Rounding:
    """Round by the least effective sample size among the fits."""
    sizes = [min(fit.diagnostics.ess_bulk, fit.diagnostics.ess_tail, fit.n_draws) for fit in fits]
    return Rounding(max(min(sizes), 4.0))


@contextmanager
def _own_style() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _LOOK]), warnings.catch_warnings():
        # The text stays text, so the browser supplies the letters that Matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def picture(caption: str, *panels: Callable[[Any], Any], height: float = 3.3, columns: int = 2) -> Picture:
    """Draw panels on one figure, each by a function of its axes. Pyplot and its backend are not involved."""
    from matplotlib.figure import Figure

    columns = min(columns, len(panels))
    rows, text = -(-len(panels) // columns), io.StringIO()
    with _own_style():
        figure = Figure(figsize=(8, height * rows), layout="constrained")
        for place, draw in enumerate(panels, start=1):
            lift_legend(draw(figure.add_subplot(rows, columns, place)))
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Picture(_inline(text.getvalue(), caption), caption)


def _inline(svg: str, caption: str) -> Markup:
    """Make an SVG file part of a page, where ids must not repeat. Matplotlib has escaped its text."""
    prefix = f"f{crc32(svg.encode()):x}-"

    def tidy(tag: re.Match[str]) -> str:
        text = re.sub(r'^<g id="[^"]*"| xmlns(:\w+)?="[^"]*"', lambda m: "<g" * (m[0][0] == "<"), tag[0])
        text = re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", text)
        return re.sub(r"(\.\d\d)\d+(?=[ \n\"])", r"\1", text) if text.startswith(("<path", "<use")) else text

    body = re.sub(r"<[a-z][^>]*>", tidy, svg[svg.index("<svg") + len("<svg") :].partition(">")[2])
    box = re.search(r'viewBox="([^"]*)"', svg)
    assert box is not None
    opening = Markup('<svg viewBox="{}" role="img" aria-label="{}">').format(box[1], caption)
    return opening + Markup(re.sub(r"\n\s+", "\n", body))
