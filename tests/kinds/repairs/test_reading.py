"""Logs of repairs and tables of readings, as people keep them. All are invented."""

import numpy as np
import pytest

import bayes_life as bl

PLAIN = "system,time,event\nA,100,repair\nA,250,repair\nA,400,end\nB,300,repair\nB,400,end\n"
LONG = "unit,time,value\nA,0,0\nA,10,1.5\nA,20,2.5\nB,0,0\nB,10,1\nB,20,3\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return write


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, {}),
        ("Machine;Hours;Type\nB;400;End\nA;250;Failure\nB;300;Failure\nA;100;Failure\nA;400;End\n", {}),
        ("asset,age,observed until\nA,100,400\nA,250,400\nB,300,400\n", {}),
        ("machine,hours\nA,100\nA,250\nB,300\n", {"end": 400}),
        ("system,time between failures\nA,100\nA,150\nB,300\n", {"end": 400}),
        (
            "system,date\nA,2020-04-10\nA,2020-09-07\nB,2020-10-27\n",
            {"in_service": "2020-01-01", "end": "2021-02-04"},
        ),
    ],
)
def test_forms_of_one_log(file, text, options):
    log = bl.read_repairs(file(text), **options, quiet=True)
    assert (list(log.systems), log.time.tolist(), log.end.tolist()) == (
        ["A", "B"],
        [100, 250, 300],
        [400, 400],
    )
    assert not log.doubts


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("machine,hours\nA,100\nA,250\nB,300\n", "end"),
        (PLAIN + "A,500,repair\n", "ow 7"),
        (PLAIN + "B,-5,repair\n", "ow 7"),
        (PLAIN + "B,50,banana\n", "banana"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(file, text, words):
    with pytest.raises(bl.DataError, match=words):
        bl.read_repairs(file(text), quiet=True)


def test_a_log_is_not_taken_for_lives_in_silence(file):
    text = "machine,hours\n" + "".join(
        f"{m},{k * age}\n" for m, age in (("A", 110), ("B", 170)) for k in range(1, 6)
    )
    assert "read_repairs" in " ".join(bl.read(file(text), quiet=True).doubts)


@pytest.mark.parametrize(
    "text", [LONG, "hours,A,B\n0,0,0\n10,1.5,1\n20,2.5,3\n", "serial;0;10;20\nA;0;1,5;2,5\nB;0;1;3\n"]
)
def test_long_and_wide_readings(file, text):
    data = bl.read_degradation(file(text), quiet=True)
    order = np.lexsort((data.time, data.member))
    assert data.labels == ("A", "B") and data.time[order].tolist() == [0, 10, 20] * 2
    assert data.value[order].tolist() == [0, 1.5, 2.5, 0, 1, 3]


@pytest.mark.parametrize("row", ["B,30,broken", "B,-1,3", "B,30,>9"])
def test_a_bad_reading_is_named_by_its_row(file, row):
    with pytest.raises(bl.DataError, match="ow 8"):
        bl.read_degradation(file(f"{LONG}{row}\n"), quiet=True)
