"""Readings that cannot answer the question, and updates that are not of the same thing."""

import numpy as np
import pytest

import bayes_life as bl
from tests.kinds.degradation.simulated import AGES, STRAIGHT, readings, straight


@pytest.mark.parametrize("path", ["flexible", "linear", "exponential", "power", "wiener", "gamma"])
@pytest.mark.parametrize("units", [1, 10])
def test_readings_that_move_away_from_the_threshold_are_refused(path, units):
    for values, threshold in ((75 - STRAIGHT[:units], 80), (75 + STRAIGHT[:units], 70)):
        with pytest.raises(bl.DataError, match="check it and its sign"):
            bl.fit_degradation(readings(values), threshold, path)


@pytest.mark.parametrize("contains", [None, "all"])
@pytest.mark.parametrize(("other", "words"), [({"measure": "mass"}, "'mass'"), ({"unit": "days"}, "in days")])
def test_an_update_of_another_measure_or_unit_of_time_is_refused(other, words, contains):
    first = bl.fit_degradation(readings(STRAIGHT, measure="wear"), 10, "linear", seed=1, draws=100)
    with pytest.raises(bl.DataError, match=words):
        first.update(readings(2 * STRAIGHT, ages=AGES + 2000, **other), contains=contains)


def test_spelling_does_not_make_another_measure():
    later = readings(STRAIGHT, ages=AGES + 2000, measure="Wear", unit="hours")
    assert len(readings(STRAIGHT, measure="wear").extended(later)) == 2 * STRAIGHT.size


def test_the_whole_record_replaces_the_old_one():
    corrected = readings(1.1 * STRAIGHT)
    assert straight("linear").combined(corrected, "all") is corrected


def test_a_prior_that_the_readings_contradict_demonstrates_nothing():
    life = bl.fit_degradation(readings(STRAIGHT), 10, "linear", {"noise": bl.between(0.5, 0.6)}, seed=1)
    assert life.contradicted_priors == ["noise"] and life.under_default_priors.stated_priors == []


def test_rounded_readings_keep_a_stated_resolution():
    steps = np.random.default_rng(0).gamma(2, 0.25, (10, 8))
    rounded = readings(np.round(np.c_[np.zeros(10), steps.cumsum(axis=1)] * 2) / 2, 0)
    life = bl.fit_degradation(rounded, 10, "gamma", resolution=0.25, seed=1, draws=100)
    assert life.update(rounded, contains="all").posterior.problem.path.known["resolution"] == 0.25
