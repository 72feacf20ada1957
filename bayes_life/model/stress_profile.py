"""A table of stresses that change with age."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

#: The columns that say when and how the stress changes. Any other is a stress, or tells profiles apart.
TIMING = ("start", "end", "ramp", "period")
MOST_ROWS, MOST_STEPS, MOST_WITH_RAMPS = 100_000, 2_000, 250
_EXAMPLE = "as in profile={'start': [0, 500], 'temp_c': [20, 80]}"


class Profile(Mapping[str, tuple[Any, ...]]):
    """The columns of a profile, checked and frozen. A single value stands for every row.

    Attributes
    ----------
    stresses
        The columns that are among those that the ``formula`` uses.
    labels
        The other columns but those of `TIMING`. They say which units follow which rows.
    plans
        For each combination of labels, its rows in order.
    """

    def __init__(self, table: Mapping[str, Any] | pd.DataFrame, formula: Collection[str]) -> None:
        self.table = frame = _checked_table(table)
        own = [name for name in frame if name not in TIMING]
        self.stresses = [name for name in own if name in formula]
        self.labels = [name for name in own if name not in formula]
        if not self.stresses:
            raise ValueError(
                f"The profile has none of the formula's stresses ({', '.join(formula)}). Give it a column "
                f"for each one that changes, {_EXAMPLE}."
            )
        self.plans: dict[tuple[Any, ...], list[int]] = {}
        for row, *label in frame[self.labels].itertuples(name=None):
            self.plans.setdefault(tuple(label), []).append(row)
        for rows in self.plans.values():
            _check_timing(frame.iloc[rows])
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


def _checked_table(table: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, Mapping | pd.DataFrame) or "start" not in table:
        raise ValueError(f"A profile is a table of the age at which each stress starts, {_EXAMPLE}.")
    try:
        frame = pd.DataFrame({str(name): table[name] for name in table}).reset_index(drop=True)
    except (ValueError, TypeError):
        raise ValueError(f"A profile's columns must be lists of one length, {_EXAMPLE}.") from None
    if not 0 < len(frame) <= MOST_ROWS:
        raise ValueError(f"A profile has from 1 to {MOST_ROWS:,} rows, not {len(frame):,}.")
    for name in frame.columns[frame.isna().any()][:1]:
        raise ValueError(f"The profile's column {name!r} has an empty cell. Fill it in.")
    for name in {"start", "end", "period"} & set(frame):
        if frame[name].dtype.kind not in "iuf" or not np.isfinite(frame[name]).all():
            raise ValueError(f"The profile's {name!r} must hold finite ages, as numbers in the data's unit.")
    if "ramp" in frame and not frame["ramp"].isin([True, False]).all():
        raise ValueError("The profile's 'ramp' is true or false, for all rows or for each.")
    return frame


def _check_timing(plan: pd.DataFrame) -> None:
    start = plan["start"].to_numpy(dtype=float)
    ramp = plan["ramp"].to_numpy(dtype=bool) if "ramp" in plan else np.zeros(len(plan), dtype=bool)
    if len(plan) > (most := MOST_WITH_RAMPS if ramp.any() else MOST_STEPS):
        raise ValueError(
            f"A profile has at most {most:,} rows{' where it has ramps' if ramp.any() else ''}, not "
            f"{len(plan):,}. Give one cycle with its 'period', or the total time at each stress."
        )
    if start[0] != 0:
        raise ValueError(
            f"The profile starts at {start[0]:g}, which leaves a gap: the stress from 0 to {start[0]:g} is "
            "unknown. Start it at 0."
        )
    # A ramp may end in a jump, which takes two rows with one start.
    is_early = (np.diff(start) < 0) | ((np.diff(start) == 0) & ~np.r_[False, ramp[:-2]][: len(plan) - 1])
    for row in np.flatnonzero(is_early)[:1]:
        raise ValueError(
            f"In the profile a start of {start[row + 1]:g} follows one of {start[row]:g}. Give the rows in "
            "order of age, and tell several profiles apart by a column that the data have too."
        )
    if "end" in plan:
        end = plan["end"].to_numpy(dtype=float)
        for row in np.flatnonzero(np.r_[~np.isclose(end[:-1], start[1:], 1e-9, 0), end[-1] < start[-1]])[:1]:
            raise ValueError(
                f"The profile's row from {start[row]:g} ends at {end[row]:g}, which leaves a gap or an "
                "overlap. Let each row end where the next one starts."
            )
    if "period" in plan:
        period = plan["period"].to_numpy(dtype=float)
        if np.ptp(period) or period[0] <= 0 or period[0] < start[-1] or (period[0] == start[-1]) > ramp.any():
            raise ValueError(
                "The profile's 'period' is the length of its cycle: one age, past the last start."
            )
        if "end" in plan and not np.isclose(plan["end"].iloc[-1], period[0]):
            raise ValueError("The profile's last 'end' differs from its 'period'. Make them agree.")
