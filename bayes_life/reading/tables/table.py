"""The table in a file or a DataFrame: named columns, with the row numbers that the user sees."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.reading.cells.grid import Grid, is_date, is_missing, is_value
from bayes_life.reading.cells.header_row import find_header
from bayes_life.reading.limits import check_shape
from bayes_life.reading.options import ReadOptions
from bayes_life.reading.vocabulary.codes import STATE_OF, code_of
from bayes_life.reading.vocabulary.headers import role_of

_HEAD_ROWS = 300
_SUMMARY_WORDS = (
    "total, totals, grand total, subtotal, sum, summe, gesamt, somme, totale, mean, average, median, "
    "mittelwert, min, max, minimum, maximum, std dev, stdev, count"
)
_SUMMARIES = {
    spelling + end
    for word in _SUMMARY_WORDS.split(", ")
    for spelling in (word, word.upper(), word.title(), word.capitalize())
    for end in ("", ":")
}


@dataclass(eq=False)
class Column:
    """One column. Its cells are objects with "" for empty, or floats with NaN for empty."""

    name: str
    cells: np.ndarray
    position: int
    named: bool = True
    original: pd.Series | None = None

    @property
    def role(self) -> str | None:
        """What the name suggests."""
        return role_of(self.name) if self.named else None

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[Any]]:
        """For each row its place among the distinct cells, and those cells."""
        index, cells = pd.factorize(self.cells, use_na_sentinel=False)
        return index, ["" if cell != cell else cell for cell in cells.tolist()]

    @cached_property
    def sample(self) -> list[Any]:
        """Up to 200 cells that are not missing, from all parts of the column."""
        filled = self.cells[self.cells != "" if self.cells.dtype == object else ~np.isnan(self.cells)]
        return [cell for cell in filled[:: len(filled) // 200 + 1].tolist() if not is_missing(cell)]

    @cached_property
    def codes(self) -> set[str] | None:
        """The distinct cells as status codes, or None if there are too many for that."""
        if len(set(self.sample)) > 50 or len(self.distinct[1]) > 200:
            return None
        return {"" if is_missing(cell) else code_of(cell) for cell in self.distinct[1]}

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most cells look like dates."""
        return 2 * sum(map(is_date, self.sample)) > len(self.sample)

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether at least half the cells look like numbers. An empty column counts."""
        return not self.holds_dates and 2 * sum(map(is_value, self.sample)) >= len(self.sample)


@dataclass
class Table:
    """Columns of equal length. `notes` says what was skipped or assumed on the way."""

    columns: list[Column]
    label: Callable[[int], str]
    separator: str | None = None
    unit: str | None = None
    from_life_data: bool = False
    all_running: bool = False
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def get(self, key: Any) -> Column | None:
        """Look a column up by name, by name in any letter case or without its unit, or by position."""
        if key is None:
            return None
        wanted = str(key).strip()
        spellings: tuple[Callable[[str], str], ...] = (
            str,
            str.casefold,
            lambda name: re.sub(r"[(\[].*[)\]]|[\s_]", "", name.casefold()),
        )
        for spell in spellings:
            matches = [column for column in self.columns if spell(column.name) == spell(wanted) != ""]
            if len(matches) > 1:
                raise DataError(
                    f"Columns {' and '.join(str(column.position) for column in matches)} are both called "
                    f"{wanted!r}. Give the column's position instead of its name."
                )
            if matches:
                return matches[0]
        return next((column for column in self.columns if str(column.position) == wanted), None)

    def column(self, key: Any, option_name: str) -> Column:
        """Return the column that an option names."""
        if (found := self.get(key)) is None:
            raise DataError(
                f"There is no column {key!r} for {option(option_name)}. "
                f"The columns are {listing(self.columns)}."
            )
        return found


def listing(columns: list[Column]) -> str:
    """Name columns in a message."""
    names = [repr(column.name[:60]) for column in columns[:30]] + ["more"] * (len(columns) > 30)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def name_rows(rows: np.ndarray, label: Callable[[int], str]) -> str:
    """Name the first few of some rows in a note."""
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return ", ".join(label(int(row)) for row in rows[:5]) + more


def _file_row(row: int) -> str:
    return f"row {row + 1}"


def from_frame(frame: pd.DataFrame) -> Table:
    """Take a DataFrame as a table. Messages give a row's position from 1, and its index."""
    check_shape(*frame.shape)
    unit, from_life_data, index = frame.attrs.get("unit"), "unit" in frame.attrs, frame.index
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    kept = np.flatnonzero(frame.notna().any(axis=1))
    if len(kept) == 0:
        raise DataError("The table has no rows of data.")
    columns = []
    for place, name in enumerate(frame.columns):
        series = frame.iloc[kept, place].reset_index(drop=True)
        if series.dtype.kind in "iuf":
            cells = series.to_numpy(dtype=float, na_value=np.nan)
        else:
            cells = np.frompyfunc(_plain, 1, 1)(series.astype(object).where(series.notna(), "").to_numpy())
        text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        named = not text.startswith("Unnamed: ")
        columns.append(Column(text if from_life_data else text.strip(), cells, place + 1, named, series))
    return Table(columns, lambda i: f"row {kept[i] + 1} [index {index[kept[i]]}]", None, unit, from_life_data)


def _plain(cell: Any) -> Any:
    if isinstance(cell, list | tuple | np.ndarray):
        return f"[{', '.join(map(str, cell))}]"
    return cell.strip() if isinstance(cell, str) else cell if pd.api.types.is_scalar(cell) else str(cell)


def from_grid(grid: Grid, options: ReadOptions) -> Table:
    """Find the table among a file's cells, leaving out titles, blank rows, totals and footnotes."""
    cells, notes = grid.cells, list(grid.notes)
    filled = cells != ""
    rows = np.flatnonzero(filled.any(axis=1))
    header = find_header(cells[rows[:_HEAD_ROWS]].tolist(), options)
    if header.data >= len(rows):
        raise DataError("There are no rows of data" + (" below the header." if len(rows) else "."))
    top = header.data if header.names is None else header.names
    blank = np.full(cells.shape[1], "", dtype=object)
    names = blank if header.names is None else cells[rows[header.names]]
    units = blank if header.units is None else cells[rows[header.units]]

    def skip(skipped: np.ndarray, what: str) -> None:
        if len(skipped):
            notes.append(f"Skipped {what}: {name_rows(skipped, _file_row)}.")

    skip(rows[:top], "above the table")
    body = rows[header.data :]
    for what, find in (("as notes", _remarks), ("as repeated headers", _repeats), ("as totals", _summaries)):
        unwanted = find(cells, filled, body, names)
        skip(unwanted, what)
        body = body[~np.isin(body, unwanted)]
        if len(body) == 0:
            raise DataError("There are no rows of data below the header.")
    if grid.lengths is not None and header.names is not None:
        names = _fitted(names, grid.lengths[rows[header.names]], cells, filled, body)

    used = np.flatnonzero(filled[body].any(axis=0) | (names != ""))
    columns = []
    for place in used:
        position = int(place - used[0] + 1)
        name = f"{names[place]:g}" if isinstance(names[place], float) else " ".join(str(names[place]).split())
        if name and (unit := str(units[place]).strip("()[]-– ")):
            name += f" ({unit})"
        columns.append(Column(name or f"column {position}", cells[body, place], position, bool(name)))
    return Table(columns, lambda i: f"row {body[i] + 1}", grid.separator, notes=notes)


def _remarks(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find comment lines, rules under the header, and lines of text after the last value."""
    sizes = filled[body].sum(axis=1)
    lone = body[sizes == 1]
    texts = cells[lone, filled[lone].argmax(axis=1)]
    comment = re.compile(r"#[ #]|#$|```|[-=_]{3,}$")
    found = [
        row
        for row, text in zip(lone, texts, strict=True)
        if isinstance(text, str) and text[0] in "#`-=_" and comment.match(text)
    ]
    found += [
        row for row in body[:2] if re.fullmatch(r"[-=:+ ]*[-=]{3}[-=:+ ]*", "".join(map(str, cells[row])))
    ]
    end = len(body)
    while end and not any(is_value(c) or (c != "" and code_of(c) in STATE_OF) for c in cells[body[end - 1]]):
        end -= 1
    for place in range(end or len(body), len(body)):
        # Right under the data, only a sentence is a note. A word may be a bad value.
        text = " ".join(map(str, cells[body[place]]))
        set_apart = body[place] - body[end - 1] > place - end + 1
        if (set_apart and not is_missing(text.strip())) or (sizes[place] == 1 and len(text.split()) > 2):
            found.append(body[place])
    return np.unique(np.array(found, dtype=int))


def _repeats(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find the header again, as where exports were joined."""
    first = int((names != "").argmax())
    suspects = body[cells[body, first] == names[first]]
    return suspects[(cells[suspects] == names).all(axis=1)]


def _summaries(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find rows of totals. "Total" can be a customer or a kind of failure, so the label is not enough."""
    first = cells[body, filled[body].argmax(axis=1)]
    labelled = pd.Series(first, dtype=object).isin(_SUMMARIES).to_numpy(copy=True)
    labelled[-1] |= any(cell in _SUMMARIES for cell in cells[body[-1]])
    others = body[~labelled]
    if not labelled.any() or len(others) == 0:
        return body[:0]
    always_filled = filled[others].all(axis=0)
    always_values = np.array([all(map(is_value, column)) for column in cells[others[:200]].T])

    def is_summary(row: int) -> bool:
        if (always_filled & ~filled[row]).any() or not all(map(is_value, cells[row, always_values])):
            return True
        return row == body[-1] and any(
            _adds_up(cells[others, place], cells[row, place]) for place in np.flatnonzero(always_values)
        )

    return np.array([row for row in body[labelled] if is_summary(row)], dtype=int)


def _adds_up(cells: np.ndarray, total: Any) -> bool:
    try:
        *parts, whole = (float(str(cell).replace(",", ".")) for cell in [*cells, total])
    except ValueError:
        return False
    return len(parts) > 1 and whole > max(parts) > 1 and bool(np.isclose(sum(parts), whole))


def _fitted(
    names: np.ndarray, length: int, cells: np.ndarray, filled: np.ndarray, body: np.ndarray
) -> np.ndarray:
    """Refuse rows with more cells than the header, since their values may have slid to the right."""
    long = body[filled[body, length:].any(axis=1)]
    if len(long) == 0:
        return names
    # R writes its row numbers without a name for them.
    if len(long) == len(body) and all(cell == str(i) for i, cell in enumerate(cells[body, 0], 1)):
        return _fitted(np.roll(names, 1), length + 1, cells, filled, body) if names[0] != "" else names
    raise DataError(
        f"There are more cells than the header's {length} in {name_rows(long, _file_row)}. "
        "Put quotation marks round any value that contains the separator, name every column, "
        f"or set {option('separator')}."
    )
