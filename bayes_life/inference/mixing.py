"""Moves between modes and along thin ridges, which NUTS makes slowly or not at all.

Every draw takes Metropolis-Hastings steps with proposals from a mixture of t densities, fitted to all the
draws and to the modes. The steps leave the posterior unchanged, and bring each mode to its right share.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_life.inference.modes import Mode
from bayes_life.inference.proposals import Proposal
from bayes_life.inference.target import Density

_FITTING_DRAWS, _MOST_ROUNDS = 2000, 10
_LEAST_MOVED, _LEAST_WEIGHTED_SHARE = 0.98, 0.5
_CHECKED, _STANDARD_ERRORS = (0.025, 0.25, 0.5, 0.75, 0.975), 3.0
#: The share of proposals that come from the modes' own densities and from a wide one around all draws.
_DEFENSIVE = 0.15


class _Care(NamedTuple):
    """The size of a proposal's mixture, the passes that fit it, and the steps taken with it."""

    clusters: int
    passes: int
    steps: int


_THOROUGH, _LIGHT = _Care(8, 10, 6), _Care(4, 6, 3)


def _proposal(points: np.ndarray, modes: list[Mode], care: _Care, rng: np.random.Generator) -> Proposal:
    points = rng.permutation(points)[:_FITTING_DRAWS]
    size = points.shape[1]
    overall = np.linalg.cholesky(np.cov(points.T).reshape(size, size) + 1e-18 * np.eye(size))
    fixed_centres = np.array([points.mean(axis=0), *(mode.position for mode in modes)])
    fixed_roots = np.array([2 * overall, *(mode.root for mode in modes)])
    centres = np.concatenate([points[: care.clusters], fixed_centres[1:]])
    roots = np.concatenate([[overall / 2] * len(points[: care.clusters]), fixed_roots[1:]])
    fitted = Proposal(np.full(len(centres), 1 / len(centres)), centres, roots)
    for _ in range(care.passes):
        fitted = fitted.refitted(points)
    return fitted.joined(_DEFENSIVE, fixed_centres, fixed_roots)


def _agree(points: np.ndarray, proposed: np.ndarray, log_weights: np.ndarray) -> bool:
    """Tell whether importance sampling, which has no memory of a start, finds the draws' quantiles."""
    weights = softmax(log_weights)
    if not 1 / (weights @ weights) > _LEAST_WEIGHTED_SHARE * len(points):
        return False
    for probability, quantiles in zip(_CHECKED, np.quantile(points, _CHECKED, axis=0), strict=True):
        excess = (proposed <= quantiles) - probability
        variance = weights**2 @ excess**2 + probability * (1 - probability) / len(points)
        if ((weights @ excess) ** 2 > _STANDARD_ERRORS**2 * variance).any():
            return False
    return True


def _step(
    target: Density,
    points: np.ndarray,
    logp: np.ndarray,
    proposal: Proposal,
    steps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Move the points and their densities in place. Return which moved, and the proposals and log weights."""
    log_ratio, moved = logp - proposal.log_density(points), np.zeros(len(points), dtype=bool)
    proposed = np.array([rng.permutation(proposal.draw(rng, len(points))) for _ in range(steps)])
    proposed_logp = target(proposed).logp
    log_weights = proposed_logp - np.array([proposal.log_density(step) for step in proposed])
    for step, step_logp, step_ratio in zip(proposed, proposed_logp, log_weights, strict=True):
        take = step_ratio > log_ratio - rng.exponential(size=len(points))
        points[take], logp[take], log_ratio[take] = step[take], step_logp[take], step_ratio[take]
        moved |= take
    return moved, np.concatenate(proposed), log_weights.ravel()


def stir(target: Density, positions: np.ndarray, modes: list[Mode], rng: np.random.Generator) -> np.ndarray:
    """Make sound draws more nearly independent, by a few steps each.

    Each half of the draws moves by a proposal fitted to the other. One fitted to the draws themselves would
    favour them, and a few steps are not enough to forget that.
    """
    points = positions.reshape(-1, target.dimension).copy()
    halves = np.array_split(points, 2)
    for half, other in zip(halves, halves[::-1], strict=True):
        _step(target, half, target(half).logp, _proposal(other, modes, _LIGHT, rng), _LIGHT.steps, rng)
    return points.reshape(positions.shape)


def mix(
    target: Density, positions: np.ndarray, modes: list[Mode], rng: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """Move the draws until nearly all have moved and they agree with the proposals' own estimate.

    Returns the new positions, and whether that point was reached.
    """
    points = positions.reshape(-1, target.dimension).copy()
    logp, moved = target(points).logp, np.zeros(len(points), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        try:
            proposal = _proposal(points, modes, _THOROUGH, rng)
        except np.linalg.LinAlgError:
            # Chains that stuck, or very few draws, do not span the space.
            break
        taken, proposed, log_weights = _step(target, points, logp, proposal, _THOROUGH.steps, rng)
        moved |= taken
        if moved.mean() > _LEAST_MOVED and _agree(points, proposed, log_weights):
            return points.reshape(positions.shape), True
    return points.reshape(positions.shape), False
