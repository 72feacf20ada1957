"""A posterior with the evidence on it: all that decisions and reports know of a fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_life.families import Family
from bayes_life.inference.draws import Record, Settings
from bayes_life.kinds.life.checks.diagnostics import Diagnostics
from bayes_life.model.scaling import tested_age
from bayes_life.posterior import parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws, tabulate
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.posterior.scores import RowScores, Score
from bayes_life.posterior.unfailed import Unfailed
from bayes_life.stack import installed_versions

if TYPE_CHECKING:
    from bayes_life.kinds.life.checks.replication import Check


UNTRUSTED = "The draws may not represent the posterior: see diagnostics.messages before using this."


class Fitted(LifeDraws, ABC):
    """The parameters, priors, scores and checks of a fit. `Fit` adds what calls the layers above."""

    def __init__(
        self, posterior: Posterior, settings: Settings, record: Record, scores: RowScores | None = None
    ) -> None:
        self.posterior, self.settings, self.record = posterior, settings, record
        self.model, self.data, self.seed = posterior.problem.model, posterior.problem.data, settings.seed
        self.software = installed_versions()
        if scores is not None:
            self._raw_scores = self._scores = scores
        notes = [UNTRUSTED] * bool(record.faults)
        super().__init__((), self.model.family.name, self.data.unit, self.data.last_time, notes=notes)
        parameterisation = posterior.problem.parameterisation
        if not self.data.n_failures and parameterisation.joint_prior.has_default_shape:
            self.unfailed = (Unfailed(self.data, tested_age(self.data, self.data.lower)),)

    @property
    def family(self) -> Family:
        """The lifetime family."""
        return self.model.family

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return self.posterior.size

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter, a coefficient, or a group's effect such as ``"lot[A]"``."""
        return parameters.estimate(self.posterior, name, level, self.notes)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        return parameters.prior_table(self.posterior.problem)

    @cached_property
    def _prior(self) -> Posterior:
        return draw_prior(self.posterior.problem, (1, self.n_draws), np.random.default_rng([self.seed, 1]))

    def prior_parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Return what the priors alone say of a parameter."""
        return parameters.estimate(self._prior, name, level)

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return each parameter and headline figure: median, lower, upper, and how well it was sampled."""
        parameterisation = self.posterior.problem.parameterisation
        estimates = {name: self.parameter(name, level) for name in parameters.shown(parameterisation)}
        table = tabulate(estimates | ({} if parameterisation.coefficients else self.headline(level)))
        return table.join(self.diagnostics.table)

    @cached_property
    def _raw_scores(self) -> RowScores:
        return RowScores.of(self.posterior)

    @cached_property
    def _scores(self) -> RowScores:
        if self.record.is_imported:
            return self._raw_scores
        return self._raw_scores.repaired(self.posterior, self.settings)

    def loo(self, refit: bool = True) -> Score:
        """Return the leave-one-out score, by Pareto-smoothed importance sampling.

        Parameters
        ----------
        refit
            Score units whose Pareto k is above 0.7 by fitting without them, up to 20 distinct rows.
        """
        scores = self._scores if refit else self._raw_scores
        return scores.score("loo", self.posterior.problem.row_of, self.data.count)

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._raw_scores.score("waic", self.posterior.problem.row_of, self.data.count)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Whether the draws can be trusted, and what to bear in mind about them."""
        return Diagnostics(self.posterior, self.record, self.loo, partial(getattr, self, "_prior"))

    def check(
        self,
        statistics: Any = None,
        prior: bool = False,
        replicates: int | None = None,
        seed: int | None = None,
    ) -> Check:
        """Compare the data with replicates from the fit, censored, inspected and truncated as the data were.

        Parameters
        ----------
        statistics
            Functions of a `LifeData` that each return a number, as a dict by name or a list. They are
            added to the built-in statistics.
        prior
            Replicate from the priors alone.
        replicates
            By default 500, or 200 where the data are many or inspected at irregular times.
        seed
            By default the fit's.
        """
        from bayes_life.kinds.life.checks.replication import check

        source = self._prior if prior else self.posterior
        return check(source, statistics, prior, replicates, self.seed if seed is None else seed, self.notes)

    @abstractmethod
    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> LifeDraws:
        """Return the life at a condition."""

    @abstractmethod
    def prior_life(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> LifeDraws:
        """Return what the priors alone say of life at a condition."""
