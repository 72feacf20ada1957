"""A fit of repairable systems as the user holds it, and the function that makes one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Record, Settings, check_whole, new_seed
from bayes_life.kinds.life.checks.cautions import about_priors, about_reference
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.repairs.average import AveragedRepairs
from bayes_life.kinds.repairs.checks import MOST_REPLICATES, about_log, check_repairs, is_checkable
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.data import RepairData, check_log
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.growth import Growth
from bayes_life.kinds.repairs.overhaul import Overhaul
from bayes_life.kinds.repairs.problem import gaps_of, repair_problem, repaired_family
from bayes_life.kinds.repairs.systems import fleet_log_factor
from bayes_life.kinds.repairs.updates import combined
from bayes_life.messages import Message, Severity, without
from bayes_life.posterior import conditions, parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.results.check import Check
from bayes_life.results.result import Contains
from bayes_life.results.row_fit import RowFit

_OF_THE_FLEET = Message(
    "fleet_average",
    "The figures are averages over the log's systems. For one of them, or a new one, use at(...).",
    Severity.MINOR,
)
_OF_FIRST_FAILURE = ["B10", "mttf"]


class Repairs(RepairCurves):
    """How often a system is repaired, with the decisions that follow. Get one from `RepairFit.at`."""

    def overhaul(self, *, cost_repair: float, cost_overhaul: float, level: float = LEVEL) -> Overhaul:
        """Find the age of overhaul with the least expected cost for each unit of time.

        Parameters
        ----------
        cost_repair, cost_overhaul
            The mean cost of a repair, and the cost of making the system as good as new.
        level
            The probability in each interval.
        """
        return Overhaul(self, cost_repair, cost_overhaul, level)

    def growth(self, target: float, by: float, level: float = LEVEL) -> Growth:
        """Give the chance that a growth test reaches a target MTBF.

        Parameters
        ----------
        target
            The instantaneous MTBF that is wanted.
        by
            The total age, or time on test, by which it is wanted.
        level
            The probability in each interval.
        """
        return Growth(self, target, by, level)


class RepairFit(RowFit, Repairs):
    """The posterior of a model of repairs for one log. Make one with `fit_repairs`, or open one with `load`.

    With a formula, its curves are the average over the log's systems, and `at` gives those of one.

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
        name, self.data = f"{self.family.name}{self.model.dependence} with {gaps.repair} repair", gaps.log
        notes = self.notes if log_factor is None else (*self.notes, _OF_THE_FLEET)
        Repairs.__init__(self, posterior, log_factor, self.seed, name, notes)

    @property
    def own_notes(self) -> list[Message]:
        """The notes that hold for any one of its systems too."""
        return without(self.notes, _OF_THE_FLEET.code)

    def _completed(self, stated: Mapping[str, Any]) -> dict[str, Any]:
        """Give a named system its own covariates."""
        if stated.get("system") is None or not self.model.needs_condition:
            return dict(stated)
        (place,) = self.data.positions(stated["system"])
        own = self.data.covariates.assign(system=self.data.systems).iloc[place]
        others = {name: value for name, value in stated.items() if name != "system"}
        return {name: own[name] for name in self.model.columns} | others

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Repairs:
        """Return the repairs of one system of a fit with a formula, with every estimate and decision.

        Parameters
        ----------
        condition, **columns
            ``system="A"`` for a system of the log. For a new system, a value for each term of the formula.
        """
        stated = self._completed({**(condition or {}), **columns})
        log_factor, notes = conditions.log_factor_at(self.posterior, stated, self.seed)
        name = f"{self.name} at {conditions.describe(stated)}" if stated else f"{self.name}, for a new system"
        return Repairs(self.posterior, log_factor[None], self.seed, name, [*self.own_notes, *notes])

    def first_failure(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return a new system's life up to its first failure. The arguments are as for `at`."""
        stated = self._completed({**(condition or {}), **columns})
        life = Fit(self.posterior, self.settings, self.record)
        if stated or self.model.needs_condition:
            return life.at(stated)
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
        return RepairForecast(self, periods, systems, cost, level, seed)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the MTBF and the mean repairs at the last age, then each parameter."""
        names = parameters.names(self.posterior.problem.parameterisation)
        return self.headline(level) | {name: self.parameter(name, level) for name in names}

    def _sensitivity(self, in_full: bool) -> Sensitivity:
        found = Sensitivity.of(self.posterior, self.prior, in_full)
        unasked = [name for name in _OF_FIRST_FAILURE if name not in self.model.priors]
        return replace(found, table=found.table.drop(unasked, errors="ignore"))

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._sensitivity(True).table

    @cached_property
    def cautions(self) -> list[Message]:
        """Any misfit, and what else to bear in mind. `diagnostics` lists these among its messages."""
        problem, log, is_ok = self.posterior.problem, self.data, self.diagnostics.ok
        found = [*about_reference(problem), *about_log(problem)]
        if is_ok and log.n_repairs and is_checkable(log):
            found += self.check().messages
        if is_ok and (log.n_repairs > 1 or problem.joint_prior.has_prior_on_time):
            found += about_priors(problem, self._sensitivity(False))
        return found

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
        """Compare the log with replicates from the fit, each watched as the log was.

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
        return self.sampled(repair_problem(self.model, data, self.repair), settings)

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedRepairs:
        """Return fits of the same log, mixed by weight."""
        return AveragedRepairs(fits, weights, notes)


def fit_repairs(
    data: RepairData,
    family: str | Family = "weibull",
    priors: Mapping[str, Any] | None = None,
    *,
    repair: str = "minimal",
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> RepairFit:
    """Fit a model of repeated repairs to a log.

    Parameters
    ----------
    data
        The log, from `read_repairs`.
    family
        The family of a new system's time to first failure. Under minimal repair its hazard is the rate of
        repairs, so that a Weibull is the power-law (Crow-AMSAA) process.
    priors
        As for `fit`, and for the repair effect ``"q"``. A B-life or the MTTF is that of the first failure.
    repair
        ``"minimal"`` (as bad as old), ``"perfect"`` (as good as new), or between them ``"kijima1"`` or
        ``"kijima2"``, where each repair leaves a share ``q`` of the latest gap or of the whole virtual age.
    formula, reference
        As for `fit`, on columns that never change within a system. ``"(1|system)"`` lets systems differ.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.

    Returns
    -------
    RepairFit
        Check ``diagnostics.ok`` and read ``diagnostics.messages``.
    """
    check_log(data)
    model = LifeModel(repaired_family(family, repair), priors, formula, reference)
    chosen = new_seed() if seed is None else seed
    settings = Settings(chosen, draws, chains, tune, target_accept, cores, backend)
    return RepairFit.sampled(repair_problem(model, data, repair), settings)
