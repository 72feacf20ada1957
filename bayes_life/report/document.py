"""One self-contained HTML page that answers, and then shows its evidence."""

from __future__ import annotations

import datetime
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_life.atomic import replacing
from bayes_life.posterior.estimate import number
from bayes_life.posterior.rounding import Rounding, printable
from bayes_life.report import brief as briefs
from bayes_life.report.brief import Brief
from bayes_life.report.parts import Code, Section


def report_path(path: str | PathLike[str]) -> Path:
    """Return where a report goes, refusing a name that is not that of a page."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"A report is HTML, so its name ends in .html, unlike {target.name!r}. For a PDF, print it."
        )
    return target


def repeating(
    level: float,
    rounding: Rounding,
    seed: int | str,
    software: Mapping[str, str],
    calls: Sequence[str],
    checksum: str = "",
    has_verdicts: bool = False,
) -> Section:
    """Return the last section of a report: how to read its figures, and how to get them again."""
    percent = f"{100 * level:g}%"
    terms = {
        "Estimates": f"Each is a posterior median with an equal-tailed {percent} credible interval, given "
        'the model and the priors. A bound ("at least", "at most") is one-sided. An extrapolated figure lies '
        "beyond the data, and rests on the form of the model.",
        "Verdicts": has_verdicts
        * (
            f"A requirement is met when its probability is at least {percent}, and not met when that of "
            "missing it is. In between, it is not demonstrated."
        ),
        "Rounding": "Estimates are rounded to their Monte Carlo error, from an effective sample size of "
        f"{number(rounding.ess, 2)}. Another seed may change the last digit.",
        "Seed": str(seed),
        "Data checksum": Code(checksum),
        "Written with": ", ".join(f"{name} {version}" for name, version in software.items()),
        "Fitted as": Code("\n".join(calls)),
    }
    shown = {term: text for term, text in terms.items() if text}
    return Section("Reading and repeating this analysis", shown, anchor="repeat")


def _anchors(sections: Sequence[Section]) -> list[str]:
    found = ["doubts", "warning", "answer"]
    for place, section in enumerate(sections, start=1):
        name = section.anchor or re.sub("[^a-z0-9]+", "-", section.title.lower()).strip("-")
        found.append(name if name and name not in found else f"{name}_{place}")
    return found[3:]


@cache
def _template() -> Any:
    import jinja2

    folder = files("bayes_life.report")
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


class Report(ABC):
    """What is said of a result: a brief that answers, and sections of evidence. A kind supplies both."""

    #: The heading, unless the user gives one.
    title = "Reliability analysis"

    @abstractmethod
    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""

    @abstractmethod
    def sections(self) -> Sequence[Section]:
        """Return the evidence."""

    def write(self, path: str | PathLike[str], title: str | None = None) -> Path:
        """Write it as one page."""
        return write_page(path, title or self.title, self.brief(), self.sections())


def write_page(path: str | PathLike[str], title: str, brief: Brief, sections: Sequence[Section]) -> Path:
    """Write a report that needs no network and prints well. An existing file is replaced, all or nothing."""
    target = report_path(path)
    page = _template().render(
        title=title,
        date=datetime.date.today().isoformat(),
        brief=brief,
        sections=zip(_anchors(sections), sections, strict=True),
        doubtful=briefs.DOUBTFUL,
        unsound=briefs.UNSOUND,
        kind=lambda item: type(item).__name__,
    )
    with replacing(target) as temporary:
        temporary.write_text(printable(page), encoding="utf-8")
    return target
