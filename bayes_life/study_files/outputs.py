"""The files that a study writes: checked before the work starts, and written after it."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_life.output.export import export
from bayes_life.output.subjects import fits_of
from bayes_life.study_files import tables
from bayes_life.study_files.answers import Outcome
from bayes_life.study_files.schema import Output

_SUFFIXES = {
    "save": (".nc", ".nc4", ".netcdf", ".h5"),
    "report": (".html", ".htm"),
    "table": (".csv", ".xlsx", ".md", ".tex"),
    "figure": (".svg", ".png", ".pdf"),
}
_AT_CONDITIONS = ("hazard", "reliability", "density", "probability")
_PLOTS = (*_AT_CONDITIONS, "qq", "residuals", "predictive", "prior_posterior", "hazards", "comparison")


def check_writable(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a path that is an input, or that cannot be written. Nothing is left behind."""
    if path.exists():
        if any(other.exists() and path.samefile(other) for other in inputs):
            raise ValueError(f"{path} is an input, and would be overwritten. Give the output another name.")
        if not path.is_file() or not os.access(path, os.W_OK):
            raise ValueError(
                f"{path} cannot be written: it is a folder, or is protected. Choose another name."
            )
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    try:
        tempfile.NamedTemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(
            f"{path} cannot be written ({folder}: {error.strerror}). Choose another place."
        ) from None


@dataclass(frozen=True)
class Target:
    """One file to write. Its ``kind`` is save, report, table or figure."""

    kind: str
    path: Path

    def check(self, optional: Collection[str]) -> None:
        """Refuse a name that does not say what to write, or asks for what the study will not have."""
        if self.path.suffix.lower() not in (suffixes := _SUFFIXES[self.kind]):
            raise ValueError(f"{self.path}: the name must end in {' or '.join(suffixes)}.")
        if self.kind == "figure" and self.plot is None:
            raise ValueError(f"{self.path}: a figure's name ends in that of a plot: {', '.join(_PLOTS)}.")
        wanted = {"figure": self.plot, "table": tables.name_in(self.path.stem)}.get(self.kind)
        if wanted and tables.is_optional(wanted) and wanted not in optional:
            raise ValueError(
                f"{self.path}: this study has no {wanted} to write. Ask for it, or change the name."
            )

    @property
    def plot(self) -> str | None:
        """The plot that a figure's name asks for, as in ``pump_hazard.svg``."""
        return next((name for name in _PLOTS if self.path.stem.lower().endswith(name)), None)


def targets_in(folder: Path, output: Output, stem: str) -> list[Target]:
    """Return the files that a study file asks for. It may be a stranger's, so they stay within the folder."""
    single = {"save": (output.save, ".nc"), "report": (output.report, ".html")}
    names = [(kind, stem + end if name is True else name) for kind, (name, end) in single.items() if name]
    names += [("table", name) for name in output.tables] + [("figure", name) for name in output.figures]
    for _, name in names:
        if Path(name).is_absolute() or folder.resolve() not in (folder / name).resolve().parents:
            raise ValueError(
                f"The output {name!r} is outside the output folder, {folder}. Give a plain file name, and "
                "choose the folder with --output."
            )
    # Made absolute where need be, so that nothing later takes a leading ~ for the home folder.
    base = folder.absolute() if folder == Path() else folder
    return [Target(kind, base / name) for kind, name in names]


def check_targets(targets: Sequence[Target], inputs: Sequence[Path], optional: Collection[str]) -> None:
    """Refuse, before any work, whatever cannot or must not be written. See `tables.optional_in`."""
    seen = set()
    for target in targets:
        check_writable(target.path, inputs)
        target.check(optional)
        if (place := target.path.resolve()) in seen:
            raise ValueError(f"{target.path} is named for two outputs. Give each its own name.")
        seen.add(place)


def _write_figure(outcome: Outcome, name: str, path: Path) -> None:
    from matplotlib.figure import Figure

    from bayes_life.output import plot

    result, asked = outcome.result, outcome.asked
    options: dict[str, Any] = {} if name in ("comparison", "prior_posterior") else {"level": asked.level}
    if asked.at and name in (*_AT_CONDITIONS, "hazards"):
        options["at"] = asked.at if name in _AT_CONDITIONS else asked.at[0]
    if name == "prior_posterior":
        result = next(iter(fits_of(result).values()))
    figure = Figure(layout="constrained")
    getattr(plot, name)(result, figure.add_subplot(), **options)
    export(figure, path)


def _write(target: Target, outcome: Outcome) -> None:
    asked, result = outcome.asked, outcome.result
    if target.kind == "save":
        result.save(target.path)
    elif target.kind == "report":
        result.report(
            target.path,
            title=outcome.title,
            requirement=asked.requirement,
            level=asked.level,
            times=asked.times,
            at=asked.at or None,
            decisions=[*outcome.decisions, *(finding.shown() for finding in outcome.findings.values())],
        )
    elif target.kind == "table":
        table = tables.named(outcome, tables.name_in(target.path.stem))
        is_for_reading = isinstance(table, pd.DataFrame) and target.path.suffix.lower() in (".md", ".tex")
        export(tables.rounded(table) if is_for_reading else table, target.path)
    else:
        assert target.plot is not None
        _write_figure(outcome, target.plot, target.path)


def write_targets(targets: Sequence[Target], outcome: Outcome) -> Iterator[Path]:
    """Write each file, and yield its path. The draws go first, since all else can be made from them."""
    for target in sorted(targets, key=lambda target: target.kind != "save"):
        _write(target, outcome)
        yield target.path


def export_kind(path: Path) -> str:
    """Tell whether a file to export is a figure or the tables."""
    return "figure" if path.suffix.lower() in _SUFFIXES["figure"] else "table"
