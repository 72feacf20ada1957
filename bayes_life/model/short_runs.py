"""Survivors that ran for next to no time, in a test with no failures and no stated shape.

Under a very small shape an hour's running counts for nearly as much as a thousand. The default prior allows
such shapes, so these units would lift the bound above the binomial one of the units that were tested.
"""

from __future__ import annotations

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.model.parameterisation import Parameterisation

#: The share of the tested age below which a run is short.
_SHORT = 0.05


def is_short_run(rows: LifeData, parameterisation: Parameterisation) -> np.ndarray:
    """Tell which rows count for nothing."""
    scaling = parameterisation.scaling
    if (
        rows.n_failures
        or not scaling.has_no_failure
        or parameterisation.design
        or not parameterisation.joint_prior.has_default_shape
    ):
        return np.zeros(len(rows), dtype=bool)
    return (rows.lower > rows.entry) & (rows.lower < _SHORT * np.exp(scaling.log_centre + scaling.log_tested))


def without_short_runs(rows: LifeData, parameterisation: Parameterisation) -> LifeData:
    """Return the same rows, with the short runs cut to no time."""
    is_short = is_short_run(rows, parameterisation)
    return rows.replace(lower=np.where(is_short, rows.entry, rows.lower)) if is_short.any() else rows
