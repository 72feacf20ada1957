"""Tables, figures and sections, in the form that the report and the terminal take."""

from __future__ import annotations

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_life.posterior.rounding import cell, headed
from bayes_life.report.style import lift_legend

MOST_ROWS = 60
#: In letters: the width of a printed table, the gap between columns, and the longest word kept whole.
_PAGE, _GAP, _LONGEST_WORD = 98, 2, 24
_NUMERIC = re.compile(
    r"([<>] |at least |at most )?-?(\d[\d,.e+%-]*|infinite)( to [<>]? ?\S+| \(\S+ to \S+\))?( ?\*)?|–|fixed|"
)
_BROAD = re.compile("[MWmw@%\u2e80-\ud7af]")
_LOOK = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.edgecolor": "#6b7280",
    "svg.fonttype": "none",
    "svg.hashsalt": "bayes_life",
}


def _width(text: str) -> int:
    """Return the room that a text takes, in digits. Capitals take more, and some letters far more."""
    return len(text) + (sum(map(str.isupper, text)) + 2 * len(_BROAD.findall(text))) // 4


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

    @property
    def least_widths(self) -> list[int]:
        """The letters that each column needs, if its cells wrap between words."""
        # A heading is bold, which takes about a letter more.
        columns = zip(self.header, *self.rows, strict=True)
        words = (
            [*(f"{word} " for word in name.split()), *" ".join(cells).split()] for name, *cells in columns
        )
        return [max((_width(word[:_LONGEST_WORD]) for word in own), default=0) + _GAP for own in words]

    @property
    def shares(self) -> list[float]:
        """Each column's share of a page. Room goes first to those that need little to stay on one line."""
        widths = np.array(self.least_widths, dtype=float)
        columns = zip(self.header, *self.rows, strict=True)
        wanted = np.array([max([len(name) * 0.6, *map(_width, cells)]) + _GAP for name, *cells in columns])
        lacks = np.maximum(wanted - widths, 0)
        for done, place in enumerate(np.argsort(lacks)):
            widths[place] += min(lacks[place], max(_PAGE - widths.sum(), 0) / (len(widths) - done))
        return (widths / widths.sum()).tolist()

    def folded(self) -> list[Table]:
        """Cut a table that is wider than a page into several, each led by its first column."""
        widths, groups = self.least_widths, [[0]]
        for place in range(1, len(widths)):
            if sum(widths[i] for i in groups[-1]) + widths[place] > _PAGE:
                groups.append([0])
            groups[-1].append(place)
        return [
            Table(
                [self.header[i] for i in group],
                [[row[i] for i in group] for row in self.rows],
                self.caption if group is groups[0] else "",
                self.omitted if group is groups[-1] else 0,
            )
            for group in groups
        ]


@dataclass(frozen=True)
class Picture:
    """A figure, which is drawn only if a report shows it. Make one with `picture`."""

    caption: str
    panels: Sequence[Callable[[Any], Any]]
    height: float
    columns: int

    @cached_property
    def svg(self) -> str:
        """The drawing, 8 inches wide, which every format shows. Pyplot and its backend are not involved."""
        from matplotlib.backends.backend_svg import FigureCanvasSVG
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        rows, text = -(-len(self.panels) // self.columns), io.StringIO()
        with _own_style():
            layout = ConstrainedLayoutEngine()
            figure = FigureCanvasSVG(Figure(figsize=(8, self.height * rows), dpi=72, layout=layout)).figure
            tallest = 0.0
            for place, draw in enumerate(self.panels, start=1):
                ax = draw(figure.add_subplot(rows, self.columns, place))
                for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
                    handle.set_label(textwrap.fill(label, _PAGE // self.columns, break_long_words=False))
                lift_legend(ax)
                if legend := ax.get_legend():
                    tallest = max(tallest, legend.get_window_extent().height / figure.dpi)
            # A long legend adds to the figure, and leaves the axes their height.
            figure.set_figheight((self.height + max(tallest - 0.4, 0)) * rows)
            # Left to savefig, the layout would cost a second drawing of the whole figure.
            layout.execute(figure)
            figure.set_layout_engine(None)
            figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        return text.getvalue()


class Heading(str):
    """A heading within a section."""


class Code(str):
    """Text to be typed as it stands."""


@dataclass(frozen=True)
class Beside:
    """Narrow tables that stand side by side."""

    tables: Sequence[Table]

    def joined(self) -> Sequence[Table]:
        """Return the pieces of one table as a wide one, and any other tables as they are."""
        first = self.tables[0]
        if any(table.caption or table.header != first.header for table in self.tables):
            return self.tables
        lines = zip_longest(*(table.rows for table in self.tables), fillvalue=[""] * len(first.header))
        rows = [[text for piece in line for text in piece] for line in lines]
        wide = replace(first, header=[*first.header] * len(self.tables), rows=rows)
        return [wide] if len(wide.folded()) == 1 else self.tables


#: Text is a paragraph, a list is bullets, and a dictionary is terms with their meanings.
Item: TypeAlias = str | Sequence[str] | dict[str, str] | Table | Beside | Picture | None


class Section:
    """A part of a report, and of what ``--details`` prints. Empty items are left out.

    What only a reviewer needs, such as the data, the priors and the sampling, goes ``in_appendix``.
    """

    def __init__(
        self, title: str, *items: Item, anchor: str | None = None, in_appendix: bool = False
    ) -> None:
        self.title, self.items = title, [item for item in items if item]
        self.anchor, self.in_appendix = anchor, in_appendix

    @classmethod
    def of(cls, decision: Any) -> Section:
        """Lay out anything that has a ``title``, a ``conclusion`` and ``to_frame()``."""
        if not all(hasattr(decision, name) for name in ("title", "conclusion", "to_frame")):
            raise TypeError(f"A decision has a title, a conclusion and to_frame(), unlike {decision!r:.60}.")
        shown = frame = decision.to_frame()
        if hasattr(decision, "rounded"):
            shown = decision.rounded(MOST_ROWS).rename(
                columns=lambda name: headed(spaced(name), decision.column_units.get(name))
            )
        table = replace(Table.of(shown), omitted=max(len(frame) - MOST_ROWS, 0)) if len(frame) else None
        notes = [str(note) for note in getattr(decision, "notes", ())]
        return cls(str(decision.title), str(decision.conclusion), table, notes)


def spaced(name: object) -> str:
    """Write a name such as ``expected_cost`` in words. A last letter or figure, as in ``temp_c``, stays."""
    return re.sub("(?<=[a-z])_(?=[a-z]{2})", " ", str(name))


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
        # The text stays text, so the writer supplies the letters that Matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def drawing(plot: Callable[..., Any], /, *subjects: Any, **options: Any) -> Callable[[Any], Any]:
    """Return the panel that a function of `bayes_life.plot` draws."""
    return lambda ax: plot(*subjects, ax, **options)


def picture(caption: str, *panels: Callable[[Any], Any], height: float = 3.3, columns: int = 2) -> Picture:
    """Return a figure of panels, each a function that draws on the axes that it is given and returns them."""
    return Picture(caption, panels, height, min(columns, len(panels)))
