"""The remaining life of each measured unit, from its own readings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import Decision, Prediction, counted, percent, positive, time_text
from bayes_life.kinds.degradation.model.path import SmoothPath
from bayes_life.kinds.degradation.model.readings import last_readings
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.messages import Message, Severity
from bayes_life.posterior.estimate import check_level

#: Beyond this many units, the draws are thinned.
_MANY_UNITS, _THINNING = 100, 4


class Share(NamedTuple):
    """A posterior, and the positions of those of its draws that an answer uses."""

    posterior: PathPosterior
    chosen: np.ndarray


@np.errstate(all="ignore")
def _further_lives(share: Share, units: np.ndarray, seed: int) -> np.ndarray:
    """Return draws of the time from each unit's last reading to its failure, or zero if it has failed."""
    posterior, problem, data = share.posterior, share.posterior.problem, share.posterior.problem.data
    chosen = share.chosen[::_THINNING] if data.n_units > _MANY_UNITS else share.chosen
    last, values = last_readings(data)[units], posterior.unit_values(chosen, units)
    if isinstance(problem.path, SmoothPath):
        return np.maximum(problem.path.crossing(problem.model.threshold, values) - data.time[last], 0.0)
    is_beyond = problem.readings.sign * (data.value - problem.model.threshold) >= 0
    has_failed = np.isin(units, data.member[is_beyond])
    chances = (np.random.default_rng(seed).permutation(len(chosen))[:, None] + 0.5) / len(chosen)
    now = np.where(has_failed, problem.model.threshold - problem.readings.sign, data.value[last])
    return np.where(has_failed, 0.0, posterior.passage(values, now).ppf(chances))


class UnitOutlook(Decision):
    """The life that each measured unit has left at its last reading. `to_frame` has a row for each."""

    def __init__(
        self, shares: Sequence[Share], within: float | None, level: float, seed: int, notes: Sequence[Message]
    ) -> None:
        check_level(level)
        within = None if within is None else positive(within, "within")
        self._shares, self._level, self._seed = shares, level, seed
        posterior, data = shares[0].posterior, shares[0].posterior.problem.data
        if posterior.problem.model.is_destructive:
            raise ValueError(
                "Each specimen was read once, and is taken as destroyed. Give the ages of a fleet."
            )
        last, parts = last_readings(data), []
        for units in posterior.chunks(np.arange(data.n_units), posterior.size):
            further: Prediction[np.ndarray] = Prediction(self._draws(units), level)
            figures = {"median": further.median, "lower": further.lower, "upper": further.upper}
            figures["probability_failed"] = (further.draws == 0).mean(axis=0)
            figures |= {"probability_of_failure": (further.draws <= within).mean(axis=0)} if within else {}
            parts.append(pd.DataFrame(figures))
        known = pd.DataFrame({"unit": data.labels, "age": data.time[last], "value": data.value[last]})
        table = known.join(pd.concat(parts, ignore_index=True))
        cautions = list(notes)
        if np.isinf(table["upper"]).any():
            text = "An infinite remaining life means that the unit may never reach the threshold."
            cautions.append(Message("infinite", text, Severity.MINOR))
        self.column_units = dict.fromkeys(("age", "median", "lower", "upper"), data.unit)
        super().__init__("Remaining life", _conclusion(table, data.unit, level, within), table, cautions)

    def _draws(self, units: np.ndarray) -> np.ndarray:
        return np.concatenate([_further_lives(share, units, self._seed) for share in self._shares])

    def of(self, unit: Any) -> Prediction:
        """Return the remaining life of a unit as an `Estimate`, by its label."""
        data = self._shares[0].posterior.problem.data
        if str(unit) not in data.labels:
            raise ValueError(f"No unit is called {unit!r}. See the column unit of to_frame().")
        draws = self._draws(np.array([data.labels.index(str(unit))]))
        return Prediction(
            draws[:, 0], self._level, f"Remaining life of unit {unit}", data.unit, {}, self.notes
        )


def _conclusion(table: pd.DataFrame, unit: str | None, level: float, within: float | None) -> str:
    working = table[table["median"] > 0]
    failed = len(table) - len(working)
    if working.empty:
        return "Every unit has probably passed the threshold."
    first = working.sort_values(["median", "lower"]).iloc[0]
    opening = f"Of {counted(len(table), 'unit')}, "
    if failed:
        opening += (
            f"{failed:,} {'has' if failed == 1 else 'have'} probably passed the threshold. Of the rest, "
        )
    risk = ""
    if within:
        chance = percent(first["probability_of_failure"])
        risk = f" Its chance of failing within {time_text(within, unit, False)} is {chance}."
    return (
        f"{opening}unit {first['unit']} has least left: {time_text(first['median'], unit)} from its last "
        f"reading at {time_text(first['age'], unit, False)} ({100 * level:g}% prediction interval "
        f"{time_text(first['lower'], None)} to {time_text(first['upper'], None)}).{risk}"
    )
