"""What a user says of a report as a document: who wrote it, what it is filed as, and how it is styled."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

_LABELS = {
    "number": "Document",
    "revision": "Revision",
    "part": "Part",
    "author": "Author",
    "approver": "Approver",
    "date": "Date",
}
_KEYS = (*_LABELS, "comments", "reasons", "paper")
_LONGEST_FIELD, _LONGEST_TEXT = 200, 100_000


def _text(value: Any, name: str, longest: int = _LONGEST_TEXT) -> str:
    if not isinstance(value, str | int | datetime.date) or len(str(value)) > longest:
        raise ValueError(f"The document's {name} is text of up to {longest:,} letters, not {value!r:.40}.")
    return str(value).strip()


def _paragraphs(value: Any) -> list[str]:
    texts = [_text(text, "comment") for text in (value if isinstance(value, list | tuple) else [value])]
    return [" ".join(part.split()) for text in texts for part in re.split(r"\n\s*\n", text) if part]


@dataclass(frozen=True)
class Control:
    """The fields of a controlled document.

    Attributes
    ----------
    fields
        Its number, revision and so on, by their labels.
    comments
        The analyst's paragraphs, by their headings.
    reasons
        Why each prior was stated, by its quantity.
    """

    title: str = ""
    fields: Mapping[str, str] = field(default_factory=dict)
    comments: Mapping[str, Sequence[str]] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)
    paper: str = "a4"
    template: Path | None = None

    @classmethod
    def of(
        cls, title: str | None, document: Mapping[str, Any] | None, template: str | PathLike[str] | None
    ) -> Control:
        """Check the arguments of `Result.report` that have these names."""
        if not isinstance(document, Mapping | None):
            raise ValueError("document is a dictionary, as in {'number': 'TR-104', 'revision': 'B'}.")
        given = {"date": datetime.date.today(), **(document or {})}
        for key in (key for key in given if key not in _KEYS):
            raise ValueError(f"A document has no {key!r}. It has {', '.join(_KEYS)}.")
        comments, reasons = given.get("comments", {}), given.get("reasons", {})
        if not isinstance(reasons, Mapping):
            raise ValueError("reasons has a text for each prior, as in {'shape': 'From the last design.'}.")
        if (paper := str(given.get("paper", "a4")).lower()) not in ("a4", "letter"):
            raise ValueError(f"The document's paper is A4 or Letter, not {given['paper']!r}.")
        if template and "paper" in given:
            raise ValueError("A template has its own size of paper. Leave paper out.")
        headed = comments if isinstance(comments, Mapping) else {"Analyst's comments": comments}
        return cls(
            str(title or ""),
            {label: _text(given[key], key, _LONGEST_FIELD) for key, label in _LABELS.items() if key in given},
            {str(heading): _paragraphs(text) for heading, text in headed.items()},
            {str(name): _text(text, "reason") for name, text in reasons.items()},
            paper,
            Path(template).expanduser() if template else None,
        )

    def check_reasons(self, stated: Sequence[str]) -> None:
        """Refuse a reason for a prior that is not among those ``stated``."""
        for name in (name for name in self.reasons if name not in stated):
            known = f"Priors were stated for {', '.join(stated)}." if stated else "Leave it out."
            raise ValueError(f"There is a reason for {name!r}, which has no stated prior. {known}")

    def line(self, *labels: str) -> str:
        """Write some of the fields on one line; by default, all."""
        shown = [label for label in labels or self.fields if self.fields.get(label)]
        return "  ·  ".join(f"{label}: {self.fields[label]}" for label in shown)

    @property
    def footer(self) -> str:
        """What identifies a loose page."""
        return self.line("Document", "Revision", "Date")
