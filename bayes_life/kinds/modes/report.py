"""The report of a fit of failure modes: that of a life, with what each mode does to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot import curves
from bayes_life.kinds.life.report.evidence import model_arguments
from bayes_life.kinds.life.report.whole import LifeReport
from bayes_life.kinds.modes.fit import AveragedModes, Modes
from bayes_life.messages import Message, having
from bayes_life.posterior.display import formatted, listed
from bayes_life.posterior.rounding import Rounding, cell
from bayes_life.report.brief import Brief
from bayes_life.report.parts import Section, Table, drawing, picture
from bayes_life.results import tables
from bayes_life.results.check import Check
from bayes_life.results.comparison import Comparison


def mode_table(modes: Any, label: str, level: float, rounding: Rounding) -> Table:
    """Return each mode's share of the failures, and the B10 life of the unit if it were designed out."""
    rows = []
    for mode, family, failures in modes.to_frame()[["mode", "family", "failures"]].itertuples(index=False):
        share = modes.share(mode, level=level)
        figures = replace(share, draws=100 * share.draws), modes.without(mode).b_life(10, level)
        rows.append([mode, family, cell(failures), *(rounding.with_interval(found) for found in figures)])
    unit = f" ({modes.unit})" if modes.unit else ""
    caption = f"Medians and {100 * level:g}% intervals{f', for {label}' if label else ''}."
    header = ["Mode", "Family", "Failures", "Share of all failures (%)", f"B10 life without it{unit}"]
    return Table(header, rows, caption)


def _call(modes: Any) -> str:
    models = ", ".join(f"{mode!r}: bl.LifeModel({model_arguments(fit)})" for mode, fit in modes.fits.items())
    step, settings = modes.observed.resolution, tables.setting_arguments(modes)
    rounding = f"resolution='{step.step:g} {step.direction}', " if step else ""
    return f"bl.fit_modes(data, {{{models}}}, mode={modes.column!r}, {rounding}{settings})"


class ModeReport(LifeReport):
    """What is said of competing modes. A comparison's answers are its average's."""

    result: Modes | AveragedModes

    @wraps(LifeReport.__init__)  # type: ignore[misc]
    def __init__(self, result: Modes | Comparison[Modes], **questions: Any) -> None:
        super().__init__(result.answering if isinstance(result, Comparison) else result, **questions)
        self.ranking = result if isinstance(result, Comparison) else None

    @cached_property
    def checks(self) -> dict[str, Check]:  # type: ignore[override]
        """The one check of all the modes."""
        return {"the modes": self.result.check()}

    def cautions(self) -> list[Message]:
        """Return what to bear in mind about the answer."""
        return [*super().cautions(), *having(self.result.messages, "unknown_modes", "rounded")]

    def extras(self) -> list[Table]:
        """Return the short tables for the screen."""
        shares = (
            [mode_table(self.cases[0].life, "", self.level, self.writer.rounding)]
            if len(self.cases) == 1
            else []
        )
        return [*shares, *super().extras()]

    def basis(self) -> str:
        """Say what model the answer comes from."""
        modes = listed(f"{mode} ({fit.name})" for mode, fit in self.result.fits.items())
        text = f"A unit fails by whichever comes first of {modes}, taken as independent."
        averaged = " The answers average the models. The parameters and checks are those of the heaviest."
        return text + averaged if self.ranking else text

    @property
    def examined(self) -> dict[str, Fit]:
        """Every mode's fit."""
        return self.used

    @property
    def columns(self) -> list[str]:
        """The columns of the data that the result depends on."""
        return [*super().columns, self.result.column]

    def own_sections(self, drawn: Mapping[str, Any]) -> list[Section]:
        """Return what each mode does to life, and the decisions."""
        caption = "The hazard of each mode. Their sum is the hazard of the unit."
        if self.ranking:
            caption = "The hazard of each mode, under the model with the most weight."
        shares = (mode_table(case.life, case.label, self.level, self.writer.rounding) for case in self.cases)
        hazards = picture(caption, drawing(curves.hazards, self.result, **drawn))
        scores = tables.score_table(self.ranking) if self.ranking else None
        return [
            Section("Failure modes", *shares, hazards, scores, anchor="modes"),
            *super().own_sections(drawn),
        ]

    def calls(self) -> list[str]:
        """Return the Python that repeats the result."""
        return [*map(_call, self.ranking.fits.values() if self.ranking else [self.result])]


report = ModeReport


def glance(modes: Modes | Comparison) -> Brief:
    """Return what printing a fit, or a comparison of fits, shows."""
    if isinstance(modes, Comparison):
        return tables.glance(modes)
    return Brief(
        subject=f"{modes.title}, fitted to {modes.data.describe()}.",
        sentence=modes.conclusion,
        tables=[Table.of(formatted(modes.to_frame()))],
        doubts=modes.doubts,
        faults=modes.diagnostics.faults,
        cautions=modes.messages,
        seed=modes.seed,
    )
