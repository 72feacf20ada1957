"""Simulated tables of any size, as a user's files would hold them."""

from __future__ import annotations

import numpy as np
import pandas as pd


def _observed(life: np.ndarray, end: np.ndarray | float, **columns: np.ndarray) -> pd.DataFrame:
    status = np.where(life <= end, "failed", "running")
    return pd.DataFrame({"hours": np.minimum(life, end), "status": status, **columns})


def lives(units: int) -> pd.DataFrame:
    """Return Weibull lives, each censored at its own age. About half fail."""
    rng = np.random.default_rng(0)
    return _observed(1000 * rng.weibull(1.8, units), rng.uniform(200, 1600, units))


def weak_share(units: int) -> pd.DataFrame:
    """Return lives of which a fifth are short."""
    rng = np.random.default_rng(0)
    weak, strong = 40 * rng.weibull(1.5, units), 1500 * rng.weibull(4, units)
    return _observed(np.where(rng.random(units) < 0.2, weak, strong), 1800)


def two_modes(units: int) -> pd.DataFrame:
    """Return lives that end by the first of two causes."""
    rng = np.random.default_rng(0)
    surge, wear = 2000 * rng.weibull(0.8, units), 1000 * rng.weibull(4, units)
    life = np.minimum(surge, wear)
    return _observed(life, 1100, mode=np.select([life > 1100, surge < wear], ["", "surge"], "wear"))


def stress_test(units: int) -> pd.DataFrame:
    """Return lognormal lives of four lots at three temperatures, under Arrhenius's law with 0.7 eV."""
    rng = np.random.default_rng(0)
    temp_c, lot = np.resize([85, 105, 125], units), np.resize(range(4), units)
    median = 1200 * np.exp(0.7 * 11605 * (1 / (temp_c + 273.15) - 1 / 398.15) + rng.normal(0, 0.25, 4)[lot])
    return _observed(median * rng.lognormal(0, 0.6, units), 8000, temp_c=temp_c, lot=np.array([*"ABCD"])[lot])


def chart(months: int) -> pd.DataFrame:
    """Return a Nevada chart of monthly lots of 700 units."""
    rng, dates = np.random.default_rng(0), pd.period_range("2015-01", periods=months + 1, freq="M")
    returns = np.full((months, months), None)
    for lot in range(months):
        ages = (190 * rng.weibull(1.4, 700)).astype(int)
        returns[lot, lot:] = np.bincount(ages, minlength=months)[: months - lot]
    lots = pd.DataFrame({"Shipped in": dates[:-1], "Quantity": 700})
    return lots.join(pd.DataFrame(returns, columns=dates[1:].astype(str)))


def repair_log(systems: int) -> pd.DataFrame:
    """Return the log of power-law systems, each with about five repairs before its own end."""
    rng, rows = np.random.default_rng(0), []
    for system, end in enumerate(rng.uniform(2000, 4000, systems)):
        ages = 1000 * rng.standard_exponential(40).cumsum() ** (1 / 1.5)
        rows += [*((f"S{system}", age, "repair") for age in ages[ages < end]), (f"S{system}", end, "end")]
    return pd.DataFrame(rows, columns=["system", "hours", "event"])


def readings(units: int) -> pd.DataFrame:
    """Return noisy straight paths that fall from 100 to about 90."""
    rng, ages = np.random.default_rng(0), np.linspace(0, 3000, 11)
    lost = rng.lognormal(-5.7, 0.2, (units, 1)) * ages + rng.normal(0, 0.25, (units, len(ages))) * (ages > 0)
    lamp = np.repeat([f"L{unit}" for unit in range(units)], len(ages))
    return pd.DataFrame({"lamp": lamp, "hours": np.tile(ages, units), "output": 100 - lost.ravel()})


def bonds(specimens: int) -> pd.DataFrame:
    """Return log strengths that fall as the root of time, one to a specimen. A sixth are unaged."""
    weeks, temp_c = (
        np.resize([0, 2, 4, 6, 12, 16], specimens),
        np.resize(np.repeat([50, 60, 70], 6), specimens),
    )
    loss = 0.1 * np.sqrt(weeks * np.exp(1.2 * 11604.518 * (1 / 323.15 - 1 / (temp_c + 273.15))))
    return pd.DataFrame(
        {"weeks": weeks, "temp_c": temp_c, "strength": np.random.default_rng(1).normal(4.5 - loss, 0.15)}
    )


def trials(rows: int) -> pd.DataFrame:
    """Return trials of ten units a row, of which 3% are duds and the rest have Weibull lives."""
    years = np.resize([0, 3, 6, 9, 12], rows)
    failed = np.random.default_rng(0).binomial(10, 1 - 0.97 * np.exp(-((years / 25) ** 2)))
    return pd.DataFrame({"years": years, "tested": 10, "failed": failed})


def counts(rows: int) -> pd.DataFrame:
    """Return the failures and the hours of six plants, whose rates are lognormal."""
    rng, plant = np.random.default_rng(0), np.resize(range(6), rows)
    hours = rng.integers(2000, 20_000, rows)
    failures = rng.poisson(2e-4 * rng.lognormal(0, 0.5, 6)[plant] * hours)
    return pd.DataFrame({"plant": np.array([*"ABCDEF"])[plant], "failures": failures, "hours": hours})


def specimens(count: int) -> pd.DataFrame:
    """Return fatigue lives at six stresses on a curve that flattens, stopped at ten million cycles."""
    rng, stress = np.random.default_rng(count), np.resize([420, 360, 310, 270, 240, 220], count)
    life = 4e4 * ((stress - 170) / 250) ** -3.2 * rng.lognormal(0, 0.4, count)
    return _observed(life, 1e7, stress_mpa=stress).rename(columns={"hours": "cycles"})


def system_trials(size: int) -> pd.DataFrame:
    """Return trials of three parts and of their series, 20 units a row."""
    rows = size // 20
    item, chance = np.resize(["a", "b", "c", "system"], rows), np.resize([0.02, 0.04, 0.01, 0.069], rows)
    return pd.DataFrame(
        {"item": item, "tested": 20, "failed": np.random.default_rng(rows).binomial(20, chance)}
    )
