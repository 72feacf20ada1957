"""The default model: a power law that may bend, for systems that may differ."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayes_life as bl
from bayes_life.distributions.frozen import Distribution
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE, multiplied
from tests.likelihoods import loglik

STRAIGHT = dict.fromkeys(FLEXIBLE_RATE.parameter_names, 0.0) | {"system_cv": 0.5}
STRAIGHT |= {"shape": 1.5, "knot_age": 40.0, "knot_repairs": 1.0}
AGES = np.geomspace(0.01, 1e4, 40)


def curve(**values):
    return Distribution(FLEXIBLE_RATE, FLEXIBLE_RATE.working(STRAIGHT | values))


@pytest.fixture(scope="module")
def bathtub():
    """Twenty systems with mean repairs of 5 (t**0.5 + t**3), among which the expected ages are dealt."""
    shares = (np.arange(100) + 0.5) / 100
    ages, owner = np.r_[shares**2, shares ** (1 / 3)], np.random.default_rng(0).integers(20, size=200)
    return bl.RepairData.from_times({system: ages[owner == system] for system in range(20)}, 1)


@pytest.fixture(scope="module")
def unlike():
    rng = np.random.default_rng(0)
    ages = {f"S{n}": 1000 * rng.random(n) for n in (0, 2, 3, 5, 10, 14, 40)}
    return bl.fit_repairs(bl.RepairData.from_times(ages, 1000, unit="h"), seed=1)


def test_with_no_bends_it_is_the_power_law():
    np.testing.assert_allclose(curve().cumulative_hazard(AGES), (AGES / 40) ** 1.5)
    np.testing.assert_allclose(curve().hazard(AGES), 1.5 / 40 * (AGES / 40) ** 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_a_bent_curve_sums_its_rate_and_has_an_inverse(seed):
    rng = np.random.default_rng(seed)
    bent = curve(**dict(zip(FLEXIBLE_RATE.parameter_names[4:], rng.normal(size=5), strict=True)))
    ages = np.linspace(2, 300, 20_001)
    mean = bent.cumulative_hazard(ages)
    assert mean[-1] - mean[0] == pytest.approx(integrate.trapezoid(bent.hazard(ages), ages), rel=1e-5)
    np.testing.assert_allclose(np.exp(bent.log_time(np.log(mean))), ages, rtol=1e-8)
    tripled = Distribution(FLEXIBLE_RATE, multiplied(bent.values, 3.0))
    np.testing.assert_allclose(tripled.hazard(AGES), 3 * bent.hazard(AGES))


@pytest.mark.parametrize(
    ("windows", "shape"), [([(0, 100)], 1.5), ([(5, 100)], 1.5), ([(5, 30), (50, 100)], 1.0)]
)
def test_the_frailty_is_integrated_out(windows, shape):
    ages = np.array([10.0, 55, 55, 90])
    marks = [("A", age, event) for own in windows for age, event in zip(own, ("start", "end"), strict=True)]
    log = bl.RepairData(*zip(*marks, *(("A", age, "repair") for age in ages), ("B", 60, "end"), strict=True))

    def marginal(repairs, spans):
        mean = sum((end / 40) ** shape - (start / 40) ** shape for start, end in spans)
        rates = shape / 40 * (repairs / 40) ** (shape - 1)
        return stats.gamma(4, scale=1 / 4).expect(lambda z: np.prod(z * rates) * np.exp(-z * mean))

    expected = np.log(marginal(ages, windows) * marginal(np.empty(0), [(0, 60)]))
    found = loglik(bl.RepairModel(resolution=0).problem(log), **STRAIGHT | {"shape": shape})
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_bathtub_is_forecast_where_the_power_law_falls_short(bathtub):
    truth = 20 * 5 * (1.5**0.5 + 1.5**3 - 2)
    fit, named = bl.fit_repairs(bathtub, seed=1), bl.fit_repairs(bathtub, "weibull", seed=1)
    assert fit.diagnostics.ok and fit.check().ok and fit.probability_worsening() > 0.95
    assert (
        named.forecast(0.5).total.upper
        < fit.forecast(0.5).total.lower
        < truth
        < fit.forecast(0.5).total.upper
    )
    assert fit.parameter("shape").lower < named.parameter("shape").median < fit.parameter("shape").upper
    assert not named.check().ok and "Name no family" in named.check().messages[-1]

    brief = named.reporter(requirement="repairs(1.5) < 20").brief()
    assert not brief.passes and brief.verdicts[0].word.startswith("Met, but")
    assert "Allowing for a rate that bends" in brief.conclusions[-1]


def test_repairs_that_cease_leave_the_poisson_doubt_about_their_mean():
    rng = np.random.default_rng(0)
    fit = bl.fit_repairs(bl.RepairData.from_times({i: 0.3 * rng.random(20) for i in range(6)}, 1), seed=1)
    least, most = stats.gamma(120).ppf([0.04, 0.96]) / 6
    assert fit.diagnostics.ok and fit.mcf(1).lower < least and most < fit.mcf(1).upper


def test_doubt_grows_beyond_the_log(unlike):
    rate = unlike.intensity([1000, 2000, 4000])
    assert (np.diff(np.log(rate.upper / rate.lower)) > 0.5).all()


def test_each_system_is_forecast_from_its_own_record(unlike):
    expected = unlike.forecast(100).by_system.set_index("system")["expected"]
    assert expected["S40"] > 5 * expected["S2"] and unlike.parameter("system_cv").lower > 0.5
    for n in (2, 40):
        assert unlike.at(system=f"S{n}").mcf(1000).lower < n < unlike.at(system=f"S{n}").mcf(1000).upper
    assert unlike.at().mcf(1000).lower < 2 and unlike.check().ok
    assert unlike.first_failure(system="S40").b_life(50).median < unlike.first_failure().b_life(50).median


def test_a_report_judges_one_system(unlike):
    def word(requirement, system):
        return unlike.reporter(requirement=requirement, at={"system": system}).brief().verdicts[0].word

    assert [word("repairs(1000 h) < 15", system) for system in ("S2", "S40")] == ["Met", "Not met"]
    assert word("MTBF > 1000", "S40") == "Not met" and word("MTBF(500) > 5 h", "S40") == "Met"
    with pytest.raises(ValueError, match="'MTBF > 500'"):
        unlike.reporter(requirement="B10 > 5")


def test_a_fixed_shape_or_a_prior_on_time_names_the_power_law():
    assert bl.RepairModel(priors={"shape": 1}).family.name == "weibull"
    assert bl.RepairModel(priors={"B10": bl.between(1, 2)}).family.name == "weibull"
    assert bl.RepairModel(priors={"shape": bl.between(1, 2)}).family is FLEXIBLE_RATE


def test_the_check_finds_counts_that_swing_from_period_to_period():
    ends, rng = np.tile(np.arange(1.0, 25), 4), np.random.default_rng(0)
    systems = np.repeat(list("ABCD"), 24)

    def check(swing):
        counts = rng.poisson(6 + swing * (-1) ** ends)
        table = pd.DataFrame({"system": systems, "since": ends - 1, "time": ends, "count": counts})
        return bl.fit_repairs(bl.read_repairs(table, quiet=True), seed=1).check()

    steady, swinging = check(0), check(2.5)
    assert steady.ok and 0.7 < steady.table.loc["unevenness of counts", "observed"] < 1.3
    assert list(swinging.table.query("flagged").index) == ["unevenness of counts"]
