"""The container for the log of systems that are repaired and fail again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import Problem, as_numbers, refuse
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import checked_doubts, covariate_table, distinct_rows
from bayes_life.kinds.repairs.validation import END, REPAIR, START, Entries, Windows, check_entries

COLUMNS = ("system", "time", "event", "count", "since", "cost")


@dataclass(frozen=True)
class Stretches:
    """The windows of observation, cut at repairs and at the ends of periods, in order of system and age.

    Attributes
    ----------
    repairs
        The number of repairs at the stretch's end; or, where it ``is_period``, somewhere within it.
    """

    owner: np.ndarray
    start: np.ndarray
    end: np.ndarray
    repairs: np.ndarray
    is_period: np.ndarray


class RepairData:
    """The repairs of one or more systems, and the ages between which each was observed. Immutable.

    Parameters
    ----------
    system : array_like or str
        Each row's system, or one label for all rows.
    time : array_like
        The system's total age.
    event : array_like
        ``"repair"``; ``"end"`` of observation, which every system needs; or ``"start"``, for a system that
        was not observed from new. A start after an end opens a further window of observation.
    count : array_like, optional
        The number of repairs in each row. One by default.
    since : array_like, optional
        For repairs that were only counted: the age at which the period that ends at ``time`` began.
    cost : array_like, optional
        What each row's repairs cost together.
    covariates : DataFrame or dict, optional
        Further columns, matched to the rows by position.
    unit : str, optional
        The unit of time, such as ``"h"``.
    doubts : iterable of str, optional
        What `read_repairs` could not be sure of. They lead the messages of every result.

    Attributes
    ----------
    systems, start, end
        The systems' labels in order, and the ages at which each was first and last observed.
    windows
        The spans in which they were observed, as arrays ``owner``, ``start`` and ``end``.
    owner, time, since, count, cost
        For each row of repairs, in order of system and age: its system's place in ``systems``, and the
        arguments above. ``since`` equals ``time`` where the age is known, and an unknown cost is NaN.

    Raises
    ------
    DataError
        If a row is impossible, or a system has no end. The message counts rows from 1.
    """

    kind = "repairs"
    #: For the error that meets them where life data belong.
    how_to_fit = "A life distribution does not apply to a log of repairs. Use bl.fit_repairs or bl.mcf."

    systems: np.ndarray
    start: np.ndarray
    end: np.ndarray
    windows: Windows
    owner: np.ndarray
    time: np.ndarray
    since: np.ndarray
    count: np.ndarray
    cost: np.ndarray
    unit: str | None
    doubts: tuple[str, ...]
    _by_system: pd.DataFrame
    _by_repair: pd.DataFrame

    def __init__(
        self,
        system: ArrayLike,
        time: ArrayLike,
        event: ArrayLike,
        count: ArrayLike | None = None,
        since: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        covariates: pd.DataFrame | dict[str, Any] | None = None,
        unit: str | None = None,
        doubts: Iterable[str] = (),
    ) -> None:
        rows = entries(system, time, event, count, since, cost)
        windows = check_entries(rows)
        if unit is not None and not isinstance(unit, str):
            raise DataError(f"The unit must be text, such as 'h', not {unit!r}.")
        # A row of no repairs at one age says nothing, where a period with none does.
        kept = np.flatnonzero((rows.event == REPAIR) & ((rows.count > 0) | (rows.since < rows.time)))
        kept = kept[np.lexsort((rows.cost[kept], rows.time[kept], rows.owner[kept]))]
        arrays = {name: getattr(rows, name)[kept] for name in ("owner", "time", "since", "cost")}
        arrays |= {"count": rows.count[kept].astype(np.int64), "systems": rows.systems}
        is_first = np.diff(windows.owner, prepend=-1) > 0
        arrays |= {"start": windows.start[is_first], "end": windows.end[np.roll(is_first, -1)]}
        for array in (*arrays.values(), *vars(windows).values()):
            array.flags.writeable = False
        table = covariate_table(covariates, len(rows.time), COLUMNS)
        table = pd.DataFrame(index=pd.RangeIndex(len(rows.time))) if table is None else table
        groups = table.groupby(rows.owner)
        steady = [name for name in table if groups[name].nunique().max() <= 1]
        vars(self).update(
            arrays,
            windows=windows,
            unit=(unit or "").strip() or None,
            doubts=checked_doubts(doubts),
            _by_system=groups[steady].first().reset_index(drop=True),
            _by_repair=table.drop(columns=steady).iloc[kept].reset_index(drop=True),
        )

    @classmethod
    def from_times(
        cls,
        repairs: ArrayLike | Mapping[Any, ArrayLike],
        end: float | Mapping[Any, float],
        start: float | Mapping[Any, float] = 0.0,
        unit: str | None = None,
    ) -> "RepairData":
        """Build a log from the ages at repair of one system, or of each system by its label.

        Parameters
        ----------
        repairs
            Total ages. A system that was never repaired has an empty list.
        end, start
            The ages between which systems were observed: one for all, or one for each label.
        unit
            The unit of time.
        """
        ages = dict(repairs) if isinstance(repairs, Mapping) else {"1": repairs}
        rows = [(label, age, REPAIR) for label, own in ages.items() for age in as_numbers(own, "repairs")]
        for event, given in ((START, start), (END, end)):
            by_label = given if isinstance(given, Mapping) else dict.fromkeys(ages, given)
            rows += [(label, age, event) for label, age in by_label.items()]
        if not rows:
            raise DataError("There are no systems. Give at least one.")
        labels, times, events = zip(*rows, strict=True)
        return cls(labels, times, events, unit=unit)

    @property
    def covariates(self) -> pd.DataFrame:
        """A row for each system, with the further columns that never change within a system."""
        return self._by_system.copy()

    @property
    def n_systems(self) -> int:
        """The number of systems."""
        return len(self.systems)

    @property
    def n_repairs(self) -> int:
        """The number of repairs."""
        return int(self.count.sum())

    @property
    def last_time(self) -> float:
        """The greatest age observed: beyond it, every answer is an extrapolation."""
        return float(self.end.max())

    @property
    def exposure(self) -> float:
        """The total time for which systems were observed."""
        return float((self.windows.end - self.windows.start).sum())

    @property
    def has_breaks(self) -> bool:
        """Whether some system has several windows of observation."""
        return len(self.windows.owner) > self.n_systems

    @property
    def has_periods(self) -> bool:
        """Whether some repairs are known only as counts per period."""
        return bool((self.since < self.time).any())

    @property
    def has_costs(self) -> bool:
        """Whether any repair has a cost."""
        return bool(np.isfinite(self.cost[self.count > 0]).any())

    @cached_property
    def stretches(self) -> Stretches:
        """The log cut into stretches of observation. A repair at age 0 has a stretch of no length."""
        windows, is_period = self.windows, self.since < self.time
        owner = np.r_[self.owner, self.owner[is_period], windows.owner, windows.owner]
        age = np.r_[self.time, self.since[is_period], windows.start, windows.end]
        first, place = distinct_rows([owner, age])
        owner, age, own = owner[first], age[first], place[: len(self.time)]
        repairs = np.bincount(own, self.count, len(age)).astype(np.int64)
        start = np.where(np.diff(owner, prepend=-1) > 0, self.start[owner], np.roll(age, 1))
        kept = ((age > start) & windows.covers(owner, age)) | (repairs > 0)
        parts = (owner, start, age, repairs, np.bincount(own, is_period, len(age)) > 0)
        return Stretches(*(part[kept] for part in parts))

    def positions(self, systems: Any) -> np.ndarray:
        """Return the places of some labels in ``systems``, refusing one that the log lacks."""
        labels = labels_of(np.atleast_1d(np.asarray(systems, dtype=object)))
        places = pd.Index(self.systems).get_indexer(labels)
        if not len(places) or (places < 0).any():
            lacking = f"The log has no system {labels[places < 0][0]!r}. " if len(places) else ""
            raise DataError(f"{lacking}Name one or more systems, such as {self.systems[0]!r}.")
        return np.unique(places)

    def select(self, systems: Any) -> "RepairData":
        """Keep the systems with some labels."""
        frame = self.to_frame()
        kept = frame[frame["system"].isin(self.systems[self.positions(systems)])]
        return from_frame(kept, self.unit, self.doubts)

    def split(self, column: str) -> dict[Any, "RepairData"]:
        """Return a log for each value of a covariate, such as each fleet.

        For a column that differs from repair to repair, such as the subsystem, each log keeps every system.
        """
        unrepaired = self._by_system.drop(index=np.unique(self.owner[self.count > 0]))
        # Where no system has had two kinds of repair, only the systems with none show what the column is.
        is_of_repairs = column in unrepaired and len(unrepaired) and unrepaired[column].isna().all()
        if column in self._by_repair or is_of_repairs:
            table = self.to_frame()
            is_repair, labels = (
                table["event"] == REPAIR,
                table.pop(column).astype(object).fillna("not stated"),
            )
            kept = {value: table[~is_repair | (labels == value)] for value in labels[is_repair].unique()}
            return {value: from_frame(own, self.unit, self.doubts) for value, own in kept.items()}
        if column not in self._by_system:
            known = [*self._by_system, *self._by_repair]
            raise DataError(f"The log has no covariate {column!r}. It has {known}.")
        groups = self._by_system.groupby(column, dropna=False, observed=True).indices
        return {value: self.select(self.systems[places]) for value, places in groups.items()}

    def to_frame(self) -> pd.DataFrame:
        """Return the rows, in order of system and age, in a form that `read_repairs` takes back."""
        windows, late = self.windows, self.windows.start > 0
        repairs = pd.DataFrame({"owner": self.owner, "time": self.time, "event": REPAIR})
        used = {"count": (self.count != 1).any(), "since": self.has_periods, "cost": self.has_costs}
        repairs = repairs.assign(**{name: getattr(self, name) for name in used if used[name]})
        parts = [
            pd.DataFrame({"owner": windows.owner[late], "time": windows.start[late], "event": START}),
            repairs.join(self._by_repair),
            pd.DataFrame({"owner": windows.owner, "time": windows.end, "event": END}),
        ]
        frame = pd.concat([part for part in parts if len(part)]).sort_values(["owner", "time"], kind="stable")
        owner = frame.pop("owner").to_numpy()
        frame = frame.reset_index(drop=True).join(self._by_system.iloc[owner].reset_index(drop=True))
        frame.insert(0, "system", self.systems[owner])
        frame.attrs["unit"] = self.unit
        return frame

    def describe(self) -> str:
        """Count the log in words, as in "41 systems: 48 repairs"."""
        systems, repairs = self.n_systems, self.n_repairs
        text = f"{systems:,} system{'' if systems == 1 else 's'}: {repairs:,} repair"
        text += ("" if repairs == 1 else "s") + (" counted by period" if self.has_periods else "")
        never = systems - len(np.unique(self.owner[self.count > 0]))
        if never and repairs:
            text += f"; {never:,} never repaired"
        if late := np.count_nonzero(self.start):
            text += f"; {late:,} not observed from new"
        if self.has_breaks:
            text += f"; {len(self.windows.owner):,} windows of observation"
        return text

    def same_observations(self, other: "RepairData") -> bool:
        """Tell whether both hold the same systems' repairs and windows. Costs and covariates are ignored."""
        if self.unit and other.unit and self.unit != other.unit:
            return False
        ours, theirs = vars(self.stretches), vars(other.stretches)
        return all(np.array_equal(ours[name], theirs[name]) for name in ours)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("RepairData is immutable. Change a copy of to_frame(), and read that.")

    def __reduce__(self) -> tuple[Any, ...]:
        return from_frame, (self.to_frame(), self.unit, self.doubts)

    def _summary(self) -> str:
        text = self.describe() + (f"; ages in {self.unit}" if self.unit else "")
        for what, table in (("covariates", self._by_system), ("for each repair", self._by_repair)):
            if len(table.columns):
                text += f"; {what} {', '.join(table.columns)}"
        return text

    def __repr__(self) -> str:
        return f"<RepairData: {self._summary()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=12, escape=True, border=0, na_rep="")
        return f"<div><p><b>RepairData</b>: {escape(self._summary())}</p>{table}</div>"


def check_log(data: object) -> None:
    """Refuse what is not a log of repairs."""
    if not isinstance(data, RepairData):
        raise TypeError(
            f"The data must be RepairData, not {type(data).__name__}. Use "
            "bl.read_repairs(path_or_dataframe) or bl.RepairData.from_times(repairs, end)."
        )


def from_frame(frame: pd.DataFrame, unit: str | None, doubts: Iterable[str] = ()) -> RepairData:
    """Invert `RepairData.to_frame`."""
    own: list[Any] = [frame.get(name) for name in COLUMNS]
    further = frame.drop(columns=list(COLUMNS), errors="ignore")
    return RepairData(*own, covariates=further, unit=unit, doubts=doubts)  # type: ignore[misc]


def entries(system: Any, time: Any, event: Any, count: Any, since: Any, cost: Any) -> Entries:
    """Bring the arguments of `RepairData` to arrays of one length."""
    ages = as_numbers(time, "time")
    if not len(ages):
        raise DataError("There are no rows. Give at least one system's end of observation.")

    def filled(values: np.ndarray, name: str) -> np.ndarray:
        if values.ndim > 1 or values.size not in (1, len(ages)):
            raise DataError(f"Column {name!r} has {values.size} values and 'time' has {len(ages)}.")
        return np.broadcast_to(values, ages.shape)

    def numbers(values: Any, name: str, default: float) -> np.ndarray:
        return filled(as_numbers(default if values is None else values, name), name)

    labels = labels_of(filled(np.asarray(system, dtype=object), "system"))
    refuse([Problem(labels == "", "system", labels, "the system is missing. Fill it in.")])
    owner, systems = pd.factorize(labels, sort=True)
    starts, events = numbers(since, "since", np.nan), filled(np.asarray(event, dtype=object), "event")
    starts = np.where(np.isnan(starts), ages, starts)
    counts, costs = numbers(count, "count", 1), numbers(cost, "cost", np.nan)
    return Entries(systems, owner, ages, events, counts, starts, costs)


def labels_of(values: np.ndarray) -> np.ndarray:
    """Write labels as text, so that 7, 7.0 and "7" are one system."""
    index, distinct = pd.factorize(values)
    texts = [f"{each:.15g}" if isinstance(each, float) else str(each).strip() for each in distinct]
    return np.array([*texts, ""], dtype=object)[index]
