"""A report as one HTML page that needs no network."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zlib import crc32

from bayes_life.posterior.rounding import printable
from bayes_life.report.arrangement import Chapter
from bayes_life.report.control import Control
from bayes_life.report.parts import Picture

if TYPE_CHECKING:
    from markupsafe import Markup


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


def _inline(picture: Picture) -> Markup:
    """Make an SVG file part of a page, where ids must not repeat. Matplotlib has escaped its text."""
    from markupsafe import Markup

    svg = picture.svg
    prefix = f"f{crc32(svg.encode()):x}-"

    def tidy(tag: re.Match[str]) -> str:
        text = re.sub(r'^(<g) id="[^"]*"| xmlns(:\w+)?="[^"]*"', lambda m: m[1] or "", tag[0])
        text = re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", text)
        return re.sub(r"(\.\d\d)\d+(?=[ \n\"])", r"\1", text) if text.startswith(("<path", "<use")) else text

    body = re.sub(r"<[a-z][^>]*>", tidy, svg[svg.index("<svg") + len("<svg") :].partition(">")[2])
    box = re.search(r'viewBox="([^"]*)"', svg)
    assert box is not None
    opening = Markup('<svg viewBox="{}" role="img" aria-label="{}">').format(box[1], picture.caption)
    return opening + Markup(re.sub(r"\n\s+", "\n", body))


def write(path: Path, control: Control, chapters: Sequence[Chapter]) -> None:
    """Write the page."""
    page = _template().render(
        control=control, chapters=chapters, inline=_inline, kind=lambda item: type(item).__name__
    )
    path.write_text(printable(page), encoding="utf-8")
