"""The parts of a saved result, as `output.storage` packed them, in any format version."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family
from bayes_life.families.catalogue import saved_family
from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.storage import (
    MODEL_EXTRAS,
    RECORD,
    SCORES,
    SETTINGS,
    TIMES,
    default_priors,
    group_labels,
)
from bayes_life.kinds.repairs.problem import repaired_family
from bayes_life.model.joint_prior import is_life
from bayes_life.model.priors import Between, as_prior
from bayes_life.model.problem import Problem
from bayes_life.model.scaling import PriorScaling
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import RowScores, log_mean_exp
from bayes_life.results.store import columns

_ROWS_CHECKED = 30

Arrays = Mapping[str, np.ndarray]


def within(folder: str, arrays: Arrays) -> dict[str, np.ndarray]:
    """Return the arrays in a folder of the file."""
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def unpack_covariates(descriptions: Sequence[Mapping[str, Any]], arrays: Arrays) -> dict[str, pd.Series]:
    """Invert `pack_covariates`."""
    return {own["name"]: columns.unpack(own, arrays[f"covariate_{i}"]) for i, own in enumerate(descriptions)}


def unpack_run(
    description: Mapping[str, Any], arrays: Arrays
) -> tuple[Settings, Record, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Invert `pack_run`. The last two results are the draws' slots and statistics."""
    settings = Settings(**{name: description["settings"].get(name) for name in SETTINGS})
    record = Record(
        convergence={name: tuple(row) for name, row in description["convergence"].items()},
        **{name: description["record"][name] for name in RECORD},
        is_imported=description["record"].get("is_imported", False),
    )
    statistics = {
        name: array.astype(bool) if name in description["flags"] else array
        for name, array in within("sample_stats", arrays).items()
    }
    return (
        settings,
        record,
        dict(zip(description["quantities"], arrays["quantities"], strict=True)),
        statistics,
    )


def unpack_data(description: Mapping[str, Any], arrays: Arrays) -> LifeData:
    """Return the life data that a file holds."""
    covariates = unpack_covariates(description["covariates"], arrays)
    # Format 1 has no cutoffs or doubts.
    rows: dict[str, Any] = {name: arrays.get(name) for name in TIMES}
    doubts = description.get("doubts", ())
    return LifeData(**rows, covariates=covariates, unit=description["unit"], doubts=doubts)


def _family(description: Mapping[str, Any]) -> Family:
    try:
        family = saved_family(description["family"], description["is_registered"])
    except ValueError:
        remedy = (
            "A file holds no code, so call bl.register_family again as before, and then bl.load."
            if description["is_registered"]
            else "Upgrade bayes_life to open it."
        )
        raise ValueError(f"Its family {description['family']!r} is not registered. {remedy}") from None
    return repaired_family(family, description["repair"]) if "repair" in description else family


def _is_format_1(description: Mapping[str, Any]) -> bool:
    return "added_failures" not in description["frame"]


def _with_reference_as_used(model: LifeModel) -> LifeModel:
    """Keep what had an effect in format 1: the terms of the formula, and only for a prior on a life."""
    if not any(map(is_life, model.priors)) or not model.reference:
        return model.replace(reference=None)
    used = set(model.columns) - set(model.groups)
    return model.replace(reference={name: value for name, value in model.reference.items() if name in used})


def _corrections(description: Mapping[str, Any], problem: Problem) -> list[str]:
    """Say where a fit of format 1 rests on a method that has since been corrected."""
    if not _is_format_1(description):
        return []
    found, joint_prior = [], problem.joint_prior
    if description["reference"] and problem.model.reference is None and joint_prior.has_prior_on_time:
        found.append(
            "When this fit was made, its reference condition had no effect on its priors. Fit again."
        )
    if not joint_prior.has_prior_on_time and PriorScaling.of(problem.rows).added_failures >= 1:
        found.append(
            "This fit was saved with an earlier default prior, whose lower bounds are too hopeful with so "
            "few failures. Fit again before you quote them."
        )
    return found


def _problem(description: Mapping[str, Any], data: LifeData) -> Problem:
    reference = columns.restored_value(description["reference"])
    extras = {key: description.get(key) for key in MODEL_EXTRAS}
    model = LifeModel(
        _family(description), description["priors"], description["formula"], reference, **extras
    )
    if _is_format_1(description) and reference:
        model = _with_reference_as_used(model)
    terms = tuple(tuple(term) for term in description["first_terms"])
    scaling = PriorScaling(**description["frame"], terms=terms)
    if _is_format_1(description):
        scaling = replace(scaling, all_celsius=True)
    problem = Problem.of(model, data, scaling)
    if default_priors(problem) != description["default_priors"]:
        used = ((name, as_prior(name, plain)) for name, plain in description["default_priors"].items())
        kept = tuple((name, prior) for name, prior in used if not isinstance(prior, Between))
        problem = Problem.of(model, data, replace(scaling, defaults=kept))
    if (
        set(description["parameters"]) != set(model.family.parameter_names)
        or set(description["quantities"]) != {variable.name for variable in problem.joint_prior.variables}
        or description["groups"] != group_labels(problem)
    ):
        raise _changed(model.family)
    return problem


def _changed(family: Family) -> ValueError:
    remedy = "Register it as it was" if family.base.custom else "Use the release that wrote the file"
    return ValueError(f"The model {family.name!r} is not the one that was fitted. {remedy}, or fit again.")


def unpack_fit(description: Mapping[str, Any], arrays: Arrays, data: LifeData) -> Fit:
    """Invert `pack_fit`."""
    problem = _problem(description, data)
    settings, record, variables, statistics = unpack_run(description, arrays)
    draws = Draws(
        dict(zip(description["parameters"], arrays["parameters"], strict=True)),
        variables,
        {group: arrays[f"effects_{place}"] for place, group in enumerate(description["groups"])},
        statistics,
    )
    posterior, stored = Posterior(problem, draws), within("scores", arrays)
    order = np.argsort(problem.row_of[stored["data_row"]])
    raw = RowScores(**{name: stored[name][order] for name in SCORES}, refitted=np.zeros(len(order), bool))
    # The draws mean something only under the likelihood that made them, which a name does not guarantee.
    rows = np.unique(np.linspace(0, len(order) - 1, _ROWS_CHECKED).astype(int))
    fitted = log_mean_exp(posterior.log_likelihood(rows))
    if not np.allclose(fitted, raw.fitted[rows], rtol=1e-6, atol=1e-6, equal_nan=True):
        raise _changed(problem.model.family)
    refitted = stored["refitted"][order].astype(bool)
    repaired = replace(raw, left_out=stored["left_out_after_refits"][order], refitted=refitted)
    fit = Fit(posterior, settings, record, repaired)
    fit._raw_scores, fit.notes = (
        raw,
        tuple(dict.fromkeys([*fit.notes, *description["notes"], *_corrections(description, problem)])),
    )
    return fit
