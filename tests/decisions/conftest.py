"""Fits whose posteriors are known, or are used by several tests. All the data are simulated."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.decisions.life import Life


@pytest.fixture(scope="session")
def exponential():
    """A fit whose rate is Gamma(10, 5000): the prior Gamma(2, 1000), and 8 failures in 4,000 h."""
    data = bl.LifeData.from_times([20, 50, 80, 100, 150, 170, 200, 230], [100] * 10 + [200] * 10, unit="h")
    return bl.fit(data, "exponential", {"rate": bl.Prior("Gamma", alpha=2, beta=1000)}, seed=1, draws=4000)


@pytest.fixture(scope="session")
def gamma_rate():
    """The same posterior, as evenly spaced quantiles, which have no sampling error."""
    rates = stats.gamma(10, scale=1 / 5000).ppf((np.arange(4000) + 0.5) / 4000)
    return Life(
        [bl.distribution("exponential", rate=np.random.default_rng(0).permutation(rates))], "part", "h"
    )


@pytest.fixture(scope="session")
def wearing():
    rng = np.random.default_rng(3)
    lives, ages = 1000 * rng.weibull(2.5, 60), rng.uniform(200, 1100, 60)
    data = bl.LifeData.from_times(lives[lives < ages], ages[lives >= ages], unit="h")
    return bl.fit(data, "weibull", seed=1)


@pytest.fixture(scope="session")
def stressed():
    """A regression on load, with lots."""
    rng = np.random.default_rng(4)
    load, lot = np.repeat([1.0, 2.0, 3.0], 30), np.tile(np.arange(3), 30)
    lives = 3000 * np.exp(-0.7 * load + 0.4 * (lot - 1)) * rng.weibull(2, 90)
    columns = {"load": load, "lot": np.array(list("ABC"))[lot]}
    data = bl.LifeData(
        np.minimum(lives, 600), np.where(lives < 600, lives, np.inf), covariates=columns, unit="h"
    )
    return bl.fit(data, "weibull", formula="load + (1|lot)", seed=1)
