"""The stored form of a fit of fatigue data."""

from __future__ import annotations

from bayes_life.kinds.fatigue.fit import AveragedCurves, CurveFit, FatigueFit
from bayes_life.kinds.fatigue.model import FatigueModel
from bayes_life.results import stored_rows
from bayes_life.results.store.archive import Archive, Arrays, Contents, Entry, pack_messages, unpack_messages


def pack(fit: AveragedCurves | CurveFit, into: Archive) -> Entry:
    """Put a fit and its data in a file's contents."""
    if isinstance(fit, AveragedCurves):
        fits = {name: own.packed(into) for name, own in fit.compared.items()}
        return {"fits": fits, "weights": fit.weights, "notes": pack_messages(fit.notes)}
    data, place = (
        into.add("data", fit.data, stored_rows.pack_data),
        into.add("fits", fit, stored_rows.pack_fit),
    )
    return {"stress": fit.model.stress, "data": data, "fit": place}


def unpack(entry: Entry, contents: Contents) -> FatigueFit:
    """Invert `pack`."""
    if "fits" in entry:
        fits = {name: unpack(own, contents) for name, own in entry["fits"].items()}
        return CurveFit.mixed(
            fits, dict.fromkeys(fits, 0.0) | entry["weights"], unpack_messages(entry["notes"])
        )
    data = contents.get("data", entry["data"], stored_rows.unpack_data)

    def rebuilt(own: Entry, arrays: Arrays) -> CurveFit:
        model = FatigueModel(entry["stress"], own["family"], own["priors"])
        return stored_rows.unpack_fit(CurveFit, model, model.with_stress(data), own, arrays)

    return contents.get("fits", entry["fit"], rebuilt)
