"""The flexible family, and the average that holds it, do all that any other fit does."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import bayes_life as bl

QUICK = {"seed": 1, "draws": 500, "chains": 2}
WEIBULL = stats.weibull_min(2, scale=100)


def evenly(size):
    return (np.arange(size) + 0.5) / size


LIVES = WEIBULL.ppf(evenly(30))
DATA = bl.LifeData.from_times(LIVES[:20], [LIVES[19]] * 10, unit="h")


@pytest.fixture(scope="module")
def ranking():
    return bl.compare(DATA, ["flexible", "weibull"], **QUICK)


@pytest.fixture(scope="module")
def fit(ranking):
    return ranking.fits["flexible"]


def test_on_a_straight_line_it_gives_the_weibulls_answer_and_more_doubt_beyond():
    def log_width(life, percent):
        return np.log(life.b_life(percent).upper / life.b_life(percent).lower)

    # The ends of an interval far beyond the data are noisy in a short run.
    fit, weibull = (bl.fit(DATA, family, seed=1, draws=3000) for family in ("flexible", "weibull"))
    assert fit.diagnostics.ok
    assert fit.b_life([10, 50]).median == approx(WEIBULL.ppf([0.1, 0.5]), rel=0.1)
    assert log_width(fit, 10) < 1.3 * log_width(weibull, 10)
    for inside, beyond in ((10, 0.1), (50, 99.9)):
        near, far = (log_width(fit, percent) / log_width(weibull, percent) for percent in (inside, beyond))
        assert far > max(near, 1) * 1.1
    assert "beyond" in fit.hazard(2 * DATA.last_time).notes[0]
    assert not fit.hazard(DATA.last_time / 2).notes


def test_it_draws_a_bathtub_and_summarises_it_by_local_slopes():
    lives = [optimize.brentq(lambda t, p=p: 0.35 * t**0.5 + t**5 + np.log1p(-p), 0, 9) for p in evenly(60)]
    fit = bl.fit(bl.LifeData.from_times(lives), "flexible", **QUICK)
    ages = np.array([0.005, 0.3, 1.1])
    truth, band = 0.175 / ages**0.5 + 5 * ages**4, fit.hazard(ages)
    assert ((band.lower < truth) & (truth < band.upper)).all()
    assert band.median[1] < band.median[[0, 2]].min() / 2
    summary = fit.summary()
    assert summary.loc["slope_B10", "median"] < 1 < 2 < summary.loc["slope_B90", "lower"]
    assert "bend" not in repr(fit)


def test_the_unit_of_time_changes_nothing(fit):
    in_seconds = bl.fit(DATA.rescaled(3600, "s"), "flexible", **QUICK)
    assert in_seconds.b_life(10).draws == approx(3600 * fit.b_life(10).draws, rel=1e-6)


def test_inspections_and_late_entry_recover_the_truth():
    edges = np.array([20, 50, 80, 120, 160, np.inf])
    found = np.round(2000 * np.diff(WEIBULL.cdf(edges)))
    late = WEIBULL.isf(WEIBULL.sf(60) * evenly(20))
    parts = [
        bl.LifeData(edges[:-1], edges[1:], found, entry=20),
        bl.LifeData([0, 20], [20, np.inf], np.round(2000 * np.array([WEIBULL.cdf(20), WEIBULL.sf(20)]))),
        bl.LifeData(late, late, entry=60),
    ]
    fit = bl.fit(bl.LifeData.concat(parts), "flexible", **QUICK)
    assert fit.b_life([10, 50, 90]).median == approx(WEIBULL.ppf([0.1, 0.5, 0.9]), rel=0.03)


def test_maximum_likelihood_is_refused_and_the_other_criteria_stand(ranking):
    with pytest.raises(ValueError, match="no maximum-likelihood fit"):
        bl.mle(DATA, "flexible")
    assert ranking.criteria()["status"].to_dict() == {"weibull": "converged", "flexible": "not fitted"}


def test_it_and_its_comparison_are_saved_whole(fit, ranking, tmp_path):
    fit.save(tmp_path / "fit.nc")
    ranking.save(tmp_path / "ranking.nc")
    assert bl.load(tmp_path / "fit.nc").summary().equals(fit.summary())
    assert bl.load(tmp_path / "ranking.nc").averaged.b_life(10).draws == approx(
        ranking.averaged.b_life(10).draws
    )


@pytest.mark.parametrize("averaged", [False, True])
def test_every_estimate_and_decision_is_near_the_truths(fit, ranking, averaged):
    life = ranking.averaged if averaged else fit
    assert life.mttf().median == approx(WEIBULL.mean(), rel=0.1)
    assert life.order_statistic(1, 4).b_life(50).median == approx(WEIBULL.median() / 2, rel=0.1)
    new = bl.LifeData.from_times([], [0] * 100, unit="h")
    assert life.forecast([50], new).to_frame()["expected"].iloc[0] == approx(100 * WEIBULL.cdf(50), rel=0.15)
    assert 22 < life.spares(50, fleet=new).stock < 50
    assert life.replacement(cost_planned=1, cost_failure=10).age == approx(33.6, rel=0.4)
    assert life.demonstration("B10 > 10").probability > 0.95
    assert life.check(replicates=100).ok


@pytest.mark.long
def test_a_prior_on_life_is_the_prior_that_it_has():
    fit = bl.fit(DATA, "flexible", {"B10": bl.between(10, 20)}, seed=1)
    stated = bl.fit(DATA, "weibull", {"B10": bl.between(10, 20)}, seed=1).prior_life().b_life(10)
    prior = fit.prior_life().b_life(10)
    assert (prior.lower, prior.upper) == approx((stated.lower, stated.upper), rel=0.04)
    assert fit.diagnostics.ok and 14 < fit.b_life(10).median < 22


@pytest.mark.long
def test_its_pymc_model_has_the_same_posterior(fit):
    by_pymc = bl.fit(DATA, "flexible", backend="pymc", cores=1, **QUICK)
    assert by_pymc.diagnostics.ok
    assert by_pymc.b_life([10, 50]).median == approx(fit.b_life([10, 50]).median, rel=0.05)


@pytest.mark.long
def test_with_no_failures_its_pymc_model_keeps_the_binomial_bound():
    unfailed = bl.LifeData.from_times([], [1000] * 10)
    bounds = [
        bl.fit(unfailed, "flexible", backend=backend, cores=1, **QUICK).reliability(1000).lower_bound(0.9)
        for backend in ("kernel", "pymc")
    ]
    assert bounds[1] == approx(bounds[0], abs=0.003)
    assert 0.7 < bounds[1] <= 0.1**0.1


@pytest.mark.long
def test_formulas_and_groups_reach_the_average():
    lot = np.arange(60) % 6
    lives = np.tile(LIVES, 2) * np.repeat([1, 3], 30) * np.exp(0.3 * (lot - 2.5))
    data = bl.LifeData(lives, lives, covariates={"new": np.repeat([0, 1], 30), "lot": lot})
    ranking = bl.compare(data, ["flexible", "weibull"], formula="new + (1|lot)", seed=1)
    average = ranking.averaged
    assert set(average.weights) == {"flexible", "weibull"}
    old, new = (average.at(new=level, lot=2).b_life(50).median for level in (0, 1))
    assert new / old == approx(3, rel=0.1)
    assert average.across_groups(new=0).b_life(5).median < average.at(new=0).b_life(5).median


@pytest.mark.long
def test_a_comparison_passes_a_shape_formula_on():
    lives = np.r_[LIVES, LIVES**3 / 1e4]
    data = bl.LifeData(lives, lives, covariates={"design": np.repeat(["a", "b"], 30)})
    average = bl.compare(data, ["flexible", "weibull"], shape_formula="design", seed=1).averaged
    assert len(average.weights) == 2
    assert average.at(design="a").b_life(10).median == approx(WEIBULL.ppf(0.1), rel=0.15)
    assert average.at(design="b").b_life(10).median == approx(WEIBULL.ppf(0.1) ** 3 / 1e4, rel=0.4)


@pytest.mark.long
@pytest.mark.parametrize("units", [1, 10, 300])
def test_with_no_failures_the_average_never_beats_the_binomial_bound(units):
    average = bl.compare(bl.LifeData.from_times([], [1000] * units), seed=1).averaged
    assert np.quantile(average.reliability(1000).draws, 0.1) <= 0.1 ** (1 / units)


@pytest.mark.long
def test_a_flexible_mode_among_others_is_near_the_fit_of_its_own_failures():
    lives = stats.weibull_min(2, scale=100).ppf((np.arange(30) + 0.5) / 30)
    modes = np.resize(["wear", "wear", "shock"], 30)
    data = bl.LifeData.from_times(lives).replace(
        covariates={"mode": np.where(np.arange(30) == 15, "?", modes)}
    )
    both = bl.fit_modes(data, {"wear": "flexible", "shock": "exponential"}, seed=1)
    alone = bl.fit(bl.LifeData.from_times(lives[modes == "wear"], lives[modes != "wear"]), "flexible", seed=2)
    assert both.fits["wear"].diagnostics.ok
    assert both.fits["wear"].b_life([10, 50]).median == approx(alone.b_life([10, 50]).median, rel=0.03)
