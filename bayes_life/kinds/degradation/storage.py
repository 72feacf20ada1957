"""The stored form of a degradation fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bayes_life.inference.draws import Draws
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import DegradationFit, DegradationModel
from bayes_life.kinds.degradation.model.linearisation import at_rows
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.model.priors import Prior, to_plain
from bayes_life.results.store import archive, columns
from bayes_life.results.store.archive import DRAW, Archive, Arrays, Contents, Entry
from bayes_life.results.store.file import Variables

_DRAWS_CHECKED = 3


@np.errstate(all="ignore")
def _log_densities(posterior: PathPosterior) -> np.ndarray:
    """Return each unit's log density in a few draws, which shows whether a model is the saved one."""
    problem, values = posterior.problem, posterior.unit_values(posterior.spaced(_DRAWS_CHECKED))
    return problem.readings.by_unit(problem.path.log_density(problem.readings.rows, at_rows(problem, values)))


def _pack_data(data: DegradationData) -> tuple[Entry, Variables]:
    covariates, arrays = columns.pack_table(data.covariates)
    arrays.update(member=data.member, time=data.time, value=data.value)
    entry = {name: list(getattr(data, name)) for name in ("labels", "doubts", "places")}
    stated = {"unit": data.unit, "measure": data.measure, "covariates": covariates}
    return {**entry, **stated}, {name: (("reading",), array) for name, array in arrays.items()}


def _unpack_data(entry: Entry, arrays: Arrays) -> DegradationData:
    return DegradationData(
        np.array(entry["labels"], dtype=object)[arrays["member"]],
        arrays["time"],
        arrays["value"],
        columns.unpack_table(entry["covariates"], arrays),
        *(entry[key] for key in ("unit", "measure", "doubts", "places")),
    )


def _pack_fit(fit: DegradationFit) -> tuple[Entry, Variables]:
    posterior, draws = fit.posterior, fit.posterior.draws
    entry, stored = archive.pack_run(fit.settings, fit.record, draws)
    defaults = {each.name: to_plain(each.prior) for each in posterior.problem.variables if not each.is_given}
    entry.update(
        model=fit.model.to_dict(),
        is_own=fit.model.is_own,
        default_priors=defaults,
        varying=list(draws.effects),
    )
    stored["log_densities"] = (("checked", "unit"), _log_densities(posterior))
    for place, (name, effects) in enumerate(draws.effects.items()):
        stored[f"effects_{place}"] = ((*DRAW, "group" if name in fit.model.groups else "unit"), effects)
    return entry, stored


def _posterior(
    entry: Entry, data: DegradationData, changed: Entry, draws: Draws, expected: np.ndarray
) -> PathPosterior | None:
    """Return the posterior under the saved model with some changes, or None if that was not fitted."""
    used = {name: Prior(**p) if isinstance(p, dict) else p for name, p in entry["default_priors"].items()}
    try:
        problem = DegradationProblem.restored(DegradationModel(**entry["model"] | changed), data, used)
    except ValueError:
        return None
    if {variable.name for variable in problem.variables} != set(draws.variables):
        return None
    posterior = PathPosterior(problem, draws)
    return posterior if np.allclose(_log_densities(posterior), expected, 1e-6, 1e-6, equal_nan=True) else None


def _unpack_fit(
    data: DegradationData, functions: Sequence[Callable[..., Any]], entry: Entry, arrays: Arrays
) -> DegradationFit:
    settings, record, variables, statistics = archive.unpack_run(entry, arrays)
    effects = {name: arrays[f"effects_{place}"] for place, name in enumerate(entry["varying"])}
    draws, name = Draws(variables, variables, effects, statistics), entry["model"]["path"]
    # The first files of the flexible path have one power for all units, and do not say so.
    named = [{}, {"shared": [*entry["model"]["shared"], "power"]}]
    for changed in [{"path": path} for path in functions] if entry["is_own"] else named:
        if posterior := _posterior(entry, data, changed, draws, arrays["log_densities"]):
            return DegradationFit(posterior, settings, record)
    if not entry["is_own"]:
        raise ValueError(
            f"The {name} path is not the one that was fitted. Use the release that wrote the file."
        )
    problem = "No function given is the one that was fitted" if functions else "A file holds no code"
    raise ValueError(
        f"Its path is your own function {name}. {problem}: use bl.load(file, functions=[{name}])."
    )


def pack(fit: DegradationFit, into: Archive) -> Entry:
    """Put a fit and its readings in a file's contents."""
    return {"data": into.add("data", fit.data, _pack_data), "fit": into.add("fits", fit, _pack_fit)}


def unpack(entry: Entry, contents: Contents) -> DegradationFit:
    """Invert `pack`. A path of the user's own is looked for among the functions given."""
    data = contents.get("data", entry["data"], _unpack_data)
    return contents.get("fits", entry["fit"], partial(_unpack_fit, data, contents.functions))
