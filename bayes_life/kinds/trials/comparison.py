"""Comparing families on trials with ages."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from bayes_life.families import get_family
from bayes_life.inference.backends import prepared
from bayes_life.inference.draws import Settings
from bayes_life.kinds.life.comparison import priors_by_model
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.fit import AveragedTrials, TrialFit
from bayes_life.kinds.trials.likelihood import BINOMIAL
from bayes_life.kinds.trials.model import TrialModel
from bayes_life.kinds.trials.reading import read_trials
from bayes_life.results.comparison import Comparison, fit_each, named
from bayes_life.results.earlier import earlier_designs
from bayes_life.results.weights import Weighting

#: Passes and failures tell too little of a life's form for a longer list.
FAMILIES = ("exponential", "weibull", "lognormal", "loglogistic", "flexible")


def compare(
    data: Trials,
    settings: Settings,
    weights: Weighting,
    families: Any = FAMILIES,
    priors: Mapping[str, Any] | None = None,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    duds: bool | None = None,
    curved: bool = True,
    history: Any = None,
) -> Comparison[TrialFit, AveragedTrials]:
    """Do the work of `bayes_life.compare` for trials. The flexible family is that of `fit_trials`."""
    history = None if history is None else earlier_designs(history, Trials, read_trials)
    if not data.has_ages and families is FAMILIES:
        model = TrialModel.for_trials(data, None, priors, formula, reference, duds, None, history)
        return Comparison({BINOMIAL: TrialFit.sampled(model.problem(data), settings)}, weighting=weights)
    listed = named([families] if isinstance(families, str) else families, lambda own: get_family(own).name)
    chosen = {name: get_family(family) for name, family in listed.items()}
    own_priors, settings, makers = priors_by_model(priors or {}, chosen), prepared(settings), {}
    for name, family in chosen.items():
        stated = None if family.name == "flexible" else family
        model = TrialModel.for_trials(
            data, stated, own_priors[name], formula, reference, duds, curved and bool(formula), history
        )
        makers[name] = partial(TrialFit.sampled, model.problem(data), settings)
    return Comparison(*fit_each(makers), weights)
