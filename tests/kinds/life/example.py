"""Simulated lives, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def lives(seed):
    temp_c = np.repeat([80.0, 120.0], 12)
    ages = 900 * np.exp((80 - temp_c) / 40) * np.random.default_rng(seed).weibull(2, len(temp_c))
    failed_by = np.where(ages < 1000, ages, np.inf)
    return bl.LifeData(np.minimum(ages, 1000), failed_by, covariates={"temp_c": temp_c}, unit="h")


def later():
    return lives(2).select(slice(7, 17))


RESULTS = {
    "fit": cache(lambda: bl.fit(lives(1), "weibull", seed=1)),
    "regression": cache(lambda: bl.fit(lives(1), "weibull", formula="arrhenius(temp_c)", seed=1)),
    "history": cache(lambda: bl.fit(lives(1), "weibull", history=[lives(3), lives(4)], seed=1)),
    "comparison": cache(lambda: bl.compare(lives(1), ["weibull", "lognormal"], seed=1)),
}
