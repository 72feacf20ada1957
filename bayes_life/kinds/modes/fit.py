"""Competing failure modes: each one's life and share, and the life of the whole with or without it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.decision import with_interval
from bayes_life.decisions.life import Life
from bayes_life.distributions import integrals
from bayes_life.distributions.curves import Curves
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Settings, new_seed
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.systems import Block, System
from bayes_life.kinds.modes.fitting import fit_jointly, problem_of_mode
from bayes_life.kinds.modes.likelihood import RUNNING, UNKNOWN
from bayes_life.messages import Message, Severity
from bayes_life.model.problem import check_data
from bayes_life.posterior import conditions, display, parameters
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, number
from bayes_life.posterior.life import as_ages
from bayes_life.posterior.scores import Score
from bayes_life.results.check import Check
from bayes_life.results.result import Contains, FitResult

_MOST_MODES = 20
_NO_MODE = ("", "?", "unknown")
_INDEPENDENT = Message(
    "independent", "The modes are taken to act independently, which the data cannot check.", Severity.MINOR
)


def _label(value: Any) -> str:
    """Write a mode as text. A column of numbers with gaps holds 1 as 1.0."""
    if pd.isna(value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def coded_modes(data: LifeData, column: str) -> tuple[list[str], Index]:
    """Return the modes' names, and each row's position among them. A survivor's label is ignored."""
    if column not in data.covariates:
        raise DataError(
            f"The data have no column {column!r}. Name the column of failure modes as mode=. "
            f"The columns are {list(data.covariates.columns)}."
        )
    labels = data.covariates[column].astype(object).map(_label).to_numpy()
    names = sorted({label for label in labels[~data.is_survivor] if label.lower() not in _NO_MODE})
    if len(names) < 2:
        found = f"only the mode {names[0]!r}" if names else "no mode"
        raise DataError(
            f"The failures have {found} in column {column!r}. Competing modes need two or more: use bl.fit, "
            "with the family 'competing(weibull, weibull)' for causes that nobody recorded."
        )
    if len(names) > _MOST_MODES:
        raise DataError(f"Column {column!r} has {len(names)} modes. Merge them into at most {_MOST_MODES}.")
    for name in names:
        if twins := [other for other in names if other != name and other.casefold() == name.casefold()]:
            raise DataError(f"Column {column!r} has both {name!r} and {twins[0]!r}. Spell each mode one way.")
    codes = pd.Index(names).get_indexer(labels)
    return names, np.where(data.is_survivor, RUNNING, np.where(codes < 0, UNKNOWN, codes))


def _log_incidence(whole: Lifetime, mode: Lifetime, time: float) -> Array:
    """Return the log of the probability of failing from one mode by an age, with the other modes at work."""

    def log_f(part: Curves, x: Array, rows: Index) -> Array:
        H = np.exp(part.log_cumulative_hazard(x))
        return np.where(np.isposinf(H), -np.inf, mode.take(rows).hazards(x)[1] + x - H)

    with np.errstate(all="ignore"):
        edges = whole.landmarks(integrals.LEVELS)
        if time < np.inf:
            end = np.full((len(edges), 1), np.log(time))
            edges = np.hstack([end - 1, np.minimum(edges, end), end])
        return integrals.integrate(whole, log_f, edges, (True, time == np.inf), resolution=1e-8)


class ModeLives(System):
    """The life of a unit that fails by the first of several modes. Get one from `Modes.at`."""

    def __init__(
        self, fits: Mapping[str, Fit], data: LifeData, column: str, lives: Sequence[Any], where: str = ""
    ) -> None:
        self.fits: dict[str, Fit] = dict(fits)
        self.data, self.column = data, column
        block = Block(len(fits), tuple(range(len(fits))))
        System.__init__(self, lives, block, f"the modes {listed(fits)}{where}")
        self.last_time = data.last_time
        self._shares_by_age: dict[float, Array] = {}

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> ModeLives:
        """Return the modes at a condition, where they were fitted with a formula. See `Fit.at`."""
        stated = {**(condition or {}), **columns}
        where = f" at {conditions.describe(stated)}" if stated else ""
        placed = ModeLives(self.fits, self.data, self.column, self.components_at(stated), where)
        placed.source = self.source
        return placed

    def _place(self, mode: Any) -> int:
        if np.ndim(mode) or _label(mode) not in self.fits:
            raise ValueError(f"There is no mode {mode!r}. The modes are {listed(map(repr, self.fits))}.")
        return list(self.fits).index(_label(mode))

    def _shares(self, time: float) -> Array:
        if time not in self._shares_by_age:
            logs = [_log_incidence(self.parts[0], batch, time) for batch in self.batches]
            self._shares_by_age[time] = softmax(logs, axis=0)
        return self._shares_by_age[time]

    def share(self, mode: Any, time: ArrayLike | None = None, level: float = LEVEL) -> Estimate:
        """Estimate the share of the failures that a mode causes: over the whole life, or up to each age."""
        check_level(level)
        place, ages = self._place(mode), as_ages(np.inf if time is None else time)
        if not ages.all():
            raise ValueError(
                "Nothing has failed at age zero, so a mode has no share there. Give a later age."
            )
        draws = np.array([self._shares(age)[place] for age in ages.ravel()]).T.reshape(-1, *ages.shape)
        beyond = self.is_tail_unseen() if time is None else bool((ages > self.last_time).any())
        return self._wrap(
            draws, f"Share of {_label(mode)}", 0, level, beyond, {} if time is None else {"time": ages}
        )

    def without(self, *modes: Any) -> Life:
        """Return the life if some modes were designed out. Its draws pair with those of the whole."""
        removed = {self._place(mode) for mode in modes}
        kept = tuple(place for place in range(len(self.fits)) if place not in removed)
        if not removed or not kept:
            raise ValueError(f"Name one or more of the modes, but not all: {listed(map(repr, self.fits))}.")
        name = f"{self.name} without {listed(map(_label, modes))}"
        life = System(self.components, Block(len(kept), kept), name, self.source)
        life.last_time, life.notes = self.last_time, (*life.notes, _INDEPENDENT)
        return life

    def to_frame(self, level: float = LEVEL) -> pd.DataFrame:
        """Return a row for each mode: its failures, its share, and the B10 life of the whole without it.

        With coefficients the last two depend on the condition, so they are given only after `at`.
        """
        codes = coded_modes(self.data, self.column)[1]
        table = pd.DataFrame({self.column: list(self.fits)})
        table["family"] = [fit.name for fit in self.fits.values()]
        table["failures"] = [self.data.count[codes == place].sum() for place in range(len(self.fits))]
        if not self._needs_condition:
            without = np.column_stack([self.without(mode).b_life(10).draws for mode in self.fits])
            for name, draws in (("share", self._shares(np.inf).T), ("B10_without", without)):
                found = Estimate(draws, level)
                table[name], table[f"{name}_lower"], table[f"{name}_upper"] = (
                    found.median,
                    found.lower,
                    found.upper,
                )
        return table.rename(columns={self.column: "mode"})

    @property
    def _needs_condition(self) -> bool:
        return any(
            isinstance(c, Fit) and c.posterior.problem.parameterisation.coefficients for c in self.components
        )

    @property
    def title(self) -> str:
        """What the result is about."""
        return "Competing failure modes"

    @property
    def conclusion(self) -> str:
        """The leading mode, and what removing it would bring."""
        if self._needs_condition:
            return f"The modes' shares depend on {listed(self.columns)}. State the condition with at()."
        shares = Estimate(100 * self._shares(np.inf).T)
        place = int(np.argmax(shares.median))
        mode = list(self.fits)[place]
        named = f"mode {mode}" if mode[0].isdigit() else mode
        return (
            f"Over the whole life, {named} causes {shares.median[place]:.0f}% of the failures "
            f"({shares.interval_name} {number(shares.lower[place], 2)} to {number(shares.upper[place], 2)}). "
            f"The B10 life is {with_interval(self.b_life(10))}, and without {named} it would be "
            f"{with_interval(self.without(mode).b_life(10))}."
        )

    @property
    def messages(self) -> list[Message]:
        """The assumption of independence, and each mode's own faults and cautions."""
        unknown = self.data.count[coded_modes(self.data, self.column)[1] == UNKNOWN].sum()
        found = [_INDEPENDENT, *self.notes]
        if unknown:
            text = (
                f"{unknown:,} of the failures have no known mode. No mode is taken to go unrecorded more "
                "often than another: if one does, its share is understated."
            )
            found.append(Message("unknown_modes", text))
        if not self._needs_condition and self.is_tail_unseen():
            found.append(self.extrapolated("Each mode's share of the whole life"))
        return found + [each.of(mode) for mode, fit in self.fits.items() for each in fit.diagnostics.messages]

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())

    def _shown(self) -> tuple[str, pd.DataFrame, list[Message]]:
        return f"{self.title}. {self.conclusion}", self.to_frame().set_index("mode"), self.messages


class Modes(FitResult, ModeLives):
    """The life of a unit that fails by the first of several modes, with every estimate and decision of a fit.

    Make one with `fit_modes`. A parameter is named after its mode, as in ``"wear.shape"``.

    Attributes
    ----------
    fits
        Each mode's fit, by name: the life if it were the only mode.
    data, column
        The data, and the name of their column of modes.
    """

    kind = "modes"

    def __init__(self, fits: Mapping[str, Fit], data: LifeData, column: str) -> None:
        first, records = next(iter(fits.values())), {mode: fit.record for mode, fit in fits.items()}
        convergence = {
            f"{m}.{name}": row for m, own in records.items() for name, row in own.convergence.items()
        }
        worst = max(records.values(), key=lambda own: (len(own.faults), own.divergences))
        models = {mode: fit.model for mode, fit in fits.items()}
        FitResult.__init__(self, models, data, first.settings, replace(worst, convergence=convergence))
        ModeLives.__init__(self, fits, data, column, list(fits.values()))

    @property
    def members(self) -> dict[str, Fit]:
        """Each mode's fit."""
        return self.fits

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return max(fit.n_draws for fit in self.fits.values())

    def _by_mode(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(t.add_prefix(f"{mode}.", axis=0) for mode, t in zip(self.fits, tables, strict=True))

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity of each mode, with its 95% range."""
        return self._by_mode(fit.priors for fit in self.fits.values())

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._by_mode(fit.sensitivity() for fit in self.fits.values())

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a mode's parameter or coefficient, such as ``"wear.shape"``."""
        for mode in sorted(self.fits, key=len, reverse=True):
            if name.startswith(f"{mode}."):
                return self.fits[mode].parameter(name.removeprefix(f"{mode}."), level)
        raise ValueError(f"Name the mode too, as in '{next(iter(self.fits))}.{name}'.")

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures of the whole, unless they depend on a condition, and the parameters."""
        found = {} if self._needs_condition else self.headline(level)
        for mode, fit in self.fits.items():
            names = parameters.shown(fit.posterior.problem.parameterisation)
            found |= {f"{mode}.{name}": fit.parameter(name, level) for name in names}
        return found

    @property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        return [each for each in self.messages if each.severity < Severity.FAULT]

    def check(self) -> Check:
        """Compare each mode's failures with replicates from its fit."""
        checks = {mode: fit.check() for mode, fit in self.fits.items()}
        messages = [each.of(mode) for mode, check in checks.items() for each in check.messages]
        verdict = " ".join(f"{mode}: {check.verdict}" for mode, check in checks.items())
        return Check(self._by_mode(check.table for check in checks.values()), messages, verdict)

    def loo(self) -> Score:
        """Return the leave-one-out score of each unit's age and mode."""
        raise NotImplementedError

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        raise NotImplementedError

    @property
    def idata(self) -> Any:
        """The fit as the installed ArviZ takes it."""
        raise NotImplementedError

    def combined(self, new_data: LifeData, contains: Contains = None) -> LifeData:
        """Return its data together with later data. The arguments are those of `update`."""
        data = combined(self.data, new_data, self.columns, contains)
        if self.column not in new_data.covariates and new_data.n_failures:
            raise DataError(f"The new data have no column {self.column!r}. Give each failure's mode there.")
        return data

    def refitted(self, data: LifeData, settings: Settings) -> Self:
        """Return the same models' fit to other data."""
        names, codes = coded_modes(data, self.column)
        if names != list(self.fits):
            raise DataError(
                f"The modes are now {listed(names)}, and there are priors only for {listed(self.fits)}. "
                "Fit all the data afresh with fit_modes."
            )
        makers = [partial(problem_of_mode, fit.model, len(names)) for fit in self.fits.values()]
        fits = fit_jointly(makers, data, codes, settings)
        return type(self)(dict(zip(names, fits, strict=True)), data, self.column)


def _models(
    names: list[str], family: Any, priors: Mapping[Any, Any], formula: str | None, reference: Any
) -> list[LifeModel]:
    """Give each mode its family, the priors under its name, and those others that apply to it."""
    if not isinstance(priors, Mapping):
        raise ValueError("Give priors by name, as in priors={'wear': {'shape': between(2, 5)}}.")
    chosen = (
        {_label(k): v for k, v in family.items()}
        if isinstance(family, Mapping)
        else dict.fromkeys(names, family)
    )
    if sorted(chosen) != names:
        raise ValueError(
            f"There are families for {listed(map(repr, chosen)) if chosen else 'no mode'}, but the "
            f"failures have the modes {listed(map(repr, names))}. Give one for each."
        )
    own = {_label(key): value for key, value in priors.items() if _label(key) in names}
    shared = {key: value for key, value in priors.items() if _label(key) not in names}
    for key, value in priors.items():
        is_set = isinstance(value, Mapping) and not {"distribution", "between"} & set(value)
        if is_set != (_label(key) in names):
            raise ValueError(
                f"The priors under {key!r} are not understood. Give a mode's own as "
                f"{{mode: {{'shape': ...}}}}. The modes are {listed(map(repr, names))}."
            )
    parameters = {
        n: LifeModel(f).family.parameter_names for n, f in chosen.items() if not isinstance(f, LifeModel)
    }
    if len(parameters) < len(names) and (priors or formula or reference):
        raise ValueError(
            "A LifeModel has its own priors and formula. Give them there, or give families' names."
        )
    anyones = {key for keys in parameters.values() for key in keys}
    return [
        LifeModel(
            chosen[name],
            {k: v for k, v in shared.items() if k in parameters[name] or k not in anyones}
            | dict(own.get(name, {})),
            formula,
            reference,
        )
        if name in parameters
        else chosen[name]
        for name in names
    ]


def fit_modes(
    data: LifeData,
    family: str | Family | LifeModel | Mapping[Any, str | Family | LifeModel] = "weibull",
    priors: Mapping[Any, Any] | None = None,
    *,
    mode: str = "mode",
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> Modes:
    """Fit a life distribution to each of several independent, competing failure modes.

    Parameters
    ----------
    data
        The failures and survivors, with a column that names each failure's mode.
    family
        One family for every mode, or one for each mode by name.
    priors
        Priors for every mode that they apply to, and under a mode's name the priors for it alone.
    mode
        The column of modes. An empty cell, ``?`` or ``unknown`` marks a failure that may be of any mode.
        Each mode must be named at least once; with none named, fit ``competing(weibull, weibull)``.
    formula, reference, seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`. Each mode has its own coefficients.

    Returns
    -------
    Modes
        The life of the whole, with each mode's fit and share.
    """
    check_data(data)
    names, codes = coded_modes(data, mode)
    models = _models(names, family, priors or {}, formula, reference)
    makers = [partial(problem_of_mode, model, len(models)) for model in models]
    fits = fit_jointly(
        makers,
        data,
        codes,
        Settings(new_seed() if seed is None else seed, draws, chains, tune, target_accept, cores, backend),
    )
    return Modes(dict(zip(names, fits, strict=True)), data, mode)
