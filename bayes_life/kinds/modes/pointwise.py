"""The log-likelihood of each unit's age and mode, and the scores and ArviZ groups that follow from it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_life.families import Values
from bayes_life.families.ops import Tensor
from bayes_life.inference.pymc_fitting import log_densities
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.modes.coding import PIECES, Observed
from bayes_life.kinds.modes.likelihood import FORMULAS, Cause, mode_terms
from bayes_life.kinds.modes.replicates import unit_replicates
from bayes_life.model.labels import MOST_UNITS
from bayes_life.model.problem import Problem
from bayes_life.model.rows import group_changes, moved_by, row_loglik
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.predictive import spaced
from bayes_life.posterior.scores import Score, scores_of
from bayes_life.results.arviz import by_draw, dataset
from bayes_life.results.inference_data import parameter_groups

if TYPE_CHECKING:
    import xarray as xr

#: One mode's variables, its family's values and its groups' effects. The last axis is the draws.
Quantities = tuple[Values, Values, Values]
#: Rows times draws in one chunk, and units times draws in the largest replicates.
_CHUNK, _MOST_REPLICATED = 130_000, 4_000_000
_DRAWS_CHECKED = 40


def _cause(problem: Problem, quantities: Quantities, rows: np.ndarray, reported: bool) -> Cause:
    (variables, values, effects), own = quantities, problem.parameterisation
    log_factor = 0.0 if reported else own.log_unit
    if own.design is not None:
        excess = own.design.matrix[rows] - (own.origin if reported else own.design.centre)
        values, moved = moved_by(own, variables, values, excess)
        log_factor = log_factor + moved + group_changes(own, effects, rows)[None]
    return Cause(own.family, values, log_factor)


def row_terms(
    problems: Sequence[Problem],
    quantities: Sequence[Quantities],
    observed: Observed,
    rows: np.ndarray,
    pieces: int,
    reported: bool,
) -> Iterator[tuple[np.ndarray, Tensor]]:
    """Yield the terms of the log-likelihood of one unit of some rows, as `row_loglik` does for one mode."""
    each = [(p, own, observed.rows_in(p)[rows]) for p, own in zip(problems, quantities, strict=True)]
    if observed.is_separable:
        for problem, own, at in each:
            yield from row_loglik(problem.parameterisation, problem.rows, *own, at, reported)
        return
    for term in mode_terms(observed.data.select(rows), observed.codes[rows], pieces):
        causes = [_cause(problem, own, at[term.rows], reported) for problem, own, at in each]
        columns = (column[:, None] for column in (*term.log_times, *term.numbers))
        yield term.rows, term.sign * FORMULAS[term.kind](causes, *columns)


def log_likelihood(posteriors: Sequence[Posterior], observed: Observed, pieces: int) -> Iterator[np.ndarray]:
    """Yield that of one unit of each row, some rows at a time, with shape (rows, draws)."""
    problems, size = [each.problem for each in posteriors], posteriors[0].size
    quantities = [(p.variables, p.values, {g: p.effects(g) for g in p.draws.effects}) for p in posteriors]
    for rows in np.array_split(
        np.arange(len(observed.data)), -(-len(observed.data) // max(_CHUNK // size, 1))
    ):
        found = np.zeros((len(rows), size))
        with np.errstate(all="ignore"):
            for places, value in row_terms(problems, quantities, observed, rows, pieces, True):
                found[places] += value
        yield found


def drift(posteriors: Sequence[Posterior], observed: Observed, pieces: int) -> float:
    """Return how much a finer integration changes the log-likelihood of one draw against another."""
    few, count = [spaced(each, _DRAWS_CHECKED) for each in posteriors], observed.data.count
    coarse, fine = (count @ np.vstack([*log_likelihood(few, observed, n)]) for n in (pieces, 4 * pieces))
    return float(np.std(fine - coarse))


def scores(fits: Mapping[str, Fit], observed: Observed) -> dict[str, Score]:
    """Return LOO and WAIC."""
    posteriors = [fit.posterior for fit in fits.values()]
    return scores_of(log_likelihood(posteriors, observed, PIECES[-1]), observed.data.count)


def observations(observed: Observed) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each observation's row, its units and its last age. It is one unit, unless they are many."""
    data = observed.data
    is_by_unit = data.n_units <= MOST_UNITS
    row = np.repeat(np.arange(len(data)), data.count if is_by_unit else 1)
    ages = np.where(data.is_survivor, data.lower, data.upper)[row]
    return row, np.ones(len(row)) if is_by_unit else data.count.astype(float), ages


def _parameter_groups(fits: Mapping[str, Fit], is_separable: bool) -> dict[str, xr.Dataset]:
    import xarray as xr

    each = []
    for mode, fit in fits.items():
        # The sampler's log prior may be that of all the modes.
        posterior = fit.posterior
        statistics = {
            **posterior.draws.statistics,
            "log_prior": log_densities(posterior.problem, posterior.draws)["log_prior"],
        }
        own = parameter_groups(
            replace(posterior, draws=replace(posterior.draws, statistics=statistics)), fit.prior
        )
        shared = {"chain", "draw"}
        each.append(
            {k: g.rename({n: f"{mode}.{n}" for n in set(g.variables) - shared}) for k, g in own.items()}
        )
    groups = {name: xr.merge([own[name] for own in each]) for name in each[0]}
    if is_separable:
        none = np.zeros(posterior.draws.shape, bool)
        diverging = [fit.posterior.draws.statistics.get("diverging", none) for fit in fits.values()]
        groups["sample_stats"]["diverging"] = (("chain", "draw"), np.any(diverging, axis=0))
    else:
        groups["sample_stats"] = own["sample_stats"]
    return groups


def groups(fits: Mapping[str, Fit], observed: Observed, seed: int) -> dict[str, xr.Dataset]:
    """Return ArviZ's groups. The observed ``time`` is the last age seen, and its likelihood has the mode."""
    posteriors, data, along = [fit.posterior for fit in fits.values()], observed.data, ("observation",)
    (row, units, ages), shape = observations(observed), (*posteriors[0].draws.shape, -1)
    loglik = np.concatenate(list(log_likelihood(posteriors, observed, PIECES[-1])))[row] * units[:, None]
    status, names = 1 * ~data.is_survivor[row], np.array([*fits, "unknown", ""])
    # ArviZ looks for a variable's status under its own name.
    known = {"lower": data.lower[row], "upper": data.upper[row], "entry": data.entry[row], "count": units}
    known |= {"time": status, "status": status, "mode": names[observed.codes[row]]}
    found = _parameter_groups(fits, observed.is_separable) | {
        "log_likelihood": by_draw({"time": (along, loglik.T.reshape(shape))}),
        "observed_data": dataset({"time": (along, ages)}),
        "constant_data": dataset({name: (along, values) for name, values in known.items()}),
    }
    if len(row) == data.n_units and loglik.size <= _MOST_REPLICATED:
        time, failed = unit_replicates(posteriors, observed, np.random.default_rng([seed, 3]))
        drawn = {"time": (along, time.reshape(shape)), "status": (along, failed.reshape(shape))}
        found["posterior_predictive"] = by_draw(drawn).set_coords("status")
    return found
