"""The check of a formula's line against a free life at each level of a stress.

It is a likelihood-ratio test in which only the time scales move: the shape and the groups stay at their
posterior medians. Nothing is sampled again.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from bayes_life.kinds.life.checks.replication import LifeCheck
from bayes_life.messages import Message, Severity, without
from bayes_life.model.likelihood import terms
from bayes_life.posterior.equivalent import central
from bayes_life.posterior.estimate import number
from bayes_life.posterior.posterior import Posterior

REJECTED, UNCHECKED = "line_rejected", "line_unchecked"
#: This check's share of the one false alarm in twenty. The replicated statistics raise far less than theirs.
_FALSE_ALARMS = 0.04
#: A stress with more values than this is cut into so many bands.
_MOST_LEVELS, _BANDS = 10, 5
_MOST_STEPS, _STEP, _ENOUGH = 30, 1e-3, 1e-3
#: Each step tries these shares of Newton's, which overshoots where a level has next to no hazard.
_SHARES = np.array([0.0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1.0])


class LineTest(NamedTuple):
    """Twice the gain in log-likelihood from freeing a stress's levels, on ``spare`` degrees of freedom."""

    column: str
    statistic: float
    spare: int

    @property
    def p_value(self) -> float:
        """The chance of so large a gain if the line is right."""
        return float(chdtrc(self.spare, self.statistic))


def _levels(values: pd.Series) -> pd.DataFrame:
    """Return a column for each level, which is 1 in the rows that have it."""
    if values.nunique() <= _MOST_LEVELS:
        return pd.get_dummies(values, dtype=float).rename(columns=lambda value: f"{value:g}")
    band = (values.rank(method="dense") - 1) * _BANDS // values.nunique()
    names = [f"{own.min():g} to {own.max():g}" for _, own in values.groupby(band)]
    return pd.get_dummies(band, dtype=float).set_axis(names, axis=1)


class LineCheck:
    """The tests of a fit's stresses. A fit with none has no tests."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._design = posterior, posterior.problem.design
        self._levels: dict[str, pd.DataFrame] = {}
        if (design := self._design) is None or design.histories is not None or not design.stresses:
            return
        self._levels = {name: _levels(design.stays.table[name]) for name in design.stresses}
        is_free = np.isin(design.names, [each.name for each in posterior.problem.parameterisation.free])
        moving = ((design.matrix - design.centre) / design.spread)[
            :, design.scales_life & is_free & ~design.is_kink
        ]
        self._line = np.column_stack([np.ones(len(moving)), moving])

    def _spare(self, levels: pd.DataFrame) -> int:
        return int(np.linalg.matrix_rank(np.c_[self._line, levels]) - np.linalg.matrix_rank(self._line))

    @cached_property
    def _start(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The family's values and what is added to log life, for each row on the fit's line."""
        point, design = central(self._posterior), self._design
        assert design is not None
        values, on_line = point.moved(
            np.where(design.is_kink, design.centre, design.matrix), point.group_changes()
        )
        return {name: np.broadcast_to(own, on_line.shape) for name, own in values.items()}, on_line

    def _loglik(self, shifts: np.ndarray) -> np.ndarray:
        """Return each row's log-likelihood with each of its ``shifts`` added to its log life."""
        problem, (values, log_factor), total = self._posterior.problem, self._start, np.zeros(shifts.shape)
        for term in terms(problem.rows):
            own = {name: each[term.rows] for name, each in values.items()}
            times = (log_t[:, None] for log_t in term.log_times)
            total[term.rows] += term.evaluate(
                problem.model.family, own, (log_factor + shifts)[term.rows], *times
            )
        return np.nan_to_num(total * problem.rows.count[:, None], nan=-1e100, neginf=-1e100, posinf=-1e100)

    @np.errstate(all="ignore")
    def _best(self, matrix: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the greatest log-likelihood with shifts linear in some columns, and their weights."""
        weights = np.zeros(matrix.shape[1])
        for _ in range(_MOST_STEPS):
            below, here, above = self._loglik((matrix @ weights)[:, None] + [-_STEP, 0.0, _STEP]).T
            slope, curvature = (above - below) / (2 * _STEP), np.abs(2 * here - below - above) / _STEP**2
            step = np.linalg.lstsq((matrix.T * curvature) @ matrix, matrix.T @ slope, 1e-9)[0]
            tried = weights[:, None] + np.outer(step, _SHARES)
            found = self._loglik(matrix @ tried).sum(axis=0)
            weights = tried[:, found.argmax()]
            if found.max() - found[0] < _ENOUGH:
                break
        return float(found.max()), weights

    @cached_property
    def tests(self) -> list[LineTest]:
        """A test for each stress that has more levels than the formula needs, the least likely first."""
        spare = {name: count for name, levels in self._levels.items() if (count := self._spare(levels))}
        on_line = self._best(self._line)[0] if spare else 0.0
        gains = {name: self._best(np.c_[self._line, self._levels[name]])[0] - on_line for name in spare}
        found = [LineTest(name, 2 * max(gain, 0.0), spare[name]) for name, gain in gains.items()]
        return sorted(found, key=lambda test: test.p_value)

    def _is_flagged(self, test: LineTest) -> bool:
        return test.p_value < _FALSE_ALARMS / len(self.tests)

    def _off_the_line(self, test: LineTest) -> str:
        """Name the level that is furthest from the line through the others."""
        column, levels = test.column, self._levels[test.column]
        freed = {
            name: self._best(np.c_[self._line, levels[name]])
            for name in levels
            if self._spare(levels[[name]])
        }
        # With one level to spare, freeing any one fits as well as freeing another.
        name = (
            list(freed)[len(freed) // 2] if test.spare == 1 else max(freed, key=lambda name: freed[name][0])
        )
        data, factor = self._posterior.problem.rows, np.exp(freed[name][1][-1])
        size = f"{number(factor, 2)} times" if factor > 1 else f"{number(100 * factor, 2)}% of"
        size = "longer than" if data.is_survivor[levels[name].to_numpy() > 0].all() else f"about {size}"
        text = f"Life at {column} = {name} is {size} what the other levels predict."
        if test.spare == 1 and (others := [other for other in freed if other != name]):
            text += f" With so few levels, it may as well be {' or '.join(others)} that is off."
        return text

    @cached_property
    def rejections(self) -> list[Message]:
        """A caution if the data reject the line."""
        if not self.tests or not self._is_flagged(test := self.tests[0]):
            return []
        p_value = f"p = {test.p_value:.1g}" if test.p_value >= 0.001 else "p < 0.001"
        found = f"The levels of {test.column} do not lie on one line ({p_value}). {self._off_the_line(test)}"
        if self._design is not None and test.column in self._design.doubted:
            text = f"{found} The answer allows for that. See whether units fail the same way at every level."
            return [Message(REJECTED, text, Severity.CAUTION, [test.column])]
        text = f"{found} Do not extrapolate this line: use compare, which lets it bend."
        return [Message(REJECTED, text, Severity.SERIOUS, [test.column])]

    @property
    def faults(self) -> list[Message]:
        """The `rejections` of a line that the fit itself holds straight."""
        if self._design is None or set(self._levels) <= set(self._design.doubted):
            return []
        return [each for each in self.rejections if each.about[0] not in self._design.doubted]

    def unchecked(self, columns: Collection[str] | None = None) -> list[Message]:
        """Say for which stresses, by default of them all, the line cannot be checked."""
        found = []
        for name in self._design.stresses if self._design else ():
            if columns is not None and name not in columns:
                continue
            if (levels := self._levels.get(name)) is None:
                reason = "no unit stays at one level under a profile"
            elif self._spare(levels):
                continue
            else:
                count = len(levels.columns)
                reason = f"the test has {'one level' if count == 1 else f'{count} levels'}, and none to spare"
            text = f"The line in {name} cannot be checked: {reason}."
            found.append(Message(UNCHECKED, text, Severity.MINOR, [name]))
        return found

    def added_to(self, check: LifeCheck) -> LifeCheck:
        """Return a predictive check with a row for each test."""
        if check.prior:
            return check
        table, messages, verdict = check.table.copy(), [*check.messages, *self.unchecked()], check.verdict
        for test in self.tests:
            ends = chdtri(test.spare, [0.975, 0.025])
            table.loc[f"line({test.column})"] = [test.statistic, *ends, test.p_value, self._is_flagged(test)]
        if self.rejections:
            verdict = f"The data reject a straight line in {self.tests[0].column}."
            # A wrong line upsets the other statistics too, and their advice would mislead.
            messages = [*self.rejections, *(without(messages, "misfit") if self.faults else messages)]
        return replace(check, table=table, messages=messages, verdict=verdict)
