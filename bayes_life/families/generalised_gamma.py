"""The generalised gamma in Prentice's form, which passes smoothly through the lognormal at ``Q = 0``.

With ``w = (log t - mu) / sigma`` and ``k = Q**-2``, ``k exp(Q w)`` is a gamma variable of shape ``k``. Near
``Q = 0`` that shape is huge, and Temme's uniform expansion about the normal (DLMF 8.12) takes its place.
"""

from __future__ import annotations

from math import factorial

import numpy as np

from bayes_life.families.family import Base, Parameter, Values
from bayes_life.families.generators import reflect
from bayes_life.families.logspace import (
    log_cdf,
    log_complement,
    log_H_from_log_cdf,
    maximum,
    minimum,
    newton,
    polynomial,
)
from bayes_life.families.normal_bases import standard_hazards, standard_point
from bayes_life.families.ops import Tensor, exp, expm1, gammaln, log, log1p, sqrt, where
from bayes_life.families.special_bases import GAMMA, HELD, gamma_hazards, gamma_tails

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
#: Below this ``Q``, three terms of the expansion give ten digits while ``Q w`` is within 1.
_NEAR_LOGNORMAL = 0.04
#: The expansion's coefficients as power series in ``eta``.
_C0 = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600)
_C1 = (-1 / 540, -1 / 288, 1 / 378, -77 / 77760)
_C2 = (25 / 6048, -139 / 51840, 1 / 1296)


def _curvature(x: Tensor) -> Tensor:
    """Return ``(exp(x) - 1 - x) / x**2``."""
    is_small = abs(x) < 0.1
    large = where(is_small, 1.0, x)
    series = polynomial(where(is_small, x, 0.0), (1 / factorial(n) for n in range(2, 11)))
    return where(is_small, series, (expm1(large) - large) / (large * large))


def _stirling_error(inverse: Tensor) -> Tensor:
    """Return what Stirling's formula leaves out of ``gammaln(1 / inverse)``."""
    is_small = inverse < 1 / 15
    k = 1 / where(is_small, 1.0, inverse)
    series = inverse * polynomial(inverse * inverse, (1 / 12, -1 / 360, 1 / 1260, -1 / 1680))
    return where(is_small, series, gammaln(k) - (k - 0.5) * log(k) + k - _LOG_ROOT_2PI)


def _correction(x: Tensor, eta: Tensor, q: Tensor) -> Tensor:
    """Return what the expansion adds to the normal's upper tail, over the normal density."""
    is_small = abs(eta) < 0.05
    a, b = 1 / expm1(where(is_small, 1.0, x)), 1 / where(is_small, 1.0, eta)
    first = where(is_small, polynomial(eta, _C0), a - b)
    second = where(is_small, polynomial(eta, _C1), b * b * b - a * (a * (a + 1) + 1 / 12))
    return q * (first + q * q * (second + q * q * polynomial(eta, _C2)))


def _by_expansion(w: Tensor, q: Tensor) -> tuple[Tensor, Tensor]:
    """Return ``log H`` and the log hazard of ``w`` near the lognormal."""
    z = w * sqrt(2 * _curvature(q * w))
    early, correction = z < 0, _correction(q * w, q * z, q)
    log_H, log_hazard = standard_hazards(where(early, -z, z))
    factor = log1p(where(early, -correction, correction) * exp(log_hazard))
    tail = factor - exp(log_H)
    log_hazard = where(early, -z * z / 2 - _LOG_ROOT_2PI - log_complement(tail), log_hazard - factor)
    return where(early, log_H_from_log_cdf(tail), log(-tail)), log_hazard - _stirling_error(q * q)


def _by_gamma(w: Tensor, q: Tensor) -> tuple[Tensor, Tensor]:
    """Return the same from the gamma variable, which falls with age where ``Q`` is negative."""
    log_k = -log(q * q)
    log_u = where(q > 0, log_k + q * w, minimum(log_k + q * w, HELD))
    log_H, log_hazard = gamma_hazards(log_u, log_k, 0.0)
    mirrored = where(q > 0, 0.0, log_H)
    log_hazard = log_hazard + log_u - log_k / 2 - where(q > 0, 0.0, exp(mirrored) + log_cdf(mirrored))
    return where(q > 0, log_H, reflect(mirrored)), log_hazard


def _cases(
    log_t: Tensor, mu: Tensor, log_sigma: Tensor, q: Tensor
) -> tuple[Tensor, tuple[Tensor, Tensor], tuple[Tensor, Tensor]]:
    """Tell where the expansion serves, and give ``w`` and ``Q`` for it and for the gamma variable."""
    w = (log_t - mu) * exp(-log_sigma)
    is_near = (abs(q) < _NEAR_LOGNORMAL) & (abs(q * w) < 1)
    near = where(is_near, w, 0.0), where(abs(q) < _NEAR_LOGNORMAL, q, 0.0)
    return is_near, near, (where(is_near, 0.0, w), where(is_near, 1.0, q))


def _hazards(log_t: Tensor, mu: Tensor, log_sigma: Tensor, q: Tensor) -> tuple[Tensor, Tensor]:
    is_near, for_expansion, for_gamma = _cases(log_t, mu, log_sigma, q)
    near, far = _by_expansion(*for_expansion), _by_gamma(*for_gamma)
    return where(is_near, near[0], far[0]), where(is_near, near[1], far[1]) - log_sigma - log_t


def _log_survival(log_t: Tensor, mu: Tensor, log_sigma: Tensor, q: Tensor) -> Tensor:
    is_near, for_expansion, (w, q) = _cases(log_t, mu, log_sigma, q)
    log_k = -log(q * q)
    log_u = log_k + q * w
    lower, upper, _ = gamma_tails(minimum(log_u, HELD), log_k)
    far = where(q > 0, where(log_u > HELD, -exp(where(q > 0, log_u, 0.0)), upper), lower)
    return where(is_near, -exp(_by_expansion(*for_expansion)[0]), far)


def _log_density(log_t: Tensor, mu: Tensor, log_sigma: Tensor, q: Tensor) -> Tensor:
    w = (log_t - mu) * exp(-log_sigma)
    return (
        -w * w * _curvature(minimum(q * w, 600.0))
        - _stirling_error(q * q)
        - _LOG_ROOT_2PI
        - log_sigma
        - log_t
    )


def _log_time(log_H: Tensor, mu: Tensor, log_sigma: Tensor, q: Tensor) -> Tensor:
    z = standard_point(log_H)
    is_near = (abs(q) < _NEAR_LOGNORMAL) & (abs(q * z) < 0.7)
    small, large = where(is_near, q, 0.0), where(is_near, 1.0, q)

    def in_log_time(w: Tensor) -> tuple[Tensor, Tensor]:
        level, log_hazard = _by_expansion(w, small)
        return level, log_hazard - w

    start = z - small * (z * z + 2) / 6 + small * small * z * (z * z + 5) / 36
    near, log_k = newton(in_log_time, log_H, start, steps=2), -log(large * large)
    level = where(large > 0, log_H, reflect(log_H))
    # So far into the gamma's lower tail its log H is a straight line, on which Newton's steps lose their way.
    held = maximum(level, -1e9)
    far = (GAMMA.log_time(held, log_k, 0.0) - log_k) / large + (level - held) * large
    return mu + exp(log_sigma) * where(is_near, near, far)


def log_moment(order: float, values: Values) -> Tensor:
    """Return the log of a raw moment, in a form that does not cancel as ``Q`` tends to zero."""
    spread, q = order * exp(values["sigma"]), values["Q"]
    exists = spread * q > -1 + 1e-14
    y = log1p(where(exists, spread * q, 0.0))
    leading = spread * spread * exp(y) * _curvature(-y) / (1 + y * _curvature(y)) ** 2
    rest = _stirling_error(q * q * exp(-y)) - _stirling_error(q * q) - y / 2
    return where(exists, order * values["mu"] + leading + rest, np.inf)


GENERALISED_GAMMA = Base.of_hazards(
    (
        Parameter("mu", lower=-np.inf, time_power=1),
        Parameter("sigma", role="spread", sharpens=-1),
        # The prior lies around the lognormal, at 0, and the Weibull, at 1.
        Parameter("Q", lower=-np.inf, role="skew"),
    ),
    _hazards,
    _log_time,
    log_density=_log_density,
    log_survival=_log_survival,
)
