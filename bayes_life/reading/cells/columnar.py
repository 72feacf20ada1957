"""From a Parquet file, and from other libraries' tables, to a DataFrame."""

import io
from typing import Any

import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.reading import limits


def is_parquet(raw: bytes) -> bool:
    """Tell a Parquet file by its first and last bytes."""
    return raw.startswith(b"PAR1") and (raw.endswith(b"PAR1") or b"\0" in raw[:200])


def read_parquet(raw: bytes) -> pd.DataFrame:
    """Read a Parquet file, once its own description shows that it is within the limits."""
    from pyarrow import ArrowException, parquet

    try:
        about = parquet.read_metadata(io.BytesIO(raw))
        limits.check_shape(about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES)
        return pd.read_parquet(io.BytesIO(raw), engine="pyarrow")
    except (ArrowException, OSError):
        raise DataError("The Parquet file is damaged or encrypted. Save it again.") from None


def as_frame(source: Any) -> pd.DataFrame | None:
    """Return a table in memory as a DataFrame, or None for anything else. Polars need not be installed."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        if type(source).__name__ == "LazyFrame":
            raise DataError("This table is lazy. Give the result of its collect().")
        if hasattr(source, "to_pandas"):
            source = source.to_pandas()
        elif hasattr(source, "__arrow_c_stream__"):
            import pyarrow

            source = pyarrow.table(source).to_pandas()
    if isinstance(source, pd.Series):
        return source.to_frame("time" if source.name in (None, "") else source.name)
    return source if isinstance(source, pd.DataFrame) else None
