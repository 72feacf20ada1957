"""Saving results. docs/methods/saving.md describes the format.

Every field is named here on purpose: a change to a class must not change what is written.
"""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.kinds.life.composites import ModeFits
from bayes_life.kinds.life.fitted import UNTRUSTED, Fitted
from bayes_life.kinds.life.ranking import Ranking
from bayes_life.model.priors import to_plain
from bayes_life.model.problem import Problem
from bayes_life.results.store import columns
from bayes_life.results.store import file as storage_file
from bayes_life.results.store.file import Variables

TIMES = ("lower", "upper", "count", "entry", "cutoff")
FRAME = (
    "log_centre",
    "fraction",
    "log_end",
    "is_located",
    "added_failures",
    "log_tested",
    "lift",
    "guards_cells",
    "all_celsius",
)
MODEL_EXTRAS = ("shape_formula", "fraction_formula", "profile")
SETTINGS = ("seed", "draws", "chains", "tune", "target_accept", "cores", "backend")
RECORD = ("divergences", "transitions", "attempts", "target_accept", "thinning", "modes", "mixed")
SCORES = ("fitted", "variance", "left_out", "pareto_k")
DRAW = ("chain", "draw")


def _fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: columns.plain_value(getattr(source, name)) for name in names}


def under(folder: str, items: Mapping[str, Any]) -> dict[str, Any]:
    """Put items in a folder of the file."""
    return {f"{folder}/{name}": item for name, item in items.items()}


def pack_covariates(table: pd.DataFrame) -> tuple[list[dict[str, Any]], dict[str, np.ndarray]]:
    """Return each column's description, and its array."""
    packed = [columns.pack(column) for _, column in table.items()]
    return [column for column, _ in packed], {f"covariate_{i}": array for i, (_, array) in enumerate(packed)}


def _pack_data(data: LifeData) -> tuple[dict[str, Any], Variables]:
    covariates, arrays = pack_covariates(data.covariates)
    arrays = {name: getattr(data, name) for name in TIMES} | arrays
    description = {"unit": data.unit, "doubts": list(data.doubts), "covariates": covariates}
    return description, {name: (("row",), array) for name, array in arrays.items()}


def pack_run(settings: Settings, record: Record, draws: Draws) -> tuple[dict[str, Any], Variables]:
    """Return how the sampler ran, and its draws of the quantities that carry priors."""
    description = {
        "settings": _fields(settings, SETTINGS),
        "record": _fields(record, (*RECORD, "is_imported")),
        "convergence": {name: list(map(float, row)) for name, row in record.convergence.items()},
        "quantities": list(draws.variables),
        "flags": [name for name, array in draws.statistics.items() if array.dtype == bool],
    }
    stored: Variables = {"quantities": (("quantity", *DRAW), np.stack(list(draws.variables.values())))}
    for name, array in draws.statistics.items():
        stored[f"sample_stats/{name}"] = (DRAW, array.astype(np.int8) if array.dtype == bool else array)
    return description, stored


def default_priors(problem: Problem) -> dict[str, Any]:
    """Return the priors that the user did not state, as they are stored."""
    return {
        variable.name: to_plain(variable.prior)
        for variable in problem.joint_prior.variables
        if not variable.is_given
    }


def group_labels(problem: Problem) -> dict[str, list[str]]:
    """Return each grouping's labels, as they are stored."""
    levels = problem.design.levels if problem.design else {}
    return {group: [str(label) for label in labels] for group, labels in levels.items()}


def pack_fit(fit: Fitted) -> tuple[dict[str, Any], Variables]:
    """Return the description and the arrays of one fit."""
    problem, draws, model = fit.posterior.problem, fit.posterior.draws, fit.model
    description, stored = pack_run(fit.settings, fit.record, draws)
    description |= {
        "family": model.family.name,
        "is_registered": model.family.base.custom,
        "priors": {key: to_plain(prior) for key, prior in model.priors.items()},
        "default_priors": default_priors(problem),
        "formula": model.formula,
        **{key: model.to_dict().get(key) for key in MODEL_EXTRAS},
        "reference": columns.plain_value(None if model.reference is None else dict(model.reference)),
        "frame": _fields(problem.parameterisation.scaling, FRAME),
        "first_terms": problem.parameterisation.scaling.terms,
        "notes": [note for note in fit.notes if note != UNTRUSTED],
        "parameters": list(draws.values),
        "groups": group_labels(problem),
    }
    # Users' names stay in the description, since NetCDF forbids some characters in its own.
    stored["parameters"] = (("parameter", *DRAW), np.stack(list(draws.values.values())))
    for place, group in enumerate(description["groups"]):
        stored[f"effects_{place}"] = ((*DRAW, f"group_{place}"), draws.effects[group])
    scores = {
        "data_row": np.unique(problem.row_of, return_index=True)[1],
        **{name: getattr(fit._raw_scores, name) for name in SCORES},
        "left_out_after_refits": fit._scores.left_out,
        "refitted": fit._scores.refitted.astype(np.int8),
    }
    stored.update(under("scores", {name: (("distinct_row",), array) for name, array in scores.items()}))
    return description, stored


def _contents(result: Any) -> tuple[dict[str, Any], Mapping[str, Fitted]]:
    if isinstance(result, Fitted):
        return {"kind": "fit"}, {result.name: result}
    if isinstance(result, Ranking):
        weights = {"weighting": result.weighting, "weights": result.table["weight"].to_dict()}
        return {
            "kind": "comparison",
            "failed": result.failed,
            "notes": list(result.notes),
            **weights,
        }, result.fits
    if isinstance(result, ModeFits) and all(isinstance(part, Fitted) for part in result._components):
        return {"kind": "modes", "column": result.column}, result.fits
    raise TypeError(
        f"A fit, a comparison or a fit of failure modes can be saved, but not this {type(result).__name__}. "
        "For a life at a condition, an average or a system, save the results that it comes from."
    )


def save(result: Fitted | Ranking | ModeFits, path: str | PathLike[str]) -> Path:
    """Write a result to one NetCDF file, which `load` opens. An existing file is replaced, all or nothing.

    Parameters
    ----------
    result
        A fit, a comparison, or a fit of competing failure modes.
    path
        The file, usually ending in ``.nc``.
    """
    description, fits = _contents(result)
    description.update(software=next(iter(fits.values())).software, data=[], fits=[])
    stored: Variables = {}

    def add(key: str, packed: tuple[dict[str, Any], Variables], **more: Any) -> None:
        stored.update(under(f"{key}/{len(description[key])}", packed[1]))
        description[key].append({**more, **packed[0]})

    data = {id(own.data): own.data for own in (result, *fits.values())}
    for each in data.values():
        add("data", _pack_data(each))
    # Fits with one source have draws that go together.
    sources = [id(fit.source) for fit in fits.values()]
    for label, fit in fits.items():
        places = {"data": list(data).index(id(fit.data)), "paired_with": sources.index(id(fit.source))}
        add("fits", pack_fit(fit), label=label, **places)
    storage_file.write(path, description, stored)
    return Path(path).expanduser()
