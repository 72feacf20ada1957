"""The calibration study: ``python -m bayes_life.studies.calibration``. docs/calibration.md explains it."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_life.simulation import experiments, sbc
from bayes_life.simulation.study import MLE, POSTERIOR

_LEAST_COVERAGE, _MOST_COVERAGE = 0.90, 0.98
#: The chance that a correct sampler fails anywhere in the table of ranks.
_FALSE_ALARMS = 0.05
_Results = list[tuple[Any, pd.DataFrame]]
#: Rows of text, and what missed its target.
_Table = tuple[list[dict[str, str]], list[str]]


def _percent(share: float) -> str:
    return "–" if pd.isna(share) else f"{100 * share:.1f}"


def _coverage(results: _Results) -> _Table:
    rows, misses = [], []
    for experiment, found in results:
        table, row = found.set_index(["quantity", "method"]), dict(experiment.labels)
        shape = [name for name in ("shape", "sigma") if name in experiment.parameters]
        is_complete = experiment.censoring["failures"] == experiment.n
        for name in ("B10", *shape, "hazard", "mttf"):
            heading = {"mttf": "MTTF"}.get(name, name) + " covered"
            if (name, POSTERIOR) not in table.index:
                row[heading] = "–"
                continue
            ours, wald = (table.loc[(name, method), "coverage"] for method in (POSTERIOR, MLE))
            missed = ours < _LEAST_COVERAGE or (is_complete and ours > _MOST_COVERAGE)
            row[heading] = (f"**{_percent(ours)}**" if missed else _percent(ours)) + f" ({_percent(wald)})"
            if missed and experiment.family == "weibull" and name in ("B10", "shape"):
                misses.append(f"{name} is covered in {ours:.1%} of samples for {experiment.labels}.")
        ours, wald = (table.loc[("B10", method), "converged"] for method in (POSTERIOR, MLE))
        rows.append({**row, "converged": f"{_percent(ours)} ({_percent(wald)})"})
    return rows, misses


def _ranks(results: _Results) -> _Table:
    rows, misses = [], []
    threshold = _FALSE_ALARMS / sum(not experiment.case.survivors_as_failures for experiment, _ in results)
    for experiment, found in results:
        verdict = sbc.Verdict.of(found)
        uniform = verdict.p_value > threshold
        if uniform == experiment.case.survivors_as_failures:
            misses.append(f"The ranks are {'' if uniform else 'not '}uniform for {experiment.labels}.")
        rows.append(
            {
                **experiment.labels,
                "least uniform": verdict.worst,
                "p": f"{verdict.p_value:.2g}" if verdict.p_value > 1e-10 else "< 1e-10",
                "uniform": "yes" if uniform else "**no**",
                "covered": _percent(verdict.coverage),
                "ok": _percent(verdict.ok),
                "drawn again": _percent(verdict.refused),
            }
        )
    return rows, misses


def _errors(results: _Results) -> _Table:
    rows = []
    for experiment, found in results:
        table, row = found.set_index(["quantity", "method"]), dict(experiment.labels)
        columns = [
            (f"{name} {heading}", name, column, write)
            for name in experiment.parameters
            for heading, column, write in (
                ("bias", "bias", "{:.3f}".format),
                ("MSE", "mse", "{:.4f}".format),
                ("covered", "coverage", _percent),
            )
        ]
        for heading, name, column, write in [*columns, ("converged", "B10", "converged", _percent)]:
            ours, other = (write(table.loc[(name, method), column]) for method in (POSTERIOR, MLE))
            row[heading] = f"{ours} ({other})"
        rows.append(row)
    return rows, []


def _alarms(results: _Results) -> _Table:
    return [{**one.labels, "flagged": _percent(found["flagged"].mean())} for one, found in results], []


_TABLES: dict[str, Callable[[_Results], _Table]] = {"sbc": _ranks, "ted": _errors, "checks": _alarms}


def _markdown(rows: list[dict[str, str]], replicates: int, seed: int) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    grid = "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
    return f"{grid}\n\nEach row is {replicates:,} simulated data sets (seed {seed})."


def _rewrite(docs: Path, part: str, table: str) -> None:
    """Put a table between its markers, on whichever page has them."""
    marked = re.compile(rf"(<!-- table: {part} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in sorted(docs.glob("*.md")):
        text, found = marked.subn(lambda m: f"{m[1]}{table}\n{m[2]}", page.read_text(encoding="utf-8"))
        if found:
            page.write_text(text, encoding="utf-8")
            print(f"Wrote the {part} table in {page}.", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the study. Return 1 if a target is missed."""
    parts = experiments.parts()
    parser = argparse.ArgumentParser(
        prog="python -m bayes_life.studies.calibration",
        description="Measure how often the intervals hold the truth. Exits with 1 if a target is missed.",
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument(
        "--replicates", type=int, help="data sets for each row (default: 400 for weibull, else 200)"
    )
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--workers", type=int, help="processes (default: all cores)")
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
    if options.folder.is_file():
        parser.error(f"--folder must be a folder, and {options.folder} is a file.")
    misses = []
    for name in options.parts or parts:
        replicates, results = options.replicates or parts[name].replicates, []
        for place, experiment in enumerate(parts[name].experiments, 1):
            labels = ", ".join(experiment.labels.values())
            print(f"{name} {place} of {len(parts[name].experiments)}: {labels}", file=sys.stderr, flush=True)
            results.append(
                (
                    experiment,
                    experiments.result(experiment, replicates, options.seed, options.folder, options.workers),
                )
            )
        rows, missed = _TABLES.get(name, _coverage)(results)
        table = _markdown(rows, replicates, options.seed)
        print(f"## {name}\n\n{table}\n", flush=True)
        _rewrite(options.docs, name, table)
        misses += missed
    for miss in misses:
        print(f"Missed: {miss}")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
