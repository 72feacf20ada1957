"""PyMC's NUTS in a chart's own coordinates, for models whose named variables make too hard a posterior."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Settings
from bayes_life.inference.evening import evened
from bayes_life.inference.mixing import mix
from bayes_life.inference.modes import Mode
from bayes_life.inference.settling import Run, is_enough, wanted_ess
from bayes_life.inference.target import Target
from bayes_life.model.density import Joint
from bayes_life.stack import double_precision, import_pymc

if TYPE_CHECKING:
    from bayes_life.inference.pymc_sampling import Arrays
    from bayes_life.inference.pymc_sampling import Run as PyMCRun

_ROUGH_DRAWS = 300


def rough_positions(target: Target, mode: Mode, rng: np.random.Generator) -> np.ndarray:
    """Return draws from the normal density at a mode, the likeliest first."""
    positions, size = rng.normal(size=(_ROUGH_DRAWS, target.dimension)), target.n_variables
    positions[:, :size] = mode.position + positions[:, :size] @ mode.root.T
    return positions[np.argsort(-target.without_gradient()(positions).logp)]


def finished(
    run: PyMCRun,
    positions: np.ndarray,
    read: Callable[[np.ndarray], tuple[Arrays, Convergence]],
    target: Target,
    modes: list[Mode],
    settings: Settings,
    rng: np.random.Generator,
) -> PyMCRun:
    """Judge a run by PyMC. As on a kernel, Metropolis-Hastings steps follow where NUTS falls short.

    ``read`` gives the run's variables at some positions, and their convergence.
    """
    target = target.without_gradient()

    def judged(positions: np.ndarray, mixed: bool) -> PyMCRun:
        values, measured = read(evened(target, positions, rng))
        record = replace(run.record, convergence=measured, modes=len(modes), mixed=mixed)
        return run._replace(values=values, record=record)

    plain = judged(positions, False)
    if target.dimension == target.n_variables and (
        plain.record.faults or not is_enough(plain.record, wanted_ess(settings))
    ):
        moved, is_settled = mix(target, positions, modes, rng)
        return judged(moved, True) if is_settled else plain
    return plain


def sample_coordinates(
    target: Target,
    modes: list[Mode],
    settings: Settings,
    rng: np.random.Generator,
    measure: Callable[[np.ndarray], Convergence],
) -> Run:
    """Draw a target's positions."""
    pm = import_pymc()
    from bayes_life.inference import pymc_sampling

    def read(positions: np.ndarray) -> tuple[Arrays, Convergence]:
        return {"position": positions}, measure(positions)

    def finish(run: PyMCRun) -> PyMCRun:
        return finished(run, run.values["position"], read, target, modes, settings, rng)

    with double_precision(), pm.Model(model=None) as model:
        joint = Joint(
            target.parameterisation, pm.Flat("position", shape=target.dimension)[:, None], target.constants
        )
        pm.Potential("density", joint.given(target.data, target.count)[0].sum())
    rough = {"position": rough_positions(target, modes[0], rng)}
    run = pymc_sampling.sample_model(model, settings, rough=rough, finish=finish)
    return Run(run.values["position"], run.statistics, run.record)
