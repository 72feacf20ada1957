"""A stratified Gibbs step, for a test with few failures that is read against a textbook bound.

Random draws put a 90% bound some 3% off, to either side. One more Gibbs step, whose uniform numbers are
stratified and dealt out at random, leaves the posterior as it is and takes nearly all of that noise away.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import exprel, ndtr

_INNER = ndtr(np.linspace(-3, 3, 49))
#: Beyond the inner nodes. The log of a hazard has a long tail below, and a cliff above.
_BELOW, _ABOVE = np.array([-30.0, -12.0, -5.0, -2.0, -0.7]), np.array([0.15, 0.4, 0.8, 1.5, 3.0])


def _inverse_cdf(nodes: np.ndarray, logp: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Return a quantile of each row's density, whose log is linear between the nodes."""
    logp = np.maximum(logp - logp.max(axis=1, keepdims=True), -600.0)
    width, rise = np.diff(nodes), np.diff(logp)
    mass = width * np.exp(logp[:, :-1]) * exprel(rise)
    total = np.cumsum(mass, axis=1)
    wanted = uniform * total[:, -1]
    cell = (total[:, :-1] < wanted[:, None]).sum(axis=1)
    total, mass, rise = (np.take_along_axis(array, cell[:, None], 1)[:, 0] for array in (total, mass, rise))
    share = 1 - (total - wanted) / mass
    with np.errstate(all="ignore"):
        along = np.where(np.abs(rise) < 1e-9, share, np.log1p(share * np.expm1(rise)) / rise)
    return nodes[cell] + width[cell] * along


def redrawn(
    log_density: Callable[[np.ndarray], np.ndarray],
    positions: np.ndarray,
    axis: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw one coordinate, the log of a hazard, afresh from its conditional given the rest of each draw."""
    points = positions.reshape(-1, positions.shape[-1]).copy()
    inner = np.unique(np.quantile(points[:, axis], _INNER))
    nodes = np.concatenate([inner[0] + _BELOW, inner, inner[-1] + _ABOVE])
    tried = np.repeat(points[: 1 if points.shape[1] == 1 else None, None], len(nodes), axis=1)
    tried[..., axis] = nodes
    logp = np.broadcast_to(log_density(tried), (len(points), len(nodes)))
    drawn = _inverse_cdf(nodes, logp, (rng.permutation(len(points)) + 0.5) / len(points))
    points[:, axis] = np.where(np.isfinite(drawn), drawn, points[:, axis])
    return points.reshape(positions.shape)
