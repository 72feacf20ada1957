"""Life from degradation readings, as the user holds it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_life.decisions.life import Life
from bayes_life.decisions.remaining import RemainingLife
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import Backend, Record, Settings, new_seed
from bayes_life.kinds.degradation.cautions import cautions, reach
from bayes_life.kinds.degradation.checks import PathCheck
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.inference.sampling import sample_paths
from bayes_life.kinds.degradation.life import AveragedPaths, PathLife
from bayes_life.kinds.degradation.model.path import SPEED
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.readings import last_readings
from bayes_life.kinds.degradation.model.specification import (
    FLEXIBLE,
    DegradationModel,
    Error,
    PathLike,
    Rates,
)
from bayes_life.kinds.degradation.outlook import UnitOutlook
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.degradation.scores import scored_readings, unit_scores
from bayes_life.messages import Message
from bayes_life.model.variables import Variable
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.parameters import variable_table
from bayes_life.posterior.scores import Score
from bayes_life.results.result import Contains, FitResult, different_data

_FEWEST_SCORED = 3


class DegradationFit(FitResult, PathLife):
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

    kind = "degradation"
    remedy = "Let fewer parameters vary, with shared=; give firmer priors; or use a simpler path."

    def __init__(self, posterior: PathPosterior, settings: Settings, record: Record) -> None:
        self.posterior = posterior
        FitResult.__init__(self, posterior.problem.model, posterior.problem.data, settings, record)
        PathLife.__init__(self, (), self.model.name, self.data.unit, self.data.last_time, notes=self.notes)

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The life distribution in each draw."""
        return self.at().parts if self.model.formula else (self.posterior.lifetime(),)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> PathLife:
        """Return the life at a condition, given as a value for each column of the formula."""
        stated = {**(condition or {}), **columns}
        log_factor, notes = self.posterior.log_factor_at(stated)
        name, lifetime = f"{self.name} at {describe(stated)}", self.posterior.lifetime(log_factor)
        return PathLife([lifetime], name, self.unit, self.last_time, self.source, [*self.notes, *notes])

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
        if fleet is not None:
            return Life.remaining_life(self, fleet, within=within, level=level)
        return UnitOutlook(self.posterior, within, level, self.seed, [*self.notes, *self.check().messages])

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return self.posterior.size

    @property
    def equation(self) -> str:
        """The measure at age ``t``, in the names of the parameters."""
        start = self.posterior.problem.path.known.get("start")
        text = self.posterior.problem.path.equation
        return (
            text
            if start is None
            else text.replace("start", f"{start:g}").removeprefix("0 + ").replace("0 - ", "-", start == 0)
        )

    @property
    def extrapolation(self) -> str:
        """How near the threshold the readings come, in a sentence."""
        return reach(self.posterior.problem)

    def tested_conditions(self) -> list[tuple[dict[str, Any], np.ndarray]]:
        """List each condition of the formula in the data, with the positions of its units."""
        design = self.posterior.problem.design
        if design is None:
            return [({}, np.arange(self.data.n_units))]
        columns = list(design.formula.columns)
        table = self.data.covariates[columns].iloc[last_readings(self.data)].reset_index(drop=True)
        groups = table.groupby(columns, observed=True)
        return [(group.iloc[:1].to_dict("records")[0], group.index.to_numpy()) for _, group in groups]

    def mildest_condition(self) -> dict[str, Any]:
        """Return the tested condition at which life is longest. With no formula it is empty."""
        problem, means = (
            self.posterior.problem,
            {name: v.mean() for name, v in self.posterior.variables.items()},
        )
        return max(
            self.tested_conditions(),
            key=lambda each: float(problem.log_factor(means, problem.unit_terms[each[1][0]])),
        )[0]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The quantities that carry priors, by name."""
        return {
            variable.name: variable for variable in self.posterior.problem.variables if variable.name != SPEED
        }

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter, a coefficient, or one unit's own value such as ``"rate[A]"``."""
        posterior = self.posterior
        term, _, label = name.removesuffix("]").partition("[")
        if variable := self.variables.get(name):
            draws = (
                variable.quantity.natural(posterior.variables[name])
                if variable.is_free
                else np.full(self.n_draws, variable.prior)
            )
        elif term in posterior.draws.effects and label in self.data.labels:
            draws = posterior.unit_values(slice(None), np.array([self.data.labels.index(label)]))[term][:, 0]
        else:
            known = [*self.variables, *(f"{each}[unit]" for each in posterior.draws.effects)]
            raise ValueError(f"This fit has no parameter {name!r}. It has {', '.join(known)}.")
        return Estimate(draws, level, name, notes=self.notes)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range and its meaning."""
        return variable_table(self.variables.values())

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures, unless they depend on a condition, and the parameters."""
        figures = {} if self.model.formula else self.headline(level)
        return figures | {name: self.parameter(name, level) for name in self.variables}

    @cached_property
    def _check(self) -> PathCheck:
        return PathCheck.of(self.posterior)

    def check(self) -> PathCheck:
        """Test the residuals for a wrong shape, changing scatter, runs, unlike units and outliers."""
        return self._check

    @property
    def misleads(self) -> bool:
        """Whether the check finds a wrong shape or unlike units, which spoil the life of a new unit."""
        return self.check().misleads

    @cached_property
    def cautions(self) -> list[Message]:
        """Any misfit, and what else to bear in mind. `diagnostics` lists these among its messages."""
        return cautions(self.posterior, self.check())

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        raise NotImplementedError

    @property
    def idata(self) -> Any:
        """The fit as the installed ArviZ takes it."""
        raise NotImplementedError

    @cached_property
    def _scores(self) -> tuple[Score, Score]:
        return unit_scores(self.posterior)

    def loo(self) -> Score:
        """Return the log density with which each unit's readings are predicted from the other units'."""
        return self._scores[0]

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._scores[1]

    def combined(self, new_data: DegradationData, contains: Contains = None) -> DegradationData:
        """Return its readings together with later ones. A reading that the fit already has counts once."""
        if not isinstance(new_data, DegradationData):
            raise TypeError(f"Expected readings from read_degradation(), not {type(new_data).__name__}.")
        return self.data.extended(new_data)

    def refitted(self, data: DegradationData, settings: Settings) -> Self:
        """Return the same model's fit to other readings."""
        return self.sampled(DegradationProblem.of(self.model, data), settings)

    @classmethod
    def sampled(cls, problem: DegradationProblem, settings: Settings) -> Self:
        """Sample a problem's posterior."""
        draws, record, settings = sample_paths(problem, settings)
        return cls(PathPosterior(problem, draws), settings, record)

    @classmethod
    def scored_together(cls, fits: Mapping[str, Self]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the units' scores under the largest set of fits that are densities of the same readings."""
        (first, one), *others = fits.items()
        for name in (name for name, fit in others if not fit.data.to_frame().equals(one.data.to_frame())):
            raise different_data(first, name)
        keys = {name: scored_readings(fit.posterior.problem) for name, fit in fits.items()}
        usual, is_enough = Counter(keys.values()).most_common(1)[0][0], one.data.n_units >= _FEWEST_SCORED
        scores = {
            name: fits[name].loo().pointwise for name, key in keys.items() if key == usual and is_enough
        }
        return scores, one.loo().count

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedPaths:
        """Return fits of the same readings, mixed by weight."""
        return AveragedPaths(fits, weights, notes)


def fit_degradation(
    data: DegradationData,
    threshold: float,
    path: PathLike = FLEXIBLE,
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
    return DegradationFit.sampled(DegradationProblem.of(model, data), settings)
