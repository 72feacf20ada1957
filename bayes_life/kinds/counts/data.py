"""Counts: how many failures came in some exposure."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import MAX_COUNT, Problem
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.tallies.data import Tally, not_counts
from bayes_life.posterior.rounding import cell


class Counts(Tally):
    """Numbers of failures, each with the exposure in which they came. `read_counts` makes them from a table.

    Parameters
    ----------
    count, exposure
        For each row, the failures and the total running time, distance or cycles of all its units.
    covariates, unit, doubts
        As for `LifeData`.

    Raises
    ------
    DataError
        If a row is impossible. The message counts rows from 1.
    """

    kind, size_name, how_to_fit = "counts", "exposure", "Fit counts with bl.fit_counts."

    def __init__(
        self,
        count: ArrayLike,
        exposure: ArrayLike,
        covariates: pd.DataFrame | dict[str, Any] | None = None,
        unit: str | None = None,
        doubts: Iterable[str] = (),
    ) -> None:
        super().__init__({"count": count, "exposure": exposure}, covariates, unit, doubts)
        self.count = self.failed = self.arrays["count"].astype(np.int64)
        self.exposure = self.size = self.ages = self.arrays["exposure"]

    @staticmethod
    def problems(count: np.ndarray, exposure: np.ndarray) -> list[Problem]:
        """Test every row."""
        remedy = "no exposure. Give the time in which the failures were counted, or remove the row."
        is_bad = ~((exposure > 0) & (exposure < np.inf))
        return [not_counts(count, "count"), Problem(is_bad, "exposure", exposure, remedy)]

    def describe(self) -> str:
        """Count the data in words, as in "3 failures in 12,000 h"."""
        failures, total = self.n_failures, cell(float(self.exposure.sum()), 6)
        exposure = f"{total} {self.unit}" if self.unit else f"an exposure of {total}"
        rows = f", in {len(self):,} rows" if len(self) > 1 else ""
        return f"{failures:,} failure{'s' if failures != 1 else ''} in {exposure}{rows}"

    def as_lives(self) -> LifeData:
        """Return as many lives as there were failures, which share the exposure; or one survivor."""
        units = max(self.n_failures, 1)
        age = float(self.exposure.sum()) / units
        return LifeData([age], [age if self.n_failures else np.inf], [units], unit=self.unit)

    @np.errstate(all="ignore")
    def log_likelihood(self, log_H: np.ndarray) -> np.ndarray:
        """Return each row's Poisson log-likelihood, but for a constant."""
        return np.where(self.count[:, None], self.count[:, None] * log_H, 0.0) - np.exp(log_H)

    def expected(self, log_H: np.ndarray) -> np.ndarray:
        """Return the failures that each row expects in each draw."""
        return np.exp(np.minimum(log_H, np.log(MAX_COUNT) + 1))

    def replicated(self, log_H: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each row's failures afresh in each draw."""
        return rng.poisson(self.expected(log_H))
