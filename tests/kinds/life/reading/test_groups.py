import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.kinds.life.reading.groups import split


def groups_of(source, by=("part",), **options):
    groups = split(source, by, True, options)
    return {name if len(by) > 1 else name[0]: groups[name] for name in groups.names}


def written(tmp_path, text, name="fleet.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    "labels", [["1.1", "1.10", "1e3", "1000"], ["007", "7"], ["NA", "nan", "None", "P2", "P10"], ["0", "1"]]
)
def test_labels_stay_as_written(labels, tmp_path):
    rows = "".join(f"{label},{hours},F\n" for hours, label in enumerate(labels, 5))
    found = groups_of(written(tmp_path, "part,hours,status\n" + rows))
    assert {name: group.data.lower[0] for name, group in found.items()} == {
        label: hours for hours, label in enumerate(labels, 5)
    }


def test_every_kind_of_source_gives_the_same_groups(tmp_path):
    frame = pd.DataFrame({"part": [10, 9, None, 10], "time": [5.0, 6, 7, 8], "status": list("FFFS")})
    book = openpyxl.Workbook()
    for row in [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]:
        book.active.append(row)
    book.save(tmp_path / "fleet.xlsx")
    for source in (frame, frame[::-1], bl.read(frame, quiet=True), tmp_path / "fleet.xlsx"):
        found = groups_of(source)
        assert list(found) == ["9", "10", ""]
        assert found["10"].data.upper.tolist() == [5, np.inf]
        assert found["10"].digest == groups_of(frame)["10"].digest
        assert "label is missing" in found[""].error


def test_long_serial_numbers_stay_apart():
    frame = pd.DataFrame({"part": [2**60, 2**60 + 1], "time": [1, 2]})
    assert list(groups_of(frame)) == [str(2**60), str(2**60 + 1)]


def test_a_bad_row_spoils_its_own_group_and_is_named_as_in_the_file(tmp_path):
    text = (
        "part;hours;status;count\nA;1,5;F;1\nB;-2;F;1\nB;3;F;1\nC;soon;S;1\nD;4;F;0\nE;5;??;1\nA;1,250;S;2\n"
    )
    found = groups_of(written(tmp_path, text))
    assert found["A"].data.lower.tolist() == [1.25, 1.5]
    for name, words in {"B": "row 3", "C": "row 5", "D": "no units", "E": "row 7"}.items():
        assert found[name].data is None
        assert words in found[name].error
    assert "row 5" not in found["B"].error


def test_a_table_with_no_sound_row_is_refused():
    with pytest.raises(bl.DataError, match="negative"):
        groups_of(pd.DataFrame({"part": ["A", "B"], "time": [-1, -2]}))


def test_failures_and_suspensions_in_two_files(tmp_path):
    failures = written(tmp_path, "part,hours\nA,5\nB,6\n")
    running = written(tmp_path, "part,hours\nC,9\nB,-1\nA,7\n", "running.csv")
    found = groups_of(failures, suspensions=running)
    assert found["A"].data.upper.tolist() == [5, np.inf]
    assert "row 3" in found["B"].error
    assert (found["C"].data.n_units, found["C"].data.n_failures) == (1, 0)


def test_counts_of_failures_and_suspensions_side_by_side():
    frame = pd.DataFrame(
        {"part": list("BAC"), "time": [5, 6, 7], "failures": [2, 0, 1], "suspensions": [3, 4, -1]}
    )
    found = groups_of(frame)
    assert [(found[name].data.n_units, found[name].data.n_failures) for name in "AB"] == [(4, 0), (5, 2)]
    assert "count" in found["C"].error


def test_several_label_columns():
    frame = pd.DataFrame({"part": list("AAB"), "site": list("xyx"), "time": [1, 2, 3]})
    assert list(groups_of(frame, ("part", "site"))) == [("A", "x"), ("A", "y"), ("B", "x")]


def test_an_unknown_column_lists_the_others():
    frame = pd.DataFrame({"site": ["x"], "time": [1]})
    for source in (frame, bl.read(frame, quiet=True)):
        with pytest.raises(bl.DataError, match=r"'part'.*'site'"):
            groups_of(source)
