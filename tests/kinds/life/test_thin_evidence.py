"""Tests with no failures or very few, against the textbook bounds."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl


def watched(failures=(), units=10, age=1000.0, more=()):
    return bl.LifeData.from_times(list(failures), [age] * (units - len(failures)) + list(more), unit="h")


def chi_square(running_time, degrees):
    return 2 * running_time / stats.chi2.ppf(0.9, degrees)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("failures", [(), (200,), (200, 500), (200, 500, 800)])
def test_an_exponential_gives_the_chi_square_bound(failures, seed):
    fit = bl.fit(watched(failures), "exponential", seed=seed)
    running_time = sum(failures) + 1000 * (10 - len(failures))
    assert fit.diagnostics.ok
    assert fit.mttf().lower_bound(0.9) == pytest.approx(
        chi_square(running_time, 2 * len(failures) + 2), rel=0.015
    )


@pytest.mark.parametrize(
    ("shape", "units", "more"), [(2, 3, 0), (2, 10, 0), (2, 10, 5), (2, 10, 1000), (0.5, 1, 0), (8, 500, 0)]
)
def test_a_known_shape_gives_the_weibayes_bound(shape, units, more):
    fit = bl.fit(watched(units=units, more=[1.0] * more), "weibull", {"shape": shape}, seed=1)
    exposure = units * 1000.0**shape + more
    assert fit.b_life(10).lower_bound(0.9) == pytest.approx(
        (exposure * np.log(0.9) / np.log(0.1)) ** (1 / shape), rel=0.025
    )
    assert fit.probability("B10 > 1000") == pytest.approx(1 - 0.9 ** (exposure / 1000.0**shape), abs=0.01)


@pytest.mark.parametrize(
    "family", ["weibull", "flexible", "lognormal", "gled", "helbe", "gnle", "cure(weibull)"]
)
def test_a_free_shape_never_beats_the_binomial_bound(family):
    fit = bl.fit(watched(), family, seed=1)
    assert fit.diagnostics.ok
    assert 0.7 < fit.reliability(1000).lower_bound(0.9) <= 0.1**0.1


@pytest.mark.parametrize("family", ["weibull", "gnle"])
@pytest.mark.parametrize(("units", "more"), [(1, 0), (10, 5), (10, 1000)])
def test_neither_a_lone_unit_nor_short_runs_beat_it(family, units, more):
    fit = bl.fit(watched(units=units, more=[1.0] * more), family, seed=1)
    binomial = 0.1 ** (1 / units)
    assert binomial - 0.01 < fit.reliability(1000).lower_bound(0.9) <= binomial
    assert any("only briefly" in message for message in fit.diagnostics.messages) == bool(more)


@pytest.mark.parametrize("requirement", ["B10 > 1100", "R(3000) > 0.5", "MTTF > 2000", "hazard(2000) < 1"])
def test_a_requirement_beyond_the_test_asks_for_the_shape(requirement):
    fit = bl.fit(watched(units=1000), "weibull", seed=1)
    for life in (fit, bl.parallel(fit, n=2)):
        with pytest.warns(UserWarning, match="needs the shape"):
            assert life.probability(requirement) == 0
    plan = fit.demonstration(requirement)
    assert not plan.shown
    assert "needs the shape" in plan.conclusion


def test_within_the_test_or_with_a_stated_shape_there_is_a_verdict():
    assert bl.fit(watched(units=30), "weibull", seed=1).probability("B10 > 1000") == pytest.approx(
        1 - 0.9**30, abs=0.005
    )
    stated = bl.fit(watched(units=1000), "weibull", {"shape": bl.between(1.5, 3)}, seed=1)
    assert stated.probability("B10 > 1100") > 0.99


def test_one_long_survivor_shows_only_what_one_unit_can():
    fit = bl.fit(watched(units=100, more=[3000]), "weibull", seed=1)
    assert fit.probability("R(3000) > 0.9") <= 0.1 + 1e-12


def test_one_more_failure_never_improves_the_bound():
    # Failures at the very end leave the running time as it was, which is the hardest case.
    bounds = [
        bl.fit(watched([999.0] * count, units=20), "exponential", seed=1).mttf().lower_bound(0.9)
        for count in range(10)
    ]
    assert (np.diff(bounds) < 0).all()


def test_two_separate_fits_are_compared_as_independent():
    prior = {"rate": bl.Prior("Gamma", alpha=1, beta=1)}
    old, new = (bl.fit(watched(f), "exponential", prior, seed=1) for f in ([100, 200, 300, 400], [500]))
    # Rates are Gamma(5, 7001) and Gamma(2, 9501), so the ratio of mean lives has an F distribution.
    exact = stats.f(10, 4, scale=(5 / 7001) / (2 / 9501))
    found = bl.contrast(new, old, "mttf", ratio=True)
    shares = exact.cdf([found.lower, found.median, found.upper])
    assert (np.abs(shares - [0.025, 0.5, 0.975]) < [0.02, 0.06, 0.02]).all()
    assert not bl.contrast(old, old, "b_life", 10).draws.any()
    known = bl.distribution("exponential", rate=1e-3)
    assert bl.contrast(old, known, "mttf").median == pytest.approx(old.mttf().median - 1000)
    with pytest.raises(ValueError, match="no estimate 'forecast'"):
        bl.contrast(old, new, "forecast")


def test_sizes_past_their_limits_are_refused():
    data = watched([300, 500])
    for size in ({"draws": 10**10}, {"chains": 10**6}, {"tune": 10**10}, {"draws": 10**6, "chains": 4}):
        with pytest.raises(ValueError, match="at most"):
            bl.fit(data, "weibull", **size)
    fit = bl.fit(data, "exponential", seed=1)
    with pytest.raises(ValueError, match="at most 25,000 points"):
        fit.hazard(np.linspace(1, 1000, 10**6))
    with pytest.raises(ValueError, match="at most 25,000 points"):
        fit.mttf().probability_above(np.linspace(1, 1000, 10**6))
    with pytest.raises(ValueError, match="at most 500 different"):
        bl.k_out_of_n(300, *[fit, bl.distribution("exponential", rate=1)] * 300)
    ages = np.linspace(1, 1000, 1200).reshape(2, -1)
    np.testing.assert_allclose(
        fit.reliability(ages).draws, np.exp(-fit.parameter("rate").draws[:, None, None] * ages)
    )
