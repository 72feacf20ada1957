"""Reference values and example parameters that the tests of families and distributions share."""

import json
from pathlib import Path

import numpy as np

import bayes_life as bl
from bayes_life.distributions.frozen import Distribution
from bayes_life.families import MAIN_FAMILIES, get_family

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "distributions.json").read_text())
SPECIAL_CASES = (
    *("rayleigh", "lfr", "glfr", "modified_weibull", "generalized_exponential", "generalized_rayleigh"),
    *("exponentiated_weibull", "lbe", "molbe", "lindley", "burr12"),
)
LATER = ("generalised_gamma", "normal", "gumbel", "gompertz", "inverse_gaussian", "birnbaum_saunders")
NAMED = (*MAIN_FAMILIES[:-1], *SPECIAL_CASES, *LATER)
GENERATED = (
    *("harris(weibull)", "exponentiated(lognormal)", "transmuted(gamma)", "cure(loglogistic)"),
    *("harris(gnle)", "cure(transmuted(helbe))"),
    *("mixture(weibull, lognormal)", "mixture(cure(weibull), gompertz)", "competing(weibull, weibull)"),
    *("competing(cure(weibull), mglfr)", "competing(gnle, cure(exponential))"),
)


def random_batch(name, count, spread, seed=0):
    """Return a batch of a family, with log parameters of a given standard deviation."""
    family, generator = get_family(name), np.random.default_rng(seed)
    values = {
        p.name: generator.normal(0, spread, count)
        if p.upper == np.inf
        else generator.uniform(p.lower, p.upper, count)
        for p in family.parameters
    }
    return Distribution(family, family.rescaled(values, generator.normal(0, 3 * spread, count)))


def example(name, seed=0):
    """Return one member of a family with everyday parameters."""
    return random_batch(name, 1, 0.4, seed).take(np.array(0))


def register_gompertz():
    import pytensor.tensor as pt

    return bl.register_family(
        "gompertz",
        {"a": "rate", "b": "rate"},
        log_hazard=lambda t, a, b: pt.log(a) + b * t,
        cumulative_hazard=lambda t, a, b: a / b * pt.expm1(b * t),
    )
