"""Comparing models of counts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bayes_life.inference.draws import Settings
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.fit import AveragedRates, CountFit, fit_counts
from bayes_life.results.comparison import Comparison
from bayes_life.results.weights import Weighting


def compare(
    data: Counts,
    settings: Settings,
    weights: Weighting,
    priors: Mapping[str, Any] | None = None,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    history: Any = None,
) -> Comparison[CountFit, AveragedRates]:
    """Do the work of `bayes_life.compare` for counts, which have only one family."""
    fit = fit_counts(data, priors, formula=formula, reference=reference, history=history, **asdict(settings))
    return Comparison({fit.label: fit}, weighting=weights)
