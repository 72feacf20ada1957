"""The one container for every kind of life data."""

from collections.abc import Iterable
from html import escape
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import as_numbers, cutoff_problems, refuse, row_problems
from bayes_life.data.errors import DataError
from bayes_life.messages import Message, as_doubts

COLUMNS = ("lower", "upper", "count", "entry")
#: Every array that has a value for each row.
ARRAYS = (*COLUMNS, "cutoff")
_TIMES = ("lower", "upper", "entry", "cutoff")


class LifeData:
    """Failure times with any mix of censoring, counts and truncation. Immutable.

    A row is an interval of total age. ``lower == upper`` is a failure at that age, ``upper = inf`` a
    survivor, and ``lower = 0`` a unit found failed, whose interval starts at its entry age.

    Parameters
    ----------
    lower, upper : array_like
        The bounds on each row's life.
    count : array_like, optional
        The number of units in each row. One by default.
    entry : array_like, optional
        The age at which observation began. Zero, the default, is from new.
    covariates : DataFrame or dict, optional
        Further columns, matched to the rows by position.
    unit : str, optional
        The unit of time, such as ``"h"``.
    cutoff : array_like, optional
        Right truncation: the unit is in the record only because it failed by this age. ``inf``, the
        default, is for a unit that would be there whether or not it failed.
    doubts : iterable of str, optional
        What `read` could not be sure of, as sentences. They lead the messages of every fit to these data.

    Raises
    ------
    DataError
        If a row is impossible. The message counts rows from 1.
    """

    __slots__ = ("_covariates", "count", "cutoff", "doubts", "entry", "lower", "unit", "upper")

    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    cutoff: np.ndarray
    unit: str | None
    doubts: tuple[Message, ...]
    _covariates: pd.DataFrame | None

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: pd.DataFrame | dict[str, Any] | None = None,
        unit: str | None = None,
        cutoff: ArrayLike | None = None,
        doubts: Iterable[str] = (),
    ) -> None:
        lower = as_numbers(lower, "lower")
        rows = len(lower)
        if rows == 0:
            raise DataError("There are no rows. Give at least one failure or survivor.")
        upper = _column(upper, "upper", rows)
        count = _column(1 if count is None else count, "count", rows)
        entry = _column(0 if entry is None else entry, "entry", rows)
        cutoff = _column(np.inf if cutoff is None else cutoff, "cutoff", rows)
        refuse(row_problems(lower, upper, count, entry) + cutoff_problems(upper, cutoff))
        if unit is not None and not isinstance(unit, str):
            raise DataError(f"The unit must be text, such as 'h', not {unit!r}.")
        for name, array in zip(ARRAYS, (lower, upper, count.astype(np.int64), entry, cutoff), strict=True):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "_covariates", covariate_table(covariates, rows, self._columns()))
        object.__setattr__(self, "doubts", checked_doubts(doubts))
        object.__setattr__(self, "unit", (unit or "").strip() or None)

    @classmethod
    def from_times(
        cls, failures: ArrayLike, suspensions: ArrayLike = (), unit: str | None = None
    ) -> "LifeData":
        """Build data from exact failure times and the ages of units still running.

        Parameters
        ----------
        failures, suspensions : array_like
            Ages, one for each unit. The failures become the first rows.
        unit : str, optional
            The unit of time.
        """
        failed, running = as_numbers(failures, "failures"), as_numbers(suspensions, "suspensions")
        never = np.full(len(running), np.inf)
        refuse(
            [
                problem
                for name, lower, upper in (("failures", failed, failed), ("suspensions", running, never))
                for problem in row_problems(
                    lower, upper, np.ones(len(lower)), np.zeros(len(lower)), {"lower": name, "upper": name}
                )
            ]
        )
        return cls(np.concatenate([failed, running]), np.concatenate([failed, never]), unit=unit)

    @classmethod
    def concat(cls, parts: Iterable["LifeData"]) -> "LifeData":
        """Join data sets that have the same time unit and the same covariate columns."""
        parts = list(parts)
        if not parts:
            raise DataError("There are no data sets to join.")
        units = {part.unit for part in parts}
        if len(units) > 1:
            stated = ", ".join(sorted(unit or "not stated" for unit in units))
            raise DataError(
                f"The data have different time units ({stated}). "
                "Convert them with rescaled(factor, unit), or state the unit with replace(unit=...)."
            )
        frames = [part.covariates for part in parts]
        for frame in frames:
            if set(frame.columns) != set(frames[0].columns):
                raise DataError(
                    f"The data have different covariates ({list(frames[0].columns)} and "
                    f"{list(frame.columns)}). Give each the same columns with replace(covariates=...)."
                )
        return parts[0].replace(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS},
            covariates=pd.concat(frames, ignore_index=True),
            doubts=[doubt for part in parts for doubt in part.doubts],
        )

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the further columns, with a row for each row of the data. It may have no columns."""
        if self._covariates is None:
            return pd.DataFrame(index=pd.RangeIndex(len(self)))
        return self._covariates.copy()

    @property
    def is_exact(self) -> np.ndarray:
        """Which rows failed at a known age."""
        return self.lower == self.upper

    @property
    def is_survivor(self) -> np.ndarray:
        """Which rows were still running (right-censored)."""
        return np.isinf(self.upper)

    @property
    def is_left(self) -> np.ndarray:
        """Which rows were found failed at their first inspection (left-censored)."""
        return (self.lower == 0) & np.isfinite(self.upper)

    @property
    def is_interval(self) -> np.ndarray:
        """Which rows failed between two inspections."""
        return (self.lower > 0) & (self.lower < self.upper) & np.isfinite(self.upper)

    @property
    def has_cutoff(self) -> np.ndarray:
        """Which rows are in the record only because they failed by their cutoff (right-truncated)."""
        return np.isfinite(self.cutoff)

    @property
    def n_units(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        """The number of units known to have failed, whether or not the age is exact."""
        return int(self.count[~self.is_survivor].sum())

    @property
    def last_time(self) -> float:
        """The largest finite time: beyond it, every answer is an extrapolation."""
        return float(np.where(self.is_survivor, self.lower, self.upper).max())

    def _columns(self) -> tuple[str, ...]:
        return ARRAYS if self.has_cutoff.any() else COLUMNS

    def to_frame(self) -> pd.DataFrame:
        """Return the columns lower, upper, count and entry, cutoff if there is any, then the covariates."""
        frame = pd.DataFrame({name: getattr(self, name) for name in self._columns()}, copy=True)
        if self._covariates is not None:
            frame = pd.concat([frame, self.covariates], axis=1)
        # So that read() gives the same data back.
        frame.attrs.update(unit=self.unit, has_cutoff=bool(self.has_cutoff.any()), doubts=self.doubts)
        return frame

    def describe(self) -> str:
        """Count the units in words, as in "38 units: 11 failed, 27 running"."""
        kinds = {"found failed": self.is_left, "in intervals": self.is_interval}
        inexact = [f"{self.count[rows].sum():,} {kind}" for kind, rows in kinds.items() if rows.any()]
        text = f"{self.n_units:,} unit{'s' if self.n_units != 1 else ''}: {self.n_failures:,} failed"
        if inexact:
            text += f" ({', '.join(inexact)})"
        text += f", {self.n_units - self.n_failures:,} running"
        if self.entry.any():
            text += f"; {self.count[self.entry > 0].sum():,} with late entry"
        if self.has_cutoff.any():
            text += f"; {self.count[self.has_cutoff].sum():,} on record only because they failed"
        return text

    def select(self, rows: ArrayLike | slice) -> "LifeData":
        """Keep the rows given by a boolean mask, by positions or by a slice."""
        key = rows if isinstance(rows, slice) else np.atleast_1d(np.asarray(rows))
        index = np.arange(len(self))[key if isinstance(key, slice) or key.size else slice(0)]
        covariates = None if self._covariates is None else self._covariates.iloc[index]
        return self.replace(**{name: getattr(self, name)[index] for name in ARRAYS}, covariates=covariates)

    def replace(self, **fields: Any) -> "LifeData":
        """Return a copy with some of the constructor's arguments changed."""
        current = {name: getattr(self, name) for name in (*ARRAYS, "unit", "doubts")}
        return LifeData(**{**current, "covariates": self._covariates, **fields})

    def rescaled(self, factor: float, unit: str | None = None) -> "LifeData":
        """Multiply every time by `factor`. The result is in `unit`, which is not stated by default."""
        if not (factor > 0 and np.isfinite(self.last_time * float(factor))):
            raise DataError(f"The factor must be positive and leave every time finite, not {factor!r}.")
        return self.replace(**{name: getattr(self, name) * factor for name in _TIMES}, unit=unit)

    def merged(self, columns: Iterable[str] = ()) -> tuple["LifeData", np.ndarray]:
        """Sort the rows and merge those that are identical, adding their counts.

        Parameters
        ----------
        columns : iterable of str
            Covariates that are kept, and must also agree. The others are dropped.

        Returns
        -------
        merged : LifeData
            Sorted by lower, upper, entry, cutoff and `columns`, so the same for any order of the rows.
        index : ndarray
            For each original row, its row in `merged`.
        """
        names = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
        keys = [getattr(self, name) for name in _TIMES]
        kept = None
        if names:
            frame = self.covariates
            if missing := [name for name in names if name not in frame.columns]:
                raise DataError(f"The data have no covariate {missing}. They have {list(frame.columns)}.")
            kept = frame[names]
            keys += [pd.factorize(kept[name], sort=True)[0] for name in names]
        first, index = distinct_rows(keys)
        if self._covariates is None and np.array_equal(index, np.arange(len(self))):
            return self, index
        count = np.zeros(len(first), dtype=np.int64)
        np.add.at(count, index, self.count)
        covariates = None if kept is None else kept.iloc[first]
        times = {name: getattr(self, name)[first] for name in _TIMES}
        return self.replace(**times, count=count, covariates=covariates), index

    def same_observations(self, other: "LifeData") -> bool:
        """Tell whether both hold the same units' times, in any order or grouping. Covariates are ignored."""
        if self.unit and other.unit and self.unit != other.unit:
            return False
        ours, theirs = self.merged()[0], other.merged()[0]
        return all(np.array_equal(getattr(ours, name), getattr(theirs, name)) for name in ARRAYS)

    def __len__(self) -> int:
        return len(self.lower)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"LifeData is immutable. Use replace({name}=...) for a changed copy.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("LifeData is immutable.")

    def __reduce__(self) -> tuple[Any, ...]:
        rows = (self.lower, self.upper, self.count, self.entry)
        return LifeData, (*rows, self._covariates, self.unit, self.cutoff, self.doubts)

    def _summary(self) -> str:
        text = self.describe() + (f"; times in {self.unit}" if self.unit else "")
        if self._covariates is not None:
            text += f"; covariates {', '.join(self._covariates.columns)}"
        return text + "".join(f"; DOUBT: {doubt}" for doubt in self.doubts)

    def __repr__(self) -> str:
        return f"<LifeData: {self._summary()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=12, escape=True, border=0)
        return f"<div><p><b>LifeData</b>: {escape(self._summary())}</p>{table}</div>"


def distinct_rows(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of each distinct kind, in the order of the keys, and each row's place among those."""
    # Hashing first leaves only the distinct rows to sort.
    kind, kinds = np.zeros(len(keys[0]), dtype=np.int64), 1
    for key in keys:
        # A key that is the same throughout each kind, as entry often is, splits none and needs no hashing.
        example = np.empty(kinds, dtype=key.dtype)
        example[kind] = key
        if (example[kind] != key).any():
            codes, values = pd.factorize(key)
            kind = codes if kinds == 1 else pd.factorize(kind * len(values) + codes)[0]
            kinds = int(kind.max()) + 1
    rows = np.empty(kinds, dtype=np.int64)
    rows[kind] = np.arange(len(kind))
    order = np.lexsort([key[rows] for key in keys[::-1]])
    return rows[order], np.argsort(order)[kind]


def _column(values: ArrayLike, name: str, rows: int) -> np.ndarray:
    array = as_numbers(values, name)
    if np.isscalar(values):
        return np.full(rows, array[0])
    if len(array) != rows:
        raise DataError(f"Column {name!r} has {len(array)} values and 'lower' has {rows}. Give one a row.")
    return array


def checked_doubts(doubts: Iterable[str]) -> tuple[Message, ...]:
    """Return the doubts that a record of data was given, as messages."""
    found = [doubts] if isinstance(doubts, str) else list(doubts)
    if not all(isinstance(doubt, str) for doubt in found):
        raise DataError(f"The doubts must be sentences, not {doubts!r}.")
    return as_doubts(found)


def covariate_table(
    covariates: pd.DataFrame | dict[str, Any] | None, rows: int, reserved: tuple[str, ...]
) -> pd.DataFrame | None:
    """Return the covariates of so many rows as a table, in which no column has a reserved name."""
    if covariates is None:
        return None
    if isinstance(covariates, dict):
        # pandas would align Series on their labels, and the rows are matched by position.
        covariates = {
            name: values.reset_index(drop=True) if isinstance(values, pd.Series) else values
            for name, values in covariates.items()
        }
    try:
        frame = pd.DataFrame(covariates).copy().reset_index(drop=True)
    except ValueError as error:
        raise DataError(f"The covariates must be columns with one value for each row: {error}") from None
    if len(frame.columns) == 0:
        return None
    if len(frame) != rows:
        raise DataError(f"The covariates have {len(frame)} rows and the times have {rows}. Give one a row.")
    names = [str(name) for name in frame.columns]
    if clashes := sorted({name for name in names if name in reserved or names.count(name) > 1}):
        raise DataError(f"The covariate names {clashes} are reserved or repeated. Rename those columns.")
    frame.columns = pd.Index(names)
    return frame
