"""The columns that have no role, kept as covariates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import COLUMNS
from bayes_life.reading.cells.grid import cell_text, is_missing
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column, Table

# As numbers, "007" would lose its zeros and a long serial number its last digits.
_LABEL = re.compile(r"^(?:0\d+|\d{16,})$", re.MULTILINE)
# In a column of ages, "85F" and "85 (F)" are failures. Here they are text.
_MARKED = re.compile(r"\d ?F$|\)$", re.IGNORECASE)


def covariate_frame(
    columns: list[Column],
    table: Table,
    decimal: str | None,
    notes: list[str],
    reserved: Sequence[str] = COLUMNS,
) -> pd.DataFrame:
    """Return the columns as numbers where they are numbers, and otherwise as text."""
    values: dict[str, Any] = {}
    for column in columns:
        name, copy = column.name, 1
        while name in reserved or name in values:
            copy += 1
            name = f"{column.name}_{copy}"
        if name != column.name:
            notes.append(f"Column {column.position} ({column.name!r}) is kept as {name!r}.")
        values[name] = _values(column, table, decimal, notes)
    return pd.DataFrame(values, index=pd.RangeIndex(len(table)))


def _values(column: Column, table: Table, decimal: str | None, notes: list[str]) -> Any:
    if column.original is not None and (
        table.from_life_data or not pd.api.types.is_string_dtype(column.original.dtype)
    ):
        return column.original
    index, cells = column.distinct
    if column.holds_numbers and not _LABEL.search("\n".join(cell for cell in cells if isinstance(cell, str))):
        try:
            numbers = parse_numbers(column, table, decimal)
        except DataError:
            notes.append(f"Column {column.name!r} is kept as text. For numbers, set {option('decimal')}.")
        else:
            odd = numbers.unreadable | (numbers.beyond != 0)
            is_plain = not numbers.abbreviated and not any(
                _MARKED.search(str(cell)) for cell in column.sample
            )
            if is_plain and not odd.any() and len(numbers.units) < 2:
                whole = (np.abs(numbers.values) < 2**53) & (numbers.values == np.floor(numbers.values))
                return numbers.values.astype(np.int64) if whole.all() else numbers.values
            if odd.any():
                where = table.label(int(odd.argmax()))
                notes.append(f"Column {column.name!r} is kept as text, since {where} is not a number.")
    # In text, "NA" and "None" may be a region and a treatment.
    texts = [
        None if cell in ("", "*") or (column.holds_dates and is_missing(cell)) else cell_text(cell)
        for cell in cells
    ]
    return np.array(texts, dtype=object)[index]
