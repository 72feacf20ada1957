"""Tables and figures as files, in the format that the name's suffix asks for."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.atomic import replacing
from bayes_life.messages import UNTRUSTED
from bayes_life.posterior import display
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.rounding import cell, printable, rounding_of
from bayes_life.report.parts import Table, with_index
from bayes_life.results.comparison import Comparison
from bayes_life.results.result import FitResult

_FIGURES = (".svg", ".png", ".pdf")
_SHEET_ROWS = 1_048_575
#: What a spreadsheet would take for a formula, unless it is simply a signed number.
_FORMULA = re.compile(r"(?![-+]\d*\.?\d+([eE][-+]?\d+)?\Z)\s*[=+\-@]|[\t\r]")
_MARKDOWN = {"<": "&lt;", ">": "&gt;", "&": "&amp;", **{sign: "\\" + sign for sign in "\\`*_[]|$~"}}
_GREEK = {
    letter: "$\\" + (str.title if letter.isupper() else str.lower)(unicodedata.name(letter).split()[-1]) + "$"
    for letter in "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
} | {"λ": r"$\lambda$", "Λ": r"$\Lambda$"}  # Unicode spells it "lamda".
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "−": "$-$",
    **_GREEK,
}


@dataclass(frozen=True)
class _Content:
    """A table in full, the same table rounded for reading, and what must be said with it."""

    frame: pd.DataFrame
    rounded: pd.DataFrame
    notes: tuple[str, ...] = ()
    is_trusted: bool = True

    def text(self) -> Table:
        shown = with_index(self.rounded)
        return Table(
            list(shown.columns), [[cell(v, 6) for v in row] for row in shown.itertuples(index=False)]
        )


def _fit_content(fit: FitResult) -> _Content:
    frame, rounding = fit.summary().rename_axis("quantity"), rounding_of([fit])
    rounded = display.formatted(frame)
    rounded[["median", "lower", "upper"]] = [rounding.summary(each)[0] for each in fit.estimates().values()]
    unit = f", times in {fit.data.unit}" if getattr(fit.data, "unit", None) else ""
    verdict = "" if fit.diagnostics.ok else " NOT TO BE TRUSTED."
    heading = f"{fit.label}, fitted to {fit.data.describe()}{unit}. Medians and 95% intervals.{verdict}"
    return _Content(frame, rounded, (heading, *fit.diagnostics.messages), fit.diagnostics.ok)


def _content(item: Any) -> _Content:
    if isinstance(item, FitResult) and not hasattr(item, "to_frame"):
        return _fit_content(item)
    if isinstance(item, Comparison):
        heading = f"Models ranked on {item.data.describe()}. A higher elpd predicts better."
        return _Content(item.table, display.formatted(item.table), (heading, *item.messages))
    is_trusted = isinstance(item, pd.DataFrame) or UNTRUSTED not in getattr(item, "notes", ())
    if isinstance(item, Estimate):
        frame = item.to_frame()
        rounded = frame.assign(**{name: frame[name].map(cell) for name in ("median", "lower", "upper")})
        return _Content(frame, rounded, (item.heading, *item.notes), is_trusted)
    if isinstance(item, pd.DataFrame):
        return _Content(item, item)
    if callable(getattr(item, "to_frame", None)):
        frame = item.to_frame()
        return _Content(
            frame, frame, (item.conclusion,) if isinstance(getattr(item, "conclusion", None), str) else ()
        )
    if callable(getattr(item, "headline", None)):
        frame = item.summary().rename_axis("quantity")
        heading = f"{item.name}{f', times in {item.unit}' if item.unit else ''}. Medians and 95% intervals."
        return _Content(frame, display.formatted(frame), (heading, *item.notes), is_trusted)
    raise TypeError(
        f"{type(item).__name__} is not a table. Give a DataFrame, an estimate, a fit or a comparison; "
        f"or save axes or a figure as {', '.join(_FIGURES)}."
    )


def _csv(content: _Content, path: Path) -> None:
    def as_text(value: Any) -> Any:
        return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value

    frame = with_index(content.frame)
    columns = [c if c.dtype.kind in "biufmM" else c.astype(object).map(as_text) for _, c in frame.items()]
    header = [as_text(name) for name in frame.columns]
    # With this line ending, a cell that holds either half of it is quoted.
    text = pd.concat(columns, axis=1).to_csv(index=False, header=header, lineterminator="\r\n")
    # Excel takes a file for UTF-8 only if it starts with the byte-order mark.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _xlsx(content: _Content, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def stored(value: Any, sheet: Any, is_header: bool = False) -> Any:
        if np.ndim(value) == 0 and pd.isna(value):
            return None
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, Real) and np.isfinite(float(value)):
            return value
        if isinstance(value, pd.Timestamp) and value.tzinfo is None:
            return value.to_pydatetime()
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type, text.quotePrefix = "s", bool(_FORMULA.match(text.value))
        if is_header:
            text.font = Font(bold=True)
        return text

    frame = with_index(content.frame)
    if len(frame) > _SHEET_ROWS:
        raise ValueError(
            f"A worksheet holds {_SHEET_ROWS:,} rows, and this table has {len(frame):,}. Use .csv."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    sheet.freeze_panes = "A2"
    for place, (name, column) in enumerate(frame.items(), start=1):
        longest = max(len(str(value)) for value in [name, *column.head(100)])
        sheet.column_dimensions[get_column_letter(place)].width = min(max(longest + 2, 10), 40)
    sheet.append([stored(name, sheet, is_header=True) for name in frame.columns])
    for row in frame.itertuples(index=False):
        sheet.append([stored(value, sheet) for value in row])
    if content.notes:
        notes = book.create_sheet("Notes")
        for note in content.notes:
            notes.append([stored(note, notes)])
    book.save(path)


def _escaped(text: str, signs: dict[str, str]) -> str:
    return "".join(signs.get(sign, sign) for sign in re.sub(r"\s*[\r\n]\s*", " ", printable(text)))


def _markdown(content: _Content, path: Path) -> None:
    table = content.text()
    header, *rows = ([_escaped(text, _MARKDOWN) for text in row] for row in [table.header, *table.rows])
    rule = ["--:" if is_numeric else ":--" for is_numeric in table.is_numeric]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    # At the start of a paragraph, a few more signs have a meaning.
    notes = [re.sub(r"^(?=[#+=-])", r"\\", _escaped(note, _MARKDOWN)) for note in content.notes]
    path.write_text("\n\n".join(["\n".join(lines), *notes]) + "\n", encoding="utf-8")


def _latex(content: _Content, path: Path) -> None:
    table = content.text()
    header, *rows = (
        " & ".join(_escaped(text, _LATEX) for text in row) + r" \\" for row in [table.header, *table.rows]
    )
    columns = "".join("r" if is_numeric else "l" for is_numeric in table.is_numeric)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        header,
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
    ]
    notes = [_escaped(note, _LATEX) for note in content.notes]
    path.write_text("\n\n".join(["\n".join(lines), *notes]) + "\n", encoding="utf-8")


_TABLES: dict[str, Callable[[_Content, Path], None]] = {
    ".csv": _csv,
    ".xlsx": _xlsx,
    ".md": _markdown,
    ".tex": _latex,
}


def export(item: Any, path: str | PathLike[str]) -> Path:
    """Write a table or a figure to a file. An existing one is replaced, all or nothing.

    Parameters
    ----------
    item
        A table: a DataFrame, an estimate, a fit, a comparison, or anything with ``to_frame()``. Or a
        figure: Matplotlib axes or a whole figure.
    path
        Its suffix sets the format. For a table ``.csv`` and ``.xlsx`` keep every digit, and ``.md`` and
        ``.tex`` are rounded for reading. For a figure, ``.svg``, ``.png`` or ``.pdf``.

    Returns
    -------
    Path
        The file that was written.
    """
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    figure = item.flat[0] if isinstance(item, np.ndarray) and item.size else item
    if type(figure).__module__.startswith("matplotlib") and hasattr(figure, "figure"):
        if suffix not in _FIGURES:
            raise ValueError(f"A figure is saved as {', '.join(_FIGURES)}, not as {target.name!r}.")
        with replacing(target) as temporary:
            # Axes may lie in a subfigure, whose own figure is the whole one.
            figure.figure.figure.savefig(temporary, format=suffix[1:], dpi=200, bbox_inches="tight")
        return target
    content = _content(item)
    if suffix not in _TABLES:
        raise ValueError(f"A table is saved as {', '.join(_TABLES)}, not as {target.name!r}.")
    if not len(with_index(content.frame).columns):
        raise ValueError("The table has no columns, so there is nothing to write.")
    if not content.is_trusted:
        warnings.warn(UNTRUSTED, stacklevel=2)
    with replacing(target) as temporary:
        _TABLES[suffix](content, temporary)
    return target
