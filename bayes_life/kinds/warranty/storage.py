"""The stored form of a warranty fit: its chart, and the fit or the comparison of its lives."""

from __future__ import annotations

from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.periods import Calendar
from bayes_life.messages import as_doubts
from bayes_life.results.store.archive import Archive, Arrays, Contents, Entry, fields_of
from bayes_life.results.store.file import Variables
from bayes_life.results.store.loading import unpacked

_CHART, _CALENDAR = ("first", "last", "ships", "cover"), ("kind", "is_dated", "has_years")


def _pack_chart(chart: WarrantyData) -> tuple[Entry, Variables]:
    entry = {**fields_of(chart, _CHART), "calendar": fields_of(chart.calendar, _CALENDAR)}
    arrays: Variables = {"shipped": (("lot",), chart.shipped), "returns": (("lot", "age"), chart.returns)}
    return {**entry, "doubts": list(chart.doubts)}, arrays


def _unpack_chart(entry: Entry, arrays: Arrays) -> WarrantyData:
    stated = {name: entry[name] for name in _CHART}
    calendar, doubts = Calendar(**entry["calendar"]), as_doubts(entry["doubts"])
    return WarrantyData(arrays["shipped"], arrays["returns"], calendar=calendar, doubts=doubts, **stated)


def pack(fit: WarrantyFit, into: Archive) -> Entry:
    """Put a fit and its chart in a file's contents."""
    return {"data": into.add("data", fit.data, _pack_chart), "lives": fit.result.packed(into)}


def unpack(entry: Entry, contents: Contents) -> WarrantyFit:
    """Invert `pack`."""
    return WarrantyFit(contents.get("data", entry["data"], _unpack_chart), unpacked(entry["lives"], contents))
