"""Adding a later log to an earlier one, with no repair and no running time counted twice."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.kinds.repairs.data import RepairData, check_log, from_frame
from bayes_life.kinds.repairs.validation import END, REPAIR, START

#: Other labels that hold this share of the old ages at repair look like the old systems, renamed.
_REPEATED_SHARE, _FEWEST_REPEATED = 0.8, 4
_KEY = ["system", "age"]


def _repairs(log: RepairData, other: RepairData) -> pd.DataFrame:
    """Return the repairs by system and age, and whether the other log was observing then."""
    labels = log.systems[log.owner]
    place = pd.Index(other.systems).get_indexer(labels)
    # A trip through a spreadsheet may round an age.
    ages = np.array([float(f"{age:.9g}") for age in log.time])
    is_shared = (place >= 0) & other.windows.covers(np.maximum(place, 0), log.time * (1 - 1e-9))
    table = pd.DataFrame({"system": labels, "age": ages, "count": log.count, "is_shared": is_shared})
    return table.astype({"system": object})


def _restated(before: pd.DataFrame, now: pd.DataFrame, contains: str | None) -> np.ndarray:
    """Return the systems whose earlier repairs the new log gives again. It must give them all, or none."""
    old, new = (each[each["is_shared"]].groupby(_KEY)["count"].sum() for each in (before, now))
    restated = new[new > 0].index.unique("system")
    missing = old[old > new.reindex(old.index, fill_value=0)]
    for system in (
        restated[:1] if contains == "new" else restated.intersection(missing.index.unique("system"))
    ):
        raise DataError(
            f"The new log has repairs of system {system!r} at ages that the fitted log covers, and "
            + ("contains='new' says that it repeats nothing" if contains else "the two differ there")
            + ". Give total ages, and either the later repairs alone or the system's whole record. If it "
            "is another system, give it another label. To correct the old log, say contains='all'."
        )
    return restated.to_numpy()


def _refuse_renamed(old: RepairData, before: pd.DataFrame, now: pd.DataFrame) -> None:
    others = now["age"][~now["system"].isin(old.systems)]
    # Ages that tie within a log are round numbers, which any other log may have too.
    if before["age"].nunique() < _REPEATED_SHARE * len(before):
        return
    repeated = int(before["age"].isin(others).sum())
    if repeated >= max(_REPEATED_SHARE * len(before), _FEWEST_REPEATED):
        raise DataError(
            f"Under other labels, the new log seems to repeat {repeated:,} of the {len(before):,} repairs "
            "already fitted, which would be counted twice. If it is the whole record to date, say "
            "contains='all'. If these really are other systems, say contains='new'."
        )


def _windows(*logs: RepairData) -> pd.DataFrame:
    """Return the rows that open and close the union of the logs' windows."""
    spans = pd.concat(
        pd.DataFrame(
            {"system": log.systems[log.windows.owner], START: log.windows.start, END: log.windows.end}
        )
        for log in logs
    ).sort_values(["system", START], ignore_index=True)
    reached = spans.groupby("system")[END].cummax().groupby(spans["system"]).shift()
    joined = spans.groupby((~(spans[START] <= reached)).cumsum()).agg(
        {"system": "first", START: "min", END: "max"}
    )
    return joined.melt("system", var_name="event", value_name="time")


def combined(old: RepairData, new: RepairData, contains: str | None) -> RepairData:
    """Return the log to date, from later repairs of the same systems, new systems, or the whole record."""
    check_log(new)
    if old.unit and new.unit and old.unit != new.unit:
        raise DataError(f"The new log is in {new.unit} and the fit in {old.unit}. Convert its ages.")
    unit = old.unit or new.unit
    if contains == "all":
        if new.n_systems < old.n_systems or new.exposure < old.exposure * (1 - 1e-9):
            raise DataError(
                f"The new log ({new.describe()}) covers less than the fitted one ({old.describe()}). Give "
                "the whole record, or leave contains='all' out."
            )
        return from_frame(new.to_frame(), unit, new.doubts)
    before, now = _repairs(old, new), _repairs(new, old)
    is_replaced = before["is_shared"] & before["system"].isin(_restated(before, now, contains))
    if contains is None:
        _refuse_renamed(old, before, now)
    earlier, later = (table[table["event"] == REPAIR] for table in (old.to_frame(), new.to_frame()))
    # The windows carry what either log says of a system, since it may have no repair.
    known = pd.concat([log.covariates.set_index(log.systems) for log in (old, new)]).groupby(level=0).last()
    parts = [earlier[~is_replaced.to_numpy()], later, _windows(old, new).join(known, on="system")]
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    if "count" in table:
        table["count"] = table["count"].fillna(1)
    both = from_frame(table, unit, dict.fromkeys([*old.doubts, *new.doubts]))
    if both.n_repairs == old.n_repairs and both.exposure <= old.exposure * (1 + 1e-9):
        raise DataError("Everything in the new log is in the fitted log already. Give later repairs or ends.")
    return both
