"""Fits by R's survreg and SurPyval, and the papers' recomputed figures."""

import numpy as np
import pytest
from pytest import approx

import bayes_life as bl
from tests.shared_data import field

load = bl.datasets.load


@pytest.mark.parametrize(
    ("name", "shape", "scale", "loglik"),
    [
        ("bearing_cage", 2.0353, 11792.2, -76.437),
        ("shock_absorbers", 3.1605, 27718.7, -123.995),
        ("generator_fans", 1.0584, 26296.8, -135.153),
        ("ball_bearings", 2.1018, 81.8746, -113.692),
        ("aarset", 0.94904, 44.9125, -241.002),
        ("heat_exchanger", 1.3455, 23.6199, -54.415),
        ("turbine_wheel", 2.1758, 46.7772, -189.287),
        ("rocket_motor", 8.1262, 21.2288, -15.754),
        ("turbine_part_cracks", 1.4848, 2182.0, -309.631),
        ("efron_head_neck", 0.80872, 621.296, -542.152),
        ("proschan_aircon", 0.92455, 89.5575, -1177.585),
        ("channing_house", 8.8996, 1044.81, -1079.512),
    ],
)
def test_weibull_on_field_data(name, shape, scale, loglik):
    fit = bl.mle(field(name), "weibull")
    assert fit.converged
    assert fit.loglik == approx(loglik, abs=0.002)
    assert fit.parameters == approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_arrhenius_lognormal():
    fit = bl.mle(field("device_a"), "lognormal", formula="arrhenius(temp_c)")
    assert fit.loglik == approx(-321.703, abs=0.002)
    assert fit.parameters["arrhenius(temp_c)"] == approx(0.62788, rel=1e-4)
    assert fit.parameters["sigma"] == approx(0.97782, rel=1e-4)
    assert fit.at(temp_c=10).median() == approx(211_953, rel=1e-4)


def test_inverse_power_weibull():
    fit = bl.mle(field("insulating_fluid"), "weibull", formula="log(kv)")
    assert fit.loglik == approx(-300.818, abs=0.002)
    found = np.log(fit.parameters["scale"]), fit.parameters["log(kv)"], fit.parameters["shape"]
    assert found == approx((64.847, -17.7296, 0.77655), rel=1e-4)


def test_two_arms():
    fit = bl.mle(field("efron_head_neck"), "weibull", formula="arm")
    assert fit.loglik == approx(-538.260, abs=0.002)
    assert (fit.parameters["arm[B]"], fit.parameters["shape"]) == approx((0.78603, 0.85057), rel=1e-4)


def test_defective_subpopulation():
    fit = bl.mle(field("ic_lfp1370"), "cure(weibull)")
    assert fit.converged
    assert fit.parameters == approx({"shape": 0.49598, "scale": 28.367, "fraction": 0.006744}, rel=2e-4)


@pytest.mark.parametrize(("mode", "shape", "scale"), [("surge", 0.67099, 449.47), ("wear", 4.3373, 340.38)])
def test_one_failure_mode(mode, shape, scale):
    data = field("device_g")
    own = data.covariates["mode"].astype(str).str.lower().str.startswith(mode)
    fit = bl.mle(data.replace(upper=np.where(own, data.upper, np.inf)), "weibull")
    assert fit.parameters == approx({"shape": shape, "scale": scale}, rel=1e-4)


@pytest.mark.parametrize(
    ("family", "loglik", "parameters"),
    [
        ("lfr", -238.064, {"a": 0.013632, "b": 0.00011999}),
        ("glfr", -233.145, {"a": 0.0038208, "b": 0.00015372, "theta": 0.53273}),
    ],
)
def test_special_cases_of_mglfr_on_aarsets_data(family, loglik, parameters):
    fit = bl.mle(field("aarset"), family)
    assert fit.loglik == approx(loglik, abs=0.001)
    assert fit.parameters == approx(parameters, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_mglfr_on_aarsets_data(seed):
    fit = bl.mle(field("aarset"), "mglfr", seed=seed)
    assert fit.status == "unbounded"
    assert fit.loglik == approx(-205.447, abs=0.001)
    assert fit.parameters["c"] == approx(85.7, abs=0.05)


@pytest.mark.parametrize(
    ("sample", "family", "deviance", "estimates", "errors"),
    [
        ("wheaton_floods", "helbe", 494.80, [8.8200, 0.0225, 8.8472], [1.0685, 0.0135, 2.6334]),
        ("carbon_fibres", "helbe", 284.31, [0.5270, 21.8769, 1.0115], [0.1247, 9.6823, 0.4633]),
        ("wheaton_floods", "harris(lindley)", 497.19, [0.1100, 0.0768, 6.1432], [0.0141, 0.0379, 2.0361]),
        (
            "carbon_fibres",
            "harris(exponential)",
            285.25,
            [1.6693, 71.3542, 0.9959],
            [0.4383, 32.1561, 0.4050],
        ),
    ],
)
def test_helbe_tables(sample, family, deviance, estimates, errors):
    fit = bl.mle(load(sample), family)
    assert -2 * fit.loglik == approx(deviance, abs=0.005)
    assert fit.aic == approx(deviance + 6, abs=0.005)
    assert list(fit.parameters.values()) == approx(estimates, rel=0.005)
    assert list(fit.standard_errors.values()) == approx(errors, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_both_maxima_of_helbe_on_the_components(seed):
    maxima = bl.mle(load("electronic_components"), "helbe", seed=seed).local_maxima
    assert list(-2 * maxima["loglik"][:2]) == approx([127.20, 127.86], abs=0.005)
    assert list(maxima.iloc[0, 1:]) == approx([0.2014, 214.6, 0.0042], rel=0.01)
    assert list(maxima.iloc[1, 1:]) == approx([15.0982, 0.1225, 20.3251], rel=0.01)


def test_competitors_on_the_components():
    data = load("electronic_components")
    maxima = bl.mle(data, "harris(lindley)").local_maxima
    printed = maxima[abs(-2 * maxima["loglik"] - 128.06) < 0.005]
    assert list(printed.iloc[0, 1:]) == approx([0.0648, 0.2959, 12.7036], rel=0.005)
    assert -2 * bl.mle(data, "exponential").loglik == approx(129.48, abs=0.005)
    assert -2 * bl.mle(data, "harris(generalized_exponential)").loglik < 129.48


@pytest.mark.parametrize(
    ("family", "loglik", "hazards"),
    [
        ("ted", -352.799, [0.001665, 0.001566, 0.001439, 0.001224, 0.001047]),
        ("exponential", -354.949, [0.001427] * 5),
        ("weibull", -352.831, [0.001859, 0.001375, 0.001208, 0.001061, 0.000932]),
        ("gamma", -353.773, None),
        ("lognormal", -350.791, None),
    ],
)
def test_ted_tables_6_and_7(family, loglik, hazards):
    fit = bl.mle(load("aircraft_engines"), family)
    assert fit.loglik == approx(loglik, abs=0.001)
    if hazards:
        assert fit.distribution.hazard([100, 500, 1000, 2000, 4000]) == approx(hazards, abs=6e-7)
    if family == "ted":
        assert fit.parameters == approx({"theta": 0.0010132, "gamma": 0.8161}, rel=1e-4)
