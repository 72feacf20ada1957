"""Repairable systems, against closed forms and published maxima."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.repairs.problem import repair_problem, repaired_family
from tests.likelihoods import loglik
from tests.shared_data import shared_file

THREE = bl.RepairData.from_times({"A": [40, 70, 90]}, 120)
LATE = [
    *(("A", 10, "start"), *(("A", age, "repair") for age in (14, 26, 33, 38)), ("A", 40, "end")),
    *(("B", 20, "start"), ("B", 29, "repair"), ("B", 47, "repair"), ("B", 50, "end"), ("C", 30, "end")),
]
AGEING = bl.RepairData.from_times({"A": 1000 * np.sqrt((np.arange(20) + 0.5) / 20)}, 1000, unit="h")


def log_of(rows):
    return bl.read_repairs(pd.DataFrame(rows, columns=["system", "time", "event"]), quiet=True)


def published(name):
    return bl.read_repairs(shared_file(f"data/more/{name}.csv"), quiet=True)


@pytest.fixture(scope="module")
def ageing():
    return bl.fit_repairs(AGEING, "weibull", seed=1)


@pytest.mark.parametrize(
    ("name", "repair", "maximum", "shape", "mtbf"),
    [
        ("valve_seats", "minimal", -346.4903, 1.399579, 348.3602),
        ("grampus", "minimal", -372.24852, 1.135071, 251.715),
        ("halfbeak", "minimal", -461.98581, 2.76031, 130.2064),
        ("growth_nist", "minimal", -57.70562, 0.5372289, 279.2106),
        ("growth_22", "minimal", -92.35574, 0.6142104, 45.883),
        ("mil_hdbk_189", "minimal", -165.93637, 0.9268064, 7.706957),
        ("aircraft_air_conditioner", "kijima1", -123.63466, 1.197632, None),
        ("aircraft_air_conditioner", "kijima2", -123.59638, 0.8275535, None),
    ],
)
def test_published_maxima_are_found_and_lie_inside_the_intervals(name, repair, maximum, shape, mtbf):
    log = published(name)
    assert bl.mle(log, "weibull", repair=repair).loglik == pytest.approx(maximum, abs=0.005)
    fit = bl.fit_repairs(log, repair=repair, seed=1)
    assert fit.diagnostics.ok and fit.parameter("shape").lower < shape < fit.parameter("shape").upper
    assert mtbf is None or fit.mtbf(log.last_time).lower < mtbf < fit.mtbf(log.last_time).upper


def test_the_mcf_of_the_valve_seats():
    found = bl.mcf(published("valve_seats")).at([200, 400, 600, 653])
    np.testing.assert_allclose(found["mcf"], [0.2682927, 0.6585366, 1.014264, 1.542688], rtol=1e-6)
    np.testing.assert_allclose(found["se"], [0.07731661, 0.1318416, 0.1738443, 0.3116561], rtol=1e-6)


def test_the_mcf_by_hand_with_a_difference_and_a_trend():
    curve = bl.mcf(bl.RepairData.from_times({"A": [1, 3], "B": [2], "C": []}, {"A": 4, "B": 2.5, "C": 4}))
    assert list(curve.to_frame()) == ["time", "mcf", "se", "lower", "upper"]
    np.testing.assert_allclose(curve.at([1, 2, 3])["mcf"], [1 / 3, 2 / 3, 7 / 6])
    assert curve.at([1])["se"].item() == pytest.approx(np.sqrt(2 / 27))
    assert curve.difference(curve).at([1])["se"].item() == pytest.approx(np.sqrt(4 / 27))
    laplace = (AGEING.time.mean() - 500) / (1000 / np.sqrt(12 * 20))
    assert bl.mcf(AGEING).trend.statistic == pytest.approx(laplace)


def test_late_starts_and_a_system_never_repaired():
    found = bl.mle(log_of(LATE), "weibull")
    assert (found.parameters["shape"], found.loglik) == pytest.approx((2.155440, -21.300473), abs=1e-5)
    with pytest.raises(bl.DataError, match="late start"):
        bl.fit_repairs(log_of(LATE), repair="kijima1")
    with pytest.raises(bl.DataError, match=r"row 12.*different end"):
        log_of([*LATE, ("C", 35, "end")])


def test_counts_for_each_period():
    table = pd.DataFrame({"from": [0, 100, 300, 600], "to": [100, 300, 600, 1000], "failures": [5, 3, 0, 2]})
    assert bl.mle(bl.read_repairs(table, quiet=True), "weibull").parameters["shape"] == pytest.approx(
        0.290980, abs=1e-5
    )


@pytest.mark.parametrize(
    ("repair", "q", "expected"),
    [
        ("kijima1", 0.5, -13.424461),
        ("kijima2", 0.5, -12.925132),
        *((repair, 0, -12.826887) for repair in ("kijima1", "kijima2", "perfect")),
        *((repair, 1, -14.715512) for repair in ("kijima1", "kijima2", "minimal")),
    ],
)
def test_each_kind_of_repair(repair, q, expected):
    problem = repair_problem(bl.LifeModel(repaired_family("weibull", repair)), THREE, repair)
    effect = {"q": q} if "kijima" in repair else {}
    assert loglik(problem, shape=2, scale=50, **effect) == pytest.approx(expected, abs=1e-6)


def test_a_steady_rate_gives_the_chi_square_bound_and_a_negative_binomial_forecast():
    fit = bl.fit_repairs(THREE, "exponential", seed=1)
    assert fit.mtbf(120).lower_bound(0.9) == pytest.approx(240 / stats.chi2.ppf(0.9, 8), rel=0.02)
    total, exact = fit.forecast(240, cost=10), stats.nbinom(4, 120 / 360)
    assert total.total.mean == pytest.approx(exact.mean(), rel=0.05)
    assert total.total.upper == pytest.approx(exact.ppf(0.975), abs=2)
    assert total.total_cost.mean == pytest.approx(10 * total.total.mean)


def test_curves_and_decisions_follow_the_power_law(ageing):
    shape, scale = ageing.parameter("shape").draws, ageing.parameter("scale").draws
    np.testing.assert_allclose(ageing.mcf(700).draws, (700 / scale) ** shape)
    np.testing.assert_allclose(ageing.mtbf(700).draws, scale / shape * (700 / scale) ** (1 - shape))
    assert ageing.probability_worsening() == pytest.approx((shape > 1).mean(), abs=1e-3)
    assert ageing.growth(20, 1200).probability == pytest.approx((ageing.mtbf(1200).draws >= 20).mean())
    ages = np.geomspace(100, 3000, 2000)
    cost = (50 + 10 * ((ages[:, None] / scale) ** shape).mean(axis=1)) / ages
    assert ageing.overhaul(cost_repair=10, cost_overhaul=50).age == pytest.approx(
        ages[cost.argmin()], rel=0.02
    )


def test_kinds_of_repair_are_ranked_saved_and_reported(tmp_path):
    steep = bl.RepairData.from_times({"A": 1000 * ((np.arange(30) + 0.5) / 30) ** 0.2}, 1000)
    ranking = bl.compare(steep, repair=["perfect", "minimal"], seed=1)
    assert list(ranking.table.index) == ["minimal", "perfect"]
    again = bl.load(ranking.save(tmp_path / "ranking.nc"))
    pd.testing.assert_frame_equal(again.table, ranking.table)
    assert "perfect" in again.report(tmp_path / "report.html").read_text("utf-8")


def test_pooled_systems_keep_their_own_rates(tmp_path):
    log = bl.RepairData.from_times({f"S{n}": np.linspace(50, 950, n) for n in (2, 5, 10, 30)}, 1000)
    fit = bl.load(bl.fit_repairs(log, formula="(1|system)", seed=1).save(tmp_path / "fit.nc"))
    assert fit.diagnostics.ok and fit.data.same_observations(log)
    for n in (2, 30):
        assert fit.at(system=f"S{n}").mcf(1000).lower < n < fit.at(system=f"S{n}").mcf(1000).upper


@pytest.mark.parametrize("plot", ["mcf", "intensity", "mtbf", "duane", "events"])
def test_plots_are_drawn_in_the_unit_of_the_log(ageing, plot):
    ax = getattr(bl.plot, plot)(ageing)
    assert ax.has_data() and "(h)" in ax.get_xlabel()
