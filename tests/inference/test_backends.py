"""PyMC as a back end, by choice and where there is no kernel."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import bayes_life as bl
from bayes_life.families import catalogue
from bayes_life.inference import backends, nuts
from bayes_life.inference.draws import Settings
from bayes_life.inference.kernel import loading, machine
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem
from tests.model.every_kind import KINDS

DATA = bl.LifeData.from_times([4, 6, 9], [10, 10])
PRIOR = {"rate": bl.Prior("Gamma", alpha=2, beta=5)}
#: Roundabout ways to write 2, from a number between 1 and 2.
TWO = {
    "arctan": lambda u: (pt.arctan(u) + pt.arctan(1 / u)) * 4 / np.pi,
    "tan": lambda u: 2 * pt.tan(u / 2) * pt.cos(u / 2) / pt.sin(u / 2),
    "arcsinh": lambda u: 2 * pt.sinh(pt.arcsinh(u)) / u,
    "floor": lambda u: pt.floor(1.5 + 0.7 * u),
    "cast": lambda u: (1.5 + 0.7 * u).astype("int64"),
}


@pytest.fixture(autouse=True)
def own_catalogue(monkeypatch):
    monkeypatch.setattr(catalogue, "_named", catalogue.named_families())


def doubled(two):
    """Return an exponential family whose hazard is twice its rate."""

    def factor(x):
        return two(2 - 1 / (1 + x))

    return bl.register_family(
        "doubled",
        {"rate": "rate"},
        log_hazard=lambda t, rate: pt.log(factor(rate * t) * rate),
        cumulative_hazard=lambda t, rate: factor(rate * t) * rate * t,
    )


def assert_conjugate(fit, factor):
    exact = stats.gamma(2 + 3, scale=1 / (5 + factor * 39))
    assert fit.diagnostics.ok
    assert stats.kstest(fit.parameter("rate").draws, exact.cdf).statistic < 0.08


@pytest.mark.parametrize("name", TWO)
def test_the_kernel_names_what_it_lacks(name):
    with pytest.raises(bl.FitError, match=f"(?i)lacks the operation {name}.*backend='pymc'"):
        bl.fit(DATA, doubled(TWO[name]), backend="kernel")


def test_a_special_function_with_an_underscore_has_a_kernel():
    family = doubled(
        lambda u: 4 * pt.owens_t(u, 1.0) / (pt.erfc(u / np.sqrt(2)) * pt.erfc(-u / np.sqrt(2)) / 4)
    )
    assert_conjugate(bl.fit(DATA, family, PRIOR, seed=1, backend="kernel"), 2)


@pytest.mark.parametrize(
    ("names", "mode"),
    [(["floor"], "FAST_COMPILE"), pytest.param(TWO, pytensor.config.mode, marks=pytest.mark.long)],
)
def test_pymc_takes_over_with_one_message_and_agrees_with_a_kernel(tmp_path, names, mode):
    family = doubled(lambda u: sum(TWO[name](u) for name in names) / len(names))
    with pytensor.config.change_flags(mode=mode), pytest.warns(UserWarning) as caught:
        fit = bl.fit(DATA, family, PRIOR, seed=1, chains=2, draws=400, tune=50, target_accept=0.7)
    (message,) = caught
    assert "PyMC samples it instead" in str(message.message)
    assert_conjugate(fit, 2)
    kernel = bl.fit(DATA, doubled(lambda _: 2.0), PRIOR, seed=1, backend="kernel")
    assert stats.ks_2samp(fit.parameter("rate").draws, kernel.parameter("rate").draws).statistic < 0.08
    assert set(fit.idata.sample_stats) == set(kernel.idata.sample_stats)
    assert np.isfinite(fit.loo(refit=False).elpd)
    assert bl.load(fit.save(tmp_path / "fit.nc")).mttf().median == fit.mttf().median


def refuse(*_):
    raise OSError("not on this machine")


@pytest.mark.parametrize(("module", "name"), [(machine, "check_execution"), (nuts, "_sampler_library")])
def test_a_machine_with_no_kernel_says_so_once_for_many_models(monkeypatch, module, name):
    monkeypatch.setattr(module, name, refuse)
    monkeypatch.setattr(loading, "_kernels", {})
    with pytest.warns(UserWarning, match="not on this machine") as caught:
        assert backends.prepared(Settings(1)).backend == "pymc"
    assert len(caught) == 1
    with pytest.raises(bl.FitError, match="not on this machine"):
        bl.fit(DATA, "exponential", backend="kernel")


@pytest.mark.long
def test_a_fit_and_its_update_where_no_kernel_can_be_loaded(monkeypatch):
    monkeypatch.setattr(machine, "check_execution", refuse)
    monkeypatch.setattr(loading, "_kernels", {})
    with pytest.warns(UserWarning, match="PyMC samples it instead"):
        first = bl.fit(bl.LifeData.from_times([4, 6]), "exponential", PRIOR, seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_conjugate(first.update(bl.LifeData.from_times([9], [10, 10])), 1)


def test_the_back_ends_sample_one_density():
    problem, rng = Problem.of(*KINDS["groups"]), np.random.default_rng(0)
    target = Target(problem.parameterisation, problem.rows).changed(centring=0.4)
    size = target.n_variables
    target = target.whitened(rng.normal(0, 0.2, size), rng.normal(0, 0.3, (size, size)))
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        _, by_pymc = nuts._pymc_model(target)
    positions = rng.normal(0, 0.5, (4, target.dimension))
    logp, gradient = zip(*(by_pymc([position]) for position in positions), strict=True)
    np.testing.assert_allclose(logp, target(positions).logp, rtol=1e-6)
    np.testing.assert_allclose(gradient, target(positions).gradient, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("step", [3, 30])
def test_an_interrupt_stops_pymc_in_tuning_and_after_it(monkeypatch, step):
    import pymc as pm

    steps, take = [], pm.NUTS.step

    def interrupted(self, point):
        steps.append(point)
        if len(steps) == step:
            raise KeyboardInterrupt
        return take(self, point)

    monkeypatch.setattr(pm.NUTS, "step", interrupted)
    with pytensor.config.change_flags(mode="FAST_COMPILE"), pytest.raises(KeyboardInterrupt):
        bl.fit(DATA, "exponential", PRIOR, seed=1, backend="pymc", tune=10)
    assert len(steps) == step


def test_from_idata_keeps_the_statistics_under_nutpies_names():
    model = bl.LifeModel("exponential", PRIOR)
    rates = np.random.default_rng(0).gamma(5, 1 / 44, (2, 100))
    given = {"depth": np.full((2, 100), 3), "mean_tree_accept": np.full((2, 100), 0.9), "energy": rates}
    groups = {
        name: xr.Dataset({key: (("chain", "draw"), values) for key, values in group.items()})
        for name, group in {"posterior": {"rate": rates}, "sample_stats": given}.items()
    }
    kept = model.from_idata(SimpleNamespace(**groups), DATA).idata.sample_stats
    for ours, theirs in {
        "tree_depth": "depth",
        "acceptance_rate": "mean_tree_accept",
        "energy": "energy",
    }.items():
        np.testing.assert_array_equal(kept[ours], given[theirs])


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_the_back_ends_agree(kind):
    model, data = KINDS[kind]
    kernel, pymc = (model.fit(data, seed=1, backend=backend) for backend in ("kernel", "pymc"))
    assert kernel.diagnostics.ok and pymc.diagnostics.ok
    for name, draws in kernel.idata.posterior.data_vars.items():
        theirs = pymc.idata.posterior[name].values
        assert stats.ks_2samp(draws.values.ravel(), theirs.ravel()).statistic < 0.08, name
