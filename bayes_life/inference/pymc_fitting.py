"""A model's draws from a user's own run of PyMC, on the built model or on one that extends it."""

from __future__ import annotations

import copy
from collections.abc import Collection
from typing import Any

import numpy as np

from bayes_life.families import Values
from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Draws, Record
from bayes_life.inference.nuts import STATISTICS
from bayes_life.inference.target import Target, monitored
from bayes_life.model.density import fixed_variables
from bayes_life.model.effects import spread_name
from bayes_life.model.labels import Labels, observed_ages
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem

Arrays = dict[str, np.ndarray]


@np.errstate(all="ignore")
def draws_from(
    parameterisation: Parameterisation, free: Values, effects: Values, statistics: Arrays
) -> Draws:
    """Complete draws of the free variables' working values, with shape (chain, draw), and of the effects."""
    zeros = np.zeros(next(iter(free.values())).shape)
    variables = {**fixed_variables(parameterisation, parameterisation.constants), **free}
    generated = parameterisation.generate(variables, parameterisation.constants)
    values = {name: each + zeros for name, each in parameterisation.reported(variables, generated).items()}
    return Draws(values, {name: each + zeros for name, each in variables.items()}, dict(effects), statistics)


@np.errstate(all="ignore")
def log_densities(problem: Problem, draws: Draws) -> Arrays:
    """Return the densities at some draws, in coordinates that give each variable one of its own."""
    plain = copy.copy(problem.parameterisation)
    plain.can_anchor = plain.has_knots = False
    # Rounding can put a draw on the very end of its range, which has no coordinate.
    columns = [np.nan_to_num(v.locate(draws.variables[v.name]), posinf=36, neginf=-36) for v in plain.free]
    for group, effects in draws.effects.items():
        columns.append(effects / np.exp(draws.variables[spread_name(group)])[..., None])
    return Target(plain, problem.rows, compiled=False).log_densities(np.dstack(columns))


def _by_draw(array: Any) -> np.ndarray:
    return np.asarray(array.transpose("chain", "draw", ...))


def posterior_of(idata: Any) -> Any:
    """Return the posterior group of a user's run."""
    if not hasattr(idata, "posterior"):
        raise TypeError(
            f"idata is what pm.sample returns, with a posterior group, not {type(idata).__name__}."
        )
    return idata.posterior


def read_variable(posterior: Any, name: str, shape: tuple[int, ...] = ()) -> np.ndarray:
    """Return the draws of a variable that has a given shape in each."""
    if name not in posterior:
        raise ValueError(
            f"The posterior has no {name!r}. Give draws of this model's build(data), with every variable."
        )
    draws = _by_draw(posterior[name]).astype(float)
    if draws.shape[2:] != shape or not np.isfinite(draws).all():
        raise ValueError(
            f"The draws of {name!r} are not finite numbers of shape {shape}, as this model has them."
        )
    return draws


def read_statistics(idata: Any) -> Arrays:
    """Return those of the sampler's statistics that a fit keeps, whether ArviZ or nutpie named them."""
    found = getattr(idata, "sample_stats", {})
    return {
        name: _by_draw(found[given])
        for name, nutpie in STATISTICS.items()
        for given in (nutpie, name)
        if given in found
    }


def _check_origin(idata: Any, problem: Problem, labels: Labels, draws: Draws) -> None:
    """Refuse draws for other data or another model, whose default priors are in other units."""
    seen, ages = getattr(idata, "observed_data", {}), np.sort(observed_ages(problem))
    is_same = labels.time not in seen or (
        seen[labels.time].shape == ages.shape
        and np.allclose(np.sort(seen[labels.time]), ages, rtol=1e-6, atol=0)
    )
    with np.errstate(all="ignore"):
        for name, values in problem.parameterisation.family.natural(draws.values).items():
            if (label := labels.quantities[name]) in idata.posterior:
                theirs = _by_draw(idata.posterior[label])
                is_same &= theirs.shape == values.shape and np.isclose(theirs, values, 1e-3, 0).mean() > 0.9
    if not is_same:
        raise ValueError(
            "These draws are not of this model for these data. Give the data, and use the LifeModel, that "
            "built the PyMC model."
        )


def added_series(posterior: Any, ours: Collection[str]) -> Arrays:
    """Return each varying element of what the user added. Our draws are no better than those."""
    added = {
        str(name): _by_draw(array).astype(float)
        for name, array in posterior.data_vars.items()
        if name not in ours and array.dtype.kind == "f" and {"chain", "draw"} <= set(array.dims)
    }
    return {
        name + (str(list(index)) if index else ""): draws[(..., *index)]
        for name, draws in added.items()
        for index in np.ndindex(draws.shape[2:])
        if np.ptp(draws[(..., *index)]) > 1e-12
    }


def read_idata(problem: Problem, idata: Any, prefix: str = "") -> tuple[Draws, Record]:
    """Return a problem's draws among those of a PyMC model that contains it, and the verdict on them."""
    posterior = posterior_of(idata)
    parameterisation, labels = problem.parameterisation, Labels(problem.parameterisation, prefix)
    free = {
        v.name: v.quantity.working(read_variable(posterior, labels.quantities[v.name]))
        for v in parameterisation.free
    }
    effects = {
        group: read_variable(posterior, labels.effects[group], (len(levels),))
        for group, levels in (problem.design.levels if problem.design else {}).items()
    }
    draws = draws_from(parameterisation, free, effects, statistics := read_statistics(idata))
    _check_origin(idata, problem, labels, draws)
    statistics.update(log_densities(problem, draws))
    ours = {
        *labels.quantities.values(),
        *labels.effects.values(),
        *labels.standard.values(),
        labels.likelihood,
    }
    series = monitored(parameterisation, draws) | added_series(posterior, ours)
    return draws, imported_record(series, statistics)


def imported_record(series: Arrays, statistics: Arrays) -> Record:
    """Return the verdict on a user's run, from the quantities to judge and the sampler's statistics."""
    return Record(
        convergence=Convergence(series),
        divergences=int(np.sum(statistics.get("diverging", 0))),
        transitions=next(iter(series.values())).size,
        attempts=1,
        target_accept=float(np.mean(statistics.get("acceptance_rate", 0.8))),
        thinning=1,
        modes=1,
        mixed=False,
        is_imported=True,
    )
