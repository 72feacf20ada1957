"""Draws from the joint posterior of several failure modes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from bayes_life.inference.backends import either
from bayes_life.inference.convergence import Convergence, convergence
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.inference.modes import find_modes
from bayes_life.inference.pymc_coordinates import sample_coordinates
from bayes_life.inference.sampling import noncentring_constants
from bayes_life.inference.settling import Run, settle, with_mass
from bayes_life.inference.target import Target
from bayes_life.kinds.modes.parameterisation import ModeParameterisation

_DRAWS_CHECKED = 40


class ModeTarget(Target):
    """The density of all the modes together."""

    parameterisation: ModeParameterisation

    def __init__(self, parameterisation: ModeParameterisation, compiled: bool | None = True) -> None:
        super().__init__(parameterisation, parameterisation.rows, compiled=compiled)

    def _check(self, kernel: Loaded) -> None:
        from bayes_life.inference.kernel_check import compare_kernel

        trial, rng = ModeTarget(self.parameterisation, compiled=False), np.random.default_rng(0)
        trial.kernel, trial.is_compiled = kernel, True
        compare_kernel(lambda positions: self._on_arrays(positions)[0], trial, True, rng)

    @np.errstate(all="ignore")
    def draws(self, positions: np.ndarray) -> list[Draws]:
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

    def measure(self, positions: np.ndarray) -> Convergence:
        """Return R-hat and the effective sample sizes of every mode's quantities."""
        found: Convergence = {}
        for part, draws in zip(self.parameterisation.parts, self.draws(positions), strict=True):
            found |= part.named(convergence(part.problem.parameterisation, draws))
        return found


def _suited(target: ModeTarget, rng: np.random.Generator) -> ModeTarget:
    """Suit the coordinates of each flexible mode to its own failures."""
    for part in target.parameterisation.parts:
        if part.problem.parameterisation.noncentring:
            alone = Target(part.problem.parameterisation, part.problem.rows, compiled=False)
            target = target.changed(**part.named(noncentring_constants(alone, rng)))
    return target


def _on_kernel(parameterisation: ModeParameterisation, settings: Settings) -> tuple[ModeTarget, Run]:
    rng, runs = np.random.default_rng(settings.seed), []
    first = _suited(ModeTarget(parameterisation), rng)
    # A quantile of life suits most priors on a time, but bends a narrow one.
    plain = {
        name: 0.0
        for name, value in parameterisation.constants.items()
        if name.endswith("/anchored") and value
    }
    for target in [first, first.changed(**plain)][: 1 + bool(plain)]:
        runs.append(
            (target, settle(target, with_mass(find_modes(target, rng)), settings, rng, target.measure))
        )
        if not runs[-1][1].record.faults:
            break
    return min(runs, key=lambda pair: len(pair[1].record.faults))


def _on_pymc(parameterisation: ModeParameterisation, settings: Settings) -> tuple[ModeTarget, Run]:
    rng = np.random.default_rng(settings.seed)
    target = _suited(ModeTarget(parameterisation, compiled=False), rng)
    return target, sample_coordinates(
        target, with_mass(find_modes(target, rng)), settings, rng, target.measure
    )


def _drift(target: ModeTarget, finer: ModeParameterisation, positions: np.ndarray) -> float:
    """Return how much a finer integration changes the log-likelihood of one draw against another."""
    if "within" not in finer.kinds:
        return 0.0
    some = positions.reshape(-1, target.dimension)
    some = some[:: len(some) // _DRAWS_CHECKED + 1]
    finer.constants.update(target.constants)
    exact = ModeTarget(finer, compiled=False).without_gradient()
    return float(np.std(exact(some).logp - target.without_gradient()(some).logp))


def sample_modes(
    parameterisation: ModeParameterisation, finer: ModeParameterisation, settings: Settings
) -> tuple[list[tuple[Draws, Record]], float, Settings]:
    """Return each mode's draws and record, their drift from a ``finer`` chart, and the settings used."""
    ways = (partial(way, parameterisation, settings) for way in (_on_kernel, _on_pymc))
    (target, run), settings = either(settings, *ways)
    statistics, record = run.statistics | target.without_gradient()(run.positions).statistics, run.record
    each = [
        (replace(draws, statistics=statistics), replace(record, convergence=part.own(record.convergence)))
        for part, draws in zip(parameterisation.parts, target.draws(run.positions), strict=True)
    ]
    return each, _drift(target, finer, run.positions), settings
