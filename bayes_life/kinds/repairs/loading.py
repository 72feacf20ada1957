"""Opening saved fits of repairs. `output.repair_storage` writes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayes_life.kinds.life.unpacking import Arrays, unpack_covariates, unpack_fit, within
from bayes_life.kinds.repairs.comparison import RepairComparison
from bayes_life.kinds.repairs.data import RepairData, from_frame
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.likelihood import Gaps
from bayes_life.kinds.repairs.storage import ONE


def _log(description: Mapping[str, Any], arrays: Arrays) -> RepairData:
    table = pd.DataFrame(unpack_covariates(description["columns"], arrays))
    return from_frame(table, description["unit"], description["doubts"])


def unpack_repairs(description: Mapping[str, Any], arrays: Arrays) -> RepairFit | RepairComparison:
    """Invert `save_repairs`."""
    logs = [_log(own, within(f"logs/{place}", arrays)) for place, own in enumerate(description["logs"])]
    fits = {}
    for place, own in enumerate(description["fits"]):
        gaps = Gaps(logs[own["log"]], own["repair"], own["columns"])
        life = unpack_fit(own, within(f"fits/{place}", arrays), gaps)
        life.software = description["software"]
        fits[own["label"]] = RepairFit(life)
    if description["kind"] == ONE:
        return next(iter(fits.values()))
    return RepairComparison(fits, description["failed"])
