import numpy as np
import pytest

import bayes_life as bl
from bayes_life.data.rounding import Resolution, step_of

MONTHS = np.ceil(8 * np.random.default_rng(0).weibull(1, 200))


@pytest.mark.parametrize(
    ("ages", "step"),
    [
        (MONTHS, 1),
        (MONTHS * 250, 250),
        (MONTHS * 0.1, 0.1),
        (MONTHS - 0.5, 1),
        (np.round(MONTHS / 12, 3), 1 / 12),
        (np.round(MONTHS * 30.4375), 30.4),
        (np.r_[MONTHS, 3.27], 1),
    ],
)
def test_the_step_is_found_in_any_unit(ages, step):
    assert step_of(ages) == pytest.approx(step, rel=0.02)


@pytest.mark.parametrize("name", bl.datasets.names())
def test_the_chance_ties_of_the_papers_data_stay_exact(name):
    assert Resolution.of(bl.datasets.load(name)) is None


def test_a_step_that_is_small_beside_the_spread_is_passed_over():
    assert step_of(np.round(5000 * np.random.default_rng(0).weibull(2, 10_000))) == 0


@pytest.mark.parametrize(
    ("stated", "lower", "upper"),
    [
        ("10 nearest", [0, 25, 40], [15, 35, np.inf]),
        ("10 up", [0, 20, 40], [10, 30, np.inf]),
        ("10 Down", [10, 30, 40], [20, 40, np.inf]),
    ],
)
def test_a_rounded_age_is_its_interval(stated, lower, upper):
    data = bl.LifeData.from_times([10, 30], [40])
    found = Resolution.of(data, stated).intervals(data)
    assert (found.lower.tolist(), found.upper.tolist()) == (lower, upper)


@pytest.mark.parametrize(("end", "direction", "starts"), [(0.5, "nearest", [0.5, 1.5]), (1, "down", [1, 2])])
def test_failures_at_age_zero_show_the_direction_and_keep_their_own_step(end, direction, starts):
    data = bl.LifeData([0, 1, 2, 3], [end, 1, 2, 3], [5, 9, 8, 6])
    found = Resolution.of(data)
    assert found == Resolution(1, direction) and found.intervals(data).lower[1:3].tolist() == starts


def test_an_interval_keeps_within_the_ages_watched():
    data = bl.LifeData([30, 50], [30, 50], entry=[28, 0], cutoff=[np.inf, 52])
    found = Resolution(10).intervals(data)
    assert (found.lower.tolist(), found.upper.tolist()) == ([28, 45], [35, 52])


@pytest.mark.parametrize("stated", [-1, "up 1", "1 sideways", np.inf, True, "", [1]])
def test_a_bad_resolution_is_refused(stated):
    with pytest.raises(ValueError, match="resolution is the step"):
        bl.LifeModel("weibull", resolution=stated)


def test_a_few_ties_on_uneven_ages_show_no_step():
    assert step_of(np.array([503.0, 503, 1009, 1009, 1009, 9001])) == 0
