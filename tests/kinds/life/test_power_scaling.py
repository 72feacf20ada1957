import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.special import softmax

from bayes_life.posterior.sensitivity import power_scaling


@pytest.mark.parametrize("shape", [np.asarray, np.exp, np.round, lambda x: -np.exp(2 * x)])
@pytest.mark.parametrize("centre", [0.0, 3.0, 30.0])
def test_the_sensitivity_is_arvizs(shape, centre):
    normal = np.random.default_rng(0).normal(size=1000)
    values = shape(normal)
    weights = softmax(np.outer([1 / 1.01 - 1, 0.01], -((normal - centre) ** 2)), axis=1)
    expected = array_stats.power_scale_sense(
        values[None], *weights[:, None], 1 / 1.01, 1.01, chain_axis=0, draw_axis=1
    )
    order = np.argsort(values)
    assert power_scaling(values[order], weights[:, order]) == pytest.approx(float(expected), rel=1e-6)
