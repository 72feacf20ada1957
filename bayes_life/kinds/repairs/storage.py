"""The stored form of a fit of repairs: its log, and a family's fit to the stretches between repairs."""

from __future__ import annotations

from dataclasses import astuple

import pandas as pd

from bayes_life.data.rounding import Resolution
from bayes_life.kinds.repairs.data import RepairData, from_frame
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.model import RepairModel
from bayes_life.kinds.repairs.problem import gaps_for, gaps_of
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE
from bayes_life.results import stored_rows
from bayes_life.results.store import columns
from bayes_life.results.store.archive import Archive, Arrays, Contents, Entry
from bayes_life.results.store.file import Variables


def _pack_log(log: RepairData) -> tuple[Entry, Variables]:
    described, arrays = columns.pack_table(log.to_frame())
    entry = {"unit": log.unit, "doubts": list(log.doubts), "columns": described}
    return entry, {name: (("row",), array) for name, array in arrays.items()}


def _unpack_log(entry: Entry, arrays: Arrays) -> RepairData:
    table = pd.DataFrame(columns.unpack_table(entry["columns"], arrays))
    return from_frame(table, entry["unit"], entry["doubts"])


def _pack_fit(fit: RepairFit) -> tuple[Entry, Variables]:
    entry, arrays = stored_rows.pack_fit(fit)
    found = gaps_of(fit.posterior.problem).resolution
    own = {"repair": fit.repair, "rounding": found and astuple(found)}
    return entry | own, arrays


def pack(fit: RepairFit, into: Archive) -> Entry:
    """Put a fit and its log in a file's contents."""
    return {"data": into.add("data", fit.data, _pack_log), "fit": into.add("fits", fit, _pack_fit)}


def unpack(entry: Entry, contents: Contents) -> RepairFit:
    """Invert `pack`."""
    log = contents.get("data", entry["data"], _unpack_log)

    def rebuilt(own: Entry, arrays: Arrays) -> RepairFit:
        # The catalogue of lifetime families does not have the flexible rate.
        is_own = (own["family"], own["is_registered"]) == (FLEXIBLE_RATE.name, False)
        stated = stored_rows.model_arguments({**own, "family": "weibull"} if is_own else own)
        model = RepairModel(
            FLEXIBLE_RATE if is_own else stated["family"],
            *(stated[key] for key in ("priors", "formula", "reference")),
            repair=own["repair"],
            resolution=stated["resolution"],
        )
        gaps = gaps_for(
            model, log, model.repair, Resolution(*own["rounding"]) if own.get("rounding") else None
        )
        return stored_rows.unpack_fit(RepairFit, model, gaps, own, arrays)

    return contents.get("fits", entry["fit"], rebuilt)
