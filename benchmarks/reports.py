"""Writing a report as Word and as PDF, beside HTML."""

from __future__ import annotations

import tempfile
import time
from functools import partial
from pathlib import Path

import bayes_life as bl
from benchmarks.timing import Line, compared, in_turns


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time each format in CPU seconds, after a first round that loads the libraries."""
    fit = bl.fit(bl.datasets.load("electronic_components"), "weibull", seed=1)

    def written(path: Path, _: int) -> float:
        start = time.process_time()
        fit.report(path, requirement="B10 > 1 min")
        return time.process_time() - start

    with tempfile.TemporaryDirectory() as folder:
        formats = {end: partial(written, Path(folder, f"report.{end}")) for end in ("html", "docx", "pdf")}
        in_turns(formats, 1)
        found = in_turns(formats, pairs)
    return [
        compared(f"Write a report as {name}, CPU time", found[end], "HTML", found["html"], 1.5)
        for name, end in (("Word", "docx"), ("PDF", "pdf"))
    ]
