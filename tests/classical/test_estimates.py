"""Estimates and intervals against SciPy and closed forms."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import bayes_life as bl

SCIPY = {
    "weibull": (stats.weibull_min, lambda p: (p["shape"], 0, p["scale"])),
    "gamma": (stats.gamma, lambda p: (p["shape"], 0, p["scale"])),
    "loglogistic": (stats.fisk, lambda p: (p["shape"], 0, p["scale"])),
    "lognormal": (stats.lognorm, lambda p: (p["sigma"], 0, np.exp(p["mu"]))),
}
FAILURES, RUNNING = np.array([210.0, 340, 410, 655, 700, 905, 990]), np.array([300.0, 800] + [1000] * 6)
DATA = bl.LifeData.from_times(FAILURES, RUNNING)
HALF_CHI2 = stats.chi2.ppf(0.95, 1) / 2


def weibull_loglik(shape, scale):
    life = stats.weibull_min
    return life.logpdf(FAILURES, shape, 0, scale).sum() + life.logsf(RUNNING, shape, 0, scale).sum()


def greatest(function, low, high):
    options = {"xatol": 1e-9}
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options=options).fun


@pytest.mark.parametrize("family", SCIPY)
@pytest.mark.parametrize("seed", range(2))
def test_mixed_censoring_agrees_with_scipy_at_every_time_scale(family, seed):
    rng, (law, arguments) = np.random.default_rng(seed), SCIPY[family]
    lives, kind = law.rvs(rng.uniform(0.6, 3), size=40, random_state=rng), rng.integers(4, size=40)
    lower = lives * np.choose(kind, [1, rng.uniform(0.3, 1, 40), 0, 0.7])
    upper = lives * np.choose(kind, [1, np.inf, 1.5, 1.2])
    theirs = stats.CensoredData(
        lives[kind == 0],
        left=upper[kind == 2],
        right=lower[kind == 1],
        interval=np.c_[lower, upper][kind == 3],
    )
    shape, _, scale = law.fit(theirs, floc=0)
    life = law(shape, 0, scale)
    loglik = (
        life.logpdf(lives[kind == 0]).sum()
        + np.log(life.cdf(upper) - life.cdf(lower), where=kind > 0, out=np.zeros(40)).sum()
    )
    for factor in (1e-9, 1.0, 1e12):
        fit = bl.mle(bl.LifeData(lower * factor, upper * factor), family)
        assert fit.converged
        assert arguments(fit.parameters) == approx((shape, 0, scale * factor), rel=1e-3, abs=0)
        assert fit.loglik == approx(loglik - (kind == 0).sum() * np.log(factor), abs=1e-5)


def test_exponential_with_late_entry_and_counts_has_its_closed_form():
    data = bl.LifeData([5, 9, 20], [5, 9, np.inf], count=[2, 3, 10], entry=[1, 0, 4])
    fit, rate = bl.mle(data, "exponential"), 5 / (8 + 27 + 160)
    loglik = 5 * np.log(rate) - 5
    assert fit.parameters["rate"] == approx(rate, rel=1e-9)
    assert fit.standard_errors["rate"] == approx(rate / np.sqrt(5), rel=1e-6)
    assert (fit.loglik, fit.aic, fit.aicc, fit.bic) == approx(
        (loglik, 2 - 2 * loglik, 2 - 2 * loglik + 4 / 13, np.log(15) - 2 * loglik)
    )
    spread = np.exp(np.array([-1, 1]) * stats.norm.ppf(0.95) / np.sqrt(5))
    assert fit.interval("mttf", 0.9) == approx(spread / rate, rel=1e-6)
    ends = np.array(fit.interval("rate", method="profile"))
    assert 5 * np.log(ends) - 195 * ends == approx([loglik - HALF_CHI2] * 2, abs=1e-4)


def test_lognormal_regression_is_least_squares():
    rng = np.random.default_rng(1)
    x = rng.uniform(100, 900, 25)
    times = np.exp(3 + 0.002 * x + 0.4 * rng.normal(size=25))
    fit = bl.mle(bl.LifeData(times, times, covariates={"x": x}), "lognormal", formula="x")
    line, shrink = stats.linregress(x, np.log(times)), np.sqrt(23 / 25)
    assert (fit.parameters["mu"], fit.parameters["x"]) == approx((line.intercept, line.slope), rel=1e-7)
    errors = fit.standard_errors
    assert (errors["mu"], errors["x"]) == approx(
        (line.intercept_stderr * shrink, line.stderr * shrink), rel=1e-5
    )
    # The likelihood ratio is a function of Student's t.
    t = np.array([-1, 1]) * np.sqrt(23 * np.expm1(2 * HALF_CHI2 / 25))
    assert fit.interval("x", method="profile") == approx(line.slope + t * line.stderr, rel=1e-4)
    median = np.exp(line.intercept + t * line.intercept_stderr)
    assert fit.interval("B50", method="profile", at={"x": 0}) == approx(median, rel=1e-4)
    with pytest.raises(ValueError, match="condition"):
        fit.interval("B10")


def test_wald_intervals_follow_from_the_weibull_information():
    fit = bl.mle(DATA, "weibull")
    shape, scale = fit.parameters.values()
    z = shape * np.log(np.r_[FAILURES, RUNNING] / scale)
    cross = -shape * (z * np.exp(z)).sum()
    # In log shape and log scale.
    covariance = np.linalg.inv([[7 + (z * z * np.exp(z)).sum(), cross], [cross, 7 * shape**2]])

    def ends(value, gradient):
        return value + np.array([-1, 1]) * stats.norm.ppf(0.975) * np.sqrt(gradient @ covariance @ gradient)

    assert list(fit.standard_errors.values()) == approx(
        [shape, scale] * np.sqrt(np.diag(covariance)), rel=1e-5
    )
    level = np.log(-np.log(0.9)) / shape
    assert np.log(fit.interval("B10")) == approx(ends(np.log(scale) + level, np.array([-level, 1])), rel=1e-6)
    at = shape * np.log(500 / scale)
    low, high = fit.interval(lambda life: life.cumulative_hazard([500, 800]))
    assert np.log([low[0], high[0]]) == approx(ends(at, np.array([at, -shape])), rel=1e-5)
    low, high = fit.interval(lambda life: life.sf([0, 500]), scale="logit")
    assert low[0] == high[0] == 1
    assert 0 < low[1] < np.exp(-np.exp(at)) < high[1] < 1


@pytest.mark.parametrize(
    ("name", "loglik_at"),
    [
        ("shape", lambda value, x: weibull_loglik(value, 1000 * np.exp(x))),
        ("scale", lambda value, x: weibull_loglik(np.exp(x), value)),
        ("B10", lambda value, x: weibull_loglik(np.exp(x), value / (-np.log(0.9)) ** np.exp(-x))),
        ("mttf", lambda value, x: weibull_loglik(np.exp(x), value / special.gamma(1 + np.exp(-x)))),
    ],
)
def test_profile_ends_are_where_scipys_profile_meets_the_cut(name, loglik_at):
    fit = bl.mle(DATA, "weibull")
    low, high = fit.interval(name, method="profile")
    assert low < fit.summary().loc[name, "estimate"] < high
    for end in (low, high):
        assert greatest(lambda x, end=end: loglik_at(end, x), -2, 2) == approx(
            fit.loglik - HALF_CHI2, abs=1e-4
        )


def test_a_profile_interval_spans_both_maxima():
    fit = bl.mle(bl.datasets.load("electronic_components"), "helbe")
    low, high = fit.interval("eta", method="profile")
    assert low < 0.2 and 15.1 < high < np.inf


def test_a_fixed_shape_is_not_counted():
    fit = bl.mle(DATA, "weibull", fixed={"shape": 2})
    assert fit.parameters == approx({"shape": 2, "scale": np.sqrt((DATA.lower**2).sum() / 7)})
    assert fit.n_parameters == 1
    assert np.isnan(fit.standard_errors["shape"])


def test_gled_counts_two_and_equals_the_linear_failure_rate():
    data = bl.datasets.load("electronic_components")
    gled, lfr = bl.mle(data, "gled"), bl.mle(data, "lfr")
    assert gled.n_parameters == 2
    assert (gled.aic, gled.parameters["beta"]) == approx((lfr.aic, 2 * lfr.parameters["b"]))


def test_a_fit_survives_pickling():
    fit = bl.mle(DATA, "weibull")
    assert pickle.loads(pickle.dumps(fit)).interval("B10", method="profile") == fit.interval(
        "B10", method="profile"
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bl.mle(DATA, "weibull", formula="(1|lot)"), r"C\(lot\)"),
        (lambda: bl.mle(DATA, "weibull", fixed={"shape": bl.between(1, 2)}), "bl.fit"),
        (lambda: bl.mle(DATA, "weibull", fixed={"beta": 2}), "no 'beta' to fix"),
        (lambda: bl.mle(DATA, "weibull", fixed={"shape": -1}), "positive"),
        (lambda: bl.mle(DATA, "weibull").interval("beta"), "shape, scale"),
        (lambda: bl.mle(DATA, "weibull").interval("B100"), "percentage"),
        (lambda: bl.mle(DATA, "weibull").interval("shape", 95), "0.95"),
        (lambda: bl.mle(DATA, "weibull").interval("shape", method="lr"), "profile"),
        (lambda: bl.mle(DATA, "weibull").interval("B10", at={"kv": 3}), "no formula"),
        (lambda: bl.mle(DATA, "weibull").interval(lambda life: life.logsf(500)), "linear"),
    ],
)
def test_mistakes_are_refused_with_the_remedy(call, words):
    with pytest.raises(ValueError, match=words):
        call()
