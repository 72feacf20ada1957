"""The study that chooses a life test."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bayes_life.commands.keys import Age, Code, FamilyName, Priors, Several, keys_of, located
from bayes_life.commands.options import LEVEL, SEED
from bayes_life.commands.priors import priors_of
from bayes_life.commands.study import Figures, Outcome, Study, Tables
from bayes_life.kinds.life.fit import Fit
from bayes_life.report.brief import Brief, Finding, Verdict
from bayes_life.report.document import Report
from bayes_life.report.parts import Section, Table, picture
from bayes_life.results.loading import load
from bayes_life.studies.planning.command import PLAN
from bayes_life.studies.planning.life_tests import LifeTests
from bayes_life.studies.planning.plan import plan_test
from bayes_life.studies.planning.plot import life_tests

_Options: Any = keys_of(PLAN)
_HEADINGS = {
    "expected_failures": "failures",
    "chance_of_no_failure": "none fail",
    "width_90": "9 in 10 within",
    "chance_of_showing": "chance of showing",
}


@dataclass(frozen=True)
class PlanReport(Report):
    """What each candidate test would give."""

    tests: LifeTests

    def brief(self) -> Brief:
        """Return the conclusion and the table."""
        tests, shown = self.tests, self.tests.rounded().rename(columns=_HEADINGS).astype(str)
        caption = f"The width is the upper end of the interval on {tests.quantity} over its lower end."
        table = Table(list(shown.columns), shown.to_numpy().tolist(), caption)
        # No test is good enough: that is what --strict should stop on.
        verdicts = (
            [Verdict(tests.requirement, Finding.NOT_DEMONSTRATED, qualifier="by any of these tests")]
            if tests.requirement and not tests.chosen
            else []
        )
        return Brief(
            verdicts=verdicts,
            subject=tests.title,
            sentence=tests.conclusion,
            tables=[table],
            cautions=tests.notes,
            seed=tests.seed,
        )

    def sections(self) -> list[Section]:
        """Return the plots."""
        names = ["chance_of_showing", "width"] if self.tests.requirement else ["width"]
        panels = [partial(life_tests, self.tests, quantity=name) for name in names]
        pictures = (picture("What each test would give.", panel, height=3.6) for panel in panels)
        return [Section("The candidates", *pictures, {"Seed": str(self.tests.seed)})]


class PlanStudy(Study, _Options):
    """The arguments of `plan_test`. In place of a family and priors, ``earlier`` names a saved fit."""

    family: FamilyName | None = None
    earlier: str | None = None
    priors: Priors = {}
    analysis_priors: Priors | None = None
    units: Several[int]
    duration: Annotated[Several[Age], Field(min_length=1, max_length=200)]
    stress: Several[dict[str, Code | list[Code]]] | None = None

    # The table is the whole result.
    can_save = False

    def inputs(self, folder: Path) -> list[Path]:
        """List the saved fit."""
        return [Path(located(self.earlier, folder))] if self.earlier else []

    def read(self, folder: Path) -> Fit | None:
        """Open the earlier fit."""
        if self.earlier is None:
            return None
        if self.family:
            raise ValueError("An earlier fit has its own family. Give one or the other.")
        if not isinstance(found := load(self.inputs(folder)[0]), Fit):
            raise ValueError(
                f"{self.earlier} does not hold one fit of life data. Save one with the command fit."
            )
        return found

    def fit(self, data: Fit | None) -> LifeTests:
        """Simulate the tests."""
        family = data.family.name if data else self.family or "weibull"
        keys = self.given(PLAN, LEVEL, SEED)
        keys.update({name: priors_of(family, keys[name]) for name in keys if name.endswith("priors")})
        return plan_test(data or family, **keys)

    def answer(self, result: LifeTests) -> Outcome:
        """Lay the result out."""
        return Outcome(result, PlanReport(result))

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return the table, and the test that is chosen."""
        names = ("quantity", "requirement", "probability", "assurance", "chosen", "unit", "replicates")
        return {**{name: getattr(found.result, name) for name in names}, "tests": found.result.to_frame()}

    def tables(self) -> Tables:
        """Offer the one table."""
        return {"tests": lambda found: found.result.to_frame()}

    def figures(self) -> Figures:
        """Offer the chance of showing the requirement, and the width."""

        def draw(quantity: str, found: Outcome, ax: Any) -> None:
            life_tests(found.result, ax, quantity=quantity)

        return {
            "chance": partial(draw, "chance_of_showing") if self.requirement else None,
            "width": partial(draw, "width"),
        }


STUDIES = {"plan": PlanStudy}
