"""Tables, figures and sections, in the form that the report and the terminal take."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias
from zlib import crc32

import pandas as pd

from bayes_life.posterior.rounding import cell
from bayes_life.report.style import lift_legend

if TYPE_CHECKING:
    from markupsafe import Markup

MOST_ROWS = 60
_NUMERIC = re.compile(
    r"([<>] |at least |at most )?-?(\d[\d,.e+%-]*|infinite)( to [<>]? ?\S+| \(\S+ to \S+\))?( ?\*)?|–|fixed|"
)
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
    def of(cls, frame: pd.DataFrame, digits: int = 3, most: int = MOST_ROWS, caption: str = "") -> Table:
        """Write a DataFrame as text. The first column names the rows, so it keeps more digits."""
        shown = with_index(frame).head(most)
        rows = [
            [cell(value, digits if place else max(digits, 6)) for place, value in enumerate(row)]
            for row in shown.itertuples(index=False)
        ]
        return cls(list(shown.columns), rows, caption, len(frame) - len(rows))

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
    """A figure, which is drawn only if a report shows it. Make one with `picture`."""

    caption: str
    panels: Sequence[Callable[[Any], Any]]
    height: float
    columns: int

    def svg(self) -> Markup:
        """Draw it for a page. Pyplot and its backend are not involved."""
        from matplotlib.backends.backend_svg import FigureCanvasSVG
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        rows, text = -(-len(self.panels) // self.columns), io.StringIO()
        with _own_style():
            layout = ConstrainedLayoutEngine()
            figure = FigureCanvasSVG(Figure(figsize=(8, self.height * rows), dpi=72, layout=layout)).figure
            for place, draw in enumerate(self.panels, start=1):
                lift_legend(draw(figure.add_subplot(rows, self.columns, place)))
            # Left to savefig, the layout would cost a second drawing of the whole figure.
            layout.execute(figure)
            figure.set_layout_engine(None)
            figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        return _inline(text.getvalue(), self.caption)


class Heading(str):
    """A heading within a section."""


class Code(str):
    """Text to be typed as it stands."""


@dataclass(frozen=True)
class Beside:
    """Narrow tables that stand side by side."""

    tables: Sequence[Table]


#: Text is a paragraph, a list is bullets, and a dictionary is terms with their meanings.
Item: TypeAlias = str | list[str] | dict[str, str] | Table | Beside | Picture | None


class Section:
    """A part of a report, and of what ``--details`` prints. Empty items are left out."""

    def __init__(self, title: str, *items: Item, anchor: str | None = None) -> None:
        self.title, self.items, self.anchor = title, [item for item in items if item], anchor

    @classmethod
    def of(cls, decision: Any) -> Section:
        """Lay out anything that has a ``title``, a ``conclusion`` and ``to_frame()``."""
        if not all(hasattr(decision, name) for name in ("title", "conclusion", "to_frame")):
            raise TypeError(f"A decision has a title, a conclusion and to_frame(), unlike {decision!r:.60}.")
        shown = frame = decision.to_frame()
        if hasattr(decision, "rounded"):
            shown = decision.rounded(MOST_ROWS)
            shown = shown.rename(columns=lambda name: re.sub("(?<=[a-z])_(?=[a-z]{2})", " ", str(name)))
        table = replace(Table.of(shown), omitted=max(len(frame) - MOST_ROWS, 0)) if len(frame) else None
        notes = [str(note) for note in getattr(decision, "notes", ())]
        return cls(str(decision.title), str(decision.conclusion), table, notes)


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


@contextmanager
def _own_style() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _LOOK]), warnings.catch_warnings():
        # The text stays text, so the browser supplies the letters that Matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def drawing(plot: Callable[..., Any], /, *subjects: Any, **options: Any) -> Callable[[Any], Any]:
    """Return the panel that a function of `bayes_life.plot` draws."""
    return lambda ax: plot(*subjects, ax, **options)


def picture(caption: str, *panels: Callable[[Any], Any], height: float = 3.3, columns: int = 2) -> Picture:
    """Return a figure of panels, each a function that draws on the axes that it is given and returns them."""
    return Picture(caption, panels, height, min(columns, len(panels)))


def _inline(svg: str, caption: str) -> Markup:
    """Make an SVG file part of a page, where ids must not repeat. Matplotlib has escaped its text."""
    from markupsafe import Markup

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
