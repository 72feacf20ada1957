"""The independence sampler: Metropolis-Hastings with proposals that ignore the state (Tierney 1994).

It needs no gradient and cannot diverge, and it moves between modes and along thin ridges. Its proposal is
learned by adaptive importance sampling. One that is fitted to the posterior itself shrinks onto what it has
found, and then misses the rest with no sign of it. So it is fitted to a tempered posterior, and most of all
where it falls short.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_life.inference.draws import Chains, Settings
from bayes_life.inference.modes import Mode
from bayes_life.inference.proposals import Proposal
from bayes_life.inference.target import Density

#: The points that are proposed at once.
_BATCH = 8192
#: Unless sound draws show where the mass is, too few rounds leave some unfound, with no sign of it.
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 20
#: The power of the posterior that is aimed at, round by round. It stays below 1, to keep the tails covered.
_POWERS = np.linspace(0.25, 0.85, 6)
#: The power of a point's importance weight by which it counts once more, for being where proposals are few.
_EMPHASIS = 0.4
#: Weights are truncated until their effective size is this share: for a fit, and to place a new component.
_SHARE_TO_FIT, _SHARE_TO_PLACE = 0.05, 0.02
_POINTS_KEPT, _ROUNDS_KEPT, _EM_STEPS = 1400, 2, 2
#: In more dimensions a component has too few points for its covariance, and borrows some from the others.
_FEW_DIMENSIONS, _POOLING = 8, 10
#: The rounds that add components: the first, and more for a posterior that is still not fitted.
_ROUNDS_OF_GROWTH, _NEW_COMPONENTS = (0, 1, *range(6, 14)), 2
#: How much wider than the first guess the components that are added to it are.
_WIDENING = 3.0
#: The steps that a chain may take between draws, and the most draws that an effective one should cost.
_THINNINGS, _MOST_CORRELATION_TIME = (4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 45, 60), 1.25
#: Adaptation ends when the chains would take no more steps a draw than this for each round so far.
_STEPS_FOR_A_ROUND = 1.6
#: The components that are first fitted to NUTS's draws, and the share of those that may lie out of reach.
_CLUSTERS, _MOST_UNREACHED = 4, 0.01
#: Far out, rounding spoils a density and can give any value. One so far above the best known is false.
_FALSE_RISE = 100.0
#: A log density so far below it has no weight at all, and may overflow in a product.
_LEAST_LOGP = -1e30


class _Sample(NamedTuple):
    """Points from a proposal, with the log densities of the posterior and of that proposal."""

    points: np.ndarray
    logp: np.ndarray
    logq: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[_Sample]) -> _Sample:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, places: Sequence[int] | np.ndarray) -> _Sample:
        return _Sample(*(field[np.asarray(places)] for field in self))

    @property
    def log_weights(self) -> np.ndarray:
        return self.logp - self.logq


class _Posterior:
    """A density and its quicker approximation, at points that are standardised by a centre and a root."""

    def __init__(self, density: Density, centre: np.ndarray, root: np.ndarray, known: np.ndarray) -> None:
        self.exact, self.approximate, self._centre, self._root = density, density.condensed(), centre, root
        self.ceiling = self.approximate.logp(known).max() + _FALSE_RISE

    def positions(self, points: np.ndarray) -> np.ndarray:
        return self._centre + points @ self._root.T

    def weighted(self, proposal: Proposal, points: np.ndarray) -> _Sample:
        logp = self.approximate.logp(self.positions(points))
        is_usable = (logp < self.ceiling) & (logp > _LEAST_LOGP)
        return _Sample(points, np.where(is_usable, logp, -np.inf), proposal.log_density(points))

    def errors(self, sample: _Sample, places: list[int]) -> dict[int, float]:
        """Return the exact log density less the approximate one, at some of a sample's points."""
        if self.approximate is self.exact:
            return dict.fromkeys(places, 0.0)
        places = sorted(set(places))
        found = self.exact.logp(self.positions(sample.points[places])) - sample.logp[places]
        return dict(zip(places, found.tolist(), strict=True))


def _relative(log_weights: np.ndarray) -> np.ndarray:
    """Return weights over the largest, with none so small that its square is zero."""
    return np.exp(np.maximum(log_weights - log_weights.max(), -300, dtype=float))


def _truncated(log_weights: np.ndarray, size: float) -> np.ndarray:
    """Return weights under the highest cap that leaves them an effective sample size."""
    weights = _relative(log_weights)
    ordered, above = np.sort(weights), np.arange(len(weights))[::-1]
    sizes = (np.cumsum(ordered) + above * ordered) ** 2 / (np.cumsum(ordered**2) + above * ordered**2)
    return np.minimum(weights, ordered[max((sizes >= size).sum() - 1, 0)])


def _thinning(sample: _Sample) -> int:
    """Return the steps after which a chain has all but forgotten its state, or a number past any limit.

    Its memory comes from the heavy points, at which it stays for a geometric number of steps.
    """
    weights = np.sort(_relative(sample.log_weights))
    leaving = (np.cumsum(weights) / weights + np.arange(len(weights))[::-1]) / len(weights)
    is_heavy = leaving < 0.7
    mass, log_staying = weights[is_heavy] / weights.sum(), np.log1p(-leaving[is_heavy])
    times = 1 + 2 / np.expm1(-np.outer(_THINNINGS, log_staying)) @ mass
    return int(np.min(_THINNINGS, where=times < _MOST_CORRELATION_TIME, initial=sys.maxsize))


def _subsample(sample: _Sample, power: float, rng: np.random.Generator) -> _Sample:
    """Return the few points that matter to a fit, each with the density with which it came to be kept."""
    weights = _truncated((1 + _EMPHASIS) * (power * sample.logp - sample.logq), _SHARE_TO_FIT * _BATCH)
    chance = np.minimum(weights * _POINTS_KEPT / weights.sum(), 1)
    chosen = np.flatnonzero(rng.random(len(weights)) < chance)
    return sample._replace(logq=sample.logq + np.log(chance)).at(chosen)


def _adapted(
    posterior: _Posterior, first: Proposal, pilot: np.ndarray, least_rounds: int, rng: np.random.Generator
) -> tuple[Proposal, _Sample, int] | None:
    """Improve a proposal until a chain can use it. Return it, a fresh sample from it, and the thinning."""
    proposal = fitted = first.joined(0.5, first.centres, _WIDENING * first.roots)
    kept: list[_Sample] = []
    for done in range(_MOST_ROUNDS + 1):
        sample = posterior.weighted(proposal, proposal.draw(rng, _BATCH))
        if not np.isfinite(sample.logp).any():
            break
        allowed = _STEPS_FOR_A_ROUND * max(done, _LEAST_ROUNDS) if done < _MOST_ROUNDS else _THINNINGS[-1]
        if done >= least_rounds and (thinning := _thinning(sample)) <= allowed:
            is_unreached = posterior.weighted(proposal, pilot).log_weights > sample.log_weights.max()
            if is_unreached.sum() <= _MOST_UNREACHED * len(pilot):
                return proposal, sample, thinning
        power = float(_POWERS[min(done, len(_POWERS) - 1)])
        kept = [*kept, _subsample(sample, power, rng)][-_ROUNDS_KEPT:]
        points, logp, logq = _Sample.of(kept)
        lack = power * logp - proposal.log_density(points)
        weights = _truncated(power * logp - logq + _EMPHASIS * lack, _SHARE_TO_FIT * _BATCH * len(kept))
        weights *= weights.sum() / (weights @ weights)
        if done in _ROUNDS_OF_GROWTH:
            need = weights * _truncated(lack, _SHARE_TO_PLACE * len(lack))
            fitted = fitted.grown(points[rng.choice(len(points), _NEW_COMPONENTS, p=need / need.sum())])
        for _ in range(_EM_STEPS):
            fitted = fitted.refitted(points, weights, _POOLING if points.shape[1] > _FEW_DIMENSIONS else 0)
        proposal = fitted.defensive()
    return None


def _draws_after(
    state: _Sample, proposed: _Sample, thinning: int, posterior: _Posterior, rng: np.random.Generator
) -> tuple[_Sample, list[float]]:
    """Return a chain's next draws, each so many steps after the last, and the approximation's error at each.

    The steps are on the approximate density, and then the exact one accepts or undoes those of each draw.
    That is delayed acceptance (Christen and Fox 2005), under which the draws are of the exact density.
    """
    sample = _Sample.of([state, proposed])
    places, log_weights = 1 + rng.permutation(len(proposed.logp)).reshape(-1, thinning), sample.log_weights
    bars = (log_weights[places] + rng.standard_exponential(places.shape)).tolist()
    rows, weights = places.tolist(), log_weights.tolist()

    def stepped(at: int, draw: int) -> int:
        for place, bar in zip(rows[draw], bars[draw], strict=True):
            if bar > weights[at]:
                at = place
        return at

    # Few draws are undone, so this path has nearly every point at which the exact density is needed.
    path = list(accumulate(range(len(rows)), stepped, initial=0))
    errors, kept = posterior.errors(sample, path), [0]
    for draw, allowed in enumerate(rng.standard_exponential(len(rows)).tolist()):
        at = kept[-1]
        end = path[draw + 1] if at == path[draw] else stepped(at, draw)
        if end not in errors:
            errors |= posterior.errors(sample, [end])
        kept.append(end if errors[at] - errors[end] < allowed else at)
    return sample.at(kept[1:]), [errors[at] for at in kept[1:]]


def _first_guess(
    density: Density, modes: list[Mode], pilot: np.ndarray, rng: np.random.Generator
) -> tuple[_Posterior, Proposal, np.ndarray]:
    """Standardise a density, and return it with a mixture of the modes and the pilot, and the pilot."""
    centres, roots = [mode.position for mode in modes], [mode.root for mode in modes]
    known = np.vstack([*centres, pilot])
    if len(pilot):
        centres += list(pilot[:_CLUSTERS])
        roots += [np.linalg.cholesky(np.atleast_2d(np.cov(pilot.T)))] * _CLUSTERS
    inverse = np.linalg.inv(roots[-1] if len(pilot) else roots[0])
    shares = np.full(len(centres), 1 / len(centres))
    first = Proposal(shares, (np.array(centres) - centres[0]) @ inverse.T, inverse @ np.array(roots))
    pilot = ((pilot - centres[0]) @ inverse.T).astype(np.float32)
    for _ in range(2 * _CLUSTERS if len(pilot) else 0):
        first = first.refitted(pilot)
    return _Posterior(density, centres[0], np.linalg.inv(inverse), known), first, pilot


def sample_independently(
    density: Density,
    modes: list[Mode],
    pilot: np.ndarray | None,
    settings: Settings,
    rng: np.random.Generator,
    *,
    pilot_is_sound: bool = False,
    lengthening: int = 1,
) -> tuple[Chains, int] | None:
    """Return chains and their thinning, or None if no proposal will do.

    The proposal starts from the ``modes`` and from any ``pilot`` draws, which it must then cover.
    ``lengthening`` multiplies the steps between draws.
    """
    pilot = np.empty((0, density.dimension)) if pilot is None else pilot.reshape(-1, density.dimension)
    try:
        posterior, first, pilot = _first_guess(density, modes, rng.permutation(pilot)[:_POINTS_KEPT], rng)
        adapted = _adapted(posterior, first, pilot, 1 if pilot_is_sound else _LEAST_ROUNDS, rng)
    except np.linalg.LinAlgError:
        # Chains that stuck, or very few points, do not span the space.
        return None
    if adapted is None:
        return None
    proposal, sample, thinning = adapted
    thinning *= lengthening
    length, at_once = settings.draws - (-settings.tune // thinning), _BATCH // thinning
    points, errors = (
        np.empty((settings.chains, length, density.dimension)),
        np.empty((settings.chains, length)),
    )
    for chain in range(settings.chains):
        drawn = sample.at(rng.choice(_BATCH, 1, p=softmax(sample.log_weights)))
        for done in range(0, length, at_once):
            proposed = posterior.weighted(
                proposal, proposal.draw(rng, min(at_once, length - done) * thinning)
            )
            own = np.s_[chain, done : done + at_once]
            drawn, errors[own] = _draws_after(drawn.at([-1]), proposed, thinning, posterior, rng)
            points[own] = drawn.points
    positions, errors = posterior.positions(points[:, -settings.draws :]), errors[:, -settings.draws :]
    found = posterior.approximate.log_densities(positions)
    if found["lp"].max() > posterior.ceiling - _FALSE_RISE / 2:
        return None
    exact = {name: found[name] + errors for name in ("lp", "loglik")}
    return (positions, found | exact | {"diverging": np.zeros(errors.shape, bool)}), thinning
