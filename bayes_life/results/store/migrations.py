"""Every change of format, as a step from one version's contents to the next's.

A step names what its format held, and must not follow later changes to the code.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from bayes_life.messages import Message, Severity
from bayes_life.model import stress_terms
from bayes_life.model.design import Formula
from bayes_life.results.store import columns
from bayes_life.results.store.archive import Entry, pack_messages

Arrays = dict[str, np.ndarray]

_STACKING = (
    "This comparison was saved with stacking weights, and keeps them. Their intervals are too narrow when "
    "the family is in doubt: for the default weights, run bl.compare again."
)
_IDLE_REFERENCE = "When this fit was made, its reference condition had no effect on its priors. Fit again."
_HOPEFUL_PRIOR = (
    "This fit was saved with an earlier default prior, whose lower bounds are too hopeful with so few "
    "failures. Fit again before you quote them."
)
_NO_EFFECT = (
    "When this fit was made, its term named Intercept had no effect. Rename the column, and fit again."
)
_OVERFLOWED = (
    "When this fit was made, a term of its formula overflowed its column of whole numbers, so its answers "
    "are wrong. Fit again."
)
_FEW_FAILURES = 3
_IMPLIED = re.compile(r"\bimplied_(?:celsius|kelvin|fahrenheit)\(((?:[^()]|\([^()]*\))+)\)")


def _fit_from_1(fit: Entry, failures: int) -> None:
    """Add what format 1 lacked, and say where the fit rests on a method that has since been corrected."""
    fit["frame"]["all_celsius"], fit["record"]["is_imported"] = True, False
    fit["settings"].setdefault("backend", None)
    has_default_life = "anchor_life" in fit["default_priors"]
    # A reference had an effect only on the formula's terms, and only for a prior on a life.
    if reference := columns.restored_value(fit["reference"]):
        is_used = any(re.fullmatch(r"mttf|B[\d.]+", name) for name in fit["priors"])
        terms = Formula.parse(fit["formula"]).term_columns
        kept = {name: value for name, value in reference.items() if name in terms}
        fit["reference"] = columns.plain_value(kept if is_used else None)
        if not is_used and not has_default_life:
            fit["notes"].append(_IDLE_REFERENCE)
    if has_default_life and failures <= _FEW_FAILURES:
        fit["notes"].append(_HOPEFUL_PRIOR)


def _from_1(description: Entry, arrays: Arrays) -> tuple[Entry, Arrays]:
    failures = []
    for place, data in enumerate(description["data"]):
        upper, data["doubts"] = arrays[f"data/{place}/upper"], []
        arrays[f"data/{place}/cutoff"] = np.full(len(upper), np.inf)
        failures.append(int(arrays[f"data/{place}/count"][upper < np.inf].sum()))
    for fit in description["fits"]:
        _fit_from_1(fit, failures[fit["data"]])
    if description["kind"] == "comparison":
        description.update(weighting="stacking", weights=None, notes=[_STACKING])
    return description, arrays


def _as_messages(texts: list[str]) -> list[Entry]:
    return pack_messages(Message("saved", text, Severity.CAUTION) for text in texts)


def _priors_from_2(fit: Entry) -> None:
    """Keep a fit's default priors as they were when it was made."""
    if "frame" not in fit:
        return
    old, added = fit["frame"], fit["frame"].get("added_failures", 0.0)
    # Added failures were in the prior on ``tested_hazard``, which is stored, or else in a formula's levels.
    has_levels = old.get("guards_cells") and fit["formula"] and not added
    kept = {name: value for name, value in old.items() if name not in ("is_located", "guards_cells")}
    fit["frame"] = kept | {"has_no_failure": added > 1, "added_failures": 1.0 if has_levels else 0.0}


def _formulas_from_2(fit: Entry) -> None:
    """Keep two old readings: a sign came before a power, and a letter was a unit only at a name's end."""
    for key in (key for key in ("formula", "shape_formula", "fraction_formula") if fit.get(key)):
        fit[key] = re.sub(
            r"(?<=[-+*/(])\s*(-\s*(?:`[^`]+`|[\w.]*(?:\([^()]*\))?))(?=\s*\*\*)", r"(\1)", fit[key]
        )
        for name, unit in stress_terms.temperature_units(fit[key]).items():
            was_read = re.search(r"fahrenheit|kelvin|[fk][^a-z]*$", name.lower()) or f"{unit}(" in fit[key]
            if unit in ("fahrenheit", "kelvin") and not was_read and "frame" in fit:
                fit["frame"]["all_celsius"] = True


def _misreadings_from_2(fit: Entry, data: Entry) -> None:
    """Let a fit open whose formula lost a term named Intercept, or overflowed, and say so."""
    for key in (key for key in ("formula", "shape_formula", "fraction_formula") if fit.get(key)):
        terms = fit[key].split("+")
        if len(kept := [term for term in terms if term.strip(" `~") != "Intercept"]) < len(terms):
            fit[key] = "+".join(kept).strip() or None
            fit["notes"].append(_NO_EFFECT)
        if any("int" in column["type"]["name"].lower() for column in data["covariates"]):
            fit["if_unlike"] = _OVERFLOWED


def _without_implied(entry: Any) -> Any:
    """Drop a unit's conversion from the names of coefficients. It showed if a column's name had brackets."""
    if isinstance(entry, dict):
        return {_without_implied(key): _without_implied(value) for key, value in entry.items()}
    if isinstance(entry, list):
        return [_without_implied(value) for value in entry]
    return _IMPLIED.sub(r"\1", entry) if isinstance(entry, str) else entry


def _from_2(description: Entry, arrays: Arrays) -> tuple[Entry, Arrays]:
    """Give every kind one layout: ``data``, ``fits``, and a ``result`` that refers to them."""
    old, fits = description["kind"], _without_implied(description["fits"])
    kind = (
        "degradation" if old.startswith("degradation") else "repairs" if old.startswith("repair") else "life"
    )
    if kind == "degradation":
        data, folders = [description["data"]], ("data/", "data/0/")
    else:
        data, folders = description.get("logs") or description["data"], ("logs/", "data/")
    arrays = {re.sub(f"^{folders[0]}", folders[1], name): array for name, array in arrays.items()}
    arrays = {re.sub("/witness$", "/log_densities", name): array for name, array in arrays.items()}
    labelled: dict[str, Any] = {}
    for place, fit in enumerate(fits):
        if kind == "life":
            _misreadings_from_2(fit, data[fit["data"]])
        fit["notes"] = _as_messages(fit.get("notes", []))
        fit["resolution"] = 0  # Every age was taken as exact.
        _priors_from_2(fit)
        _formulas_from_2(fit)
        labelled[fit["label"]] = {
            "kind": kind,
            "fit": place,
            "data": fit.get("data", fit.get("log", 0)),
            "source": fit.get("paired_with", place),
        }
    result = next(iter(labelled.values()))
    if old == "modes":
        result = {"kind": "modes", "fits": labelled, "data": 0, "column": description["column"]}
    elif old.endswith("comparison"):
        condition = {name: columns.restored_value(v) for name, v in description.get("condition", {}).items()}
        result = {
            "kind": "comparison",
            "fits": labelled,
            "failed": description["failed"],
            "weighting": description.get("weighting", "balanced"),
            "weights": description.get("weights"),
            "condition": columns.plain_value(condition),
            "notes": _as_messages(description.get("notes", [])),
        }
    return {"result": result, "software": description["software"], "data": data, "fits": fits}, arrays


def migrated(version: int, description: Entry, arrays: Arrays) -> tuple[Entry, Arrays]:
    """Return the contents of a file of any version, as the present one would have them."""
    for step in (_from_1, _from_2)[version - 1 :]:
        description, arrays = step(description, arrays)
    return description, arrays
