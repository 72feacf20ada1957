"""The age at which to overhaul a system that is repaired in between."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import Decision, in_full, percent, positive, time_text, with_interval
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.messages import Message, Severity
from bayes_life.posterior.ages import unit_to_power
from bayes_life.posterior.estimate import Estimate, check_level, number

#: Ages are searched up to this many times the last in the log.
REACH = 5
_GRID, _SHOWN = 60, np.array([0.5, 0.75, 1.0, 1.5, 2.0])
_RENEWS = Message("assumption", "An overhaul is taken to make the system as good as new.", Severity.NOTE)


def _least(log_ages: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return the age of least rate in each row, by a parabola in logs. Infinite where it is the last."""
    best = rates.argmin(axis=1)
    inner = np.clip(best, 1, len(log_ages) - 2)
    with np.errstate(all="ignore"):
        before, least, after = (np.log(rates[np.arange(len(rates)), inner + step]) for step in (-1, 0, 1))
        shift = np.nan_to_num((before - after) / (2 * (before - 2 * least + after))).clip(-1, 1)
    ages = np.exp(log_ages[inner] + shift * (log_ages[1] - log_ages[0]))
    return np.where(best == len(log_ages) - 1, np.inf, ages)


class Overhaul(Decision):
    """The age of overhaul with the least expected cost for each unit of time (Barlow and Hunter 1960).

    Attributes
    ----------
    age
        Overhaul at this age, which makes the system as good as new. Infinite if that is unlikely to pay.
    best_age
        The age that would be best if the parameters were known: infinite in draws where none pays.
    probability_of_paying
        The probability that some age up to five times the last in the log pays.
    cost_rate
        The cost for each unit of time, with an overhaul at `age`. If that is infinite, the cost of repairs
        alone, up to the last age in the log.
    """

    def __init__(self, curves: RepairCurves, cost_repair: float, cost_overhaul: float, level: float) -> None:
        check_level(level)
        repair, overhaul = positive(cost_repair, "cost_repair"), positive(cost_overhaul, "cost_overhaul")
        if curves.repair == "perfect":
            raise ValueError(
                "Under perfect repair every repair is an overhaul. For the age at which to replace a system "
                "before it fails, use first_failure().replacement()."
            )

        def rates_at(ages: np.ndarray, planned: float = overhaul) -> np.ndarray:
            return (planned + repair * curves.mcf(ages).draws) / ages

        # Before this age, the overhauls alone cost more than any plan that the log bears out.
        last, unit = curves.last_time, curves.unit
        earliest = overhaul / np.quantile(rates_at(np.array([last])), 0.99, method="nearest")
        log_ages = np.linspace(np.log(max(earliest / 2, last * 1e-9)), np.log(REACH * last), _GRID)
        rates = rates_at(np.exp(log_ages))
        notes = [*curves.notes, _RENEWS]
        self.best_age: Estimate[float] = Estimate(
            _least(log_ages, rates), level, "Best age to overhaul", unit, notes=curves.notes
        )
        self.probability_of_paying = 1 - float(self.best_age.infinite_share)
        self.age = np.inf
        if self.probability_of_paying > 0.5:
            self.age = min(float(_least(log_ages, _expected(rates)[None])[0]), REACH * last)
        is_planned = self.age < np.inf
        ages = (self.age if is_planned else last) * _SHOWN
        shown: Estimate[np.ndarray] = Estimate(rates_at(ages), level)
        rate = shown.draws[:, 2] - (0.0 if is_planned else overhaul / last)
        notes += curves.extrapolation("The age to overhaul", 0.0, self.age) if is_planned else []
        self.cost_rate: Estimate[float] = Estimate(
            rate, level, "Cost rate", unit_to_power(unit, -1), notes=tuple(notes)
        )
        table = pd.DataFrame(
            {
                "age": [float(f"{age:.4g}") for age in ages],
                "expected_cost_rate": _expected(shown.draws),
                "lower": shown.lower,
                "upper": shown.upper,
            }
        )
        title = f"Overhaul that costs {in_full(overhaul)}, where a repair costs {in_full(repair)}"
        self.column_units = {"age": unit} | dict.fromkeys(
            ("expected_cost_rate", "lower", "upper"), self.cost_rate.unit
        )
        super().__init__(title, self._conclusion(time_text(REACH * last, unit), unit), table, notes)

    def _conclusion(self, reach: str, unit: str | None) -> str:
        chance = (
            f"The chance that an overhaul before age {reach} pays is {percent(self.probability_of_paying)}"
        )
        if self.age == np.inf:
            return f"Plan no overhaul. {chance}. Repairs so far cost {with_interval(self.cost_rate)}."
        best = self.best_age
        upper = time_text(best.upper, unit) if best.upper < np.inf else f"over {reach}"
        return (
            f"Overhaul at age {time_text(self.age, unit)}; the best age lies between {number(best.lower)} "
            f"and {upper} ({best.interval_name}). The cost rate is {with_interval(self.cost_rate)}. {chance}."
        )


def _expected(rates: np.ndarray) -> np.ndarray:
    """Return the mean rate at each age, without the wildest half percent of draws, which would decide it."""
    return np.minimum(rates, np.quantile(rates, 0.995, axis=0, method="nearest")).mean(axis=0)
