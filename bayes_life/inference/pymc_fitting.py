"""A life model's draws from PyMC: sampled here, or by a user who has extended the model."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from bayes_life.families import Values
from bayes_life.inference.convergence import Convergence, convergence, measure
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.modes import Mode
from bayes_life.inference.pymc_coordinates import finished, rough_positions
from bayes_life.inference.pymc_sampling import Arrays, Run, elements, record_of, sample_model, statistics_in
from bayes_life.inference.sampling import modes_with_mass
from bayes_life.inference.target import Target
from bayes_life.model.density import fixed_variables
from bayes_life.model.effects import spread_name
from bayes_life.model.labels import Labels
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem
from bayes_life.stack import import_pymc


def draws_from(
    parameterisation: Parameterisation, free: Values, effects: Values, statistics: Arrays
) -> Draws:
    """Complete draws of the free slots' working values, with shape (chain, draw), and of the effects."""
    shape, variables = (
        next(iter(free.values())).shape,
        {**fixed_variables(parameterisation, parameterisation.constants), **free},
    )
    with np.errstate(all="ignore"):
        values = parameterisation.reported(
            variables, parameterisation.generate(variables, parameterisation.constants)
        )
    filled = (
        {name: np.broadcast_to(a, shape).copy() for name, a in part.items()} for part in (values, variables)
    )
    return Draws(next(filled), next(filled), dict(effects), statistics)


class _Translation:
    """Between the variables of the built model, and positions with one coordinate for each slot alone."""

    def __init__(self, problem: Problem, count: np.ndarray | None = None) -> None:
        self.parameterisation = parameterisation = copy.copy(problem.parameterisation)
        parameterisation.can_anchor = parameterisation.has_knots = False
        parameterisation.constants = {**parameterisation.constants, "anchored": 0.0}
        self.target, self.labels = (
            Target(parameterisation, problem.rows, count, compiled=False),
            Labels(parameterisation),
        )
        self.levels = parameterisation.design.levels if parameterisation.design else {}
        self.names = [self.labels.quantities[variable.name] for variable in parameterisation.free]
        self.names += self.labels.effects.values()

    def _working(self, variables: Arrays) -> Arrays:
        return {
            s.name: s.quantity.working(variables[self.labels.quantities[s.name]])
            for s in self.parameterisation.free
        }

    @np.errstate(all="ignore")
    def positions(self, variables: Arrays) -> np.ndarray:
        working = {
            **fixed_variables(self.parameterisation, self.parameterisation.constants),
            **self._working(variables),
        }
        # Rounding can put a draw on the very end of its range, which has no coordinate.
        columns = [
            np.nan_to_num(s.locate(working[s.name]), posinf=36, neginf=-36)[..., None]
            for s in self.parameterisation.free
        ]
        for group, label in self.labels.effects.items():
            columns.append(variables[label] / np.exp(working[spread_name(group)])[..., None])
        return np.concatenate(columns, axis=-1)

    @np.errstate(over="ignore")
    def variables(self, positions: np.ndarray) -> Arrays:
        """Return the slots' natural values."""
        variables = self.target.point(positions).variables
        return {
            self.labels.quantities[s.name]: s.quantity.natural(variables[s.name])
            for s in self.parameterisation.free
        }

    def rough(self, mode: Mode, rng: np.random.Generator) -> Arrays:
        """Return draws of the free variables from the normal density at a mode, the likeliest first."""
        positions, size = rough_positions(self.target, mode, rng), self.target.n_variables
        found = self.variables(positions)
        for group, levels in self.levels.items():
            found[self.labels.standard[group]], size = (
                positions[:, size : size + len(levels)],
                size + len(levels),
            )
        for name, label in self.labels.logarithms.items():
            found[label] = np.log(found.pop(self.labels.quantities[name]))
        return found

    def draws(self, variables: Arrays, statistics: Arrays | None = None) -> Draws:
        """Return the draws. Given the sampler's statistics, add the densities to them."""
        if statistics is not None:
            statistics = statistics | self.target.without_gradient()(self.positions(variables)).statistics
        effects = {group: variables[label] for group, label in self.labels.effects.items()}
        return draws_from(self.parameterisation, self._working(variables), effects, statistics or {})


def sample_with_pymc(
    problem: Problem, settings: Settings, count: np.ndarray | None = None
) -> tuple[Draws, Record]:
    """Sample the built model with ``pm.sample``, from its best mode. ``count`` replaces the rows' counts."""
    import_pymc()
    from bayes_life.model.pymc_model import build_model

    own, rng = _Translation(problem, count), np.random.default_rng([settings.seed, 5])
    model, modes = build_model(problem, count=count), modes_with_mass(own.target, rng)

    def finish(run: Run) -> Run:
        def read(positions: np.ndarray) -> tuple[Arrays, Convergence]:
            variables = {**run.values, **own.variables(positions)}
            return variables, convergence(own.parameterisation, own.draws(variables))

        return finished(run, own.positions(run.values), read, own.target, modes, settings, rng)

    run = sample_model(model, settings, own.names, own.rough(modes[0], rng), finish)
    return own.draws(run.values, run.statistics), run.record


def _variable(posterior: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    if name not in posterior:
        raise ValueError(
            f"The posterior has no {name!r}. Give draws of this model's build(data), with every variable."
        )
    draws = np.asarray(posterior[name].transpose("chain", "draw", ...), dtype=float)
    if draws.shape[2:] != shape or not np.isfinite(draws).all():
        raise ValueError(
            f"The draws of {name!r} are not finite numbers of shape {shape}, as this model has them."
        )
    return draws


def _check_origin(idata: Any, problem: Problem, own: _Translation, draws: Draws) -> None:
    """Refuse draws for other data or another model, whose default priors are in other units."""
    from bayes_life.model.pymc_model import observed_ages

    seen = getattr(idata, "observed_data", {})
    ages, label = np.sort(observed_ages(problem)), own.labels.time
    is_same = label not in seen or (
        seen[label].shape == ages.shape and np.allclose(np.sort(seen[label]), ages, rtol=1e-6, atol=0)
    )
    with np.errstate(all="ignore"):
        for name, values in own.parameterisation.family.natural(draws.values).items():
            if (label := own.labels.quantities[name]) in idata.posterior:
                theirs = idata.posterior[label].transpose("chain", "draw", ...).values
                is_same &= theirs.shape == values.shape and np.isclose(theirs, values, 1e-3, 0).mean() > 0.9
    if not is_same:
        raise ValueError(
            "These draws are not of this model for these data. Give the data, and use the LifeModel, that "
            "built the PyMC model."
        )


def read_idata(problem: Problem, idata: Any) -> tuple[Draws, Record]:
    """Return the life model's draws among those of a PyMC model that contains it, and the verdict on them."""
    if not hasattr(idata, "posterior"):
        raise TypeError(
            f"idata is what pm.sample returns, with a posterior group, not {type(idata).__name__}."
        )
    import_pymc()
    own = _Translation(problem)
    shapes = {own.labels.effects[group]: (len(levels),) for group, levels in own.levels.items()}
    variables = {name: _variable(idata.posterior, name, shapes.get(name, ())) for name in own.names}
    statistics = statistics_in(idata)
    draws = own.draws(variables, statistics)
    _check_origin(idata, problem, own, draws)
    # The life model's draws are no better than those of what was added to it.
    known = {
        *own.labels.quantities.values(),
        *own.names,
        *own.labels.standard.values(),
        own.labels.likelihood,
    }
    added = {
        str(name): np.asarray(array.transpose("chain", "draw", ...), dtype=float)
        for name, array in idata.posterior.data_vars.items()
        if name not in known and array.dtype.kind == "f" and {"chain", "draw"} <= set(array.dims)
    }
    varying = {name: series for name, series in elements(added).items() if np.ptp(series) > 1e-12}
    measured = convergence(own.parameterisation, draws) | (measure(varying) if varying else {})
    accept = float(np.mean(statistics.get("acceptance_rate", 0.8)))
    return draws, record_of(measured, statistics, int(np.prod(draws.shape)), accept)
