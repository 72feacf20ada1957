"""A log simulated again from a posterior, observed as the real one was."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.likelihood import frailty_shape
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import State, poisson, virtual_age
from bayes_life.kinds.repairs.rounding import recorded
from bayes_life.posterior.posterior import Posterior


class Events(NamedTuple):
    """The repairs in some copies of a log. A count for a period has the age of its middle."""

    copy: np.ndarray
    system: np.ndarray
    age: np.ndarray
    repairs: np.ndarray

    @classmethod
    def of(cls, log: RepairData) -> Events:
        """Return the log's own, as one copy."""
        parts = log.stretches
        if log.has_periods:
            return cls(np.zeros_like(parts.owner), parts.owner, (parts.start + parts.end) / 2, parts.repairs)
        system, age = np.repeat(parts.owner, parts.repairs), np.repeat(parts.end, parts.repairs)
        return cls(np.zeros_like(system), system, age, np.ones(len(age)))

    def totals(self, copies: int, systems: int) -> np.ndarray:
        """Return each system's number of repairs, with shape (copies, systems)."""
        return np.bincount(self.copy * systems + self.system, self.repairs, copies * systems).reshape(
            copies, -1
        )


def size_of(log: RepairData) -> int:
    """Return about how many numbers one replicate takes."""
    return len(log.stretches.end) if log.has_periods else log.n_systems + log.n_repairs


def replicated(posterior: Posterior, size: int, seed: int) -> Events:
    """Return replicates, with each system's repairs together and in order. Frailties are drawn anew."""
    gaps, rng = gaps_of(posterior.problem), np.random.default_rng([seed, 9])
    log, draws = gaps.log, np.arange(size) * posterior.size // size
    # A replicate with far more repairs than the log is unlike it enough.
    most = 10 + 4 * int(np.bincount(log.owner, log.count, 1).max()) + 100 // log.n_systems
    if gaps.repair == "minimal":
        spans = log.stretches if log.has_periods else log.windows
        owner, ages = spans.owner, np.array([spans.start, spans.end])
        start, end = repaired_systems.mean_repairs(posterior, owner, ages, draws, seed)
        with np.errstate(invalid="ignore"):
            mean = (end - start) * repaired_systems.new_frailties(posterior, log.n_systems, draws, rng)[owner]
        counts = poisson(mean, rng).ravel()
        if log.has_periods:
            row, copy = np.divmod(np.arange(len(counts)), size)
            return Events(copy, owner[row], ages.mean(axis=0)[row], counts)
        member = np.repeat(np.arange(len(counts)), np.minimum(counts, most).astype(int))
        row, copy = np.divmod(member, size)
        life = repaired_systems.each_in_each(posterior, owner, draws, seed).life.take(member)
        with np.errstate(all="ignore"):
            level = start.ravel()[member] + rng.random(len(member)) * (end - start).ravel()[member]
            age = np.fmax(np.fmin(np.exp(life.log_time(np.log(level))), spans.end[row]), spans.start[row])
        system = owner[row]
    else:
        batch = repaired_systems.each_in_each(posterior, np.arange(log.n_systems), draws, seed)
        found = batch.repairs(State.new(len(batch.q)), np.repeat(log.end, size), most, rng)
        member, age = map(np.concatenate, zip(*found, strict=True))
        system, copy = np.divmod(member, size)
    order = np.lexsort((age, system * size + copy))
    age = recorded(age[order], gaps.resolution) if gaps.resolution else age[order]
    return Events(copy[order], system[order], age, np.ones(len(age)))


@np.errstate(all="ignore")
def next_repairs(posterior: Posterior, seed: int, rng: np.random.Generator) -> np.ndarray:
    """Draw where each stretch ends, given the system's record up to its start, with shape (rows, draws).

    That is at the next repair or at the end of the window, on the rows' own scale. A period's end is fixed.
    """
    gaps, draws = gaps_of(posterior.problem), np.arange(posterior.size)
    log, parts = gaps.log, gaps.parts
    batch, shape = repaired_systems.each_in_each(posterior, parts.owner, draws, seed), (len(gaps), len(draws))
    first, length = np.searchsorted(parts.owner, parts.owner), (parts.end - parts.start)[:, None]
    virtual, exposure = gaps.entry[:, None] + np.zeros(shape), rng.standard_exponential(shape)
    if gaps.repair != "minimal":
        order = np.arange(len(gaps)) - first
        for rows in (np.flatnonzero(order == each) for each in range(1, order.max() + 1)):
            virtual[rows] = virtual_age(
                gaps.repair, batch.q[: len(draws)], virtual[rows - 1], length[rows - 1]
            )
    passed = batch.life.cumulative_hazard(virtual.ravel()).reshape(shape)
    if gaps.has_frailty:
        mean = batch.life.cumulative_hazard((virtual + length).ravel()).reshape(shape) - passed
        mean, repairs = (np.cumsum(each, axis=0) - each for each in (mean, parts.repairs[:, None]))
        k = frailty_shape(posterior.values)
        exposure *= (k + mean - mean[first]) / rng.gamma(k + repairs - repairs[first])
    wait = np.exp(batch.life.log_time(np.log(passed + exposure).ravel())).reshape(shape) - virtual
    left = (log.windows.end[log.windows.find(parts.owner, parts.end)] - parts.start)[:, None]
    return gaps.entry[:, None] + (
        length + np.zeros(shape) if log.has_periods else np.fmin(np.fmax(wait, 0), left)
    )
