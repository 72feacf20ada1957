"""What a degradation result can be written as."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.requirement import Requirement


class PathDocuments:
    """The report and the saved file of a degradation fit, or of several side by side."""

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | None = None,
        within: float | None = None,
        decisions: Iterable[Any] = (),
    ) -> Path:
        """Write the result as one HTML file: the life, the paths, each unit's remaining life and the checks.

        Parameters
        ----------
        path, title, requirement, times, level, decisions
            As for `Fit.report`.
        at
            With a formula, the use condition. By default a comparison's own, or else the mildest tested.
        within
            As for `DegradationFit.remaining_life`.
        """
        from bayes_life.kinds.degradation.report import TITLE, PathReport
        from bayes_life.report.document import report_path, write_page

        target = report_path(path)
        report = PathReport(cast(Any, self), requirement, times, level, at, within, decisions)
        return write_page(target, title or TITLE, report.brief(), report.sections())

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the result to one NetCDF file, which `bayes_life.load` opens.

        Parameters
        ----------
        path
            The file, usually ending in ``.nc``. It holds no code, so a path of your own must be given again.
        """
        from bayes_life.kinds.degradation.storage import save_paths

        return save_paths(cast(Any, self), path)
