"""Data from many conditions, moved to one so that they can be plotted against one curve."""

from __future__ import annotations

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.inference.draws import Draws
from bayes_life.posterior.posterior import Posterior

_FARTHEST = 300.0


def central(posterior: Posterior) -> Posterior:
    """Return one draw that stands for all, with everything at its median for the mean condition."""
    parameterisation, draws = posterior.problem.parameterisation, posterior.draws

    def medians(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        flat = {name: array.reshape(posterior.size, *array.shape[2:]) for name, array in arrays.items()}
        return {name: np.median(array, axis=0)[None, None] for name, array in flat.items()}

    # At an origin far from the data, the median scale and the median coefficients would not go together.
    terms = parameterisation.origin if parameterisation.design is None else parameterisation.design.centre
    values = medians(
        {
            name: np.broadcast_to(value, posterior.size).reshape(draws.shape)
            for name, value in parameterisation.family.rescaled(
                posterior.values, posterior.term_log_factor(terms)
            ).items()
        }
        if parameterisation.family.base.scale_free
        else draws.values
    )
    point = Posterior(posterior.problem, Draws(values, medians(draws.variables), medians(draws.effects), {}))
    if parameterisation.family.base.scale_free:
        values.update(parameterisation.family.rescaled(values, -point.term_log_factor(terms)))
    return point


@np.errstate(all="ignore")
def equivalent_data(posterior: Posterior) -> LifeData:
    """Return the data with each age moved to where life at the mean condition has the same reliability.

    Where the mean condition never gets so unreliable, the ages are only scaled.
    """
    problem, point = posterior.problem, central(posterior)
    data, design = problem.data, problem.design
    if design is None:
        return data
    typical = point.life_at(design.centre)
    times = np.column_stack([data.entry, data.lower, data.upper, data.cutoff])
    is_age = (times > 0) & (times < np.inf)
    log_t = np.log(np.where(is_age, times, 1.0))
    log_moved = typical.log_time(point.row_lives(problem.row_of).log_cumulative_hazard(log_t))
    is_lost = (is_age & ~np.isfinite(log_moved)).any(axis=1, keepdims=True)
    if is_lost.any():
        log_factor = point.row_log_factor(problem.row_of) - point.term_log_factor(design.centre)
        log_moved = np.where(is_lost, log_t - log_factor, log_moved)
    moved = np.where(is_age, np.exp(np.clip(log_moved, -_FARTHEST, _FARTHEST)), times)
    # Rounding must not close an interval or turn it round.
    for column in range(1, 4):
        earlier = moved[:, :column].max(axis=1)
        least = np.where(
            times[:, column] > times[:, :column].max(axis=1), np.nextafter(earlier, np.inf), earlier
        )
        moved[:, column] = np.where(is_age[:, column], np.maximum(moved[:, column], least), moved[:, column])
    return data.replace(**dict(zip(("entry", "lower", "upper", "cutoff"), moved.T, strict=True)))
