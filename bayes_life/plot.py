"""Matplotlib plots of results. Each draws on the axes that it is given, or on new ones, and returns them."""

from bayes_life.kinds.degradation.plot import path_comparison, path_residuals, paths
from bayes_life.kinds.fatigue.plot import sn_curve
from bayes_life.kinds.life.plot.agreement import predictive, probability, qq, residuals
from bayes_life.kinds.life.plot.curves import density, hazard, hazards, reliability
from bayes_life.kinds.life.plot.evidence import comparison, prior_posterior, prior_predictive
from bayes_life.kinds.life.plot.fuzzy import fuzzy_bands, fuzzy_comparison, fuzzy_membership
from bayes_life.kinds.life.plot.life_stress import life_stress
from bayes_life.kinds.repairs.plot import duane, events, intensity, mcf, mtbf
from bayes_life.kinds.systems.plot import parts
from bayes_life.kinds.tallies.plot import confidence, groups
from bayes_life.kinds.trials.plot import trials
from bayes_life.kinds.warranty.plot import lots, returns
from bayes_life.studies.planning.plot import life_tests

__all__ = [
    "comparison",
    "confidence",
    "density",
    "duane",
    "events",
    "fuzzy_bands",
    "fuzzy_comparison",
    "fuzzy_membership",
    "groups",
    "hazard",
    "hazards",
    "intensity",
    "life_stress",
    "life_tests",
    "lots",
    "mcf",
    "mtbf",
    "parts",
    "path_comparison",
    "path_residuals",
    "paths",
    "predictive",
    "prior_posterior",
    "prior_predictive",
    "probability",
    "qq",
    "reliability",
    "residuals",
    "returns",
    "sn_curve",
    "trials",
]
