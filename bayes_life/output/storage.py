"""Saving results. docs/saving.md describes the format.

Every field is named here on purpose: a change to a class must not change what is written.
"""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_life.assessment.composites import ModeFits
from bayes_life.assessment.fitted import UNTRUSTED, Fitted
from bayes_life.assessment.ranking import Ranking
from bayes_life.data.life_data import LifeData
from bayes_life.model.priors import to_plain
from bayes_life.model.problem import Problem
from bayes_life.output import storage_columns as columns
from bayes_life.output import storage_file
from bayes_life.output.storage_file import Variables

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
_DRAW = ("chain", "draw")


def _fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: columns.plain_value(getattr(source, name)) for name in names}


def _under(folder: str, items: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{folder}/{name}": item for name, item in items.items()}


def _pack_data(data: LifeData) -> tuple[dict[str, Any], Variables]:
    packed = [columns.pack(column) for _, column in data.covariates.items()]
    arrays = {name: getattr(data, name) for name in TIMES}
    arrays.update({f"covariate_{place}": array for place, (_, array) in enumerate(packed)})
    description = {
        "unit": data.unit,
        "doubts": list(data.doubts),
        "covariates": [column for column, _ in packed],
    }
    return description, {name: (("row",), array) for name, array in arrays.items()}


def default_priors(problem: Problem) -> dict[str, Any]:
    """Return the priors that the user did not state, as they are stored."""
    return {slot.name: to_plain(slot.prior) for slot in problem.chart.layout.slots if not slot.is_given}


def group_labels(problem: Problem) -> dict[str, list[str]]:
    """Return each grouping's labels, as they are stored."""
    levels = problem.chart.design.levels if problem.chart.design else {}
    return {group: [str(label) for label in labels] for group, labels in levels.items()}


def _pack_fit(fit: Fitted) -> tuple[dict[str, Any], Variables]:
    problem, draws, model = fit._posterior.problem, fit._posterior.draws, fit.model
    description = {
        "family": model.family.name,
        "is_registered": model.family.base.custom,
        "priors": {key: to_plain(prior) for key, prior in model.priors.items()},
        "default_priors": default_priors(problem),
        "formula": model.formula,
        **{key: model.to_dict().get(key) for key in MODEL_EXTRAS},
        "reference": columns.plain_value(None if model.reference is None else dict(model.reference)),
        "frame": _fields(problem.chart.frame, FRAME),
        "first_terms": problem.chart.frame.terms,
        "notes": [note for note in fit.notes if note != UNTRUSTED],
        "settings": _fields(fit._settings, SETTINGS),
        "record": _fields(fit._record, RECORD),
        "convergence": {name: list(map(float, row)) for name, row in fit._record.convergence.items()},
        "parameters": list(draws.values),
        "quantities": list(draws.slots),
        "groups": group_labels(problem),
        "flags": [name for name, array in draws.statistics.items() if array.dtype == bool],
    }
    # Users' names stay in the description, since NetCDF forbids some characters in its own.
    variables: Variables = {
        "parameters": (("parameter", *_DRAW), np.stack(list(draws.values.values()))),
        "quantities": (("quantity", *_DRAW), np.stack(list(draws.slots.values()))),
    }
    for place, group in enumerate(description["groups"]):
        variables[f"effects_{place}"] = ((*_DRAW, f"group_{place}"), draws.effects[group])
    for name, array in draws.statistics.items():
        variables[f"sample_stats/{name}"] = (_DRAW, array.astype(np.int8) if array.dtype == bool else array)
    scores = {
        "data_row": np.unique(problem.row_of, return_index=True)[1],
        **{name: getattr(fit._raw_scores, name) for name in SCORES},
        "left_out_after_refits": fit._scores.left_out,
        "refitted": fit._scores.refitted.astype(np.int8),
    }
    variables.update(_under("scores", {name: (("distinct_row",), array) for name, array in scores.items()}))
    return description, variables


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
    description.update(software=next(iter(fits.values()))._software, data=[], fits=[])
    variables: Variables = {}

    def add(key: str, packed: tuple[dict[str, Any], Variables], **more: Any) -> None:
        variables.update(_under(f"{key}/{len(description[key])}", packed[1]))
        description[key].append({**more, **packed[0]})

    data = {id(own.data): own.data for own in (result, *fits.values())}
    for each in data.values():
        add("data", _pack_data(each))
    # Fits with one source have draws that go together.
    sources = [id(fit.source) for fit in fits.values()]
    for label, fit in fits.items():
        places = {"data": list(data).index(id(fit.data)), "paired_with": sources.index(id(fit.source))}
        add("fits", _pack_fit(fit), label=label, **places)
    storage_file.write(path, description, variables)
    return Path(path).expanduser()
