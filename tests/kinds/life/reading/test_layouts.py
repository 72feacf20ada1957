"""Each layout and each tool's convention, and the questions that the reader must ask."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from bayes_life.data.errors import DataError
from bayes_life.kinds.life.reading.reader import read

INF = np.inf
SIMPLE = [(10, 10, 1, 0), (20, INF, 1, 0), (35, 35, 1, 0)]
GROUPED = [(10, 10, 2, 0), (20, INF, 7, 0), (35, 35, 1, 0)]
MIXED = [(0, 10, 2, 0), (10, 20, 3, 0), (25, 25, 1, 0), (30, INF, 9, 0)]
COMPLETE = [(10, 10, 1, 0), (20, 20, 1, 0), (35, 35, 1, 0)]
LATE = [(10, 10, 1, 0), (20, INF, 1, 5), (35, 35, 1, 12)]
DAYS = [(31, 31, 1, 0), (351, INF, 1, 0)]
END = {"end_date": "2024-12-31"}


def rows(data):
    return sorted(zip(data.lower, data.upper, data.count, data.entry, strict=True))


# A slash with spaces round it ends a line.
READINGS = [
    ("10 / 20 / 35", {}, COMPLETE),
    ("Strength / 10 / 20 / 35", {}, COMPLETE),
    ("No.,Strength / 1,10 / 2,20 / 3,35", {}, COMPLETE),
    ("Number,Hours / 1,10 / 2,20 / 3,35", {}, COMPLETE),
    ("Hours,Side,Sex / 10,left,F / 20,right,F / 35,left,M", {}, COMPLETE),
    ("Hours,Coated / 10,1 / 20,0 / 35,1", {"covariates": "Coated"}, COMPLETE),
    ("Hours / 10 / 20+ / 35", {}, SIMPLE),
    ("10,F / 20,S / 35,F", {}, SIMPLE),
    ("10,1 / 20,0 / 35,1", {"time": 1, "status": 2, "failed": 1}, SIMPLE),
    ("time,status / 10,Failed / 20, SUSPENDED / 35,f", {}, SIMPLE),
    ("Months,Censor / 10,F / 20,C / 35,F", {}, SIMPLE),
    ("Failure time,Status / 10,F / 20,S / 35,F", {}, SIMPLE),
    ("Hours,Remark / 10,F / 20,S / 35,F", {}, SIMPLE),
    ("Hours,State,Status / 10,TX,F / 20,CA,S / 35,TX,F", {}, SIMPLE),
    ("Hours,Model year,Status / 10,2019,F / 20,2020,S / 35,2021,F", {}, SIMPLE),
    ("time,event / 10,1 / 20,0 / 35,1", {}, SIMPLE),
    ("time,Failed? / 10,Yes / 20,no / 35,YES", {}, SIMPLE),
    ("strength,failed / 10,1 / 20,0 / 35,1", {}, SIMPLE),
    ("time,is_censored / 10,FALSE / 20,TRUE / 35,FALSE", {}, SIMPLE),
    ("time,censored / 10,F / 20,T / 35,F", {}, SIMPLE),
    ("time,event / 10,T / 20,F / 35,T", {}, SIMPLE),
    ("T,E / 10,1 / 20,0 / 35,1", {}, SIMPLE),
    ("durations,event_observed / 10,1.0 / 20,0.0 / 35,1.0", {}, SIMPLE),
    ("time,Status (0 = failed) / 10,0 / 20,1 / 35,0", {}, SIMPLE),
    ("time,status / 10,1 / 20,0 / 35,1", {"failed": "1"}, SIMPLE),
    ("time,status / 10,0 / 20,1 / 35,0", {"failed": 0}, SIMPLE),
    ("time,status / 10,0 / 20,1 / 35,0", {"running": 1}, SIMPLE),
    ("time,status / 10,2 / 20,1 / 35,2", {"failed": 2}, SIMPLE),
    ("time,status / 10,1 / 20,2 / 35,1", {"failed": 1}, SIMPLE),
    ("time,status / 10,S / 20,F / 35,S", {"failed": "S"}, SIMPLE),
    ("time,status / 10,X / 20, / 35,x", {"failed": "X"}, SIMPLE),
    ("time,status / 10,F / 20, / 35,F", {"running": "blank"}, SIMPLE),
    ("time,mode / 10,seal / 20, / 35,shaft", {"running": "blank"}, SIMPLE),
    ("time,mode / 10,seal / 20,Censored / 35,shaft", {"status": "mode", "running": "censored"}, SIMPLE),
    ("time,why / 10,seal / 20,sold / 35,shaft", {"failed": ["seal", "shaft"]}, SIMPLE),
    ("Hours,Cycles,State / 10,1,F / 20,2,S / 35,3,F", {"time": "hours"}, SIMPLE),
    ("time,status / 10,0 / 20,0", {"failed": 1}, [(10, INF, 1, 0), (20, INF, 1, 0)]),
    ("time,status,entry / 10,F, / 20,S,5 / 35,F,12", {}, LATE),
    ("start,stop,event / 0,10,1 / 5,20,0 / 12,35,1", {"entry": "start", "time": "stop"}, LATE),
    ("start,stop,event / 0,10,1 / 5,20,0 / 12,35,1", {"entry": "start"}, LATE),
    ("Entry age,Exit age,Event / 0,10,1 / 5,20,0 / 12,35,1", {}, LATE),
    ("time,status,Qty / 10,F,2 / 15,F,0 / 20,S,7 / 35,F,1", {}, GROUPED),
    ("Hours,Failures,Suspensions / 10,2,0 / 20,0,7 / 35,1,", {}, GROUPED),
    ("Hours,Number failed,Number censored / 10,2,0 / 20,0,7 / 35,1,0", {}, GROUPED),
    # Weibull++
    ("Number in State,State F or S,State End Time,Subset ID / 2,F,10, / 7,S,20, / 1,F,35,", {}, GROUPED),
    ("Number in State,State (F or S),State End Time (hr) / 2,F,10 / 7,S,20 / 1,F,35", {}, GROUPED),
    (
        "Number in State,Last Inspected,State F or S,State End Time"
        " / 2,0,F,10 / 3,10,F,20 / 1,25,F,25 / 9,20,S,30",
        {},
        MIXED,
    ),
    ("From,To,Failures / *,10,2 / 10,20,3", {}, MIXED[:2]),
    # brms
    ("time,censored / 10,none / 20,right / 35,none", {}, SIMPLE),
    # Minitab
    ("Start,End,Frequency / *,10,2 / 10,20,3 / 25,25,1 / 30,*,9", {}, MIXED),
    ("lower,upper,count / ,10,2 / 10,20,3 / 25,25,1 / 30,,9", {}, MIXED),
    ("left,right,n / NA,10,2 / 10,20,3 / 25,25,1 / 30,Inf,9", {}, MIXED),
    (
        "Lower (h),Upper (h),Event,Count / 10,10,Left,2 / 10,20,Interval,3 / 25,25,F,1 / 30,30,Right,9",
        {},
        MIXED,
    ),
    ("a,b,c / 0,10,2 / 10,20,3 / 25,25,1 / 30,,9", {"lower": "a", "upper": "b", "count": "c"}, MIXED),
    ("time,status / 10,seen / 20,ok", {"found_failed": "seen"}, [(0, 10, 1, 0), (20, INF, 1, 0)]),
    # reliability
    ("event time,censor code,number of events / 10,F,2 / 20,C,7 / 35,F,1", {}, GROUPED),
    ("failures,right censored / 10,20 / 35,", {}, SIMPLE),
    ("failures / 10 / 20 / 35", {}, COMPLETE),
    ("failures,right censored / 10, / 20, / 35,", {}, COMPLETE),
    ("Failure times (h),Suspension times (h) / 10, / ,20 / 35,", {}, SIMPLE),
    ("a,b / 10,20 / 35,", {"failure_times": "a", "suspension_times": "b"}, SIMPLE),
    ("failures,number of failures,right censored,number of right censored / 10,2,20,7 / 35,1,,", {}, GROUPED),
    ("Failures,Qty,Suspensions,Qty / 10,2,20,7 / 35,1,,", {}, GROUPED),
    ("Suspensions / 10 / 20", {}, [(10, INF, 1, 0), (20, INF, 1, 0)]),
    # SurPyval
    ("x,c,n / 10,0,2 / 20,1,7 / 35,0,1", {"failed": 0}, GROUPED),
    ("x,c,n,t / 10,0,1,0 / 20,1,1,5 / 35,0,1,12", {"failed": 0}, LATE),
    ("x,c,n,tl,tr / 10,0,1,-inf,inf / 20,1,1,5,inf / 35,0,1,12,inf", {"failed": 0}, LATE),
    ("x,c,n,t / 10,0,1,[-inf inf] / 20,1,1,[5. inf] / 35,0,1,[12. inf]", {"failed": 0}, LATE),
    ('x,c,n / 10,-1,2 / "[10, 20]",2,3 / 25,0,1 / 30,1,9', {}, MIXED),
    ("xl,xr,c,n / 10,10,-1,2 / 10,20,2,3 / 25,25,0,1 / 30,30,1,9", {}, MIXED),
    # Dates
    ("In service,Failed on / 2024-01-01,2024-02-01 / 2024-01-15,", END, DAYS),
    ("In service,Failed on / 01/01/2024,01/02/2024 / 15/01/2024,", END, DAYS),
    ("In service,Failed on / 1/1/24,2/1/24 / 1/15/24,", {"end_date": date(2024, 12, 31)}, DAYS),
    ("Installed;Failure date / 1 Jan 2024;Feb 1, 2024 / 15-Jan-24;", END, DAYS),
    ("In service,Failure date / 45292,45323 / 45306,", END, DAYS),
    ("Start date,Failure date / 20240101,20240201 / 20240115,", END, DAYS),
    ("Start date,Failure date,End date / 2024-01-01,2024-02-01, / 2024-01-15,,2024-12-31", {}, DAYS),
    ("Start,End,Status / 2024-01-01,2024-02-01,F / 2024-01-15,2024-12-31,S", {}, DAYS),
    ("Start,End,Status / 2024-01-01,2024-02-01,F / 2024-01-15,,S", END, DAYS),
    ("a,b / 2024-01-01,2024-02-01 / 2024-01-15,", {"start_date": "a", "failure_date": "b", **END}, DAYS),
    ("In service,Failed on / 2024-01-15,", END, DAYS[1:]),
    ("In service,Failed / 01/01/2024,01/02/2024", {"day_first": True}, DAYS[:1]),
    ("In service,Failed / 01/01/2024,01/02/2024", {"day_first": False}, [(1, 1, 1, 0)]),
    ("In service,Failed / 2024-01-01 06:00,2024-01-02T08:30+01:00", {"unit": "hours"}, [(25.5, 25.5, 1, 0)]),
]


@pytest.mark.parametrize(("text", "options", "expected"), READINGS, ids=[case[0] for case in READINGS])
def test_reading(read_text, text_file, text, options, expected):
    text = text.replace(" / ", "\n")
    assert rows(read_text(text, **options)) == expected
    if ";" not in text and '"' not in text:
        for separator in ";\t":
            saved = "Pump life test\nExported: 2024-03-04\n\n" + text.replace(",", separator).upper()
            assert rows(read_text(saved, **options)) == expected
    if not text[0].isdigit() and ";" not in text and text.count("Qty") < 2:
        assert rows(read(pd.read_csv(text_file(text)), quiet=True, **options)) == expected


QUESTIONS = [
    *(
        (f"time,{name} / 10,1 / 20,0", {}, r"failed=\.\.\. \(--failed\)")
        for name in ("status", "Censor", "c")
    ),
    ("x,c,n / 10,0,2 / 20,1,7", {}, "--failed"),
    ("time,status / 10,1 / 20,1", {}, "--failed"),
    ("time,event / 10,1 / 20,2", {}, "--failed"),
    ("time,event / 10,0 / 20,1 / 30,2", {}, r"row 4.*--failed"),
    ("time,status / 10,F / 20,", {}, r"row 3.*blank"),
    ("time,status / 10,F / 20,S / 30,Fial", {"failed": "F"}, r"row 4 \('Fial'\)"),
    ("time,status / 10,kaputt / 20,gut", {"failed": "kaput"}, "none of the codes"),
    ("time,status / 10,1 / 20,0", {"failed": 1, "running": 1}, "two meanings"),
    ("time / 10 / 20", {"failed": "F"}, "--status"),
    ("week,arrest / 10,1 / 20,0", {}, "--status.*--covariates"),
    ("time,mode / 10,seal / 20,", {}, "--status"),
    ("time,mode / 10,W / 20,S / 35,B", {}, "--status"),
    ("time,what / 10,seal / 20,censored", {}, "--status"),
    ("Miles,In service,Failed on / 10,2024-01-01,2024-02-01 / 20,2024-01-01,", {}, "--status"),
    ("time,status,event / 10,F,0 / 20,S,1", {}, "--status"),
    ("Hours,Cycles,State / 10,1,F / 20,2,S", {}, "'Hours' and 'Cycles'.*--time"),
    ("a,b / 10,15 / 20,27", {}, "--time"),
    ("10,1 / 20,0", {}, "--time"),
    ("time,time,status / 10,1,F", {"time": "time"}, "position"),
    ("Hours,State / 10,F", {"time": "Age"}, "no column 'Age'.*'Hours' and 'State'"),
    ("Hours,State / 10,F", {"time": "Hours", "count": "Hours"}, "two options"),
    ("a,b,c / 1,2,3", {"time": "a", "failure_times": "b"}, "different layouts"),
    ("Number,Hours,State / 1001,10,F / 1007,20,S", {}, "--count.*--covariates"),
    ("start,stop,event / 0,10,1 / 5,20,0", {}, "--entry.*--lower"),
    ("F,S / 10,20 / 30,", {}, "--time"),
    ("time,kind / 10,0 / 20,1 / 30,2", {}, "--status"),
    ("Failures,Others / 10,20 / 30,", {}, "--suspension-times"),
    ("start,time,event / 0,10,1 / 5,20,0", {}, "--entry"),
    ("Failure time,Censoring time / ,50 / 10,50 / ,50", {}, "row 3.*keep the earlier"),
    ("lower,upper,status / 10,20,S / 10,,F", {}, "row 2.*row 3.*disagrees"),
    ("lower,upper / 10,20 / *,*", {}, "row 3.*both bounds"),
    ("lower,upper / 10,20 / 30,#REF!", {}, "'upper', row 3"),
    ("lower,upper / 10,5", {}, "'upper', row 2.*Swap"),
    ("x,c,n,tr / 10,0,1,5", {"failed": 0}, "'tr', row 2.*after its cutoff"),
    ("time,status,count / 10,F,1.5 / 20,S,", {}, "'count', row 2.*row 3.*whole number"),
    ("time,status,entry / 8,F,50", {}, "total age"),
    ("Lower (h),Upper (days) / 1,2", {}, "different units"),
    ("time,unit / 10,h / 20,days", {}, "different units"),
    ("Days / 10", {"unit": "h"}, "does not convert"),
    ("In service,Failed on / 03/04/2024,05/06/2024", {}, "--day-first.*--month-first"),
    ("In service,Failed on / 13/04/2024,05/16/2024", {}, "two orders"),
    ("In service,Failed on / 13/04/2024,15/06/2024", {"day_first": False}, "row 2.*not a date"),
    ("In service,Failed on / 2024-01-01,2024-02-01 / 2024-01-15,", {}, "row 3.*--end-date"),
    ("In service,Failed on / 2024-01-01,2024-02-30", END, "'Failed on', row 2.*not a date"),
    ("In service,Failed on / 2024-01-01,2025-01-01", END, "row 2.*after the records end"),
    ("In service,Failed on / 2024-01-01,2023-01-01", END, "row 2.*before entry"),
    ("In service,Failed on / 2025-01-01,", END, "row 2.*after the records end"),
    ("In service,Failed on / 2024-01-01,2024-01-01", END, "row 2.*age 0"),
    ("In service,Failed on / 2024-01-01,", {"end_date": "soon"}, "YYYY-MM-DD"),
    ("In service,Failed on / 2024-01-01,2024-02-01", {"unit": "km"}, "--unit"),
    ("In service,Failed on,State / 2024-01-01,2024-02-01,F / 2024-01-01,,F", END, "row 3.*disagrees"),
]


@pytest.mark.parametrize(("text", "options", "message"), QUESTIONS, ids=[case[0] for case in QUESTIONS])
def test_refusal(read_text, text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(text.replace(" / ", "\n"), **options)


def test_every_bad_row_is_named_by_the_files_own_numbers(read_text):
    with pytest.raises(DataError) as error:
        read_text("Pump test\n\nHours,State\n-3,F\n0,F\n\n48,F\nabout ten,F\n0,S\n200,S\n,S\n")
    lines = str(error.value).splitlines()
    assert len(lines) == 4
    for row, remedy in ((4, "negative"), (5, "left-censored"), (8, "not a number"), (11, "missing")):
        assert any(f"'Hours', row {row} " in line and remedy in line for line in lines)


def test_suspensions_in_a_second_file(text_file):
    failures = text_file("Hours,Mode\n10,seal\n35,shaft\n")
    data = read(failures, suspensions=text_file("20\n", "running.txt"), time="Hours", quiet=True)
    assert rows(data) == SIMPLE
    assert data.unit == "h"
    assert data.covariates["Mode"].isna().tolist() == [False, False, True]
    with pytest.raises(DataError, match=r"running\.txt.*row 3"):
        read(failures, suspensions=text_file("time,status\n20,S\n30,F\n", "running.txt"))
    with pytest.raises(DataError, match="Convert"):
        read(failures, suspensions=text_file("Days\n20\n", "running.txt"))


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Hours", "h"),
        ("Time (h)", "h"),
        ("time_h", "h"),
        ("Age [Days]", "days"),
        ("Age in years", "years"),
        ("CyclesToFailure", "cycles"),
        ("Betriebsstunden", "h"),
        ("Life (100 h)", "100 h"),
        ("Hours (x1000)", "x1000 h"),
        ("Million revolutions", "million rev"),
        ("Time", None),
        ("T", None),
    ],
)
def test_unit_from_the_header(read_text, name, unit):
    assert read_text(f"{name},Status\n10,F\n20,S\n").unit == unit


def test_unused_columns_become_covariates(read_text):
    data = read_text(
        "Serial;Hours;State;Temp;Volts;Mode;Region;count\n007;10;F;80,5;12;seal;NA;3\n008;20;S;;24;;EU;4\n",
        covariates="count",
    )
    expected = {
        "Serial": ["007", "008"],
        "Temp": [80.5, np.nan],
        "Volts": [12, 24],
        "Mode": ["seal", None],
        "Region": ["NA", "EU"],
        "count_2": [3, 4],
    }
    pd.testing.assert_frame_equal(data.covariates, pd.DataFrame(expected))
    assert data.n_units == 2


def test_a_status_of_failure_modes_is_kept(read_text):
    data = read_text("time,why\n10,seal\n20,\n35,shaft\n", status="why", running="blank")
    assert data.covariates["why"].dropna().tolist() == ["seal", "shaft"]
