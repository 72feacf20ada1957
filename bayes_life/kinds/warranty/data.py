"""Shipments by period, and the returns from each: a Nevada chart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from numbers import Real
from typing import NamedTuple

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


def _as_shares(reported: ArrayLike, kind: str) -> tuple[float, ...]:
    shares = as_numbers(reported, "reported")
    if not (shares > 0).all() or (np.diff(shares, prepend=1) > 0).any():
        raise DataError(
            f"{option('reported')} is the share of the claims that is in for each of the last {kind}s, the "
            f"latest last. Give falling numbers between 0 and 1, such as 0.9 and 0.5."
        )
    return tuple(shares.tolist())


class Cells(NamedTuple):
    """The cells of a chart that are on record, lot by lot. ``step`` counts periods from the lot's own."""

    lot: np.ndarray
    step: np.ndarray
    at_risk: np.ndarray
    returns: np.ndarray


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
    reported
        The share of the claims that is in so far for each of the last few periods, the latest last.
    covariates
        What else is known of each lot, a row for each.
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
    reported: tuple[float, ...] = ()
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)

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
        object.__setattr__(self, "reported", _as_shares(self.reported, self.calendar.kind))
        if len(self.covariates.columns) and len(self.covariates) != len(shipped):
            raise DataError(
                f"The covariates have {len(self.covariates)} rows. Give one for each of the {len(shipped)} "
                f"lots from {self.labels[0]} to {self.labels[-1]}."
            )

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
    def unit(self) -> str:
        """The unit of its ages."""
        return f"{self.calendar.kind}s"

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

    def share_reported(self, periods: ArrayLike) -> np.ndarray:
        """Return the share of each calendar period's claims that is on record."""
        shares = np.array([*self.reported[::-1], 1.0])
        return shares[np.clip(self.last - np.asarray(periods), 0, len(self.reported))]

    @cached_property
    def at_risk(self) -> np.ndarray:
        """The units whose return would be on record in each cell of ``returns``.

        Where only a share of the claims is in, that is as if only that share of the units were watched.
        """
        counted = np.nan_to_num(self.returns)
        share = self.share_reported(self.lots[:, None] + np.arange(counted.shape[1]))
        working = self.shipped[:, None] - (counted / share).cumsum(axis=1) + counted / share
        still_to_return = counted[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.maximum(np.rint(share * working), still_to_return) * ~np.isnan(self.returns)

    @cached_property
    def cells(self) -> Cells:
        """The cells in which any unit was at risk."""
        at = np.nonzero(self.at_risk)
        return Cells(at[0], at[1], self.at_risk[at].astype(np.int64), self.returns[at].astype(np.int64))

    def survivors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the lot, the age when last known to work, and the number of the units with no return."""
        after = self.at_risk - np.nan_to_num(self.returns)
        count = np.maximum(after - np.pad(self.at_risk[:, 1:], ((0, 0), (0, 1))), 0) * (self.at_risk > 0)
        unwatched = np.maximum(self.shipped - np.nansum(self.returns, axis=1) - count.sum(axis=1), 0)
        count = np.c_[unwatched, count].astype(np.int64)
        lot, place = np.nonzero(count)
        return lot, self.ages(place - 1), count[lot, place]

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
        (lot, step), (own, age, count) = np.nonzero(self.returns > 0), self.survivors()
        entry, seen = self.ages((~np.isnan(self.returns)).argmax(axis=1) - 1), age > 0
        rows = np.r_[lot, own[seen]]
        known = pd.DataFrame({**self.covariates, "lot": np.array(self.labels, dtype=object)})
        return LifeData(
            np.r_[self.ages(step - 1), age[seen]],
            np.r_[self.ages(step), np.full(seen.sum(), np.inf)],
            np.r_[self.returns[lot, step], count[seen]],
            entry[rows],
            known.iloc[rows].reset_index(drop=True),
            self.unit,
            doubts=self.doubts,
        )

    def earlier(self, periods: int) -> WarrantyData:
        """Return the chart without its last periods, and with the later shipments as planned ones."""
        return replace(self, last=self.last - periods, reported=self.reported[:-periods])

    def same_observations(self, other: WarrantyData) -> bool:
        """Tell whether two charts have the same cells on record."""
        return all(map(np.array_equal, self.cells, other.cells))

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
        if self.reported:
            text += f" (the last {self.calendar.span(len(self.reported))} not all in)"
        return text + (f"; cover of {self.calendar.span(self.cover)}" if self.cover else "")

    def _summary(self) -> str:
        return self.describe() + "".join(f"; DOUBT: {doubt}" for doubt in self.doubts)

    def __repr__(self) -> str:
        return f"<WarrantyData: {self._summary()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().astype(object).to_html(max_rows=12, max_cols=12, index=False, border=0)
        blanked = table.replace("&lt;NA&gt;", "")
        return f"<div><p><b>WarrantyData</b>: {escape(self._summary())}</p>{blanked}</div>"
