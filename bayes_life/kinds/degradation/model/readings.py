"""The readings as a model sees them: where they start, which way they go, and which of them count."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.families.ops import Tensor
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.model.specification import PathModel


class Row(NamedTuple):
    """A reading, and for a process the time and the change since the one before."""

    time: Tensor
    value: Tensor
    gap: Tensor
    step: Tensor


@dataclass(frozen=True)
class Readings:
    """The readings that carry information, by unit and then by time.

    Attributes
    ----------
    member, source
        Each row's unit, and its position in the data.
    start
        The value that every unit has when new, or None if that varies.
    level
        The typical value when new.
    sign
        1 if a unit fails by rising, and -1 if by falling.
    change, horizon
        The typical size of a unit's whole change, and the typical age at its last reading.
    progress
        The units' mean whole change towards the threshold.
    """

    rows: Row
    member: np.ndarray
    source: np.ndarray
    n_units: int
    start: float | None
    level: float
    sign: float
    change: float
    horizon: float
    progress: float

    def __len__(self) -> int:
        return len(self.member)

    def keeping(self, kept: np.ndarray) -> Readings:
        """Return some of the rows."""
        rows = Row(*(column[kept] for column in self.rows))
        return replace(self, rows=rows, member=self.member[kept], source=self.source[kept])

    def by_unit(self, values: np.ndarray) -> np.ndarray:
        """Sum the last axis, which has an entry for each row, within each unit."""
        units, first = np.unique(self.member, return_index=True)
        sums = np.zeros((*values.shape[:-1], self.n_units))
        sums[..., units] = np.add.reduceat(values, first, axis=-1)
        return sums

    def refuse(self, data: DegradationData, rows: np.ndarray, column: str, remedy: str) -> None:
        """Raise an error that names some rows as the user knows them, if there are any."""
        marked = np.zeros(len(data), dtype=bool)
        marked[self.source[rows]] = True
        refuse([Problem(marked, column, getattr(data, column), remedy)], data.place)


def last_readings(data: DegradationData) -> np.ndarray:
    """Return the position in the data of each unit's latest reading."""
    order = np.lexsort((data.time, data.member))
    return order[np.diff(data.member[order], append=-1) != 0]


def _start(data: DegradationData, stated: float | None) -> tuple[float | None, float]:
    """Return the start that all units share, if there is one, and the typical start."""
    new = data.value[data.time == 0]
    if stated is not None:
        return stated, stated
    if len(new) and np.ptp(new) == 0 and (len(new) > 1 or new[0] == 0):
        return float(new[0]), float(new[0])
    if len(new):
        return None, float(np.median(new))
    if np.ptp(data.time) == 0:
        raise DataError(f"Readings at one age show no drift. Give the value when new as {option('start')}.")
    slope = np.cov(data.time, data.value)[0, 1] / data.time.var(ddof=1)
    return None, float(data.value.mean() - slope * data.time.mean())


def arrange(data: DegradationData, model: PathModel) -> Readings:
    """Put the readings in order, and pair each with the one before it."""
    start, level = _start(data, model.start)
    last = last_readings(data)
    last = last[data.time[last] > 0]
    if not len(last):
        raise DataError("Every reading is at age 0, which shows no drift. Add later readings.")
    if model.threshold == level:
        raise ValueError(
            f"Units start at {level:g}, which is the threshold. Give the value at which a unit has failed."
        )
    changes, sign = data.value[last] - level, float(np.sign(model.threshold - level))
    if np.ptp(np.append(data.value, level)) == 0:
        raise DataError(
            f"Every reading is {level:g}, so there is no drift to follow. Treat the units as survivors "
            "of a life test, with fit()."
        )
    order = np.lexsort((data.time, data.member))
    member, time, value = data.member[order], data.time[order], data.value[order]
    is_first = np.diff(member, prepend=-1) != 0
    gap = np.where(is_first, time, np.diff(time, prepend=0))
    step = np.where(is_first, value - level, np.diff(value, prepend=0))
    change = np.sqrt(np.mean(changes**2)) or np.abs(data.value - level).max()
    horizon = np.sqrt(np.mean(data.time[last] ** 2))
    scales = float(change), float(horizon), float(sign * changes.mean())
    readings = Readings(Row(time, value, gap, step), member, order, data.n_units, start, level, sign, *scales)
    return _steps(readings, data, is_first) if model.is_process else readings


def without_the_start(readings: Readings) -> Readings:
    """Leave out readings at age 0 that all equal the start, since they were set and not measured."""
    is_new = readings.rows.time == 0
    return readings.keeping(~is_new) if (readings.rows.value[is_new] == readings.start).all() else readings


def _steps(readings: Readings, data: DegradationData, is_first: np.ndarray) -> Readings:
    """Keep the rows of a process: its steps, and its values when new if they vary."""
    time, value, gap, _ = readings.rows
    remedy = "a process has one value at each age, and this unit has two. Average them, or use a smooth path."
    readings.refuse(data, ~is_first & (gap == 0), "time", remedy)
    if readings.start is not None:
        remedy = f"a process is read exactly, so it cannot start at {readings.start:g}. Leave start out."
        readings.refuse(data, (time == 0) & (value != readings.start), "value", remedy)
        return readings.keeping(time > 0)
    if (time == 0).sum() == 1:
        return replace(readings, start=readings.level).keeping(time > 0)
    if not (time == 0).any():
        raise DataError(
            f"No reading is at age 0, and a process needs the value when new. Give it as {option('start')}."
        )
    return readings.keeping(~is_first | (time == 0))
