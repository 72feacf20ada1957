import pandas as pd
import pytest

import bayes_life as bl


@pytest.mark.parametrize(
    ("table", "tested", "failed", "age"),
    [
        ({"Units tested": [10, 5], "Number failed": [1, 0]}, [10, 5], [1, 0], None),
        ({"n": [1, 2, 3], "successes": [1, 2, 1]}, [1, 2, 3], [0, 0, 2], None),
        ({"passed": [9, 4], "failed": [1, 0], "Age (years)": [0, 5]}, [10, 4], [1, 0], [0, 5]),
        ({"serial": [1, 2, 3], "result": ["Pass", "FAIL", "ok"]}, [1, 1, 1], [0, 1, 0], None),
        ({"days": [4, 9, 2], "passed": [True, False, True]}, [1, 1, 1], [0, 1, 0], [4, 9, 2]),
        ({"outcome": ["go", "no go"], "count": [18, 2]}, [18, 2], [0, 2], None),
        ({"year": [2019, 2020], "tested": [8, 9], "failed": [1, 0]}, [8, 9], [1, 0], None),
    ],
)
def test_layouts(table, tested, failed, age):
    trials = bl.read_trials(pd.DataFrame(table))
    assert (trials.tested.tolist(), trials.failed.tolist()) == (tested, failed)
    assert (trials.age if age is None else trials.age.tolist()) == age and not trials.doubts


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"tested": [10, 5], "failed": [1, 7]}, "row 2.*more failed than were tested"),
        ({"tested": [10, 5], "passed": [11, 5]}, "row 1.*more passed"),
        ({"tested": [10, None], "failed": [1, 0]}, "row 2.*missing"),
        ({"tested": [10, 5], "passed": [9, 3], "failed": [1, 1]}, "row 2.*add up"),
        ({"tested": [10, 5], "failed": [1, 1], "age": [3, -1]}, "row 2.*an age"),
        ({"result": ["pass", "fail", "maybe"]}, "row 3.*neither"),
        ({"result": [1, 0, 1]}, "--failed.*--passed"),
        ({"failures": [3, 5], "hours": [90, 70]}, "read_counts"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read_trials(table)


def test_the_reader_of_lives_points_here():
    with pytest.raises(bl.DataError, match="read_trials"):
        bl.read(pd.DataFrame({"tested": [20, 10], "failed": [1, 0]}))


def test_an_update_counts_nothing_twice():
    old, whole = bl.Trials([10, 8], [1, 0]), bl.Trials([10, 8, 5], [1, 0, 2])
    with pytest.raises(bl.DataError, match="contains"):
        old.combined(whole)
    assert [old.combined(whole, way).tested.sum() for way in ("all", "new")] == [23, 41]
