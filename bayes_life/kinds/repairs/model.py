"""A model of repairs as the user states it, and the function that fits one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_life.families import Family, Values, get_family
from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.inference.pymc_fitting import draws_from, read_idata
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.likelihood import KIJIMA
from bayes_life.kinds.repairs.problem import repair_problem, repaired_family
from bayes_life.kinds.repairs.replicates import next_repairs
from bayes_life.model.joint_prior import is_life
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification
from bayes_life.posterior.posterior import Posterior
from bayes_life.stack import import_pymc

if TYPE_CHECKING:
    import pymc as pm


def _names_power_law(name: str, prior: Any) -> bool:
    """Tell whether a prior fixes the shape, or is on a time scale, which only a family of lives has."""
    return isinstance(prior, Real) if name == "shape" else name in ("scale", "MTTF") or is_life(str(name))


def _replicate(problem: Problem, variables: Values, effects: Values, rng: np.random.Generator) -> np.ndarray:
    free = {name: np.reshape(value, (1, 1)) for name, value in variables.items()}
    own = {group: np.reshape(value, (1, 1, -1)) for group, value in effects.items()}
    return next_repairs(Posterior(problem, draws_from(problem.parameterisation, free, own, {})), 0, rng)[:, 0]


@dataclass(frozen=True, init=False, repr=False)
class RepairModel(Specification):
    """A family, a kind of repair, and priors. Immutable.

    Parameters
    ----------
    family
        The family of a new system's time to first failure. Under minimal repair its hazard is the rate of
        repairs, so that a Weibull is the power-law (Crow-AMSAA) process. By default, under minimal
        repair ``"flexible_rate"``: a power law that may bend, for systems that may differ. Under other
        kinds of repair, with a fixed shape, or with a prior on the scale or a life, the
        default is a Weibull.
    priors
        As for `fit`, and for the repair effect ``"q"``. A B-life or the MTTF is that of the first failure.
    repair
        ``"minimal"`` (as bad as old), ``"perfect"`` (as good as new), or between them ``"kijima1"`` or
        ``"kijima2"``, where each repair leaves a share ``q`` of the latest gap or of the whole virtual age.
    formula, reference
        As for `fit`, on columns that never change within a system. ``"(1|system)"`` pools their effects.
    resolution
        The step to which ages were rounded, such as 1 or ``"1 nearest"``, or 0 if they are exact. By default
        it is taken from the log. A repair at 3 in steps of 1 came between 2 and 3, unless the log has a 0.
    """

    repair: str
    #: Without the parameter that Kijima's models add.
    _stated_family: Family

    def __init__(
        self,
        family: str | Family | None = None,
        priors: Mapping[str, Any] | None = None,
        formula: str | None = None,
        reference: Mapping[str, Any] | None = None,
        *,
        repair: str = "minimal",
        resolution: float | str | None = None,
    ) -> None:
        if (
            family is None
            and isinstance(priors, Mapping)
            and any(_names_power_law(*each) for each in priors.items())
        ):
            family = "weibull"
        super().__init__(repaired_family(family, repair), priors, formula, reference, resolution=resolution)
        stated = get_family(family or "weibull") if repair in KIJIMA else self.family
        vars(self).update(repair=repair, _stated_family=stated)

    def to_dict(self) -> dict[str, Any]:
        """Return the model as numbers and text, from which ``RepairModel(**plain)`` builds it again."""
        return super().to_dict() | {"repair": self.repair}

    @property
    def _arguments(self) -> dict[str, Any]:
        return self.to_dict() | {"family": self._stated_family}

    def replace(self, **changes: Any) -> Self:
        """Return the model with some of its arguments changed."""
        return type(self)(**self._arguments | changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments), ()

    def __hash__(self) -> int:
        return hash((super().__hash__(), self.repair))

    def __repr__(self) -> str:
        return f"{super().__repr__().removesuffix(')')}, repair={self.repair!r})"

    def problem(self, data: RepairData) -> Problem:
        """Join the model to a log, in the form that inference takes."""
        return repair_problem(self, data, self.repair, self.resolution)

    def build(self, data: RepairData) -> pm.Model:
        """Return a plain ``pm.Model`` with the posterior that `fit_repairs` samples.

        Its observed variable, ``time``, is where each stretch between repairs ends: the system's age under
        minimal repair, and otherwise the time since the repair before.
        """
        import_pymc()
        from bayes_life.model.pymc_model import build_model

        problem = self.problem(data)
        return build_model(problem, partial(_replicate, problem))

    def from_idata(self, idata: Any, data: RepairData, *, seed: int = 0) -> RepairFit:
        """Return a fit made of PyMC's draws of `build`. The arguments are as for `LifeModel.from_idata`."""
        problem = self.problem(data)
        draws, record = read_idata(problem, idata)
        settings = Settings(seed, draws.shape[1], draws.shape[0], backend="pymc")
        return RepairFit(Posterior(problem, draws), settings, replace(record, is_imported=True))


def fit_repairs(
    data: RepairData,
    family: str | Family | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    repair: str = "minimal",
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    resolution: float | str | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> RepairFit:
    """Fit a model of repeated repairs to a log.

    Parameters
    ----------
    data
        The log, from `read_repairs`.
    family, priors, repair, formula, reference, resolution
        As for `RepairModel`. With no family, the answers allow for a rate that is no power law, and for
        systems that differ. ``"weibull"`` is the power law itself.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.

    Returns
    -------
    RepairFit
        Check ``diagnostics.ok`` and read ``diagnostics.messages``.
    """
    model = RepairModel(family, priors, formula, reference, repair=repair, resolution=resolution)
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    return RepairFit.sampled(model.problem(data), settings)
