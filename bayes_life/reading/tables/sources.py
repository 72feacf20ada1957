"""From a path or a DataFrame to its table, and the choice of a workbook's sheet."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, MissingFileError, option
from bayes_life.reading import limits
from bayes_life.reading.cells.columnar import as_frame, is_parquet, read_parquet
from bayes_life.reading.cells.delimited import read_text
from bayes_life.reading.cells.grid import UNCALCULATED
from bayes_life.reading.cells.header_row import AGE_ROLES
from bayes_life.reading.cells.workbooks import Workbook, is_workbook
from bayes_life.reading.options import FileOptions
from bayes_life.reading.tables.table import Table, from_frame, from_grid, name_rows
from bayes_life.reading.vocabulary.headers import date_role_of, role_of


class ArrowTable(Protocol):
    """A table of Polars, PyArrow or any other library that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | ArrowTable


def source_name(source: Any) -> str:
    """Name a source in messages."""
    return Path(source).name if isinstance(source, str | os.PathLike) else "the table"


@contextmanager
def blaming(source: Any, part: str = "") -> Iterator[None]:
    """Put the file's name before an error, since a study can read several."""
    try:
        yield
    except MissingFileError:
        raise
    except DataError as error:
        name = source_name(source) if isinstance(source, str | os.PathLike) else ""
        where = ", ".join(filter(None, [name, part]))
        raise DataError(f"{where}: {error}" if where else str(error)) from None


def load_table(source: Any, options: FileOptions, wide: bool = False) -> Table:
    """Return a source's only table. With `wide`, its columns may be named by ages or dates."""
    table, *others = load_tables(source, options, wide)
    if others:
        raise DataError(f"Two sheets could each hold the data. Choose one with {option('sheet')}.")
    return table


def load_tables(source: Any, options: FileOptions, wide: bool = False) -> list[Table]:
    """Return a source's table, and its table of suspensions if a workbook has them on their own sheet."""
    if (frame := as_frame(source)) is not None:
        return [from_frame(frame)]
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"Give a path, or a pandas, Polars or Arrow table, not a {type(source).__name__}. "
            "For lists of times, use LifeData.from_times(failures, suspensions)."
        )
    raw = _read_bytes(os.fspath(source))
    if is_workbook(raw):
        return [_calculated(table) for table in _choose_sheet(Workbook(raw), options, wide)]
    if options.sheet is not None:
        raise DataError(f"This is not a workbook, so it has no sheets. Leave out {option('sheet')}.")
    if is_parquet(raw):
        return [from_frame(read_parquet(raw))]
    return [from_grid(read_text(raw, options), options, wide)]


def _read_bytes(path: str) -> bytes:
    if re.match(r"[a-z][a-z0-9+]+://|(https?|ftp):/", path, re.IGNORECASE):
        raise DataError(f"{path} is a URL, and only local files are read. Download it and give its path.")
    try:
        with open(os.path.expanduser(path), "rb") as file:
            limits.check_bytes(os.fstat(file.fileno()).st_size, limits.MAX_BYTES)
            raw = file.read(limits.MAX_BYTES + 1)  # A pipe has no size to check beforehand.
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {path!r}. Check the name and the folder.") from None
    except OSError as error:
        raise DataError(f"The file cannot be opened: {error.strerror}.") from None
    limits.check_bytes(len(raw), limits.MAX_BYTES)
    return raw


def _calculated(table: Table) -> Table:
    for column in table.columns:
        if len(rows := np.flatnonzero(column.cells == UNCALCULATED)):
            raise DataError(
                f"Column {column.name!r}, {name_rows(rows, table.label)}: the formula has never been "
                "calculated. Open the workbook in a spreadsheet program, and save it."
            )
    return table


def _choose_sheet(book: Workbook, options: FileOptions, wide: bool) -> list[Table]:
    names = book.visible or book.names
    if options.sheet is not None:
        names = [book.find(options.sheet)]
    tables, errors = {}, []
    for name in names:
        grid = book.grid(name)
        try:
            tables[name] = from_grid(grid, options, wide)
        except DataError as error:
            errors.append(error)
            continue
        tables[name].all_running = role_of(name) in _SUSPENSIONS and len(book.names) > 1
        if len(book.names) > 1:
            tables[name].notes.insert(0, f"The sheet is {name!r}.")
    if not tables:
        raise errors[0] if errors else DataError("The workbook has no sheet of cells.")
    merits = {name: _merit(table, options) for name, table in tables.items()}
    failures = [name for name in tables if merits[name] and role_of(name) in _FAILURES]
    suspensions = [name for name in tables if merits[name] and role_of(name) in _SUSPENSIONS]
    best = [name for name in tables if merits[name] == max(merits.values())]
    if len(failures) == len(suspensions) == 1 and {*best} <= {*failures, *suspensions}:
        return [tables[failures[0]], tables[suspensions[0]]]
    if len(best) == 1:
        return [tables[best[0]]]
    raise DataError(f"The sheets {list(tables)} could each hold the data. Choose one with {option('sheet')}.")


_FAILURES = ("failures", "failed", "failure times")
_SUSPENSIONS = ("suspensions", "running", "suspension times")


def _merit(table: Table, options: FileOptions) -> int:
    """Rank a sheet: 3 if it has the columns asked for, 2 if it names ages, 1 if it has numbers at all."""
    valued = [c for c in table.columns if c.sample and (c.holds_numbers or c.holds_dates)]
    asked = [str(name).casefold() for name in options.columns.values()]
    if any(column.name.casefold() in asked for column in valued):
        return 3
    named = any(column.role in AGE_ROLES or date_role_of(column.name) for column in valued)
    is_list = len(table.columns) == 1 and len(table) > 2
    return 0 if not valued else 2 if named or is_list else 1
