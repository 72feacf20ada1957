"""Ages at repair that were logged to a step."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.data.rounding import Resolution
from bayes_life.kinds.repairs.rounding import resolution_of
from bayes_life.messages import having
from tests.likelihoods import loglik

SMALL = bl.RepairData.from_times({"A": [1, 4, 4, 7], "B": [2, 8]}, 8)


def steady(systems, rounded=np.ceil):
    rng = np.random.default_rng(0)
    return bl.RepairData.from_times(
        {i: rounded(12 * rng.random(rng.poisson(0.5))) for i in range(systems)}, 12
    )


def test_a_steady_rate_in_whole_months_is_steady(tmp_path):
    fit = bl.load(bl.fit_repairs(steady(300), seed=1).save(tmp_path / "fit.nc"))
    assert fit.parameter("shape").lower < 1 < fit.parameter("shape").upper
    assert 0.05 < fit.probability_worsening() < 0.95 and fit.check().ok
    assert "up to the next 1." in having(fit.notes, "rounded")[0]


@pytest.mark.parametrize(
    ("rounded", "direction"), [(np.ceil, "up"), (np.floor, "down"), (np.round, "nearest")]
)
def test_the_step_and_its_direction_are_found(rounded, direction):
    log = steady(4000, rounded)
    assert resolution_of(log, None) == Resolution(1.0, direction)
    assert bl.mle(log, "weibull").parameters["shape"] == pytest.approx(1, abs=0.06)


def test_exact_and_finely_rounded_ages_are_left_alone():
    assert resolution_of(steady(300, np.asarray), None) is None and resolution_of(steady(300), 0) is None
    days = np.round(np.random.default_rng(0).uniform(50, 700, (40, 2)))
    assert resolution_of(bl.RepairData.from_times(dict(enumerate(days)), 700), None) is None


def test_under_minimal_repair_each_step_is_a_poisson_count():
    mean = np.diff((np.arange(9) / 3) ** 1.5)
    counts = [[1, 0, 0, 2, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0, 0, 1]]
    found = loglik(bl.RepairModel("weibull", resolution=1).problem(SMALL), shape=1.5, scale=3)
    assert found == pytest.approx(stats.poisson(mean).logpmf(counts).sum())


def test_under_perfect_repair_each_gap_is_an_interval():
    life, log = stats.weibull_min(2, scale=3), bl.RepairData.from_times({"A": [2, 5]}, 8)
    expected = np.log((life.cdf(2) - life.cdf(1)) * (life.cdf(3.5) - life.cdf(2.5)) * life.sf(3.5))
    problem = bl.RepairModel(repair="perfect", resolution=1).problem(log)
    assert loglik(problem, shape=2, scale=3) == pytest.approx(expected)


@pytest.mark.parametrize("repair", ["kijima1", "kijima2"])
def test_kijima_lies_between_perfect_and_minimal_repair(repair):
    def found(kind, step=1, **q):
        model = bl.RepairModel("weibull", repair=kind, resolution=step)
        return loglik(model.problem(SMALL if step == 1 else SMALL.select("B")), shape=2, scale=3, **q)

    assert found(repair, q=0) == pytest.approx(found("perfect"))
    assert found(repair, 1e-3, q=1) == pytest.approx(found("minimal", 1e-3), abs=0.01)


def test_renewals_in_coarse_steps_keep_their_shape():
    ages = np.ceil(4 * np.random.default_rng(0).exponential(size=(200, 30)).cumsum(axis=1))
    log = bl.RepairData.from_times({i: own[own <= 40] for i, own in enumerate(ages)}, 40)
    assert bl.mle(log, "weibull", repair="perfect").parameters["shape"] == pytest.approx(1, abs=0.06)
    with pytest.raises(bl.DataError, match="share a step"):
        bl.fit_repairs(bl.RepairData.from_times({"A": [1, 1, 1, 2, 2, 3, 3, 3]}, 3), repair="perfect")
