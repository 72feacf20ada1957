"""A problem's draws, and the distributions and likelihoods that they imply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import Values
from bayes_life.inference.draws import Draws
from bayes_life.model.effects import spread_name
from bayes_life.model.problem import Problem
from bayes_life.model.rows import group_stretch, log_pace, moved_by, row_loglik
from bayes_life.model.stress_histories import Courses
from bayes_life.posterior.across import AcrossGroups
from bayes_life.posterior.exposed import Clock, Exposed

#: Rows times draws in one chunk: small enough to stay in the processor's cache.
_CHUNK = 130_000
#: The same, times the stresses of a profile.
_MOST_STAYS = 4_000_000
_MOST_ROUNDS = 100


class Stretched(Lifetime):
    """Lives made ``exp(log_factor)`` times as long, for a family whose parameters cannot say so."""

    def __init__(self, life: Lifetime, log_factor: Array) -> None:
        self.shape, self._life, _ = life.flattened(log_factor)
        self._life = self._life.take(np.arange(self._life.shape[0]).reshape(self.shape))
        self._log_factor, self.defective = np.broadcast_to(log_factor, self.shape), life.defective

    def take(self, flat_index: Index) -> Stretched:
        """Return the members at positions in the flattened batch."""
        return Stretched(self._life.take(flat_index), self._log_factor.reshape(-1)[flat_index])

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H, log_hazard = self._life.hazards(log_t - self._log_factor)
        return log_H, log_hazard - self._log_factor

    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which a finite ``log H`` is reached."""
        return self._life.log_time(log_H) + self._log_factor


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
    def slots(self) -> dict[str, np.ndarray]:
        """The working values of the quantities that carry priors, coefficients among them."""
        return {name: value.ravel() for name, value in self.draws.slots.items()}

    @cached_property
    def _at_origin(self) -> Lifetime:
        """One object for all who ask, since it keeps the moments that it has integrated."""
        return Distribution(self.problem.model.family, self.values)

    def lifetime(self, stretch: np.ndarray | None = None, values: Values | None = None) -> Lifetime:
        """Return each draw's distribution, with life times ``exp(stretch)``, whose last axis is the draws.

        With formulas, that is where the terms are at the chart's origin. `life_at` is for anywhere else.
        """
        if stretch is None and values is None:
            return self._at_origin
        family, values = self.problem.model.family, values or self.values
        if stretch is None:
            return Distribution(family, values)
        if family.base.scale_free:
            return Distribution(family, family.stretched(values, stretch))
        return Stretched(Distribution(family, values), stretch)

    @np.errstate(all="ignore")
    def _moved(self, terms: np.ndarray) -> tuple[Values, np.ndarray]:
        chart = self.problem.chart
        values, stretch = moved_by(chart, self.slots, self.values, terms - chart.origin)
        return values, stretch + np.zeros(self.size)

    def term_stretch(self, terms: np.ndarray) -> np.ndarray:
        """Return what the formulas' terms, on the last axis, add to log life in each draw."""
        return self._moved(terms)[1]

    def life_at(self, terms: np.ndarray, stretch: np.ndarray | float = 0.0) -> Lifetime:
        """Return the distributions where the terms have given values, with some more added to log life."""
        values, own = self._moved(terms)
        return self.lifetime(own + stretch, values)

    def life_on(
        self,
        courses: Courses,
        course: np.ndarray,
        stretch: np.ndarray | float = 0.0,
        spread: np.ndarray | None = None,
    ) -> Lifetime:
        """Return the distributions on some courses of stress, with the draws on a new last axis.

        With a ``spread`` of log life between groups, each is that of a unit from any group.
        """
        design = self.problem.chart.design
        assert design is not None
        used, place = np.unique(course, return_inverse=True)
        place, on_life = place.reshape(np.shape(course)), design.scales_life
        steady = design.terms_at(courses.table(used, np.array(0), np.array(0.5)))
        steady[:, on_life] = centre = design.centre[on_life]
        life = self.life_at(steady[place], stretch)
        coefficients = np.column_stack([self.slots[name] for name in design.names[: on_life.sum()]])
        clock = Clock(courses, used, lambda table: design.predictors[None].at(table) - centre, coefficients)
        life = life if spread is None else AcrossGroups(life, spread)
        return Exposed(life, clock, place[..., None], np.arange(self.size))

    def effects(self, group: str) -> np.ndarray:
        """Return what each group adds to log life, with shape (groups, draws)."""
        return self.draws.effects[group].reshape(self.size, -1).T

    @property
    def _all_effects(self) -> dict[str, np.ndarray]:
        return {group: self.effects(group) for group in self.draws.effects}

    def row_lives(self, rows: slice | np.ndarray = slice(None)) -> Lifetime:
        """Return the distributions of distinct rows, with shape (rows, draws); with no formula, (draws,)."""
        chart, design = self.problem.chart, self.problem.chart.design
        if design is None:
            return self.lifetime()
        stretch = group_stretch(chart, self._all_effects, rows)
        if design.courses is None:
            return self.life_at(design.matrix[rows], stretch)
        return self.life_on(design.courses, design.courses.course_of[rows], stretch)

    def row_stretch(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray | None:
        """Return what covariates and groups add to the log life of distinct rows, or None with no formula.

        Under a profile, that is over each row's life so far. `row_lives` also has any change of shape.
        """
        chart, design = self.problem.chart, self.problem.chart.design
        if design is None:
            return None
        stretch = self.term_stretch(design.matrix[rows]) + group_stretch(chart, self._all_effects, rows)
        if design.courses is None:
            return stretch
        index = np.arange(len(design.matrix))[rows]
        ages = np.maximum(design.last_age[index], 1e-100)
        return stretch - log_pace(chart, self.slots, *design.history(index, ages, design.matrix[index]))

    @np.errstate(all="ignore")
    def log_likelihood(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Return the log-likelihood of one unit of each distinct row, with shape (rows, draws)."""
        chart, data = self.problem.chart, self.problem.rows
        result = np.zeros((len(data.lower[rows]), self.size))
        for places, value in row_loglik(chart, data, self.slots, self.values, self._all_effects, rows, True):
            result[places] += value
        return result

    def chunks(self) -> Iterator[slice]:
        """Split the distinct rows, so that rows times draws is never large."""
        design = self.problem.chart.design
        step = max(_CHUNK // self.size, 1)
        if design is not None and design.courses is not None:
            step = int(np.clip(_MOST_STAYS // (self.size * design.courses.n_stays), 1, step))
        return (slice(start, start + step) for start in range(0, len(self.problem.rows), step))


def draw_prior(problem: Problem, shape: tuple[int, int], rng: np.random.Generator) -> Posterior:
    """Return independent draws from a problem's prior, with shape (chains, draws)."""
    chart, size = problem.chart, int(np.prod(shape))
    kept: dict[str, np.ndarray] = {slot.name: np.empty(0) for slot in chart.layout.slots}
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            slots = {slot.name: slot.draw(rng, size) for slot in chart.layout.slots}
            # A prior on a B-life rules out draws in which too few units can fail to reach it.
            values = chart.generate(slots, chart.constants)
            possible = np.all([np.isfinite(values[p.name]) for p in chart.layout.timed], axis=0)
            kept = {name: np.concatenate([kept[name], slots[name][possible]])[:size] for name in slots}
            if len(next(iter(kept.values()))) == size:
                break
        else:
            raise ValueError("The priors almost never let enough units fail to reach the B-life. Widen them.")
        slots = {name: value.reshape(shape) for name, value in kept.items()}
        values = chart.reported(slots, chart.generate(slots, chart.constants))
    levels = chart.design.levels if chart.design else {}
    effects = {
        group: np.exp(slots[spread_name(group)])[..., None] * rng.normal(size=(*shape, len(labels)))
        for group, labels in levels.items()
    }
    return Posterior(problem, Draws(values, slots, effects, {}))
