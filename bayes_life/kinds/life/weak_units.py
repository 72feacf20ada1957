"""Which units belong to the weak population of a mixture."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bayes_life.decisions.decision import Decision, counted
from bayes_life.kinds.life.checks.family_cautions import about_family
from bayes_life.posterior.components import chance_weak, has_weak_units
from bayes_life.posterior.estimate import number
from bayes_life.posterior.posterior import Posterior


class WeakUnits(Decision):
    """Each unit's probability of being weak, given what was seen of it.

    Attributes
    ----------
    probability
        The probability for each row of the data, in their order.
    in_service
        How many of the survivors are expected to be weak.
    """

    def __init__(self, posterior: Posterior, notes: Iterable[str]) -> None:
        problem, data = posterior.problem, posterior.problem.data
        if not has_weak_units(problem.model.family):
            raise ValueError(
                f"{problem.model.family.name} has no weak population. Fit 'mixture(weibull, weibull)'."
            )
        distinct = np.concatenate([chance_weak(posterior, rows).mean(axis=1) for rows in posterior.chunks()])
        self.probability = distinct[problem.row_of]
        weak = self.probability * data.count
        self.in_service, running = float(weak[data.is_survivor].sum()), data.count[data.is_survivor].sum()
        conclusion = (
            f"About {number(weak.sum() - self.in_service, 2)} of {counted(data.n_failures, 'failure')}"
        )
        if running:
            conclusion += f", and {number(self.in_service, 2)} of {counted(running, 'survivor')},"
        table = data.covariates.reset_index(drop=True).assign(
            failed=~data.is_survivor,
            age=np.where(data.is_survivor, data.lower, data.upper),
            count=data.count,
            probability_weak=self.probability,
        )
        notes = [*notes, *about_family(posterior)]
        self.column_units = {"age": data.unit}
        super().__init__("Weak units", f"{conclusion} are weak units.", table, notes, posterior.size)
