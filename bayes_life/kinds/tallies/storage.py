"""The stored form of a tally, and of a fit to one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd

from bayes_life.kinds.tallies.data import Tally
from bayes_life.kinds.tallies.fit import TallyFit
from bayes_life.kinds.tallies.model import TallyModel
from bayes_life.results import earlier, stored_rows
from bayes_life.results.store import columns
from bayes_life.results.store.archive import Archive, Arrays, Contents, Entry
from bayes_life.results.store.file import Variables

FitT = TypeVar("FitT", bound=TallyFit)


def _pack_tally(tally: Tally) -> tuple[Entry, Variables]:
    covariates, arrays = columns.pack_table(tally.covariates)
    entry = {
        "unit": tally.unit,
        "doubts": list(tally.doubts),
        "own": list(tally.arrays),
        "covariates": covariates,
    }
    return entry, {name: (("row",), array) for name, array in (tally.arrays | arrays).items()}


def add_tally(tally: Tally, into: Archive) -> int:
    """Put a tally in a file's contents, and return its place among the data."""
    return into.add("data", tally, _pack_tally)


def tally_at(place: int, kind: Callable[..., Tally], contents: Contents) -> Tally:
    """Invert `add_tally`."""

    def rebuilt(entry: Entry, arrays: Arrays) -> Tally:
        covariates = pd.DataFrame(columns.unpack_table(entry["covariates"], arrays))
        own = {name: arrays[name] for name in entry["own"]}
        return kind(**own, covariates=covariates, unit=entry["unit"], doubts=entry["doubts"])

    return contents.get("data", place, rebuilt)


def pack_fit(fit: TallyFit, into: Archive, **own: Any) -> Entry:
    """Put a fit and its data in a file's contents. ``own`` adds to the fit's entry, or overrides it."""

    def packed(fit: TallyFit) -> tuple[Entry, Variables]:
        entry, arrays = stored_rows.pack_fit(fit)
        return entry | own, arrays

    places = {"data": add_tally(fit.data, into), "fit": into.add("fits", fit, packed)}
    places |= earlier.pack_history(fit.model.history, into, _pack_tally)
    return {**places, "source": into.source(fit.source)}


def unpack_fit(
    entry: Entry,
    contents: Contents,
    kinds: tuple[type[FitT], Callable[..., Tally]],
    model_of: Callable[[Entry, dict[str, Any]], TallyModel],
) -> FitT:
    """Invert `pack_fit`. ``model_of`` takes the fit's entry, and the arguments of a model of lives."""
    tally = tally_at(entry["data"], kinds[1], contents)
    history = earlier.unpack_history(entry, lambda place: tally_at(place, kinds[1], contents))

    def rebuilt(own: Entry, arrays: Arrays) -> FitT:
        model = model_of(own, stored_rows.model_arguments(own) | {"history": history})
        return stored_rows.unpack_fit(kinds[0], model, model.rows(tally), own, arrays)

    fit = contents.get("fits", entry["fit"], rebuilt)
    fit.source = contents.source(entry["source"])
    return fit
