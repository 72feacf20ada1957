"""Shipments by period, and the returns from each: a Nevada chart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import as_numbers
from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.warranty.periods import Calendar

MOST_PERIODS = 600
#: A lot's age at the end of the period in which it ships.
HEAD_START = {"end": 0.0, "middle": 0.5, "start": 1.0}


def check_cover(cover: object) -> None:
    """Refuse a length of cover that is not a positive number. None is no limit."""
    if cover is not None and (isinstance(cover, bool) or not isinstance(cover, Real) or not float(cover) > 0):
        raise DataError(f"{option('cover')} is a positive number of periods, such as 24, not {cover!r}.")


def are_counts(values: np.ndarray) -> np.ndarray:
    """Tell which values can be numbers of units."""
    return (values >= 0) & (values == np.floor(values)) & (values < 1e12)


@dataclass(frozen=True, eq=False, repr=False)
class WarrantyData:
    """The units shipped in each period, and how many came back in each. Make one with `read_warranty`.

    Attributes
    ----------
    shipped
        The units in each lot, one lot for each period from ``first``. Those after ``last`` are planned.
    returns
        ``returns[i, k]`` came back from lot ``i``, ``k`` periods after the one in which it shipped. It is NaN
        where nothing is on record.
    first, last, calendar
        The period of the first lot and the last on record, and the calendar that numbers them.
    ships
        When in its period a lot enters service: ``"start"``, ``"middle"`` or ``"end"``.
    cover
        The age, in periods, at which the warranty ends. None is no limit.
    doubts
        What `read_warranty` could not be sure of.
    """

    kind = "warranty"

    shipped: np.ndarray
    returns: np.ndarray
    first: int
    last: int
    calendar: Calendar
    ships: str = "end"
    cover: float | None = None
    doubts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_cover(self.cover)
        if self.ships not in HEAD_START:
            raise DataError(f"{option('ships')} is 'start', 'middle' or 'end', not {self.ships!r}.")
        shipped, returns = np.array(self.shipped, dtype=float), np.array(self.returns, dtype=float)
        unsound = ~are_counts(shipped) | ~are_counts(np.nan_to_num(returns, posinf=-1)).all(axis=1)
        for wrong, fault in (
            (unsound, "has a number of units that is not whole, or is negative"),
            (np.nansum(returns, axis=1) > shipped, "has more returns than units shipped"),
        ):
            if wrong.any():
                raise DataError(f"The lot of {self.labels[wrong.argmax()]} {fault}. Correct it.")
        if self.ships == "end" and np.nansum(returns[:, 0]):
            raise DataError(
                f"Some units came back in the {self.calendar.kind} in which they shipped, so they cannot "
                f"have shipped at its end. Set {option('ships', 'middle')} or {option('ships', 'start')}."
            )
        steps = np.arange(returns.shape[1])
        is_future = self.lots[:, None] + steps > self.last
        returns[is_future | (self.ages(steps) == self.ages(steps - 1)) | (shipped == 0)[:, None]] = np.nan
        if np.isnan(returns).all():
            raise DataError(
                "No lot has been in service for any time on record. Add a later period of returns."
            )
        for name, array in (("shipped", shipped.astype(np.int64)), ("returns", returns)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def from_lists(
        cls, shipped: ArrayLike, returns: Sequence[ArrayLike], cover: float | None = None
    ) -> WarrantyData:
        """Build a chart from lots that shipped in successive months.

        Parameters
        ----------
        shipped
            The units in each lot, oldest first.
        returns
            For each lot, its returns in its first month of age, its second, and so on up to now.
        cover
            The age in months at which the warranty ends.
        """
        sizes, rows = as_numbers(shipped, "shipped"), [as_numbers(row, "returns") for row in returns]
        if not 0 < len(sizes) == len(rows) <= MOST_PERIODS or max(map(len, rows)) > MOST_PERIODS:
            raise DataError(f"Give a list of returns for each lot, and from 1 to {MOST_PERIODS} of either.")
        table = np.full((len(rows), max(map(len, rows)) + 1), np.nan)
        for lot, row in enumerate(rows):
            if np.isnan(row).any():
                raise DataError(f"Lot {lot + 1} has a missing number of returns. Write 0 for none.")
            table[lot, 1 : len(row) + 1] = row
        last = max((lot + len(row) for lot, row in enumerate(rows, 1) if len(row)), default=0)
        return cls(sizes, table, 1, last, Calendar("month", is_dated=False), cover=cover)

    @property
    def lots(self) -> np.ndarray:
        """The period in which each lot ships."""
        return self.first + np.arange(len(self.shipped))

    @property
    def labels(self) -> list[str]:
        """The same periods as text."""
        return [self.calendar.label(lot) for lot in self.lots]

    @property
    def n_shipped(self) -> int:
        """The units shipped so far."""
        return int(self.shipped[self.lots <= self.last].sum())

    @property
    def n_returns(self) -> int:
        """The returns on record."""
        return int(np.nansum(self.returns))

    def ages(self, steps: ArrayLike, cover: float | None = None) -> np.ndarray:
        """Return a lot's age at the end of some periods after its own, up to the end of cover."""
        return np.clip(np.asarray(steps) + HEAD_START[self.ships], 0.0, cover or self.cover or np.inf)

    @property
    def at_risk(self) -> np.ndarray:
        """The units that had not come back before each cell of ``returns``, or 0 if it is not on record."""
        counted = np.nan_to_num(self.returns)
        return (self.shipped[:, None] - counted.cumsum(axis=1) + counted) * ~np.isnan(self.returns)

    @property
    def watched(self) -> np.ndarray:
        """Each lot's age at the end of its record."""
        return (~np.isnan(self.returns) * self.ages(np.arange(self.returns.shape[1]))).max(axis=1)

    def by_period(self, cells: np.ndarray) -> np.ndarray:
        """Add up values shaped like ``returns`` by calendar period, from ``first`` to ``last``."""
        lot, step = np.nonzero(~np.isnan(self.returns))
        return np.bincount(lot + step, cells[lot, step], self.last - self.first + 1)

    def life_data(self) -> LifeData:
        """Return the chart as life data. A return is an interval of age, and the rest are survivors."""
        on_record, (lot, step) = ~np.isnan(self.returns), np.nonzero(self.returns > 0)
        entry, left = self.ages(on_record.argmax(axis=1) - 1), self.shipped - np.nansum(self.returns, axis=1)
        running = np.flatnonzero(on_record.any(axis=1) & (left > 0))
        rows = np.r_[lot, running]
        return LifeData(
            np.r_[self.ages(step - 1), self.watched[running]],
            np.r_[self.ages(step), np.full(len(running), np.inf)],
            np.r_[self.returns[lot, step], left[running]],
            entry[rows],
            {"lot": np.array(self.labels, dtype=object)[rows]},
            f"{self.calendar.kind}s",
            doubts=self.doubts,
        )

    def earlier(self, periods: int) -> WarrantyData:
        """Return the chart as it stood some periods ago, with the later shipments as planned ones."""
        return replace(self, last=self.last - periods)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each lot: its period, the units shipped, and its returns in each later period."""
        lot, step = np.nonzero(~np.isnan(self.returns))
        start = (lot + step).min()
        cells = np.full((len(self.shipped), self.last - self.first + 1 - start), np.nan)
        cells[lot, lot + step - start] = self.returns[lot, step]
        names = [self.calendar.label(period) for period in range(self.first + start, self.last + 1)]
        lots = pd.DataFrame({"shipped in": self.labels, "shipped": self.shipped})
        return pd.concat([lots, pd.DataFrame(cells, columns=names).astype("Int64")], axis=1)

    def describe(self) -> str:
        """Count the units in words."""
        label, sold = self.calendar.label, self.lots[(self.shipped > 0) & (self.lots <= self.last)]
        text = (
            f"{self.n_shipped:,} units shipped from {label(sold[0])} to {label(sold[-1])}, with "
            f"{self.n_returns:,} return{'' if self.n_returns == 1 else 's'} up to {label(self.last)}"
        )
        return text + (f"; cover of {self.calendar.span(self.cover)}" if self.cover else "")

    def _summary(self) -> str:
        return self.describe() + "".join(f"; DOUBT: {doubt}" for doubt in self.doubts)

    def __repr__(self) -> str:
        return f"<WarrantyData: {self._summary()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().astype(object).to_html(max_rows=12, max_cols=12, index=False, border=0)
        blanked = table.replace("&lt;NA&gt;", "")
        return f"<div><p><b>WarrantyData</b>: {escape(self._summary())}</p>{blanked}</div>"
