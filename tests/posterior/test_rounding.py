import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.posterior.rounding import Rounding, cell, per, to_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (12345.678, 60, "12,300"),
        (12345.678, 0.05, "12,345.7"),
        (3.0, 0.005, "3.00"),
        (-0.0456, 0.0005, "-0.046"),
        (9.97, 0.1, "10.0"),
        (730, np.inf, "700"),
        (2.345e-9, 4e-11, "2.3e-9"),
        (np.inf, np.nan, "infinite"),
        (2.5, 0, "2.5"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert to_error(value, error) == text


@pytest.mark.parametrize("ess", [100, 10_000, 1_000_000])
@pytest.mark.parametrize("probability", [0.025, 0.5])
def test_the_last_digit_is_the_size_of_a_quantiles_standard_error(ess, probability):
    normal = stats.norm(50, 1)
    estimate = bl.Estimate(normal.ppf(np.linspace(0, 1, 100_002)[1:-1]))
    error = np.sqrt(probability * (1 - probability) / ess) / normal.pdf(normal.ppf(probability))
    (text,) = Rounding(ess).quantile(estimate, probability)
    step = 10.0 ** -len(text.partition(".")[2])
    assert 0.29 * error < step <= 3.1 * error
    assert float(text) == pytest.approx(normal.ppf(probability), abs=0.51 * step + 1e-4)


def test_draws_never_show_certainty():
    shares = (0, 0.004, 0.5321, 0.991, 1)
    assert [Rounding(4000).percent(s) for s in shares] == ["< 0.1%", "0.4%", "53%", "99.1%", "> 99.9%"]
    assert Rounding(100).percent(1) == "> 95%"


def test_a_reliability_does_not_round_up_to_one():
    draws = 1 - np.geomspace(1e-7, 1e-1, 1001)
    assert Rounding(20).summary(bl.Estimate(draws), is_fraction=True)[0][::2] == ("0.99990", "> 0.999999")


def test_cells_and_rates():
    values = (1234567, 2365.0, 0.61875, np.nan, True, "a\x00")
    assert [cell(value) for value in values] == ["1,234,567", "2,365", "0.619", "", "yes", "a\ufffd"]
    assert [per(unit) for unit in ("cycles", "ms", "pass")] == ["per cycle", "per ms", "per pass"]
