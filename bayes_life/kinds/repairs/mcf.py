"""Nelson's mean cumulative function, which assumes no model of the repairs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import distinct_rows
from bayes_life.data.risk_sets import range_sums
from bayes_life.kinds.repairs.data import RepairData, check_log
from bayes_life.kinds.repairs.trend import Trend, laplace_trend
from bayes_life.posterior import display
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.estimate import LEVEL, check_level

#: With fewer systems, their spread says too little for its intervals to hold.
_FEW_SYSTEMS = 10
_MOST_SHARES = 20_000_000
_MOST_SHOWN = 12


class Steps:
    """A step function of age, with its standard error and a pointwise confidence interval.

    Attributes
    ----------
    time, value, se, lower, upper
        The ages at which it steps, and from each of them on, its value, error and interval.
    last_time
        The age beyond which it is not known.
    messages
        Cautions.
    """

    name = "difference"

    def __init__(
        self,
        time: np.ndarray,
        value: np.ndarray,
        se: np.ndarray,
        level: float,
        last_time: float,
        unit: str | None,
        messages: Sequence[str],
    ) -> None:
        self.time, self.value, self.se, self.level = time, value, se, level
        self.last_time, self.unit, self.messages = last_time, unit, list(dict.fromkeys(messages))
        self.lower, self.upper = self._ends(ndtri((1 + level) / 2) * se)

    def _ends(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.value - half, self.value + half

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each step: time, the value, se, lower and upper."""
        columns = {self.name: self.value, "se": self.se, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({"time": self.time, **columns})

    def at(self, time: ArrayLike) -> pd.DataFrame:
        """Return the columns of `to_frame` at some ages. They are NaN beyond the data."""
        ages = as_ages(time).ravel()
        steps = self.to_frame()
        values = np.vstack([np.zeros(steps.shape[1]), steps])[np.searchsorted(self.time, ages, side="right")]
        values[ages > self.last_time] = np.nan
        return pd.DataFrame(values, columns=steps.columns).assign(time=ages)

    @property
    def _heading(self) -> str:
        return f"The first mean cumulative function minus the second, with {100 * self.level:g}% intervals."

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        table, messages = self.to_frame(), list(self.messages)
        if len(table) > _MOST_SHOWN:
            messages.append(f"{_MOST_SHOWN} of {len(table):,} steps are shown. to_frame() has them all.")
            table = table.iloc[np.linspace(0, len(table) - 1, _MOST_SHOWN).round().astype(int)]
        if table.empty:
            table = self.at(self.last_time).assign(se=np.nan, lower=np.nan, upper=np.nan)
        table = table.assign(time=[f"{age:,.7g}" for age in table["time"]]).rename(columns={"se": "error"})
        return self._heading, table.set_axis([""] * len(table)), messages

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())


class MeanCumulative(Steps):
    """The mean number or cost of repairs that a system has had by each age. Make one with `mcf`.

    It has the attributes of `Steps`, with intervals that are symmetric on the log scale.

    Attributes
    ----------
    data, is_cost
        The log, and whether its costs are summed.
    at_risk
        The number of systems observed at each step.
    trend
        The Laplace test of whether repairs come faster or more slowly with age.
    """

    name = "mcf"

    def __init__(self, data: RepairData, cost: bool, level: float) -> None:
        self.data, self.is_cost = data, cost
        time, owner, step, amount = _amounts(data, cost)
        # A system that is observed from new is at risk at age 0 too.
        windows = data.windows
        first = np.where(windows.start > 0, np.searchsorted(time, windows.start, side="right"), 0)
        stop = np.searchsorted(time, windows.end, side="right")
        self.at_risk = range_sums(first, stop, np.ones(len(first)), len(time)).astype(np.int64)
        rise = np.bincount(step, amount, len(time)) / self.at_risk
        if data.n_systems > 1:
            window = windows.find(owner, time[step])
            variance = _robust_variance(windows.owner, window, step, amount, first, stop, self.at_risk, rise)
        else:
            counted = data.count > 0
            each = (data.cost if cost else data.count)[counted] ** 2 / data.count[counted]
            variance = np.cumsum(np.bincount(np.searchsorted(time, data.time[counted]), each, len(time)))
        self.trend: Trend = laplace_trend(data)
        messages = [*data.doubts, *_cautions(data, time, self.at_risk)]
        super().__init__(time, np.cumsum(rise), np.sqrt(variance), level, data.last_time, data.unit, messages)

    def _ends(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        factor = np.exp(np.divide(half, self.value, out=np.zeros(len(half)), where=self.value > 0))
        return self.value / factor, self.value * factor

    def difference(self, other: MeanCumulative) -> Steps:
        """Return this function minus that of a separate fleet, over the ages that both reached."""
        if not isinstance(other, MeanCumulative):
            raise TypeError(f"Expected the result of bl.mcf, not {type(other).__name__}.")
        if self.is_cost != other.is_cost or (self.unit and other.unit and self.unit != other.unit):
            raise ValueError("Both must be of counts or both of costs, with ages in the same unit.")
        last_time = min(self.last_time, other.last_time)
        time = np.union1d(self.time, other.time)
        ours, theirs = (each.at(time[time <= last_time]).to_numpy().T for each in (self, other))
        value, se = ours[1] - theirs[1], np.hypot(ours[2], theirs[2])
        messages = [*self.messages, *other.messages]
        return Steps(ours[0], value, se, self.level, last_time, self.unit or other.unit, messages)

    @property
    def _heading(self) -> str:
        what = "cost of repairs" if self.is_cost else "number of repairs"
        unit = f"; ages in {self.unit}" if self.unit else ""
        return (
            f"Mean cumulative {what} for a system, with {100 * self.level:g}% intervals, from "
            f"{self.data.describe()}{unit}.\n{self.trend!r}"
        )


def _amounts(data: RepairData, cost: bool) -> tuple[np.ndarray, ...]:
    """Return the steps' ages, and the system, step and amount of each addition, in that order."""
    amount = np.where(data.count > 0, data.cost if cost else data.count, 0.0)
    if np.isnan(amount).any():
        row = np.isnan(amount).argmax()
        raise DataError(
            f"The repair of {data.systems[data.owner[row]]!r} at age {data.time[row]:g} has no cost. Give "
            "every repair one, in the column that cost= names."
        )
    is_period = data.since < data.time
    edges = (
        np.r_[data.since[is_period], data.windows.start, data.windows.end]
        if data.has_periods
        else np.empty(0)
    )
    time = np.union1d(data.time, edges[edges > data.start.min()])
    time = time[time <= data.time.max(initial=0)]
    # Where systems' periods differ, a period's repairs are shared evenly over the steps within it.
    last: np.ndarray = np.searchsorted(time, data.time)
    spans = np.where(is_period, last + 1 - np.searchsorted(time, data.since, side="right"), 1)
    if spans.sum() > _MOST_SHARES:
        raise DataError(
            f"The systems' periods overlap in over {_MOST_SHARES:,} pieces. Round their ends to common ages."
        )
    rows = np.repeat(np.arange(len(last)), spans)
    step = last[rows] - (np.cumsum(spans)[rows] - 1 - np.arange(len(rows)))
    widths, lengths = np.diff(time, prepend=data.start.min())[step], (data.time - data.since)[rows]
    shares = np.divide(widths, lengths, out=np.ones(len(rows)), where=lengths > 0)
    if not len(rows):
        return time, rows, step, shares
    used, step = np.unique(step, return_inverse=True)
    first, place = distinct_rows([data.owner[rows], step])
    return time[used], data.owner[rows][first], step[first], np.bincount(place, amount[rows] * shares)


def _robust_variance(
    system: np.ndarray,
    window: np.ndarray,
    step: np.ndarray,
    amount: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    at_risk: np.ndarray,
    rise: np.ndarray,
) -> np.ndarray:
    """Return the sum over systems of each one's squared excess over the mean (Lawless and Nadeau 1995).

    It is built up step by step, so that no table of systems by steps is needed. ``system``, ``first`` and
    ``stop`` describe each window of observation, which takes over the excess of its system's earlier ones.
    """
    size, own = len(at_risk), amount / at_risk[step]
    expected = np.r_[0.0, np.cumsum(rise / at_risk)]
    gained = np.bincount(window, own, len(first)) - (expected[stop] - expected[first])
    carried = pd.Series(gained).groupby(system).cumsum().to_numpy() - gained
    earlier = pd.Series(own).groupby(window).cumsum().to_numpy() - own
    before = carried[window] + earlier - (expected[step] - expected[first[window]])
    # The excesses sum to zero, so those of the systems that have left give those of the rest.
    left = np.cumsum(np.bincount(np.r_[stop, first], np.r_[carried + gained, -carried], size + 1))[:size]
    gains = np.bincount(step, own * (own + 2 * before), size) + (2 * left - rise) * rise / at_risk
    return np.maximum(np.cumsum(gains), 0.0)


def _cautions(data: RepairData, time: np.ndarray, at_risk: np.ndarray) -> list[str]:
    found = []
    if not data.n_repairs:
        found.append("There were no repairs, so there is no interval. bl.fit_repairs bounds their rate.")
    elif data.n_systems == 1:
        found.append("With one system, the intervals assume that repairs come independently (Poisson).")
    elif (few := at_risk < _FEW_SYSTEMS).any():
        is_tail = not few[0] and few[few.argmax() :].all()
        where = "" if few.all() else " at some ages"
        where = f" from age {time[few.argmax()]:,.7g} on" if is_tail else where
        found.append(
            f"Fewer than {_FEW_SYSTEMS} systems were observed{where}. The intervals rest on the spread "
            "between systems, and with so few they are too narrow. Prefer those of a fitted model."
        )
    start, order = np.sort(data.windows.start), np.argsort(data.windows.start)
    reached = np.r_[0.0, np.maximum.accumulate(data.windows.end[order])[:-1]]
    for place in np.flatnonzero(start > reached)[:1]:
        found.append(
            f"No system was observed from age {reached[place]:,.7g} to {start[place]:,.7g}, so "
            "the function leaves out the repairs of those ages."
        )
    return found


def mcf(data: RepairData, *, cost: bool = False, level: float = LEVEL) -> MeanCumulative:
    """Estimate the mean cumulative function (Nelson 1995), with Lawless and Nadeau's intervals.

    Parameters
    ----------
    data
        The log.
    cost
        Sum the repairs' costs, in place of their number.
    level
        The confidence level.
    """
    check_log(data)
    check_level(level)
    if not isinstance(cost, bool | np.bool_):
        raise ValueError(f"cost is True or False, not {cost!r}. Name the column of costs in read_repairs.")
    return MeanCumulative(data, bool(cost), level)
