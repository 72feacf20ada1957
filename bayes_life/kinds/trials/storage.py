"""The stored form of a fit of trials."""

from __future__ import annotations

from typing import Any

from bayes_life.kinds.tallies import storage
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.fit import TrialFit
from bayes_life.kinds.trials.likelihood import RELIABILITY, binomial, with_duds
from bayes_life.kinds.trials.model import TrialModel
from bayes_life.results.store.archive import Archive, Contents, Entry


def pack(fit: TrialFit, into: Archive) -> Entry:
    """Put a fit and its trials in a file's contents."""
    family = fit.ageing.name if fit.has_ages else "exponential"
    return storage.pack_fit(fit, into, family=family, has_ages=fit.has_ages, has_duds=fit.model.has_duds)


def _model(entry: Entry, stated: dict[str, Any]) -> TrialModel:
    family = stated["family"] if entry["has_ages"] else binomial(RELIABILITY in stated["priors"])
    stated["family"] = with_duds(family) if entry["has_duds"] else family
    return TrialModel(**stated)


def unpack(entry: Entry, contents: Contents) -> TrialFit:
    """Invert `pack`."""
    return storage.unpack_fit(entry, contents, (TrialFit, Trials), _model)
