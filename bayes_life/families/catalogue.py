"""The named families, and the reading of names such as ``harris(weibull)``."""

from __future__ import annotations

import copyreg
import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bayes_life.families import bases, compounds, generalised_gamma, generators, normal_bases, special_bases
from bayes_life.families.family import Family, Generator, Parameter, Values
from bayes_life.families.flexible import FLEXIBLE
from bayes_life.families.ops import Tensor, exp, gammaln, log, log1p, where
from bayes_life.families.threshold import Delayed

#: Five classical families, five published ones and a flexible one: what a comparison fits by default.
MAIN_FAMILIES = (
    *("exponential", "weibull", "gamma", "lognormal", "loglogistic"),
    *("gled", "ted", "gnle", "mglfr", "helbe"),
    "flexible",
)

GENERATORS: dict[str, tuple[Generator, str]] = {
    "harris": (generators.HARRIS, "Harris extension of"),
    "exponentiated": (generators.EXPONENTIATED, "Exponentiated form of"),
    "transmuted": (generators.TRANSMUTED, "Transmuted form of"),
    "cure": (generators.CURE, "A fraction that can fail, with"),
}
_COMPOUNDS = {"mixture": compounds.mixture_of, "competing": compounds.competing_of}
#: Every name that takes families in brackets.
WRAPPERS = (*GENERATORS, "threshold", *_COMPOUNDS)
_MOST_GENERATORS = 4
#: Just short of one: a value that has been through a logarithm and back may miss a pole by rounding.
_POLE = 1 - 1e-14


def _gamma_log_moment(order: float, shape: Tensor, log_scale: Tensor) -> Tensor:
    return order * log_scale + gammaln(shape + order) - gammaln(shape)


def _gamma_mgf(s: Tensor, shape: Tensor, log_scale: Tensor) -> Tensor:
    relative = s * exp(log_scale)
    return where(relative < _POLE, exp(-shape * log1p(-relative)), np.inf)


def _lindley_log_moment(order: float, values: Values) -> Tensor:
    return _gamma_log_moment(order, 1.0, -values["theta"]) + log1p(order / (1 + exp(values["theta"])))


def _burr_log_moment(order: float, log_c: Tensor, log_k: Tensor, log_scale: Tensor) -> Tensor:
    ratio, k = order * exp(-log_c), exp(log_k)
    exists = ratio < k * _POLE
    value = order * log_scale + gammaln(1 + ratio) + gammaln(where(exists, k - ratio, 1.0)) - gammaln(k)
    return where(exists, value, np.inf)


def _ted_log_moment(order: float, values: Values) -> Tensor:
    weight = values["gamma"] ** 2
    return _gamma_log_moment(order, 1.0, -values["theta"]) + log(1 - weight + weight / 2**order)


def _ted_mgf(s: Tensor, values: Values) -> Tensor:
    weight = values["gamma"] ** 2
    slow, fast = (_gamma_mgf(s / times, 1.0, -values["theta"]) for times in (1, 2))
    return where(weight < 1, (1 - weight) * slow, 0.0) + where(weight > 0, weight * fast, 0.0)


_TED_GAMMA = Parameter("gamma", -1.0, 1.0, closed=True, role="positive transmutation", estimable_from=0.0)
_LINEAR = bases.linear_hazard("a", "b")
_EXPONENTIATED = (generators.EXPONENTIATED,)
# With no other shape beside it, theta alone must reach every spread.
_ONLY_SHAPE = (replace(generators.EXPONENTIATED, parameters=(Parameter("theta", role="spread"),)),)

_BUILT_IN = (
    Family(
        "exponential",
        "Exponential",
        bases.power_hazard("rate", 1),
        log_moment=lambda r, v: _gamma_log_moment(r, 1.0, -v["rate"]),
        mgf=lambda s, v: _gamma_mgf(s, 1.0, -v["rate"]),
    ),
    Family(
        "weibull",
        "Weibull",
        bases.WEIBULL,
        log_moment=lambda r, v: r * v["scale"] + gammaln(1 + r * exp(-v["shape"])),
    ),
    Family(
        "gamma",
        "Gamma",
        special_bases.GAMMA,
        log_moment=lambda r, v: _gamma_log_moment(r, exp(v["shape"]), v["scale"]),
        mgf=lambda s, v: _gamma_mgf(s, exp(v["shape"]), v["scale"]),
    ),
    Family(
        "lognormal",
        "Lognormal",
        special_bases.LOGNORMAL,
        log_moment=lambda r, v: r * v["mu"] + r * r * exp(2 * v["sigma"]) / 2,
    ),
    Family(
        "loglogistic",
        "Log-logistic",
        bases.LOGLOGISTIC,
        log_moment=lambda r, v: _burr_log_moment(r, v["shape"], 0.0, v["scale"]),
    ),
    Family(
        "gled",
        "Generalized linear exponential",
        bases.linear_hazard("alpha", "beta", factor=0.5),
        (generators.PROPORTIONAL,),
        unidentified=("theta", "theta*alpha and theta*beta"),
    ),
    Family(
        "ted",
        "Transformed exponential",
        bases.power_hazard("theta", 1),
        (generators.transmutation(_TED_GAMMA, lambda gamma: gamma * gamma),),
        log_moment=_ted_log_moment,
        mgf=_ted_mgf,
    ),
    Family(
        "gnle",
        "Generalised new linear-exponential",
        bases.linear_hazard("beta", "gamma"),
        (generators.PROMOTION,),
        order=("alpha", "beta", "gamma"),
    ),
    Family("mglfr", "Modified generalized linear failure rate", bases.MODIFIED_WEIBULL, _EXPONENTIATED),
    Family("helbe", "Harris extended length-biased exponential", bases.LENGTH_BIASED, (generators.HARRIS,)),
    Family(
        "rayleigh",
        "Rayleigh",
        bases.power_hazard("b", 2),
        log_moment=lambda r, v: gammaln(1 + r / 2) - r * v["b"] / 2,
    ),
    Family("lfr", "Linear failure rate", _LINEAR),
    Family("glfr", "Generalized linear failure rate", _LINEAR, _EXPONENTIATED),
    Family("modified_weibull", "Modified Weibull", bases.MODIFIED_WEIBULL),
    Family("generalized_exponential", "Generalized exponential", bases.power_hazard("a", 1), _ONLY_SHAPE),
    Family("generalized_rayleigh", "Generalized Rayleigh", bases.power_hazard("b", 2), _ONLY_SHAPE),
    Family("exponentiated_weibull", "Exponentiated Weibull", bases.POWER, _EXPONENTIATED),
    Family(
        "lbe",
        "Length-biased exponential",
        bases.LENGTH_BIASED,
        log_moment=lambda r, v: _gamma_log_moment(r, 2.0, v["eta"]),
        mgf=lambda s, v: _gamma_mgf(s, 2.0, v["eta"]),
    ),
    Family(
        "molbe", "Marshall-Olkin length-biased exponential", bases.LENGTH_BIASED, (generators.MARSHALL_OLKIN,)
    ),
    Family("lindley", "Lindley", bases.LINDLEY, log_moment=_lindley_log_moment),
    Family(
        "burr12",
        "Burr XII",
        bases.BURR,
        log_moment=lambda r, v: _burr_log_moment(r, v["c"], v["k"], v["scale"]),
    ),
)
#: Programs may have registered families of their own under these names, and still can.
_LATER = (
    FLEXIBLE,
    Family(
        "generalised_gamma",
        "Generalised gamma",
        generalised_gamma.GENERALISED_GAMMA,
        log_moment=generalised_gamma.log_moment,
    ),
    Family("normal", "Normal, given a positive life", normal_bases.NORMAL),
    Family("gumbel", "Smallest extreme value, given a positive life", bases.GUMBEL),
    Family("gompertz", "Gompertz", bases.GOMPERTZ),
    Family("inverse_gaussian", "Inverse Gaussian", normal_bases.INVERSE_GAUSSIAN),
    Family("birnbaum_saunders", "Birnbaum-Saunders", normal_bases.BIRNBAUM_SAUNDERS),
)
_OWN = {family.name: family for family in (*_BUILT_IN, *_LATER)}
_SPELLINGS = {
    "generalized_gamma": "generalised_gamma",
    "generalised_exponential": "generalized_exponential",
    "generalised_rayleigh": "generalized_rayleigh",
}
_named = dict(_OWN)


def named_families() -> dict[str, Family]:
    """Return every family that has a name of its own, registered ones included."""
    return dict(_named)


def add_family(family: Family) -> None:
    """Give a user's family its name. It may replace another of the user's, or one of our later ones."""
    if family.name in GENERATORS or any(family.name == own.name for own in _BUILT_IN):
        raise ValueError(f"The name {family.name!r} is built in. Register your family under another name.")
    _named[family.name] = family


@cache
def _generated(wrapper: str, *inner: Family) -> Family:
    if wrapper in _COMPOUNDS:
        return _COMPOUNDS[wrapper](inner)
    if len(inner) != 1:
        raise ValueError(f"{wrapper}(...) takes one family, as in {wrapper}(weibull).")
    (base,) = inner
    if wrapper == "threshold":
        return Delayed.of(base)
    if len(base.generators) >= _MOST_GENERATORS:
        raise ValueError(f"A family takes at most {_MOST_GENERATORS} generators. Use a simpler one.")
    generator, words = GENERATORS[wrapper]
    return base.extended(generator, f"{wrapper}({base.name})", f"{words} {base.name}")


def split_names(text: str) -> list[str]:
    """Split a list of families at its commas, but for those within a family's own brackets."""
    names, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            names.append("")
        else:
            names[-1] += character
    return [name.strip() for name in names]


def _read(text: str, known: Mapping[str, Family]) -> Family:
    name = re.sub(r"\s", "", text).lower()
    if found := known.get(name) or _OWN.get(_SPELLINGS.get(name, "")):
        return found
    call = re.fullmatch(r"(\w+)\((.{1,200})\)", name)
    if call and call[1] in WRAPPERS:
        return _generated(call[1], *(_read(inner, known) for inner in split_names(call[2])))
    examples = [f"{wrapper}(weibull{', weibull' if wrapper in _COMPOUNDS else ''})" for wrapper in WRAPPERS]
    close = [example for example in examples if example.startswith(f"{name}(")]
    close = close or difflib.get_close_matches(name, [*known, *examples], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(
        f"Unknown family {text!r}.{hint} The families are {', '.join(known)}; "
        f"each also goes inside {', '.join(f'{wrapper}(...)' for wrapper in WRAPPERS)}."
    )


def get_family(family: str | Family) -> Family:
    """Return the family with a given name, such as ``"weibull"`` or ``"harris(weibull)"``."""
    if isinstance(family, Family):
        return family
    if not isinstance(family, str):
        raise TypeError(f"A family is a name such as 'weibull', not {type(family).__name__}.")
    return _read(family, _named)


def built_in_family(name: str) -> Family:
    """Return our own family of a given name, even where a user's has taken that name."""
    return _read(name, _OWN)


def saved_family(name: str, is_registered: bool) -> Family:
    """Return the family that a saved fit means. Ours and a user's never stand in for each other."""
    family = get_family(name) if is_registered else built_in_family(name)
    if family.base.custom != is_registered:
        raise ValueError(f"The family {name!r} has not been registered.")
    return family


def _reduced(family: Family) -> Any:
    # Formulas do not pickle, but the name of a built-in family says everything.
    with suppress(ValueError):
        if not family.base.custom and built_in_family(family.name) is family:
            return built_in_family, (family.name,)
    return object.__reduce_ex__(family, 2)


copyreg.pickle(Family, _reduced)
copyreg.pickle(Delayed, _reduced)


def harris(base: str | Family) -> Family:
    """Return the Harris extension of a family, which adds ``delta`` and ``k``.

    Its survival is ``(delta R**k / (1 - (1 - delta) R**k))**(1/k)``, where ``R`` is the base's.

    Parameters
    ----------
    base
        A family or its name.
    """
    return _generated("harris", get_family(base))


def exponentiated(base: str | Family) -> Family:
    """Return the family whose CDF is the base's to the power ``theta``.

    Parameters
    ----------
    base
        A family or its name.
    """
    return _generated("exponentiated", get_family(base))


def transmuted(base: str | Family) -> Family:
    """Return the family with CDF ``(1 + lam) G - lam G**2``, for ``lam`` in [-1, 1] and ``G`` the base's.

    Parameters
    ----------
    base
        A family or its name.
    """
    return _generated("transmuted", get_family(base))


def cure(base: str | Family) -> Family:
    """Return the family in which only a ``fraction`` of the units can fail, with the base's lives.

    Parameters
    ----------
    base
        A family or its name.
    """
    return _generated("cure", get_family(base))


def threshold(base: str | Family) -> Family:
    """Return the family in which nothing fails before a ``threshold``, at which the base's life starts.

    Parameters
    ----------
    base
        A family or its name.
    """
    return _generated("threshold", get_family(base))


def mixture(weak: str | Family, strong: str | Family) -> Family:
    """Return the family in which a share ``weight`` of the units is of a weak population.

    Parameters
    ----------
    weak, strong
        The two populations' families or their names. Their parameters' names end in ``_1`` and ``_2``.
    """
    return _generated("mixture", get_family(weak), get_family(strong))


def competing(*causes: str | Family) -> Family:
    """Return the family in which a unit fails by the first of several independent causes.

    Parameters
    ----------
    *causes
        Two to four families or their names. Their parameters' names end in ``_1``, ``_2`` and so on.
    """
    return _generated("competing", *map(get_family, causes))
