"""Simulated counts, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def counts(seed):
    rng, plant = np.random.default_rng(seed), np.repeat(list("ABCDE"), 3)
    hours = rng.integers(2000, 9000, len(plant))
    rates = np.repeat([4e-4, 6e-4, 1e-3, 5e-4, 1.5e-3], 3)
    return bl.Counts(rng.poisson(rates * hours), hours, {"plant": plant}, unit="h")


def later():
    return counts(2)


RESULTS = {
    "fit": cache(lambda: bl.fit_counts(counts(1), formula="(1|plant)", seed=1)),
    "gamma fit": cache(lambda: bl.fit_counts(counts(1), formula="(1|plant)", population="gamma", seed=1)),
}
