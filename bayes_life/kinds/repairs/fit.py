"""A fit of repairable systems as the user holds it, and the function that makes one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Settings, new_seed
from bayes_life.kinds.life.fit import Fit, fit_problem
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.data import RepairData, check_log
from bayes_life.kinds.repairs.fitted import FittedRepairs
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.growth import Growth
from bayes_life.kinds.repairs.overhaul import Overhaul
from bayes_life.kinds.repairs.problem import repair_problem, repaired_family
from bayes_life.posterior import conditions
from bayes_life.posterior.estimate import LEVEL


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


class RepairFit(FittedRepairs, Repairs):
    """The posterior of a model of repairs for one log. Make one with `fit_repairs`, or open one with `load`.

    With a formula, its curves are the average over the log's systems, and `at` gives those of one.

    Attributes
    ----------
    model, repair, data
        What was fitted, and to what.
    seed
        The seed that repeats the draws.
    """

    _life: Fit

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
        return Repairs(self.posterior, log_factor[None], self.seed, name, [*self._life.notes, *notes])

    def first_failure(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return a new system's life up to its first failure. The arguments are as for `at`."""
        stated, life = self._completed({**(condition or {}), **columns}), self._life
        if stated or self.model.needs_condition:
            return life.at(stated)
        return life._derived(life.parts, f"the first failure under {self.name}", [])

    @property
    def idata(self) -> Any:
        """The fit in the form that the installed ArviZ takes. An observation is a stretch between repairs."""
        return self._life.idata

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

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        decisions: Iterable[Any] = (),
    ) -> Path:
        """Write the fit as one HTML file that needs no network. The arguments are as for `Fit.report`."""
        from bayes_life.kinds.repairs.report import write_repair_report

        return write_repair_report(self, path, title, times, level, decisions)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the fit to one NetCDF file, which `bayes_life.load` opens. An existing file is replaced."""
        from bayes_life.kinds.repairs.storage import save_repairs

        return save_repairs({self.name: self}, None, path)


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
    return RepairFit(fit_problem(repair_problem(model, data, repair), settings))
