"""The study of trials, which the command trials carries out."""

from __future__ import annotations

from typing import Any

from bayes_life.commands.history import WithHistory
from bayes_life.commands.keys import Families, Several, keys_of, source_of
from bayes_life.commands.priors import parse_priors, priors_of
from bayes_life.kinds.tallies.study import TallyStudy
from bayes_life.kinds.trials.command import FIT, READING
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.fit import fit_trials
from bayes_life.kinds.trials.reading import read_trials
from bayes_life.results.compare import compare

_File: Any = source_of(read_trials, READING)
_OfFit: Any = keys_of(FIT)


class TrialStudy(TallyStudy, WithHistory, _OfFit):
    """A fit of trials, or a comparison of families on them."""

    data: _File
    update: Several[_File] = []
    history: dict[str, _File] = {}
    family: Families | None = None

    def fit_first(self, data: Trials) -> Any:
        """Fit the default model or one family, or compare several."""
        stated = self.arguments(data, "formula", "reference", "duds") | self.borrowed
        if self.family and len(self.family) > 1:
            return compare(data, self.family, parse_priors(self.priors), **stated)
        family = self.family[0] if self.family else None
        return fit_trials(data, priors_of(family or "flexible", self.priors), family, **stated)


STUDIES = {"trials": TrialStudy}
