"""Metropolis-Hastings chains whose proposals do not depend on where they stand (Tierney 1994).

A flexible curve's posterior has walls and ridges that cost NUTS hundreds of gradients a draw. Independent
proposals need no gradient, and the kernel takes thousands of them at once.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from itertools import accumulate

import numpy as np
from scipy.special import softmax

from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Record, Settings
from bayes_life.inference.learning import Tried, learn
from bayes_life.inference.modes import Mode
from bayes_life.inference.proposals import Proposal
from bayes_life.inference.settling import Chains, Run, is_enough, lengthened, wanted_ess
from bayes_life.inference.target import Target

#: Proposals that are tried at once. They are the same whatever the number of threads.
_BATCH, _BATCHES_IN_A_ROUND = 4096, 2
#: Far out, rounding spoils the curve and can give any height. One so far above the best mode's is false.
_FALSE_RISE = 100.0
#: A height so far below it has no weight at all, and may overflow in a product.
_BOTTOMLESS = 1e30
_MOST_ATTEMPTS = 4


class _Heights:
    """A log density that is whitened at a mode, and a quicker one on condensed rows that is near it."""

    def __init__(self, target: Target, rough: Target, mode: Mode) -> None:
        self._exact = None if rough is target else target.whitened(mode.position, mode.root)
        self._rough, self.ceiling = rough.whitened(mode.position, mode.root), mode.logp + _FALSE_RISE

    def tried(self, proposal: Proposal, size: int, rng: np.random.Generator) -> Tried:
        """Draw points, and return them with the rough density."""
        points = proposal.draw(rng, size, np.float32)
        logp = self._rough.heights(points)
        is_usable = (logp < self.ceiling) & (logp > self.ceiling - _BOTTOMLESS)
        return Tried(points, np.where(is_usable, logp, -np.inf), proposal.log_density(points))

    def errors(self, tried: Tried, places: list[int]) -> dict[int, float]:
        """Return the exact log density less the rough one, at some of the points."""
        if self._exact is None:
            return dict.fromkeys(places, 0.0)
        found = self._exact.heights(tried.points[places]) - tried.logp[places]
        return dict(zip(places, found.tolist(), strict=True))


class _Chain:
    """One chain. It steps on the rough density, and then the exact one accepts or undoes each draw's steps.

    That is delayed acceptance (Christen and Fox 2005), under which the draws are of the exact density.
    """

    def __init__(self, heights: _Heights, proposal: Proposal, tried: Tried, rng: np.random.Generator) -> None:
        self._heights, self._proposal, self._rng = heights, proposal, rng
        self._state = tried.at(rng.choice(len(tried.logp), 1, p=softmax(tried.log_weights)))

    def advance(self, draws: int, thinning: int) -> Tried:
        """Return the next draws, each so many steps after the last."""
        rng, size = self._rng, draws * thinning
        tried = Tried.of([self._state, self._heights.tried(self._proposal, size, rng)])
        places, log_weights = 1 + rng.permutation(size).reshape(draws, thinning), tried.log_weights
        bars = (log_weights[places] + rng.standard_exponential(places.shape)).tolist()
        rows, weights = places.tolist(), log_weights.tolist()

        def stepped(at: int, draw: int) -> int:
            for place, bar in zip(rows[draw], bars[draw], strict=True):
                if bar > weights[at]:
                    at = place
            return at

        # Few draws are undone, so this path has nearly every point at which the exact density is needed.
        path = list(accumulate(range(draws), stepped, initial=0))
        errors, kept = self._heights.errors(tried, path), [0]
        for draw, allowed in enumerate(rng.standard_exponential(draws).tolist()):
            at = kept[-1]
            end = path[draw + 1] if at == path[draw] else stepped(at, draw)
            if end not in errors:
                errors |= self._heights.errors(tried, [end])
            kept.append(end if errors[at] - errors[end] < allowed else at)
        self._state = tried.at(kept[-1:])
        return tried.at(kept[1:])


def _advanced(
    chains: list[_Chain], pool: Executor, thinning: int, dropped: int, settings: Settings
) -> Chains:
    """Return each chain's next draws, after some steps that are dropped."""
    draws = settings.draws - (-dropped // thinning)
    batches = -(-draws * thinning // _BATCH)
    # A batch at a time, so that an interrupt need not wait for whole chains.
    found = [
        list(pool.map(partial(_Chain.advance, draws=int(size), thinning=thinning), chains))
        for size in np.diff(np.arange(batches + 1) * draws // batches)
    ]
    points, logp, _ = map(np.stack, zip(*map(Tried.of, zip(*found, strict=True)), strict=True))
    kept = slice(-settings.draws, None)
    return points[:, kept], {"lp": logp[:, kept], "diverging": np.zeros(logp[:, kept].shape, bool)}


def _first_proposal(modes: list[Mode]) -> Proposal:
    """Return Laplace's approximation at each mode, in coordinates that are whitened at the first."""
    inverse = np.linalg.inv(modes[0].root)
    centres = np.array([inverse @ (mode.position - modes[0].position) for mode in modes])
    return Proposal(np.full(len(modes), 1 / len(modes)), centres, inverse @ [mode.root for mode in modes])


def sample_independently(
    target: Target,
    rough: Target,
    modes: list[Mode],
    settings: Settings,
    rng: np.random.Generator,
    measure: Callable[[np.ndarray], Convergence],
    polish: Callable[[np.ndarray], np.ndarray],
) -> Run | None:
    """Return a run that will do, or None. ``rough`` is the target `condensed`, and the modes are its own.

    The other arguments are those of `settle`.
    """
    mode, heights = modes[0], _Heights(target, rough, modes[0])
    with ThreadPoolExecutor(settings.threads) as pool:

        def trying(proposal: Proposal) -> Tried:
            batch = partial(heights.tried, proposal, _BATCH)
            return Tried.of(list(pool.map(batch, rng.spawn(_BATCHES_IN_A_ROUND))))

        if (learned := learn(trying, _first_proposal(modes), rng)) is None:
            return None
        proposal, tried, thinning = learned
        chains = [_Chain(heights, proposal, tried, own) for own in rng.spawn(settings.chains)]
        points, statistics = _advanced(chains, pool, thinning, settings.tune, settings)
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            if attempt > 1:
                thinning *= 2
                more = partial(_advanced, chains, pool, thinning, 0)
                points, statistics = lengthened((points, statistics), 2, more, settings)
            if statistics["lp"].max() > heights.ceiling - _FALSE_RISE / 2:
                return None
            polished = polish(mode.position + points @ mode.root.T)
            record = Record(
                convergence=measure(polished),
                divergences=0,
                transitions=points[..., 0].size,
                attempts=attempt,
                target_accept=0.0,
                thinning=thinning,
                modes=len(modes),
                mixed=True,
            )
            if is_enough(record, wanted_ess(settings)) and not record.faults:
                return Run(polished, statistics, record)
    return None
