"""What draws of the model of lots say: of life, of each lot, and of ages and lots that are yet to come."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.kinds.warranty.lot_model import WALKS, LotProblem, Walk
from bayes_life.posterior.estimate import Estimate

#: Past the data, the life is worked out at so many further ages, each this much older, with further bends.
_FURTHER_AGES, _AGE_RATIO, _FURTHER_BENDS = 60, 1.06, 30
#: A lot is bad if its interval lies wholly above this multiple of the median lot's hazard.
_BAD = 1.1


class Piecewise(Lifetime):
    """Lives that are straight on Weibull paper between some ages, and that go straight on beyond them."""

    defective = False

    def __init__(self, log_ages: Array, log_H: Array, rows: Index) -> None:
        self._log_ages, self._heights, self._rows, self.shape = log_ages, log_H, rows, rows.shape

    def take(self, flat_index: Index) -> Piecewise:
        """Return the members at positions in the flattened batch."""
        return Piecewise(self._log_ages, self._heights, self._rows.reshape(-1)[flat_index])

    @np.errstate(divide="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        ages, place = self._log_ages, np.searchsorted(self._log_ages[1:-1], log_t)
        start, end = self._heights[self._rows, place], self._heights[self._rows, place + 1]
        slope = (end - start) / np.diff(ages)[place]
        log_H = start + slope * (log_t - ages[place])
        return log_H, log_H + np.log(slope) - log_t


class LotPosterior:
    """Draws for a problem, by name and with shape (chain, draw). Methods see the chains end to end."""

    def __init__(self, problem: LotProblem, variables: Mapping[str, np.ndarray], seed: int) -> None:
        self.problem, self.variables, self._seed = problem, variables, seed
        self.coefficients = problem.coefficients(variables).T

    def _further(self, own: Walk, stream: int, columns: np.ndarray) -> np.ndarray:
        """Return what a walk adds by its steps beyond the chart, which are drawn from their prior."""
        rng = np.random.default_rng([self._seed, 4, stream])
        scores = rng.normal(own.lean, size=(columns.shape[1] - own.size, len(self.coefficients)))
        return (columns[:, own.size :] @ scores * self.variables[own.spread].ravel()).T

    def _own_factor(self, lot: int) -> np.ndarray:
        problem = self.problem
        if lot in problem.lots:
            return self.variables[problem.factor_names[np.searchsorted(problem.lots, lot)]].ravel()
        rng = np.random.default_rng([self._seed, 5, lot])
        return problem.new_factors(self.variables["lot_sd"].ravel(), rng)

    def trend(self, lots: np.ndarray) -> np.ndarray:
        """Return what the drift and the covariates add to the log hazard, with shape (draws, lots)."""
        size = WALKS["drift"].size
        # One step of the drift spans at least two lots.
        columns = self.problem.drifts(lots, size + lots.max() // 2)
        return self.coefficients @ self.problem.at_lots(lots).T + self._further(WALKS["drift"], 1, columns)

    def _factors(self, lots: np.ndarray) -> np.ndarray:
        return np.exp(self.trend(lots)) * np.column_stack([self._own_factor(lot) for lot in lots])

    @cached_property
    def _mean_factor(self) -> np.ndarray:
        lots = self.problem.lots
        return np.average(self._factors(lots), axis=1, weights=self.problem.chart.shipped[lots])[:, None]

    def relative(self, lots: np.ndarray) -> np.ndarray:
        """Return the hazard of some lots as a multiple of that of the `lifetime`, a row for each draw."""
        return self._factors(lots) / self._mean_factor

    @cached_property
    def lifetime(self) -> Piecewise:
        """Each draw's life for the mean hazard of the units on record."""
        problem = self.problem
        edges = np.r_[np.unique(problem.edges), problem.edges[-1] * _AGE_RATIO ** np.arange(1, _FURTHER_AGES)]
        ages = (edges[1:] + edges[:-1]) / 2
        log_hazard = self.coefficients @ problem.at_ages(ages).T + np.log(self._mean_factor)
        log_hazard += self._further(problem.bend, 0, problem.bends(ages, problem.bend.size + _FURTHER_BENDS))
        log_H = np.logaddexp.accumulate(log_hazard + np.log(np.diff(edges)), axis=1)
        return Piecewise(np.log(edges[1:]), log_H, np.arange(len(log_H)))

    def table(self, level: float) -> pd.DataFrame:
        """Return `WarrantyFit.lots`."""
        problem, chart = self.problem, self.problem.chart
        factors = self._factors(problem.lots)
        typical = np.median(factors, axis=1, keepdims=True)
        ratio: Estimate[np.ndarray] = Estimate(factors / typical, level)
        by_age = (typical * np.exp(self.coefficients @ problem.by_age.T)).mean(axis=0)
        columns = {
            "shipped": chart.shipped[problem.lots],
            "returns": np.bincount(problem.lot_of, chart.cells.returns).astype(np.int64),
            "expected": np.bincount(problem.lot_of, problem.exposure * by_age[chart.cells.step]),
            "ratio": ratio.median,
            "lower": ratio.lower,
            "upper": ratio.upper,
            "bad": ratio.lower > _BAD,
        }
        return pd.DataFrame(columns, pd.Index(np.array(chart.labels)[problem.lots], name="lot"))
