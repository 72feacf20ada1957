"""The report on an S-N curve. The command prints the same."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.kinds.fatigue.answers import UpperBound, check_condition
from bayes_life.kinds.fatigue.fit import AveragedCurves, CurveFit, FatigueFit
from bayes_life.kinds.fatigue.plot import sn_curve
from bayes_life.kinds.life.report import evidence
from bayes_life.kinds.life.report.verdicts import Judge, StatedPriors
from bayes_life.kinds.life.second_opinion import Doubts
from bayes_life.messages import Message, having, without
from bayes_life.posterior.estimate import LEVEL, Estimate, number
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import cell, exact, headed, rounding_of
from bayes_life.report.brief import Brief, Card, Verdict
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import Beside, Section, Table, picture
from bayes_life.report.questions import requirements_in, several, table_ages
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

_MOST_STRESSES = 6


class _AboutTheCurve(Doubts):
    """The words for what the average doubts, beside a named model's verdict."""

    @property
    def subject(self) -> str:
        return "The fit with no model named"

    def assumed(self, conjunction: str) -> str:
        return "the model is"


class FatigueReport(Report):
    """What is said of an S-N curve.

    Parameters
    ----------
    survival, confidence
        Those of the design curve.
    flexible
        Whether the average's answer goes beside a named model's.
    times
        The lives at which to give the strength. The last is that of the headline.
    level, requirement, at, decisions
        As for `Result.report`. A requirement is on the life ``at`` a stress.
    """

    title = "Fatigue analysis"

    def __init__(
        self,
        result: FatigueFit | Comparison,
        survival: float = 0.95,
        confidence: float = 0.9,
        flexible: bool = True,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        at: Mapping[str, Any] | None = None,
        decisions: Iterable[Any] = (),
    ) -> None:
        fit: FatigueFit = result.answering if isinstance(result, Comparison) else result
        self.fit, self.survival, self.confidence, self.level, self.at = fit, survival, confidence, level, at
        self.stress, self.requirements = fit.model.stress, requirements_in(fit.data.unit, requirement)
        if self.requirements or at:
            check_condition(at or {}, self.stress)
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        self.design = fit.design_curve(table_ages(times), survival, confidence)
        self.cycles, self.percent = float(self.design.index[-1]), round(100 * (1 - survival), 10)
        self.rounding, self.limit = rounding_of(fit.fits.values()), fit.fatigue_limit(50, level)
        self.other = fit.doubting if flexible and isinstance(fit, CurveFit) else None

    def draw(self, ax: Any) -> Any:
        """Draw the S-N plot."""
        return sn_curve(self.fit, ax, survival=self.survival, confidence=self.confidence, level=self.level)

    def _bound(self, estimate: Estimate) -> str:
        return self.rounding.quantile(estimate, 1 - self.confidence)[0]

    def _design_stress(self, fit: FatigueFit) -> str:
        return self._bound(fit.strength(self.cycles, self.percent))

    def _design_life(self, fit: FatigueFit) -> str:
        return f"{self._bound(fit.at(self.at).b_life(self.percent))} {fit.data.unit or ''}".strip()

    @cached_property
    def _lives(self) -> dict[float, tuple[Estimate, Estimate]]:
        """The median life and the design curve's B-life, at some tested stresses and at that in use."""
        levels = np.unique(self.fit.stresses)
        levels = levels[np.linspace(0, len(levels) - 1, min(len(levels), _MOST_STRESSES)).round().astype(int)]
        stresses = np.union1d(levels, [*(self.at or {}).values()])[::-1]
        lives = {stress: self.fit.at({self.stress: stress}) for stress in stresses.tolist()}
        return {
            s: (own.b_life(50, self.level), own.b_life(self.percent, self.level)) for s, own in lives.items()
        }

    @property
    def lives(self) -> pd.DataFrame:
        """The median life, the B-life and the design life at some stresses."""
        rows = [
            (m.median, b.median, b.lower, b.upper, b.lower_bound(self.confidence))
            for m, b in self._lives.values()
        ]
        columns = ["B50", f"B{self.percent:g}", "lower", "upper", "design"]
        return pd.DataFrame(rows, pd.Index(self._lives, name=self.stress), columns)

    def _life_table(self) -> Table:
        written = self.rounding.with_interval
        rows = [[cell(s, 6), written(m), written(b), self._bound(b)] for s, (m, b) in self._lives.items()]
        header = [self.stress, "Median life", f"B{self.percent:g} life", "Design life"]
        return Table(header, rows, f"{headed('Life', self.fit.data.unit)} at each stress:")

    def _design_table(self) -> Table:
        lives = self.design.index.to_numpy()
        medians = self.rounding.summary(self.fit.strength(lives, 50, self.level))
        bounds = self.rounding.quantile(self.fit.strength(lives, self.percent), 1 - self.confidence)
        rows = [
            [exact(n), "{} ({} to {})".format(*m), b] for n, m, b in zip(lives, medians, bounds, strict=True)
        ]
        header = [headed("Life", self.fit.data.unit), "Median strength", "Design stress"]
        return Table(header, rows, f"The design curve, in {self.stress}:")

    def _cards(self) -> list[Card]:
        strength = self.fit.strength(self.cycles, 50, self.level)
        found = [Card.of(f"Median strength at {self.fit.in_cycles(self.cycles)}", strength, self.rounding)]
        if not isinstance(self.limit, UpperBound):
            found.append(Card.of("Median fatigue limit", self.limit, self.rounding))
        if self.at:
            stress = self.at[self.stress]
            median, early = self._lives[stress]
            named = {"Median life": median, early.name: early}
            found += [Card.of(f"{name} at {stress:g}", own, self.rounding) for name, own in named.items()]
        return found

    def _sentence(self) -> str:
        text = (
            f"With {100 * self.confidence:g}% confidence, at least {100 * self.survival:g}% of specimens "
            f"outlast {self.fit.in_cycles(self.cycles)} at {self.stress} = {self._design_stress(self.fit)}"
        )
        return (
            f"{text}, and {self._design_life(self.fit)} at {self.at[self.stress]:g}."
            if self.at
            else f"{text}."
        )

    def _conclusions(self) -> list[str]:
        found = []
        if isinstance(self.limit, UpperBound):
            found.append(
                "The data do not show a fatigue limit: the curve may go on falling. If there is one, its "
                f"median is at most {number(self.limit.upper_bound())}, with {100 * self.level:g}% "
                "probability."
            )
        if other := self.other:
            life = f", and that life is {self._design_life(other)}" if self.at else ""
            is_doubted = isinstance(other.fatigue_limit(50, self.level), UpperBound)
            limit = " The data alone do not show a limit." if is_doubted and not found else ""
            found.append(f"With no model named, that stress is {self._design_stress(other)}{life}.{limit}")
        return found + [f"{own.title}. {own.items[0]}" for own in self.decisions if own.items]

    def _verdicts(self) -> list[Verdict]:
        if not self.requirements:
            return []
        judge = Judge(
            self.fit.at(self.at),
            self.rounding,
            self.level,
            flexible=self.other.at(self.at) if self.other else None,
            misfits=not self.fit.check().ok,
            leans_on_priors=bool(having(self.fit.cautions, "slope_untold")),
            stated=StatedPriors.of(self.fit, lambda fit: fit.at(self.at)),
            doubts=_AboutTheCurve(),
        )
        return [judge.verdict(requirement) for requirement in self.requirements]

    def _cautions(self) -> list[Message]:
        fit = self.fit
        answer = fit.at(self.at).notes if self.at else ()
        found = [*fit.cautions, *fit.check().messages, *fit.strength(self.cycles).notes, *answer]
        return list(dict.fromkeys(without(found, "untrusted")))

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        fit = self.fit
        return Brief(
            subject=f"{_title(fit)}, fitted to {fit.data.describe()}.",
            sentence=self._sentence(),
            verdicts=self._verdicts(),
            cards=self._cards(),
            conclusions=self._conclusions(),
            extras=[self._design_table(), self._life_table()],
            doubts=fit.data.doubts,
            faults=fit.diagnostics.faults,
            cautions=self._cautions(),
            seed=fit.seed,
        )

    def _model_section(self) -> Section:
        fit, level = self.fit, self.level
        if not isinstance(fit, AveragedCurves):
            return Section("Model", f"{_title(fit)}.", tables.summary_table(fit.summary(level), level))
        return Section(
            "Models",
            "The answer mixes every model that the data cannot rule out, by how each predicts a specimen "
            "that is left out. The curved line stands for the forms that are not listed, and counts for "
            "most.",
            tables.score_table(fit.comparison),
        )

    def _call(self) -> str:
        fit = self.fit
        priors = {name: prior for own in fit.fits.values() for name, prior in own.model.priors.items()}
        arguments = ["data", repr(self.stress), *([repr(fit.name)] if isinstance(fit, CurveFit) else [])]
        arguments += [f"priors={priors!r}"] if priors else []
        return f"bl.fit_fatigue({', '.join(arguments)}, {tables.setting_arguments(fit)})"

    def sections(self) -> list[Section]:
        """Return the evidence."""
        fit, check, columns = self.fit, self.fit.check(), [self.stress]
        meaning = (
            f"On the design curve, at least {100 * self.survival:g}% of specimens survive, with "
            f"{100 * self.confidence:g}% probability. Brackets hold {100 * self.level:g}% intervals. A life "
            "is infinite where fewer than that share may ever fail."
        )
        caption = f"How much each quantity of {fit.model.family.name} owes to its prior."
        sensitivity = replace(tables.sensitivity_table(fit), caption=caption)
        plot = picture(
            "The specimens and the S-N curve. A number counts run-outs that coincide.", self.draw, height=3.6
        )
        return [
            Section("Strength and life", plot, meaning, self._design_table(), self._life_table()),
            *self.decisions,
            self._model_section(),
            Section(
                "Data",
                evidence.condition_table(fit.data, columns),
                Beside(evidence.data_table(fit.data, columns).pieces()),
                in_appendix=True,
            ),
            Section("Priors", tables.prior_table(fit.fits), sensitivity, in_appendix=True),
            Section(
                "Checks",
                check.verdict,
                tables.check_table(check),
                tables.sampling_table(fit.fits),
                in_appendix=True,
            ),
            repeating(
                self.level,
                self.rounding,
                fit.seed,
                fit.software,
                [self._call()],
                evidence.fingerprint(fit.data, columns),
                has_verdicts=bool(self.requirements),
            ),
        ]


def _title(fit: FatigueFit) -> str:
    return fit.model.family.title if isinstance(fit, CurveFit) else fit.name[0].upper() + fit.name[1:]


def glance(result: FatigueFit | Comparison) -> Brief:
    """Return what printing a result shows."""
    return tables.glance(result) if isinstance(result, Comparison) else FatigueReport(result).brief()


report = FatigueReport
