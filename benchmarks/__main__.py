"""Time bayes_life beside its peers, and print the results as a Markdown table."""

from __future__ import annotations

import argparse
import os
import platform
import re
import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path

from benchmarks.timing import ROOT, Line, in_new_process

#: Each is a module of this package, with a function ``measure(pairs, quick)``.
ROWS = (
    *("first", "warm", "compare", "load", "models", "scale", "million"),
    *("fleet", "cluster", "repairs", "degradation", "reports", "kernel"),
)
PAGE = ROOT / "docs" / "performance.md"
_HEADER = ("work", "bayes_life", "beside", "ratio (range)", "pairs", "target", "verdict")
_TABLE = re.compile(r"(<!-- benchmark: start -->\n).*?(<!-- benchmark: end -->)", re.DOTALL)
_LIBRARIES = ("bayes-life", "pymc", "nutpie", "numpy", "bambi", "surpyval")


def _machine() -> str:
    import loky
    import psutil

    details = Path("/proc/cpuinfo").read_text() if os.path.exists("/proc/cpuinfo") else ""
    name = re.search(r"model name\s*: (.*)", details)
    vectors = next((f", {kind}" for kind in ("avx512f", "avx2") if f" {kind} " in details), "").upper()
    versions = ", ".join(f"{library} {metadata.version(library)}" for library in _LIBRARIES)
    return (
        f"{name[1] if name else platform.processor() or platform.machine()}{vectors}, {loky.cpu_count()} "
        f"cores, {psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}. "
        f"Python {platform.python_version()}, {versions}."
    )


def markdown(lines: list[Line]) -> str:
    """Write lines as a table. Work that repeats is named once."""
    shown = [
        line._replace(work="") if place and line.work == lines[place - 1].work else line
        for place, line in enumerate(lines)
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (_HEADER, ["---"] * len(_HEADER), *shown))


def rewritten(page: str, table: str) -> str:
    """Return a page with a new table between its marks."""
    text, places = _TABLE.subn(lambda found: f"{found[1]}{table}\n{found[2]}", page)
    if places != 1:
        raise ValueError("The page must have one pair of benchmark marks.")
    return text


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--pairs", type=int, help="paired runs, 3 by default; slow rows take a third as many")
    parser.add_argument("--quick", action="store_true", help="one pair on less data, to check that it runs")
    parser.add_argument("--write", action="store_true", help="put the table in docs/performance.md")
    options = parser.parse_args()
    if options.pairs is None:
        options.pairs = 1 if options.quick else 3
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}. The rows are {', '.join(ROWS)}.")
    if options.pairs < 1:
        parser.error("--pairs must be at least 1.")
    if options.write and (options.quick or options.rows):
        parser.error("--write replaces the whole table, so it takes every row at full size.")
    return options


def main() -> int:
    """Run the rows asked for, each in its own process. One that fails does not stop the others."""
    options = _options()
    try:
        machine = _machine()
    except ImportError as error:
        sys.exit(f"{error}. Install the peers with: pip install '.[benchmark]'")
    lines, failed = [], False
    with tempfile.TemporaryDirectory(prefix="bayes_life_benchmark_") as caches:
        for row in options.rows or ROWS:
            print(f"Timing {row}", file=sys.stderr, flush=True)
            start = time.monotonic()
            try:
                found = in_new_process(f"{row}.measure", options.pairs, options.quick, caches=caches)
            except RuntimeError as error:
                print(error, file=sys.stderr)
                found, failed = [Line(row, "did not run")], True
            lines += (own := [Line(*cells) for cells in found])
            print(markdown(own), f"That took {time.monotonic() - start:.0f} s.\n", sep="\n", file=sys.stderr)
    size = (
        "--quick (reduced sizes, for which the targets do not hold)"
        if options.quick
        else f"--pairs {options.pairs}"
    )
    table = f"{markdown(lines)}\n\nFrom `python -m benchmarks` with {size}, on {machine}"
    print(table)
    if options.write and not failed:
        PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8"), table), encoding="utf-8")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
