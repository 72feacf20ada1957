"""Simulated lives, recorded to a step. The expected values are the truths that they were drawn from."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import bayes_life as bl


def censored(ages, end):
    return bl.LifeData.from_times(ages[ages < end], [end] * int((ages >= end).sum()), unit="days")


@pytest.fixture(scope="module")
def whole_days():
    return censored(np.maximum(1, np.round(50 * np.random.default_rng(0).weibull(1, 1000))), 150)


def test_the_flexible_curve_puts_no_spike_on_the_first_day(whole_days):
    ranking = bl.compare(whole_days, ["weibull", "flexible"], seed=1)
    b10 = ranking.averaged.b_life(10)
    assert b10.lower < -50 * np.log(0.9) < b10.upper
    assert ranking.table.loc["flexible", "elpd_loo"] < ranking.table.loc["weibull", "elpd_loo"] + 4
    assert " ".join(repr(ranking).split()).count("rounded to steps of 1 days") == 1


@pytest.mark.parametrize("rounded", [np.ceil, np.round])
def test_the_average_holds_the_truth_whichever_way_the_ages_were_rounded(rounded, tmp_path):
    lives = 12 * (-np.log1p(-(np.arange(2000) + 0.5) / 2000)) ** (1 / 4)
    ranking = bl.compare(censored(rounded(lives), 100), ["weibull", "flexible"], seed=1)
    median = bl.load(ranking.save(tmp_path / "ranking.nc")).averaged.b_life(50)
    assert median.lower < 12 * np.log(2) ** (1 / 4) < median.upper < median.lower + 1
    assert "misfit" not in [message.code for message in ranking.check().messages]


def test_a_stated_direction_leaves_no_doubt_and_exact_ages_are_not_compared_with_rounded(whole_days):
    ranking = bl.compare(whole_days, ["flexible"], resolution="nearest", seed=1)
    assert list(ranking.fits) == ["flexible"] and ranking.best.posterior.problem.data.upper.min() == 1.5
    with pytest.raises(ValueError, match="same resolution"):
        bl.compare([ranking.best, bl.fit(whole_days, "weibull", resolution=0, seed=1)])


def test_the_hazard_in_the_first_step():
    data = censored(np.ceil(20 * np.random.default_rng(0).weibull(1, 300)), 60)
    hazard = bl.fit(data, "flexible", seed=1).hazard(1)
    assert hazard.lower < 0.05 < hazard.upper


def test_ages_that_count_from_one():
    data = censored(np.ceil(5 * np.random.default_rng(1).weibull(1, 500)), 100)
    b10 = bl.fit(data, "weibull", seed=1).b_life(10)
    assert b10.lower < -5 * np.log(0.9) < b10.upper


def test_a_threshold_is_not_dragged_down_by_ties():
    fit = bl.fit(bl.read(Path(__file__).with_name("threshold_ties.csv")), "threshold(weibull)", seed=1)
    assert fit.parameter("threshold").median == pytest.approx(430, abs=10)
    assert fit.b_life(1).median == pytest.approx(438, abs=10)


def test_the_fit_keeps_the_ages_as_they_were_given(whole_days, tmp_path):
    fit = bl.fit(whole_days, "weibull", resolution="1 nearest", seed=1)
    assert fit.check().ok and "rounded" not in [message.code for message in fit.diagnostics.messages]
    for same in (fit, bl.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert same.data.same_observations(whole_days) and same.model.resolution == "1.0 nearest"
        assert same.loo().elpd == pytest.approx(fit.loo().elpd)


def test_exact_ages_can_be_stated_and_are_what_maximum_likelihood_takes(whole_days):
    failures, time = whole_days.n_failures, whole_days.lower.sum()
    assert bl.mle(whole_days, "exponential").loglik == pytest.approx(failures * (np.log(failures / time) - 1))
    assert bl.fit(whole_days, "weibull", resolution=0, seed=1).posterior.problem.data is whole_days
