"""The model of lots as a plain PyMC model, in which each lot's factor is a variable, and its draws back."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Record
from bayes_life.inference.nuts import STATISTICS
from bayes_life.kinds.warranty import lot_model
from bayes_life.kinds.warranty.lot_model import SPREADS, WALKS, LotProblem
from bayes_life.kinds.warranty.lot_sampling import Arrays
from bayes_life.stack import double_precision, import_pymc


def vectors(problem: LotProblem) -> dict[str, tuple[str, list[str]]]:
    """Return each vector variable's dimension, and the names of its elements."""
    found = {name: (f"{name}_step", problem.names[block]) for name, block in problem.blocks.items()}
    return found | {"lot": ("lot_name", problem.factor_names)}


def build_model(problem: LotProblem) -> Any:
    """Return the ``pm.Model``. Its observed variable is the ``returns`` in each ``cell``."""
    pm, chart = import_pymc(), problem.chart
    coords = {dimension: range(len(names)) for dimension, names in vectors(problem).values()}
    coords |= {"lot_name": np.array(chart.labels)[problem.lots], "cell": range(len(chart.cells.lot))}
    with double_precision(), pm.Model(coords=coords, model=None) as model:
        spreads = {
            name: pm.Deterministic(name, pm.math.exp(pm.Uniform(f"log_{name}", *np.log(ends))))
            for name, ends in SPREADS.items()
        }
        rate = pm.Exponential("rate", 1.0, initval=(chart.n_returns + 1) / (problem.exposure.sum() + 1))
        shape = pm.Gumbel("shape", lot_model.SHAPE_MODE, lot_model.SHAPE_WIDTH)
        terms = [pm.Normal(name, 0, sd) for name, sd in zip(problem.terms[2:], problem.term_sd, strict=True)]
        parts = [pm.math.stack([pm.math.log(rate), shape - 1, *terms])]
        for name, walk in WALKS.items():
            standard = pm.Normal(f"{name}_standard", dims=f"{name}_step")
            parts.append(pm.Deterministic(name, spreads[walk.spread] * standard, dims=f"{name}_step"))
        size, share = spreads["lot_sd"] ** -2, lot_model.ODD_SHARE
        kinds = [pm.Gamma.dist(size, size), pm.Gamma.dist(1.0, 1 / lot_model.ODD_MEAN)]
        logged = {"default_transform": pm.distributions.transforms.log}
        factor = pm.Mixture("lot", np.array([1 - share, share]), kinds, dims="lot_name", **logged)
        matrix = problem.by_age[chart.cells.step] + problem.by_lot[problem.lot_of]
        hazard = pm.math.exp(pm.math.dot(matrix, pm.math.concatenate(parts))) * factor[problem.lot_of]
        pm.Poisson("returns", problem.exposure * hazard, observed=chart.cells.returns, dims="cell")
    return model


def read_idata(problem: LotProblem, idata: Any) -> tuple[Arrays, Arrays, Record]:
    """Return the draws among those of a PyMC model that contains this one, their statistics and a record."""
    if not hasattr(idata, "posterior"):
        raise TypeError(f"idata is what pm.sample returns, with a posterior, not {type(idata).__name__}.")
    elements = {name: [name] for name in (*problem.terms, *SPREADS)}
    elements |= {name: names for name, (_, names) in vectors(problem).items()}
    seen = getattr(idata, "observed_data", {})
    is_same = "returns" not in seen or np.array_equal(seen["returns"], problem.chart.cells.returns)
    if not is_same or not set(elements) <= set(idata.posterior.data_vars):
        raise ValueError("These draws are not of this model's build(chart), with every variable.")
    variables: Arrays = {}
    for name, names in elements.items():
        draws = np.atleast_3d(idata.posterior[name].transpose("chain", "draw", ...))
        variables |= zip(names, np.moveaxis(draws, -1, 0), strict=True)
    given = getattr(idata, "sample_stats", {})
    statistics = {
        n: given[own].values for n, other in STATISTICS.items() for own in (other, n) if own in given
    }
    divergences, size = int(np.sum(statistics.get("diverging", 0))), variables["rate"].size
    return variables, statistics, Record(Convergence(variables), divergences, size, 1, 0.8, 1, 1, False, True)
