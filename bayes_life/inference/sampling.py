"""From a life model's target to draws: the coordinates to try, and the best run in any of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_life.inference.blas import one_blas_thread
from bayes_life.inference.convergence import Convergence, convergence
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.evening import evened
from bayes_life.inference.independence import sample_independently
from bayes_life.inference.modes import Mode, find_modes
from bayes_life.inference.pymc_coordinates import sample_coordinates
from bayes_life.inference.settling import Effort, Run, chains_from, settle, shortfall, with_mass
from bayes_life.inference.target import Target
from bayes_life.model.boundary_knots import boundary_knots
from bayes_life.model.effects import spread_name
from bayes_life.progress import working_on

#: A prior on log time that is narrower than this is sampled directly, as a quantile would bend it.
_NARROW_PRIOR = 0.15
_PILOT_DRAWS, _STEP = 100, 1e-4
#: The coordinate at which the bends' common factor is all but 1, and the starts that suit their one mode.
_LOOSEST, _STARTS_WITH_BENDS = 10.0, 8
#: The share of the failures that lies outside each pin, where no gradient has to climb the walls there.
_INSET = 0.07


def _interpret(target: Target, positions: np.ndarray) -> Draws:
    parameterisation, point = target.parameterisation, target.point(positions)

    def filled(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: np.broadcast_to(array, positions.shape[:-1]).copy() for name, array in arrays.items()}

    variables, effects, start = filled(point.variables), {}, target.n_variables
    for group in parameterisation.groups:
        assert parameterisation.design is not None
        end = start + len(parameterisation.design.levels[group])
        log_multiplier, _ = parameterisation.group_scales(variables, group, target.constants)
        effects[group], start = np.exp(log_multiplier)[..., None] * positions[..., start:end], end
    return Draws(filled(parameterisation.reported(point.variables, point.values)), variables, effects, {})


def _suited_to_groups(target: Target, settings: Settings, rng: np.random.Generator) -> tuple[Target, Mode]:
    """Learn from a short run how well each grouping's data tell its effects, and where the slots lie.

    Effects that are multiples of their spread make a narrow, curved ridge where that spread is large, and
    plain effects make a funnel where it is small. The coordinates change from one to the other in between.
    """
    (mode,), parameterisation = modes_with_mass(target, rng), target.parameterisation
    assert parameterisation.design is not None
    pilot = replace(settings, draws=_PILOT_DRAWS)
    positions = chains_from(target, mode, 2, Effort(0.9, _PILOT_DRAWS), pilot, rng)[0]
    positions = positions.reshape(-1, target.dimension)
    variables, slopes, start, errors = (
        target.point(positions).variables,
        target(positions).gradient,
        target.n_variables,
        {},
    )
    for group in parameterisation.groups:
        own, moved = slice(start, start + len(parameterisation.design.levels[group])), positions.copy()
        start = own.stop
        moved[:, own] += _STEP
        # The prior's own curvature is 1.
        curvature = (slopes - target(moved).gradient)[:, own] / _STEP - 1
        information = np.nanmedian(curvature.mean(axis=1) / np.exp(2 * variables[spread_name(group)]))
        errors[f"{group}.log_error"] = -np.log(np.fmax(information, 1e-6)) / 2
    coordinates = positions[:, : target.n_variables]
    covariance = np.atleast_2d(np.cov(coordinates.T)) + 0.01 * mode.root @ mode.root.T
    return target.changed(**errors), Mode(coordinates.mean(axis=0), np.linalg.cholesky(covariance), mode.logp)


def noncentring_constants(target: Target, rng: np.random.Generator) -> dict[str, float]:
    """Learn how well the data tell each bend, from the mode where they are freest."""
    noncentring = target.parameterisation.noncentring
    assert noncentring is not None
    # With its column zero, the factor stays where the shift puts it.
    shift, matrix = np.zeros(target.n_variables), np.eye(target.n_variables)
    shift[noncentring.factor], matrix[noncentring.factor] = _LOOSEST, 0
    mode = find_modes(target.whitened(shift, matrix), rng, most_starts=1)[0]
    found = noncentring.suited(mode.position, mode.root @ mode.root.T)
    return {name: float(f"{value:.3g}") for name, value in found.items()}


def _attempts(
    target: Target, settings: Settings, rng: np.random.Generator
) -> Iterator[tuple[Target, list[Mode]]]:
    """Yield the coordinate systems to try, the most promising first, each with its modes."""
    if target.parameterisation.noncentring:
        target = target.changed(**noncentring_constants(target, rng))
    if target.parameterisation.groups:
        suited, centre = _suited_to_groups(target, settings, rng)
        yield from ((each, [centre]) for each in (suited, target, suited.changed(centring=1.0)))
    else:
        yield from ((each, modes_with_mass(each, rng)) for each in _variants(target, rng))


def _variants(target: Target, rng: np.random.Generator) -> list[Target]:
    parameterisation = target.parameterisation
    if not parameterisation.can_anchor:
        return [target]
    both = [target, target.changed(anchored=0.0)]
    narrowest = min(
        variable.draw(rng, 200).std() for variable in parameterisation.joint_prior.timed_variables
    )
    return both[::-1] if narrowest < _NARROW_PRIOR else both


def modes_with_mass(target: Target, rng: np.random.Generator) -> list[Mode]:
    """Find the modes of a life model that matter."""
    if target.parameterisation.groups:
        # With the effects at zero, only the uncentred form has a mode in their spread.
        return find_modes(target.changed(centring=0.0), rng)[:1]
    if target.parameterisation.has_knots and target.parameterisation.noncentring:
        return with_mass(find_modes(target, rng, most_starts=_STARTS_WITH_BENDS))
    return with_mass(find_modes(target, rng))


def _measure(target: Target, positions: np.ndarray) -> Convergence:
    return convergence(target.parameterisation, _interpret(target, positions))


def _drawn(target: Target, run: Run) -> Draws:
    statistics = run.statistics | target.without_gradient()(run.positions).statistics
    return replace(_interpret(target, run.positions), statistics=statistics)


@one_blas_thread()
def _without_nuts(target: Target, settings: Settings) -> tuple[Draws, Record] | None:
    """Draw a curve by independent proposals, if they will do."""
    rng, parameterisation = np.random.default_rng(settings.seed), target.parameterisation
    if parameterisation.has_knots:
        target = target.changed(
            **boundary_knots(target.data, parameterisation.log_unit, parameterisation.design, _INSET)
        )
    if parameterisation.noncentring:
        target = target.changed(**noncentring_constants(target.condensed(), rng))
    rough, judging = target.condensed(), (partial(_measure, target), partial(evened, target, rng=rng))
    with working_on(f"Sampling {target.name}"):
        run = sample_independently(target, rough, modes_with_mass(rough, rng), settings, rng, *judging)
    return run and (_drawn(target, run), run.record)


def sample(target: Target, settings: Settings) -> tuple[Draws, Record]:
    """Draw from a target. If no attempt is good enough, return the best, whose record shows its faults."""
    rng, runs = np.random.default_rng(settings.seed), list[tuple[Target, Run]]()
    target.cores = settings.threads
    if (
        target.parameterisation.is_batched
        and not settings.target_accept
        and (found := _without_nuts(target, settings))
    ):
        return found
    for variant, modes in _attempts(target, settings, rng):
        run = settle(
            variant, modes, settings, rng, partial(_measure, variant), partial(evened, variant, rng=rng)
        )
        runs.append((variant, run))
        if not run.record.faults:
            break
    variant, best = min(runs, key=lambda pair: shortfall(settings, pair[1]))
    return _drawn(variant, best), replace(best.record, attempts=sum(run.record.attempts for _, run in runs))


def sample_without_kernel(target: Target, settings: Settings) -> tuple[Draws, Record]:
    """Draw from a target without groups by PyMC's NUTS, in its most promising coordinates."""
    rng = np.random.default_rng(settings.seed)
    variant, modes = next(_attempts(target, settings, rng))
    run = sample_coordinates(variant, modes, settings, rng, partial(_measure, variant))
    return _drawn(variant, run), run.record
