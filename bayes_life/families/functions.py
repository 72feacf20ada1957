"""A family's functions of time itself, defined at every age: negative, zero and infinite too."""

from __future__ import annotations

import numpy as np

from bayes_life.families import logspace
from bayes_life.families.compounds import Compound, mixed_log_moment
from bayes_life.families.family import FAR, Family, Values
from bayes_life.families.ops import Tensor, equal, exp, log, log1p, where

#: A log hazard this large at the stand-in for zero or infinity has no finite limit there.
_UNBOUNDED = 600.0


def _inside(t: Tensor) -> Tensor:
    return (t > 0) & (t < np.inf)


def _log_inside(t: Tensor) -> Tensor:
    return log(where(_inside(t), t, 1.0))


def _or_missing(t: Tensor, value: Tensor) -> Tensor:
    return where(equal(t, t), value, np.nan)


def _limit(value: Tensor) -> Tensor:
    return where(value > _UNBOUNDED, np.inf, where(value < -_UNBOUNDED, -np.inf, value))


def _outside(family: Family, t: Tensor, values: Values) -> Tensor:
    return _or_missing(t, where(t > 0, family.log_total_hazard(values), -np.inf))


def _log_inside_or_early(t: Tensor) -> Tensor:
    # Unused entries are evaluated near age zero, where no formula overflows whatever the parameters.
    return where(_inside(t), _log_inside(t), -FAR)


def log_cumulative_hazard(family: Family, t: Tensor, values: Values) -> Tensor:
    """Return ``log H(t)``."""
    return where(
        _inside(t), family.log_cumulative_hazard(_log_inside_or_early(t), values), _outside(family, t, values)
    )


def log_survival(family: Family, t: Tensor, values: Values) -> Tensor:
    """Return ``log S(t)``."""
    inside = family.log_survival(_log_inside_or_early(t), values)
    at_infinity = -exp(family.log_total_hazard(values))
    return where(_inside(t), inside, _or_missing(t, where(t > 0, at_infinity, 0.0)))


def log_cdf(family: Family, t: Tensor, values: Values) -> Tensor:
    """Return ``log F(t)``."""
    return _or_missing(t, logspace.log_cdf(log_cumulative_hazard(family, t, values)))


def log_density(family: Family, t: Tensor, values: Values) -> Tensor:
    """Return ``log f(t)``; at age zero, its limit."""
    value = family.log_density(_log_inside_or_early(t), values)
    return where(_inside(t), value, _or_missing(t, where(equal(t, 0), _limit(value), -np.inf)))


def log_hazard(family: Family, t: Tensor, values: Values) -> Tensor:
    """Return ``log h(t)``; at age zero and at infinity, its limits."""
    _, value = family.hazards(where(t < np.inf, _log_inside_or_early(t), FAR), values)
    return where(_inside(t), value, _or_missing(t, where(t < 0, -np.inf, _limit(value))))


def time_at(family: Family, cumulative_hazard: Tensor, values: Values) -> Tensor:
    """Return the age at which the cumulative hazard reaches a value."""
    level = cumulative_hazard
    safe = log(where(_inside(level), level, 1.0))
    edge = where(level > 0, np.inf, where(equal(level, 0), 0.0, np.nan))
    return where(_inside(level), exp(family.log_time(safe, values)), edge)


def quantile(family: Family, probability: Tensor, values: Values) -> Tensor:
    """Return the age by which a given fraction has failed."""
    return time_at(family, -log1p(-probability), values)


def log_mean(family: Family, values: Values) -> Tensor:
    """Return the log of the mean life as a differentiable expression.

    Without a closed form this is the trapezoid rule on ``log H``, whose integrand is smooth and decays
    doubly exponentially, so that a fixed rule serves.
    """
    if family.log_moment is not None:
        return family.log_moment(1.0, values)
    if isinstance(base := family.base, Compound) and base.is_mixture and not family.generators:
        return mixed_log_moment(base.components, log_mean, values)
    step = 0.25
    rescaled = np.arange(-3.0, 4.6, step)
    log_H = rescaled - np.exp(-rescaled)
    weights = step * (1 + np.exp(-rescaled)) * np.exp(log_H - np.exp(log_H))
    median = family.log_time(np.log(np.log(2)), values)
    # The rule runs along a new first axis, so that the values may be arrays.
    log_H, weights = (array.reshape(-1, *[1] * getattr(median, "ndim", 0)) for array in (log_H, weights))
    return median + log(
        (exp(family.log_time(log_H, values) - median) * (weights / weights.sum())).sum(axis=0)
    )
