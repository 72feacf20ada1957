"""Thresholds, mixtures, competing causes and the further families, against SciPy and published maxima."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.model.problem import Problem
from tests.likelihoods import loglik
from tests.shared_data import shared_file

THRESHOLD, MIXTURE, COMPETING = (
    "threshold(weibull)",
    "mixture(weibull, weibull)",
    "competing(weibull, weibull)",
)
INF, lives = np.inf, bl.LifeData.from_times
RANKS = (np.arange(40) + 0.5) / 40
PLAIN = lives(stats.weibull_min(2, scale=100).ppf(RANKS))
BATCHES = lives(
    [*stats.weibull_min(2, scale=10).ppf(RANKS[2::4]), *stats.weibull_min(5, scale=100).ppf(RANKS)], [3, 8]
)


def said(fit):
    return " ".join(fit.diagnostics.messages)


@pytest.fixture(scope="module")
def mixed():
    return bl.fit(BATCHES, MIXTURE, seed=1)


@pytest.mark.parametrize(
    ("name", "family", "maximum", "estimates", "b10"),
    [
        (
            "alloy_t7987",
            "threshold(lognormal)",
            -364.21194,
            {"sigma": 0.6127742, "threshold": 72.029},
            113.1667,
        ),
        ("alloy_t7987", THRESHOLD, -363.94286, {"shape": 1.320151, "threshold": 92.99275}, 109.9519),
        ("alloy_c", "normal", -152.80683, {"mu": 84.84486, "sigma": 1.464252}, 82.96835),
        ("alloy_c", "gumbel", -147.16593, {"mu": 85.51189, "sigma": 1.158744}, 82.90429),
        ("ball_bearings", "generalised_gamma", -112.96925, {"sigma": 0.5099821, "Q": 0.3076434}, 32.07645),
        ("armature_bars", MIXTURE, -274.77096, {"weight": 0.2573947, "shape_2": 4.805199}, 29.42319),
    ],
)
def test_published_maxima_are_found_and_lie_inside_the_intervals(name, family, maximum, estimates, b10):
    data = bl.read(shared_file(f"data/more/{name}.csv"), quiet=True)
    found, fit = bl.mle(data, family), bl.fit(data, family, seed=1)
    assert found.converged and found.loglik == pytest.approx(maximum, abs=0.005)
    assert fit.diagnostics.ok
    for estimate, value in [*((fit.parameter(k), v) for k, v in estimates.items()), (fit.b_life(10), b10)]:
        assert estimate.lower < value < estimate.upper, estimate.name


AGES = [2, 3, 5, 20, 30, 35]
TIED = bl.LifeData(AGES, [*AGES[:-1], INF], [3, 4, 1, 2, 5, 3])
TWO = {"weight": 0.4, "shape_1": 2, "scale_1": 3, "shape_2": 3, "scale_2": 30}
FAR = {"weight": 0.5, "shape_1": 4, "scale_1": 12, "shape_2": 3, "scale_2": 50}
CAUSES = {"shape_1": 0.6, "scale_1": 900, "shape_2": 4, "scale_2": 280}
OUTLIER = lives([8, 11, 14, 42, 55, 900])


@pytest.mark.parametrize(
    ("family", "data", "parameters", "expected"),
    [
        (MIXTURE, TIED, TWO, -52.505747),
        (MIXTURE, TIED.replace(entry=1.5), TWO, -50.836721),
        (MIXTURE, OUTLIER, FAR, -5847.872128),
        (COMPETING, lives([5, 30, 140, 210, 260], [300, 300]), CAUSES, -32.427073),
    ],
)
def test_hard_likelihoods(family, data, parameters, expected):
    problem = Problem.of(bl.LifeModel(family, resolution=0), data)
    assert loglik(problem, **parameters) == pytest.approx(expected, abs=1e-6)


def test_a_threshold_with_no_interior_maximum():
    data = lives([410, 470, 620, 890])
    found = bl.mle(data, THRESHOLD)
    assert found.status == "unbounded" and "no interior maximum" in found.messages[0]
    profile = [bl.mle(data, THRESHOLD, fixed={"threshold": at}).loglik for at in (0, 400, 409.99)]
    assert profile == pytest.approx([-26.547362, -25.086558, -21.691100], abs=1e-4)
    fit = bl.fit(data, THRESHOLD, seed=1)
    assert fit.diagnostics.ok and "do not support a threshold" in said(fit)


def test_ties_at_the_first_age_do_not_capture_the_threshold():
    fit = bl.fit(lives([100] * 4 + [130, 200, 450, 900]), THRESHOLD, seed=1)
    assert fit.diagnostics.ok and fit.parameter("threshold").upper < 99


def test_a_plain_threshold_is_found_and_an_absent_one_adds_no_safety():
    late = bl.fit(lives(500 + stats.weibull_min(1.2, scale=100).ppf(RANKS)), THRESHOLD, seed=1)
    assert late.parameter("threshold").lower < 500 < late.parameter("threshold").upper
    assert "do not support" not in said(late)
    assert bl.fit(PLAIN, THRESHOLD, seed=1).b_life(0.1).lower_bound() < stats.weibull_min(2, scale=100).ppf(
        1e-3
    )


def test_no_population_collapses_on_an_outlier():
    fit = bl.fit(OUTLIER, MIXTURE, seed=1)
    assert fit.diagnostics.ok and fit.parameter("shape_2").upper < 30


@pytest.mark.parametrize("family", [MIXTURE, COMPETING])
def test_one_population_is_said_to_show_no_parts(family):
    assert "cannot be told apart" in said(bl.fit(PLAIN, family, seed=1))


def test_populations_keep_their_order_and_weak_units_follow_bayes(mixed):
    draws = {name: mixed.parameter(name).draws for name in mixed.family.parameter_names}
    weak, strong = (stats.weibull_min(draws[f"shape_{i}"], scale=draws[f"scale_{i}"]) for i in (1, 2))
    assert (weak.median() < strong.median()).all() and "told apart" not in said(mixed)
    ages, failed = BATCHES.lower[:, None], BATCHES.is_exact[:, None]
    one, other = (np.where(failed, life.pdf(ages), life.sf(ages)) for life in (weak, strong))
    expected = 1 / (1 + (1 - draws["weight"]) * other / (draws["weight"] * one + 1e-300))
    np.testing.assert_allclose(mixed.weak_units().probability, expected.mean(axis=1), atol=1e-9)
    with pytest.raises(ValueError, match="no weak population"):
        bl.fit(PLAIN, "weibull", seed=1).weak_units()


def test_the_burn_in_has_the_least_cost(mixed):
    plan = mixed.burn_in(30, cost_per_time=0.2, cost_scrap=5, cost_failure=200, acceleration=2)
    w, *rest = (mixed.parameter(name).draws[::4] for name in TWO)
    ages = np.linspace(0, 60, 601)[:, None]

    def sf(t):
        return w * np.exp(-((t / rest[1]) ** rest[0])) + (1 - w) * np.exp(-((t / rest[3]) ** rest[2]))

    run = 0.1 * (sf(ages).cumsum(axis=0) - (1 + sf(ages)) / 2)
    cost = ((0.2 * run / 2 + 5 * (1 - sf(ages))) / sf(ages) + 200 * (1 - sf(ages + 30) / sf(ages))).mean(
        axis=1
    )
    assert plan.duration == pytest.approx(ages[cost.argmin(), 0] / 2, rel=0.02)
    assert plan.cost.draws.mean() == pytest.approx(cost.min(), rel=0.03)
    worn = bl.fit(PLAIN, "weibull", seed=1).burn_in(30, cost_per_time=0.2, cost_scrap=5, cost_failure=200)
    assert worn.duration == 0 and "Ship at once" in worn.conclusion


@pytest.mark.long
def test_a_mixture_is_saved_and_reported(mixed, tmp_path):
    again = bl.load(mixed.save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(again.b_life(10).draws, mixed.b_life(10).draws)
    assert "weak units" in again.report(tmp_path / "r.html", decisions=[again.weak_units()]).read_text(
        "utf-8"
    )
