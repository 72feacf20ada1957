"""The files that a study writes: checked before the work starts, and written after it."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayes_life.commands.study import Outcome, Output, Study
from bayes_life.kinds.life.fitted import UNTRUSTED
from bayes_life.posterior.estimate import number
from bayes_life.results.export import export

_SUFFIXES = {
    "save": (".nc", ".nc4", ".netcdf", ".h5"),
    "report": (".html", ".htm"),
    "table": (".csv", ".xlsx", ".md", ".tex"),
    "figure": (".svg", ".png", ".pdf"),
}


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

    def content(self, study: Study) -> str:
        """Return the table or the plot that the end of the name asks for, as in ``pump_hazard.svg``."""
        names = study.figure_names() if self.kind == "figure" else study.table_names()
        stem, absent = self.path.stem.lower(), study.absent_names()
        numbered = re.search(r"decision_\d+$", stem)
        known = [*names, *absent, *([numbered[0]] if numbered else [])]
        found = max((name for name in known if stem.endswith(name)), key=len, default=None)
        if not names or (found and found not in names):
            raise ValueError(
                f"{self.path}: this study has no {found or self.kind} to write. Ask for it, or rename it."
            )
        if found is None and self.kind == "figure":
            raise ValueError(f"{self.path}: a figure's name ends in that of a plot: {', '.join(names)}.")
        return found or names[0]

    def check(self, study: Study) -> None:
        """Refuse a name that does not say what to write, or asks for what the study will not have."""
        if self.path.suffix.lower() not in (suffixes := _SUFFIXES[self.kind]):
            raise ValueError(f"{self.path}: the name must end in {' or '.join(suffixes)}.")
        if self.kind in ("table", "figure"):
            self.content(study)
        elif self.kind == "save" and not study.can_save():
            raise ValueError(f"{self.path}: this kind of result cannot be saved. Export its tables instead.")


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


def check_targets(targets: Sequence[Target], inputs: Sequence[Path], study: Study) -> None:
    """Refuse, before any work, whatever cannot or must not be written."""
    seen = set()
    for target in targets:
        check_writable(target.path, inputs)
        target.check(study)
        if (place := target.path.resolve()) in seen:
            raise ValueError(f"{target.path} is named for two outputs. Give each its own name.")
        seen.add(place)


def _write(target: Target, study: Study, outcome: Outcome) -> None:
    if target.kind == "save":
        outcome.result.save(target.path)
    elif target.kind == "report":
        outcome.report(target.path, study.title)
    elif target.kind == "table":
        table = outcome.table(target.content(study))
        if isinstance(table, pd.DataFrame) and target.path.suffix.lower() in (".md", ".tex"):
            ends = table.select_dtypes("number").columns.intersection(["median", "lower", "upper"])
            table = table.assign(**{name: table[name].map(number) for name in ends})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", re.escape(UNTRUSTED))  # The answer has said so.
            export(table, target.path)
    else:
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        outcome.draw(target.content(study), figure.add_subplot())
        export(figure, target.path)


def in_order(targets: Sequence[Target]) -> list[Target]:
    """Put the draws first, since all else can be made from them."""
    return sorted(targets, key=lambda target: target.kind != "save")


def write_targets(targets: Sequence[Target], study: Study, outcome: Outcome) -> list[Path]:
    """Write each file, and return their paths."""
    for target in in_order(targets):
        _write(target, study, outcome)
    return [target.path for target in in_order(targets)]


def export_kind(path: Path) -> str:
    """Tell whether a file to export is a figure or the tables."""
    return "figure" if path.suffix.lower() in _SUFFIXES["figure"] else "table"
