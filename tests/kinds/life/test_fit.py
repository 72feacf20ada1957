"""Estimates against the exponential-gamma closed forms."""

import warnings

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz

INF = np.inf
DATA = bl.LifeData([40, 90, 120, 120], [40, 90, INF, INF], [1, 1, 2, 1], [0, 0, 0, 20], unit="h")
ALPHA, BETA, EXPOSURES = 3, 200, np.array([40, 90, 120, 100])
RATE = stats.gamma(ALPHA + 2, scale=1 / (BETA + DATA.count @ EXPOSURES))


@pytest.fixture(scope="module")
def fit():
    return bl.fit(DATA, "exponential", {"rate": bl.Prior("Gamma", alpha=ALPHA, beta=BETA)}, seed=1)


def test_the_rate(fit):
    shares = fit.parameter("rate").probability_below(RATE.ppf([0.025, 0.5, 0.975]))
    assert (np.abs(shares - [0.025, 0.5, 0.975]) < [0.015, 0.05, 0.015]).all()


@pytest.mark.parametrize(
    ("method", "arguments", "formula"),
    [
        ("reliability", [50], lambda r: np.exp(-50 * r)),
        ("cdf", [50], lambda r: -np.expm1(-50 * r)),
        ("density", [50], lambda r: r * np.exp(-50 * r)),
        ("hazard", [0], lambda r: r),
        ("cumulative_hazard", [50], lambda r: 50 * r),
        ("reversed_hazard", [50], lambda r: r / np.expm1(50 * r)),
        ("b_life", [10], lambda r: -np.log(0.9) / r),
        ("mttf", [], lambda r: 1 / r),
        ("restricted_mean", [50], lambda r: -np.expm1(-50 * r) / r),
        ("mean_residual_life", [50], lambda r: 1 / r),
        ("conditional_reliability", [30, 500], lambda r: np.exp(-30 * r)),
        ("cured_fraction", [], lambda r: 0 * r),
        ("mean_of_failures", [], lambda r: 1 / r),
        ("moment", [3], lambda r: 6 / r**3),
        ("variance", [], lambda r: r**-2),
        ("cv", [], lambda r: 1 + 0 * r),
        ("skewness", [], lambda r: 2 + 0 * r),
        ("kurtosis", [], lambda r: 6 + 0 * r),
        ("mgf", [0.005], lambda r: np.where(r > 0.005, r / (r - 0.005), np.inf)),
        ("mode", [], lambda r: 0 * r),
        ("estimate", [lambda life: life.parameters["rate"] * life.ppf(0.5)], lambda r: np.log(2) + 0 * r),
        ("stress_strength", [bl.distribution("exponential", rate=0.02)], lambda r: 0.02 / (0.02 + r)),
    ],
)
def test_each_estimate_is_its_formula_in_every_draw(fit, method, arguments, formula):
    np.testing.assert_allclose(
        getattr(fit, method)(*arguments).draws, formula(fit.parameter("rate").draws), rtol=1e-6
    )


def test_the_first_of_five(fit):
    np.testing.assert_allclose(fit.order_statistic(1, 5).mttf().draws, fit.mttf().draws / 5, rtol=1e-6)


def test_fits_with_one_seed_are_still_independent(fit):
    twin = fit.model.fit(DATA, seed=1)
    assert fit.stress_strength(twin).draws.std() == pytest.approx(stats.beta(5, 5).std(), rel=0.1)


def test_a_curve(fit):
    band = fit.hazard([100, 500], level=0.8)
    assert band.draws.shape == (4000, 2)
    assert list(band.to_frame().columns) == ["time", "median", "lower", "upper"]
    assert band.unit == "per h"
    assert "extrapolation" in band.notes[0]
    assert fit.hazard(100).notes == ()


def test_loo_leaves_out_one_unit(fit):
    failed, beta = DATA.is_exact, BETA + DATA.count @ EXPOSURES - EXPOSURES
    lomax = stats.lomax(ALPHA + 2 - failed, scale=beta)
    loo = fit.loo()
    np.testing.assert_allclose(
        loo.pointwise, np.where(failed, lomax.logpdf(EXPOSURES), lomax.logsf(EXPOSURES)), atol=0.05
    )
    assert loo.n_observations == 5


def test_arviz_takes_idata(fit):
    assert fit.idata.log_likelihood["time"].shape == (4, 1000, 5)
    assert not fit.idata.sample_stats["diverging"].any()
    assert arviz.summary(fit.idata).index.tolist() == ["rate"]
    theirs = arviz.loo(fit.idata)
    assert (theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo) == pytest.approx(
        fit.loo().elpd, abs=0.02
    )


def test_a_requirement(fit):
    assert fit.probability("MTTF > 150 h") == pytest.approx(RATE.cdf(1 / 150), abs=0.05)
    assert fit.probability("MTTF > 6.25 days") == fit.probability("MTTF > 150 h")
    with pytest.raises(ValueError, match="cycles"):
        fit.probability("MTTF > 150 cycles")


def test_a_high_pareto_k_is_repaired_by_a_refit():
    times = np.array([1.0, 1.2, 0.8, 1.1, 0.9, 60.0])
    prior = {"rate": bl.Prior("Gamma", alpha=1, beta=1)}
    # The two posteriors hardly overlap. The score's standard error is 0.07, and 0.2 with the default draws.
    loo = bl.fit(bl.LifeData.from_times(times), "exponential", prior, seed=1, draws=10_000).loo()
    assert loo.pareto_k[-1] > 0.7
    assert loo.refitted.tolist() == [False] * 5 + [True]
    assert loo.pointwise[-1] == pytest.approx(stats.lomax(6, scale=6).logpdf(60), abs=0.5)


def test_the_probability_that_the_hazard_rises():
    weibull = bl.fit(DATA, "weibull", seed=1)
    assert weibull.probability_hazard_rising(50) == weibull.parameter("shape").probability_above(1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: f.hazard(-1), "zero or positive"),
        (lambda f: f.reliability(np.nan), "zero or positive"),
        (lambda f: f.b_life(100), "percentage"),
        (lambda f: f.parameter("shape"), "It has rate"),
        (lambda f: f.at(kv=3), "no formula"),
        (lambda f: f.estimate(lambda life: 3.0), "each draw"),
    ],
)
def test_bad_arguments(fit, call, words):
    with pytest.raises(ValueError, match=words):
        call(fit)
