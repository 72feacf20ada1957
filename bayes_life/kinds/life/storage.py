"""The stored form of a fit of lives."""

from __future__ import annotations

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.results import earlier, stored_rows
from bayes_life.results.store.archive import Archive, Arrays, Contents, Entry


def pack(fit: Fit, into: Archive) -> Entry:
    """Put a fit and its data in a file's contents."""
    data, place = (
        into.add("data", fit.data, stored_rows.pack_data),
        into.add("fits", fit, stored_rows.pack_fit),
    )
    entry = {"data": data, "fit": place, "source": into.source(fit.source)}
    return entry | earlier.pack_history(fit.model.history, into, stored_rows.pack_data)


def unpack(entry: Entry, contents: Contents) -> Fit:
    """Invert `pack`."""
    data = contents.get("data", entry["data"], stored_rows.unpack_data)

    def rebuilt(own: Entry, arrays: Arrays) -> Fit:
        history = earlier.unpack_history(
            entry, lambda place: contents.get("data", place, stored_rows.unpack_data)
        )
        model = LifeModel(**stored_rows.model_arguments(own), history=history)
        return stored_rows.unpack_fit(Fit, model, data, own, arrays)

    fit = contents.get("fits", entry["fit"], rebuilt)
    fit.source = contents.source(entry["source"])
    return fit
