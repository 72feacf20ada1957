"""Priors written as text. The text is parsed, and never evaluated."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from bayes_life.families import get_family
from bayes_life.model.priors import Prior, PriorLike, as_prior, between

_LONGEST = 200
# Only where the order is the same in every textbook. A Gamma's second argument may be a rate or a scale.
_POSITIONAL = {
    "between": ("low", "high", "mass"),
    **dict.fromkeys(("Normal", "LogNormal", "LogitNormal"), ("mu", "sigma")),
    **dict.fromkeys(("Uniform", "LogUniform"), ("lower", "upper")),
    "HalfNormal": ("sigma",),
    "Beta": ("alpha", "beta"),
}
_SPELLINGS = {name.lower(): name for name in (*_POSITIONAL, "Gamma", "Exponential")}


def _call(text: str) -> tuple[str, list[float], dict[str, float]] | None:
    """Return the name and the numbers in ``name(1, key=2)``, or None for text of any other form."""
    try:
        node = ast.parse(text.removeprefix("bl.").removeprefix("pm."), mode="eval").body
        if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Name):
            return None
        name, positional = node.func.id, node.args
        if name == "Prior" and positional and isinstance(positional[0], ast.Constant):
            name, positional = str(positional[0].value), positional[1:]
        named = {keyword.arg: float(ast.unparse(keyword.value)) for keyword in node.keywords if keyword.arg}
        numbers = [float(ast.unparse(argument)) for argument in positional]
    except (SyntaxError, ValueError):
        return None
    return (_SPELLINGS.get(name.lower(), name), numbers, named) if len(named) == len(node.keywords) else None


def parse_prior(key: str, stated: Any) -> PriorLike:
    """Read ``"between(1.5, 3)"``, ``"LogNormal(mu=0, sigma=1)"``, a number, or a prior's plain form."""
    if not isinstance(stated, str):
        return as_prior(key, stated)
    try:
        fixed = float(stated)
    except ValueError:
        call = _call(stated.strip()) if len(stated) <= _LONGEST else None
    else:
        return as_prior(key, fixed)
    if call is None:
        raise ValueError(
            f"The prior for {key}, {stated[:_LONGEST]!r}, is not understood. Write between(1.5, 3), a "
            "distribution with plain numbers such as LogNormal(mu=0, sigma=1), or a number to fix the value."
        )
    name, numbers, named = call
    order = _POSITIONAL.get(name, ())
    arguments = dict(zip(order, numbers, strict=False)) | named
    is_complete = len(arguments) == len(numbers) + len(named)
    if name == "between":
        if not (is_complete and {"low", "high"} <= set(arguments) <= set(order)):
            raise ValueError(f"In the prior for {key}, write between(low, high), with mass=0.9 if not 0.95.")
        return between(**arguments)
    if not is_complete or "distribution" in arguments:
        raise ValueError(f"In the prior for {key}, name each argument once, as in Gamma(alpha=2, beta=1).")
    return Prior(name, **arguments)


def _flattened(priors: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Undo TOML's nesting of keys with dots, which may be ``weibull.shape`` or ``B0.1``."""
    for key, stated in priors.items():
        if isinstance(stated, Mapping) and stated and not {"distribution", "between"} & set(stated):
            yield from _flattened(stated, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", stated


def _family_named(text: str) -> str | None:
    try:
        return get_family(text).name
    except ValueError:
        return None


def parse_priors(
    priors: Mapping[str, Any], owner_named: Callable[[str], str | None] = _family_named
) -> dict[str, Any]:
    """Return priors as `compare` takes them: those keyed ``family.name`` go under their family."""
    shared: dict[str, Any] = {}
    own: dict[str, dict[str, PriorLike]] = {}
    for key, stated in _flattened(priors):
        prefix, _, name = key.partition(".")
        owner = owner_named(prefix) if name else None
        place, name = (shared, key) if owner is None else (own.setdefault(owner, {}), name)
        if name in place:
            raise ValueError(f"There are two priors for {key}. Keep one.")
        place[name] = parse_prior(key, stated)
    if clash := next((name for name in own if name in shared), None):
        raise ValueError(f"{clash} names both a parameter and a family here. Write its family before it.")
    return shared | own


def priors_of(family: str, priors: Mapping[str, Any]) -> dict[str, PriorLike]:
    """Return the priors of a single family, whether or not they are keyed by its name."""
    parsed = parse_priors(priors)
    own = parsed.pop(family) if isinstance(parsed.get(family), dict) else {}
    for other, prior in parsed.items():
        if isinstance(prior, dict):
            raise ValueError(f"There are priors for {other}, but the family is {family}. Remove them.")
    return parsed | own
