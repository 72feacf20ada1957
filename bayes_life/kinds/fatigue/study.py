"""The study of fatigue data, which the command fatigue carries out."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator

from bayes_life.commands.keys import Priors, Probability, Required, Several, Times, typed_condition
from bayes_life.commands.options import SAMPLING, Condition
from bayes_life.commands.priors import parse_priors
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.fatigue.answers import UpperBound, check_condition
from bayes_life.kinds.fatigue.curves import curve_named
from bayes_life.kinds.fatigue.fit import FatigueFit, fit_fatigue
from bayes_life.kinds.fatigue.model import stresses_of
from bayes_life.kinds.life.study.sources import Data
from bayes_life.report.questions import requirements_in
from bayes_life.results.comparison import Comparison

_ASKED = ("survival", "confidence", "flexible", "level", "requirement", "times")


def _summary(found: Outcome) -> pd.DataFrame:
    return found.result.summary(found.report.level).rename_axis("name")


class FatigueStudy(Sampled):
    """An S-N curve from the lives of specimens."""

    data: Data
    update: Several[Data] = []
    stress: str
    model: Annotated[str, AfterValidator(lambda name: curve_named(name).name)] | None = None
    priors: Priors = {}
    flexible: bool = True
    survival: Probability | None = None
    confidence: Probability | None = None
    at: Condition = {}
    requirement: Several[Required] = []
    times: Times | None = None

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any]:
        """Return the column of stress."""
        return {"stress": (result.best if isinstance(result, Comparison) else result).model.stress}

    def read(self, folder: Path) -> list[LifeData]:
        """Read the first data, and each update."""
        return [source.load(folder, [self.stress]) for source in (self.data, *self.update)]

    def fit_first(self, data: LifeData) -> FatigueFit:
        """Fit one model, or average them all."""
        stresses_of(data, self.stress)
        if requirements_in(data.unit, self.requirement) or self.at:
            check_condition(typed_condition(self.at, data.covariates), self.stress)
        priors = parse_priors(self.priors, lambda _: None)
        return fit_fatigue(data, self.stress, self.model, priors, **self.given(SAMPLING))

    def answer(self, result: FatigueFit) -> Outcome:
        """Give the strengths, the lives and the verdicts."""
        at = typed_condition(self.at, result.data.covariates) or None
        return Outcome(result, result.reporter(at=at, **self.given(_ASKED)))

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return every figure."""
        report, limit = found.report, found.report.limit
        return {
            "weights": dict(report.fit.weights),
            "design_curve": report.design,
            "lives": report.lives,
            "fatigue_limit": None if isinstance(limit, UpperBound) else limit,
            "fatigue_limit_upper_bound": limit.upper_bound(),
            "check": report.fit.check().table,
            "summary": _summary(found),
        }

    def tables(self) -> Tables:
        """Offer the tables."""
        return {
            "design_curve": lambda found: found.report.design,
            "lives": lambda found: found.report.lives,
            "summary": _summary,
        }

    def figures(self) -> Figures:
        """Offer the S-N plot."""
        return {"sn_curve": lambda found, ax: found.report.draw(ax)}


STUDIES = {"fatigue": FatigueStudy}
