"""A model of competing failure modes, and its fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.inference.draws import Settings
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.modes import pointwise
from bayes_life.kinds.modes.built_model import build_model, imported_fits
from bayes_life.kinds.modes.coding import Observed, coded_modes, mode_column
from bayes_life.kinds.modes.fitting import fit_each_mode
from bayes_life.kinds.modes.lives import ModeLives
from bayes_life.kinds.modes.replicates import check_modes
from bayes_life.messages import Message, Severity
from bayes_life.model.problem import check_data
from bayes_life.posterior import parameters
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.scores import Score
from bayes_life.results.arviz import ArvizData, as_arviz
from bayes_life.results.check import Check
from bayes_life.results.result import Contains, FitResult, different_data

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class ModesModel:
    """Each mode's model of life by name, the column that names the modes, and how ages were rounded."""

    lives: Mapping[str, LifeModel]
    column: str = "mode"
    resolution: float | str | None = None

    def observed(self, data: LifeData) -> Observed:
        """Return some data as they are fitted."""
        check_data(data)
        names, codes = coded_modes(data, self.column)
        if names != list(self.lives):
            raise DataError(
                f"The modes are now {listed(names)}, and there are models only for {listed(self.lives)}. "
                "Fit all the data afresh with fit_modes."
            )
        return Observed.of(data, codes, self.resolution)

    def sampled(self, data: LifeData, settings: Settings) -> Modes:
        """Sample its posterior for some data."""
        return Modes(self, fit_each_mode(self.lives, self.observed(data), settings), data)

    def build(self, data: LifeData) -> pm.Model:
        """Return a plain ``pm.Model`` with the same posterior. Its variables have names like ``wear.shape``.

        Its observed variable, ``time``, is the age at which each unit was last seen. Its likelihood is that
        of the age and the mode together.
        """
        return build_model(self.lives, self.observed(data))

    def from_idata(self, idata: Any, data: LifeData, *, seed: int = 0) -> Modes:
        """Return a fit made of PyMC's draws of `build`. The arguments are as for `LifeModel.from_idata`."""
        return Modes(self, imported_fits(self.lives, self.observed(data), idata, seed), data)


class Modes(FitResult, ModeLives):
    """The life of a unit that fails by the first of several modes, with every estimate and decision of a fit.

    Make one with `fit_modes`. A parameter is named after its mode, as in ``"wear.shape"``.

    Attributes
    ----------
    fits
        Each mode's fit, by name: the life if it were the only mode.
    data, column
        The data, and the name of their column of modes.
    """

    kind = "modes"
    fits: dict[str, Fit]  # type: ignore[assignment]

    def __init__(self, model: ModesModel, fits: Mapping[str, Fit], data: LifeData) -> None:
        first, records = next(iter(fits.values())), {mode: fit.record for mode, fit in fits.items()}
        convergence = {
            f"{m}.{name}": row for m, own in records.items() for name, row in own.convergence.items()
        }
        worst = max(records.values(), key=lambda own: (len(own.faults), own.divergences))
        for fit in fits.values():
            # Draw by draw they make one posterior, whether they were sampled together or apart.
            fit.source = first.source
        FitResult.__init__(self, model, data, first.settings, replace(worst, convergence=convergence))
        ModeLives.__init__(self, fits, data, mode_column(data, model.column), list(fits.values()))
        self.observed = model.observed(data)

    @property
    def label(self) -> str:
        """What it is called among the fits of a comparison."""
        return ", ".join(f"{mode}: {fit.label}" for mode, fit in self.fits.items())

    @property
    def members(self) -> dict[str, Fit]:
        """Each mode's fit."""
        return self.fits

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return max(fit.n_draws for fit in self.fits.values())

    def _by_mode(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(t.add_prefix(f"{mode}.", axis=0) for mode, t in zip(self.fits, tables, strict=True))

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity of each mode, with its 95% range."""
        return self._by_mode(fit.priors for fit in self.fits.values())

    @property
    def contradicted_priors(self) -> list[str]:
        """Those of them that the data contradict."""
        return [f"{mode}.{name}" for mode, fit in self.fits.items() for name in fit.contradicted_priors]

    def without_priors(self) -> Modes:
        """Return the same model's fit to the same data, under the default priors."""
        plain = {mode: own.replace(priors=None, reference=None) for mode, own in self.model.lives.items()}
        return replace(self.model, lives=plain).sampled(self.data, self.settings)

    @property
    def messages(self) -> list[Message]:
        """How rounded ages were taken, the assumption of independence, and each mode's own messages."""
        found = self.observed.resolution if self.model.resolution is None else None
        return [*([found.note(self.unit)] if found else []), *super().messages]

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._by_mode(fit.sensitivity() for fit in self.fits.values())

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a mode's parameter or coefficient, such as ``"wear.shape"``."""
        for mode in sorted(self.fits, key=len, reverse=True):
            if name.startswith(f"{mode}."):
                return self.fits[mode].parameter(name.removeprefix(f"{mode}."), level)
        raise ValueError(f"Name the mode too, as in '{next(iter(self.fits))}.{name}'.")

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures of the whole, unless they depend on a condition, and the parameters."""
        found = {} if self.needs_condition else self.headline(level)
        for mode, fit in self.fits.items():
            names = parameters.shown(fit.posterior.problem.parameterisation)
            found |= {f"{mode}.{name}": fit.parameter(name, level) for name in names}
        return found

    @property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        return [each for each in self.messages if each.severity < Severity.FAULT]

    def check(self) -> Check:
        """Compare each mode's failures with replicates of the whole study, censored as the data were."""
        return check_modes(self.fits, self.observed, self.seed)

    @cached_property
    def _scores(self) -> dict[str, Score]:
        return pointwise.scores(self.fits, self.observed)

    def loo(self) -> Score:
        """Return the leave-one-out score of each unit's age and mode, by importance sampling."""
        return self._scores["loo"]

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._scores["waic"]

    @classmethod
    def scored_together(cls, fits: Mapping[str, Self]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return each fit's LOO score for one unit of each row, and the units in each."""
        (name, first), *others = fits.items()
        for other, fit in others:
            if not all(map(np.array_equal, fit.observed.columns, first.observed.columns)):
                raise different_data(name, other, " or in another order")
        return {name: fit.loo().pointwise for name, fit in fits.items()}, first.data.count

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedModes:
        """Return fits of the same data, mixed by weight."""
        return AveragedModes(fits, weights, notes)

    @cached_property
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it. A parameter is named as in ``"wear.shape"``."""
        return as_arviz(pointwise.groups(self.fits, self.observed, self.seed))

    def combined(self, new_data: LifeData, contains: Contains = None) -> LifeData:
        """Return its data together with later data. The arguments are those of `update`."""
        if isinstance(new_data, LifeData):
            own = new_data.covariates.rename(columns={mode_column(new_data, self.column): self.column})
            new_data = new_data.replace(covariates=own)
        data = combined(self.data, new_data, self.columns, contains)
        if self.column not in new_data.covariates and new_data.n_failures:
            raise DataError(f"The new data have no column {self.column!r}. Give each failure's mode there.")
        return data

    def refitted(self, data: LifeData, settings: Settings) -> Modes:
        """Return the same models' fit to other data."""
        if self.record.is_imported:
            raise ValueError(
                "This fit came from from_idata, and an update would lose what was added to its model. "
                "Build the model for all the data, and sample it again."
            )
        return self.model.sampled(data, settings)


class AveragedModes(ModeLives):
    """Fits of the same modes mixed by weight, with every estimate and decision of one but the parameters.

    Attributes
    ----------
    fits
        Each mode's average, by name. Draw by draw, all come from the same fit of the modes.
    weights, chief
        Each fit's share of the draws, and the fit that has the most.
    """

    def __init__(
        self, fits: Mapping[str, Modes], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight > 0}
        self.chief, source, lives = fits[max(weights, key=weights.__getitem__)], object(), {}
        for place, mode in enumerate(self.chief.fits):
            own = {name: list(fits[name].fits.values())[place] for name in self.weights}
            lives[mode] = life = Averaged(own, self.weights, notes)
            life.name, life.source = " or ".join(dict.fromkeys(fit.name for fit in own.values())), source
        super().__init__(lives, self.chief.data, self.chief.column, list(lives.values()))

    @property
    def members(self) -> dict[str, Fit]:
        """Each mode's fit in the `chief`."""
        return self.chief.fits

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures; or, if they depend on a condition, the fits' common coefficients."""
        if not self.needs_condition:
            return self.headline(level)
        each = {mode: life.estimates(level) for mode, life in self.fits.items()}
        return {f"{mode}.{name}": found for mode, own in each.items() for name, found in own.items()}

    def check(self) -> Check:
        """Compare the data with replicates from the `chief`."""
        return self.chief.check()
