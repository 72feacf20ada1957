"""What the reports on trials, on counts and on systems share. The command prints the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.kinds.life.report import history
from bayes_life.kinds.life.report.verdicts import Judge, StatedPriors
from bayes_life.kinds.tallies import plot
from bayes_life.kinds.tallies.data import Tally
from bayes_life.kinds.tallies.life import requirement_of
from bayes_life.messages import Message, Severity, without
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, Estimate, tabulate
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import Rounding, cell, exact, headed, per, rounding_of, with_unit
from bayes_life.report import marks
from bayes_life.report.brief import Brief, Card, Verdict
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import MOST_ROWS, Picture, Section, Table, drawing, picture
from bayes_life.report.questions import several, table_ages
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

_MOST_CASES, _ON_SCREEN = 12, 12
_NAMES = {"reliability": "Reliability", "rate": "Failure rate", "mtbf": "MTBF", "mttf": "MTTF"}


def data_table(tally: Any, caption: str = "") -> Table:
    """Write the rows of some data."""
    frame = tally.to_frame()
    names = {
        name: headed(name.title(), tally.unit if name in ("age", "exposure") else None) for name in frame
    }
    own = {name: names[name] for name in getattr(tally, "arrays", ())}
    return Table.of(frame.rename(columns=own), 6, caption=caption)


def checksum(frames: Iterable[pd.DataFrame]) -> str:
    """Return a checksum of some tables, which is the same for any order of their rows."""
    rows = ("\t".join(cell(value, 15) for value in row) for f in frames for row in f.itertuples(index=False))
    return hashlib.sha256("\n".join(sorted(rows)).encode()).hexdigest()[:16]


class FigureReport(Report):
    """What is said of a reliability or a rate, at one condition or at several. See `Result.report`."""

    #: How many of the tested conditions are not shown.
    omitted = 0

    def __init__(
        self,
        result: Any,
        level: float = LEVEL,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        decisions: Iterable[Any] = (),
    ) -> None:
        self.result, self.level, self.ages = result, level, table_ages(times)
        self.life = result.answering if isinstance(result, Comparison) else result
        self.fit = next(iter(self.life.members.values()), result)
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        asked = several(requirement, "requirements")
        stated = [at] if isinstance(at, Mapping) else list(at or ())
        self.conditions = stated or self._tested_conditions(bool(asked))
        self.cases = [self.placed(result, condition) for condition in self.conditions]
        self.requirements = [requirement_of(text, self.cases[0], result.data.unit) for text in asked]

    def _tested_conditions(self, is_needed: bool) -> list[Any]:
        if not (stresses := getattr(self.fit, "stresses", [])):
            return [{}]
        if is_needed:
            raise ValueError(f"A requirement holds at a condition. State {stresses[0]} with at= or --at.")
        tested = self.result.data.covariates[stresses].drop_duplicates().sort_values(stresses)
        self.omitted = max(len(tested) - _MOST_CASES, 0)
        places = np.unique(np.linspace(0, len(tested) - 1, _MOST_CASES).round().astype(int))
        return tested.iloc[places].to_dict("records")

    @staticmethod
    def placed(result: Any, condition: Mapping[str, Any]) -> Any:
        """Return the life that answers for a result at a condition."""
        life = result.answering if isinstance(result, Comparison) else result
        return life.at(condition) if condition else life

    @cached_property
    def rounding(self) -> Rounding:
        """What rounds its figures."""
        return rounding_of(self.life.members.values() or [self.result])

    def figures(self, life: Any) -> dict[str, Estimate]:
        """Return the figures of one condition by name: the headline, and any ages that were asked for."""
        found = {_NAMES.get(name, name): each for name, each in life.headline(self.level).items()}
        if self.ages is None:
            return found
        asked = {f"R({exact(age)})": life.reliability(age, self.level) for age in self.ages}
        return asked | {name: each for name, each in found.items() if not name.startswith("R(")}

    def answers(self) -> pd.DataFrame:
        """Return every figure at every condition."""
        each = [tabulate(self.figures(life)).rename_axis("quantity").reset_index() for life in self.cases]
        return pd.concat(
            [t.assign(**c) for t, c in zip(each, self.conditions, strict=True)], ignore_index=True
        )

    def _card(self, name: str, estimate: Estimate) -> Card:
        is_fraction = estimate.name == "Reliability"
        card = Card.of(name, estimate, self.rounding, is_fraction)
        least = self.rounding.quantile(estimate, 1 - self.level, is_fraction)[0]
        return replace(card, least="" if estimate.name == "Failure rate" else least)

    def bounded(self, life: Any) -> str:
        """Give a life's main figure and its bound on the safe side, to follow "the"."""
        estimate, percent = life.main_figure(self.level), f"with {100 * self.level:g}% probability"
        if estimate.name == "Reliability":
            where = "".join(f" at {with_unit(exact(float(age)), life.unit)}" for age in estimate.at.values())
            median, least = (self.rounding.quantile(estimate, p, True)[0] for p in (0.5, 1 - self.level))
            return f"reliability{where} is about {median}, and at least {least} {percent}."
        median, most = (self.rounding.quantile(estimate, p)[0] for p in (0.5, self.level))
        least = with_unit(self.rounding.quantile(life.mtbf(), 1 - self.level)[0], life.unit)
        most = with_unit(most, life.unit and per(life.unit))
        return (
            f"failure rate is about {median}, and at most {most} {percent}. So the MTBF is at least {least}."
        )

    def _lead(self, condition: Mapping[str, Any], life: Any) -> str:
        groups = [name for name in getattr(self.fit, "groups", ()) if condition.get(name) is None]
        parts = [f"at {describe(condition)}"] if condition else []
        parts += [f"for a new {' and '.join(groups)}"] if groups else []
        lead = f"{', '.join(parts)}, the" if parts else "the"
        return f"{lead[0].upper()}{lead[1:]} {self.bounded(life)}"

    def doubting(self, condition: Mapping[str, Any]) -> Any:
        """Return the answer with no family named, if one was."""
        return None

    def verdicts(self) -> list[Verdict]:
        """Judge each requirement at each condition."""
        found = []
        misfits = any(each.severity >= Severity.SERIOUS for each in self.result.check().messages)
        for condition, life in zip(self.conditions, self.cases, strict=True):
            judge = Judge(
                life,
                self.rounding,
                self.level,
                flexible=self.doubting(condition),
                misfits=misfits,
                is_unfailed=not getattr(self.result.data, "n_failures", 1),
                stated=StatedPriors.of(self.result, lambda own, at=condition: self.placed(own, at)),  # type: ignore[misc]
            )
            where = f" at {describe(condition)}" if len(self.cases) > 1 else ""
            found += [replace(judge.verdict(own), requirement=own.text + where) for own in self.requirements]
        return found

    def _case_table(self) -> Table:
        cards = [[self._card(*item) for item in self.figures(life).items()] for life in self.cases]
        rows = [
            [describe(c), *(card.cell for card in own)] for c, own in zip(self.conditions, cards, strict=True)
        ]
        caption = f"Medians, with {100 * self.level:g}% intervals."
        starred = (
            " A star marks an extrapolation." if any("*" in text for row in rows for text in row[1:]) else ""
        )
        return Table(["Condition", *(card.label for card in cards[0])], rows, caption + starred, self.omitted)

    def curve(self, ax: Any, place: int, level: float) -> Any:
        """Draw the answer at one of the conditions."""
        return plot.confidence(self.cases[place], ax, level=self.level)

    @property
    def furthest_age(self) -> float:
        """The last age that a question names."""
        required = (own.as_reliability[0] or 0.0 for own in self.requirements if own.as_reliability)
        return max([0.0, *required, *(() if self.ages is None else self.ages)])

    def marked(self, ax: Any, place: int = 0) -> Any:
        """Draw the answer at one of the conditions, with the requirements on it."""
        life = self.cases[place]
        self.curve(ax, place, marks.one_sided(self.level)[0] if self.requirements else self.level)
        for own in self.requirements:
            if getattr(life, "has_ages", False):
                if own.as_reliability:
                    marks.mark(ax, own, *own.as_reliability)
            elif own.method == ("reliability" if hasattr(life, "has_ages") else "rate"):
                marks.mark(ax, own, own.limit, 100 * self.level)
        if len(self.cases) > 1:
            ax.text(0.03, 0.04, describe(self.conditions[place]), transform=ax.transAxes, parse_math=False)
        return ax

    def figure(self) -> Picture:
        """Return the figure of page one."""
        if getattr(self.cases[0], "has_ages", False):
            edge = marks.one_sided(self.level)[1] if self.requirements else ""
            panels = (lambda ax, place=place: self.marked(ax, place) for place in range(len(self.cases)))
            return picture(f"The reliability against age. {edge}".strip(), *panels, height=2.9)
        if len(self.cases) == 1:
            return picture("What can be claimed, and with what probability.", self.marked, height=2.7)
        each = {
            describe(c): life.main_figure(self.level)
            for c, life in zip(self.conditions, self.cases, strict=True)
        }
        draw = drawing(plot.intervals, tabulate(each), next(iter(each.values())))
        return picture("The answer at each condition.", draw, height=1.2 + 0.25 * len(each))

    def cautions(self) -> list[Message]:
        """Return what to bear in mind. That the answer is for a new group is in its sentence."""
        own = [*self.fit.cautions, *(note for life in self.cases for note in life.notes)]
        if isinstance(self.result, Comparison):
            own = [*without(own, "misfit"), *self.result.check().messages, *self.result.messages]
        return [each for each in without(own, "new_group") if each.severity > Severity.NOTE]

    def _about_history(self) -> list[str]:
        if (borrowing := self.result.borrowing) is None:
            return []
        return [f"{borrowing.sentence} Without it, the {self.bounded(self.placed(borrowing.alone, {}))}"]

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        is_one, first = len(self.cases) == 1, self.conditions[0]
        other, name = self.doubting(first) if is_one else None, getattr(self.life, "label", self.life.name)
        return Brief(
            subject=f"{name}, fitted to {self.result.data.describe()}.",
            sentence=self._lead(first, self.cases[0]) if is_one else "",
            verdicts=self.verdicts(),
            cards=[self._card(*item) for item in self.figures(self.cases[0]).items()] if is_one else [],
            figure=self.figure(),
            tables=[] if is_one else [self._case_table()],
            conclusions=[
                *self._about_history(),
                *([f"With no family named, the {self.bounded(other)}"] if other else []),
                *(f"{section.title}. {section.items[0]}" for section in self.decisions if section.items),
            ],
            extras=[self._group_table(_ON_SCREEN)] if self._has_groups else [],
            doubts=self.fit.doubts,
            faults=self.fit.diagnostics.faults,
            cautions=self.cautions(),
            seed=self.result.seed,
        )

    @classmethod
    def glance(cls, result: Any) -> Brief:
        """Return what printing a result shows: the brief, with any ranking or coefficients."""
        report = cls(result)
        brief, more = report.brief(), []
        if isinstance(result, Comparison):
            more.append(tables.score_table(result))
        elif getattr(result, "stresses", None):
            more.append(replace(tables.summary_table(result.summary(), LEVEL), caption=""))
        return replace(brief, tables=[*brief.tables, *brief.extras, *more], extras=())

    @property
    def _has_groups(self) -> bool:
        return bool(getattr(self.fit, "groups", ()))

    @property
    def stress(self) -> dict[str, Any]:
        """The first condition, less its groups."""
        return {name: value for name, value in self.conditions[0].items() if name not in self.fit.groups}

    @cached_property
    def by_group(self) -> pd.DataFrame:
        """Each group's figure at the first condition."""
        return self.fit.by_group(self.stress, self.level)

    def _group_table(self, most: int = MOST_ROWS) -> Table:
        example = self.cases[0].main_figure(self.level)
        where = [f"age {exact(float(age))}" for age in example.at.values()]
        where += [describe(self.stress)] if self.stress else []
        caption = headed(example.name, example.unit) + (f" at {', '.join(where)}" if where else "")
        caption += f", with {100 * self.level:g}% intervals."
        return Table.of(self.by_group.rename(columns=str.title), most=most, caption=caption)

    def check_section(self) -> Section:
        """Return the section on whether the data look as they should."""
        check = self.result.check()
        return Section("Check", check.verdict, tables.check_table(check) if len(check.table) else None)

    def call(self) -> str:
        """Return the call that repeats the fit."""
        return ""

    def sections(self) -> list[Section]:
        """Return the evidence."""
        result, fit, data = self.result, self.fit, self.result.data
        assert isinstance(data, Tally)
        fits = result.fits if isinstance(result, Comparison) else {fit.name: fit}
        found = [*self.decisions, self.check_section()]
        if result.borrowing:
            found.insert(0, history.section(result.borrowing))
        if self._has_groups:
            draw = drawing(plot.groups, fit, at=self.stress, level=self.level)
            height = 1.2 + 0.22 * min(len(self.by_group), plot.MOST_ROWS)
            caption = "Each group borrows from the others, the more so the less data it has."
            found.insert(0, Section("Groups", picture(caption, draw, height=height), self._group_table()))
        model = Section(
            "Model",
            tables.score_table(result) if isinstance(result, Comparison) else None,
            replace(
                tables.summary_table(fit.summary(self.level), self.level),
                caption=f"Under {fit.label}." if len(fits) > 1 else "",
            ),
            tables.prior_table(fits),
            tables.sampling_table(fits),
            in_appendix=True,
        )
        sums = checksum([data.to_frame()])
        return [
            *found,
            Section("The data", data_table(data), in_appendix=True),
            model,
            repeating(
                self.level,
                self.rounding,
                result.seed,
                result.software,
                [self.call()],
                sums,
                bool(self.requirements),
            ),
        ]


def call_of(function: str, fit: Any, priors: Mapping[str, Any], **stated: Any) -> str:
    """Write the call that repeats a fit, with those arguments that have a value."""
    stated = {
        "priors": dict(priors) or None,
        "reference": fit.model.reference and dict(fit.model.reference),
        "history": fit.model.history,
        **stated,
    }
    given = "".join(f"{name}={value!r}, " for name, value in stated.items() if value is not None)
    return f"bl.{function}(data, {given}{tables.setting_arguments(fit)})"
