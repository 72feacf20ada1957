"""How well a degradation model predicts all the readings of a unit that it has not seen."""

from __future__ import annotations

import numpy as np

from bayes_life.kinds.degradation.model.linearisation import linearise, unit_log_likelihood
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.posterior.scores import Score, scores_of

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


def unit_scores(posterior: PathPosterior) -> dict[str, Score]:
    """Score each unit by ``"loo"`` and by ``"waic"``."""
    loglik = log_likelihood(posterior, posterior.spaced(_DRAWS)).T
    return scores_of([loglik], np.ones(len(loglik), dtype=int))
