"""Matplotlib plots of results. Each draws on the axes that it is given, or on new ones, and returns them."""

from bayes_life.output.plot.agreement import predictive, probability, qq, residuals
from bayes_life.output.plot.curves import density, hazard, hazards, reliability
from bayes_life.output.plot.degradation import path_comparison, path_residuals, paths
from bayes_life.output.plot.evidence import comparison, prior_posterior
from bayes_life.output.plot.fuzzy import fuzzy_bands, fuzzy_comparison, fuzzy_membership
from bayes_life.output.plot.life_tests import life_tests
from bayes_life.output.plot.repairs import duane, events, intensity, mcf, mtbf
from bayes_life.output.plot.warranty import returns

__all__ = [
    "comparison",
    "density",
    "duane",
    "events",
    "fuzzy_bands",
    "fuzzy_comparison",
    "fuzzy_membership",
    "hazard",
    "hazards",
    "intensity",
    "life_tests",
    "mcf",
    "mtbf",
    "path_comparison",
    "path_residuals",
    "paths",
    "predictive",
    "prior_posterior",
    "probability",
    "qq",
    "reliability",
    "residuals",
    "returns",
]
