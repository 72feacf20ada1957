"""From a degradation problem to draws."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

from bayes_life.inference.convergence import measure
from bayes_life.inference.degradation import memory
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.kernel.loading import load_kernel
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.inference.modes import Mode, climb, find_modes
from bayes_life.inference.sampling import settle, with_mass
from bayes_life.inference.target import Density
from bayes_life.model.degradation.population import Tangent
from bayes_life.model.degradation.problem import DegradationProblem
from bayes_life.model.degradation.tangents import find_tangents
from bayes_life.model.effects import spread_name
from bayes_life.model.slots import Slot

_MOST_ROUNDS = 12
#: The units whose scores are checked for convergence. More would only add false alarms.
_WATCHED = 24
_MOST_KEPT = 100_000_000


@cache
def _sources() -> str:
    package = Path(__file__).parents[2]
    files = sorted([*package.glob("model/degradation/*.py"), *package.glob("inference/degradation/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _kernel(problem: DegradationProblem) -> Loaded:
    def write() -> str:
        from bayes_life.inference.degradation.program import write_program

        return write_program(problem)

    model, path = problem.model, problem.path
    terms = [(term.name, term.is_positive, term.varies) for term in path.terms]
    structure = model.path_name, model.error, terms, list(path.known), [s.structure for s in problem.slots]
    # A user's function can change under the same name.
    return load_kernel(f"The {model.name}", None if model.is_own else repr((_sources(), structure)), write)


class PathDensity(Density):
    """A position holds a coordinate for each free slot, then each varying term's score for every unit."""

    def __init__(
        self, problem: DegradationProblem, tangent: Tangent, centre: np.ndarray, kernel: Loaded
    ) -> None:
        self.name, self.n_slots = f"the {problem.model.name}", len(problem.free)
        self.dimension = self.n_slots + memory.n_scores(problem) * problem.data.n_units
        self.kernel, self.memory = kernel, memory.pack(problem, tangent)
        self.tangent, self._centre = tangent, centre

    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return points around the best so far."""
        return self._centre + rng.normal(size=(size, self.n_slots)) * np.linspace(0, 2, size)[:, None]


def slots_at(problem: DegradationProblem, coordinates: np.ndarray) -> dict[str, np.ndarray]:
    """Return every slot's working value, for coordinates along the last axis."""
    constants, shape = memory.constants(problem), coordinates.shape[:-1]
    placed = {s.name: s.place(coordinates[..., i], constants)[0] for i, s in enumerate(problem.free)}
    return {
        s.name: placed[s.name] if s.is_free else np.full(shape, constants[f"{s.name}.fixed"])
        for s in problem.slots
    }


@np.errstate(all="ignore")
def _first_guess(problem: DegradationProblem) -> np.ndarray:
    pooled, path = problem.pooled, problem.path
    guesses = pooled.terms | dict(zip(problem.coefficients, pooled.coefficients, strict=True))
    guesses |= {spread_name(term.name): np.log(term.scale / 3) for term in problem.population.varying}
    guesses[path.noise] = np.log(pooled.scatter / 2)

    def located(slot: Slot) -> float:
        found = slot.locate(np.float64(guesses.get(slot.name, 0.0)))
        return float(found if np.isfinite(found) else slot.locate(np.median(slot.draw(rng, 101))))

    rng = np.random.default_rng(0)
    return np.array([located(slot) for slot in problem.free])


def _approach(problem: DegradationProblem) -> tuple[PathDensity, Mode]:
    """Find the units' tangents and the slots' mode by turns, since each depends on the other."""
    kernel, position = _kernel(problem), _first_guess(problem)
    effects = np.zeros((len(problem.population.varying), problem.data.n_units))
    for _ in range(_MOST_ROUNDS):
        tangent, effects = find_tangents(problem, slots_at(problem, position), effects)
        density = PathDensity(problem, tangent, position, kernel)
        (mode,) = climb(density, position[None], tolerance=1e-3)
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


def sample_paths(problem: DegradationProblem, settings: Settings) -> tuple[Draws, Record]:
    """Draw the slots, and for each varying term the units' standard normal effects."""
    n_units, varying = problem.data.n_units, problem.population.varying
    if (kept := settings.draws * settings.chains * n_units * len(varying)) > _MOST_KEPT:
        raise ValueError(
            f"This fit would keep {kept:,} unit effects, and the limit is {_MOST_KEPT:,}. Lower draws."
        )
    rng, (density, mode) = np.random.default_rng(settings.seed), _approach(problem)
    size, is_integrated = density.n_slots, density.dimension == density.n_slots
    modes = with_mass(find_modes(density, rng)) if is_integrated else [mode]

    def scores_of(positions: np.ndarray) -> np.ndarray:
        return np.moveaxis(positions[..., size:].reshape(*positions.shape[:-1], -1, n_units), -2, 0)

    def convergence(positions: np.ndarray) -> dict[str, tuple[float, float, float]]:
        series = {slot.name: positions[..., i] for i, slot in enumerate(problem.free)}
        for term, scores in zip(varying, scores_of(positions), strict=False):
            for unit in range(0, n_units, -(-n_units // _WATCHED)):
                series[f"{term.name}[{problem.data.labels[unit]}]"] = scores[..., unit]
        return measure(series)

    positions, statistics, record = settle(density, modes, settings, rng, convergence)
    slots, shape = slots_at(problem, positions[..., :size]), (len(varying), *positions.shape[:-1], n_units)
    scores = rng.normal(size=shape) if is_integrated else scores_of(positions)
    for chain in range(settings.chains):
        own = {name: values[chain, :, None] for name, values in slots.items()}
        stretch = problem.stretch(own, problem.unit_terms.T)
        effects, _ = problem.population.effects(own, stretch, density.tangent, list(scores[:, chain]))
        scores[:, chain] = np.reshape(effects, scores[:, chain].shape)
    effects_by_term = {term.name: values for term, values in zip(varying, scores, strict=True)}
    return Draws(slots, slots, effects_by_term, statistics), record
