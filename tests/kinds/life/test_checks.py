import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.life.checks.statistics import pit_distance
from bayes_life.model.replicates import Replicates
from bayes_life.results.check import p_values

INF = np.inf
QUICK = {"seed": 1, "draws": 500, "chains": 2, "cores": 1}
# Aarset (1987), "How to identify a bathtub hazard rate": the lives of 50 devices.
AARSET = [0.1, 0.2, 1, 1, 1, 1, 1, 2, 3, 6, 7, 11, 12, 18, 18, 18, 18, 18, 21, 32, 36, 40, 45, 46, 47, 50, 55]
AARSET += [60, 63, 63, 67, 67, 67, 67, 72, 75, 79, 82, 82, 83, 84, 84, 84, 85, 85, 85, 85, 85, 86, 86]
WEAR_OUT = stats.weibull_min(3, scale=100).ppf((np.arange(20) + 0.5) / 20)


@pytest.fixture(scope="module")
def three_failures():
    return bl.fit(bl.LifeData.from_times([150, 320, 410], [500] * 40, unit="h"), "weibull", **QUICK)


def test_three_failures_and_forty_survivors_pass(three_failures):
    check = three_failures.check()
    assert check.ok
    assert check.messages == []
    assert check.table["p_value"].min() > 0.05
    assert check.replicated.shape == (500, len(check.times))
    expected = 1 - np.searchsorted([150, 320, 410], check.times, side="right") / 43
    np.testing.assert_allclose(check.observed, expected)
    ages = np.log([150, 320, 410])
    spread = np.sqrt(2 * np.log(np.mean([150, 320, 410]) / stats.gmean([150, 320, 410])))
    np.testing.assert_allclose(
        check.table["observed"].iloc[:4], [3, np.exp(ages.mean()), spread, stats.skew(ages)]
    )
    assert "few failures" in repr(check)


def test_an_exponential_is_flagged_on_wear_out():
    data = bl.LifeData.from_times(WEAR_OUT)
    check = bl.fit(data, "exponential", **QUICK).check()
    assert check.table.loc["spread", "flagged"]
    assert "closer together" in check.messages[0]
    assert bl.fit(data, "weibull", **QUICK).check().ok


def test_a_weibull_is_flagged_on_aarsets_bathtub():
    check = bl.fit(bl.LifeData.from_times(AARSET), "weibull", **QUICK).check()
    assert not check.ok
    assert check.table.loc["late_tail", "p_value"] < 0.01


def test_the_true_model_is_seldom_flagged():
    rng, flagged = np.random.default_rng(1), 0
    for _ in range(40):
        lives, ends = rng.weibull(1.5, 25), rng.uniform(0.3, 2.5, 25)
        data = bl.LifeData.from_times(lives[lives <= ends], ends[lives > ends])
        flagged += not bl.fit(data, "weibull", **QUICK).check(replicates=100).ok
    assert flagged <= stats.binom(40, 0.05).ppf(0.99)


def test_flags_hold_their_rate_over_many_statistics():
    # Each of 200 exchangeable columns takes its turn as the data, so exactly 5% should be flagged.
    values, upper_only = np.random.default_rng(1).normal(size=(8, 200)), np.arange(8) == 0
    flagged = [(p_values(np.roll(values, -i, axis=1), upper_only)[1] <= 0.05).any() for i in range(200)]
    assert sum(flagged) == 10


def test_loo_pit_matches_the_conjugate_closed_form():
    lower, upper = np.array([2.0, 5, 9, 4, 7, 12, 8]), np.array([2.0, 5, 9, 4, 7, INF, INF])
    entry = np.array([0.0, 0, 6, 1, 0, 3, 0])
    prior = {"rate": bl.Prior("Gamma", alpha=3, beta=20)}
    pit = (
        bl.fit(bl.LifeData(lower, upper, entry=entry), "exponential", prior, seed=1, cores=1).check().loo_pit
    )
    watched, failed = lower - entry, upper < INF
    expected = stats.lomax(3 + failed.sum() - failed, scale=20 + watched.sum() - watched).cdf(watched)
    np.testing.assert_allclose(pit[failed], expected[failed], atol=0.02)
    assert (pit[~failed] > expected[~failed] - 0.02).all()


def test_the_pit_distance_spreads_censored_units_over_their_range():
    lines = Replicates.copies(bl.LifeData([1, 2, 3], [1, 2.5, INF], [1, 2, 5]))
    u = np.linspace(0, 1, 100_001)
    cdf = ((u >= 0.1) + 2 * stats.uniform(0.2, 0.1).cdf(u) + 5 * stats.uniform(0.4, 0.6).cdf(u)) / 8
    distance = pit_distance(lines, np.array([0.1, 0.2, 0.4]), np.array([0.1, 0.3, 1.0]))
    assert distance == pytest.approx(np.abs(cdf - u).max(), abs=0.003)


def test_a_users_statistic_sees_covariates_that_the_model_ignores():
    data = bl.LifeData(WEAR_OUT, WEAR_OUT, covariates={"lot": ["a"] * 10 + ["b"] * 10})

    def lot_gap(data):
        late = data.covariates["lot"] == "b"
        return data.lower[late].mean() - data.lower[~late].mean()

    check = bl.fit(data, "weibull", **QUICK).check({"<b>gap": lot_gap}, replicates=200)
    assert check.table.loc["<b>gap", "observed"] == pytest.approx(WEAR_OUT[10:].mean() - WEAR_OUT[:10].mean())
    assert check.table.index[check.table["flagged"]].tolist() == ["<b>gap"]
    assert "<b>gap" not in check._repr_html_()


def test_a_regression_replicates_each_row_at_its_own_condition():
    ages = np.concatenate([WEAR_OUT, 50 * WEAR_OUT])
    data = bl.LifeData(ages, ages, covariates={"load": np.repeat([1.0, 0.0], 20)})
    assert bl.fit(data, "weibull", formula="load", **QUICK).check(replicates=200).ok
    assert not bl.fit(data, "weibull", **QUICK).check(replicates=200).ok


def test_a_prior_in_the_wrong_unit_is_flagged():
    data = bl.LifeData.from_times(WEAR_OUT)
    check = bl.fit(data, "exponential", {"rate": bl.Prior("Gamma", alpha=30, beta=30)}, **QUICK).check(
        prior=True
    )
    assert check.table.loc["typical_age", "flagged"]
    assert check.loo_pit.size == 0


def test_the_seed_decides_and_row_order_does_not(three_failures):
    turned = bl.fit(three_failures.data.select(slice(None, None, -1)), "weibull", **QUICK)
    pd.testing.assert_frame_equal(
        turned.check(replicates=100).table, three_failures.check(replicates=100).table
    )
    assert not turned.check(replicates=100, seed=2).table.equals(turned.check(replicates=100).table)


def test_a_million_units_are_checked_on_a_sample():
    ages = np.array([0, 100, 200, 300, INF])
    count = np.round(np.diff(stats.weibull_min(2, scale=400).cdf(ages)) * 1e6)
    check = bl.fit(bl.LifeData(ages[:-1], ages[1:], count), "exponential", **QUICK).check()
    assert not check.ok
    assert "random sample" in check.messages[-1]


def test_no_failures_give_no_alarm():
    assert bl.fit(bl.LifeData.from_times([], [500] * 10), "weibull", **QUICK).check(replicates=100).ok


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"statistics": "mean"}, "function of a LifeData"),
        ({"statistics": {"spread": len}}, "another name"),
        ({"statistics": lambda data: data.lower}, "one number"),
        ({"statistics": lambda data: data.lower[data.is_exact].min()}, "Return NaN"),
        ({"replicates": 5}, "at least 100"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_explained(three_failures, arguments, message):
    with pytest.raises(ValueError, match=message):
        three_failures.check(**arguments)


def test_a_cutoff_is_no_misfit():
    lives = WEAR_OUT[WEAR_OUT < 100]
    found = bl.fit(bl.LifeData(lives, lives, cutoff=100), "weibull", **QUICK).check(replicates=100)
    assert found.ok
    assert found.loo_pit.mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.long
@pytest.mark.parametrize("family", ["threshold(weibull)", "mixture(weibull, weibull)", "generalised_gamma"])
def test_a_family_that_holds_the_truth_passes(family):
    assert bl.fit(bl.LifeData.from_times(WEAR_OUT), family, **QUICK).check(replicates=100).ok
