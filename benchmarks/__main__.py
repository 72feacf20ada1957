"""Time bayes_life beside an earlier revision and its peers, and print the CPU seconds as a table."""

from __future__ import annotations

import argparse
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import bayes_life as bl
from benchmarks.jobs import JOBS
from benchmarks.timing import ROOT, Line, call, least, markdown, rewritten, run_python

ROWS = (*JOBS, "tenfold", "formats", "history", "stresses", "tallies", "peers")
PAGE = ROOT / "docs" / "performance.md"
_FIRST_ANSWERS = (
    "import bayes_life as bl; fit = bl.fit(bl.LifeData.from_times({}), 'weibull', seed=1); "
    "mttf = fit.mttf(); print(mttf.lower, mttf.upper, fit.diagnostics.ok)",
    "import surpyval; print(surpyval.Weibull.fit_bayes({}).mean_cri())",
)


def _exported(revision: str, folder: Path) -> Path:
    archive, tree = folder / "revision.zip", folder / "revision"
    subprocess.run(["git", "archive", "--output", archive, revision, "bayes_life"], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, tree)
    return tree


def _timer(name: str, options: argparse.Namespace, tree: Path, folder: Path) -> Callable[[], Any]:
    """Lay out a job's input in a folder of its own, and return what times it in a new process."""
    job, folder = JOBS[name], folder / name
    folder.mkdir(exist_ok=True)
    job.simulate(job.sizes[options.large]).to_csv(folder / "data.csv", index=False)
    (folder / "study.toml").write_text(f'data = "data.csv"\nseed = 1\n{job.study}\n', encoding="utf-8")
    if options.way == "python":
        return partial(call, "jobs", f"in_stages({name!r})", tree, folder)
    words = [*shlex.split(job.command), "--seed", "1"] if options.way == "command" else ["run", "study.toml"]
    return partial(run_python, ["-m", "bayes_life", *words, "--report", "report.html"], tree, folder)


def _job(name: str, options: argparse.Namespace, earlier: Path, folder: Path) -> list[Line]:
    """Time a job from the start of a process to its HTML report, in this checkout and the earlier one."""
    job = JOBS[name]
    other, tree, beside = ("fit", ROOT, "one Weibull") if job.is_new else (name, earlier, options.against)
    now, before = least(
        [_timer(name, options, ROOT, folder), _timer(other, options, tree, folder)], options.runs
    )
    lines = [
        Line(f"{job.title}, {job.sizes[options.large]:,} {job.unit}", now.seconds, beside, before.seconds)
    ]
    if options.way == "python":
        lines += [Line(f"... {key}", now.output[key], "", before.output[key]) for key in now.output]
    return lines


def _measured(row: str, options: argparse.Namespace, earlier: Path, folder: Path) -> list[Line]:
    if row in JOBS:
        return _job(row, options, earlier, folder)
    expression = f"tenfold({options.runs}, {options.quick})" if row == "tenfold" else f"{row}({options.runs})"
    lines = [Line(*cells) for cells in call("warm", expression, ROOT, folder).output]
    if row == "peers":
        times = bl.datasets.load("electronic_components").lower.tolist()
        timers = [partial(run_python, ["-c", code.format(times)], ROOT, folder) for code in _FIRST_ANSWERS]
        ours, theirs = least(timers, options.runs)
        lines.insert(0, Line("New process: Weibull fit and MTTF", ours.seconds, "SurPyval", theirs.seconds))
    return lines


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--against", default="3cefbcf", metavar="REVISION", help="by default %(default)s")
    parser.add_argument("--way", choices=("command", "study", "python"), default="command")
    parser.add_argument("--large", action="store_true", help="give each job its large input")
    parser.add_argument("--runs", type=int, default=2, help="take the least of so many runs; 2 by default")
    parser.add_argument("--quick", action="store_true", help="one run on little data, to check that it works")
    parser.add_argument("--write", action="store_true", help="put the table in docs/performance.md")
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}. The rows are {', '.join(ROWS)}.")
    if options.runs < 2:
        parser.error("--runs must be at least 2, since the first fills the caches.")
    if options.write and (options.quick or options.rows or options.large or options.way != "command"):
        parser.error("--write replaces the whole table, so it takes only --against and --runs.")
    if options.quick:
        options.runs, options.large = 1, False
    return options


def main() -> int:
    """Time the rows asked for. One that fails does not stop the others."""
    options, lines, failed = _options(), [], False
    with tempfile.TemporaryDirectory(prefix="bayes_life_benchmark_") as folder:
        earlier = _exported(options.against, Path(folder))
        for row in options.rows or ROWS:
            try:
                lines += (own := _measured(row, options, earlier, Path(folder)))
                print(*markdown(own).splitlines()[2:], sep="\n", file=sys.stderr, flush=True)
            except RuntimeError as error:
                print(f"{row}: {error}", file=sys.stderr)
                failed = True
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("pymc", "nutpie", "matplotlib"))
    table = (
        f"{markdown(lines)}\n\nThe least of {options.runs} runs on {platform.system()} {platform.machine()}, "
        f"with Python {platform.python_version()}, {versions}."
    )
    print(table)
    if options.write and not failed:
        PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8"), table), encoding="utf-8")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
