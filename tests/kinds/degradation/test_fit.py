"""Life from degradation readings, against closed forms and published maxima."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.degradation.first_passage import GammaPassage, NormalPassage
from bayes_life.kinds.degradation.fit import DegradationModel
from bayes_life.kinds.degradation.model.linearisation import linearise, unit_log_likelihood
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from tests.kinds.degradation.simulated import holds, published

AGES, RATES = np.arange(0, 1001, 125), stats.norm(0.004, 0.0006).ppf((np.arange(10) + 0.5) / 10)
VALUES = RATES[:, None] * AGES + np.random.default_rng(0).normal(0, 0.05, (10, 9)) * (AGES > 0)
GAUGED = bl.DegradationData(["A"] * 5, [0, 10, 20, 40, 50], [0, 0.8, 0.8, 2.3, 2.9])


def readings(values=VALUES, ages=AGES):
    return bl.DegradationData(np.repeat(range(10), len(ages)), np.tile(ages, 10), values.ravel(), unit="h")


def loglik(data, natural, **model):
    problem = DegradationProblem.of(DegradationModel(**{"path": "linear", **model}), data)
    variables = {
        variable.name: np.float64(variable.quantity.working(natural[variable.name]))
        for variable in problem.variables
    }
    linearisation, _ = linearise(
        problem, variables, np.zeros((len(problem.population.varying), data.n_units))
    )
    return unit_log_likelihood(
        problem, {k: np.full((1, 1), v) for k, v in variables.items()}, linearisation, 3
    ).sum()


@pytest.fixture(scope="module")
def linear():
    return bl.fit_degradation(readings(), 10, "linear", seed=1)


@pytest.mark.parametrize(
    ("model", "b10", "median"),
    [
        ({"path": "wiener"}, 4363.487, 4887.789),
        ({"path": "gamma"}, 4399.136, 4918.572),
        ({"path": "linear"}, 3818.568, 4886.028),
        ({"path": "linear", "rates": "lognormal"}, 3844.881, 4993.444),
    ],
)
def test_the_lasers(model, b10, median):
    life = bl.fit_degradation(published("gaas_laser"), 10, **model, seed=1)
    assert life.diagnostics.ok and holds(life.b_life(10), b10) and holds(life.b_life(50), median)


def test_cracks_by_the_paris_law():
    life = bl.fit_degradation(published("alloy_a_cracks"), 1.6, "paris", error="relative", seed=1)
    assert life.diagnostics.ok and holds(life.b_life(10), 0.098) and holds(life.b_life(50), 0.1198)


def own(t, rate=0.0005, limit=1.4):
    return -limit * (1 - pt.exp(-rate * t))


@pytest.mark.parametrize("path", ["saturating", own])
def test_device_b_at_its_use_temperature(path):
    life = bl.fit_degradation(published("device_b"), -0.5, path, formula="arrhenius(temperature_c)", seed=1)
    assert life.diagnostics.ok and holds(life.parameter("arrhenius(temperature_c)"), 0.6666695)
    use = life.at(temperature_c=80)
    assert holds(use.b_life(10), 121_300) and holds(use.cdf(130_000), 0.143)


def test_first_passages_in_closed_form():
    steady = NormalPassage(0.002, 0, 0.0015)
    np.testing.assert_allclose(steady.cdf([480, 500, 520]), [0.114960, 0.506689, 0.882256], atol=1e-6)
    assert NormalPassage(-0.0002, 0, 0.02).cured_fraction() == pytest.approx(1 - 1 / np.e)
    slopes = NormalPassage(0.06 / 5, 0.05 / 5, 0)
    assert [slopes.cdf(100), slopes.cured_fraction()] == pytest.approx([0.579260, 0.115070], abs=1e-6)
    assert slopes.mean() == np.inf
    assert GammaPassage(0.2, 1 / 15).cdf(70) == pytest.approx(stats.gamma.sf(5, 14, scale=1 / 3))


def test_a_flat_step_is_below_the_resolution_and_a_fall_is_refused():
    found = loglik(GAUGED, {"shape": 0.2, "scale": 1 / 3}, threshold=5, path="gamma", resolution=0.05)
    assert found == pytest.approx(-5.807193, abs=1e-6)
    with pytest.raises(bl.DataError, match=r"(?s)ow 3.*wiener, linear"):
        bl.fit_degradation(bl.DegradationData(["A"] * 4, [0, 1, 2, 3], [0, 0.8, 0.7, 2.3]), 5, "gamma")


def test_every_unit_counts_however_few_its_readings():
    data = bl.DegradationData(
        [*"AAACCCB"], [10, 20, 30, 10, 20, 30, 20], [1.2, 2.1, 3.3, 0.1, -0.1, -0.2, 1.5]
    )
    found = loglik(data, {"rate": 0.06, "rate_sd": 0.05, "noise": 0.2}, threshold=5, start=0)
    assert found == pytest.approx(-3.191175, abs=1e-6)


def test_a_linear_life_and_each_unit_s_remaining_life(linear):
    assert linear.diagnostics.ok and holds(linear.b_life(10), 10 / stats.norm(0.004, 0.0006).ppf(0.9))
    slopes = VALUES @ AGES / (AGES @ AGES)
    np.testing.assert_allclose(linear.remaining_life().to_frame()["median"], 10 / slopes - 1000, rtol=0.01)


def test_a_falling_measure_is_the_mirror_image(linear):
    falling = bl.fit_degradation(readings(50 - VALUES), 40, "linear", seed=1)
    assert falling.b_life(10).median == pytest.approx(linear.b_life(10).median, rel=0.01)


def test_an_update_is_the_fit_of_all_the_readings(linear):
    early = bl.fit_degradation(readings(VALUES[:, :5], AGES[:5]), 10, "linear", seed=1)
    updated = early.update(readings(VALUES[:, 4:], AGES[4:]))
    assert len(updated.data.time) == VALUES.size
    assert updated.b_life(10).median == pytest.approx(linear.b_life(10).median, rel=0.01)


def test_a_curved_path_fails_the_check_of_a_line(linear):
    assert not linear.check().table["flagged"].any()
    assert bl.fit_degradation(readings(VALUES * (AGES / 1000)), 10, "linear", seed=1).check().misleads


def test_paths_side_by_side_are_saved_reported_and_drawn(tmp_path):
    ranking = bl.compare_degradation(readings(), 10, ["wiener", "linear", "gamma"], seed=1)
    again = bl.load(ranking.save(tmp_path / "paths.nc"))
    assert again.table.index[0] == "linear path"
    np.testing.assert_array_equal(again.best.b_life(10).draws, ranking.best.b_life(10).draws)
    assert "Wiener process" in again.report(tmp_path / "report.html").read_text("utf-8")
    assert all(
        draw(again).has_data() for draw in (bl.plot.paths, bl.plot.path_residuals, bl.plot.path_comparison)
    )


def test_the_life_serves_in_systems_and_decisions(linear):
    np.testing.assert_allclose(
        bl.series(linear, n=2).reliability(2200).draws, linear.reliability(2200).draws ** 2
    )
    expected = 100 * linear.cdf(2500).draws.mean()
    assert linear.forecast(2500, 100).total.mean == pytest.approx(expected, rel=0.02)
