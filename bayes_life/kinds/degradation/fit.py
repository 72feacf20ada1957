"""Life from degradation readings, as the user holds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import Backend, Settings, new_seed, settings_like
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.documents import PathDocuments
from bayes_life.kinds.degradation.fitted import FittedPaths, PathLife
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.specification import DegradationModel, Error, PathLike, Rates
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, Estimate

if TYPE_CHECKING:
    from bayes_life.decisions.remaining import RemainingLife
    from bayes_life.kinds.degradation.outlook import UnitOutlook


class LifeAtCondition(PathLife, Life):
    """A degradation fit's life at one condition."""


class DegradationFit(FittedPaths, Life, PathDocuments):
    """The life of a new unit, from the readings of others. Make one with `fit_degradation`.

    It has every estimate and decision of `Life`. With a formula, ask for them at a condition:
    ``life.at(temp_c=80).b_life(10)``.

    Attributes
    ----------
    model, data
        What was fitted, and to what.
    seed
        The seed that repeats the draws.
    """

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The life distribution in each draw."""
        return self.at().parts if self.model.formula else (self.posterior.lifetime(),)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> LifeAtCondition:
        """Return the life at a condition, given as a value for each column of the formula."""
        stated = {**(condition or {}), **columns}
        log_factor, notes = self.posterior.log_factor_at(stated)
        name, lifetime = f"{self.name} at {describe(stated)}", self.posterior.lifetime(log_factor)
        return LifeAtCondition(
            [lifetime], name, self.unit, self.last_time, self.source, [*self.notes, *notes]
        )

    def acceleration_factor(
        self, use: Mapping[str, Any], test: Mapping[str, Any], level: float = LEVEL
    ) -> Estimate:
        """Estimate how many times as long units live at the ``use`` condition as at the ``test`` one."""
        (at_use, notes), (at_test, more) = (self.posterior.log_factor_at(each) for each in (use, test))
        name = f"Life at {describe(use)} over life at {describe(test)}"
        return Estimate(np.exp(at_use - at_test), level, name, notes=(*self.notes, *notes, *more))

    def remaining_life(  # type: ignore[override]
        self, fleet: Any = None, *, within: float | None = None, level: float = LEVEL
    ) -> UnitOutlook | RemainingLife:
        """Predict how much longer each measured unit will last, from its own readings.

        Parameters
        ----------
        fleet
            Other units, known only by their ages, as for `Life.remaining_life`.
        within
            Also give each unit's probability of having failed by this long after its last reading.
        level
            The probability in the intervals.
        """
        from bayes_life.kinds.degradation.outlook import UnitOutlook

        if fleet is not None:
            return Life.remaining_life(self, fleet, within=within, level=level)
        return UnitOutlook(self.posterior, within, level, self.seed, [*self.notes, *self.check().messages])

    def update(
        self,
        new_data: DegradationData,
        *,
        seed: int | None = None,
        draws: int | None = None,
        chains: int | None = None,
        tune: int | None = None,
        target_accept: float | None = None,
        cores: int | None = None,
        backend: Backend | None = None,
    ) -> DegradationFit:
        """Return the same model's fit to the old and the new readings together.

        Parameters
        ----------
        new_data
            Later readings of the same units or of others, or the whole record to date. A reading that the
            fit already has counts once.
        seed, draws, chains, tune, target_accept, cores, backend
            As for `fit`. By default, those of the fit so far.
        """
        if not isinstance(new_data, DegradationData):
            raise TypeError(f"Expected readings from read_degradation(), not {type(new_data).__name__}.")
        settings = settings_like(
            self.settings,
            seed=seed,
            draws=draws,
            chains=chains,
            tune=tune,
            target_accept=target_accept,
            cores=cores,
            backend=backend,
        )
        return fit_paths(DegradationProblem.of(self.model, self.data.extended(new_data)), settings)


def fit_paths(problem: DegradationProblem, settings: Settings) -> DegradationFit:
    """Sample a problem's posterior."""
    from bayes_life.kinds.degradation.inference.sampling import sample_paths

    draws, record, settings = sample_paths(problem, settings)
    return DegradationFit(PathPosterior(problem, draws), settings, record)


def fit_degradation(
    data: DegradationData,
    threshold: float,
    path: PathLike = "linear",
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    start: float | None = None,
    rates: Rates | None = None,
    shared: str | Sequence[str] = (),
    error: Error = "additive",
    resolution: float | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> DegradationFit:
    """Fit paths to degradation readings, and find the age at which a unit reaches a threshold.

    Parameters
    ----------
    data
        The readings, from `read_degradation`.
    threshold
        The value of the measure at which a unit has failed. It may be above or below the start.
    path
        A smooth path, which differs from unit to unit and is read with error: ``"linear"``,
        ``"exponential"``, ``"power"``, ``"paris"`` or ``"saturating"``. Or a process of random steps:
        ``"wiener"`` or ``"gamma"``. Or a PyTensor function such as ``lambda t, a=0.1, b=0.5: a * t**b``,
        whose defaults are first guesses. Its parameters are normal from unit to unit; but in a path that
        is not linear in them, one that only scales time or the change, as ``a`` does, is lognormal.
    priors
        Priors by name, as for `fit`. The fit's ``priors`` table lists the names.
    formula
        How each unit's condition speeds time up, as in ``"arrhenius(temp_c)"``. Coefficients are in log life.
    start
        The value of every unit when new. By default, that of the readings at age 0 if they all agree.
        Otherwise it varies from unit to unit.
    rates
        How the rate of a linear or exponential path varies: ``"normal"``, the default, under which some
        units never fail; or ``"lognormal"``. With ``"normal"``, a Wiener process's drift varies too,
        and every parameter of a function is normal.
    shared
        Parameters of the path that are the same for every unit.
    error
        ``"relative"`` if the error of measurement is in proportion to the reading.
    resolution
        For a gamma process, the gauge's smallest step. By default, the grid on which the readings lie.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.

    Returns
    -------
    DegradationFit
        Check ``diagnostics.ok`` and read ``diagnostics.messages``.
    """
    names = (shared,) if isinstance(shared, str) else tuple(shared)
    model = DegradationModel(threshold, path, formula, priors or {}, start, rates, names, error, resolution)
    settings = Settings(
        new_seed() if seed is None else seed, draws, chains, tune, target_accept, cores, backend
    )
    return fit_paths(DegradationProblem.of(model, data), settings)
