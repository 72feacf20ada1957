"""The search for a density's modes, by Newton's method from many starts at once."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.special import softmax

from bayes_life.inference.errors import FitError
from bayes_life.inference.target import Density, Evaluation

_CANDIDATES, _STARTS = 96, 24
_MOST_STEPS = 80
_HOPELESS = 100.0
_LONGEST_STEP = 3.0
#: Points within so many standard deviations of a mode belong to it.
_SAME_MODE = 0.5
_STEP_FACTORS = np.array([3.0, 1.0, 0.4, 0.1, 1e-2, 1e-3, 1e-5])
#: No direction is taken to be flatter than a normal density with this standard deviation.
_WIDEST = 6.0
#: On the wall of a spike the curvature can overflow, and then has no eigenvalues.
_STEEPEST = 1e150
#: Laplace's masses are rough, so a mode is dropped only when its share is far too small to matter.
_LEAST_MASS = 1e-4


@dataclass(frozen=True)
class Mode:
    """A local maximum over the leading coordinates, and the normal density that fits there.

    ``root @ root.T`` is that density's covariance.
    """

    position: np.ndarray
    root: np.ndarray
    logp: float

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of the log probability near the mode, up to a constant."""
        return self.logp + float(np.linalg.slogdet(self.root)[1])


def _over_variables(target: Density, coordinates: np.ndarray) -> Evaluation:
    """Evaluate with every group's effect at zero."""
    effects = np.zeros((*coordinates.shape[:-1], target.dimension - target.n_variables))
    found = target(np.concatenate([coordinates, effects], axis=-1))
    return found._replace(gradient=found.gradient[..., : target.n_variables])


def _roots(target: Density, points: np.ndarray, widths: np.ndarray, widest: float) -> tuple[np.ndarray, ...]:
    """Return the gradients, roots of the inverse curvatures, and each coordinate's conditional width."""
    size = points.shape[1]
    steps = 1e-4 * np.minimum(widths, 1.0)
    gradients = _over_variables(
        target, points[:, None] + np.eye(size + 1, size, -1) * steps[:, None]
    ).gradient
    curvature = np.nan_to_num((gradients[:, :1] - gradients[:, 1:]) / steps[..., None], posinf=0, neginf=0)
    widths = np.clip(np.abs(np.einsum("nii->ni", curvature)) ** -0.5, 1e-9, widest)
    scaled = np.clip(curvature * widths[:, None] * widths[..., None], -_STEEPEST, _STEEPEST)
    sizes, axes = np.linalg.eigh((scaled + scaled.transpose(0, 2, 1)) / 2)
    axes = widths[..., None] * axes
    lengths = np.minimum(np.abs(sizes) ** -0.5, widest / np.linalg.norm(axes, axis=1))
    return gradients[:, 0], axes * lengths[:, None], widths


def _is_apart(root: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Tell which offsets from a mode are too far to belong to it."""
    return np.linalg.norm(np.linalg.solve(root, offsets.T), axis=0) > _SAME_MODE


def find_maxima(
    target: Density, starts: np.ndarray, tolerance: float = 1e-5, widest: float = _WIDEST, merge: bool = False
) -> list[Mode]:
    """Go uphill from each start until a step gains less than ``tolerance``. The best comes first.

    With ``merge``, an ascent also ends on coming near the highest point, if that has stopped.
    """
    points, widths = starts.copy(), np.ones_like(starts)
    logp, roots = _over_variables(target, points).logp, np.empty((*starts.shape, starts.shape[1]))
    live = np.arange(len(points))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            gradient, roots[live], widths[live] = _roots(target, points[live], widths[live], widest)
            step = np.einsum("nij,nkj,nk->ni", roots[live], roots[live], gradient)
            step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / _LONGEST_STEP, 1)
            tried = points[live, None] + _STEP_FACTORS[:, None] * step[:, None]
            heights = _over_variables(target, tried).logp
            gain = heights.max(axis=1) - logp[live]
            better = gain > 0
            points[live[better]] = tried[better, heights.argmax(axis=1)[better]]
            logp[live[better]] = heights.max(axis=1)[better]
            live = live[gain > tolerance]
            if merge and (best := logp.argmax()) not in live:
                live = live[_is_apart(roots[best], points[live] - points[best])]
            if not len(live):
                break
    return [Mode(points[i], roots[i], float(logp[i])) for i in np.argsort(-logp, kind="stable")]


def find_modes(
    target: Density, rng: np.random.Generator, tolerance: float = 1e-5, most_starts: int = _STARTS
) -> list[Mode]:
    """Return the distinct modes found, the most massive first."""
    with np.errstate(all="ignore"):
        candidates = target.starts(rng, _CANDIDATES)
    logp = _over_variables(target, candidates).logp
    ranked = np.argsort(-logp, kind="stable")[: np.isfinite(logp).sum()]
    if not len(ranked):
        raise FitError(
            f"Under these priors {target.name} gives the data no probability. Check that priors "
            "and fixed values are in the data's units, and widen them."
        )
    # The best candidates share a basin, so the others are taken at random. Far up the wall of an
    # exponential, Newton's method would use all its steps on coming down.
    best, others = ranked[: _STARTS // 4], ranked[_STARTS // 4 :]
    others = others[logp[others] > -_HOPELESS * (1 + abs(logp[best[0]]))]
    chosen = np.concatenate([best, rng.permutation(others)])[:most_starts]
    found, distinct = find_maxima(target, candidates[chosen], tolerance, merge=True), list[Mode]()
    while found:
        distinct.append(first := found[0])
        offsets = np.array([mode.position - first.position for mode in found])
        found = list(compress(found, _is_apart(first.root, offsets)))
    return sorted(distinct, key=lambda mode: -mode.log_mass)


def masses(modes: list[Mode]) -> np.ndarray:
    """Return Laplace's estimate of each mode's share of the probability."""
    return softmax([mode.log_mass for mode in modes])


def with_mass(modes: list[Mode]) -> list[Mode]:
    """Return the modes that may hold enough mass to matter."""
    return list(compress(modes, masses(modes) > _LEAST_MASS))
