import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayes_life.inference.convergence import ess_of_mean, measure


@pytest.mark.parametrize("shape", [(4, 1000), (3, 101), (1, 333), (2, 20), (1, 20)])
def test_the_quick_measures_are_arvizs(shape):
    rng = np.random.default_rng(0)
    series = {
        f"{memory} {repeat}": lfilter([1], [1, -memory], rng.normal(size=shape))
        for memory in (-0.9, -0.3, 0, 0.5, 0.9, 0.999)
        for repeat in range(3)
    }
    series |= {
        "apart": rng.normal(size=shape) + np.arange(shape[0])[:, None],
        "ties": rng.poisson(3, shape) * 1.0,
        "heavy": rng.standard_cauchy(shape),
        "stuck": np.ones(shape),
        "missing": np.where(rng.random(shape) < 0.2, np.nan, 1.0),
    }
    ours, theirs = measure(series), measure(series, by_arviz=True)
    for name, chains in series.items():
        assert ours[name] == pytest.approx(theirs[name], rel=1e-9), name
        assert ess_of_mean(chains) == pytest.approx(array_stats.ess(chains, method="mean"), nan_ok=True)
