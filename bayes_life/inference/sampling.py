"""From a target to draws that can be trusted: find the modes, run NUTS, and try harder where needed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from bayes_life.inference.convergence import convergence
from bayes_life.inference.draws import MOST_R_HAT, Draws, Record, Settings
from bayes_life.inference.mixing import mix
from bayes_life.inference.modes import Mode, find_modes
from bayes_life.inference.nuts import run_nuts
from bayes_life.inference.target import Target

_MOST_ATTEMPTS = 4
#: The first target acceptance, by the number of quantities sampled. More of them make more curved ridges.
_FIRST_ACCEPT = (0.8, 0.85, 0.9, 0.95)
_TIGHTER = (0.95, 0.99, 0.998)
#: The most gradients to spend on each draw kept: to mend a fault, and to improve a run that has none.
_STEPS_TO_MEND, _STEPS_TO_POLISH = 600, 120
#: Effective draws wanted for each draw kept. With 4,000 it puts a 2.5% point within 0.5% in probability.
_WANTED_ESS = 0.27
# Laplace's masses are rough, so a mode is dropped only when its mass is far too small to matter.
_MASS_FOR_A_CHAIN, _MASS_TO_PROPOSE = 0.02, 1e-4
#: A prior on log time that is narrower than this is sampled directly, as a quantile would bend it.
_NARROW_PRIOR = 0.15


@dataclass(frozen=True)
class _Effort:
    target_accept: float
    tune: int
    thinning: int = 1


def _interpret(target: Target, positions: np.ndarray, statistics: dict[str, np.ndarray]) -> Draws:
    chart, point, found = target.chart, target.point(positions), target(positions)

    def filled(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: np.broadcast_to(array, positions.shape[:-1]).copy() for name, array in arrays.items()}

    slots, effects, start = filled(point.slots), {}, target.n_slots
    for group in chart.groups:
        assert chart.design is not None
        end = start + len(chart.design.levels[group])
        log_multiplier, _ = chart.group_scales(slots, group, target.constants)
        effects[group], start = np.exp(log_multiplier)[..., None] * positions[..., start:end], end
    values = filled(chart.reported(point.slots, point.values))
    return Draws(
        values,
        slots,
        effects,
        {**statistics, "lp": found.logp, "log_prior": found.log_prior, "loglik": found.loglik},
    )


def _chains_from(
    target: Target, mode: Mode, chains: int, effort: _Effort, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    positions, statistics = run_nuts(
        target.whitened(mode.position, mode.root),
        int(rng.integers(2**62)),
        chains=chains,
        tune=effort.tune,
        draws=settings.draws * effort.thinning,
        target_accept=effort.target_accept,
        cores=settings.cores,
    )
    positions = positions[:, :: effort.thinning].copy()
    positions[..., : target.n_slots] = mode.position + positions[..., : target.n_slots] @ mode.root.T
    kept = {name: values[:, :: effort.thinning] for name, values in statistics.items()}
    # A divergence counts whether or not its draw is kept.
    kept["diverging"] = statistics["diverging"].reshape(chains, settings.draws, -1).max(axis=2)
    return positions, kept


def _masses(modes: list[Mode]) -> np.ndarray:
    return softmax([mode.log_mass for mode in modes])


def _nuts(
    target: Target, modes: list[Mode], effort: _Effort, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Start one chain in each lesser mode that has mass, and the rest in the best."""
    others = [mode for mode, mass in zip(modes, _masses(modes), strict=True) if mass > _MASS_FOR_A_CHAIN]
    others = others[1 : settings.chains]
    plan = [(modes[0], settings.chains - len(others)), *((mode, 1) for mode in others)]
    runs = [_chains_from(target, mode, chains, effort, settings, rng) for mode, chains in plan]
    statistics = {name: np.concatenate([run[1][name] for run in runs]) for name in runs[0][1]}
    return np.concatenate([run[0] for run in runs]), statistics


def _variants(target: Target, rng: np.random.Generator) -> list[Target]:
    """Return the coordinate systems to try, the most promising first."""
    chart = target.chart
    if chart.groups:
        return [target, target.changed(centring=0.6), target.changed(centring=1.0)]
    if not chart.can_anchor:
        return [target]
    both = [target, target.changed(anchored=0.0)]
    narrowest = min(slot.draw(rng, 200).std() for slot in chart.layout.timed_slots)
    return both[::-1] if narrowest < _NARROW_PRIOR else both


def _is_enough(record: Record, wanted_ess: float) -> bool:
    return record.ess >= wanted_ess and record.r_hat <= MOST_R_HAT


def _harder(effort: _Effort, record: Record, wanted_ess: float, steps: float) -> _Effort | None:
    """Return the next settings to try, or None if there is no need or they would take too long."""
    if record.divergences and effort.target_accept < _TIGHTER[-1]:
        tighter = next(accept for accept in _TIGHTER if accept > effort.target_accept)
        harder, growth = replace(effort, target_accept=tighter), 2
    elif record.faults or not _is_enough(record, wanted_ess):
        growth = int(np.clip(np.ceil(1.3 * wanted_ess / max(record.ess, 1)), 2, 4))
        harder = replace(effort, thinning=effort.thinning * growth, tune=2 * effort.tune)
    else:
        return None
    allowed = _STEPS_TO_MEND if record.faults else _STEPS_TO_POLISH
    return harder if steps * effort.thinning * growth <= allowed else None


def _attempt(
    target: Target, modes: list[Mode], effort: _Effort, settings: Settings, rng: np.random.Generator
) -> tuple[Draws, Record]:
    positions, statistics = _nuts(target, modes, effort, settings, rng)
    divergences, can_mix = int(statistics["diverging"].sum()), not target.chart.groups

    def assessed(positions: np.ndarray, mixed: bool) -> tuple[Draws, Record]:
        draws = _interpret(target, positions, statistics)
        return draws, Record(
            convergence=convergence(target.chart, draws),
            divergences=divergences,
            transitions=positions[..., 0].size,
            attempts=1,
            target_accept=effort.target_accept,
            thinning=effort.thinning,
            modes=len(modes),
            mixed=mixed,
        )

    draws, record = assessed(positions, False)
    if can_mix and (divergences or len(modes) > 1 or not _is_enough(record, _wanted_ess(settings))):
        moved, settled = mix(target, positions, modes, rng)
        # Unsettled steps would hide from R-hat what NUTS could not do.
        if settled:
            return assessed(moved, True)
    return draws, record


def _wanted_ess(settings: Settings) -> float:
    return _WANTED_ESS * settings.draws * settings.chains


def _modes_with_mass(target: Target, rng: np.random.Generator) -> list[Mode]:
    if target.chart.groups:
        # With the effects at zero, only the uncentred form has a mode in their spread.
        return find_modes(target.changed(centring=0.0), rng)[:1]
    modes = find_modes(target, rng)
    return [mode for mode, mass in zip(modes, _masses(modes), strict=True) if mass > _MASS_TO_PROPOSE]


def sample(target: Target, settings: Settings) -> tuple[Draws, Record]:
    """Draw from a target. If no attempt is good enough, return the best, whose record shows its faults."""
    rng, wanted_ess = np.random.default_rng(settings.seed), _wanted_ess(settings)
    runs: list[tuple[Draws, Record]] = []

    def shortfall(run: tuple[Draws, Record]) -> tuple[float, ...]:
        record = run[1]
        return len(record.faults), -min(record.ess, wanted_ess), record.divergences

    first = settings.target_accept or _FIRST_ACCEPT[min(target.n_slots, len(_FIRST_ACCEPT)) - 1]
    for variant in _variants(target, rng):
        modes = _modes_with_mass(variant, rng)
        effort: _Effort | None = _Effort(first, settings.tune)
        for _ in range(_MOST_ATTEMPTS):
            if effort is not None:
                draws, record = _attempt(variant, modes, effort, settings, rng)
                runs.append((draws, record))
                effort = _harder(effort, record, wanted_ess, draws.statistics["n_steps"].mean())
        draws, record = min(runs, key=shortfall)
        if not record.faults:
            break
    return draws, replace(record, attempts=len(runs))
