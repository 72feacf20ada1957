"""Measures that move by independent random steps, and are read exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayes_life.data.errors import DataError
from bayes_life.families.ops import Tensor, gammainc, gammaln, log, sqrt, where
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.model.curves import rate_term
from bayes_life.kinds.degradation.model.path import Path, Term, Values, normal_log_density
from bayes_life.kinds.degradation.model.readings import Readings, Row
from bayes_life.kinds.degradation.model.specification import PathModel
from bayes_life.model.default_priors import scatter_prior

_FINEST_DIGIT = 12


@dataclass(frozen=True)
class Process(Path):
    """A process. Where units start at different values, a row with no gap is a unit's value when new."""

    def drift(self, values: Values) -> Tensor:
        """Return the mean change for each unit of time."""
        return values["drift"]

    def mean(self, time: Tensor, values: Values) -> Tensor:
        """Return the expected reading at an age."""
        return values["start"] + self.drift(values) * time

    def residual(self, row: Row, values: Values) -> Tensor:
        """Return a step's departure from the drift, for each root unit of time."""
        return where(row.gap > 0, row.step - self.drift(values) * row.gap, 0.0) / sqrt(_gap(row))

    def unexplained(self, readings: Readings) -> float:
        """Return the residual of a step that is a unit's whole change."""
        return readings.change / np.sqrt(readings.horizon)

    def replicate(self, row: Row, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Draw each step afresh from the reading before it, and each value when new."""
        start = np.where(row.gap > 0, row.value - row.step, values["start"])
        spread = np.where(row.gap > 0, 0.0, values.get("start_sd", 0.0))
        return self.draw(row.gap, {**values, "start": start, "start_sd": spread}, rng)

    def step_log_density(self, row: Row, values: Values) -> Tensor:
        """Return the log density of a step."""
        return normal_log_density(self.residual(row, values), values[self.noise]) - log(_gap(row)) / 2

    def log_density(self, row: Row, values: Values) -> Tensor:
        """Return the log density of a step, or of a value when new."""
        step = self.step_log_density(row, values)
        if "start" in self.known:
            return step
        return where(row.gap > 0, step, normal_log_density(row.value - values["start"], values["start_sd"]))


def _gap(row: Row) -> Tensor:
    return where(row.gap > 0, row.gap, 1.0)


class WienerProcess(Process):
    """Normal steps, which may go either way."""

    noise = "sigma"

    def draw(self, time: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return the measure at ages. Each entry is drawn on its own."""
        variance = values["sigma"] ** 2 * time + values.get("start_sd", 0.0) ** 2
        return rng.normal(self.mean(time, values), np.sqrt(variance))


class GammaProcess(Process):
    """Gamma steps, which all go one way. A step of nothing is one below the gauge's resolution."""

    def drift(self, values: Values) -> Tensor:
        """Return the mean change for each unit of time."""
        return values["sign"] * values["shape"] * values["scale"]

    def step_log_density(self, row: Row, values: Values) -> Tensor:
        """Return the log density of a step, or the log probability of a flat one."""
        shape, scale, size = values["shape"] * _gap(row), values["scale"], values["sign"] * row.step
        moved = where(size > 0, size, 1.0)
        density = (shape - 1) * log(moved) - moved / scale - shape * log(scale) - gammaln(shape)
        if "resolution" not in self.known:
            return density
        return where(size > 0, density, log(gammainc(shape, values["resolution"] / scale)))

    def draw(self, time: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return the measure at ages. Each entry is drawn on its own."""
        worn = values["sign"] * rng.gamma(values["shape"] * time, values["scale"])
        return rng.normal(values["start"] + worn, values.get("start_sd", 0.0))

    def standardised(self, row: Row, values: Values) -> np.ndarray:
        """Return the normal scores of the steps. A flat one takes the middle of its range."""
        shape, size = values["shape"] * _gap(row), values["sign"] * row.step
        reached = np.where(size > 0, size, values.get("resolution", 0.0)) / values["scale"]
        below = gammainc(shape, reached) * np.where(size > 0, 1.0, 0.5)
        return np.where(below < 0.5, special.ndtri(below), -special.ndtri(special.gammaincc(shape, reached)))


def _resolution(data: DegradationData) -> float:
    """Return the coarsest grid on which every reading lies, or else the smallest difference between two."""
    for digits in range(_FINEST_DIGIT):
        scaled = data.value * 10**digits
        if np.abs(scaled).max() < 1e12 and np.allclose(scaled, np.round(scaled), rtol=1e-13, atol=1e-6):
            return float(np.gcd.reduce(np.diff(np.round(scaled).astype(np.int64))) / 10**digits)
    return float(np.diff(np.unique(data.value)).min())


def _start_terms(readings: Readings) -> list[Term]:
    new = readings.rows.value[readings.rows.gap == 0]
    size = float(new.std() + readings.change)
    mean = Term("start", "mean value when new", new.mean(), size, varies=False, shapes_mean=False)
    spread = Term("start_sd", "standard deviation of the value when new", np.log(new.std()), 1.0, True)
    return [mean, replace(spread, varies=False, shapes_mean=False, prior=scatter_prior(size, 0))]


def process(readings: Readings, model: PathModel, data: DegradationData) -> Process:
    """Return the process that a model names."""
    is_step = readings.rows.gap > 0
    gap, step = readings.rows.gap[is_step], readings.rows.step[is_step]
    if not step.any():
        raise DataError("No unit's readings change, so there is no drift to follow. Add later readings.")
    known = {"sign": readings.sign} | ({} if readings.start is None else {"start": readings.start})
    starts = _start_terms(readings) if readings.start is None else []
    drift, size = step.sum() / gap.sum(), float(np.sqrt(np.mean(step**2 / gap)))
    if model.path == "wiener":
        rate = rate_term(
            "drift", "mean change for each unit of time", readings.change / readings.horizon, False
        )
        meaning = "standard deviation of the change in one unit of time"
        prior = scatter_prior(size, len(step) - (readings.n_units if model.rates else 1))
        noise = Term("sigma", meaning, np.log(size), 1.0, True, 0.5, False, False, prior)
        terms = (*starts, replace(rate, varies=model.rates is not None), noise)
        return WienerProcess("start + drift * t + sigma * W(t)", terms, known, is_linear=True)

    remedy = (
        f"a gamma process never turns back, but this reading {'falls' if readings.sign > 0 else 'rises'}. "
        "Use the wiener, linear, exponential or power path, which allow it."
    )
    readings.refuse(data, is_step & (readings.sign * readings.rows.step < 0), "value", remedy)
    if not step.all():
        known["resolution"] = model.resolution or _resolution(data)
    scale = max(np.mean((step - drift * gap) ** 2 / gap), 1e-6 * size**2) / abs(drift)
    shape = rate_term("shape", "shape of the steps, for each unit of time", abs(drift) / scale, True)
    spread = Term("scale", "scale of the steps", np.log(scale), 1.0, True, varies=False, shapes_mean=False)
    equation = f"start {'+' if readings.sign > 0 else '-'} Gamma(shape * t, scale)"
    return GammaProcess(equation, (*starts, replace(shape, varies=False), spread), known)
