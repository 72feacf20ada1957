import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.families import MAIN_FAMILIES
from bayes_life.inference import attempts
from bayes_life.inference.target import Density, Target
from tests.shared_data import SHARED, field

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "posteriors.json").read_text())
POINTS, TOLERANCES = np.array([0.025, 0.5, 0.975]), np.array([0.02, 0.06, 0.02])
DATA = bl.LifeData.from_times([40, 90, 150], [200] * 4)


def assert_quantiles(estimate, quantiles):
    shares = estimate.probability_below(quantiles)
    assert (np.abs(shares - POINTS) <= TOLERANCES).all(), (estimate.name, shares)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.long if name == "aarset_mglfr" else ()) for name in REFERENCE],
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


def test_a_short_run_is_extended_and_keeps_its_posterior(monkeypatch):
    monkeypatch.setattr(attempts, "_WANTED_ESS", 0.6)
    # A conjugate rate is otherwise drawn afresh, and is never short of effective draws.
    monkeypatch.setattr(Target, "refined", Density.refined)
    prior = {"rate": bl.Prior("Gamma", alpha=2, beta=5)}
    fit = bl.fit(bl.LifeData.from_times([1, 2, 4, 8]), "exponential", prior, seed=1)
    assert fit.record.thinning > 1 and fit.record.ess > 2400 and not fit.record.mixed
    assert fit.n_draws == 4000 and fit.diagnostics.ok
    assert stats.kstest(fit.parameter("rate").draws, stats.gamma(6, scale=1 / 20).cdf).statistic < 0.035


def test_a_run_that_mostly_diverged_does_not_guide_the_independence_sampler(monkeypatch):
    run_nuts = attempts.run_nuts

    def diverging(*arguments):
        positions, statistics = run_nuts(*arguments)
        return positions, statistics | {"diverging": np.ones(positions.shape[:2], bool)}

    monkeypatch.setattr(attempts, "run_nuts", diverging)
    assert bl.fit(DATA, "weibull", seed=1, draws=400).record.faults[-1] == "divergences"
