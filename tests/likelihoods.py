"""The log-likelihood of a problem at stated parameters."""

import numpy as np

from bayes_life.inference.draws import Draws
from bayes_life.posterior.posterior import Posterior


def loglik(problem, **natural):
    family = problem.model.family
    values = {name: np.full((1, 1), value) for name, value in family.working(natural).items()}
    return (problem.rows.count @ Posterior(problem, Draws(values, {}, {}, {})).log_likelihood()).item()
