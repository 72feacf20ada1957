"""The repairs to come for each system of a log, and what they will cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import Decision, Prediction, counted, positive, time_text
from bayes_life.decisions.forecasts import period_ends
from bayes_life.inference.draws import check_whole, chosen_seed
from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import poisson
from bayes_life.messages import Severity, as_messages, without
from bayes_life.posterior.estimate import check_level, number
from bayes_life.posterior.posterior import Posterior
from bayes_life.results.weights import apportioned

MOST_SYSTEM_PERIODS = 1_000_000
_FUTURES, _CHUNK = 4000, 1_000_000
#: Logged costs are pooled into this many classes, and under this few they hide how large a cost can be.
_COST_CLASSES, _FEW_COSTS = 200, 10
_MOST_SKEW = 1.2

Costing = Callable[[np.ndarray], np.ndarray]
#: A posterior, the seed of its fit, and its share of the futures.
Belief = tuple[Posterior, int, float]


def _logged_costs(log: RepairData, futures: int, rng: np.random.Generator) -> tuple[Costing, str]:
    """Return a draw of what some numbers of repairs cost in each future, with its caution."""
    known = np.flatnonzero(np.isfinite(log.cost) & (log.count > 0))
    known = known[np.argsort(log.cost[known] / log.count[known])]
    each, weight = log.cost[known] / log.count[known], log.count[known]
    classes = np.arange(len(each)) * min(_COST_CLASSES, len(each)) // len(each)
    sizes, first, second = (np.bincount(classes, weight * each**power) for power in range(3))
    # A Bayesian bootstrap gives each future its own mean and variance of a repair's cost.
    shares = rng.dirichlet(sizes, futures)
    mean = shares @ (first / sizes)
    scale = np.divide(shares @ (second / sizes), mean, out=np.zeros(futures), where=mean > 0) - mean
    varies = scale > 1e-9 * mean

    def cost(repairs: np.ndarray) -> np.ndarray:
        usable = varies & np.isfinite(repairs)
        drawn = rng.gamma(np.where(usable, repairs, 0) * mean / np.where(varies, scale, 1), np.abs(scale))
        return np.where(usable, drawn, np.where(mean > 0, repairs, 0) * mean)

    note = (
        f"Costs are drawn from those of the {counted(weight.sum(), 'repair')} costed in the log, at any age."
    )
    return cost, f"{note} So few may not show how large a cost can be." if weight.sum() < _FEW_COSTS else note


def _counts(
    beliefs: Sequence[Belief], systems: np.ndarray, ends: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the repairs under each belief, with shape (periods, systems, its futures)."""
    sizes = apportioned(np.array([share for *_, share in beliefs]), _FUTURES)
    for (posterior, seed, _), size in zip(beliefs, sizes, strict=True):
        if not size:
            continue
        gaps, draws = gaps_of(posterior.problem), np.arange(size) * posterior.size // size
        if gaps.repair == "minimal":
            ages = gaps.log.end[systems] + np.r_[0.0, ends][:, None]
            with np.errstate(invalid="ignore"):
                mean = np.diff(repaired_systems.mean_repairs(posterior, systems, ages, draws, seed), axis=0)
                yield poisson(mean * repaired_systems.frailties(posterior, systems, draws, seed, rng), rng)
        else:
            batch = repaired_systems.each_in_each(posterior, systems, draws, seed)
            now, most = (
                repaired_systems.state_now(gaps, systems, batch),
                repaired_systems.most_repairs(gaps.log),
            )
            yield batch.counts(now, ends, most, rng).reshape(len(ends), len(systems), size)


def _columns(prefix: str, outcome: Prediction) -> dict[str, Any]:
    columns = {"expected": outcome.mean, "lower": outcome.lower, "upper": outcome.upper}
    return {prefix + name: values for name, values in columns.items()}


class RepairForecast(Decision):
    """The repairs to come, from where each system's log ends.

    Attributes
    ----------
    repairs, cumulative, total
        The fleet's repairs in each period, up to the end of each, and in all.
    cost, total_cost
        Their cost in each period, and in all. None if no cost is known.
    by_system
        A row for each system: its age, and its repairs and their cost over all the periods.
    """

    def __init__(
        self,
        curves: RepairCurves,
        beliefs: Sequence[Belief],
        periods: ArrayLike,
        systems: Any,
        cost: float | None,
        level: float,
        seed: int | None,
    ) -> None:
        check_level(level)
        check_whole("seed", seed := chosen_seed(seed), 0)
        log, ends, rng = curves.log, period_ends(periods), np.random.default_rng(seed)
        chosen = np.arange(log.n_systems) if systems is None else log.positions(systems)
        if len(chosen) * len(ends) > MOST_SYSTEM_PERIODS:
            raise ValueError(
                f"Systems times periods may be at most {MOST_SYSTEM_PERIODS:,}. Give fewer periods."
            )
        notes = [
            *without(curves.notes, "fleet_average"),
            "Each system runs on from the end of its log, and is repaired as before.",
        ]
        costing: Costing | None = None
        if cost is not None:
            costing = _fixed(positive(cost, "cost"))
        elif log.has_costs:
            costing, note = _logged_costs(log, _FUTURES, rng)
            notes.append(note)
        totals, rows = np.zeros((2, len(ends), _FUTURES)), []
        for some in np.array_split(
            chosen, min(-(-len(chosen) * len(ends) * _FUTURES // _CHUNK), len(chosen))
        ):
            outcomes = [np.concatenate(list(_counts(beliefs, some, ends, rng)), axis=-1)]
            outcomes += [costing(outcomes[0])] if costing else []
            row = {"system": log.systems[some], "age": log.end[some]}
            for total, prefix, outcome in zip(totals, ("", "cost_"), outcomes, strict=False):
                total += outcome.sum(axis=1)
                row |= _columns(prefix, Prediction(outcome.sum(axis=0).T, level))
            rows.append(pd.DataFrame(row))
        self.by_system = pd.concat(rows, ignore_index=True)
        notes += curves.extrapolation("The forecast", np.inf, log.end[chosen].max() + ends[-1])
        self._summarise(totals.transpose(0, 2, 1), costing is not None, ends, level, notes)
        table = {"until": ends, **_columns("", self.repairs), **_columns("total_", self.cumulative)}
        table |= _columns("cost_", self.cost) if self.cost else {}
        whom = f"{counted(len(chosen), 'system')} in the next {time_text(ends[-1], log.unit, False)}"
        conclusion = f"Expect {_expected(self.total, ' repairs of ' + whom)}."
        conclusion += f" They should cost {_expected(self.total_cost)}." if self.total_cost else ""
        self.column_units = {"until": log.unit}
        super().__init__("Forecast of repairs", conclusion, pd.DataFrame(table), notes)

    def _summarise(
        self, totals: np.ndarray, is_costed: bool, ends: np.ndarray, level: float, notes: list[str]
    ) -> None:
        repairs, costs = totals

        def predicted(draws: np.ndarray, name: str) -> Prediction:
            return Prediction(
                draws,
                level,
                name,
                None,
                {"until": ends} if draws.ndim > 1 else {},
                as_messages(notes, "assumption", Severity.NOTE),
            )

        self.repairs = predicted(repairs, "Repairs in the period")
        self.cumulative = predicted(repairs.cumsum(axis=1), "Repairs so far")
        self.total = predicted(repairs.sum(axis=1), "Repairs")
        self.cost = predicted(costs, "Cost in the period") if is_costed else None
        self.total_cost = predicted(costs.sum(axis=1), "Cost of repairs") if is_costed else None


def _fixed(cost: float) -> Costing:
    return lambda repairs: repairs * cost


def _expected(outcome: Prediction, what: str = "") -> str:
    """Write an outcome. Where a few wild futures carry the mean far past the median, that serves."""
    # A cost is 0 in most futures if a repair is unlikely.
    is_typical = outcome.mean <= _MOST_SKEW * outcome.median + 1 or outcome.median == 0
    centre = number(outcome.mean) if is_typical else f"about {number(outcome.median)}"
    return f"{centre}{what} ({outcome.interval_name} {number(outcome.lower)} to {number(outcome.upper)})"
