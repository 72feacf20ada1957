"""Simulated trials, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def aged(seed, tested=30):
    ages = np.array([0.0, 4, 8, 12])
    failed = np.random.default_rng(seed).binomial(tested, 1 - 0.96 * np.exp(-((ages / 20) ** 2)))
    return bl.Trials(tested, failed, ages, unit="years")


def later():
    return aged(2, 10)


RESULTS = {
    "fit": cache(lambda: bl.fit_trials(aged(1), seed=1)),
    "comparison": cache(lambda: bl.compare(aged(1), ["weibull", "flexible"], seed=1)),
}
