"""What earlier designs predict of a new one, by a random-effects meta-analysis on grids.

Each design enters by its own likelihood, and not by a normal one, so that it may have few failures or none.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values, get_family
from bayes_life.families.flexible import log_slope
from bayes_life.model import default_priors
from bayes_life.model.borrowed import LIFE, SHAPE, Borrowed, Predictive, densities
from bayes_life.model.likelihood import pointwise
from bayes_life.model.scaling import Exposure

#: The values of each quantity on which designs are pooled, about their centre.
_GRIDS = {LIFE: np.linspace(-20.0, 20.0, 1024), SHAPE: np.linspace(-6.0, 6.0, 512)}
#: A design whose log hazard is further than this from the centre would be cut off by the grid.
_FURTHEST = 16.0
#: A design counts for at most this many failures. Any more would tell its life more finely than the grid.
_MOST_FAILURES = 500
#: The first box about a design's own log slope and log hazard; and the fall in log-likelihood at its edges.
_BOX, _DEPTH = np.array([[-4.0, 4.0], [-12.0, 6.0]]), 14.0
#: The nodes on each side of a box while it shrinks, and at last.
_COARSE, _SLOPES, _LEVELS = 9, 17, 33
_MOST_ZOOMS, _ROWS_AT_ONCE = 6, 100
#: The spreads between designs, in standard deviations of their prior, are 6 times the squares of these.
_ROOTS = (np.arange(20) + 0.5) / 20
_LOG_SHAPES = np.linspace(-9.0, 9.0, 37)
_TINY, _LEANING = 1e-14, 0.5
_CLASSICAL = ("exponential", "weibull", "lognormal", "gamma", "loglogistic")


def _values(family: Family, log_age: float, levels: np.ndarray, slopes: np.ndarray) -> Values:
    """Return the members of a classical family with each log slope at an age, and each ``log H`` there."""
    values, shape = {family.timed[0].name: np.zeros(len(slopes) * len(levels))}, family.shape_parameter
    if shape is not None:
        tried = {family.timed[0].name: 0.0, shape.name: _LOG_SHAPES}
        reached = log_slope(family, family.log_time(levels[:, None], tried), tried)
        orders = (np.argsort(own)[: np.count_nonzero(own < np.inf)] for own in reached)
        found = [np.interp(slopes, own[i], _LOG_SHAPES[i]) for own, i in zip(reached, orders, strict=True)]
        values[shape.name] = np.transpose(found).ravel()
    return family.rescaled(values, log_age - family.log_time(np.tile(levels, len(slopes)), values))


class _Design:
    """One earlier design's likelihood under a family, on a grid of slopes and levels that is fitted to it.

    Attributes
    ----------
    log_age
        Where its hazard owes least to its shape.
    values, loglik
        The family's values at each node, and the log-likelihood, with shape (slopes, levels).
    """

    @np.errstate(all="ignore")
    def __init__(self, rows: LifeData, family: Family) -> None:
        self.rows, self.family, has_shape = rows, family, family.shape_parameter is not None
        ages = np.where(rows.is_survivor, rows.lower, rows.upper)
        # A unit that was found failed has run for some of that time.
        spells = rows.replace(lower=ages, upper=np.where(rows.is_survivor, np.inf, ages))
        exposure = Exposure(spells, np.arange(len(ages)), ages, np.zeros(len(ages), int))
        shape = exposure.rough_shape() if has_shape and not (rows.is_left | rows.is_survivor).all() else 1.0
        self.log_age = float(exposure.log_tested(shape)[0])
        level = np.log(rows.n_failures + 0.5) - exposure.log_totals(shape)[0] + shape * self.log_age
        box = limits = _BOX + np.array([[np.log(shape)], [level]])
        for _ in range(_MOST_ZOOMS):
            self._evaluate(box, (_COARSE if has_shape else 1, _COARSE))
            before, box = box, np.clip(self._likely(box), limits[:, :1], limits[:, 1:])
            if (np.diff(box) > np.diff(before) / 2).all():
                break
        self._evaluate(box, (_SLOPES if has_shape else 1, _LEVELS))
        self._box = box

    def _evaluate(self, box: np.ndarray, sizes: tuple[int, int]) -> None:
        slopes, levels = (np.linspace(low, high, size) for (low, high), size in zip(box, sizes, strict=True))
        rows, self.values = self.rows, _values(self.family, self.log_age, levels, slopes)
        chunks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(rows), _ROWS_AT_ONCE))
        total = sum(rows.count[own] @ pointwise(self.family, self.values, rows, rows=own) for own in chunks)
        total = total * min(_MOST_FAILURES / max(rows.n_failures, 1), 1)
        self.loglik = np.fmax(total, -1e100).reshape(sizes)

    def _likely(self, box: np.ndarray) -> np.ndarray:
        """Return the box that holds the likely nodes, with a step to spare."""
        nodes = np.argwhere(self.loglik > self.loglik.max() - _DEPTH)
        ends = np.column_stack([nodes.min(axis=0) - 1, nodes.max(axis=0) + 1]) / (_COARSE - 1)
        return np.where(np.array(self.loglik.shape)[:, None] > 1, box[:, :1] + ends * np.diff(box), box)

    @property
    def log_evidence(self) -> float:
        """The log of the likelihood's integral, by which two families are compared."""
        return float(logsumexp(self.loglik) + np.log(np.diff(self._box)).sum())

    @np.errstate(all="ignore")
    def seen(self, at: Borrowed) -> dict[str, np.ndarray]:
        """Return each node's life and shape at the age that all designs share."""
        found = at.measured(self.family, self.values, at.log_age)[0]
        return {
            name: np.nan_to_num(own).reshape(self.loglik.shape).clip(-1e6, 1e6) for name, own in found.items()
        }


class _Surface:
    """A design's likelihood for each of its slopes, on the grid of life that all designs share."""

    def __init__(self, design: _Design, at: Borrowed, grid: np.ndarray) -> None:
        seen, loglik = design.seen(at), np.maximum(design.loglik - design.loglik.max(), -50.0)
        # Beyond its own grid the likelihood is negligible, or flat, as it is where nothing failed.
        self._likelihood = np.exp([np.interp(grid, *row) for row in zip(seen[LIFE], loglik, strict=True)])
        self._slopes = np.array([np.interp(grid, *row) for row in zip(seen[LIFE], seen[SHAPE], strict=True)])

    def of_life(self, shapes: np.ndarray) -> np.ndarray:
        """Return the likelihood of life, where the shape has a given density."""
        return (self._likelihood * np.interp(self._slopes, _GRIDS[SHAPE], shapes)).sum(axis=0)

    def of_shape(self, lives: np.ndarray) -> np.ndarray:
        """Return the likelihood of the shape, where life has a given density."""
        weights = self._likelihood * lives + _TINY**2
        total = weights.sum(axis=1)
        slopes = np.maximum.accumulate((weights * self._slopes).sum(axis=1) / total)
        return np.exp(np.interp(_GRIDS[SHAPE], slopes, np.log(total)))


def _log_prior_of_mean(quantity: str) -> np.ndarray:
    return -((_GRIDS[quantity] / default_priors.MEAN_SPREAD[quantity]) ** 2) / 2


def _pooled(quantity: str, grid: np.ndarray, likelihoods: Iterable[np.ndarray]) -> Predictive:
    """Predict a new design's quantity, where each design's is normal about a common mean."""
    spreads, pad = 6 * _ROOTS**2 * default_priors.DESIGN_SPREAD[quantity], len(grid) // 2
    frequencies = 2 * np.pi * np.fft.rfftfreq(2 * len(grid), grid[1] - grid[0])
    smoothing = np.exp(-(np.outer(spreads, frequencies) ** 2) / 2)
    logp = _log_prior_of_mean(quantity) + (np.log(_ROOTS) - (6 * _ROOTS**2) ** 2 / 2)[:, None]
    for own in likelihoods:
        smoothed = np.fft.irfft(np.fft.rfft(np.pad(own / own.max(), pad, "edge")) * smoothing)
        logp = logp + np.log(np.maximum(smoothed[:, pad:-pad], _TINY))
    joint = softmax(logp) + _TINY**3
    chance = joint.sum(axis=1)
    means = joint @ grid / chance
    sds = np.sqrt(np.maximum(joint @ grid**2 / chance - means**2, 0) + spreads**2)
    return Predictive(*(tuple(each.tolist()) for each in (spreads, chance, means, sds)))


def _summarised(history: Mapping[str, LifeData], family: Family) -> list[_Design]:
    """Describe the designs by the family itself if it is classical, or else by the better of two that are."""
    is_plain = not family.generators
    names = [name for name in _CLASSICAL if is_plain and get_family(name).base is family.base]
    each = (
        [_Design(rows, get_family(name)) for rows in history.values()]
        for name in names or ["weibull", "lognormal"]
    )
    return max(each, key=lambda designs: sum(design.log_evidence for design in designs))


def predicted(history: Mapping[str, LifeData], family: Family, on_odds: bool = False) -> Borrowed:
    """Return the prior that the distinct rows of some earlier designs give a new one."""
    designs = _summarised(history, family)
    failures = np.array([design.rows.n_failures for design in designs])
    # A design with no failures has little say, and one with many no more than the spread allows it.
    say = 1 / (1 / (failures + 0.1) + 0.1)
    at = Borrowed(float(np.average([design.log_age for design in designs], weights=say)), {}, on_odds)
    # Where the likelihood is flat, this takes the shortest life that it allows, at a slope near 1.
    seen = (design.seen(at) for design in designs)
    own = np.array(
        [
            each[LIFE].flat[np.argmax(design.loglik + _LEANING * (each[LIFE].clip(max=3) - each[SHAPE] ** 2))]
            for design, each in zip(designs, seen, strict=True)
        ]
    )
    centre = np.average(own, weights=say)
    if far := [
        name for name, x, n in zip(history, own, failures, strict=True) if n and abs(x - centre) > _FURTHEST
    ]:
        raise DataError(
            f"The life of {far[-1]!r} is nothing like that of the other earlier designs. Check its unit of "
            "time, or leave it out."
        )
    grid, slopes = centre + _GRIDS[LIFE], _GRIDS[SHAPE]
    surfaces = [_Surface(design, at, grid) for design in designs]
    has_shape = designs[0].family.shape_parameter is not None
    # The history as a whole has the added failure of any test with few. Its designs share that by exposure.
    added = default_priors.added_failures(failures.sum(), is_shape_stated=not has_shape)
    powers = added * softmax(np.log(failures + _LEANING) - own)
    factors = np.exp(np.outer(powers, _GRIDS[LIFE].clip(max=5)))

    def life(shapes: np.ndarray) -> Predictive:
        return _pooled(LIFE, grid, factors * [surface.of_life(shapes) for surface in surfaces])

    first = life(np.exp(_log_prior_of_mean(SHAPE)))
    if not (has_shape and failures.any()):
        return replace(at, predicted={LIFE: first})
    lives = densities(first.robust(LIFE), grid).sum(axis=0)
    shape = _pooled(SHAPE, slopes, [surface.of_shape(lives) for surface in surfaces])
    return replace(
        at, predicted={LIFE: life(densities(shape.robust(SHAPE), slopes).sum(axis=0)), SHAPE: shape}
    )
