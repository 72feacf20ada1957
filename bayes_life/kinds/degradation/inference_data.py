"""A degradation posterior as ArviZ's groups, and back again from a user's own run of PyMC."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.inference import pymc_fitting
from bayes_life.inference.draws import Draws, Record
from bayes_life.kinds.degradation.model.linearisation import at_rows
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.degradation.scores import log_likelihood
from bayes_life.results.arviz import by_draw, dataset, log_priors, sampler_statistics

if TYPE_CHECKING:
    import xarray as xr

#: The most draws times readings in one array of replicates: 256 MB.
_MOST_VALUES = 32_000_000


def label(name: str, suffix: str = "") -> str:
    """Return a quantity's name as PyMC and NetCDF take it, clear of the dimensions and the readings."""
    name = name.replace("/", " over ").replace("::", ":") + suffix
    return f"{name}_" if name in ("chain", "draw", "unit", "reading", "group", "value") else name


def coordinates(problem: DegradationProblem) -> dict[str, Any]:
    """Return the labels along each dimension. A reading's is its position in the data."""
    coords = {"unit": problem.data.labels, "reading": problem.readings.source}
    return coords | ({"group": [str(each) for each in problem.group_labels]} if problem.group else {})


@np.errstate(all="ignore")
def _parameters(posterior: PathPosterior) -> xr.Dataset:
    problem, draws, own = posterior.problem, posterior.draws, posterior.unit_values(slice(None))
    arrays: dict[str, Any] = {
        label(each.name): ((), each.quantity.natural(draws.variables[each.name])) for each in problem.free
    }
    for term in problem.population.varying:
        arrays[label(term.name, "_unit")] = (("unit",), own[term.name].reshape(*draws.shape, -1))
        arrays[label(term.name, "_z")] = (("unit",), draws.effects[term.name])
    if problem.group:
        arrays[label(problem.group, "_effect")] = (("group",), draws.effects[problem.group])
    used = {dimension for dimensions, _ in arrays.values() for dimension in dimensions}
    return by_draw(arrays, {name: each for name, each in coordinates(problem).items() if name in used})


@np.errstate(all="ignore")
def _replicates(posterior: PathPosterior, rng: np.random.Generator) -> xr.Dataset:
    problem, readings = posterior.problem, posterior.problem.readings
    parts = [
        problem.path.replicate(readings.rows, at_rows(problem, posterior.unit_values(chosen)), rng)
        for chosen in posterior.chunks(np.arange(posterior.size), len(readings))
    ]
    values = np.concatenate(parts).reshape(*posterior.draws.shape, -1)
    return by_draw({"value": (("reading",), values)}, {"reading": readings.source})


def _log_priors(posterior: PathPosterior) -> dict[str, np.ndarray]:
    draws = posterior.draws
    return log_priors(posterior.problem.free, draws.variables, np.zeros(draws.shape), rest=None)


def log_densities(posterior: PathPosterior) -> Mapping[str, np.ndarray]:
    """Return each draw's ``log_prior`` and ``loglik``. A user's own draws, and older files, lack them."""
    if "log_prior" in (statistics := posterior.draws.statistics):
        return statistics
    loglik = log_likelihood(posterior, np.arange(posterior.size)).sum(axis=1)
    return {"log_prior": np.sum([*_log_priors(posterior).values()], axis=0), "loglik": loglik}


def groups_of(posterior: PathPosterior, prior: PathPosterior, seed: int) -> dict[str, xr.Dataset]:
    """Return the groups of a fit. Its log-likelihood is of whole units, with their effects integrated out."""
    problem, readings, shape = posterior.problem, posterior.problem.readings, posterior.draws.shape
    by_reading, units = {"reading": readings.source}, np.array(problem.data.labels)
    loglik = log_likelihood(posterior, np.arange(posterior.size)).reshape(*shape, -1)
    known = {"time": readings.rows.time, "unit_of_reading": units[readings.member]}
    groups = {
        "posterior": _parameters(posterior),
        "prior": _parameters(prior),
        "log_prior": by_draw({label(name): ((), each) for name, each in _log_priors(posterior).items()}),
        "sample_stats": sampler_statistics(posterior.draws.statistics),
        "log_likelihood": by_draw({"value": (("unit",), loglik)}, {"unit": units}),
        "observed_data": dataset({"value": (("reading",), readings.rows.value)}, by_reading),
        "constant_data": dataset({name: (("reading",), each) for name, each in known.items()}, by_reading),
    }
    if len(readings) * posterior.size > _MOST_VALUES:
        warnings.warn(
            f"{len(readings):,} readings by {posterior.size:,} draws would fill the memory, so idata has no "
            "replicates. Use the fit's own check().",
            stacklevel=4,
        )
        return groups
    rng = np.random.default_rng([seed, 3])
    return groups | {
        "posterior_predictive": _replicates(posterior, rng),
        "prior_predictive": _replicates(prior, rng),
    }


def read_idata(problem: DegradationProblem, idata: Any) -> tuple[PathPosterior, Record]:
    """Return a problem's draws among those of a PyMC model that contains it, and the verdict on them."""
    found, statistics = pymc_fitting.posterior_of(idata), pymc_fitting.read_statistics(idata)
    seen, values = getattr(idata, "observed_data", {}), problem.readings.rows.value
    if "value" in seen and not (seen["value"].shape == values.shape and np.allclose(seen["value"], values)):
        raise ValueError("These draws are of other readings. Give the data that built the PyMC model.")
    free = {
        each.name: each.quantity.working(pymc_fitting.read_variable(found, label(each.name)))
        for each in problem.free
    }
    zeros = np.zeros(next(iter(free.values())).shape)
    variables = {name: value + zeros for name, value in problem.with_fixed(free, problem.constants).items()}
    effects = {
        term.name: pymc_fitting.read_variable(found, label(term.name, "_z"), (problem.data.n_units,))
        for term in problem.population.varying
    }
    if group := problem.group:
        effects[group] = pymc_fitting.read_variable(
            found, label(group, "_effect"), (len(problem.group_labels),)
        )
    posterior = PathPosterior(problem, Draws(variables, variables, effects, statistics))
    return posterior, pymc_fitting.imported_record(
        free | pymc_fitting.added_series(found, [*map(label, free)]), statistics
    )
