"""A fit whose data are rows of the one likelihood."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayes_life.families import Family
from bayes_life.inference.backends import sample_problem
from bayes_life.inference.draws import Record, Settings
from bayes_life.model.effects import spread_name
from bayes_life.model.problem import Problem
from bayes_life.posterior import parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.posterior.scores import RowScores, Score
from bayes_life.posterior.sensitivity import Sensitivity, typical_life
from bayes_life.results.arviz import ArvizData, as_arviz
from bayes_life.results.borrowing import Borrowing
from bayes_life.results.inference_data import groups_of
from bayes_life.results.result import FitResult

#: The fractions failed at whose ages two fits' answers are compared.
_FRACTIONS = np.array([0.01, 0.1, 0.5, 0.9])


class RowFit(FitResult):
    """The parameters, priors and scores of a lifetime family, fitted to rows of any kind."""

    def __init__(self, posterior: Posterior, settings: Settings, record: Record) -> None:
        problem, self.posterior = posterior.problem, posterior
        FitResult.__init__(self, problem.model, problem.recorded, settings, record)
        self.is_flexible = problem.parameterisation.n_bends > 0
        if groups := problem.parameterisation.groups:
            column = problem.model.pooled[0]
            self.remedy = (
                f"Give a firmer prior on {spread_name(groups[0])}. With only two or three groups, write "
                f"C({column}) in the formula in place of (1|{column})."
            )

    @classmethod
    def sampled(cls, problem: Problem, settings: Settings) -> Self:
        """Sample a problem's posterior."""
        draws, record, settings = sample_problem(problem, settings)
        return cls(Posterior(problem, draws), settings, record)

    def without_priors(self) -> Self:
        """Return the same model's fit to the same data, under the default priors."""
        if self.borrowing:
            return self.borrowing.alone.without_priors() if self.model.priors else self.borrowing.alone
        plain = self.model.replace(priors=None, reference=None)
        return self.sampled(Problem.of(plain, self.posterior.problem.recorded), self.settings)

    @cached_property
    def borrowing(self) -> Borrowing | None:
        """What it took from earlier designs, and the fit ``alone``; or None if it has no history."""
        return Borrowing([(self, 1.0)], self._without_history) if self.model.history else None

    def _without_history(self) -> Self:
        return self.sampled(Problem.of(self.model.replace(history=None), self.data), self.settings)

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
        return replace(parameters.estimate(self.posterior, name, level, self.notes), source=self.source)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        return parameters.prior_table(self.posterior.problem)

    @cached_property
    def prior(self) -> Posterior:
        """As many draws from the priors alone."""
        return draw_prior(self.posterior.problem, (1, self.n_draws), np.random.default_rng([self.seed, 1]))

    def prior_parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Return what the priors alone say of a parameter."""
        return parameters.estimate(self.prior, name, level)

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return Sensitivity.of(self.posterior, self.prior).table

    @cached_property
    def raw_scores(self) -> RowScores:
        """Each distinct row's scores, by importance sampling alone."""
        return RowScores.of(self.posterior)

    @cached_property
    def scores(self) -> RowScores:
        """The same, with refits where importance sampling cannot be trusted."""
        if self.record.is_imported:
            return self.raw_scores
        return self.raw_scores.repaired(self.posterior, self.settings)

    def loo(self, refit: bool = True) -> Score:
        """Return the leave-one-out score, by Pareto-smoothed importance sampling.

        Parameters
        ----------
        refit
            Score observations whose Pareto k is too high by fitting without them, up to 20 distinct rows.
        """
        return (self.scores if refit else self.raw_scores).score("loo", self.posterior)

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self.raw_scores.score("waic", self.posterior)

    @cached_property
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it: a ``DataTree``, or before ArviZ 1 ``InferenceData``."""
        return as_arviz(groups_of(self.posterior, self.prior, self.seed))

    @property
    def fingerprint(self) -> tuple[str, np.ndarray]:
        """The model's formulas, and draws of a few B-lives at the typical condition."""
        with np.errstate(all="ignore"):
            return self.model.dependence, typical_life(self.posterior).ppf(_FRACTIONS[:, None])
