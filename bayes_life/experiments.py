"""What a part of the calibration study is, and a folder that keeps its results."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.executor import Where, in_order

#: A quarter of a default fit. The noise that this adds to an interval hardly changes how often it covers.
DRAWS, CHAINS = 500, 2
MOST_REPLICATES = 100_000
_LEAST_COVERAGE = 0.9
#: Each experiment, with what its `run` returned.
Results = list[tuple[Any, pd.DataFrame]]
#: Rows of text by heading, and a sentence for each figure that missed its target.
Table = tuple[list[dict[str, str]], list[str]]
#: The folders whose code decides no result.
_INERT = ("app", "commands", "report", "reading")


class Experiment:
    """One piece of work. Its ``repr`` sets its seed, so it must state the design and hold no address.

    Attributes
    ----------
    labels
        The first columns of its row in a table.
    """

    labels: Any

    def replicate(self, rng: np.random.Generator) -> Any:
        """Simulate and analyse one data set, and return its row."""
        raise NotImplementedError

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return plain columns of numbers and text. The index is not kept."""
        return replicated(self.replicate, replicates, seed, where)


@dataclass(frozen=True)
class Part:
    """The usual number of replicates, some experiments, and what makes a table of their results.

    Parts may share experiments, which then run once.
    """

    replicates: int
    experiments: Sequence[Experiment]
    table: Callable[[Results], Table]


def percent(share: float) -> str:
    """Write a share as a percentage, for a table."""
    return "–" if pd.isna(share) else f"{100 * share:.1f}"


def replicated(
    one: Callable[[np.random.Generator], Any], replicates: int, seed: int, where: Where
) -> pd.DataFrame:
    """Return a row for each replicate, each from a generator of its own."""
    return pd.DataFrame(in_order(lambda i: one(np.random.default_rng([seed, i])), range(replicates), **where))


def short_run(rng: np.random.Generator) -> dict[str, Any]:
    """Return the settings of one replicate's fit."""
    return {"seed": int(rng.integers(2**31)), "draws": DRAWS, "chains": CHAINS, "cores": 1}


def share_table(results: Results) -> Table:
    """Tabulate experiments whose columns are all yes or no."""
    return [{**one.labels, **found.mean().map(percent).to_dict()} for one, found in results], []


def coverage_table(results: Results) -> Table:
    """Make a `share_table` whose first column is a coverage, which must reach 90%."""
    return share_table(results)[0], [
        f"{found.columns[0]} in {covered:.1%} of samples for {one.labels}."
        for one, found in results
        if (covered := found.iloc[:, 0].mean()) < _LEAST_COVERAGE
    ]


def doubt_table(results: Results) -> Table:
    """Make a `share_table` of a default beside a named model, with the median of their ``width ratio``.

    Each experiment says whether it ``is_usual``, which is whether the named model is right.
    """
    rows, misses = share_table(results)
    for row, (one, found) in zip(rows, results, strict=True):
        covers, hopeful = found[["default covers", "default too hopeful"]].mean()
        row["width ratio"] = f"{(width := found['width ratio'].median()):.2f}"
        if covers < (0.92 if one.is_usual else 0.85) or hopeful > 0.25:
            misses.append(
                f"The default covers {covers:.1%}, and is too hopeful in {hopeful:.1%}, for {one.labels}."
            )
        if one.is_usual and width > 2:
            misses.append(f"The default is {width:.2f} times as wide as the right model for {one.labels}.")
    return rows, misses


@cache
def _source() -> bytes:
    """Return a digest of the code that decides the results, so that a change to it discards them."""
    package = Path(__file__).parent
    files = [file for file in package.rglob("*.py") if file.relative_to(package).parts[0] not in _INERT]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).digest()


def result(experiment: Experiment, replicates: int, seed: int, folder: Path, where: Where) -> pd.DataFrame:
    """Return an experiment's result, from the folder if it is there."""
    design = repr((experiment, seed)).encode()
    key = hashlib.sha256(design + repr((replicates, DRAWS, CHAINS)).encode() + _source()).hexdigest()
    path = folder / f"{key[:16]}.csv"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        experiment.run(replicates, zlib.crc32(design), where).to_csv(unfinished, index=False)
        unfinished.replace(path)
    return pd.read_csv(path)
