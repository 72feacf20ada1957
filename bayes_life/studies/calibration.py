"""The calibration study: ``python -m bayes_life.studies.calibration``. docs/calibration.md explains it."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from bayes_life import experiments
from bayes_life.executor import Where, check_executor
from bayes_life.studies.parts import all_parts


def _markdown(rows: list[dict[str, str]], replicates: int, seed: int) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    grid = "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
    return f"{grid}\n\nEach row is {replicates:,} simulated data sets (seed {seed})."


def _rewrite(docs: Path, part: str, table: str) -> None:
    """Put a table between its markers, on whichever page has them."""
    marked = re.compile(rf"(<!-- table: {part} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in sorted(docs.rglob("*.md")):
        text, found = marked.subn(lambda m: f"{m[1]}{table}\n{m[2]}", page.read_text(encoding="utf-8"))
        if found:
            page.write_text(text, encoding="utf-8")
            print(f"Wrote the {part} table in {page}.", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the study. Return 1 if a target is missed."""
    parts = all_parts()
    parser = argparse.ArgumentParser(
        prog="python -m bayes_life.studies.calibration",
        description="Measure how often the intervals hold the truth. Exits with 1 if a target is missed.",
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument(
        "--replicates", type=int, help="data sets for each row (default: as in the published table)"
    )
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--workers", type=int, help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path("reports/calibration"),
        help="keeps finished rows, so that a run resumes (default: reports/calibration)",
    )
    parser.add_argument(
        "--docs", type=Path, default=Path("docs"), help="the pages whose tables are rewritten (default: docs)"
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}. Choose from {', '.join(parts)}.")
    if any(count is not None and count < 1 for count in (options.replicates, options.workers)):
        parser.error("--replicates and --workers must be at least 1.")
    if (options.replicates or 0) > experiments.MOST_REPLICATES:
        parser.error(f"--replicates is at most {experiments.MOST_REPLICATES:,}.")
    if options.folder.is_file():
        parser.error(f"--folder must be a folder, and {options.folder} is a file.")
    where = Where(workers=options.workers, client=options.scheduler)
    try:
        check_executor(options.workers, options.scheduler)
    except (ValueError, ImportError) as error:
        parser.error(str(error))
    misses = []
    for name in options.parts or parts:
        replicates, results = options.replicates or parts[name].replicates, []
        for place, experiment in enumerate(parts[name].experiments, 1):
            labels = ", ".join(experiment.labels.values())
            print(f"{name} {place} of {len(parts[name].experiments)}: {labels}", file=sys.stderr, flush=True)
            found = experiments.result(experiment, replicates, options.seed, options.folder, where)
            results.append((experiment, found))
        rows, missed = parts[name].table(results)
        table = _markdown(rows, replicates, options.seed)
        print(f"## {name}\n\n{table}\n", flush=True)
        _rewrite(options.docs, name, table)
        misses += missed
    for miss in misses:
        print(f"Missed: {miss}")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
