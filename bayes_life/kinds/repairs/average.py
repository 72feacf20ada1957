"""Several fits of one log, mixed by weight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.messages import Message
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import tabulate
from bayes_life.results.check import Check
from bayes_life.results.weights import apportioned


class AveragedRepairs:
    """The curves of several fits of a log, mixed by weight."""

    def __init__(
        self, fits: Mapping[str, Any], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight > 0}
        self._fits, self.notes = [fits[name] for name in self.weights], tuple(notes)

    def _mixed(self, method: str, time: ArrayLike, level: float) -> Estimate:
        each = [getattr(fit, method)(time, level) for fit in self._fits]
        sizes = apportioned(np.array(list(self.weights.values())), min(len(own.draws) for own in each))
        picked = [e.draws[np.arange(n) * len(e.draws) // max(n, 1)] for e, n in zip(each, sizes, strict=True)]
        return replace(each[0], draws=np.concatenate(picked), notes=(*self.notes, *each[0].notes))

    def mcf(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the mean number of repairs that a system has had by each age."""
        return self._mixed("mcf", time, level)

    def intensity(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the mean rate of repairs at each age."""
        return self._mixed("intensity", time, level)

    def mtbf(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the instantaneous mean time between failures at each age."""
        return self._mixed("mtbf", time, level)

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the MTBF and the mean repairs at the last age."""
        age = self._fits[0].last_time
        return tabulate({"mtbf": self.mtbf(age, level), "mcf": self.mcf(age, level)})

    def check(self) -> Check:
        """Compare the log with replicates from the best of the fits."""
        return self._fits[0].check()
