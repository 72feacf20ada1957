"""Adding new data to old, with no unit counted twice."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData

#: New data that hold this share of the old failures look like the old file, brought up to date.
_REPEATED_SHARE = 0.8
_REMEDY = (
    "If they are the whole record to date, say contains='all'. Otherwise give only what is new, with each "
    "survivor that is seen again entering at its earlier age (entry). If they really are other units, say "
    "contains='new'."
)


def _keys(data: LifeData, times: Sequence[np.ndarray], columns: Sequence[str]) -> list[tuple[Any, ...]]:
    """Return what identifies each row. Times are rounded, as a trip through a spreadsheet may round them."""
    labels = data.covariates[list(columns)].astype(object)
    rounded = ([float(f"{value:.9g}") for value in column] for column in times)
    return list(
        zip(*rounded, *(labels[name].where(labels[name].notna(), None) for name in labels), strict=True)
    )


def _tally(data: LifeData, rows: np.ndarray, columns: Sequence[str]) -> Counter[tuple[Any, ...]]:
    found: Counter[tuple[Any, ...]] = Counter()
    keys = _keys(data, [np.maximum(data.lower, data.entry), data.upper], columns)
    for row in np.flatnonzero(rows):
        found[keys[row]] += int(data.count[row])
    return found


def _refuse_repeats(old: LifeData, new: LifeData, columns: Sequence[str]) -> None:
    """Refuse new data that seem to count again what the old data hold."""
    failed = _tally(old, ~old.is_survivor, columns) & _tally(new, ~new.is_survivor, columns)
    running = _tally(old, old.is_survivor, columns) & _tally(new, new.is_survivor & (new.entry == 0), columns)
    moved_on = new.is_survivor & (new.entry > 0)
    running += _tally(old, old.is_survivor, columns) & _tally(
        new, moved_on & (new.lower > new.entry), columns
    )
    if failed.total() + running.total() == new.n_units:
        raise DataError(f"Every row of the new data is in the fitted data already. {_REMEDY}")
    if failed and failed.total() >= _REPEATED_SHARE * min(old.n_failures, max(new.n_failures, 4)):
        raise DataError(
            f"The new data seem to repeat {failed.total():,} of the {old.n_failures:,} failures already "
            f"fitted, which would be counted twice. {_REMEDY}"
        )
    from_new = new.entry == 0
    for name in old.covariates.columns.intersection(new.covariates.columns).difference(columns):
        before, now = old.covariates[name], new.covariates[name]
        is_label = before.dtype.kind != "f" and before.is_unique and now.is_unique and len(old) == old.n_units
        seen = now[from_new].dropna().isin(before[old.is_survivor])
        if is_label and len(old) > 3 and seen.any():
            raise DataError(
                f"The new data follow {name} {now[seen.idxmax()]} from age zero, but it is a survivor in the "
                f"fitted data, so its early life would be counted twice. {_REMEDY}"
            )
    ages, counts = old.lower[old.is_survivor], old.count[old.is_survivor]
    if from_new.all() and new.n_units in (counts.sum(), old.n_units) and len(ages) and new.n_units > 1:
        reached = np.where(new.is_survivor, new.lower, new.upper)
        older = [
            new.count[reached >= age].sum() >= counts[ages >= age].sum()
            for age in np.quantile(ages, [0, 0.5, 1])
        ]
        if all(older) and (new.n_units == counts.sum() or not old.n_failures):
            raise DataError(
                f"The new data have as many units as were still running ({new.n_units:,}), and are older. "
                f"If they are those survivors, their early life would be counted twice. {_REMEDY}"
            )


def _aligned(old: LifeData, new: LifeData) -> tuple[LifeData, LifeData]:
    """Give both the same unit where one states none, and the same columns."""
    columns = list(dict.fromkeys([*old.covariates.columns, *new.covariates.columns]))
    both = pd.concat([old.covariates, new.covariates], ignore_index=True)[columns]
    return (
        old.replace(unit=old.unit or new.unit, covariates=both.iloc[: len(old)]),
        new.replace(unit=new.unit or old.unit, covariates=both.iloc[len(old) :]),
    )


def _continued(old: LifeData, new: LifeData, columns: Sequence[str]) -> LifeData:
    """Join the data, making one row of a survivor and its continuation, so that it stays one unit."""
    both, left = LifeData.concat([old, new]), np.concatenate([old.count, new.count])
    waiting, entering = old.covariates[old.is_survivor], new.covariates[new.entry > 0]
    # Other columns, such as a serial number, tell which of several survivors of one age is meant.
    telling = [c for c in waiting if entering[c].notna().all() and entering[c].isin(waiting[c]).all()]
    links = []
    for names in ([*dict.fromkeys([*columns, *telling])], columns):
        queues: dict[tuple[Any, ...], deque[int]] = defaultdict(deque)
        for row, key in enumerate(_keys(old, [old.lower], names)):
            if old.is_survivor[row] and left[row]:
                queues[key].append(row)
        for row, key in enumerate(_keys(new, [new.entry], names), start=len(old)):
            # A unit that is on record only because it failed does not continue a known survivor.
            while both.entry[row] > 0 and np.isinf(both.cutoff[row]) and left[row] and queues[key]:
                pair = [queues[key][0], row]
                links.append((*pair, left[pair].min()))
                left[pair] -= left[pair].min()
                if not left[pair[0]]:
                    queues[key].popleft()
    first, later, units = np.array(links, dtype=np.int64).reshape(-1, 3).T
    parts = [both.select(left > 0).replace(count=left[left > 0])] if left.any() else []
    if links:
        seen, earlier = both.select(later), both.select(first)
        labels = seen.covariates.where(seen.covariates.notna(), earlier.covariates)
        lower = np.maximum(seen.lower, seen.entry)
        parts.append(seen.replace(lower=lower, count=units, entry=earlier.entry, covariates=labels))
    return LifeData.concat(parts).select(
        np.argsort(np.concatenate([np.flatnonzero(left), first]), kind="stable")
    )


def combined(old: LifeData, new: LifeData, columns: Sequence[str], contains: str | None) -> LifeData:
    """Return all the data to date. ``columns`` are those on which life depends."""
    if not isinstance(new, LifeData):
        raise TypeError(f"The new data must be LifeData, not {type(new).__name__}. Read them with bl.read.")
    if contains not in (None, "new", "all"):
        raise ValueError(f"contains is 'new' or 'all', not {contains!r}.")
    if old.unit and new.unit and old.unit != new.unit:
        raise DataError(
            f"The new data are in {new.unit} and the fit in {old.unit}. Convert them with rescaled()."
        )
    if missing := [name for name in columns if name not in new.covariates]:
        raise DataError(f"The new data have no column {missing[0]!r}, which the formula uses. Add it.")
    if contains == "all":
        if new.n_failures < old.n_failures or new.n_units < old.n_units:
            raise DataError(
                f"The new data ({new.describe()}) cannot hold all the fitted data ({old.describe()}). "
                "Give the whole record, or leave contains='all' out."
            )
        return new.replace(unit=new.unit or old.unit)
    if contains is None:
        _refuse_repeats(old, new, columns)
    return _continued(*_aligned(old, new), columns)
