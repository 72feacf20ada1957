"""Which column of a log has which job."""

import re
from numbers import Real
from typing import Any

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.reading.options import listed
from bayes_life.reading.repairs.options import RepairOptions
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import date_role_of, words

#: The options that take one value for every system, or else a column.
VALUED = ("end", "start", "in_service")
_JOBS = ("system", "time", "gaps", "event", "count", "since", "cost", *VALUED)

_TAG = r"( (id|no|nr|num|number|name|serial|serial number|tag|code))?"
_THINGS = (
    "system|sys|machine|unit|asset|equipment|engine|vehicle|truck|bus|car|aircraft|plane|locomotive|pump|"
    "compressor|turbine|generator|motor|device|server|robot|prototype|subject|anlage|maschine|fahrzeug"
)
_REPAIRS = "(repairs|failures|replacements|events|breakdowns|faults|claims)"
#: Patterns for a whole name, without its brackets. The first that fits says what the name suggests.
_NAMES = {
    "system": rf"({_THINGS}){_TAG}|(system|machine|unit|asset|equipment)id",
    "label": r"id|item|serial( no| number)?|s ?n|vin|tag|tail( no| number)?|registration",
    "event": r"(event|record|entry|action|work|maintenance) (type|kind|code)|event|type|kind|action|activity",
    "cost": r"(.* )?(costs?|price|spend|kosten)( .*)?|amount",
    "gaps": r"(.* )?(tbfs?|between|gaps?|inter ?arrivals?|inter ?failure|since (last|previous))( .*)?",
    "count": rf"((number|no|num|n|count) (of )?)?{_REPAIRS}|(repair|failure|event) count",
    "since": r"since|period (start|from)",
    "outage": r"(.* )?(down ?time|outage|labou?r|ttr|mttr|to repair|duration)( .*)?|repair (time|hours)",
    "end": r"(.* )?(end|ended|final|current|now|until|last seen|last observed|censoring (time|age))( .*)?",
    "start": r"(.* )?(observation|watch|monitoring|records?) (start|from)( .*)?|start of .*|start \w+",
    "time": r"(.* )?(hour ?meter|meter reading|smu)",
}
_BY_ROLE = {
    **dict.fromkeys(("status", "failed", "running"), "event"),
    **dict.fromkeys(("count", "failure count"), "count"),
    **dict.fromkeys(("end", "upper", "suspension times"), "end"),
    **dict.fromkeys(("start", "entry", "lower"), "start"),
    **dict.fromkeys(("time", "x", "failure times"), "time"),
}
_BY_DATE_ROLE = {"start date": "in_service", "end date": "end", "failure date": "time", None: "time"}


def _suggested(column: Column) -> str | None:
    if not column.named:
        return None
    name = " ".join(words(re.sub(r"[(\[].*[)\]]", " ", column.name[:120])))
    job = next((job for job, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
    job = job or _BY_ROLE.get(column.role or "")
    if column.holds_dates:
        is_own = job in ("since", "end") or (job == "start" and name != "start date")
        return job if is_own else _BY_DATE_ROLE.get(date_role_of(column.name))
    if job == "system" and column.sample and all(standard_unit(str(cell)) for cell in column.sample):
        return None
    return job if job in ("system", "label", "event") or column.holds_numbers else None


def is_age(value: Any) -> bool:
    """Tell whether an option's value is a number, which is then an age and not a column's position."""
    if isinstance(value, str):
        return re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value) is not None
    return isinstance(value, Real) and not isinstance(value, bool)


class Jobs:
    """The columns of a log by job. The options choose first, then the names; what is unclear is asked.

    Attributes
    ----------
    is_spells
        Each row is a spell of watching from ``since`` to ``time``, and its event is at the spell's end.
    """

    def __init__(self, table: Table, options: RepairOptions) -> None:
        self.table, self.options = table, options
        self.found: dict[str, Column] = {}
        for job in _JOBS:
            if (value := getattr(options, job)) is None:
                continue
            if job not in VALUED:
                self._give(job, table.column(value, job))
            elif isinstance(value, str) and not is_age(value) and (column := table.get(value)):
                self._give(job, column)
        kept = [table.column(name, "covariates") for name in listed(options.covariates)]
        if clash := [column for column in kept if column in self.found.values()]:
            raise DataError(f"Column {clash[0].name!r} is given a job and listed as a covariate. Choose one.")
        self._suggestions = {column: _suggested(column) for column in table.columns if column not in kept}
        self.is_spells = False
        self._find_ages()
        self._take("event", self._free("event"), prefer=lambda column: column.role is not None)
        self._take("count", self._free("count"))
        self._take("cost", self._free("cost"), prefer=lambda column: "total" in words(column.name))
        self._find_system()
        if self.is_spells and "count" in self.found:
            self.is_spells = False
        elif self.is_spells and "event" not in self.found:
            raise DataError(
                f"Each row runs from {self.found['since'].name!r} to {self.found['time'].name!r}, but "
                f"nothing says what happened. Name the repairs counted in {option('count')}, or what ended "
                f"each spell in {option('event')}."
            )

    @property
    def ages(self) -> Column:
        """The column of ages, dates or gaps."""
        return self.found.get("time") or self.found["gaps"]

    @property
    def others(self) -> list[Column]:
        """The columns that have no job."""
        return [column for column in self.table.columns if column not in self.found.values()]

    def _give(self, job: str, column: Column) -> None:
        if rival := next((other for other, taken in self.found.items() if taken is column), None):
            raise DataError(f"Column {column.name!r} cannot be both {rival}= and {job}=. Change one.")
        self.found[job] = column

    def _free(self, *suggested: str | None, dates: bool | None = None) -> list[Column]:
        return [
            column
            for column, job in self._suggestions.items()
            if job in suggested and column not in self.found.values() and dates in (None, column.holds_dates)
        ]

    def _take(self, job: str, candidates: list[Column], prefer: Any = None) -> None:
        if job in self.found or getattr(self.options, job) is not None or not candidates:
            return
        if len(candidates) > 1 and not (
            prefer and len(candidates := list(filter(prefer, candidates)) or candidates) == 1
        ):
            raise DataError(f"{listing(candidates)} could each be meant. Name one with {option(job)}.")
        self._give(job, candidates[0])

    def _find_ages(self) -> None:
        if not {"time", "gaps"} & set(self.found):
            self._take("time", self._free("time", dates=False))
        if "time" not in self.found:
            self._take("gaps", self._free("gaps"))
        if not {"time", "gaps"} & set(self.found):
            self._take("time", self._free("time", dates=True))
        if not {"time", "gaps"} & set(self.found):
            self._find_unnamed_ages()
        dates = self.ages.holds_dates or self.options.in_service is not None
        self._take("since", self._free("since", dates=dates))
        self._take("end", self._free("end", dates=dates))
        if dates:
            self._take("in_service", self._free("in_service"))
        self._take("start", self._free("start", dates=dates))

    def _find_unnamed_ages(self) -> None:
        starts, ends = self._free("start", "since"), self._free("end")
        if ends and (starts or "since" in self.found):
            self._take("time", ends)
            self._take("since", starts)
            self.is_spells = True
            return
        numeric = [column for column in self._free(None, "count") if column.holds_numbers]
        if len(numeric) != 1 or (len(self.table.columns) > 1 and self._suggestions[numeric[0]] is None):
            raise DataError(
                f"It is not clear which of {listing(self.table.columns)} holds the ages at repair. Name it "
                f"with {option('time')}, or times between repairs with {option('gaps')}."
            )
        self._give("time", numeric[0])

    def _find_system(self) -> None:
        self._take("system", self._free("system"), prefer=lambda column: "system" in words(column.name))
        if "system" in self.found or not (labels := self._free("label")):
            return
        if len(self.table) > 2 and all(len(column.distinct[1]) == len(self.table) for column in labels):
            raise DataError(
                f"Column {labels[0].name!r} differs in every row, so it may name the systems or only number "
                f"the rows. Name it in {option('system')} or in {option('covariates')}."
            )
        self._take("system", [column for column in labels if len(column.distinct[1]) < len(self.table)])
