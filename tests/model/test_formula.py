import pickle

import numpy as np
import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.model.design import Design, Formula
from bayes_life.model.problem import Problem

DATA = bl.LifeData(
    np.arange(1.0, 7),
    np.arange(1.0, 7),
    covariates={
        "temp c": [20, 20, 60, 60, 100, 100],
        "kv": [1.0, 2, 3, 4, 5, 7],
        "arm": list("ABCABC"),
        "gap": [1, 2, None, 4, 5, 6],
        "same": [1] * 6,
        "shape": [1, 2, 1, 2, 1, 1],
    },
)


def design(text):
    return Design(Formula.parse(text), DATA)


def test_terms():
    found = design("arrhenius(`temp c`) + log(kv) + arm")
    assert found.names == ("arrhenius(temp c)", "log(kv)", "arm[B]", "arm[C]")
    expected = [[11604.518 / 283.15, np.log(9), 0, 1]]
    np.testing.assert_allclose(found.terms_at({"temp c": 10, "kv": 9, "arm": "C"}), expected, rtol=1e-7)


def test_groups_arithmetic_and_categories():
    found = design("(1 | arm) + I(kv**2) + C(`temp c`)")
    assert found.levels == {"arm": ["A", "B", "C"]}
    np.testing.assert_allclose(found.terms_at({"kv": 3, "temp c": 60}), [[9, 1, 0]])


@pytest.mark.parametrize(
    "text",
    [
        "open(kv)",
        "np.log(kv)",
        "{kv + 1}",
        "kv['a']",
        "log(x=kv)",
        "time ~ kv",
        "(kv|arm)",
        "I(9**9**9) + kv",
        "`open`(kv)",
        "1",
    ],
)
def test_only_columns_and_listed_functions_are_allowed(text):
    with pytest.raises(ValueError, match="formula"):
        bl.LifeModel("weibull", formula=text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("volts", "covariates are"),
        ("kv.real", "covariates are"),
        ("gap", "row 3"),
        ("same", "constant"),
        ("kv + C(same)", "only one category"),
        ("kv + I(2 * kv)", "follows from"),
        ("log(kv - 1)", "no finite value"),
        ("0 + arm", "intercept"),
        ("shape", "Rename"),
    ],
)
def test_a_formula_that_does_not_suit_the_data(text, words):
    with pytest.raises(ValueError, match=words):
        Problem.of(bl.LifeModel("weibull", formula=text), DATA)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ({"arm": "A"}, "depends on kv"),
        ({"kv": 1, "arm": "Z"}, "'A', 'B', 'C'"),
        ({"kv": "x", "arm": "A"}, "condition"),
    ],
)
def test_a_bad_condition(condition, words):
    with pytest.raises(ValueError, match=words):
        design("kv + arm").terms_at(condition)


def test_a_prior_on_life_needs_its_condition():
    with pytest.raises(ValueError, match="reference"):
        Problem.of(bl.LifeModel("weibull", {"B10": bl.between(1, 2)}, "kv"), DATA)


def terms_of(text, **columns):
    size = len(next(iter(columns.values())))
    return Design(Formula.parse(text), bl.LifeData(np.ones(size), np.ones(size), covariates=columns))


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.int64, np.float16])
def test_arithmetic_does_not_depend_on_the_type_of_a_column(kind):
    volts = np.array([150, 200, 250], dtype=kind)
    found = terms_of("I(volts**9) + I(100 - volts)", volts=volts)
    expected = [[v**9, 100 - v] for v in (150.0, 200.0, 250.0)]
    np.testing.assert_allclose(found.matrix, expected)
    np.testing.assert_allclose(found.terms_at(pd.DataFrame({"volts": volts})), expected)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("exp(-x**2)", lambda x: np.exp(-(x**2))),
        ("exp(-(x - 1)**2 / 2)", lambda x: np.exp(-((x - 1) ** 2) / 2)),
        ("I(2 * - log(x) ** 2)", lambda x: -2 * np.log(x) ** 2),
        ("I(-exp(-x**2 / 2)**2)", lambda x: -np.exp(-(x**2))),
        ("I(-2**2 * x)", lambda x: -4 * x),
        ("I((-x)**2)", lambda x: x**2),
        ("I(1 - x**2)", lambda x: 1 - x**2),
    ],
)
def test_a_power_comes_before_a_sign(text, function):
    x = np.array([0.5, 1.5, 2.0])
    np.testing.assert_allclose(terms_of(text, x=x).matrix[:, 0], function(x))


def test_a_column_named_intercept_is_refused():
    with pytest.raises(ValueError, match="Rename the column"):
        terms_of("Intercept + x", Intercept=[1, 2, 4], x=[1, 0, 1])


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        *((name, 373.15) for name in ("Oven (degF) mean", "T [F] set", "temp_f_avg", "oven °F max", "℉")),
        *((name, 485.15) for name in ("f_oven", "Oven F (degC) mean", "chamber f setting")),
    ],
)
def test_the_unit_may_stand_anywhere_in_a_name(name, kelvin):
    found = terms_of(f"arrhenius(`{name}`)", **{name: [212, 150]})
    assert found.matrix[0, 0] == pytest.approx(11604.518 / kelvin)


def test_one_level_of_stress_needs_a_stated_energy():
    data = bl.LifeData([1000.0], [np.inf], count=[231], covariates={"temp_c": [125]})
    with pytest.raises(ValueError, match="State the activation energy"):
        bl.fit(data, "exponential", formula="arrhenius(temp_c)")
    fit = bl.fit(data, "exponential", {"arrhenius(temp_c)": 0.7}, formula="arrhenius(temp_c)", seed=1)
    factor = np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    assert fit.at(temp_c=55).mttf().lower_bound(0.9) == pytest.approx(231_000 * factor / np.log(10), rel=0.02)


@pytest.mark.parametrize("family", ["weibull", "mglfr", "flexible", "threshold(weibull)"])
def test_a_model_with_a_formula_survives_pickle(family):
    problem = Problem.of(bl.LifeModel(family, formula="arrhenius(`temp c`) + (1|arm)"), DATA)
    whole, part = pickle.loads(pickle.dumps((problem, problem.parameterisation)))
    for copy in (whole.parameterisation, part):
        assert copy.constants == problem.parameterisation.constants
        assert copy.design.terms_at({"temp c": 10}) == pytest.approx(11604.518 / 283.15)
