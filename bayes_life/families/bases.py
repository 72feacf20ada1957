"""Base distributions with elementary hazards."""

from __future__ import annotations

import numpy as np

from bayes_life.families.family import Base, Form, Parameter
from bayes_life.families.logspace import (
    LOG_HALF,
    NEGLIGIBLE,
    log_add,
    log_expm1_exp,
    log_softplus,
    maximum,
    minimum,
    newton,
    polynomial,
    softplus,
)
from bayes_life.families.ops import Tensor, exp, log, log1p, where

LOG_2 = -LOG_HALF
SCALE = Parameter("scale", time_power=1)
#: Wide enough for honest intervals from infant mortality to the sharpest wear-out.
SHAPE = Parameter("shape", role="spread", sharpens=1)


def power_hazard(name: str, power: float) -> Base:
    """Return the base with ``H = coefficient * t**power``."""
    return Base(
        (Parameter(name, time_power=-power),),
        lambda log_t, log_coefficient: log_coefficient + power * log_t,
        lambda log_t, log_coefficient: log_coefficient + np.log(power) + (power - 1) * log_t,
        lambda log_H, log_coefficient: (log_H - log_coefficient) / power,
    )


WEIBULL = Base(
    (SHAPE, SCALE),
    lambda log_t, log_shape, log_scale: exp(log_shape) * (log_t - log_scale),
    lambda log_t, log_shape, log_scale: log_shape - log_scale + (exp(log_shape) - 1) * (log_t - log_scale),
    lambda log_H, log_shape, log_scale: log_scale + log_H * exp(-log_shape),
)


def _power_log_H(log_t: Tensor, log_b: Tensor, log_c: Tensor) -> Tensor:
    return log_b + exp(log_c) * log_t


def _power_log_hazard(log_t: Tensor, log_b: Tensor, log_c: Tensor) -> Tensor:
    return log_b + log_c + (exp(log_c) - 1) * log_t


def _power_log_time(log_H: Tensor, log_b: Tensor, log_c: Tensor) -> Tensor:
    return (log_H - log_b) * exp(-log_c)


_POWER = Parameter("c", role="power of age", sharpens=1)


def _power_coefficient(closed: bool) -> Parameter:
    return Parameter("b", closed=closed, time_power=lambda values: -exp(values["c"]))


#: The Weibull as ``H = b t**c``.
POWER = Base((_power_coefficient(closed=False), _POWER), _power_log_H, _power_log_hazard, _power_log_time)


def _two_term_log_H(log_t: Tensor, log_a: Tensor, log_b: Tensor, log_c: Tensor) -> Tensor:
    return log_add(log_a + log_t, _power_log_H(log_t, log_b, log_c))


def _two_term_log_hazard(log_t: Tensor, log_a: Tensor, log_b: Tensor, log_c: Tensor) -> Tensor:
    return log_add(log_a, _power_log_hazard(log_t, log_b, log_c))


def _two_term_log_time(log_H: Tensor, *values: Tensor) -> Tensor:
    log_a, log_b, log_c = values
    # log H is convex in log t, so Newton's steps descend steadily from the earlier single-term solution.
    absent = log_b <= -np.inf
    by_power = where(absent, np.inf, _power_log_time(log_H, where(absent, 0.0, log_b), log_c))
    return newton(
        lambda log_t: (_two_term_log_H(log_t, *values), _two_term_log_hazard(log_t, *values)),
        log_H,
        minimum(log_H - log_a, by_power),
        steps=12,
    )


#: ``H = a t + b t**c``.
MODIFIED_WEIBULL = Base(
    (Parameter("a", closed=True, time_power=-1), _power_coefficient(closed=True), _POWER),
    _two_term_log_H,
    _two_term_log_hazard,
    _two_term_log_time,
    additive=True,
)


def linear_hazard(first: str, second: str, factor: float = 1.0) -> Base:
    """Return the base with ``H = first * t + factor * second * t**2``."""
    log_factor, log_two = np.log(factor), np.log(2.0)

    def log_time(log_H: Tensor, log_a: Tensor, log_b: Tensor) -> Tensor:
        log_root = log_add(2 * log_a, 2 * LOG_2 + log_factor + log_b + log_H) / 2
        return LOG_2 + log_H - log_add(log_a, log_root)

    return Base(
        (Parameter(first, closed=True, time_power=-1), Parameter(second, closed=True, time_power=-2)),
        lambda log_t, log_a, log_b: _two_term_log_H(log_t, log_a, log_b + log_factor, log_two),
        lambda log_t, log_a, log_b: _two_term_log_hazard(log_t, log_a, log_b + log_factor, log_two),
        log_time,
        additive=True,
    )


def _burr_log_H(log_t: Tensor, log_c: Tensor, log_k: Tensor, log_scale: Tensor) -> Tensor:
    return log_k + log_softplus(exp(log_c) * (log_t - log_scale))


def _burr_log_hazard(log_t: Tensor, log_c: Tensor, log_k: Tensor, log_scale: Tensor) -> Tensor:
    return log_k + log_c - log_t - softplus(-exp(log_c) * (log_t - log_scale))


def _burr_log_time(log_H: Tensor, log_c: Tensor, log_k: Tensor, log_scale: Tensor) -> Tensor:
    return log_scale + log_expm1_exp(log_H - log_k) * exp(-log_c)


BURR = Base(
    (Parameter("c", sharpens=1), Parameter("k", role="exponent"), SCALE),
    _burr_log_H,
    _burr_log_hazard,
    _burr_log_time,
)

LOGLOGISTIC = Base(
    (SHAPE, SCALE),
    lambda log_t, log_shape, log_scale: _burr_log_H(log_t, log_shape, 0.0, log_scale),
    lambda log_t, log_shape, log_scale: _burr_log_hazard(log_t, log_shape, 0.0, log_scale),
    lambda log_H, log_shape, log_scale: _burr_log_time(log_H, log_shape, 0.0, log_scale),
)

_SERIES_BELOW = -3.0
_SERIES_TERMS = 12


def _log_excess(log_u: Tensor) -> Tensor:
    """Return ``log(u - log(1 + u))``, by its series where the difference cancels."""
    small = exp(minimum(log_u, _SERIES_BELOW))
    series = polynomial(-small, (1 / n for n in range(2, _SERIES_TERMS + 2)))
    large = exp(minimum(maximum(log_u, _SERIES_BELOW), -2 * NEGLIGIBLE))
    is_small = log_u < _SERIES_BELOW
    factor = log(where(is_small, series, 1 - log1p(large) / large))
    return where(is_small, 2 * log_u, log_u) + factor


def _inverse_of_excess(log_H: Tensor, steps: int) -> Tensor:
    start = log_add((log_H + LOG_2) / 2, log_H)
    return newton(lambda log_u: (_log_excess(log_u), -softplus(-log_u)), log_H, start, steps)


#: The length-biased exponential, ``S = (1 + t/eta) exp(-t/eta)``.
LENGTH_BIASED = Base(
    (Parameter("eta", time_power=1),),
    lambda log_t, log_eta: _log_excess(log_t - log_eta),
    lambda log_t, log_eta: -log_eta - softplus(log_eta - log_t),
    lambda log_H, log_eta: log_eta + _inverse_of_excess(log_H, steps=3),
)


def _lindley_hazards(log_t: Tensor, log_theta: Tensor) -> tuple[Tensor, Tensor]:
    # With u = t theta / (1 + theta), H = theta u + (u - log(1 + u)): two positive terms.
    log_rate = -softplus(-log_theta)
    log_u = log_t + log_rate
    return log_add(log_theta + log_u, _log_excess(log_u)), log_rate + log_add(log_theta, -softplus(-log_u))


def _lindley_log_time(log_H: Tensor, log_theta: Tensor) -> Tensor:
    start = minimum(log_H - log_theta, _inverse_of_excess(log_H, steps=0)) + softplus(-log_theta)
    return newton(lambda log_t: _lindley_hazards(log_t, log_theta), log_H, start, steps=5)


LINDLEY = Base(
    (Parameter("theta", time_power=-1),),
    lambda log_t, log_theta: _lindley_hazards(log_t, log_theta)[0],
    lambda log_t, log_theta: _lindley_hazards(log_t, log_theta)[1],
    _lindley_log_time,
    scale_free=False,
)


def _gompertz_hazards(log_t: Tensor, log_a: Tensor, log_b: Tensor) -> tuple[Tensor, Tensor]:
    log_growth = minimum(log_b + log_t, 600.0)
    return log_a - log_b + log_expm1_exp(log_growth), log_a + exp(log_growth)


def _gompertz_log_time(log_H: Tensor, log_a: Tensor, log_b: Tensor) -> Tensor:
    return log_softplus(log_H + log_b - log_a) - log_b


#: ``h = a exp(b t)``.
GOMPERTZ = Base.of_hazards(
    (Parameter("a", time_power=-1), Parameter("b", time_power=-1)),
    _gompertz_hazards,
    _gompertz_log_time,
    form=Form(
        Parameter("ageing", role="ageing", sharpens=1),
        "b times the age by which 63% have failed",
        lambda log_ageing: (-log_expm1_exp(log_ageing), 0.0),
    ),
)

#: The parameters of a distribution of life itself, rather than of its logarithm.
LOCATION_AND_SPREAD = (Parameter("mu", time_power=1), Parameter("sigma", time_power=1, sharpens=-1))
RELATIVE_SPREAD = Form(
    Parameter("sigma_ratio", role="relative spread", sharpens=-1),
    "sigma over mu",
    lambda log_ratio: (0.0, log_ratio),
)


def _as_gompertz(log_mu: Tensor, log_sigma: Tensor) -> tuple[Tensor, Tensor]:
    return -exp(log_mu - log_sigma) - log_sigma, -log_sigma


#: The smallest extreme value distribution, given a positive life: a Gompertz in other parameters.
GUMBEL = Base.of_hazards(
    LOCATION_AND_SPREAD,
    lambda log_t, *values: _gompertz_hazards(log_t, *_as_gompertz(*values)),
    lambda log_H, *values: _gompertz_log_time(log_H, *_as_gompertz(*values)),
    form=RELATIVE_SPREAD,
)
