import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_life.studies.parts import all_parts
from bayes_life.studies.parts.unknown_family import UnknownFamily


@pytest.mark.parametrize(
    ("truth", "law"),
    [("lognormal", stats.lognorm(0.8)), ("failure-free period", stats.weibull_min(1.5, loc=0.5))],
)
def test_the_true_values_are_scipys(truth, law):
    values, _ = UnknownFamily(truth, 15, 15).true_values()
    lives = law.ppf([0.01, 0.1, 0.5])
    hazards = (law.pdf(lives) / law.sf(lives))[:0:-1]
    assert list(values.values()) == pytest.approx([*lives, *hazards, law.mean()])


def test_the_table_counts_misses_and_names_the_targets_missed():
    quantities = ["B1", "B10", "median", "hazard"]
    rows = pd.MultiIndex.from_product([["flexible", "Weibull"], quantities, range(10)])
    found = rows.to_frame(index=False, name=["method", "quantity", "replicate"])
    is_missed = (found["quantity"] == "B10") & (found["replicate"] < 2)
    found = found.assign(true=np.where(is_missed, 0.5, 2.0), lower=1.0, bound=1.5, inside=False)
    found["upper"] = np.where(found["method"] == "flexible", 9.0, 3.0)
    (row, _), misses = all_parts()["unknown"].table([(UnknownFamily("Weibull, shape 1.5", 15, 15), found)])
    assert (row["mean coverage"], row["B10 bound too high"], row["B10 width"]) == ("95.0", "20.0", "2.00")
    assert len(misses) == 3


def test_the_closer_look_judges_b10_and_the_median_alone():
    part = all_parts()["unknown-weak"]
    found = pd.DataFrame(
        {"B1": False, "B10": np.arange(10) > 1, "median": np.arange(10) > 0, "hazard": False}
    )
    (row,), (miss,) = part.table([(part.experiments[0], found)])
    assert (row["B10"], row["median"]) == ("80.0", "90.0") and "B10" in miss
