"""The mean time to repair, and the share of the time for which a system is up."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS, factor
from bayes_life.decisions.decision import Decision, counted, positive, time_text, with_interval
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.validation import REPAIR
from bayes_life.posterior.estimate import Estimate, check_level
from bayes_life.reading.vocabulary.headers import unit_of

#: Downtimes are pooled by size into this many classes.
_CLASSES, _FEWEST, _MOST_PARTS = 500, 3, 100
_DOWNTIME = re.compile(r"down[ _]?time|outage|\bm?ttr\b|to[ _]repair|repair[ _](time|hours)", re.IGNORECASE)


def mean_downtime(
    each: np.ndarray, count: np.ndarray, logs: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw the mean of a downtime of any distribution, from ``count`` repairs that took ``each``.

    A Bayesian bootstrap knows only the downtimes seen, and its upper bound is far too low where they are
    skewed. So one more is added, as likely below the least as above the greatest. Above, it has a Pareto tail
    that goes by the spread of ``logs``, the log downtimes of the whole record.
    """
    order = np.argsort(each)
    classes = np.arange(len(each)) * min(_CLASSES, len(each)) // len(each)
    sizes, totals = np.bincount(classes, count[order]), np.bincount(classes, (count * each)[order])
    spread = np.sqrt(len(logs) * logs.var() / rng.chisquare(len(logs) - 1, size))
    longer = each.max() * np.exp(np.minimum(rng.standard_exponential(size) * spread / 2, 50))
    unseen = np.where(rng.random(size) < 0.5, longer, each.min() * rng.random(size))
    shares = rng.dirichlet(np.r_[sizes, 1.0], size)
    return shares[:, :-1] @ (totals / sizes) + shares[:, -1] * unseen


def downtime_column(log: RepairData, named: str | None) -> str:
    """Return the column that is named, or else the only one whose name says that it holds downtimes."""
    columns = list(log.to_frame().columns)
    found = [named] if named is not None else [name for name in columns if _DOWNTIME.search(name)]
    if len(found) != 1:
        raise DataError(
            f"Name the column of downtimes, with {option('downtime')}. The log has {', '.join(columns)}."
        )
    return found[0]


def repairs_with(log: RepairData, downtime: str | None, by: str | None) -> pd.DataFrame:
    """Return each row of repairs: its count, its downtime for each of them, and its subsystem."""
    table, downtime = log.to_frame(), downtime_column(log, downtime)
    for name in (name for name in (downtime, by) if name is not None and name not in table):
        raise DataError(f"The log has no column {name!r}. It has {', '.join(table.columns)}.")
    table = table.assign(count=table.get("count", 1))
    table = table[(table["event"] == REPAIR) & (table["count"] > 0)]
    if table[downtime].dtype.kind == "m":
        raise DataError(f"Give {downtime!r} as numbers, with their unit in the column's name.")
    hours = pd.to_numeric(table[downtime], errors="coerce").astype(float)
    for _, row in table[table[downtime].notna() & ~hours.between(0, np.inf, "left")].head(1).iterrows():
        raise DataError(
            f"The repair of system {row['system']!r} at age {row['time']:g} has a downtime of "
            f"{row[downtime]}. Give a number that is not negative, or leave it empty."
        )
    if (hours > 0).sum() < _FEWEST:
        raise DataError(f"Column {downtime!r} needs a positive downtime for at least {_FEWEST} repairs.")
    part = table[by].astype(object).fillna("not stated").astype(str) if by else pd.Series("", table.index)
    if part.nunique() > _MOST_PARTS:
        raise DataError(f"Column {by!r} has over {_MOST_PARTS} subsystems. Group them.")
    return pd.DataFrame({"count": table["count"], "each": hours / table["count"], "part": part})


def _row(**estimates: Estimate) -> dict[str, float]:
    ends = {"median": "", "lower": "_lower", "upper": "_upper"}
    return {
        name + suffix: getattr(each, end) for name, each in estimates.items() for end, suffix in ends.items()
    }


class Availability(Decision):
    """The share of the time for which a system is up: the MTBF, over the MTBF and the MTTR together.

    Attributes
    ----------
    availability, mtbf, mttr
        At the age asked for. The MTTR is the mean downtime, in the unit of its column.
    """

    def __init__(
        self,
        curves: RepairCurves,
        downtime: str | None,
        by: str | None,
        age: float | None,
        unit: str | None,
        level: float,
    ) -> None:
        check_level(level)
        log, rng, age = (
            curves.log,
            np.random.default_rng(0),
            positive(curves.last_time if age is None else age, "age"),
        )
        downtime = downtime_column(log, downtime)
        rows, unit = repairs_with(log, downtime, by), unit or unit_of(downtime)
        if log.unit and log.unit not in SECONDS:
            raise DataError(f"Availability needs ages that are times, and these are in {log.unit}.")
        if unit and not log.unit:
            raise DataError(
                f"The downtimes are in {unit}, but the ages have no unit. Read them with {option('unit')}."
            )
        self.mtbf = curves.mtbf(age, level)
        notes = [*self.mtbf.notes, "Ages are taken as running time, and downtime as unrelated to age."]
        notes += [] if unit else [f"{downtime} is taken to be in the unit of the ages."]
        if unknown := int(rows["count"][rows["each"].isna()].sum()):
            notes.append(
                f"The downtime of {counted(unknown, 'repair')} is not known, and is taken as like the rest."
            )
        others = log.to_frame().loc[lambda table: table["event"] != REPAIR]
        if left_out := int((pd.to_numeric(others[downtime], errors="coerce") > 0).sum()):
            notes.append(f"Only repairs count: the downtime of {counted(left_out, 'other row')} is left out.")
        if unit and unit != log.unit:
            notes.append(f"The MTBF is in {log.unit}, and the MTTR in {unit}.")
        to_age, unit = factor(unit, log.unit) if unit and log.unit else 1.0, unit or log.unit
        size, logs = len(self.mtbf.draws), np.log(rows["each"][rows["each"] > 0].to_numpy())

        def mttr_of(some: pd.DataFrame) -> Estimate:
            known = some.dropna() if some["each"].notna().any() else rows.dropna()
            draws = mean_downtime(known["each"].to_numpy(), known["count"].to_numpy(float), logs, size, rng)
            return Estimate(draws, level, "MTTR", unit, source=curves.source)

        parts = dict(list(rows.groupby("part")))
        # Each subsystem keeps its share of the repairs, under Jeffreys' prior.
        shares = rng.dirichlet([own["count"].sum() + 0.5 for own in parts.values()], size).T
        self.mttr, mttrs = mttr_of(rows), [mttr_of(own) for own in parts.values() if by]

        def up(mtbf: Estimate, mttr: Estimate) -> np.ndarray:
            return 1 / (1 + mttr.draws * to_age / mtbf.draws)

        self.availability: Estimate[float] = Estimate(
            up(self.mtbf, self.mttr), level, "Availability", notes=self.mtbf.notes, source=curves.source
        )
        figures = _row(mtbf=self.mtbf, mttr=self.mttr) | {"availability": self.availability.median}
        table = [{"part": "all", "repairs": log.n_repairs, **figures}]
        for (name, own), share, mttr in zip(parts.items(), shares, mttrs, strict=False):
            mtbf = Estimate(self.mtbf.draws / share, level)
            figures = _row(mtbf=mtbf, mttr=mttr) | {"availability": float(np.median(up(mtbf, mttr)))}
            table.append({"part": name, "repairs": int(own["count"].sum()), **figures})
        conclusion = (
            f"At age {time_text(age, log.unit, False)} it is about {_floor(self.availability.median)}, and "
            f"at least {_floor(self.availability.lower_bound(level))} with {100 * level:g}% probability. "
            f"The MTTR is {with_interval(self.mttr)}."
        )
        found = pd.DataFrame(table)
        if by:
            down = shares * np.array([mttr.draws for mttr in mttrs])
            found["share_of_downtime"] = [1.0, *(down / down.sum(axis=0)).mean(axis=1)]
            found = found.sort_values("share_of_downtime", ascending=False, kind="stable", ignore_index=True)
            conclusion += f" The most downtime is due to {found['part'][1]}."
        super().__init__("Availability", conclusion, found, notes)


def _floor(share: float) -> str:
    """Write a share that is near 1 as a percentage, rounded down at two digits of what it lacks."""
    digits = int(np.clip(np.ceil(-np.log10(max(1 - share, 1e-9))) - 1, 1, 8))
    return f"{np.floor(share * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"
