"""Maximum likelihood and its criteria, for the fits of a comparison."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from bayes_life.classical.criteria import criteria
from bayes_life.kinds.life.fit import Fit


def criteria_of(fits: Mapping[str, Fit], replicates: int, seed: int) -> pd.DataFrame:
    """Return the columns that `Comparison.criteria` adds."""
    return criteria({name: fit.posterior.problem for name, fit in fits.items()}, replicates, seed)
