"""Where the data lie in time, which is all that the default priors take from them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.data.life_data import LifeData
from bayes_life.model.priors import Prior

_GRID = 2.0**-36
#: By the number of failures in a test that ends on a time: the failures that the default prior adds. One
#: gives the chi-square bound, and a hair more keeps sampling noise on its safe side. They fade out so slowly
#: that a real failure always counts for more than the share that it takes away.
_ADDED_FAILURES = (1.01, 1.0, 1.0, 1.0, 0.75, 0.5, 0.25)
#: A test that ends on a failure needs none, unless it has only one or two.
_ADDED_AT_A_FAILURE = (1.01, 0.5, 0.5)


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
    is_located
        Whether the data place life with no help from a prior: two units watched from new failed at
        different, known ages.
    defaults
        Priors, by slot, that take the place of the defaults: those of the release that made a saved fit.
    terms
        For an updated fit, each formula term's name, mean and standard deviation in the first data.
    added_failures
        With few failures, how many the default prior on life adds to them. Otherwise zero.
    log_tested
        The log, over the centre, of the `tested_age`.
    lift
        For repaired systems, what is added to the anchor's ``log H``: one system may fail many times.
    guards_cells
        Whether the default prior also adds failures where a condition has few, and to records with a cutoff.
    all_celsius
        Whether ``arrhenius`` takes every column as Celsius, as in fits saved in format 1.
    """

    log_centre: float
    fraction: float
    log_end: float
    is_located: bool = False
    defaults: tuple[tuple[str, Prior | float], ...] = ()
    terms: tuple[tuple[str, float, float], ...] = ()
    added_failures: float = 0.0
    log_tested: float = 0.0
    lift: float = 0.0
    guards_cells: bool = False
    all_celsius: bool = False

    @property
    def has_no_failure(self) -> bool:
        """Whether the default priors are those for a test in which nothing failed."""
        return self.added_failures > 1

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
            observed = ages > 0
            log_centre = np.average(np.log(ages[observed]), weights=data.count[observed])
            fraction = 0.5 / (data.count[observed].sum() + 1)
        log_end = on_grid(np.log(data.last_time) - log_centre)
        is_located = np.count_nonzero(data.is_exact & (data.entry == 0)) >= 2
        scaling = cls(float(log_centre), float(fraction), float(log_end), bool(is_located))
        if added := added_failures(data):
            log_tested = on_grid(np.log(tested_age(data, ages)) - log_centre)
            return replace(scaling, added_failures=added, log_tested=float(log_tested))
        return scaling


def added_failures(data: LifeData) -> float:
    """Return how many failures the default prior adds to those of a test."""
    if not (data.lower > data.entry).any():
        return 0.0
    failed = ~data.is_survivor
    # Units that a last inspection found working have outlasted those that it found failed.
    last_failure = np.where(data.is_exact, data.upper, data.lower)[failed].max(initial=0.0)
    outlasts = data.is_survivor & (data.lower > data.entry) & (data.lower > last_failure * (1 + 1e-9))
    added = _ADDED_FAILURES if outlasts.any() else _ADDED_AT_A_FAILURE
    return added[data.n_failures] if data.n_failures < len(added) else 0.0


def tested_age(data: LifeData, ages: np.ndarray) -> float:
    """Return the age reached by the units that give half of all the running time."""
    order = np.argsort(ages, kind="stable")
    running_time = np.cumsum((data.count * np.maximum(ages - data.entry, 0.0))[order])
    return float(ages[order][np.searchsorted(running_time, running_time[-1] * (0.5 - 1e-9))])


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
