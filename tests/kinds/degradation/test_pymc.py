"""Degradation as a PyMC model and as ArviZ data."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.degradation.inference.target import PathDensity, path_kernel
from bayes_life.kinds.degradation.model.linearisation import linearise
from tests.kinds.degradation.simulated import STRAIGHT, by_lot, readings, straight


def test_the_kernel_has_pymc_s_density():
    posterior = by_lot().posterior
    problem, middle = posterior.problem, {name: np.median(v) for name, v in posterior.variables.items()}
    about, _ = linearise(problem, problem.grouped(middle, problem.unit_columns)[0], np.zeros((1, 25)))
    centre = np.array([variable.locate(middle[variable.name]) for variable in problem.free])
    kernel = PathDensity(problem, about, centre, path_kernel(problem, about, centre))
    positions = np.random.default_rng(0).normal(0, 0.01, (4, problem.dimension))
    positions[:, : len(centre)] += centre
    np.testing.assert_allclose(kernel.logp(positions), PathDensity(problem, about, centre).logp(positions))


def test_the_built_model_has_the_stated_likelihood():
    model = straight("linear").model.build(data := readings(STRAIGHT))
    rates, later = STRAIGHT[:, -1] / 1000, data.time > 0
    given = {
        model["rate_centred"]: rates,
        model["rate"]: 0.004,
        model["rate_sd"]: 0.001,
        model["noise"]: 0.05,
    }
    found = pm.logp(model["value"], data.value[later], warn_rvs=False).eval(given, mode="FAST_COMPILE")
    np.testing.assert_allclose(found, stats.norm.logpdf(data.value[later], STRAIGHT.ravel()[later], 0.05))
    assert model.named_vars_to_dims["value"] == ("reading",)
    assert "rate_sd" in pm.model_graph.ModelGraph(model).make_compute_graph()["rate_centred"]


def test_arviz_agrees_with_the_fit():
    life = straight()
    idata = life.idata
    assert set(idata.log_prior.data_vars) == set(life.priors.index)
    assert az.summary(idata, var_names="power")["mean"].astype(float).item() == pytest.approx(1, abs=0.05)
    loo = az.loo(idata)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(life.loo().elpd, abs=1)
    assert len(az.compare({"flexible": idata, "linear": straight("linear").idata})) == 2
    errors = idata.posterior_predictive["value"].mean(("chain", "draw")) - idata.observed_data["value"]
    assert float(errors.std()) == pytest.approx(0.05, rel=0.25)
    assert life.to_idata([2000]).posterior["reliability"].shape == (4, 1000, 1)


def test_a_fit_s_own_idata_gives_it_back(tmp_path):
    life = by_lot()
    life.idata.to_netcdf(tmp_path / "idata.nc")
    again = life.model.from_idata(life.idata, life.data)
    np.testing.assert_allclose(again.at(lot="A").b_life(10).draws, life.at(lot="A").b_life(10).draws)
    assert again.diagnostics.sensitivity.loc["noise", "diagnosis"] == ""
    with pytest.raises(ValueError, match="other readings"):
        straight().model.from_idata(life.idata, straight().data)


@pytest.mark.long
@pytest.mark.parametrize("make", [straight, by_lot, lambda: straight("wiener")])
def test_pymc_samples_the_same_posterior(make):
    life = make()
    with life.model.build(life.data):
        idata = pm.sample(
            500, tune=600, chains=2, cores=1, target_accept=0.9, random_seed=1, progressbar=False
        )
        pm.compute_log_likelihood(idata, progressbar=False)
        replicated = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
        assert pm.sample_prior_predictive(20, random_seed=1).prior_predictive["value"].shape[1] == 20
    errors = replicated.posterior_predictive["value"].mean(("chain", "draw")) - idata.observed_data["value"]
    assert float(errors.std()) < 0.2
    theirs, ours = life.model.from_idata(idata, life.data).b_life(10), life.b_life(10)
    assert theirs.median == pytest.approx(ours.median, abs=0.1 * (ours.upper - ours.lower))


@pytest.mark.long
def test_the_pymc_back_end_gives_the_kernel_s_answer():
    life = bl.fit_degradation(readings(STRAIGHT), 10, "linear", seed=1, backend="pymc", chains=2)
    assert life.b_life(10).median == pytest.approx(straight("linear").b_life(10).median, rel=0.01)
