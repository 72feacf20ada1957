"""A simulated log of repairs, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def log(seed, labels):
    rng = np.random.default_rng(seed)
    ages = {label: 1000 * rng.random(rng.poisson(5)) ** (1 / 1.5) for label in labels}
    return bl.RepairData.from_times(ages, end=1000, unit="h")


def later():
    return log(2, "XY")


RESULTS = {
    "fit": cache(lambda: bl.fit_repairs(log(1, "ABCDEF"), seed=1)),
    "comparison": cache(lambda: bl.compare(log(1, "ABCDEF"), repair=["minimal", "perfect"], seed=1)),
}
