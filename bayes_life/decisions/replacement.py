"""The age at which to replace a unit before it fails."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayes_life.assessment.composites import prior_cautions
from bayes_life.decisions.decision import (
    Decision,
    check_life,
    extrapolation,
    in_full,
    percent,
    positive,
    time_text,
    with_interval,
)
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, number
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.pairing import paired

#: A plan that saves a smaller share of the cost is not worth having.
_LEAST_SAVING = 1e-3
_SEARCH_DRAWS, _GRID, _FINE_GRID = 500, 40, 9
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


def _best_age(life: Lifetime, planned: float, failure: float, unplanned: float) -> float:
    """Return the finite age of least expected cost rate: roughly from some draws, then closely from all."""
    size = min(_SEARCH_DRAWS, life.shape[0])
    some = life.take(np.arange(size) * life.shape[0] // size)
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


class Replacement(Decision):
    """The replacement age with the least expected cost for each unit of time.

    Attributes
    ----------
    age
        Replace a unit at this age, or at failure if that comes first. Infinite for `run_to_failure`.
    run_to_failure
        Whether no planned replacement is expected to pay.
    cost_rate, run_to_failure_cost_rate, saving
        The long-run cost for each unit of time under the decision and with no plan, and their difference.
    probability_of_saving
        The probability that the decision costs less than running to failure.
    """

    def __init__(self, life: LifeDraws, planned: float, failure: float, level: float) -> None:
        batch = paired([life])[0]
        with np.errstate(divide="ignore"):
            unplanned = failure / batch.mean()
        if not np.isfinite(unplanned).all():
            raise ValueError(
                "The mean life is zero in some draws, so no cost can be found. Give firmer priors."
            )
        age, rate = np.inf, unplanned
        if planned < failure and unplanned.any():
            best = _best_age(batch, planned, failure, unplanned.mean())
            at_best = _cost_rates(batch, np.array([best]), planned, failure)[0]
            if at_best.mean() < (1 - _LEAST_SAVING) * unplanned.mean():
                age, rate = best, at_best
        self.age, self.run_to_failure = age, age == np.inf
        notes = [*life.notes, *_cautions(life, age, unplanned)]
        per = life.unit and f"per {life.unit}"
        self.cost_rate, self.run_to_failure_cost_rate, self.saving = (
            Estimate(draws, level, name, per, notes=tuple(notes))
            for draws, name in (
                (rate, "Cost rate"),
                (unplanned, "Cost rate of running to failure"),
                (unplanned - rate, "Saving"),
            )
        )
        self.probability_of_saving = float(self.saving.probability_above(0))
        centre = np.exp(np.median(batch.landmarks(np.log([np.log(2)])))) if self.run_to_failure else age
        ages = centre * _SHOWN
        rates = np.vstack([_cost_rates(batch, ages, planned, failure), unplanned])
        curve = Estimate(rates.T, level)
        table = pd.DataFrame(
            {
                "age": [*(float(f"{each:.4g}") for each in ages), np.inf],
                "expected_cost_rate": rates.mean(axis=1),
                "lower": curve.lower,
                "upper": curve.upper,
                "probability_of_saving": (rates < unplanned * (1 - 1e-6)).mean(axis=1),
            }
        )
        title = f"Replacement that costs {in_full(planned)} if planned and {in_full(failure)} after failure"
        super().__init__(title, self._conclusion(life.unit), table, notes)

    def _conclusion(self, unit: str | None) -> str:
        cost = f"The cost rate is {with_interval(self.cost_rate)}"
        if self.run_to_failure:
            return f"Run to failure: no replacement age is expected to lower the cost. {cost}."
        share = self.saving.draws.mean() / self.run_to_failure_cost_rate.draws.mean()
        return (
            f"Replace at age {time_text(self.age, unit)}, expected to cost {number(100 * share, 2)}% "
            "less than running to failure; the chance that it saves anything is "
            f"{percent(self.probability_of_saving)}. {cost}, and the saving {with_interval(self.saving)}."
        )


def _cautions(life: LifeDraws, age: float, unplanned: Array) -> list[str]:
    found = prior_cautions(life)
    if life.last_time < age < np.inf:
        found.append(extrapolation(life, "The replacement age"))
    if life._is_tail_unseen():
        found.append(extrapolation(life, "The cost of running to failure"))
    if endless := (unplanned == 0).mean():
        found.append(
            f"The mean life is infinite in {number(100 * endless)}% of the draws. In those, running to "
            "failure ends with a unit that lasts, and costs nothing in the long run. For the failures over a "
            "set time, use forecast()."
        )
    return found


def replacement(
    life: LifeDraws, *, cost_planned: float, cost_failure: float, level: float = LEVEL
) -> Replacement:
    """Find the one replacement age that minimises the posterior expected cost for each unit of time.

    The arguments are those of `Life.replacement`.
    """
    check_life(life)
    check_level(level)
    planned, failure = positive(cost_planned, "cost_planned"), positive(cost_failure, "cost_failure")
    return Replacement(life, planned, failure, level)
