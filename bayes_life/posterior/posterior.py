"""A problem's draws, and the distributions and likelihoods that they imply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.inference.draws import Draws
from bayes_life.model.effects import spread_name
from bayes_life.model.likelihood import pointwise
from bayes_life.model.problem import Problem

#: Rows times draws in one chunk: small enough to stay in the processor's cache.
_CHUNK = 130_000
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

    def lifetime(self, stretch: np.ndarray | None = None) -> Lifetime:
        """Return each draw's distribution, with life times ``exp(stretch)``, whose last axis is the draws."""
        family = self.problem.model.family
        if stretch is None:
            return Distribution(family, self.values)
        if family.base.scale_free:
            return Distribution(family, family.stretched(self.values, stretch))
        return Stretched(Distribution(family, self.values), stretch)

    def term_stretch(self, terms: np.ndarray) -> np.ndarray:
        """Return what rows of the formula's terms add to log life, with shape (rows, draws)."""
        chart = self.problem.chart
        coefficients = np.reshape([self.draws.slots[name] for name in chart.coefficients], (-1, self.size))
        return (terms - chart.origin) @ coefficients

    def effects(self, group: str) -> np.ndarray:
        """Return what each group adds to log life, with shape (groups, draws)."""
        return self.draws.effects[group].reshape(self.size, -1).T

    def row_stretch(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray | None:
        """Return what covariates and groups add to the log life of distinct rows, or None with no formula."""
        design = self.problem.chart.design
        if design is None:
            return None
        stretch = self.term_stretch(design.matrix[rows])
        for group, membership in design.membership.items():
            stretch += self.effects(group)[membership[rows]]
        return stretch

    def log_likelihood(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Return the log-likelihood of one unit of each distinct row, with shape (rows, draws)."""
        return pointwise(
            self.problem.model.family, self.values, self.problem.rows, self.row_stretch(rows), rows
        )

    def chunks(self) -> Iterator[slice]:
        """Split the distinct rows, so that rows times draws is never large."""
        step = max(_CHUNK // self.size, 1)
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
