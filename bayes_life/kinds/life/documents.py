"""What a whole result can be written as."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.requirement import Requirement


class Documents:
    """The report, the display and the saved file of a fit, a comparison or a fit of failure modes."""

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        decisions: Iterable[Any] = (),
    ) -> Path:
        """Write a result as one HTML file that needs no network and prints well.

        Parameters
        ----------
        path
            The file, ending in ``.html``. An existing one is replaced, all or nothing.
        title
            The heading of the page.
        requirement
            One or several requirements, such as ``"B10 > 8000"`` or ``"R(500) > 0.9"``.
        times
            The ages in the hazard table. By default, round ages that span the data.
        level
            The probability in every interval, and the probability that a requirement needs to count as met.
        at
            With a formula, the use condition, or a list of them. By default, the tested conditions.
        decisions
            Results with a ``title``, a ``conclusion`` and ``to_frame()``. Each gets a section.

        Returns
        -------
        Path
            The file that was written.
        """
        from bayes_life.kinds.life.report.report import write_report

        return write_report(
            cast(Any, self),
            path,
            title=title,
            requirement=requirement,
            times=times,
            level=level,
            at=at,
            decisions=decisions,
        )

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the result to one NetCDF file, which `bayes_life.load` opens.

        Parameters
        ----------
        path
            The file, usually ending in ``.nc``. An existing one is replaced, all or nothing.
        """
        from bayes_life.kinds.life.storage import save

        return save(cast(Any, self), path)

    def __repr__(self) -> str:
        from bayes_life.kinds.life.report.notebook import as_text

        return as_text(cast(Any, self))

    def _repr_html_(self) -> str:
        from bayes_life.kinds.life.report.notebook import as_html

        return as_html(cast(Any, self))
