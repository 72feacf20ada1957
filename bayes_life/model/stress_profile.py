"""A table of stresses that change with age."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

#: The columns that say when and how the stress changes. Any other is a stress, or tells profiles apart.
TIMING = ("start", "ramp", "period")
MOST_STEPS = 10_000
_EXAMPLE = "as in profile={'start': [0, 500], 'temp_c': [20, 80]}"


class Profile(Mapping[str, tuple[Any, ...]]):
    """The columns of a profile, checked and frozen. A single value stands for every row."""

    def __init__(self, table: Mapping[str, Any] | pd.DataFrame) -> None:
        if not isinstance(table, Mapping | pd.DataFrame) or "start" not in table:
            raise ValueError(f"A profile is a table of the age at which each stress starts, {_EXAMPLE}.")
        try:
            frame = pd.DataFrame({str(name): table[name] for name in table}).reset_index(drop=True)
        except (ValueError, TypeError):
            raise ValueError(f"A profile's columns must be lists of one length, {_EXAMPLE}.") from None
        if not 0 < len(frame) <= MOST_STEPS:
            raise ValueError(f"A profile has from 1 to {MOST_STEPS:,} rows, not {len(frame):,}.")
        for name in frame.columns[frame.isna().any()][:1]:
            raise ValueError(f"The profile's column {name!r} has an empty cell. Fill it in.")
        for name in {"start", "period"} & set(frame):
            if frame[name].dtype.kind not in "iuf" or not np.isfinite(frame[name]).all():
                raise ValueError(f"The profile's {name!r} must hold ages, as numbers in the data's unit.")
        if "ramp" in frame and not frame["ramp"].isin([True, False]).all():
            raise ValueError("The profile's 'ramp' is true or false, for all rows or for each.")
        self._columns = {str(name): tuple(frame[name].tolist()) for name in frame}

    def __getitem__(self, name: str) -> tuple[Any, ...]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __hash__(self) -> int:
        return hash(frozenset(self._columns.items()))

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the columns as lists."""
        return {name: list(column) for name, column in self._columns.items()}

    def __repr__(self) -> str:
        return repr(self.to_dict())
