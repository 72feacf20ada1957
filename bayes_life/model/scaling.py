"""Where the data lie in time, which is all that the default priors take from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from bayes_life.data.life_data import LifeData
from bayes_life.model.borrowed import Borrowed
from bayes_life.model.default_priors import GROUP_SPREAD
from bayes_life.model.priors import Prior

_GRID = 2.0**-36
_LOG_SHAPES = np.linspace(-4.0, 4.0, 33)
#: The failures' worth of evidence that holds a rough shape at 1, where the data say nothing of it.
_SHAPE_EVIDENCE = 0.1
#: The fewest multiples of the data's scatter with which a B-basis from three batches keeps its confidence.
_SCATTERS = 3.0


def on_grid(log_ratio: ArrayLike) -> np.ndarray:
    """Round a log time ratio to eleven digits.

    Sampling magnifies the last bit of its input. Without the rounding errors of a change of unit, hours and
    seconds give the same draws.
    """
    return np.round(np.asarray(log_ratio) / _GRID) * _GRID


def next_on_grid(log_ratio: np.ndarray) -> np.ndarray:
    """Return the least grid value above one on the grid."""
    return log_ratio + _GRID


@dataclass(frozen=True)
class PriorScaling:
    """The landmarks to which the default priors refer.

    Attributes
    ----------
    log_centre
        The mean log age at failure.
    fraction
        About the fraction that has failed by then: half the fraction failed, if all ran equally long.
    log_end
        The log of the last age observed, over the centre.
    defaults
        Priors, by variable, that take the place of the defaults: those with which a fit was saved, and
        any that the data narrow.
    terms
        Likewise, each formula term's name, mean and standard deviation.
    added_failures
        How many failures the default prior adds to a few: one, shared among any failure modes.
    fades
        Whether it adds fewer as the real ones grow in number.
    added_on_hazard, log_tested
        Where the data must tell only one life: the failures that are left after that fading, and the log
        of the tested age over the centre. `added_failure.placed` sets both.
    lift
        What is added to the anchor's ``log H``, where one unit may fail many times.
    all_celsius
        Whether ``arrhenius`` takes every column as Celsius, as in fits saved in format 1.
    borrowed
        The prior that earlier designs give, which takes the place of the added failures.
    """

    log_centre: float
    fraction: float
    log_end: float
    defaults: tuple[tuple[str, Prior | float], ...] = ()
    terms: tuple[tuple[str, float, float], ...] = ()
    has_no_failure: bool = False
    added_failures: float = 0.0
    fades: bool = True
    added_on_hazard: float = 0.0
    log_tested: float = 0.0
    lift: float = 0.0
    all_celsius: bool = False
    borrowed: Borrowed | None = None

    @classmethod
    def of(cls, data: LifeData) -> PriorScaling:
        """Find the landmarks of a data set."""
        data, _ = data.merged()
        failed = ~data.is_survivor
        # A unit found failed tells of the age at its inspection, and little of any earlier age.
        ages = np.select(
            [data.is_interval, failed], [data.lower / 2 + data.upper / 2, data.upper], data.lower
        )
        if failed.any():
            log_centre = np.average(np.log(ages[failed]), weights=data.count[failed])
            fraction = _fraction_at_middle_failure(data, ages, failed)
        else:
            log_centre, fraction = np.log(tested_age(data)), 0.5 / (data.count[ages > 0].sum() + 1)
        log_end = float(on_grid(np.log(data.last_time) - log_centre))
        return cls(
            float(log_centre), float(fraction), log_end, has_no_failure=not failed.any(), added_failures=1.0
        )


class Exposure:
    """The failures that some parts of a test should expect under a Weibull, but for its scale.

    Parameters
    ----------
    row, age, part
        For each spell: its row of the data, the age that stands for that row's last, and its part.
    """

    def __init__(self, data: LifeData, row: np.ndarray, age: np.ndarray, part: np.ndarray) -> None:
        last = np.where(data.is_survivor, data.lower, data.upper)[row]
        pace = np.divide(age, last, out=np.zeros(len(row)), where=last > 0)
        start, end = pace * data.entry[row], pace * np.maximum(data.lower, data.entry)[row]
        self._part, self._count = part, data.count[row]
        self._longest = np.full(part.max() + 1, np.finfo(float).tiny)
        np.maximum.at(self._longest, part, np.where(end > start, end, 0.0))
        longest = self._longest[part]
        self._start, self._end = (np.where(end > start, each, 0.0) / longest for each in (start, end))
        self._failures = self._count * ~data.is_survivor[row]
        failed = self._failures > 0
        self._failure_ages = self._failures[failed] @ np.log((end + age)[failed] / 2)

    def _expected(self, shape: float) -> np.ndarray:
        return self._count * (self._end**shape - self._start**shape)

    def _totals(self, shape: float) -> np.ndarray:
        return np.maximum(np.bincount(self._part, self._expected(shape)), np.finfo(float).tiny)

    def log_totals(self, shape: float = 1.0) -> np.ndarray:
        """Return the log of what each part expects. For a shape of 1 that is its running time."""
        with np.errstate(divide="ignore"):
            return np.log(np.bincount(self._part, self._expected(shape))) + shape * np.log(self._longest)

    def shares(self, shape: float) -> np.ndarray:
        """Return each spell's share of what its part expects."""
        return self._expected(shape) / self._totals(shape)[self._part]

    def log_tested(self, shape: float = 1.0) -> np.ndarray:
        """Return the mean log age of each part, by those shares. A failure added there leaves the shape."""
        moment = self._count * (xlogy(self._end**shape, self._end) - xlogy(self._start**shape, self._start))
        return np.log(self._longest) + np.minimum(np.bincount(self._part, moment) / self._totals(shape), 0.0)

    def rough_shape(self) -> float:
        """Return about the likeliest shape, where each part has its own scale."""
        failures = np.bincount(self._part, self._failures)
        if (self.log_totals()[failures > 0] == -np.inf).any():
            return 1.0
        excess = [
            failures @ self.log_tested(shape)
            - self._failure_ages
            + _SHAPE_EVIDENCE
            - (failures.sum() + _SHAPE_EVIDENCE) / shape
            for shape in np.exp(_LOG_SHAPES)
        ]
        return float(np.exp(np.interp(0.0, np.maximum.accumulate(excess), _LOG_SHAPES)))


def group_spread(data: LifeData) -> Prior:
    """Return the default prior on the spread between groups, narrowed if all the units together vary little.

    Strengths scatter by a tenth of what lives do. With few groups, the usual prior would decide their bound.
    """
    told = ~data.is_survivor & (data.lower > 0)
    # Two ages can agree by chance, and units that were not seen to fail may lie anywhere.
    spare = data.count[told].sum() - 2
    if spare <= 0 or data.entry.any() or data.has_cutoff.any():
        return GROUP_SPREAD
    ends, count = np.log([data.lower[told], data.upper[told]]).ravel(), np.tile(data.count[told], 2)
    scatter = np.sqrt(np.cov(ends, fweights=count)) * data.n_units / spare
    sigma = float(f"{_SCATTERS * scatter:.2g}")
    return Prior("HalfNormal", sigma=sigma) if 0 < sigma < GROUP_SPREAD.arguments["sigma"] else GROUP_SPREAD


def tested_age(data: LifeData) -> float:
    """Return the geometric mean of the units' ages, weighted by their running time."""
    ages = np.where(data.is_survivor, data.lower, data.upper)
    return float(np.exp(Exposure(data, np.arange(len(data)), ages, np.zeros(len(data), int)).log_tested()[0]))


def _fraction_at_middle_failure(data: LifeData, ages: np.ndarray, failed: np.ndarray) -> float:
    """Return the product-limit estimate at the middle failure, with one age for each row."""
    log_ages = on_grid(np.log(ages[ages > 0] / data.last_time))
    count, failed, entry = data.count[ages > 0], failed[ages > 0], data.entry[ages > 0]
    times, step = np.unique(log_ages[failed], return_inverse=True)
    failures = np.bincount(step, count[failed])

    def at_or_after(log_times: np.ndarray, weights: np.ndarray) -> np.ndarray:
        passed = np.bincount(np.searchsorted(times, log_times, side="right"), weights, len(times) + 1)
        return weights.sum() - np.cumsum(passed)[:-1]

    not_entered = at_or_after(on_grid(np.log(entry[entry > 0] / data.last_time)), count[entry > 0])
    at_risk = np.maximum(at_or_after(log_ages, count) - not_entered, failures)
    first_half = np.diff(np.minimum(np.cumsum(failures), failures.sum() / 2), prepend=0)
    return min(float(1 - np.prod(1 - first_half / at_risk)), 0.5)
