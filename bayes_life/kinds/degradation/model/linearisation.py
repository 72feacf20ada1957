"""Each unit's path made linear about its most probable values, and the integral over its effects."""

from __future__ import annotations

import numpy as np

from bayes_life.kinds.degradation.crossings import normal_grid
from bayes_life.kinds.degradation.model.path import Values
from bayes_life.kinds.degradation.model.population import Linearisation
from bayes_life.kinds.degradation.model.problem import DegradationProblem

_MOST_STEPS, _MOST_HALVINGS, _TOLERANCE = 40, 12, 1e-3
_STEP = 1e-5


def at_rows(problem: DegradationProblem, values: Values) -> Values:
    """Give each reading its unit's values. A last axis, unless it has length one, is of units."""
    member = problem.readings.member
    return {name: v[..., member] if np.shape(v)[-1:] > (1,) else v for name, v in values.items()}


def _residuals(problem: DegradationProblem, working: Values) -> np.ndarray:
    return problem.path.residual(problem.readings.rows, at_rows(problem, problem.population.natural(working)))


def _about(problem: DegradationProblem, working: Values) -> Linearisation:
    population, by_unit, slopes = problem.population, problem.readings.by_unit, {}
    for term in population.shaping:
        step = term.scale * (1.0 if problem.path.is_linear else _STEP)
        below, above = (
            _residuals(problem, {**working, term.name: working[term.name] + s}) for s in (-step, step)
        )
        slopes[term.name] = np.nan_to_num((below - above) / (2 * step), posinf=0, neginf=0)
    residuals = np.nan_to_num(_residuals(problem, working), posinf=0, neginf=0)
    return Linearisation(
        [np.broadcast_to(working[name], problem.data.n_units) for name in slopes],
        [[by_unit(slopes[term.name] * other) for other in slopes.values()] for term in population.varying],
        [by_unit(slopes[term.name] * residuals) for term in population.varying],
    )


@np.errstate(all="ignore")
def linearise(
    problem: DegradationProblem, variables: Values, start: np.ndarray
) -> tuple[Linearisation, np.ndarray]:
    """Find every unit's most probable effects for one value of each variable, by Gauss-Newton steps.

    ``start`` and the effects that are returned have shape (varying terms, units).
    """
    population, log_factor = problem.population, problem.log_factor(variables, problem.unit_terms.T)
    if not population.varying:
        return Linearisation([], [], []), start

    def misfit(effects: np.ndarray) -> np.ndarray:
        working = population.working(variables, log_factor, list(effects))
        squares = problem.readings.by_unit(_residuals(problem, working) ** 2)
        total = squares * np.exp(-2 * working[problem.path.noise]) + (effects**2).sum(axis=0)
        return np.where(np.isnan(total), np.inf, total)

    effects = np.where(misfit(start) <= misfit(0 * start), start, 0.0)
    for _ in range(_MOST_STEPS):
        linearisation, before = (
            _about(problem, population.working(variables, log_factor, list(effects))),
            misfit(effects),
        )
        step = np.array(population.effects(variables, log_factor, linearisation)[0]) - effects
        for _ in range(_MOST_HALVINGS):
            after = misfit(effects + step)
            if not (worse := ~(after <= before + _TOLERANCE)).any():
                break
            step[:, worse] /= 2
        effects = effects + np.where(worse, 0.0, step)
        if not (before - after > _TOLERANCE).any():
            break
    return linearisation, effects


@np.errstate(all="ignore")
def unit_log_likelihood(
    problem: DegradationProblem, variables: Values, linearisation: Linearisation, nodes: int
) -> np.ndarray:
    """Return the log density of each unit's readings, with its effects integrated out by quadrature.

    The variables may be columns of draws. The units are the last axis of the result.
    """
    population, log_factor = problem.population, problem.log_factor(variables, problem.unit_terms.T)
    total = np.array(-np.inf)
    points, weights = normal_grid(1 if problem.path.is_linear else nodes, len(population.varying))
    for scores, weight in zip(points, weights, strict=True):
        effects, log_prior = population.effects(variables, log_factor, linearisation, list(scores))
        values = at_rows(problem, population.values(variables, log_factor, effects))
        found = problem.readings.by_unit(problem.path.log_density(problem.readings.rows, values)) + log_prior
        total = np.logaddexp(
            total, np.where(np.isnan(found), -np.inf, found) + np.log(weight) + scores @ scores / 2
        )
    return total
