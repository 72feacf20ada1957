"""The flexible family's formulas, against SciPy's Weibull and against differences."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayes_life as bl

AGES = np.geomspace(1e-3, 400, 40)


def curve(bends, shape=1.7, scale=100.0):
    named = {f"bend{place}": bend for place, bend in enumerate(bends, start=1)}
    return bl.distribution("flexible", shape=shape, scale=scale, **named)


def test_with_no_bends_it_is_the_weibull():
    life, weibull = curve(np.zeros(8)), stats.weibull_min(1.7, scale=100)
    assert life.logsf(AGES) == approx(weibull.logsf(AGES), rel=1e-12)
    assert life.logpdf(AGES) == approx(weibull.logpdf(AGES), rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_any_bends_give_a_distribution_with_the_stated_scale_and_chord(seed):
    life = curve(np.random.default_rng(seed).normal(0, 0.8, 8))
    shares = np.geomspace(1e-12, 0.999, 30)
    ages = life.ppf(shares)
    assert (np.diff(ages) > 0).all()
    assert life.cdf(ages) == approx(shares, rel=1e-8)
    rise = life.cumulative_hazard(ages * (1 + 1e-6)) - life.cumulative_hazard(ages * (1 - 1e-6))
    assert life.hazard(ages) == approx(rise / (2e-6 * ages), rel=1e-5)
    on_the_line = [0.1, 1 - np.exp(-1)]
    assert life.ppf(on_the_line) == approx(stats.weibull_min(1.7, scale=100).ppf(on_the_line))
