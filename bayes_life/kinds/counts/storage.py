"""The stored form of a fit of counts."""

from __future__ import annotations

from typing import Any

from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.fit import CountFit
from bayes_life.kinds.counts.model import CountModel, gamma_rates
from bayes_life.kinds.tallies import storage
from bayes_life.results.store.archive import Archive, Contents, Entry


def pack(fit: CountFit, into: Archive) -> Entry:
    """Put a fit and its counts in a file's contents."""
    return storage.pack_fit(fit, into, family="exponential", gamma_group=fit.model.gamma_group)


def _model(entry: Entry, stated: dict[str, Any]) -> CountModel:
    if entry["gamma_group"]:
        stated["family"] = gamma_rates(entry["gamma_group"])
    return CountModel(**stated)


def unpack(entry: Entry, contents: Contents) -> CountFit:
    """Invert `pack`."""
    return storage.unpack_fit(entry, contents, (CountFit, Counts), _model)
