"""The report of a fit, a comparison or a fit of failure modes. The command prints the same."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bayes_life.kinds.life import subjects
from bayes_life.kinds.life.checks.replication import Check
from bayes_life.kinds.life.composites import Average, ModeFits
from bayes_life.kinds.life.fitted import UNTRUSTED, Fitted
from bayes_life.kinds.life.ranking import Ranking, check_average
from bayes_life.kinds.life.report import cautions, evidence, families, hazard
from bayes_life.kinds.life.report.answer import Answer, Writer, only_bound, overview
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement
from bayes_life.report.brief import Brief
from bayes_life.report.document import repeating, report_path, write_page
from bayes_life.report.parts import Section, Table, rounding_of
from bayes_life.report.questions import several, table_ages

TITLE = "Life data analysis"


class LifeReport:
    """What is said of a result. The arguments are those of `Fit.report`.

    ``beside`` returns the flexible fit to set beside a single family's, or None. Unless it
    ``is_checked``, the brief does without the predictive check, which takes a moment.
    """

    def __init__(
        self,
        result: LifeDraws | Ranking,
        *,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        decisions: Iterable[Any] = (),
        beside: Callable[[], Fitted | None] | None = None,
        is_checked: bool = True,
    ) -> None:
        check_level(level)
        self.result, self.life, self.fits = result, subjects.life_of(result), subjects.fits_of(result)
        if (data := subjects.data_of(result)) is None:
            raise ValueError(
                "A report needs the whole fit. For one condition, use fit.report(path, at={...})."
            )
        self.data, self.level, self.at, self.ages = data, level, at, table_ages(times)
        self.requirements = [*map(Requirement.parse, several(requirement, "requirements"))]
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        self.cases, self._beside, self._is_checked = subjects.cases_of(result, at), beside, is_checked
        for own in self.requirements:
            own.estimate(self.cases[0].life)  # A wrong unit should show before the slow part.
        life = self.life
        self.used = {next(iter(self.fits)): life} if isinstance(life, Fitted) else subjects.fits_of(life)

    @cached_property
    def _other(self) -> Fitted | None:
        # Data that bound life on one side only cannot speak against a family.
        is_wanted = self._beside is not None and not only_bound(self.data) and subjects.is_trusted(self.life)
        return self._beside() if self._beside and is_wanted else None

    @property
    def flexible(self) -> Fitted | None:
        """The flexible fit beside a single family's, if there is one that can be trusted."""
        return self._other if self._other is not None and self._other.diagnostics.ok else None

    @cached_property
    def checks(self) -> dict[str, Check]:
        """The predictive check of what the answer comes from: a fit, an average, or each failure mode."""
        if isinstance(self.life, Average) and len(self.used) > 1:
            return {"the average": check_average(self.life)}
        return {name: fit.check() for name, fit in self.used.items()}

    @property
    def _misfits(self) -> list[str]:
        return [name for name, check in self.checks.items() if not check.ok] if self._is_checked else []

    @cached_property
    def writer(self) -> Writer:
        """What puts the answers in words."""
        leaders = self.result.leaders if isinstance(self.result, Ranking) else []
        rivals = {name: self.fits[name] for name in leaders} if len(leaders) > 1 else {}
        rounding = rounding_of([*self.used.values(), *rivals.values()])
        misfits, bound = bool(self._misfits), only_bound(self.data)
        keeps_doubt = getattr(self.result, "weighting", None) == "balanced" and "flexible" in self.used
        judging = (rivals, bound, misfits, self.flexible, keeps_doubt)
        return Writer(rounding, self.level, self.requirements, self.used, *judging)

    @cached_property
    def answers(self) -> list[Answer]:
        """The answer at each condition."""
        return [self.writer.answer(case, self.ages) for case in self.cases]

    def _subject(self) -> str:
        result, fits = self.result, self.fits.values()
        name = f"{len(fits)} model{'s' * (len(fits) > 1)}" if isinstance(result, Ranking) else result.name
        dependences = {fit.model.dependence for fit in fits}
        unit = f"; times in {self.data.unit}" if self.data.unit else ""
        shared = dependences.pop() if len(dependences) == 1 else ""
        return f"{name}{shared}, fitted to {self.data.describe()}{unit}."

    def _about_conditions(self) -> str:
        if self.at or not subjects.formula_columns(self.fits.values(), "term_columns"):
            return ""
        shown, count = subjects.tested_conditions(self.result)
        which = (
            "each tested condition"
            if len(shown) == count
            else f"{len(shown)} of the {count:,} conditions in the data: a short, a middling and a long life"
        )
        column = next(iter(shown[0]))
        return f"No use condition was stated (--at {column}=...), so the answers are for {which}."

    def _cautions(self) -> list[str]:
        result, life = self.result, self.life
        found = [cautions.of_misfit(name, self.flexible is not None) for name in self._misfits]
        found += result.notes if isinstance(result, Ranking) else ()
        found += [cautions.STATE_THE_SHAPE] * self.writer.lacks_shape
        found += [note for answer in self.answers for note in answer.notes if UNTRUSTED not in note]
        if isinstance(life, Average) and len(self.used) > 1:
            found += cautions.of_average(self.used, life.weights)
        else:
            found += cautions.of_fits(self.used)
        found += cautions.of_reach(self.answers, next(iter(self.used.values())))
        if isinstance(result, ModeFits):
            found += [text for text in result.messages if "no known mode" in text]
        if isinstance(result, Ranking) and result.failed:
            found.append(f"{listed(result.failed)} could not be fitted. {next(iter(result.failed.values()))}")
        if self._other is not None and self.flexible is None:
            found.append("The flexible fit could not be trusted, so nothing here allows for a wrong family.")
        if self.writer.lacks_shape:
            # With no figure that rests on the family, its tail is of no concern.
            found = [text for text in found if "never fail" not in text]
        return cautions.by_seriousness(found)

    def _extras(self) -> list[Table]:
        if self.writer.lacks_shape and self.ages is None:
            return []
        found = [hazard.short_table([(a.case.label, a.hazard) for a in self.answers], self.ages is None)]
        if isinstance(self.result, Ranking):
            found.append(families.short_ranking(self.result, self.answers, self.writer))
        if isinstance(life := self.cases[0].life, ModeFits) and len(self.cases) == 1:
            found.insert(0, evidence.mode_table(life, "", self.level))
        return found

    def brief(self) -> Brief:
        """Return the answer and its cautions."""
        answers, first = self.answers, self.answers[0]
        is_single = len(answers) == 1
        verdicts = [
            verdict
            if is_single
            else replace(verdict, requirement=f"{verdict.requirement}, for {a.case.label}")
            for a in answers
            for verdict in a.verdicts
        ]
        sentence = first.sentence
        if len(answers) == 2:
            sentence = self.writer.ratio(first.case, answers[1].case)
        elif first.case.label:
            sentence = f"For {first.case.label}: {sentence[0].lower()}{sentence[1:]}" * is_single
        basis = families.basis(self.result, answers, self.writer, self._other is not None)
        brief = Brief(
            subject=self._subject(),
            sentence=" ".join(filter(None, [self._about_conditions(), sentence])),
            verdicts=verdicts,
            cards=first.cards if is_single else (),
            tables=() if is_single else [overview(answers, self.writer.legend)],
            conclusions=[
                *filter(None, [first.together * is_single, basis]),
                *(f"{section.title}. {section.items[0]}" for section in self.decisions if section.items),
            ],
            extras=self._extras(),
            doubts=self.data.doubts,
            faults=cautions.by_fit(self.used, lambda fit: fit.diagnostics.faults),
            cautions=self._cautions(),
            seed=next(iter(self.fits.values())).seed,
        )
        is_asked = not brief.verdict_table and any(own.request(first.case.life) for own in self.requirements)
        left = [text for text in brief.cautions if not (is_asked and text == cautions.STATE_THE_SHAPE)]
        return replace(brief, cautions=left)

    def sections(self) -> list[Section]:
        """Return the evidence."""
        result, fits, level, answers = self.result, self.fits, self.level, self.answers
        mode_column = result.column if isinstance(result, ModeFits) else None
        examined = dict(list(self.used.items())[: None if mode_column else 1])
        columns = [*dict.fromkeys(name for fit in fits.values() for name in fit.model.columns)]
        drawn = {"level": level, "at": self.at, "until": hazard.last_drawn(self.cases, self.ages)}
        trends = [self._trend(answer) for answer in answers]
        seeds = dict.fromkeys(str(fit.seed) for fit in list(fits.values())[: 1 if mode_column else None])
        others = {name: fit for name, fit in fits.items() if name not in self.used}
        found = [
            hazard.section(result, [(a.case.label, a.hazard) for a in answers], trends, drawn),
            evidence.mode_section(result, self.cases, drawn) if mode_column else None,
            *(
                Section(own.title, *own.items, anchor=f"decision-{i}")
                for i, own in enumerate(self.decisions, 1)
            ),
            families.flexible_section(result, self.flexible, answers, self.writer, drawn)
            if self.flexible
            else None,
            self._between_groups(),
            evidence.data_section(result, columns, mode_column, level),
            evidence.model_section(examined, self.used, isinstance(result, Ranking), level),
            families.section(result, answers, self.writer, drawn) if isinstance(result, Ranking) else None,
            evidence.check_section(self.checks, examined if mode_column else {"": self.life}, fits, level),
            evidence.sensitivity_section(examined),
            repeating(
                level,
                self.writer.rounding,
                listed(seeds),
                next(iter(fits.values())).software,
                evidence.calls(fits, mode_column, getattr(result, "weighting", None)),
                evidence.fingerprint(self.data, [*columns, *filter(None, [mode_column])]),
                bool(self.requirements),
            ),
            Section("Priors of the other families", evidence.prior_table(others), anchor="other-priors")
            if others
            else None,
        ]
        return [section for section in found if section]

    def _between_groups(self) -> Section | None:
        """Set the life of all production beside that of one group yet to be made."""
        lives: dict[str, Any] = {}
        names: list[str] = []
        for case in self.cases:
            if names := subjects.mixed_groups(self.life, case.condition):
                new = subjects.case_at(self.result, {**case.condition, **dict.fromkeys(names)})
                lives |= {case.label: case.life, new.label: new.life}
        if not lives:
            return None
        group = names[0] if names else "group"
        return Section(
            f"From one {group} to another",
            f"The answer is for units from every {group} together. One new {group} may be good or bad, "
            "so its own figures have wider intervals.",
            self.writer.side_by_side("", lives, "Life"),
            anchor="groups",
        )

    def _trend(self, answer: Answer) -> str:
        if self.writer.lacks_shape:
            return "With no failures, only the reliability at the tested age is free of the prior on shape."
        if self.writer.bound:
            return ""
        return hazard.trend(
            answer.case, list(answer.rivals.values()), self.used.values(), self.writer.rounding
        )


def write_report(
    result: LifeDraws | Ranking, path: str | PathLike[str], *, title: str | None = None, **questions: Any
) -> Path:
    """Write a `LifeReport` as one HTML file."""
    target, report = report_path(path), LifeReport(result, **questions)
    return write_page(target, title or TITLE, report.brief(), report.sections())
