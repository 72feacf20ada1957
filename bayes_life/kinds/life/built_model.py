"""The PyMC model that a user is given, which can replicate the data as a fit's own checks do."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_life.families import Values
from bayes_life.inference.pymc_fitting import draws_from
from bayes_life.model.problem import Problem
from bayes_life.model.replicates import Scheme
from bayes_life.posterior.posterior import Posterior
from bayes_life.stack import import_pymc


@dataclass
class _Replicator:
    problem: Problem

    @cached_property
    def _scheme(self) -> Scheme:
        return Scheme(self.problem.data, self.problem.model.columns)

    def __call__(self, variables: Values, effects: Values, rng: np.random.Generator) -> np.ndarray:
        draw = draws_from(
            self.problem.parameterisation,
            {name: np.reshape(value, (1, 1)) for name, value in variables.items()},
            {group: np.reshape(value, (1, 1, -1)) for group, value in effects.items()},
            {},
        )
        lives = Posterior(self.problem, draw).row_lives(self.problem.row_of)
        lower, upper = self._scheme.draw(lives, rng).by_unit(rng)
        return np.where(upper < np.inf, upper, lower)[0]


def build_with_replicates(problem: Problem) -> Any:
    """Return the ``pm.Model`` of a problem, whose observed variable is censored as the data were."""
    import_pymc()
    from bayes_life.model.pymc_model import build_model

    return build_model(problem, _Replicator(problem))
