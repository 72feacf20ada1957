"""Life from degradation readings, as the user holds it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayes_life.inference.draws import Backend, Record, Settings, chosen_seed
from bayes_life.inference.errors import FitError
from bayes_life.kinds.degradation.cautions import cautions, check_side
from bayes_life.kinds.degradation.checks import PathCheck
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.inference.sampling import sample_paths
from bayes_life.kinds.degradation.inference_data import groups_of, log_densities, read_idata
from bayes_life.kinds.degradation.life import AveragedPaths, FittedPaths
from bayes_life.kinds.degradation.model.path import SPEED
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.specification import (
    FLEXIBLE,
    Error,
    PathLike,
    PathModel,
    Rates,
)
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.degradation.scores import scored_readings, unit_scores
from bayes_life.messages import Message
from bayes_life.model.variables import Variable
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.parameters import variable_table
from bayes_life.posterior.scores import Score
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.results.arviz import ArvizData, as_arviz
from bayes_life.results.result import Contains, FitResult, different_data

if TYPE_CHECKING:
    import pymc as pm

_FEWEST_SCORED = 3


class DegradationModel(PathModel):
    """A path to a threshold, with its options and priors, but no data. It is a fit's ``model``."""

    def build(self, data: DegradationData) -> pm.Model:
        """Return a plain ``pm.Model`` with the posterior that `fit_degradation` samples."""
        from bayes_life.kinds.degradation.pymc_model import build_model  # It loads PyMC.

        return build_model(DegradationProblem.of(self, data))

    def from_idata(self, idata: Any, data: DegradationData, *, seed: int = 0) -> DegradationFit:
        """Return a fit made of PyMC's draws of `build`. The arguments are as for `LifeModel.from_idata`."""
        posterior, record = read_idata(DegradationProblem.of(self, data), idata)
        chains, draws = posterior.draws.shape
        return DegradationFit(posterior, Settings(seed, draws, chains, backend="pymc"), record)


class DegradationFit(FitResult, FittedPaths):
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
        name, data = self.model.name, self.data
        FittedPaths.__init__(self, (), name, data.unit, data.last_time, self.source, self.notes)
        self.is_flexible = self.model.path == FLEXIBLE

    @cached_property
    def flexible(self) -> Self | None:
        """The fit with no path named, beside one that names it. None if the readings cannot be fitted so."""
        if self.is_flexible:
            return None
        model, coefficients = self.model, self.posterior.problem.coefficients
        priors = {name: prior for name, prior in model.priors.items() if name in coefficients}
        plain = DegradationModel(
            model.threshold, FLEXIBLE, model.formula, priors, model.start, error=model.error
        )
        try:
            return self.sampled(DegradationProblem.of(plain, self.data), self.settings)
        except (FitError, ValueError):
            return None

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

    def tested_conditions(self) -> list[tuple[dict[str, Any], np.ndarray]]:
        """List each condition of the formula in the data, with the positions of its units."""
        design, columns = self.posterior.problem.design, list(self.model.conditions)
        if design is None or not columns:
            return [({}, np.arange(self.data.n_units))]
        table = design.stays.table[columns].reset_index(drop=True)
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
        """Estimate a parameter, a coefficient, a unit's own value such as ``"rate[A]"``, or ``"lot[B]"``."""
        posterior = self.posterior
        term, _, label = name.removesuffix("]").partition("[")
        groups = [str(each) for each in posterior.problem.group_labels]
        varying = [each.name for each in posterior.problem.population.varying]
        if variable := self.variables.get(name):
            draws = (
                variable.quantity.natural(posterior.variables[name])
                if variable.is_free
                else np.full(self.n_draws, variable.prior)
            )
        elif term == posterior.problem.group and label in groups:
            draws = posterior.effects(term)[:, groups.index(label)]
        elif term in varying and label in self.data.labels:
            draws = posterior.unit_values(slice(None), np.array([self.data.labels.index(label)]))[term][:, 0]
        else:
            known = [*self.variables, *(f"{each}[unit]" for each in varying)]
            known += [f"{group}[{groups[0]}]" for group in self.model.groups]
            raise ValueError(f"This fit has no parameter {name!r}. It has {', '.join(known)}.")
        return Estimate(draws, level, name, notes=self.notes, source=self.source)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range and its meaning."""
        return variable_table(self.variables.values())

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures, unless they depend on a condition, and the parameters."""
        figures = {} if self.model.conditions else self.headline(level)
        return figures | {name: self.parameter(name, level) for name in self.variables}

    @cached_property
    def _check(self) -> PathCheck:
        return PathCheck.of(self.posterior)

    def check(self) -> PathCheck:
        """Test for a wrong shape, changing scatter, runs, unlike units, skewed rates and outliers."""
        return self._check

    @property
    def misleads(self) -> bool:
        """Whether the check finds a fault that spoils the life of a new unit."""
        return self.check().misleads

    @cached_property
    def cautions(self) -> list[Message]:
        """Any misfit, and what else to bear in mind. `diagnostics` lists these among its messages."""
        strained = self._sensitivity.strained if self.model.priors else ()
        return cautions(self.posterior.problem, self.check(), strained)

    @cached_property
    @np.errstate(all="ignore")
    def _sensitivity(self) -> Sensitivity:
        free, posteriors = self.posterior.problem.free, (self.posterior, self.posterior.prior(self.seed))
        after, before = (
            {"B10": np.log(each.lifetime.ppf(0.1))} | {v.name: each.variables[v.name] for v in free}
            for each in posteriors
        )
        stated = {v.name: (after[v.name], before[v.name]) for v in free if v.is_given}
        return Sensitivity.between(after, before, log_densities(self.posterior), stated)

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._sensitivity.table

    @cached_property
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it. Its log-likelihood is of whole units."""
        return as_arviz(groups_of(self.posterior, self.posterior.prior(self.seed), self.seed))

    def compared_figures(self, condition: Mapping[str, Any], level: float = LEVEL) -> dict[str, Any]:
        """Return B10 with its interval, the median life, and the checks that it fails."""
        life = self.at(condition or self.mildest_condition()) if self.model.formula else self
        b10, failed = life.b_life(10, level), ", ".join(self.check().table.query("flagged").index)
        figures = {"B10": b10.median, "lower": b10.lower, "upper": b10.upper, "B50": life.b_life(50).median}
        return {**figures, "checks_failed": failed or "none"}

    @cached_property
    def _scores(self) -> dict[str, Score]:
        return unit_scores(self.posterior)

    def loo(self) -> Score:
        """Return the log density with which each unit's readings are predicted from the other units'."""
        return self._scores["loo"]

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._scores["waic"]

    def combined(self, new_data: DegradationData, contains: Contains = None) -> DegradationData:
        """Return its readings together with later ones. A reading that the fit already has counts once."""
        if not isinstance(new_data, DegradationData):
            raise TypeError(f"Expected readings from read_degradation(), not {type(new_data).__name__}.")
        self.data.check_alike(new_data)
        return new_data if contains == "all" else self.data.extended(new_data)

    def without_priors(self) -> Self:
        """Return the same model's fit to the same readings, under the default priors."""
        return self.sampled(DegradationProblem.of(replace(self.model, priors={}), self.data), self.settings)

    def refitted(self, data: DegradationData, settings: Settings) -> Self:
        """Return the same model's fit to other readings."""
        if self.record.is_imported:
            raise ValueError(
                "This fit is of your own draws. Build the model for the new data, and sample that."
            )
        return self.sampled(DegradationProblem.of(self.model, data), settings)

    @classmethod
    def sampled(cls, problem: DegradationProblem, settings: Settings) -> Self:
        """Sample a problem's posterior."""
        check_side(problem)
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
        The readings, from `read_degradation`. If each unit is read once, the test is taken as destructive:
        the scatter about the path is then the specimen's own, and counts towards its failure.
    threshold
        The value of the measure at which a unit has failed. It may be above or below the start.
    path
        By default ``"flexible"``: straight unless the readings say otherwise, with rates that may be skewed.
        Or a smooth path of one form, which differs from unit to unit and is read with error: ``"linear"``,
        ``"exponential"``, ``"power"``, ``"paris"`` or ``"saturating"``. Or a process of random steps:
        ``"wiener"`` or ``"gamma"``. Or a PyTensor function such as ``lambda t, a=0.1, b=0.5: a * t**b``,
        whose defaults are first guesses. Its parameters are normal from unit to unit; but in a path that
        is not linear in them, one that only scales time or the change, as ``a`` does, is lognormal.
    priors
        Priors by name, as for `fit`. The fit's ``priors`` table lists the names.
    formula
        How each unit's condition speeds time up, as in ``"arrhenius(temp_c)"``. Coefficients are in log life.
        With ``"(1|lot)"``, time also runs faster in some lots than in others.
    start
        The value of every unit when new. By default, that of the readings at age 0 if they all agree.
        Otherwise it varies from unit to unit.
    rates
        How the rate of a flexible, linear or exponential path varies: ``"normal"``, under which some units
        never fail, and the default for the last two; or ``"lognormal"``. With ``"normal"``, a Wiener
        process's drift varies too, and every parameter of a function is normal.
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
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    return DegradationFit.sampled(DegradationProblem.of(model, data), settings)
