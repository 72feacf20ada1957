"""Likelihoods with no proper maximum."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayes_life as bl

load, times = bl.datasets.load, bl.LifeData.from_times


def flagged(fit, status, words):
    assert (fit.status, fit.converged) == (status, False)
    assert np.isnan(list(fit.standard_errors.values())).all()
    assert np.isnan(fit.interval(next(iter(fit.parameters)))).all()
    assert words in " ".join(fit.messages)
    assert status in repr(fit) and status in fit._repr_html_()
    return fit


def test_a_vanishing_term_is_exactly_zero():
    data = load("carbon_fibres")
    fit = flagged(bl.mle(data, "lfr"), "boundary", "a = 0")
    assert fit.parameters == approx({"a": 0, "b": 1 / np.mean(data.lower**2)}, rel=1e-5, abs=0)
    low, high = fit.interval("a", method="profile")
    assert low == 0
    at_end = bl.mle(data, "lfr", fixed={"a": high})
    assert fit.loglik - at_end.loglik == approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_ted_falls_back_on_the_exponential_where_the_hazard_rises():
    data = load("carbon_fibres")
    fit = flagged(bl.mle(data, "ted"), "boundary", "gamma = ")
    assert fit.loglik == approx(-100 * (1 + np.log(data.lower.mean())), abs=1e-5)
    # Both ends of gamma's range are the exponential.
    assert fit.interval("gamma", method="profile") == (0, 1)


def test_gnle_tends_to_the_linear_hazard_where_every_unit_failed():
    data = load("electronic_components")
    fit = flagged(bl.mle(data, "gnle"), "boundary", "alpha tends to infinity")
    assert fit.loglik == approx(bl.mle(data, "lfr").loglik, abs=1e-5)
    assert fit.interval("alpha", method="profile")[1] == np.inf


def test_no_cured_fraction():
    flagged(bl.mle(load("carbon_fibres"), "cure(weibull)"), "boundary", "fraction tends to 1")


def test_one_inspection_is_a_ridge():
    fit = flagged(bl.mle(bl.LifeData([0, 5], [5, np.inf], [3, 7]), "weibull"), "ridge", "shape")
    assert fit.distribution.cdf(5) == approx(0.3, abs=1e-5)
    assert fit.interval("shape", method="profile") == (0, np.inf)


def test_two_terms_of_one_power_are_a_ridge():
    data = load("electronic_components")
    fit = flagged(bl.mle(data, "modified_weibull", fixed={"c": 1}), "ridge", "two terms")
    assert fit.parameters["a"] + fit.parameters["b"] == approx(1 / data.lower.mean(), rel=1e-4)


def test_a_group_with_no_failures_has_no_coefficient():
    data = times([3, 5, 6, 9], [10, 10, 10]).replace(covariates={"lot": list("AAAAABB")})
    fit = flagged(bl.mle(data, "weibull", formula="lot"), "boundary", "lot[B] tends to infinity")
    low, high = fit.interval("lot[B]", method="profile")
    assert np.isfinite(low) and high == np.inf


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "loglogistic"])
@pytest.mark.parametrize("data", [times([10], [3, 5]), times([7, 7, 7]), times([1e9], [1e9] * 5)])
def test_failures_only_at_the_largest_time(family, data):
    fit = flagged(bl.mle(data, family), "unbounded", "No local maximum")
    assert np.isnan([fit.loglik, fit.aic, *fit.parameters.values()]).all()
    with pytest.raises(bl.FitError, match="unbounded"):
        fit.distribution  # noqa: B018


def test_one_failure_before_a_survivor_and_a_very_steep_sample_do_have_maxima():
    assert bl.mle(times([10], [3, 11]), "weibull").converged
    steep = 1e5 + np.arange(6.0)
    fit = bl.mle(times(steep), "lognormal")
    assert fit.converged
    assert fit.parameters["sigma"] == approx(np.log(steep).std(), rel=1e-5)


def test_no_failures():
    flagged(bl.mle(times([], [100, 200]), "exponential"), "unbounded", "No unit has failed")


def test_an_ascent_survives_a_curvature_that_overflows():
    # Simulated lives, on which one ascent runs far up the wall of a spike.
    lives = [0.941863173962096, 0.5145492463157716, 0.41004256459772953, 0.061948308865619]
    lives += [0.5076265089301019, 0.43740287920963994, 0.49368794555495565, 1.6183258727400245]
    lives += [1.3123701400665693, 0.43749091147236385]
    assert bl.mle(times(lives), "mglfr", seed=569019835).status == "unbounded"


def test_mglfr_is_unbounded_only_if_the_last_time_is_a_failure():
    lives = load("electronic_components").lower
    fit = flagged(bl.mle(times(lives), "mglfr"), "unbounded", "best local maximum")
    spike = bl.distribution("mglfr", a=2, b=1, c=1e9, theta=1).logpdf(lives / lives.max()) - np.log(
        lives.max()
    )
    assert spike.sum() > fit.loglik > bl.mle(times(lives), "weibull").loglik
    assert bl.mle(times(lives, [90]), "mglfr").status != "unbounded"
