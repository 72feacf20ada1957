"""Competing modes as one plain PyMC model, and its draws as a fit for each mode."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.families.ops import Tensor
from bayes_life.inference.draws import Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.pymc_fitting import draws_from, read_idata
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.modes.coding import PIECES, Observed
from bayes_life.kinds.modes.fitting import MOST_DRIFT, TOGETHER, problems_of
from bayes_life.kinds.modes.pointwise import drift, observations, row_terms
from bayes_life.kinds.modes.replicates import unit_replicates
from bayes_life.model.labels import Labels
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification
from bayes_life.posterior.posterior import Posterior
from bayes_life.stack import double_precision, import_pymc

if TYPE_CHECKING:
    import pymc as pm


class _Units:
    """The distribution of what is seen of each unit, given a vector of quantities for each mode."""

    def __init__(self, problems: Sequence[Problem], observed: Observed, building: Any) -> None:
        self._problems, self._observed, self._building = problems, observed, building
        self._row, self._units, self.ages = observations(observed)

    def logp(self, value: Tensor, *packed: Tensor) -> Tensor:
        import pytensor.tensor as pt

        problems, rows = self._problems, np.arange(len(self._observed.data))
        with double_precision():
            each = [
                self._building.generated(p.parameterisation, v) for p, v in zip(problems, packed, strict=True)
            ]
            total = pt.zeros(len(rows), dtype="float64")
            for places, term in row_terms(problems, each, self._observed, rows, PIECES[0], False):
                total = total[places].inc(pt.as_tensor(term)[:, 0])
            is_same = pt.all(abs(value - self.ages) <= 1e-6 * self.ages)
            return self._building.same_data(self._units * total[self._row], is_same)

    def random(self, *packed: np.ndarray, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        posteriors = []
        for problem, own in zip(self._problems, packed, strict=True):
            draws = np.broadcast_to(own, (*size[:-1], 1, own.shape[-1])).reshape(-1, own.shape[-1])
            free, effects = self._building.unpacked(problem.parameterisation, draws.T[:, None])
            effects = {group: each[:, 0].transpose(1, 2, 0) for group, each in effects.items()}
            posteriors.append(Posterior(problem, draws_from(problem.parameterisation, free, effects, {})))
        ages = unit_replicates(posteriors, self._observed, rng)[0]
        return ages[:, np.cumsum(self._units).astype(int) - 1].reshape(size)


def build_model(models: Mapping[str, Specification], observed: Observed) -> pm.Model:
    """Return the ``pm.Model``."""
    pm, problems = import_pymc(), problems_of(models, observed)
    from bayes_life.model import pymc_model  # It imports PyMC.

    units = _Units(problems, observed, pymc_model)
    with double_precision(), pm.Model(coords={"observation": range(len(units.ages))}, model=None) as model:
        packed = [
            pymc_model.add_priors(model, own.parameterisation, Labels(own.parameterisation, f"{mode}."))
            for mode, own in zip(models, problems, strict=True)
        ]
        pm.CustomDist(
            "time",
            *packed,
            class_name="Modes",
            logp=units.logp,
            random=units.random,
            signature=",".join(f"(n{place})" for place in range(len(packed))) + "->()",
            dtype="float64",
            observed=units.ages,
            dims="observation",
        )
    return model


def imported_fits(
    models: Mapping[str, Specification], observed: Observed, idata: Any, seed: int
) -> dict[str, Fit]:
    """Return each mode's fit from draws of `build_model`."""
    seen, ages = getattr(idata, "observed_data", {}), observations(observed)[2]
    if "time" in seen and not (seen["time"].shape == ages.shape and np.allclose(seen["time"], ages, 1e-6, 0)):
        raise ValueError("These draws are not of this model for these data. Give the data that built it.")
    fits = {}
    for mode, problem in zip(models, problems_of(models, observed), strict=True):
        draws, record = read_idata(problem, idata, f"{mode}.")
        # Each mode answers for its own quantities, and for any that the user added.
        others = tuple(f"{name}." for name in models if name != mode)
        own = {name: row for name, row in record.convergence.items() if not name.startswith(others)}
        settings = Settings(seed, draws.shape[1], draws.shape[0], backend="pymc")
        fits[mode] = Fit(
            Posterior(problem, draws), settings, replace(record, convergence=own, is_imported=True)
        )
    if not observed.is_separable:
        if drift([fit.posterior for fit in fits.values()], observed, PIECES[0]) > MOST_DRIFT:
            raise FitError(
                "The inspections are too far apart for the built model to be exact. Use fit_modes."
            )
        for fit in fits.values():
            fit.notes = (*fit.notes, TOGETHER)
    return fits
