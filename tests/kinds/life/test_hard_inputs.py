"""Small inputs of kinds that break lifetime tools, and what the verdict says of them."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.families import MAIN_FAMILIES

INF = np.inf
THREE_FAILED = bl.LifeData.from_times([3100, 4700, 5200], [9000] * 6)
ONE_FAILED = bl.LifeData.from_times([905], [410, 655, 820, 870])
NONE_FAILED = bl.LifeData.from_times([], [500] * 12)
EARLY_END = bl.LifeData.from_times([14, 33, 47, 71], [80] * 250)
ONLY_FOUND = bl.LifeData([0, 0, 0], [6, 9, 15])
WIDE = bl.LifeData([2, 30, 700], [30, 700, 20000])
TIED = bl.LifeData([24, 168, 500, 1000, 1000], [24, 168, 500, 1000, INF], [1, 7, 6, 12, 90])
WEAR_OUT = bl.LifeData.from_times(stats.weibull_min(2, scale=100).ppf((np.arange(30) + 0.5) / 30))


def said(fit):
    return " ".join(fit.diagnostics.messages)


def sound(data, family, priors=None):
    fit = bl.fit(data, family, priors, seed=1)
    assert fit.diagnostics.ok, fit.diagnostics.messages
    assert not fit.summary()[["median", "lower", "upper"]].isna().any(axis=None)
    assert 0 < fit.b_life(1).lower < np.inf or not data.is_exact.any()
    return fit


@pytest.mark.parametrize("family", MAIN_FAMILIES)
class TestEveryFamily:
    def test_three_failures(self, family):
        band = sound(THREE_FAILED, family).reliability(9000)
        assert band.lower < 6 / 9 < band.upper

    def test_one_failure(self, family):
        fit = sound(ONE_FAILED, family)
        assert family == "exponential" or "The prior decides" in said(fit)

    def test_no_failure(self, family):
        fit = sound(NONE_FAILED, family)
        assert "lower bound" in said(fit)
        assert 0.7 < fit.reliability(500).lower_bound() < 1

    def test_an_early_end(self, family):
        fit = sound(EARLY_END, family)
        assert ("never fail" if family == "gnle" else "MTTF is an extrapolation") in said(fit)

    @pytest.mark.long
    def test_only_found_failed(self, family):
        assert "bound life from above" in said(sound(ONLY_FOUND, family))

    def test_wide_intervals_in_any_unit(self, family):
        life = sound(WIDE, family).b_life(10).draws
        for factor in (1e6, 1e-6):
            np.testing.assert_allclose(
                bl.fit(WIDE.rescaled(factor), family, seed=1).b_life(10).draws, factor * life, rtol=1e-6
            )


@pytest.mark.long
def test_ties_fit_or_fail_with_a_reason():
    ranking = bl.compare(TIED, seed=1)
    assert {*ranking.table.index, *ranking.failed} - {"flexible (up)"} == set(MAIN_FAMILIES)
    assert ranking.table["weight"].sum() == pytest.approx(1)
    assert "taken as rounded to the nearest 332" in said(ranking.fits["weibull"])


def test_the_prior_decides_the_shape_after_one_failure():
    assert "The prior decides the shape" in said(sound(ONE_FAILED, "weibull"))


def test_weibayes():
    fit = sound(NONE_FAILED, "weibull", {"shape": 2, "scale": bl.Prior("Pareto", alpha=2, m=1)})
    # This prior is flat in scale**-2, under which the bound is the classical one.
    classical = np.sqrt(12 * 500**2 / -np.log(0.1))
    assert fit.parameter("scale").probability_above(classical) == pytest.approx(0.9, abs=0.025)
    assert (fit.parameter("shape").draws == 2).all()


def test_infinite_means_are_kept_and_counted():
    fit = sound(bl.datasets.load("electronic_components").select(slice(None, None, 3)), "loglogistic")
    share = fit.parameter("shape").probability_below(1)
    assert 0.05 < share < 0.95
    assert fit.mttf().infinite_share == share
    assert "MTTF is infinite" in said(fit)


def test_nothing_observed_is_refused():
    with pytest.raises(bl.DataError, match="nothing to learn"):
        bl.fit(bl.LifeData([0, 5], [INF, INF], entry=[0, 5]), "weibull")


@pytest.mark.parametrize("family", ["exponential", "weibull", "gamma", "lognormal"])
def test_a_healthy_fit_is_quiet(family):
    assert sound(WEAR_OUT, family).diagnostics.messages == []


@pytest.mark.parametrize("prior", [bl.between(0.4, 0.7), bl.between(6, 9), bl.between(5.95, 6.05)])
def test_a_prior_against_the_data_is_a_conflict(prior):
    assert "prior on shape and the data conflict" in said(sound(WEAR_OUT, "weibull", {"shape": prior}))


@pytest.mark.parametrize("prior", [bl.between(1.5, 3), bl.between(1.95, 2.05)])
def test_a_prior_that_agrees_is_no_conflict(prior):
    assert "conflict" not in said(sound(WEAR_OUT, "weibull", {"shape": prior}))


def test_gled_and_gnle_say_what_they_cannot_tell():
    assert "theta is not identified" in said(sound(WEAR_OUT, "gled"))
    gnle = sound(WEAR_OUT, "gnle")
    assert "MTTF is infinite" in said(gnle)
    assert gnle.mttf().lower == np.inf
    np.testing.assert_allclose(gnle.cured_fraction().draws, np.exp(-gnle.parameter("alpha").draws))


def random_data(rng):
    size, scale = rng.integers(3, 12), 10 ** rng.uniform(-9, 12)
    times, kind = np.ceil(20 * rng.weibull(rng.uniform(0.5, 4), size)) / 20, rng.integers(0, 4, size)
    lower = np.where(kind == 2, 0, times)
    upper = np.select([kind == 1, kind == 3], [INF, 1.5 * times], times)
    entry = times * rng.choice([0, 0, 0.5], size)
    return bl.LifeData(lower * scale, upper * scale, rng.integers(1, 4, size), entry * scale)


@pytest.mark.parametrize("seed", range(20))
def test_random_data_in_any_order_and_grouping(seed):
    rng, family = np.random.default_rng(seed), MAIN_FAMILIES[seed % 10]
    data = random_data(rng)
    fit, times = bl.fit(data, family, seed=seed), data.last_time * np.array([0, 1e-6, 0.1, 1, 30])
    reliability, hazard = fit.reliability(times), fit.hazard(times)
    assert ((reliability.draws >= 0) & (reliability.draws <= 1)).all()
    assert (np.diff(reliability.draws) <= 0).all()
    assert (hazard.draws >= 0).all()
    assert (fit.mttf().draws > 0).all()
    assert np.isfinite(fit.loo(refit=False).elpd)

    one_by_one = data.select(rng.permutation(np.repeat(np.arange(len(data)), data.count))).replace(count=None)
    again = bl.fit(one_by_one, family, seed=seed)
    np.testing.assert_array_equal(again.hazard(times).draws, hazard.draws)
    assert again.loo(refit=False).elpd == pytest.approx(fit.loo(refit=False).elpd)
