"""From a degradation problem to draws."""

from __future__ import annotations

import numpy as np

from bayes_life.inference.attempts import Start, best_run
from bayes_life.inference.backends import on_backend
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.modes import Mode, find_maxima, find_modes, with_mass
from bayes_life.kinds.degradation.inference.target import PathDensity, path_kernel
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.tangents import find_tangents
from bayes_life.model.effects import spread_name
from bayes_life.model.variables import Variable

_MOST_ROUNDS = 12
_MOST_KEPT = 100_000_000


def _variables_at(problem: DegradationProblem, coordinates: np.ndarray) -> dict[str, np.ndarray]:
    """Return every variable's working value, for coordinates along the last axis."""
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


def _linearised(problem: DegradationProblem, is_compiled: bool) -> tuple[PathDensity, Mode]:
    """Linearise each unit's path and find the mode by turns, since each depends on the other."""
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


def _sample(problem: DegradationProblem, settings: Settings, is_compiled: bool) -> tuple[Draws, Record]:
    rng, (density, mode) = np.random.default_rng(settings.seed), _linearised(problem, is_compiled)
    modes = [mode] if problem.n_scores else with_mass(find_modes(density, rng))
    _, positions, statistics, record = best_run([Start(density, modes)], settings, rng)
    varying = problem.population.varying
    variables = _variables_at(problem, positions[..., : density.n_variables])
    shape = (len(varying), *positions.shape[:-1], problem.data.n_units)
    scores = density.scores(positions) if problem.n_scores else rng.normal(size=shape)
    for chain in range(len(positions)):
        own = {name: values[chain, :, None] for name, values in variables.items()}
        log_factor = problem.log_factor(own, problem.unit_terms.T)
        effects, _ = problem.population.effects(own, log_factor, density.tangent, list(scores[:, chain]))
        scores[:, chain] = np.reshape(effects, scores[:, chain].shape)
    effects_by_term = {term.name: values for term, values in zip(varying, scores, strict=True)}
    return Draws(variables, variables, effects_by_term, statistics), record


def sample_paths(problem: DegradationProblem, settings: Settings) -> tuple[Draws, Record, Settings]:
    """Draw the variables, and for each varying term the units' standard normal effects."""
    kept = settings.draws * settings.chains * problem.data.n_units * len(problem.population.varying)
    if kept > _MOST_KEPT:
        raise ValueError(
            f"This fit would keep {kept:,} unit effects, and the limit is {_MOST_KEPT:,}. Lower draws."
        )
    (draws, record), used = on_backend(settings, lambda compiled: _sample(problem, settings, compiled))
    return draws, record, used
