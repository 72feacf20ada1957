"""Simulated lives for the benchmarks."""

from __future__ import annotations

import numpy as np

import bayes_life as bl


def weibull_units(size: int, seed: int = 0) -> bl.LifeData:
    """Return Weibull lives, each censored at its own random age. About half fail, and no two times agree."""
    rng = np.random.default_rng(seed)
    life, watched = 1000 * rng.weibull(1.8, size), rng.uniform(200, 1600, size)
    return bl.LifeData(np.minimum(life, watched), np.where(life <= watched, life, np.inf), unit="h")


def parts(size: int) -> bl.LifeData:
    """Return a fleet of part numbers, each with 20 such units."""
    return weibull_units(20 * size).replace(covariates={"part": np.arange(20 * size) // 20})
