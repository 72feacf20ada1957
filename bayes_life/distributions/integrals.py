"""Integrals over a flat batch of lifetimes, taken in log time between each member's own quantiles."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_life.distributions.curves import Curves
from bayes_life.distributions.quadrature import Array, Index, log_integral
from bayes_life.families import logspace

#: Takes the members, log times with a row for each, and the members' positions as a column.
Integrand = Callable[[Curves, Array, Index], Array]

#: The ``log H`` at which panels meet. Before the first, survival is one to eleven digits.
LEVELS = np.array([-25.0, -8.0, -1.8, 1.3, 3.6])
#: An index of a tail must pass an order by more than rounding for that moment to exist.
_MARGIN = 1 + 1e-8
#: Beyond this cumulative hazard, the expansion of the residual life is more exact than its integral.
_LOG_WORN_OUT = np.log(3e4)
_BOTH = (True, True)


def integrate(
    life: Curves,
    log_f: Integrand,
    edges: Array,
    open_ends: tuple[bool, bool] = _BOTH,
    resolution: float = 1e-6,
) -> Array:
    """Return the log of each member's integral over log time."""

    def integrand(log_t: Array, owner: Index) -> Array:
        return log_f(life.take(owner[:, None]), log_t, owner[:, None])

    return log_integral(integrand, np.sort(edges, axis=1), open_ends, resolution)


def where_needed(
    needed: Array | np.ndarray,
    otherwise: Array | float,
    compute: Callable[..., Array],
    life: Curves,
    *arguments: Array,
) -> Array:
    """Return ``compute(life, *arguments)`` for the members that need it, and ``otherwise`` for the rest."""
    result = np.array(np.broadcast_to(otherwise, life.shape), dtype=float)
    rows = np.flatnonzero(np.broadcast_to(needed, life.shape))
    if len(rows):
        result[rows] = compute(life.take(rows), *(argument[rows] for argument in arguments))
    return result


def _log_survival(life: Curves, log_t: Array) -> Array:
    return -np.exp(life.log_cumulative_hazard(log_t))


def _log_cdf(life: Curves, log_t: Array) -> Array:
    return logspace.log_cdf(life.log_cumulative_hazard(log_t))


def _has_moment(life: Curves, order: float) -> np.ndarray:
    return (life.log_total_hazard() == np.inf) & (life.tail_index() > order * _MARGIN)


def log_moment(life: Curves, order: float) -> Array:
    """Return the log of a raw moment, of any order but zero."""

    def positive(life: Curves) -> Array:
        edges = life.landmarks(LEVELS)
        rest = integrate(life, lambda part, x, _: order * x + _log_survival(part, x), edges, (False, True))
        return np.logaddexp(order * edges[:, 0], np.log(order) + rest)

    def negative(life: Curves) -> Array:
        edges = life.landmarks(LEVELS)
        return np.log(-order) + integrate(life, lambda part, x, _: order * x + _log_cdf(part, x), edges)

    if order > 0:
        return where_needed(_has_moment(life, order), np.inf, positive, life)
    return where_needed(life.hazard_slope(0.0) + 1 > -order * _MARGIN, np.inf, negative, life)


def relative_central_moment(life: Curves, log_mean: Array, order: int) -> Array:
    """Return ``E[(T / mean - 1)**order]`` with no difference of raw moments, for narrow distributions."""
    edges = np.column_stack([life.landmarks(LEVELS), log_mean])

    def side(log_tail: Callable[[Curves, Array], Array], late: bool) -> Array:
        def log_f(part: Curves, x: Array, rows: Index) -> Array:
            relative = x - log_mean[rows]
            log_distance = np.maximum(relative, 0) + np.log(-np.expm1(-np.abs(relative)))
            return relative + (order - 1) * log_distance + log_tail(part, x)

        own = (np.maximum if late else np.minimum)(edges, log_mean[:, None])
        return order * np.exp(integrate(life, log_f, own, (not late, late)))

    return side(_log_survival, True) + (-1) ** order * side(_log_cdf, False)


def restricted_mean(life: Curves, t: Array) -> Array:
    """Return the integral of the survival up to ``t``."""

    def finite(life: Curves, t: Array) -> Array:
        end = np.log(t)[:, None]
        edges = np.hstack([np.minimum(life.landmarks(LEVELS), end), end])
        rest = integrate(life, lambda part, x, _: x + _log_survival(part, x), edges, (False, False))
        return np.minimum(np.exp(edges[:, 0]) + np.exp(rest), t)

    edge = where_needed(t == np.inf, np.maximum(t, 0), lambda part: part.mean(), life)
    return where_needed((t > 0) & (t < np.inf), edge, finite, life, t)


def mean_residual_life(life: Curves, t: Array) -> Array:
    """Return the mean further life of a survivor at ``t``."""

    def by_integral(life: Curves, start: Array, log_H: Array) -> Array:
        edges = life.log_time(np.logaddexp(log_H, LEVELS[1:, None])).T
        edges = np.column_stack([start, np.fmax(np.where(edges < np.inf, edges, np.nan), start[:, None])])
        H = np.exp(log_H)
        return np.exp(
            integrate(
                life, lambda part, x, rows: x + (H[rows] + _log_survival(part, x)), edges, (False, True)
            )
        )

    def by_expansion(life: Curves, t: Array) -> Array:
        hazard = life.hazard(t)
        return 1 / (hazard + np.where(hazard < np.inf, life.hazard_slope(t) / t, 0.0))

    exists = _has_moment(life, 1.0)
    start = np.log(np.where((t > 0) & (t < np.inf), t, 1.0))
    log_H = life.log_cumulative_hazard(start)
    worn_out = (t == np.inf) | (log_H > _LOG_WORN_OUT)
    result = np.where(np.isnan(t), np.nan, np.inf)
    result = where_needed(t <= 0, result, lambda part, t: part.mean() - t, life, t)
    result = where_needed(exists & (t > 0) & worn_out, result, by_expansion, life, t)
    return where_needed(exists & (t > 0) & ~worn_out, result, by_integral, life, start, log_H)


def _spans(life: Curves, ages: Array) -> tuple[Array, Array]:
    """Return, between consecutive ages, the log of a survivor's mean time in service and of its survival.

    The results have a row for each span and a column for each member.
    """
    log_t = np.log(ages)[:, None]
    H, landmarks = np.exp(life.log_cumulative_hazard(log_t)), life.landmarks(LEVELS)
    gain = np.exp(life.log_increase(log_t[:-1], log_t[1:]))
    served = np.full(gain.shape, -np.inf)
    # Worn-out members are left out: their survival has underflowed, and its logarithm has few digits left.
    log_factor, member = np.nonzero(H[:-1] <= np.exp(_LOG_WORN_OUT))
    start, end, initial = log_t[log_factor], log_t[log_factor + 1], H[log_factor, member]
    served[log_factor, member] = integrate(
        life.take(member),
        lambda part, x, rows: x + (initial[rows] + _log_survival(part, x)),
        np.hstack([start, np.clip(landmarks[member], start, end), end]),
        (False, False),
    )
    return served, -gain


def restricted_mean_curve(life: Curves, ages: Array) -> Array:
    """Return the restricted mean at rising positive ages, a row for each, integrating each span once."""
    served = np.exp(_spans(life, ages)[0] + life.logsf(ages[:-1, None]))
    first = restricted_mean(life, np.full(life.shape, ages[0]))
    return np.minimum(np.cumsum(np.vstack([first, served]), axis=0), ages[:, None])


def mean_residual_life_curve(life: Curves, ages: Array) -> Array:
    """Return the mean residual life at rising positive ages, a row for each, working back from the last."""

    def finite(life: Curves) -> Array:
        served, log_survival = _spans(life, ages)
        direct = np.vstack([np.isneginf(served), np.ones(life.shape, dtype=bool)])
        age, member = np.nonzero(direct)
        result = np.empty(direct.shape)
        result[direct] = mean_residual_life(life.take(member), ages[age])
        for row in range(len(served) - 1, -1, -1):
            onward = np.exp(served[row]) + np.exp(log_survival[row] + np.log(result[row + 1]))
            result[row] = np.where(direct[row], result[row], onward)
        return result

    result = np.full((len(ages), *life.shape), np.inf)
    members = np.flatnonzero(_has_moment(life, 1.0))
    result[:, members] = finite(life.take(members))
    return result


def _log_expectation(
    life: Curves, log_g: Integrand, edges: Array, open_ends: tuple[bool, bool] = _BOTH
) -> Array:
    """Return the log of the integral of ``g`` times the density."""

    def log_f(part: Curves, x: Array, rows: Index) -> Array:
        log_density = part.log_density(x)
        return np.where(log_density == -np.inf, -np.inf, log_g(part, x, rows) + log_density + x)

    # A spike of the density shows only by its foot until the panels are narrow.
    return integrate(life, log_f, edges, open_ends, resolution=1e-8)


def mean_of_failures(life: Curves) -> Array:
    """Return the mean life of the units that fail."""

    def finite(life: Curves) -> Array:
        total = _log_expectation(life, lambda _, x, rows: x, life.landmarks(LEVELS))
        return np.exp(total - logspace.log_cdf(life.log_total_hazard()))

    return where_needed(life.tail_index() > _MARGIN, np.inf, finite, life)


def mgf(life: Curves, s: Array) -> Array:
    """Return ``E[exp(s T)]``, which exists below the limit of the hazard."""

    def finite(life: Curves, s: Array) -> Array:
        edges = life.landmarks(LEVELS)
        edges = np.column_stack([edges, np.minimum(-np.log(np.abs(s)), edges[:, -1])])
        log_size, sign = np.log(np.abs(s)), np.sign(s)
        return np.exp(
            _log_expectation(life, lambda _, x, rows: sign[rows] * np.exp(x + log_size[rows]), edges)
        )

    exists = np.isfinite(s) & ((s < 0) | ((s > 0) & (s * (1 + 1e-12) < life.hazard(np.inf))))
    return where_needed(exists, np.exp(np.where(s == 0, 0.0, s * np.inf)), finite, life, s)


def stress_strength(strength: Curves, stress: Curves) -> Array:
    """Return ``P(strength > stress)``."""
    edges = np.hstack([strength.landmarks(LEVELS), stress.landmarks(LEVELS)])
    total = _log_expectation(stress, lambda _, x, rows: _log_survival(strength.take(rows), x), edges)
    return np.minimum(np.exp(total), 1.0)


def expectation(life: Curves, g: Integrand, lower: float = 0.0, upper: float = np.inf) -> Array:
    """Return the integral between two ages of the density times ``g``, which may change sign."""
    limits = np.log([lower, upper])
    is_open = ~np.isfinite(limits)
    landmarks = life.landmarks(LEVELS)
    edges = np.hstack([np.clip(landmarks, *limits), np.tile(limits[~is_open], (len(landmarks), 1))])
    rows = np.arange(len(edges))[:, None]
    sizes = np.abs(g(life.take(rows), edges[:, 2:4], rows))
    typical = np.where(np.isfinite(sizes), sizes, 0.0).min(axis=1)

    def one_sign(sign: int) -> Array:
        # g is the difference of two smooth positive functions, (hypot(g, typical) +- g) / 2.
        def log_g(part: Curves, x: Array, rows: Index) -> Array:
            value = sign * g(part, x, rows)
            larger = np.hypot(value, typical[rows]) / 2 + np.abs(value) / 2
            return np.where(value >= 0, np.log(larger), 2 * np.log(typical[rows] / 2) - np.log(larger))

        return np.exp(_log_expectation(life, log_g, edges, (bool(is_open[0]), bool(is_open[1]))))

    return one_sign(1) - one_sign(-1)
