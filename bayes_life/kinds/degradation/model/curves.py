"""The smooth paths that have names, each with the age at which it reaches a threshold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.families.ops import Tensor, exp, expm1, log, log1p, where
from bayes_life.kinds.degradation.model.path import SmoothPath, Term, Values, whole_change
from bayes_life.kinds.degradation.model.readings import Readings
from bayes_life.kinds.degradation.model.specification import FLEXIBLE, PathModel
from bayes_life.model.default_priors import (
    FEWEST_SPARE,
    FLEXIBLE_POWER,
    PATH_BEND,
    PATH_POWER,
    POWER_SPREAD,
    RATE_SKEW,
    scatter_prior,
)

_NO_BEND = 1e-9


class _Form(NamedTuple):
    equation: str
    terms: list[Term]
    curve: Callable[[Tensor, Values], Tensor]
    #: The age at a threshold that lies ahead. Anything but a positive number means never.
    age: Callable[[Tensor, Values], np.ndarray]


def rate_term(name: str, meaning: str, size: float, is_positive: bool) -> Term:
    """Describe a rate of about a given size: normal from unit to unit, or else lognormal."""
    if is_positive:
        return Term(name, meaning, float(np.log(size)), is_positive=True, pace=1)
    return Term(name, meaning, 0.0, size, pace=1)


def _plus(readings: Readings, is_positive: bool = True) -> str:
    return "-" if is_positive and readings.sign < 0 else "+"


def _linear(readings: Readings, model: PathModel) -> _Form:
    is_positive = model.rates == "lognormal"
    return _Form(
        f"start {_plus(readings, is_positive)} rate * t",
        [rate_term("rate", "change for each unit of time", readings.change / readings.horizon, is_positive)],
        lambda t, v: v["start"] + v["way"] * v["rate"] * t,
        lambda end, v: (end - v["start"]) / (v["way"] * v["rate"]),
    )


def _relative_rate(readings: Readings, model: PathModel) -> float:
    if readings.level <= 0 or model.threshold <= 0:
        raise DataError(
            f"The {model.path} path needs a start and a threshold above zero, but they are "
            f"{readings.level:.3g} and {model.threshold:g}. Give the measure itself rather than its change, "
            "or use the power path."
        )
    return float(np.log1p(readings.change / readings.level) / readings.horizon)


def _exponential(readings: Readings, model: PathModel) -> _Form:
    if readings.start == 0:
        return _exponential_change(readings, model)
    is_positive, meaning = model.rates == "lognormal", "relative change for each unit of time"
    return _Form(
        f"start * exp({_plus(readings, is_positive).strip('+')}rate * t)",
        [rate_term("rate", meaning, _relative_rate(readings, model), is_positive)],
        lambda t, v: v["start"] * exp(v["way"] * v["rate"] * t),
        lambda end, v: np.log(end / v["start"]) / (v["way"] * v["rate"]),
    )


def _exponential_change(readings: Readings, model: PathModel) -> _Form:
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


def _power(readings: Readings, model: PathModel) -> _Form:
    size = _rounded(readings.change)
    return _Form(
        f"start {_plus(readings)} {size:g} * (t / scale) ** power",
        [
            Term("scale", f"age at a change of {size:g}", np.log(readings.horizon), 1.0, True, pace=-1),
            Term("power", "power of time", 0.0, 0.3, True, prior=PATH_POWER),
        ],
        lambda t, v: v["start"] + v["sign"] * v["size"] * exp(v["power"] * (log(t) - log(v["scale"]))),
        lambda end, v: v["scale"] * (np.abs(end - v["start"]) / v["size"]) ** (1 / v["power"]),
    )


def _rounded(value: float, digits: int = 1) -> float:
    return float(f"{value:.{digits}g}")


def _bent(change: Tensor, bend: Tensor) -> Tensor:
    """Make a change grow exponentially if ``bend`` > 0, or else as a logarithm. ``-bend`` undoes it."""
    size = abs(bend * change) + _NO_BEND
    return change * where(bend > 0, expm1(where(bend > 0, size, 0.0)), log1p(size)) / size


def _flexible_curve(time: Tensor, v: Values) -> Tensor:
    change = v["way"] * v["rate"] * v["span"] * exp(v["power"] * (log(time) - log(v["span"])))
    return v["start"] + _bent(change, v["bend"] / v["change"]) / _bent(1.0, v["bend"])


def _flexible_age(end: Tensor, v: Values) -> np.ndarray:
    change = _bent((end - v["start"]) * _bent(1.0, v["bend"]), -v["bend"] / v["change"])
    along = change / (v["way"] * v["rate"] * v["span"])
    return np.where(along > 0, v["span"] * along ** (1 / v["power"]), np.inf)


def _flexible(readings: Readings, model: PathModel) -> _Form:
    """Describe a path that is straight if its power is 1 and its bend 0. Those shape it early and late."""
    (rate,), span = _linear(readings, model).terms, f"{_rounded(readings.horizon, 2):g}"
    # With a reading for each of its parameters, a unit's own shape cannot be told from the error.
    own = 2 if readings.start is not None or "start" in model.shared else 3
    shapes_differ = "rate" not in model.shared and len(readings) - own * readings.n_units >= FEWEST_SPARE
    power = Term(
        "power", "power of time when new", 0.0, 0.3, True, prior=FLEXIBLE_POWER, spread_prior=POWER_SPREAD
    )
    bend = Term("bend", "speeding up as the change grows; below 0, slowing down", 0.01, 0.3, prior=PATH_BEND)
    terms = [
        replace(rate, meaning=f"change for each unit of time, up to age {span}"),
        replace(power, varies=shapes_differ),
        replace(bend, varies=False),
    ]
    if model.rates is None and "rate" not in model.shared:
        meaning = "skew of the rates towards the threshold; 0 if they are normal"
        terms.append(Term("skew", meaning, 0.1, 0.3, varies=False, shapes_mean=False, prior=RATE_SKEW))
    change = f"rate * {span} * (t / {span}) ** power"
    unit = f"{_rounded(readings.change, 2):g}"
    equation = f"start {_plus(readings, rate.is_positive)} {unit} * bent({change} / {unit}, bend)"
    return _Form(equation, terms, _flexible_curve, _flexible_age)


def _paris(readings: Readings, model: PathModel) -> _Form:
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


def _saturating(readings: Readings, model: PathModel) -> _Form:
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
    FLEXIBLE: _flexible,
    "linear": _linear,
    "exponential": _exponential,
    "power": _power,
    "paris": _paris,
    "saturating": _saturating,
}


def noise_term(readings: Readings, model: PathModel, n_terms: int) -> Term:
    """Describe the error of measurement."""
    is_relative = model.error == "relative"
    size = whole_change(readings, is_relative)
    meaning = f"standard deviation of the error in {'the log of a' if is_relative else 'a'} reading"
    prior = scatter_prior(size, len(readings) - n_terms * readings.n_units)
    if model.is_destructive:
        meaning = f"standard deviation of {'log ' if is_relative else ''}readings from specimen to specimen"
    return Term("noise", meaning, np.log(size / 10), 1.0, True, varies=False, shapes_mean=False, prior=prior)


def named_curve(readings: Readings, model: PathModel) -> SmoothPath:
    """Return the smooth path that a model names."""
    equation, terms, curve, age = _FORMS[model.path_name](readings, model)
    way = readings.sign if model.rates == "lognormal" else 1.0
    known = {"sign": readings.sign, "way": way, "size": _rounded(readings.change)}
    known |= {"change": _rounded(readings.change, 2), "span": _rounded(readings.horizon, 2)}
    is_skewed = any(term.name == "skew" for term in terms)
    if readings.start is None:
        terms.insert(
            1 if is_skewed else 0,
            Term("start", "value when new", readings.level, readings.change, varies=not model.is_destructive),
        )
    else:
        known["start"] = readings.start

    @np.errstate(all="ignore")
    def crossing(threshold: Tensor, values: Values) -> np.ndarray:
        found, is_ahead = age(threshold, values), readings.sign * (threshold - values["start"]) > 0
        return np.where(is_ahead, np.where(found > 0, found, np.inf), 0.0)

    is_relative = model.error == "relative"
    is_linear = model.path == "linear" and model.rates != "lognormal" and not is_relative
    terms.append(noise_term(readings, model, sum(term.varies for term in terms)))
    path = SmoothPath(equation, tuple(terms), known, curve, crossing, is_relative, is_linear=is_linear)
    return replace(path, is_skewed=is_skewed, clock="power") if model.path == FLEXIBLE else path
