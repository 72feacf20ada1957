"""The report on trials."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayes_life.kinds.tallies.report import FigureReport, call_of
from bayes_life.kinds.trials import plot
from bayes_life.results.comparison import Comparison


class TrialReport(FigureReport):
    """What is said of a fit of trials, or of a comparison of such."""

    title = "Reliability from pass and fail trials"

    def doubting(self, condition: Mapping[str, Any]) -> Any:
        """Return the answer with no family named, if one was."""
        other = None if isinstance(self.result, Comparison) else self.result.doubting
        return self.placed(other, condition) if other and other.diagnostics.ok else None

    def curve(self, ax: Any, place: int, level: float) -> Any:
        """Draw the answer at one of the conditions."""
        life, seen = self.cases[place], plot.seen_at(self.result.data, self.conditions[place])
        return plot.with_trials(life, seen, ax, level if life.has_ages else self.level, self.furthest_age)

    def call(self) -> str:
        """Return the call that repeats the fit."""
        fit, model = self.fit, self.fit.model
        if isinstance(self.result, Comparison):
            return call_of(
                "compare",
                fit,
                model.priors,
                families=list(self.result.fits) if fit.has_ages else None,
                formula=model.formula,
            )
        own = {"family": fit.ageing.name, "duds": model.has_duds} if fit.has_ages else {}
        curved = model.curved if model.formula else None
        return call_of("fit_trials", fit, model.priors, **own, formula=model.formula, curved=curved)


report, glance = TrialReport, TrialReport.glance
