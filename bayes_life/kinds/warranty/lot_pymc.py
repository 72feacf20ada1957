"""The model of lots as a plain PyMC model, in which each lot's factor is a variable, and its draws back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.inference.draws import Record
from bayes_life.inference.pymc_fitting import added_series, imported_record, read_statistics, read_variable
from bayes_life.kinds.warranty import lot_model
from bayes_life.kinds.warranty.lot_model import SPREADS, WALKS, LotProblem
from bayes_life.kinds.warranty.lot_sampling import Arrays
from bayes_life.stack import double_precision, import_pymc

if TYPE_CHECKING:
    import pymc as pm


def vectors(problem: LotProblem) -> dict[str, tuple[str, list[str]]]:
    """Return each vector variable's dimension, and the names of its elements."""
    found = {name: (f"{name}_step", problem.names[block]) for name, block in problem.blocks.items()}
    return found | {"lot": ("lot_name", problem.factor_names)}


def build_model(problem: LotProblem) -> pm.Model:
    """Return the ``pm.Model``. Its observed variable is the ``returns`` in each ``cell``."""
    pm, chart = import_pymc(), problem.chart
    coords = {dimension: range(len(names)) for dimension, names in vectors(problem).values()}
    coords |= {"lot_name": np.array(chart.labels)[problem.lots], "cell": range(len(chart.cells.lot))}
    with double_precision(), pm.Model(coords=coords, model=None) as model:
        spreads = {
            name: pm.Deterministic(name, pm.math.exp(pm.Uniform(f"log_{name}", *np.log(ends))))
            for name, ends in SPREADS.items()
        }
        rate = pm.Exponential("rate", 1.0)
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
    seen, posterior = getattr(idata, "observed_data", {}), idata.posterior
    if "returns" in seen and not np.array_equal(seen["returns"], problem.chart.cells.returns):
        raise ValueError("These draws are not of this model for this chart. Give the chart that built it.")
    variables = {name: read_variable(posterior, name) for name in (*problem.terms, *SPREADS)}
    for name, (_, names) in vectors(problem).items():
        variables |= zip(
            names, np.moveaxis(read_variable(posterior, name, (len(names),)), -1, 0), strict=True
        )
    statistics, added = read_statistics(idata), added_series(posterior, [*variables, *vectors(problem)])
    return variables, statistics, imported_record(variables | added, statistics)
