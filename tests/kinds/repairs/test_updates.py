"""However a log is split and given again, the log to date is the whole log."""

import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.kinds.repairs.updates import combined

log = bl.RepairData.from_times
OLD = log({"A": [11.5, 42.1, 77.7], "B": [63.2, 90.4], "C": []}, 100, unit="h")
WHOLE = {"A": [11.5, 42.1, 77.7, 130], "B": [63.2, 90.4], "C": [150], "D": [20]}
ENDS = {"A": 200, "B": 200, "C": 200, "D": 50}
LATER = {"A": [130], "B": [], "C": [150], "D": [20]}


@pytest.mark.parametrize(
    ("new", "contains"),
    [
        (log(WHOLE, ENDS), None),
        (log(WHOLE, ENDS), "all"),
        (log(LATER, ENDS), None),
        (log(LATER, ENDS), "new"),
        (log(LATER, ENDS, {"A": 100, "B": 100, "C": 100}), None),
        (log(LATER | {"A": [77.7 + 1e-11, 130]}, ENDS, {"A": 50}), None),
    ],
)
def test_every_way_to_give_the_news_makes_the_same_log(new, contains):
    both = combined(OLD, new, contains)
    assert (both.n_repairs, both.exposure, both.unit) == (8, 650, "h")
    assert both.time == pytest.approx(log(WHOLE, ENDS).time)


def test_time_that_neither_log_covers_is_no_exposure():
    both = combined(OLD, log({"A": [170]}, 200, 150), None)
    assert (both.exposure, both.n_repairs, both.has_breaks) == (350, 6, True)


def test_a_repair_that_was_reported_late_is_added_once():
    assert combined(OLD, log({"B": [63.2, 90.4, 99]}, 100), None).n_repairs == 6


def test_covariates_costs_and_counts_are_kept():
    old = bl.RepairData("A", [5, 9], ["repair", "end"], cost=[70, None], covariates={"site": ["x", "x"]})
    rows = (["A", "A", "B"], [12, 20, 8], ["repair", "end", "end"])
    both = combined(old, bl.RepairData(*rows, count=[2, 1, 1], covariates={"site": [None, None, "y"]}), None)
    assert both.covariates["site"].tolist() == ["x", "y"] and both.count.tolist() == [1, 2]
    assert both.cost[0] == 70 and pd.isna(both.cost[1])


@pytest.mark.parametrize(
    ("new", "contains", "words"),
    [
        (OLD, None, "already"),
        (log({"A": [30]}, 100), None, "differ there"),
        (log(WHOLE, ENDS), "new", "repeats nothing"),
        (log({name.lower(): ages for name, ages in WHOLE.items()}, 200), None, "counted twice"),
        (log({"A": [130]}, 200), "all", "covers less"),
        (log({"E": [1]}, 5, unit="days"), None, "is in days"),
    ],
)
def test_what_could_count_twice_is_refused(new, contains, words):
    with pytest.raises(bl.DataError, match=words):
        combined(OLD, new, contains)


def test_each_repair_keeps_its_own_columns():
    def one(age, part, end):
        rows = (["A", "A", "B"], [age, end, end], ["repair", "end", "end"])
        return bl.RepairData(*rows, covariates={"part": [part, None, None]})

    both = combined(one(5, "pump", 9), one(12, "motor", 20), None)
    assert {part: own.time.tolist() for part, own in both.split("part").items()} == {
        "pump": [5],
        "motor": [12],
    }
    assert one(5, "pump", 9).split("part")["pump"].exposure == 18
