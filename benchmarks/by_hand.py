"""Three analyses as a careful user would write them in PyMC, each with the one answer that ours gives."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, roots_legendre


def _sampled(model: Any) -> dict[str, np.ndarray]:
    import nutpie

    compiled = nutpie.compile_pymc_model(model)
    trace = nutpie.sample(compiled, chains=4, draws=1000, seed=1, progress_bar=False)
    return {name: draws.to_numpy().ravel() for name, draws in trace.posterior.data_vars.items()}


def _arrhenius(celsius: Any, centre: float) -> Any:
    return 11604.518 * (1 / (celsius + 273.15) - 1 / (centre + 273.15))


def accelerated(table: pd.DataFrame) -> np.ndarray:
    """Return draws of B10 at 55 °C, under a lognormal Arrhenius model with censoring."""
    import pymc as pm

    log_t, failed = np.log(table["hours"].to_numpy()), (table["status"] == "failed").to_numpy()
    term = _arrhenius(table["temp_c"].to_numpy(), 105)
    with pm.Model() as model:
        mu, energy, sigma = pm.Normal("mu", 8, 5), pm.Normal("energy", 0, 3), pm.LogNormal("sigma", 0, 2)
        life = pm.Normal.dist(mu + energy * term, sigma)
        pm.Censored("log_t", life, upper=np.where(failed, np.inf, log_t), observed=log_t)
    draws = _sampled(model)
    return np.exp(draws["mu"] + draws["energy"] * _arrhenius(55, 105) + ndtri(0.1) * draws["sigma"])


def random_limit(table: pd.DataFrame) -> np.ndarray:
    """Return draws of the median fatigue limit. Each specimen's own is integrated out at 24 nodes."""
    import pymc as pm

    stress = (table["stress_mpa"] / table["stress_mpa"].max()).to_numpy()[:, None]
    log_t, failed = np.log(table["cycles"].to_numpy())[:, None], (table["status"] == "failed").to_numpy()
    nodes, weights = roots_legendre(24)
    with pm.Model() as model:
        top, exponent = pm.Normal("top", 10, 5), pm.LogNormal("exponent", np.log(10), 1)
        sigma, spread = pm.LogNormal("sigma", -1, 1), pm.LogNormal("spread", np.log(0.05), 0.8)
        limit = pm.Uniform("limit", 0, 1, initval=0.45)
        end = pm.math.clip(pm.math.log(stress / limit) / spread, -4.9, 5)
        z = -5 + (end + 5) * (nodes + 1) / 2
        excess = pm.math.maximum(stress - limit * pm.math.exp(spread * z), 1e-9) / (1 - limit)
        score = (log_t - top + exponent * (1 - limit) * pm.math.log(excess)) / sigma
        mass = weights * (end + 5) / 2 * pm.math.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        density = (mass * pm.math.exp(-(score**2) / 2) / sigma).sum(axis=1)[failed]
        survival = 1 - (mass * pm.math.invprobit(score)).sum(axis=1)[~failed]
        pm.Potential("likelihood", pm.math.log(density).sum() + pm.math.log(survival).sum())
    return _sampled(model)["limit"] * table["stress_mpa"].max()


def destructive(table: pd.DataFrame) -> np.ndarray:
    """Return draws of the median life at 25 °C, for a loss that goes as the root of time."""
    import pymc as pm

    weeks, term = table["weeks"].to_numpy(), _arrhenius(table["temp_c"].to_numpy(), 60)
    with pm.Model() as model:
        start, rate = pm.Normal("start", 4.5, 2), pm.LogNormal("rate", -2, 2)
        energy, noise = pm.Normal("energy", 0, 3), pm.LogNormal("noise", -2, 2)
        loss = rate * np.sqrt(weeks) * pm.math.exp(-energy * term / 2)
        pm.Normal("strength", start - loss, noise, observed=table["strength"].to_numpy())
    draws = _sampled(model)
    return ((draws["start"] - 3.7) / draws["rate"]) ** 2 * np.exp(draws["energy"] * _arrhenius(25, 60))
