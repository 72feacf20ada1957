"""The functions of age and of probability that follow from a lifetime's hazards."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.distributions import searches
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import logspace
from bayes_life.families.family import FAR

_P = ParamSpec("_P")
#: Over a relative span of age this short, the hazard in the middle is more exact than a difference of ``H``.
_SHORT = 1e-7
_SLOPE_STEP = 1e-5


def numeric(method: Callable[_P, Any]) -> Callable[_P, Array]:
    """Silence overflow, which these formulas use on purpose, and return a number for a single value."""

    @wraps(method)
    def quiet(*arguments: _P.args, **keywords: _P.kwargs) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(method(*arguments, **keywords))[()]

    return quiet


def _ages(t: ArrayLike) -> tuple[Array, Any, Array]:
    """Return ages as an array, which of them are positive and finite, and the logs of those."""
    t = np.asarray(t, dtype=float)
    inside = (t > 0) & (t < np.inf)
    return t, inside, np.log(np.where(inside, t, 1.0))


def _log_density(log_H: Array, log_hazard: Array) -> Array:
    H = np.exp(log_H)
    return np.where(np.isposinf(H), -np.inf, log_hazard - H)


class Curves(ABC):
    """The part of `Lifetime` that needs no integral.

    Methods that take ``log_t`` or ``log_H`` want finite values, and are there to be overridden.
    """

    #: The shape of the batch.
    shape: tuple[int, ...]
    #: Whether some units may never fail.
    defective: bool

    @abstractmethod
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times that broadcast against the batch."""

    @abstractmethod
    def take(self, flat_index: Index) -> Any:
        """Return the members at positions in the flattened batch, as a batch with the index's shape."""

    def flattened(self, *arguments: ArrayLike) -> tuple[tuple[int, ...], Self, list[Array]]:
        """Broadcast the batch against arguments. Return the common shape, and all of them flattened."""
        shape = np.broadcast_shapes(self.shape, *(np.shape(argument) for argument in arguments))
        index = np.broadcast_to(np.arange(int(np.prod(self.shape))).reshape(self.shape), shape)
        flat = [np.broadcast_to(np.asarray(argument, dtype=float), shape).ravel() for argument in arguments]
        return shape, self.take(index.ravel()), flat

    def _each(self, compute: Callable[..., Array], *arguments: ArrayLike) -> Array:
        shape, members, flat = self.flattened(*arguments)
        return compute(members, *flat).reshape(shape)

    @numeric
    def log_cumulative_hazard(self, log_t: Array) -> Array:
        """Return ``log H`` at log times."""
        return self.hazards(log_t)[0]

    @numeric
    def log_density(self, log_t: Array) -> Array:
        """Return the log density at log times."""
        return _log_density(*self.hazards(log_t))

    @numeric
    def log_increase(self, log_start: Array, log_end: Array) -> Array:
        """Return the log of the cumulative hazard gained between two log times."""
        start, end = self.log_cumulative_hazard(log_start), self.log_cumulative_hazard(log_end)
        return np.where(
            end == np.inf, np.inf, np.where(end > start, logspace.log_subtract(end, start), -np.inf)
        )

    @numeric
    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age, which is finite where some units never fail."""
        if not self.defective:
            return np.full(self.shape, np.inf)
        late, later = (self.log_cumulative_hazard(np.full(self.shape, at)) for at in (FAR / 2, FAR))
        return np.where(later - late < 1e-6, later, np.inf)

    @numeric
    def log_initial_hazard(self) -> Array:
        """Return ``log H`` at age zero, which is finite where some units are duds."""
        return np.fmax(self._limit(self.log_cumulative_hazard, -1), -np.inf)

    @numeric
    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which ``log H`` is reached; infinite if it never is."""
        return self._each(searches.log_time, log_H, 0.0)

    @numeric
    def tail_index(self) -> Array:
        """Return the order from which the lives of the units that fail have no moments."""
        far = np.full(self.shape, FAR)
        index = np.exp(self.hazards(far)[1] + FAR)
        if not self.defective:
            return index
        late, later = self.log_density(far / 2), self.log_density(far)
        by_density = np.where(later == -np.inf, np.inf, (late - later) / (FAR / 2) - 1)
        return np.where(self.log_total_hazard() < np.inf, by_density, index)

    @numeric
    def landmarks(self, levels: Array) -> Array:
        """Return finite log times, on a new last axis, at which the units that fail reach each level."""
        log_H = levels.reshape(-1, *[1] * len(self.shape))
        if self.defective:
            log_F = logspace.log_cdf(np.minimum(log_H, 3.0)) + logspace.log_cdf(self.log_total_hazard())
            log_H = logspace.log_H_from_log_cdf(log_F)
        log_t = self.log_time(log_H)
        log_t = np.maximum.accumulate(np.where(np.isfinite(log_t), log_t, -np.inf), axis=0)
        return np.moveaxis(np.where(np.isfinite(log_t), log_t, -FAR), 0, -1)

    def _limit(self, log_f: Callable[[Array], Array], direction: int) -> Array:
        """Return the limit of a log function at age zero (-1) or infinity (1)."""
        near, far = (log_f(np.full(self.shape, direction * at)) for at in (FAR / 2, FAR))
        # A formula that is held short of overflow stops growing, but at no ordinary size.
        level = np.where(np.abs(far) > FAR, far * np.inf, far)
        return np.where(np.abs(far - near) > 1e-7, (far - near) * np.inf, level)

    def _of_age(
        self, log_f: Callable[[Array], Array], t: ArrayLike, at_infinity: float | None = None
    ) -> Array:
        """Evaluate the log of a rate at any ages: nothing before zero, and its limits at the ends."""
        t, inside, log_t = _ages(t)
        value = log_f(log_t)
        if inside.all():
            return value
        if (t == 0).any():
            value = np.where(t == 0, self._limit(log_f, -1), value)
        if (t == np.inf).any():
            value = np.where(
                t == np.inf, self._limit(log_f, 1) if at_infinity is None else at_infinity, value
            )
        return np.where(t < 0, -np.inf, np.where(np.isnan(t), np.nan, value))

    def _log_H(self, t: ArrayLike) -> Array:
        t, inside, log_t = _ages(t)
        value = self.log_cumulative_hazard(log_t)
        if inside.all():
            return value
        when_new = self.log_initial_hazard() if (t == 0).any() else -np.inf
        edge = np.where(t == 0, when_new, np.where(t < 0, -np.inf, t))
        return np.where(inside, value, np.where(t > 0, self.log_total_hazard(), edge))

    def time_at(self, cumulative_hazard: Array) -> Array:
        """Return the age at which the cumulative hazard reaches each value."""
        level, inside, log_H = _ages(cumulative_hazard)
        return np.where(inside, np.exp(self.log_time(log_H)), np.where(level >= 0, np.abs(level), np.nan))

    @numeric
    def logpdf(self, t: ArrayLike) -> Array:
        """Return the log density."""
        return self._of_age(self.log_density, t, at_infinity=-np.inf)

    @numeric
    def pdf(self, t: ArrayLike) -> Array:
        """Return the density."""
        return np.exp(self.logpdf(t))

    @numeric
    def cumulative_hazard(self, t: ArrayLike) -> Array:
        """Return the cumulative hazard, ``-log S(t)``."""
        return np.exp(self._log_H(t))

    @numeric
    def logsf(self, t: ArrayLike) -> Array:
        """Return the log of the reliability."""
        return 0.0 - self.cumulative_hazard(t)

    @numeric
    def sf(self, t: ArrayLike) -> Array:
        """Return the reliability: the probability of surviving past ``t``."""
        return np.exp(-self.cumulative_hazard(t))

    @numeric
    def logcdf(self, t: ArrayLike) -> Array:
        """Return the log of the probability of failure by ``t``."""
        log_H = self._log_H(t)
        return np.where(np.isnan(log_H), np.nan, logspace.log_cdf(log_H))

    @numeric
    def cdf(self, t: ArrayLike) -> Array:
        """Return the probability of failure by ``t``."""
        return -np.expm1(-self.cumulative_hazard(t))

    @numeric
    def log_hazard(self, t: ArrayLike) -> Array:
        """Return the log of the hazard."""
        return self._of_age(lambda log_t: self.hazards(log_t)[1], t)

    @numeric
    def hazard(self, t: ArrayLike) -> Array:
        """Return the hazard: the failure rate of the survivors at ``t``."""
        return np.exp(self.log_hazard(t))

    @numeric
    def reversed_hazard(self, t: ArrayLike) -> Array:
        """Return the density over the CDF."""

        def log_rate(log_t: Array) -> Array:
            log_H, log_hazard = self.hazards(log_t)
            return _log_density(log_H, log_hazard) - logspace.log_cdf(log_H)

        return np.exp(np.where(np.equal(t, 0), np.inf, self._of_age(log_rate, t, at_infinity=-np.inf)))

    @numeric
    def hazard_slope(self, t: ArrayLike) -> Array:
        """Return ``d log h / d log t``: positive in wear-out, and the shape less one for a Weibull."""
        t, inside, log_t = _ages(t)
        middle = np.where(inside, log_t, np.where(t > 0, 0.75 * FAR, -0.75 * FAR))
        step = np.where(inside, _SLOPE_STEP, FAR / 4)
        (log_H, before), after = self.hazards(middle - step), self.hazards(middle + step)[1]
        # Rounding must not give a flat hazard a direction.
        noise = 1e-15 * (40 + np.abs(after) + np.abs(middle))
        rise = np.where(np.abs(after - before) < noise, 0.0, after - before)
        # Before a threshold the hazard has yet to rise; after a plateau is reached it has fallen for good.
        unbounded = np.where(log_H == -np.inf, np.inf, after)
        return np.where(t >= 0, np.where(np.isinf(after), unbounded, rise / (2 * step)), np.nan)

    @numeric
    def ppf(self, q: ArrayLike) -> Array:
        """Return the age by which the fraction ``q`` has failed; infinite if so many never do."""
        return self.time_at(-np.log1p(-np.asarray(q, dtype=float)))

    @numeric
    def isf(self, q: ArrayLike) -> Array:
        """Return the age that the fraction ``q`` survives."""
        return self.time_at(-np.log(np.asarray(q, dtype=float)))

    def median(self) -> Array:
        """Return the median life."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Array, Array]:
        """Return the equal-tailed range that holds a given share of the lives."""
        tail = (1 - np.asarray(confidence, dtype=float)) / 2
        if ((tail < 0) | (tail > 0.5)).any():
            raise ValueError(f"confidence is a share between 0 and 1, such as 0.95, not {confidence!r}.")
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[Array, Array]:
        """Return the ends of the range of lives: zero and infinity."""
        return np.zeros(self.shape)[()], np.full(self.shape, np.inf)[()]

    @numeric
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Draw lives. A unit that never fails has an infinite one.

        Parameters
        ----------
        size
            The shape of the result, which ends in the batch's. By default, one life for each member.
        random_state
            A seed or a NumPy generator.
        """
        legacy = isinstance(random_state, np.random.RandomState)
        generator = random_state if legacy else np.random.default_rng(random_state)
        levels = generator.standard_exponential(self.shape if size is None else size)
        trailing = zip(self.shape[::-1], levels.shape[::-1], strict=False)
        if levels.ndim < len(self.shape) or any(own not in (1, asked) for own, asked in trailing):
            raise ValueError(f"size must end in the parameters' shape {self.shape}, but is {size}.")
        return self.time_at(levels)

    @numeric
    def cured_fraction(self) -> Array:
        """Return the fraction that never fails."""
        return np.exp(-np.exp(self.log_total_hazard()))

    @numeric
    def conditional_reliability(self, duration: ArrayLike, age: ArrayLike) -> Array:
        """Return the probability that a survivor at ``age`` lasts a further ``duration``."""
        duration, age = np.maximum(duration, 0.0), np.asarray(age, dtype=float)
        (_, aged, log_start), (end, _, log_end) = _ages(age), _ages(age + duration)
        gain = np.exp(self.log_increase(log_start, log_end))
        if not aged.all():
            gain = np.where(age <= 0, self.cumulative_hazard(end), gain)
        if (end == np.inf).any():
            total = np.exp(self.log_increase(log_start, np.asarray(FAR))) if self.defective else np.inf
            total = np.where(self.log_total_hazard() < np.inf, total, np.inf)
            gain = np.where(aged & (end == np.inf), total, gain)
        short = duration < _SHORT * age
        if short.any():
            gain = np.where(short, duration * self.hazard(age + duration / 2), gain)
        return np.where(np.isnan(end), np.nan, np.where(duration == 0, 1.0, np.exp(-gain)))

    @numeric
    def residual_quantile(self, probability: ArrayLike, age: ArrayLike) -> Array:
        """Return the further life within which a survivor at ``age`` fails with a given probability."""
        gain, age = -np.log1p(-np.asarray(probability, dtype=float)), np.asarray(age, dtype=float)
        level = np.logaddexp(self._log_H(age), np.log(gain))
        further = np.exp(self.log_time(np.where(np.isfinite(level), level, 0.0))) - age
        further = np.where(np.isposinf(level), 0.0, further)
        short = (further < _SHORT * age) | (age == np.inf)
        if short.any():
            first = np.minimum(gain / self.hazard(age), _SHORT * age)
            further = np.where(short, gain / self.hazard(age + first / 2), further)
        further = np.where((gain == 0) | (gain == np.inf), np.abs(gain), further)
        return np.where(np.isnan(level), np.nan, further)
