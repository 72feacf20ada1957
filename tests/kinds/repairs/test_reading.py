"""Logs of repairs, as people keep them. All are invented."""

import numpy as np
import pandas as pd
import pytest

import bayes_life as bl
from tests.fixtures.files import lines

PLAIN = "system,time,event\nA,100,repair\nA,250,repair\nA,400,end\nB,300,repair\nB,400,end\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, {}),
        ("Machine;Hours;Type\nB;400;End\nA;250;Failure\nB;300;Failure\nA;100;Failure\nA;400;End\n", {}),
        ("asset,age,observed until\nA,100,400\nA,250,400\nB,300,400\n", {}),
        ("machine,hours\nA,100\nA,250\nB,300\n", {"end": 400}),
        ("machine,hours\nA,100\nA,250\nA,400+\nB,300\nB,400+\n", {}),
        ("machine,hours,cost\nA,100,5\nA,250,9\nA,400,0\nB,300,7\nB,400,0\n", {}),
        ("machine,hours,censor\nA,100,0\nA,250,0\nA,400,1\nB,300,0\nB,400,1\n", {"repaired": 0}),
        (
            "machine,hours,work\nA,100,x\nA,250,y\nA,260,pm\nB,300,x\n",
            {"event": "work", "repaired": "other", "ignored": "pm", "end": 400},
        ),
        (
            lines(
                "Bus,Date,Event / A,2020-01-01,New / A,2020-04-10,Fault / A,2020-09-07,Fault / "
                "B,2020-01-01,New / B,2020-10-27,Fault"
            ),
            {"end": "2021-02-04"},
        ),
        ("machine,hours,n\nA,0,0\nA,100,1\nA,250,2\nB,0,0\nB,300,1\n", {"cumulative": True, "end": 400}),
        ("machine,repair 1,repair 2,end\nA,100,250,400\nB,300,,400\n", {}),
        ("machine,hours,failures\nA,100,1\nA,250,2\nB,300,1\n", {"end": 400}),
        *(
            (lines(f"{names} / A,0,100,1 / A,100,250,1 / A,250,400,0 / B,0,300,1 / B,300,400,0"), {})
            for names in (
                "id,start,stop,event",
                "Kone,t1,t2,status",
                "rat,enter,exit,failed",
                "unit,km0,km1,event",
                "wagon,week_1,week_2,flag",
            )
        ),
        (lines("ID,Age,Zq,Event / A,999,100,1 / A,999,250,1 / A,999,400,0 / B,70,300,1 / B,70,400,0"), {}),
        ("system,time between failures\nA,100\nA,150\nB,300\n", {"end": 400}),
        (
            "system,date\nA,2020-04-10\nA,2020-09-07\nB,2020-10-27\n",
            {"in_service": "2020-01-01", "end": "2021-02-04"},
        ),
    ],
)
def test_forms_of_one_log(text_file, text, options):
    log = bl.read_repairs(text_file(text), **options, quiet=True)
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
def test_a_bad_log_is_refused_with_its_cause(text_file, text, words):
    with pytest.raises(bl.DataError, match=words):
        bl.read_repairs(text_file(text), quiet=True)


def test_a_log_is_not_taken_for_lives_in_silence(text_file):
    text = "machine,hours\n" + "".join(
        f"{m},{k * age}\n" for m, age in (("A", 110), ("B", 170)) for k in range(1, 6)
    )
    assert "read_repairs" in " ".join(bl.read(text_file(text), quiet=True).doubts)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Week,NF,CNF / 1,6,6 / 2,4,10 / 3,1,11 / 4,5,16", {}),
        ("Day,Failed,Running / 1,6,6 / 2,4,10 / 3,1,11 / 4,5,16", {}),
        ("Interval,Found / 1,6 / 2,4 / 3,1 / 4,5", {}),
        ("Month,Failures / 1,6 / 2,4 / 3,1 / 4,5", {"end": "last"}),
        ("T,Cumulative failures / 1,6 / 2,10 / 3,11 / 4,16", {}),
        ("T,K / 1,6 / 2,10 / 3,11 / 4,16", {"cumulative": True}),
        ("T,Cum. failures,Failures / 1,6,6 / 2,10,4 / 3,11,1 / 4,16,5", {}),
        ("From,To,Repairs / 0,1,6 / 1,2,4 / 2,3,1 / 3,4,5", {}),
        ("Hours,Repairs / 0-1,6 / 1-2,4 / 2-3,1 / 3-4,5", {}),
    ],
)
def test_counts_by_period(text_file, text, options):
    log = bl.read_repairs(text_file(lines(text)), **options)
    assert (log.since.tolist(), log.count.tolist(), log.exposure) == ([0, 1, 2, 3], [6, 4, 1, 5], 4)
    assert not log.doubts


def test_a_long_rise_is_a_running_total(text_file):
    totals = np.cumsum([3, 1, 4, 1, 5, 0, 2, 6, 5, 3])
    log = bl.read_repairs(text_file("Day,Z\n" + "".join(f"{7 * i},{n}\n" for i, n in enumerate(totals, 1))))
    assert (log.n_repairs, log.has_periods) == (30, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T,Failures / 1,2 / 2,3 / 3,5 / 4,9", "'Failures'.*--cumulative"),
        ("T,Q / 12,2 / 31,0 / 40,5 / 77,1", "'Q'.*--count"),
        ("Hours,NF / 100,4 / 250,7 / 500,3 / 1000,9", "'NF'.*--count"),
        ("id,start,stop,status / a,0,5,0 / a,5,9,1 / b,0,4,0 / b,4,9,1", "'status'.*--repaired"),
        ("T,Q,R / 1,2,5 / 2,0,1 / 3,5,0 / 4,1,2", "'Q'.*--count"),
        ("Year,Failures / 2019,4 / 2020,0 / 2021,3 / 2022,1", "--start"),
        ("Month,Failures / 1,4 / 2, / 3,3 / 4,0", "'Failures', row 3"),
        ("Unit,Hours / A,10 / A,25 / B,7 / B,30 / A,10 / A,25 / B,7 / C,9", "pasted twice.*row 6"),
        ("Unit,Hours / A,10 / A,10 / A,25 / A,25 / B,7 / B,7 / B,30 / B,30", "pasted twice"),
        ("id,start,stop,event / a,0,10,1 / a,5,20,0", "row 3"),
    ],
)
def test_two_readings_are_a_question(text_file, text, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read_repairs(text_file(lines(text)), end="last")


@pytest.mark.parametrize(
    "text",
    [
        "id,start,stop,event / a,0,40,1 / a,40,90,0 / a,200,230,1 / a,230,300,0",
        "Bus,km,Type / a,40,Fail / a,90,End / a,200,Start / a,230,Fail / a,300,End",
        "Bus,Start,End,Hours / a,0,90,40 / a,200,300,230",
    ],
)
def test_several_windows(text_file, text):
    log = bl.read_repairs(text_file(lines(text)))
    assert (log.time.tolist(), log.exposure, log.doubts) == ([40, 230], 190, ())


def test_other_columns_are_kept_and_named(text_file, capsys):
    text = "Hours,Downtime (h),Subsystem / 110,2.5,Pump / 260,1,Motor / 300,8,Pump / 720,3,Motor / 790,1,Pump"
    log = bl.read_repairs(text_file(lines(text)), end=900)
    assert log.to_frame()[["Downtime (h)", "Subsystem"]].iloc[2].tolist() == [8, "Pump"]
    assert "Downtime (h), Subsystem" in capsys.readouterr().err
    assert "Downtime (h), Subsystem" in repr(log)
    assert not log.doubts


def test_ties_of_rounded_ages_are_no_copy():
    rng = np.random.default_rng(0)
    for systems, repairs in ((300, 150), (1, 200), (5, 100)):
        table = {"system": rng.integers(0, systems, repairs), "months": rng.integers(1, 13, repairs)}
        assert bl.read_repairs(pd.DataFrame(table), time="months", end=12).n_repairs == repairs


def test_months_of_the_calendar(text_file):
    log = bl.read_repairs(
        text_file(lines("Month,Failures / Nov-23,3 / Dec-23,0 / Jan-24,2")), in_service="2023-11-01"
    )
    assert (log.time.tolist(), log.count.tolist(), log.doubts) == ([30, 61, 92], [3, 0, 2], ())


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("Uptime / 40 / 12 / 90 / 33", "--gaps"),
        ("Hours,Note / 10,seal / 40,planned overhaul / 95,motor", "--event"),
        ("Kone,Hours / a,10 / a,40 / a,77 / b,15 / b,90 / b,95", "--system"),
        ("Unit,Hours / P-1,10 / p1,40 / P-1,77", "spell them alike"),
        ("Unit,Hours,Prior hours / a,50,20 / a,90,20 / b,70,35", "--start"),
        ("From,To,Repairs / 0,10,2 / 20,30,1 / 30,40,0", "before row 3"),
    ],
)
def test_doubts(text_file, text, word):
    assert word in " ".join(bl.read_repairs(text_file(lines(text)), end="last").doubts)


def test_a_log_comes_back_from_its_frame():
    counts = [1, 2, 4, 7, 9]
    log = bl.RepairData("A", [*range(1, 6), 5], ["repair"] * 5 + ["end"], [*counts, 1], [*range(5), np.nan])
    assert bl.read_repairs(log.to_frame()).same_observations(log)
