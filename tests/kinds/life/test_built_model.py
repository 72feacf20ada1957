"""PyMC's own tools on `LifeModel.build`, and the way back through `from_idata`."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model_graph import ModelGraph
from pymc.stats import compute_log_prior
from scipy import stats

import bayes_life as bl
from tests.model.every_kind import KINDS, MIXED, STOPPED

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials", "ignore::FutureWarning")
QUICK = ("groups", "cutoff", "profile")


@pytest.fixture(autouse=True)
def no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def some_draws(fit, step):
    return fit.idata.sel(draw=slice(None, None, step))


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=() if k in QUICK else pytest.mark.long) for k in KINDS]
)
def test_pymc_predicts_and_scores_every_kind_of_row(kind):
    model, data = KINDS[kind]
    built, idata = model.build(data), some_draws(model.fit(data, seed=1), 200)
    assert [variable.name for variable in built.observed_RVs] == ["time"]
    free, quiet = {variable.name for variable in built.free_RVs}, {"model": built, "progressbar": False}
    assert free <= set(ModelGraph(built).make_compute_graph())
    assert ModelGraph(built).make_compute_graph()["time"]

    loglik = pm.compute_log_likelihood(idata, extend_inferencedata=False, **quiet)
    np.testing.assert_allclose(loglik["time"], idata.log_likelihood["time"], rtol=1e-6, atol=1e-9)
    prior = compute_log_prior(idata, extend_inferencedata=False, **quiet)
    assert set(prior.data_vars) == free
    assert all(np.isfinite(each).all() for each in prior.data_vars.values())

    before = pm.sample_prior_predictive(5, model=built, random_seed=1).prior_predictive["time"]
    after = pm.sample_posterior_predictive(idata, random_seed=1, **quiet).posterior_predictive["time"]
    for ages in (before.values, after.values):
        assert ages.shape[-1] == data.n_units
        assert (ages >= np.repeat(data.entry, data.count)).all()
        assert (ages <= np.minimum(np.repeat(data.cutoff, data.count), 100)).all()


@pytest.fixture(scope="module")
def stopped():
    model = bl.LifeModel("weibull", {"shape": bl.Prior("Gamma", alpha=3, beta=2)})
    return model, model.fit(STOPPED, seed=1)


def test_densities_and_replicates_are_scipys(stopped):
    model, fit = stopped
    idata, quiet = some_draws(fit, 20), {"model": model.build(STOPPED), "progressbar": False}
    shape, scale = (idata.posterior[name].values[..., None] for name in ("shape", "scale"))
    life, ages = stats.weibull_min(shape, scale=scale), np.repeat(STOPPED.lower, STOPPED.count)
    loglik = pm.compute_log_likelihood(idata, extend_inferencedata=False, **quiet)["time"]
    np.testing.assert_allclose(loglik, np.where(ages < 90, life.logpdf(ages), life.logsf(90)), rtol=1e-8)
    prior = compute_log_prior(idata, extend_inferencedata=False, **quiet)["shape"]
    np.testing.assert_allclose(prior, stats.gamma.logpdf(shape[..., 0], 3, scale=0.5), rtol=1e-8)
    seen = pm.sample_posterior_predictive(idata, random_seed=1, **quiet).posterior_predictive["time"].values
    assert (seen == 90).mean() == pytest.approx(life.sf(90).mean(), abs=0.04)
    assert stats.kstest((life.cdf(seen) / life.cdf(90))[seen < 90], "uniform").pvalue > 1e-3


def test_a_fit_comes_back_from_its_own_draws(stopped, tmp_path):
    model, fit = stopped
    again = model.from_idata(fit.idata, STOPPED)
    assert again.diagnostics.ok
    assert again.b_life(10).lower == pytest.approx(fit.b_life(10).lower, rel=1e-9)
    assert again.loo().elpd == pytest.approx(fit.loo(refit=False).elpd, rel=1e-9)
    for imported in (again, bl.load(again.save(tmp_path / "fit.nc"))):
        with pytest.raises(ValueError, match="from_idata"):
            imported.update(bl.LifeData.from_times([33]))


def test_draws_of_something_else_are_refused(stopped):
    model, fit = stopped
    with pytest.raises(TypeError, match="posterior group"):
        model.from_idata(STOPPED, STOPPED)
    with pytest.raises(ValueError, match="no 'sigma'"):
        bl.LifeModel("lognormal").from_idata(fit.idata, STOPPED)
    for other, data in [(model, MIXED), (model.replace(family="gamma"), STOPPED)]:
        with pytest.raises(ValueError, match="not of this model for these data"):
            other.from_idata(fit.idata, data)


@pytest.mark.long
def test_a_model_extended_by_hand(tmp_path):
    model = bl.LifeModel("exponential", {"rate": bl.Prior("Gamma", alpha=2, beta=5)})
    with model.build(STOPPED) as built:
        pm.Poisson("field_failures", 3000 * built["rate"], observed=12)
        idata = pm.sample(1500, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
    fit = model.from_idata(idata, STOPPED)
    exact = stats.gamma(2 + 8 + 12, scale=1 / (5 + 732 + 3000))
    assert fit.diagnostics.ok
    assert stats.kstest(1 / fit.mttf().draws, exact.cdf).statistic < 0.06
    assert fit.report(tmp_path / "report.html").stat().st_size > 10_000


def test_a_logit_normal_prior_is_sampled_on_the_whole_line():
    built = bl.LifeModel("cure(weibull)", {"fraction": bl.Prior("LogitNormal", mu=-2, sigma=3)}).build(
        STOPPED
    )
    density = built.compile_logp(built["fraction"])
    point = built.initial_point()
    for logit in (-12.0, 0.5, 9.0):
        assert density({**point, "fraction_logodds__": logit}) == pytest.approx(
            stats.norm(-2, 3).logpdf(logit)
        )
