"""The report on a system."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from bayes_life.kinds.systems import plot
from bayes_life.kinds.systems.importance import WHOLE
from bayes_life.kinds.tallies.plot import MOST_ROWS
from bayes_life.kinds.tallies.report import FigureReport, checksum, data_table
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.plot import with_trials
from bayes_life.messages import Severity, having
from bayes_life.posterior.estimate import number
from bayes_life.posterior.rounding import exact, with_unit
from bayes_life.report.brief import Brief, Finding, Verdict
from bayes_life.report.document import repeating
from bayes_life.report.parts import Section, Table, drawing, picture
from bayes_life.results import tables
from bayes_life.results.result import FitResult

_ASSUMED = (
    "The parts fail independently, and in the system as they did in their own tests. None is repaired. Where "
    "parts in series have few failures and default priors, one failure is added for them all, on the safe "
    "side, rather than one for each."
)


def _percent(share: float) -> str:
    return "" if pd.isna(share) else f"{100 * share:.{0 if share >= 0.0995 else 1}f}%"


def _priors(fits: Mapping[str, FitResult]) -> Table | str:
    """Give the priors that the user stated. Each part's own report has the defaults."""
    rows = [
        [name, prior["statement"], prior["prior"]]
        for name, fit in fits.items()
        for _, prior in fit.priors.loc[fit.stated_priors].iterrows()
    ]
    others = "The parts that are whole fits have the default priors"
    return (
        Table(["Part", "What the prior says", "Form"], rows, f"{others}, but for these.")
        if rows
        else f"{others}."
    )


def _advice(table: pd.DataFrame) -> str:
    """Say which part limits the system, and which is best tested."""
    parts, whole = table.drop(WHOLE), table.loc[WHOLE, "test_value"]
    worst, best = parts["share"].idxmax(), parts["test_value"].idxmax()
    if len(parts) == 1 or not parts["test_value"].any():
        return ""
    if parts.loc[worst, "limiting"] > 0.5:
        lead = (
            f"The limiting part is {worst}, with probability {min(parts.loc[worst, 'limiting'], 0.99):.0%}."
        )
    else:
        lead = f"No one part clearly limits the system: {worst} has the greatest share of its failures."
    ratio = number(whole / parts.loc[best, "test_value"], 2)
    return (
        f"{lead} Of the parts, one more test of {best} would tell most; one of the whole, {ratio} times as "
        "much."
    )


class SystemReport(FigureReport):
    """What is said of a system."""

    title = "System reliability"

    @property
    def age(self) -> float:
        """The age at which the parts are compared: the first requirement's, or else the last in view."""
        required = (own.as_reliability[0] or 0.0 for own in self.requirements if own.as_reliability)
        return next(
            required, float((self.cases[0].ages if self.ages is None else self.ages).max(initial=0.0))
        )

    @cached_property
    def importance(self) -> pd.DataFrame:
        """The parts at that age, and at the first condition."""
        return self.cases[0].importance(self.age, self.level)

    def curve(self, ax: Any, place: int, level: float) -> Any:
        """Draw the answer at one of the conditions."""
        system = self.cases[place]
        own = (test.data for test in system.data.tests if test.block == system.block)
        seen = next((data for data in own if isinstance(data, Trials)), None)
        return with_trials(system, seen, ax, level if system.has_ages else self.level, self.furthest_age)

    def verdicts(self) -> list[Verdict]:
        """Judge each requirement. None is shown by pooling tests that the system's own contradict."""
        if not any(each.severity >= Severity.SERIOUS for each in having(self.result.notes, "conflict")):
            return super().verdicts()
        return [
            replace(each, outcome=Finding.NOT_DEMONSTRATED, qualifier="").saying(
                "That pools the system's tests with those of its parts, which they contradict."
            )
            if each.outcome in (Finding.MET, Finding.RESERVED, Finding.BORDERLINE)
            else each
            for each in super().verdicts()
        ]

    def _table(self) -> Table:
        rows = [
            [
                str(name),
                f"{number(row['reliability'])} ({number(row['lower'])} to {number(row['upper'])})",
                *(_percent(row[column]) for column in ("share", "limiting", "test_value")),
            ]
            for name, row in self.importance.sort_values("share", ascending=False).iterrows()
        ]
        header = ["Part", f"Reliability ({100 * self.level:g}% interval)", "Share", "Limiting", "Test value"]
        where = f" at {with_unit(exact(self.age), self.life.unit)}" if self.life.has_ages else ""
        return Table(header, rows, f"The parts{where}.")

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        brief, system = super().brief(), self.result
        subject = f"System: {system.name}. Tests of the whole: {system.data.describe()}."
        conclusions = [*filter(None, [_advice(self.importance)]), *brief.conclusions]
        return replace(brief, subject=subject, conclusions=conclusions, extras=[self._table()])

    def sections(self) -> list[Section]:
        """Return the evidence."""
        system, fits = self.result, self.result.fitted_parts
        draw = drawing(plot.parts, self.cases[0], time=self.age)
        height = 0.9 + 0.25 * min(len(system.places), MOST_ROWS)
        terms = {
            "Share": "How much of the system's chance of failure would go if the part were perfect.",
            "Limiting": "The probability that no other part's share is greater.",
            "Test value": "The share of the variance of the system's reliability that one more unit, "
            "tested to this age, is expected to remove.",
        }
        given = {name: system.given[places[0]] for name, places in system.places.items()}
        rows = [
            [
                name,
                getattr(own, "name", None) or repr(own),
                own.data.describe() if hasattr(own, "data") else "",
            ]
            for name, own in given.items()
        ]
        data = [*(fit.data for fit in fits.values()), *(test.data for test in system.data.tests)]
        return [
            Section("Parts", picture("What limits the system.", draw, height=height), self._table(), terms),
            *self.decisions,
            self.check_section(),
            Section(
                "The model and the data",
                _ASSUMED,
                Table(["Part", "Model", "Its data"], rows),
                *(data_table(test.data, "Tests of the system.") for test in system.data.tests),
                _priors(fits),
                tables.sampling_table({**fits, WHOLE: system}),
                in_appendix=True,
            ),
            repeating(
                self.level,
                self.rounding,
                system.seed,
                system.software,
                [system.name],
                checksum(each.to_frame() for each in data),
                bool(self.requirements),
            ),
        ]


report, glance = SystemReport, SystemReport.glance
