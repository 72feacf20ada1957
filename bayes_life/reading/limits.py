"""How large an input may be."""

from bayes_life.data.errors import DataError

MAX_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 30_000_000

_REMEDY = "Remove what is not needed, or merge identical rows and add a count column."


def check_bytes(size: int, limit: int) -> None:
    """Refuse a file, or the unpacked contents of one, above `limit`."""
    if size > limit:
        raise DataError(f"The file holds more than the limit of {limit / 1e6:g} MB. {_REMEDY}")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long or too wide."""
    for size, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise DataError(f"The table spans {size:,} {what}, and the limit is {limit:,}. {_REMEDY}")
