"""The ways to state a prior, and what the sampler needs to know of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayes_life.model import foreign_priors, pymc_priors

_Draw: TypeAlias = Callable[..., np.ndarray]
_POSITIVE, _UNIT, _REAL = (0.0, np.inf), (0.0, 1.0), (-np.inf, np.inf)

# The usual priors' arguments, support and generator, so that using them does not wait for PyMC to load.
_COMMON: dict[tuple[str, ...], tuple[tuple[float, float] | None, _Draw]] = {
    ("Normal", "mu", "sigma"): (_REAL, lambda rng, n, mu, sigma: rng.normal(mu, sigma, n)),
    ("LogNormal", "mu", "sigma"): (_POSITIVE, lambda rng, n, mu, sigma: rng.lognormal(mu, sigma, n)),
    ("LogitNormal", "mu", "sigma"): (
        _UNIT,
        lambda rng, n, mu, sigma: special.expit(rng.normal(mu, sigma, n)),
    ),
    ("StudentT", "mu", "nu", "sigma"): (
        _REAL,
        lambda rng, n, mu, nu, sigma: mu + sigma * rng.standard_t(nu, n),
    ),
    ("Gumbel", "beta", "mu"): (_REAL, lambda rng, n, beta, mu: rng.gumbel(mu, beta, n)),
    ("HalfNormal", "sigma"): (_POSITIVE, lambda rng, n, sigma: np.abs(rng.normal(0, sigma, n))),
    ("Exponential", "lam"): (_POSITIVE, lambda rng, n, lam: rng.exponential(1 / lam, n)),
    ("Gamma", "alpha", "beta"): (_POSITIVE, lambda rng, n, alpha, beta: rng.gamma(alpha, 1 / beta, n)),
    ("InverseGamma", "alpha", "beta"): (_POSITIVE, lambda rng, n, alpha, beta: beta / rng.gamma(alpha, 1, n)),
    ("Cauchy", "alpha", "beta"): (_REAL, lambda rng, n, alpha, beta: alpha + beta * rng.standard_cauchy(n)),
    ("Beta", "alpha", "beta"): (_UNIT, lambda rng, n, alpha, beta: rng.beta(alpha, beta, n)),
    ("Uniform", "lower", "upper"): (None, lambda rng, n, lower, upper: rng.uniform(lower, upper, n)),
    ("LogUniform", "lower", "upper"): (
        None,
        lambda rng, n, lower, upper: np.exp(rng.uniform(np.log(lower), np.log(upper), n)),
    ),
}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A PyMC distribution as a prior.

    Parameters
    ----------
    distribution
        The name of a continuous PyMC distribution, or ``"LogUniform"`` (with ``lower`` and ``upper``).
    **arguments
        Its arguments, as numbers. Times are in the unit of the data.

    Examples
    --------
    >>> Prior("LogNormal", mu=0, sigma=1)
    LogNormal(mu=0, sigma=1)
    """

    distribution: str
    _arguments: tuple[tuple[str, float], ...]

    def __init__(self, distribution: str, **arguments: float) -> None:
        if not isinstance(distribution, str):
            raise TypeError("Name the prior's distribution in text, as in Prior('LogNormal', mu=0, sigma=1).")
        for key, value in arguments.items():
            if not _is_number(value):
                raise ValueError(
                    f"The argument {key} of the {distribution} prior must be a number, not {value!r}."
                )
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "_arguments", tuple(sorted((k, float(v)) for k, v in arguments.items())))
        if self._form in _COMMON:
            self._check_common()
        elif distribution == "LogUniform":
            raise ValueError("A LogUniform prior takes the arguments lower and upper.")
        else:
            pymc_priors.support(distribution, self._arguments)

    def _check_common(self) -> None:
        given = self.arguments
        for key, value in given.items():
            is_place = key in ("mu", "lower", "upper") or (self.distribution, key) == ("Cauchy", "alpha")
            is_signed = is_place and self.distribution != "LogUniform"
            if not math.isfinite(value) or not (is_signed or value > 0):
                raise ValueError(
                    f"In the prior {self}, {key} must be finite{'' if is_signed else ' and positive'}."
                )
        if given.get("lower", 0) >= given.get("upper", np.inf):
            raise ValueError(f"In the prior {self}, lower must be less than upper.")

    @property
    def arguments(self) -> dict[str, float]:
        """The distribution's arguments by name."""
        return dict(self._arguments)

    @property
    def _form(self) -> tuple[str, ...]:
        return (self.distribution, *self.arguments)

    def __repr__(self) -> str:
        return f"{self.distribution}({', '.join(f'{key}={value:.4g}' for key, value in self._arguments)})"


def support(prior: Prior) -> tuple[float, float]:
    """Return the least and the greatest value that a prior allows."""
    if prior._form not in _COMMON:
        return pymc_priors.support(prior.distribution, prior._arguments)
    return _COMMON[prior._form][0] or (prior.arguments["lower"], prior.arguments["upper"])


def draw(prior: Prior, rng: np.random.Generator, size: int) -> np.ndarray:
    """Return independent draws from a prior."""
    if prior._form not in _COMMON:
        return pymc_priors.draw(prior.distribution, prior._arguments, rng, size)
    return _COMMON[prior._form][1](rng, size, **prior.arguments)


@dataclass(frozen=True, repr=False)
class Between:
    """A prior stated as a range. Its distribution follows from the quantity that it is put on."""

    low: float
    high: float
    mass: float = 0.95

    def __post_init__(self) -> None:
        if (
            not all(_is_number(v) and math.isfinite(v) for v in (self.low, self.high))
            or self.low >= self.high
        ):
            raise ValueError(
                f"between() takes two finite numbers, the lower first, not {self.low!r} and {self.high!r}."
            )
        if not _is_number(self.mass) or not 0 < self.mass < 1:
            raise ValueError(f"The mass of between() lies between 0 and 1, as in 0.95, not {self.mass!r}.")

    def on(self, name: str, lower: float, upper: float) -> Prior:
        """Return the distribution for a quantity with a given range."""
        ends = np.array([self.low, self.high], dtype=float)
        is_positive = (lower, upper) == _POSITIVE
        if self.low < lower or self.high > upper or (is_positive and self.low == 0):
            allowed = "above 0" if is_positive else f"within {lower:g} to {upper:g}"
            raise ValueError(f"The prior {self} does not suit {name!r}. Give a range {allowed}.")
        if is_positive:
            return self._symmetric("LogNormal", np.log(ends))
        if (lower, upper) == _UNIT and self.low > 0 and self.high < 1:
            return self._symmetric("LogitNormal", special.logit(ends))
        if (lower, upper) == _REAL:
            return self._symmetric("Normal", ends)
        return self._truncated(lower, upper)

    def _symmetric(self, distribution: str, ends: np.ndarray) -> Prior:
        sigma = (ends[1] - ends[0]) / (2 * special.ndtri((1 + self.mass) / 2))
        return Prior(distribution, mu=ends.mean(), sigma=sigma)

    def _truncated(self, lower: float, upper: float) -> Prior:
        from scipy.optimize import brentq

        mu, width = (self.low + self.high) / 2, self.high - self.low
        if width >= self.mass * (upper - lower):
            return Prior("Uniform", lower=lower, upper=upper)

        def excess(sigma: float) -> float:
            below = special.ndtr((np.array([lower, self.low, self.high, upper]) - mu) / sigma)
            return float((below[2] - below[1]) / (below[3] - below[0]) - self.mass)

        return Prior("Normal", mu=mu, sigma=brentq(excess, width * 1e-3, width * 1e6))

    def __repr__(self) -> str:
        mass = "" if self.mass == 0.95 else f", mass={self.mass:g}"
        return f"between({self.low:g}, {self.high:g}{mass})"


def between(low: float, high: float, mass: float = 0.95) -> Between:
    """State a prior as the range in which a quantity probably lies.

    The prior is lognormal for a positive quantity, logit-normal for a fraction, and otherwise normal, cut to
    the quantity's own range.

    Parameters
    ----------
    low, high
        The ends of the range. Times are in the unit of the data.
    mass
        The probability that the quantity lies in it.
    """
    return Between(low, high, mass)


#: A distribution, a range, or a number that fixes the value.
PriorLike: TypeAlias = Prior | Between | float


def as_prior(key: str, stated: Any) -> PriorLike:
    """Accept a prior, its plain form from `to_plain`, or a distribution of PyMC or SciPy."""
    if isinstance(stated, Prior | Between):
        return stated
    if _is_number(stated) and math.isfinite(stated):
        return float(stated)
    if isinstance(stated, Mapping) and "distribution" in stated:
        return Prior(**stated)
    if isinstance(stated, Mapping) and "between" in stated and set(stated) <= {"between", "mass"}:
        ends = stated["between"]
        if isinstance(ends, list | tuple) and len(ends) == 2:
            return Between(ends[0], ends[1], stated.get("mass", 0.95))
    if named := foreign_priors.converted(key, stated):
        return Prior(named[0], **named[1])
    raise ValueError(
        f"The prior for {key!r} is {stated!r}. Give between(low, high); a distribution such as "
        "Prior('Gamma', alpha=4, beta=2), pm.Gamma.dist(4, 2) or scipy.stats.gamma(4, scale=0.5); or a "
        "number that fixes the value."
    )


def to_plain(prior: PriorLike) -> float | dict[str, Any]:
    """Return a prior as numbers and text, for JSON or TOML."""
    if isinstance(prior, Prior):
        return {"distribution": prior.distribution, **prior.arguments}
    if isinstance(prior, Between):
        return {"between": [float(prior.low), float(prior.high)], "mass": float(prior.mass)}
    return prior
