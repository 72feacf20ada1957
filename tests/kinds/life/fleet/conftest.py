import numpy as np
import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.families import catalogue


@pytest.fixture(scope="session")
def records():
    """Return a function that simulates twelve units for each label, watched until 1,200 h."""

    def simulate(labels):
        life = 1000 * np.random.default_rng(4).weibull(2, 12 * len(labels))
        return pd.DataFrame(
            {
                "part": np.repeat(labels, 12),
                "hours": np.minimum(life, 1200).round(1),
                "status": np.where(life < 1200, "F", "S"),
            }
        )

    return simulate


@pytest.fixture
def register_power(monkeypatch):
    """Return a function that registers the family "power", a Weibull of known shape, for this test alone."""
    monkeypatch.setattr(catalogue, "_named", catalogue.named_families())
    return lambda shape: bl.register_family(
        "power",
        {"scale": "scale"},
        lambda t, scale: np.log(shape / t * (t / scale) ** shape),
        lambda t, scale: (t / scale) ** shape,
    )
