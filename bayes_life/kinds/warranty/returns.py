"""Warranty returns to come, by calendar period, and how well such a forecast would have done."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import as_numbers
from bayes_life.decisions.decision import Decision, Prediction, in_full, positive
from bayes_life.inference.draws import check_whole
from bayes_life.kinds.warranty.data import WarrantyData, are_counts, check_cover
from bayes_life.messages import Message, Severity, as_doubts
from bayes_life.model.replicates import chance
from bayes_life.posterior.estimate import check_level, number
from bayes_life.posterior.life import LifeDraws

MOST_AHEAD = 260
#: The work aimed at, in binomial draws; and the limits on the futures that share it.
_BINOMIALS, _LEAST_FUTURES, _FUTURES_OF_A_DRAW = 4_000_000, 2000, 4
#: A forecast is called an extrapolation if this share of its returns is at ages that no unit has reached.
_UNSEEN_SHARE = 0.2


class Hazards(NamedTuple):
    """A life, and what gives the hazard of some lots as a multiple of its own, with shape (draws, lots)."""

    life: LifeDraws
    relative: Callable[[np.ndarray], np.ndarray] | None = None

    def chances(self, lots: np.ndarray, ages: np.ndarray) -> Callable[[int], np.ndarray]:
        """Return what gives each draw's chance of a return, between a column of ``ages`` and the next.

        ``ages`` has a row for each of the ``lots``.
        """
        grid, place = np.unique(ages, return_inverse=True)
        gained, place = self.life.cumulative_hazard(grid).draws, place.reshape(ages.shape)
        distinct, own = np.unique(lots, return_inverse=True)
        factor = self.relative(distinct)[:, own] if self.relative else 1.0

        @np.errstate(invalid="ignore")
        def within(column: int) -> np.ndarray:
            start, end = place[:, column], place[:, column + 1]
            return chance(factor * gained[:, start], factor * gained[:, end]) * (end > start)

        return within


class _Futures(NamedTuple):
    """Each future's returns by period and its late claims, and the share that are older than the data."""

    returns: np.ndarray
    late: np.ndarray
    unseen: float


def _simulate(
    hazards: Hazards, chart: WarrantyData, shipped: np.ndarray, periods: int, cover: np.ndarray, seed: int
) -> _Futures:
    check_whole("seed", seed, 0)
    lot, known, working = chart.survivors()
    later = np.arange(len(chart.shipped), len(shipped))
    planned = np.flatnonzero(shipped[: len(chart.shipped)] > chart.shipped)
    new = np.r_[planned, later]
    lot, known, working = np.r_[lot, new], np.r_[known, 0.0 * new], np.r_[working, shipped[new]]
    steps = chart.last - chart.first + np.arange(periods + 1) - lot[:, None]
    # Up to the end of a lot's record, a return that is not on it is a late claim. From there to now, units
    # fail unseen and are not counted.
    ages = np.c_[known, np.r_[chart.watched, 0.0 * later][lot], chart.ages(steps, np.inf)]
    ages = np.minimum(ages, cover[lot, None])
    live = (working > 0) & ((ages[:, -1] > ages[:, 2]) | (ages[:, 1] > ages[:, 0]))
    if not live.any():
        return _Futures(np.zeros((_LEAST_FUTURES, periods)), np.zeros(_LEAST_FUTURES), 0.0)
    ages, rng = ages[live], np.random.default_rng(seed)
    chances = hazards.chances(lot[live], ages)
    size = int(max(min(_BINOMIALS // ages.size, _FUTURES_OF_A_DRAW * hazards.life.n_draws), _LEAST_FUTURES))
    draws = np.arange(size) * hazards.life.n_draws // size
    left = np.tile(working[live].astype(np.int64), (size, 1))
    returns, unseen = np.zeros((size, periods + 2)), 0.0
    for step in np.flatnonzero(np.diff(ages).any(axis=0)).tolist():
        failed = rng.binomial(left, chances(step)[draws])
        left -= failed
        returns[:, step] = failed.sum(axis=1)
        if step > 1:
            unseen += failed[:, ages[:, step + 1] > chart.watched.max()].sum()
    return _Futures(returns[:, 2:], returns[:, 0], unseen / max(returns[:, 2:].sum(), 1))


def _rounded_up(amount: float) -> float:
    """Round up to the three digits that a simulation supports."""
    step = 10 ** (np.floor(np.log10(amount or 1)) - 2)
    return float(f"{np.ceil(amount / step - 1e-9) * step:.3g}")


def _range(found: Prediction) -> str:
    return f"{found.interval_name} {number(found.lower)} to {number(found.upper)}"


class PredictedReturns(Decision):
    """Returns that are predicted for the periods after a chart's last.

    Attributes
    ----------
    chart, periods
        The data that the prediction starts from, and the labels of the periods.
    returns, cumulative, total
        The returns in each period, up to the end of each, and in all. Each has a ``mean``.
    """

    def _predict(
        self, life: LifeDraws, chart: WarrantyData, returns: np.ndarray, level: float
    ) -> pd.DataFrame:
        self.life, self.chart = life, chart
        self.periods = [chart.calendar.label(chart.last + 1 + ahead) for ahead in range(returns.shape[1])]
        at = {"period": np.array(self.periods)}
        self.returns: Prediction[np.ndarray] = Prediction(returns, level, "Returns in the period", None, at)
        self.cumulative: Prediction[np.ndarray] = Prediction(
            returns.cumsum(axis=1), level, "Returns so far", None, at
        )
        self.total: Prediction[float] = Prediction(returns.sum(axis=1), level, "Returns")
        return pd.DataFrame({**at, **_columns("", self.returns)})

    @property
    def _when(self) -> str:
        first, last = self.periods[0], self.periods[-1]
        return f"from {first} to {last}" if len(self.periods) > 1 else f"in {first}"


def _columns(prefix: str, found: Prediction, kind: type = np.int64) -> dict[str, np.ndarray]:
    ends = {f"{prefix}{end}": getattr(found, end).astype(kind) for end in ("lower", "upper")}
    return {f"{prefix}expected": found.mean, **ends}


class ReturnsForecast(PredictedReturns):
    """The warranty returns to come, and their cost.

    Attributes
    ----------
    late
        The claims for past periods that are not yet in. None if all were said to be.
    cost, reserve
        The cost of the returns and the late claims, and the sum that covers it with probability ``level``.
        None with no cost.
    cautions
        Those of the notes that are reasons for care, and not just assumptions.
    """

    def __init__(
        self,
        life: LifeDraws,
        chart: WarrantyData,
        returns: np.ndarray,
        late: np.ndarray,
        cost: float | None,
        level: float,
        assumptions: list[Message],
        cautions: list[Message],
    ) -> None:
        table = self._predict(life, chart, returns, level).assign(**_columns("total_", self.cumulative))
        conclusion = f"Expect {number(self.total.mean)} returns {self._when} ({_range(self.total)})."
        self.late: Prediction[float] | None = (
            Prediction(late, level, "Late claims") if chart.reported else None
        )
        if self.late:
            conclusion += f" Another {number(self.late.mean)} are late claims ({_range(self.late)})."
        self.cost: Prediction | None = None
        self.reserve: float | None = None
        if cost is not None:
            self.cost = replace(self.total, draws=(self.total.draws + late) * cost, name="Warranty cost")
            self.reserve = _rounded_up(self.cost.upper_bound())
            table = table.assign(**_columns("cost_", replace(self.returns, draws=returns * cost), float))
            conclusion += (
                f" At {in_full(cost)} each they should cost {number(self.cost.mean)}, and a reserve of "
                f"{in_full(self.reserve)} is enough with {100 * level:g}% probability."
            )
        self.assumptions, self.cautions = tuple(assumptions), tuple(cautions)
        super().__init__("Forecast of returns", conclusion, table, [*cautions, *assumptions])


def shipments(chart: WarrantyData, periods: int, future: ArrayLike | None) -> np.ndarray:
    """Return every lot's size up to the end of a forecast, refusing a horizon or a plan that cannot be."""
    check_whole("periods", periods, 1)
    if periods > MOST_AHEAD:
        raise ValueError(f"A forecast covers at most {chart.calendar.span(MOST_AHEAD)}, not {periods:,}.")
    so_far = chart.last - chart.first + 1
    shipped = np.pad(chart.shipped, (0, max(so_far + periods - len(chart.shipped), 0)))
    if future is not None:
        if shipped[so_far:].any():
            raise ValueError(
                "The data already hold shipments to come. Give them there or as future, not both."
            )
        plan = as_numbers(future, "future")
        if not are_counts(plan).all() or not 0 < len(plan) <= periods:
            raise ValueError(
                f"future is the whole number of units to ship in every {chart.calendar.kind}, or a list with "
                f"one for each of at most {periods}."
            )
        shipped[so_far : so_far + (periods if np.ndim(future) == 0 else len(plan))] = plan
    return shipped


def forecast(
    hazards: Hazards,
    chart: WarrantyData,
    periods: int,
    future: ArrayLike | None,
    cost: float | None,
    cover: float | None,
    level: float,
    seed: int,
) -> ReturnsForecast:
    """Predict the returns in each coming period. The arguments are those of `WarrantyFit.forecast`."""
    check_level(level)
    check_cover(cover)
    cost, cover = None if cost is None else positive(cost, "cost"), cover or chart.cover
    shipped, span, life = shipments(chart, periods, future), chart.calendar.span, hazards.life
    found = _simulate(hazards, chart, shipped, periods, np.full(len(shipped), cover or np.inf), seed)
    planned = int(shipped[chart.last - chart.first + 1 :][:periods].sum())
    stated = [
        f"Cover ends at the age of {span(cover)}."
        if cover
        else "Cover has no end, since no length was given.",
        f"{planned:,} more units ship in that time." if planned else "No more units ship.",
        "Each unit comes back at most once" + (", and every return costs the same." if cost else "."),
    ]
    assumptions = [Message("assumption", text, Severity.NOTE) for text in stated]
    cautions = [*as_doubts(chart.doubts), *life.notes, *life.prior_cautions]
    if found.unseen >= _UNSEEN_SHARE:
        text = (
            f"No unit on record is older than {span(chart.watched.max())}, and {found.unseen:.0%} of the "
            "returns forecast are older. A new cause of failure would not show yet: forecast again as the "
            "lots age."
        )
        cautions.append(Message("extrapolation", text))
    return ReturnsForecast(life, chart, found.returns, found.late, cost, level, assumptions, cautions)


class HoldOut(PredictedReturns):
    """The last periods of a chart, as they would have been forecast from the earlier ones.

    Attributes
    ----------
    actual
        The returns that came in each.
    ok
        Whether their total lies within its prediction interval.
    """

    def __init__(self, hazards: Hazards, whole: WarrantyData, periods: int, level: float, seed: int) -> None:
        chart, life = whole.earlier(periods), hazards.life
        # Only the ages that the whole chart records, and the claims that are in, can be compared.
        returns = _simulate(hazards, chart, whole.shipped, periods, whole.watched, seed).returns
        share = whole.share_reported(chart.last + 1 + np.arange(periods))
        returns = np.random.default_rng([seed, 1]).binomial(returns.astype(np.int64), share).astype(float)
        table = self._predict(life, chart, returns, level)
        self.actual = whole.by_period(whole.returns)[-periods:]
        table["actual"], came = self.actual.astype(np.int64), int(self.actual.sum())
        table["inside"] = table["actual"].between(table["lower"], table["upper"])
        self.ok = bool(self.total.lower <= came <= self.total.upper)
        side = "inside" if self.ok else "above" if came > self.total.upper else "below"
        conclusion = (
            f"With the data up to {chart.calendar.label(chart.last)}, the forecast {self._when} was "
            f"{number(self.total.mean)} returns ({_range(self.total)}). There were {came:,}, {side} that "
            "interval."
        )
        super().__init__("Hold-out", conclusion, table, [*life.notes, *life.prior_cautions])


def most_held_out(chart: WarrantyData) -> int:
    """Return how many periods can be held out, leaving at least one to fit."""
    return chart.last - chart.first - int(np.flatnonzero(chart.by_period(chart.at_risk))[0])
