"""Simulated fatigue data, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def specimens(stresses, lives, run_out=1e7):
    upper = np.where(lives < run_out, lives, np.inf)
    return bl.LifeData(
        np.minimum(lives, run_out), upper, covariates={"stress (MPa)": stresses}, unit="cycles"
    )


def on_line(size, seed):
    """Life falls as the seventh power of stress, with a scatter of 0.4 in its log."""
    stresses = np.geomspace(170, 400, size)
    return specimens(
        stresses, 3e4 * (stresses / 400) ** -7 * np.random.default_rng(seed).lognormal(0, 0.4, size)
    )


def later():
    return on_line(6, 2)


RESULTS = {
    "fit": cache(lambda: bl.fit_fatigue(on_line(24, 1), "stress (MPa)", seed=1)),
    "named fit": cache(lambda: RESULTS["fit"]().fits["basquin"]),
}
