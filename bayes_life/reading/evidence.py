"""What a column's values show, whatever its name. ``owner`` numbers each row's unit or system."""

from collections.abc import Callable, Mapping
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.checks import MAX_COUNT
from bayes_life.reading.tables.table import Column


def are_counts(values: np.ndarray) -> np.ndarray:
    """Tell which values can be numbers of units."""
    return (values >= 0) & (values == np.floor(values)) & (values <= MAX_COUNT)


def are_whole(values: np.ndarray) -> bool:
    """Tell whether every value can be."""
    return bool(are_counts(values).all())


def narrow(columns: list[Column], *tests: Callable[[Column], Any]) -> list[Column]:
    """Keep the columns that pass each test in turn, but for a test that none passes."""
    for test in tests:
        columns = [*filter(test, columns)] or columns
    return columns


def steps(values: np.ndarray, owner: np.ndarray, ages: np.ndarray | None = None) -> np.ndarray:
    """Return each value less its owner's one before, by age or as written. An owner's first is NaN."""
    ordered = (
        pd.Series(values).iloc[slice(None) if ages is None else np.argsort(ages, kind="stable")].dropna()
    )
    return ordered.groupby(owner[ordered.index]).diff().reindex(range(len(values))).to_numpy()


def is_steady(column: Column, owner: np.ndarray) -> bool:
    """Tell whether a column has at most one value for each owner."""
    filled = ~column.is_empty
    return not pd.Series(column.distinct[0][filled]).groupby(owner[filled]).nunique().gt(1).any()


def is_repeated(first: Column, second: Column) -> np.ndarray:
    """Tell which rows have the same pair of values as an earlier one."""
    return np.asarray(pd.MultiIndex.from_arrays([first.distinct[0], second.distinct[0]]).duplicated())


def is_counter(values: np.ndarray, owner: np.ndarray) -> bool:
    """Tell whether values only number the rows, or each owner's rows, from 1."""
    given = ~np.isnan(values)
    places = (np.cumsum(given), pd.Series(given).groupby(owner).cumsum().to_numpy())
    return values[given].max(initial=0) > 1 and any((values == own)[given].all() for own in places)


def is_regular(differences: np.ndarray, least: int = 2, tolerance: float = 1e-5) -> bool:
    """Tell whether the steps between ages are all alike, as those of inspections are and of failures not."""
    known = differences[~np.isnan(differences)]
    return len(known) >= least and known[0] > 0 and bool(np.allclose(known, known[0], tolerance))


def rises(differences: np.ndarray) -> int:
    """Count the rises among steps of which none falls, as in a running total. Otherwise return 0."""
    return 0 if (differences < 0).any() else int((differences > 0).sum())


def find_spells(values: Mapping[Column, np.ndarray], owner: np.ndarray) -> tuple[Column, Column] | None:
    """Find a start and a stop: each owner's rows do not overlap, and leave little time between them."""
    for first, last in permutations(list(values)[:12], 2):
        start, stop = values[first], values[last]
        if (start <= stop).all() and (start < stop).mean() > 0.5:
            order = np.lexsort((start, stop, owner))
            pauses = (start[order][1:] - stop[order][:-1])[np.diff(owner[order]) == 0]
            # From a failure to its repair is a spell too, but a short one.
            is_chain = len(pauses) and (
                (pauses == 0).mean() >= 0.5 or pauses.mean() < (stop - start).mean() / 3
            )
            if is_chain and (pauses >= 0).all():
                return first, last
    return None


def copied_rows(columns: list[Column]) -> np.ndarray:
    """Find rows that were pasted twice: three or more that repeat an earlier run, or else every one."""
    keys = pd.DataFrame({column.position: column.distinct[0] for column in columns})
    rows = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    is_again = pd.Series(rows).duplicated().to_numpy()
    if rows.max() > 2 and not (np.bincount(rows) % 2).any():
        return np.flatnonzero(is_again)
    follows = is_again[1:] & is_again[:-1] & (np.diff(rows) == 1)
    starts = np.flatnonzero(follows[1:] & follows[:-1])
    copied = np.unique(starts[:, None] + np.arange(3))
    # Among many ties, a few such runs come by chance.
    return copied if 2 * len(copied) > is_again.sum() else copied[:0]
