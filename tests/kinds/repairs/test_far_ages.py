"""Curves and forecasts past the repairs that are simulated one by one."""

import numpy as np
import pytest
from scipy.special import gamma

import bayes_life as bl
from bayes_life.kinds.repairs.process import Process, State, virtual_age

SIZE, MOST = 64, 400


def process(repair, q):
    return Process(
        bl.distribution("weibull", shape=np.full(SIZE, 2.0), scale=100.0), repair, np.full(SIZE, q)
    )


def by_definition(repair, q, horizon):
    rng, (age, virtual, count) = np.random.default_rng(1), np.zeros((3, SIZE))
    while age.min() < horizon:
        gap = np.sqrt(virtual**2 + 100**2 * rng.exponential(size=SIZE)) - virtual
        age, virtual = age + gap, virtual_age(repair, q, virtual, gap)
        count += age < horizon
    return count.mean()


@pytest.mark.parametrize(
    ("repair", "q", "horizon"),
    [("perfect", 0, 2e5), ("kijima1", 0.3, 1e4), ("kijima1", 1e-4, 1e5), ("kijima2", 0.7, 1e5)],
)
def test_the_sequel_agrees_with_simulating_every_repair(repair, q, horizon):
    expected, rng = by_definition(repair, q, horizon), np.random.default_rng(0)
    ages = horizon * np.array([0.01, 0.99, 1.0])
    mean, rate = process(repair, q).along_paths(ages, SIZE, MOST, rng)
    assert expected > 2 * MOST and mean[0, -1] == pytest.approx(expected, rel=0.03)
    assert rate[0, -1] == pytest.approx((mean[0, 2] - mean[0, 1]) / (0.01 * horizon), rel=0.02)
    counts = process(repair, q).counts(State.new(SIZE), ages, MOST, rng)
    assert counts.sum(axis=0).mean() == pytest.approx(expected, rel=0.03)


def test_perfect_repair_is_forecast_far_ahead():
    ages = (100 * np.random.default_rng(0).weibull(2, (10, 40))).cumsum(axis=1)
    log = bl.RepairData.from_times({i: own[own <= 1000] for i, own in enumerate(ages)}, 1000)
    fit, mtbf = bl.fit_repairs(log, repair="perfect", seed=1, draws=100), 100 * gamma(1.5)
    total = fit.forecast([1e5], systems=[0, 1]).total
    assert total.lower < 2e5 / mtbf < total.upper < 1.5 * total.lower
    assert fit.mtbf(1e5).lower < mtbf < fit.mtbf(1e5).upper < 1.3 * mtbf
