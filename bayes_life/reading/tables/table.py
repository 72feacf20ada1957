"""The table in a file or a DataFrame: named columns, with the row numbers that the user sees."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.checks import show
from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.reading.cells.grid import (
    Grid,
    bin_ends,
    cell_text,
    is_date,
    is_missing,
    is_plain_value,
    is_value,
)
from bayes_life.reading.cells.header_row import AGE_ROLES, find_header
from bayes_life.reading.limits import check_shape
from bayes_life.reading.options import FileOptions, listed
from bayes_life.reading.tables import stray_rows
from bayes_life.reading.tables.dates import parse_dates
from bayes_life.reading.vocabulary.codes import code_of
from bayes_life.reading.vocabulary.headers import date_role_of, names_a_date, role_of

_HEAD_ROWS = 300
_ALONG_A_LINE = {*AGE_ROLES, "status", "failed", "running", "count", "failure count", "suspension count"}
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_NUMBERING = re.compile(r"(?i)[\W_](no|nr|num|number)\.?$|#$")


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
        """What the name suggests, unless the values rule that out."""
        role = role_of(self.name) if self.named else None
        if role in ("status", "failed") and len(self.name) == 1:
            return None if sum(bool(_FRACTION.search(str(cell))) for cell in self.sample[:9]) > 1 else role
        if role == "failure count" and len(self.cells) > 2 and _NUMBERING.search(self.name):
            return "label" if self.numbers_the_rows else role
        return role

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether it merely runs 1, 2, 3 or 0, 1, 2."""
        try:
            values = self.cells.astype(float)
        except (TypeError, ValueError):
            return False
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())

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
        return set(self.spelled)

    @cached_property
    def spelled(self) -> list[str]:
        """Each distinct cell as a status code."""
        return ["" if is_missing(cell) else code_of(cell) for cell in self.distinct[1]]

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most cells look like dates."""
        return 2 * sum(map(is_date, self.sample)) > len(self.sample)

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates, which may be a spreadsheet's day numbers if its name agrees."""
        if self.holds_dates or not self.named:
            return self.holds_dates
        if not (names_a_date(self.name) or (date_role_of(self.name) and self.role is None)):
            return False
        seconds, unreadable = parse_dates(["", *self.sample], True)
        return not unreadable.any() and (
            bool(np.isfinite(seconds).any()) or names_a_date(self.name) or not self.sample
        )

    @cached_property
    def is_empty(self) -> np.ndarray:
        """Which rows have no value."""
        return np.array([is_missing(cell) for cell in self.distinct[1]])[self.distinct[0]]

    @property
    def is_unique(self) -> bool:
        """Whether no two rows have the same value."""
        return len(self.distinct[1]) == len(self.cells)

    @property
    def holds_units(self) -> bool:
        """Whether it gives each row's unit of time, though its name may suggest the units on test."""
        is_named = self.role in ("unit", "count or label") and bool(self.sample)
        return is_named and all(isinstance(cell, str) and standard_unit(cell) for cell in self.sample)

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether at least half the cells look like numbers. An empty column counts."""
        # Under any other name, "10k" may be a resistor and "12:30" a time of day.
        is_age = self.role in AGE_ROLES and not self.holds_times_of_day
        numbers = sum(map(is_value if is_age else is_plain_value, self.sample))
        return not (self.holds_dates or self.holds_bins) and 2 * numbers >= len(self.sample)

    @cached_property
    def holds_bins(self) -> bool:
        """Whether some cells are ranges such as 100-200, and most of the others are numbers."""
        return any(map(bin_ends, self.sample)) and 2 * sum(map(is_value, self.sample)) > len(self.sample)

    @cached_property
    def holds_times_of_day(self) -> bool:
        """Whether every cell is text that could be read off a clock."""
        clock = re.compile(r"([01]?\d|2[0-3])(:[0-5]\d){1,2}")
        return bool(self.sample) and all(isinstance(c, str) and clock.fullmatch(c) for c in self.sample)


@dataclass
class Table:
    """Columns of equal length. `notes` says what was skipped or assumed, and `doubts` what is unsure."""

    columns: list[Column]
    label: Callable[[int], str]
    separator: str | None = None
    unit: str | None = None
    from_life_data: bool = False
    all_running: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    # The text of the rows that were skipped above and below the table.
    captions: list[str] = field(default_factory=list)
    has_cutoff: bool = False

    def __post_init__(self) -> None:
        self._rows = len(self.columns[0].cells)  # Reading may take the last column away.

    def __len__(self) -> int:
        return self._rows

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

    def several(self, keys: Any, option_name: str) -> list[Column]:
        """Return the columns that an option lists. A name may have a comma in it."""
        is_one = isinstance(keys, str) and self.get(keys)
        return [self.column(key, option_name) for key in ([keys] if is_one else listed(keys))]


def listing(columns: list[Column]) -> str:
    """Name columns in a message."""
    names = [repr(column.name[:60]) for column in columns[:30]] + (["more"] if len(columns) > 30 else [])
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
    has_cutoff, doubts = bool(frame.attrs.get("has_cutoff")), list(frame.attrs.get("doubts", ()))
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

    def label(row: int) -> str:
        return f"row {kept[row] + 1} [index {index[kept[row]]}]"

    return Table(columns, label, None, unit, from_life_data, doubts=doubts, has_cutoff=has_cutoff)


def _plain(cell: Any) -> Any:
    if isinstance(cell, list | tuple | np.ndarray):
        return f"[{', '.join(map(str, cell))}]"
    return cell.strip() if isinstance(cell, str) else cell if pd.api.types.is_scalar(cell) else str(cell)


def from_grid(grid: Grid, options: FileOptions, wide: bool = False) -> Table:
    """Find the table among a file's cells, leaving out titles, blank rows, totals and footnotes."""
    cells, notes, captions = grid.cells, list(grid.notes), list(grid.comments.values())
    filled = cells != ""
    rows = np.flatnonzero(filled.any(axis=1))
    if grid.comments:
        notes.append(f"Skipped as comments: {name_rows(np.array([*grid.comments]), _file_row)}.")
    if (listed_times := _on_one_line(cells[rows])) is not None:
        cells, filled, rows = listed_times, listed_times != "", np.arange(len(listed_times))
        grid = replace(grid, lengths=None)
        notes.append("The table lies on its side, and was turned.")
    header = find_header(cells[rows[:_HEAD_ROWS]].tolist(), options, wide)
    if header.data >= len(rows):
        raise DataError("There are no rows of data" + (" below the header." if len(rows) else "."))
    top = header.data if header.names is None else header.names
    blank = np.full(cells.shape[1], "", dtype=object)
    names = blank if header.names is None else cells[rows[header.names]]
    units = blank if header.units is None else cells[rows[header.units]]

    def skip(skipped: np.ndarray, what: str) -> None:
        if len(skipped):
            notes.append(f"Skipped {what}: {name_rows(skipped, _file_row)}.")
            captions.extend(" ".join(map(str, cells[row])).strip() for row in skipped[:20])

    skip(rows[:top], "above the table")
    body = rows[header.data :]
    for what, find in (
        ("as notes", stray_rows.remarks),
        ("as repeated headers", stray_rows.repeats),
        ("as results", stray_rows.results),
        ("as totals", stray_rows.totals),
    ):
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
        name = " ".join(cell_text(names[place]).split())
        if name and (unit := str(units[place]).strip("()[]-– ")):
            name += f" ({unit})"
        columns.append(Column(name or f"column {position}", cells[body, place], position, bool(name)))
    table = Table(columns, lambda i: f"row {body[i] + 1}", grid.separator, notes=notes, captions=captions)
    is_named = any(
        table.get(key) is columns[0] for key in (*options.columns.values(), *listed(options.covariates))
    )
    if not is_named and len(odd := stray_rows.suspects(cells, body)):
        table.doubts.append(
            f"The last rows ({name_rows(odd, _file_row)}, starting {show(cells[odd[0], filled[odd[0]]][0])}) "
            "were read as data, but may be results typed under the table. Delete them, or if they are data, "
            f"name {columns[0].name!r} in {option('covariates' if len(columns) > 1 else 'time')}."
        )
    return table


def _on_one_line(cells: np.ndarray) -> np.ndarray | None:
    """Turn a list on one line into a column; and so too a few such lines that each start with their name."""
    lines = [list(row[: np.flatnonzero(row != "")[-1] + 1]) for row in cells] if len(cells) < 10 else []
    for line in lines:
        if isinstance(line[0], str) and (named := re.fullmatch(r"(\D+?) ?[:=] ?(\d.*)", line[0])):
            line[:1] = named.groups()
        if len(line) < 3 and re.fullmatch(r"[\d.+]+([ ,][\d.+]+){3,}", str(line[-1])):
            line[-1:] = re.split("[ ,]", line[-1])
    while len(lines) > 1 and len(lines[0]) < 3 and len(lines[1]) > 3 and not is_value(lines[0][0]):
        title = lines.pop(0)
        if len(title) == len(lines) == 1 and role_of(str(title[0])) and is_value(lines[0][0]):
            lines[0][:0] = title
    if not lines or len(lines[0]) < 3 or not all(map(is_value, lines[0][1:])):
        return None
    roles = [None if is_value(line[0]) else role_of(str(line[0])) for line in lines]
    if len(lines) > 1 and not (roles[0] in AGE_ROLES and set(roles) <= _ALONG_A_LINE):
        return None
    return np.array(list(zip_longest(*lines, fillvalue="")), dtype=object)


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
