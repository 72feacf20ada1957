"""Read trials from a file, a table or plain numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.tallies.reading import TallySheet, counted, read_with
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.options import TrialOptions
from bayes_life.reading.tables.sources import Source
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.codes import TRUTH_OF
from bayes_life.reading.vocabulary.headers import is_plain_time
from bayes_life.reading.vocabulary.spelling import phrases

#: From here on, a column named "year" is of the calendar.
_FIRST_YEAR = 1900
#: Whether each word means a failure.
_FAILS = dict.fromkeys(
    phrases("f, fail, fails, failed, failure, dud, misfire, no fire, no go, nogo, nok, ng, bad, reject"), True
) | dict.fromkeys(
    phrases("p, s, pass, passed, success, ok, go, good, fire, fired, worked, works, survived, accept"), False
)


class _TrialSheet(TallySheet[TrialOptions]):
    names = {  # noqa: RUF012
        "tested": counted(
            "tested|tests|trials|shots|fired|rounds|demands|attempts|launches|firings|inspected|samples|sampled|"
            "sample size|on test|total|size"
        ),
        "failed": counted("failed|failures?|fails?|duds?|misfires?|defectives?|rejects|rejected|f"),
        "passed": counted("passed|pass|passes|success|successes|successful|survived|survivors|ok|good|s"),
        "result": "(?:test )?(?:result|outcome|status|pass ?(?:or )?fail|go no ?go)",
    }
    aliases = {  # noqa: RUF012
        **dict.fromkeys(("at risk", "count", "count or label"), "number"),
        **dict.fromkeys(("failed", "failures", "failure count"), "failed"),
        **dict.fromkeys(("time", "other time", "x"), "age"),
        "status": "result",
    }

    def coded(self, column: Column, meanings: Mapping[str, bool], remedy: str) -> np.ndarray:
        """Read a column of words as 1 and 0."""
        values = np.array([meanings.get(word, np.nan) for word in column.spelled], float)[column.distinct[0]]
        self.flag(np.isnan(values), column, remedy)
        return values

    def outcomes(self, column: Column) -> np.ndarray:
        """Read a column of counts, or of yes and no."""
        if _is_worded(column, TRUTH_OF) and not {"0", "1"} & (column.codes or set()):
            return self.coded(column, TRUTH_OF, "neither yes nor no. Correct it or remove the row.")
        return self.whole(column)

    def find_roles(self) -> None:
        """Give the columns their roles."""
        roles, is_open = self.roles, not (self.roles.failed or self.roles.passed)
        worded = [column for column in self.free() if _is_worded(column, _FAILS)]
        if is_open and not self.filled("failed", "passed"):
            self.take("result", [column for column in worded if self.suggested(column)] or worded)
        for key in () if roles.result else ("failed", "passed"):
            self.take(key, [c for c in self.free(key) if c in self.filled(key) or _is_worded(c, TRUTH_OF)])
        if not (roles.result or roles.failed or roles.passed):
            raise DataError(
                f"It is not clear which of {listing(self.table.columns)} says what failed. Name it with "
                f"{option('failed')}, or with {option('passed')} if it counts the passes or is 1 for a pass."
            )
        numbers = [c for c in self.filled("number") if c.role != "count or label" or not c.numbers_the_rows]
        self.take("tested", self.filled("tested") or ([] if roles.failed and roles.passed else numbers))
        ages = [c for c in self.filled("age") if c.role != "x" or not (self.values(c) >= _FIRST_YEAR).any()]
        self.take(
            "age", [c for c in ages if c.name.casefold() != "x"], f" Or list them in {option('covariates')}."
        )
        if roles.age and not is_plain_time(roles.age.name) and "age" not in roles.age.name.casefold():
            self.notes.append(f"If {roles.age.name!r} is no age, list it in {option('covariates')}.")

    def tested_and_failed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the two counts, from whichever columns there are."""
        roles = self.roles
        tested = self.whole(roles.tested) if roles.tested else np.ones(len(self.table))
        if roles.result:
            if roles.failed or roles.passed:
                raise DataError(f"Give {option('result')} or the numbers that failed or passed, not both.")
            remedy = f"neither pass nor fail. If 1 is a failure, name the column in {option('failed')}."
            return tested, tested * self.coded(roles.result, _FAILS, remedy)
        failed, passed = (column and self.outcomes(column) for column in (roles.failed, roles.passed))
        if roles.failed and roles.passed:
            if roles.tested:
                remedy = "those that passed and those that failed do not add up to this. Correct the row."
                self.flag(failed + passed != tested, roles.tested, remedy)
            return failed + passed, failed
        column, given = (roles.failed, failed) if roles.failed else (roles.passed, passed)
        if not roles.tested:
            if (given > 1).any() or (self.filled(None) and len(self.table) < 3):
                raise DataError(
                    f"Column {column.name!r} counts units, but none says how many were tested. Name it with "
                    f"{option('tested')}. For failures in a running time, use bl.read_counts."
                )
            self.notes.append("Each row is one trial.")
            for other in self.filled(None):
                values = self.values(other)
                if column.name.casefold().endswith("s") and (values >= 1).all() and not (values % 1).any():
                    self.suspect(
                        other, [None if other.numbers_the_rows else ("be the number tested", "tested")]
                    )
        if roles.passed:
            self.flag(passed > tested, column, "more passed than were tested. Correct the row.")
        return tested, failed if roles.failed else tested - passed


def _is_worded(column: Column, meanings: Mapping[str, bool]) -> bool:
    """Tell whether most of a column's cells are among some words."""
    if not column.codes:
        return False
    return bool(np.isin(column.spelled, list(meanings))[column.distinct[0]].mean() > 0.5)


def _interpret(table: Table, options: TrialOptions) -> tuple[Trials, list[str]]:
    sheet = _TrialSheet(table, options)
    sheet.find_roles()
    roles, arrays = sheet.roles, dict(zip(("tested", "failed"), sheet.tested_and_failed(), strict=True))
    if roles.age or options.age is not None:
        arrays["age"] = sheet.numbers(roles.age) if roles.age else np.array(options.age, float)
    columns = {**sheet.in_use(), "failed": roles.failed or roles.passed or roles.result}
    return sheet.finished(Trials, columns, **arrays), sheet.account()


def read_trials(
    source: Source | Mapping[str, Any] | None = None,
    *,
    tested: str | ArrayLike | None = None,
    failed: str | ArrayLike | None = None,
    passed: str | ArrayLike | None = None,
    result: str | None = None,
    age: str | ArrayLike | None = None,
    covariates: str | Sequence[str] | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> Trials:
    """Read trials that passed or failed, from any source that `read` takes.

    Columns with plain names need no options. Those without a job become covariates.

    Parameters
    ----------
    source
        A local file, or a table in memory. With none, give the numbers: ``read_trials(tested=22, failed=0)``.
    tested, failed, passed
        The columns with those numbers of units. Any two will do. With only ``failed`` or ``passed``, each row
        is one trial, and the column is 1 or 0, or yes or no.
    result
        Instead of those last two, a column of words such as pass and fail.
    age
        The column of ages at the test, or one age for all the rows.
    covariates
        Columns that get no job, whatever they look like.
    unit, day_first, sheet, separator, decimal, encoding, quiet
        As for `read`.

    Raises
    ------
    DataError
        If the table is ambiguous or has bad rows, such as one in which more failed than were tested.
    """
    stated: dict[str, Any] = {
        name: value for name, value in locals().items() if name not in ("source", "quiet")
    }
    if source is None:
        given = {key: stated[key] for key in ("tested", "failed", "passed", "age") if stated[key] is not None}
        if len(given.keys() - {"age"}) < 2:
            raise DataError("Give a table, or two of the numbers, as in read_trials(tested=22, failed=0).")
        return read_with(_interpret, given, TrialOptions(unit=unit), quiet=True)
    return read_with(_interpret, source, TrialOptions(**stated), quiet)
