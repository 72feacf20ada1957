"""How well a degradation model predicts all the readings of a unit that it has not seen."""

from __future__ import annotations

import numpy as np

from bayes_life.kinds.degradation.model.linearisation import linearise, unit_log_likelihood
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.posterior.scores import Score, log_mean_exp, smoothed_weights

_DRAWS, _NODES = 1000, 3


def scored_readings(problem: DegradationProblem) -> tuple[bytes, float | None]:
    """Return what a score is the density of. Scores are comparable only where this is the same.

    A flat step of a gamma process has a probability, where any other reading has a density.
    """
    return np.sort(problem.readings.source).tobytes(), problem.path.known.get("resolution")


def log_likelihood(posterior: PathPosterior, chosen: np.ndarray) -> np.ndarray:
    """Return each unit's log density in some draws, with its own effects integrated out."""
    problem = posterior.problem
    middle = {name: np.median(v, axis=0).squeeze() for name, v in posterior.unit_variables(chosen).items()}
    about, _ = linearise(problem, middle, np.zeros((len(problem.population.varying), problem.data.n_units)))
    parts = map(posterior.unit_variables, posterior.chunks(chosen, len(problem.readings)))
    return np.concatenate([unit_log_likelihood(problem, part, about, _NODES) for part in parts])


def unit_scores(posterior: PathPosterior) -> tuple[Score, Score]:
    """Score each unit by PSIS-LOO and by WAIC."""
    loglik = log_likelihood(posterior, chosen := posterior.spaced(_DRAWS)).T
    log_weights, pareto_k = smoothed_weights(-loglik)
    pointwise = log_mean_exp(loglik + log_weights) + np.log(len(chosen))
    ones, fitted, variance = np.ones(len(loglik), dtype=int), log_mean_exp(loglik), loglik.var(axis=1)
    return (
        Score("loo", pointwise, ones, float((fitted - pointwise).sum()), pareto_k, ones == 0, len(chosen)),
        Score("waic", fitted - variance, ones, float(variance.sum()), ones * np.nan, ones == 0, len(chosen)),
    )
