"""What is believed of a product before a test, and the model with which the test will be analysed."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.model.joint_prior import is_life
from bayes_life.model.priors import Prior
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification
from bayes_life.posterior import conditions
from bayes_life.posterior.display import listed
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.studies.planning.candidates import Allocation, Candidate

_PRIOR_DRAWS = 20_000


@dataclass(frozen=True)
class Belief:
    """Draws of what the product may be.

    Attributes
    ----------
    analysed_with
        The model for a test's own data, or None if they will update the posterior.
    is_counted
        Whether the analysis takes in what is believed of life.
    """

    posterior: Posterior
    analysed_with: Specification | None
    is_counted: bool
    unit: str | None
    seed: int
    notes: Sequence[str]
    _lives: dict[Allocation, Lifetime] = field(default_factory=dict)

    def lives(self, allocation: Allocation) -> Lifetime:
        """Return the distributions at a test's levels, with shape (levels, draws)."""
        if allocation not in self._lives:
            if self.posterior.problem.model.needs_condition:
                with warnings.catch_warnings():  # A planned lot is meant to be new.
                    warnings.simplefilter("ignore")
                    found = conditions.lives_at(self.posterior, allocation.conditions, self.seed)
            else:
                found = self.posterior.lifetime().take(np.arange(self.posterior.size)[None])
            self._lives[allocation] = found
        return self._lives[allocation]

    def life(self, use: Mapping[str, Any]) -> Life:
        """Return the life in use, across any groups that the condition leaves out."""
        model = self.posterior.problem.model
        find = conditions.life_across_groups if set(model.groups) - set(use) else conditions.life_at
        found = (
            find(self.posterior, use, self.seed)[0] if model.needs_condition else self.posterior.lifetime()
        )
        return Life([found], model.family.name, self.unit)

    def problem_after(self, test: LifeData) -> Problem:
        """Return the problem that a test's data will pose."""
        if self.analysed_with is not None:
            return Problem.of(self.analysed_with, test)
        first = self.posterior.problem
        return Problem.of(first.model, combined(first.data, test, first.model.columns, "new"))


def _from_priors(model: LifeModel, test: LifeData, rng: np.random.Generator) -> tuple[Posterior, bool]:
    """Return draws from a model's priors, and whether life has a planning value."""
    timed = [parameter.name for parameter in model.family.timed]
    on_life = {name: prior for name, prior in model.priors.items() if is_life(name) or name in timed}
    if not on_life:
        raise ValueError(
            "A plan needs what you expect of life, as in priors={'B10': bl.between(300, 1500), 'shape': "
            "bl.between(1.5, 3)}, or an earlier fit."
        )
    # A model must leave something to estimate, so a value becomes a prior of no width to speak of.
    points = {
        name: Prior("Normal", mu=value, sigma=1e-12 * (abs(value) or 1))
        for name, value in on_life.items()
        if isinstance(value, float)
    }
    is_point = len(points) == len(on_life)
    if is_point:
        name = max(points, key=lambda name: on_life[name] != 0)
        model = model.replace(priors={**model.priors, name: points[name]})
    problem = Problem.of(model, test)
    if unstated := [
        variable.name
        for variable in problem.joint_prior.effects
        if variable.is_free and not variable.is_given
    ]:
        raise ValueError(f"A plan needs what you expect of {listed(unstated)}. Give each a value or a prior.")
    return draw_prior(problem, (1, _PRIOR_DRAWS), rng), is_point


def belief_of(
    source: LifeModel | Fit,
    analysis_priors: Mapping[str, Any] | None,
    candidates: Sequence[Candidate],
    unit: str | None,
    seed: int,
) -> Belief:
    """Take the belief from an earlier fit, or from a model's priors."""
    analysed_with: Specification | None
    notes: list[str]
    if isinstance(source, Fit):
        model, posterior, unit = source.model, source.posterior, source.unit or None
        notes, analysed_with = [*source.notes, *source.prior_cautions], None
        how = "together with the earlier data, so the units must be of the same product"
    else:
        analysed_with, notes, how = (model := source), [], "with the priors that you gave"
        test = LifeData.concat([each.data(np.inf, unit).merged(model.columns)[0] for each in candidates])
        posterior, is_point = _from_priors(model, test, np.random.default_rng([seed, 1]))
        if is_point and analysis_priors is None:
            analysis_priors = {}
        if posterior.problem.joint_prior.has_default_shape:
            notes.append(
                "The shape has the default prior, which is far wider than any one kind of product. State it "
                "for a sharper plan, as in {'shape': bl.between(1.5, 3)}."
            )
    if analysis_priors is not None:
        analysed_with = model.replace(priors=analysis_priors)
        stated = f"your priors on {listed(analysis_priors)}" if analysis_priors else "the default priors"
        how = f"on its own, with {stated}"
    notes.append(f"Each test is analysed as {model.family.name} {how}.")
    return Belief(posterior, analysed_with, analysis_priors is None, unit, seed, notes)
