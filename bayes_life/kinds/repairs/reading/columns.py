"""Which column of a log has which role."""

import re

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.repairs.reading.events import ends_in, speaks_for_itself
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.reading.evidence import (
    are_whole,
    find_spells,
    is_counter,
    is_regular,
    is_steady,
    narrow,
    rises,
    steps,
)
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.table import Column, Table
from bayes_life.reading.vocabulary.codes import TRUTH_OF
from bayes_life.reading.vocabulary.headers import date_role_of, is_plain_time
from bayes_life.reading.vocabulary.hints import is_ordinary
from bayes_life.reading.vocabulary.spelling import plain, words

_TAG = r"( (id|no|nr|num|number|name|serial|serial number|tag|code))?"
_THINGS = (
    "system|sys|machine|unit|asset|equipment|engine|vehicle|truck|bus|car|aircraft|plane|locomotive|pump|"
    "compressor|turbine|generator|motor|device|server|robot|prototype|subject|anlage|maschine|fahrzeug|"
    "loco|ship|vessel|train|crane|press|rig|forklift|loader|tractor|van|elevator|lift|boiler|chiller|"
    "conveyor|gearbox|printer|scanner|instrument|gerat|equipement|vehicule|maquina|equipo|sistema|macchina"
)
_REPAIRS = "(repairs|failures|replacements|events|breakdowns|faults|claims)"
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
    "period": r"(test )?(period|interval|phase)( no| number| end)?|(test )?(week|month|day) (no|number)",
}
_BY_ROLE = {
    **dict.fromkeys(("status", "failed", "running"), "event"),
    **dict.fromkeys(("count", "failure count"), "count"),
    **dict.fromkeys(("end", "upper", "suspension times"), "end"),
    **dict.fromkeys(("start", "entry", "lower"), "start"),
    **dict.fromkeys(("time", "x", "failure times"), "time"),
}
_BY_DATE_ROLE = {"start date": "in_service", "end date": "end", "failure date": "time", None: "time"}


class LogSheet(Sheet[RepairOptions]):
    """A log while it is being read. Its systems and events are found at once, and the rest by `assign`.

    Attributes
    ----------
    is_spells
        Each row is a spell of observation from ``since`` to ``time``, and its event is at the spell's end.
    has_total
        The counts stood beside their running total.
    """

    names, aliases = _NAMES, _BY_ROLE

    def __init__(self, table: Table, options: RepairOptions) -> None:
        super().__init__(table, options)
        self.roles.retired, self.is_spells, self.has_total = None, False, False
        self.take("system", narrow(self.free("system"), lambda column: "system" in words(column.name)))
        self.take("system", [column for column in self.free("label") if not column.is_unique])
        named = [column for column in self.free("event") if not self.is_counter(column)]
        # Of "Type" and "Status", the one whose words are known is meant.
        clear = [column for column in named or self.free(None) if speaks_for_itself(column)]
        self.take("event", narrow(clear or named, lambda column: column.role))
        self.take("system", self._unnamed_systems())
        flags = [] if self.free("count") or not self.spells() else self.free(None)
        self.take("event", [column for column in flags if _closes(column, self.owner)])

    def suggest(self, column: Column) -> str | None:
        """Return what a column's name suggests, if its cells agree."""
        key = super().suggest(column)
        if not column.named or column.holds_units:
            return "unit" if column.named else None
        if len(column.name) == 1 and key in ("start", "end"):  # In a log, "L" and "R" are no bounds.
            return None
        is_coded = self.options.repaired is not None or self.options.ended is not None
        if column.role in ("failed", "running") and not is_coded and (self.values(column) > 2).any():
            return None  # It is no flag.
        if column.holds_dates:
            is_start = key == "start" and plain(column.name) != "start date"
            is_own = is_start or key in ("since", "end", "retired", "restored")
            return key if is_own else _BY_DATE_ROLE[date_role_of(column.name)]
        is_money = key == "cost" and all(re.search(r"\d", str(cell)) for cell in column.sample)
        return key if key in ("system", "label", "event") or column.holds_numbers or is_money else None

    @property
    def owner(self) -> np.ndarray:
        """The number of each row's system."""
        return self.roles.system.distinct[0] if self.roles.system else np.zeros(len(self.table), dtype=int)

    @property
    def clock(self) -> Column:
        """The column of ages, dates or gaps."""
        column: Column = self.roles.time or self.roles.gaps
        return column

    @property
    def is_dated(self) -> bool:
        """Whether the ages come from dates."""
        return self.clock.holds_dates or self.options.in_service is not None

    def is_counter(self, column: Column) -> bool:
        """Tell whether a column only numbers the rows, or each system's repairs."""
        return column.holds_numbers and is_counter(self.values(column), self.owner)

    def unexplained(self) -> list[Column]:
        """List the columns of numbers that change within a system, and whose names tell nothing."""
        found = [
            c for c in self._changing(self.filled(None)) if c.role not in ("label", "mode", "other time")
        ]
        return [column for column in found if not (is_ordinary(column.name) or self.is_counter(column))]

    def spells(self, system: Column | None = None) -> tuple[Column, Column] | None:
        """Find a start and a stop in each row, under whatever names."""
        roles, timed = self.roles, self.filled(None, "time", "start", "end")
        owner = system.distinct[0] if system else self.owner
        columns = [c for c in (roles.time, *timed) if c and not self.is_counter(c)]
        pair = find_spells({c: self.values(c) for c in columns if c is not system}, owner)
        if not pair or roles.gaps or roles.since or roles.start or roles.time not in (None, pair[1]):
            return None
        is_named = roles.time or self.suggested(pair[1])
        return pair if is_named or not self._changing(self.filled("time")) else None

    @property
    def is_periodic(self) -> bool:
        """Whether the rows come at equal steps of age, as periods do and repairs do not."""
        if self.roles.since or self.roles.gaps:
            return bool(self.roles.since)
        ages = self.dates(self.clock) if self.is_dated else self.values(self.clock)
        # Months are not quite alike.
        return is_regular(steps(ages, self.owner, ages), 3, 0.12 if self.is_dated else 1e-5)

    def assign(self) -> None:
        """Give the other columns their roles."""
        roles = self.roles
        if not roles.system and len(self.table) > 2 and (labels := self.free("label")):
            raise self.ask(labels[0], "name the systems, or only number the rows", "system")
        self._find_clock()
        if self.options.in_service is not None and not (self.clock.holds_dates or self.options.time):
            raise DataError(
                f"Column {self.clock.name!r} holds no dates, so {option('in_service')} does not apply. Leave "
                f"it out, or name the dates with {option('time')}."
            )
        for key in ("since", "end", "in_service", "retired"):
            self.take(key, self._timed(key))
        if not (roles.since or roles.gaps or roles.end) and (starts := self._changing(self._timed("start"))):
            self.take("since", starts)
            self.is_spells = True
        self.take("start", self._timed("start"))
        self._find_count()
        self.take("cost", narrow(self.free("cost"), lambda column: "total" in words(column.name)))
        self.is_spells &= not roles.count
        if self.is_spells and not roles.event:
            raise DataError(
                f"Each row runs from {roles.since.name!r} to {roles.time.name!r}, but nothing says what "
                f"happened. Name the repairs counted in {option('count')}, or what ended each spell in "
                f"{option('event')}. If each ended in a repair, list {roles.since.name!r} in "
                f"{option('covariates')}."
            )

    def _timed(self, key: str) -> list[Column]:
        return [column for column in self.free(key) if column.holds_dates == self.is_dated]

    def _changing(self, columns: list[Column]) -> list[Column]:
        return [column for column in columns if not is_steady(column, self.owner)]

    def _unnamed_systems(self) -> list[Column]:
        """Find labels that each come to an end, or chain their rows; or with no header, the only text."""
        free = [column for column in self.free(None) if not (column.holds_dates or column.is_empty.any())]
        if not any(column.named for column in self.table.columns):
            texts = [column for column in free if not column.holds_numbers]
            return texts if len(texts) == 1 else []
        is_end = ends_in(self.roles.event) if self.roles.event else np.zeros(len(self.table), dtype=bool)
        labels = [c for c in free if not (c.is_unique or is_ordinary(c.name)) and len(c.distinct[1]) > 1]
        closed = [column for column in labels if pd.Series(is_end).groupby(column.distinct[0]).last().all()]
        closed = closed or [column for column in labels if not self.roles.system and self.spells(column)]
        return sorted(closed, key=lambda column: -len(column.distinct[1]))[:1]

    def _find_clock(self) -> None:
        roles, named = self.roles, self.numeric("time")
        if pair := self.spells():
            (roles.since, roles.time), self.is_spells = pair, True
        # What is constant within a system, such as its age when it was bought, is not the age of its repairs.
        has_repeats = len(np.unique(self.owner)) < len(self.table)
        rising = [c for c in self.unexplained() if rises(steps(self.values(c), self.owner))]
        gaps = f" Name the time run since the row before, if there is one, with {option('gaps')}."
        steady = narrow(named, lambda column: is_plain_time(column.name))
        dated = narrow([c for c in self.free("time") if c.holds_dates], lambda c: date_role_of(c.name))
        for key, candidates in (
            ("time", self._changing(named) if has_repeats else steady),
            ("gaps", self.free("gaps")),
            ("time", (rising if named else []) or dated or steady or self.filled("period")),
        ):
            if not self.clock:
                self.take(key, candidates, gaps if key == "time" else "")
        if self.clock:
            return
        starts, ends = self.free("start", "since"), self.free("end")
        if ends and (starts or roles.since):
            self.take("time", ends)
            self.take("since", starts)
            self.is_spells = True
            return
        # A column of periods that was split in two has lost its name.
        unnamed = [column for column in self.free(None) if not column.named and self.free("since")]
        numeric = self.numeric(None, "count") if len(self.unused()) == 1 else rising if roles.event else []
        roles.time = self.only("time", unnamed or numeric, gaps)

    def _find_count(self) -> None:
        roles, whole = self.roles, [c for c in self.unexplained() if are_whole(self.values(c))]
        named = self.free("count") or self.free("total")
        # "Failures" may count 1, 2 and 3 of them in as many periods. Otherwise it numbers them.
        is_periodic = self.is_periodic and not roles.event
        plural = [column for column in named if is_periodic and re.search(f"{_REPAIRS}$", plain(column.name))]
        named = [column for column in named if column in plural or not self.is_counter(column)]
        for column in [roles.count] if roles.count else named + whole:
            sums = pd.Series(self.values(column)).groupby(self.owner).cumsum().to_numpy()
            others = self._changing(self.filled(None, "count", "total"))
            if totals := [c for c in others if c is not column and (self.values(c) == sums).all()]:
                roles.count, self.has_total = column, True
                return self.leave_out(totals, f", as the running total of {column.name!r}")
        self.take("count", named or (whole if is_periodic and len(self.unexplained()) == 1 else []))
        ages = self.values(self.clock)
        is_round = are_whole(ages) and ages.max() < 50 * np.gcd.reduce(ages.astype(np.int64))
        for column in () if roles.count or roles.event else whole:
            values = self.values(column)
            is_total = rises(steps(values, self.owner)) and values.max() < 10 * len(values)
            is_small = values.max() > 1 and (values.min() == 0 or 3 * (values <= 2).sum() >= len(values))
            if is_periodic or is_round or is_total or is_small:
                raise self.ask(column, "count the repairs, where each row would be read as one", "count")
        return None


def _closes(column: Column, owner: np.ndarray) -> bool:
    """Tell whether a column is a flag that is off only in systems' last rows."""
    is_last = ~pd.Series(owner).duplicated(keep="last").to_numpy()
    is_flag = len(column.distinct[1]) == 2 and set(column.spelled) <= TRUTH_OF.keys()
    return is_flag and not (ends_in(column) & ~is_last).any()
