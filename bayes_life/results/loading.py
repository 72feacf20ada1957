"""Opening a saved result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

from bayes_life.registry import part
from bayes_life.results.comparison import Comparison
from bayes_life.results.result import Result
from bayes_life.results.store import columns, file
from bayes_life.results.store.archive import Contents, Entry, unpack_messages
from bayes_life.results.store.migrations import migrated


def unpacked(entry: Entry, contents: Contents) -> Any:
    """Invert `Result.packed`."""
    if entry["kind"] == "comparison":
        result = Comparison(
            {name: unpacked(own, contents) for name, own in entry["fits"].items()},
            entry["failed"],
            entry["weighting"],
            condition=columns.restored_value(entry["condition"]),
            weights=entry["weights"],
            notes=unpack_messages(entry["notes"]),
        )
    else:
        result = part(entry["kind"], "storage").unpack(entry, contents)
    result.software = contents.description["software"]
    return result


def load(path: str | PathLike[str], *, functions: Sequence[Callable[..., Any]] = ()) -> Result:
    """Open a saved result, with every estimate and score. Nothing is sampled, and nothing in the file is run.

    Parameters
    ----------
    path
        A file that ``save`` wrote. If it uses a family of your own, register that family first.
    functions
        Any functions of your own that the result was fitted with, such as a path. A file holds no code.

    Returns
    -------
    Result
        Whatever was saved: a fit or a comparison, of any kind.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved result, or comes from a release with a newer format.
    """
    version, description, arrays = file.read(path)
    try:
        contents = Contents(*migrated(version, description, arrays), functions)
        if functions and not any(fit.get("is_own") for fit in contents.description["fits"]):
            raise ValueError("It was fitted with no function of your own, so leave out functions=.")
        return unpacked(contents.description["result"], contents)
    except ValueError as error:
        raise ValueError(f"{path} cannot be opened. {error}") from None
    except (LookupError, TypeError) as error:
        raise ValueError(f"{path} is damaged: its contents do not fit together ({error!r}).") from error
