"""The mean time to repair and availability, from simulated downtimes."""

import numpy as np
import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.kinds.repairs.availability import mean_downtime, repairs_with


def table():
    """One system, with a repair every 10 days: a fifth take 24 h on average, and the rest 6 h."""
    rng = np.random.default_rng(0)
    is_motor = rng.random(400) < 0.2
    down = rng.exponential(np.where(is_motor, 24, 6))
    ages, parts = 4000 * rng.random(400), np.where(is_motor, "motor", "pump")
    return pd.DataFrame({"System": "A", "Age (days)": ages, "Downtime (h)": down, "Subsystem": parts})


def test_availability_in_the_units_of_the_columns_and_by_subsystem():
    log = bl.read_repairs(table(), end=4000, quiet=True)
    found = bl.fit_repairs(log, "exponential", seed=1).availability(by="Subsystem")
    assert found.mttr.lower < 9.6 < found.mttr.upper and found.mttr.unit == "h"
    assert found.availability.lower < 240 / 249.6 < found.availability.upper < 0.975
    rows = found.to_frame().set_index("part")
    for part, mtbf, mttr in (("motor", 50, 24), ("pump", 12.5, 6)):
        assert rows["mtbf_lower"][part] < mtbf < rows["mtbf_upper"][part]
        assert rows["mttr_lower"][part] < mttr < rows["mttr_upper"][part]
        assert rows["availability"][part] == pytest.approx(mtbf / (mtbf + mttr / 24), abs=0.005)
    logs = log.split("Subsystem")
    assert {part: (own.n_repairs, own.exposure) for part, own in logs.items()} == {
        part: (rows["repairs"][part], 4000) for part in ("motor", "pump")
    }


@pytest.mark.parametrize(("name", "mean"), [("exponential", 1.0), ("lognormal", np.exp(0.5))])
def test_ten_downtimes_cover_their_mean(name, mean):
    rng = np.random.default_rng(0)
    samples = getattr(rng, name)(size=(400, 10))
    ends = np.array(
        [np.quantile(mean_downtime(x, np.ones(10), np.log(x), 400, rng), [0.025, 0.975]) for x in samples]
    )
    assert 0.9 < ((ends[:, 0] < mean) & (mean < ends[:, 1])).mean() < 0.99


@pytest.mark.parametrize(
    ("downtimes", "column", "words"),
    [
        ([1, 2, -3], "down", "at age 3 has a downtime of -3"),
        ([1, 2, None], "down", "at least 3"),
        ([1, 2, 3], "up", "no column"),
        ([1, 2, 3], None, "Name the column"),
    ],
)
def test_downtimes_that_cannot_be_used(downtimes, column, words):
    log = bl.RepairData("A", [1, 2, 3, 4], ["repair"] * 3 + ["end"], covariates={"down": [*downtimes, None]})
    with pytest.raises(bl.DataError, match=words):
        repairs_with(log, column, None)
