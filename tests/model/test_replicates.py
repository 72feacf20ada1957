from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.model.replicates import Scheme

INF = np.inf
TRUE = stats.weibull_min(2, scale=400)


def many(data, size=2000, log_factor=None, life=None):
    life = life or bl.distribution("weibull", shape=2, scale=np.full(size, 400.0))
    return Scheme(data).draw(life, np.random.default_rng(1), log_factor)


def assert_share(count, total, expected):
    assert stats.binomtest(int(count), int(total), expected).pvalue > 1e-4


def test_complete_data_stay_complete_and_follow_the_distribution():
    lines = many(bl.LifeData.from_times([100, 200, 300]))
    assert (lines.lower == lines.upper).all()
    assert stats.kstest(lines.lower, TRUE.cdf).pvalue > 1e-4


def test_failed_units_would_have_stopped_with_the_rest():
    lines = many(bl.LifeData([150, 320, 410, 500], [150, 320, 410, INF], [1, 1, 1, 40]))
    failed = lines.upper < INF
    assert set(lines.lower[~failed]) == {500}
    assert_share(lines.count[failed].sum(), 43 * 2000, TRUE.cdf(500))
    assert stats.kstest(lines.lower[failed], lambda t: TRUE.cdf(t) / TRUE.cdf(500)).pvalue > 1e-4


def test_a_test_stopped_at_a_failure_stops_at_the_same_failure():
    replicates = list(many(bl.LifeData.from_times([50, 90, 120], [120] * 17), 500))
    for one in replicates:
        assert (one.n_units, one.n_failures) == (20, 3)
        assert set(one.lower[one.is_survivor]) == {one.lower[one.is_exact].max()}
    # The third of twenty uniform values is Beta(3, 18).
    assert stats.kstest(TRUE.cdf([one.last_time for one in replicates]), stats.beta(3, 18).cdf).pvalue > 1e-4


@pytest.mark.parametrize("count", [1, 50])
def test_unseen_ends_follow_the_reverse_kaplan_meier_estimate(count):
    data = bl.LifeData([5, 10, 15, 20, 30], [5, INF, 15, INF, INF], count)
    lines = many(data, life=bl.distribution("exponential", rate=np.full(2000, 1e-12)))
    # Four units are at risk of leaving at 10, two at 20 and one at 30.
    for row, chances in {0: {10: 1 / 4, 20: 3 / 8, 30: 3 / 8}, 2: {10: 0, 20: 1 / 2, 30: 1 / 2}}.items():
        for end, chance in chances.items():
            assert_share(lines.count[(lines.row == row) & (lines.lower == end)].sum(), 2000 * count, chance)


def test_each_test_condition_keeps_its_own_end_and_stretch():
    data = bl.LifeData([50, 100, 50, 900], [50, INF, 50, INF], 5, covariates={"volts": [9, 9, 5, 5]})
    lines = many(data, log_factor=np.log([[0.5], [0.5], [2], [2]]))
    for rows, end, factor in (([0, 1], 100, 0.5), ([2, 3], 900, 2)):
        running = np.isin(lines.row, rows) & (lines.upper == INF)
        assert set(lines.lower[running]) == {end}
        assert_share(lines.count[running].sum(), 20_000, TRUE.sf(end / factor))
    first = next(iter(lines))
    assert first.count[first.covariates["volts"] == 9].sum() == 10


def test_late_entry_is_kept_with_the_length_of_the_watch():
    data = bl.LifeData([350, 200, 600], [350, INF, INF], entry=[300, 100, 500])
    lines = many(data)
    running = (lines.row == 0) & (lines.upper == INF)
    assert (lines.lower > data.entry[lines.row]).all()
    assert set(lines.lower[running]) == {400}
    assert_share(running.sum(), 2000, TRUE.sf(400) / TRUE.sf(300))


@pytest.mark.parametrize("count", [1, 10**9])
def test_a_shared_schedule_gives_multinomial_counts_without_copies(count):
    lines = many(bl.LifeData([0, 100, 300, 400], [100, 200, 400, INF], count), 1000)
    assert len(lines.row) <= 20 * 1000
    ages = [0, 100, 200, 300, 400, INF]
    found = [lines.count[(lines.lower == a) & (lines.upper == b)].sum() for a, b in pairwise(ages)]
    assert sum(found) == 4000 * count
    assert stats.chisquare(found, np.diff(TRUE.cdf(ages)) * 4000 * count).pvalue > 1e-4


def test_units_inspected_once_are_inspected_once():
    lines = many(bl.LifeData([0, 250, 0], [100, INF, 600]))
    for row, age in enumerate([100, 250, 600]):
        own = lines.row == row
        assert set(zip(lines.lower[own], lines.upper[own], strict=True)) == {(0, age), (age, INF)}
        assert_share((lines.upper[own] < INF).sum(), 2000, TRUE.cdf(age))


def test_a_detection_limit_hides_early_failures_only():
    lines = many(bl.LifeData([0, 300, 500], [200, 300, 500]))
    hidden = lines.lower < lines.upper
    assert set(lines.upper[hidden]) == {200}
    assert lines.lower[~hidden].min() > 200
    assert_share(hidden.sum(), 6000, TRUE.cdf(200))


def test_units_that_never_fail_are_survivors():
    life = bl.distribution("cure(weibull)", shape=2, scale=np.full(2000, 400.0), fraction=0.7)
    lines = many(bl.LifeData.from_times([100, 200, 300]), life=life)
    assert np.isfinite(lines.lower).all()
    assert_share(lines.count[lines.upper == INF].sum(), 6000, 0.3)


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_rows_and_wild_draws_gives_valid_data(seed):
    rng = np.random.default_rng(seed)
    unit, kind = 10.0 ** rng.integers(-9, 12), rng.choice(rng.integers(4, size=3), 12)
    entry = unit * rng.random(12) * (rng.random(12) < 0.3 * (seed % 2))
    age = entry + unit * rng.exponential(size=12)
    upper = np.choose(kind, [age, INF, age, age + unit * rng.random(12)])
    data = bl.LifeData(np.where(kind == 2, 0, age), upper, rng.choice([1, 3, 2000], 12), entry)
    wild = {"shape": np.exp(rng.normal(0, 3, 20)), "scale": unit * np.exp(rng.normal(0, 8, 20))}
    life = (
        bl.distribution("cure(weibull)", **wild, fraction=0.1)
        if seed % 3
        else bl.distribution("weibull", **wild)
    )
    assert [one.n_units for one in Scheme(data).draw(life, rng)] == [data.n_units] * 20


@pytest.mark.parametrize("width", [0, 100])
def test_units_with_a_cutoff_all_fail_by_it(width):
    ages = np.array([100.0, 200, 300, 400])
    found = many(bl.LifeData(ages - width, ages, count=5, cutoff=400))
    assert found.upper.max() <= 400
    assert_share(found.count[found.upper <= 200].sum(), 2000 * 20, TRUE.cdf(200) / TRUE.cdf(400))
