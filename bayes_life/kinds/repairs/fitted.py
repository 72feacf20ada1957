"""A posterior for a log of repairs, with the evidence on it: all that decisions and reports know of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import pandas as pd

from bayes_life.families import Family
from bayes_life.inference.draws import check_whole
from bayes_life.kinds.life.checks import cautions
from bayes_life.kinds.life.checks.diagnostics import Diagnostics
from bayes_life.kinds.life.fitted import Fitted
from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.checks import MOST_REPLICATES, RepairCheck, check_repairs, is_checkable
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.model.problem import Problem
from bayes_life.posterior import display, parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import tabulate
from bayes_life.posterior.scores import Score
from bayes_life.posterior.sensitivity import Sensitivity

AVERAGED = "This is the average over the log's systems. For one of them, or a new one, use at(...)."
_OF_FIRST_FAILURE = ["B10", "mttf"]


def about_log(problem: Problem) -> list[str]:
    """Say what a log cannot tell, and how its tied repairs are taken."""
    gaps, found = gaps_of(problem), []
    log, has_shape = gaps.log, problem.joint_prior.has_default_shape
    if not log.n_repairs:
        found.append(
            "There were no repairs, so the log gives only an upper bound on their number by the ages "
            "watched. The median is the prior's: quote the bound."
            + " For the MTBF, state the shape from past experience."
            * has_shape
        )
    elif log.n_repairs == 1 and has_shape:
        found.append("The prior decides the trend, and so the MTBF: one repair says little of either.")
    if gaps.repair != "minimal" and (tied := int((log.stretches.repairs > 1).sum())):
        found.append(
            f"At {tied:,} age{'s' * (tied > 1)} a system has several repairs at once. They are taken as "
            "several failures that one repair put right."
        )
    return found


class RepairDiagnostics(Diagnostics):
    """`Diagnostics`, with the cautions that suit a log of repairs."""

    def __init__(self, life: Fitted, check: Callable[[], RepairCheck]) -> None:
        super().__init__(life.posterior, life.record, life.loo, lambda: life._prior)
        self._check = check

    def _found(self, in_full: bool) -> Sensitivity:
        found = Sensitivity.of(self.posterior, self._prior(), in_full)
        given = [name for name in _OF_FIRST_FAILURE if name not in self.posterior.problem.model.priors]
        return replace(found, table=found.table.drop(given, errors="ignore"))

    @property
    def sensitivity(self) -> pd.DataFrame:
        """How much each parameter owes to the prior. See `Diagnostics.sensitivity`."""
        return self._found(True).table

    @cached_property
    def _messages(self) -> tuple[str, ...]:
        problem = self.posterior.problem
        log, joint_prior = gaps_of(problem).log, problem.joint_prior
        found = [*log.doubts, *self.faults, *cautions.about_reference(problem), *about_log(problem)]
        if self.ok and log.n_repairs and is_checkable(log):
            found += self._check().messages
        if self.ok and (log.n_repairs > 1 or joint_prior.has_prior_on_time):
            found += cautions.about_priors(problem, self._found(False))
        return tuple(found)

    @property
    def messages(self) -> list[str]:
        """Doubts about the reading, the `faults`, any misfit, then cautions. Empty if all is well."""
        return list(self._messages)


class FittedRepairs(RepairCurves):
    """The parameters, priors, scores and checks of a fit. `RepairFit` adds what calls the layers above."""

    def __init__(self, life: Fitted) -> None:
        posterior = life.posterior
        self._life, self.model, self.seed = life, life.model, life.seed
        gaps, log_factor = gaps_of(posterior.problem), repaired_systems.fleet_log_factor(posterior, life.seed)
        self.data = gaps.log
        name = f"{life.name}{life.model.dependence} with {gaps.repair} repair"
        super().__init__(
            posterior, log_factor, life.seed, name, [*life.notes, *[AVERAGED] * (log_factor is not None)]
        )

    @property
    def family(self) -> Family:
        """The family of a new system's time to first failure."""
        return self.model.family

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter such as ``"q"``, a coefficient, or an effect such as ``"system[A]"``."""
        return self._life.parameter(name, level)

    def prior_parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Return what the priors alone say of a parameter."""
        return self._life.prior_parameter(name, level)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        return self._life.priors

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the MTBF and mean repairs at the last age, then each parameter: median, lower and upper."""
        names = parameters.names(self.posterior.problem.parameterisation)
        table = tabulate(self.headline(level) | {name: self.parameter(name, level) for name in names})
        return table.join(self.diagnostics.table)

    def loo(self, refit: bool = True) -> Score:
        """Return the leave-one-out score of each stretch between repairs, given the history before it.

        Parameters
        ----------
        refit
            Score stretches whose Pareto k is above 0.7 by fitting without them, up to 20.
        """
        return self._life.loo(refit)

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._life.waic()

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Whether the draws can be trusted, and what to bear in mind about them."""
        return RepairDiagnostics(self._life, self.check)

    @cached_property
    def _check(self) -> RepairCheck:
        return check_repairs(self.posterior, self.name, None, self.seed)

    def check(self, replicates: int | None = None, seed: int | None = None) -> RepairCheck:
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

    @property
    def _heading(self) -> str:
        age = f"{self.last_time:,.7g}{f' {self.unit}' * bool(self.unit)}"
        verdict = "" if self.diagnostics.ok else " NOT TO BE TRUSTED."
        return (
            f"{self.name}, fitted to {self.data.describe()}.{verdict}\nMedians and 95% intervals; "
            f"mtbf and mcf are at age {age}{', averaged over the systems' * (self._log_factor is not None)}."
        )

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        return self._heading, self.summary()[["median", "lower", "upper"]], self.diagnostics.messages

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())
