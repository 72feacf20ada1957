"""Small invented files of the kinds that engineers keep, each with its right reading."""

import json
from pathlib import Path

import pytest

import bayes_life as bl
from tests.shared_data import shared_file

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
READERS = {
    "life": bl.read,
    "repairs": bl.read_repairs,
    "warranty": bl.read_warranty,
    "degradation": bl.read_degradation,
}
FACTS = {
    "units": lambda data: getattr(data, "n_shipped", None) or data.n_units,
    "failures": lambda data: data.n_failures,
    "found_failed": lambda data: data.count[data.is_left].sum(),
    "running": lambda data: data.count[data.is_survivor].sum(),
    "returns": lambda data: data.n_returns,
    "systems": lambda data: data.n_systems,
    "events": lambda data: data.n_repairs,
    "repair_ages": lambda data: sorted(data.time),
    "exposure": lambda data: data.exposure,
    "readings": len,
    "value": lambda data: data.measure,
}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_is_read_rightly_and_without_a_doubt(name):
    case = EXPECTED[name]
    paths = [FILES / own for own in (name, case.get("claims")) if own]
    data = READERS[case["reader"]](*paths, **case.get("options", {}))
    facts = case.keys() - {"reader", "why", "options", "claims", "may_ask_naming"}
    assert {key: FACTS[key](data) for key in facts} == {key: case[key] for key in facts}
    assert not data.doubts


@pytest.mark.parametrize(
    ("name", "reader", "message"),
    [
        ("log_pasted_twice.csv", "repairs", "pasted twice"),
        ("blank_month.csv", "warranty", "no entries for 2025-08.*--through"),
        ("uncalculated_formulas.xlsx", "life", "row 2.*Open the workbook.*save"),
    ],
)
def test_faulty_files_are_caught(name, reader, message):
    with pytest.raises(bl.DataError, match=message):
        READERS[reader](FILES / name)


@pytest.mark.parametrize(
    ("reader", "names"),
    [
        (
            "repairs",
            "aircraft_air_conditioner grampus growth_22 growth_nist halfbeak mil_hdbk_189 valve_seats",
        ),
        ("degradation", "alloy_a_cracks device_b gaas_laser"),
        ("warranty", "nevada_three_months"),
    ],
)
def test_published_files_raise_no_false_alarm(reader, names):
    for name in names.split():
        assert not READERS[reader](shared_file(f"data/more/{name}.csv")).doubts
