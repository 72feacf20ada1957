"""Covariates of any type as an array of numbers and a description in JSON, and back."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd


def _moment(text: str, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(text) if zone is None else pd.Timestamp(text).tz_convert(zone)


def _moment_parts(moment: dt.datetime) -> list[Any]:
    return [moment.isoformat(), getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)]


# For each value that JSON lacks: its type, its parts, and how to rebuild it. A subclass precedes its base.
_KINDS: dict[str, tuple[type, Callable[[Any], list[Any]], Callable[..., Any]]] = {
    "missing": (type(pd.NA), lambda _: [], lambda: pd.NA),
    "missing_time": (type(pd.NaT), lambda _: [], lambda: pd.NaT),
    "timestamp": (pd.Timestamp, _moment_parts, _moment),
    "datetime": (dt.datetime, _moment_parts, lambda *parts: _moment(*parts).to_pydatetime()),
    "date": (dt.date, lambda v: [v.isoformat()], dt.date.fromisoformat),
    "time": (dt.time, lambda v: [v.isoformat()], dt.time.fromisoformat),
    "duration": (pd.Timedelta, lambda v: [v.isoformat()], pd.Timedelta),
    "timedelta": (dt.timedelta, lambda v: [v.days, v.seconds, v.microseconds], dt.timedelta),
    "period": (pd.Period, lambda v: [v.ordinal, v.freqstr], lambda n, freq: pd.Period(ordinal=n, freq=freq)),
    "interval": (pd.Interval, lambda v: [v.left, v.right, v.closed], pd.Interval),
    "decimal": (Decimal, lambda v: [str(v)], Decimal),
    "uuid": (UUID, lambda v: [str(v)], UUID),
    "complex": (complex, lambda v: [v.real, v.imag], complex),
    "bytes": (bytes, lambda v: [v.hex()], bytes.fromhex),
    "tuple": (tuple, list, lambda *items: items),
    "list": (list, list, lambda *items: list(items)),
    "dict": (dict, lambda v: list(v.items()), lambda *pairs: dict(pairs)),
}


def plain_value(value: Any) -> Any:
    """Return one value in a form for JSON: as it is, or as ``[kind, *parts]``."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Series([value]).iloc[0]
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    for kind, (python_type, parts, _) in _KINDS.items():
        if isinstance(value, python_type):
            return [kind, *map(plain_value, parts(value))]
    raise TypeError(f"values of type {type(value).__name__}")


def restored_value(plain: Any) -> Any:
    """Invert `plain_value`."""
    return _KINDS[plain[0]][2](*map(restored_value, plain[1:])) if isinstance(plain, list) else plain


def _plain_type(dtype: Any) -> dict[str, Any]:
    if isinstance(dtype, pd.CategoricalDtype):
        categories = [plain_value(value) for value in dtype.categories]
        inner = _plain_type(dtype.categories.dtype)
        return {"name": "category", "categories": categories, "of": inner, "ordered": bool(dtype.ordered)}
    if isinstance(dtype, pd.StringDtype) and dtype.na_value is pd.NA:
        return {"name": f"string[{dtype.storage}]"}
    # pandas reads "string[pyarrow]" as its own string type, and Arrow's other name for it as Arrow's.
    return {"name": "utf8[pyarrow]" if str(dtype) == "string[pyarrow]" else str(dtype)}


def _series(values: list[Any], plain_type: dict[str, Any]) -> pd.Series:
    dtype = plain_type["name"]
    if dtype == "category":
        categories = pd.Index(_series(plain_type["categories"], plain_type["of"]))
        dtype = pd.CategoricalDtype(categories, plain_type["ordered"])
    return pd.Series([restored_value(value) for value in values], dtype=dtype)


def _pack(column: pd.Series) -> tuple[dict[str, Any], np.ndarray]:
    dtype = column.dtype
    description: dict[str, Any] = {"name": column.name, "type": _plain_type(dtype)}
    if isinstance(dtype, np.dtype) and dtype.kind in "iubfMm":
        stored = {"b": "i1", "f": "f8", "M": "i8", "m": "i8"}.get(dtype.kind, dtype)
        return description, column.to_numpy().astype(stored)
    if dtype == np.dtype(object):
        # Compared as they are, 1, 1.0 and True would become one value, and so would None and NaN.
        codes, texts = pd.factorize(np.array([json.dumps(plain_value(v)) for v in column], dtype=object))
        values = [json.loads(text) for text in texts]
    else:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        values = [plain_value(value) for value in distinct.astype(object)]
    return {**description, "values": values}, codes.astype(np.int32)


def pack(column: pd.Series) -> tuple[dict[str, Any], np.ndarray]:
    """Return a column's description, and its numbers or else each row's place among its ``values``."""
    try:
        description, array = _pack(column)
        restored = unpack(description, array)
        if restored.dtype != column.dtype or not restored.equals(column):
            raise TypeError(f"the type {column.dtype}")
    except (TypeError, ValueError, NotImplementedError) as error:
        raise ValueError(
            f"The covariate {column.name!r} cannot be saved exactly ({error}). Convert it to text or "
            "numbers, or drop it, with data.replace(covariates=...)."
        ) from None
    return description, array


def unpack(description: Mapping[str, Any], array: np.ndarray) -> pd.Series:
    """Invert `pack`."""
    if "values" not in description:
        return pd.Series(array.astype(description["type"]["name"]))
    return _series(description["values"], description["type"]).take(array).reset_index(drop=True)


def pack_table(table: pd.DataFrame) -> tuple[list[dict[str, Any]], dict[str, np.ndarray]]:
    """Return each column's description, and its array."""
    packed = [pack(column) for _, column in table.items()]
    return [column for column, _ in packed], {f"covariate_{i}": array for i, (_, array) in enumerate(packed)}


def unpack_table(
    descriptions: list[dict[str, Any]], arrays: Mapping[str, np.ndarray]
) -> dict[str, pd.Series]:
    """Invert `pack_table`."""
    return {own["name"]: unpack(own, arrays[f"covariate_{i}"]) for i, own in enumerate(descriptions)}
