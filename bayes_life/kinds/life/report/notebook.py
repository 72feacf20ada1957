"""A result as a notebook or the interpreter shows it: the answer, the figures behind it, the cautions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from html import escape

from bayes_life.kinds.life.fitted import Fitted
from bayes_life.kinds.life.ranking import Ranking
from bayes_life.kinds.life.report import cautions, evidence, families
from bayes_life.kinds.life.report.report import LifeReport
from bayes_life.posterior.life import LifeDraws
from bayes_life.report import screen
from bayes_life.report.brief import DOUBTFUL, UNSOUND, Brief, card_table
from bayes_life.report.parts import Table

_MOST_ROWS = 20


def _brief(result: LifeDraws | Ranking) -> Brief:
    """Return the brief with the parameters or the ranking, and with nothing that needs simulation."""
    report = LifeReport(result, is_checked=False)
    brief, tables, said = report.brief(), [], []
    if isinstance(result, Ranking):
        tables = [families.short_ranking(result, report.answers, report.writer, has_scores=True)]
        said = [f"{name} failed: {reason}" for name, reason in result.failed.items()]
    elif isinstance(result, Fitted):
        for table in evidence.parameter_tables(result, report.level):
            hidden = table.omitted + len(table.rows[_MOST_ROWS:])
            tables.append(replace(table, rows=table.rows[:_MOST_ROWS], omitted=hidden))
        said = [text for text in result.diagnostics.messages if cautions.HELD.search(text)]
    return replace(
        brief,
        tables=[*brief.tables, *tables],
        conclusions=() if isinstance(result, Fitted) else brief.conclusions,
        cautions=[*(text for text in brief.cautions if "could not be fitted" not in text), *said],
    )


def as_text(result: LifeDraws | Ranking) -> str:
    """Lay a result out for the interpreter."""
    return screen.in_full(_brief(result), ())


def _paragraph(text: str, tag: str = "span") -> str:
    return f"<p><{tag}>{escape(text)}</{tag}></p>" * bool(text)


def _listed(heading: str, items: Sequence[str]) -> str:
    bullets = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"{_paragraph(heading, 'b')}<ul>{bullets}</ul>" * bool(items)


def _grid(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    more = _paragraph(f"... and {table.omitted:,} more." * bool(table.omitted))
    head = row(table.header, "th")
    return f"{_paragraph(table.caption)}<table><thead>{head}</thead><tbody>{body}</tbody></table>{more}"


def as_html(result: LifeDraws | Ranking) -> str:
    """Lay a result out for a notebook."""
    brief = _brief(result)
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
