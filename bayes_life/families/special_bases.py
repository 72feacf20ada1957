"""The lognormal and the gamma, whose survival functions are special functions."""

from __future__ import annotations

import numpy as np

from bayes_life.families import ops
from bayes_life.families.bases import SCALE
from bayes_life.families.family import Base, Parameter
from bayes_life.families.logspace import (
    LOG_HALF,
    NEGLIGIBLE,
    log_add,
    log_cdf,
    log_complement,
    log_H_from_log_cdf,
    log_H_from_tails,
    minimum,
    newton,
    only_where,
)
from bayes_life.families.ops import Tensor, exp, log, log1p, where

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


def _scaled_tail(z: Tensor) -> Tensor:
    return ops.erfcx(where(z < 0, -z, z) * np.sqrt(0.5)) / 2


def normal_tail(z: Tensor) -> tuple[Tensor, Tensor]:
    """Return the log of the smaller normal tail, and the same without its factor ``exp(-z**2 / 2)``."""
    scaled = log(_scaled_tail(z))
    return scaled - z * z / 2, scaled


def _lognormal_log_density(log_t: Tensor, mu: Tensor, log_sigma: Tensor) -> Tensor:
    z = (log_t - mu) * exp(-log_sigma)
    return -z * z / 2 - _LOG_ROOT_2PI - log_sigma - log_t


def _lognormal_log_survival(log_t: Tensor, mu: Tensor, log_sigma: Tensor) -> Tensor:
    z = (log_t - mu) * exp(-log_sigma)
    scaled = _scaled_tail(z)
    return where(z < 0, log1p(-scaled * exp(-z * z / 2)), log(scaled) - z * z / 2)


def _lognormal_hazards(log_t: Tensor, mu: Tensor, log_sigma: Tensor) -> tuple[Tensor, Tensor]:
    z = (log_t - mu) * exp(-log_sigma)
    tail, scaled = normal_tail(z)
    log_hazard = where(z < 0, -z * z / 2 - log_complement(tail), -scaled) - _LOG_ROOT_2PI - log_sigma - log_t
    return where(z < 0, log_H_from_log_cdf(tail), log(-tail)), log_hazard


def _lognormal_log_time(log_H: Tensor, mu: Tensor, log_sigma: Tensor) -> Tensor:
    log_F = log_cdf(log_H)
    early = log_F < LOG_HALF
    z = ops.ndtri_exp(where(early, log_F, -exp(log_H)))
    return mu + exp(log_sigma) * where(early, z, -z)


LOGNORMAL = Base.of_hazards(
    (Parameter("mu", lower=-np.inf, time_power=1), Parameter("sigma", role="spread", sharpens=-1)),
    _lognormal_hazards,
    _lognormal_log_time,
    log_density=_lognormal_log_density,
    log_survival=_lognormal_log_survival,
)

#: Below this log density the incomplete gamma function nears underflow, and its continued fractions
#: converge in a few terms.
_FAR_TAIL = -200.0
_FRACTION_TERMS = 5
#: Beyond this ``log u``, ``H`` equals ``u`` to every digit.
HELD = 300.0


def _gamma_kernel(log_u: Tensor, shape: Tensor) -> Tensor:
    """Return the log density of ``log u`` for a standard gamma ``u``."""
    return shape * log_u - exp(log_u) - ops.gammaln(shape)


# Both fractions are in ratios to the shape. Used directly, it would gather more terms of the gradient into
# one sum than PyTensor can interpret.
def _lower_fraction(u: Tensor, shape: Tensor) -> Tensor:
    """Return the density of ``log u`` over the lower tail, far into that tail."""
    unit, ratio = 1 / shape, u / shape
    value = 1 + 2 * _FRACTION_TERMS * unit
    # The last term stands apart because a product with zero sends PyTensor's rewrites round in circles.
    for n in range(_FRACTION_TERMS, 1, -1):
        below = 1 + (2 * n - 1 + n * ratio / value) * unit
        value = 1 + (2 * n - 2) * unit - (1 + (n - 1) * unit) * ratio / below
    return shape - u / (1 + (1 + ratio / value) * unit)


def _upper_fraction(inverse_u: Tensor, shape: Tensor) -> Tensor:
    """Return the hazard of ``u``, far into the upper tail."""
    ratio = shape * inverse_u
    value = 1 - ratio + (2 * _FRACTION_TERMS + 1) * inverse_u
    for n in range(_FRACTION_TERMS, 0, -1):
        value = 1 - ratio + (2 * n - 1 - n * (n * inverse_u - ratio) / value) * inverse_u
    return value


def gamma_tails(log_u: Tensor, log_shape: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Return ``log F``, ``log S`` and the log hazard of a standard gamma, up to ``log u = HELD``."""
    shape = exp(log_shape)
    kernel = _gamma_kernel(log_u, shape)
    is_far, is_late = (kernel < _FAR_TAIL) | (log_u < _FAR_TAIL), log_u > log_shape
    early, late = is_far & (log_u <= log_shape), is_far & is_late

    lower_fraction = only_where(early, _lower_fraction, exp(where(early, log_u, _FAR_TAIL)), shape)
    early_log_F = where(early, kernel - log(lower_fraction), LOG_HALF)
    late_log_hazard = log(only_where(late, _upper_fraction, exp(where(late, -log_u, _FAR_TAIL)), shape))
    far_log_S = where(is_late, kernel - log_u - late_log_hazard, log1p(-exp(early_log_F)))

    u = where(is_far, shape, exp(log_u))
    F = where(is_far, 0.5, ops.gammainc(shape, u))
    mostly_failed = F > 0.99
    S = only_where(mostly_failed, ops.gammaincc, *(where(mostly_failed, x, 1.0) for x in (shape, u)))
    S, F = where(mostly_failed, S, 0.5), where(mostly_failed, 0.5, F)
    log_F = where(is_far, where(is_late, 0.0, early_log_F), where(mostly_failed, log1p(-S), log(F)))
    log_S = where(is_far, far_log_S, where(mostly_failed, log(S), log1p(-F)))
    return log_F, log_S, where(late, late_log_hazard, kernel - log_u - log_S)


def gamma_hazards(log_t: Tensor, log_shape: Tensor, log_scale: Tensor) -> tuple[Tensor, Tensor]:
    """Return ``log H`` and the log hazard of a gamma distribution."""
    log_u = log_t - log_scale
    log_F, log_S, log_hazard = gamma_tails(minimum(log_u, HELD), log_shape)
    return where(log_u > HELD, log_u, log_H_from_tails(log_F, log_S)), log_hazard - log_scale


def _gamma_log_survival(log_t: Tensor, log_shape: Tensor, log_scale: Tensor) -> Tensor:
    log_u = log_t - log_scale
    return where(log_u > HELD, -exp(log_u), gamma_tails(minimum(log_u, HELD), log_shape)[1])


def _gamma_log_time(log_H: Tensor, log_shape: Tensor, log_scale: Tensor) -> Tensor:
    shape, log_F = exp(log_shape), log_cdf(log_H)
    near_zero = (log_F + ops.gammaln(shape + 1)) / shape
    early, late = log_F < LOG_HALF, log_F >= LOG_HALF
    u = where(
        early,
        only_where(early, ops.gammaincinv, shape, exp(log_F)),
        only_where(late, ops.gammainccinv, shape, exp(-exp(log_H))),
    )
    # Where the probability has underflowed, start from a bound on the solution.
    beyond = log_add(log_add(log_shape, log_H), (log_shape + log_H - LOG_HALF) / 2)
    log_u = where((near_zero < NEGLIGIBLE) | (u <= 0), near_zero, where(u < np.inf, log(u), beyond))
    # The inverse has no gradient in the shape; one Newton step from the solution supplies it.
    start = ops.without_gradient(log_u + log_scale)
    steps = 1 if ops.is_symbolic(start) else 20
    return newton(lambda log_t: gamma_hazards(log_t, log_shape, log_scale), log_H, start, steps)


GAMMA = Base.of_hazards(
    # The shape goes as the inverse square of the spread, so its logarithm needs a wider prior.
    (Parameter("shape", role="gamma shape", sharpens=0.5), SCALE),
    gamma_hazards,
    _gamma_log_time,
    log_survival=_gamma_log_survival,
    log_density=lambda log_t, log_shape, log_scale: _gamma_kernel(log_t - log_scale, exp(log_shape)) - log_t,
)
