from functools import cache

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.messages import having


def part(tested, failed):
    return bl.fit_trials(tested=tested, failed=failed, seed=1)


@cache
def uniform(tested, failed):
    return bl.fit_trials(bl.Trials(tested, failed), {"reliability": stats.beta(1, 1)}, seed=1)


def by_quadrature(first, second, works, tested, failed):
    """Return the posterior means of two parts with uniform priors, and of their system."""
    one, other = np.meshgrid(*[(np.arange(1500) + 0.5) / 1500] * 2)
    log_weight = sum(stats.binom.logpmf(f, n, 1 - r) for (n, f), r in ((first, one), (second, other)))
    log_weight += stats.binom.logpmf(failed, tested, 1 - works(one, other))
    weight = np.exp(log_weight - log_weight.max())
    return [np.average(each, weights=weight) for each in (one, other, works(one, other))]


@pytest.mark.parametrize(
    ("block", "works", "parts", "test"),
    [
        (bl.series, np.multiply, [(12, 2), (8, 1)], (15, 3)),
        (bl.series, np.multiply, [(12, 2), (8, 1)], (4000, 400)),
        (bl.series, np.multiply, [(100, 0), (60, 1)], (30, 20)),
        (bl.parallel, lambda a, b: a + b - a * b, [(12, 2), (8, 1)], (2000, 300)),
    ],
    ids=["ordinary", "dwarfing", "conflicting", "parallel"],
)
def test_a_test_of_the_whole_agrees_with_quadrature(block, works, parts, test):
    system = block([uniform(*each) for each in parts]).update(bl.Trials(*test))
    found = [life.reliability().draws.mean() for life in (*system.components, system)]
    np.testing.assert_allclose(found, by_quadrature(*parts, works, *test), atol=0.01)
    assert system.diagnostics.ok and system.diagnostics.ess_bulk > 1500


def test_a_series_with_no_failures_has_the_bound_of_its_least_tested_part():
    parts = [part(50, 0) for _ in range(10)]
    system = bl.series(parts)
    assert system.reliability().lower_bound(0.9) == pytest.approx(0.1 ** (1 / 50), abs=0.002)
    nested = bl.series(bl.series(parts[:5]), *parts[5:], part(10, 0))
    assert nested.reliability().lower_bound(0.9) == pytest.approx(0.1 ** (1 / 10), abs=0.002)
    tested = system.update(bl.Trials(20, 1))
    assert tested.reliability().lower_bound(0.9) == pytest.approx(stats.beta.ppf(0.1, 69, 2), abs=0.005)
    assert tested[0].reliability().lower_bound(0.9) < 0.1 ** (1 / 75)


def test_the_added_failure_goes_to_the_weaker_part_at_each_age():
    system = bl.series(part(50, 0), bl.fit_counts(count=0, exposure=1000, seed=1))
    np.testing.assert_allclose(
        system.reliability([1, 100]).lower_bound(0.9), 0.1 ** np.array([0.02, 0.1]), 0.003
    )


def test_copies_of_one_part_each_have_its_added_failure():
    one = part(50, 0)
    assert bl.series(one, one, part(50, 0)).reliability().lower_bound(0.9) == pytest.approx(
        0.1**0.04, abs=0.002
    )


@pytest.mark.parametrize("test", [bl.Counts(3, 2000), bl.LifeData.from_times([100, 300, 600], [1000])])
def test_counts_and_lives_of_the_whole_add_to_the_exposure(test):
    rate = bl.fit_counts(count=2, exposure=5000, seed=1)
    found = bl.series(rate, n=2).update(test)[0].rate()
    assert found.upper_bound(0.9) == pytest.approx(stats.gamma.ppf(0.9, 6) / 9000, rel=0.04)


def test_an_assembly_keeps_its_tests():
    assembly = bl.series(a=uniform(12, 2), b=uniform(8, 1)).update(bl.Trials(200, 10))
    whole = bl.series(assembly, known=0.5)
    assert whole.reliability().median == pytest.approx(assembly.reliability().median / 2, abs=0.002)


def test_what_limits_the_system_and_what_to_test():
    table = bl.series(weak=part(400, 60), unsure=part(20, 0), good=part(400, 1)).importance()
    assert table["share"].idxmax() == "weak" and table["test_value"].idxmax() == "unsure"
    # One more trial removes 1 / (a + b + 1) of a beta distribution's variance.
    assert bl.series(uniform(12, 2)).table["test_value"].iloc[0] == pytest.approx(1 / 15, rel=0.01)


def test_a_system_that_does_worse_than_its_parts_meets_no_requirement():
    system = bl.series(uniform(100, 0), uniform(60, 1)).update(bl.Trials(10, 6))
    assert not system.check().ok and having(system.reliability().notes, "conflict")
    assert system.probability("R > 0.7") > 0.99
    assert system.reporter(requirement="R > 0.7").verdicts()[0].word == "Not demonstrated"


def test_tests_that_do_not_suit_are_refused():
    rate = bl.fit_counts(count=2, exposure=5000, seed=1)
    for system, test, message in [
        (bl.series(rate), bl.Trials(5, 0), "age="),
        (bl.series(rate), bl.Trials(5, 1, 0), "age 0"),
        (bl.parallel(rate, n=2), bl.Counts(1, 100), "constant"),
        (bl.series(a=uniform(8, 1)), bl.Trials(5, [0, 1], covariates={"item": ["a", "system"]}), "part 'a'"),
    ]:
        with pytest.raises(bl.DataError, match=message):
            system.update(test)


def test_the_command_takes_a_table_and_a_saved_part(command, text_file):
    uniform(8, 1).save("b.nc")
    table = text_file("item,tested,failed\na,12,2\nsystem,15,3\n")
    asked = ("--part", "b=b.nc", "-p", "a.reliability=Beta(1,1)", "--seed", 1, "--json")
    found = command("system", table, "--diagram", "series(a, b)", *asked, "--save", "system.nc").json
    expected = bl.series(uniform(12, 2), uniform(8, 1)).update(bl.Trials(15, 3)).reliability().median
    assert found["answers"][0]["Reliability"]["median"] == pytest.approx(expected, abs=0.01)
    assert command("show", "system.nc", "--json").json["parts"] == found["parts"]
