"""Simulated readings, for the tests of the common contract."""

from functools import cache

import numpy as np
from scipy.linalg import hadamard

import bayes_life as bl


def readings(seed, labels):
    rng, ages = np.random.default_rng(seed), np.arange(1, 7) * 100.0
    # These errors have no trend and no correlation. Random ones fail the check one time in twenty.
    errors = 0.1 * hadamard(8)[: len(labels), 1:7]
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
