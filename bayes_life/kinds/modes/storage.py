"""The stored form of a fit of failure modes: the data, and each mode's fit of lives."""

from __future__ import annotations

from bayes_life.kinds.modes.fit import Modes, ModesModel
from bayes_life.results import stored_rows
from bayes_life.results.loading import unpacked
from bayes_life.results.store.archive import Archive, Contents, Entry


def pack(modes: Modes, into: Archive) -> Entry:
    """Put the fits and their data in a file's contents."""
    data = into.add("data", modes.data, stored_rows.pack_data)
    return {
        "data": data,
        "column": modes.column,
        "resolution": modes.model.resolution,
        "fits": {m: fit.packed(into) for m, fit in modes.fits.items()},
    }


def unpack(entry: Entry, contents: Contents) -> Modes:
    """Invert `pack`."""
    fits = {mode: unpacked(own, contents) for mode, own in entry["fits"].items()}
    lives = {mode: fit.model.replace(resolution=None) for mode, fit in fits.items()}
    # The earlier formats took every age as exact.
    model = ModesModel(lives, entry["column"], entry.get("resolution", 0))
    return Modes(model, fits, contents.get("data", entry["data"], stored_rows.unpack_data))
