import arviz_stats
import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.analysis import comparison
from bayes_life.assessment.weights import stacking_weights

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
    for name, scores in pointwise.items():
        shortfall = pointwise[table.index[0]] - scores
        expected = [scores.sum(), fitted[name] - scores.sum(), shortfall.sum(), np.sqrt(15 * shortfall.var())]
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


def test_the_average_names_the_leaders_that_it_passes_over(ranking):
    weightless = [name for name in ranking.leaders if ranking.table.loc[name, "weight"] < 0.01]
    (note,) = ranking.averaged.b_life(10).notes
    assert weightless
    assert all(name in note for name in weightless)
    assert not bl.compare(WEAR_OUT, ["exponential", "weibull"], seed=1).averaged.b_life(10).notes


def test_a_fit_that_is_not_ok_is_named_and_left_out(ranking):
    poor = bl.fit(DATA, "gled", seed=1, draws=25)
    mixed = bl.compare({"poor": poor, "sound": ranking.fits["lognormal"]})
    assert mixed.table["weight"].to_dict() == {"sound": 1, "poor": 0}
    assert "poor" in mixed.averaged.mttf().notes[0]


def test_one_failure_does_not_stop_the_others(monkeypatch):
    fit_problem = comparison.fit_problem

    def breaks_on_gamma(problem, settings):
        if problem.model.family.name == "gamma":
            raise FloatingPointError("no luck")
        return fit_problem(problem, settings)

    monkeypatch.setattr(comparison, "fit_problem", breaks_on_gamma)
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
