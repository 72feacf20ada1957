"""The log posterior that a degradation kernel computes, written plainly."""

from __future__ import annotations

import numpy as np

from bayes_life.families.ops import Tensor
from bayes_life.kinds.degradation.model.population import Linearisation
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.readings import Row


def log_posterior(problem: DegradationProblem, linearisation: Linearisation, positions: Tensor) -> Tensor:
    """Return an expression for the log posterior at each row of a matrix of positions."""
    import pytensor.tensor as pt

    size, n_units, population = len(problem.free), problem.data.n_units, problem.population
    constants = {name: np.float64(value) for name, value in problem.constants.items()}
    coordinates = [positions[:, i, None] for i in range(size)]
    variables, prior = problem.variables_at(coordinates, constants), problem.log_prior(coordinates, constants)
    scores, of_groups = problem.scores_at(positions)
    grouped, of_group = problem.grouped(variables, problem.unit_columns, *of_groups)
    log_factor = problem.log_factor(grouped, problem.unit_terms.T)
    effects, of_scores = population.effects(variables, log_factor, linearisation, scores)
    values, zeros = (
        population.values(variables, log_factor, effects),
        pt.zeros_like(coordinates[0]) + np.zeros(n_units),
    )
    own = {term.name: (values[term.name] + zeros)[:, problem.readings.member] for term in problem.path.terms}
    loglik = problem.path.log_density(Row(*map(pt.as_tensor, problem.readings.rows)), values | own)
    return prior[:, 0] + (of_scores + of_group + zeros).sum(axis=1) + loglik.sum(axis=1)
