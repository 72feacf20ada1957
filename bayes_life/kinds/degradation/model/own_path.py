"""A path that the user writes as a PyTensor function of time and of named parameters."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_life.families.ops import Tensor, is_symbolic
from bayes_life.kinds.degradation.model.curves import noise_term
from bayes_life.kinds.degradation.model.path import SPEED, Path, SmoothPath, Term, Values
from bayes_life.kinds.degradation.model.readings import Readings
from bayes_life.kinds.degradation.model.specification import PathModel
from bayes_life.model.interpreter import Interpreter
from bayes_life.stack import double_precision

_MOST_PARAMETERS = 8
_EXAMPLE = (
    "as in def path(t, log_rate=-7, log_limit=0): return pt.exp(log_limit) * pt.tanh(pt.exp(log_rate) * t)"
)
#: The log ages, relative to the data's, at which a first crossing is looked for.
_SCAN = np.concatenate([[-30, -12, -6, -4, -3], np.arange(-2, 5, 0.5), [5, 6, 7, 8, 10, 13, 18, 25]])
_HALVINGS = 5


def _parameters(function: Callable[..., Any]) -> dict[str, float]:
    """Return the names after the first, each with its default value or NaN."""
    arguments = list(inspect.signature(function).parameters.values())
    if not 2 <= len(arguments) <= _MOST_PARAMETERS + 1 or any(
        each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in arguments
    ):
        raise ValueError(f"A path takes the time, then 1 to {_MOST_PARAMETERS} named parameters, {_EXAMPLE}.")
    for each in arguments[1:]:
        if each.name == "noise":
            raise ValueError("'noise' is the error of measurement. Give the path's parameter another name.")
        if each.default is not each.empty and not isinstance(each.default, int | float):
            raise ValueError(f"The default of {each.name} is a first guess at it, so it must be a number.")
    return {each.name: np.nan if each.default is each.empty else each.default for each in arguments[1:]}


def _curve(function: Callable[..., Any], names: list[str]) -> Callable[[Tensor, Values], Tensor]:
    """Let a function of tensors take arrays too, through PyTensor's interpreter."""
    import pytensor.tensor as pt

    inputs = [pt.dvector() for _ in range(len(names) + 1)]
    try:
        with double_precision():
            output = pt.as_tensor(function(inputs[0], **dict(zip(names, inputs[1:], strict=True))))
        on_arrays, trial = Interpreter([output]), np.array([0.3, 0.5, 0.9])
        together, alone = (on_arrays(dict.fromkeys(inputs, each))[0] for each in (trial, trial[1:2]))
    except Exception as error:  # The user's code may raise anything.
        raise ValueError(
            f"The path cannot be evaluated on tensors ({type(error).__name__}: {error}). Write it with "
            f"arithmetic and pytensor.tensor, with pt.switch in place of if, {_EXAMPLE}."
        ) from error
    if np.shape(together) != trial.shape or not np.allclose(together[1], alone, equal_nan=True):
        raise ValueError(f"The path must give one value for each time, from that time alone, {_EXAMPLE}.")

    def curve(time: Tensor, values: Values) -> Tensor:
        time, own = time * values.get(SPEED, 1.0), {name: values[name] for name in names}
        if is_symbolic(time):
            return function(time, **own)
        arrays = np.broadcast_arrays(time, *own.values())
        flat = {symbol: array.astype(float).ravel() for symbol, array in zip(inputs, arrays, strict=True)}
        return on_arrays(flat)[0].reshape(arrays[0].shape)

    return curve


@np.errstate(all="ignore")
def _first_crossing(excess: Callable[[np.ndarray, np.ndarray], np.ndarray], size: int) -> np.ndarray:
    """Return the log age at which each of many paths is first beyond the threshold, or has run away."""
    cell, live = np.full(size, len(_SCAN)), np.arange(size)
    before, after = np.full((2, size), np.nan)
    for place, log_age in enumerate(_SCAN):
        found = excess(np.array(log_age), live)
        short = found < 0
        cell[live[~short]], after[live[~short]], before[live[short]] = place, found[~short], found[short]
        if not len(live := live[short]):
            break
    result, live = np.where(cell == 0, -np.inf, np.inf), np.flatnonzero((cell > 0) & (cell < len(_SCAN)))
    low, high, before, after = _SCAN[cell[live] - 1], _SCAN[cell[live]], before[live], after[live]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        found = excess(middle, live)
        short = found < 0
        low, before = np.where(short, middle, low), np.where(short, found, before)
        high, after = np.where(short, high, middle), np.where(short, after, found)
    result[live] = low + (high - low) * np.where(np.isfinite(after), before / (before - after), 0.5)
    return result


@np.errstate(all="ignore")
def scale_factors(path: Path, values: dict[str, float], time: np.ndarray) -> list[str]:
    """Name the positive parameters that only scale time or the change, in a path that is not linear in all.

    Were they normal, the model would depend on the units, and a few units would run backwards.
    """

    def at(speed: float = 1.0, **factors: float) -> np.ndarray:
        return path.mean(speed * time, {name: v * factors.get(name, 1.0) for name, v in values.items()})

    def agree(first: np.ndarray, second: np.ndarray) -> bool:
        return np.allclose(first, second, rtol=0, atol=1e-9 * np.ptp(usual))

    def is_linear_in(names: list[str]) -> bool:
        return agree(at(1.0, **dict.fromkeys(names, 0.5)) + at(1.0, **dict.fromkeys(names, 1.5)), 2 * usual)

    def scales(name: str) -> bool:
        without = at(1.0, **{name: 0.0})
        scales_time = any(agree(at(0.5, **{name: factor}), usual) for factor in (0.5, 2.0))
        return scales_time or (is_linear_in([name]) and agree(without, without[:1]))

    usual, names = at(), [term.name for term in path.terms if term.varies]
    return [] if is_linear_in(names) else [name for name in names if values[name] > 0 and scales(name)]


def own_curve(readings: Readings, model: PathModel) -> SmoothPath:
    """Return the user's path. Its terms' guesses may be NaN, and their scales are still to be found."""
    assert callable(model.path)
    guesses = _parameters(model.path)
    curve = _curve(model.path, list(guesses))

    def crossing(threshold: Tensor, values: Values) -> np.ndarray:
        names = [name for name in (*guesses, SPEED) if name in values]
        arrays = np.broadcast_arrays(threshold, *(values[name] for name in names))
        ends, *flat = [array.ravel() for array in arrays]

        def excess(log_age: np.ndarray, rows: np.ndarray) -> np.ndarray:
            own = {name: array[rows] for name, array in zip(names, flat, strict=True)}
            return readings.sign * (curve(readings.horizon * np.exp(log_age), own) - ends[rows])

        return readings.horizon * np.exp(_first_crossing(excess, flat[0].size)).reshape(arrays[0].shape)

    terms = [Term(name, "parameter of the path", guess) for name, guess in guesses.items()]
    terms.append(noise_term(readings, model, len(terms)))
    if model.formula:
        terms.append(Term(SPEED, "", 0.0, is_positive=True, pace=1, varies=False, prior=1.0))
    equation = f"{model.path_name}(t, {', '.join(guesses)})"
    return SmoothPath(equation, tuple(terms), {}, curve, crossing, model.error == "relative")
