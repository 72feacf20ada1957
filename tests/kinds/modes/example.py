"""Simulated competing modes, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def lives(seed, size):
    rng = np.random.default_rng(seed)
    wear, surge = 100 * rng.weibull(3, size), 150 * rng.weibull(1, size)
    ages = np.minimum(wear, surge)
    return bl.LifeData(ages, ages, covariates={"mode": np.where(wear < surge, "wear", "surge")}, unit="h")


def later():
    return lives(2, 10)


def partly_known():
    data = lives(1, 30)
    return data.replace(covariates={"mode": [*data.covariates["mode"][:24], *["?"] * 6]})


RESULTS = {
    "fit": cache(lambda: bl.fit_modes(lives(1, 30), seed=1)),
    "joint fit": cache(lambda: bl.fit_modes(partly_known(), seed=1)),
    "comparison": cache(
        lambda: bl.compare([RESULTS["fit"](), bl.fit_modes(lives(1, 30), "lognormal", seed=1)])
    ),
}
