"""Which column of a log has which job."""

import re
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.kinds.repairs.reading.events import speaks_for_itself
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.reading.options import listed
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import date_role_of, is_plain_time
from bayes_life.reading.vocabulary.spelling import plain, words

#: The options that take one value for every system, or else a column.
VALUED = ("end", "start", "in_service")
_JOBS = ("system", "time", "gaps", "event", "count", "since", "cost", *VALUED)

_TAG = r"( (id|no|nr|num|number|name|serial|serial number|tag|code))?"
_THINGS = (
    "system|sys|machine|unit|asset|equipment|engine|vehicle|truck|bus|car|aircraft|plane|locomotive|pump|"
    "compressor|turbine|generator|motor|device|server|robot|prototype|subject|anlage|maschine|fahrzeug|"
    "loco|ship|vessel|train|crane|press|rig|forklift|loader|tractor|van|elevator|lift|boiler|chiller|"
    "conveyor|gearbox|printer|scanner|instrument|gerat|equipement|vehicule|maquina|equipo|sistema|macchina"
)
_REPAIRS = "(repairs|failures|replacements|events|breakdowns|faults|claims)"
#: Patterns for a whole name, without its brackets. The first that fits says what the name suggests.
_NAMES = {
    "system": rf"({_THINGS})({_TAG}|id)",
    "label": r"id|item|serial( no| number)?|s ?n|vin|tag|tail( no| number)?|registration",
    "event": r"(event|record|entry|action|work|maintenance) (type|kind|code)|event|type|kind|action|activity|"
    "ereignis|evenement|evento",
    "cost": r"(.* )?(costs?|price|spend|kosten|cout|coste|costo)( .*)?|amount",
    "gaps": r"(.* )?(tbfs?|between|gaps?|inter ?arrivals?|inter ?failure|since (last|previous))( .*)?",
    "count": rf"((number|no|num|n|count) (of )?)?{_REPAIRS}|(repair|failure|event) count",
    "total": rf"(cum|cumulative|accumulated) ((number|no) (of )?)?{_REPAIRS}|{_REPAIRS} (to date|so far)",
    "since": r"since|period (start|from)",
    "outage": r"(.* )?(down ?time|outage|labou?r|ttr|mttr|to repair|duration)( .*)?|repair (time|hours)",
    "retired": r"(.* )?(retired|retirement|scrapped|decommissioned|disposed|disposal)( .*)?",
    "restored": r"(.* )?(restor\w+|closed|completed?|completion|fixed|back in service)( .*)?",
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


def suggested(column: Column) -> str | None:
    """Return the job that a column's name suggests, if its cells agree."""
    if not column.named:
        return None
    name = plain(re.sub(r"[(\[].*[)\]]", " ", column.name[:120]))
    job = next((job for job, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
    job = job or _BY_ROLE.get(column.role or "")
    if column.holds_dates:
        is_own = job in ("since", "end", "retired", "restored") or (job == "start" and name != "start date")
        return job if is_own else _BY_DATE_ROLE.get(date_role_of(column.name))
    if job == "system" and column.sample and all(standard_unit(str(cell)) for cell in column.sample):
        return "unit"
    is_money = job == "cost" and all(re.search(r"\d", str(cell)) for cell in column.sample)
    return job if job in ("system", "label", "event") or column.holds_numbers or is_money else None


def is_counter(column: Column, system: Column | None) -> bool:
    """Tell whether a column only numbers the rows, or each system's repairs, from 1."""
    if not column.holds_numbers:
        return False
    values = pd.to_numeric(pd.Series(column.cells), errors="coerce")
    owner = system.distinct[0] if system else np.zeros(len(values))
    places = values.notna().groupby(owner).cumsum()
    is_own = values.max() > 1 and (values == places)[values.notna()].all()
    return bool(is_own) or (len(values) > 1 and column.numbers_the_rows)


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
        self._suggestions = {column: suggested(column) for column in table.columns if column not in kept}
        self.is_spells = False
        self._find_system()
        self._find_events()
        self._find_ages()
        self._find_counts()
        self._take("cost", self._free("cost"), prefer=lambda column: "total" in words(column.name))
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

    def _free(self, *jobs: str | None, dates: bool | None = None) -> list[Column]:
        return [
            column
            for column, job in self._suggestions.items()
            if job in jobs and column not in self.found.values() and dates in (None, column.holds_dates)
        ]

    def _take(
        self, job: str, candidates: list[Column], prefer: Callable[[Column], Any] | None = None
    ) -> None:
        if job in self.found or getattr(self.options, job) is not None or not candidates:
            return
        if len(candidates) > 1 and prefer:
            candidates = list(filter(prefer, candidates)) or candidates
        if len(candidates) > 1:
            gaps = f" Name the time run since the row before, if there is one, with {option('gaps')}."
            raise DataError(
                f"{listing(candidates)} could each be meant. Name one with {option(job)}."
                + gaps * (job == "time" and not candidates[0].holds_dates)
            )
        self._give(job, candidates[0])

    def _find_ages(self) -> None:
        if not {"time", "gaps"} & set(self.found):
            self._take("time", self._free("time", dates=False), prefer=self._holds_events_ages)
        if "time" not in self.found:
            self._take("gaps", self._free("gaps"))
        if not {"time", "gaps"} & set(self.found):
            self._take("time", self._free("time", dates=True), prefer=lambda c: date_role_of(c.name))
        if not {"time", "gaps"} & set(self.found):
            self._find_unnamed_ages()
        dates = self.ages.holds_dates or self.options.in_service is not None
        self._take("since", self._free("since", dates=dates))
        self._take("end", self._free("end", dates=dates))
        if dates:
            self._take("in_service", self._free("in_service"))
        starts = self._free("start", dates=dates)
        if (
            len(starts) == 1
            and {"time"} == {"time", "since"} & set(self.found)
            and not self._is_steady(*starts)
        ):
            self._take("since", starts)
            self.is_spells = self.found.get("since") in starts
        self._take("start", self._free("start", dates=dates))
        for column in self._free("retired", dates=dates)[:1]:
            self._give("retired", column)

    def _is_steady(self, column: Column) -> bool:
        """Tell whether a column has at most one value for each system."""
        index, cells = column.distinct
        owner = self.found["system"].distinct[0] if "system" in self.found else np.zeros(len(index))
        filled = np.array([cell != "" for cell in cells])[index]
        return not pd.Series(index[filled]).groupby(owner[filled]).nunique().gt(1).any()

    def _holds_events_ages(self, column: Column) -> bool:
        """Tell an age at each event from one for each system, such as its age when it was bought."""
        return is_plain_time(column.name) or not self._is_steady(column)

    def _find_events(self) -> None:
        named = [column for column in self._free("event") if not is_counter(column, self.found.get("system"))]
        named = named or [column for column in self._free(None) if speaks_for_itself(column)]
        # Of "Type" and "Status", the one whose words are known is meant.
        clear = [column for column in named if speaks_for_itself(column)]
        self._take("event", clear or named, prefer=lambda column: column.role is not None)

    def _find_counts(self) -> None:
        counts = self._free("count") or self._free("total")
        # "Failure no." numbers the repairs, where "Failures" may count 1, 2 and 3 of them.
        is_plural = [re.search(rf"{_REPAIRS}$", plain(c.name)) and suggested(c) == "count" for c in counts]
        system = self.found.get("system")
        self._take(
            "count", [c for c, s in zip(counts, is_plural, strict=True) if s or not is_counter(c, system)]
        )

    def _find_unnamed_ages(self) -> None:
        starts, ends = self._free("start", "since"), self._free("end")
        if ends and (starts or "since" in self.found):
            self._take("time", ends)
            self._take("since", starts)
            self.is_spells = True
            return
        self._take("since", self._free("since"))
        if "since" in self.found and len(unnamed := [c for c in self._free(None) if not c.named]) == 1:
            self._give("time", unnamed[0])
            return
        numeric = [column for column in self._free(None, "count") if column.holds_numbers]
        if len(numeric) != 1 or len(self.others) > 1:
            raise DataError(
                f"It is not clear which of {listing(self.table.columns)} holds the ages at repair. Name it "
                f"with {option('time')}, or times between repairs with {option('gaps')}."
            )
        self._give("time", numeric[0])

    def _find_system(self) -> None:
        self._take("system", self._free("system"), prefer=lambda column: "system" in words(column.name))
        texts = [
            c for c in self._free(None) if not (c.holds_numbers or c.holds_dates or speaks_for_itself(c))
        ]
        if len(texts) == 1 and not any(column.named for column in self.table.columns):
            self._take("system", texts)
        if "system" in self.found or not (labels := self._free("label")):
            return
        if len(self.table) > 2 and all(len(column.distinct[1]) == len(self.table) for column in labels):
            raise DataError(
                f"Column {labels[0].name!r} differs in every row, so it may name the systems or only number "
                f"the rows. Name it in {option('system')} or in {option('covariates')}."
            )
        self._take("system", [column for column in labels if len(column.distinct[1]) < len(self.table)])
