"""The fit of a chart under a named family, or an average of several, with one life for all the lots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_life.inference.draws import Settings
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.lot_fit import LotFit, LotModel
from bayes_life.kinds.warranty.returns import Hazards
from bayes_life.messages import Message
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.results.comparison import Comparison
from bayes_life.results.inference_data import parameter_groups

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


@dataclass(frozen=True)
class FamilyModel:
    """One model of ``lives`` for every lot of a chart."""

    lives: LifeModel

    def build(self, data: WarrantyData) -> pm.Model:
        """Return a plain ``pm.Model`` with the same posterior: that of the chart's life data."""
        return self.lives.build(data.life_data())

    def from_idata(self, idata: Any, data: WarrantyData, *, seed: int = 0) -> FamilyFit:
        """Return a fit made of PyMC's draws of `build`. ``seed`` is for its forecasts and checks."""
        return FamilyFit(data, self.lives.from_idata(idata, data.life_data(), seed=seed))


class FamilyFit(WarrantyFit):
    """A chart with the ``result`` for its lives: a fit, or a comparison of families.

    Forecasts and checks are those of the families' average. The parameters, priors and scores are those of
    the family that ranks first.
    """

    def __init__(self, data: WarrantyData, result: Fit | Comparison[Fit]) -> None:
        self.result, self.life = result, result if isinstance(result, Fit) else result.averaged
        self.first = result if isinstance(result, Fit) else result.best
        super().__init__(FamilyModel(self.first.model), data, result.settings, self.first.record)
        self.name, self.notes, self.hazards = self.life.name, self.life.notes, Hazards(self.life)

    @cached_property
    def doubting(self) -> LotFit:
        """The fit with no family named."""
        return LotModel().sampled(self.data, Settings(self.seed))

    @property
    def lots(self) -> pd.DataFrame:
        """A row for each lot on record, from the `doubting` fit. See `WarrantyFit.lots`."""
        return self.doubting.lots

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        return self.first.priors

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter of the family."""
        return self.first.parameter(name, level)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures of its life; and, of a single family, the parameters."""
        return self.first.estimates(level) if self.life is self.first else self.life.headline(level)

    @property
    def cautions(self) -> Sequence[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        return self.first.cautions

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self.first.sensitivity()

    @property
    def _scored(self) -> Hazards:
        return Hazards(self.first)

    def _parameter_groups(self) -> dict[str, xr.Dataset]:
        return parameter_groups(self.first.posterior, self.first.prior)

    def without_priors(self) -> FamilyFit:
        """Return the same families' fit to the same chart, under the default priors."""
        return FamilyFit(self.data, self.result.without_priors())

    def refitted(self, data: WarrantyData, settings: Settings) -> FamilyFit:
        """Return the same model's fit to another chart."""
        return FamilyFit(data, self.result.refitted(data.life_data(), settings))
