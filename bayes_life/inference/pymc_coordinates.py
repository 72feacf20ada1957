"""PyMC's NUTS in a chart's own coordinates, for models whose named variables make too hard a posterior."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Settings
from bayes_life.inference.mixing import mix
from bayes_life.inference.modes import Mode
from bayes_life.inference.settling import Run, is_enough, wanted_ess
from bayes_life.inference.target import Target
from bayes_life.model.density import Joint
from bayes_life.stack import double_precision, import_pymc

_ROUGH_DRAWS = 300


def rough_positions(target: Target, mode: Mode, rng: np.random.Generator) -> np.ndarray:
    """Return draws from the normal density at a mode, the likeliest first."""
    positions, size = rng.normal(size=(_ROUGH_DRAWS, target.dimension)), target.n_slots
    positions[:, :size] = mode.position + positions[:, :size] @ mode.root.T
    return positions[np.argsort(-target.without_gradient()(positions).logp)]


def sample_coordinates(
    target: Target,
    modes: list[Mode],
    settings: Settings,
    rng: np.random.Generator,
    measure: Callable[[np.ndarray], Convergence],
) -> Run:
    """Draw a target's positions. As on a kernel, Metropolis-Hastings steps follow where NUTS falls short."""
    pm = import_pymc()
    from bayes_life.inference import pymc_sampling

    def judged(run: pymc_sampling.Run, positions: np.ndarray, mixed: bool) -> pymc_sampling.Run:
        record = replace(run.record, convergence=measure(positions), modes=len(modes), mixed=mixed)
        return run._replace(values={"position": positions}, record=record)

    def finish(run: pymc_sampling.Run) -> pymc_sampling.Run:
        run = judged(run, run.values["position"], False)
        if run.record.faults or not is_enough(run.record, wanted_ess(settings)):
            moved, is_settled = mix(target.without_gradient(), run.values["position"], modes, rng)
            return judged(run, moved, True) if is_settled else run
        return run

    with double_precision(), pm.Model(model=None) as model:
        joint = Joint(target.chart, pm.Flat("position", shape=target.dimension)[:, None], target.constants)
        pm.Potential("density", joint.given(target.data, target.count)[0].sum())
    rough = {"position": rough_positions(target, modes[0], rng)}
    run = pymc_sampling.sample_model(model, settings, rough=rough, finish=finish)
    return Run(run.values["position"], run.statistics, run.record)
