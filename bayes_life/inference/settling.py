"""Running NUTS on any density, with more effort each time, until the draws can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import LEAST_DRAWS, MOST_R_HAT, Record, Settings
from bayes_life.inference.mixing import mix, stir
from bayes_life.inference.modes import Mode
from bayes_life.inference.nuts import run_nuts
from bayes_life.inference.target import Density

_MOST_ATTEMPTS, _MOST_STIRS = 4, 2
#: The first target acceptance, by the number of coordinates that may form curved ridges.
_FIRST_ACCEPT = (0.8, 0.85, 0.9, 0.95)
_TIGHTER = (0.95, 0.99, 0.998)
#: The most gradients to spend on each draw kept: to mend a fault, and to improve a run that has none.
_STEPS_TO_MEND, _STEPS_TO_POLISH = 600, 120
#: Effective draws wanted for each draw kept. With 4,000 it puts a 2.5% point within 0.5% in probability.
_WANTED_ESS = 0.27
# Laplace's masses are rough, so a mode is dropped only when its mass is far too small to matter.
_MASS_FOR_A_CHAIN, _MASS_TO_PROPOSE = 0.02, 1e-4
#: With group effects, the most coordinates in which independent proposals are still accepted.
_MOST_MIXED = 10
#: A run whose R-hat is below this, with no divergence, is only too short.
_NEARLY_AGREED = 1.03

#: Positions with shape (chain, draw, dimension), and the sampler's statistics.
Chains = tuple[np.ndarray, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Effort:
    """How hard one run of NUTS tries."""

    target_accept: float
    tune: int
    thinning: int = 1


class Run(NamedTuple):
    """Positions with shape (chain, draw, dimension), the sampler's statistics, and how it went."""

    positions: np.ndarray
    statistics: dict[str, np.ndarray]
    record: Record


def chains_from(
    target: Density, mode: Mode, chains: int, effort: Effort, settings: Settings, rng: np.random.Generator
) -> Chains:
    """Run chains in coordinates that are whitened at a mode."""
    positions, statistics = run_nuts(
        target.whitened(mode.position, mode.root),
        int(rng.integers(2**62)),
        chains=chains,
        tune=effort.tune,
        draws=settings.draws * effort.thinning,
        target_accept=effort.target_accept,
        cores=settings.threads,
    )
    positions = positions[:, :: effort.thinning].copy()
    positions[..., : target.n_variables] = mode.position + positions[..., : target.n_variables] @ mode.root.T
    kept = {name: values[:, :: effort.thinning] for name, values in statistics.items()}
    # A divergence counts whether or not its draw is kept.
    kept["diverging"] = statistics["diverging"].reshape(chains, settings.draws, -1).max(axis=2)
    return positions, kept


def _masses(modes: list[Mode]) -> np.ndarray:
    return softmax([mode.log_mass for mode in modes])


def _nuts(
    target: Density, modes: list[Mode], effort: Effort, settings: Settings, rng: np.random.Generator
) -> Chains:
    """Start one chain in each lesser mode that has mass, and the rest in the best."""
    others = [mode for mode, mass in zip(modes, _masses(modes), strict=True) if mass > _MASS_FOR_A_CHAIN]
    others = others[1 : settings.chains]
    plan = [(modes[0], settings.chains - len(others)), *((mode, 1) for mode in others)]
    runs = [chains_from(target, mode, chains, effort, settings, rng) for mode, chains in plan]
    statistics = {name: np.concatenate([run[1][name] for run in runs]) for name in runs[0][1]}
    return np.concatenate([run[0] for run in runs]), statistics


def lengthened(
    first: Chains, growth: int, sample: Callable[[Settings], Chains], settings: Settings
) -> Chains:
    """Thin a sound run that was too short, and fill its chains up again with new draws."""
    kept = len(range(0, settings.draws, growth))
    # There is a least number of draws that can be asked for.
    more = sample(replace(settings, draws=max(settings.draws - kept, LEAST_DRAWS)))

    def joined(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.concatenate([old[:, ::growth], new], axis=1)[:, : settings.draws]

    return joined(first[0], more[0]), {name: joined(first[1][name], new) for name, new in more[1].items()}


def wanted_ess(settings: Settings) -> float:
    """Return the effective sample size that a run should reach."""
    return _WANTED_ESS * settings.draws * settings.chains


def is_enough(record: Record, wanted: float) -> bool:
    """Tell whether a run's chains agree, and have an effective sample size."""
    return record.ess >= wanted and record.r_hat <= MOST_R_HAT


def _harder(effort: Effort, record: Record, wanted: float, steps: float) -> Effort | None:
    """Return the next settings to try, or None if there is no need or they would take too long."""
    if record.divergences and effort.target_accept < _TIGHTER[-1]:
        tighter = next(accept for accept in _TIGHTER if accept > effort.target_accept)
        harder, growth = replace(effort, target_accept=tighter), 2
    elif record.faults or not is_enough(record, wanted):
        growth = int(np.clip(np.ceil(1.3 * wanted / max(record.ess, 1)), 2, 4))
        harder = replace(effort, thinning=effort.thinning * growth, tune=2 * effort.tune)
    else:
        return None
    allowed = _STEPS_TO_MEND if record.faults else _STEPS_TO_POLISH
    return harder if steps * effort.thinning * growth <= allowed else None


def shortfall(settings: Settings, run: Run) -> tuple[float, ...]:
    """Return a key by which the best run sorts first."""
    return len(run.record.faults), -min(run.record.ess, wanted_ess(settings)), run.record.divergences


def settle(
    target: Density,
    modes: list[Mode],
    settings: Settings,
    rng: np.random.Generator,
    measure: Callable[[np.ndarray], Convergence],
    polish: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Run:
    """Run NUTS with more and more effort until the draws will do, and return the best run.

    ``measure`` judges positions, after ``polish`` has moved them in a way that keeps their distribution.
    """

    def assessed(
        effort: Effort, positions: np.ndarray, statistics: dict[str, np.ndarray], mixed: bool
    ) -> Run:
        positions = polish(positions)
        record = Record(
            convergence=measure(positions),
            divergences=int(statistics["diverging"].sum()),
            transitions=positions[..., 0].size,
            attempts=1,
            target_accept=effort.target_accept,
            thinning=effort.thinning,
            modes=len(modes),
            mixed=mixed,
        )
        return Run(positions, statistics, record)

    wanted, runs = wanted_ess(settings), list[Run]()
    first = settings.target_accept or _FIRST_ACCEPT[min(target.n_entangled, len(_FIRST_ACCEPT)) - 1]
    effort: Effort | None = Effort(first, settings.tune)
    short: Chains | None = None
    while effort is not None and len(runs) < _MOST_ATTEMPTS:
        if short is None:
            positions, statistics = _nuts(target, modes, effort, settings, rng)
        else:
            more = partial(_nuts, target, modes, replace(effort, tune=settings.tune), rng=rng)
            growth = effort.thinning // runs[-1].record.thinning
            positions, statistics = lengthened(short, growth, more, settings)
        run = assessed(effort, positions, statistics, False)
        is_sound = not run.record.divergences and len(modes) == 1 and run.record.r_hat < _NEARLY_AGREED
        short = (positions, statistics) if is_sound else None
        has_groups = target.dimension > target.n_variables
        can_mix, centres = not has_groups or target.dimension <= _MOST_MIXED, [] if has_groups else modes
        # Only a run that passes by itself is stirred, so that no fault is hidden.
        for _ in range(_MOST_STIRS if can_mix and is_sound and not run.record.faults else 0):
            if not is_enough(run.record, wanted):
                run = assessed(effort, stir(target, run.positions, centres, rng), statistics, False)
        steps, is_wanting = statistics["n_steps"].mean(), len(modes) > 1 or not is_enough(run.record, wanted)
        if run.record.divergences:
            # A cheap early run that diverged is made again with smaller steps, whatever mixing would show.
            is_cheap = 2 * steps * effort.thinning <= _STEPS_TO_POLISH
            is_wanting = not is_cheap or effort.target_accept >= _TIGHTER[1] or len(runs) > 1
        if can_mix and is_wanting:
            moved, is_settled = mix(target, positions, centres, rng)
            # Unsettled steps would hide from R-hat what NUTS could not do.
            run = assessed(effort, moved, statistics, True) if is_settled else run
        runs.append(run)
        effort = _harder(effort, run.record, wanted, steps)
    best = min(runs, key=partial(shortfall, settings))
    return best._replace(record=replace(best.record, attempts=len(runs)))


def with_mass(modes: list[Mode]) -> list[Mode]:
    """Return the modes that may hold enough mass to matter."""
    return [mode for mode, mass in zip(modes, _masses(modes), strict=True) if mass > _MASS_TO_PROPOSE]
