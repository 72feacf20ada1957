"""Saving fits of repairs. Each is stored as a fit of lives is, beside one copy of the log."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_life.kinds.life.storage import pack_covariates, pack_fit, under
from bayes_life.kinds.repairs.fitted import FittedRepairs
from bayes_life.results.store import file as storage_file
from bayes_life.results.store.file import Variables

KINDS = ONE, SEVERAL = ("repairs", "repair comparison")


def save_repairs(
    fits: Mapping[str, FittedRepairs], failed: Mapping[str, str] | None, path: str | PathLike[str]
) -> Path:
    """Write one fit; or, with the reasons why others ``failed``, a comparison."""
    variables: Variables = {}
    first = next(iter(fits.values()))
    description: dict[str, Any] = {"kind": ONE if failed is None else SEVERAL, "failed": failed}
    description.update(software=first._life.software, logs=[], fits=[])
    logs = {id(fit.data): fit.data for fit in fits.values()}
    for place, log in enumerate(logs.values()):
        columns, arrays = pack_covariates(log.to_frame())
        description["logs"].append({"unit": log.unit, "doubts": list(log.doubts), "columns": columns})
        variables.update(under(f"logs/{place}", {name: (("row",), array) for name, array in arrays.items()}))
    for place, (label, fit) in enumerate(fits.items()):
        own, fitted = pack_fit(fit._life)
        own.update(label=label, repair=fit.repair, log=list(logs).index(id(fit.data)))
        description["fits"].append({**own, "columns": list(fit.model.columns)})
        variables.update(under(f"fits/{place}", fitted))
    storage_file.write(path, description, variables)
    return Path(path).expanduser()
