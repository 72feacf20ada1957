import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bayes_life.data import datasets
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from tests.shared_data import shared_file

INF = np.inf


@pytest.fixture
def mixed():
    return LifeData([5, 0, 2, 9], [5, 3, 4, INF], [1, 2, 3, 4], [0, 1, 0, 0], {"lot": list("abab")}, "h")


def test_kinds_of_row(mixed):
    assert_array_equal([mixed.is_exact, mixed.is_left, mixed.is_interval, mixed.is_survivor], np.eye(4))
    assert (len(mixed), mixed.n_units, mixed.n_failures, mixed.last_time) == (4, 10, 6, 9)
    assert (
        mixed.describe()
        == "10 units: 6 failed (2 found failed, 3 in intervals), 4 running; 2 with late entry"
    )
    assert list(mixed.to_frame()) == ["lower", "upper", "count", "entry", "lot"]


def test_data_cannot_be_changed(mixed):
    times = np.array([1.0, 2.0])
    data = LifeData(times, times)
    times[0] = 7
    assert data.lower[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 7
    with pytest.raises(AttributeError, match="immutable"):
        data.unit = "h"
    frame = mixed.covariates
    frame.loc[0, "lot"] = "z"
    assert mixed.covariates["lot"][0] == "a"
    assert copy.deepcopy(mixed).to_frame().equals(mixed.to_frame())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "no rows"),
        (([1, np.nan], [1, 2]), "row 2.*missing"),
        (([1, 2], [1]), "1 values"),
        (([2], [1]), "below the lower"),
        (([INF], [INF]), "infinite"),
        (([1], [1], [0.5]), "whole number"),
        (([8], [8], None, [50]), "total age"),
        ((["a"], [1]), "not a number"),
        (([[1, 2]], [1]), "flat list"),
        ((pd.to_timedelta([1], unit="h"), [1]), "durations"),
        (([1], [1], None, None, {"count": [1]}), "reserved"),
        (([1], [1], None, None, {"lot": [1, 2]}), "2 rows"),
    ],
)
def test_impossible_data(arguments, message):
    with pytest.raises(DataError, match=message):
        LifeData(*arguments)


def test_each_bad_time_is_named_and_a_survivor_at_zero_is_allowed():
    with pytest.raises(DataError, match=r"(?s)row 1 \(-3\).*row 2 \(0\).*left-censored") as error:
        LifeData.from_times([-3, 0, 48, 120], [0, 200])
    assert "suspensions" not in str(error.value)
    assert LifeData.from_times([48], [0]).describe() == "2 units: 1 failed, 1 running"


def test_select_rescale_and_join(mixed):
    assert mixed.select(mixed.is_survivor).covariates["lot"].tolist() == ["b"]
    minutes = mixed.rescaled(60, "min")
    assert_array_equal([minutes.upper, minutes.entry], [[300, 180, 240, INF], [0, 60, 0, 0]])
    with pytest.raises(DataError, match="different time units"):
        LifeData.concat([mixed, minutes])
    assert LifeData.concat([mixed, mixed]).n_units == 20


def test_merging_and_comparing_ignore_order_and_grouping():
    data = LifeData([3, 1, 3, 3], [3, 1, 3, INF], covariates={"lot": list("aabb")}, unit="h")
    merged, index = data.merged()
    assert (merged.count.tolist(), index.tolist()) == ([1, 2, 1], [1, 0, 1, 2])
    assert len(data.merged(["lot"])[0]) == 4
    assert data.same_observations(merged.select([2, 0, 1]))
    assert not data.same_observations(data.replace(unit="days"))
    assert not data.same_observations(data.replace(count=2))


@pytest.mark.parametrize("rows", [1, 7, 400])
def test_merging_agrees_with_numpy(rows):
    rng = np.random.default_rng(rows)
    lower, entry, lot = rng.integers(2, 6, rows), rng.integers(0, 2, rows), rng.integers(0, 3, rows)
    upper, count = lower + rng.choice([0, 1, INF], rows), rng.integers(1, 9, rows)
    merged, index = LifeData(lower, upper, count, entry, {"lot": lot}).merged(["lot"])
    distinct, places = np.unique(np.c_[lower, upper, entry, lot], axis=0, return_inverse=True)
    assert_array_equal(merged.to_frame()[["lower", "upper", "entry", "lot"]], distinct)
    assert_array_equal(index, places)
    assert_array_equal(merged.count, np.bincount(places, count))


def test_html_keeps_text_as_text():
    html = LifeData([1], [1], covariates={"<b>x": ["<script>"]}, unit="<i>")._repr_html_()
    assert not any(tag in html for tag in ("<script>", "<b>x", "<i>"))


def test_bundled_samples():
    sizes = {name: datasets.load(name).n_failures for name in datasets.names()}
    assert sorted(sizes.values()) == [10, 10, 10, 10, 10, 15, 47, 72, 100]
    engines = datasets.load("aircraft_engines")
    assert (engines.lower.mean(), engines.unit) == (pytest.approx(700.72, abs=0.005), "h")
    assert "Lawless" in datasets.credit("electronic_components")
    assert "unverified" in datasets.credit("pacemakers")
    with pytest.raises(DataError, match="Choose from"):
        datasets.load("pumps")


@pytest.mark.parametrize("name", datasets.names())
def test_bundled_samples_are_as_printed(name):
    assert_array_equal(
        datasets.load(name).lower, np.loadtxt(shared_file(f"data/papers/{name}.csv"), skiprows=1)
    )


def test_cutoffs_and_doubts_go_with_the_rows():
    data = LifeData([5, 5, 5, 9], [5, 5, 5, np.inf], cutoff=[8, 6, 8, np.inf], doubts=["Is it so?"])
    merged, index = data.merged()
    assert (merged.cutoff.tolist(), merged.count.tolist()) == ([6, 8, np.inf], [1, 2, 1])
    assert index.tolist() == [1, 0, 1, 2]
    assert data.rescaled(2).cutoff.tolist() == [16, 12, 16, np.inf]
    assert data.select([1]).cutoff.tolist() == [6]
    assert data.to_frame().columns.tolist() == ["lower", "upper", "count", "entry", "cutoff"]
    assert "cutoff" not in data.select([3]).to_frame()
    assert not data.same_observations(data.replace(cutoff=None))
    copy, joined = pickle.loads(pickle.dumps(data)), LifeData.concat([data.replace(doubts=()), data, data])
    assert copy.same_observations(data)
    for other in (merged, copy, joined, data.select([0]), data.rescaled(2), data.replace(unit="h")):
        assert other.doubts == ("Is it so?",)


@pytest.mark.parametrize(
    ("upper", "cutoff", "cause"),
    [(5, 4, "failed after its cutoff"), (np.inf, 9, "still running"), (5, np.nan, "above zero")],
)
def test_an_impossible_cutoff_is_refused(upper, cutoff, cause):
    with pytest.raises(DataError, match=cause):
        LifeData([5], [upper], cutoff=cutoff)


def test_a_covariate_may_be_called_cutoff_unless_there_is_one():
    data = LifeData([5], [5], covariates={"cutoff": [1]})
    with pytest.raises(DataError, match="reserved"):
        data.replace(cutoff=9)
