"""The distributions of PyMC and SciPy as a name and numbers, which is how a prior is kept."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from bayes_life.model import pymc_priors

Named: TypeAlias = tuple[str, dict[str, float]]
_REMEDY = "Give it by name, as in Prior('LogNormal', mu=0, sigma=1), or as between(low, high)."


def _as(name: str, *arguments: str) -> Callable[..., Named]:
    """Return the converter for parameters that are a PyMC distribution's arguments, in order."""
    return lambda *values: (name, dict(zip(arguments, values, strict=True)))


def _truncated_normal(mu: float, sigma: float, lower: float, upper: float) -> Named:
    ends = {key: end for key, end in {"lower": lower, "upper": upper}.items() if math.isfinite(end)}
    return "TruncatedNormal" if ends else "Normal", {"mu": mu, "sigma": sigma, **ends}


#: By the name of the random variable's operation, whose parameters are often not the constructor's.
_FROM_PYMC: dict[str, Callable[..., Named]] = {
    "normal": _as("Normal", "mu", "sigma"),
    "lognormal": _as("LogNormal", "mu", "sigma"),
    "logitnormal": _as("LogitNormal", "mu", "sigma"),
    "halfnormal": lambda _zero, sigma: ("HalfNormal", {"sigma": sigma}),
    "truncatednormal": _truncated_normal,
    "exponential": lambda scale: ("Exponential", {"lam": 1 / scale}),
    "gamma": lambda alpha, scale: ("Gamma", {"alpha": alpha, "beta": 1 / scale}),
    "invgamma": _as("InverseGamma", "alpha", "beta"),
    "weibull": _as("Weibull", "alpha", "beta"),
    "beta": _as("Beta", "alpha", "beta"),
    "kumaraswamy": _as("Kumaraswamy", "a", "b"),
    "uniform": _as("Uniform", "lower", "upper"),
    "triangular": _as("Triangular", "lower", "c", "upper"),
    "t": _as("StudentT", "nu", "mu", "sigma"),
    "halfstudentt": _as("HalfStudentT", "nu", "sigma"),
    "cauchy": _as("Cauchy", "alpha", "beta"),
    "halfcauchy": _as("HalfCauchy", "beta"),
    "laplace": _as("Laplace", "mu", "b"),
    "logistic": _as("Logistic", "mu", "s"),
    "gumbel": _as("Gumbel", "mu", "beta"),
    "pareto": _as("Pareto", "alpha", "m"),
    "wald": _as("Wald", "mu", "lam", "alpha"),
}
#: SciPy's distributions that may be shifted. Each takes the shapes, the location and the scale.
_LOCATED: dict[str, Callable[..., Named]] = {
    "norm": _FROM_PYMC["normal"],
    "t": _FROM_PYMC["t"],
    "cauchy": _FROM_PYMC["cauchy"],
    "laplace": _FROM_PYMC["laplace"],
    "logistic": _FROM_PYMC["logistic"],
    "gumbel_r": _FROM_PYMC["gumbel"],
    "uniform": lambda loc, scale: ("Uniform", {"lower": loc, "upper": loc + scale}),
    "triang": lambda c, loc, scale: _FROM_PYMC["triangular"](loc, loc + c * scale, loc + scale),
    "truncnorm": lambda a, b, loc, scale: _truncated_normal(loc, scale, loc + a * scale, loc + b * scale),
}
#: And those that PyMC has only from zero. Each takes the shapes and the scale.
_SCALED: dict[str, Callable[..., Named]] = {
    "lognorm": lambda s, scale: ("LogNormal", {"mu": math.log(scale), "sigma": s}),
    "halfnorm": _as("HalfNormal", "sigma"),
    "halfcauchy": _FROM_PYMC["halfcauchy"],
    "expon": _FROM_PYMC["exponential"],
    "gamma": _FROM_PYMC["gamma"],
    "chi2": lambda df, scale: _FROM_PYMC["gamma"](df / 2, 2 * scale),
    "invgamma": _FROM_PYMC["invgamma"],
    "weibull_min": _FROM_PYMC["weibull"],
    "pareto": _FROM_PYMC["pareto"],
    "beta": lambda a, b, _one: ("Beta", {"alpha": a, "beta": b}),
    "loguniform": lambda a, b, scale: ("LogUniform", {"lower": a * scale, "upper": b * scale}),
}


def _numbers(values: list[Any]) -> list[float]:
    if any(np.size(value) != 1 for value in values):
        raise ValueError("holds several distributions. Give it one number for each argument.")
    return [float(np.asarray(value).item()) for value in values]


def _of_scipy(frozen: Any) -> Named:
    name = frozen.dist.name
    if name not in _LOCATED | _SCALED:
        raise ValueError(f"is SciPy's {name}. Use one of {', '.join(_LOCATED | _SCALED)}. Or: {_REMEDY}")
    order = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(order, frozen.args, strict=False)) | frozen.kwds
    *shapes, loc, scale = _numbers([given[key] for key in order])
    if np.isnan(frozen.support()).any():
        raise ValueError(f"has arguments that SciPy's {name} does not allow. Check them.")
    if name in _LOCATED:
        return _LOCATED[name](*shapes, loc, scale)
    if loc != 0 or (name == "beta" and scale != 1):
        remedy = (
            "Leave out loc and scale" if name == "beta" else "Name the scale, as in scale=0.1, with no loc"
        )
        raise ValueError(f"is a shifted {name}, which PyMC does not have. {remedy}.")
    return _SCALED[name](*shapes, scale)


def _of_pymc(variable: Any) -> Named:
    operation: Any = getattr(variable.owner, "op", None)
    name = (getattr(operation, "name", None) or type(operation).__name__).lower().replace("_", "")
    if name not in _FROM_PYMC or not hasattr(operation, "dist_params"):
        raise ValueError(f"is not one of PyMC's usual continuous distributions. {_REMEDY}")
    if variable.type.broadcastable.count(False):
        raise ValueError("holds several distributions. Give it one number for each argument, and no shape.")
    return _FROM_PYMC[name](*_numbers(pymc_priors.constants(operation.dist_params(variable.owner))))


def converted(key: str, stated: Any) -> Named | None:
    """Return the name and arguments of ``pm.X.dist(...)`` or a frozen SciPy distribution; otherwise None."""
    library = type(stated).__module__.partition(".")[0]
    try:
        if library == "pytensor" and hasattr(stated, "owner"):
            return _of_pymc(stated)
        return _of_scipy(stated) if library == "scipy" and hasattr(stated, "kwds") else None
    except ValueError as error:
        raise ValueError(f"The prior for {key!r} {error}") from None
