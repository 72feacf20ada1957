"""Text that is safe to print."""

import re

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def harmless(text: str) -> str:
    """Blank out control characters, by which a label in a file could send commands to the terminal."""
    return _CONTROL.sub(" ", text)


def say(text: str) -> None:
    """Print a result."""
    print(harmless(text), flush=True)
