"""What a user does with a fit in a notebook: arithmetic, ArviZ, and priors before any data."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from tests.kinds.life.example import RESULTS, lives

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def fit():
    yield RESULTS["fit"]()
    plt.close("all")


def test_estimates_of_one_fit_combine_draw_by_draw(fit):
    shape, scale = fit.parameter("shape"), fit.parameter("scale")
    np.testing.assert_allclose((scale * np.log(2) ** (1 / shape)).draws, fit.b_life(50).draws)
    np.testing.assert_allclose((1 - fit.reliability([100, 200])).draws, fit.cdf([100, 200]).draws, atol=1e-12)
    slope = fit.hazard([100, 200]) * np.array([100, 200]) / fit.cumulative_hazard([100, 200]) - shape
    np.testing.assert_allclose(slope.draws, 0, atol=1e-9)
    assert list(slope.to_frame()["time"]) == [100, 200]
    assert ((fit.mttf() - fit.b_life(10)).unit, (fit.mttf() / fit.b_life(10)).unit) == ("h", None)
    assert (-shape).median == pytest.approx(-shape.median)


def test_estimates_of_two_fits_do_not(fit):
    with pytest.raises(ValueError, match=r"bl\.contrast"):
        fit.mttf() / RESULTS["comparison"]().best.mttf()


def test_the_answers_join_the_posterior(fit):
    posterior = fit.to_idata(times=[300, 900]).posterior
    truth = stats.weibull_min(posterior["shape"], 0, posterior["scale"])
    np.testing.assert_allclose(posterior["B10"], truth.ppf(0.1))
    np.testing.assert_allclose(posterior["mttf"], truth.mean())
    np.testing.assert_allclose(posterior["reliability"].sel(age=900), truth.sf(900))
    assert "B10" not in fit.idata.posterior


def test_arviz_shows_b10_across_families(fit):
    import arviz as az

    each = {name: own.to_idata() for name, own in RESULTS["comparison"]().fits.items()}
    az.plot_forest(list(each.values()) if az.__version__ < "1" else each, var_names=["B10"])
    assert set(az.compare(each).index) == set(each)


def test_each_parameter_has_its_log_prior():
    priors = {
        "shape": bl.Prior("LogNormal", mu=0.5, sigma=0.3),
        "scale": bl.Prior("LogNormal", mu=6, sigma=1),
    }
    idata = bl.fit(lives(1), "weibull", priors, seed=1).idata
    for name, (mu, sigma) in {"shape": (0.5, 0.3), "scale": (6, 1)}.items():
        offset = idata.log_prior[name].values - stats.norm(mu, sigma).logpdf(np.log(idata.posterior[name]))
        assert np.ptp(offset) < 1e-6


def test_dates_as_labels_of_groups_are_written(tmp_path):
    data = lives(1).replace(covariates={"lot": [pd.Timestamp(2025, 1 + i % 4, 1).date() for i in range(24)]})
    idata = bl.fit(data, "weibull", formula="(1|lot)", seed=1, draws=100).idata
    idata.to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
    assert list(idata.posterior["lot"].values)[:2] == ["2025-01-01", "2025-02-01"]


def test_too_few_draws_for_loo_are_refused():
    with pytest.raises(ValueError, match="more draws"):
        bl.fit(lives(1), "weibull", seed=1, draws=20, chains=1).loo()


def test_a_model_predicts_lives_before_there_are_data(fit):
    model = bl.LifeModel("weibull", {"shape": 2, "B10": bl.between(500, 4000)})
    b10 = model.prior_life(unit="h").b_life(10)
    assert (b10.lower, b10.upper) == pytest.approx((500, 4000), rel=0.08)
    scales = stats.lognorm(np.log(8) / 3.92, 0, np.sqrt(500 * 4000 / -np.log(0.9)))
    failed = scales.expect(lambda scale: -np.expm1(-((2000 / scale) ** 2)))
    assert model.prior_predictive().probability_below(2000) == pytest.approx(failed, abs=0.025)
    assert bl.plot.prior_predictive(model, color="red").lines[-1].get_color() == "red"
    with pytest.raises(ValueError, match="needs a prior"):
        fit.model.prior_life()


@pytest.mark.parametrize("name", ["hazard", "reliability", "density", "probability", "qq", "residuals"])
def test_plots_take_axes_a_colour_and_a_label(fit, name):
    ax = plt.subplots()[1]
    assert getattr(bl.plot, name)(fit, ax=ax, color="purple", label="Mk2") is ax
    assert [line.get_color() for line in ax.lines if line.get_label() == "Mk2"] == ["purple"]


def test_an_average_with_a_formula_shows_its_coefficients():
    ranking = bl.compare({"line": RESULTS["regression"]()})
    energy = RESULTS["regression"]().parameter("arrhenius(temp_c)")
    assert ranking.summary().loc["arrhenius(temp_c)", "median"] == pytest.approx(np.median(energy.draws))
    assert "arrhenius(temp_c)" in repr(ranking.averaged)
