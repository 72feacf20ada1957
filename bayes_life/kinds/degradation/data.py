"""Repeated readings of a measure that drifts towards failure."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import Problem, as_numbers, refuse
from bayes_life.data.errors import DataError
from bayes_life.data.units import standard_unit
from bayes_life.messages import as_doubts

COLUMNS = ("unit", "time", "value")
MOST_UNITS, MOST_READINGS = 5_000, 1_000_000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class DegradationData:
    """Readings of one measure on several units, a row for each reading. Immutable.

    Parameters
    ----------
    label : array_like
        The unit that each reading is of.
    time, value : array_like
        The unit's age at the reading, and the reading.
    covariates : DataFrame or dict, optional
        Further columns, matched to the readings by position. A formula needs them constant for each unit.
    unit : str, optional
        The unit of time, such as ``"h"``.
    measure : str, optional
        What was measured, for plots and reports.
    doubts : iterable of str, optional
        What `read_degradation` could not be sure of. They lead the messages of every fit to these data.
    places : iterable of str, optional
        How messages name each reading, such as ``"row 7"`` of a file. By default, by position from 1.

    Attributes
    ----------
    labels, member
        The units' labels in order of appearance, and each reading's position among them.

    Raises
    ------
    DataError
        If a reading is impossible, or there are over 5,000 units or 1,000,000 readings.
    """

    labels: tuple[str, ...]
    member: np.ndarray
    time: np.ndarray
    value: np.ndarray
    unit: str | None
    measure: str
    doubts: tuple[str, ...]
    _covariates: pd.DataFrame
    places: tuple[str, ...]

    def __init__(
        self,
        label: ArrayLike,
        time: ArrayLike,
        value: ArrayLike,
        covariates: pd.DataFrame | Mapping[str, Any] | None = None,
        unit: str | None = None,
        measure: str = "value",
        doubts: Iterable[str] = (),
        places: Iterable[str] = (),
    ) -> None:
        times, values = as_numbers(time, "time"), as_numbers(value, "value")
        names, places = np.atleast_1d(np.asarray(label, dtype=object)), tuple(places)
        table = pd.DataFrame(index=range(len(times))) if covariates is None else pd.DataFrame(covariates)
        table = table if len(table.columns) else pd.DataFrame(index=range(len(times)))
        if not len(times):
            raise DataError("There are no readings. Give a unit, a time and a value for each.")
        if names.shape != times.shape or {len(values), len(table), len(places or times)} != {len(times)}:
            raise DataError(f"There are {len(times)} times. Give every other column one entry for each.")
        if clash := [name for name in table.columns if name in COLUMNS]:
            raise DataError(f"A covariate cannot be called {clash[0]!r}. Rename it.")
        if not isinstance(unit, str | None) or not isinstance(measure, str):
            raise DataError("The unit of time and the name of the measure must be text, such as 'h'.")
        texts = np.array([_label_text(name) for name in names], dtype=object)
        member, labels = pd.factorize(texts)
        if len(labels) > MOST_UNITS or len(times) > MOST_READINGS:
            raise DataError(
                f"There are {len(times):,} readings of {len(labels):,} units, and the limits are "
                f"{MOST_READINGS:,} and {MOST_UNITS:,}. Check the column of units, or take a sample."
            )
        for array in (member, times, values):
            array.flags.writeable = False
        vars(self).update(
            labels=tuple(labels),
            member=member,
            time=times,
            value=values,
            unit=(unit or "").strip() or None,
            measure=measure,
            doubts=as_doubts([doubts] if isinstance(doubts, str) else doubts),
            _covariates=table.reset_index(drop=True).copy(),
            places=places,
        )
        refuse(reading_problems(texts, times, values), self.place)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def place(self) -> Callable[[int], str]:
        """Names a reading in a message."""
        return self.places.__getitem__ if self.places else lambda row: f"row {row + 1}"

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the further columns."""
        return self._covariates.copy()

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.labels)

    @property
    def is_destructive(self) -> bool:
        """Whether each unit was read only once, as where a test destroys its specimen."""
        return self.n_units == len(self)

    @property
    def _is_numbered(self) -> bool:
        return self.labels == tuple(str(i + 1) for i in range(len(self)))

    @property
    def last_time(self) -> float:
        """The age at the latest reading."""
        return float(self.time.max())

    def to_frame(self) -> pd.DataFrame:
        """Return the columns ``unit``, ``time`` and ``value``, and the covariates."""
        own = {"unit": np.array(self.labels, dtype=object)[self.member], "time": self.time}
        return pd.concat([pd.DataFrame({**own, "value": self.value}), self._covariates], axis=1)

    def select(self, rows: ArrayLike) -> DegradationData:
        """Return some readings, chosen by a mask or by positions, as in ``select(data.time <= 2000)``."""
        chosen = np.arange(len(self))[np.asarray(rows)]
        return self._like(self.to_frame().iloc[chosen], self.doubts, [self.place(row) for row in chosen])

    def _like(self, frame: pd.DataFrame, doubts: Iterable[str], places: Iterable[str]) -> DegradationData:
        label, time, value = (frame[name].to_numpy() for name in COLUMNS)
        others = frame.drop(columns=list(COLUMNS))
        return DegradationData(label, time, value, others, self.unit, self.measure, doubts, places)

    def check_alike(self, new: DegradationData) -> None:
        """Refuse readings of another measure, or whose ages are in another unit of time."""
        if len({standard_unit(unit) or unit for unit in (self.unit, new.unit) if unit}) > 1:
            raise DataError(f"The old readings are in {self.unit} and the new in {new.unit}. Convert them.")
        if len({re.sub(r"[\s_]", "", each.measure.casefold()) for each in (self, new)} - {"value"}) > 1:
            raise DataError(
                f"The old readings are of {self.measure!r} and the new of {new.measure!r}. If that is one "
                "measure in one unit, give both columns the same name."
            )

    def extended(self, new: DegradationData) -> DegradationData:
        """Return these readings with new ones. A reading that both have counts once.

        New readings of a known unit may leave its covariates out.
        """
        self.check_alike(new)
        old, added = self.to_frame(), new.to_frame()
        for name in old.columns.difference(added.columns):
            added[name] = added["unit"].map(old.groupby("unit")[name].last())

        def has(frame: pd.DataFrame, columns: list[str]) -> np.ndarray:
            return pd.MultiIndex.from_frame(frame[columns]).isin(pd.MultiIndex.from_frame(old[columns]))

        repeated = has(added, list(COLUMNS))
        if self._is_numbered and new._is_numbered and np.ptp(self.time) > 0:
            # The specimens of each destructive test are numbered from 1, and none is read again.
            added.loc[~repeated, "unit"] = [str(len(self) + 1 + i) for i in range((~repeated).sum())]
        remedy = (
            "the earlier data have another value for this unit at this time. To correct a reading, "
            "fit the corrected data afresh."
        )
        refuse([Problem(has(added, ["unit", "time"]) & ~repeated, "value", new.value, remedy)], new.place)
        fresh = np.flatnonzero(~repeated)
        if not len(fresh):
            raise DataError("The fit already has every one of these readings. Give later ones.")
        places = [*map(self.place, range(len(self))), *(f"new {new.place(int(row))}" for row in fresh)]
        doubts = dict.fromkeys(self.doubts + new.doubts)
        return self._like(pd.concat([old, added.iloc[fresh]]), doubts, places)

    def describe(self) -> str:
        """Count the readings in words."""
        span = f"{self.time.min():g} to {self.last_time:g} {self.unit or ''}".strip()
        units = f"{self.n_units:,} unit{'s' if self.n_units > 1 else ''}"
        return f"{len(self):,} readings of {self.measure} on {units}, at ages from {span}"

    def __repr__(self) -> str:
        return self.describe()


def _label_text(label: Any) -> str:
    if pd.isna(label):
        return ""
    return f"{label:.15g}" if isinstance(label, float) else str(label).strip()


def reading_problems(label: np.ndarray, time: np.ndarray, value: np.ndarray) -> list[Problem]:
    """Test every reading."""
    return [
        Problem(label == "", "unit", label, "the reading belongs to no unit. Fill it in or remove the row."),
        Problem(
            ~((time >= 0) & (time < np.inf)),
            "time",
            time,
            "a time is the unit's age at the reading, zero or more. Correct it or remove the row.",
        ),
        Problem(~np.isfinite(value), "value", value, "a reading is a finite number. Correct or remove it."),
    ]
