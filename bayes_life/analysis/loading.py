"""Opening a saved result. docs/methods/saving.md describes the format."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from bayes_life.analysis.comparison import Comparison
from bayes_life.analysis.fit import Fit
from bayes_life.analysis.modes import Modes
from bayes_life.analysis.unpacking import Arrays, unpack_data, unpack_fit, within
from bayes_life.assessment.ranking import SAVED_WITH_STACKING
from bayes_life.output import storage_file


def _result(description: Mapping[str, Any], arrays: Arrays) -> Fit | Comparison | Modes:
    data = [unpack_data(own, within(f"data/{i}", arrays)) for i, own in enumerate(description["data"])]
    fits: list[Fit] = []
    for i, own in enumerate(description["fits"]):
        fits.append(unpack_fit(own, within(f"fits/{i}", arrays), data[own["data"]]))
        fits[-1]._software = description["software"]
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


def load(path: str | PathLike[str]) -> Any:
    """Open a saved result, with every estimate and score. Nothing is sampled, and nothing in the file is run.

    Parameters
    ----------
    path
        A file that ``save`` wrote. If it uses a family of your own, register that family first.

    Returns
    -------
    Fit, Comparison or Modes
        Whatever was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved result, or comes from a release with a newer format.
    """
    description, arrays = storage_file.read(path)
    try:
        return _result(description, arrays)
    except ValueError as error:
        raise ValueError(f"{path} cannot be opened. {error}") from None
    except (LookupError, TypeError) as error:
        raise ValueError(f"{path} is damaged: its contents do not fit together ({error!r}).") from error
