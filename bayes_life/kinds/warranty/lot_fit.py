"""The fit of a chart when no family is named."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_life.inference.draws import Record, Settings
from bayes_life.kinds.warranty.answers import ChartLife
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.lot_model import SPREADS, WALKS, LotProblem
from bayes_life.kinds.warranty.lot_posterior import LotPosterior
from bayes_life.kinds.warranty.lot_pymc import build_model, read_idata, vectors
from bayes_life.kinds.warranty.lot_sampling import Arrays, sample_lots
from bayes_life.kinds.warranty.returns import Hazards
from bayes_life.messages import Message
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level
from bayes_life.posterior.parameters import variable_table
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.results.arviz import by_draw, sampler_statistics

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


@dataclass(frozen=True)
class LotModel:
    """A hazard that may bend with age, in lots that may differ and drift.

    Parameters
    ----------
    formula
        How the lots' covariates add to the log hazard, such as ``"plant"``.
    """

    formula: str | None = None

    def build(self, data: WarrantyData) -> pm.Model:
        """Return a plain ``pm.Model`` with the same posterior. It observes the ``returns`` in each cell."""
        return build_model(LotProblem(data, self.formula))

    def from_idata(self, idata: Any, data: WarrantyData, *, seed: int = 0) -> LotFit:
        """Return a fit made of PyMC's draws of `build`. ``seed`` is for its forecasts and checks."""
        problem = LotProblem(data, self.formula)
        variables, statistics, record = read_idata(problem, idata)
        chains, draws = variables["rate"].shape
        return LotFit(
            self, problem, variables, statistics, Settings(seed, draws, chains, backend="pymc"), record
        )

    def sampled(self, data: WarrantyData, settings: Settings) -> LotFit:
        """Sample its posterior for a chart."""
        problem = LotProblem(data, self.formula)
        variables, statistics, record = sample_lots(problem, settings)
        return LotFit(self, problem, variables, statistics, settings, record)


class LotFit(WarrantyFit):
    """A `LotModel`'s posterior for one chart."""

    name = "A free curve with lots"
    is_flexible = True
    remedy = "Name a family, such as weibull."

    def __init__(
        self,
        model: LotModel,
        problem: LotProblem,
        variables: Arrays,
        statistics: Arrays,
        settings: Settings,
        record: Record,
    ) -> None:
        super().__init__(model, problem.chart, settings, record)
        self.posterior, self.statistics = LotPosterior(problem, variables, self.seed), statistics
        self.life = ChartLife(
            [self.posterior.lifetime], self.data, "the lots on record", self.source, self.notes
        )
        self.hazards = Hazards(self.life, self.posterior.relative)

    @property
    def label(self) -> str:
        """What it is called among the fits of a comparison."""
        return f"lots ~ {self.model.formula}" if self.model.formula else "lots"

    @cached_property
    def lots(self) -> pd.DataFrame:
        """A row for each lot on record. See `WarrantyFit.lots`."""
        return self.posterior.table(LEVEL)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used: a row for each quantity, with its 95% range."""
        return variable_table(self.posterior.problem.variables)

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a quantity in `priors`, or a lot's own factor, such as ``"lot[2025-03]"``."""
        check_level(level)
        if name not in self.posterior.variables:
            raise ValueError(
                f"There is no {name!r}, only {listed(self.priors.index)}. For a family's own parameters, "
                "name it, as in fit_warranty(chart, 'weibull')."
            )
        draws = self.posterior.variables[name].ravel()
        return Estimate(draws, level, name, notes=self.notes, source=self.source)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the parameters, and the B1 and B10 lives."""
        found = {each.name: self.parameter(each.name, level) for each in self.posterior.problem.variables}
        return found | {f"B{percent}": self.life.b_life(percent, level) for percent in (1, 10)}

    @property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        return self.life.prior_cautions

    @cached_property
    def _log_priors(self) -> Arrays:
        """Each quantity's. Those of the rate and the spreads are of their logs."""
        problem, variables = self.posterior.problem, self.posterior.variables
        found = problem.log_priors(self.posterior.coefficients.T)
        for name, block in problem.blocks.items():
            spread = variables[WALKS[name].spread].reshape(-1, 1)
            scores = self.posterior.coefficients[:, block] / spread
            found[name] = -(scores**2 / 2 + np.log(spread * np.sqrt(2 * np.pi))).sum(axis=1)
        found |= {n: np.full(self.n_draws, -np.log(np.ptp(np.log(ends)))) for n, ends in SPREADS.items()}
        return {name: each.reshape(variables["rate"].shape) for name, each in found.items()}

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`. The walks' steps count as data, since their spread is learned."""
        problem, variables = self.posterior.problem, self.posterior.variables
        rng = np.random.default_rng([self.seed, 1])
        before = {each.name: each.draw(rng, self.n_draws) for each in problem.variables}
        after = {each.name: each.quantity.working(variables[each.name]) for each in problem.variables}
        loglik = problem.log_likelihood(self.posterior.coefficients.T, variables["lot_sd"].ravel())
        statistics = {"log_prior": sum(self._log_priors[name] for name in before), "loglik": loglik}
        return Sensitivity.between(after, before, statistics, {}).table

    def _parameter_groups(self) -> dict[str, xr.Dataset]:
        variables = self.posterior.variables
        arrays = {name: ((), variables[name]) for name in self.priors.index} | {
            name: ((dimension,), np.dstack([variables[each] for each in names]))
            for name, (dimension, names) in vectors(self.posterior.problem).items()
        }
        return {
            "posterior": by_draw(arrays, {"lot_name": self.lots.index}),
            "sample_stats": sampler_statistics(self.statistics),
            "log_prior": by_draw({name: ((), each) for name, each in self._log_priors.items()}),
        }

    def refitted(self, data: WarrantyData, settings: Settings) -> LotFit:
        """Return the same model's fit to another chart."""
        if self.record.is_imported:
            raise ValueError(
                "This fit came from from_idata, and fitting again would lose what was added to its model. "
                "Build the model for the other chart, and sample that."
            )
        return self.model.sampled(data, settings)
