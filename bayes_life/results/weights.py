"""The weights with which an average mixes fits of the same data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from bayes_life.results.result import FitResult

Weighting = Literal["balanced", "stacking"]
WEIGHTINGS: tuple[Weighting, ...] = get_args(Weighting)

#: A smaller difference in elpd is too small to trust, whatever its standard error (Sivula et al. 2020).
_CLEAR_DIFFERENCE = 4.0
#: Below this a weight would only put a stray draw or two in the average.
_LEAST_SUPPORT = 1e-3
#: Answers this close are copies, to within sampling noise; answers this far apart have a vote each.
_SAME, _DISTINCT = 0.05, 0.3
#: Added to each claim on a shared vote, so that noise does not decide between copies.
_EVEN_CLAIM = 0.25
#: The odds that no listed family is right. At evens, they thin the flexible fit's tails too much to cover.
_FLEXIBLE_ODDS = 2.0


def check_weighting(weights: object) -> None:
    """Refuse anything but the name of a way to weight."""
    if not isinstance(weights, str) or weights not in WEIGHTINGS:
        raise ValueError(f"weights is {' or '.join(map(repr, WEIGHTINGS))}, not {weights!r}.")


def shortfalls(table: pd.DataFrame) -> pd.Series:
    """Return how far each fit falls short of the best, where 1 is as far as chance explains."""
    return table["elpd_diff"] / np.maximum(_CLEAR_DIFFERENCE, 2 * table["dse"])


def support(shortfalls: np.ndarray) -> np.ndarray:
    """Return how well the data bear out each fit: near 1 for the best, and 0 for any but the leaders."""
    found = 1 - np.minimum(shortfalls, 1.0) ** 4
    return np.where(found > _LEAST_SUPPORT, found, 0.0)


def _distances(fits: Sequence[FitResult]) -> np.ndarray:
    """Return how far apart each two fits' answers are: Kolmogorov distances, root mean square."""
    prints = [found for fit in fits if (found := fit.fingerprint) is not None]
    if len(prints) < len(fits):
        return 1 - np.eye(len(fits))
    answers, squares = [np.sort(draws) for _, draws in prints], np.zeros((len(fits), len(fits)))
    for draws in zip(*answers, strict=True):
        points = np.concatenate([own[:: max(len(own) // 25, 1)] for own in draws])
        cdfs = np.array([np.searchsorted(own, points) / len(own) for own in draws])
        squares += np.array([np.abs(cdfs - cdf).max(axis=1) for cdf in cdfs]) ** 2
    # Models of other forms part company away from where their answers are compared.
    forms = np.array([form for form, _ in prints])
    return np.where(forms[:, None] == forms, np.sqrt(squares / len(answers[0])), 1.0)


def votes(distances: np.ndarray) -> np.ndarray:
    """Give each fit one vote, which near-copies share.

    A vote is earned along the branches of the single-linkage tree, and a branch is shared by the fits on it
    (Gerstein, Sonnhammer and Chothia 1994).
    """
    joined = np.clip((distances - _SAME) / (_DISTINCT - _SAME), 0, 1)
    for via in range(len(joined)):
        joined = np.minimum(joined, np.maximum(joined[:, [via]], joined[via]))
    heights, earned = np.union1d(joined, [1.0]), np.zeros(len(joined))
    for height, length in zip(heights, np.diff(heights), strict=False):
        claims = earned + _EVEN_CLAIM
        earned += length * claims / ((joined <= height) @ claims)
    return earned


def balanced_weights(fits: Sequence[FitResult], support: np.ndarray) -> np.ndarray:
    """Return weights that keep every fit which the data cannot rule out.

    Flexible fits stand for every model that is not listed. So they are one side and the rest another, and
    each side counts as its best fit's support, and theirs twice. Within a side, a fit has its vote times its
    support.
    """
    kept, flexible = support > 0, np.array([fit.is_flexible for fit in fits])
    weights = np.zeros(len(fits))
    for side, odds in ((kept & flexible, _FLEXIBLE_ODDS), (kept & ~flexible, 1.0)):
        if side.any():
            own = votes(_distances([fits[i] for i in np.flatnonzero(side).tolist()])) * support[side]
            weights[side] = odds * own / own.sum() * support[side].max()
    return weights / weights.sum()


def stacking_weights(scores: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the weights of the mixture that best predicts each unit left out (Yao et al. 2018)."""
    from scipy.optimize import minimize

    densities, shares = np.exp(scores - scores.max(axis=0)), count / count.sum()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # The weights that minimise this sum to one by themselves, so bounds are the only constraint.
        mixed = weights @ densities
        return weights.sum() - shares @ np.log(mixed), 1 - densities @ (shares / mixed)

    start = np.full(len(scores), 1 / len(scores))
    options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 2000}
    weights = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(1e-12, None)] * len(start), options=options
    ).x
    weights = np.where(weights > 1e-9, weights, 0.0)
    return weights / weights.sum()


def apportioned(weights: np.ndarray, total: int) -> np.ndarray:
    """Split a whole number in proportion to weights that sum to one."""
    return np.diff(np.round(np.cumsum(weights) * total).astype(int), prepend=0)
