"""The age at which to replace a unit before it fails."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import (
    Decision,
    check_life,
    in_full,
    percent,
    positive,
    time_text,
    with_interval,
)
from bayes_life.decisions.renewal import STEPS, Renewal
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array
from bayes_life.messages import Severity, as_messages
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, number
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.pairing import paired

#: A plan that saves a smaller share of the cost is not worth having.
_LEAST_SAVING = 1e-3
_SEARCH_DRAWS, _GRID, _FINE_GRID = 500, 40, 9
_HORIZON_DRAWS = 1000
#: Over more lives than this the grid of ages is too coarse, and the long run has been reached.
_MOST_LIVES = 20
_SHOWN = np.array([0.5, 0.75, 1.0, 1.5, 2.0])


def _cost_rates(life: Lifetime, ages: Array, planned: float, failure: float) -> Array:
    """Return the cost of a cycle over its length (Barlow and Hunter 1960), with shape (ages, draws)."""
    return (planned + (failure - planned) * life.cdf(ages[:, None])) / life.restricted_mean(ages[:, None])


def _candidates(life: Lifetime, earliest: float) -> Array:
    """Return ages spread evenly in log age and in the fraction failed, so that no dip in cost is missed."""
    levels = np.log(-np.log1p(-np.array([1e-4, 0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.9999])))
    marks = life.landmarks(levels)
    first = np.log(earliest)
    last = np.clip(np.quantile(marks[:, -1], 0.95), first + 1, first + 60)
    by_fraction = np.clip(np.quantile(marks, np.linspace(0.01, 0.99, _GRID)), first, last)
    return np.exp(np.unique(np.round(np.concatenate([np.linspace(first, last, _GRID), by_fraction]), 4)))


def _spaced(life: Lifetime, most: int) -> Lifetime:
    size = min(most, life.shape[0])
    return life.take(np.arange(size) * life.shape[0] // size)


def _best_age(life: Lifetime, planned: float, failure: float, unplanned: float) -> float:
    """Return the finite age of least expected cost rate: roughly from some draws, then closely from all."""
    some = _spaced(life, _SEARCH_DRAWS)
    # Before this age, the planned replacements alone cost more than running to failure.
    ages = _candidates(some, planned / unplanned)
    best = int(_cost_rates(some, ages, planned, failure).mean(axis=1).argmin())
    low, high = ages[max(best - 3, 0)], ages[min(best + 3, len(ages) - 1)]
    for _ in range(12):
        x = np.linspace(np.log(low), np.log(high), _FINE_GRID)
        costs = _cost_rates(life, np.exp(x), planned, failure).mean(axis=1)
        best, step = int(costs.argmin()), x[1] - x[0]
        if best in (0, _FINE_GRID - 1):
            if costs[best] > unplanned * (1 - _LEAST_SAVING / 10):
                break
            low, high = np.exp(x[best] + step * np.array([-1, 7] if best else [-7, 1]))
            continue
        before, least, after = costs[best - 1 : best + 2]
        if max(before, after) < least * (1 + 5e-4):
            return float(np.exp(x[best] + step * (before - after) / (2 * (before - 2 * least + after))))
        low, high = np.exp(x[[best - 1, best + 1]])
    return float(np.exp(x[best]))


#: The best age or infinity; the ages to show; the cost rates under the best, at those ages, and unplanned.
_Options: TypeAlias = tuple[float, Array, Array]


def _pays(rate: Array, unplanned: Array) -> bool:
    return bool(rate.mean() < (1 - _LEAST_SAVING) * unplanned.mean())


def _in_the_long_run(life: Lifetime, planned: float, failure: float, unplanned: Array) -> _Options:
    age, rate = np.inf, unplanned
    if planned < failure and unplanned.any():
        best = _best_age(life, planned, failure, unplanned.mean())
        if _pays(at_best := _cost_rates(life, np.array([best]), planned, failure)[0], unplanned):
            age, rate = best, at_best
    ages = _SHOWN * (age if age < np.inf else np.exp(np.median(life.landmarks(np.log([np.log(2)])))))
    return age, ages, np.vstack([rate, _cost_rates(life, ages, planned, failure), unplanned])


def _up_to(horizon: float, life: Lifetime, planned: float, failure: float) -> _Options:
    if np.median(life.cdf(horizon / _MOST_LIVES)) > 0.5:
        raise ValueError(
            f"The horizon is over {_MOST_LIVES} times the median life. Leave it out, for the long-run cost."
        )
    renewal = Renewal(_spaced(life, _HORIZON_DRAWS), horizon)

    def rate(step: int, draws: slice = slice(None)) -> Array:
        return renewal.cost(step, planned, failure, draws) / horizon

    # The cost drops wherever the horizon holds one planned replacement fewer, so those ages are tried too.
    tried = np.unique(np.ceil([*np.geomspace(1, STEPS, _GRID), *STEPS / np.arange(2, 13)]).astype(int))
    best = int(min(tried[tried < STEPS], key=lambda step: rate(step, slice(None, None, 5)).mean()))
    at_best, unplanned = rate(best), rate(STEPS)
    age, chosen = (renewal.ages[best], at_best) if _pays(at_best, unplanned) else (np.inf, unplanned)
    shown = np.ceil(_SHOWN * (best if age < np.inf else STEPS / 3)).astype(int)
    shown = np.unique(shown[shown < STEPS])
    return float(age), renewal.ages[shown], np.vstack([chosen, *map(rate, shown), unplanned])


class Replacement(Decision):
    """The replacement age with the least expected cost for each unit of time.

    Attributes
    ----------
    age
        Replace a unit at this age, or at failure if that comes first. Infinite for `run_to_failure`.
    run_to_failure
        Whether no planned replacement is expected to pay.
    cost_rate, run_to_failure_cost_rate, saving
        The cost for each unit of time under the decision and with no plan, and their difference.
    horizon, cost
        The time over which costs are counted, and their expected total. None for the long run.
    probability_of_saving
        The probability that the decision costs less than running to failure.
    """

    def __init__(
        self, life: LifeDraws, planned: float, failure: float, horizon: float | None, level: float
    ) -> None:
        batch = paired([life])[0]
        with np.errstate(divide="ignore"):
            unplanned = failure / batch.mean()
        if not np.isfinite(unplanned).all():
            raise ValueError(
                "The mean life is zero in some draws, so no cost can be found. Give firmer priors."
            )
        notes: list[str] = [*life.notes, *life.prior_cautions]
        if horizon is None and np.median(unplanned) == 0 and life.last_time < np.inf:
            horizon = life.last_time
            notes.append(
                "The mean life is infinite, so there is no long-run cost. The horizon is the last age in the "
                "data: for your own service life, give horizon=."
            )
        self.horizon = horizon
        if horizon is None:
            age, ages, rates = _in_the_long_run(batch, planned, failure, unplanned)
            notes += _cautions(life, age, unplanned)
        else:
            age, ages, rates = _up_to(horizon, batch, planned, failure)
            notes += [life.extrapolated("The cost")] if horizon > life.last_time else []
        rate, unplanned, ages = rates[0], rates[-1], np.append(ages, np.inf)
        self.age, self.run_to_failure = age, age == np.inf
        per = life.unit and f"per {life.unit}"
        said = as_messages(notes, "assumption", Severity.NOTE)
        self.cost_rate, self.run_to_failure_cost_rate, self.saving = (
            Estimate(draws, level, name, per, notes=said)
            for draws, name in (
                (rate, "Cost rate"),
                (unplanned, "Cost rate of running to failure"),
                (unplanned - rate, "Saving"),
            )
        )
        self.cost = None if horizon is None else Estimate(rate * horizon, level, "Cost", notes=said)
        self.probability_of_saving = float(self.saving.probability_above(0))
        curve = Estimate(rates[1:].T, level)
        table = pd.DataFrame(
            {
                "age": [float(f"{each:.4g}") for each in ages],
                "expected_cost_rate": rates[1:].mean(axis=1),
                "lower": curve.lower,
                "upper": curve.upper,
                "probability_of_saving": (rates[1:] < unplanned * (1 - 1e-6)).mean(axis=1),
            }
        )
        title = f"Replacement that costs {in_full(planned)} if planned and {in_full(failure)} after failure"
        self.column_units = {"age": life.unit} | dict.fromkeys(
            ("expected_cost_rate", "lower", "upper"), self.cost_rate.unit
        )
        super().__init__(title, self._conclusion(life.unit), table, notes, len(rate))

    def _conclusion(self, unit: str | None) -> str:
        cost = f"The cost rate is {with_interval(self.cost_rate)}"
        if self.horizon and self.cost:
            cost = f"Over {time_text(self.horizon, unit, False)} from new it costs {with_interval(self.cost)}"
        if self.run_to_failure:
            return f"Run to failure: no replacement age is expected to lower the cost. {cost}."
        share = self.saving.draws.mean() / self.run_to_failure_cost_rate.draws.mean()
        return (
            f"Replace at age {time_text(self.age, unit)}, expected to cost {number(100 * share, 2)}% "
            "less than running to failure; the chance that it saves anything is "
            f"{percent(self.probability_of_saving)}. {cost}, and the saving {with_interval(self.saving)}."
        )


def _cautions(life: LifeDraws, age: float, unplanned: Array) -> list[str]:
    found: list[str] = []
    if life.last_time < age < np.inf:
        found.append(life.extrapolated("The replacement age"))
    if life.is_tail_unseen():
        found.append(life.extrapolated("The cost of running to failure"))
    if endless := (unplanned == 0).mean():
        found.append(
            f"The mean life is infinite in {number(100 * endless)}% of the draws. In those, running to "
            "failure ends with a unit that lasts, and costs nothing in the long run. For the cost over a "
            "set time, give horizon=."
        )
    return found


def replacement(
    life: LifeDraws,
    *,
    cost_planned: float,
    cost_failure: float,
    horizon: float | None = None,
    level: float = LEVEL,
) -> Replacement:
    """Find the one replacement age that minimises the posterior expected cost for each unit of time.

    The arguments are those of `Life.replacement`.
    """
    check_life(life)
    check_level(level)
    planned, failure = positive(cost_planned, "cost_planned"), positive(cost_failure, "cost_failure")
    horizon = None if horizon is None else positive(horizon, "horizon")
    return Replacement(life, planned, failure, horizon, level)
