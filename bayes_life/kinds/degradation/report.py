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
from bayes_life.kinds.degradation.life import PathLife
from bayes_life.kinds.life import subjects
from bayes_life.kinds.life.report import hazard
from bayes_life.kinds.life.report.verdicts import Judge
from bayes_life.messages import UNTRUSTED, having
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import LEVEL, check_level, number
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import rounding_of, with_unit
from bayes_life.report.brief import Brief, Card, Verdict, is_extrapolated
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import Heading, Section, Table, drawing, picture
from bayes_life.report.questions import several, table_ages
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

_CARDS = {
    "B1": "B1 life",
    "B10": "B10 life",
    "B50": "Median life",
    "mttf": "Mean life (MTTF)",
    "cured_fraction": "Share that never fails",
}
_MOST_DRAWN_CONDITIONS = 5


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
        decisions: Iterable[Any] = (),
    ) -> None:
        check_level(level)
        if not isinstance(at, Mapping | None):
            raise ValueError(f"A condition is a dictionary, as in at={{'temp_c': 40}}, not {at!r}.")
        self.ranking = result if isinstance(result, Comparison) else None
        self.fit: DegradationFit = result.best if isinstance(result, Comparison) else result
        mildest = self.fit.mildest_condition()
        self.condition = dict(at or (self.ranking.condition if self.ranking else mildest))
        self.is_assumed = bool(mildest) and not at and self.condition == mildest
        self.life: PathLife = self.fit.at(self.condition) if self.condition else self.fit
        self.level, self.ages, self.rounding = level, table_ages(times), rounding_of([self.fit])
        self.requirements = [*map(Requirement.parse, several(requirement, "requirements"))]
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        self.outlook = self.fit.remaining_life(within=within, level=level)

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.life, self.rounding, self.level, misfits=self.fit.check().misleads)

    @cached_property
    def lives(self) -> dict[str, PathLife]:
        """Each model's life at the condition."""
        fits = self.ranking.fits if self.ranking else {}
        return {name: fit.at(self.condition) if self.condition else fit for name, fit in fits.items()}

    @cached_property
    def _rivals(self) -> dict[str, PathLife]:
        """The lives under the other models that neither the scores nor the checks rule out."""
        return {name: self.lives[name] for name in self.ranking.leaders[1:]} if self.ranking else {}

    def _spread(self) -> str:
        """Say how much B10 depends on the model."""
        b10, where = [life.b_life(10).median for life in self.lives.values()], describe(self.condition)
        span = with_unit(f"from {number(min(b10))} to {number(max(b10))}", self.life.unit)
        return f"B10{f' at {where}' if where else ''} runs {span} by model."

    def _verdict(self, requirement: Requirement) -> Verdict:
        verdict = self._judge.verdict(requirement)
        chances = {name: requirement.probability(life) for name, life in self._rivals.items()}
        if not verdict.is_shown or min(chances.values(), default=1.0) >= self.level:
            return verdict
        least = min(chances, key=chances.__getitem__)
        said = f"The {least}, which fits about as well, gives {self.rounding.percent(chances[least])}."
        return verdict.saying(said, unless_met="not by every path")

    def _sentence(self) -> str:
        b10, where = self.life.b_life(10, self.level), describe(self.condition)
        median = with_unit(self.rounding.summary(b10)[0][0], self.life.unit)
        sentence = (
            f"{f'At {where}, a' if where else 'A'} tenth of units reach the threshold by {median} (B10), and "
            f"no sooner than {self._judge.one_sided(b10, True)} with {100 * self.level:g}% probability."
        )
        if b10.median == np.inf:
            sentence = f"Under this model{f', at {where},' * bool(where)} over nine in ten units never fail."
        column = next(iter(self.condition), "")
        asked = f"No use condition was stated (--at {column}=...), so this is the mildest tested. "
        return asked * self.is_assumed + sentence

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
            checks = (
                (", ".join(self.ranking.fits[str(name)].check().table.query("flagged").index) or "none")
                if row["ok"]
                else "draws not trusted"
            )
            rows.append(
                [
                    str(name),
                    replace(b10, is_extrapolated=False).cell,
                    "–" if np.isnan(row["dse"]) else score,
                    checks,
                ]
            )
        return Table(["Model", with_unit("B10,", self.life.unit).strip(","), "Score", "Checks failed"], rows)

    def brief(self) -> Brief:
        """Return the answer and its cautions."""
        fit, ranking, headline = self.fit, self.ranking, self.life.headline(self.level)
        messages = [*fit.cautions, *having(ranking.messages if ranking else (), "ranked_last", "failed")]
        conclusions = [self._reach(), self.outlook.conclusion]
        if ranking and len(ranking.fits) > 1:
            conclusions.insert(0, self._spread())
        return Brief(
            subject=f"{fit.name}, fitted to {fit.data}; failure at {fit.model.threshold:g}.",
            sentence=self._sentence(),
            verdicts=[self._verdict(requirement) for requirement in self.requirements],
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
            subjects.Case(self.life, None), self.table_ages, self.level, self.rounding, ""
        )

    @property
    def until(self) -> float | None:
        """The last age at which to draw the hazard and the reliability."""
        return 1.05 * self.table_ages[-1] or None

    @property
    def drawn_conditions(self) -> list[dict[str, Any] | None]:
        """Where to draw the paths: at the tested conditions (None) if they are few, and at the answer's."""
        tested = [own for own, _ in self.fit.tested_conditions()]
        shown: list[dict[str, Any] | None] = [None] * (len(tested) <= _MOST_DRAWN_CONDITIONS)
        return shown + [self.condition] * (self.condition not in tested or not shown)

    def _paths_section(self) -> Section:
        fit, level, shown = self.fit, self.level, self.drawn_conditions
        caption = f"The band holds a new unit's path with {100 * level:g}% probability at each age."
        pictures = [
            picture(caption, drawing(plot.paths, fit, level=level, at=at), height=3.8) for at in shown
        ]
        return Section("Paths", f"The model is: {fit.data.measure} = {fit.equation}.", *pictures)

    def _model_section(self) -> Section:
        fit, rows = self.fit, []
        for name, meaning in fit.priors["meaning"].items():
            card = Card.of(str(name), fit.parameter(str(name), self.level), self.rounding)
            rows.append(
                [str(name), card.value, card.span if fit.variables[str(name)].is_free else "fixed", meaning]
            )
        priors = tables.prior_table({fit.name: fit})
        return Section(
            "Model and priors",
            "With a formula, the path's parameters are those at the units' mean condition."
            * bool(fit.model.formula),
            Table(["Parameter", "Median", f"{100 * self.level:g}% interval", "Meaning"], rows),
            Table(priors.header[:-1], [row[:-1] for row in priors.rows]),
        )

    def _check_section(self) -> Section:
        table = self.fit.check().table
        rows = [
            [
                str(name),
                row["question"],
                "< 0.001" if row["p_value"] < 1e-3 else number(row["p_value"], 2),
                "fails" * row["flagged"],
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
        )

    def _repeating(self) -> Section:
        fits, data, calls = self.ranking.fits.values() if self.ranking else [self.fit], self.fit.data, []
        for fit in fits:
            stated = {
                key: value
                for key, value in fit.model.to_dict().items()
                if value not in (None, {}, [], "additive")
            }
            settings = {
                name: getattr(fit.settings, name)
                for name in ("seed", "draws", "chains", "tune", "target_accept")
            }
            arguments = [
                f"{key}={value if key == 'path' and fit.model.is_own else repr(value)}"
                for key, value in (stated | settings).items()
                if value is not None
            ]
            calls.append(f"bl.fit_degradation(data, {', '.join(arguments)})")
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
        outlook = Section.of(self.outlook)
        found = [
            self._paths_section(),
            Section(outlook.title, *(item for item in outlook.items if not isinstance(item, list))),
            hazard.section(self.life, [("", self._hazard_table)], [""], drawn),
            *self.decisions,
        ]
        if self.ranking and len(self.ranking.fits) > 1:
            explained = (
                "The score is the log density of each unit's readings, predicted from the other units, as a "
                "shortfall from the highest, with its standard error. Models that fail the check of shape "
                "or of units come last."
            )
            panel = drawing(plot.path_comparison, self.ranking, level=self.level)
            height = 1.2 + 0.3 * len(self.ranking.fits)
            found.append(
                Section("Path models side by side", explained, picture("B10 by model.", panel, height=height))
            )
        return [*found, self._model_section(), self._check_section(), self._repeating()]


report, glance = PathReport, tables.glance
