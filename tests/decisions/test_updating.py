import numpy as np
import pytest
from scipy import stats

import bayes_life as bl


def test_survivors_seen_again_add_only_their_further_time(exponential):
    new = bl.LifeData([350, 0, 400, 90], [350, 201, np.inf, 90], [1, 1, 9, 1], entry=[200, 100, 200, 0])
    later = exponential.update(new.select([0, 2, 3]))
    assert (later.data.n_units, later.data.n_failures, later.unit) == (29, 10, "h")
    assert not later.data.entry.any()
    rate, expected = later.parameter("rate"), stats.gamma(12, scale=1 / (5000 + 150 + 9 * 200 + 90))
    np.testing.assert_allclose(
        [rate.lower, rate.median, rate.upper], expected.ppf([0.025, 0.5, 0.975]), rtol=0.04
    )
    found_failed = exponential.update(new.select(1), draws=200).data
    assert found_failed.to_frame().query("upper == 201").to_numpy().tolist() == [[100, 201, 1, 0]]
    with pytest.raises(bl.DataError, match="already"):
        later.update(new.select([0, 2, 3]))


def test_updates_in_any_order_equal_one_fit_of_all_the_data(wearing):
    one, other = bl.LifeData.from_times([1500, 1900]), bl.LifeData.from_times([30], [2500])
    stepwise, at_once = wearing.update(one).update(other), wearing.update(bl.LifeData.concat([other, one]))
    whole = wearing.update(at_once.data, contains="all")
    afresh = bl.fit(at_once.data, wearing.model, seed=wearing.seed)
    for fit in (at_once, whole, afresh):
        np.testing.assert_array_equal(fit.parameter("shape").draws, stepwise.parameter("shape").draws)


def test_a_regression_takes_in_a_new_condition(stressed):
    ages = [20.0, 35, 50, 60]
    later = stressed.update(bl.LifeData(ages, ages, 20, covariates={"load": [6.0] * 4, "lot": ["D"] * 4}))
    assert later.at(load=6, lot="D").b_life(50).median == pytest.approx(41, rel=0.15)


def test_a_serial_number_tells_which_survivor_is_seen_again():
    old = bl.LifeData([40, 90, 90, 90], [40, *[np.inf] * 3], covariates={"serial": list("abcd")})
    fit = bl.fit(old, "exponential", seed=1)
    later = fit.update(bl.LifeData([120], [120], entry=90, covariates={"serial": ["d"]}))
    assert later.remaining_life().to_frame()["serial"].tolist() == ["b", "c"]
    with pytest.raises(bl.DataError, match="serial d"):
        fit.update(bl.LifeData([120], [120], covariates={"serial": ["d"]}))


def test_repeats_are_refused_with_the_remedy(wearing):
    old, running = wearing.data, wearing.data.is_survivor
    cumulative = old.replace(lower=old.lower + 50 * running)
    for repeat in (old, old.select([0, 1]), cumulative, cumulative.select(running)):
        with pytest.raises(bl.DataError, match="contains='all'"):
            wearing.update(repeat)
    assert wearing.update(old, contains="new").data.n_units == 2 * old.n_units
    with pytest.raises(bl.DataError, match="cannot hold"):
        wearing.update(old.select([0, 1]), contains="all")
    with pytest.raises(bl.DataError, match="km"):
        wearing.update(bl.LifeData.from_times([5], unit="km"))


def test_a_new_category_may_sort_first():
    def made_by(*makers):
        ages = np.arange(1.0, len(makers) + 1) + len(makers) / 10
        return bl.LifeData(ages, ages, covariates={"maker": makers})

    fit = bl.fit(made_by(*"BCBCBC"), "exponential", formula="maker", seed=1)
    assert list(fit.update(made_by("A")).priors.index[1:]) == ["maker[B]", "maker[C]"]
