"""The default comparison and its report, beside those of the first release, which had no flexible family."""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import ROOT, Line, compared, timed_in_turns

_FIRST_RELEASE = "7bb95cb"


def _command(source: Path, folder: str, seed: int) -> None:
    arguments = ["compare", "electronic_components", "--seed", str(seed), "--report", f"{folder}/report.html"]
    environment = {**os.environ, "PYTHONPATH": str(source)}
    command = [sys.executable, "-m", "bayes_life", *arguments]
    subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True)


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time the command of each release, after one untimed round. The first comes from git's history."""
    archive = subprocess.run(
        ["git", "archive", _FIRST_RELEASE, "bayes_life"], cwd=ROOT, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        contenders = {
            "now": partial(_command, ROOT, folder),
            "first": partial(_command, Path(folder), folder),
        }
        timed_in_turns(contenders, 1)
        found = timed_in_turns(contenders, pairs)
    work = "New process: the default comparison and its report"
    return [compared(work, found["now"], "release 0.1", found["first"], 1)]
