"""Systems that were observed in several windows, and not between them."""

import pickle

import numpy as np
import pytest

import bayes_life as bl

WINDOWS = {"A": [(0, 900), (2000, 3100)], "B": [(500, 1400), (2200, 3300)], "C": [(0, 2500)]}
REPAIRS = {"A": [420, 900, 2350, 2710], "B": [600, 2900], "C": [100, 1700, 2350]}


def rows():
    found = [(name, age, "repair") for name, ages in REPAIRS.items() for age in ages]
    for name, spans in WINDOWS.items():
        found += [row for start, end in spans for row in ((name, start, "start"), (name, end, "end"))]
    return found


def log_of(rows):
    return bl.RepairData(*zip(*rows, strict=True))


def test_time_between_windows_is_no_exposure():
    log = log_of(rows())
    parts = log.stretches
    assert log.exposure == (parts.end - parts.start).sum() == 6500
    assert (log.start.tolist(), log.end.tolist()) == ([0, 500, 0], [3100, 3300, 2500])
    assert pickle.loads(pickle.dumps(log)).same_observations(log)
    assert bl.read_repairs(log.to_frame(), quiet=True).same_observations(log)


def test_windows_that_meet_are_one():
    log = log_of([("A", 5, "end"), ("A", 5, "start"), ("A", 5, "repair"), ("A", 9, "end")])
    assert (log.has_breaks, log.exposure) == (False, 9)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("A", 1500, "repair"), "between two windows"),
        (("A", 2000, "repair"), "between two windows"),
        (("C", 2600, "end"), "different end"),
        (("C", 2600, "start"), "When did observation of 'C' end"),
    ],
)
def test_impossible_windows(row, words):
    with pytest.raises(bl.DataError, match=words):
        log_of([*rows(), row])


def test_mcf_and_its_variance_follow_their_definitions():
    ages = np.unique(np.concatenate(list(REPAIRS.values())))
    seen = np.array([[any(a < age <= b for a, b in own) for age in ages] for own in WINDOWS.values()])
    counts = np.array([np.isin(ages, own) for own in REPAIRS.values()])
    rise = counts.sum(axis=0) / seen.sum(axis=0)
    excess = np.cumsum(seen * (counts - rise) / seen.sum(axis=0), axis=1)
    found = bl.mcf(log_of(rows()))
    np.testing.assert_allclose([found.value, found.se**2], [rise.cumsum(), (excess**2).sum(axis=0)])


def test_the_trend_is_that_of_the_time_observed():
    marks = [("A", 100, "end"), ("A", 900, "start"), ("A", 1000, "end")]
    log = log_of([*marks, *(("A", age, "repair") for age in (10, 50, 950, 960, 990))])
    laplace = (np.mean([10, 50, 150, 160, 190]) - 100) / (200 / np.sqrt(12 * 5))
    assert bl.mcf(log).trend.statistic == pytest.approx(laplace)


def test_a_fit_counts_only_the_windows():
    log = log_of(rows())
    fit = bl.fit_repairs(log, "exponential", seed=1, draws=300)
    assert bl.mle(log, "exponential").loglik == pytest.approx(9 * np.log(9 / 6500) - 9)
    assert fit.check().ok
    with pytest.raises(bl.DataError, match="breaks"):
        bl.fit_repairs(log.select("A"), "exponential", repair="perfect")
