"""A model of repairs in PyMC, a fit in ArviZ, and a comparison's average."""

import arviz as az
import numpy as np
import pytest

import bayes_life as bl
from bayes_life.kinds.repairs.replicates import next_repairs
from tests.kinds.repairs.example import RESULTS


def test_pymc_has_the_kernels_likelihood_and_predicts():
    import pymc as pm

    fit = RESULTS["fit"]()
    model, drawn = fit.model.build(fit.data), fit.idata.posterior
    assert [variable.name for variable in model.observed_RVs] == ["time"]
    values = fit.posterior.variables
    free = {
        each.name: each.quantity.natural(values[each.name][0])
        for each in fit.posterior.problem.parameterisation.free
    }
    found = model["likelihood"].eval(
        {model[name]: value for name, value in free.items()}, mode="FAST_COMPILE"
    )
    assert found == pytest.approx(fit.posterior.log_likelihood()[:, 0].sum())
    replicate = pm.draw(model["time"], mode="FAST_COMPILE", random_seed=1)
    assert (replicate >= fit.posterior.problem.rows.entry).all() and (replicate <= 1000).all()
    assert fit.model.from_idata(fit.idata, fit.data).mcf(500).median == pytest.approx(fit.mcf(500).median)
    assert {"shape", "scale", "system_cv"} <= set(drawn)


@pytest.mark.long
@pytest.mark.parametrize("repair", ["minimal", "kijima2"])
def test_pymcs_own_draws_give_the_same_fit(repair):
    import pymc as pm

    log = RESULTS["fit"]().data
    fit = bl.fit_repairs(log, repair=repair, seed=1)
    with fit.model.build(log):
        idata = pm.sample(400, tune=400, chains=2, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
        predicted = pm.sample_posterior_predictive(idata.posterior.isel(draw=slice(20)), progressbar=False)
    assert predicted.posterior_predictive["time"].shape == (2, 20, len(fit.loo().pointwise))
    theirs = fit.model.from_idata(idata, log)
    assert theirs.mcf(1000).median == pytest.approx(fit.mcf(1000).median, rel=0.05)
    assert theirs.loo().elpd == pytest.approx(fit.loo().elpd, abs=1)


def test_arviz_takes_the_fit():
    fit = RESULTS["fit"]()
    idata = fit.to_idata(times=[500, 1000])
    loo = az.loo(idata)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(fit.loo().elpd, abs=0.1)
    assert idata.observed_data["repairs"].sum() == fit.data.n_repairs
    totals = idata.posterior_predictive["repairs"].sum("system")
    assert float(totals.mean()) == pytest.approx(6 * fit.mcf(1000).draws.mean(), rel=0.05)
    assert float(idata.posterior["mtbf"].sel(age=500).median()) == pytest.approx(
        fit.mtbf(500).median, rel=1e-3
    )


@pytest.mark.parametrize("name", ["minimal", "perfect"])
def test_predictive_draws_repeat_the_share_of_stretches_that_end_in_a_repair(name):
    fit = RESULTS["comparison"]().fits[name]
    rows = fit.posterior.problem.rows
    ends = next_repairs(fit.posterior, 0, np.random.default_rng(0))
    repaired = ends - rows.entry[:, None] < (1000 - rows.parts.start)[:, None] - 1e-9
    assert repaired.sum(axis=0).mean() == pytest.approx(fit.data.n_repairs, abs=3)


def test_an_average_has_every_answer_of_a_fit():
    ranking = RESULTS["comparison"]()
    average, weights = ranking.averaged, ranking.table["weight"]
    assert weights.min() > 0.1
    means = [weights[name] * fit.forecast(200).total.mean for name, fit in ranking.fits.items()]
    assert average.forecast(200).total.mean == pytest.approx(sum(means), rel=0.03)
    means = [weights[name] * fit.mcf(800).draws.mean() for name, fit in ranking.fits.items()]
    assert average.mcf(800).draws.mean() == pytest.approx(sum(means), rel=0.02)
    assert average.probability_worsening() == ranking.fits["minimal"].probability_worsening()
    assert average.growth(100, 1000).probability == pytest.approx((average.mtbf(1000).draws >= 100).mean())
    assert average.at(system="A").overhaul(cost_repair=1, cost_overhaul=1).probability_of_paying > 0.5
    medians = [fit.first_failure().b_life(50).median for fit in ranking.fits.values()]
    assert min(medians) < average.first_failure().b_life(50).median < max(medians)
    assert bl.plot.mcf(average, color="red", label="Both").lines[0].get_color() == "red"
