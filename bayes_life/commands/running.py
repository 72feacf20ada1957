"""What every command does around its study: errors become messages, and the outcome is delivered."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from bayes_life.commands import options as shared
from bayes_life.commands.terminal import harmless

if TYPE_CHECKING:
    from bayes_life.commands.study import Study

FAILED, BAD_INPUT = 1, 2


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    print(harmless(f"Warning: {message}"), file=sys.stderr)


@contextmanager
def work() -> Iterator[None]:
    """Turn errors into a message and an exit status. Import the work inside, so that help answers at once."""
    from bayes_life.inference.errors import FitError

    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warn
            yield
    except BrokenPipeError:
        raise
    except (ValueError, OSError, ImportError, FitError, MemoryError) as error:
        message = str(error) or "There is not enough memory."
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}."
        print(harmless(f"Error: {message}"), file=sys.stderr)
        raise typer.Exit(FAILED if isinstance(error, FitError | MemoryError) else BAD_INPUT) from None


def conduct(kind: type[Study], keys: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """Carry out the study that a command states.

    Parameters
    ----------
    kind
        The kind of study.
    keys
        The keys that come from the command's own arguments. Those that are None are left out.
    options
        The shared options. Those that are keys of a study join ``keys``, and the rest say what to deliver.
    """
    from bayes_life.commands.delivery import carry_out
    from bayes_life.commands.validation import validate

    stated = {key: value for key, value in keys.items() if value is not None}
    carry_out(validate(kind, shared.study_keys(options) | stated), options)
