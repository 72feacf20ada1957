"""Profiles, stress terms and cutoffs against formulas written out here. Only the last tests need a kernel."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayes_life as bl
from bayes_life.model.problem import Problem
from bayes_life.posterior.conditions import life_at
from bayes_life.posterior.posterior import draw_prior

STEP = {"start": [0, 100], "load": [0, 1]}
TESTED = bl.LifeData.from_times([60, 100, 130, 170], [200])
KELVIN_PER_EV = 11604.518


def point(data, scale, values, **formulas):
    """Return a Weibull model with every value known."""
    priors = {"scale": bl.Prior("Normal", mu=scale, sigma=scale * 1e-13), "shape": 2, **values}
    problem = Problem.of(bl.LifeModel("weibull", priors, **formulas), data)
    return draw_prior(problem, (1, 1), np.random.default_rng(0))


def loglik(known):
    return (known.problem.rows.count @ known.log_likelihood()).item()


def test_a_failure_at_a_step_is_under_the_earlier_stress():
    known = point(TESTED, 400, {"load": -np.log(4)}, formula="load", profile=STEP)
    assert loglik(known) == pytest.approx(-25.205725, abs=1e-6)
    assert life_at(known, {}, 0)[0].sf(150) == pytest.approx(0.569783, abs=1e-6)


def test_inspections_late_entry_and_a_cutoff_follow_the_profile():
    data = bl.LifeData(
        [0, 90, 150, 120], [130, 140, np.inf, 120], entry=[0, 0, 110, 50], cutoff=[np.inf] * 3 + [180]
    )

    def sf(t):
        return np.exp(-((min(t, 100) / 400 + max(t - 100, 0) / 100) ** 2))

    cut = 2 * 0.45 / 100 * sf(120) / (sf(50) - sf(180))
    expected = np.log([1 - sf(130), sf(90) - sf(140), sf(150) / sf(110), cut]).sum()
    assert loglik(point(data, 400, {"load": -np.log(4)}, formula="load", profile=STEP)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("scale", "entry", "expected"), [(120, 0, -22.054104), (120, 20, -21.772733), (1e12, 0, -21.881119)]
)
def test_a_cutoff(scale, entry, expected):
    ages = [30, 55, 70, 85, 100]
    data = bl.LifeData(ages, ages, entry=entry, cutoff=100)
    assert loglik(point(data, scale, {})) == pytest.approx(expected, abs=1e-6)


def test_a_duty_cycle_with_ramps():
    known = point(
        TESTED,
        1e-4,
        {"arrhenius(temp_c)": 0.5},
        formula="arrhenius(temp_c)",
        profile={"start": [0, 100], "temp_c": [60, 90]},
    )
    day = {"start": [0, 6, 8, 20], "temp_c": [20, 20, 95, 95], "ramp": True, "period": 24}
    life = life_at(known, {"profile": day}, 0)[0]

    def speed(t):
        celsius = np.interp(t % 24, [0, 6, 8, 20, 24], [20, 20, 95, 95, 20])
        return 1e4 * np.exp(-0.5 * KELVIN_PER_EV / (celsius + 273.15))

    whole, part = (
        integrate.quad(speed, 0, end, points=[p for p in (6, 8, 20) if p < end])[0] for end in (24, 7)
    )
    age, exposure = 24 * 30 + 7, 30 * whole + part
    assert life.logsf(age) == pytest.approx(-(exposure**2), rel=1e-5)
    assert life.hazard(age) == pytest.approx(2 * exposure * speed(age), rel=1e-5)
    assert life.ppf(-np.expm1(-(exposure**2))) == pytest.approx(age, rel=1e-5)


def test_eyring_and_humidity_are_the_textbook_laws():
    data = bl.LifeData([9, 5, 3], [9, 5, 3], covariates={"temp_c": [60, 85, 85], "rh": [85, 60, 85]})
    known = point(
        data, 1, {"eyring(temp_c)": 0.6, "humidity(rh)": 1.5}, formula="eyring(temp_c) + humidity(rh)"
    )
    expected = np.exp(0.6 * KELVIN_PER_EV / 303.15 + 1.5 / 0.4) / 303.15
    assert life_at(known, {"temp_c": 30, "rh": 40}, 0)[0].isf(np.exp(-1)) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ValueError, match="percent"):
        life_at(known, {"temp_c": 30, "rh": 0.4}, 0)


@pytest.mark.parametrize(
    ("column", "term", "degrees"),
    [
        ("temp_k", "temp_k", [333.15, 358.15]),
        ("T", "kelvin(T)", [333.15, 358.15]),
        ("TempF", "TempF", [140, 185]),
    ],
)
def test_a_temperature_is_taken_in_the_unit_that_is_stated(column, term, degrees):
    data, name = bl.LifeData([9, 5], [9, 5], covariates={column: degrees}), f"arrhenius({term})"
    known = point(data, 1, {name: 0.6}, formula=name)
    cool, hot = (life_at(known, {column: each}, 0)[0].median() for each in degrees)
    assert cool / hot == pytest.approx(np.exp(0.6 * KELVIN_PER_EV * (1 / 333.15 - 1 / 358.15)), rel=1e-6)


def test_a_temperature_in_the_wrong_unit_is_refused():
    with pytest.raises(bl.DataError, match="kelvin"):
        bl.fit(
            bl.LifeData([9, 5], [9, 5], covariates={"temp": [333, 358]}), "weibull", formula="arrhenius(temp)"
        )
    data = bl.LifeData([9, 5], [9, 5], covariates={"temp": [60, 85]})
    with pytest.raises(bl.DataError, match="kelvin"):
        life_at(point(data, 1, {"arrhenius(temp)": 0.6}, formula="arrhenius(temp)"), {"temp": 298}, 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": [20, 100]}, "from 0 to 20"),
        ({"start": [0, 0]}, "order of age"),
        ({"end": [80, 300]}, "gap"),
        ({"end": [100, 150]}, "ends at 150"),
        ({"load": [0, None]}, "empty cell"),
        ({"period": 50}, "period"),
        ({"oven": "A"}, "oven"),
        ({"start": range(3000), "load": 1}, "at most 2,000"),
    ],
)
def test_a_faulty_profile_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        bl.fit(TESTED, "weibull", formula="load", profile=STEP | change)


def test_ramps_that_differ_by_unit_have_the_maximum_of_their_closed_form():
    rate = np.repeat([1.0, 4.0], 12)
    lives = (4e7 * np.random.default_rng(1).weibull(2, 24) / rate**3) ** 0.25
    ages, failed = np.minimum(lives, 80), lives < 80

    def minus_loglik(x):
        shape, log_scale, power = x
        exposure = rate**power * ages ** (power + 1) / (power + 1) / np.exp(log_scale)
        log_hazard = np.log(shape * (power + 1) / ages) + shape * np.log(exposure)
        return (exposure**shape).sum() - log_hazard[failed].sum()

    best = optimize.minimize(
        minus_loglik, [2, 16, 3], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}
    )
    data = bl.LifeData(ages, np.where(failed, ages, np.inf), covariates={"rig": rate})
    profile = {"rig": [1, 1, 4, 4], "start": [0, 100, 0, 100], "kv": [0, 100, 0, 400], "ramp": True}
    found = bl.mle(data, "weibull", formula="log(kv)", profile=profile)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert found.parameters["log(kv)"] == pytest.approx(-best.x[2], rel=1e-3)


def test_one_oven_will_do_where_the_activation_energy_is_known():
    ages = [120, 340, 560, 700, 910, 1500]
    data = bl.LifeData(ages, ages, covariates={"temp_c": [125] * 6})
    with pytest.raises(bl.DataError, match="State the activation energy"):
        bl.mle(data, "weibull", formula="arrhenius(temp_c)")
    found = bl.mle(data, "weibull", formula="arrhenius(temp_c)", fixed={"arrhenius(temp_c)": 0.7})
    factor = np.exp(0.7 * KELVIN_PER_EV * (1 / 328.15 - 1 / 398.15))
    expected = factor * stats.weibull_min(*stats.weibull_min.fit(ages, floc=0)).median()
    assert found.at(temp_c=55).median() == pytest.approx(expected, rel=1e-3)


def test_one_ramp_does_not_make_life_look_long_and_says_what_it_cannot_tell():
    temperature, edges = np.linspace(80, 140, 30), 30.0 * np.arange(31)
    speed = np.exp(0.7 * KELVIN_PER_EV * (1 / 353.15 - 1 / (temperature + 273.15)))
    # The lives are the quantiles of the truth, so that no luck is involved.
    worn = stats.weibull_min(2, scale=3000).ppf((np.arange(60) + 0.5) / 60)
    ages = np.interp(worn, np.r_[0, np.cumsum(30 * speed)], edges)
    profile = {"start": edges[:-1], "temp_c": temperature}
    fit = bl.fit(bl.LifeData(ages, ages), "weibull", formula="arrhenius(temp_c)", profile=profile, seed=1)
    found = fit.at(temp_c=55).b_life(10)
    assert found.lower < 5618 / 3 < found.median < 5618 * 3 < found.upper
    assert "confounded" in [note.code for note in found.notes]
