"""Progress on standard error, for work that turns out to be long."""

from __future__ import annotations

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: The seconds between updates of a terminal's one line, and between the lines of a log.
_PATIENCE, _SECONDS_BETWEEN_LINES = 1.0, 60.0
_tasks: list[object] = []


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
