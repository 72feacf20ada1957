"""The four S-N models. Each is a lifetime family, one of whose parameters is the specimen's stress.

Formulas take working values: the logarithm of each positive parameter. ``median_life`` and ``exponent`` are
the curve's height and its slope on log-log axes at one tested stress, the ``pivot``. Unlike an intercept and
a power, they mean the same in every model, and the data tell them apart. ``scatter`` is the spread of log
life over the exponent, which makes it that of log strength.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm

from bayes_life.distributions import searches
from bayes_life.distributions.frozen import Distribution
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.family import Base, Formula
from bayes_life.families.logspace import CERTAIN, log_H_from_tails, maximum
from bayes_life.families.normal_bases import standard_hazards, standard_point
from bayes_life.families.ops import Tensor, exp, expm1, log, log1p, sqrt, where, without_gradient
from bayes_life.families.special_bases import LOGNORMAL, normal_tail

#: The normal score, at every age, of a specimen below its limit. Infinity would leave no gradient.
_NEVER = -1e3
_NODES, _WEIGHTS = roots_hermitenorm(12)
_LOG_WEIGHTS, _LOG_ROOT_2PI = np.log(_WEIGHTS / _WEIGHTS.sum()), np.log(2 * np.pi) / 2
#: In the order in which every formula takes them, before its own.
_COMMON = (
    Parameter("median_life", time_power=1),
    *map(Parameter, ("exponent", "scatter", "stress", "pivot")),
)


@dataclass(frozen=True, eq=False)
class Curve(Family):
    """An S-N model. ``strength`` takes a log life and a normal score, and gives a log stress."""

    strength: Formula = field(kw_only=True, repr=False)

    @property
    def has_limit(self) -> bool:
        """Whether some specimens never fail."""
        return self.base.defective

    def log_total_hazard(self, values: Values) -> Tensor:
        """Return ``log H`` at infinite age. Above a fixed limit it is infinite, as every specimen fails."""
        total = super().log_total_hazard(values)
        return where(total > CERTAIN, np.inf, total)

    @np.errstate(all="ignore")
    def log_strength(self, log_life: np.ndarray, score: np.ndarray, values: Values) -> np.ndarray:
        """Return the log stress at which the share with a normal score has failed by a life."""
        return self.strength(log_life, score, *(values[name] for name in self.parameter_names))

    def __reduce__(self) -> tuple[Any, ...]:
        return curve_named, (self.name,)


def _scored(score: Formula, log_life: Formula, *own: Parameter, defective: bool = False) -> Base:
    """Make a base from the normal score of a log life, with the log of its slope, and from its inverse."""

    def hazards(log_t: Tensor, *values: Tensor) -> tuple[Tensor, Tensor]:
        z, log_slope = score(log_t, *values)
        log_H, log_hazard = standard_hazards(z)
        return log_H, log_hazard + log_slope - log_t

    def log_density(log_t: Tensor, *values: Tensor) -> Tensor:
        z, log_slope = score(log_t, *values)
        return log_slope - z * z / 2 - _LOG_ROOT_2PI - log_t

    return Base.of_hazards(
        (*_COMMON, *own),
        hazards,
        lambda log_H, *values: log_life(standard_point(log_H), *values),
        log_density=log_density,
        log_survival=lambda log_t, *values: _log_upper_tail(score(log_t, *values)[0]),
        scale_free=False,  # That keeps the sampler on these parameters, and off a quantile of life.
        defective=defective,
    )


def _log_upper_tail(z: Tensor) -> Tensor:
    assert LOGNORMAL.log_survival is not None
    return LOGNORMAL.log_survival(z, 0.0, 0.0)


# In the formulas, y is a log life and z its normal score; m, k, s, x and p are the `_COMMON` working values.

BASQUIN = Curve(
    "basquin",
    "Basquin's line",
    _scored(
        lambda y, m, k, s, x, p: (((y - m) * exp(-k) + x - p) * exp(-s), -k - s),
        lambda z, m, k, s, x, p: m + exp(k) * (p - x + exp(s) * z),
    ),
    strength=lambda y, z, m, k, s, x, p: p + (m - y) * exp(-k) + exp(s) * z,
)


class _Bend:
    """A hyperbola through the origin, with slope 1 there. Its two ends are straight, and both rise."""

    def __init__(self, amount: Tensor) -> None:
        self.tilt = amount / sqrt(1 + amount * amount)

    def __call__(self, u: Tensor) -> Tensor:
        return u + self.tilt * (sqrt(1 + u * u) - 1)

    def log_slope(self, u: Tensor) -> Tensor:
        return log1p(self.tilt * u / sqrt(1 + u * u))

    def inverse(self, v: Tensor) -> Tensor:
        shifted, rest = v + self.tilt, 1 - self.tilt * self.tilt
        return (shifted - self.tilt * sqrt(shifted * shifted + rest)) / rest


class _Curved:
    """Basquin's line, between a bent log stress and a bent log life, with a bent normal scatter.

    Bending stress curves the line. Bending life curves it too, and spreads lives out where it flattens. Both
    are in units of ``span``, which is half the tested range of log stress.
    """

    def __init__(self, *values: Tensor) -> None:
        self.m, k, s, x, self.p, span, bend, trend, skew = values
        self.of_stress, self.of_life, self.of_scatter = _Bend(trend - bend), _Bend(trend), _Bend(skew)
        self.span, self.life_span, self.scatter = exp(span), exp(k + span), exp(s - span)
        self.load, self.log_sigma = self.of_stress((x - self.p) / self.span), k + s

    def score(self, y: Tensor) -> tuple[Tensor, Tensor]:
        shortness = (self.m - y) / self.life_span
        error = (self.load - self.of_life(shortness)) / self.scatter
        log_slope = self.of_scatter.log_slope(error) + self.of_life.log_slope(shortness) - self.log_sigma
        return self.of_scatter(error), log_slope

    def log_life(self, z: Tensor) -> Tensor:
        error = self.scatter * self.of_scatter.inverse(z)
        return self.m - self.life_span * self.of_life.inverse(self.load - error)

    def log_strength(self, y: Tensor, z: Tensor) -> Tensor:
        load = self.of_life((self.m - y) / self.life_span) + self.scatter * self.of_scatter.inverse(z)
        return self.p + self.span * self.of_stress.inverse(load)


CURVED = Curve(
    "curved",
    "A curved line",
    _scored(
        lambda y, *values: _Curved(*values).score(y),
        lambda z, *values: _Curved(*values).log_life(z),
        Parameter("span"),
        *(Parameter(name, lower=-np.inf) for name in ("bend", "scatter_trend", "skew")),
    ),
    strength=lambda y, z, *values: _Curved(*values).log_strength(y, z),
)


def above_limit(k: Tensor, p: Tensor, limit: Tensor) -> tuple[Tensor, Tensor]:
    """Return the power of stress less the limit by which life falls, and the log of that at the pivot."""
    log_share = log1p(-exp(limit - p))
    return exp(k + log_share), p + log_share


def _log_median(m: Tensor, k: Tensor, x: Tensor, p: Tensor, limit: Tensor) -> Tensor:
    """Return the log median life, at a stress above the limit."""
    power, log_excess = above_limit(k, p, limit)
    return m - power * (x + log1p(-exp(where(x > limit, limit - x, -1.0))) - log_excess)


def _excess(y: Tensor, m: Tensor, k: Tensor, s: Tensor, p: Tensor, limit: Tensor) -> tuple[Tensor, Tensor]:
    """Return the mean and the spread of the log stress, beyond its limit, that lasts a life."""
    power, log_excess = above_limit(k, p, limit)
    return log_excess + (m - y) / power, exp(k + s) / power


def _fixed_score(y: Tensor, *values: Tensor) -> tuple[Tensor, Tensor]:
    m, k, s, x, p, limit = values
    return where(x > limit, (y - _log_median(m, k, x, p, limit)) * exp(-k - s), _NEVER), -k - s


def _fixed_strength(y: Tensor, z: Tensor, *values: Tensor) -> Tensor:
    m, k, s, _, p, limit = values
    mean, spread = _excess(y, m, k, s, p, limit)
    return np.logaddexp(limit, mean + spread * z)


FIXED_LIMIT = Curve(
    "fixed_limit",
    "A fixed fatigue limit",
    _scored(
        _fixed_score,
        lambda z, m, k, s, x, p, g: _log_median(m, k, x, p, g) + exp(k + s) * z,
        Parameter("limit"),
        defective=True,
    ),
    strength=_fixed_strength,
)


def _log_mean(logs: list[Tensor]) -> Tensor:
    """Return the log of the mean over the nodes, from the log of the value at each."""
    weighted = [each + weight for each, weight in zip(logs, _LOG_WEIGHTS, strict=True)]
    peak = without_gradient(reduce(maximum, weighted))
    return peak + log(reduce(lambda a, b: a + b, (exp(each - peak) for each in weighted)))


class _RandomLimit:
    """Pascual and Meeker's model, at one life and one stress.

    A specimen has failed if the stress exceeds the sum of two lognormals: its limit, and the excess that it
    bears for so long. Gauss-Hermite quadrature runs over the one that varies less, so the rest is smooth.
    """

    def __init__(self, y: Tensor, *values: Tensor) -> None:
        m, k, s, x, p, limit, log_limit_spread = values
        excess, own = _excess(y, m, k, s, p, limit), (limit, exp(log_limit_spread))
        over_excess = excess[0] + log(excess[1]) < limit + log_limit_spread
        narrow, narrow_spread, wide, wide_spread = (
            where(over_excess, a, b) for a, b in zip((*excess, *own), (*own, *excess), strict=True)
        )
        self.scores, self.log_slopes = list[Tensor](), list[Tensor]()
        for node in _NODES:
            log_share = narrow - x + narrow_spread * node
            can_fail = log_share < 0
            log_share = where(can_fail, log_share, -1.0)
            log_rest = log(-expm1(log_share))
            self.scores.append(where(can_fail, (x - wide + log_rest) / wide_spread, _NEVER))
            self.log_slopes.append(where(over_excess, log_share - log_rest, 0.0))
        self.log_factor = log(excess[1] / wide_spread) - k - s - _LOG_ROOT_2PI - y

    def log_density(self) -> Tensor:
        terms = [slope - z * z / 2 for z, slope in zip(self.scores, self.log_slopes, strict=True)]
        return self.log_factor + _log_mean(terms)

    def log_tails(self) -> tuple[Tensor, Tensor]:
        """Return the logs of the shares that have failed and that have not."""
        tails = [(z < 0, small := normal_tail(z)[0], log1p(-exp(small))) for z in self.scores]
        return (
            _log_mean([where(is_early, small, large) for is_early, small, large in tails]),
            _log_mean([where(is_early, large, small) for is_early, small, large in tails]),
        )


def _random_hazards(y: Tensor, *values: Tensor) -> tuple[Tensor, Tensor]:
    specimen = _RandomLimit(y, *values)
    log_F, log_S = specimen.log_tails()
    return log_H_from_tails(log_F, log_S), specimen.log_density() - log_S


def _random_log_life(log_H: np.ndarray, *values: np.ndarray) -> np.ndarray:
    m, k, s, x, p, limit, log_limit_spread = values
    near_limit = np.minimum(limit, x - np.exp(log_limit_spread) / 2)
    start = _log_median(m, k, x, p, near_limit) + np.exp(k + s) * standard_point(log_H)
    lives = Distribution(RANDOM_LIMIT, dict(zip(RANDOM_LIMIT.parameter_names, values, strict=True)))
    shape, members, (levels, starts) = lives.flattened(log_H, start)
    return searches.log_time(members, levels, starts).reshape(shape)


def _random_strength(y: np.ndarray, z: np.ndarray, *values: np.ndarray) -> np.ndarray:
    from scipy.optimize.elementwise import find_root

    def miss(x: np.ndarray, y: np.ndarray, level: np.ndarray, *own: np.ndarray) -> np.ndarray:
        return log_H_from_tails(*_RandomLimit(y, *own[:3], x, *own[4:]).log_tails()) - level

    m, k, s, _, p, limit, log_limit_spread = values
    mean, spread = _excess(y, m, k, s, p, limit)
    # The sum exceeds each part, and is small enough where both are.
    low, high = (
        (limit + np.exp(log_limit_spread) * at, mean + spread * at) for at in (z, ndtri(ndtr(z) ** 0.5))
    )
    bracket = np.maximum(*low) - 0.01, np.logaddexp(*high) + 0.01
    arguments = (y, standard_hazards(z)[0], *values)
    return find_root(miss, bracket, args=arguments, tolerances={"xatol": 1e-7, "fatol": 1e-7}).x


RANDOM_LIMIT = Curve(
    "random_limit",
    "A random fatigue limit",
    Base.of_hazards(
        (*_COMMON, Parameter("limit"), Parameter("limit_sigma")),
        _random_hazards,
        _random_log_life,
        log_density=lambda *given: _RandomLimit(*given).log_density(),
        log_survival=lambda *given: _RandomLimit(*given).log_tails()[1],
        scale_free=False,
        defective=True,
    ),
    strength=_random_strength,
)

CURVES = {curve.name: curve for curve in (BASQUIN, CURVED, FIXED_LIMIT, RANDOM_LIMIT)}


def curve_named(name: str) -> Curve:
    """Return an S-N model by its name."""
    if not isinstance(name, str) or name not in CURVES:
        raise ValueError(
            f"The fatigue models are {', '.join(CURVES)}, not {name!r}. Name none to average them."
        )
    return CURVES[name]
