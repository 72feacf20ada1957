"""Any ``pm.Model``, sampled by PyMC's own NUTS under our settings and judged as a kernel's draws are."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayes_life.inference.convergence import Convergence, measure
from bayes_life.inference.draws import Record, Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.nuts import STATISTICS
from bayes_life.progress import working_on
from bayes_life.stack import double_precision, import_pymc

Arrays = dict[str, np.ndarray]

_FIRST_ACCEPT, _TIGHTER = 0.9, (0.98, 0.998)
_MOST_ATTEMPTS = 3
#: The most gradients to spend on each draw kept.
_MOST_STEPS = 200
#: With more coordinates than this, tuning cannot learn their correlations.
_MOST_DENSE = 20
#: How many draws of tuning the rough draws count for.
_ROUGH_WEIGHT = 10
#: On a long formula these take minutes, and gain nothing.
_SLOW_REWRITES = ("local_greedy_distributor", "local_mul_canonizer", "local_add_canonizer")


class Run(NamedTuple):
    """Each variable's draws and the sampler's statistics, with shape (chain, draw, ...), and the verdict."""

    values: Arrays
    statistics: Arrays
    record: Record


def statistics_in(idata: Any) -> Arrays:
    """Return those of a sampler's statistics that a fit keeps."""
    found = getattr(idata, "sample_stats", {})
    return {
        name: found[name].transpose("chain", "draw").values for name in STATISTICS.values() if name in found
    }


def record_of(convergence: Convergence, statistics: Arrays, size: int, target_accept: float) -> Record:
    """Return the record of one plain run that kept ``size`` draws."""
    divergences = int(np.sum(statistics.get("diverging", 0)))
    return Record(convergence, divergences, size, 1, target_accept, thinning=1, modes=1, mixed=False)


def elements(values: Arrays) -> Arrays:
    """Split arrays of shape (chain, draw, ...) into a series for each element."""
    return {
        name + (str(list(index)) if index else ""): draws[(..., *index)]
        for name, draws in values.items()
        for index in np.ndindex(draws.shape[2:])
    }


def _potential(model: Any, rough: Mapping[str, np.ndarray]) -> Any:
    """Start the mass matrix from rough draws. From a unit matrix, it may never find a very small scale."""
    import pytensor.tensor as pt
    from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt, QuadPotentialFullAdapt

    from bayes_life.model.interpreter import Interpreter

    columns = []
    for variable in map(model.values_to_rvs.get, model.continuous_value_vars):
        draws, transform = rough[variable.name], model.rvs_to_transforms[variable]
        if transform is not None:
            (draws,) = Interpreter([transform.forward(pt.as_tensor(draws), *variable.owner.inputs)])({})
        columns.append(draws.reshape(len(draws), -1))
    points = np.hstack(columns)
    points, size = points[np.isfinite(points).all(axis=1)], points.shape[1]
    if size > _MOST_DENSE:
        return QuadPotentialDiagAdapt(size, points.mean(axis=0), points.var(axis=0), _ROUGH_WEIGHT)
    return QuadPotentialFullAdapt(size, points.mean(axis=0), np.atleast_2d(np.cov(points.T)), _ROUGH_WEIGHT)


def _sample(model: Any, rough: Mapping[str, np.ndarray] | None, accept: float, **options: Any) -> Any:
    pm = import_pymc()
    from pytensor.compile.mode import get_mode

    def attempt(compiling: dict[str, Any]) -> Any:
        own: dict[str, Any] = {"target_accept": accept, "nuts_sampler": "pymc"}
        if rough is not None:
            potential = _potential(model, rough)
            own = {
                "step": pm.NUTS(
                    model=model, target_accept=accept, potential=potential, compile_kwargs=compiling
                ),
                "initvals": [{k: v[chain] for k, v in rough.items()} for chain in range(options["chains"])],
            }
        # In one process, since more would need a guard in the user's script.
        return pm.sample(
            model=model,
            cores=1,
            quiet=True,
            progressbar=False,
            compute_convergence_checks=False,
            compile_kwargs=compiling,
            **own,
            **options,
        )

    with model, warnings.catch_warnings(), np.errstate(all="ignore"):
        # These are of how PyMC goes about it. What matters of the draws is in the record.
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        try:
            return attempt({"mode": get_mode(None).excluding(*_SLOW_REWRITES)})
        except pm.SamplingError as error:
            raise FitError(f"PyMC could not start: {str(error).splitlines()[0]}") from error
        except Exception:
            # What keeps a kernel from compiling often stops PyTensor's compiler too.
            return attempt({"mode": get_mode("FAST_COMPILE")})


def sample_model(
    model: Any,
    settings: Settings,
    names: Sequence[str] | None = None,
    rough: Mapping[str, np.ndarray] | None = None,
    finish: Callable[[Run], Run] = lambda run: run,
) -> Run:
    """Draw from a model, trying harder while the draws have faults. The best run is returned.

    Parameters
    ----------
    model, settings
        What to sample, and how.
    names
        The variables to keep and to judge. By default, the free ones.
    rough
        For every free variable, some hundreds of draws from near the posterior, along a first axis. They
        give the chains their starts and scales. The variables' ranges must not depend on one another.
    finish
        Gives a run its last steps and its verdict, before it is judged.
    """
    names = list(names or [variable.name for variable in model.free_RVs])
    rng, runs = np.random.default_rng(settings.seed), list[Run]()
    accept, thinning = settings.target_accept or _FIRST_ACCEPT, 1
    while len(runs) < _MOST_ATTEMPTS:
        shape = (settings.chains, settings.draws * thinning)
        # PyMC's own sampler adapts more slowly than nutpie.
        options = {"chains": shape[0], "draws": shape[1], "tune": 2 * settings.tune * (1 + len(runs))}
        with double_precision(), working_on("Sampling with PyMC"):
            idata = _sample(model, rough, accept, var_names=names, random_seed=rng.integers(2**31), **options)
        statistics = statistics_in(idata)
        if statistics["diverging"].shape != shape:
            raise KeyboardInterrupt  # PyMC answers one with the draws so far.
        values = {name: idata.posterior[name].values[:, ::thinning] for name in names}
        # A divergence counts whether or not its draw is kept.
        diverging = statistics["diverging"].reshape(settings.chains, settings.draws, -1).max(axis=2)
        statistics = {name: draws[:, ::thinning] for name, draws in statistics.items()} | {
            "diverging": diverging
        }
        record = record_of(measure(elements(values)), statistics, diverging.size, accept)
        runs.append(run := finish(Run(values, statistics, replace(record, thinning=thinning))))
        if run.record.divergences and accept < _TIGHTER[-1]:
            accept, growth = next(tighter for tighter in _TIGHTER if tighter > accept), 2
        else:
            thinning, growth = 3 * thinning, 3
        if not run.record.faults or growth * run.record.thinning * statistics["n_steps"].mean() > _MOST_STEPS:
            break
    best = min(runs, key=lambda run: (len(run.record.faults), -run.record.ess))
    return best._replace(record=replace(best.record, attempts=len(runs)))
