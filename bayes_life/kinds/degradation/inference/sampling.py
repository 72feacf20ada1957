"""From a degradation problem to draws."""

from __future__ import annotations

import numpy as np

from bayes_life.inference.attempts import Start, best_run
from bayes_life.inference.backends import on_backend
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.modes import Mode, find_maxima, find_modes, with_mass
from bayes_life.kinds.degradation.inference.target import PathDensity, path_kernel
from bayes_life.kinds.degradation.model.linearisation import linearise
from bayes_life.kinds.degradation.model.path import Values
from bayes_life.kinds.degradation.model.problem import GROUP_EFFECT, DegradationProblem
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
    if problem.group:
        guesses[spread_name(problem.group)] = np.log(0.2)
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
        variables, _ = problem.grouped(_variables_at(problem, position), problem.unit_columns)
        linearisation, effects = linearise(problem, variables, effects)
        if is_compiled and not kernel:
            kernel = path_kernel(problem, linearisation, position)
        density = PathDensity(problem, linearisation, position, kernel)
        (mode,) = find_maxima(density, position[None], tolerance=1e-3)
        if not np.isfinite(mode.logp):
            mode = find_modes(density, np.random.default_rng(0))[0]
        moved, position = np.linalg.solve(mode.root, mode.position - position), mode.position
        if np.linalg.norm(moved) < 0.3:
            break
    return density, mode


def _effects(
    density: PathDensity, variables: Values, positions: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return one chain's effects. Those that were integrated out are drawn now."""
    problem, varying = density.problem, density.problem.population.varying
    scores, of_groups = problem.scores_at(positions)
    variables, _ = problem.grouped(variables, problem.unit_columns, *of_groups)
    own = scores or list(rng.normal(size=(len(varying), len(positions), problem.data.n_units)))
    log_factor = problem.log_factor(variables, problem.unit_terms.T)
    effects, _ = problem.population.effects(variables, log_factor, density.linearisation, own)
    found = {term.name: values for term, values in zip(varying, effects, strict=True)}
    if problem.group:
        found[problem.group] = variables[GROUP_EFFECT][:, np.unique(problem.group_of, return_index=True)[1]]
    return found


def _sample(problem: DegradationProblem, settings: Settings, is_compiled: bool) -> tuple[Draws, Record]:
    rng, (density, mode) = np.random.default_rng(settings.seed), _linearised(problem, is_compiled)
    modes = [mode] if problem.places else with_mass(find_modes(density, rng))
    _, positions, statistics, record = best_run([Start(density, modes)], settings, rng)
    variables = _variables_at(problem, positions[..., : density.n_variables])
    chains = [
        _effects(density, {name: each[chain, :, None] for name, each in variables.items()}, own, rng)
        for chain, own in enumerate(positions)
    ]
    effects = {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
    return Draws(variables, variables, effects, statistics), record


def sample_paths(problem: DegradationProblem, settings: Settings) -> tuple[Draws, Record, Settings]:
    """Draw the variables, the units' standard normal effects, and what each group adds to log life."""
    kept = settings.draws * settings.chains * problem.data.n_units * len(problem.population.varying)
    if kept > _MOST_KEPT:
        raise ValueError(
            f"This fit would keep {kept:,} unit effects, and the limit is {_MOST_KEPT:,}. Lower draws."
        )
    (draws, record), used = on_backend(settings, lambda compiled: _sample(problem, settings, compiled))
    return draws, record, used
