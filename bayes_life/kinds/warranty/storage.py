"""The stored form of a warranty fit: its chart, and its own draws or the result for its lives."""

from __future__ import annotations

import pandas as pd

from bayes_life.inference.draws import Draws
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.family_fit import FamilyFit
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.lot_fit import LotFit, LotModel
from bayes_life.kinds.warranty.lot_model import LotProblem, Walk
from bayes_life.kinds.warranty.periods import Calendar
from bayes_life.messages import as_doubts
from bayes_life.results.loading import unpacked
from bayes_life.results.store import archive, columns
from bayes_life.results.store.archive import Archive, Arrays, Contents, Entry, fields_of
from bayes_life.results.store.file import Variables

_CHART, _CALENDAR = ("first", "last", "ships", "cover"), ("kind", "is_dated", "has_years")
#: The walk of the bends in a file that does not state it.
_EVEN_BENDS = ("bend_sd", 6, 0.5)


def _pack_chart(chart: WarrantyData) -> tuple[Entry, Variables]:
    entry = {**fields_of(chart, _CHART), "calendar": fields_of(chart.calendar, _CALENDAR)}
    arrays: Variables = {"shipped": (("lot",), chart.shipped), "returns": (("lot", "age"), chart.returns)}
    covariates, known = columns.pack_table(chart.covariates)
    arrays |= {name: (("lot",), values) for name, values in known.items()}
    return {
        **entry,
        "doubts": list(chart.doubts),
        "reported": list(chart.reported),
        "covariates": covariates,
    }, arrays


def _unpack_chart(entry: Entry, arrays: Arrays) -> WarrantyData:
    stated = {name: entry[name] for name in (*_CHART, "reported")}
    stated["covariates"] = pd.DataFrame(columns.unpack_table(entry["covariates"], arrays))
    calendar, doubts = Calendar(**entry["calendar"]), as_doubts(entry["doubts"])
    return WarrantyData(arrays["shipped"], arrays["returns"], calendar=calendar, doubts=doubts, **stated)


def _pack_lots(fit: LotFit) -> tuple[Entry, Variables]:
    variables = dict(fit.posterior.variables)
    entry, arrays = archive.pack_run(
        fit.settings, fit.record, Draws(variables, variables, {}, fit.statistics)
    )
    return {**entry, "formula": fit.model.formula, "bend": list(fit.posterior.problem.bend)}, arrays


def pack(fit: FamilyFit | LotFit, into: Archive) -> Entry:
    """Put a fit and its chart in a file's contents."""
    entry = {"data": into.add("data", fit.data, _pack_chart)}
    if isinstance(fit, FamilyFit):
        return {**entry, "lives": fit.result.packed(into)}
    return {**entry, "fit": into.add("fits", fit, _pack_lots)}


def unpack(entry: Entry, contents: Contents) -> WarrantyFit:
    """Invert `pack`."""
    chart = contents.get("data", entry["data"], _unpack_chart)
    if "lives" in entry:
        return FamilyFit(chart, unpacked(entry["lives"], contents))

    def rebuilt(own: Entry, arrays: Arrays) -> LotFit:
        settings, record, variables, statistics = archive.unpack_run(own, arrays)
        problem = LotProblem(chart, own["formula"], Walk(*own.get("bend", _EVEN_BENDS)))
        return LotFit(LotModel(own["formula"]), problem, variables, statistics, settings, record)

    return contents.get("fits", entry["fit"], rebuilt)
