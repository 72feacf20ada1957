"""The ways in which a table is saved, and the reader's interface."""

import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.reading.reader import read
from bayes_life.reading import limits
from tests.shared_data import field, shared_file

INF = np.inf
CLEAN = "Hours,State,Site\n1410.5,F,Zürich\n655.25,F,Malmö\n12000,S,Köln\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def assert_clean(data):
    assert_array_equal([data.lower, data.upper], [[1410.5, 655.25, 12000], [1410.5, 655.25, INF]])
    assert data.covariates.iloc[:, -1].tolist() == ["Zürich", "Malmö", "Köln"]
    assert data.unit == "h"


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "padding tabs": "\tHours\tState\t\tSite\n1410.5\tF\tZürich\n655.25\t\tF\tMalmö\n12000\tS\t\t\tKöln",
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and a unit": CLEAN.replace(",", " ").replace("Hours", "Time (h)"),
    "spaces in a name": CLEAN.replace(",", "   ").replace("Hours", "Operating hours"),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "commented header": "# Pump test 7\n# " + CLEAN.replace(",", " "),
    "european": EUROPEAN,
    "european thousands": EUROPEAN.replace("1410", "1.410").replace("12000", "12.000"),
    "french thousands": EUROPEAN.replace("1410", "1\u202f410").replace("12000", "12\xa0000"),
    "quoted thousands": CLEAN.replace("1410.5", '"1,410.5"').replace("12000", '"12,000"'),
    "quoted decimal commas": CLEAN.replace("1410.5", '"1410,5"').replace("655.25", '"655,25"'),
    "comma in a name": EUROPEAN.replace("Hours", "Time, h"),
    "sep line": "sep=;\n" + EUROPEAN,
    "exponents": CLEAN.replace("12000", "1.2E+04"),
    "capitals": HEADER.upper() + "\n" + BODY,
    "titles": "Pump life; hours to failure\nExported,2024-05-01\nUnits,3\n\n" + CLEAN,
    "group names": "Life,,Where\n" + CLEAN,
    "units row": "Time,State,Site\n[h],,\n" + BODY,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "total": CLEAN + "14065.75,,Total\n",
    "footnote": CLEAN + "\nSource: maintenance log\n",
    "repeated header": CLEAN.replace("12000", HEADER + "\n12000"),
    "row names from R": '"Hours" "State" "Site"\n"1" 1410.5 F Zürich\n"2" 655.25 F Malmö\n"3" 12000 S Köln\n',
    "markdown": "|Hours|State|Site|\n|---|---|---|\n"
    + "".join(f"|{r}|\n" for r in BODY.replace(",", "|").split()),
}


@pytest.mark.parametrize("name", SAVED)
def test_any_usual_form_reads_as_the_clean_file(read_text, name):
    assert_clean(read_text(SAVED[name]))


@pytest.mark.parametrize(("encoding", "site"), [("cp1251", "Нижний Новгород"), ("cp932", "横浜の第二工場")])
def test_other_code_pages(read_text, encoding, site):
    raw = f"Hours,Site\n10,{site}\n20,{site}\n".encode(encoding)
    assert read_text(raw).covariates["Site"][0] == site
    assert read_text(raw, encoding=encoding).covariates["Site"][0] == site


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Hours\n12,5\n13,75\n", {}, [12.5, 13.75]),
        ("12,5\n13\n", {}, [12.5, 13]),
        ("12,5\n13,7\n", {"decimal": ","}, [12.5, 13.7]),
        ("Pump test, 2024\n\n12\n13\n", {}, [12, 13]),
        ("Operating hours\n1 200\n1 300\n", {}, [1200, 1300]),
        ("Hours\n1.250\n3.125\n", {}, [1.25, 3.125]),
        ("Hours;State\n1,250;F\n3,125;F\n", {}, [1.25, 3.125]),
        ('Hours,State\n"1,250",F\n950,F\n', {}, [1250, 950]),
        ("Hours;Load\n1.250;2,5\n950;3\n", {}, [1250, 950]),
        ("Hours;State\n1.250;F\n950;F\n", {"decimal": ","}, [1250, 950]),
        ("１２\n13\n", {}, [12, 13]),
        ("Strength\n12,5\n13,7\n", {}, [12.5, 13.7]),
        ("Time\n10 h\n20h\n", {}, [10, 20]),
        ("Hours:State\n10:F\n", {"separator": ":"}, [10]),
        ("failures  suspensions\n10        20\n          30\n", {}, [10, 20, 30]),
        ("time status mode\n10 F seal\n20 S\n", {}, [10, 20]),
        ("Hours,State,Damage\n10,F,Partial\n20,F,Partial\n35,F,Total\n", {}, [10, 20, 35]),
        ('Hours,Note\n10,"two\nlines"\n20,5" pipe\n', {}, [10, 20]),
    ],
)
def test_numbers(read_text, text, options, expected):
    assert read_text(text, **options).lower.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours;State\n1.250;F\n950;F\n", r"row 2.*--decimal"),
        ("Hours\tState\n1,250\tF\n3,125\tF\n", "--decimal"),
        ("Hours;State\n12,5;F\n13,5;F\n14.5;F\n", "row 4"),
        ("12,5\n13,7\n", "--decimal"),
        ("Pump A\n12,1\n13,0\n", "0/1 code"),
        ("Hours,State\n1,410,F\n20,S\n", "more cells.*row 2"),
        ('Hours,Note\n10,"5 inch\n20,x\n30,"6 inch\n', "Line 2.*quotation"),
        ('Hours,Note\n10,"5 inch\n20,x\n', "Line 2.*quotation"),
        ("10\n20\nabc\n30\n40\n", "row 3"),
        ("n/a\n20\n30\n", "row 1"),
        ("1O\n20\n30\n", "row 1"),
        ("Hours\n10\n20\n3O\n", "row 4"),
        ("Hours\n10\n1_000\n10³\n", "row 3.*row 4"),
        ("Failures\n10\n20\n\nSuspensions\n30\n40\n50\n", "row 5"),
        ("", "empty"),
        ("Hours,State\n", "no rows"),
        (b"%PDF-1.7\n", "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        ('{"time": [1, 2]}', "JSON"),
    ],
)
def test_doubtful_files_are_refused(read_text, text, message):
    with pytest.raises(DataError, match=message):
        read_text(text)


CELLS = [["Hours", "State", "Site"], [1410.5, "F", "Zürich"], ["655,25", "f ", "Malmö"], [12000, "S", "Köln"]]


def test_workbook_with_notes_a_title_and_an_offset(workbook):
    data = [["Pump test"], [], *([None, *row] for row in CELLS), [], [None, 14065.75, None, "Total"]]
    assert_clean(read(workbook(Notes=[["Read me"], ["Version", 3]], Data=data), quiet=True))


def test_two_sheets_of_data_are_a_question(workbook):
    path = workbook(A=[["Hours"], [1], [2]], B=CELLS)
    with pytest.raises(DataError, match="--sheet"):
        read(path)
    assert_clean(read(path, sheet="b", quiet=True))
    assert_clean(read(path, sheet=2, quiet=True))
    with pytest.raises(DataError, match="no sheet 'C'"):
        read(path, sheet="C")


def test_sheets_of_failures_and_suspensions(workbook):
    path = workbook(Failures=[["Hours"], [10], [35]], Suspensions=[["Hours"], [20]])
    assert read(path, quiet=True).describe() == "3 units: 2 failed, 1 running"
    assert read(path, sheet="Suspensions", quiet=True).n_failures == 0


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A2*2"])
def test_an_error_or_an_unsaved_formula_is_not_an_open_end(workbook, cell):
    with pytest.raises(DataError, match="'upper', row 4"):
        read(workbook(Data=[[], ["lower", "upper"], [1, 2], [3, cell], [4, None]]))


def test_workbook_dates_durations_and_truth_values(workbook):
    dates = [["In service", "Failed on"], [date(2024, 1, 1), date(2024, 2, 1)], [date(2024, 1, 15), None]]
    assert read(workbook(Data=dates), end_date="2024-12-31", quiet=True).lower.tolist() == [31, 351]
    durations = [["Run time", "Failed"], [timedelta(hours=30.5), True], [timedelta(hours=2), False]]
    data = read(workbook(Data=durations), quiet=True)
    assert (data.lower.tolist(), data.n_failures, data.unit) == ([30.5, 2], 1, "h")


def test_text_that_may_have_thousands_points_is_a_question(workbook):
    with pytest.raises(DataError, match="--decimal"):
        read(workbook(Data=[["Hours"], ["1.200"], [950]]))


def test_a_far_off_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(DataError, match="limit"):
        read(tmp_path / "far.xlsx")


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_size_limits(read_text, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(DataError, match="limit"):
        read_text(CLEAN)


def test_a_long_file_keeps_its_row_numbers_and_precision(read_text):
    times = np.random.default_rng(0).weibull(2, 20_000) * 1000
    text = "Hours;State\n" + "".join(f"{t!r};F\n" for t in times.tolist()).replace(".", ",")
    assert_array_equal(read_text(text).lower, times)
    with pytest.raises(DataError, match="row 20002 "):
        read_text(text + "-1;F\n")


def test_the_reading_is_echoed_unless_quiet(text_file, capsys):
    path = text_file("Pumps\n" + EUROPEAN)
    read(path, quiet=True)
    assert capsys.readouterr() == ("", "")
    read(path)
    out, err = capsys.readouterr()
    assert out == ""
    for part in ("3 units: 2 failed, 1 running", "'Hours'", "F = failed", "Site", "row 1", "comma"):
        assert part in err


def test_bad_sources_and_options(tmp_path):
    with pytest.raises(TypeError, match="staus"):
        read("data.csv", staus="State")
    with pytest.raises(DataError, match="URL"):
        read("https://example.invalid/data.csv")
    with pytest.raises(DataError, match="no file") as error:
        read(tmp_path / "absent.csv")
    assert isinstance(error.value, FileNotFoundError)
    with pytest.raises(DataError, match="cannot be opened"):
        read(tmp_path)
    with pytest.raises(DataError, match="from_times"):
        read([1, 2, 3])
    for name in ("decimal", "separator", "encoding", "day_first"):
        with pytest.raises(DataError, match=name):
            read("data.csv", **{name: "nonsense"})


def test_options_import_nothing_heavy():
    code = "import sys, bayes_life.reading.options; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_to_frame_round_trips(tmp_path):
    covariates = {"Hours": [1.5, 2, 3, 4], "status": ["a", None, "b", "b"], "n": [7, 8, 9, 1]}
    data = LifeData([0, 1 / 3, 2, 5], [1, 1 / 3, 4, INF], [1, 2, 3, 4], [0, 0.1, 1, 0], covariates, "km")
    again = read(data.to_frame(), quiet=True)
    pd.testing.assert_frame_equal(again.to_frame(), data.to_frame())
    assert again.unit == "km"
    data.to_frame().drop(columns="status").to_csv(tmp_path / "saved.csv", index=False)
    assert read(tmp_path / "saved.csv", quiet=True).same_observations(data)


def test_dataframe_types():
    frame = pd.DataFrame(
        {
            "duration": pd.to_timedelta([90, 30], unit="min"),
            "event": pd.array([True, False], dtype="boolean"),
            "lot": pd.Categorical(["a", "b"]),
        },
        index=["p", "q"],
    )
    before = frame.copy()
    data = read(frame, quiet=True)
    assert (data.lower.tolist(), data.n_failures, data.unit) == ([1.5, 0.5], 1, "h")
    assert data.covariates["lot"].dtype == "category"
    pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(DataError, match=r"row 2 \[index q\]"):
        read(frame.assign(duration=pd.array([1, None], dtype="Int64")))
    pairs = read(pd.DataFrame({"x": [1, [2, 3], 4, 5], "c": [0, 2, 1, -1]}), quiet=True)
    assert_array_equal([pairs.lower, pairs.upper], [[1, 2, 4, 0], [1, 3, INF, 5]])


def saved(name, **options):
    return read(shared_file(f"data/as_saved/{name}"), quiet=True, **options)


def test_files_as_their_owners_saved_them():
    shocks = saved("ShockAbsorber.txt")
    assert (shocks.describe(), shocks.lower.sum()) == ("38 units: 11 failed, 27 running", 625_000)
    assert saved("HeatExchanger.txt").same_observations(field("heat_exchanger"))
    pair = saved("daTEST.csv", suspensions=shared_file("data/as_saved/dasuspendedTEST.csv"))
    assert pair.describe() == "1,762 units: 3 failed, 1,759 running"
    assert saved("truck_parts_22916.csv").describe() == "22,916 units: 5 failed, 22,911 running"


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [("bearing_cage", 1703, 6), ("turbine_wheel", 432, 106), ("channing_house", 457, 175)],
)
def test_field_data(name, units, failures):
    data = field(name)
    assert (data.n_units, data.n_failures) == (units, failures)
