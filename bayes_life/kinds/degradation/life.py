"""The life that follows from paths to a threshold: of one fit, or of several mixed by weight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.messages import Message, Severity
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.results.check import Check
from bayes_life.results.weights import apportioned

#: A smaller share that never fails stays out of the headline.
_NOTABLE_SHARE = 1e-3


class PathLife(Life):
    """The age at which a new unit reaches the threshold."""

    form = "path"

    def _cautions(self, draws: np.ndarray, name: str, beyond: bool) -> list[Message]:
        if np.isinf(draws).all() and any(part.defective for part in self.parts):
            text = (
                f"{name} is infinite, since the model lets some units never reach the threshold. Use a "
                "B-life; or, if every unit must fail in the end, a path with lognormal rates."
            )
            return [Message("infinite", text, Severity.MINOR)]
        return super()._cautions(draws, name, beyond)

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return B1, B10, the median life, and the MTTF or else any notable share that never fails."""
        estimates = {f"B{percent}": self.b_life(percent, level) for percent in (1, 10, 50)}
        never = self.cured_fraction(level)
        if never.median > _NOTABLE_SHARE:
            estimates["cured_fraction"] = never
        elif never.upper == 0 and not any(part.defective for part in self.parts):
            estimates["mttf"] = self.mttf(level)
        return estimates


class AveragedPaths(PathLife):
    """Several fits' lives, mixed by weight."""

    def __init__(
        self, fits: Mapping[str, Any], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight > 0}
        self._fits = [fits[name] for name in self.weights]
        first, size = self._fits[0], min(fit.n_draws for fit in self._fits)
        self._sizes = apportioned(np.array(list(self.weights.values())), size)
        name = f"the average of {len(self._fits)} paths" if self._fits[1:] else first.name
        super().__init__((), name, first.unit, first.last_time, notes=notes)

    def _mixed(self, lives: Sequence[Life]) -> tuple[Lifetime, ...]:
        shares = zip(lives, self._sizes, strict=True)
        return tuple(life.parts[0].take(np.arange(n) * life.n_draws // n) for life, n in shares if n)

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """Each fit's share of the draws."""
        return self._mixed(self._fits)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> PathLife:
        """Return the life at a condition, given as a value for each column of the formula."""
        stated = {**(condition or {}), **columns}
        lives, name = [fit.at(stated) for fit in self._fits], f"{self.name} at {describe(stated)}"
        notes = [*self.notes, *lives[0].notes]
        return PathLife(self._mixed(lives), name, self.unit, self.last_time, self.source, notes)

    def check(self) -> Check:
        """Test the residuals of the best of the fits."""
        return self._fits[0].check()
