"""A fit of repairable systems as the user holds it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.families.flexible import SLOPES
from bayes_life.inference.draws import Record, Settings, check_whole
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.checks.cautions import about_priors, about_reference
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.repairs import rate
from bayes_life.kinds.repairs.answers import FittedRepairs, Repairs
from bayes_life.kinds.repairs.average import AveragedRepairs
from bayes_life.kinds.repairs.checks import MOST_REPLICATES, about_log, check_repairs, is_checkable
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.replicates import Events, next_repairs, replicated, size_of
from bayes_life.kinds.repairs.systems import fleet_log_factor, frailties, new_frailties
from bayes_life.kinds.repairs.updates import combined
from bayes_life.messages import Message, Severity, without
from bayes_life.posterior import conditions, parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.results.arviz import ArvizData, as_arviz, by_draw, dataset
from bayes_life.results.check import Check
from bayes_life.results.inference_data import groups_of
from bayes_life.results.result import Contains, different_data
from bayes_life.results.row_fit import RowFit

_OF_THE_FLEET = Message(
    "fleet_average",
    "The figures are averages over the log's systems. For one of them, or a new one, use at(...).",
    Severity.MINOR,
)
#: The most draws times repairs and systems for which `idata` has predictive draws.
_MOST_REPLICATED = 8_000_000


class RepairFit(RowFit, FittedRepairs):
    """The posterior of a model of repairs for one log. Make one with `fit_repairs`, or open one with `load`.

    Its curves are the mean for systems like the log's, and `at` gives those of one.

    Attributes
    ----------
    model, repair, data
        What was fitted, and to what.
    seed
        The seed that repeats the draws.
    """

    kind = "repairs"

    def __init__(self, posterior: Posterior, settings: Settings, record: Record) -> None:
        RowFit.__init__(self, posterior, settings, record)
        gaps, log_factor = gaps_of(posterior.problem), fleet_log_factor(posterior, self.seed)
        family = "a flexible rate" if self.family is rate.FLEXIBLE_RATE else self.family.name
        name, self.data = f"{family}{self.model.dependence} with {gaps.repair} repair", gaps.log
        notes = [*self.notes, *([gaps.resolution.note(gaps.unit, "repair")] if gaps.resolution else [])]
        notes += [] if log_factor is None else [_OF_THE_FLEET]
        FittedRepairs.__init__(self, posterior, log_factor, self.seed, name, notes, self.source)

    def _of_system(self, stated: Mapping[str, Any]) -> tuple[Posterior, dict[str, Any]]:
        """Return the posterior with any frailty of a stated system in it, and the rest of the condition."""
        posterior, rng = self.posterior, np.random.default_rng([self.seed, 10])
        if "system" not in stated:
            return posterior, dict(stated)
        rest = {name: value for name, value in stated.items() if name != "system"}
        draws = np.arange(posterior.size)
        if stated["system"] is None:
            factor = new_frailties(posterior, 1, draws, rng)
        else:
            (place,) = places = self.data.positions(stated["system"])
            own = self.data.covariates.assign(system=self.data.systems).iloc[place]
            rest = {name: own[name] for name in self.model.columns} | rest
            factor = frailties(posterior, places, draws, self.seed, rng)
        if gaps_of(posterior.problem).has_frailty:
            values = rate.multiplied(posterior.draws.values, factor.reshape(posterior.draws.shape))
            posterior = replace(posterior, draws=replace(posterior.draws, values=values))
        return posterior, rest

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Repairs:
        """Return the repairs of one system, or of those at a condition, with every estimate and decision.

        Parameters
        ----------
        condition, **columns
            ``system="A"`` for a system of the log. Otherwise a value for each term of any formula, with
            ``system=None`` for one new system.
        """
        stated = {**(condition or {}), **columns} or {"system": None}
        posterior, rest = self._of_system(stated)
        log_factor, notes = None, without(self.notes, _OF_THE_FLEET.code)
        if rest or self.model.needs_condition:
            own, more = conditions.log_factor_at(posterior, rest, self.seed)
            log_factor, notes = own[None], [*notes, *more]
        named = {name: value for name, value in stated.items() if value is not None}
        name = f"{self.name} at {conditions.describe(named)}" if named else f"{self.name}, for a new system"
        return FittedRepairs(posterior, log_factor, self.seed, name, notes, self.source)

    def first_failure(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return a new system's life up to its first failure. The arguments are as for `at`."""
        posterior, rest = self._of_system({**(condition or {}), **columns})
        life = Fit(posterior, self.settings, self.record)
        if rest or self.model.needs_condition:
            return life.at(rest)
        return life.derived(life.parts, f"the first failure under {self.name}", [])

    def forecast(
        self,
        periods: ArrayLike,
        *,
        systems: Any = None,
        cost: float | None = None,
        level: float = LEVEL,
        seed: int | None = 0,
    ) -> RepairForecast:
        """Predict each system's repairs and the fleet's, allowing for chance and the parameters' uncertainty.

        Parameters
        ----------
        periods
            The further running times at which the periods end, as in ``[500, 1000]``. At most 1,000.
        systems
            The labels of the systems that are still in service. By default, all.
        cost
            The cost of each repair. By default costs are drawn from those in the log, if it has any.
        level
            The probability in each prediction interval.
        seed
            The same seed gives the same futures. None chooses one.
        """
        return RepairForecast(self, [(self.posterior, self.seed, 1.0)], periods, systems, cost, level, seed)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the MTBF and the mean repairs at the last age, then each parameter."""
        return self.headline(level) | {name: self.parameter(name, level) for name in self.parameter_names}

    @property
    def parameter_names(self) -> list[str]:
        """The parameters that a summary shows."""
        names, gaps = (
            parameters.names(self.posterior.problem.parameterisation),
            gaps_of(self.posterior.problem),
        )
        if self.family is not rate.FLEXIBLE_RATE:
            return names
        hidden = (rate.KNOT_AGE, *([] if gaps.has_frailty else [rate.VARIATION]))
        return ["scale" if name == rate.REPAIRS else name for name in names if name not in hidden]

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter, a coefficient, or a group's effect such as ``"system[A]"``."""
        if name == "scale" and self.family is rate.FLEXIBLE_RATE:
            return Estimate(
                rate.scale(self.posterior.values), level, name, notes=self.notes, source=self.source
            )
        return super().parameter(name, level)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        table = super().priors
        if self.family is rate.FLEXIBLE_RATE:
            own = table.index[table["source"] == "default"].intersection(list(rate.STATEMENTS))
            table.loc[own, "statement"] = own.map(rate.STATEMENTS)
        return table

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        names = [name for name in self.parameter_names if name != "scale" or name in self.posterior.values]
        after, before = (
            {name: {**draws.variables, **draws.values}[name].ravel() for name in names}
            for draws in (self.posterior.draws, self.prior.draws)
        )
        given = [each.name for each in self.posterior.problem.parameterisation.free if each.is_given]
        stated = {name: (self.posterior.variables[name], self.prior.variables[name]) for name in given}
        return Sensitivity.between(after, before, self.posterior.draws.statistics, stated)

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._sensitivity.table

    @cached_property
    def cautions(self) -> list[Message]:
        """Any misfit, and what else to bear in mind. `diagnostics` lists these among its messages."""
        problem, log, is_ok = self.posterior.problem, self.data, self.diagnostics.ok
        found = [*about_reference(problem), *about_log(problem, self.lacks_shape)]
        if is_ok and log.n_repairs and is_checkable(log):
            found += self.check().messages
        if is_ok and (log.n_repairs > 1 or problem.joint_prior.has_prior_on_time):
            sensitivity = self._sensitivity
            if rate.VARIATION not in self.model.priors:
                # Few systems never tell how much they differ, and the intervals allow for that.
                sensitivity = replace(
                    sensitivity, table=sensitivity.table.drop(rate.VARIATION, errors="ignore")
                )
            found += about_priors(problem, sensitivity)
        return found

    @property
    def lacks_shape(self) -> bool:
        """Whether nothing is stated of how the rate changes with age."""
        return self.posterior.problem.joint_prior.has_default_shape and "shape" not in self.model.priors

    @property
    def misleads(self) -> bool:
        """Whether the check fails. A score judges one stretch at a time, and can miss a plain trend."""
        return is_checkable(self.data) and not self.check().ok

    @property
    def fingerprint(self) -> tuple[str, np.ndarray]:
        """The model's form, and draws of a few B-lives of the first failure."""
        form, lives = super().fingerprint
        return f"{form} {self.repair}", lives

    @cached_property
    def _check(self) -> Check:
        return check_repairs(self.posterior, self.name, None, self.seed)

    def check(self, replicates: int | None = None, seed: int | None = None) -> Check:
        """Compare the log with replicates from the fit, each observed as the log was.

        Parameters
        ----------
        replicates
            From 20 to 10,000. By default 1,000, or down to 200 for a large log.
        seed
            By default the fit's.
        """
        if replicates is None and seed is None:
            return self._check
        if replicates is not None:
            check_whole("replicates", replicates, 20, MOST_REPLICATES)
        check_whole("seed", self.seed if seed is None else seed, 0)
        return check_repairs(self.posterior, self.name, replicates, self.seed if seed is None else seed)

    def combined(self, new_data: RepairData, contains: Contains = None) -> RepairData:
        """Return the log to date. The arguments are those of `update`."""
        return combined(self.data, new_data, contains)

    def refitted(self, data: RepairData, settings: Settings) -> Self:
        """Return the same model's fit to another log."""
        return self.sampled(self.model.problem(data), settings)

    def without_priors(self) -> Self:
        """Return the same model's fit to the same log, under the default priors."""
        return self.sampled(self.model.replace(priors=None, reference=None).problem(self.data), self.settings)

    @cached_property
    def doubting(self) -> Self | None:
        """The default model's fit to the same log, with those priors that carry over. None if this is it."""
        if self.family is rate.FLEXIBLE_RATE:
            return None
        # Only a power law's shape means the same in both, and the default has no time scale.
        kept = [each.name for each in self.posterior.problem.joint_prior.effects]
        kept += ["shape"] if (self.family.name, self.repair) == ("weibull", "minimal") else []
        priors = {name: prior for name, prior in self.model.priors.items() if name in kept}
        model = self.model.replace(family=rate.FLEXIBLE_RATE, repair="minimal", priors=priors, reference=None)
        try:
            return self.sampled(model.problem(self.data), self.settings)
        except FitError:
            return None

    @cached_property
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it.

        Its predictive draws have each system's ``repairs``, and the ``time`` at which each stretch would end
        given the record before it.
        """
        log, groups = self.data, groups_of(self.posterior, self.prior, self.seed)
        if self.family is rate.FLEXIBLE_RATE:
            for name, own in (("posterior", self.posterior), ("prior", self.prior)):
                # The slopes are at B-lives, which say little of repairs, and the age is a constant.
                groups[name] = groups[name].drop_vars([*SLOPES, rate.KNOT_AGE], errors="ignore")
                groups[name]["scale"] = ("chain", "draw"), rate.scale(own.draws.values)
        coords = {"system": log.systems}
        seen = dataset({"repairs": (("system",), Events.of(log).totals(1, log.n_systems)[0])}, coords)
        groups["observed_data"] = groups["observed_data"].assign(seen)
        if size_of(log) * self.n_draws > _MOST_REPLICATED:
            warnings.warn("So large a log has no predictive draws in idata. Use check().", stacklevel=3)
            return as_arviz(groups)
        for name, own in (("posterior_predictive", self.posterior), ("prior_predictive", self.prior)):
            repairs = replicated(own, own.size, self.seed).totals(own.size, log.n_systems)
            time = next_repairs(own, self.seed, np.random.default_rng([self.seed, 3])).T
            drawn = {"time": ("observation", time), "repairs": ("system", repairs)}
            arrays = {key: ((dim,), each.reshape(*own.draws.shape, -1)) for key, (dim, each) in drawn.items()}
            groups[name] = by_draw(arrays, coords)
        return as_arviz(groups)

    def answers(self, times: np.ndarray | None, at: Mapping[str, Any] | None) -> dict[str, Estimate]:
        """Return what `to_idata` adds: ``mcf``, ``intensity`` and ``mtbf``, by default at the last age."""
        ages, curves = np.array([self.last_time]) if times is None else times, self.at(at) if at else self
        found = {name: getattr(curves, name)(ages) for name in self.curves}
        # A simulated curve is worked out for some of the draws, each of which stands for its neighbours.
        nearest = np.arange(self.n_draws) * len(found["mcf"].draws) // self.n_draws
        return {name: replace(each, draws=each.draws[nearest]) for name, each in found.items()}

    @classmethod
    def scored_together(cls, fits: Mapping[str, Self]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the LOO scores, lined up. Those of exact and of rounded ages cannot be compared."""
        (first, one), *others = ((name, gaps_of(fit.posterior.problem)) for name, fit in fits.items())
        for other in (name for name, gaps in others if gaps.resolution != one.resolution):
            raise different_data(first, other, ", or at different resolutions")
        return super().scored_together(fits)

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedRepairs:
        """Return fits of the same log, mixed by weight."""
        return AveragedRepairs(fits, weights, notes)
