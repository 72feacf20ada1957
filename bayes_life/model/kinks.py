"""A stress law that may bend: the formula's line, with a kink at each inner level of each stress."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_life.model.predictor import Predictor

#: For one stress. Many stresses share twice as many.
_MOST_KINKS = 3
#: Levels closer than this share of the tested range are one level, measured twice.
_LEAST_GAP = 0.08


class _Kink(NamedTuple):
    """A kink, the term along which it lies, that term's range, and its own place there from 0 to 1."""

    name: str
    term: int
    low: float
    high: float
    place: float

    def at(self, terms: np.ndarray) -> np.ndarray:
        """Return a tent that is zero at both ends, so that the line's coefficient stays the mean slope."""
        along = (terms[:, self.term] - self.low) / (self.high - self.low)
        return np.minimum(along * (1 - self.place), self.place * (1 - along))


def _kinks(column: pd.Series, term: int, values: np.ndarray, most: int) -> list[_Kink]:
    levels, rows = np.unique(values, return_index=True)
    if len(levels) < 3:
        return []
    places, inner = (levels - levels[0]) / np.ptp(levels), [0]
    while (step := np.searchsorted(places, places[inner[-1]] + _LEAST_GAP)) < len(places):
        inner.append(int(step))
    inner = [level for level in inner[1:] if places[level] <= 1 - _LEAST_GAP]
    if len(inner) > most:
        inner = [part[len(part) // 2] for part in np.array_split(inner, most)] if most else []
    names = {f"kink({column.name}={column.iloc[rows[level]]:g})": level for level in inner}
    return [_Kink(name, term, levels[0], levels[-1], places[level]) for name, level in names.items()]


class KinkedPredictor(Predictor):
    """The terms of a formula, and after them the kinks.

    Attributes
    ----------
    doubted
        The stresses whose law is in doubt: all but those with a coefficient among the ``fixed``.
    """

    def __init__(
        self,
        terms: str,
        columns: Sequence[str],
        table: pd.DataFrame,
        all_celsius: bool,
        n_units: int,
        fixed: Collection[str],
    ) -> None:
        super().__init__(terms, columns, table, all_celsius, n_units)
        self._fixed = tuple(fixed)
        self.doubted = tuple(name for name, term in self.stresses.items() if self.names[term] not in fixed)
        most = min(_MOST_KINKS, 2 * _MOST_KINKS // max(len(self.doubted), 1))
        own = {name: self.stresses[name] for name in self.doubted}
        self._kinks = [k for name, i in own.items() for k in _kinks(table[name], i, self.matrix[:, i], most)]
        self.kinks = tuple(kink.name for kink in self._kinks)
        self.names, self.matrix = (*self.names, *self.kinks), self._with_kinks(self.matrix)

    def __reduce__(self) -> tuple[Any, ...]:
        return KinkedPredictor, (*self._arguments, self._fixed)

    def _with_kinks(self, terms: np.ndarray) -> np.ndarray:
        return np.column_stack([terms, *(kink.at(terms) for kink in self._kinks)])

    def at(self, table: pd.DataFrame) -> np.ndarray:
        """Return each term's value in each row of another table."""
        return self._with_kinks(super().at(table))
