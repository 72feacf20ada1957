"""Data as they might have come out under a life distribution, censored, inspected and truncated as they were.

docs/checks.md states the rules for what the data do not show, such as when a failed unit would have left.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.model.censoring_scheme import Ends, Inspections

#: Stopping at a set number of failures takes a life for every unit. Larger tests stop at its age instead.
_MOST_TO_RANK = 10_000
_MOST_STRATA, _LEAST_IN_STRATUM = 50, 5
_MOST_FAILURES = 20_000_000
_LEAST_AGE, _MOST_AGE = 1e-300, 1e300


class _Cohorts(NamedTuple):
    """Units of one row in one replicate, and an age: the end of their observation, or their failure."""

    draw: np.ndarray
    row: np.ndarray
    age: np.ndarray
    units: np.ndarray

    def take(self, index: np.ndarray) -> _Cohorts:
        index = np.flatnonzero(index) if index.dtype == bool else index
        return _Cohorts(*(column.take(index) for column in self))


def _joined(parts: list[_Cohorts]) -> _Cohorts:
    return _Cohorts(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Replicates:
    """Replicates of one data set, as one table sorted by ``draw`` and ``row``. Each item is a `LifeData`.

    ``row`` is the row of ``data`` whose entry age, cutoff and covariates a line has.
    """

    data: LifeData
    size: int
    draw: np.ndarray
    row: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray

    @classmethod
    def copies(cls, data: LifeData, size: int = 1) -> Replicates:
        """Return the data themselves in this form, once for each draw."""
        draw, row = np.divmod(np.arange(size * len(data)), len(data))
        return cls(data, size, draw, row, data.lower[row], data.upper[row], data.count[row])

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[LifeData]:
        return self.each(covariates=True)

    def each(self, covariates: bool) -> Iterator[LifeData]:
        """Yield each replicate, which is quicker without its covariates."""
        data, table = self.data, self.data.covariates
        edges = np.searchsorted(self.draw, np.arange(self.size + 1))
        for lines in map(slice, edges[:-1], edges[1:]):
            row = self.row[lines]
            kept = table.iloc[row] if covariates and len(table.columns) else None
            times = self.lower[lines], self.upper[lines]
            yield LifeData(*times, self.count[lines], data.entry[row], kept, data.unit, data.cutoff[row])

    def by_unit(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper bounds with shape (draws, units), in the order of the rows."""
        line = np.repeat(np.arange(len(self.draw)), self.count).reshape(self.size, -1)
        # The units of a row are alike, so which of them gets which life is left to chance.
        line = np.take_along_axis(line, np.argsort(self.row[line] + rng.random(line.shape), axis=1), axis=1)
        return self.lower[line], self.upper[line]


class Lives:
    """The life distribution of each row in each draw, from a batch of shape (draws,) or (rows, draws)."""

    def __init__(self, life: Lifetime, log_factor: np.ndarray | None, rows: int) -> None:
        self.size = life.shape[-1] if life.shape else 1
        self._stride = self.size * (len(life.shape) > 1)
        self._life = life
        self._log_factor = (
            None
            if log_factor is None
            else np.broadcast_to(np.reshape(log_factor, (rows, -1)), (rows, self.size))
        )

    def _of(self, row: np.ndarray, draw: np.ndarray) -> tuple[Lifetime, np.ndarray | float]:
        """Return the distribution of each line, and what its covariates add to log life."""
        log_factor = 0.0 if self._log_factor is None else self._log_factor[row, draw]
        return self._life.take(row * self._stride + draw), log_factor

    def hazard_by(self, lines: _Cohorts | Replicates, age: np.ndarray) -> np.ndarray:
        """Return the cumulative hazard at an age for each line."""
        hazard, is_aged = np.zeros(len(age)), age > 0
        if is_aged.any():
            aged = slice(None) if is_aged.all() else np.flatnonzero(is_aged)
            life, log_factor = self._of(lines.row[aged], lines.draw[aged])
            hazard[aged] = life.cumulative_hazard(age[aged] * np.exp(-log_factor))
        return hazard

    def age_at(self, cohorts: _Cohorts, hazard: np.ndarray) -> np.ndarray:
        """Return the age at which each cohort reaches a cumulative hazard."""
        if not len(hazard):
            return hazard
        life, log_factor = self._of(cohorts.row, cohorts.draw)
        return np.exp(life.log_time(np.log(np.clip(hazard, _LEAST_AGE, _MOST_AGE))) + log_factor)


def chance(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the probability of failing between two cumulative hazards, for a unit alive at the first."""
    return np.where(end == np.inf, 1.0, -np.expm1(np.minimum(start - end, 0.0)))


def _strata(data: LifeData, conditions: Sequence[str] | None) -> list[np.ndarray]:
    """Split the rows by their covariates where these mark a few test conditions, which may each end apart."""
    table = data.covariates if conditions is None else data.covariates[list(conditions)]
    if len(table.columns):
        groups = table.groupby(list(table.columns), dropna=False, observed=True, sort=False).ngroup()
        codes = groups.to_numpy()
        if codes.max() < min(_MOST_STRATA, data.n_units // _LEAST_IN_STRATUM):
            return [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    return [np.arange(len(data))]


class Scheme:
    """How a data set was observed, worked out once so that it can be replicated many times.

    ``conditions`` names the covariates that may each have their own end of test: by default, all.
    """

    def __init__(self, data: LifeData, conditions: Sequence[str] | None = None) -> None:
        self.data = data
        survivor, exact, cut = data.is_survivor, data.is_exact, data.has_cutoff
        self._inspected_once = bool((survivor | (data.lower <= data.entry)).all() and not cut.any())
        self._stops_at_failure = bool(
            survivor.any()
            and exact.any()
            and (survivor | exact).all()
            and (data.lower[survivor] == data.lower[exact].max()).all()
            and not (data.entry.any() or cut.any())
            and data.n_units <= _MOST_TO_RANK
        )
        self._inspections = Inspections.of(data)
        # Each item: an estimate of the ends, some failed rows, and their places in that estimate.
        self._ends: list[tuple[Ends, np.ndarray, np.ndarray]] = []
        if not (self._inspected_once or self._stops_at_failure or cut.all()):
            # A unit with a cutoff could not have left as a survivor, so it tells nothing of when others do.
            uncut = np.flatnonzero(~cut)
            observed = data.select(uncut) if cut.any() else data
            overall = Ends.of(observed)
            for rows in _strata(observed, conditions):
                own = np.flatnonzero(~observed.is_survivor[rows])
                if 0 < len(own) < len(rows) < len(observed):
                    self._ends.append((Ends.of(observed.select(rows)), uncut[rows[own]], own))
                elif len(own):
                    self._ends.append((overall, uncut[rows[own]], rows[own]))

    def draw(
        self, life: Lifetime, rng: np.random.Generator, log_factor: np.ndarray | None = None
    ) -> Replicates:
        """Return one replicate for each member of a batch of distributions.

        Parameters
        ----------
        life
            One distribution, one for each draw, or one for each row in each draw.
        rng
            The source of random numbers.
        log_factor
            What covariates add to the log life of each row of the data, with shape (rows, draws).
        """
        data, lives = self.data, Lives(life, log_factor, len(self.data))
        with np.errstate(all="ignore"):
            failed, running = self._outcomes(self._cohorts(lives.size, rng), lives, rng)
        failures, ends = failed
        if self._stops_at_failure:
            failures, running = self._stopped(failures, running, lives.size)
            lower = upper = failures.age
        else:
            lower, upper = self._recorded(failures, ends, rng)
        # A unit that never fails, and that nothing takes out of the study, runs for as long as any is seen.
        last = np.full(lives.size, data.last_time)
        np.maximum.at(last, failures.draw, upper)
        ages = np.where(running.age == np.inf, last[running.draw], running.age)
        lines = _joined([failures._replace(age=lower), running._replace(age=ages)])
        upper = np.concatenate([upper, np.full(len(ages), np.inf)])
        order = np.argsort(lines.draw * len(data) + lines.row, kind="stable")
        draw, row, lower, count = lines.take(order)
        return Replicates(data, lives.size, draw, row, lower, upper[order], count)

    def _cohorts(self, size: int, rng: np.random.Generator) -> _Cohorts:
        """Give every unit of every replicate the age at which its observation ends."""
        data = self.data

        def in_each_draw(rows: np.ndarray, ages: np.ndarray) -> _Cohorts:
            row = np.tile(rows, size)
            return _Cohorts(np.repeat(np.arange(size), len(rows)), row, ages[row], data.count[row])

        seen = np.where(data.is_survivor, data.lower, data.upper)
        if self._stops_at_failure:
            return in_each_draw(np.arange(len(data)), np.full(len(data), np.inf))
        parts = [in_each_draw(np.flatnonzero(data.is_survivor | self._inspected_once), seen)]
        parts.append(in_each_draw(np.flatnonzero(data.has_cutoff), data.cutoff))
        for ends, rows, places in self._ends:
            failed = in_each_draw(rows, seen)
            source, age, units = ends.draw(np.tile(places, size), failed.units, rng)
            parts.append(failed.take(source)._replace(age=np.maximum(age, failed.age[source]), units=units))
        return _joined(parts)

    def _outcomes(
        self, cohorts: _Cohorts, lives: Lives, rng: np.random.Generator
    ) -> tuple[tuple[_Cohorts, np.ndarray], _Cohorts]:
        """Return the failures with the ages at which they would have left, and the survivors."""
        entry = self.data.entry[cohorts.row]
        start, end = lives.hazard_by(cohorts, entry), lives.hazard_by(cohorts, cohorts.age)
        risk = np.where(cohorts.age > entry, chance(start, end), 0.0)
        failing = rng.binomial(cohorts.units, np.where(self.data.has_cutoff[cohorts.row], 1.0, risk))
        running = cohorts._replace(units=cohorts.units - failing).take(failing < cohorts.units)
        some = np.flatnonzero(failing)
        cohorts, entry, start, end = (
            cohorts._replace(units=failing).take(some),
            *(values[some] for values in (entry, start, end)),
        )
        if self._inspected_once:
            return (cohorts, cohorts.age), running
        parts, ends = [], []
        # Where only the counts between inspections are seen, no unit needs an age of its own.
        for inspection in self._counted_at(cohorts):
            age = np.clip(inspection, entry, cohorts.age)
            reached = lives.hazard_by(cohorts, age)
            share = np.where(age == cohorts.age, 1.0, chance(start, reached) / chance(start, end))
            found = rng.binomial(cohorts.units, np.where(age > entry, np.fmin(share, 1.0), 0.0))
            parts.append(cohorts._replace(age=age, units=found).take(found > 0))
            ends.append(cohorts.age[found > 0])
            cohorts, entry, start = cohorts._replace(units=cohorts.units - found), age, reached
        if cohorts.units.sum() > _MOST_FAILURES:
            raise ValueError(
                f"Replicating these data takes {cohorts.units.sum():,} separate failure times, too many to "
                "hold. If the ages are rounded, give them as intervals."
            )
        each = np.repeat(np.arange(len(entry)), cohorts.units)
        units = cohorts.take(each)._replace(units=np.ones(len(each), dtype=np.int64))
        gain = -np.log1p(-rng.random(len(each)) * chance(start, end)[each])
        age = np.fmin(lives.age_at(units, start[each] + gain), np.minimum(units.age, _MOST_AGE))
        age = np.maximum(age, np.maximum(np.nextafter(entry[each], np.inf), _LEAST_AGE))
        return (_joined([*parts, units._replace(age=age)]), np.concatenate([*ends, units.age])), running

    def _counted_at(self, failing: _Cohorts) -> np.ndarray:
        """Return every inspection on record, if counting the failures by each is quicker than timing them."""
        data = self.data
        if data.is_exact.any():
            return np.empty(0)
        ends = data.upper[~data.is_survivor], data.cutoff[data.has_cutoff]
        ages = np.unique(np.concatenate([data.lower, data.entry, *ends]))
        return ages[ages > 0] if len(ages) * len(failing.units) < failing.units.sum() else np.empty(0)

    def _stopped(self, failures: _Cohorts, running: _Cohorts, size: int) -> tuple[_Cohorts, _Cohorts]:
        """End each replicate at its r-th failure."""
        failures = failures.take(np.lexsort([failures.age, failures.draw]))
        rank = np.arange(len(failures.draw)) - np.searchsorted(failures.draw, failures.draw)
        stop, is_last = np.full(size, np.inf), rank == self.data.n_failures - 1
        stop[failures.draw[is_last]] = failures.age[is_last]
        running = _joined([running, failures.take(rank >= self.data.n_failures)])
        return failures.take(rank < self.data.n_failures), running._replace(age=stop[running.draw])

    def _recorded(
        self, failures: _Cohorts, end: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds that inspection leaves on each failure. A unit's own inspections are kept."""
        data, age, row = self.data, failures.age, failures.row
        if self._inspected_once:
            return np.zeros(len(age)), end
        lower, upper = self._inspections.around(age, rng)
        if len(self._inspections.ages) == 1:
            return lower, upper
        own = (data.is_left | data.is_interval)[row]
        before, after = np.where(own, data.lower[row], 0.0), np.where(own, data.upper[row], 0.0)
        inside = (before < age) & (age <= after)
        lower = np.where(inside, before, np.where(age > after, np.maximum(lower, after), lower))
        upper = np.where(inside, after, np.minimum(upper, np.where(age <= before, before, end)))
        return np.where(lower > data.entry[row], np.minimum(lower, upper), 0.0), upper
