"""Learning a proposal that covers the whole of a posterior, by rounds of importance sampling.

A proposal that is fitted to the posterior itself shrinks onto what it has found, and then misses the rest
with no sign of it. So this one is fitted to a flattened posterior, and most of all where it falls short.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_life.inference.proposals import Proposal

#: Too few rounds leave mass unfound, however well the proposal seems to do.
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 20
#: The power of the posterior that is aimed at, round by round. It stays below 1, to keep the tails covered.
_POWERS = np.linspace(0.25, 0.85, 6)
#: The power of a point's importance weight by which it counts once more, for being where proposals are few.
_EMPHASIS = 0.4
#: Weights are capped until they are worth this share of the points: for a fit, and for a new part's place.
_WORTH, _WORTH_FOR_A_PLACE = 0.05, 0.02
_POINTS_KEPT, _ROUNDS_KEPT = 1400, 2
_PARTS, _NEW_PARTS, _PASSES, _POOLING = 6, 2, 2, 10
#: How much wider than Laplace's the first proposal is, and the last part than all the others; and its share.
_FIRST_WIDENING, _LAST_WIDENING, _DEFENSIVE = 3.0, 1.5, 0.05
#: The steps that a chain may take between draws, and the most draws that an effective one should cost.
_THINNINGS, _MOST_CORRELATION_TIME = (4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40), 1.25
#: Learning ends when the chains would take no more steps a draw than this for each round so far.
_STEPS_FOR_A_ROUND = 1.6


class Tried(NamedTuple):
    """Points from a proposal, with the log densities of the posterior and of that proposal."""

    points: np.ndarray
    logp: np.ndarray
    logq: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[Tried]) -> Tried:
        """Put several end to end."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, places: Sequence[int] | np.ndarray) -> Tried:
        """Return some of the points."""
        return Tried(*(field[np.asarray(places)] for field in self))

    @property
    def log_weights(self) -> np.ndarray:
        """The log importance weights."""
        return self.logp - self.logq


class Learned(NamedTuple):
    """A proposal, a fresh sample from it, and the steps that a chain should take between draws."""

    proposal: Proposal
    tried: Tried
    thinning: int


def _relative(log_weights: np.ndarray) -> np.ndarray:
    """Return weights over the largest, with none so small that its square is zero."""
    return np.exp(np.maximum(log_weights - log_weights.max(), -300, dtype=float))


def _capped(log_weights: np.ndarray, worth: float) -> np.ndarray:
    """Return weights under the highest cap that leaves them an effective size of ``worth``."""
    weights = _relative(log_weights)
    ordered, above = np.sort(weights), np.arange(len(weights))[::-1]
    worths = (np.cumsum(ordered) + above * ordered) ** 2 / (np.cumsum(ordered**2) + above * ordered**2)
    return np.minimum(weights, ordered[max((worths >= worth).sum() - 1, 0)])


def _thinning(tried: Tried) -> int:
    """Return the steps after which a chain has all but forgotten its state, or a number past any limit.

    Its memory comes from the heavy points, at which it stays for a geometric number of steps.
    """
    weights = np.sort(_relative(tried.log_weights))
    leaving = (np.cumsum(weights) / weights + np.arange(len(weights))[::-1]) / len(weights)
    is_heavy = leaving < 0.7
    mass, log_staying = weights[is_heavy] / weights.sum(), np.log1p(-leaving[is_heavy])
    times = 1 + 2 / np.expm1(-np.outer(_THINNINGS, log_staying)) @ mass
    return int(np.min(_THINNINGS, where=times < _MOST_CORRELATION_TIME, initial=sys.maxsize))


def _telling(tried: Tried, power: float, worth: float, rng: np.random.Generator) -> Tried:
    """Return the few points that matter to a fit, each with the density with which it came to be kept."""
    weights = _capped((1 + _EMPHASIS) * (power * tried.logp - tried.logq), worth)
    chance = np.minimum(weights * _POINTS_KEPT / weights.sum(), 1)
    chosen = np.flatnonzero(rng.random(len(weights)) < chance)
    return tried._replace(logq=tried.logq + np.log(chance)).at(chosen)


def _grown(fitted: Proposal, points: np.ndarray, need: np.ndarray, rng: np.random.Generator) -> Proposal:
    """Add parts at points that are chosen by their need, each shaped like the part that is nearest."""
    new = min(_NEW_PARTS, _PARTS - len(fitted.weights))
    if new <= 0:
        return fitted
    centres = points[rng.choice(len(points), new, p=need / need.sum())]
    nearest = fitted.log_parts(centres).argmax(axis=0)
    return fitted.joined(new / (len(fitted.weights) + new), centres, fitted.roots[nearest])


def _defended(fitted: Proposal) -> Proposal:
    """Even out the weights of the parts, and add one that is wider than all of them together."""
    mean, evened = fitted.weights @ fitted.centres, np.sqrt(fitted.weights)
    offsets = fitted.centres - mean
    scatters = fitted.roots @ fitted.roots.transpose(0, 2, 1) + offsets[:, None] * offsets[..., None]
    wide = _LAST_WIDENING * np.linalg.cholesky(np.tensordot(fitted.weights, scatters, 1))
    return replace(fitted, weights=evened / evened.sum()).joined(_DEFENSIVE, mean[None], wide[None])


def learn(trying: Callable[[Proposal], Tried], first: Proposal, rng: np.random.Generator) -> Learned | None:
    """Improve a first proposal until a chain can use it, or return None. ``trying`` samples from one."""
    proposal = fitted = first.joined(0.5, first.centres, _FIRST_WIDENING * first.roots)
    kept: list[Tried] = []
    for done in range(_MOST_ROUNDS + 1):
        tried = trying(proposal)
        if not np.isfinite(tried.logp).any():
            break
        if done >= _LEAST_ROUNDS and (thinning := _thinning(tried)) <= _STEPS_FOR_A_ROUND * done:
            return Learned(proposal, tried, thinning)
        power, worth = float(_POWERS[min(done, len(_POWERS) - 1)]), _WORTH * len(tried.logp)
        kept = [*kept, _telling(tried, power, worth, rng)][-_ROUNDS_KEPT:]
        points, logp, logq = Tried.of(kept)
        lack = power * logp - proposal.log_density(points)
        weights = _capped(power * logp - logq + _EMPHASIS * lack, worth * len(kept))
        weights *= weights.sum() / (weights @ weights)
        fitted = _grown(fitted, points, weights * _capped(lack, _WORTH_FOR_A_PLACE * len(lack)), rng)
        try:
            for _ in range(_PASSES):
                fitted = fitted.refitted(points, weights, _POOLING)
            proposal = _defended(fitted)
        except np.linalg.LinAlgError:
            break
    return None
