import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.families import MAIN_FAMILIES
from bayes_life.inference import nuts, settling
from bayes_life.inference.convergence import ess_of_mean
from bayes_life.inference.mixing import mix, stir
from bayes_life.inference.modes import find_modes
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem
from tests.shared_data import SHARED, field

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "posteriors.json").read_text())
POINTS, TOLERANCES = np.array([0.025, 0.5, 0.975]), np.array([0.02, 0.06, 0.02])
DATA = bl.LifeData.from_times([40, 90, 150], [200] * 4)


def assert_quantiles(estimate, quantiles):
    shares = estimate.probability_below(quantiles)
    assert (np.abs(shares - POINTS) <= TOLERANCES).all(), (estimate.name, shares)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name == "aarset_mglfr")) for name in REFERENCE]
)
def test_reference_posteriors_on_five_seeds(name):
    case = REFERENCE[name]
    folder, sample = case["data"].split("/")
    data = (field if folder == "field" else bl.datasets.load)(sample).rescaled(1 / case["divide_times_by"])
    for seed in range(5):
        fit = bl.fit(data, case["family"], case["priors"], seed=seed)
        assert fit.diagnostics.ok
        derived = {
            "B10": fit.b_life(10),
            "mttf": fit.mttf(),
            "reliability": fit.reliability(case["t"]),
            "hazard": fit.hazard(case["t"]),
        }
        for key, quantiles in case["quantiles"].items():
            assert_quantiles(derived.get(key) or fit.parameter(key), quantiles)
        assert fit.loo().elpd == pytest.approx(case["elpd_loo"], abs=0.4)
        assert fit.waic().elpd == pytest.approx(case["elpd_waic"], abs=0.4)


@pytest.mark.parametrize("family", MAIN_FAMILIES)
@pytest.mark.long
def test_default_priors_on_every_bundled_sample(family):
    fits = {name: bl.fit(bl.datasets.load(name), family, seed=1) for name in bl.datasets.names()}
    assert [name for name, fit in fits.items() if not fit.diagnostics.ok] == []
    hours = fits["blood_pumps"]
    seconds = bl.fit(hours.data.rescaled(3600), family, seed=1)
    np.testing.assert_allclose(seconds.b_life(10).draws, 3600 * hours.b_life(10).draws, rtol=1e-8)
    assert seconds.loo().elpd == pytest.approx(hours.loo().elpd - 10 * np.log(3600))


@pytest.mark.long
@pytest.mark.parametrize("family", MAIN_FAMILIES)
def test_default_priors_on_every_field_sample(family):
    field("aarset")
    for path in sorted((SHARED / "data" / "field").glob("*.csv")):
        fit = bl.fit(field(path.stem), family, seed=1)
        assert fit.diagnostics.ok, (path.stem, fit.diagnostics.messages)
        assert not fit.summary()[["median", "lower", "upper"]].isna().any(axis=None)
        assert all(isinstance(message, str) for message in fit.diagnostics.messages)


def test_two_separate_modes_get_their_exact_shares():
    # A heavy-tailed prior far from the data has a mode of its own. NUTS alone would not cross to the other.
    prior = bl.Prior("Cauchy", alpha=3.6, beta=0.002)
    times = np.exp([-0.5, 0.0, 0.5])
    grid = np.sort(np.concatenate([np.linspace(-6, 10, 40_001), np.linspace(3.5, 3.7, 40_001)]))
    density = stats.cauchy(3.6, 0.002).pdf(grid) * stats.norm(grid[:, None], 1.45).pdf(np.log(times)).prod(
        axis=1
    )
    expected = np.trapezoid(density * (grid > 3), grid) / np.trapezoid(density, grid)
    assert 0.1 < expected < 0.9
    for seed in range(3):
        fit = bl.fit(bl.LifeData.from_times(times), "lognormal", {"mu": prior, "sigma": 1.45}, seed=seed)
        assert fit.diagnostics.ok
        assert fit.parameter("mu").probability_above(3) == pytest.approx(expected, abs=0.035)


def test_the_seed_alone_decides_the_draws():
    first, again, other = (
        bl.fit(DATA, "weibull", seed=seed, cores=cores) for seed, cores in [(5, 1), (5, 2), (6, 2)]
    )
    np.testing.assert_array_equal(first.mttf().draws, again.mttf().draws)
    assert not np.array_equal(first.mttf().draws, other.mttf().draws)
    unseeded = bl.fit(DATA, "weibull")
    np.testing.assert_array_equal(
        unseeded.mttf().draws, bl.fit(DATA, "weibull", seed=unseeded.seed).mttf().draws
    )


def test_loose_settings_are_tightened():
    fit = bl.fit(DATA, "weibull", seed=1, target_accept=0.1)
    assert fit.diagnostics.attempts > 1
    assert fit.diagnostics.ok


def test_too_few_draws_are_not_ok():
    fit = bl.fit(DATA, "weibull", seed=1, draws=30)
    assert not fit.diagnostics.ok
    assert "Raise draws" in fit.diagnostics.messages[0]
    assert "may not represent" in fit.b_life(10).notes[0]


def test_sampling_goes_on_if_nutpie_changes_its_private_class(monkeypatch):
    def changed(*_):
        raise TypeError

    monkeypatch.setattr(nuts, "_through_pointers", changed)
    fit = bl.fit(DATA, "exponential", {"rate": bl.Prior("Gamma", alpha=2, beta=300)}, seed=1)
    assert_quantiles(fit.parameter("rate"), stats.gamma(5, scale=1 / 1380).ppf(POINTS))


def test_a_very_narrow_prior_on_the_scale():
    fit = bl.fit(DATA, "weibull", {"scale": bl.between(249.9, 250.1)}, seed=1)
    fixed = bl.fit(DATA, "weibull", {"scale": 250}, seed=2)
    assert fit.diagnostics.ok
    assert_quantiles(fit.parameter("shape"), np.quantile(fixed.parameter("shape").draws, POINTS))


@pytest.mark.parametrize(
    "settings", [{"seed": -1}, {"seed": 1.5}, {"draws": 0}, {"chains": 0}, {"target_accept": 2}]
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        bl.fit(DATA, "weibull", **settings)


def test_a_short_run_is_lengthened_and_keeps_its_posterior(monkeypatch):
    asked, run = [], settling.run_nuts
    monkeypatch.setattr(settling, "_WANTED_ESS", 0.7)
    monkeypatch.setattr(settling, "_MOST_STIRS", 0)
    monkeypatch.setattr(settling, "mix", lambda target, positions, *_: (positions, False))
    monkeypatch.setattr(settling, "run_nuts", lambda *a, **k: asked.append(k["draws"]) or run(*a, **k))
    prior = {"rate": bl.Prior("Gamma", alpha=2, beta=5)}
    fit = bl.fit(bl.LifeData.from_times([1, 2, 4, 8]), "exponential", prior, seed=1)
    assert len(asked) > 1 and sum(asked) == pytest.approx(1000 * fit.record.thinning, abs=10)
    assert fit.n_draws == 4000 and fit.diagnostics.ok
    assert stats.kstest(fit.parameter("rate").draws, stats.gamma(6, scale=1 / 20).cdf).statistic < 0.035


@pytest.mark.parametrize("chains", [1, 4])
def test_stirring_keeps_the_posterior_and_loosens_sticky_draws(chains):
    model = bl.LifeModel("exponential", {"rate": bl.Prior("Gamma", alpha=2, beta=5)})
    problem, rng = Problem.of(model, bl.LifeData.from_times([1, 2, 4, 8])), np.random.default_rng(0)
    target, exact = (
        Target(problem.parameterisation, problem.rows).changed(anchored=0.0),
        stats.gamma(6, scale=1 / 20),
    )
    sticky = np.log(np.repeat(exact.rvs(1000, random_state=rng), 8)).reshape(chains, -1, 1)
    stirred = stir(target, sticky, find_modes(target, rng), rng)
    assert stats.kstest(np.exp(stirred).ravel(), exact.cdf).statistic < 0.025
    assert ess_of_mean(stirred[..., 0]) > 4 * ess_of_mean(sticky[..., 0])


@pytest.mark.parametrize("seed", range(4))
def test_chains_that_never_moved_are_mixed_or_left_unsettled(seed):
    problem, rng = Problem.of(bl.LifeModel("mglfr"), DATA), np.random.default_rng(seed)
    target = Target(problem.parameterisation, problem.rows)
    stuck = np.repeat(rng.normal(size=(2, 1, target.dimension)), 200, axis=1)
    moved, is_settled = mix(target, stuck, find_modes(target, rng), rng)
    assert not is_settled or len(np.unique(moved[..., 0])) > 300
