"""A chart together with a later one, which may repeat it or have only further lots and periods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.kinds.warranty.data import MOST_PERIODS, WarrantyData

_IF_WHOLE = "If the new chart is the whole record, corrected, give contains='all'."


def _laid_out(chart: WarrantyData, first: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a chart's shipments and returns among more lots and ages."""
    shipped, returns, rows = np.zeros(size), np.full((size, size + 1), np.nan), chart.lots - first
    shipped[rows], returns[rows, : chart.returns.shape[1]] = chart.shipped, chart.returns[:, : size + 1]
    if chart.ships == "end":
        # Nothing came back in the period of shipment, which is on record if the next one is.
        returns[~np.isnan(returns[:, 1]), 0] = 0
    return shipped, returns


def combined(old: WarrantyData, new: WarrantyData, contains: str | None) -> WarrantyData:
    """Return the chart to date. Where both have a cell, the later count stands, as claims come in late."""
    if not isinstance(new, WarrantyData):
        raise TypeError(f"Give a later chart, not {type(new).__name__}. Read it with bl.read_warranty.")
    if new.calendar != old.calendar:
        raise DataError(
            f"The chart has periods such as {old.labels[0]}, and the new one such as {new.labels[0]}. Write "
            "them in the same way."
        )
    # Claims are taken to lag as they did.
    new = replace(new, cover=new.cover or old.cover, reported=new.reported or old.reported)
    if contains == "all":
        return new
    first, last = min(old.first, new.first), max(old.last, new.last)
    size = max(old.lots[-1], new.lots[-1], last) - first + 1
    if size > MOST_PERIODS:
        raise DataError(f"Together the charts span over {old.calendar.span(MOST_PERIODS)}. Check the dates.")
    (sold, had), (now_sold, has) = _laid_out(old, first, size), _laid_out(new, first, size)
    returns, is_past = np.where(np.isnan(has), had, has), first + np.arange(size) <= old.last
    runs = (np.diff(~np.isnan(returns) * 1, prepend=0) == 1).sum(axis=1)
    for wrong, fault in (
        (is_past & (sold * now_sold > 0) & (sold != now_sold), f"has another size now. {_IF_WHOLE}"),
        ((has < had).any(axis=1), f"has fewer returns in some period now. {_IF_WHOLE}"),
        (
            np.isfinite(had + has).any(axis=1) & (contains == "new"),
            "has periods in both. Leave out contains.",
        ),
        (runs > 1, "has periods that neither chart records. Add them."),
    ):
        if wrong.any():
            raise DataError(f"The lot of {old.calendar.label(first + int(wrong.argmax()))} {fault}")
    shipped = np.trim_zeros(np.where(now_sold > 0, now_sold, sold), "b")
    known = [each.covariates.set_axis(each.lots) for each in (new, old) if len(each.covariates.columns)]
    covariates = known[0].combine_first(known[-1]) if known else pd.DataFrame()
    return replace(
        new,
        shipped=shipped,
        returns=returns[: len(shipped)],
        first=first,
        last=last,
        ships=new.ships if old.ships == "end" else old.ships,
        doubts=tuple(dict.fromkeys([*old.doubts, *new.doubts])),
        covariates=covariates.reindex(first + np.arange(len(shipped))).reset_index(drop=True),
    )
