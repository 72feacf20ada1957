"""A batch of life distributions on NumPy arrays, with everything derived from its hazards."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.distributions import integrals, searches
from bayes_life.distributions.curves import Curves, numeric
from bayes_life.distributions.order_statistic import kth_hazards
from bayes_life.distributions.quadrature import Array, Index

#: Below this squared coefficient of variation, differences of raw moments lose too many digits.
_NARROW = 0.04
#: From this many ages, integrating from each to the next saves time.
_CURVE = 4


class Lifetime(Curves):
    """A batch of life distributions, with SciPy's methods and those of reliability work.

    A subclass supplies ``shape``, ``defective``, `hazards` and `take`. It may override `log_time`,
    `log_cumulative_hazard` and `log_moment` where it has something faster. Arguments broadcast against
    ``shape``. A moment that diverges is infinite, and a ratio of two such is NaN.
    """

    @abstractmethod
    def take(self, flat_index: Index) -> Lifetime:
        """Return the members at positions in the flattened batch, as a batch with the index's shape."""

    @numeric
    def log_moment(self, order: float) -> Array:
        """Return the log of a raw moment whose order is not zero."""
        return self._each(lambda life: integrals.log_moment(life, order))

    @numeric
    def moment(self, order: float) -> Array:
        """Return the raw moment ``E[T**order]``, for any real order."""
        if np.ndim(order) or not np.isfinite(order):
            raise ValueError(f"The order of a moment is one finite number, not {order!r}.")
        return np.ones(self.shape) if order == 0 else np.exp(self.log_moment(float(order)))

    def mean(self) -> Array:
        """Return the mean life (MTTF), which is infinite where some units never fail."""
        return self.moment(1)

    def _log_central(self, order: int) -> tuple[Array, Array]:
        """Return the sign and the log size of ``E[(T / mean - 1)**order]``."""
        shape, life, _ = self.flattened()
        raw = [np.zeros(life.shape), *(life.log_moment(float(r)) for r in range(1, order + 1))]
        relative = [value - r * raw[1] for r, value in enumerate(raw)]
        share = sum(
            comb(order, r) * (-1) ** (order - r) * np.exp(value - relative[-1])
            for r, value in enumerate(relative)
        )
        narrow = (relative[2] < _NARROW) & (raw[-1] < np.inf)
        share = integrals.where_needed(
            narrow,
            share,
            lambda part, mean: integrals.relative_central_moment(part, mean, order),
            life,
            raw[1],
        )
        share = np.where(raw[-1] == np.inf, 1.0, share)
        log_size = np.log(np.abs(share)) + np.where(narrow, 0.0, relative[-1])
        return np.sign(share).reshape(shape), log_size.reshape(shape)

    def _standardised(self, order: int) -> Array:
        sign, log_size = self._log_central(order)
        return sign * np.exp(log_size - order / 2 * self._log_central(2)[1])

    @numeric
    def std(self) -> Array:
        """Return the standard deviation; infinite where the second moment is."""
        log_mean = self.log_moment(1.0)
        return np.where(log_mean == np.inf, np.inf, np.exp(log_mean + self._log_central(2)[1] / 2))

    @numeric
    def var(self) -> Array:
        """Return the variance; infinite where the second moment is."""
        return self.std() ** 2

    @numeric
    def cv(self) -> Array:
        """Return the coefficient of variation; NaN where the mean is infinite."""
        return np.exp(self._log_central(2)[1] / 2)

    @numeric
    def skewness(self) -> Array:
        """Return the skewness; NaN where the variance is infinite."""
        return self._standardised(3)

    @numeric
    def kurtosis(self) -> Array:
        """Return the excess kurtosis; NaN where the variance is infinite."""
        return self._standardised(4) - 3

    def stats(self, moments: str = "mv") -> Array | tuple[Array, ...]:
        """Return any of the mean (``m``), variance (``v``), skewness (``s``) and excess kurtosis (``k``)."""
        methods = {"m": self.mean, "v": self.var, "s": self.skewness, "k": self.kurtosis}
        if not moments or set(moments) - set(methods):
            raise ValueError(f"moments is made of the letters m, v, s and k, not {moments!r}.")
        values = tuple(method() for letter, method in methods.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    @numeric
    def mgf(self, s: ArrayLike) -> Array:
        """Return the moment generating function ``E[exp(s T)]``; infinite where it diverges."""
        return self._each(integrals.mgf, s)

    @numeric
    def mode(self) -> Array:
        """Return the age of highest density, which is zero where the density is unbounded there."""
        return self._each(searches.mode)

    @numeric
    def entropy(self) -> Array:
        """Return the differential entropy; NaN where some units never fail, as no density covers them."""

        def proper(life: Lifetime) -> Array:
            return integrals.expectation(life, lambda part, log_t, _: -part.log_density(log_t))

        return self._each(
            lambda life: integrals.where_needed(life.cured_fraction() == 0, np.nan, proper, life)
        )

    @numeric
    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> Array:
        """Return the expected value of a function of the life.

        Parameters
        ----------
        func
            A function of one age, or of each age in an array. By default, the age itself.
        lb, ub
            Count only lives between these. With no upper bound, units that never fail count as ``func(inf)``.
        conditional
            Divide by the probability of a life between the bounds.
        """
        lower, upper = max(lb or 0.0, 0.0), np.inf if ub is None else ub
        if not lower < upper:
            raise ValueError(f"ub must be positive and above lb, but they are {ub} and {lb}.")
        function = _on_arrays(func or (lambda t: t))
        value = self._each(
            lambda life: integrals.expectation(life, lambda _, x, rows: function(np.exp(x)), lower, upper)
        )
        if upper == np.inf and self.defective:
            cured = self.log_total_hazard() < np.inf
            last = function(np.array([np.inf]))[0]
            value = value + np.where(cured, last if np.isinf(last) else self.cured_fraction() * last, 0.0)
        if not conditional:
            return value
        if upper == np.inf:
            return value / self.sf(lower)
        return value / np.where(
            self.cdf(lower) < 0.5, self.cdf(upper) - self.cdf(lower), self.sf(lower) - self.sf(upper)
        )

    def _over_ages(self, pointwise: Callable[..., Array], curve: Callable[..., Array], t: ArrayLike) -> Array:
        """Compute an integral at each age: as one curve where every member meets the same many ages."""
        t = np.asarray(t, dtype=float)
        inside = (t > 0) & (t < np.inf)
        ages, (_, life, _) = np.unique(t[inside]), self.flattened()
        members = np.arange(life.shape[0]).reshape(self.shape)
        if len(ages) < _CURVE or len(ages) * members.size > np.broadcast(t, members).size:
            return self._each(pointwise, t)
        result = curve(life, ages)[np.searchsorted(ages, np.where(inside, t, 0.0)), members]
        t, members, ends = np.broadcast_arrays(t, members, ~inside)
        result[ends] = pointwise(life.take(members[ends]), t[ends])
        return result

    @numeric
    def restricted_mean(self, t: ArrayLike) -> Array:
        """Return the mean time in service up to age ``t``, which is always finite."""
        return self._over_ages(integrals.restricted_mean, integrals.restricted_mean_curve, t)

    @numeric
    def mean_residual_life(self, t: ArrayLike) -> Array:
        """Return the mean further life of a survivor at age ``t``."""
        return self._over_ages(integrals.mean_residual_life, integrals.mean_residual_life_curve, t)

    @numeric
    def mean_of_failures(self) -> Array:
        """Return the mean life of the units that do fail."""
        return self._each(integrals.mean_of_failures) if self.defective else self.mean()

    def order_statistic(self, k: int, n: int) -> Lifetime:
        """Return the distribution of the ``k``-th failure among ``n`` independent units."""
        return OrderStatistic(self, k, n)

    @numeric
    def stress_strength(self, other: Lifetime) -> Array:
        """Return the probability that this variable exceeds an independent other. Two infinities tie."""
        if not isinstance(other, Lifetime):
            raise TypeError(
                f"The other variable must come from bl.distribution, not be {type(other).__name__}."
            )
        both = np.empty(np.broadcast_shapes(self.shape, other.shape))
        return integrals.stress_strength(self.flattened(both)[1], other.flattened(both)[1]).reshape(
            both.shape
        )


class OrderStatistic(Lifetime):
    """The age at the ``k``-th failure among ``n`` independent units with the same life distribution."""

    def __init__(self, unit: Lifetime, k: int, n: int) -> None:
        if not (np.ndim(k) == np.ndim(n) == 0 and 1 <= k <= n < np.inf and k == int(k) and n == int(n)):
            raise ValueError(f"k and n are whole numbers with 1 <= k <= n, but k is {k} and n is {n}.")
        self.unit, self.k, self.n = unit, int(k), int(n)
        self.shape, self.defective = unit.shape, unit.defective

    def __repr__(self) -> str:
        return f"{self.unit!r}.order_statistic({self.k}, {self.n})"

    def take(self, flat_index: Index) -> OrderStatistic:
        """Return the members at positions in the flattened batch."""
        return OrderStatistic(self.unit.take(flat_index), self.k, self.n)

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        return kth_hazards(*self.unit.hazards(log_t), self.k, self.n)


def _on_arrays(function: Callable[[Any], Any]) -> Callable[[Array], Array]:
    """Let a function written for one number, as SciPy's ``expect`` takes, work on arrays."""

    def one(t: float) -> float:
        try:
            return function(t)
        except OverflowError:
            return np.inf

    def on_arrays(t: Array) -> Array:
        try:
            return np.broadcast_to(np.asarray(function(t), dtype=float), t.shape)
        except (TypeError, ValueError):
            return np.vectorize(one, otypes=[float])(t)

    return on_arrays
