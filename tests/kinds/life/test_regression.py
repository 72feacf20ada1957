import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from tests.shared_data import field

RNG = np.random.default_rng(3)
X, LOT = np.tile([0.0, 1.0, 2.0], 8), np.repeat(list("abcdef"), 4)
LOGS = 5 - 0.8 * X + np.repeat(RNG.normal(0, 0.5, 6), 4) + RNG.normal(0, 0.4, 24)
SIMULATED = bl.LifeData(np.exp(LOGS), np.exp(LOGS), covariates={"x": X, "lot": LOT})


def holds(estimate, value):
    return estimate.lower < value < estimate.upper


def assert_normal(draws, mean, variance):
    shares = (draws[:, None] < stats.norm(mean, np.sqrt(variance)).ppf([0.025, 0.5, 0.975])).mean(axis=0)
    assert (np.abs(shares - [0.025, 0.5, 0.975]) < [0.02, 0.06, 0.02]).all(), shares


def test_a_pooled_regression_with_known_spreads_is_exactly_normal():
    priors = {
        "sigma": 0.4,
        "lot_sd": 0.5,
        "mu": bl.Prior("Normal", mu=4, sigma=2),
        "x": bl.Prior("Normal", mu=0, sigma=1),
    }
    fit = bl.fit(SIMULATED, "lognormal", priors, formula="x + (1|lot)", seed=1)
    matrix = np.column_stack([np.ones(24), X, LOT[:, None] == np.unique(LOT)])
    precision = np.diag([1 / 4, 1, *[1 / 0.25] * 6])
    covariance = np.linalg.inv(precision + matrix.T @ matrix / 0.16)
    mean = covariance @ (precision[0] * 4 + matrix.T @ LOGS / 0.16)

    assert fit.diagnostics.ok
    for place, name in [(0, "mu"), (1, "x"), (3, "lot[b]")]:
        assert_normal(fit.parameter(name).draws, mean[place], covariance[place, place])
    known, new = np.array([1, 3, 0, 1, 0, 0, 0, 0]), np.array([1, 3, 0, 0, 0, 0, 0, 0])
    assert_normal(np.log(fit.at(x=3, lot="b").b_life(50).draws), known @ mean, known @ covariance @ known)
    assert_normal(np.log(fit.at(x=3).b_life(50).draws), new @ mean, new @ covariance @ new + 0.25)
    np.testing.assert_allclose(
        fit.acceleration_factor({"x": 0}, {"x": 2}).draws, np.exp(-2 * fit.parameter("x").draws)
    )
    assert "extrapolation: the data cover 0 to 2" in " ".join(fit.at(x=3).notes)
    with pytest.warns(UserWarning, match="no lot 'z'"):
        fit.at(x=1, lot="z")
    with pytest.raises(ValueError, match="State the condition"):
        fit.b_life(10)


@pytest.mark.parametrize("family", ["helbe", "gnle", "lindley"])
def test_covariates_scale_life_in_any_family(family):
    fit = bl.fit(SIMULATED, family, formula="x", seed=1)
    assert fit.diagnostics.ok
    assert holds(fit.parameter("x"), np.polyfit(X, LOGS, 1)[0])
    ratio = fit.contrast({"x": 1}, {"x": 0}, "b_life", 10, ratio=True)
    np.testing.assert_allclose(ratio.draws, np.exp(fit.parameter("x").draws), rtol=1e-6)


def test_a_prior_on_life_holds_at_its_reference():
    fit = bl.fit(SIMULATED, "weibull", {"B10": bl.between(10, 90)}, formula="x", reference={"x": 1}, seed=1)
    np.testing.assert_allclose(fit.at(x=1).b_life(10).draws, fit.parameter("B10").draws)
    before = fit.prior_life(x=1).b_life(10)
    assert [before.lower, before.upper] == pytest.approx([10, 90], rel=0.1)


def test_device_a():
    fit = bl.fit(field("device_a"), "lognormal", formula="arrhenius(temp_c)", seed=1)
    life = fit.at(temp_c=10).b_life(50)
    assert fit.diagnostics.ok
    assert holds(fit.parameter("arrhenius(temp_c)"), 0.62788) and holds(fit.parameter("sigma"), 0.97782)
    assert life.median == pytest.approx(211_953, rel=0.25)
    assert life.upper / life.lower > 5


@pytest.mark.parametrize(
    ("name", "family", "formula", "expected"),
    [
        (
            "insulating_fluid",
            "weibull",
            "log(kv)",
            {"log(kv)": -17.7296, "shape": 0.77655, "scale": np.exp(64.847)},
        ),
        ("efron_head_neck", "weibull", "arm", {"arm[B]": 0.78603, "shape": 0.85057}),
        ("ic_lfp1370", "cure(weibull)", None, {"fraction": 0.006744, "shape": 0.49598, "scale": 28.367}),
    ],
)
def test_posteriors_hold_the_published_estimates(name, family, formula, expected):
    fit = bl.fit(field(name), family, formula=formula, seed=1)
    assert fit.diagnostics.ok
    assert [key for key, value in expected.items() if not holds(fit.parameter(key, level=0.6), value)] == []


def test_aircraft_pool_without_divergences_and_compare_with_one_population():
    data = field("proschan_aircon")
    # The published likelihood takes the whole hours as exact.
    one = bl.LifeModel("weibull", resolution=0)
    ranking = bl.compare(data, {"by aircraft": one.replace(formula="(1|aircraft)"), "one": one}, seed=1)
    assert ranking.table["ok"].all()
    assert ranking.fits["by aircraft"].diagnostics.divergences == 0
    assert ranking.table.loc["one", "elpd_loo"] == pytest.approx(-1177.585 - 2, abs=0.5)
