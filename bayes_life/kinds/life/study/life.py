"""The study of life data, which the commands fit, compare and show carry out."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_life.commands.study import Outcome
from bayes_life.kinds.life.comparison import Comparison
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.report.report import TITLE, LifeReport
from bayes_life.kinds.life.second_opinion import flexible_beside
from bayes_life.kinds.life.study import analysis, sources, tables
from bayes_life.kinds.life.study import as_json as life_json
from bayes_life.kinds.life.study.answers import Findings
from bayes_life.kinds.life.study.schema import LifeKeys
from bayes_life.kinds.life.subjects import fits_of
from bayes_life.kinds.modes.fit import Modes
from bayes_life.report.parts import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AT_CONDITIONS = ("hazard", "reliability", "density", "probability")
_PLOTS = (*_AT_CONDITIONS, "qq", "residuals", "predictive", "prior_posterior", "hazards")


class LifeOutcome(Outcome):
    """What a study of life data found."""

    def __init__(self, found: Findings, has_flexible: bool) -> None:
        self._found, self.result, asked = found, found.result, found.asked
        self._report = LifeReport(
            found.result,
            requirement=asked.requirements,
            level=asked.level,
            times=asked.times,
            at=asked.at or None,
            decisions=[*found.decisions, *(finding.shown() for finding in found.findings.values())],
            beside=partial(flexible_beside, found.result) if has_flexible else None,
        )
        self.brief = self._report.brief()

    def sections(self) -> Sequence[Section]:
        """Return the evidence."""
        return self._report.sections()

    def report(self, path: Path, title: str | None) -> None:
        """Write the report."""
        super().report(path, title or TITLE)

    def as_json(self) -> dict[str, Any]:
        """Return every figure."""
        return life_json.outcome(self._found, self._report.flexible)

    def table(self, name: str) -> Any:
        """Return a table to export."""
        return tables.named(self._found, name)

    def draw(self, name: str, ax: Axes) -> None:
        """Draw a figure to export."""
        from bayes_life import plot

        result, asked = self.result, self._found.asked
        options: dict[str, Any] = {} if name in ("comparison", "prior_posterior") else {"level": asked.level}
        if asked.at and name in (*_AT_CONDITIONS, "hazards"):
            options["at"] = asked.at if name in _AT_CONDITIONS else asked.at[0]
        if name == "prior_posterior":
            result = next(iter(fits_of(result).values()))
        getattr(plot, name)(result, ax, **options)


class LifeStudy(LifeKeys):
    """A fit, a comparison, or a fit of failure modes."""

    _profiles: dict[str, Any] = {}

    def inputs(self, folder: Path) -> list[Path]:
        """List the data files."""
        return sources.files_of(self, folder)

    def read(self, folder: Path) -> analysis.Record:
        """Read the data and their updates."""
        record = analysis.read(self, folder)
        self._profiles.update(record.profiles)
        return record

    def fit(self, data: analysis.Record) -> Any:
        """Fit or compare."""
        return analysis.fitted(self, data)

    def answer(self, result: Any) -> Outcome:
        """Answer the questions."""
        has_flexible = self.flexible is not False and isinstance(result, Fit)
        return LifeOutcome(analysis.findings(self, result, self._profiles), has_flexible)

    def table_names(self) -> Sequence[str]:
        """List the tables. The main one is a comparison's ranking, or else the summary."""
        return [
            *tables.OF_COMPARISONS * (self.family is None),
            *tables.ALWAYS,
            *tables.CLASSICAL * bool(self.maximum_likelihood or self.goodness_of_fit),
            *(f"decision_{place + 1}" for place in range(len(self.decisions))),
        ]

    def figure_names(self) -> Sequence[str]:
        """List the plots."""
        return [*_PLOTS, *["comparison"] * (self.family is None)]

    def absent_names(self) -> Collection[str]:
        """List what only a comparison, or maximum likelihood, gives."""
        return {*tables.OF_COMPARISONS, *tables.CLASSICAL} - set(self.table_names())

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any] | None:
        """Tell a comparison from the rest. Which family is named does not matter, since none is fitted."""
        if isinstance(result, Comparison):
            return {}
        if isinstance(result, Modes):
            return {"family": "weibull", "mode": result.column}
        return {"family": "weibull"} if type(result) is Fit else None
