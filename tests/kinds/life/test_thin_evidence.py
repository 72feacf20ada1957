"""Tests with no failures or very few, against the textbook bounds."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.model.added_failure import unfailed_conditions
from bayes_life.model.problem import Problem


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


@pytest.mark.parametrize("longest", [500, 2000, 7100, 10_100, 10**6])
def test_one_long_survivor_leaves_the_binomial_bound_of_the_rest(longest):
    fit = bl.fit(watched(units=11, age=500.0, more=[longest]), "weibull", seed=1)
    assert fit.reliability(500).lower_bound(0.9) == pytest.approx(0.1 ** (1 / 12), abs=0.003)
    assert fit.probability("R(500) > 0.8") == pytest.approx(1 - 0.8**12, abs=0.003)


@pytest.mark.parametrize("failures", [(1000,), (400, 1000), (200, 400, 1000), (100, 200, 400, 700, 1000)])
def test_an_hour_beyond_the_last_failure_changes_nothing(failures):
    before, after = (
        bl.fit(watched(failures, units=9, more=[last]), "exponential", seed=1).mttf().lower_bound(0.9)
        for last in (1000, 1001)
    )
    assert after == pytest.approx(before, rel=0.005)


def test_an_update_of_a_test_with_no_failures_equals_one_fit():
    first, later = watched(), watched([150, 320, 480, 610, 700, 850, 940])
    updated = bl.fit(first, "weibull", seed=1).update(later, contains="new")
    at_once = bl.fit(bl.LifeData.concat([later, first]), "weibull", seed=1)
    np.testing.assert_array_equal(updated.b_life(10).draws, at_once.b_life(10).draws)


def lots(**failures):
    tests = [watched(ages) for ages in failures.values()]
    return bl.LifeData.concat(
        [
            test.replace(covariates={"lot": [lot] * len(test)})
            for lot, test in zip(failures, tests, strict=True)
        ]
    )


def test_each_lot_gets_the_chi_square_bound_of_its_own_test():
    fit = bl.fit(lots(A=(), B=(500,), C=(200, 500, 800)), "exponential", formula="lot", seed=1)
    for lot, running_time, degrees in (("A", 10_000, 2), ("B", 9500, 4), ("C", 8500, 8)):
        bound = fit.at(lot=lot).mttf().lower_bound(0.9)
        assert bound == pytest.approx(chi_square(running_time, degrees), rel=0.08)


def test_an_unfailed_lot_gets_one_failure_and_one_caution_however_many_its_conditions():
    rng, size = np.random.default_rng(0), 4000
    ages, lot = rng.uniform(1, 1000, size), np.repeat(["A", "B"], size // 2)
    upper = np.where(np.arange(size) < 100, ages, np.inf)
    data = bl.LifeData(ages, upper, covariates={"lot": lot, "load": rng.normal(size=size)})
    added = Problem.of(bl.LifeModel("weibull", formula="lot + load"), data).parameterisation.added
    assert added[0].weight.sum() == pytest.approx(1, abs=1e-3)
    assert [words[:7] for words, *_ in unfailed_conditions(added)] == ["lot = B"]


def test_of_two_unfailed_levels_the_harsher_takes_the_added_failure():
    data = lots(A=(), B=(), C=range(50, 1000, 100))
    data = data.replace(covariates={"load": data.covariates["lot"].map({"A": 1.0, "B": 3.0, "C": 4.0})})
    added = Problem.of(bl.LifeModel("exponential", formula="load"), data).parameterisation.added[0]
    assert added.weight.sum() == pytest.approx(1, abs=1e-3)
    assert added.weight[added.terms[:, 0] == 3] > 0.85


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
