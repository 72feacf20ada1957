"""The one list of sampling attempts, tried in order until the draws can be trusted."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import MOST_DIVERGENT, MOST_R_HAT, MOST_TUNE, Chains, Record, Settings
from bayes_life.inference.independence import sample_independently
from bayes_life.inference.modes import Mode, masses
from bayes_life.inference.nuts import STATISTICS, run_nuts
from bayes_life.inference.target import Density
from bayes_life.progress import working_on

#: The first target acceptance, by the number of variables, which may form curved ridges; and later ones.
_FIRST_ACCEPT, _TIGHTER = (0.8, 0.85, 0.9, 0.95), (0.95, 0.99, 0.998)
#: The most gradients to spend on each draw kept, to improve a run that has no fault.
_GRADIENTS_TO_IMPROVE = 120
#: Effective draws wanted for each draw kept. With 4,000 it puts a 2.5% point within 0.5% in probability.
_WANTED_ESS = 0.27
#: A lesser mode with this share of the mass gets a chain of its own.
_MASS_FOR_A_CHAIN = 0.02
#: A run whose R-hat is below this, with no divergence, is only too short.
_NEARLY_AGREED = 1.03
#: With group effects, the most coordinates in which independent proposals are still accepted.
_MOST_WITH_EFFECTS = 30


class Start(NamedTuple):
    """A density in one system of coordinates, and its modes. Some coordinates do not suit NUTS."""

    density: Density
    modes: list[Mode]
    suits_nuts: bool = True


class Run(NamedTuple):
    """Positions in a density's coordinates, with shape (chain, draw, dimension), and how they came about."""

    density: Density
    positions: np.ndarray
    statistics: dict[str, np.ndarray]
    record: Record


def _judged(start: Start, chains: Chains, accept: float, thinning: int, rng: np.random.Generator) -> Run:
    """Add the densities and the verdict to some chains. ``accept`` is 0 unless they are from NUTS."""
    density, (drawn, statistics) = start.density, chains
    positions = density.refined(drawn, rng)
    if positions is not drawn or "lp" not in statistics:
        statistics = statistics | density.log_densities(positions)
    record = Record(
        convergence=Convergence(density.monitored(positions)),
        divergences=int(statistics["diverging"].sum()),
        transitions=positions[..., 0].size,
        attempts=1,
        target_accept=accept,
        thinning=thinning,
        modes=len(start.modes),
        mixed=not accept,
    )
    return Run(density, positions, statistics, record)


def _shortfall(record: Record) -> float:
    """Return the effective sample size that is wanted, over the one that a run has."""
    return _WANTED_ESS * record.transitions / max(record.estimates.ess, 1)


def _harder(last: Run, most_gradients: float) -> tuple[float, int] | None:
    """Return the next target acceptance and thinning, or None if none would help within a budget."""
    record = last.record
    if record.divergences and record.target_accept < _TIGHTER[-1]:
        growth, thinning = 2, record.thinning
        accept = next(tighter for tighter in _TIGHTER if tighter > record.target_accept)
    elif record.modes == 1:
        growth = int(np.clip(np.ceil(1.3 * _shortfall(record)), 2, 4))
        accept, thinning = record.target_accept, record.thinning * growth
    else:
        return None
    allowed = most_gradients if record.faults else min(most_gradients, _GRADIENTS_TO_IMPROVE)
    gradients = last.statistics["n_steps"].mean() * record.thinning * growth
    return (accept, thinning) if gradients <= allowed else None


def _joined(parts: list[Chains], axis: int) -> Chains:
    positions, statistics = zip(*parts, strict=True)
    joined = {name: np.concatenate([each[name] for each in statistics], axis) for name in STATISTICS}
    return np.concatenate(positions, axis), joined


def _nuts(
    start: Start, last: Run | None, settings: Settings, rng: np.random.Generator, most_gradients: float
) -> Run | None:
    """Run NUTS, with smaller steps or for longer than ``last``. Each lesser mode with mass has a chain."""
    density, modes = start.density, start.modes
    first = settings.target_accept or _FIRST_ACCEPT[min(density.n_variables, len(_FIRST_ACCEPT)) - 1]
    if not start.suits_nuts or not (effort := _harder(last, most_gradients) if last else (first, 1)):
        return None
    accept, thinning = effort
    lesser = [mode for mode, mass in zip(modes, masses(modes), strict=True) if mass > _MASS_FOR_A_CHAIN]
    lesser = lesser[1 : settings.chains]
    plan = [(modes[0], settings.chains - len(lesser)), *((mode, 1) for mode in lesser)]
    kept, draws, tune = [], settings.draws, settings.tune
    if last and not last.record.divergences and last.record.estimates.r_hat < _NEARLY_AGREED:
        # A run that was only too short keeps its share of the draws.
        thinned = np.s_[:, :: thinning // last.record.thinning]
        kept = [(last.positions[thinned], {name: last.statistics[name][thinned] for name in STATISTICS})]
        draws -= kept[0][0].shape[1]
    elif last:
        tune = min(tune * min(thinning, 4), MOST_TUNE)
    own = partial(replace, settings, target_accept=accept, tune=tune)
    new = [run_nuts(density, mode, own(chains=chains), rng, draws, thinning) for mode, chains in plan]
    return _judged(start, _joined([*kept, _joined(new, axis=0)], axis=1), accept, thinning, rng)


def _independence(
    start: Start, last: Run | None, settings: Settings, rng: np.random.Generator, lengthening: int
) -> Run | None:
    """Run the independence sampler, whose proposal must cover the draws of ``last``."""
    density, modes = start.density, start.modes
    if has_effects := density.dimension > density.n_variables:
        # These modes leave out the effects, so NUTS's draws alone shape the proposal.
        modes = []
        if density.dimension > _MOST_WITH_EFFECTS:
            return None
    if last and last.record.divergences > MOST_DIVERGENT * last.record.transitions:
        return None
    is_sound = last is not None and not last.record.faults
    if is_sound and settings.target_accept:
        return None
    found = sample_independently(
        density,
        modes,
        last.positions if last else None,
        settings,
        rng,
        pilot_is_sound=is_sound,
        lengthening=lengthening,
    )
    if found is None:
        return None
    run = _judged(start, found[0], 0.0, found[1], rng)
    if has_effects and not is_sound and not run.record.faults:
        # With groups no sampler mixes freely, and this one has been shown to reach where NUTS went.
        return run
    # Chains that stick show that the proposal misses mass, so no lesser run is kept.
    return run if _shortfall(run.record) <= 1 and run.record.estimates.r_hat <= MOST_R_HAT else None


#: Each takes the latest run of NUTS from the same start, and returns None where it would not help.
_ATTEMPTS = (
    partial(_nuts, most_gradients=np.inf),
    partial(_nuts, most_gradients=30),
    partial(_independence, lengthening=1),
    partial(_nuts, most_gradients=600),
    partial(_independence, lengthening=2),
    partial(_nuts, most_gradients=600),
)


def _rank(run: Run) -> tuple[float, ...]:
    return len(run.record.faults), max(_shortfall(run.record), 1), run.record.divergences


def best_run(starts: Iterable[Start], settings: Settings, rng: np.random.Generator) -> Run:
    """Go through the attempts from each start in turn, and return the first run that is good enough.

    A later start is tried only while every run has a fault. If all have, the best is returned, and its
    record shows them.
    """
    runs, attempts = list[Run](), list(_ATTEMPTS)
    if settings.target_accept:
        # That asks for NUTS, so the independence sampler is the last resort.
        attempts.sort(key=lambda attempt: attempt.func is _independence)
    for start in starts:
        last = None
        for attempt in attempts:
            with working_on(f"Sampling {start.density.name}"):
                run = attempt(start, last, settings, rng)
            if run is not None:
                runs.append(run)
                last = last if run.record.mixed else run
                if not run.record.faults and _shortfall(run.record) <= 1:
                    break
        if any(not run.record.faults for run in runs):
            break
    best = min(runs, key=_rank)
    return best._replace(record=replace(best.record, attempts=len(runs)))
