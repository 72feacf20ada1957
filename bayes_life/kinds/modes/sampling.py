"""Draws from the joint posterior of several failure modes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_life.inference.attempts import Run, Start, best_run
from bayes_life.inference.backends import on_backend
from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Draws, Settings
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.inference.kernel_check import compare_kernel
from bayes_life.inference.modes import find_modes, with_mass
from bayes_life.inference.sampling import noncentring_constants
from bayes_life.inference.target import Target, monitored
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.modes.parameterisation import ModeParameterisation
from bayes_life.posterior.posterior import Posterior


class ModeTarget(Target):
    """The density of all the modes together."""

    parameterisation: ModeParameterisation

    def __init__(self, parameterisation: ModeParameterisation, compiled: bool | None = True) -> None:
        super().__init__(parameterisation, parameterisation.rows, compiled=compiled)

    def _check(self, kernel: Loaded) -> None:
        trial = ModeTarget(self.parameterisation, compiled=False)
        trial.kernel = kernel
        compare_kernel(self.logp, trial, True, np.random.default_rng(0))

    def refined(self, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the draws as they are, since no textbook bound is read from them."""
        return positions

    @np.errstate(all="ignore")
    def draws_by_mode(self, positions: np.ndarray) -> list[Draws]:
        """Interpret positions of shape (chain, draw, dimension), mode by mode."""
        found, zeros = [], np.zeros(positions.shape[:-1])
        points = self.parameterisation.points(list(np.moveaxis(positions, -1, 0)), self.constants)
        for part, point in zip(self.parameterisation.parts, points, strict=True):
            parameterisation = part.problem.parameterisation
            variables = {
                variable.name: point.variables[variable.name] + zeros
                for variable in parameterisation.joint_prior.variables
            }
            own = parameterisation.reported(
                variables, {name: point.values[name] for name in parameterisation.family.parameter_names}
            )
            effects = {
                g: np.dstack([point.values[f"@{n}"] for n in names]) for g, names in part.effects.items()
            }
            found.append(Draws({name: value + zeros for name, value in own.items()}, variables, effects, {}))
        return found

    def monitored(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Return every mode's quantities whose convergence is judged."""
        found: dict[str, np.ndarray] = {}
        for part, draws in zip(self.parameterisation.parts, self.draws_by_mode(positions), strict=True):
            found |= part.named(monitored(part.problem.parameterisation, draws))
        return found


def _starts(target: ModeTarget, rng: np.random.Generator) -> Iterator[Start]:
    for part in target.parameterisation.parts:
        # The coordinates of a flexible mode are suited to its own failures.
        alone = Target(part.problem.parameterisation, part.problem.rows, compiled=False)
        target = target.changed(**part.named(noncentring_constants(alone, rng)))
    yield Start(target, with_mass(find_modes(target, rng)))
    # A quantile of life suits most priors on a time, but bends a narrow one.
    if plain := {name: 0.0 for name, on in target.constants.items() if name.endswith("/anchored") and on}:
        target = target.changed(**plain)
        yield Start(target, with_mass(find_modes(target, rng)))


def sample_modes(parameterisation: ModeParameterisation, settings: Settings) -> list[Fit]:
    """Return each mode's fit."""

    def work(compiled: bool) -> Run:
        rng = np.random.default_rng(settings.seed)
        return best_run(_starts(ModeTarget(parameterisation, compiled), rng), settings, rng)

    (target, positions, statistics, record), used = on_backend(settings, work)
    assert isinstance(target, ModeTarget)
    each = []
    for part, draws in zip(parameterisation.parts, target.draws_by_mode(positions), strict=True):
        own = Convergence(monitored(part.problem.parameterisation, draws))
        posterior = Posterior(part.problem, replace(draws, statistics=statistics))
        each.append(Fit(posterior, used, replace(record, convergence=own)))
    return each
