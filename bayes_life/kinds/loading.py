"""Opening a saved result. docs/methods/saving.md describes the format."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from bayes_life.kinds.life.comparison import Comparison
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.ranking import SAVED_WITH_STACKING
from bayes_life.kinds.life.unpacking import Arrays, unpack_data, unpack_fit, within
from bayes_life.kinds.modes.fit import Modes
from bayes_life.kinds.repairs import storage as repair_storage
from bayes_life.results.store import file as storage_file

PathFunction = Callable[..., Any]


def _result(description: Mapping[str, Any], arrays: Arrays) -> Fit | Comparison | Modes:
    data = [unpack_data(own, within(f"data/{i}", arrays)) for i, own in enumerate(description["data"])]
    fits: list[Fit] = []
    for i, own in enumerate(description["fits"]):
        fits.append(unpack_fit(own, within(f"fits/{i}", arrays), data[own["data"]]))
        fits[-1].software = description["software"]
        fits[-1].source = fits[own["paired_with"]].source
    labelled = {own["label"]: fit for own, fit in zip(description["fits"], fits, strict=True)}
    if description["kind"] == "fit":
        return fits[0]
    if description["kind"] == "comparison":
        # Format 1 stored no weights, which were always those of stacking.
        weighting, notes = (
            description.get("weighting", "stacking"),
            description.get("notes", [SAVED_WITH_STACKING]),
        )
        return Comparison(labelled, description["failed"], weighting, description.get("weights"), notes)
    if description["kind"] == "modes":
        return Modes(labelled, data[0], description["column"])
    raise ValueError(f"It holds a {description['kind']!r}, which this release lacks. Upgrade bayes_life.")


def _any_result(description: Mapping[str, Any], arrays: Arrays, functions: Sequence[PathFunction]) -> Any:
    if description["kind"] in ("degradation", "degradation_comparison"):
        from bayes_life.kinds.degradation.loading import unpack_paths

        return unpack_paths(description, arrays, functions)
    if functions:
        raise ValueError("It holds no degradation fit, so leave out functions=.")
    if description["kind"] in repair_storage.KINDS:
        from bayes_life.kinds.repairs.loading import unpack_repairs

        return unpack_repairs(description, arrays)
    return _result(description, arrays)


def load(path: str | PathLike[str], *, functions: Sequence[PathFunction] = ()) -> Any:
    """Open a saved result, with every estimate and score. Nothing is sampled, and nothing in the file is run.

    Parameters
    ----------
    path
        A file that ``save`` wrote. If it uses a family of your own, register that family first.
    functions
        Degradation paths of your own that the result was fitted with. A file holds no code.

    Returns
    -------
    object
        Whatever was saved: a fit or a comparison of lives, repairs or degradation, or a fit of failure modes.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved result, or comes from a release with a newer format.
    """
    description, arrays = storage_file.read(path)
    try:
        return _any_result(description, arrays, functions)
    except ValueError as error:
        raise ValueError(f"{path} cannot be opened. {error}") from None
    except (LookupError, TypeError) as error:
        raise ValueError(f"{path} is damaged: its contents do not fit together ({error!r}).") from error
