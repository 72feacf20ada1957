"""The stored form of life data, and of a family's fit to rows of any kind."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family
from bayes_life.families.catalogue import saved_family
from bayes_life.inference.draws import Draws
from bayes_life.messages import Message, Severity
from bayes_life.model.borrowed import Borrowed
from bayes_life.model.priors import Between, as_prior, to_plain
from bayes_life.model.problem import Problem
from bayes_life.model.scaling import PriorScaling
from bayes_life.model.specification import Specification
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import RowScores, log_mean_exp
from bayes_life.results.row_fit import RowFit
from bayes_life.results.store import archive, columns
from bayes_life.results.store.archive import DRAW, Arrays, Entry
from bayes_life.results.store.file import Variables

FitT = TypeVar("FitT", bound=RowFit)

_TIMES = ("lower", "upper", "count", "entry", "cutoff")
_SCALING = (
    "log_centre",
    "fraction",
    "log_end",
    "has_no_failure",
    "added_failures",
    "log_tested",
    "lift",
    "fades",
    "all_celsius",
)
_MODEL_EXTRAS = ("shape_formula", "fraction_formula", "profile", "curved", "resolution")
_SCORES = ("fitted", "variance", "left_out", "pareto_k")
_ROWS_CHECKED = 30


def pack_data(data: LifeData) -> tuple[Entry, Variables]:
    """Return the entry and the arrays of life data."""
    covariates, arrays = columns.pack_table(data.covariates)
    arrays = {name: getattr(data, name) for name in _TIMES} | arrays
    entry = {"unit": data.unit, "doubts": list(data.doubts), "covariates": covariates}
    return entry, {name: (("row",), array) for name, array in arrays.items()}


def unpack_data(entry: Entry, arrays: Arrays) -> LifeData:
    """Invert `pack_data`."""
    rows: dict[str, Any] = {name: arrays[name] for name in _TIMES}
    covariates = columns.unpack_table(entry["covariates"], arrays)
    return LifeData(**rows, covariates=covariates, unit=entry["unit"], doubts=entry["doubts"])


def _default_priors(problem: Problem) -> dict[str, Any]:
    return {each.name: to_plain(each.prior) for each in problem.joint_prior.variables if not each.is_given}


def _group_labels(problem: Problem) -> dict[str, list[str]]:
    levels = problem.design.levels if problem.design else {}
    return {group: [str(label) for label in labels] for group, labels in levels.items()}


def pack_fit(fit: RowFit) -> tuple[Entry, Variables]:
    """Return the entry and the arrays of one fit."""
    problem, draws, model = fit.posterior.problem, fit.posterior.draws, fit.model
    entry, stored = archive.pack_run(fit.settings, fit.record, draws)
    entry |= {
        "family": model.family.name,
        "is_registered": model.family.base.custom,
        "priors": {key: to_plain(prior) for key, prior in model.priors.items()},
        "default_priors": _default_priors(problem),
        "formula": model.formula,
        **{key: model.to_dict().get(key) for key in _MODEL_EXTRAS},
        "reference": columns.plain_value(None if model.reference is None else dict(model.reference)),
        "frame": archive.fields_of(problem.parameterisation.scaling, _SCALING),
        "first_terms": problem.parameterisation.scaling.terms,
        "notes": archive.pack_messages(fit.notes),
        "parameters": list(draws.values),
        "groups": _group_labels(problem),
    }
    if borrowed := problem.joint_prior.borrowed:
        entry["borrowed"] = borrowed.to_dict()
    # Users' names stay in the entry, since NetCDF forbids some characters in its own.
    stored["parameters"] = (("parameter", *DRAW), np.stack(list(draws.values.values())))
    for place, group in enumerate(entry["groups"]):
        stored[f"effects_{place}"] = ((*DRAW, f"group_{place}"), draws.effects[group])
    scores = {
        "data_row": np.unique(problem.row_of, return_index=True)[1],
        **{name: getattr(fit.raw_scores, name) for name in _SCORES},
        "left_out_after_refits": fit.scores.left_out,
        "refitted": fit.scores.refitted.astype(np.int8),
    }
    stored.update(archive.under("scores", {name: (("distinct_row",), a) for name, a in scores.items()}))
    return entry, stored


def model_arguments(entry: Entry) -> dict[str, Any]:
    """Return the arguments of a saved fit's model."""
    try:
        family = saved_family(entry["family"], entry["is_registered"])
    except ValueError:
        remedy = (
            "A file holds no code, so call bl.register_family again as before, and then bl.load."
            if entry["is_registered"]
            else "Upgrade bayes_life to open it."
        )
        raise ValueError(f"Its family {entry['family']!r} is not registered. {remedy}") from None
    stated = {key: entry.get(key) for key in ("priors", "formula", *_MODEL_EXTRAS)}
    return {"family": family, "reference": columns.restored_value(entry["reference"]), **stated}


def _changed(family: Family) -> ValueError:
    remedy = "Register it as it was" if family.base.custom else "Use the release that wrote the file"
    return ValueError(f"The model {family.name!r} is not the one that was fitted. {remedy}, or fit again.")


def _problem(entry: Entry, model: Specification, data: LifeData) -> Problem:
    scaling = PriorScaling(**entry["frame"], terms=tuple(tuple(term) for term in entry["first_terms"]))
    if "borrowed" in entry:
        scaling = replace(scaling, borrowed=Borrowed.from_dict(entry["borrowed"]))
    problem = Problem.of(model, data, scaling)
    if _default_priors(problem) != entry["default_priors"]:
        used = ((name, as_prior(name, plain)) for name, plain in entry["default_priors"].items())
        kept = tuple((name, prior) for name, prior in used if not isinstance(prior, Between))
        problem = Problem.of(model, data, replace(scaling, defaults=kept))
    if (
        set(entry["parameters"]) != set(model.family.parameter_names)
        or set(entry["quantities"]) != {variable.name for variable in problem.joint_prior.variables}
        or entry["groups"] != _group_labels(problem)
    ):
        raise _changed(model.family)
    return problem


def unpack_fit(kind: type[FitT], model: Specification, data: LifeData, entry: Entry, arrays: Arrays) -> FitT:
    """Invert `pack_fit`, for a model that has been built from `model_arguments`."""
    problem = _problem(entry, model, data)
    settings, record, variables, statistics = archive.unpack_run(entry, arrays)
    values = dict(zip(entry["parameters"], arrays["parameters"], strict=True))
    effects = {group: arrays[f"effects_{place}"] for place, group in enumerate(entry["groups"])}
    posterior = Posterior(problem, Draws(values, variables, effects, statistics))
    stored = archive.within("scores", arrays)
    order = np.argsort(problem.row_of[stored["data_row"]])
    raw = RowScores(**{name: stored[name][order] for name in _SCORES}, refitted=np.zeros(len(order), bool))
    # The draws mean something only under the likelihood that made them, which a name does not guarantee.
    rows = np.unique(np.linspace(0, len(order) - 1, _ROWS_CHECKED).astype(int))
    fitted = log_mean_exp(posterior.log_likelihood(rows))
    # A row that counted for nothing in the fit has a score of exactly zero.
    fitted[raw.fitted[rows] == 0] = 0.0
    notes = archive.unpack_messages(entry["notes"])
    if not np.allclose(fitted, raw.fitted[rows], rtol=1e-6, atol=1e-6, equal_nan=True):
        # A migration may know of a fault in the release that wrote the file.
        if model.family.base.custom or "if_unlike" not in entry:
            raise _changed(model.family)
        notes = (*notes, Message("saved", entry["if_unlike"], Severity.SERIOUS))
    fit, refitted = kind(posterior, settings, record), stored["refitted"][order].astype(bool)
    fit.raw_scores = raw
    fit.scores = replace(raw, left_out=stored["left_out_after_refits"][order], refitted=refitted)
    fit.notes = tuple(dict.fromkeys([*fit.notes, *notes]))
    return fit
