"""From a degradation problem to draws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_life.families.ops import Tensor
from bayes_life.inference.backends import either
from bayes_life.inference.convergence import Convergence, measure
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.modes import Mode, find_maxima, find_modes
from bayes_life.inference.settling import Run, settle, with_mass
from bayes_life.kinds.degradation.inference.target import PathDensity, path_kernel
from bayes_life.kinds.degradation.model.density import log_posterior
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.tangents import find_tangents
from bayes_life.model.effects import spread_name
from bayes_life.model.variables import Variable
from bayes_life.stack import double_precision, import_pymc

_MOST_ROUNDS = 12
#: The units whose scores are checked for convergence. More would only add false alarms.
_WATCHED = 24
_MOST_KEPT = 100_000_000
_ROUGH_DRAWS, _ROUGH_WIDTH = 300, 0.7


def _variables_at(problem: DegradationProblem, coordinates: np.ndarray) -> dict[str, np.ndarray]:
    """Return every slot's working value, for coordinates along the last axis."""
    variables = problem.variables_at(np.moveaxis(coordinates, -1, 0), problem.constants)
    return {name: np.full(coordinates.shape[:-1], value) for name, value in variables.items()}


@np.errstate(all="ignore")
def _first_guess(problem: DegradationProblem) -> np.ndarray:
    pooled, path = problem.pooled, problem.path
    guesses = pooled.terms | dict(zip(problem.coefficients, pooled.coefficients, strict=True))
    guesses |= {spread_name(term.name): np.log(term.scale / 3) for term in problem.population.varying}
    guesses[path.noise] = np.log(pooled.scatter / 2)

    def located(variable: Variable) -> float:
        found = variable.locate(np.array(guesses.get(variable.name, 0.0)))
        return float(found if np.isfinite(found) else variable.locate(np.median(variable.draw(rng, 101))))

    rng = np.random.default_rng(0)
    return np.array([located(variable) for variable in problem.free])


def _approach(problem: DegradationProblem, is_compiled: bool) -> tuple[PathDensity, Mode]:
    """Find the units' tangents and the slots' mode by turns, since each depends on the other."""
    kernel, position = None, _first_guess(problem)
    effects = np.zeros((len(problem.population.varying), problem.data.n_units))
    for _ in range(_MOST_ROUNDS):
        tangent, effects = find_tangents(problem, _variables_at(problem, position), effects)
        if is_compiled and not kernel:
            kernel = path_kernel(problem, tangent, position)
        density = PathDensity(problem, tangent, position, kernel)
        (mode,) = find_maxima(density, position[None], tolerance=1e-3)
        if not np.isfinite(mode.logp):
            try:
                mode = find_modes(density, np.random.default_rng(0))[0]
            except FitError:
                raise FitError(
                    f"Under these priors the {problem.model.name} gives the readings no probability. Check "
                    "that priors and fixed values are in the units of the data, and widen them."
                ) from None
        moved, position = np.linalg.solve(mode.root, mode.position - position), mode.position
        if np.linalg.norm(moved) < 0.3:
            break
    return density, mode


def _scores_of(density: PathDensity, positions: np.ndarray) -> np.ndarray:
    """Return the scores, with shape (varying terms, ..., units)."""
    shape = (*positions.shape[:-1], -1, density.problem.data.n_units)
    return np.moveaxis(positions[..., density.n_variables :].reshape(shape), -2, 0)


def _convergence(density: PathDensity, positions: np.ndarray) -> Convergence:
    problem, labels = density.problem, density.problem.data.labels
    series = {variable.name: positions[..., i] for i, variable in enumerate(problem.free)}
    for term, scores in zip(problem.population.varying, _scores_of(density, positions), strict=False):
        for unit in range(0, len(labels), -(-len(labels) // _WATCHED)):
            series[f"{term.name}[{labels[unit]}]"] = scores[..., unit]
    return measure(series)


def _draws(density: PathDensity, run: Run, rng: np.random.Generator) -> tuple[Draws, Record]:
    problem, varying, positions = density.problem, density.problem.population.varying, run.positions
    variables = _variables_at(problem, positions[..., : density.n_variables])
    shape = (len(varying), *positions.shape[:-1], problem.data.n_units)
    scores = _scores_of(density, positions) if problem.n_scores else rng.normal(size=shape)
    for chain in range(len(positions)):
        own = {name: values[chain, :, None] for name, values in variables.items()}
        log_factor = problem.log_factor(own, problem.unit_terms.T)
        effects, _ = problem.population.effects(own, log_factor, density.tangent, list(scores[:, chain]))
        scores[:, chain] = np.reshape(effects, scores[:, chain].shape)
    effects_by_term = {term.name: values for term, values in zip(varying, scores, strict=True)}
    return Draws(variables, variables, effects_by_term, run.statistics), run.record


def _on_kernel(problem: DegradationProblem, settings: Settings) -> tuple[Draws, Record]:
    rng, (density, mode) = np.random.default_rng(settings.seed), _approach(problem, is_compiled=True)
    modes = [mode] if problem.n_scores else with_mass(find_modes(density, rng))
    return _draws(density, settle(density, modes, settings, rng, partial(_convergence, density)), rng)


def _on_pymc(problem: DegradationProblem, settings: Settings) -> tuple[Draws, Record]:
    """Give PyMC the same whitened coordinates that NUTS has on a kernel."""
    from bayes_life.inference import pymc_sampling

    pm, rng = import_pymc(), np.random.default_rng(settings.seed)
    density, mode = _approach(problem, is_compiled=False)
    size = density.n_variables

    def unwhitened(white: Tensor, join: Callable[..., Tensor]) -> Tensor:
        return join([mode.position + white[..., :size] @ mode.root.T, white[..., size:]], axis=-1)

    def finish(run: pymc_sampling.Run) -> pymc_sampling.Run:
        positions = unwhitened(run.values["white"], np.concatenate)
        record = replace(run.record, convergence=_convergence(density, positions))
        return pymc_sampling.Run({"positions": positions}, run.statistics, record)

    with double_precision(), pm.Model(model=None) as model:
        position = unwhitened(pm.Flat("white", shape=density.dimension), pm.math.concatenate)
        pm.Potential("posterior", log_posterior(problem, density.tangent, position[None]))
    rough = {"white": _ROUGH_WIDTH * rng.normal(size=(_ROUGH_DRAWS, density.dimension))}
    values, statistics, record = pymc_sampling.sample_model(model, settings, None, rough, finish)
    return _draws(density, Run(values["positions"], statistics, record), rng)


def sample_paths(problem: DegradationProblem, settings: Settings) -> tuple[Draws, Record, Settings]:
    """Draw the slots, and for each varying term the units' standard normal effects."""
    kept = settings.draws * settings.chains * problem.data.n_units * len(problem.population.varying)
    if kept > _MOST_KEPT:
        raise ValueError(
            f"This fit would keep {kept:,} unit effects, and the limit is {_MOST_KEPT:,}. Lower draws."
        )
    routes = (partial(route, problem, settings) for route in (_on_kernel, _on_pymc))
    (draws, record), used = either(settings, *routes)
    return draws, record, used
