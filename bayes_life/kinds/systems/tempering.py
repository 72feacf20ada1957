"""Sequential Monte Carlo, from independent gamma variables to their posterior (Del Moral et al. 2006).

The likelihood is brought in by steps that each keep half the effective draws. After each, the draws are
resampled and then moved until copies have parted, so the answer does not rest on a few of them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from bayes_life.inference.errors import FitError

_MOST_STEPS, _MOST_MOVES = 200, 120
#: The correlation between neighbouring draws, which began as copies, at which they have parted.
_PARTED = 0.1
_WANTED_ACCEPTANCE = 0.3


def _next_power(loglik: np.ndarray, left: float) -> float:
    """Return the most of what is left of the likelihood's power that keeps half the possible draws."""
    powers = left * 0.8 ** np.arange(120)
    least = np.isfinite(loglik).sum() / 2
    return next((power for power in powers if 1 / (softmax(power * loglik) ** 2).sum() >= least), powers[-1])


def _kinship(draws: np.ndarray) -> float:
    """Return the highest correlation of any variable between one draw and the next."""
    centred = draws - draws.mean(axis=1, keepdims=True)
    return float(((centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)).max())


def _proposed(
    draws: np.ndarray, shapes: np.ndarray, way: int, scale: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return a proposal for each draw, and the log of its ratio of priors and of proposal densities.

    A series fixes a sum of hazards and a redundant block a product, so steps are taken on both scales. They
    are differences of other draws (ter Braak 2006). The third way draws some variables afresh from the prior.
    """
    size = draws.shape[1]
    if way == 2:
        fresh = (
            np.log(rng.gamma(shapes + 1, size=draws.shape)) - rng.standard_exponential(draws.shape) / shapes
        )
        return np.where(rng.random(draws.shape) < max(scale, 1 / len(draws)), fresh, draws), np.zeros(size)
    own = np.exp(draws) if way else draws
    moved = own + scale * (own[:, rng.permutation(size)] - own[:, rng.permutation(size)])
    moved = np.log(moved) if way else moved
    is_valid = np.isfinite(moved).all(axis=0)
    moved = np.where(is_valid, moved, draws)
    log_ratio = ((shapes - way) * (moved - draws) - np.exp(moved) + np.exp(draws)).sum(axis=0)
    return moved, np.where(is_valid, log_ratio, -np.inf)


@np.errstate(all="ignore")
def tempered(
    draws: np.ndarray,
    shapes: np.ndarray,
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """Take draws of the logs of gamma variables, with shape (variables, draws), to their posterior.

    Descendants of one draw stay side by side, so the usual effective sample size shows what they still share.
    """
    size, loglik, left, scales = draws.shape[1], log_likelihood(draws), 1.0, np.full(3, len(draws) ** -0.5)
    for _ in range(_MOST_STEPS):
        step = _next_power(loglik, left)
        places = (np.arange(size) + rng.random()) / size
        kept = np.minimum(np.searchsorted(np.cumsum(softmax(step * loglik)), places), size - 1)
        draws, loglik, left = draws[:, kept], loglik[kept], left - step
        for move in range(_MOST_MOVES):
            way = 2 - move % 3
            moved, log_ratio = _proposed(draws, shapes[:, None], way, scales[way], rng)
            theirs = log_likelihood(moved)
            is_taken = -rng.standard_exponential(size) < log_ratio + (1 - left) * (theirs - loglik)
            draws, loglik = np.where(is_taken, moved, draws), np.where(is_taken, theirs, loglik)
            scales[way] = min(scales[way] * np.exp(2 * (is_taken.mean() - _WANTED_ACCEPTANCE)), 1.0)
            if not way and _kinship(draws) < _PARTED:
                break
        if not left:
            return draws
    raise FitError(
        "The tests of the system lie too far from what its parts allow. Check the diagram and units."
    )
