"""Replacement and demonstration."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayes_life as bl
from bayes_life.decisions.life import Life


def weibull_cost_rates(age, shape, scale, planned, failure):
    H = (age / scale) ** shape
    served = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, H)
    return (failure - (failure - planned) * np.exp(-H)) / served


@pytest.mark.parametrize("failure", [2.5, 10, 10_000])
def test_replacement_minimises_the_expected_cost_rate(wearing, failure):
    shape, scale = (wearing.parameter(name).draws for name in ("shape", "scale"))
    best = optimize.minimize_scalar(
        lambda age: weibull_cost_rates(age, shape, scale, 1, failure).mean(), bounds=(1, 2500)
    )
    found = wearing.replacement(cost_planned=1, cost_failure=failure)
    assert found.age == pytest.approx(best.x, rel=0.002)
    rates, unplanned = (weibull_cost_rates(age, shape, scale, 1, failure) for age in (found.age, np.inf))
    np.testing.assert_allclose(found.cost_rate.draws, rates, rtol=1e-6)
    assert found.saving.median == pytest.approx(np.median(unplanned - rates), rel=1e-5)
    assert found.probability_of_saving == pytest.approx((rates < unplanned).mean(), abs=0.001)


@pytest.mark.parametrize(("shape", "scale"), [(60.0, 1e-6), (1.3, 1e9)])
def test_replacement_at_any_scale_and_steepness(shape, scale):
    life = bl.series(bl.distribution("weibull", shape=shape, scale=scale))
    ages = np.geomspace(0.05, 3, 50_000)
    best = ages[weibull_cost_rates(ages, shape, 1, 1, 8).argmin()]
    assert life.replacement(cost_planned=1, cost_failure=8).age == pytest.approx(best * scale, rel=0.002)


def test_run_to_failure(gamma_rate, wearing):
    found = gamma_rate.replacement(cost_planned=1, cost_failure=100)
    assert found.run_to_failure and found.age == np.inf and found.conclusion.startswith("Run to failure")
    assert found.cost_rate.median == pytest.approx(100 * stats.gamma(10, scale=1 / 5000).median(), rel=1e-3)
    assert wearing.replacement(cost_planned=5, cost_failure=5).run_to_failure


@pytest.mark.parametrize(("family", "more"), [("weibull", {}), ("cure(weibull)", {"fraction": 0.6})])
def test_the_cost_over_a_horizon_is_that_of_simulated_positions(family, more):
    life = bl.distribution(family, shape=3, scale=400, **more)
    found = bl.series(life).replacement(cost_planned=1, cost_failure=12, horizon=1000)
    lives = life.rvs((200_000, 16), 0)

    def simulated(age):
        ends = np.minimum(lives, age).cumsum(axis=1)
        return (np.where(lives < age, 12, 1) * (ends < 1000 - 1e-6)).sum(axis=1).mean()

    assert found.cost.median == pytest.approx(simulated(found.age), rel=0.01)
    assert 1000 * found.run_to_failure_cost_rate.median == pytest.approx(simulated(np.inf), rel=0.01)
    assert found.cost.median < 1.01 * min(map(simulated, [100, 125, 170, 200, 250, 400, np.inf]))


def test_where_most_never_fail_the_cost_is_over_a_stated_horizon():
    data = bl.LifeData.from_times([20, 45, 70, 110, 160], [1000] * 40, unit="h")
    found = bl.fit(data, "cure(weibull)", seed=1).replacement(cost_planned=400, cost_failure=3000)
    assert found.run_to_failure and "Over 1,000 h" in found.conclusion
    # A position is refilled until it gets a sound unit: 5 failures for each 40 of those.
    assert found.cost.median == pytest.approx(3000 * 5 / 40, rel=0.2)


def test_an_infinite_mean_life_costs_nothing_in_the_long_run():
    life = Life([bl.distribution("loglogistic", shape=[0.5, 0.9], scale=100)], "heavy", None)
    found = life.replacement(cost_planned=1, cost_failure=100)
    assert found.run_to_failure and found.cost_rate.upper == 0
    assert any("infinite" in note for note in found.notes)


def after(hours):
    """The probability of an MTTF over 500 h, after more hours with no failure."""
    return stats.gamma(10, scale=1 / (5000 + hours)).cdf(1 / 500)


def test_the_probability_that_a_requirement_is_met(exponential):
    assert exponential.demonstration("MTTF > 500").probability == pytest.approx(after(0), abs=0.025)
    easy = exponential.demonstration("MTTF > 200")
    assert easy.shown and easy.plan is None and "no further test" in easy.conclusion


def test_a_plan_has_the_fewest_units_or_the_least_time(gamma_rate):
    hours = optimize.brentq(lambda hours: after(hours) - 0.9, 0, 1e5)
    plan = gamma_rate.demonstration("MTTF > 500", duration=200).plan
    assert plan.units == np.ceil(hours / 200)
    assert plan.probability_if_passed == pytest.approx(after(200 * plan.units), abs=0.001)
    assert plan.chance_of_passing == pytest.approx((5000 / (5000 + 200 * plan.units)) ** 10, rel=0.005)
    assert gamma_rate.demonstration("MTTF > 500", units=4).plan.duration == pytest.approx(
        hours / 4, rel=0.005
    )


def test_a_plan_that_allows_failures_matches_simulated_tests(gamma_rate):
    plan = gamma_rate.demonstration("MTTF > 500", 0.8, duration=150, failures=2).plan
    rng = np.random.default_rng(0)
    rates = rng.gamma(10, 1 / 5000, 1_000_000)
    failed = rng.binomial(plan.units, -np.expm1(-150 * rates))
    assert plan.chance_of_passing == pytest.approx((failed <= 2).mean(), abs=0.002)
    assert plan.probability_if_passed == pytest.approx((rates[failed == 2] < 1 / 500).mean(), abs=0.005)
    smaller = gamma_rate.demonstration("MTTF > 500", units=plan.units - 1, duration=150, failures=2).plan
    assert smaller.probability_if_passed < 0.8 <= plan.probability_if_passed


def test_the_test_alone_is_the_classical_one(gamma_rate):
    for failures, units in ((0, 22), (1, 38)):
        table = gamma_rate.demonstration("R(50) > 0.9", failures=failures).to_frame()
        assert table["units"].iloc[-1] == units


@pytest.mark.parametrize("requirement", ["MTTF > 5000", "MTTF < 400"])
def test_no_plan_is_offered_beyond_what_the_draws_can_judge(gamma_rate, requirement):
    found = gamma_rate.demonstration(requirement)
    assert found.plan is None and not found.shown and "No test" in found.conclusion


def test_bad_input_is_refused(gamma_rate):
    with pytest.raises(ValueError, match="cost_planned"):
        gamma_rate.replacement(cost_planned=0, cost_failure=1)
    with pytest.raises(ValueError, match="confidence"):
        gamma_rate.demonstration("MTTF > 500", 90)
    with pytest.raises(ValueError, match="units"):
        gamma_rate.demonstration("MTTF > 500", units=2, failures=2)


def test_a_table_shows_only_digits_that_another_seed_would_repeat(wearing):
    fits = [wearing, bl.fit(wearing.data, "weibull", seed=2)]
    tables = [fit.replacement(cost_planned=100, cost_failure=1000) for fit in fits]
    for column in ("expected_cost_rate", "lower", "upper"):
        text = tables[0].rounded()[column].iloc[-1]
        last_digit = 10.0 ** -len(text.partition(".")[2])
        own, other = (table.to_frame()[column].iloc[-1] for table in tables)
        assert abs(float(text) - own) <= last_digit / 2 < own / 20
        assert abs(own - other) < 30 * last_digit
