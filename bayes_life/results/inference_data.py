"""ArviZ's groups for a fit of rows."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.model.labels import Labels
from bayes_life.posterior.named_draws import named_draws
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.predictive import replicate_in_batches
from bayes_life.posterior.stress_law import StressLaw
from bayes_life.results.arviz import by_draw, dataset, log_priors, sampler_statistics

if TYPE_CHECKING:
    import xarray as xr

#: The most draws times units in one array: 256 MB.
_MOST_VALUES = 32_000_000
#: The same for replicates, which take several such arrays.
_MOST_REPLICATED = 8_000_000


def _parameters(posterior: Posterior) -> xr.Dataset:
    design, arrays = posterior.problem.design, named_draws(posterior)
    labels, levels = Labels(posterior.problem.parameterisation), design.levels if design else {}
    if design and design.doubted:
        factors = StressLaw(posterior.problem, posterior.variables, posterior.size).factors
        arrays |= {name: ((), own.reshape(posterior.draws.shape)) for name, own in factors.items()}
    return by_draw(arrays, {labels.levels[group]: names for group, names in levels.items()})


def _replicates(posterior: Posterior, rng: np.random.Generator) -> xr.Dataset:
    """Return each unit's time and status in a replicate for every draw, watched as the data were."""
    data, row_of = posterior.problem.data, posterior.problem.row_of
    times, failures = [], []
    for batch, _ in replicate_in_batches(posterior, data, row_of, data.n_units, rng):
        lower, upper = batch.by_unit(rng)
        times.append(np.where(upper < np.inf, upper, lower))
        failures.append((upper < np.inf).astype(np.int8))
    time, status = (np.concatenate(parts).reshape(*posterior.draws.shape, -1) for parts in (times, failures))
    # As a variable, ArviZ would plot the status too, and find no data to compare it with.
    return by_draw({"time": (("observation",), time), "status": (("observation",), status)}).set_coords(
        "status"
    )


def _lives(posterior: Posterior, row: np.ndarray, rng: np.random.Generator) -> xr.Dataset:
    """Return a whole life for each unit in every draw, from age zero and with no censoring."""
    lives = posterior.row_lives(row).rvs((len(row), posterior.size), rng)
    return by_draw({"time": (("observation",), lives.T.reshape(*posterior.draws.shape, -1))})


def _log_prior(posterior: Posterior) -> xr.Dataset:
    free, life = posterior.problem.parameterisation.free, posterior.problem.joint_prior.life
    rest, labels = life if life in free else free[0], Labels(posterior.problem.parameterisation).quantities
    each = log_priors(free, posterior.draws.variables, posterior.draws.statistics["log_prior"], rest.name)
    return by_draw({labels[name]: ((), value) for name, value in each.items()})


def parameter_groups(posterior: Posterior, prior: Posterior) -> dict[str, xr.Dataset]:
    """Return the groups of a fit that have no data in them."""
    return {
        "posterior": _parameters(posterior),
        "prior": _parameters(prior),
        "log_prior": _log_prior(posterior),
        "sample_stats": sampler_statistics(posterior.draws.statistics),
    }


def groups_of(posterior: Posterior, prior: Posterior, seed: int) -> dict[str, xr.Dataset]:
    """Return the groups of a fit. Only plain lives get replicates: another kind adds its own."""
    problem, shape, groups = posterior.problem, posterior.draws.shape, parameter_groups(posterior, prior)
    fits = problem.data.n_units * posterior.size <= _MOST_VALUES
    # A row with a count of 3 is three observations.
    row = np.repeat(problem.row_of, problem.data.count) if fits else problem.row_of
    rows = problem.rows
    bounds = {"lower": rows.lower[row], "upper": rows.upper[row], "entry": rows.entry[row]}
    if rows.has_cutoff.any():
        bounds["cutoff"] = rows.cutoff[row]
    seen = np.where(rows.is_survivor, rows.lower, rows.upper)[row]
    groups["observed_data"] = dataset({"time": (("observation",), seen)})
    status = ~rows.is_survivor[row] * 1
    # ArviZ looks for a variable's status under its own name, and else takes every row as a failure.
    bounds.update(time=status, status=status, count=np.ones(len(row), int) if fits else problem.data.count)
    labels = Labels(problem.parameterisation).quantities
    fixed = {
        labels[variable.name] + ("_value" if variable.name in bounds else ""): variable.prior
        for variable in problem.joint_prior.variables
        if not variable.is_free
    }
    groups["constant_data"] = dataset(
        {k: (("observation",) * np.ndim(v), v) for k, v in {**fixed, **bounds}.items()}
    )
    if fits:
        loglik = np.concatenate([posterior.log_likelihood(chunk) for chunk in posterior.chunks()])
        groups["log_likelihood"] = by_draw({"time": (("observation",), loglik[row].T.reshape(*shape, -1))})
    if type(rows) is not LifeData:
        return groups
    if problem.data.n_units * posterior.size <= _MOST_REPLICATED:
        rng = np.random.default_rng([seed, 3])
        groups["posterior_predictive"] = _replicates(posterior, rng)
        groups["prior_predictive"] = _replicates(prior, rng)
        groups["predictions"] = _lives(posterior, row, rng)
    else:
        missing = "replicates" if fits else "pointwise log-likelihood or replicates"
        warnings.warn(
            f"{problem.data.n_units:,} units by {posterior.size:,} draws would fill the memory, so idata has "
            f"no {missing}. Use the fit's own {'' if fits else 'loo(), waic() and '}check().",
            stacklevel=5,
        )
    return groups
