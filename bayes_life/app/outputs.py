"""The files that a study writes: checked before the work starts, and written after it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_life.atomic import check_writable
from bayes_life.commands.study import Outcome, Output, Study
from bayes_life.posterior.estimate import number
from bayes_life.report.brief import Brief
from bayes_life.report.control import Control
from bayes_life.report.document import check_format
from bayes_life.results.export import export

_SUFFIXES = {
    "save": (".nc", ".nc4", ".netcdf", ".h5"),
    "table": (".csv", ".xlsx", ".md", ".tex"),
    "figure": (".svg", ".png", ".pdf"),
}


@dataclass(frozen=True)
class Target:
    """One file to write. Its ``kind`` is save, report, table or figure. A report has a ``control``."""

    kind: str
    path: Path
    control: Control = field(default_factory=Control)

    def maker(self, study: Study) -> Callable[..., Any]:
        """Return what makes the table or the plot that ends the name, as in ``pump_hazard.svg``."""
        offered = study.figures() if self.kind == "figure" else study.tables()
        stem, names = self.path.stem.lower(), {name: make for name, make in offered.items() if make}
        numbered = re.search(r"decision_\d+$", stem)
        known = [*offered, *([numbered[0]] if numbered else [])]
        found = max((name for name in known if stem.endswith(name)), key=len, default=None)
        if not names or (found and found not in names):
            raise ValueError(
                f"{self.path}: this study has no {found or self.kind} to write. Ask for it, or rename it."
            )
        if found is None and self.kind == "figure":
            raise ValueError(f"{self.path}: a figure's name ends in that of a plot: {', '.join(names)}.")
        return names[found or next(iter(names))]

    def check(self, study: Study) -> None:
        """Refuse a name that does not say what to write, or asks for what the study will not have."""
        if self.kind == "report":
            check_format(self.path, self.control)
        elif self.path.suffix.lower() not in (suffixes := _SUFFIXES[self.kind]):
            raise ValueError(f"{self.path}: the name must end in {' or '.join(suffixes)}.")
        if self.kind in ("table", "figure"):
            self.maker(study)
        elif self.kind == "save" and not study.can_save:
            raise ValueError(f"{self.path}: this kind of result cannot be saved. Export its tables instead.")

    def write(self, study: Study, outcome: Outcome, brief: Brief) -> None:
        """Write the file."""
        if self.kind == "save":
            outcome.result.save(self.path)
        elif self.kind == "report":
            if self.control.reasons:
                self.control.check_reasons(getattr(outcome.result, "stated_priors", []))
            outcome.report.write(self.path, self.control, brief)
        elif self.kind == "table":
            table = self.maker(study)(outcome)
            if isinstance(table, pd.DataFrame) and self.path.suffix.lower() in (".md", ".tex"):
                ends = table.select_dtypes("number").columns.intersection(["median", "lower", "upper"])
                table = table.assign(**{name: table[name].map(number) for name in ends})
            # The answer has given the table's cautions.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                export(table, self.path)
        else:
            from matplotlib.figure import Figure

            figure = Figure(layout="constrained")
            self.maker(study)(outcome, figure.add_subplot())
            export(figure, self.path)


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


def export_kind(path: Path) -> str:
    """Tell whether a file to export is a figure or the tables."""
    return "figure" if path.suffix.lower() in _SUFFIXES["figure"] else "table"
