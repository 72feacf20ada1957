from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_life as bl
from bayes_life.stack import import_pymc
from tests.kinds.modes.example import RESULTS, lives
from tests.shared_data import field

PRIOR = {"rate": bl.Prior("Gamma", alpha=2, beta=100)}


def weighted_quantiles(values, weights):
    order = np.argsort(values.ravel())
    weights = weights.ravel()[order]
    return np.interp(
        [0.025, 0.5, 0.975], (np.cumsum(weights) - weights / 2) / weights.sum(), values.ravel()[order]
    )


def ends(estimate):
    return [estimate.lower, estimate.median, estimate.upper]


def exact_data(unknown=0):
    modes = ["a"] * 12 + ["b"] * 6 + [None] * unknown + ["running"]
    ages = np.linspace(5, 60, len(modes))
    return bl.LifeData(ages, [*ages[:-1], np.inf], covariates={"mode": modes})


@pytest.mark.parametrize("unknown", [0, 6, 400])
def test_exponential_modes_have_a_beta_share_and_a_gamma_total(unknown):
    data = exact_data(unknown)
    modes, hours = bl.fit_modes(data, "exponential", PRIOR, seed=1, draws=3000), 100 + data.lower.sum()
    share, total = stats.beta(14, 8), stats.gamma(22 + unknown, scale=1 / hours)
    np.testing.assert_allclose(ends(modes.share("a")), share.ppf([0.025, 0.5, 0.975]), atol=0.012)
    np.testing.assert_allclose(ends(modes.hazard(10)), total.ppf([0.025, 0.5, 0.975]), rtol=0.025)
    np.testing.assert_allclose(
        modes.without("a").hazard(1).draws / modes.hazard(1).draws, modes.share("b").draws
    )
    assert modes.to_frame()["failures"].tolist() == [12, 6]


def test_inspected_modes_have_the_joint_likelihood():
    lower, upper = [0, 0, 20, 20, 20, 60], [20, 20, 60, 60, 60, np.inf]
    labels, count = ["a", "b", "a", "b", "unknown", None], [14, 3, 6, 9, 3, 4]
    data = bl.LifeData(lower, upper, count, [0, 0, 0, 5, 0, 0], {"mode": labels})
    priors = {"a": PRIOR, "b": {"shape": 3, "scale": bl.Prior("LogNormal", mu=4, sigma=1)}}
    modes = bl.fit_modes(data, {"a": "exponential", "b": "weibull"}, priors, seed=1, draws=2000)

    rate, scale = np.meshgrid(np.geomspace(0.005, 0.07, 150), np.geomspace(25, 90, 150))
    log_p = stats.gamma(2, scale=0.01).logpdf(rate) + np.log(rate) + stats.norm(4, 1).logpdf(np.log(scale))
    for start, end, label, units, entry in zip(lower, upper, labels, count, data.entry, strict=True):

        def survival(t):
            return np.exp(-rate * t - (t / scale) ** 3)

        def density(t, label=label):
            return (rate if label == "a" else 3 * t**2 / scale**3) * survival(t)

        known = label in ("a", "b")
        chance = integrate.quad_vec(density, start, end)[0] if known else survival(start) - survival(end)
        log_p += units * np.log(chance / survival(entry))
    weights = np.exp(log_p - log_p.max())
    for mode, name, grid in (("a", "rate", rate), ("b", "scale", scale)):
        np.testing.assert_allclose(
            ends(modes.fits[mode].parameter(name)), weighted_quantiles(grid, weights), rtol=0.03
        )
    total = weighted_quantiles(rate * 40 + (40 / scale) ** 3, weights)
    np.testing.assert_allclose(ends(modes.cumulative_hazard(40)), total, rtol=0.03)


def test_device_g():
    modes = bl.fit_modes(field("device_g"), seed=1)
    for mode, shape, scale in (("Surge", 0.67099, 449.47), ("Wearout", 4.3373, 340.38)):
        fit = modes.fits[mode]
        best = bl.mle(fit.data, "weibull").parameters
        assert (best["shape"], best["scale"]) == pytest.approx((shape, scale), rel=1e-4)
        assert fit.diagnostics.ok
        for name, value in (("shape", shape), ("scale", scale)):
            assert 0.15 < fit.parameter(name).probability_above(value) < 0.85
    surge, wear = (batch.take(np.array(0)) for batch in modes.batches)
    early = integrate.quad(lambda t: surge.pdf(t) * wear.sf(t), 0, 200)[0] / modes.cdf(200).draws[0]
    assert modes.share("Surge", [200, 300]).draws[0, 0] == pytest.approx(early, rel=1e-6)


def test_shock_absorbers_agree_with_one_weibull():
    modes = bl.fit_modes(field("shock_absorbers"), seed=1)
    assert modes.to_frame()["failures"].tolist() == [7, 4]
    assert 0.2 < modes.b_life(10).probability_above(27718.7 * (-np.log(0.9)) ** (1 / 3.1605)) < 0.8
    assert (modes.without("Mode1").b_life(10).draws > modes.b_life(10).draws).all()
    assert modes.spares(2000).stock > 0 and "Mode1" in repr(modes)


def test_modes_can_be_updated():
    modes = bl.fit_modes(exact_data(), "exponential", PRIOR, seed=1)
    later = modes.update(bl.LifeData([90], [90], entry=60, covariates={"mode": ["b"]}))
    assert later.data.n_units == modes.data.n_units
    assert later.share("a").median == pytest.approx(stats.beta(14, 9).median(), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "cause"}, "no column 'cause'"),
        ({"family": {"a": "weibull"}}, "one for each"),
        ({"priors": {"c": {"shape": 2}}}, "modes are"),
        ({"priors": {"shap": 2}}, "shap"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bl.fit_modes(exact_data(), **options)


def test_one_modes_decisions_are_for_the_units_that_still_run(tmp_path):
    data = bl.read(Path(__file__).with_name("three_modes.csv"), quiet=True)
    modes = bl.fit_modes(data, seed=1)
    alone = bl.load(modes.fits["A"].save(tmp_path / "a.nc"))
    assert data.count[data.is_survivor].sum() == 359
    for fit in (*modes.fits.values(), alone):
        np.testing.assert_array_equal(
            fit.forecast(1000).to_frame(), fit.forecast(1000, fleet=data).to_frame()
        )
        assert "359" in repr(fit.spares(1000))
    later = modes.combined(bl.LifeData([90], [90], covariates={"MODE": ["B"]}), "new")
    assert later.covariates[modes.column].iloc[-1] == "B"


def test_rounded_ages_are_intervals_in_every_mode():
    rng = np.random.default_rng(0)
    each = rng.exponential([[4], [8]], (2, 600))
    ages = np.ceil(each.min(axis=0))
    data = bl.LifeData(ages, ages, covariates={"mode": np.array(["a", "b"])[each.argmin(axis=0)]})
    found, exact = bl.fit_modes(data, seed=1), bl.fit_modes(data, seed=1, resolution=0)
    for name in ("a.shape", "b.shape"):
        assert found.parameter(name).lower < 1 < found.parameter(name).upper < exact.parameter(name).median
    assert "rounded" in [each.code for each in found.messages] and found.check().ok


@pytest.mark.parametrize("name", ["fit", "joint fit"])
def test_the_log_likelihood_is_that_of_age_and_mode(name):
    modes = RESULTS[name]()
    ages, labels, draw = (
        modes.data.lower,
        modes.data.covariates["mode"],
        modes.idata.posterior.isel(chain=1, draw=7),
    )
    each = {
        m: stats.weibull_min(float(draw[f"{m}.shape"]), scale=float(draw[f"{m}.scale"])) for m in modes.fits
    }
    hazard = sum(life.pdf(ages) / life.sf(ages) * labels.isin([mode, "?"]) for mode, life in each.items())
    expected = np.log(hazard) + sum(life.logsf(ages) for life in each.values())
    np.testing.assert_allclose(modes.idata.log_likelihood["time"][1, 7], expected)
    assert modes.idata.posterior_predictive["time"].shape == (4, 1000, 30)
    assert {"wear.shape", "surge.shape"} <= set(modes.idata.log_prior.data_vars)
    az = pytest.importorskip("arviz")
    loo = az.loo(modes.idata)
    assert modes.loo().elpd == pytest.approx(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo, abs=0.05)


def test_an_average_keeps_each_fit_whole_draw_by_draw():
    ranking = RESULTS["comparison"]()
    averaged, weights = ranking.averaged, ranking.table["weight"]
    assert weights.min() > 0.1
    for ask in (lambda each: each.b_life(1), lambda each: each.share("wear", 50)):
        own = {name: ask(fit).draws for name, fit in ranking.fits.items()}
        found = ask(averaged).draws
        for name, weight in weights.items():
            nearest = np.abs(found[:, None] / own[name] - 1).min(axis=1)
            assert np.mean(nearest < 1e-7) == pytest.approx(weight, abs=0.01)


def test_fits_are_compared_and_a_wrong_family_is_named():
    data = lives(3, 200)
    right, wrong = bl.fit_modes(data, seed=1), bl.fit_modes(data, "exponential", seed=1)
    ranking = bl.compare([wrong, right])
    assert (
        ranking.best is right and ranking.table["elpd_diff"].max() > 20 and "wear: weibull" in repr(ranking)
    )
    flagged = wrong.check().table.query("flagged").index
    assert right.check().ok and "wear.spread" in flagged and "surge.spread" not in flagged
    with pytest.raises(ValueError, match="different data"):
        bl.compare([right, RESULTS["fit"]()])


@pytest.mark.long
@pytest.mark.parametrize("kind", ["apart", "together"])
def test_the_built_model_samples_the_same_posterior(kind):
    pm, data = import_pymc(), lives(1, 40)
    if kind == "together":
        upper, labels = np.ceil(data.upper / 20) * 20, [*data.covariates["mode"][:34], *["?"] * 6]
        data = bl.LifeData(upper - 20, upper, covariates={"mode": labels})
    data = data.replace(covariates=data.covariates.assign(lot=list("pqrs") * 10))
    surge = bl.LifeModel("exponential", formula="(1|lot)")
    ours = bl.fit_modes(data, {"wear": "weibull", "surge": surge}, seed=1)
    with ours.model.build(data):
        idata = pm.sample(
            600, tune=600, chains=2, cores=1, random_seed=1, progressbar=False, target_accept=0.9
        )
        pm.compute_log_likelihood(idata, progressbar=False)
        few = idata.posterior.isel(draw=slice(3))
        replicates = pm.sample_posterior_predictive(few.to_dataset() if hasattr(few, "to_dataset") else few)
        assert replicates.posterior_predictive["time"].shape == (2, 3, 40)
        assert pm.sample_prior_predictive(3).prior_predictive["time"].shape == (1, 3, 40)
    theirs = ours.model.from_idata(idata, data)
    np.testing.assert_allclose(theirs.idata.log_likelihood["time"], idata.log_likelihood["time"], atol=0.01)
    for name in ("wear.shape", "wear.scale", "surge.lot_sd"):
        assert 0.4 < ours.parameter(name).probability_above(theirs.parameter(name).median) < 0.6
    assert ours.check().ok
