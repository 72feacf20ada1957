"""How the units of a data set were observed: when observation ended, and when they were inspected."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.data.risk_sets import range_sums


@dataclass(frozen=True)
class Ends:
    """When observation would have ended for units that failed first: the reverse Kaplan-Meier estimate.

    Attributes
    ----------
    times, hazard
        The times at which survivors left, then infinity; and the cumulative hazard of leaving, from zero.
    origin
        The age from which each row's time counts: zero, or its entry.
    first
        For each row, the first of `times` at which it could have left.
    """

    times: np.ndarray
    hazard: np.ndarray
    origin: np.ndarray
    first: np.ndarray

    @classmethod
    def of(cls, data: LifeData) -> Ends:
        """Estimate the ends of observation, taking each survivor as an event and each failure as censored."""
        left = data.is_survivor & (data.lower > data.entry)
        # A study that runs between two dates ends at one time since entry, rather than at one age.
        by_entry = left.any() and np.std((data.lower - data.entry)[left]) < np.std(data.lower[left])
        origin = data.entry if by_entry else np.zeros(len(data))
        alive = np.maximum(data.lower, data.entry) - origin
        times, step = np.unique(alive[left], return_inverse=True)
        start = np.searchsorted(times, data.entry - origin, side="right")
        # A unit that fails at the very time that others leave has failed first.
        stop = np.where(data.is_exact, *(np.searchsorted(times, alive, side=s) for s in ("left", "right")))
        at_risk = range_sums(start, np.maximum(stop, start), data.count, len(times))
        with np.errstate(divide="ignore"):
            steps = -np.log1p(-np.bincount(step, data.count[left], len(times)) / at_risk)
        # A step that is certain is kept finite, so that the hazard of later steps can still be told.
        hazard = np.concatenate([[0.0], np.cumsum(np.minimum(steps, 50.0)), [np.inf]])
        return cls(np.append(times, np.inf), hazard, origin, np.searchsorted(times, data.upper - origin))

    def draw(
        self, rows: np.ndarray, count: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Share out failed units among their possible ends. Return positions in ``rows``, ages and counts."""
        reached = self.hazard[self.first[rows]]
        if len(rows) * len(self.times) <= count.sum():
            staying = np.exp(-np.maximum(self.hazard - reached[:, None], 0.0))
            shares = rng.multinomial(count, -np.diff(staying, axis=1))
            source, step = np.nonzero(shares)
            count = shares[source, step]
        else:
            source = np.repeat(np.arange(len(rows)), count)
            step = np.searchsorted(self.hazard, reached[source] + rng.standard_exponential(len(source))) - 1
            count = np.ones(len(source), dtype=np.int64)
        return source, self.times[step] + self.origin[rows[source]], count


@dataclass(frozen=True)
class Inspections:
    """A schedule of inspections like the data's, for the ages at which a unit's own are not on record.

    Attributes
    ----------
    ages
        Zero, then each inspection.
    exact_share
        The probability that a failure before each inspection, or after the last, is timed exactly.
    """

    ages: np.ndarray
    exact_share: np.ndarray

    @classmethod
    def of(cls, data: LifeData) -> Inspections:
        """Chain the data's intervals end to end. A schedule that all units share comes back as it is."""
        found = data.is_left | data.is_interval
        if not found.any():
            return cls(np.zeros(1), np.ones(1))
        lower, upper = np.maximum(data.lower, data.entry)[found], data.upper[found]
        order = np.lexsort([upper, lower])
        starts, first, ties = np.unique(lower[order], return_index=True, return_counts=True)
        usual_end = upper[order][first + ties // 2]
        # Where some failures are timed, a survivor's age need not be that of an inspection.
        last_seen = data.lower[data.is_survivor & ~data.is_exact.any()]
        known = np.unique(np.concatenate([[0.0], lower, upper, last_seen]))
        latest = np.searchsorted(starts, known, side="right") - 1
        reach = np.searchsorted(known, np.where(latest >= 0, usual_end[latest], 0.0))
        following = np.maximum(reach, np.arange(len(known)) + 1).tolist()
        chain = [0]
        while following[chain[-1]] < len(known):
            chain.append(following[chain[-1]])
        ages = known[chain]

        def in_each_gap(times: np.ndarray, count: np.ndarray) -> np.ndarray:
            return np.bincount(np.searchsorted(ages, times) - 1, count, len(ages))

        exact = in_each_gap(data.lower[data.is_exact], data.count[data.is_exact])
        failed = exact + in_each_gap(lower + (upper - lower) / 2, data.count[found])
        share = np.where(failed > 0, exact / np.maximum(failed, 1), exact.sum() / failed.sum())
        share[-1] = exact.any()
        return cls(ages, share)

    def around(self, age: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds recorded for failures at some ages. After the last inspection its gap repeats."""
        if len(self.ages) == 1:
            return age, age
        gap = np.searchsorted(self.ages, age) - 1
        last, width = self.ages[-1], self.ages[-1] - self.ages[-2]
        with np.errstate(over="ignore"):
            steps = np.maximum(np.ceil((age - last) / width), 1.0)
            lower = np.where(age > last, last + (steps - 1) * width, self.ages[gap])
            upper = np.where(age > last, last + steps * width, np.append(self.ages, last)[gap + 1])
        exact = (rng.random(len(age)) < self.exact_share[gap]) | (upper == np.inf)
        return np.where(exact, age, lower), np.where(exact, age, upper)
