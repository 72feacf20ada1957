import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayes_life.inference.convergence import Convergence


@pytest.mark.parametrize("shape", [(4, 1000), (3, 101), (1, 333), (2, 20), (1, 20)])
def test_the_stopping_rule_has_arvizs_figures(shape):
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
    for name, chains in series.items():
        found = Convergence({name: chains})
        r_hat, *sizes = found[name]
        assert found.worst == pytest.approx((r_hat, min(sizes)), rel=1e-9), name


def test_the_table_is_arvizs():
    chains = np.random.default_rng(0).normal(size=(4, 200))
    sizes = array_stats.ess(chains, method="bulk"), array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
    assert dict(Convergence({"x": chains})) == {"x": (array_stats.rhat(chains), *sizes)}
