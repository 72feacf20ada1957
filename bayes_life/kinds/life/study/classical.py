"""Maximum likelihood and goodness of fit beside a study's posteriors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.classical.criteria import CRITERIA, without_priors
from bayes_life.decisions.decision import Decision
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.fit import Fit
from bayes_life.messages import Message, having
from bayes_life.posterior.estimate import number
from bayes_life.results.comparison import Comparison

_DIGITS = 5


@dataclass(frozen=True)
class Finding:
    """A table, with what it shows and its cautions."""

    title: str
    meaning: str
    table: pd.DataFrame
    messages: Sequence[str] = ()

    def shown(self) -> Decision:
        """Return it rounded for reading, in the form of a report's further sections."""
        text = self.table.astype(object)
        for name, column in self.table.select_dtypes("number").items():
            digits = _DIGITS if name == "estimate" else 3
            is_score = name in CRITERIA[1:]
            text[name] = [
                "" if np.isnan(v) else f"{v:.2f}" if is_score else number(v, digits) for v in column
            ]
        return Decision(self.title, self.meaning, text, self.messages)


def _estimates(fits: Mapping[str, Fit], level: float, seed: int) -> pd.DataFrame:
    tables = {}
    for name, fit in fits.items():
        try:
            found = without_priors(fit.model, fit.data, seed)
        except (FitError, ValueError):  # The table of criteria gives the reason.
            continue
        tables[name] = found.summary(level).loc[list(found.parameters)]
    return pd.concat(tables, names=["family", "parameter"]) if tables else pd.DataFrame()


def classical_findings(fits: Mapping[str, Fit], replicates: int, level: float) -> dict[str, Finding]:
    """Return the estimates, the criteria and the distances, with p-values if there are replicates."""
    seed = next(iter(fits.values())).seed
    table = Comparison(fits).criteria(replicates, seed)
    owners: dict[Message, list[str]] = {}
    for name, notes in table.attrs["notes"].items():
        for note in notes:
            owners.setdefault(note, []).append(name)
    messages = [note.of(", ".join(names)) for note, names in owners.items()]
    distances = table.drop(columns=["elpd_loo", "elpd_waic", *CRITERIA]).dropna(axis=1, how="all")
    p_values = f" Each _p is a p-value from {replicates} refitted replicates." if replicates else ""
    excess = " excess is the largest gap between the failures seen and expected by any age, as a share."
    return {
        "maximum_likelihood": Finding(
            "Maximum likelihood",
            f"No priors are used. The {100 * level:g}% Wald intervals are too narrow with few failures.",
            _estimates(fits, level, seed),
        ),
        "criteria": Finding(
            "Information criteria",
            "A lower AIC, AICc or BIC is better.",
            table[CRITERIA],
            having(messages, "no_maximum"),
        ),
        "goodness_of_fit": Finding(
            "Goodness of fit",
            "Distances of the data from each maximum-likelihood fit: Kolmogorov-Smirnov (ks), "
            f"Anderson-Darling (ad), errors of the CDF (rmse, mae) and of the quantiles (mse)."
            f"{excess if 'excess' in table else ''}{p_values}",
            distances,
            having(messages, "no_statistic"),
        ),
    }
