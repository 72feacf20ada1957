"""Spreading the draws evenly where a test with few failures is read against a textbook bound.

Random draws put a 90% bound some 3% off, to either side. One more Gibbs step, whose uniform numbers are
evenly spaced and dealt out at random, leaves the posterior as it is and takes nearly all of that noise away.
"""

from __future__ import annotations

import numpy as np
from scipy.special import exprel, ndtr

from bayes_life.inference.target import Target
from bayes_life.model.joint_prior import TESTED

_INNER = ndtr(np.linspace(-3, 3, 49))
#: Beyond the inner nodes. The log of a hazard has a long tail below, and a cliff above.
_BELOW, _ABOVE = np.array([-30.0, -12.0, -5.0, -2.0, -0.7]), np.array([0.15, 0.4, 0.8, 1.5, 3.0])
#: Draws times numbers in the kernel's memory: about a second's work.
_MOST_WORK = 4_000_000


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


def evened(target: Target, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the hazard at the tested age afresh, given the rest of each draw, if the model has it."""
    names = [variable.name for variable in target.parameterisation.free]
    if TESTED not in names:
        return positions
    points, axis = positions.reshape(-1, target.dimension).copy(), names.index(TESTED)
    is_alone = target.dimension == 1
    # Only with no failures is it so nearly independent of the shape that one set of nodes serves every draw.
    has_none = (
        target.parameterisation.scaling.has_no_failure and not target.parameterisation.joint_prior.effects
    )
    if not is_alone and not (has_none and len(points) * target.memory.size < _MOST_WORK):
        return positions
    inner = np.unique(np.quantile(points[:, axis], _INNER))
    nodes = np.concatenate([inner[0] + _BELOW, inner, inner[-1] + _ABOVE])
    tried = np.repeat(points[: 1 if is_alone else None, None], len(nodes), axis=1)
    tried[..., axis] = nodes
    heights = target.heights(tried.reshape(-1, target.dimension))
    logp = np.broadcast_to(heights.reshape(-1, len(nodes)), (len(points), len(nodes)))
    drawn = _inverse_cdf(nodes, logp, (rng.permutation(len(points)) + 0.5) / len(points))
    points[:, axis] = np.where(np.isfinite(drawn), drawn, points[:, axis])
    return points.reshape(positions.shape)
