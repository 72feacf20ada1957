"""A brief as a notebook shows it: the answer, the figures behind it, the cautions."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from bayes_life.report.brief import DOUBTFUL, UNSOUND, Brief, card_table
from bayes_life.report.parts import Table


def _paragraph(text: str, tag: str = "span") -> str:
    return f"<p><{tag}>{escape(text)}</{tag}></p>" if text else ""


def _listed(heading: str, items: Sequence[str]) -> str:
    bullets = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"{_paragraph(heading, 'b')}<ul>{bullets}</ul>" if items else ""


def _grid(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    more = _paragraph(f"... and {table.omitted:,} more." if table.omitted else "")
    head = row(table.header, "th")
    return f"{_paragraph(table.caption)}<table><thead>{head}</thead><tbody>{body}</tbody></table>{more}"


def as_html(brief: Brief) -> str:
    """Lay a brief out for a notebook."""
    parts = [
        _listed(DOUBTFUL, brief.doubts),
        _paragraph(f"{brief.subject} Seed {brief.seed}."),
        _listed(f"NOT TO BE TRUSTED. {UNSOUND}", brief.faults),
        _paragraph(brief.sentence, "b"),
        *map(_grid, [*([card_table(brief.cards)] if brief.cards else []), *brief.tables]),
        *map(_paragraph, brief.conclusions),
        _listed("Bear in mind", brief.cautions),
    ]
    # The classes stop a notebook from reading a label such as $x$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
