"""Fits that the tests of plots, reports and exports share. All the data are simulated or invented."""

from functools import cache

import numpy as np

import bayes_life as bl

HOSTILE = ("<script>alert(1)</script>", "=1+1", "$x$", r"$\notmath$", "50%", "a|b", "_x")
FAILURES = np.array([410.0, 655, 905, 1130, 1290, 1480, 1720, 1950])
RUNNING = np.array([700.0] + [2000.0] * 7)


@cache
def plain():
    return bl.fit(bl.LifeData.from_times(FAILURES, RUNNING, unit="h"), "weibull", seed=1)


@cache
def conjugate():
    """An exponential fit whose rate has the posterior Gamma(2 + failures, 3000 + total time)."""
    return bl.fit(plain().data, "exponential", {"rate": bl.Prior("Gamma", alpha=2, beta=3000)}, seed=1)


@cache
def ranking():
    return bl.compare({"weibull": plain(), "exponential": conjugate()})


@cache
def no_failures():
    data = bl.LifeData.from_times([], [1000] * 12, unit="h")
    return bl.fit(data, "weibull", {"shape": bl.between(1, 3)}, seed=1)


@cache
def inspected():
    """Every kind of row, and every unit entered late."""
    lower, upper = [0, 20, 30, 45, 60, 60, 80], [20, 40, 50, 45, 80, np.inf, np.inf]
    return bl.fit(bl.LifeData(lower, upper, [2, 3, 4, 1, 5, 3, 9], 10, unit="days"), "weibull", seed=1)


@cache
def cured():
    data = bl.LifeData([2, 5, 9, 14, 30, 900], [2, 5, 9, 14, 30, np.inf], [1, 1, 1, 1, 1, 300])
    return bl.fit(data, "cure(weibull)", seed=1)


@cache
def untrusted():
    return bl.fit(plain().data, "weibull", seed=1, draws=20, chains=2)


@cache
def regression():
    """Life is proportional to volts ** -2. The unit and the lots have awkward names."""
    rng = np.random.default_rng(1)
    volts, lot = np.repeat([10, 20, 40], 21), np.tile(HOSTILE, 9)
    life = 1e5 / volts**2 * rng.weibull(3, len(volts))
    data = bl.LifeData(life, life, covariates={"volts": volts, "lot": lot}, unit=r"$\notmath$<b>")
    return bl.fit(data, "weibull", formula="log(volts) + (1|lot)", seed=1)


@cache
def modes():
    names = ["_x", "_x", "$x$", "_x", "$x$", "$x$", "$x$", "$x$"] + [None] * len(RUNNING)
    return bl.fit_modes(plain().data.replace(covariates={"mode": names}), seed=1)
