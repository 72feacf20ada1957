"""The study that chooses a life test."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator

from bayes_life.commands.priors import priors_of
from bayes_life.commands.study import Outcome, Study, Times, as_list, located
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.study.schema import Condition, FamilyName, Priors
from bayes_life.kinds.loading import load
from bayes_life.report.brief import Brief, Verdict
from bayes_life.report.parts import Picture, Section, Table
from bayes_life.studies.planning.life_tests import LifeTests
from bayes_life.studies.planning.plan import plan_test
from bayes_life.studies.planning.plot import life_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Level = str | bool | int | float
_FIGURES = {"chance": "chance_of_showing", "width": "width"}
_HEADINGS = {
    "expected_failures": "failures",
    "chance_of_no_failure": "none fail",
    "width_90": "9 in 10 within",
    "chance_of_showing": "chance of showing",
}


class PlanOutcome(Outcome):
    """What each candidate test would give."""

    def __init__(self, tests: LifeTests) -> None:
        self.result, shown = tests, tests.rounded().rename(columns=_HEADINGS).astype(str)
        caption = f"The width is the upper end of the interval on {tests.quantity} over its lower end."
        table = Table(list(shown.columns), shown.to_numpy().tolist(), caption)
        # No test is good enough: that is what --strict should stop on.
        verdicts = (
            [Verdict(tests.requirement, "No test will do", "open", "")]
            if tests.requirement and not tests.chosen
            else []
        )
        self.brief = Brief(
            verdicts=verdicts,
            subject=tests.title,
            sentence=tests.conclusion,
            tables=[table],
            cautions=tests.notes,
            seed=tests.seed,
        )

    def sections(self) -> Sequence[Section]:
        """Return the plots."""
        names = ["chance"] * bool(self.result.requirement) + ["width"]
        panels = [partial(self.draw, name) for name in names]
        return [Section("The candidates", Picture("What each test would give.", panels, 3.6, 1))]

    def as_json(self) -> dict[str, Any]:
        """Return the table, and the test that is chosen."""
        names = ("quantity", "requirement", "probability", "assurance", "chosen", "unit", "replicates")
        return {**{name: getattr(self.result, name) for name in names}, "tests": self.result.to_frame()}

    def table(self, name: str) -> Any:
        """Return the one table."""
        return self.result.to_frame()

    def draw(self, name: str, ax: Axes) -> Any:
        """Draw the chance of showing the requirement, or the width."""
        return life_tests(self.result, ax, quantity=_FIGURES[name])


class PlanStudy(Study):
    """The arguments of `plan_test`. In place of a family and priors, ``earlier`` names a saved fit."""

    kind: Literal["plan"] = "plan"
    family: FamilyName | None = None
    earlier: str | None = None
    priors: Priors = {}
    analysis_priors: Priors | None = None
    units: Annotated[list[int], BeforeValidator(as_list)]
    duration: Times
    requirement: str | None = None
    formula: str | None = None
    stress: Annotated[list[dict[str, _Level | list[_Level]]], BeforeValidator(as_list)] | None = None
    use: Condition | None = None
    percent: float | None = None
    confidence: float | None = None
    assurance: float | None = None
    replicates: int | None = None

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
        keys = self.model_dump(
            exclude={"kind", "version", "title", "output", "family", "earlier"}, exclude_none=True
        )
        keys.update({name: priors_of(family, keys[name]) for name in keys if name.endswith("priors")})
        return plan_test(data or family, **keys)

    def answer(self, result: LifeTests) -> Outcome:
        """Lay the result out."""
        return PlanOutcome(result)

    def table_names(self) -> Sequence[str]:
        """List the one table."""
        return ["tests"]

    def figure_names(self) -> Sequence[str]:
        """List the plots."""
        return list(_FIGURES) if self.requirement else ["width"]

    def can_save(self) -> bool:
        """Say no: the table is the whole result."""
        return False
