"""A report, which answers and then shows its evidence, and the writing of it in any format."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bayes_life.atomic import replacing
from bayes_life.posterior.estimate import number
from bayes_life.posterior.rounding import Rounding
from bayes_life.progress import working_on
from bayes_life.report import pdf, web, word
from bayes_life.report.arrangement import arranged
from bayes_life.report.brief import Brief
from bayes_life.report.control import Control
from bayes_life.report.parts import Code, Section

_WRITERS = {".html": web.write, ".htm": web.write, ".docx": word.write, ".pdf": pdf.write}


def check_format(path: Path, control: Control) -> None:
    """Refuse a name that is not that of a report, and a template that cannot be used."""
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"{path}: a report's name must end in .html, .docx or .pdf.")
    if control.template and path.suffix.lower() != ".docx":
        raise ValueError(f"A template styles a Word report, so {path.name} must end in .docx.")
    if control.template:
        word.opened(control.template)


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
    verdicts = (
        f"A requirement is met when its probability is at least {percent}, and not met when that of "
        "missing it is. In between, it is not demonstrated."
    )
    terms = {
        "Estimates": f"Each is a posterior median with an equal-tailed {percent} credible interval, given "
        'the model and the priors. A bound ("at least", "at most") is one-sided. An extrapolated figure lies '
        "beyond the data, and rests on the form of the model.",
        "Verdicts": verdicts if has_verdicts else "",
        "Rounding": "Estimates are rounded to their Monte Carlo error, from an effective sample size of "
        f"{number(rounding.ess, 2)}. Another seed may change the last digit.",
        "Seed": str(seed),
        "Data checksum": Code(checksum),
        "Written with": ", ".join(f"{name} {version}" for name, version in software.items()),
        "Fitted as": Code("\n".join(calls)),
    }
    shown = {term: text for term, text in terms.items() if text}
    return Section("Reading and repeating this analysis", shown, anchor="repeat", in_appendix=True)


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

    def write(self, path: Path, control: Control, brief: Brief | None = None) -> Path:
        """Write it in the format of the suffix. An existing file is replaced, all or nothing."""
        control = replace(control, title=control.title or self.title)
        with working_on("Writing the report"):
            chapters = arranged(control, brief or self.brief(), self.sections())
            with replacing(path) as temporary:
                _WRITERS[path.suffix.lower()](temporary, control, chapters)
        return path
