"""Several fits of one tally, mixed by weight."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.tallies.checks import check_tally, replicates_for
from bayes_life.results.weights import apportioned


class AveragedTally(Averaged):
    """An average of fits of trials, or of counts."""

    plural = "models"

    def check(self, *_: Any) -> Any:
        """Compare the failures with replicates from the fits, each in proportion to its weight."""
        fits = self.members
        draws = replicates_for(self.data, min(fit.n_draws for fit in fits.values()))
        sizes = apportioned(np.array([self.weights[name] for name in fits]), len(draws))
        shares = zip(fits.values(), np.split(draws, np.cumsum(sizes)[:-1]), strict=True)
        log_H = np.hstack([fit.log_hazards(own) for fit, own in shares if len(own)])
        return check_tally(self.data, log_H, self.seed, self.columns, may_be_few=True)
