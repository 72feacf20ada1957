"""Results for a person at a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.analysis.comparison import Comparison
from bayes_life.analysis.modes import Modes
from bayes_life.assessment.fitted import Fitted
from bayes_life.decisions.decision import Decision
from bayes_life.output.page.answer import only_bound
from bayes_life.output.page.parts import rounding_of
from bayes_life.output.rounding import Rounding, cell, exact
from bayes_life.output.subjects import data_of, fits_of, is_trusted, life_of
from bayes_life.posterior import parameters
from bayes_life.posterior.display import formatted, listed
from bayes_life.posterior.estimate import Estimate, number
from bayes_life.study_files.answers import Answer, Figures, Findings, Questions

_WIDTH = 110
_MOST_ROWS = 40
_MOST_CAUTIONS = 5


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """Lay text out in columns. The first ``labels`` are aligned to the left, and the rest to the right."""
    lines = [[" ".join(str(text).split()) for text in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "".join(f"  {text:{'<' if i < labels else '>'}{widths[i]}}" for i, text in enumerate(line)).rstrip()
        for line in lines
    )


def _cell(value: Any) -> str:
    is_fractional = isinstance(value, float) and np.isfinite(value) and not value.is_integer()
    return number(value, 4 if abs(value) >= 100 else 3) if is_fractional else cell(value)


def _frame(table: pd.DataFrame) -> str:
    labels = sum(name is not None for name in table.index.names)
    shown = table.reset_index(drop=not labels)
    rows = ([_cell(value) for value in row] for row in shown.astype(object).to_numpy())
    return _grid(list(shown.columns), rows, labels or int(shown.dtypes.iloc[0].kind == "O"))


def _block(heading: str, body: str = "", notes: Iterable[str] = ()) -> str:
    fill = partial(textwrap.fill, width=_WIDTH, break_on_hyphens=False)
    bullets = [fill(note, initial_indent="  - ", subsequent_indent="    ") for note in dict.fromkeys(notes)]
    return "\n".join(filter(None, [fill(heading), body, *bullets]))


def _ends(median: float, lower: float, upper: float) -> list[str]:
    return [number(median), "" if lower == upper else f"{number(lower)} to {number(upper)}"]


def _cells(estimate: Estimate, rounding: Rounding, is_fraction: bool = False) -> list[list[str]]:
    """Write the median and the interval at each point. A value that is fixed has no interval."""
    is_fixed = np.all(estimate.lower == estimate.upper)
    summary = rounding.summary(estimate, is_fraction)
    return [[median, "" if is_fixed else f"{lower} to {upper}"] for median, lower, upper in summary]


def _named(estimate: Estimate) -> str:
    return f"{estimate.name} ({estimate.unit})" if estimate.unit else estimate.name


def _interval(level: float) -> str:
    return f"{100 * level:g}% interval"


def _opening(found: Findings) -> str:
    result, data, fits = found.result, data_of(found.result), fits_of(found.result)
    assert data is not None
    first = next(iter(fits.values()))
    subject = f"{len(fits)} model{'s' * (len(fits) > 1)}" if isinstance(result, Comparison) else result.name
    formulas = {fit.model.formula for fit in fits.values()}
    formula = f" on {first.model.formula}" if first.model.formula and len(formulas) == 1 else ""
    unit = f"; times in {data.unit}" if data.unit else ""
    text = f"{subject}{formula}, fitted to {data.describe()}{unit}. Seed {first.seed}."
    return "\n".join(filter(None, [found.title, _block(text)]))


def _attributed(remarks: Iterable[tuple[str, str]], n_fits: int) -> list[str]:
    """Give each remark once, after the names of the fits that it is about unless it is about all."""
    about: dict[str, list[str]] = {}
    for text, name in remarks:
        about.setdefault(text, []).append(name)
    return [f"[{', '.join(names)}] " * (len(names) < n_fits) + text for text, names in about.items()]


def _verdict(result: Any, fits: Mapping[str, Fitted]) -> str:
    untrusted = [name for name, fit in fits.items() if not fit.diagnostics.ok]
    if not untrusted:
        heading = f"Verdict: ok. The draws represent {'each' if len(fits) > 1 else 'the'} posterior."
    elif is_trusted(life_of(result)):
        heading = (
            f"Verdict: do not trust {listed(untrusted)}, which the answer leaves out. The others are ok."
        )
    else:
        heading = "Verdict: NOT TO BE TRUSTED. The draws may not represent the posterior."
    if isinstance(result, Comparison):
        return _block(heading)
    return _block(heading, "", result.messages if isinstance(result, Modes) else result.diagnostics.messages)


def _cautions(fits: Mapping[str, Fitted]) -> str:
    remarks = [(message, name) for name, fit in fits.items() for message in fit.diagnostics.messages]
    return _block("Cautions", "", _attributed(remarks, len(fits))) if remarks else ""


def _ranking(ranking: Comparison) -> str:
    table = formatted(ranking.table.drop(columns=["rank", "p_waic"]))
    return _block("Ranking by leave-one-out prediction, best first", _frame(table), ranking.messages)


def _parameters(fits: Mapping[str, Fitted], level: float) -> list[str]:
    estimates, priors, meanings = [], [], []
    for name, fit in fits.items():
        own, rounding = [name] * (len(fits) > 1), rounding_of([fit])
        reported = parameters.names(fit._posterior.problem.chart)
        estimates += [[*own, key, *_cells(fit.parameter(key, level), rounding)[0]] for key in reported]
        for key, row in fit.priors.iterrows():
            priors.append([*own, key, row["prior"], row["source"], _ends(0, row["lower"], row["upper"])[1]])
            meanings += [(f"{key}: {row['meaning']}.", name)] * bool(row["meaning"])
    lead = [""] * (1 + (len(fits) > 1))
    table = _grid([*lead, "prior", "source", "95% range"], priors, len(lead) + 2)
    return [
        _block("Parameters", _grid([*lead, "median", _interval(level)], estimates, len(lead))),
        _block("Priors used", table, _attributed(meanings, len(fits))),
    ]


def _headline(figures: Figures, rounding: Rounding, is_upper: bool) -> str:
    level = figures.hazard.level
    rows = [
        [_named(e), *_cells(e, rounding)[0], *rounding.quantile(e, level if is_upper else 1 - level)]
        for e in figures.headline.values()
    ]
    bound = f"{100 * level:g}% {'upper' if is_upper else 'lower'} bound"
    return _grid(["", "median", _interval(level), bound], rows)


def _curves(figures: Figures, rounding: Rounding, unit: str | None) -> str:
    hazard, band = figures.hazard, _interval(figures.hazard.level)
    columns = hazard.at["time"], _cells(hazard, rounding), _cells(figures.reliability, rounding, True)
    rows = [[exact(age), *rate, *share] for age, rate, share in zip(*columns, strict=True)]
    return _grid([f"Age ({unit})" if unit else "Age", _named(hazard), band, "Reliability", band], rows, 0)


def _by_fit(answer: Answer, fits: Mapping[str, Fitted], asked: Questions) -> str:
    band, shown = _interval(asked.level), ("B10", "mttf")
    header = ["", *(text for key in shown for text in (_named(answer.overall.headline[key]), band))]
    rows = []
    for name, own in answer.by_fit.items():
        rounding = rounding_of([fits[name]])
        cells = [text for key in shown for text in _cells(own.headline[key], rounding)[0]]
        chance = [] if own.probability_met is None else [rounding.percent(own.probability_met)]
        rows.append([name + " (NOT TRUSTED)" * (not fits[name].diagnostics.ok), *cells, *chance])
    return _grid(header + [f"P({asked.requirement})"] * bool(asked.requirement), rows)


def _answer(answer: Answer, found: Findings, fits: Mapping[str, Fitted], said: set[str]) -> list[str]:
    def new(estimates: Iterable[Estimate]) -> list[str]:
        notes = [note for estimate in estimates for note in estimate.notes if note not in said]
        said.update(notes)
        return notes

    figures, life, asked = answer.overall, answer.case.life, found.asked
    rounding = rounding_of([fit for fit in fits.values() if fit.diagnostics.ok] or list(fits.values()))
    where = f" for {answer.case.label}" if answer.case.label else ""
    basis = f", from {life_of(found.result).name}" if isinstance(found.result, Comparison) else ""
    table = _headline(figures, rounding, only_bound(found.result.data) == "upper")
    blocks = [_block(f"Life{where}{basis}", table, new(figures.headline.values()))]
    if figures.bounded is not None and figures.probability_met is not None:
        chance = rounding.percent(figures.probability_met)
        heading = f"Requirement {asked.requirement}{where}: the probability that it is met is {chance}."
        blocks.append(_block(heading, "", new([figures.bounded])))
    curves = _curves(figures, rounding, life.unit)
    blocks.append(_block(f"Hazard and reliability{where}", curves, new([figures.hazard])))
    if isinstance(life, Modes):
        heading = f"Failure modes{where}: each one's share of the failures, and the B10 life without it"
        blocks.append(_block(heading, _frame(life.to_frame(asked.level))))
    if len(fits) > 1:
        heading = (
            "Each mode, as if it were the only one" if isinstance(life, Modes) else "Each fit on its own"
        )
        blocks.append(_block(f"{heading}{where}", _by_fit(answer, fits, asked)))
    return blocks


def _decision(decision: Decision) -> str:
    table, notes = decision.to_frame(), list(decision.notes)
    if len(table) > _MOST_ROWS:
        notes.insert(0, f"These are the first {_MOST_ROWS} of {len(table):,} rows. --json gives them all.")
    body = _frame(table.head(_MOST_ROWS)) if len(table) else ""
    return _block(f"{decision.title}. {decision.conclusion}", body, notes)


def outcome(found: Findings) -> str:
    """Return all that a study found, with the verdict before any figure."""
    fits = fits_of(found.result)
    blocks = [_opening(found), _verdict(found.result, fits)]
    if isinstance(found.result, Comparison):
        blocks.append(_ranking(found.result))
    said = set(found.result.diagnostics.messages if isinstance(found.result, Fitted) else ())
    for answer in found.answers:
        blocks += _answer(answer, found, fits, said)
    if found.answers[0].case.condition and not found.asked.at:
        name = next(iter(found.answers[0].case.condition))
        blocks.append(f"These conditions are from the data. For another, give --at {name}=...")
    if isinstance(found.result, Comparison):
        blocks.append(_cautions(fits))
    blocks += _parameters(fits, found.asked.level)
    blocks += [_decision(finding.shown()) for finding in found.findings.values()]
    return "\n\n".join(filter(None, [*blocks, *map(_decision, found.decisions)]))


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
            ends = [_ends(*(row[f"{stem}_{end}"] for end in ("median", "lower", "upper"))) for stem in stems]
            cells += [f"{median} ({span})" if span else median for median, span in ends]
            if "probability_met" in table:
                cells.append(Rounding(max(row["ess"], 1)).percent(row["probability_met"]))
        rows.append(cells + [""] * (len(header) - len(cells)))
    unit = next((f", times in {unit}" for unit in table["time_unit"].dropna()), "")
    heading = (
        f"{table.attrs['model']['family']}, fitted to each group: {int(table['ok'].sum()):,} of "
        f"{len(table):,} ok. Medians and {_interval(table['level'].iloc[0])}s{unit}. "
        f"Seed {table.attrs['seed']}."
    )
    return _block(heading, _grid(header, rows, table.index.nlevels + 1), _group_notes(table))


def catalogue(listing: Mapping[str, Any]) -> str:
    """Return the list of families, generators and samples."""
    rows = [
        [own["name"] + " *" * own["compared_by_default"], ", ".join(own["parameters"]), own["description"]]
        for own in listing["families"]
    ]
    generators = ", ".join(f"{name}(...)" for name in listing["generators"])
    notes = ["* marks those that compare fits by default.", f"Each also goes inside {generators}."]
    families = _block("Families", _grid(["name", "parameters", "description"], rows, 3), notes)
    return f"{families}\n\n{_block('Bundled samples: ' + ', '.join(listing['samples']))}"
