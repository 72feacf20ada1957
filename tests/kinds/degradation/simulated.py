"""Simulated readings that several test files share."""

from functools import cache

import numpy as np
from scipy import stats

import bayes_life as bl
from tests.shared_data import shared_file

AGES = np.arange(0, 1001, 125.0)


def scores(n):
    """Return evenly spread standard normal values, as a column."""
    return stats.norm.ppf((np.arange(n) + 0.5) / n)[:, None]


def readings(paths, error=0.05, ages=AGES, exact_start=True, **options):
    """Return paths, a row for each unit, as read with error."""
    errors = np.random.default_rng(0).normal(0, error, paths.shape)
    values = paths + (np.where(ages > 0, errors, 0.0) if exact_start else errors)
    units = np.repeat(range(len(paths)), len(ages))
    return bl.DegradationData(units, np.tile(ages, len(paths)), values.ravel(), **{"unit": "h", **options})


def published(name):
    return bl.read_degradation(shared_file(f"data/more/{name}.csv"), quiet=True)


def holds(estimate, value):
    return estimate.lower < value < estimate.upper


STRAIGHT = (0.004 + 0.0006 * scores(10)) * AGES
B10 = 10 / stats.norm(0.004, 0.0006).ppf(0.9)
#: What each of five lots adds to log life. Each has five units.
LOTS = np.array([-0.3, -0.1, 0.0, 0.1, 0.3])


@cache
def straight(path="flexible"):
    return bl.fit_degradation(readings(STRAIGHT), 10, path, seed=1)


@cache
def by_lot():
    paths = np.concatenate([(0.004 + 0.0002 * scores(5)) * np.exp(-effect) * AGES for effect in LOTS])
    data = readings(paths, covariates={"lot": np.repeat(list("ABCDE"), 5 * len(AGES))})
    return bl.fit_degradation(data, 10, formula="(1|lot)", seed=1)
