"""The distribution of an age that is a function of a few standard normal effects.

The effects are turned so that the age changes fastest along the first axis. The share failed on each line
in that direction is a normal probability, and a few lines across the other axes make a quadrature.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array
from bayes_life.distributions.tabulated import KNOTS, Knots, tabulated

#: Takes some members, and effects of shape (effects, members, lines, points). Gives ages from 0 to infinity.
Age = Callable[[slice, Array], Array]

_ALONG = np.concatenate([np.arange(-7, -4, 0.5), np.arange(-4, 4, 0.25), np.arange(4, 7.1, 0.5)])
#: Lines across each other axis, by the number of effects.
_ACROSS = {1: 1, 2: 7, 3: 5, 4: 3, 5: 3}
#: The knots span the ages within this many standard deviations.
_RADIUS = 6.0
_HALVINGS, _POINTS_AT_ONCE = 8, 100_000


def normal_grid(nodes: int, dimension: int) -> tuple[Array, Array]:
    """Return Gauss-Hermite points for a standard normal vector, a row for each, and their weights."""
    points, weights = hermegauss(nodes)
    index = np.array(list(product(range(nodes), repeat=dimension)), dtype=int).reshape(nodes**dimension, -1)
    return points[index], (weights / weights.sum())[index].prod(axis=1)


def _axes(direction: Array) -> Array:
    """Return for each row an orthogonal matrix whose first column is the row's direction."""
    direction = np.nan_to_num(direction / np.abs(direction).max(axis=1, keepdims=True))
    direction[~direction.any(axis=1), 0] = 1.0
    axes, factor = np.linalg.qr(direction[..., None], mode="complete")
    return axes * np.sign(factor[:, :1])


def _rising(log_age: Array) -> Array:
    """Remove any turn that a line takes far from its middle."""
    middle = len(_ALONG) // 2
    early = np.minimum.accumulate(log_age[..., middle::-1], axis=-1)[..., :0:-1]
    return np.concatenate([early, np.maximum.accumulate(log_age[..., middle:], axis=-1)], axis=-1)


def _move_to_edge(log_age_at: Callable[[Array], Array], along: Array, log_age: Array, end: float) -> None:
    """On each line, move the first point whose log age is at an infinite end to where that begins."""
    beyond, way = log_age == end, 1 if end > 0 else -1
    if not (has_edge := (beyond.any(axis=-1) & ~beyond.all(axis=-1))[..., None]).any():
        return
    count = beyond.sum(axis=-1, keepdims=True)
    place = np.where(has_edge, len(_ALONG) - count if end > 0 else count - 1, 1)
    outer, inner = _ALONG[place], _ALONG[place - way]
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        is_beyond = log_age_at(middle) == end
        outer, inner = np.where(is_beyond, middle, outer), np.where(is_beyond, inner, middle)
    np.put_along_axis(along, place, np.where(has_edge, outer, np.take_along_axis(along, place, -1)), -1)


def _knots(log_age: Array, across: Array, weights: Array) -> Knots:
    finite = np.isfinite(log_age)
    mass, ages = finite * weights[:, None] * np.exp(-(_ALONG**2) / 2), np.where(finite, log_age, 0.0)
    mass = np.nan_to_num(mass / mass.sum(axis=(1, 2), keepdims=True))
    centre = (mass * ages).sum(axis=(1, 2))
    offset = ages - centre[:, None, None]
    width = np.sqrt((mass * offset**2).sum(axis=(1, 2))) + 1e-9
    near = (across**2).sum(axis=1)[:, None] + _ALONG**2 <= _RADIUS**2
    low, high = (
        np.maximum((way * offset * (finite & near)).max(axis=(1, 2)), 3 * width)
        + 5.0 * (log_age == way * np.inf).any(axis=(1, 2))
        for way in (-1, 1)
    )
    return Knots.spanning(centre, width, centre - low, centre + high)


def _reached(log_age: Array, along: Array, knots: Knots) -> Array:
    """Return where each line reaches each knot's age, with shape (members, lines, knots)."""
    centre, width = knots.centre[:, None, None], np.maximum(knots.width, 1.0)[:, None, None]
    # This is linear in the age near zero, and in the rate near never. The offsets keep the lines apart.
    offsets = 2.0 * np.arange(np.prod(log_age.shape[:2])).reshape(*log_age.shape[:2], 1)
    known = special.expit((log_age - centre) / width)
    wanted = special.expit((knots.log_time(np.arange(KNOTS)[:, None]).T[:, None] - centre) / width)
    wanted = np.clip(wanted, 1e-11, 1 - 1e-11)
    found = np.interp((wanted + offsets).ravel(), (known + offsets).ravel(), along.ravel())
    found = found.reshape(*log_age.shape[:2], KNOTS)
    return np.where(wanted < known[..., :1], -np.inf, np.where(wanted > known[..., -1:], _ALONG[-1], found))


def _lines(age: Age, members: slice, axes: Array) -> list[Array]:
    """Return some members' knots, the shares failed and surviving there, and the share that never fails."""
    across, weights = normal_grid(_ACROSS[axes.shape[1]], axes.shape[1] - 1)
    origins = np.einsum("mij,lj->iml", axes[..., 1:], across)[..., None]

    def log_age_at(along: Array) -> Array:
        return np.log(age(members, origins + axes[..., 0].T[..., None, None] * along))

    log_age = _rising(log_age_at(_ALONG))
    along = np.broadcast_to(_ALONG, log_age.shape).copy()
    for end in (-np.inf, np.inf):
        _move_to_edge(log_age_at, along, log_age, end)
    knots = _knots(log_age, across, weights)
    reached = _reached(log_age, along, knots)
    edge = np.where(log_age == np.inf, along, np.inf).min(axis=-1)
    tail = special.ndtr(-np.abs(reached))
    failed, surviving = (weights @ np.where(way * reached < 0, tail, 1 - tail) for way in (1, -1))
    return [*knots, failed, surviving, special.ndtr(-edge) @ weights]


@np.errstate(all="ignore")
def life_of_crossings(age: Age, direction: Array, is_heavy: bool) -> Lifetime:
    """Return each member's life. ``direction`` has a row for each, along which the age rises.

    ``is_heavy`` is as for `tabulated`.
    """
    axes = _axes(direction)
    step = max(_POINTS_AT_ONCE // (len(_ALONG) * _ACROSS[axes.shape[1]] ** (axes.shape[1] - 1)), 1)
    blocks = [slice(start, start + step) for start in range(0, len(axes), step)]
    *knots, failed, surviving, never = map(
        np.concatenate, zip(*(_lines(age, block, axes[block]) for block in blocks), strict=True)
    )
    return tabulated(Knots(*knots), failed, surviving, never, is_heavy)
