"""The ``bayes-life`` command."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

from bayes_life.app.commands import app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    # A unit such as m³/s must not stop a run whose output goes to a file in an older encoding.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Most objects here are the libraries' own, and last to the end. Looking among them for garbage, as they
    # load and again at the exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(args=arguments, prog_name="bayes-life")
