"""What goes to standard error: how data were read, and the progress of work that turns out to be long."""

from __future__ import annotations

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The seconds between updates of a terminal's one line, and between the lines of a log.
_PATIENCE, _SECONDS_BETWEEN_LINES = 1.0, 60.0
_tasks: list[object] = []
_listener: ContextVar[list[str] | None] = ContextVar("listener", default=None)


def tell(headline: str, notes: Iterable[str] = (), doubts: Iterable[str] = ()) -> None:
    """Say how a source was read."""
    heard = _listener.get()
    doubted = [f"  DOUBT: {doubt}" for doubt in doubts] if heard is None else []
    for line in (headline, *doubted, *(f"  {note}" for note in notes)):
        # A file's text must not be able to send commands to the terminal.
        safe = "".join(c if c.isprintable() else " " for c in line)
        if heard is None:
            print(safe, file=sys.stderr)
        else:
            heard.append(safe)


@contextmanager
def listening() -> Iterator[list[str]]:
    """Collect the lines that `tell` would print, but for the doubts, which the data keep."""
    lines: list[str] = []
    token = _listener.set(lines)
    try:
        yield lines
    finally:
        _listener.reset(token)


@contextmanager
def working_on(task: str, status: Callable[[], str] = str) -> Iterator[None]:
    """Show a task and its ``status()``: on a terminal in one line that is then erased, and else each minute.

    Of tasks within tasks, the outermost is shown. The environment variable ``BAYES_LIFE_QUIET`` turns it off.
    """
    if os.environ.get("BAYES_LIFE_QUIET") or _tasks or sys.stderr is None:
        yield
        return
    finished, start, stream = threading.Event(), time.monotonic(), sys.stderr

    def announce() -> None:
        is_terminal, width = stream.isatty(), 0
        while not finished.wait(_PATIENCE if is_terminal else _SECONDS_BETWEEN_LINES):
            line = f"{task}: " + ", ".join(filter(None, [status(), f"{time.monotonic() - start:.0f} s"]))
            if is_terminal:
                width = shutil.get_terminal_size().columns - 1
                line = line[:width].ljust(width)
            print(line, end="\r" if is_terminal else "\n", file=stream, flush=True)
        if width:
            print(" " * width, end="\r", file=stream, flush=True)

    thread = threading.Thread(target=announce, daemon=True)
    _tasks.append(thread)
    try:
        thread.start()
        yield
    finally:
        _tasks.remove(thread)
        finished.set()
        thread.join()
