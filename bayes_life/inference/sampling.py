"""From a problem's target to draws: the coordinates in which to try sampling it, the most promising first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_life.inference.attempts import Start, best_run
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.modes import Mode, find_modes, with_mass
from bayes_life.inference.nuts import run_nuts
from bayes_life.inference.target import Target
from bayes_life.model.boundary_knots import boundary_knots
from bayes_life.model.effects import spread_name

#: A prior on log time that is narrower than this is sampled directly, as a quantile would bend it.
_NARROW_PRIOR = 0.15
_PILOT_DRAWS, _STEP = 100, 1e-3
#: The coordinate at which the bends' common factor is all but 1, and the starts that suit their one mode.
_LOOSEST, _STARTS_WITH_BENDS = 10.0, 8
#: The share of the failures that lies outside each boundary knot, where no gradient has to cross the walls.
_INSET = 0.07
#: Independent proposals beat NUTS in so many dimensions, on rows that condense by this factor.
_DIMENSIONS, _CONDENSATION = range(3, 11), 4


def _suited_to_groups(target: Target, settings: Settings, rng: np.random.Generator) -> tuple[Target, Mode]:
    """Learn from a short run how well each grouping's data tell its effects, and where the rest lies.

    Effects that are multiples of their spread make a narrow, curved ridge where that spread is large, and
    plain effects make a funnel where it is small. The coordinates change from one to the other in between.
    """
    # With the effects at zero, only the non-centred form has a mode in their spread.
    mode = find_modes(target, rng)[0]
    pilot = replace(settings, chains=2, tune=_PILOT_DRAWS, target_accept=0.9)
    positions = run_nuts(target, mode, pilot, rng, _PILOT_DRAWS)[0].reshape(-1, target.dimension)
    variables, errors = target.point(positions).variables, {}
    for group, own in target.effect_places.items():
        step = np.zeros(target.dimension)
        step[own] = _STEP
        below, here, above = target.logp(positions + np.multiply.outer([-1, 0, 1], step)[:, None])
        # No row has two effects of one grouping, so this is their mean curvature. The prior's own is 1.
        curvature = (2 * here - below - above) / (step @ step) - 1
        information = np.nanmedian(curvature / np.exp(2 * variables[spread_name(group)]))
        errors[f"{group}.log_error"] = -np.log(np.fmax(information, 1e-6)) / 2
    coordinates = positions[:, : target.n_variables]
    covariance = np.atleast_2d(np.cov(coordinates.T)) + 0.01 * mode.root @ mode.root.T
    return target.changed(**errors), Mode(coordinates.mean(axis=0), np.linalg.cholesky(covariance), mode.logp)


def noncentring_constants(target: Target, rng: np.random.Generator) -> dict[str, float]:
    """Learn how well the data tell each bend of a flexible curve, from the mode where they are freest."""
    noncentring = target.parameterisation.noncentring
    if noncentring is None:
        return {}
    # With its column zero, the factor stays where the shift puts it.
    shift, matrix = np.zeros(target.n_variables), np.eye(target.n_variables)
    shift[noncentring.factor], matrix[noncentring.factor] = _LOOSEST, 0
    mode = find_modes(target.condensed().whitened(shift, matrix), rng, most_starts=1)[0]
    found = noncentring.suited(mode.position, mode.root @ mode.root.T)
    return {name: float(f"{value:.3g}") for name, value in found.items()}


def _variants(target: Target, rng: np.random.Generator) -> list[Target]:
    """Return the target on a quantile of life and on the published parameters, where it can take either."""
    parameterisation = target.parameterisation
    target = target.changed(**noncentring_constants(target, rng))
    if not parameterisation.can_anchor or parameterisation.groups:
        return [target]
    both = [target, target.changed(anchored=0.0)]
    narrowest = min(each.draw(rng, 200).std() for each in parameterisation.joint_prior.timed_variables)
    return both[::-1] if narrowest < _NARROW_PRIOR else both


def _modes(target: Target, rng: np.random.Generator) -> list[Mode]:
    if target.parameterisation.has_knots and target.parameterisation.noncentring:
        return with_mass(find_modes(target, rng, most_starts=_STARTS_WITH_BENDS))
    return with_mass(find_modes(target, rng))


def _gradients_are_dear(target: Target) -> bool:
    """Tell whether the independence sampler should go before NUTS."""
    if target.kernel is None or target.parameterisation.groups:
        return False
    # A history's prior has a narrow peak and wide tails, which no one step size suits.
    if target.parameterisation.is_batched or target.parameterisation.scaling.borrowed:
        return True
    return (
        target.dimension in _DIMENSIONS
        and target.memory.size > _CONDENSATION * target.condensed().memory.size
    )


def _starts(target: Target, settings: Settings, rng: np.random.Generator) -> Iterator[Start]:
    parameterisation = target.parameterisation
    if not settings.target_accept and _gradients_are_dear(target):
        knots = boundary_knots(target.data, parameterisation.log_unit, parameterisation.design, _INSET)
        first = _variants(target.changed(**knots) if parameterisation.has_knots else target, rng)[0]
        yield Start(first, _modes(first.condensed(), rng), suits_nuts=False)
    for variant in _variants(target, rng):
        if parameterisation.groups:
            suited, centre = _suited_to_groups(variant, settings, rng)
            yield from (Start(each, [centre]) for each in (suited, variant, suited.changed(centring=1.0)))
        else:
            yield Start(variant, _modes(variant, rng))


def sample(target: Target, settings: Settings) -> tuple[Draws, Record]:
    """Draw from a target. If no attempt is good enough, return the best, whose record shows its faults."""
    rng, target.cores = np.random.default_rng(settings.seed), settings.threads
    run = best_run(_starts(target, settings, rng), settings, rng)
    assert isinstance(run.density, Target)
    return replace(run.density.draws(run.positions), statistics=run.statistics), run.record
