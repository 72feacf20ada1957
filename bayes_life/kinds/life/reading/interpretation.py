"""From a table to life data: its roles, its layout, and what is left over."""

import numpy as np

from bayes_life.data.checks import Problem, cutoff_problems, row_problems
from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import ARRAYS, COLUMNS, LifeData
from bayes_life.kinds.life.reading import layouts
from bayes_life.kinds.life.reading.columns import assign_roles
from bayes_life.kinds.life.reading.dated import from_dates
from bayes_life.kinds.life.reading.leftovers import account_for
from bayes_life.kinds.life.reading.other_kinds import check_exposure, other_kind
from bayes_life.kinds.life.reading.sheet import LifeSheet, Part
from bayes_life.kinds.life.reading.tallies import from_tallies
from bayes_life.kinds.life.reading.truncation import entry_and_cutoff
from bayes_life.reading.tables.table import name_rows


class Reading(LifeSheet):
    """One table on its way to life data."""

    def result(self) -> tuple[LifeData, list[str]]:
        """Return the life data, and sentences that say how the table was read."""
        try:
            data, rows = self._rows()
        except DataError as error:
            if kind := other_kind(self):
                raise DataError(f"{kind}\nAs life data it cannot be read: {error}") from None
            raise
        kept = {*self.unused(), self.roles.status if self.keep_status else None}
        unused = [column for column in self.table.columns if column in kept]
        covariates = self.covariates(ARRAYS if data.has_cutoff.any() else COLUMNS, unused)
        data = data.replace(covariates=covariates.iloc[rows])
        if kind := other_kind(self):
            self.doubts.clear()
            self.doubt(None, kind)
        elif not self.table.from_life_data:
            account_for(self, data, unused, rows)
            self.doubt_copy()
        return data.replace(doubts=self.table.doubts + self.doubts), self.account(status=self.legend)

    def _rows(self) -> tuple[LifeData, np.ndarray]:
        """Return the data without covariates, and the row of the table that each of its rows came from."""
        try:
            assign_roles(self)
        finally:
            check_exposure(self)
        parts = self._parts()
        entry, cutoff = entry_and_cutoff(self, parts)
        pieces = [self._checked(part, entry, cutoff) for part in parts]
        self.refuse()
        rows, lower, upper, count = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        return LifeData(lower, upper, count, entry[rows], None, self.unit(), cutoff[rows]), rows

    def _parts(self) -> list[Part]:
        roles = self.roles
        if self.options.timing and not (roles.time and self.is_tally() and not roles.lower):
            raise DataError(
                f"{option('timing')} is for failures that are counted against one column of ages. "
                f"Name the counts with {option('failure_count')}, or leave it out."
            )
        if roles.start_date:
            return [from_dates(self, roles.start_date)]
        if roles.failure_times or roles.suspension_times:
            return layouts.from_sides(self)
        bounds = layouts.from_bounds(self, roles.lower) if roles.lower else None
        if self.is_tally():
            return from_tallies(self, bounds)
        return [bounds or layouts.from_times(self, roles.time)]

    def _checked(self, part: Part, entry: np.ndarray, cutoff: np.ndarray) -> tuple[np.ndarray, ...]:
        """Record a part's problems, and return its rows of the table with their bounds and counts."""
        roles = self.roles
        count = np.ones(len(entry)) if part.count is None else self.numbers(part.count, is_age=False)
        present = part.present & (count != 0)
        if roles.count and (empty := np.flatnonzero(part.present & (count == 0))).size:
            self.notes.append(f"Skipped, with a count of 0: {name_rows(empty, self.table.label)}.")
        names = {"lower": part.lower_name, "upper": part.upper_name}
        others = (("count", part.count), ("entry", roles.entry), ("cutoff", roles.cutoff or roles.entry))
        names |= {key: column.name for key, column in others if column}
        problems = row_problems(part.lower, part.upper, count, entry, names)
        for problem in problems + cutoff_problems(part.upper, cutoff, names.get("cutoff", "cutoff")):
            rows = problem.rows & present & ~self.faulty
            self.problems.append(Problem(rows, problem.column, problem.values, problem.remedy))
        return np.flatnonzero(present), part.lower[present], part.upper[present], count[present]
