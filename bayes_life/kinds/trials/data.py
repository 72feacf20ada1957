"""Trials: how many units were tested, and how many of them failed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import Problem
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.families.logspace import log_cdf
from bayes_life.kinds.tallies.data import Tally, not_counts
from bayes_life.posterior.rounding import exact, with_unit


class Trials(Tally):
    """Units that were each tested once, and passed or failed. `read_trials` makes them from a table.

    Parameters
    ----------
    tested, failed
        For each row, the number of units and how many of them failed.
    age
        The units' age when they were tested, if that matters. Zero is new.
    covariates, unit, doubts
        As for `LifeData`.

    Raises
    ------
    DataError
        If a row is impossible. The message counts rows from 1.
    """

    kind, size_name, how_to_fit = "trials", "tested", "Fit trials with bl.fit_trials."

    def __init__(
        self,
        tested: ArrayLike,
        failed: ArrayLike,
        age: ArrayLike | None = None,
        covariates: pd.DataFrame | dict[str, Any] | None = None,
        unit: str | None = None,
        doubts: Iterable[str] = (),
    ) -> None:
        ages = {} if age is None else {"age": age}
        super().__init__({**ages, "tested": tested, "failed": failed}, covariates, unit, doubts)
        self.tested = self.size = self.arrays["tested"].astype(np.int64)
        self.failed, self.age = self.arrays["failed"].astype(np.int64), self.arrays.get("age")
        self.ages = np.zeros(len(self)) if self.age is None else self.age
        if not self.tested.any():
            raise DataError("No unit was tested, so there is nothing to learn from.")

    @staticmethod
    def problems(tested: np.ndarray, failed: np.ndarray, age: np.ndarray | None = None) -> list[Problem]:
        """Test every row."""
        found = [not_counts(tested, "tested"), not_counts(failed, "failed")]
        excess = (failed > tested) & ~found[0].rows
        found.append(Problem(excess, "failed", failed, "more failed than were tested. Correct the row."))
        if age is not None:
            remedy = "an age is a finite number, with 0 for new units. Correct it or remove the row."
            found.append(Problem(~((age >= 0) & (age < np.inf)), "age", age, remedy))
        return found

    @property
    def passed(self) -> np.ndarray:
        """The number that passed in each row."""
        return self.tested - self.failed

    @property
    def has_ages(self) -> bool:
        """Whether any unit was older than new."""
        return bool(self.ages[self.tested > 0].any())

    @property
    def last_time(self) -> float:
        """The greatest age tested."""
        return float(self.ages[self.tested > 0].max())

    def describe(self) -> str:
        """Count the trials in words, as in "40 trials: 2 failed"."""
        total, ends = self.tested.sum(), np.unique([self.ages[self.tested > 0].min(), self.last_time])
        span = with_unit(" to ".join(map(exact, ends)), self.unit)
        ages = f" at {'ages' if len(ends) > 1 else 'age'} {span}" if self.has_ages else ""
        return f"{total:,} trial{'s' if total != 1 else ''}{ages}: {self.n_failures:,} failed"

    def as_lives(self) -> LifeData:
        """Return the passes as survivors, and the failures as found failed. With no ages, all are at 1."""
        counts = np.column_stack([self.passed, self.failed])
        row, failed = np.nonzero(counts)
        ages = self.ages[row] if self.has_ages else np.ones(len(row))
        return LifeData(
            ages * (1 - failed), np.where(failed, ages, np.inf), counts[row, failed], unit=self.unit
        )

    @np.errstate(all="ignore")
    def log_likelihood(self, log_H: np.ndarray) -> np.ndarray:
        """Return each row's binomial log-likelihood, but for a constant."""
        failed, passed = self.failed[:, None], self.passed[:, None]
        return np.where(failed, failed * log_cdf(log_H), 0.0) - np.where(passed, passed * np.exp(log_H), 0.0)

    @np.errstate(over="ignore")
    def expected(self, log_H: np.ndarray) -> np.ndarray:
        """Return the failures that each row expects in each draw."""
        return self.tested[:, None] * -np.expm1(-np.exp(log_H))

    @np.errstate(over="ignore")
    def replicated(self, log_H: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each row's failures afresh in each draw."""
        return rng.binomial(self.tested[:, None], -np.expm1(-np.exp(log_H)))
