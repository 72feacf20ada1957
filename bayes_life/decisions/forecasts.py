"""Failures to come in a fleet, and the spares and the warranty cost that they call for."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import (
    Decision,
    Prediction,
    counted,
    in_full,
    percent,
    positive,
    time_text,
    with_interval,
)
from bayes_life.decisions.futures import simulate
from bayes_life.decisions.in_service import InService
from bayes_life.distributions.quadrature import Array
from bayes_life.inference.draws import check_whole, chosen_seed
from bayes_life.messages import Message, Severity
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.estimate import LEVEL, check_level, number
from bayes_life.posterior.life import LifeDraws

_MOST_PERIODS = 1000
#: A service level is resolved only if this many futures run short.
_LEAST_SHORTAGES = 10
_SERVICE_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_POLICY = {
    True: "Each failed unit is replaced at once by a new one, which can fail too.",
    False: "Failed units are not replaced.",
}


def _simulated(
    fleet: InService, ends: Array, replace: bool, seed: int | None, name: str
) -> tuple[Array, list[Message]]:
    """Return the failures in each future and period, and the cautions that go with them."""
    seed = chosen_seed(seed)
    check_whole("seed", seed, 0)
    if not isinstance(replace, bool | np.bool_):
        raise ValueError(f"replace is True or False, not {replace!r}.")
    reached = (fleet.age + fleet.usage * ends[-1])[(fleet.usage > 0) & (fleet.count > 0)]
    notes = [
        Message("assumption", _POLICY[bool(replace)], Severity.NOTE),
        *fleet.notes(reached.max(initial=0.0), name),
    ]
    return simulate(fleet, ends, replace, seed), notes


def _span(fleet: InService, time: float) -> str:
    """Write a time from now. With usage it is on the user's calendar, not in the unit of the data."""
    if (fleet.usage == 1).all():
        return time_text(time, fleet.life.unit, False)
    return f"{in_full(time)} period{'s' if time != 1 else ''} of usage"


def _whole(values: ArrayLike) -> np.ndarray:
    return np.asarray(values).astype(np.int64)


def _range(count: Prediction) -> str:
    return f"{count.interval_name} {count.lower:,.0f} to {count.upper:,.0f}"


class Forecast(Decision):
    """The failures to come in a fleet.

    Attributes
    ----------
    failures, cumulative
        The failures in each period, and up to the end of each.
    total
        The failures in all the periods.
    """

    def __init__(
        self, fleet: InService, ends: Array, failures: Array, level: float, notes: list[Message]
    ) -> None:
        at, running = {"until": ends}, failures.cumsum(axis=1)
        self.failures = Prediction(failures, level, "Failures in the period", None, at, tuple(notes))
        self.cumulative = Prediction(running, level, "Failures so far", None, at, tuple(notes))
        self.total = Prediction(running[:, -1], level, "Failures", notes=tuple(notes))
        table = pd.DataFrame(at)
        for prefix, count in (("", self.failures), ("total_", self.cumulative)):
            table[f"{prefix}expected"] = count.mean
            for name in ("median", "lower", "upper"):
                table[prefix + name] = _whole(getattr(count, name))
        conclusion = (
            f"Expect {number(self.total.mean)} failures among {counted(fleet.count.sum(), 'unit')} in "
            f"the next {_span(fleet, ends[-1])} ({_range(self.total)})."
        )
        self.column_units = {"until": fleet.life.unit if (fleet.usage == 1).all() else "periods"}
        super().__init__("Forecast of failures", conclusion, table, notes, fleet.n_draws)


def period_ends(periods: ArrayLike) -> Array:
    """Return the times from now at which periods end, refusing any that cannot be."""
    ends = np.atleast_1d(as_ages(periods, "end of a period"))
    if ends.ndim > 1 or not len(ends) or not np.isfinite(ends).all() or (np.diff(ends, prepend=0) <= 0).any():
        raise ValueError(
            "periods are the times from now at which the periods end. They are positive, finite and rising, "
            "as in [500, 1000, 1500]."
        )
    if len(ends) > _MOST_PERIODS:
        raise ValueError(f"There are {len(ends):,} periods. Give at most {_MOST_PERIODS:,}.")
    return ends


def forecast(
    life: LifeDraws,
    periods: ArrayLike,
    fleet: Any = None,
    *,
    replace: bool = False,
    level: float = LEVEL,
    seed: int | None = 0,
) -> Forecast:
    """Predict the failures in a fleet, allowing for chance and for the parameters' uncertainty.

    The arguments are those of `Life.forecast`.
    """
    check_level(level)
    ends = period_ends(periods)
    units = InService.of(life, fleet)
    failures, notes = _simulated(units, ends, replace, seed, "The forecast")
    return Forecast(units, ends, failures, level, notes)


class Spares(Decision):
    """The stock that covers the failures to come.

    Attributes
    ----------
    stock
        The fewest spares that reach the service level.
    probability
        The probability that they are enough.
    demand
        The number of spares that will be needed.
    """

    def __init__(self, demand: Prediction, service_level: float, whom: str) -> None:
        self.demand, self.stock = demand, int(demand.quantile(service_level))
        self.probability = float((demand.draws <= self.stock).mean())
        around = [max(self.stock - 1, 0), self.stock, self.stock + 1]
        stocks = _whole(np.unique([*around, *map(demand.quantile, _SERVICE_LEVELS)]))
        table = pd.DataFrame(
            {
                "stock": stocks,
                "probability_enough": (demand.draws <= stocks[:, None]).mean(axis=1),
                "expected_shortage": np.maximum(demand.draws - stocks[:, None], 0).mean(axis=1),
            }
        )
        conclusion = (
            f"Stock {counted(self.stock, 'spare')} for {whom}: the chance that this is enough is "
            f"{percent(self.probability)}. The expected demand is {number(demand.mean)} ({_range(demand)})."
        )
        notes = list[str](demand.notes)
        if (1 - service_level) * len(demand.draws) < _LEAST_SHORTAGES:
            notes.append(
                f"{len(demand.draws):,} simulated futures are too few to resolve this service level, so "
                "the stock may be too low. Treat it as a least value."
            )
        super().__init__(f"Spares for a {100 * service_level:g}% service level", conclusion, table, notes)


def spares(
    life: LifeDraws,
    horizon: float,
    service_level: float = 0.95,
    fleet: Any = None,
    *,
    replace: bool = True,
    level: float = LEVEL,
    seed: int | None = 0,
) -> Spares:
    """Find the fewest spares that cover every failure within a horizon, with a given probability.

    The arguments are those of `Life.spares`.
    """
    check_level(level)
    check_level(service_level, "service_level")
    ends, units = np.array([positive(horizon, "horizon")]), InService.of(life, fleet)
    failures, notes = _simulated(units, ends, replace, seed, "The demand")
    demand = Prediction(failures[:, 0], level, "Spares needed", notes=tuple(notes))
    whom = f"{counted(units.count.sum(), 'unit')} over the next {_span(units, horizon)}"
    return Spares(demand, service_level, whom)


class Warranty(Decision):
    """The cost of the warranty claims to come.

    Attributes
    ----------
    claims, cost, cost_per_unit
        The number of claims, their cost, and that cost over the units still covered. Each has a ``mean``.
    reserve
        The sum that covers the cost with probability ``level``.
    """

    def __init__(self, claims: Prediction, cost: float, covered: int, length: str) -> None:
        self.claims = claims
        self.cost = dataclasses.replace(claims, draws=claims.draws * cost, name="Warranty cost")
        each = self.cost.draws / max(covered, 1)
        self.cost_per_unit = dataclasses.replace(claims, draws=each, name="Cost per unit covered")
        self.reserve = self.cost.upper_bound()
        table = pd.DataFrame(
            [(e.name, e.mean, e.median, e.lower, e.upper) for e in (claims, self.cost, self.cost_per_unit)],
            columns=["quantity", "expected", "median", "lower", "upper"],
        )
        conclusion = (
            f"Claims on the {counted(covered, 'unit')} still covered are expected to cost "
            f"{number(self.cost.mean)}, with a median of {with_interval(self.cost)}. A reserve of "
            f"{in_full(self.reserve)} is enough with a probability of at least {100 * claims.level:g}%."
            if covered
            else f"No unit is still covered to age {length}. For new units, give their number as fleet."
        )
        super().__init__(f"Cost of a warranty to age {length}", conclusion, table, claims.notes)


def warranty(
    life: LifeDraws,
    length: float,
    cost: float,
    fleet: Any = None,
    *,
    replace: bool = True,
    level: float = LEVEL,
    seed: int | None = 0,
) -> Warranty:
    """Predict the cost of the claims still to come under a warranty.

    The arguments are those of `Life.warranty`.
    """
    check_level(level)
    length, cost, units = positive(length, "length"), positive(cost, "cost"), InService.of(life, fleet)
    # In a single period of length one, each unit runs through what is left of its cover.
    units = dataclasses.replace(units, usage=np.maximum(length - units.age, 0.0) * (units.usage > 0))
    failures, notes = _simulated(units, np.ones(1), replace, seed, "The cost")
    claims = Prediction(failures[:, 0], level, "Claims", notes=tuple(notes))
    return Warranty(
        claims, cost, int(units.count[units.usage > 0].sum()), time_text(length, life.unit, False)
    )
