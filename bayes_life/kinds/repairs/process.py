"""The repairs to come for a batch of systems, on NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index

_OVERFLOW, _MOST_COUNTED = 700.0, 1e15
_LEAST_EFFECT = 1e-6


def poisson(mean: Array, rng: np.random.Generator) -> Array:
    """Draw Poisson counts, which are infinite where the mean is past counting."""
    is_countable = mean < _MOST_COUNTED
    return np.where(is_countable, rng.poisson(np.where(is_countable, np.maximum(mean, 0), 0)), np.inf)


def virtual_age(repair: str, q: Array, before: Array, gap: Array) -> Array:
    """Return the virtual age after a repair, from that after the one before and the time between them."""
    return q * (before + gap) if repair == "kijima2" else before + q * gap


class State(NamedTuple):
    """For each system: its age, the age of its last repair, and its virtual age just after that repair."""

    age: Array
    repaired_at: Array
    virtual: Array

    @classmethod
    def new(cls, size: int) -> State:
        """Return the state of new systems."""
        return cls(np.zeros(size), np.zeros(size), np.zeros(size))


class Spell(NamedTuple):
    """The run to the next repair, for the systems that have not yet passed their horizon.

    Attributes
    ----------
    start, end, virtual
        The ages between which each runs, and its virtual age at the start.
    expected
        The intensity summed over its earlier spells.
    """

    systems: Index
    start: Array
    end: Array
    virtual: Array
    expected: Array


class Sequel(NamedTuple):
    """What follows for systems that have had more repairs than are simulated one by one.

    They keep the pace of their latest repairs. Only under Kijima's first model does virtual age still grow,
    and there the pace follows the hazard.

    Attributes
    ----------
    since, age, repairs
        The ages between which each had its latest so many repairs.
    """

    process: Process
    since: Array
    age: Array
    repairs: int

    @np.errstate(all="ignore")
    def by(self, later: Array) -> tuple[Array, Array]:
        """Return the mean number of further repairs by a later age, and their rate then."""
        gap, life = (self.age - self.since) / self.repairs, self.process.life
        mean, rate = (later - self.age) / gap, 1 / gap + np.zeros_like(later)
        if self.process.repair == "kijima1":
            q = np.maximum(self.process.q, _LEAST_EFFECT)
            then, now, end = (life.cumulative_hazard(q * t + gap) for t in (self.since, self.age, later))
            share = self.repairs / (now - then)
            mean, rate = share * (end - now), share * q * life.hazard(q * later + gap)
        return np.where(np.isnan(mean), np.inf, mean), np.where(np.isnan(rate), np.inf, rate)


@dataclass(frozen=True)
class Process:
    """A flat batch of systems. Each has a life when new, and the share ``q`` of age that a repair leaves."""

    life: Lifetime
    repair: str
    q: Array

    def take(self, index: Index) -> Process:
        """Return some members."""
        return Process(self.life.take(index), self.repair, self.q[index])

    def spells(self, state: State, horizon: Array, exposures: Callable[[Index], Array]) -> Iterator[Spell]:
        """Simulate repair after repair. ``exposures`` gives a standard exponential for each of some systems.

        It ends when every system has passed its horizon, which may be never: the caller sets a limit.
        """
        systems, expected = np.arange(len(self.q)), np.zeros(len(self.q))
        age, repaired_at, after = state
        while len(systems):
            own, virtual, exposure = self.take(systems), after + (age - repaired_at), exposures(systems)
            with np.errstate(all="ignore"):
                level = np.log(own.life.cumulative_hazard(virtual) + exposure)
                reached = np.exp(own.life.log_time(np.minimum(level, _OVERFLOW)))
            # Where the hazard is too great for a float, the next repair comes at once.
            end = age + np.where(reached > virtual, reached - virtual, 0.0)
            yield Spell(systems, age, end, virtual, expected)
            goes_on = end <= horizon[systems]
            systems, age, expected = systems[goes_on], end[goes_on], (expected + exposure)[goes_on]
            after = virtual_age(self.repair, own.q[goes_on], after[goes_on], age - repaired_at[goes_on])
            repaired_at = age

    def repairs(
        self, state: State, horizon: Array, most: int, rng: np.random.Generator
    ) -> Iterator[tuple[Index, Array]]:
        """Yield the systems that have a first repair before their horizon and its age; then a second; ..."""
        spells = self.spells(state, horizon, lambda systems: rng.standard_exponential(len(systems)))
        for _, spell in zip(range(most), spells, strict=False):
            is_within = spell.end <= horizon[spell.systems]
            yield spell.systems[is_within], spell.end[is_within]

    def counts(self, state: State, ends: Array, most: int, rng: np.random.Generator) -> Array:
        """Draw each member's repairs in periods that end after some further times, as (periods, members)."""
        counts, since = np.zeros((len(ends), len(self.q))), state.age.copy()
        for order, (members, age) in enumerate(self.repairs(state, state.age + ends[-1], most, rng), start=1):
            counts[np.minimum(np.searchsorted(ends, age - state.age[members]), len(ends) - 1), members] += 1
            if order == most // 2:
                since[members] = age
            if order == most:
                sequel = Sequel(self.take(members), since[members], age, most - most // 2)
                later = np.maximum(state.age[members] + ends[:, None], age)
                with np.errstate(invalid="ignore"):
                    mean = np.diff(np.where(later > age, sequel.by(later)[0], 0.0), axis=0, prepend=0.0)
                counts[:, members] += poisson(mean, rng)
        return counts

    def along_paths(
        self, ages: Array, paths: int, most: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the mean of the summed intensity, and of the intensity, over paths from new.

        The members are taken in runs of ``paths``, and each result has shape (runs, ages). The ages rise.
        After ``most`` repairs, a path goes on as its `Sequel`.
        """
        size, runs = len(self.q), len(self.q) // paths
        strata = np.broadcast_to(np.arange(paths), (runs, paths))

        def exposures(systems: Index) -> Array:
            # A Latin hypercube: at each repair, a run's paths share out the whole range of luck.
            live, run = np.unique(systems // paths, return_inverse=True)
            stratum = rng.permuted(strata[: len(live)], axis=1)[run, systems % paths]
            return -np.log((stratum + 1 - rng.random(len(systems))) / paths)

        totals, done = np.zeros((2, runs * len(ages))), np.zeros(size, dtype=np.int64)
        spells = self.spells(State.new(size), np.full(size, ages[-1]), exposures)
        since = np.zeros(size)
        for order, spell in zip(range(most + 1), spells, strict=False):
            if order == most // 2:
                since[spell.systems] = spell.start
            first = done[spell.systems]
            stop = done[spell.systems] = np.searchsorted(ages, np.where(order < most, spell.end, np.inf))
            row = np.repeat(np.arange(len(first)), stop - first)
            place: np.ndarray = stop[row] - (np.cumsum(stop - first)[row] - np.arange(len(row)))
            systems, start, then = spell.systems[row], spell.start[row], spell.virtual[row]
            if order < most:
                life, now = self.life.take(systems), then + (ages[place] - start)
                mean, rate = life.cumulative_hazard(now) - life.cumulative_hazard(then), life.hazard(now)
            else:
                mean, rate = Sequel(self.take(systems), since[systems], start, most - most // 2).by(
                    ages[place]
                )
            cell: np.ndarray = systems // paths * len(ages) + place
            np.add.at(totals[0], cell, spell.expected[row] + mean)
            np.add.at(totals[1], cell, rate)
        summed, intensity = totals.reshape(2, runs, -1) / paths
        return summed, intensity
