"""Tests of a system, or of assemblies within it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.families.family import FAR
from bayes_life.families.logspace import log_cdf
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.life.systems import Block
from bayes_life.kinds.tallies.checks import check_tally, replicates_for
from bayes_life.kinds.tallies.data import Tally
from bayes_life.kinds.trials.data import Trials
from bayes_life.messages import Message
from bayes_life.results.check import Check
from bayes_life.results.result import Contains


@np.errstate(divide="ignore")
def log_hazards(life: Lifetime, ages: np.ndarray) -> np.ndarray:
    """Return the log cumulative hazard, with a row for each age and a column for each draw."""
    distinct, place = np.unique(ages, return_inverse=True)
    return life.log_cumulative_hazard(np.maximum(np.log(distinct), -FAR)[:, None])[place]


@dataclass(frozen=True)
class Test:
    """Trials, counts or lives of the block of a system's diagram that was tested."""

    block: Block
    data: Tally | LifeData

    @cached_property
    def rows(self) -> Any:
        """The data in as few rows as can be."""
        data = self.data
        if isinstance(data, Trials):
            ages, place = np.unique(data.ages, return_inverse=True)
            return Trials(np.bincount(place, data.tested), np.bincount(place, data.failed), ages)
        return Counts(data.n_failures, data.size.sum()) if isinstance(data, Tally) else data.merged()[0]

    @property
    def ages(self) -> np.ndarray:
        """The age at which each of its `rows` was last seen."""
        rows = self.rows
        return rows.ages if isinstance(rows, Tally) else np.where(rows.is_survivor, rows.lower, rows.upper)

    @np.errstate(all="ignore")
    def log_likelihood(self, life: Lifetime) -> np.ndarray:
        """Return the log-likelihood of each of a batch of lives, but for a constant."""
        rows = self.rows
        if isinstance(rows, Tally):
            return rows.log_likelihood(log_hazards(life, rows.ages)).sum(axis=0)
        start, is_found = np.maximum(rows.lower, rows.entry), ~(rows.is_exact | rows.is_survivor)
        lived = np.exp(log_hazards(life, start)) * (start > 0)[:, None]
        each = np.exp(log_hazards(life, rows.entry)) * (rows.entry > 0)[:, None] - lived
        each[rows.is_exact] += life.hazards(np.log(rows.lower[rows.is_exact, None]))[1]
        each[is_found] += log_cdf(np.log(np.exp(log_hazards(life, rows.upper[is_found])) - lived[is_found]))
        return rows.count @ each

    def check_possible(self, life: Lifetime) -> None:
        """Refuse data that a block with these lives cannot have given, or that say nothing of them."""
        rows = self.rows
        if isinstance(rows, Counts):
            rates = life.cumulative_hazard(rows.ages * np.array([[1.0], [1e-3]])) / np.array([[1.0], [1e-3]])
            if not np.allclose(rates[0], rates[1], rtol=1e-6, atol=0):
                raise DataError(
                    "Counts are for a constant failure rate, which this system lacks. Give its lives."
                )
        elif isinstance(rows, LifeData) and rows.has_cutoff.any():
            raise DataError("A test of a system has no cutoff. Give the units that did not fail, too.")
        elif isinstance(rows, Trials) and rows.failed[rows.ages == 0].any() and not life.cdf(0.0).any():
            raise DataError(
                "The system failed at age 0, where its parts cannot make it fail. Fit a part that may be a "
                "dud with bl.fit_trials, or give the age at which the failure was found."
            )
        if not (self.log_likelihood(life) > -np.inf).any():
            raise DataError("The system failed in a way that its parts cannot. Add the part that is missing.")

    def check(self, life: Lifetime, seed: int) -> Check:
        """Compare the failures with what some lives of the block predict."""
        data, rows = self.data, self.rows
        # Of lives, only the number of failures is compared, with the hazard that the units went through.
        tally = data if isinstance(data, Tally) else Counts(data.n_failures, 1.0)
        life = life.take(replicates_for(tally, life.shape[0]))
        if isinstance(data, Tally):
            return check_tally(tally, log_hazards(life, data.ages), seed)
        ages = np.where(rows.is_survivor, rows.lower, (np.maximum(rows.lower, rows.entry) + rows.upper) / 2)
        hazards = life.cumulative_hazard(ages[:, None]) - np.exp(log_hazards(life, rows.entry))
        with np.errstate(divide="ignore"):
            return check_tally(tally, np.log(rows.count @ np.maximum(hazards, 0.0))[None], seed)


@dataclass(frozen=True)
class Evidence:
    """The data of a system, beyond those of its parts.

    Attributes
    ----------
    tests
        Those of the whole, and of any assembly in it. There may be none.
    unit
        The unit of age.
    """

    tests: tuple[Test, ...] = ()
    unit: str | None = None

    @property
    def doubts(self) -> list[Message]:
        """Doubts about how the tests were read."""
        return [doubt for test in self.tests for doubt in test.data.doubts]

    @property
    def last_time(self) -> float:
        """The greatest age tested, or zero. An exposure is no age."""
        return max((test.ages.max() for test in self.tests if not isinstance(test.data, Counts)), default=0.0)

    def describe(self) -> str:
        """Count the tests in words."""
        return "; ".join(test.data.describe() for test in self.tests) or "none"

    def combined(self, block: Block, data: Any, contains: Contains) -> Evidence:
        """Return it with a further test of a block. The arguments are those of `Result.update`."""
        if not issubclass(type(data), Tally | LifeData):
            raise TypeError(
                "A test of a system comes from bl.read_trials, bl.read_counts or bl.read, and is no "
                f"{type(data).__name__}."
            )
        if self.unit and data.unit and self.unit != data.unit:
            raise DataError(f"The parts are in {self.unit}, and the test in {data.unit}. Convert it.")
        earlier = [test for test in self.tests if test.block == block and type(test.data) is type(data)]
        for old in (test.data for test in earlier):  # There is at most one.
            data = (
                old.combined(data, contains) if isinstance(old, Tally) else combined(old, data, (), contains)
            )
        others = (test for test in self.tests if test not in earlier)
        return replace(self, tests=(*others, Test(block, data)), unit=self.unit or data.unit)
