"""How often a life found from degrading units holds the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from bayes_life.experiments import Experiment, Part, Results, Table, coverage_table, share_table, short_run
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import fit_degradation
from bayes_life.kinds.degradation.model.specification import FLEXIBLE

_UNITS, _AGES, _THRESHOLD, _ERROR = 8, np.linspace(0, 1, 9), 2.0, 0.04
_Z10 = stats.norm.ppf(0.9)
#: The readings, with a row for each unit, and the true B10.
_Sample = tuple[np.ndarray, float]


def _read(paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return paths + rng.normal(0, _ERROR, paths.shape) * (_AGES > 0)


def _walk(steps: np.ndarray) -> np.ndarray:
    return np.column_stack([np.zeros(_UNITS), steps.cumsum(axis=1)])


def _smooth(curve: Callable[[Any, Any], Any], spread: float, rng: np.random.Generator) -> _Sample:
    """Read a curve of a unit's normal effect and of its age, which rises with both."""
    truth = brentq(lambda t: curve(_Z10 * spread, t) - _THRESHOLD, 0.01, 10)
    return _read(curve(rng.normal(0, spread, (_UNITS, 1)), _AGES), rng), truth


def _wiener(spread: float, rng: np.random.Generator) -> _Sample:
    gaps, shape = np.diff(_AGES), (_THRESHOLD / spread) ** 2
    steps = rng.normal(gaps, spread * np.sqrt(gaps), (_UNITS, len(gaps)))
    return _walk(steps), stats.invgauss.ppf(0.1, _THRESHOLD / shape, scale=shape)


def _gamma(spread: float, rng: np.random.Generator) -> _Sample:
    gaps, scale = np.diff(_AGES), spread**2
    truth = brentq(lambda t: stats.gamma.sf(_THRESHOLD, t / scale, scale=scale) - 0.1, 0.01, 10)
    return _walk(rng.gamma(gaps / scale, scale, (_UNITS, len(gaps)))), truth


_MODELS: dict[str, tuple[Callable[[float, np.random.Generator], _Sample], dict[str, Any]]] = {
    "linear": (partial(_smooth, lambda e, t: (1 + e) * t), {"path": "linear"}),
    "linear, lognormal rates": (
        partial(_smooth, lambda e, t: np.exp(e) * t),
        {"path": "linear", "rates": "lognormal"},
    ),
    "exponential": (partial(_smooth, lambda e, t: 0.5 * np.exp((1 + e) * t)), {"path": "exponential"}),
    "power": (partial(_smooth, lambda e, t: np.exp(e) * t**0.6), {"path": "power"}),
    "wiener": (_wiener, {"path": "wiener"}),
    "gamma": (_gamma, {"path": "gamma"}),
}


@dataclass(frozen=True)
class EightUnits(Experiment):
    """Default fits of the right path to units that are read until about halfway to the threshold."""

    model: str
    spread: float

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"path": self.model, "spread": f"{self.spread:.0%}"}

    def replicate(self, rng: np.random.Generator) -> dict[str, bool]:
        """Simulate one data set, and return what its fit shows."""
        simulate, options = _MODELS[self.model]
        values, truth = simulate(self.spread, rng)
        data = DegradationData(np.repeat(range(_UNITS), len(_AGES)), np.tile(_AGES, _UNITS), values.ravel())
        life = fit_degradation(data, _THRESHOLD, **options, **short_run(rng))
        b10 = life.b_life(10)
        covered, hopeful = b10.lower <= truth <= b10.upper, b10.lower > truth
        return {"B10 covered": covered, "interval too high": hopeful, "ok": life.diagnostics.ok}


#: From a generator, a number of units and some ages, paths that have changed by about 1 at age 1.
_Paths = Callable[[np.random.Generator, int, np.ndarray], np.ndarray]


def _rates(rng: np.random.Generator, units: int) -> np.ndarray:
    return rng.normal(1, 0.15, (units, 1))


def _towards(limit: np.ndarray, straight: np.ndarray) -> np.ndarray:
    return -limit * np.expm1(-straight / limit)


def _steps(rng: np.random.Generator, units: int, ages: np.ndarray) -> np.ndarray:
    return rng.gamma(100 * np.diff(ages, prepend=0), 0.01, (units, len(ages))).cumsum(axis=1)


#: The paths, the number of units and the threshold. The first five were seen when the default was chosen.
_TRUTHS: dict[str, tuple[_Paths, int, float]] = {
    "straight, normal rates": (lambda rng, n, t: _rates(rng, n) * t, 12, 2.0),
    "straight, lognormal rates": (lambda rng, n, t: rng.lognormal(0, 0.5, (n, 1)) * t, 40, 2.0),
    "exponential growth": (lambda rng, n, t: np.expm1(0.7 * _rates(rng, n) * t), 20, 3.0),
    "a power that differs by unit": (
        lambda rng, n, t: _rates(rng, n) * t ** rng.lognormal(0.2, 0.15, (n, 1)),
        20,
        3.0,
    ),
    "a square term that differs by unit": (
        lambda rng, n, t: _rates(rng, n) * (t + rng.gamma(1.5, 0.15, (n, 1)) * t**2),
        20,
        3.0,
    ),
    "straight, Weibull lives": (lambda rng, n, t: t / rng.weibull(5, (n, 1)), 25, 3.0),
    "a cubic term": (lambda rng, n, t: _rates(rng, n) * (t + 0.1 * t**3), 15, 2.0),
    "run-in, then steady wear": (
        lambda rng, n, t: _rates(rng, n) * (0.8 * t - 0.2 * np.expm1(-8 * t)),
        15,
        2.0,
    ),
    "rates that differ, and gamma steps": (lambda rng, n, t: _rates(rng, n) * _steps(rng, n, t), 15, 2.0),
    "wear that quickens at each unit's own age": (
        lambda rng, n, t: _rates(rng, n) * (t + 0.5 * np.maximum(t - rng.uniform(0.2, 1.2, (n, 1)), 0)),
        15,
        2.0,
    ),
    "a limit that differs by unit": (
        lambda rng, n, t: _towards(rng.lognormal(1.8, 0.5, (n, 1)), _rates(rng, n) * t),
        15,
        2.0,
    ),
}


@cache
def _true_life(truth: str, percent: int) -> float:
    """Return the age at which so many in a hundred of 200,000 paths are beyond the threshold."""
    paths, _, threshold = _TRUTHS[truth]

    def excess(age: float) -> float:
        return (
            np.percentile(paths(np.random.default_rng(0), 200_000, np.array([age])), 100 - percent)
            - threshold
        )

    return brentq(excess, 0.1, 10, xtol=1e-4)


@dataclass(frozen=True)
class NoPathNamed(Experiment):
    """Default fits of readings from any truth, beside fits of a linear path."""

    truth: str

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        _, units, threshold = _TRUTHS[self.truth]
        return {"truth": self.truth, "units": str(units), "threshold": f"{threshold:g}"}

    def replicate(self, rng: np.random.Generator) -> dict[str, Any]:
        """Simulate one data set, and return what its fits show."""
        paths, units, threshold = _TRUTHS[self.truth]
        values = _read(paths(rng, units, _AGES), rng)
        data = DegradationData(np.repeat(range(units), len(_AGES)), np.tile(_AGES, units), values.ravel())
        life, linear = (
            fit_degradation(data, threshold, path, **short_run(rng)) for path in (FLEXIBLE, "linear")
        )
        row: dict[str, Any] = {}
        for name, fit, share in (("B10", life, 10), ("B1", life, 1), ("linear B10", linear, 10)):
            found, truth = fit.b_life(share), _true_life(self.truth, share)
            row[f"{name} covered"] = found.lower <= truth <= found.upper
            row[f"{name} too hopeful"] = np.quantile(found.draws, 0.1) > truth
        own, named = (np.log(b10.upper / b10.lower) for b10 in (life.b_life(10), linear.b_life(10)))
        return row | {"check objects": not life.check().ok, "ok": life.diagnostics.ok, "width": own / named}


def _doubt_table(results: Results) -> Table:
    """Tabulate the shares, and the median ratio of B10's widths. Name each share that misses its target."""
    rows, _ = share_table([(one, found.drop(columns="width")) for one, found in results])
    misses = [
        f"{name} in {found[name].mean():.1%} of samples for {one.truth}."
        for one, found in results
        for life in ("B10", "B1")
        for name, (low, high) in {f"{life} covered": (0.85, 1.0), f"{life} too hopeful": (0.0, 0.25)}.items()
        if not low <= found[name].mean() <= high
    ]
    widths = [{"width": f"{found['width'].median():.1f}"} for _, found in results]
    return [row | width for row, width in zip(rows, widths, strict=True)], misses


PARTS = {
    "degradation": Part(
        100, [EightUnits(m, spread) for m in _MODELS for spread in (0.1, 0.35)], coverage_table
    ),
    "degradation_doubt": Part(200, [*map(NoPathNamed, _TRUTHS)], _doubt_table),
}
