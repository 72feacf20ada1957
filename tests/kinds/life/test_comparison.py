import arviz_stats
import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.life import comparison
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.second_opinion import flexible_beside
from bayes_life.results.weights import stacking_weights, votes

DATA = bl.datasets.load("electronic_components")
WEAR_OUT = bl.LifeData.from_times(stats.weibull_min(4, scale=100).ppf((np.arange(40) + 0.5) / 40))


@pytest.fixture(scope="module")
def ranking():
    return bl.compare(DATA, ["lognormal", "weibull", "exponential", "gled"], seed=1)


def test_the_table_agrees_with_arviz(ranking):
    import xarray as xr

    trees = {
        name: xr.DataTree.from_dict(
            {g: xr.Dataset(dict(fit.idata[g].data_vars)) for g in ("posterior", "log_likelihood")}
        )
        for name, fit in ranking.fits.items()
    }
    table, pointwise, fitted = ranking.table, {}, {}
    for name, fit in ranking.fits.items():
        theirs, ours = arviz_stats.loo(trees[name], pointwise=True), fit.loo()
        assert fit.loo(refit=False).elpd == pytest.approx(theirs.elpd, abs=0.05)
        # ArviZ does not refit, so it has no figure to match in the rows that were refitted.
        pointwise[name] = np.where(ours.refitted, ours.pointwise, theirs.elpd_i.values)
        fitted[name] = theirs.elpd + theirs.p
        # Some versions of ArviZ divide the variance by n, and some by n - 1.
        correction = theirs.se / np.sqrt(15 * theirs.elpd_i.values.var())
    for name, scores in pointwise.items():
        shortfall = pointwise[table.index[0]] - scores
        error = np.sqrt(15 * shortfall.var()) * correction
        expected = [scores.sum(), fitted[name] - scores.sum(), shortfall.sum(), error]
        assert table.loc[name, ["elpd_loo", "p_loo", "elpd_diff", "dse"]].tolist() == pytest.approx(
            expected, abs=0.05
        )
    assert table["elpd_loo"].is_monotonic_decreasing
    assert ranking.best is ranking.fits[table.index[0]]


def test_close_leaders_and_a_clear_one(ranking):
    assert "cannot tell" in ranking.messages[0]
    clear = bl.compare(WEAR_OUT, ["exponential", "weibull"], seed=1)
    assert clear.leaders == ["weibull"]
    assert "clearly better" in clear.messages[0]


def test_stacking_weights_when_each_model_alone_explains_some_units():
    scores = np.log(np.array([[1, 1e-12], [1e-12, 1], [0.2, 0.2]]))
    assert stacking_weights(scores, np.array([3, 1])) == pytest.approx([0.75, 0.25, 0], abs=1e-6)


def test_the_average_is_the_mixture(ranking):
    weights = ranking.table["weight"]
    expected = sum(
        weights[name] * fit.hazard(30).probability_above(0.04) for name, fit in ranking.fits.items()
    )
    assert ranking.averaged.hazard(30).probability_above(0.04) == pytest.approx(expected, abs=0.03)
    assert ranking.averaged.b_life(10).draws.shape == (4000,)


def test_stacking_is_kept_and_names_the_leaders_that_it_passes_over(ranking):
    stacked = bl.compare(ranking.fits, weights="stacking")
    assert stacked.table["weight"].tolist() == pytest.approx(ranking.table["stacking_weight"], abs=1e-6)
    weightless = [name for name in stacked.leaders if stacked.table.loc[name, "weight"] < 0.01]
    (note,) = stacked.averaged.b_life(10).notes
    assert weightless
    assert all(name in note for name in weightless)
    with pytest.raises(ValueError, match="'balanced' or 'stacking'"):
        bl.compare(DATA, weights="equal")


def test_the_default_weights_keep_the_leaders_and_drop_what_is_ruled_out(ranking):
    assert ranking.table.loc[ranking.leaders, "weight"].min() > 0.1
    assert not ranking.averaged.b_life(10).notes
    assert bl.compare(WEAR_OUT, ["exponential", "weibull"], seed=1).averaged.weights == {"weibull": 1}


def test_copies_of_a_family_share_its_vote(ranking):
    pair = [ranking.fits["lognormal"], ranking.fits["weibull"]]
    copies = [bl.fit(DATA, "weibull", seed=seed) for seed in range(2, 7)]
    alone, outnumbered = (bl.compare(fits).table.loc["lognormal", "weight"] for fits in (pair, pair + copies))
    assert outnumbered == pytest.approx(alone, abs=0.08)


def test_votes_of_three_copies_and_a_stranger():
    distances = np.ones((4, 4))
    distances[:3, :3] = distances[3, 3] = 0
    assert votes(distances) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 1])


def test_the_flexible_fit_has_two_thirds_of_the_weight_and_seeds_hardly_matter(ranking):
    first = bl.compare({**ranking.fits, "flexible": flexible_beside(ranking.best)}).table["weight"]
    second = bl.compare(DATA, list(first.index), seed=2).table["weight"]
    assert first["flexible"] == pytest.approx(2 / 3, abs=0.02)
    assert (first - second).abs().max() < 0.05


@pytest.mark.long
def test_the_flexible_fit_beside_another_keeps_the_priors_that_carry_over():
    life = bl.between(1, 20)
    beside = flexible_beside(bl.fit(DATA, "gamma", {"shape": 2, "B10": life}, seed=1, draws=100, chains=1))
    assert (beside.family.name, list(beside.model.priors)) == ("flexible", ["B10"])
    assert flexible_beside(beside) is None


def test_the_flexible_fit_beside_a_large_one_loses_nothing_by_rounding():
    lives = stats.lognorm(0.5).ppf((np.arange(4000) + 0.5) / 4000)
    beside = flexible_beside(bl.fit(bl.LifeData.from_times(lives), "weibull", seed=1, draws=200, chains=1))
    assert len(beside.posterior.problem.rows) < 200
    assert beside.b_life([10, 50]).median == pytest.approx(stats.lognorm(0.5).ppf([0.1, 0.5]), rel=0.01)


def test_an_average_refuses_a_condition_that_it_would_ignore(ranking):
    with pytest.raises(ValueError, match="no formula"):
        ranking.averaged.at(load=2)
    data = DATA.replace(covariates={"load": np.arange(len(DATA)) % 3})
    average = bl.compare([bl.fit(data, "weibull", formula="load", seed=1), ranking.fits["weibull"]]).averaged
    assert average.at(load=2).n_draws == 4000
    with pytest.raises(ValueError, match="'lod'"):
        average.at(load=2, lod=3)
    assert average.check({"last": lambda data: data.last_time}, replicates=100).ok


def test_the_check_of_an_average_draws_on_each_family_by_weight():
    fits = bl.compare(WEAR_OUT, ["exponential", "weibull"], seed=1).fits
    for share in (0.2, 1.0):
        found = Averaged(fits, {"exponential": share, "weibull": 1 - share}).check(replicates=1000)
        # By age 30 this Weibull has lost under 1%. An exponential has lost over 10% in 99 of 100 replicates.
        early = found.replicated[:, np.searchsorted(found.times, 30)] < 0.9
        assert early.mean() == pytest.approx(share, abs=0.03)
        assert found.ok == (share < 1)


def test_a_fit_that_is_not_ok_is_named_and_left_out(ranking):
    poor = bl.fit(DATA, "gled", seed=1, draws=25)
    mixed = bl.compare({"poor": poor, "sound": ranking.fits["lognormal"]})
    assert mixed.table["weight"].to_dict() == {"sound": 1, "poor": 0}
    assert "poor" in mixed.averaged.mttf().notes[0]


def test_one_failure_does_not_stop_the_others(monkeypatch):
    fit_problem = comparison.Fit.sampled

    def breaks_on_gamma(problem, settings):
        if problem.model.family.name == "gamma":
            raise FloatingPointError("no luck")
        return fit_problem(problem, settings)

    monkeypatch.setattr(comparison.Fit, "sampled", breaks_on_gamma)
    found = bl.compare(DATA, ["gamma", "gnle", "exponential"], {"mttf": bl.between(5, 100)}, seed=1)
    assert list(found.fits) == ["exponential"]
    assert found.failed["gamma"] == "no luck"
    assert "infinite" in found.failed["gnle"]
    assert "gamma failed: no luck" in repr(found)


def test_priors_go_to_the_families_that_have_them():
    found = bl.compare(DATA, ["weibull", "lognormal"], {"shape": 2, "lognormal": {"sigma": 1}}, seed=1)
    assert {name: dict(fit.model.priors) for name, fit in found.fits.items()} == {
        "weibull": {"shape": 2},
        "lognormal": {"sigma": 1},
    }
    with pytest.raises(ValueError, match="shap"):
        bl.compare(DATA, ["weibull", "lognormal"], {"shap": 2})


@pytest.mark.parametrize(
    "other", [DATA.select(slice(1, None)), DATA.rescaled(60, "s"), DATA.replace(unit="h")]
)
def test_fits_of_different_data_are_refused(ranking, other):
    with pytest.raises(ValueError, match="different data"):
        bl.compare([ranking.best, bl.fit(other, "weibull", seed=1)])


def test_the_same_rows_in_another_order_compare_normally(ranking):
    backwards = bl.fit(DATA.select(slice(None, None, -1)), "weibull", seed=1)
    table = bl.compare([ranking.fits["weibull"], backwards]).table
    assert table[["elpd_diff", "dse"]].to_numpy().tolist() == [[0, 0], [0, 0]]
