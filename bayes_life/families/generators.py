"""Generators: maps of the log cumulative hazard that turn one family into a richer one."""

from __future__ import annotations

from collections.abc import Callable

from bayes_life.families.family import Generator, Parameter
from bayes_life.families.logspace import (
    LOG_HALF,
    NEGLIGIBLE,
    log_add,
    log_cdf,
    log_expm1_exp,
    log_H_from_log_cdf,
    log_H_from_tails,
    log_of_non_negative,
    log_softplus,
    minimum,
)
from bayes_life.families.ops import Tensor, exp, log, where

#: Above this ``log H``, ``-log F`` equals ``S`` to every digit.
_LATE = float(log(-NEGLIGIBLE))


def reflect(log_H: Tensor) -> Tensor:
    """Return ``log(-log F)``, which swaps the two tails. The map is its own inverse."""
    return where(log_H > _LATE, -exp(log_H), log(-log_cdf(minimum(log_H, _LATE))))


def _reflection_excess(log_H: Tensor) -> Tensor:
    """Return ``log(-log F / S)``, which vanishes late in life."""
    held = minimum(log_H, _LATE)
    return where(log_H > _LATE, 0.0, reflect(held) + exp(held))


#: ``F = G**theta``.
EXPONENTIATED = Generator(
    (Parameter("theta", role="exponent"),),
    lambda log_H, log_theta: reflect(reflect(log_H) + log_theta),
    lambda log_H, log_theta: reflect(reflect(log_H) - log_theta),
    lambda before, after, log_theta: (
        (exp(log_theta) - 1) * log_cdf(before) + _reflection_excess(after) - _reflection_excess(before)
    ),
)


def _harris(log_H: Tensor, log_delta: Tensor, log_k: Tensor) -> Tensor:
    # H = log(1 + (exp(k H) - 1) / delta) / k has no difference that cancels as k tends to zero.
    return log_softplus(log_expm1_exp(log_H + log_k) - log_delta) - log_k


def _harris_ratio(before: Tensor, log_delta: Tensor, log_k: Tensor) -> Tensor:
    return -log_add(log_delta - exp(before + log_k), log_cdf(before + log_k))


_DELTA = Parameter("delta", role="ratio")

#: ``S**k = delta R**k / (1 - (1 - delta) R**k)``, where ``R`` is the base's survival.
HARRIS = Generator(
    (_DELTA, Parameter("k", role="Harris power")),
    _harris,
    lambda log_H, log_delta, log_k: _harris(log_H, -log_delta, log_k),
    lambda before, _, log_delta, log_k: _harris_ratio(before, log_delta, log_k),
)

#: The Harris extension with ``k = 1``.
MARSHALL_OLKIN = Generator(
    (_DELTA,),
    lambda log_H, log_delta: _harris(log_H, log_delta, 0.0),
    lambda log_H, log_delta: _harris(log_H, -log_delta, 0.0),
    lambda before, _, log_delta: _harris_ratio(before, log_delta, 0.0),
)


def transmutation(parameter: Parameter, to_lam: Callable[[Tensor], Tensor]) -> Generator:
    """Return the generator ``F = (1 + lam) G - lam G**2``, with ``lam`` a function of one parameter."""

    def parts(log_H: Tensor, value: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        lam = to_lam(value)
        return log_cdf(log_H), -exp(log_H), log_of_non_negative(1 + lam), log_of_non_negative(1 - lam)

    def forward(log_H: Tensor, value: Tensor) -> Tensor:
        log_G, log_R, plus, minus = parts(log_H, value)
        return log_H_from_tails(log_G + log_add(plus + log_R, log_G), log_R + log_add(minus + log_G, log_R))

    def inverse(log_H: Tensor, value: Tensor) -> Tensor:
        log_F, log_S, plus, minus = parts(log_H, value)
        log_root = log_add(2 * plus + log_S, 2 * minus + log_F) / 2
        return log_H_from_tails(
            log_F - LOG_HALF - log_add(plus, log_root), log_S - LOG_HALF - log_add(minus, log_root)
        )

    def ratio(before: Tensor, _: Tensor, value: Tensor) -> Tensor:
        log_G, log_R, plus, minus = parts(before, value)
        # At lam = 1 the ratio is 2 throughout; the general form would subtract two huge numbers.
        general = log_add(plus + log_R, minus + log_G) - log_add(minus + log_G, log_R)
        return where(to_lam(value) < 1, general, plus)

    return Generator((parameter,), forward, inverse, ratio)


TRANSMUTED = transmutation(
    Parameter("lam", -1.0, 1.0, closed=True, role="transmutation"),
    lambda lam: lam,
)

#: ``H = theta H0``. Over a base with its own multiplier no data can tell ``theta``, so it is held at 1.
PROPORTIONAL = Generator(
    (Parameter("theta", role="unidentified"),),
    lambda log_H, log_theta: log_H + log_theta,
    lambda log_H, log_theta: log_H - log_theta,
    lambda before, after, log_theta: log_theta,
)

#: ``H = alpha G``: the promotion-time cure model.
PROMOTION = Generator(
    (Parameter("alpha", role="latent causes"),),
    lambda log_H, log_alpha: log_alpha + log_cdf(log_H),
    lambda log_H, log_alpha: log_H_from_log_cdf(log_H - log_alpha),
    lambda before, _, log_alpha: log_alpha - exp(before),
    log_increase=lambda start, gained, log_alpha: log_alpha - exp(start) + log_cdf(gained),
)


def _cure_log_survival(log_H: Tensor, fraction: Tensor) -> Tensor:
    return log_add(log_of_non_negative(1 - fraction), log(fraction) - exp(log_H))


def _cure_increase(start: Tensor, gained: Tensor, fraction: Tensor) -> Tensor:
    log_failing = log(fraction) - exp(start) + log_cdf(gained)
    return log_softplus(log_failing - _cure_log_survival(log_add(start, gained), fraction))


#: ``F = fraction * G``: only a fraction of the units can fail.
CURE = Generator(
    (Parameter("fraction", 0.0, 1.0, role="fraction"),),
    lambda log_H, fraction: log_H_from_tails(
        log(fraction) + log_cdf(log_H), _cure_log_survival(log_H, fraction)
    ),
    lambda log_H, fraction: log_H_from_log_cdf(log_cdf(log_H) - log(fraction)),
    lambda before, after, fraction: log(fraction) - exp(before) + exp(after),
    log_increase=_cure_increase,
)
