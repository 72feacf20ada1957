"""Simulated readings, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl
from tests.kinds.degradation.simulated import scores


def readings(seed, labels):
    rng, ages = np.random.default_rng(seed), np.arange(1, 7) * 100.0
    # Every age has the same normal quantiles as errors, since one random sample in twenty fails the check.
    errors = rng.permuted(np.tile(0.1 * scores(len(labels)), 6), axis=0)
    values = np.outer(rng.normal(0.01, 0.002, len(labels)), ages) + errors
    return bl.DegradationData(
        np.repeat(list(labels), 6), np.tile(ages, len(labels)), values.ravel(), unit="h"
    )


def later():
    return readings(2, "XY")


RESULTS = {
    "default fit": cache(lambda: bl.fit_degradation(readings(1, "ABCDEFGH"), 10, start=0, seed=1)),
    "fit": cache(lambda: bl.fit_degradation(readings(1, "ABCDEFGH"), 10, "linear", start=0, seed=1)),
    "comparison": cache(
        lambda: bl.compare_degradation(readings(1, "ABCDEFGH"), 10, ["linear", "power"], start=0, seed=1)
    ),
}
