"""A report as PDF/A, with vector figures and text that can be selected. report.typ lays it out."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

from bayes_life.report.arrangement import TONES, Chapter, Notice, Signatures
from bayes_life.report.control import Control
from bayes_life.report.parts import Picture, Table
from bayes_life.report.typesetting import plain, typeset, unprintable


def _entry(item: Any) -> dict[str, Any]:
    entry: dict[str, Any] = {"kind": type(item).__name__}
    match item:
        case Table():
            return entry | vars(item) | {"shares": item.shares, "numeric": item.is_numeric}
        case Picture():
            return entry | {"svg": item.svg, "caption": item.caption}
        case Notice():
            return entry | vars(item) | {"colours": TONES[item.tone]}
        case Signatures():
            return entry | asdict(item)
        case dict():
            return entry | {"terms": [[term, _entry(text)] for term, text in item.items()]}
        case str():
            return entry | {"text": item}
    return {"kind": "list", "points": item}


def write(path: Path, control: Control, chapters: Sequence[Chapter]) -> None:
    """Write the file, unless it would have boxes in place of letters."""
    content = {
        "title": control.title,
        "author": control.fields.get("Author", []),
        "footer": control.footer,
        "paper": "us-letter" if control.paper == "letter" else "a4",
        "chapters": [vars(own) | {"items": [*map(_entry, own.for_paper())]} for own in chapters],
    }
    content = plain(content)
    if letters := unprintable(json.dumps(content, ensure_ascii=False)):
        raise ValueError(
            f"No font on this computer has the letters {' '.join(letters[:10])}, so a PDF cannot show them. "
            "Install one that has, such as Noto Sans for that script, or write the report as .docx or .html."
        )
    source = files("bayes_life.report").joinpath("report.typ").read_bytes()
    path.write_bytes(typeset(source, content, pdf_standards=["a-2b"]))
