"""The tables that the report on any kind of fit has."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_life.inference.draws import Settings
from bayes_life.messages import Severity
from bayes_life.posterior import display
from bayes_life.posterior.rounding import cell
from bayes_life.report.brief import Brief
from bayes_life.report.parts import Table, spaced
from bayes_life.results.check import Check
from bayes_life.results.comparison import Comparison
from bayes_life.results.result import FitResult

_STATISTICS = {
    "failures": "Number of failures",
    "typical_age": "Typical age at failure",
    "spread": "Spread of log age",
    "skewness": "Skewness of log age",
    "early_tail": "Lead of the first failure",
    "late_tail": "Lag of the last failure",
    "loo_pit": "Miscalibration (LOO-PIT)",
}
_SCORES = {"elpd_loo": "Score", "elpd_diff": "Shortfall", "dse": "Its error", "weight": "Weight"}
_QUANTITIES = {"mttf": "MTTF", "anchor_life": "typical life"}


def in_words(name: object) -> str:
    """Write the name of a quantity for a reader who will not type it. A term of a formula stays as it is."""
    text = _QUANTITIES.get(str(name), str(name))
    if not text.isidentifier():
        return text
    return spaced(re.sub("_(sd|cv)$", " scatter", text).replace("slope_B", "shape at B"))


def summary_table(summary: pd.DataFrame, level: float) -> Table:
    """Give the median and the interval of each row of a fit's summary."""
    shown = display.formatted(summary[["median", "lower", "upper"]])
    rows = [[in_words(name), median, f"{low} to {high}"] for name, median, low, high in shown.itertuples()]
    return Table(
        ["Quantity", "Median", f"{100 * level:g}% interval"], rows, "Ages are in the unit of the data."
    )


def prior_table(fits: Mapping[str, FitResult]) -> Table:
    """Say what every prior of every fit claims, and give its form for whoever repeats the work."""
    rows = [
        ["" if place else name, prior["statement"], prior["source"], prior["prior"]]
        for name, fit in fits.items()
        for place, (_, prior) in enumerate(fit.priors.iterrows())
    ]
    header, first = ["Fit", "What the prior says", "Source", "Form"], int(len(fits) == 1)
    return Table(header[first:], [row[first:] for row in rows])


def score_table(ranking: Comparison) -> Table:
    """Give each fit's score and weight."""
    shown = display.formatted(ranking.table)[list(_SCORES)]
    return Table(["Model", *_SCORES.values()], [[*map(str, row)] for row in shown.itertuples()])


def sampling_table(fits: Mapping[str, FitResult]) -> Table:
    """Say how well each fit was sampled."""
    rows = []
    for name, fit in fits.items():
        found = fit.diagnostics
        sizes = (f"{size:,.0f}" for size in (fit.n_draws, found.ess_bulk, found.ess_tail, found.divergences))
        rows.append([name, f"{found.r_hat:.3f}", *sizes, "sound" if found.ok else "not to be trusted"])
    return Table(["Fit", "R-hat", "Draws", "Effective (bulk)", "Effective (tail)", "Divergences", ""], rows)


def _feature(name: str) -> str:
    """Put a statistic in words, after the part of the model that it belongs to, if any."""
    owner, _, own = name.rpartition(".")
    return ": ".join(filter(None, [owner, _STATISTICS[own]])) if own in _STATISTICS else name


def check_table(check: Check) -> Table:
    """Set each feature of the data beside its range in the simulations."""
    rows = [
        [
            _feature(str(name)),
            cell(row["observed"]),
            f"{cell(row['lower'])} to {cell(row['upper'])}",
            f"{row['p_value']:.2f}" if row["p_value"] >= 0.01 else "< 0.01",
            "misfit" if row["flagged"] else "",
        ]
        for name, row in check.table.dropna().iterrows()
    ]
    return Table(["Feature", "Observed", "95% of simulations", "p-value", ""], rows)


def sensitivity_table(fit: FitResult) -> Table:
    """Say how much each quantity owes to the prior."""
    rows = [
        [
            in_words(name),
            *(
                f"{row[column]:.2f}" if np.isfinite(row[column]) else "–"
                for column in ("prior", "likelihood", "width_ratio")
            ),
            row["diagnosis"] or "the data decide",
        ]
        for name, row in fit.diagnostics.sensitivity.iterrows()
    ]
    return Table(["Quantity", "To the prior", "To the data", "Width ratio", "Reading"], rows)


def setting_arguments(fit: FitResult) -> str:
    """Write the seed, and the sampler's settings that are not the defaults, as arguments."""
    changed = {
        key: getattr(fit.settings, key) for key in ("draws", "chains", "tune", "target_accept", "backend")
    }
    stated = [f"{key}={value!r}" for key, value in changed.items() if value != getattr(Settings, key)]
    return ", ".join([*stated, f"seed={fit.seed}"])


def glance(result: FitResult | Comparison) -> Brief:
    """Return what printing a result shows: its summary or its ranking, and its messages."""
    if isinstance(result, Comparison):
        shown = result.table[["elpd_loo", "elpd_diff", "dse", "weight", "ok"]]
        caption, faults, messages = "A higher elpd predicts better.", [], result.messages
    else:
        shown, caption = result.summary()[["median", "lower", "upper"]], "Medians and 95% intervals."
        faults = result.diagnostics.faults
        messages = [each for each in result.diagnostics.remarks if each.severity > Severity.NOTE]
    return Brief(
        subject=f"{result.name}, fitted to {result.data.describe()}.",
        tables=[Table.of(display.formatted(shown), caption=caption)],
        conclusions=[result.borrowing.sentence] if result.borrowing else [],
        doubts=result.data.doubts,
        faults=faults,
        cautions=messages,
        seed=result.seed,
    )
