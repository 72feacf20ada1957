"""A problem's draws, and the distributions and likelihoods that they imply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.rescaled import Rescaled
from bayes_life.families import Values
from bayes_life.inference.draws import Draws
from bayes_life.model.borrowed import SHAPE, densities
from bayes_life.model.effects import spread_name
from bayes_life.model.joint_prior import ANCHOR
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem
from bayes_life.model.rows import Changes, group_changes, log_pace, moved_by, row_loglik
from bayes_life.model.stress_histories import StressHistories
from bayes_life.posterior.across import AcrossGroups
from bayes_life.posterior.exposed import Clock, Exposed
from bayes_life.posterior.stress_law import StressLaw

#: Rows times draws in one chunk: small enough to stay in the processor's cache.
_CHUNK = 130_000
#: The same, times the stresses of a profile.
_MOST_STAYS = 4_000_000
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Posterior:
    """Draws for a problem, from its posterior or its prior. Methods see the chains end to end."""

    problem: Problem
    draws: Draws

    @property
    def size(self) -> int:
        """The number of draws."""
        return int(np.prod(self.draws.shape))

    @property
    def values(self) -> dict[str, np.ndarray]:
        """The family's working values."""
        return {name: value.ravel() for name, value in self.draws.values.items()}

    @property
    def variables(self) -> dict[str, np.ndarray]:
        """The working values of the quantities that carry priors, coefficients among them."""
        return {name: value.ravel() for name, value in self.draws.variables.items()}

    @cached_property
    def _at_origin(self) -> Lifetime:
        """One object for all who ask, since it keeps the moments that it has integrated."""
        return Distribution(self.problem.model.family, self.values)

    def lifetime(self, log_factor: np.ndarray | None = None, values: Values | None = None) -> Lifetime:
        """Return each draw's distribution, with life times ``exp(stretch)``, whose last axis is the draws.

        With formulas, that is where the terms are at the chart's origin. `life_at` is for anywhere else.
        """
        if log_factor is None and values is None:
            return self._at_origin
        family, values = self.problem.model.family, values or self.values
        if log_factor is None:
            return Distribution(family, values)
        if family.base.scale_free:
            return Distribution(family, family.rescaled(values, log_factor))
        return Rescaled(Distribution(family, values), log_factor)

    @np.errstate(all="ignore")
    def moved(self, terms: np.ndarray, further: Changes | None = None) -> tuple[Values, np.ndarray]:
        """Return the family's values, and what is added to log life, where the terms have given values."""
        parameterisation = self.problem.parameterisation
        values, log_factor = moved_by(
            parameterisation, self.variables, self.values, terms - parameterisation.origin, further
        )
        return values, log_factor + np.zeros(self.size)

    def term_log_factor(self, terms: np.ndarray) -> np.ndarray:
        """Return what the formulas' terms, on the last axis, add to log life in each draw."""
        return self.moved(terms)[1]

    def life_at(self, terms: np.ndarray, further: Changes | None = None) -> Lifetime:
        """Return the distributions where the terms have given values, with any ``further`` changes."""
        values, log_factor = self.moved(terms, further)
        return self.lifetime(log_factor, values)

    def life_on(
        self,
        histories: StressHistories,
        history_index: np.ndarray,
        further: Changes | None = None,
        spread: np.ndarray | None = None,
    ) -> Lifetime:
        """Return the distributions on some courses of stress, with the draws on a new last axis.

        With a ``spread`` of log life between groups, each is that of a unit from any group.
        """
        design = self.problem.design
        assert design is not None
        used, place = np.unique(history_index, return_inverse=True)
        place, on_life = place.reshape(np.shape(history_index)), design.scales_life
        steady = design.terms_at(histories.table(used, np.array(0), np.array(0.5)))
        steady[:, on_life] = design.centre[on_life]
        life = self.life_at(steady[place], further)
        clock = Clock(histories, used, StressLaw(self.problem, self.variables, self.size))
        life = life if spread is None else AcrossGroups(life, spread)
        return Exposed(life, clock, place[..., None], np.arange(self.size))

    def effects(self, group: str) -> np.ndarray:
        """Return what each group adds to log life, with shape (groups, draws)."""
        return self.draws.effects[group].reshape(self.size, -1).T

    @property
    def _all_effects(self) -> dict[str, np.ndarray]:
        return {group: self.effects(group) for group in self.draws.effects}

    def group_changes(self, rows: slice | np.ndarray = slice(None)) -> Changes:
        """Return what their groups add in some distinct rows, with shape (rows, draws)."""
        return group_changes(self.problem.parameterisation, self._all_effects, rows)

    def row_lives(self, rows: slice | np.ndarray = slice(None)) -> Lifetime:
        """Return the distributions of distinct rows, with shape (rows, draws); with no formula, (draws,)."""
        if (design := self.problem.design) is None:
            return self.lifetime()
        groups = self.group_changes(rows)
        if design.histories is None:
            return self.life_at(design.matrix[rows], groups)
        return self.life_on(design.histories, design.histories.history_of[rows], groups)

    def row_log_factor(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray | None:
        """Return what covariates and groups add to the log life of distinct rows, or None with no formula.

        Under a profile, that is over each row's life so far. `row_lives` also has any change of shape.
        """
        parameterisation, design = self.problem.parameterisation, self.problem.design
        if design is None:
            return None
        log_factor = self.term_log_factor(design.matrix[rows]) + self.group_changes(rows)[None]
        if design.histories is None:
            return log_factor
        index = np.arange(len(design.matrix))[rows]
        ages = np.maximum(design.last_age[index], 1e-100)
        return log_factor - log_pace(
            parameterisation, self.variables, *design.history(index, ages, design.matrix[index])
        )

    @np.errstate(all="ignore")
    def log_likelihood(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Return the log-likelihood of one unit of each distinct row, with shape (rows, draws)."""
        parameterisation, data = self.problem.parameterisation, self.problem.rows
        result = np.zeros((len(data.lower[rows]), self.size))
        for places, value in row_loglik(
            parameterisation, data, self.variables, self.values, self._all_effects, rows, True
        ):
            result[places] += value
        return result

    def chunks(self) -> Iterator[slice]:
        """Split the distinct rows, so that rows times draws is never large."""
        design = self.problem.design
        step = max(_CHUNK // self.size, 1)
        if design is not None and design.histories is not None:
            step = int(np.clip(_MOST_STAYS // (self.size * design.histories.n_stays), 1, step))
        return (slice(start, start + step) for start in range(0, len(self.problem.rows), step))


def _draw_variables(parameterisation: Parameterisation, rng: np.random.Generator, size: int) -> Values:
    """Return draws of the variables. With a history they may be fewer, since it accepts only some."""
    variables = {each.name: each.draw(rng, size) for each in parameterisation.joint_prior.variables}
    if (borrowed := parameterisation.scaling.borrowed) is None:
        return variables
    family, constants = parameterisation.family, parameterisation.constants
    log_age, level = constants["history.log_age"], borrowed.draw_life(rng, size)
    values = parameterisation.generate(variables | {ANCHOR: np.zeros(size)}, constants)
    variables[ANCHOR] = life = log_age - family.log_time(level, values)
    assert parameterisation.joint_prior.life is not None
    chance = np.exp(-((life / parameterisation.joint_prior.life.distribution.arguments["sigma"]) ** 2) / 2)
    if SHAPE in borrowed.predicted:
        parts, slope = borrowed.parts(SHAPE), borrowed.measured(family, values, log_age - life)[0][SHAPE]
        chance *= densities(parts, slope).sum(axis=0) / (parts[:, 0] / parts[:, 2]).sum()
    is_accepted = rng.uniform(size=size) < chance
    return {name: value[is_accepted] for name, value in variables.items()}


def draw_prior(problem: Problem, shape: tuple[int, int], rng: np.random.Generator) -> Posterior:
    """Return independent draws from a problem's prior, with shape (chains, draws)."""
    parameterisation, size = problem.parameterisation, int(np.prod(shape))
    kept: dict[str, np.ndarray] = {
        variable.name: np.empty(0) for variable in parameterisation.joint_prior.variables
    }
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            variables = _draw_variables(parameterisation, rng, size)
            # A prior on a B-life rules out draws in which too few units can fail to reach it.
            values = parameterisation.generate(variables, parameterisation.constants)
            possible = np.all(
                [np.isfinite(values[p.name]) for p in parameterisation.joint_prior.timed], axis=0
            )
            kept = {
                name: np.concatenate([kept[name], variables[name][possible]])[:size] for name in variables
            }
            if len(next(iter(kept.values()))) == size:
                break
        else:
            raise ValueError("The priors almost never let enough units fail to reach the B-life. Widen them.")
        variables = {name: value.reshape(shape) for name, value in kept.items()}
        values = parameterisation.reported(
            variables, parameterisation.generate(variables, parameterisation.constants)
        )
    levels = parameterisation.design.levels if parameterisation.design else {}
    effects = {
        group: np.exp(variables[spread_name(group)])[..., None] * rng.normal(size=(*shape, len(labels)))
        for group, labels in levels.items()
    }
    return Posterior(problem, Draws(values, variables, effects, {}))
