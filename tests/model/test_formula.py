import numpy as np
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
