"""How often a life found from eight degrading units holds the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from bayes_life.experiments import Experiment, Part, coverage_table, short_run
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import fit_degradation

_UNITS, _AGES, _THRESHOLD, _ERROR = 8, np.linspace(0, 1, 9), 2.0, 0.04
_Z10 = stats.norm.ppf(0.9)
#: The readings, with a row for each unit, and the true B10.
_Sample = tuple[np.ndarray, float]


def _read(paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return paths + rng.normal(0, _ERROR, paths.shape) * (_AGES > 0)


def _walk(steps: np.ndarray) -> np.ndarray:
    return np.column_stack([np.zeros(_UNITS), steps.cumsum(axis=1)])


def _linear(spread: float, rng: np.random.Generator) -> _Sample:
    return _read(rng.normal(1, spread, (_UNITS, 1)) * _AGES, rng), _THRESHOLD / (1 + _Z10 * spread)


def _lognormal(spread: float, rng: np.random.Generator) -> _Sample:
    return _read(rng.lognormal(0, spread, (_UNITS, 1)) * _AGES, rng), _THRESHOLD / np.exp(_Z10 * spread)


def _exponential(spread: float, rng: np.random.Generator) -> _Sample:
    paths = 0.5 * np.exp(rng.normal(1, spread, (_UNITS, 1)) * _AGES)
    return _read(paths, rng), np.log(_THRESHOLD / 0.5) / (1 + _Z10 * spread)


def _power(spread: float, rng: np.random.Generator) -> _Sample:
    paths = rng.lognormal(0, spread, (_UNITS, 1)) * _AGES**0.6
    return _read(paths, rng), (_THRESHOLD / np.exp(_Z10 * spread)) ** (1 / 0.6)


def _wiener(spread: float, rng: np.random.Generator) -> _Sample:
    gaps, shape = np.diff(_AGES), (_THRESHOLD / spread) ** 2
    steps = rng.normal(gaps, spread * np.sqrt(gaps), (_UNITS, len(gaps)))
    return _walk(steps), stats.invgauss.ppf(0.1, _THRESHOLD / shape, scale=shape)


def _gamma(spread: float, rng: np.random.Generator) -> _Sample:
    gaps, scale = np.diff(_AGES), spread**2
    truth = brentq(lambda t: stats.gamma.sf(_THRESHOLD, t / scale, scale=scale) - 0.1, 0.01, 10)
    return _walk(rng.gamma(gaps / scale, scale, (_UNITS, len(gaps)))), truth


_MODELS: dict[str, tuple[Callable[[float, np.random.Generator], _Sample], dict[str, Any]]] = {
    "linear": (_linear, {"path": "linear"}),
    "linear, lognormal rates": (_lognormal, {"path": "linear", "rates": "lognormal"}),
    "exponential": (_exponential, {"path": "exponential"}),
    "power": (_power, {"path": "power"}),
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


_TESTS = [EightUnits(model, spread) for model in _MODELS for spread in (0.1, 0.35)]
PARTS = {"degradation": Part(100, _TESTS, coverage_table)}
