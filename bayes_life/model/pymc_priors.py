"""Priors as PyMC distributions. PyMC loads on the first call."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from bayes_life.families.ops import Tensor, log
from bayes_life.stack import import_pymc

Arguments = tuple[tuple[str, float], ...]
_UNUSABLE = ("Flat", "HalfFlat", "Interpolated", "PolyaGamma")
#: The supports that PyMC's default transforms do not show.
_UNTRANSFORMED = {"VonMises": (-np.pi, np.pi), "LogitNormal": (0.0, 1.0)}


def unnamed(name: str, arguments: Mapping[str, Tensor]) -> Tensor:
    """Return ``pm.<name>.dist(**arguments)``, for PyMC's continuous distributions only."""
    continuous = import_pymc().distributions.continuous
    known = [candidate for candidate in continuous.__all__ if candidate not in _UNUSABLE]
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = (
            f"Did you mean {close[0]!r}?" if close and name not in _UNUSABLE else f"Use {', '.join(known)}."
        )
        raise ValueError(f"{name!r} is not a proper continuous PyMC distribution that can be a prior. {hint}")
    return getattr(continuous, name).dist(**arguments)


def log_density(name: str, arguments: Mapping[str, Tensor], value: Tensor) -> Tensor:
    """Return a prior's log density as an expression, at a value inside its support."""
    pm = import_pymc()
    if name == "LogUniform":
        return -log(value) - log(log(arguments["upper"]) - log(arguments["lower"]))
    return pm.logp(unnamed(name, arguments), value, warn_rvs=False)


def _interpreter() -> Any:
    from pytensor.compile.mode import Mode

    return Mode(linker="py", optimizer=None)


def constants(expressions: Sequence[Tensor]) -> list[np.ndarray]:
    """Return the values of a distribution's parameters, which must not depend on any variable."""
    from pytensor.graph import Constant, graph_inputs

    if not all(isinstance(each, Constant) for each in graph_inputs(expressions)):
        raise ValueError("depends on another variable. Give it plain numbers as arguments.")
    # PyTensor may keep a whole number in single precision, and so also its reciprocal.
    values = [each.eval(mode=_interpreter()) for each in expressions]
    return [value.astype(str).astype(float) for value in map(np.asarray, values)]


@lru_cache(maxsize=256)
def support(name: str, arguments: Arguments) -> tuple[float, float]:
    """Return the ends of a distribution's support, having checked its arguments."""
    pm = import_pymc()
    import pytensor.tensor as pt
    from pymc.logprob.utils import ParameterValueError

    stated = {key: np.float64(value) for key, value in arguments}
    try:
        variable = unnamed(name, stated)
        model = pm.Model(model=None)
        transform = model.rvs_to_transforms[model.register_rv(variable, "prior")]
        ends = pt.as_tensor(np.array([-np.inf, 0.0, np.inf]))
        if transform is not None and name != "VonMises":
            ends = transform.backward(ends, *variable.owner.inputs)
        with np.errstate(all="ignore"):
            low, middle, high = ends.eval(mode=_interpreter())
            pm.logp(variable, middle).eval(mode=_interpreter())
    except (TypeError, ParameterValueError) as error:
        reason = str(error).splitlines()[0]
        raise ValueError(
            f"PyMC refuses the arguments of this {name} prior ({reason}). See pm.{name}."
        ) from None
    return _UNTRANSFORMED.get(name, (float(min(low, high)), float(max(low, high))))


@lru_cache(maxsize=64)
def _generator(name: str, arguments: Arguments) -> Callable[[int, int], np.ndarray]:
    pm = import_pymc()
    import pytensor.tensor as pt
    from pymc.pytensorf import find_rng_nodes, reseed_rngs

    size = pt.lscalar()
    variable = unnamed(name, {**{key: np.float64(value) for key, value in arguments}, "size": (size,)})
    function = pm.compile([size], variable, mode="FAST_COMPILE")

    def generate(seed: int, count: int) -> np.ndarray:
        reseed_rngs(find_rng_nodes([variable]), seed)
        return function(count)

    return generate


def draw(name: str, arguments: Arguments, rng: np.random.Generator, size: int) -> np.ndarray:
    """Return independent draws."""
    return _generator(name, arguments)(int(rng.integers(2**62)), size)
