"""Fits of fatigue data: of one S-N model, and the average of the four."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayes_life.data.life_data import LifeData
from bayes_life.inference.backends import prepared
from bayes_life.inference.draws import Backend, Record, Settings, chosen_seed
from bayes_life.kinds.fatigue.answers import CurveAnswers
from bayes_life.kinds.fatigue.curves import CURVED, CURVES
from bayes_life.kinds.fatigue.model import MEANINGS, STRESS, FatigueModel, coefficients
from bayes_life.messages import Message, Severity
from bayes_life.model.variables import Variable
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.parameters import variable_table
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import Score
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.results.arviz import ArvizData
from bayes_life.results.comparison import Comparison, fit_each
from bayes_life.results.result import FitResult
from bayes_life.results.row_fit import RowFit


class FatigueFit(CurveAnswers, FitResult):
    """An S-N curve's posterior, under one model or the average of four. Make one with `fit_fatigue`."""

    kind = "fatigue"
    remedy = "Give a firmer prior on the exponent or on the limit, or name a simpler model."

    def answers(self, times: np.ndarray | None, at: Mapping[str, Any] | None) -> dict[str, Estimate]:
        """Return what `to_idata` adds: the life at a stress, or else the strength at some lives."""
        if at:
            return super().answers(times, at)
        lives = np.array([self.longest]) if times is None else times
        return {f"strength_{p}": replace(self.strength(lives, p), at={"time": lives}) for p in (50, 5)}

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Any], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedCurves:
        """Return fits of the same data, mixed by weight."""
        if not all(isinstance(fit, CurveFit) for fit in fits.values()):
            raise ValueError("One of these fits is an average already. Compare fits of named models.")
        return AveragedCurves(fits, weights, notes)


class CurveFit(FatigueFit, RowFit):
    """The fit of one named model."""

    def __init__(self, posterior: Posterior, settings: Settings, record: Record) -> None:
        super().__init__(posterior, settings, record)
        self.name, self.is_flexible = self.family.name, self.family is CURVED
        self.fits, self.weights = {self.name: self}, {self.name: 1.0}
        if self.model.stress != STRESS:
            self.data = self.data.replace(covariates=self.data.covariates.drop(columns=STRESS))

    @cached_property
    def doubting(self) -> FatigueFit:
        """The fit with no model named, under those of its priors that every model has."""
        priors = {name: prior for name, prior in self.model.priors.items() if name in ("exponent", "scatter")}
        return _averaged(self.data, self.model.stress, priors, self.settings)

    @property
    def _variables(self) -> dict[str, Variable]:
        """The quantities with priors, less the constants that only place the curve."""
        pivot = f"{self.model.stress} = {np.exp(self.posterior.values['pivot'][0]):.4g}"
        found = {
            each.name.removesuffix("_time"): each for each in self.posterior.problem.joint_prior.variables
        }
        return {
            name: replace(found[name], meaning=meaning.format(pivot=pivot))
            for name, meaning in MEANINGS.items()
            if name in found
        }

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        return variable_table(self._variables.values()).set_axis(list(self._variables))

    def _parameters(self) -> dict[str, np.ndarray]:
        values = self.posterior.values
        natural = self.family.natural(values)
        return {name: natural[name] for name in self._variables} | coefficients(self.model.family, values)

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a quantity in `priors`, or ``b0``, ``b1`` or ``sigma`` of the curve's published form."""
        if name not in (found := self._parameters()):
            raise ValueError(f"{self.name} has no parameter {name!r}. It has {', '.join(found)}.")
        return Estimate(found[name], level, name, notes=self.notes, source=self.source)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the strengths and any limit that is shown, then the other parameters."""
        names = (name for name in self._parameters() if name != "limit")
        return super().estimates(level) | {name: self.parameter(name, level) for name in names}

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        free = {name: each for name, each in self._variables.items() if each.is_free}
        after, before = ({name: own.values[name] for name in free} for own in (self.posterior, self.prior))
        stated = {name: (after[name], before[name]) for name, each in free.items() if each.is_given}
        return Sensitivity.between(after, before, self.posterior.draws.statistics, stated)

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._sensitivity.table

    @property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        if not self.model.priors or not (strained := self._sensitivity.strained):
            return list(self.data_cautions)
        text = f"The data contradict the prior on {listed(strained)}. Check it, and its unit."
        return [Message("prior_conflict", text, Severity.SERIOUS, strained), *self.data_cautions]

    @property
    def fingerprint(self) -> None:  # type: ignore[override]
        """None, so that each model has a vote: all agree at the middle stress, and part company below."""
        return None

    def without_priors(self) -> Self:
        """Return the same model's fit to the same data, under the default priors."""
        return self.sampled(self.model.replace(priors=None).problem(self.data), self.settings)

    def refitted(self, data: LifeData, settings: Settings) -> Self:
        """Return the same model's fit to other data."""
        return self.sampled(self.model.problem(data), settings)


class AveragedCurves(FatigueFit):
    """Fits of several models, mixed by weight.

    Its ``model``, ``priors``, ``diagnostics`` and ``idata`` are those of the fit with the most weight.
    """

    def __init__(
        self, fits: Mapping[str, CurveFit], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        self.compared = dict(fits)
        self.weights = {n: weights[n] for n in sorted(fits, key=lambda n: -weights[n]) if weights[n] > 0}
        self.fits = {name: fits[name] for name in self.weights}
        self.first = first = next(iter(self.fits.values()))
        super().__init__(first.model, first.data, first.settings, first.record)
        self.name, self.notes = f"the average of {len(fits)} S-N models", tuple(notes)

    @cached_property
    def comparison(self) -> Comparison[CurveFit]:
        """The models' ranking, with every fit."""
        return Comparison(self.compared, weights=self.weights)

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return min(fit.n_draws for fit in self.fits.values())

    @property
    def priors(self) -> pd.DataFrame:
        """The priors of the fit with the most weight."""
        return self.first.priors

    @property
    def stated_priors(self) -> list[str]:
        """The quantities whose priors, or fixed values, are the user's."""
        return self.comparison.stated_priors

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Refuse, since each model has parameters of its own."""
        raise ValueError(
            "An average has no parameters. Ask one model, as in "
            f".fits[{self.first.name!r}].parameter({name!r})."
        )

    def _mixed(self, scores: list[Score]) -> Score:
        shares = np.array(list(self.weights.values()))
        pointwise = logsumexp([each.pointwise for each in scores], axis=0, b=shares[:, None])
        return replace(scores[0], pointwise=pointwise, p=float(shares @ [each.p for each in scores]))

    def loo(self) -> Score:
        """Return the leave-one-out score of the mixture, with its weights held as they are."""
        return self._mixed([fit.loo() for fit in self.fits.values()])

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._mixed([fit.waic() for fit in self.fits.values()])

    @property
    def idata(self) -> ArvizData:
        """The fit with the most weight, as the installed ArviZ takes it."""
        return self.first.idata

    def answers(self, times: np.ndarray | None, at: Mapping[str, Any] | None) -> dict[str, Estimate]:
        """Return what `to_idata` adds, from the fit whose draws `idata` holds."""
        return self.first.answers(times, at)

    @property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        return list(dict.fromkeys(each for fit in self.fits.values() for each in fit.cautions))

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self.first.sensitivity()

    def without_priors(self) -> Self:
        """Return the same models' average for the same data, under the default priors."""
        return self.comparison.without_priors().answering

    def refitted(self, data: LifeData, settings: Settings) -> Self:
        """Return the same models' average for other data."""
        return self.comparison.refitted(data, settings).answering


def _averaged(data: LifeData, stress: str, priors: Mapping[str, Any], settings: Settings) -> FatigueFit:
    if not isinstance(priors, Mapping) or set(priors) - set(MEANINGS):
        raise ValueError(f"Give priors by name, for any of {', '.join(MEANINGS)}.")
    if "median_life" in priors:
        raise ValueError("median_life is at another stress in each model. Name a model to give it a prior.")
    own = {name: {k: v for k, v in priors.items() if k in c.parameter_names} for name, c in CURVES.items()}
    problems = {name: FatigueModel(stress, name, own[name]).problem(data) for name in CURVES}
    settings = prepared(settings)
    fits, failed = fit_each({name: partial(CurveFit.sampled, p, settings) for name, p in problems.items()})
    notes = [
        Message("failed", f"{name} failed: {why}", Severity.MINOR, [name]) for name, why in failed.items()
    ]
    return Comparison(fits, notes=notes).answering


def fit_fatigue(
    data: LifeData,
    stress: str,
    model: str | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> FatigueFit:
    """Fit an S-N curve to the lives of specimens at several stresses, with any run-outs.

    Parameters
    ----------
    data
        The lives, from `read`. A run-out is a survivor.
    stress
        The column of stress or strain, as an amplitude or a range, in any unit.
    model
        ``"basquin"``, a straight line on log-log axes; ``"curved"``, a line that may bend either way, with
        scatter that may change along it; ``"fixed_limit"``; or ``"random_limit"``, in which each specimen
        has a limit of its own. By default, the average of those that the data cannot rule out.
    priors
        Priors by name, as for `fit`: ``exponent``, ``limit``, or any other in a fit's ``priors``.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.

    Returns
    -------
    FatigueFit
        Check ``diagnostics.ok`` and read ``diagnostics.messages``.
    """
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    if model is None:
        return _averaged(data, stress, priors or {}, settings)
    return CurveFit.sampled(FatigueModel(stress, model, priors).problem(data), settings)
