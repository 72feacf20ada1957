"""Simulated futures of the units in service: a posterior draw, then chance."""

from __future__ import annotations

import numpy as np

from bayes_life.decisions.in_service import InService
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.model.replicates import chance

#: The most values in any one array.
_CHUNK = 250_000
#: Where it is cheap, each draw has several futures, which steadies the ends of the intervals.
_MOST_FUTURES, _LEAST_FUTURES, _PILOT = 40_000, 1000, 50
#: The work aimed at, in binomial draws and in single lives; and the most lives that are worth waiting for.
_BINOMIALS, _LIVES, _MOST_LIVES = 10_000_000, 5_000_000, 300_000_000


def simulate(fleet: InService, ends: Array, renew: bool, seed: int) -> Array:
    """Return the failures in each period, with shape (futures, periods).

    ``ends`` are the periods' ends, from now. With ``renew``, a new unit replaces each failure.
    """
    fleet, rng, n_draws = fleet.pooled(), np.random.default_rng(seed), fleet.n_draws
    wanted = min(max(_BINOMIALS // max(len(fleet.age) * len(ends), 1), n_draws), _MOST_FUTURES)
    if renew:
        pilot = _Futures(ends, _PILOT, renew, rng, 2 * _MOST_LIVES * _PILOT // _LEAST_FUTURES)
        pilot.run(fleet, np.arange(_PILOT) * n_draws // _PILOT)
        wanted = min(wanted, max(_LIVES * _PILOT // max(pilot.lives, 1), _LEAST_FUTURES))
    size = min(wanted, n_draws)
    futures = _Futures(ends, size * (wanted // size), renew, rng, _MOST_LIVES)
    futures.run(fleet, np.arange(size) * n_draws // size)
    return futures.failures


class _Futures:
    """A tally of failures by future and period. The futures take the posterior draws in rotation."""

    def __init__(self, ends: Array, size: int, renew: bool, rng: np.random.Generator, most: int) -> None:
        self.ends, self.renew, self.rng, self.most = ends, renew, rng, most
        self.failures, self.lives = np.zeros((size, len(ends))), 0

    def run(self, fleet: InService, draws: Index) -> None:
        step = max(_CHUNK // len(self.failures), 1)
        for start in range(0, len(fleet.age), step):
            rows = slice(start, start + step)
            life = fleet.lifetimes(fleet.condition[rows], draws)
            self._follow(life, fleet.age[rows], fleet.count[rows], fleet.usage[rows])

    @np.errstate(all="ignore")
    def _follow(self, life: Lifetime, age: Array, count: Index, usage: Array) -> None:
        """Count the first failures of some rows by binomial draws, whatever the number of units."""
        rounds = len(self.failures) // life.shape[1]
        working = np.repeat(count[:, None], len(self.failures), axis=1)
        before = life.cumulative_hazard(age[:, None])
        for period, (start, end) in enumerate(zip([0.0, *self.ends[:-1]], self.ends, strict=True)):
            after = life.cumulative_hazard((age + usage * end)[:, None])
            risk = chance(before, after)
            failed = self.rng.binomial(working, np.tile(risk, rounds))
            working -= failed
            self.failures[:, period] += failed.sum(axis=0)
            if self.renew:
                # Only a replacement that fails within the time left needs to be followed by itself.
                reach = life.cdf((usage * (self.ends[-1] - start))[:, None])
                short = self.rng.binomial(failed, np.tile(reach, rounds)).ravel()
                self._spend(int(short.sum()))
                last = np.cumsum(short)
                for first in range(0, last[-1], _CHUNK):
                    cell = np.searchsorted(last, np.arange(first, min(first + _CHUNK, last[-1])), "right")
                    row, future = np.divmod(cell, len(self.failures))
                    member = row * life.shape[1] + future % life.shape[1]
                    own, chances = life.take(member), self.rng.random((2, len(member)))
                    lived = own.time_at(before.flat[member] - np.log1p(-chances[0] * risk.flat[member]))
                    lived = np.where(before.flat[member] == np.inf, 0.0, lived - age[row])
                    clock = np.clip(lived / usage[row], start, end)
                    clock += own.ppf(chances[1] * reach.flat[member]) / usage[row]
                    self._renew(own, clock, usage[row], future)
            before = after

    def _renew(self, life: Lifetime, clock: Array, usage: Array, future: Index) -> None:
        """Count failures at the times ``clock``, and those of their successors up to the horizon."""
        times, live, width = clock[None, :], np.arange(len(clock)), 1
        while True:
            inside = times <= self.ends[-1]
            cells = np.broadcast_to(future[live], times.shape)[inside] * len(self.ends)
            np.add.at(self.failures.reshape(-1), cells + np.searchsorted(self.ends, times[inside]), 1.0)
            clock, live = times[-1, inside[-1]], live[inside[-1]]
            if not len(live):
                return
            self._spend(width * len(live))
            lives = life.take(live).rvs((width, len(live)), self.rng)
            times = clock + np.cumsum(lives, axis=0) / usage[live]
            # Long runs of failures are drawn several at a time.
            width = max(min(width + 1 + width // 2, _CHUNK // len(live)), 1)

    def _spend(self, lives: int) -> None:
        self.lives += lives
        if self.lives > self.most:
            raise ValueError(
                "The replacements would themselves fail hundreds of thousands of times: too many to "
                "follow. Check the horizon's unit of time. Shorten it, or set replace=False."
            )
