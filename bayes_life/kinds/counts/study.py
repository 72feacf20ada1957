"""The study of counts, which the command counts carries out."""

from __future__ import annotations

from typing import Any

from bayes_life.commands.history import WithHistory
from bayes_life.commands.keys import Several, keys_of, source_of
from bayes_life.commands.priors import priors_of
from bayes_life.kinds.counts.command import FIT, READING
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.fit import CountFit, fit_counts
from bayes_life.kinds.counts.reading import read_counts
from bayes_life.kinds.tallies.study import TallyStudy

_File: Any = source_of(read_counts, READING)
_OfFit: Any = keys_of(FIT)


class CountStudy(TallyStudy, WithHistory, _OfFit):
    """A fit of counts."""

    data: _File
    update: Several[_File] = []
    history: dict[str, _File] = {}

    def fit_first(self, data: Counts) -> CountFit:
        """Fit the rate."""
        return fit_counts(
            data, priors_of("exponential", self.priors), **self.arguments(data, *FIT), **self.borrowed
        )


STUDIES = {"counts": CountStudy}
