"""Results as strict JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.posterior.estimate import Estimate
from bayes_life.report.brief import Brief
from bayes_life.version import __version__


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows, with its index if that has a name."""
    return table.reset_index(drop=not any(table.index.names)).to_dict("records")


def of_estimate(estimate: Estimate) -> dict[str, Any]:
    """Return the summaries of an estimate of one number."""
    keys = ("median", "lower", "upper", "unit", "infinite_share", "notes")
    bounds = {"lower_bound": estimate.lower_bound(), "upper_bound": estimate.upper_bound()}
    return {key: getattr(estimate, key) for key in keys} | bounds


def of_brief(brief: Brief, title: str | None, level: float) -> dict[str, Any]:
    """Return the keys that every command gives."""
    return {
        "doubts": brief.doubts,
        "ok": brief.ok,
        "passes": brief.passes,
        "answer": brief.sentence,
        "verdicts": [
            {"requirement": v.requirement, "verdict": v.word, "shown": v.is_shown, "reasons": v.sentences}
            for v in (*brief.verdicts, *brief.claims)
        ],
        "cautions": brief.cautions,
        "messages": [*brief.doubts, *brief.faults, *brief.cautions],
        "version": __version__,
        "title": title,
        "seed": brief.seed,
        "level": level,
    }


def _strict(value: Any) -> Any:
    """Write infinity as the text ``"inf"`` and a missing number as null, since JSON has neither."""
    if isinstance(value, Estimate):
        value = of_estimate(value) if value.draws.ndim == 1 else value.to_frame()
    if isinstance(value, pd.DataFrame):
        value = records(value)
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or pd.isna(value):
        return None
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def dumps(value: Any) -> str:
    """Return JSON that any parser takes. An estimate becomes its summaries, and a table its rows."""
    return json.dumps(_strict(value), indent=2, allow_nan=False, default=str)
