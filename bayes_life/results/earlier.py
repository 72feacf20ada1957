"""The forms in which earlier designs are given, and the one in which they are saved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_life.model.history import History
from bayes_life.results.comparison import Comparison, named
from bayes_life.results.loading import load
from bayes_life.results.result import Result
from bayes_life.results.store.archive import Archive, Entry

SAVED = ".nc"


def _name(numbered: tuple[int, Any]) -> str:
    number, item = numbered
    return Path(item).stem if isinstance(item, str | PathLike) else f"design {number}"


def _data(name: str, item: Any, record: type, read: Callable[[Any], Any]) -> Any:
    if isinstance(item, pd.DataFrame):
        item = read(item)
    elif isinstance(item, str | PathLike):
        item = load(item) if Path(item).suffix.lower() == SAVED else read(item)
    if isinstance(item, Result):
        fits = item.fits.values() if isinstance(item, Comparison) else [item]
        if any(getattr(getattr(fit, "model", None), "formula", None) for fit in fits):
            raise ValueError(
                f"In the history, {name!r} was fitted with a formula, so it has no one life. Give the data "
                "of one condition, or pool all the designs in the formula with (1|design)."
            )
        item = item.data
    if type(item) is not record:
        raise TypeError(
            f"In the history, {name!r} is {type(item).__name__}. Give {record.__name__}, a fit of that, or "
            "the path of a data file or a saved fit."
        )
    return item


def earlier_designs(stated: Any, record: type, read: Callable[[Any], Any]) -> History:
    """Return the data of each earlier design. Of a fit, only the data count, and not its family or priors.

    Parameters
    ----------
    stated
        Data, fits or paths: by name, in a list, or one alone.
    record, read
        The class of the data, and the reader of a file of them.
    """
    if isinstance(stated, History):
        return stated
    if not isinstance(stated, Mapping):
        listed = enumerate(stated if isinstance(stated, list | tuple) else [stated], start=1)
        stated = {name: item for name, (_, item) in named(listed, _name).items()}
    return History({str(name): _data(name, item, record, read) for name, item in stated.items()})


def pack_history(history: History | None, into: Archive, pack: Callable[..., Any]) -> Entry:
    """Put each design's data in a file's contents, and return what a fit's entry gains."""
    return (
        {"history": {name: into.add("data", own, pack) for name, own in history.items()}} if history else {}
    )


def unpack_history(entry: Entry, data_at: Callable[[int], Any]) -> History | None:
    """Invert `pack_history`."""
    places = entry.get("history")
    return places and History({name: data_at(place) for name, place in places.items()})
