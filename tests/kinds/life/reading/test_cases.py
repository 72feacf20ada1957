"""Small invented files in layouts that are easy to misread, each with its right reading."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from bayes_life.data.errors import DataError
from bayes_life.kinds.life.reading.reader import read
from tests.shared_data import shared_file

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def tally(rows):
    units = Counter()
    for lower, upper, count, entry in rows:
        units[lower, np.inf if upper is None else upper, entry] += count
    return units


@pytest.mark.parametrize("name", EXPECTED)
def test_case(name):
    case = EXPECTED[name]
    if not case["rows"]:
        with pytest.raises(DataError, match=f"{case['may_ask_naming']}.*#N/A"):
            read(CASES / name)
        return
    data = read(CASES / name, quiet=True, **case["options"])
    assert tally(zip(data.lower, data.upper, data.count, data.entry, strict=True)) == tally(case["rows"])
    assert all(case["may_ask_naming"] and case["may_ask_naming"] in doubt for doubt in data.doubts)


REPAIRS = "aircraft_air_conditioner grampus growth_22 growth_nist halfbeak mil_hdbk_189 valve_seats"
READINGS = "alloy_a_cracks device_b gaas_laser"


@pytest.mark.parametrize("name", REPAIRS.split())
def test_published_logs_raise_a_doubt(name):
    (doubt,) = read(shared_file(f"data/more/{name}.csv"), quiet=True).doubts
    assert "read_repairs" in doubt


@pytest.mark.parametrize("name", READINGS.split())
def test_published_readings_are_refused_for_what_they_are(name):
    with pytest.raises(DataError, match="read_degradation"):
        read(shared_file(f"data/more/{name}.csv"))


def test_published_life_data_raise_no_doubt():
    others = [*REPAIRS.split(), *READINGS.split(), "solar_lights_profile"]
    paths = [
        path for path in shared_file("data").glob("*/*") if path.suffix != ".md" and path.stem not in others
    ]
    assert len(paths) > 40
    assert {path.name: doubts for path in paths if (doubts := read(path, quiet=True).doubts)} == {}


def test_published_cutoffs():
    data = read(shared_file("data/more/circuits_truncated.csv"), quiet=True)
    assert (data.n_units, set(data.cutoff), data.covariates.shape[1]) == (28, {1370}, 0)
