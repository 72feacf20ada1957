"""The report of a degradation fit, or of several side by side. The command prints the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.kinds.degradation import plot
from bayes_life.kinds.degradation.fit import DegradationFit
from bayes_life.kinds.degradation.life import FittedPaths, PathLife
from bayes_life.kinds.life import subjects
from bayes_life.kinds.life.report import figure, hazard
from bayes_life.kinds.life.report.stress import effect_of
from bayes_life.kinds.life.report.verdicts import Judge, StatedPriors
from bayes_life.messages import UNTRUSTED, having
from bayes_life.posterior import display
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, check_level, number
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import exact, rounding_of, with_unit
from bayes_life.report.brief import Brief, Card, Finding, Verdict, is_extrapolated
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import Heading, Section, Table, drawing, picture
from bayes_life.report.questions import rate_unit, requirements_in, several, table_ages
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

_CARDS = {
    "B1": "B1 life",
    "B10": "B10 life",
    "B50": "Median life",
    "mttf": "Mean life (MTTF)",
    "cured_fraction": "Share that never fails",
}
_MOST_DRAWN_CONDITIONS, _MOST_GROUPS = 5, 50
_BENT = (
    " Here bent(x, b) is exp(b x) - 1 if b > 0, and log(1 - b x) if b < 0, scaled to be 1 at x = 1 and "
    "mirrored for a fall. So the path is straight if its power is 1 and its bend 0."
)


class PathReport(Report):
    """What is said of a degradation result. The arguments are those of `DegradationFit.report`."""

    title = "Degradation analysis"

    def __init__(
        self,
        result: DegradationFit | Comparison,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | None = None,
        within: float | None = None,
        target_life: float | None = None,
        decisions: Iterable[Any] = (),
        hazard_unit: str | None = None,
    ) -> None:
        check_level(level)
        if not isinstance(at, Mapping | None):
            raise ValueError(f"A condition is a dictionary, as in at={{'temp_c': 40}}, not {at!r}.")
        self.ranking = result if isinstance(result, Comparison) else None
        self.fit: DegradationFit = result.best if isinstance(result, Comparison) else result
        mildest = self.fit.mildest_condition()
        self.result, self.answering = result, result.answering if isinstance(result, Comparison) else result
        self.condition = dict(at or (self.ranking and self.ranking.condition) or mildest)
        self.is_assumed = bool(mildest) and not at and self.condition == mildest
        self.life = self._placed(self.answering)
        self.level, self.ages, self.rounding = level, table_ages(times), rounding_of([self.fit])
        self.requirements = requirements_in(self.life.unit, requirement)
        self.hazard_unit = rate_unit(self.life.unit, hazard_unit, self.requirements)
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        is_spent = self.fit.model.is_destructive and within is None
        self.outlook = None if is_spent else self.answering.remaining_life(within=within, level=level)
        others = {
            name: value for name, value in self.condition.items() if name not in self.fit.model.conditions[:1]
        }
        self.target_life = target_life
        self.stress = (
            None if target_life is None else self.answering.stress_for(target_life, 50, others, level)
        )

    def _placed(self, fitted: FittedPaths) -> PathLife:
        return fitted.at(self.condition) if self.condition or self.fit.model.formula else fitted

    @cached_property
    def _judge(self) -> Judge:
        stated = StatedPriors.of(
            self.result, lambda like: self._placed(like.answering if self.ranking else like)
        )
        return Judge(self.life, self.rounding, self.level, stated=stated)

    @cached_property
    def flexible(self) -> PathLife | None:
        """The life with no path named, unless the answer allows for that already."""
        fits = self.ranking.fits.values() if self.ranking else [self.fit]
        other = None if any(fit.is_flexible for fit in fits) else self.fit.flexible
        return self._placed(other) if other and other.diagnostics.ok else None

    @cached_property
    def lives(self) -> dict[str, PathLife]:
        """Each model's life at the condition."""
        return {name: self._placed(fit) for name, fit in self.ranking.fits.items()} if self.ranking else {}

    def by_model(self) -> list[str]:
        """Say how much B10 depends on the model."""
        said = []
        if self.ranking and len(self.ranking.fits) > 1:
            b10 = [self.lives[name].b_life(10).median for name in self.ranking.leaders]
            if len(b10) > 1:
                span = with_unit(f"from {number(min(b10))} to {number(max(b10))}", self.life.unit)
                said.append(f"B10 runs {span} among the models that fit best.")
        if self.flexible:
            card = Card.of("B10", self.flexible.b_life(10, self.level), self.rounding)
            name = f"B10 at {describe(self.condition)}" if self.is_assumed else "B10"
            value = with_unit(card.value, card.unit)
            said.append(f"With no path assumed, {name} is {value} ({card.span or card.detail}).")
        return said

    def _verdict(self, requirement: Requirement) -> Verdict:
        verdict = self._judge.verdict(requirement)
        if verdict.outcome not in (Finding.MET, Finding.RESERVED):
            return verdict
        if self.fit.misleads:
            said = "The readings reject this model, so it demonstrates nothing."
            return replace(verdict.saying(said), outcome=Finding.NOT_DEMONSTRATED, qualifier="")
        if self.flexible and (chance := requirement.probability(self.flexible)) < self.level:
            said = f"With no path assumed, the probability is {self.rounding.percent(chance)}."
            return verdict.saying(said, unless_met="only if the path is right")
        return verdict

    def _sentence(self) -> str:
        b10, where = self.life.b_life(10, self.level), describe(self.condition)
        median = with_unit(self.rounding.summary(b10)[0][0], self.life.unit)
        sentence = (
            f"{f'At {where}, a' if where else 'A'} tenth of units reach the threshold by {median} (B10), and "
            f"no sooner than {self._judge.one_sided(b10, True)} with {100 * self.level:g}% probability."
        )
        if b10.median == np.inf:
            sentence = (
                f"Under this model{f', at {where},' if where else ''} over nine in ten units never fail."
            )
        column = next(iter(self.condition), "")
        asked = f"No use condition was stated (--at {column}=...), so this is the mildest tested. "
        return asked + sentence if self.is_assumed else sentence

    def _reach(self) -> str:
        b10 = self.life.b_life(10)
        if not is_extrapolated(b10) or b10.median == np.inf:
            return self.fit.extrapolation
        return f"{self.fit.extrapolation} B10 is {number(b10.median / self.fit.last_time, 2)} times that age."

    def _ranking_table(self) -> Table:
        assert self.ranking is not None
        rows = []
        for name, row in self.ranking.table.iterrows():
            b10 = Card.of("B10", self.lives[str(name)].b_life(10, self.level), self.rounding)
            score = f"{row['elpd_diff']:.1f} ± {row['dse']:.1f}" if row["dse"] else "0"
            checks = row["checks_failed"] if row["ok"] else "draws not trusted"
            cell, weight = replace(b10, is_extrapolated=False).cell, f"{row['weight']:.0%}"
            rows.append([str(name), cell, "–" if np.isnan(row["dse"]) else score, weight, checks])
        b10_heading = with_unit("B10,", self.life.unit).strip(",")
        return Table(["Model", b10_heading, "Shortfall", "Weight", "Checks failed"], rows)

    def brief(self) -> Brief:
        """Return the answer and its cautions."""
        fit, ranking, headline = self.fit, self.ranking, self.life.headline(self.level)
        messages = [*fit.cautions, *having(ranking.messages if ranking else (), "ranked_last", "failed")]
        conclusions = [*self.by_model(), self._reach(), *([self.outlook.conclusion] if self.outlook else [])]
        if (design := fit.posterior.problem.design) and not ranking:
            said = [
                effect_of(own, design, lambda name: fit.parameter(name, self.level))
                for own in design.stresses
            ]
            if any(said):
                conclusions.append(
                    " ".join([*filter(None, said), "That is for life, not for the change by an age."])
                )
        if self.stress and self.target_life:
            card, life = (
                Card.of("", self.stress, self.rounding),
                with_unit(exact(self.target_life), self.life.unit),
            )
            conclusions.append(f"The median life is {life} at {fit.model.conditions[0]} = {card.cell}.")
        return Brief(
            subject=f"{self.answering.name}, fitted to {fit.data}; failure at {fit.model.threshold:g}.",
            sentence=self._sentence(),
            verdicts=[self._verdict(requirement) for requirement in self.requirements],
            figure=figure.of_requirements(self.life, self.requirements, self.level),
            cards=[
                Card.of(_CARDS[key], e, self.rounding, key == "cured_fraction") for key, e in headline.items()
            ],
            conclusions=[
                *conclusions,
                *(f"{own.title}. {own.items[0]}" for own in self.decisions if own.items),
            ],
            tables=[self._ranking_table()] if ranking and len(ranking.fits) > 1 else [],
            extras=[hazard.short_table([("", self._hazard_table)], False)] if self.ages is not None else [],
            doubts=fit.data.doubts,
            faults=fit.diagnostics.faults,
            cautions=[*messages, *(note for note in self.life.notes if note != UNTRUSTED)],
            seed=fit.seed,
        )

    @cached_property
    def table_ages(self) -> np.ndarray:
        """The ages of the hazard table: those asked for, or round ones up to the median life."""
        return hazard.round_ages(subjects.Case(self._to_median, None)) if self.ages is None else self.ages

    @property
    def _to_median(self) -> PathLife:
        life, median = self.life, self.life.b_life(50).median
        return PathLife(life.parts, life.name, life.unit, median if median < np.inf else life.last_time)

    @property
    def _hazard_table(self) -> Table:
        return hazard.hazard_table(
            subjects.Case(self.life, None), self.table_ages, self.level, self.rounding, "", self.hazard_unit
        )

    @property
    def until(self) -> float | None:
        """The last age at which to draw the hazard and the reliability."""
        return 1.05 * self.table_ages[-1] or None

    @property
    def drawn_conditions(self) -> list[dict[str, Any] | None]:
        """Where to draw the paths: at the tested conditions (None) if they are few, and at the answer's."""
        tested = [own for own, _ in self.fit.tested_conditions()]
        shown: list[dict[str, Any] | None] = [None] if len(tested) <= _MOST_DRAWN_CONDITIONS else []
        return shown if shown and self.condition in tested else [*shown, self.condition]

    def _paths_section(self) -> Section:
        fit, level, shown = self.fit, self.level, self.drawn_conditions
        caption = f"The band holds a new unit's path with {100 * level:g}% probability at each age."
        said = f"The {'best ' if self.ranking else ''}model is: {fit.data.measure} = {fit.equation}."
        pictures = [
            picture(caption, drawing(plot.paths, fit, level=level, at=at), height=3.8) for at in shown
        ]
        return Section("Paths", said + _BENT if fit.is_flexible else said, *pictures)

    def _group_section(self, group: str) -> Section:
        rows = []
        for label in self.fit.posterior.problem.group_labels[:_MOST_GROUPS]:
            b10 = self.answering.at({**self.condition, group: label}).b_life(10, self.level)
            card = Card.of("B10", b10, self.rounding)
            rows.append([str(label), card.value, card.span])
        header = [group, with_unit("B10,", self.life.unit).strip(","), f"{100 * self.level:g}% interval"]
        more = len(self.fit.posterior.problem.group_labels) > _MOST_GROUPS
        return Section(f"By {group}", Table(header, rows, f"The first {_MOST_GROUPS}." if more else ""))

    def _model_section(self) -> Section:
        fit, rows = self.fit, []
        for name, meaning in fit.priors["meaning"].items():
            card = Card.of(str(name), fit.parameter(str(name), self.level), self.rounding)
            rows.append(
                [
                    tables.in_words(name),
                    card.value,
                    card.span if fit.variables[str(name)].is_free else "fixed",
                    meaning,
                ]
            )
        return Section(
            "Model and priors",
            "The path's parameters are those at the units' mean condition." if fit.model.formula else "",
            Table(["Parameter", "Median", f"{100 * self.level:g}% interval", "Meaning"], rows),
            tables.prior_table({fit.name: fit}),
            in_appendix=True,
        )

    def _check_section(self) -> Section:
        table = self.fit.check().table
        rows = [
            [
                str(name),
                row["question"],
                "< 0.001" if row["p_value"] < 1e-3 else number(row["p_value"], 2),
                "fails" if row["flagged"] else "",
            ]
            for name, row in table.iterrows()
        ]
        return Section(
            "Checks",
            picture(
                "The residuals should scatter evenly about zero.",
                drawing(plot.path_residuals, self.fit),
                height=2.8,
            ),
            Table(["Check", "Question", "p-value", ""], rows),
            Heading("Sampling"),
            tables.sampling_table(self.ranking.fits if self.ranking else {self.fit.name: self.fit}),
            in_appendix=True,
        )

    def _repeating(self) -> Section:
        fits, data, calls = self.ranking.fits.values() if self.ranking else [self.fit], self.fit.data, []
        for fit in fits:
            stated = {
                key: value
                for key, value in fit.model.to_dict().items()
                if value not in (None, {}, [], "additive") and key != "is_destructive"
            }
            arguments = [
                f"{key}={value if key == 'path' and fit.model.is_own else repr(value)}"
                for key, value in stated.items()
            ]
            calls.append(f"bl.fit_degradation(data, {', '.join(arguments)}, {tables.setting_arguments(fit)})")
        rows = data.to_frame().sort_values(["unit", "time", "value"]).to_csv(index=False, lineterminator="\n")
        checksum = hashlib.sha256(rows.encode(errors="replace")).hexdigest()[:16]
        return repeating(
            self.level,
            self.rounding,
            self.fit.seed,
            self.fit.software,
            calls,
            checksum,
            bool(self.requirements),
        )

    def sections(self) -> list[Section]:
        """Return the tables."""
        drawn = {"level": self.level, "until": self.until}
        outlooks = [Section.of(self.outlook)] if self.outlook else []
        found = [
            self._paths_section(),
            *(Section(own.title, *(i for i in own.items if not isinstance(i, list))) for own in outlooks),
            hazard.section(self.life, [("", self._hazard_table)], [""], drawn),
            *self.decisions,
        ]
        if self.ranking and len(self.ranking.fits) > 1:
            explained = (
                "The score is the log density of each unit's readings, predicted from the other units, as a "
                "shortfall from the highest, with its standard error. Models that the readings reject "
                "come last. The answer mixes the models by their weights."
            )
            panel = drawing(plot.path_comparison, self.ranking, level=self.level)
            height = 1.2 + 0.3 * len(self.ranking.fits)
            found.append(
                Section("Path models side by side", explained, picture("B10 by model.", panel, height=height))
            )
        if group := self.fit.posterior.problem.group:
            found.append(self._group_section(group))
        return [*found, self._model_section(), self._check_section(), self._repeating()]


report = PathReport


def glance(result: DegradationFit | Comparison) -> Brief:
    """Return what printing a result shows, with the B10 of the default path or of each one compared."""
    brief = tables.glance(result)
    if not isinstance(result, Comparison):
        is_quick = not result.is_flexible and result.settings.backend != "pymc"
        return replace(brief, conclusions=PathReport(result).by_model()) if is_quick else brief
    shown = display.formatted(result.table[["B10", "lower", "upper", "elpd_diff", "weight", "checks_failed"]])
    where = f" at {describe(result.condition)}" if result.condition else ""
    return replace(brief, tables=[Table.of(shown, caption=f"B10{where}, with its 95% interval.")])
