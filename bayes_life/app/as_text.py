"""A fleet and the list of families, for a person at a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayes_life.posterior.estimate import number
from bayes_life.posterior.rounding import Rounding, cell
from bayes_life.report.parts import Table
from bayes_life.report.screen import bullet, grid, wrapped

_MOST_CAUTIONS = 5


def _block(table: Table, notes: Iterable[str]) -> str:
    bullets = [line for note in notes for line in bullet(note)]
    return "\n".join([*wrapped(table.caption), *grid(table), *bullets])


def _figure(row: pd.Series, stem: str) -> str:
    median, lower, upper = (row[f"{stem}_{end}"] for end in ("median", "lower", "upper"))
    return number(median) if lower == upper else f"{number(median)} ({number(lower)} to {number(upper)})"


def _attributed(remarks: Iterable[tuple[str, str]], n_fits: int) -> list[str]:
    """Give each remark once, after the names of the fits that it is about unless it is about all."""
    about: dict[str, list[str]] = {}
    for text, name in remarks:
        about.setdefault(text, []).append(name)
    return [f"[{', '.join(names)}] {text}" if len(names) < n_fits else text for text, names in about.items()]


def _group_verdict(row: pd.Series) -> str:
    if isinstance(row["error"], str):
        return "error"
    return "NOT TRUSTED" if not row["ok"] else "ok" if row["n_failures"] else "lower bounds only"


def _group_notes(table: pd.DataFrame) -> list[str]:
    """Return every error and fault, and the cautions of the first few sound groups."""
    words = table["error"].where(table["error"].notna(), table["messages"]).fillna("")
    labels = [" / ".join(label) if isinstance(label, tuple) else label for label in table.index]
    remarks = [(text, label, ok) for text, label, ok in zip(words, labels, table["ok"], strict=True) if text]
    faults, cautions = (
        [(text, label) for text, label, ok in remarks if ok == side] for side in (False, True)
    )
    notes = _attributed([*faults, *cautions[:_MOST_CAUTIONS]], len(table))
    if (rest := len(cautions) - _MOST_CAUTIONS) > 0:
        notes.append(f"Further groups with cautions: {rest:,}. --output and --json give them all.")
    return notes


def fleet(table: pd.DataFrame) -> str:
    """Return a row for each group, then the errors and cautions."""
    stems = [name.removesuffix("_median") for name in table.columns if name.endswith("_median")]
    stems = [stem for stem in stems if stem not in ("B50", "cured_fraction", "mean_of_failures")]
    header = [*table.index.names, "verdict", "units", "failed", *stems]
    if "probability_met" in table:
        header.append(f"P({table.attrs['requirement']})")
    rows = []
    for label, row in table.iterrows():
        cells = [*(label if isinstance(label, tuple) else [label]), _group_verdict(row)]
        cells += [cell(row["n_units"]), cell(row["n_failures"])]
        if not isinstance(row["error"], str):
            cells += [_figure(row, stem) for stem in stems]
            if "probability_met" in table:
                cells.append(Rounding(max(row["ess"], 1)).percent(row["probability_met"]))
        rows.append(cells + [""] * (len(header) - len(cells)))
    unit = next((f", times in {unit}" for unit in table["time_unit"].dropna()), "")
    heading = (
        f"{table.attrs['model']['family']}, fitted to each group: {int(table['ok'].sum()):,} of "
        f"{len(table):,} ok. Medians and {100 * table['level'].iloc[0]:g}% intervals{unit}. "
        f"Seed {table.attrs['seed']}."
    )
    return _block(Table(header, rows, heading), _group_notes(table))


def catalogue(listing: Mapping[str, Any]) -> str:
    """Return the list of families, generators and samples."""
    rows = [
        [
            own["name"] + (" *" if own["compared_by_default"] else ""),
            ", ".join(own["parameters"]),
            own["description"],
        ]
        for own in listing["families"]
    ]
    generators = ", ".join(f"{name}(...)" for name in listing["generators"])
    notes = ["* marks those that compare fits by default.", f"Each also goes inside {generators}."]
    families = _block(Table(["name", "parameters", "description"], rows, "Families"), notes)
    return "\n".join([families, "", *wrapped(f"Bundled samples: {', '.join(listing['samples'])}")])
