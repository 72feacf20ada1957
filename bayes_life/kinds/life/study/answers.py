"""The figures that a study reports, computed once for every form in which they are shown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayes_life.commands.study import Outcome
from bayes_life.kinds.life.report.hazard import round_ages
from bayes_life.kinds.life.study.classical import Finding
from bayes_life.kinds.life.subjects import Case, cases_of, fits_of, life_at
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.report.questions import requirements_in


@dataclass(frozen=True)
class Questions:
    """What is asked of a result. The fields are those of a report."""

    level: float
    times: Sequence[float] | None = None
    requirements: Sequence[str] = ()
    at: Sequence[Mapping[str, Any]] = ()


@dataclass(frozen=True)
class Figures:
    """The estimates for one life: B-lives and MTTF, and the two curves.

    ``required`` has each requirement's text, its probability, and the estimate that it bounds.
    """

    headline: dict[str, Estimate]
    hazard: Estimate
    reliability: Estimate
    required: list[tuple[str, float, Estimate]]

    @classmethod
    def of(cls, life: LifeDraws, times: Sequence[float], asked: Questions) -> Figures:
        """Estimate them."""
        requirements = requirements_in(life.unit, asked.requirements)
        return cls(
            life.headline(asked.level),
            life.hazard(times, asked.level),
            life.reliability(times, asked.level),
            [(own.text, own.probability(life), own.estimate(life, asked.level)) for own in requirements],
        )


@dataclass(frozen=True)
class Answer:
    """The figures at one condition: of the whole result, and of each fit within it."""

    case: Case
    overall: Figures
    by_fit: dict[str, Figures]


@dataclass(frozen=True, kw_only=True)
class Findings(Outcome):
    """All that a study found."""

    asked: Questions
    findings: Mapping[str, Finding]

    @cached_property
    def answers(self) -> list[Answer]:
        """The figures at each stated condition; with a formula and none stated, at those in the data."""
        answers = []
        for case in cases_of(self.result, self.asked.at):
            times = self.asked.times or round_ages(case).tolist()
            overall = Figures.of(case.life, times, self.asked)
            by_fit = {
                name: overall
                if fit is self.result
                else Figures.of(life_at(fit, case.condition), times, self.asked)
                for name, fit in fits_of(self.result).items()
            }
            answers.append(Answer(case, overall, by_fit))
        return answers


def check_conditions(needed: Sequence[str], asked: Questions) -> None:
    """Refuse a requirement that does not say at which condition it must hold."""
    if needed and asked.requirements and not asked.at:
        raise ValueError(
            f"Life depends on {', '.join(needed)}, so the requirement needs a condition. "
            f"Give at = {{{needed[0]} = ...}} (--at {needed[0]}=...)."
        )
