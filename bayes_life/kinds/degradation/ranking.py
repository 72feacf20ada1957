"""Several degradation models of the same readings, in order of merit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.kinds.degradation.fitted import FittedPaths, PathLife
from bayes_life.kinds.degradation.scores import scored_readings
from bayes_life.posterior import display
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, number
from bayes_life.posterior.scores import Score, standard_error


class PathRanking:
    """Several models of the same readings. `PathComparison` adds what calls the layers above."""

    def __init__(
        self, fits: Mapping[str, FittedPaths], failed: Mapping[str, str], condition: Mapping[str, Any] | None
    ) -> None:
        self.fits, self.failed, self.condition = dict(fits), dict(failed), dict(condition or {})

    @cached_property
    def lives(self) -> dict[str, PathLife]:
        """Each model's life, at the comparison's condition."""
        return {name: fit.at(self.condition) if self.condition else fit for name, fit in self.fits.items()}

    @cached_property
    def _scores(self) -> dict[str, Score]:
        """The scores of the largest set of trusted fits that can be compared."""
        keys = {n: scored_readings(f.posterior.problem) for n, f in self.fits.items() if f.diagnostics.ok}
        if not keys or self._first.data.n_units < 3:
            return {}
        usual = Counter(keys.values()).most_common(1)[0][0]
        return {name: self.fits[name].loo() for name, key in keys.items() if key == usual}

    @cached_property
    def _order(self) -> list[str]:
        def rank(name: str) -> tuple[bool, bool, float]:
            fit, score = self.fits[name], self._scores.get(name)
            return not fit.diagnostics.ok, not fit._is_sound, -score.elpd if score else np.inf

        return sorted(self.fits, key=rank)

    @property
    def _first(self) -> FittedPaths:
        return next(iter(self.fits.values()))

    @property
    def best(self) -> Any:
        """The fit that predicts a new unit's readings best, of those with no misleading fault."""
        return self.fits[self._order[0]]

    def to_frame(self, level: float = LEVEL) -> pd.DataFrame:
        """Return a row for each model, the best first.

        ``lower`` and ``upper`` bound B10. ``elpd_diff`` is the score less the first, with its standard error
        ``dse``; it is empty where a score is not comparable. Models that fail the check of shape or of
        units come last, whatever their scores.
        """
        rows, top = {}, next(filter(None, map(self._scores.get, self._order)), None)
        for name in self._order:
            fit, b10 = self.fits[name], self.lives[name].b_life(10, level)
            row = {"B10": b10.median, "lower": b10.lower, "upper": b10.upper}
            row |= {"B50": self.lives[name].b_life(50).median, "elpd_diff": np.nan, "dse": np.nan}
            if top and name in self._scores:
                difference = self._scores[name].pointwise - top.pointwise
                row |= {"elpd_diff": difference.sum(), "dse": standard_error(difference, top.count)}
            failed = ", ".join(fit.check().table.query("failed").index)
            rows[name] = row | {"checks_failed": failed or "none", "ok": fit.diagnostics.ok}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    @cached_property
    def table(self) -> pd.DataFrame:
        """`to_frame` with 95% intervals."""
        return self.to_frame()

    @property
    def spread(self) -> str:
        """How much B10 depends on the model, of all and of those that fit."""
        b10, unit = self.table["B10"], f" {self._first.unit}" if self._first.unit else ""
        sound, where = b10[[self.fits[name]._is_sound for name in b10.index]], describe(self.condition)
        whole, narrowed = (f"from {number(own.min())} to {number(own.max())}{unit}" for own in (b10, sound))
        said = f"B10{f' at {where}' * bool(where)} runs {whole} by model"
        if sound.empty:
            return f"{said}, and none of them fits the readings."
        if len(sound) == 1:
            return f"{said}. Only the {sound.index[0]} fits the readings." if len(b10) > 1 else f"{said}."
        return said + f", and {narrowed} among those that fit" * (narrowed != whole) + "."

    @property
    def messages(self) -> list[str]:
        """Cautions about the comparison and about its best model."""
        found = list(self.best.diagnostics.messages)
        if len(self._scores) > 1:
            found.append(
                "A score judges a model where there are readings. It cannot show which is right beyond them."
            )
        if unsound := [name for name, fit in self.fits.items() if not fit.diagnostics.ok]:
            found.append(f"The draws cannot be trusted, so there is no score, for: {'; '.join(unsound)}.")
        if apart := [name for name in self.fits if name not in (*self._scores, *unsound)]:
            reason = "it takes three units to score a model"
            if self._scores:
                reason = "it is not a density of the same readings as the others"
            found.append(f"No score is shown, since {reason}, for: {'; '.join(apart)}.")
        leaders = filter(None, map(self._scores.get, self._order[:2]))
        if len(self._scores) > 1 and any(score.unreliable.mean() > 0.25 for score in leaders):
            found.append(
                "The scores are rough, since single units sway the fits. Disregard small differences."
            )
        return [*found, *(f"The {name} was not fitted. {reason}" for name, reason in self.failed.items())]

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        return self.spread, self.table.drop(columns=["ok"] * int(self.table["ok"].all())), self.messages

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())
