"""Whether one group of units outlives another, where each has a fit of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot import agreement, curves
from bayes_life.kinds.life.report import cautions, evidence
from bayes_life.kinds.life.report.answer import Writer, only_bound, starred
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.rounding import cell, rounding_of, with_unit
from bayes_life.report.brief import Brief, Finding, Verdict
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import Section, Table, drawing, picture
from bayes_life.results.tables import sampling_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Takes two fits, the name of an estimate and its argument, and gives the first's over the second's.
Ratio = Callable[[Fit, Fit, str, float], Estimate]
_BETTER = (Finding.MET, Finding.RESERVED)
_PLOTS: dict[str, Callable[..., Axes]] = {
    "hazard": curves.hazard,
    "reliability": curves.reliability,
    "probability": agreement.probability,
}


@dataclass(frozen=True)
class Difference:
    """How one quantity of a group compares with the baseline's."""

    group: str
    quantity: str
    ratio: Estimate
    verdict: Verdict


@dataclass(frozen=True)
class ContrastReport(Report):
    """What is said of some groups against a baseline.

    Attributes
    ----------
    fits
        Each group's fit, the baseline's first.
    flexible
        The flexible fits of those groups that have one.
    times
        Ages at which reliability is compared, in place of the B10 and the median life.
    """

    column: str
    fits: Mapping[str, Fit]
    flexible: Mapping[str, Fit]
    ratio: Ratio
    level: float
    times: Sequence[float] | None

    @property
    def baseline(self) -> str:
        """The group that the others are compared with."""
        return next(iter(self.fits))

    def _writer(self, fit: Fit) -> Writer:
        return Writer(rounding_of([fit]), self.level, (), {"": fit}, {}, only_bound(fit.data), False)

    def _quantities(self, pair: Sequence[Fit]) -> list[tuple[str, str, float]]:
        # A group with no failures speaks only for the ages that it reached.
        reached = [fit.last_time for fit in pair if not fit.data.n_failures]
        if ages := self.times or sorted(reached)[:1]:
            unit = pair[0].unit
            return [(f"reliability at {with_unit(cell(age, 6), unit)}", "reliability", age) for age in ages]
        return [("B10 life", "b_life", 10), ("median life", "b_life", 50)]

    def _difference(self, group: str, name: str, method: str, argument: float) -> Difference:
        pair = self.fits[group], self.fits[self.baseline]
        ratio, rounding = self.ratio(*pair, method, argument), rounding_of(pair)
        text, is_trusted = f"{group} above {self.baseline} in {name}", all(f.diagnostics.ok for f in pair)
        verdict = Verdict.of(text, ratio.probability_above(1), self.level, rounding, is_trusted)
        # Only failures can show that a life is short.
        shorter = pair[verdict.is_shown]
        if is_trusted and verdict.outcome in (Finding.MET, Finding.NOT_MET) and not shorter.data.n_failures:
            verdict = replace(verdict, outcome=Finding.NOT_DEMONSTRATED)
        if any(not fit.data.n_failures and argument > fit.last_time for fit in pair):
            verdict = replace(verdict, outcome=Finding.NO_VERDICT, probability="")
        elif verdict.is_shown and {group, self.baseline} <= set(self.flexible):
            free = self.ratio(self.flexible[group], self.flexible[self.baseline], method, argument)
            if (chance := free.probability_above(1)) < self.level:
                verdict = verdict.saying(
                    f"For {name}, fits that assume no family give {rounding.percent(chance)}.",
                    unless_met="only if the family is right",
                )
        return Difference(group, name, ratio, verdict)

    @cached_property
    def differences(self) -> list[Difference]:
        """Each quantity of each group but the baseline."""
        return [
            self._difference(group, *quantity)
            for group, fit in list(self.fits.items())[1:]
            for quantity in self._quantities([fit, self.fits[self.baseline]])
        ]

    def _sentence(self, group: str) -> str:
        own = [found for found in self.differences if found.group == group]
        outcomes = {found.quantity: found.verdict.outcome for found in own}
        better = " and ".join(name for name, outcome in outcomes.items() if outcome in _BETTER)
        worse = " and ".join(name for name, outcome in outcomes.items() if outcome is Finding.NOT_MET)
        rest = " or ".join(
            name for name, outcome in outcomes.items() if outcome not in (*_BETTER, Finding.NOT_MET)
        )
        opening = f"Is {group} better than {self.baseline}?"
        if not all(self.fits[name].diagnostics.ok for name in (group, self.baseline)):
            return f"{opening} There is no answer."
        if not better and not worse:
            return f"{opening} The data cannot tell. Test more units, or for longer."
        if better and worse:
            return f"{opening} It depends on age: it is better in {better}, and worse in {worse}."
        doubt = [
            text
            for found in own
            if found.verdict.outcome is Finding.RESERVED
            for text in found.verdict.sentences
        ]
        found = (
            f"{'Partly' if rest else 'Yes'}: it is better in {better}"
            if better
            else f"No: it is worse in {worse}"
        )
        condition = ", if the family is right" if doubt else ""
        return " ".join(
            [
                f"{opening} {found}{condition}.",
                *([f"The data cannot tell for {rest}."] if rest else []),
                *doubt,
            ]
        )

    def to_frame(self) -> pd.DataFrame:
        """Return each ratio to the baseline, and the probability that it is above 1."""
        rows = [
            {
                "group": found.group,
                "baseline": self.baseline,
                "quantity": found.quantity,
                **{end: getattr(found.ratio, end) for end in ("median", "lower", "upper")},
                "probability_better": found.ratio.probability_above(1),
                "verdict": found.verdict.word,
            }
            for found in self.differences
        ]
        return pd.DataFrame(rows)

    def _ratios(self) -> Table:
        rounding = rounding_of(list(self.fits.values()))
        rows = [
            [own.group, own.quantity, rounding.with_interval(own.ratio), own.verdict.probability]
            for own in self.differences
            if own.verdict.probability
        ]
        return Table([self.column, "", f"Ratio to {self.baseline}", "Probability that it is better"], rows)

    def _lives(self) -> Table:
        rows = [
            [
                name,
                f"{fit.data.n_failures:,} of {fit.data.n_units:,}",
                *self._writer(fit).cells(fit, ("B10", "B50")),
            ]
            for name, fit in self.fits.items()
        ]
        first = self.fits[self.baseline]
        header = [self.column, "Failed", *self._writer(first).header(first.unit, ("B10", "B50"))]
        return starred(header, rows, f"Medians and {100 * self.level:g}% intervals.")

    def brief(self) -> Brief:
        """Return the answer and its cautions."""
        first, ratios = self.fits[self.baseline], self._ratios()
        misfits = [name for name, fit in self.fits.items() if not fit.check().ok]
        found = [cautions.of_misfit(f"the fit of {name}", False) for name in misfits]
        unshaped = [name for name, fit in self.fits.items() if self._writer(fit).lacks_shape]
        found += [cautions.STATE_THE_SHAPE.of(listed(unshaped))] if unshaped else []
        return Brief(
            subject=f"{first.name}, fitted to each {self.column} on its own.",
            sentence=" ".join(map(self._sentence, list(self.fits)[1:])),
            claims=[own.verdict for own in self.differences],
            tables=[ratios, self._lives()] if ratios.rows else [self._lives()],
            doubts=first.data.doubts,
            faults=cautions.by_fit(self.fits, lambda fit: fit.diagnostics.faults),
            cautions=cautions.distinct([*found, *cautions.of_fits(self.fits)]),
            seed=first.seed,
        )

    def draw(self, name: str, ax: Axes) -> Axes:
        """Draw every group's ``hazard`` or ``reliability``, or put them on ``probability`` paper."""
        for group, fit in self.fits.items():
            drawing(_PLOTS[name], fit, level=self.level, label=group)(ax)
        return ax

    def sections(self) -> list[Section]:
        """Return the evidence."""
        fits, first, band = self.fits, self.fits[self.baseline], f"with its {100 * self.level:g}% band"
        calls = [
            f"{call}  # the units of {name}" for name, call in zip(fits, evidence.calls(fits), strict=True)
        ]
        return [
            Section(
                "The groups side by side",
                picture(f"Each group's reliability, {band}.", lambda ax: self.draw("reliability", ax)),
                picture(
                    "On Weibull paper. Lines that cross change places.",
                    lambda ax: self.draw("probability", ax),
                ),
                picture(f"Each group's hazard, {band}.", lambda ax: self.draw("hazard", ax)),
            ),
            Section(
                "Data",
                *(replace(evidence.data_table(fit.data, []), caption=name) for name, fit in fits.items()),
                in_appendix=True,
            ),
            evidence.model_section(fits, fits, False, self.level),
            Section("Sampling", sampling_table(fits), in_appendix=True),
            repeating(
                self.level,
                rounding_of(list(fits.values())),
                first.seed,
                first.software,
                calls,
                " ".join(evidence.fingerprint(fit.data, []) for fit in fits.values()),
            ),
        ]
