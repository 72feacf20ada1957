"""Replicates of a fit's data, from its posterior or its prior, and the data's leave-one-out PIT."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.model.replicates import Lives, Replicates, Scheme, chance
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import smoothed_weights, some_draws

_LINES_AT_ONCE = 200_000
# With many rows, leaving one out hardly moves the posterior, and a few draws give its PIT.
_MOST_PIT_VALUES, _LEAST_PIT_DRAWS = 1_000_000, 100
#: Log weights that span less than this have no tail to smooth.
_NARROW_WEIGHTS = 3.0


def spaced(posterior: Posterior, size: int) -> Posterior:
    """Return evenly spaced draws, which repeat if more are wanted than there are."""
    return some_draws(posterior, np.arange(size) * posterior.size // size)


def one_ahead(batches: Iterator[tuple[Replicates, Lives]]) -> Iterator[tuple[Replicates, Lives]]:
    """Draw each batch on another thread while the one before is in use. Large arrays leave Python free."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield batch


def replicate_in_batches(
    posterior: Posterior, data: LifeData, row_of: np.ndarray, lines: int, rng: np.random.Generator
) -> Iterator[tuple[Replicates, Lives]]:
    """Yield a replicate for every draw, a batch at a time, with the distributions that they came from.

    ``row_of`` places each row of ``data`` among the problem's, and ``lines`` is a replicate's usual length.
    """
    scheme = Scheme(data, posterior.problem.model.columns)
    step = max(_LINES_AT_ONCE // lines, 1)
    for start in range(0, posterior.size, step):
        batch = some_draws(posterior, np.arange(start, min(start + step, posterior.size)))
        life = batch.row_lives(row_of)
        yield scheme.draw(life, rng), Lives(life, None, len(data))


def pit_bounds(lines: Replicates, lives: Lives) -> tuple[np.ndarray, np.ndarray]:
    """Return the chance of failing by each line's lower and upper bound, given that it is on record."""
    entry, found = lines.data.entry[lines.row], (lines.lower < lines.upper) & (lines.upper < np.inf)
    with np.errstate(all="ignore"):
        start = lives.hazard_by(lines, entry)
        lower = chance(start, lives.hazard_by(lines, lines.lower))
        upper = chance(start, lives.hazard_by(lines, np.where(found, lines.upper, 0.0)))
        if (cut := lines.data.has_cutoff[lines.row]).any():
            recorded = chance(start, lives.hazard_by(lines, np.where(cut, lines.data.cutoff[lines.row], 0.0)))
            lower, upper = (np.where(cut, np.fmin(bound / recorded, 1.0), bound) for bound in (lower, upper))
    return lower, np.where(found, upper, np.where(lines.upper == np.inf, 1.0, lower))


def loo_pit_bounds(posterior: Posterior, data: LifeData, row_of: np.ndarray) -> np.ndarray:
    """Return `pit_bounds` for one unit of each row, under the posterior without that unit."""
    size = int(np.clip(_MOST_PIT_VALUES // len(data), _LEAST_PIT_DRAWS, None))
    posterior = spaced(posterior, min(size, posterior.size))
    bounds, step = np.empty((2, len(data))), max(_LINES_AT_ONCE // posterior.size, 1)
    bare = data.replace(covariates=None)
    for start in range(0, len(data), step):
        rows = slice(start, start + step)
        part = bare.select(rows)
        lives = Lives(posterior.row_lives(row_of[rows]), None, len(part))
        in_each_draw = np.reshape(
            pit_bounds(Replicates.copies(part, posterior.size), lives), (2, posterior.size, -1)
        )
        log_weights, _ = smoothed_weights(-posterior.log_likelihood(row_of[rows]), _NARROW_WEIGHTS)
        bounds[:, rows] = np.einsum("bdr,rd->br", in_each_draw, np.exp(log_weights))
    return np.clip(bounds, 0.0, 1.0)
