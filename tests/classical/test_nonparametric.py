import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bayes_life.classical.nonparametric import empirical, kaplan_meier, turnbull
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from tests.shared_data import field

INF = np.inf


def inspected(rng, n, late=False, exact=0.0, decimals=1):
    """Lives seen between two random inspections."""
    life = 0.2 + 10 * rng.weibull(1.5, n)
    entry = np.floor(life * rng.random(n) * (rng.random(n) < 0.5)) if late else np.zeros(n)
    one = entry + np.round(0.1 + 10 * rng.random(n), decimals)
    two = one + np.round(0.1 + 5 * rng.random(n), decimals)
    lower = np.select([life <= one, life <= two], [0, one], two)
    upper = np.select([life <= one, life <= two], [one, two], INF)
    seen = rng.random(n) < exact
    return LifeData(np.where(seen, life, lower), np.where(seen, life, upper), rng.integers(1, 4, n), entry)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_band_match_scipy():
    rng = np.random.default_rng(1)
    times, count = rng.integers(1, 30, 60).astype(float), rng.integers(1, 5, 60)
    running = rng.random(60) < 0.4
    curve = kaplan_meier(LifeData(times, np.where(running, INF, times), count))
    sample = stats.CensoredData.right_censored(np.repeat(times, count), np.repeat(running, count))
    expected = stats.ecdf(sample).sf
    band = expected.confidence_interval(method="log-log")
    grid = np.arange(0, 35, 0.5)
    assert_allclose(curve(grid), expected.evaluate(grid))
    assert_allclose(curve.lower, band.low.evaluate(curve.times))
    assert_allclose(curve.upper, band.high.evaluate(curve.times))
    assert_array_equal(curve.start, curve.times)
    assert list(curve.to_frame()) == ["start", "time", "reliability", "lower", "upper"]


@pytest.mark.parametrize("estimate", [kaplan_meier, turnbull])
def test_a_unit_is_at_risk_only_after_entry(estimate):
    # At risk: 2 at age 2 (the unit entering then is not), 3 at age 4, 2 at age 5.
    curve = estimate(LifeData([2, 4, 5, 6], [2, 4, 5, INF], entry=[0, 0, 2, 3]))
    assert_allclose(curve([1, 2, 4, 5, 9]), [1, 1 / 2, 1 / 3, 1 / 6, 1 / 6])
    assert curve.cautions == ()


@pytest.mark.parametrize("estimate", [kaplan_meier, turnbull])
def test_a_curve_emptied_by_late_entry_says_so(estimate):
    curve = estimate(LifeData([2, 8, 9], [2, 8, INF], entry=[1, 5, 5]))
    assert curve(2) == 0
    assert all(word in " ".join(curve.cautions) for word in ("conditional", "No unit", "reaches 0"))


@pytest.mark.parametrize("estimate", [kaplan_meier, turnbull, empirical])
def test_no_failures(estimate):
    curve = estimate(LifeData.from_times([], [0, 5, 5]))
    assert len(curve.times) == 0
    assert curve(7) == 1
    assert np.isnan(curve(np.nan))


def test_kaplan_meier_refuses_intervals():
    data = LifeData([1, 0], [1, 3])
    with pytest.raises(DataError, match=r"row 2.*turnbull"):
        kaplan_meier(data)
    assert empirical(data)(1) == 0


def test_turnbull_on_overlapping_intervals():
    # The likelihood p (p + q) q^2 peaks at p = 1/3.
    curve = turnbull(LifeData([0, 1, 3], [2, 4, 5], [1, 1, 2]))
    assert_array_equal([curve.start, curve.times], [[1, 3], [2, 4]])
    assert_allclose(curve.reliability, [2 / 3, 0])


def test_turnbull_on_single_inspections_is_isotonic_regression():
    ages, failed, total = np.arange(1.0, 7), np.array([1, 4, 2, 6, 5, 9]), 10
    data = LifeData(np.r_[0 * ages, ages], np.r_[ages, ages + INF], np.r_[failed, total - failed])
    assert_allclose(1 - turnbull(data)(ages), [0.1, 0.3, 0.3, 0.55, 0.55, 0.9], atol=1e-6)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_turnbull_reaches_the_maximum_likelihood(seed, late):
    data = inspected(np.random.default_rng(seed), 30, late, exact=0.2)
    curve = turnbull(data)
    ages = np.unique(np.r_[data.lower, data.upper, data.entry, INF])
    points = np.sort(np.r_[ages, (ages[1:-1] + ages[:-2]) / 2])
    points = points[points > data.entry.min()]
    lower, upper, entry = (column[:, None] for column in (data.lower, data.upper, data.entry))
    inside = ((points > np.maximum(lower, entry)) & (points <= upper)) | (
        (points == lower) & (lower == upper)
    )
    observable = points > entry

    def loss(mass):
        return -data.count @ np.log(inside @ mass / (observable @ mass))

    # Turnbull's own self-consistency iteration, on the full matrix. It is slow, but cannot stall.
    mass = np.ones(len(points))
    for _ in range(3000):
        mass *= (data.count / (inside @ mass) @ inside) / (data.count / (observable @ mass) @ observable)
        mass /= mass.sum()
    best = loss(mass)
    ours = loss(-np.diff(np.r_[1, curve(points[:-1]), 0]))
    assert best - 0.01 < ours <= best + 1e-6


def test_turnbull_scales_and_recovers_the_truth():
    curve = turnbull(inspected(np.random.default_rng(0), 100_000, exact=0.3, decimals=9))
    ages = np.array([2.0, 5, 10, 14])
    assert_allclose(curve(ages), np.exp(-(((ages - 0.2) / 10) ** 1.5)), atol=0.01)
    assert curve.cautions == ()


def test_heat_exchanger_life_table():
    assert_allclose(
        turnbull(field("heat_exchanger")).reliability, np.cumprod([296 / 300, 192 / 197, 95 / 97])
    )


def test_cutoffs_give_lynden_bells_estimate():
    # Backwards from 4: 1 of 2 fail there, 1 of 2 at 3, and 1 of 2 at 2, which leaves 1/8 at 1.
    data = LifeData([1, 2, 3, 4], [1, 2, 3, 4], cutoff=[2, 3, 5, 5])
    curve = kaplan_meier(data)
    assert (curve.times.tolist(), curve.failed_by) == ([1, 2, 3, 4], 5)
    assert 1 - curve.reliability == pytest.approx([1 / 8, 1 / 4, 1 / 2, 1])
    binned = turnbull(data.replace(lower=[0, 1, 2, 3]))
    assert (binned.start.tolist(), binned.times.tolist()) == ([0, 1, 2, 3], [1, 2, 3, 4])
    assert binned.reliability == pytest.approx(curve.reliability)
    assert "fail by age 5" in kaplan_meier(data.replace(cutoff=5)).cautions[0]


@pytest.mark.parametrize("estimate", [kaplan_meier, turnbull])
def test_only_life_data_are_taken(estimate):
    with pytest.raises(TypeError, match="LifeData"):
        estimate([1, 2])
