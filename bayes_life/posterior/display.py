"""A result's table and messages, for a terminal or a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from bayes_life.posterior.estimate import number

_FORMATS = {
    "r_hat": "{:.3f}",
    **dict.fromkeys(("ess_bulk", "ess_tail"), "{:.0f}"),
    **dict.fromkeys(("elpd_loo", "elpd_waic", "se", "elpd_diff", "dse", "p_loo", "p_waic"), "{:.1f}"),
    **dict.fromkeys(("weight", "pareto_k"), "{:.2f}"),
}


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as text, with each column to the digits that suit it."""
    shown = table.astype(object)
    for name in table.select_dtypes("float").columns:
        write = _FORMATS[name].format if name in _FORMATS else number
        shown[name] = ["" if pd.isna(value) else write(value) for value in table[name]]
    return shown


def as_text(heading: str, table: pd.DataFrame, messages: Sequence[str]) -> str:
    """Lay a result out for a terminal."""
    bullets = [
        textwrap.fill(message, 110, initial_indent="- ", subsequent_indent="  ") for message in messages
    ]
    return "\n".join([heading, formatted(table).to_string(index_names=False), *bullets])


def as_html(heading: str, table: pd.DataFrame, messages: Sequence[str]) -> str:
    """Lay a result out for a notebook."""
    items = "".join(f"<li>{escape(message)}</li>" for message in messages)
    grid = formatted(table).to_html(border=0, index_names=False)
    # The classes stop a notebook from reading a label such as $x$ as mathematics.
    body = f"<p><b>{escape(heading)}</b></p>{grid}<ul>{items}</ul>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def listed(names: Iterable[str]) -> str:
    """Join names as in a sentence."""
    *others, last = ("MTTF" if name == "mttf" else name for name in names)
    return f"{', '.join(others)} and {last}" if others else last
