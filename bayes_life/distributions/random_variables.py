"""Each family as a PyMC distribution. Importing this module imports PyMC."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from bayes_life.families import Family, Values, functions, get_family, logspace
from bayes_life.families.catalogue import built_in_family
from bayes_life.families.ops import Tensor

_CLASS_NAMES = {
    "lognormal": "LogNormal",
    "loglogistic": "LogLogistic",
    **{name: name.upper() for name in ("gled", "ted", "gnle", "mglfr", "helbe")},
}


def _double(value: Tensor) -> Tensor:
    tensor = pt.as_tensor(value)
    if isinstance(tensor, pt.TensorConstant):
        return pt.constant(tensor.data.astype("float64"), name=tensor.name)
    return tensor.astype("float64")


def _working(family: Family, parameters: tuple[Tensor, ...]) -> Values:
    return family.working(dict(zip(family.parameter_names, parameters, strict=True)))


def _checked(
    family: Family, formula: Callable[..., Tensor], check: Callable[..., Tensor]
) -> Callable[..., Tensor]:
    """Give a formula PyMC's signature, and its check of the parameters."""
    message = ", ".join(f"{p.name} is {p.describe_range()}" for p in family.parameters)
    if family.base.additive:
        message += f", {' + '.join(p.name for p in family.timed[:2])} is positive"

    def method(value: Tensor, *parameters: Tensor) -> Tensor:
        natural = dict(zip(family.parameter_names, parameters, strict=True))
        conditions = [p.admits(natural[p.name]) for p in family.parameters]
        result = formula(family, _double(value), family.working(natural))
        return check(result, *conditions, family.has_hazard(natural), msg=message)

    return method


def _quantile(family: Family, probability: Tensor, values: Values) -> Tensor:
    return check_icdf_value(functions.quantile(family, probability, values), probability)


class _LifetimeRV(SymbolicRandomVariable):
    family: Family

    @classmethod
    def rv_op(cls, *parameters: Tensor, size: Any = None, rng: Any = None) -> Tensor:
        parameters = tuple(map(_double, parameters))
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        # Stand-ins let one variable serve as two parameters.
        inner = tuple(parameter.type() for parameter in parameters)
        next_rng, level = pm.Exponential.dist(1.0, size=size, rng=rng).owner.outputs
        draws = functions.time_at(cls.family, level, _working(cls.family, inner))
        return cls(inputs=[rng, size, *inner], outputs=[next_rng, draws])(rng, size, *parameters)


class _LifetimeDistribution(PositiveContinuous):
    family: Family

    @classmethod
    def _bind(cls, given: tuple[Tensor, ...], keywords: dict[str, Any]) -> list[Tensor]:
        """Move the parameters out of the keywords, so that PyMC cannot take a shape for an array's."""
        names = cls.family.parameter_names
        if len(given) > len(names):
            raise TypeError(f"The parameters of {cls.__name__} are {', '.join(names)}, but got {len(given)}.")
        missing = [name for name in names[len(given) :] if name not in keywords]
        if missing:
            raise TypeError(
                f"The parameters of {cls.__name__} are {', '.join(names)}. Give {', '.join(missing)}."
            )
        return [*given, *(keywords.pop(name) for name in names[len(given) :])]

    def __new__(cls, name: str, *parameters: Tensor, **keywords: Any) -> Tensor:
        if not isinstance(name, str):
            raise TypeError(
                f"The first argument is the variable's name. Without one, use {cls.__name__}.dist()."
            )
        bound = cls._bind(parameters, keywords)
        return super().__new__(cls, name, *bound, **keywords)

    @classmethod
    def dist(cls, *parameters: Tensor, **keywords: Any) -> Tensor:
        """Return an unnamed variable, as ``pm.Censored``, ``pm.logp`` and ``pm.draw`` take."""
        bound = cls._bind(parameters, keywords)
        return super().dist(bound, **keywords)


def _subclass(name: str, parent: Any, members: dict[str, Any]) -> Any:
    return type(parent)(name, (parent,), members)


@cache
def _distribution_class(family: Family) -> type:
    name = _CLASS_NAMES.get(family.name, family.name.title().replace("_", ""))
    signature = f"[rng],[size],{','.join('()' for _ in family.parameters)}->[rng],()"
    # Pickle finds a class by name, through this module's __getattr__.
    common = {"family": family, "__module__": __name__}
    rv_type = _subclass(
        f"{name}RV",
        _LifetimeRV,
        {
            **common,
            "__qualname__": f"{name}RV" if family.base.custom else f"rv:{family.name}",
            "name": family.name,
            "extended_signature": signature,
            "_print_name": (name, f"\\operatorname{{{name}}}"),
        },
    )

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        # The median of the units that fail is finite in every family.
        values = _working(family, parameters)
        log_F = logspace.LOG_HALF + (
            logspace.log_cdf(family.log_total_hazard(values)) if family.defective else 0
        )
        median = pt.exp(family.log_time(logspace.log_H_from_log_cdf(_double(log_F)), values))
        return median if rv_size_is_none(size) else pt.full(size, median)

    summary = f"{family.title} distribution, for PyMC."
    if "shape" in family.parameter_names:
        summary += " ``shape=`` is the parameter, so give an array's shape by ``size`` or ``dims``."
    listed = "".join(f"{p.name}\n    {p.describe_range().capitalize()}.\n" for p in family.parameters)
    return _subclass(
        name,
        _LifetimeDistribution,
        {
            **common,
            "__qualname__": name if family.base.custom else f"distribution:{family.name}",
            "__doc__": f"{summary}\n\nParameters\n----------\n{listed}",
            "rv_type": rv_type,
            "rv_op": rv_type.rv_op,
            "logp": _checked(family, functions.log_density, check_parameters),
            "logcdf": _checked(family, functions.log_cdf, check_parameters),
            "logccdf": _checked(family, functions.log_survival, check_parameters),
            "icdf": _checked(family, _quantile, check_icdf_parameters),
            "support_point": support_point,
        },
    )


def pymc_distribution(family: str | Family) -> type:
    """Return a family's PyMC distribution class, for use in any ``pm.Model``.

    Parameters
    ----------
    family
        A family or its name: built in, generated such as ``"harris(weibull)"``, or registered.
    """
    return _distribution_class(get_family(family))


def __getattr__(name: str) -> Any:
    kind, _, family = name.partition(":")
    if family and kind in ("rv", "distribution"):
        found: Any = pymc_distribution(built_in_family(family))
        return found.rv_type if kind == "rv" else found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


Exponential = pymc_distribution("exponential")
Weibull = pymc_distribution("weibull")
Gamma = pymc_distribution("gamma")
LogNormal = pymc_distribution("lognormal")
LogLogistic = pymc_distribution("loglogistic")
GLED = pymc_distribution("gled")
TED = pymc_distribution("ted")
GNLE = pymc_distribution("gnle")
MGLFR = pymc_distribution("mglfr")
HELBE = pymc_distribution("helbe")
