import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.posterior.estimate import number
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement

GRID = (np.arange(20_000) + 0.5) / 20_000


def test_intervals_and_bounds_of_a_known_distribution():
    exact = stats.gamma(3)
    estimate = bl.Estimate(exact.ppf(GRID), level=0.9)
    assert [estimate.lower, estimate.median, estimate.upper] == pytest.approx(
        exact.ppf([0.05, 0.5, 0.95]), rel=1e-3
    )
    assert [estimate.lower_bound(), estimate.upper_bound(0.99)] == pytest.approx(
        exact.ppf([0.1, 0.99]), rel=1e-3
    )
    assert estimate.probability_above([2, 5]) == pytest.approx(exact.sf([2, 5]), abs=1e-4)
    shortest = estimate.hdi()
    assert exact.pdf(shortest.lower) == pytest.approx(exact.pdf(shortest.upper), rel=0.01)
    assert exact.cdf(shortest.upper) - exact.cdf(shortest.lower) == pytest.approx(0.9, abs=1e-3)


def test_a_simultaneous_band_over_independent_points_is_sidaks():
    draws = np.random.default_rng(0).normal(size=(40_000, 5))
    band = bl.Estimate(np.column_stack([draws, np.ones(len(draws))])).simultaneous()
    assert band.upper[:5] == pytest.approx(stats.norm.ppf((1 + 0.95**0.2) / 2), abs=0.08)
    assert ((band.draws >= band.lower) & (band.draws <= band.upper)).all(axis=1).mean() == pytest.approx(
        0.95, abs=0.002
    )


def test_infinite_draws_are_kept():
    estimate = bl.Estimate(np.r_[np.arange(90.0), [np.inf] * 10])
    assert (estimate.median, estimate.upper, estimate.infinite_share) == (49.5, np.inf, 0.1)
    assert estimate.to_frame()["infinite_share"].item() == 0.1
    never = bl.Estimate(np.full(10, np.inf))
    assert never.lower == never.median == never.hdi().upper == np.inf
    assert never.probability_above(1e300) == 1


def test_a_level_in_percent_is_refused():
    with pytest.raises(ValueError, match=r"0\.95"):
        bl.Estimate(GRID, level=95)


def test_labels_stay_text_in_a_notebook():
    assert "<script>" not in bl.Estimate(GRID, name="<script>", unit="<script>")._repr_html_()


@pytest.mark.parametrize(
    ("value", "text"),
    [(12345.6, "12,300"), (0.012345, "0.0123"), (0.99987, "0.99987"), (2e-7, "2e-07"), (np.inf, "infinite")],
)
def test_numbers_for_reading(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("B10 > 8,000 h", ("b_life", (10,), True, 8000, ("h",))),
        ("b0.1>=2.5e3", ("b_life", (0.1,), True, 2500, ())),
        ("MTTF ≥ 500", ("mttf", (), True, 500, ())),
        ("R(1000 h) > 90%", ("reliability", (1000,), True, 0.9, ("h",))),
        ("hazard(1,000) < 1e-5 per h", ("hazard", (1000,), False, 1e-5, ("h",))),
    ],
)
def test_requirements(text, expected):
    found = Requirement.parse(text)
    assert (found.method, found.arguments, found.is_minimum, found.limit, found.units) == expected


@pytest.mark.parametrize(
    "text", ["B10", "B10 > 8,5", "B10 > 8 000", "R(5) > 0,900", "R(5) > 90", "B200 > 1", "x(1) > 2"]
)
def test_an_unclear_requirement_is_refused(text):
    with pytest.raises(ValueError, match=r"requirement|In '"):
        Requirement.parse(text)


@pytest.mark.parametrize(("lasting", "upper"), [(0, 49.25), (30, 49.25), (400, 49.25), (1500, np.inf)])
def test_units_that_never_fail_decide_an_averaged_mttf_only_with_half_the_weight(lasting, upper):
    parts = [bl.distribution("exponential", rate=1 / np.linspace(20, 50, 1000))]
    if lasting:
        parts.append(bl.distribution("cure(exponential)", rate=np.ones(lasting), fraction=0.9))
    assert LifeDraws(parts, "the average", "h").mttf().upper == pytest.approx(upper, rel=0.002)
