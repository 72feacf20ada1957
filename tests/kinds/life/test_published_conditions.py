"""Published data with changing shape, stepped stress or a cutoff, against maxima found with SciPy."""

import pandas as pd
import pytest

import bayes_life as bl
from tests.shared_data import shared_file

X = "log(pseudo_stress_ksi)"
CURVE, AT_100 = {"formula": f"{X} + I({X}**2)"}, {"pseudo_stress_ksi": 100}
STEPPED = {"formula": "arrhenius(temperature_k)", "profile": {"start": [0, 500], "temperature_k": [293, 353]}}


def read(name):
    return bl.read(shared_file(f"data/more/{name}.csv"), quiet=True)


@pytest.mark.parametrize(
    ("name", "model", "loglik", "estimates", "at", "b10"),
    [
        ("superalloy", CURVE, -93.38188, {X: -85.52238, "shape": 2.668518}, AT_100, 16.79284),
        (
            "superalloy",
            CURVE | {"shape_formula": X},
            -92.5809,
            {X: -96.52398, f"shape:{X}": 1.175739},
            AT_100,
            15.85935,
        ),
        (
            "solar_lights",
            STEPPED,
            -198.63871,
            {STEPPED["formula"]: 0.3618489, "shape": 1.181213},
            {"temperature_k": 293},
            112.9776,
        ),
        ("circuits_truncated", {}, -125.12451, {"shape": 0.4959762, "scale": 28.3672}, None, 0.3036089),
        ("circuits_truncated_100h", {}, -95.15184, {"shape": 0.4727765, "scale": 56.67847}, None, 0.4855356),
        ("transfusion_aids", {}, -38.07731, {"shape": 1.418237, "scale": 3.611094}, None, 0.7388022),
    ],
)
def test_the_maximum_is_found_and_lies_inside_the_intervals(name, model, loglik, estimates, at, b10):
    found, fit = bl.mle(read(name), "weibull", **model), bl.fit(read(name), "weibull", **model, seed=1)
    assert found.loglik == pytest.approx(loglik, abs=0.005)
    assert found.at(at).ppf(0.1) == pytest.approx(b10, rel=1e-3)
    assert fit.diagnostics.ok
    pairs = [(fit.parameter(key), value) for key, value in estimates.items()]
    for estimate, value in [*pairs, ((fit.at(at) if at else fit).b_life(10), b10)]:
        assert estimate.lower < value < estimate.upper, estimate.name


@pytest.mark.parametrize(("name", "is_said"), [("circuits_truncated", False), ("transfusion_aids", True)])
def test_a_cutoff_that_hides_the_scale_is_said(name, is_said):
    messages = bl.fit(read(name), "weibull", seed=1).diagnostics.messages
    assert any("cannot place the scale" in message for message in messages) == is_said


def test_the_exponential_has_no_maximum_where_failures_crowd_the_cutoff():
    ages = [30, 55, 70, 85, 100]
    assert not bl.mle(bl.LifeData(ages, ages, cutoff=100), "exponential").converged


def test_device_a_in_kelvin():
    table = pd.read_csv(shared_file("data/field/device_a.csv"))
    data = bl.read(table.assign(temp_k=table.pop("temp_c") + 273.15), quiet=True)
    found = bl.mle(data, "lognormal", formula="arrhenius(temp_k)")
    assert found.parameters["arrhenius(temp_k)"] == pytest.approx(0.62788, rel=1e-3)


def test_a_level_at_which_nothing_failed_has_the_ages_that_the_hotter_levels_stand_for():
    data = bl.read(shared_file("data/field/device_a.csv"), quiet=True)
    fit = bl.fit(data, "lognormal", formula="arrhenius(temp_c)", seed=1)
    assert fit.at(temp_c=10).last_time == pytest.approx(fit.at(temp_c=9.99).last_time, rel=0.01)
    assert fit.at(temp_c=10).last_time > 100 * data.last_time
    assert [note.code for note in fit.at(temp_c=10).notes] == ["beyond_failures"]
    assert not fit.at(temp_c=40).notes
