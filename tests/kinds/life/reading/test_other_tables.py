"""Lives that are split over rows or lie on one line, and tables that only look like lives."""

import numpy as np
import pytest

from bayes_life.data.errors import DataError
from tests.fixtures.files import lines, rows

INF = np.inf
SIMPLE = [(410, 410, 1), (655, 655, 1), (905, 905, 1), (1000, INF, 1), (1200, INF, 1)]
FAILED = [(time, time, 1) for time in (212, 340, 455, 518, 603)]
SPLIT = "a,0,100,0,40 / a,100,410,1,60 / b,0,100,0,40 / b,100,300,0,60 / b,300,1000,0,80 / c,20,655,1,40"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((mark.join(["212", "340", "455", "518", "603"]), FAILED) for mark in (",", ", ", " ", ";", "\t")),
        ("Hours / 0-100 / 100-200", [(0, 100, 1), (100, 200, 1)]),
        ("Hours,212,340,455,518,603", FAILED),
        ("Failure times: 212, 340, 455, 518, 603", FAILED),
        ("Lamp test, May / 212 340 455 518 603", FAILED),
        ("Hours / 212,340,455,518,603", FAILED),
        ("410,655,905,1000+,1200+", SIMPLE),
        ("Failures,410,655,905 / Suspensions,1000,1200", SIMPLE),
        ("Hours;410;655;905;1000;1200 / Status;F;F;F;S;S", SIMPLE),
        *(
            (f"{note} / Hours,State / 410,F / {note} / 655,F / 905,F / 1000,S / 1200,S / {note}", SIMPLE)
            for note in (
                "# rig 2, 40",
                "#moved to rig 2, 40, 50",
                '# a 5" pipe; old',
                "// 300,F",
                "% hours,state",
            )
        ),
        ("# Hours,State / 410,F / 655,F / # 700,F / 905,F / 1000,S / 1200,S", SIMPLE),
        ("Unit,Hours,State / #1,410,F / #2,655,F / #3,905,F / #4,1000,S / #5,1200,S", SIMPLE),
        ("Unit,Hours,State / # 1,410,F / # 2,655,F / # 3,905,F / # 4,1000,S / # 5,1200,S", SIMPLE),
        *(
            (f"Hours,Type / 50,{left} / 410,Failed / 1000,{right}", [(0, 50, 1), SIMPLE[0], SIMPLE[3]])
            for left, right in (
                ("LCensored", "RCensored"),
                ("Censored (left)", "Censored"),
                ("left_cens", "r-cens"),
            )
        ),
    ],
)
def test_read_without_a_doubt(read_text, text, expected):
    data = read_text(lines(text))
    assert (rows(data), data.doubts) == (expected, ())


@pytest.mark.parametrize(
    ("names", "options"),
    [("Pump,start,stop,event", {}), ("Kone,t0,t1,failed", {"entry": "t0", "time": "t1"})],
)
def test_a_life_that_is_split_over_rows_is_one_unit(read_text, names, options):
    text = lines(f"{names},Temp / {SPLIT}")
    data = read_text(text, **options)
    assert (rows(data), data.entry.tolist(), data.doubts) == ([*SIMPLE[:2], SIMPLE[3]], [0, 0, 20], ())
    assert "Temp" not in data.covariates
    assert read_text(text, covariates="Temp", **options).covariates["Temp"].tolist() == [
        40,
        60,
        40,
        60,
        80,
        40,
    ]


def test_rounds_of_inspection_are_not_taken_for_exact_failures(read_text):
    with pytest.raises(DataError, match=r"--entry.*--lower"):
        read_text(lines("id,start,stop,event / a,0,10,0 / a,10,20,1 / b,0,10,0 / b,10,20,0"))


@pytest.mark.parametrize(
    "text",
    [
        "Pump,Hours,Failures / 1,9400,5 / 2,1570,1 / 3,6290,5 / 4,12600,14 / 5,524,3",
        "Plant,Operating hours,Number of failures / North,1200,2 / South,5300,0 / East,9100,7",
        "Year,Flight hours,Incidents / 2019,52000,3 / 2020,31000,7 / 2021,48000,0",
        "failures,khours / 5,94.3 / 1,15.7 / 5,62.9 / 14,125.8",
        "Exposure,Failures / 12.5,2 / 40,7 / 88,9",
        "Site,Unit hours,Events / a,1e5,3 / b,4e5,9",
    ],
)
def test_counts_over_exposure_are_no_lives(read_text, text):
    with pytest.raises(DataError, match=r"counts over exposure.*--failure-count"):
        read_text(lines(text))


def test_counts_at_each_age_are_lives(read_text):
    assert read_text(lines("Temp,Hours,Failures / 80,100,2 / 80,250,3 / 99,50,4 / 99,90,1")).n_failures == 10
    assert (
        read_text(lines("Hours,Failures / 300,2 / 100,3 / 200,4"), failure_count="Failures").n_failures == 9
    )


def test_a_table_that_was_pasted_twice(read_text):
    (doubt,) = read_text("Hours,State\n" + "410,F\n655,F\n905,F\n1000,S\n" * 2).doubts
    assert "repeats from row 6" in doubt
