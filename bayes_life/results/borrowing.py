"""What a result took from earlier designs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import exprel, gammainc, gammaincc

from bayes_life.data.life_data import LifeData
from bayes_life.messages import Message, Severity
from bayes_life.model.borrowed import LIFE, SHAPE, Borrowed
from bayes_life.model.history import HISTORY, History, as_lives
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import number
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import some_draws

#: The new data conflict with the history if they cut the odds that the designs are alike by this factor.
_CONFLICT = 4.0
#: They do so too if so many failures, or so few, would be this rare in a design that is like the old.
_RARE = 0.025
_MOST_NAMED, _DRAWS = 4, 2000


@np.errstate(all="ignore")
def _measured(posterior: Posterior) -> tuple[Borrowed, dict[str, np.ndarray]]:
    borrowed = posterior.problem.joint_prior.borrowed
    assert borrowed is not None
    return borrowed, borrowed.measured(posterior.problem.model.family, posterior.values, borrowed.log_age)[0]


@np.errstate(all="ignore")
def _chances(prior: Posterior, rows: LifeData) -> np.ndarray:
    """Return the chance of at least as many failures as there were, and at most, if the designs are alike."""
    few = some_draws(prior, np.arange(min(prior.size, _DRAWS)))
    if rows.has_cutoff.any():
        return np.full(2, np.nan)
    start = np.maximum(rows.lower, rows.entry)
    ages = (rows.entry, start, np.where(rows.is_survivor, start, rows.upper))
    entered, lived, found = (few.lifetime().cumulative_hazard(each[:, None]) for each in ages)
    # A unit that was found failed has met, on average, this much more hazard.
    expected = rows.count @ (lived - entered + 1 - 1 / exprel(found - lived))
    borrowed, measured = _measured(few)
    alike = np.prod([borrowed.agreement(name, measured[name]) for name in borrowed.predicted], axis=0)
    tails = [gammainc(rows.n_failures or 1e-300, expected), gammaincc(rows.n_failures + 1, expected)]
    return np.nansum(alike * tails, axis=1) / np.nansum(alike)


def _figures(posterior: Posterior) -> pd.DataFrame:
    (borrowed, found), rows = _measured(posterior), {}
    for name, predictive in borrowed.predicted.items():
        spread = np.average(predictive.spreads, weights=predictive.weights)
        variance = np.average(np.subtract(predictive.spreads, spread) ** 2, weights=predictive.weights)
        before, after = (borrowed.agreement(name, x).mean() for x in (None, found[name]))
        rows[name] = {"spread": spread, "spread_sd": np.sqrt(variance), "worth": borrowed.worth(name)}
        rows[name] |= {"alike_before": before, "alike": after, "borrowed": after * rows[name]["worth"]}
    return pd.DataFrame.from_dict(rows, orient="index")


def _odds(chance: Any) -> Any:
    return chance / np.maximum(1 - chance, 1e-12)


class Borrowing:
    """How much a result owes to earlier designs, and whether the new data agree with them.

    Attributes
    ----------
    history
        The data of each earlier design, by name.
    table
        A row for ``life``, and one for ``shape`` if that is borrowed. ``spread`` and ``spread_sd`` are the
        posterior mean and standard deviation of how much designs differ. ``worth`` is the effective sample
        size of the history. ``alike_before`` and ``alike`` are the probability that the new design is like
        the old, without the new data and with them, and ``borrowed`` is ``worth`` times the second.
    """

    def __init__(self, weighted: Sequence[tuple[Any, float]], alone: Callable[[], Any]) -> None:
        problem = weighted[0][0].posterior.problem
        assert problem.model.history is not None and problem.joint_prior.borrowed is not None
        self.history: History = problem.model.history
        self._unit, self._alone = problem.data.unit, alone
        self._counted = "trials" if problem.joint_prior.borrowed.on_odds else "failures"
        each = pd.concat([_figures(fit.posterior).assign(weight=weight) for fit, weight in weighted])
        rows = as_lives(weighted[0][0].data).merged()[0]
        chances = [_chances(fit.prior, rows) for fit, _ in weighted]
        self._chances = np.average(chances, axis=0, weights=[weight for _, weight in weighted])
        weights = each.pop("weight")
        totals = each.mul(weights, axis=0).groupby(level=0).sum()
        self.table: pd.DataFrame = totals.div(weights.groupby(level=0).sum(), axis=0).rename_axis("quantity")

    @cached_property
    def alone(self) -> Any:
        """The same result without the history. It is sampled on first use, with the same seed."""
        return self._alone()

    @property
    def failures(self) -> float:
        """How many failures of the new design the history is worth for life; for ageless trials, trials."""
        return float(self.table["borrowed"][LIFE])

    @property
    def p_value(self) -> float:
        """The chance of so many failures, or of so few, if the new design were like the old. One-sided."""
        return float(self._chances.min())

    @property
    def conflict(self) -> bool:
        """Whether the new data speak against the new design being like the old, in life, shape or both."""
        before, after = self.table["alike_before"], self.table["alike"]
        ratios = [*(_odds(before) / _odds(after + 1e-12)), _odds(before.prod()) / _odds(after.prod() + 1e-12)]
        return bool(max(ratios) > _CONFLICT or self.p_value < _RARE)

    @property
    def messages(self) -> list[Message]:
        """Any conflict, and what was assumed in reading the history."""
        found = self.history.notes(self._unit)
        if self.conflict:
            name = (self.table["alike"] / self.table["alike_before"]).idxmin()
            why = f"the {name} seems to differ"
            if self.p_value < _RARE:
                chance = "under 0.1%" if self.p_value < 0.001 else f"{self.p_value:.1%}"
                many = "many" if self._chances.argmin() == 0 else "few"
                why = f"in a design like the old, so {many} failures would have a chance of {chance}"
            text = (
                f"The new data conflict with the history: {why}. The answer allows for that, and borrows "
                "less. Look for what has changed, and check how both were recorded."
            )
            found.insert(0, Message("history_conflict", text, Severity.SERIOUS, [HISTORY]))
        return found

    @property
    def sentence(self) -> str:
        """What the history is, and what it is worth."""
        history, worth = (
            self.history,
            self.table["borrowed"].map(lambda each: f"{each:.1f}" if each < 10 else number(each, 2)),
        )
        names = listed(history) if len(history) <= _MOST_NAMED else f"{len(history)} earlier designs"
        on_shape = f" for life, and {worth[SHAPE]} for the shape" if SHAPE in worth else ""
        agrees = "" if self.conflict else " The new data do not conflict with it."
        return (
            f"The history ({names}; {sum(own.n_failures for own in history.values()):,} failed) is worth "
            f"about {worth[LIFE]} {self._counted} of the new design{on_shape}.{agrees}"
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the `table`."""
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """Return its figures as numbers and text."""
        figures = {
            "designs": list(self.history),
            "failures": self.failures,
            "conflict": self.conflict,
            "p_value": self.p_value,
        }
        return figures | self.table.to_dict("index")

    def __repr__(self) -> str:
        return "\n".join([self.sentence, *self.messages, self.table.round(2).to_string()])
