from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_life as bl
from bayes_life.distributions.frozen import Distribution
from bayes_life.kinds.fatigue.curves import CURVES, FIXED_LIMIT, RANDOM_LIMIT
from tests.kinds.fatigue.example import RESULTS, on_line, specimens
from tests.shared_data import shared_file

STRESS = "stress (MPa)"
FILE = Path(__file__).parents[3] / "models" / "data" / "simulated_fatigue.csv"
NATURAL = {"median_life": 3e4, "exponent": 4, "scatter": 0.08, "pivot": 400, "span": 0.4, "limit": 200}
NATURAL |= {"limit_sigma": 0.05, "bend": 0.5, "scatter_trend": -0.3, "skew": 0.2}
LAMINATE_B5 = {270: 6136, 280: 2963, 300: 884, 340: 144, 380: 38}


def codes(estimate):
    return [note.code for note in estimate.notes]


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_life_strength_and_density_are_of_one_distribution(curve):
    values, shares = curve.working(NATURAL | {"stress": 240}), np.array([0.001, 0.05, 0.5, 0.95])
    life = Distribution(curve, values)
    ages = life.ppf(shares)
    np.testing.assert_allclose(life.cdf(ages), shares, rtol=1e-7)
    np.testing.assert_allclose(
        np.exp(curve.log_strength(np.log(ages), stats.norm.ppf(shares), values)), 240, 1e-6
    )
    slope = (life.cdf(ages * 1.0001) - life.cdf(ages / 1.0001)) / (ages * 1.0001 - ages / 1.0001)
    np.testing.assert_allclose(life.pdf(ages), slope, rtol=1e-5)


@pytest.mark.parametrize(("stress", "age"), [(195, 1e7), (210, 1e6), (210, 1e9), (260, 3e5), (400, 1.5e4)])
def test_the_random_limit_is_pascual_and_meekers_integral(stress, age):
    def failed(log_limit):
        median = np.log(3e4) - 2 * np.log((stress - np.exp(log_limit)) / 200)
        return stats.norm.cdf(np.log(age), median, 0.32) * stats.norm.pdf(log_limit, np.log(200), 0.05)

    expected = integrate.quad(failed, np.log(130), np.log(min(stress, 300)), epsabs=0, limit=200)[0]
    life = Distribution(RANDOM_LIMIT, RANDOM_LIMIT.working(NATURAL | {"stress": stress}))
    assert life.cdf(age) == pytest.approx(expected, rel=1e-4)
    assert life.cured_fraction() == pytest.approx(stats.norm.sf(np.log(stress / 200) / 0.05), abs=1e-9)


def test_above_a_fixed_limit_life_is_lognormal_and_below_it_endless():
    above, below = (
        Distribution(FIXED_LIMIT, FIXED_LIMIT.working(NATURAL | {"stress": s})) for s in (300, 199)
    )
    assert above.mean() == pytest.approx(stats.lognorm(0.32, scale=3e4 * 4).mean(), rel=1e-6)
    assert (above.cured_fraction(), below.cured_fraction(), below.ppf(1e-6)) == (0, 1, np.inf)


def test_the_laminate_panels_are_as_published():
    data = bl.read(shared_file("published/laminate_panel.csv"), quiet=True)
    found = bl.mle(data, bl.FatigueModel("stress_mpa", "random_limit"))
    assert found.converged
    assert found.coefficients == pytest.approx({"b0": 30.272, "b1": -5.100, "sigma": 0.289}, abs=6e-4)
    assert np.log(found.parameters["limit"]) == pytest.approx(5.366, abs=5e-4)
    assert found.parameters["limit_sigma"] == pytest.approx(0.031, abs=5e-4)
    assert found.loglik + np.log(data.lower[data.is_exact]).sum() == pytest.approx(-86.221, abs=5e-4)
    for stress, life in LAMINATE_B5.items():
        assert found.at(stress_mpa=stress).ppf(0.05) == pytest.approx(life, abs=0.51)


@pytest.mark.long
def test_the_default_holds_the_laminate_panels_published_lives():
    fit = bl.fit_fatigue(
        bl.read(shared_file("published/laminate_panel.csv"), quiet=True), "stress_mpa", seed=1
    )
    for stress, life in LAMINATE_B5.items():
        b5 = fit.at(stress_mpa=stress).b_life(5)
        assert b5.lower < life < b5.upper and b5.median == pytest.approx(life, rel=0.1)


def test_basquins_design_life_is_the_tolerance_bound_of_a_regression():
    data = on_line(24, 1).select(slice(2, None))
    assert data.n_failures == len(data)
    x, y = np.log(data.covariates[STRESS].to_numpy() / 250), np.log(data.lower)
    (_, median), squares, *_ = np.polyfit(x, y, 1, full=True)
    error, free = np.sqrt(1 / len(x) + x.mean() ** 2 / x.var() / len(x)), len(x) - 2
    factor = error * stats.nct.ppf(0.9, free, stats.norm.ppf(0.95) / error)
    fit = bl.fit_fatigue(data, STRESS, "basquin", seed=1)
    life = fit.at({STRESS: 250}).b_life(5).lower_bound(0.9)
    assert life == pytest.approx(np.exp(median - factor * np.sqrt(squares[0] / free)), rel=0.03)
    assert fit.design_curve([life])["design"].item() == pytest.approx(250, rel=1e-4)


def test_a_straight_line_shows_no_limit():
    fit = RESULTS["fit"]()
    for own in (fit, fit.fits["random_limit"]):
        limit = own.fatigue_limit(50)
        assert "no_limit" in codes(limit) and "at most" in repr(limit) and "interval" not in repr(limit)
        assert not any("fatigue limit" in name for name in own.summary().index)
    # The line might level off just below the longest life, where the true strength is 174.
    assert 160 < fit.fatigue_limit(50).upper_bound() < 190
    assert "do not show a fatigue limit" in repr(fit)
    assert "untested_condition" in codes(fit.at({STRESS: 150}).b_life(5))
    assert "extrapolation" in codes(fit.strength(1e9))


@pytest.mark.long
def test_a_sharp_limit_is_found_and_the_line_is_rejected():
    stresses, rng = np.repeat([190, 210, 225, 250, 300, 400], 10), np.random.default_rng(1)
    excess = np.maximum(stresses - 220 * rng.lognormal(0, 0.04, 60), 1e-9)
    data = specimens(stresses, 3e4 * (excess / 180) ** -1.3 * rng.lognormal(0, 0.25, 60), 1e8)
    fit = bl.fit_fatigue(data, STRESS, seed=1)
    limit = fit.fatigue_limit(50)
    assert limit.lower < 220 < limit.upper < 1.1 * limit.lower and "no_limit" not in codes(limit)
    assert fit.at({STRESS: 180}).b_life(5).median == np.inf
    assert not fit.comparison.fits["basquin"].check().ok


def test_the_units_of_stress_and_life_change_nothing():
    fit = RESULTS["named fit"]()
    strain = fit.data.rescaled(1e-3).replace(covariates={"strain": fit.data.covariates[STRESS] / 2e5})
    found = bl.fit_fatigue(strain, "strain", "basquin", seed=1).strength(1000, 5)
    assert 2e5 * found.median == pytest.approx(fit.strength(1e6, 5).median, rel=3e-3)


def test_a_staircase_with_no_lives_gives_the_strength_at_run_out():
    stresses, count = [220, 230, 230, 240, 240, 250], [2, 5, 2, 2, 5, 2]
    failed = np.array([0, 0, 1, 0, 1, 1], bool)
    data = bl.LifeData(
        np.where(failed, 0, 1e7), np.where(failed, 1e7, np.inf), count, covariates={STRESS: stresses}
    )
    fit = bl.fit_fatigue(data, STRESS, "basquin", seed=1)
    assert fit.diagnostics.ok and fit.strength(1e7).median == pytest.approx(235, abs=1.5)
    assert "slope_untold" in [message.code for message in fit.diagnostics.messages]


@pytest.mark.long
def test_a_named_model_has_the_average_beside_it_and_keeps_a_fixed_slope():
    fit = RESULTS["named fit"]()
    assert "With no model named" in repr(fit)
    fixed = bl.fit_fatigue(fit.data, STRESS, "basquin", {"exponent": 7}, seed=1)
    assert fixed.parameter("b1").draws == pytest.approx(-7) and fixed.stated_priors == ["exponent"]


@pytest.mark.parametrize(
    ("stresses", "lives", "options", "words"),
    [
        ([300, 300], [1e5, 2e5], {}, "another level"),
        ([300, -200], [1e5, 2e5], {}, "row 2"),
        (["high", "low"], [1e5, 2e5], {}, "plain numbers"),
        ([300, 200], [1e8, 1e8], {}, "higher stress"),
        ([300, 200], [1e5, 2e5], {"model": "weibull"}, "random_limit"),
        ([300, 200], [1e5, 2e5], {"priors": {"shape": 2}}, "exponent"),
        ([300, 200], [1e5, 2e5], {"model": "basquin", "priors": {"limit": 100}}, "no 'limit'"),
        ([300, 200], [1e5, 2e5], {"model": "fixed_limit", "priors": {"limit": 250}}, "below 200"),
    ],
)
def test_what_gives_no_curve_is_refused(stresses, lives, options, words):
    with pytest.raises(ValueError, match=words):
        bl.fit_fatigue(specimens(stresses, np.array(lives)), STRESS, **options)


def test_the_command_answers_saves_and_shows(command, refused):
    asked = ("--at", "stress_mpa=260", "--requirement", "B5 > 80000")
    run = command("fatigue", FILE, "--stress", "stress_mpa", *asked, "--seed", 1, "--save", "sn.nc")
    assert run.status == 0 and "B5 > 80000: MET" in run.out and len((run.err + run.out).splitlines()) <= 40
    found = command("show", "sn.nc", "--times", "1e6", "--json", "--export", "design_curve.csv").json
    # The data were simulated with a median strength of 241 at that life.
    assert found["design_curve"][0]["median"] == pytest.approx(241, rel=0.05)
    assert "--at stress_mpa=" in refused("fatigue", FILE, "--stress", "stress_mpa", *asked[2:])
