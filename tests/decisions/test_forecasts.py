import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayes_life as bl
from bayes_life.decisions.life import Life


def known(family, **parameters):
    return Life(
        [bl.distribution(family, **{k: np.atleast_1d(v) for k, v in parameters.items()})], family, "h"
    )


def distance(draws, cdf):
    """The largest gap between the distribution of some counts and the one expected."""
    counts = np.arange(draws.max() + 1)
    return np.abs(np.searchsorted(np.sort(draws), counts, side="right") / len(draws) - cdf(counts)).max()


def weibull_of(fit):
    return fit.parameter("shape").draws, fit.parameter("scale").draws


def test_renewed_exponential_failures_are_negative_binomial(exponential):
    found = exponential.forecast([300, 1000], replace=True)
    for draws, hours in zip(found.cumulative.draws.T, (300, 1000), strict=True):
        assert distance(draws, stats.nbinom(10, 5000 / (5000 + 20 * hours)).cdf) < 0.02


def test_failures_with_no_replacement_mix_binomials(gamma_rate):
    risk = -np.expm1(-400 * stats.gamma(10, scale=1 / 5000).ppf(np.linspace(0.0005, 0.9995, 1000)))
    found = gamma_rate.forecast([100, 400], [0, 50, 900] * 10)
    assert distance(found.total.draws, lambda k: stats.binom.cdf(k[:, None], 30, risk).mean(axis=1)) < 0.01
    assert found.total.mean == pytest.approx(30 * (1 - (5000 / 5400) ** 10), rel=0.01)
    assert found.to_frame()["total_upper"].iloc[-1] == found.total.upper == int(found.total.upper)


@pytest.mark.parametrize("service_level", [0.5, 0.9, 0.99])
def test_spares_are_a_negative_binomial_quantile(gamma_rate, service_level):
    demand, found = stats.nbinom(10, 5000 / (5000 + 5 * 400)), gamma_rate.spares(400, service_level, 5)
    assert found.stock == demand.ppf(service_level)
    assert found.probability == pytest.approx(demand.cdf(found.stock), abs=0.008)


def test_warranty_covers_what_is_left_of_each_term(gamma_rate):
    found = gamma_rate.warranty(300, 50, {"age": [0, 100, 300, 900], "count": [10, 10, 7, 7]})
    claims = stats.nbinom(10, 5000 / (5000 + 10 * 300 + 10 * 200))
    assert distance(found.claims.draws, claims.cdf) < 0.01
    assert found.cost.mean == pytest.approx(50 * claims.mean(), rel=0.01)
    assert found.cost_per_unit.mean == pytest.approx(found.cost.mean / 20)
    assert found.reserve == 50 * claims.ppf(0.95)
    assert gamma_rate.warranty(300, 50, [400]).cost.upper == 0


def test_wear_out_with_renewals_matches_direct_simulation(wearing):
    ages, usage, ends = np.array([0.0, 500, 900, 1500]), np.array([1, 2, 0.5, 1]), np.array([200, 900, 2000])
    shape, scale = (np.tile(draws, 10)[:, None] for draws in weibull_of(wearing))
    rng = np.random.default_rng(0)
    clock = scale * ((ages / scale) ** shape + rng.exponential(size=(len(shape), 4))) ** (1 / shape) - ages
    direct = np.zeros((len(shape), 3))
    for _ in range(16):
        direct += (clock[..., None] <= usage[:, None] * ends).sum(axis=1)
        clock = clock + scale * rng.weibull(shape, clock.shape)
    found = wearing.forecast(ends, {"age": ages, "usage": usage}, replace=True).cumulative
    np.testing.assert_allclose(found.mean, direct.mean(axis=0), rtol=0.015)
    np.testing.assert_allclose(found.draws.std(axis=0), direct.std(axis=0), rtol=0.02)


def test_units_that_never_fail_end_the_renewals():
    life = known("cure(exponential)", rate=1.0, fraction=0.5)
    # Half fail, so the failures in each position are geometric.
    assert distance(life.spares(1e4, fleet=3).demand.draws, stats.nbinom(3, 0.5).cdf) < 0.01
    table = life.remaining_life([0.5]).to_frame()
    assert table["median"][0] == table["upper"][0] == np.inf
    assert life.parts[0].conditional_reliability(table["lower"][0], 0.5) == pytest.approx(0.975)


def test_a_large_fleet_is_accurate_and_small_in_memory(wearing):
    ages = np.random.default_rng(0).uniform(0, 1000, 200_000)
    tracemalloc.start()
    found = wearing.forecast(50, ages)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    shape, scale = weibull_of(wearing)
    middles = np.sort(ages).reshape(500, -1).mean(axis=1)[:, None]
    risk = -np.expm1((middles / scale) ** shape - ((middles + 50) / scale) ** shape)
    assert found.total.mean == pytest.approx(len(ages) * risk.mean(), rel=1e-3)
    assert peak < 100e6


def test_each_unit_has_its_own_covariates_and_group(stressed):
    table, survivors = stressed.remaining_life(within=300).to_frame(), stressed.data.is_survivor
    assert list(table["row"]) == list(np.flatnonzero(survivors) + 1)
    shape, scale = weibull_of(stressed)
    risks = []
    for load, lot in zip(table["load"], table["lot"], strict=True):
        own = scale * np.exp(
            load * stressed.parameter("load").draws + stressed.parameter(f"lot[{lot}]").draws
        )
        risks.append(-np.expm1((600 / own) ** shape - (900 / own) ** shape).mean())
    np.testing.assert_allclose(table["probability_of_failure"], risks, rtol=1e-9)
    assert stressed.forecast(300).total.mean == pytest.approx(sum(risks), rel=0.01)
    averaged = bl.compare([stressed]).averaged
    np.testing.assert_allclose(averaged.remaining_life().to_frame()["median"], table["median"], rtol=1e-5)


def test_units_of_no_stated_group_are_of_a_new_one(stressed):
    found = stressed.forecast(500, {"age": 0, "count": 100, "load": 2})
    assert found.total.mean == pytest.approx(100 * stressed.at(load=2).cdf(500).draws.mean(), rel=0.01)
    assert any("new lot" in note for note in found.notes)
    with pytest.raises(ValueError, match="load"):
        stressed.forecast(500, 100)


def test_remaining_exponential_life_is_lomax(gamma_rate):
    found = gamma_rate.remaining_life([0, 700], within=100, level=0.9)
    further, table = stats.lomax(10, scale=5000), found.to_frame()
    np.testing.assert_allclose(
        table[["median", "lower", "upper"]], [further.ppf([0.5, 0.05, 0.95])] * 2, rtol=1e-3
    )
    np.testing.assert_allclose(table["probability_of_failure"], further.cdf(100), rtol=1e-3)
    assert found.of(2).median == pytest.approx(further.median(), rel=0.02)


def test_remaining_life_of_very_many_ages(wearing):
    ages = np.random.default_rng(0).uniform(0, 1500, 20_000)
    table, (shape, scale) = wearing.remaining_life(ages).to_frame(), weibull_of(wearing)
    for row in (0, 1, 2, ages.argmin(), np.argsort(ages)[7]):

        def survival(further, target, age=ages[row]):
            return np.exp((age / scale) ** shape - ((age + further) / scale) ** shape).mean() - target

        expected = [optimize.brentq(survival, 0, 1e5, args=(target,)) for target in (0.5, 0.975, 0.025)]
        np.testing.assert_allclose(table.loc[row, ["median", "lower", "upper"]], expected, rtol=2e-3)


def test_the_seed_repeats_a_forecast(gamma_rate):
    first, again, other = (gamma_rate.forecast(100, 50, seed=seed).total.draws for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_labels_stay_text_in_a_notebook(gamma_rate):
    page = gamma_rate.remaining_life(pd.DataFrame({"age": [1], "serial": ["<b>x</b>"]}))._repr_html_()
    assert "&lt;b&gt;x" in page


@pytest.mark.parametrize(
    ("periods", "fleet", "message"),
    [
        ([100, 100], 5, "rising"),
        (0, 5, "positive"),
        (np.inf, 5, "finite"),
        (100, None, "in service"),
        (100, 2.5, "whole"),
        (100, 0, "no units"),
        (100, [], "no ages"),
        (100, "fleet.csv", "cannot be"),
        (100, [5, -1], "row 2"),
        (100, {"age": [1], "Count": [5]}, "Name it 'count'"),
        (100, bl.LifeData.from_times([5]), "none is in service"),
        (100, bl.LifeData.from_times([], [5], unit="km"), "km"),
    ],
)
def test_bad_input_is_refused(gamma_rate, periods, fleet, message):
    with pytest.raises(ValueError, match=message):
        gamma_rate.forecast(periods, fleet)


def test_a_horizon_of_millions_of_lives_is_refused(gamma_rate):
    with pytest.raises(ValueError, match="too many"):
        gamma_rate.spares(1e9, fleet=10**6)


@pytest.mark.parametrize("column", ["quantity", "Qty", "n", "No. of units", "batch_size", "stück"])
def test_a_column_that_may_count_units_is_refused_by_name(wearing, column):
    with pytest.raises(bl.DataError, match=column):
        wearing.forecast([500], {"age": [0, 400], column: [100, 50]})


def test_a_fleets_labels_are_let_be_and_its_unused_measurements_named(wearing):
    notes = " ".join(wearing.forecast([500], {"age": [0, 400], "serial": [17, 18], "load": [0.5, 0.7]}).notes)
    assert "'load'" in notes and "serial" not in notes
