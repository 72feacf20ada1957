"""A model as the user states it, and the function that fits one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.decisions.decision import Prediction
from bayes_life.decisions.life import Life
from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.inference.pymc_fitting import read_idata
from bayes_life.kinds.life.built_model import build_with_replicates
from bayes_life.kinds.life.fit import Fit
from bayes_life.model.history import History
from bayes_life.model.problem import Problem, check_data
from bayes_life.model.specification import Specification
from bayes_life.posterior.conditions import life_at
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.registry import check_options, part
from bayes_life.results.earlier import earlier_designs

if TYPE_CHECKING:
    import pymc as pm


def history_of(stated: Any) -> History:
    """Return the data of each earlier design, however it was given."""
    # The reader takes a tenth of a first fit's time to load, so only a file loads it.
    return earlier_designs(stated, LifeData, lambda source: part("life", "reading.reader").read(source))


class LifeModel(Specification):
    """A lifetime family with priors. Immutable.

    Parameters
    ----------
    family
        A family or its name, such as ``"weibull"`` or ``"harris(weibull)"``.
    priors
        For any parameter or coefficient, or for ``"B10"`` (any percentage) or ``"mttf"`` in place of the
        time scale: a `between` range, a `Prior`, or a number that fixes the value. The rest get defaults
        that are free of units.
    formula
        How covariates scale life, such as ``"arrhenius(temp_c) + (1|lot)"``.
    reference
        With a formula, the condition for which a prior on a B-life, the MTTF or the scale is stated.
    shape_formula, fraction_formula
        How covariates change the log of the shape, and the log odds of the fraction that can fail.
    profile
        Stress that changes with time, such as ``{"start": [0, 500], "temp_c": [20, 80]}``.
    curved
        Let the law of each stress in ``formula`` bend, in the tested range and beyond, as `compare` does.
    resolution
        The step to which ages at failure were recorded, as in 1 or ``"1 up"``, so that each is fitted as an
        interval; or 0 if they are exact. By default it is taken from the data, wherever ties show it.
    history
        Earlier designs by name, each as data, a fit, or the path of a data file or a saved fit. Their life
        and shape are borrowed as far as they agree with each other and with the new data.
    """

    @staticmethod
    def _read(history: Any) -> History:
        return history_of(history)

    @property
    def label(self) -> str:
        """Its family and its formulas, in a few words."""
        on_life = f" ~ {self.formula}" if self.formula else ""
        rest = self.dependence.removeprefix(f" on {self.formula}")
        return self.family.name + on_life + rest + (", curved" if self.curved else "")

    def prior_life(
        self,
        at: Mapping[str, Any] | None = None,
        *,
        design: pd.DataFrame | Mapping[str, Any] | None = None,
        unit: str | None = None,
        seed: int = 0,
    ) -> Life:
        """Return what the priors say of life before there are any data, with every estimate of a fit.

        The model needs a prior on a life or on its time scale, since the default one is placed by the data.

        Parameters
        ----------
        at, design
            With a formula, the condition; and a table of the conditions that will be tested.
        unit
            The unit of time in which the priors are stated.
        seed
            The same seed gives the same draws.
        """
        table = pd.DataFrame(index=[0]) if design is None else pd.DataFrame(design)
        if missing := [name for name in self.columns if name not in table]:
            raise ValueError(f"Give the conditions to be tested, as in design={{{missing[0]!r}: [...]}}.")
        # Any data would do: they place only the defaults that a prior on life replaces.
        problem = Problem.of(self, LifeData(np.ones(len(table)), 2.0, covariates=table, unit=unit))
        if not problem.joint_prior.has_prior_on_time:
            raise ValueError("With no data, life needs a prior, as in priors={'B10': between(500, 4000)}.")
        prior = draw_prior(problem, (1, Settings.draws * Settings.chains), np.random.default_rng(seed))
        lives = life_at(prior, at or {}, seed)[0] if at or self.needs_condition else prior.lifetime()
        return Life([lives], f"the prior of {self.family.name}", unit)

    def prior_predictive(
        self, at: Mapping[str, Any] | None = None, *, seed: int = 0, **options: Any
    ) -> Prediction:
        """Draw one unit's life under each draw of the priors. The arguments are those of `prior_life`."""
        life = self.prior_life(at, seed=seed, **options)
        ages = life.parts[0].rvs(life.n_draws, np.random.default_rng([seed, 1]))
        return Prediction(ages, name="Life under the priors", unit=life.unit)

    def build(self, data: LifeData) -> pm.Model:
        """Return a plain ``pm.Model`` with the posterior that `fit` samples.

        Its observed variable, ``time``, is the age at which each unit was last seen.
        """
        return build_with_replicates(Problem.of(self, data))

    def from_idata(self, idata: Any, data: LifeData, *, seed: int = 0) -> Fit:
        """Return a fit made of PyMC's draws of `build`, which may have been extended by hand.

        Parameters
        ----------
        idata
            What ``pm.sample`` returned.
        data
            The data that the model was built for.
        seed
            For the fit's later random steps, such as its checks.

        Returns
        -------
        Fit
            It knows nothing of what was added, so it cannot be updated, and LOO makes no refits.
        """
        problem = Problem.of(self, data)
        draws, record = read_idata(problem, idata)
        settings = Settings(seed, draws.shape[1], draws.shape[0], backend="pymc")
        return Fit(Posterior(problem, draws), settings, replace(record, is_imported=True))

    def fit(
        self,
        data: LifeData,
        *,
        seed: int | None = None,
        draws: int = Settings.draws,
        chains: int = Settings.chains,
        tune: int = Settings.tune,
        target_accept: float | None = None,
        cores: int | None = None,
        backend: Backend | None = None,
    ) -> Fit:
        """Sample the posterior. The arguments are those of `bayes_life.fit`."""
        return fit(
            data,
            self,
            seed=seed,
            draws=draws,
            chains=chains,
            tune=tune,
            target_accept=target_accept,
            cores=cores,
            backend=backend,
        )


def fit(
    data: LifeData,
    family: str | Family | LifeModel | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Mapping[str, Any] | pd.DataFrame | None = None,
    curved: bool = False,
    resolution: float | str | None = None,
    history: Any = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> Fit:
    """Fit a lifetime family to data.

    Parameters
    ----------
    data
        The failures and survivors. Trials and counts go on to `fit_trials` and `fit_counts`.
    family, priors, formula, reference, shape_formula, fraction_formula, profile, curved, resolution, history
        As for `LifeModel`. ``family`` may be a whole `LifeModel`.
    seed
        The same seed gives the same draws. By default one is chosen, and kept as ``fit.seed``.
    draws, chains
        The number of draws kept from each chain, and of chains.
    tune, target_accept
        The settings of the first run of NUTS. They are tightened if it is not good enough. The
        flexible family has a quicker sampler, and goes straight to NUTS if ``target_accept`` is given.
    cores
        The most processor cores to use. By default, one for each chain.
    backend
        ``"kernel"`` for the fast compiled sampler, or ``"pymc"`` for stock PyMC. By default the kernel,
        unless it cannot take this model or run on this machine.

    Returns
    -------
    Fit
        Check ``diagnostics.ok`` and read ``diagnostics.messages``.

    Raises
    ------
    FitError
        If the model gives the data no probability, so that sampling cannot start.
    """
    stated: dict[str, Any] = {"shape_formula": shape_formula, "fraction_formula": fraction_formula}
    stated |= {"profile": profile, "resolution": resolution, "history": history}
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    if own := getattr(part(getattr(type(data), "kind", "life"), "fit"), "FIT", None):
        stated |= {"family": family, "formula": formula, "reference": reference, "curved": curved or None}
        stated = {name: value for name, value in stated.items() if value is not None}
        check_options(own, stated, f"bl.fit of {data.kind}")  # type: ignore[attr-defined]
        return own(data, priors, **stated, **asdict(settings))
    if family is None:
        check_data(data)
        raise ValueError(
            "Name a family, as in bl.fit(data, 'weibull'). To assume none, use bl.compare(data)."
        )
    if not isinstance(family, LifeModel):
        family = LifeModel(family, priors, formula, reference, curved=curved, **stated)
    elif priors or formula or reference or curved or any(value is not None for value in stated.values()):
        raise ValueError(
            "A LifeModel has its own priors and formula. Give them there, or give a family's name."
        )
    problem = Problem.of(family, data)
    varies_more = family.shape_formula or family.fraction_formula
    if (
        family.reference is not None
        and not (family.priors and varies_more)
        and not (problem.joint_prior.has_prior_on_time and problem.parameterisation.coefficients)
    ):
        raise ValueError(
            "The reference condition says where a prior on life or on the scale holds, and nothing here "
            "depends on one. Leave it out, and ask for the life there with fit.at(...)."
        )
    return Fit.sampled(problem, settings)
