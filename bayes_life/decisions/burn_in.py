"""How long to run new units before they are shipped."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import Decision, in_full, percent, positive, time_text, with_interval
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array
from bayes_life.messages import Message, Severity
from bayes_life.model.replicates import chance
from bayes_life.posterior.estimate import Estimate, check_level, number
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.pairing import paired

_LEAST_SAVING, _DRAWS, _GRID, _FINE_GRID = 1e-3, 1000, 60, 25
#: A burn-in is sought up to the age at which this share has failed, in all but the gloomiest draws.
_MOST_SCRAPPED, _GLOOMY = 0.95, 0.05
_SHORTEST = 1e-5
_SHOWN = np.array([0.25, 0.5, 1.0, 2.0, 4.0])


@dataclass(frozen=True)
class _Costs:
    mission: float
    per_time: float
    scrap: float
    failure: float
    acceleration: float

    @np.errstate(all="ignore")
    def outcome(self, life: Lifetime, durations: Array) -> tuple[Array, Array, Array]:
        """Return the shares scrapped and failing in the field, and the cost of each unit that is shipped."""
        ages = durations[:, None] * self.acceleration
        before = life.cumulative_hazard(ages)
        scrapped, field = -np.expm1(-before), chance(before, life.cumulative_hazard(ages + self.mission))
        on_test = self.per_time * life.restricted_mean(ages) / self.acceleration + self.scrap * scrapped
        return scrapped, field, on_test * np.exp(before) + self.failure * field

    def best(self, life: Lifetime) -> float:
        """Return the duration of least expected cost."""
        reach = np.quantile(life.ppf(_MOST_SCRAPPED * life.cdf(np.inf)), _GLOOMY) / self.acceleration
        # Beyond this, running the units alone costs more than every field failure.
        longest = min(reach, self.failure / self.per_time)
        tried = np.geomspace(_SHORTEST * longest, longest, _GRID)
        for _ in range(2):
            place = int(self.outcome(life, tried)[2].mean(axis=1).argmin())
            best = float(tried[place])
            tried = np.geomspace(tried[max(place - 1, 0)], tried[min(place + 1, len(tried) - 1)], _FINE_GRID)
        return float(f"{best:.3g}")


class BurnIn(Decision):
    """The burn-in with the least expected cost for each unit that is shipped.

    Attributes
    ----------
    duration
        The time in burn-in, or 0 if none is expected to pay.
    cost, saving
        For each unit shipped: the cost of burn-in, scrap and field failures, and what that saves.
    field_failures, scrapped
        The share of shipped units that fail within the mission, and of all units that fail in burn-in.
    probability_of_saving
        The probability that the decision costs less than shipping at once.
    """

    def __init__(self, life: LifeDraws, costs: _Costs, level: float) -> None:
        batch = paired([life])[0]
        size = min(_DRAWS, batch.shape[0])
        best = costs.best(batch.take(np.arange(size) * batch.shape[0] // size))
        at_once, at_best = costs.outcome(batch, np.array([0.0, best]))[2].mean(axis=1)
        self.duration = best if at_best < (1 - _LEAST_SAVING) * at_once else 0.0
        durations = np.r_[0.0, _SHOWN * (self.duration or costs.mission / costs.acceleration / 20)]
        scrapped, field, cost = costs.outcome(batch, durations)
        chosen = int(np.flatnonzero(durations == self.duration)[0])
        assumed = Message("assumption", "Burn-in is taken to age a unit just as service does.", Severity.NOTE)
        notes = [*life.notes, *life.prior_cautions, assumed]
        if self.duration * costs.acceleration + costs.mission > life.last_time:
            notes.append(life.extrapolated("The share that fails in the field"))
        self.cost, self.saving, self.field_failures, self.scrapped = (
            Estimate(draws, level, name, notes=tuple(notes))
            for draws, name in (
                (cost[chosen], "Cost of each unit shipped"),
                (cost[0] - cost[chosen], "Saving on each unit shipped"),
                (field[chosen], "Share failing in the field"),
                (scrapped[chosen], "Share failing in burn-in"),
            )
        )
        self.probability_of_saving = float(self.saving.probability_above(0))
        curve = Estimate(cost.T, level)
        table = pd.DataFrame(
            {
                "duration": durations,
                "scrapped": scrapped.mean(axis=1),
                "field_failures": field.mean(axis=1),
                "expected_cost": cost.mean(axis=1),
                "lower": curve.lower,
                "upper": curve.upper,
                "probability_of_saving": (cost < cost[0]).mean(axis=1),
            }
        )
        conclusion = "Ship at once: no burn-in is expected to lower the cost."
        if self.duration:
            before, after = (number(100 * field[row].mean(), 2) for row in (0, chosen))
            conclusion = (
                f"Burn in for {time_text(self.duration, life.unit)}, which is expected to cut field failures "
                f"from {before}% to {after}%. It saves {with_interval(self.saving)} on each unit shipped, "
                f"and the chance that it saves anything is {percent(self.probability_of_saving)}."
            )
        title = f"Burn-in before a mission of {in_full(costs.mission)} {life.unit or ''}".strip()
        self.column_units = {"duration": life.unit}
        super().__init__(title, conclusion, table, notes, batch.shape[0])


def burn_in(life: LifeDraws, level: float, **stated: float) -> BurnIn:
    """Check the arguments of `Life.burn_in`, given in its order, and decide."""
    check_level(level)
    return BurnIn(life, _Costs(*(positive(value, name) for name, value in stated.items())), level)
