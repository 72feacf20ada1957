"""CPU times of whole processes, and the table that shows them."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
_MARKS = re.compile(r"(<!-- benchmark: start -->\n).*?(<!-- benchmark: end -->)", re.DOTALL)


class Line(NamedTuple):
    """The CPU seconds of some work, and of what stands beside it."""

    work: str
    seconds: float
    beside: str
    others: float


@dataclass(frozen=True, order=True)
class Timed:
    """A process's CPU seconds, children included, and what it printed last."""

    seconds: float
    output: Any = field(compare=False)


def least(timers: Sequence[Callable[[], Any]], runs: int) -> list[Any]:
    """Call the timers in turn, round after round, and return each one's least. Round one fills the caches."""
    rounds = [[timer() for timer in timers] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


def run_python(arguments: Sequence[str], tree: Path, folder: Path) -> Timed:
    """Run Python in a folder, on the package in ``tree``."""
    paths = [str(tree), str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths), "BAYES_LIFE_QUIET": "1"}
    # An installed package has its bytecode on disk. Without it, imports take three times as long.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    before = os.times()
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    after = os.times()
    if done.returncode:
        raise RuntimeError(
            f"{' '.join(arguments)} ended with status {done.returncode}:\n{done.stderr[-4000:]}"
        )
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return Timed(seconds, done.stdout.splitlines()[-1])


def call(module: str, expression: str, tree: Path, folder: Path) -> Timed:
    """Call a function of this package in a new process. The output is its result."""
    code = f"import json; from benchmarks import {module}; print(json.dumps({module}.{expression}))"
    done = run_python(["-c", code], tree, folder)
    return Timed(done.seconds, json.loads(done.output))


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}".rstrip(".")


def markdown(lines: Sequence[Line]) -> str:
    """Write lines as a table."""
    rows = [["work", "seconds", "beside", "seconds", "ratio"], ["---", "--:", "---", "--:", "--:"]]
    for work, seconds, beside, others in lines:
        ratio = _figure(seconds / others) if others else ""
        rows.append([work.replace("|", r"\|"), _figure(seconds), beside, _figure(others), ratio])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def rewritten(page: str, table: str) -> str:
    """Return a page with a new table between its marks."""
    text, places = _MARKS.subn(lambda found: f"{found[1]}{table}\n{found[2]}", page)
    if places != 1:
        raise ValueError("The page must have one pair of benchmark marks.")
    return text
