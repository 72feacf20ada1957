"""What the studies of trials, of counts and of systems share."""

from __future__ import annotations

from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator

from bayes_life.commands.keys import Priors, Several, Times, typed_condition
from bayes_life.commands.options import SAMPLING, Condition
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.kinds.tallies import plot
from bayes_life.kinds.tallies.data import Tally
from bayes_life.kinds.tallies.life import parsed_requirement, requirement_of


class TallyStudy(Sampled):
    """A study whose answer is a reliability or a rate."""

    priors: Priors = {}
    requirement: Several[Annotated[str, AfterValidator(lambda text: parsed_requirement(text).text)]] = []
    times: Times | None = None
    at: Several[Condition] = []

    def covariates(self, result: Any) -> pd.DataFrame:
        """Return the columns by which a condition's text is given its type."""
        return result.data.covariates

    def arguments(self, data: Tally, *own: str) -> dict[str, Any]:
        """Return the arguments of the fit, once the requirements are seen to suit the data."""
        for text in self.requirement:
            requirement_of(text, data, data.unit)
        stated = self.given(SAMPLING, own)
        if "reference" in stated:
            stated["reference"] = typed_condition(stated["reference"], data.covariates)
        return stated

    def answer(self, result: Any) -> Outcome:
        """Put its questions to a result."""
        at = [typed_condition(condition, self.covariates(result)) for condition in self.at]
        return Outcome(result, result.reporter(**self.given(("level", "requirement", "times")), at=at))

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return every figure."""
        report = found.report
        cases = zip(report.conditions, report.cases, strict=True)
        borrowed = {}
        if (borrowing := found.result.borrowing) is not None:
            alone = report.figures(report.placed(borrowing.alone, {}))
            borrowed["borrowing"] = borrowing.to_dict() | {"alone": alone}
        return {
            **borrowed,
            "data": found.result.data.describe(),
            "unit": found.result.data.unit,
            "answers": [{"at": at, **report.figures(life)} for at, life in cases],
            "summary": found.result.summary(self.level).rename_axis("name"),
            "groups": report.by_group if getattr(report.fit, "groups", ()) else None,
            "check": found.result.check().table,
        }

    def tables(self) -> Tables:
        """Offer the tables."""
        return {
            "answers": lambda found: found.report.answers(),
            "summary": lambda found: found.result.summary(self.level).rename_axis("quantity"),
            "groups": lambda found: found.report.by_group,
        }

    def figures(self) -> Figures:
        """Offer the plots."""
        return {
            "answer": lambda found, ax: found.report.marked(ax),
            "groups": lambda found, ax: plot.groups(
                found.report.fit, ax, at=found.report.stress, level=self.level
            ),
        }
