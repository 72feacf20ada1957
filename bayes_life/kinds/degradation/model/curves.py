"""The smooth paths that have names, each with the age at which it reaches a threshold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.families.ops import Tensor, exp, expm1, log, log1p
from bayes_life.kinds.degradation.model.path import SmoothPath, Term, Values, whole_change
from bayes_life.kinds.degradation.model.readings import Readings
from bayes_life.kinds.degradation.model.specification import DegradationModel
from bayes_life.model.priors import Prior


class _Form(NamedTuple):
    equation: str
    terms: list[Term]
    curve: Callable[[Tensor, Values], Tensor]
    #: The age at a threshold that lies ahead. Anything but a positive number means never.
    age: Callable[[float, Values], np.ndarray]


def rate_term(name: str, meaning: str, size: float, is_positive: bool) -> Term:
    """Describe a rate of about a given size: normal from unit to unit, or else lognormal."""
    if is_positive:
        return Term(name, meaning, float(np.log(size)), is_positive=True, pace=1)
    return Term(name, meaning, 0.0, size, pace=1)


def _plus(readings: Readings, is_positive: bool = True) -> str:
    return "-" if is_positive and readings.sign < 0 else "+"


def _linear(readings: Readings, model: DegradationModel) -> _Form:
    is_positive = model.rates == "lognormal"
    return _Form(
        f"start {_plus(readings, is_positive)} rate * t",
        [rate_term("rate", "change for each unit of time", readings.change / readings.horizon, is_positive)],
        lambda t, v: v["start"] + v["way"] * v["rate"] * t,
        lambda end, v: (end - v["start"]) / (v["way"] * v["rate"]),
    )


def _relative_rate(readings: Readings, model: DegradationModel) -> float:
    if readings.level <= 0 or model.threshold <= 0:
        raise DataError(
            f"The {model.path} path needs a start and a threshold above zero, but they are "
            f"{readings.level:.3g} and {model.threshold:g}. Give the measure itself rather than its change, "
            "or use the power path."
        )
    return float(np.log1p(readings.change / readings.level) / readings.horizon)


def _exponential(readings: Readings, model: DegradationModel) -> _Form:
    if readings.start == 0:
        return _exponential_change(readings, model)
    is_positive, meaning = model.rates == "lognormal", "relative change for each unit of time"
    return _Form(
        f"start * exp({_plus(readings, is_positive).strip('+')}rate * t)",
        [rate_term("rate", meaning, _relative_rate(readings, model), is_positive)],
        lambda t, v: v["start"] * exp(v["way"] * v["rate"] * t),
        lambda end, v: np.log(end / v["start"]) / (v["way"] * v["rate"]),
    )


def _exponential_change(readings: Readings, model: DegradationModel) -> _Form:
    """Describe the change in an exponential, for readings that are counted from zero."""
    (rate,), small = _linear(readings, model).terms, 1 / readings.horizon
    meaning = "relative change in the rate for each unit of time"
    return _Form(
        f"{_plus(readings, rate.is_positive).strip('+')}rate * (exp(growth * t) - 1) / growth",
        [
            replace(rate, meaning="change for each unit of time, when new"),
            Term("growth", meaning, small / 100, small, pace=1, varies=False),
        ],
        lambda t, v: v["way"] * v["rate"] * expm1(v["growth"] * t) / v["growth"],
        lambda end, v: np.log1p(end * v["growth"] / (v["way"] * v["rate"])) / v["growth"],
    )


def _power(readings: Readings, model: DegradationModel) -> _Form:
    size, usual = _round_change(readings), Prior("LogNormal", mu=0.0, sigma=1.0)
    return _Form(
        f"start {_plus(readings)} {size:g} * (t / scale) ** power",
        [
            Term("scale", f"age at a change of {size:g}", np.log(readings.horizon), 1.0, True, pace=-1),
            Term("power", "power of time", 0.0, 0.3, True, prior=usual),
        ],
        lambda t, v: v["start"] + v["sign"] * v["size"] * exp(v["power"] * (log(t) - log(v["scale"]))),
        lambda end, v: v["scale"] * (np.abs(end - v["start"]) / v["size"]) ** (1 / v["power"]),
    )


def _round_change(readings: Readings) -> float:
    return float(f"{readings.change:.1g}")


def _paris(readings: Readings, model: DegradationModel) -> _Form:
    if readings.sign < 0:
        raise DataError("The paris path is for a crack that grows, but the threshold is below the start.")
    rate = _relative_rate(readings, model) / 2
    return _Form(
        "start * (1 - rate * exponent * t) ** (-1 / exponent)",
        [
            rate_term("rate", "relative growth for each unit of time, when new", rate, True),
            Term("exponent", "m / 2 - 1, for the Paris exponent m", 0.5, 0.5),
        ],
        lambda t, v: v["start"] * exp(-log1p(-v["rate"] * v["exponent"] * t) / v["exponent"]),
        lambda end, v: -np.expm1(v["exponent"] * np.log(v["start"] / end)) / (v["rate"] * v["exponent"]),
    )


def _saturating(readings: Readings, model: DegradationModel) -> _Form:
    """Describe an approach to a limit by its first slope, which early readings fix whatever the limit."""
    slope = readings.change / readings.horizon
    return _Form(
        f"start {_plus(readings)} limit * (1 - exp(-rate * t / limit))",
        [
            rate_term("rate", "change for each unit of time, when new", 2 * slope, True),
            Term("limit", "whole change in the end", np.log(2 * readings.change), is_positive=True),
        ],
        lambda t, v: v["start"] - v["sign"] * v["limit"] * expm1(-v["rate"] / v["limit"] * t),
        lambda end, v: -np.log1p(-np.abs(end - v["start"]) / v["limit"]) * v["limit"] / v["rate"],
    )


_FORMS = {
    "linear": _linear,
    "exponential": _exponential,
    "power": _power,
    "paris": _paris,
    "saturating": _saturating,
}


def noise_term(readings: Readings, model: DegradationModel, n_terms: int) -> Term:
    """Describe the error of measurement."""
    is_relative = model.error == "relative"
    size = whole_change(readings, is_relative)
    meaning = f"standard deviation of the error in {'the log of ' * is_relative}a reading"
    prior = scatter_prior(size, len(readings) - n_terms * readings.n_units)
    return Term("noise", meaning, np.log(size / 10), 1.0, True, varies=False, shapes_mean=False, prior=prior)


def scatter_prior(size: float, spare_readings: int) -> Prior:
    """Return a prior that is flat in the log, unless too few readings are left to rule out no scatter."""
    if spare_readings < 3:
        return Prior("HalfNormal", sigma=size)
    return Prior("LogUniform", lower=1e-6 * size, upper=100 * size)


def named_curve(readings: Readings, model: DegradationModel) -> SmoothPath:
    """Return the smooth path that a model names."""
    equation, terms, curve, age = _FORMS[model.path_name](readings, model)
    way = readings.sign if model.rates == "lognormal" else 1.0
    known = {"sign": readings.sign, "way": way, "size": _round_change(readings)}
    if readings.start is None:
        terms = [Term("start", "value when new", readings.level, readings.change), *terms]
    else:
        known["start"] = readings.start

    @np.errstate(all="ignore")
    def crossing(threshold: float, values: Values) -> np.ndarray:
        found, is_ahead = age(threshold, values), readings.sign * (threshold - values["start"]) > 0
        return np.where(is_ahead, np.where(found > 0, found, np.inf), 0.0)

    is_relative = model.error == "relative"
    is_linear = model.path == "linear" and model.rates != "lognormal" and not is_relative
    terms.append(noise_term(readings, model, len(terms)))
    return SmoothPath(equation, tuple(terms), known, curve, crossing, is_relative, is_linear=is_linear)
