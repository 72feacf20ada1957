"""Bases built on the standard normal: the normal itself, Birnbaum-Saunders and the inverse Gaussian."""

from __future__ import annotations

import numpy as np

from bayes_life.families.bases import LOCATION_AND_SPREAD, LOG_2, RELATIVE_SPREAD, SCALE
from bayes_life.families.family import Base, Form, Parameter
from bayes_life.families.logspace import (
    bracketed,
    log_add,
    log_cdf,
    log_H_from_log_cdf,
    log_H_from_tails,
    log_subtract,
    maximum,
    minimum,
    newton,
    softplus,
)
from bayes_life.families.ops import Tensor, exp, expm1, log, log1p, sqrt, where
from bayes_life.families.special_bases import LOGNORMAL

#: Beyond this log age, relative to the scale, ``H`` is a power of age to every digit, and nears overflow.
_HELD = 300.0
#: Over a span this short, relative to its own scale, a series beats the difference of its ends.
_SHORT_FOR_CUBIC, _SHORT_FOR_MIDPOINT = 1e-3, 2e-5


def standard_hazards(z: Tensor) -> tuple[Tensor, Tensor]:
    """Return ``log H`` and the log hazard of the standard normal."""
    return LOGNORMAL.hazards(0.0, -z, 0.0)


def standard_point(log_H: Tensor) -> Tensor:
    """Return the point at which the standard normal reaches a ``log H``."""
    return LOGNORMAL.log_time(log_H, 0.0, 0.0)


def _held(log_u: Tensor) -> tuple[Tensor, Tensor]:
    """Return a log age held short of overflow, and what was taken off a late one."""
    return minimum(maximum(log_u, -_HELD), _HELD), maximum(log_u - _HELD, 0.0)


def _normal_hazards(log_t: Tensor, log_mu: Tensor, log_sigma: Tensor) -> tuple[Tensor, Tensor]:
    depth, log_span = exp(log_mu - log_sigma), log_t - log_sigma
    held, excess = _held(log_span)
    span = exp(held)
    (before, first), (log_H, log_hazard) = standard_hazards(-depth), standard_hazards(span - depth)
    # The log hazard's first two derivatives at age zero follow from h' = h (h - z).
    slope = exp(first) + depth
    bend = slope * slope + exp(first) * slope - 1
    is_short = span * (1 + depth) < _SHORT_FOR_CUBIC
    short = where(is_short, span, 0.0)
    by_series = first + log_span + log1p(short * (slope / 2 + short * bend / 6))
    gained = log_subtract(where(is_short, before + 1, log_H), before)
    return where(is_short, by_series, gained + 2 * excess), log_hazard + excess - log_sigma


def _normal_log_time(log_H: Tensor, log_mu: Tensor, log_sigma: Tensor) -> Tensor:
    depth = exp(log_mu - log_sigma)
    before, first = standard_hazards(-depth)
    is_short = log_H - first + log1p(depth) < np.log(_SHORT_FOR_CUBIC)
    span = where(is_short, 1.0, standard_point(log_add(log_H, before)) + depth)
    start = log_sigma + where(is_short, log_H - first, log(span))
    return newton(lambda log_t: _normal_hazards(log_t, log_mu, log_sigma), log_H, start, steps=2)


#: The normal distribution, given a positive life.
NORMAL = Base.of_hazards(LOCATION_AND_SPREAD, _normal_hazards, _normal_log_time, form=RELATIVE_SPREAD)


def _fatigue_hazards(log_t: Tensor, log_shape: Tensor, log_scale: Tensor) -> tuple[Tensor, Tensor]:
    held, excess = _held(log_t - log_scale)
    log_H, log_hazard = standard_hazards((expm1(held / 2) - expm1(-held / 2)) * exp(-log_shape))
    return log_H + excess, log_hazard + softplus(-held) - held / 2 - LOG_2 - log_shape - log_scale


def _fatigue_log_time(log_H: Tensor, log_shape: Tensor, log_scale: Tensor) -> Tensor:
    half = standard_point(log_H) * exp(log_shape) / 2
    size = where(half < 0, -half, half)
    arcsinh = log1p(size + size * size / (1 + sqrt(1 + size * size)))
    return log_scale + 2 * where(half < 0, -arcsinh, arcsinh)


#: ``(sqrt(t / scale) - sqrt(scale / t)) / shape`` is standard normal.
BIRNBAUM_SAUNDERS = Base.of_hazards(
    (Parameter("shape", role="fatigue shape", sharpens=-1), SCALE),
    _fatigue_hazards,
    _fatigue_log_time,
)


def _log_hazard_slope(z: Tensor) -> Tensor:
    """Return the log of the slope of the standard normal's log hazard, ``h - z``, for positive ``z``."""
    near, far = minimum(z, 50.0), maximum(z, 50.0)
    fraction = 1 / (far + 2 / (far + 3 / (far + 4 / (far + 5 / far))))
    return log(where(z < 50, exp(standard_hazards(near)[1]) - near, fraction))


def _passage_hazards(log_t: Tensor, log_mu: Tensor, log_lam: Tensor) -> tuple[Tensor, Tensor]:
    # With the normal's Q and h at a, b = middle -+ half, S = Q(a) (1 - h(a) / h(b)). No factor overflows.
    held, excess = _held(log_t - log_mu)
    log_half = (log_lam - log_mu - held) / 2
    middle, half = exp(log_half + held), exp(log_half)
    log_H, log_hazard = standard_hazards(middle - half)
    is_short = half < _SHORT_FOR_MIDPOINT * (1 + middle)
    rise = where(is_short, 1.0, standard_hazards(middle + half)[1] - log_hazard)
    log_rise = where(is_short, LOG_2 + log_half + _log_hazard_slope(middle), log(rise))
    log_F = log_add(log_cdf(log_H), -exp(log_H) - exp(log_rise))
    return (
        log_H_from_tails(log_F, log_cdf(log_rise) - exp(log_H)) + excess,
        log_hazard + log_half - held - log_mu - log_cdf(log_rise),
    )


def _passage_log_time(log_H: Tensor, log_mu: Tensor, log_lam: Tensor) -> Tensor:
    # F lies between that of a Birnbaum-Saunders distribution and twice that.
    low, high = (
        _fatigue_log_time(level, (log_mu - log_lam) / 2, log_mu)
        for level in (log_H_from_log_cdf(log_cdf(log_H) - LOG_2), log_H)
    )
    return bracketed(_passage_hazards, log_H, (low, high), (log_mu, log_lam), steps=9)


#: The time that a drifting Wiener process takes to reach a level. Its mean is ``mu``.
INVERSE_GAUSSIAN = Base.of_hazards(
    (Parameter("mu", time_power=1), Parameter("lam", time_power=1, sharpens=0.5)),
    _passage_hazards,
    _passage_log_time,
    form=Form(
        Parameter("lam_ratio", role="gamma shape", sharpens=0.5),
        "lam over mu: the inverse square of the coefficient of variation",
        lambda log_ratio: (0.0, log_ratio),
    ),
)
