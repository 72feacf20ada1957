"""The report of a fit or a comparison of lives. The command prints the same."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from numpy.typing import ArrayLike

from bayes_life.families.flexible import FLEXIBLE
from bayes_life.kinds.life import subjects
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.checks.replication import LifeCheck
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.report import cautions, evidence, families, figure, hazard, history
from bayes_life.kinds.life.report.answer import Answer, Writer, only_bound, overview
from bayes_life.kinds.life.report.stress import StressReport
from bayes_life.kinds.life.second_opinion import has_stress, second_opinion
from bayes_life.kinds.life.stress.line_check import UNCHECKED
from bayes_life.messages import Message, Severity, having, without
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import rounding_of
from bayes_life.report.brief import Brief
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import Section, Table
from bayes_life.report.questions import rate_unit, requirements_in, several, table_ages
from bayes_life.results.borrowing import Borrowing
from bayes_life.results.comparison import Comparison
from bayes_life.results.result import Result
from bayes_life.results.tables import prior_table

_MOST_ROWS = 20


class LifeReport(Report):
    """What is said of a result. The arguments are those of `Fit.report`.

    ``beside`` returns the flexible fit to set beside a single family's, or None; a stress law has one by
    default. Unless it ``is_checked``, the brief does without that and the predictive check.
    """

    title = "Life data analysis"

    def __init__(
        self,
        result: LifeDraws | Comparison,
        *,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        decisions: Iterable[Any] = (),
        hazard_unit: str | None = None,
        beside: Callable[[], Fit | None] | None = None,
        is_checked: bool = True,
    ) -> None:
        check_level(level)
        self.result, self.life, self.fits = result, subjects.life_of(result), subjects.fits_of(result)
        if (data := subjects.data_of(result)) is None:
            raise ValueError(
                "A report needs the whole fit. For one condition, use fit.report(path, at={...})."
            )
        self.data, self.level, self.at, self.ages = data, level, at, table_ages(times)
        self.requirements = requirements_in(data.unit, requirement)
        self.hazard_unit = rate_unit(data.unit, hazard_unit, self.requirements)
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        if beside is None and is_checked and isinstance(result, Fit) and has_stress(result):
            beside = partial(second_opinion, result)
        self.cases, self._beside, self._is_checked = subjects.cases_of(result, at), beside, is_checked
        life = self.life
        self.used = {next(iter(self.fits)): life} if isinstance(life, Fit) else subjects.fits_of(life)

    @cached_property
    def _other(self) -> Fit | None:
        # Data that bound life on one side only cannot speak against a family.
        is_wanted = self._beside is not None and not only_bound(self.data) and subjects.is_trusted(self.life)
        return self._beside() if self._beside and is_wanted else None

    @property
    def flexible(self) -> Fit | None:
        """The flexible fit beside a single family's, if there is one that can be trusted."""
        return self._other if self._other is not None and self._other.diagnostics.ok else None

    @cached_property
    def checks(self) -> dict[str, LifeCheck]:
        """The predictive check of what the answer comes from: a fit, an average, or each part."""
        if isinstance(self.life, Averaged) and len(self.used) > 1:
            return {"the average": self.life.check()}
        return {name: fit.check() for name, fit in self.used.items()}

    @property
    def _misfits(self) -> list[str]:
        checks = self.checks if self._is_checked else {}
        return [name for name, check in checks.items() if having(check.messages, "misfit")]

    @cached_property
    def stress(self) -> StressReport | None:
        """What is said of an accelerated test, if this is one."""
        return StressReport.of(self.life, self.cases if self.at else [], self.level, self.writer.rounding)

    @cached_property
    def writer(self) -> Writer:
        """What puts the answers in words."""
        leaders = self.result.leaders if isinstance(self.result, Comparison) else []
        rivals = {name: self.fits[name] for name in leaders} if len(leaders) > 1 else {}
        rounding = rounding_of([*self.used.values(), *rivals.values()])
        misfits, bound = bool(self._misfits), only_bound(self.data)
        is_flexible = any(fit.family is FLEXIBLE for fit in self.used.values())
        keeps_doubt = getattr(self.result, "weighting", None) == "balanced" and is_flexible
        result = self.result if isinstance(self.result, Result) else None
        judging = (rivals, bound, misfits, self.flexible, keeps_doubt, result, self.hazard_unit)
        return Writer(rounding, self.level, self.requirements, self.used, *judging)

    @cached_property
    def answers(self) -> list[Answer]:
        """The answer at each condition."""
        return [self.writer.answer(case, self.ages) for case in self.cases]

    @property
    def borrowing(self) -> Borrowing | None:
        """What the result took from earlier designs, if it has any."""
        return self.result.borrowing if isinstance(self.result, Result) else None

    def _beside_alone(self) -> list[Table]:
        if self.borrowing is None:
            return []
        alone = LifeReport(
            self.borrowing.alone, requirement=self.requirements, level=self.level, is_checked=False
        )
        both = {"With the history": self, "New data alone": alone}
        return [history.with_and_without({name: (own.answers[0], own.writer) for name, own in both.items()})]

    def _subject(self) -> str:
        result, fits = self.result, self.fits.values()
        name = (
            f"{len(fits)} model{'s' if len(fits) > 1 else ''}"
            if isinstance(result, Comparison)
            else result.name
        )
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

    def cautions(self) -> list[Message]:
        """Return what to bear in mind about the answer."""
        result, life = self.result, self.life
        found = [cautions.of_misfit(name, self.flexible is not None) for name in self._misfits]
        found += result.notes if isinstance(result, Comparison) else ()
        found += [note for answer in self.answers for note in answer.notes]
        if isinstance(life, Averaged) and len(self.used) > 1:
            found += cautions.of_average(self.used, life.weights)
        else:
            found += cautions.of_fits(self.used)
        if self.borrowing:
            found = [*self.borrowing.messages, *without(found, "history_conflict", "history_unit")]
        found += cautions.of_reach(self.answers, next(iter(self.used.values())))
        if isinstance(result, Comparison) and result.failed:
            text = f"{listed(result.failed)} could not be fitted. {next(iter(result.failed.values()))}"
            found.append(Message("failed", text, Severity.MINOR))
        if self._other is not None and self.flexible is None:
            text = "The flexible fit could not be trusted, so nothing here allows for a wrong family."
            found.append(Message("no_second_opinion", text))
        if self.stress:
            found = [*self.stress.cautions, *without(found, UNCHECKED)]
        if self.writer.lacks_shape:
            # With no figure that rests on the family, its tail is of no concern.
            found = [cautions.STATE_THE_SHAPE, *without(found, "never_fail", "cured", "infinite")]
        return cautions.distinct(found)

    def extras(self) -> list[Table]:
        """Return the short tables for the screen."""
        if self.writer.lacks_shape and self.ages is None:
            return []
        found = [hazard.short_table([(a.case.label, a.hazard) for a in self.answers], self.ages is None)]
        found = [*(self.stress.tables if self.stress else []), *found]
        if isinstance(self.result, Comparison):
            found.append(families.short_ranking(self.result, self.answers, self.writer))
        return found

    def basis(self) -> str:
        """Say what model the answer comes from, and how far others disagree."""
        return families.basis(self.result, self.answers, self.writer, self._other is not None)

    @property
    def examined(self) -> dict[str, Fit]:
        """The fits whose parameters and sensitivity are shown."""
        return dict(list(self.used.items())[:1])

    @property
    def columns(self) -> list[str]:
        """The columns of the data that the result depends on."""
        return [*dict.fromkeys(name for fit in self.fits.values() for name in fit.model.columns)]

    def own_sections(self, drawn: Mapping[str, Any]) -> list[Section]:
        """Return what follows the hazard. ``drawn`` holds the options of the plots."""
        decided = enumerate(self.decisions, 1)
        return [Section(own.title, *own.items, anchor=f"decision-{i}") for i, own in decided]

    def calls(self) -> list[str]:
        """Return the Python that repeats the result."""
        return evidence.calls(self.fits, getattr(self.result, "weighting", None))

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
            sentence = f"For {first.case.label}: {sentence[0].lower()}{sentence[1:]}" if is_single else ""
        brief = Brief(
            subject=self._subject(),
            sentence=" ".join(filter(None, [self._about_conditions(), sentence])),
            verdicts=verdicts,
            cards=first.cards if is_single else (),
            figure=figure.of_requirements(self.result, self.requirements, self.level, self.at),
            tables=self._beside_alone() if is_single else [overview(answers, self.writer.legend)],
            conclusions=[
                *([self.borrowing.sentence] if self.borrowing else []),
                *([self.stress.sentence] if self.stress else []),
                *filter(None, [first.together * is_single, self.basis()]),
                *(f"{section.title}. {section.items[0]}" for section in self.decisions if section.items),
            ],
            extras=self.extras(),
            doubts=self.data.doubts,
            faults=cautions.by_fit(self.used, lambda fit: fit.diagnostics.faults),
            cautions=self.cautions(),
            seed=next(iter(self.fits.values())).seed,
        )
        is_asked = not brief.verdict_table and any(own.request(first.case.life) for own in self.requirements)
        return replace(brief, cautions=without(brief.messages, "state_the_shape")) if is_asked else brief

    def sections(self) -> list[Section]:
        """Return the evidence."""
        result, fits, level, answers = self.result, self.fits, self.level, self.answers
        examined, has_parts = self.examined, subjects.has_parts(result)
        columns = [name for name in self.columns if any(name in fit.model.columns for fit in fits.values())]
        drawn = {"level": level, "at": self.at, "until": hazard.last_drawn(self.cases, self.ages)}
        trends = [self._trend(answer) for answer in answers]
        seeds = dict.fromkeys(str(fit.seed) for fit in list(fits.values())[: 1 if has_parts else None])
        is_drawn = not columns and any(own.method != "hazard" for own in self.requirements[:1])
        is_drawn |= bool(self.stress and self.stress.paper)
        others = {name: fit for name, fit in fits.items() if name not in self.used}
        found = [
            self.stress.section() if self.stress else None,
            history.section(self.borrowing) if self.borrowing else None,
            hazard.section(result, [(a.case.label, a.hazard) for a in answers], trends, drawn),
            *self.own_sections(drawn),
            families.flexible_section(result, self.flexible, answers, self.writer, drawn)
            if self.flexible
            else None,
            self._between_groups(),
            evidence.data_section(result, columns, self.columns, level, is_drawn),
            evidence.model_section(examined, self.used, isinstance(result, Comparison), level),
            families.section(result, answers, self.writer, drawn) if isinstance(result, Comparison) else None,
            evidence.check_section(self.checks, examined if has_parts else {"": self.life}, fits, level),
            evidence.sensitivity_section(examined),
            repeating(
                level,
                self.writer.rounding,
                listed(seeds),
                next(iter(fits.values())).software,
                self.calls(),
                evidence.fingerprint(self.data, self.columns),
                bool(self.requirements),
            ),
            Section(
                "Priors of the other families", prior_table(others), anchor="other-priors", in_appendix=True
            )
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


report = LifeReport


def glance(result: Fit | Comparison) -> Brief:
    """Return the brief with the parameters or the ranking, and any stress law's second opinion."""
    beside = None
    # On PyMC's own sampler, printing would take minutes.
    if isinstance(result, Fit) and has_stress(result) and result.settings.backend != "pymc":
        beside = partial(second_opinion, result)
    whole = LifeReport(result, beside=beside, is_checked=False)
    brief = whole.brief()
    if isinstance(result, Comparison):
        ranking = families.short_ranking(result, whole.answers, whole.writer, has_scores=True)
        said = [*without(brief.messages, "failed"), *having(result.messages, "failed")]
        return replace(brief, tables=[*brief.tables, ranking], cautions=said)
    tables = [
        replace(table, rows=table.rows[:_MOST_ROWS], omitted=table.omitted + len(table.rows[_MOST_ROWS:]))
        for table in evidence.parameter_tables(result, whole.level)
    ]
    said = [*brief.messages, *having(result.cautions, "held")]
    law = [own.sentence for own in (whole.stress, whole.borrowing) if own]
    law += [whole.basis()] if whole.flexible else []
    return replace(brief, tables=[*brief.tables, *tables], conclusions=law, cautions=said)
