"""The ``bayes-life`` command."""

import io
import sys
from collections.abc import Sequence

from bayes_life.app.commands import app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    # A unit such as m³/s must not stop a run whose output goes to a file in an older encoding.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(args=arguments, prog_name="bayes-life")
