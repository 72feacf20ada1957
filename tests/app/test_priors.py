"""Priors written as text."""

import pytest

import bayes_life as bl
from bayes_life.commands.priors import parse_prior, parse_priors


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" 2 ", 2.0),
        ("between(-1.5,3e2)", bl.between(-1.5, 300)),
        ("Between(low=1, high=2, mass=.9)", bl.between(1, 2, 0.9)),
        ("LogNormal(mu=-1,sigma=1)", bl.Prior("LogNormal", mu=-1, sigma=1)),
        ("lognormal(0, 2)", bl.Prior("LogNormal", mu=0, sigma=2)),
        ("bl.Prior('Gamma', alpha=2, beta=3)", bl.Prior("Gamma", alpha=2, beta=3)),
    ],
)
def test_spellings(text, expected):
    assert parse_prior("shape", text) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("", "nan", "inf", "1,5", "between(1)", "between(1,5, 3,5)", "between(1, 2, low=0)", "Gamma(2, 3)"),
        *("between(1, 1 + 1)", "between(1, len('ab'))", "Normal(**{'mu': 0, 'sigma': 1})", "(" * 1000),
    ],
)
def test_other_text_is_refused_and_not_evaluated(text):
    with pytest.raises(ValueError, match="prior for"):
        parse_prior("shape", text)


def test_dots_separate_a_family_but_not_a_percentage():
    as_toml_nests_them = {"B0": {"1": 5}, "Weibull": {"shape": {"between": [1, 2]}}, "gamma.B0.5": 3}
    expected = {"B0.1": 5, "weibull": {"shape": bl.between(1, 2)}, "gamma": {"B0.5": 3}}
    assert parse_priors(as_toml_nests_them) == expected
