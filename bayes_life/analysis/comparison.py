"""Ranking families by how well they predict."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bayes_life.analysis.documents import Documents
from bayes_life.analysis.fit import Fit, fit_problem
from bayes_life.analysis.life import Life
from bayes_life.analysis.model import LifeModel
from bayes_life.assessment.composites import Average
from bayes_life.assessment.ranking import Ranking
from bayes_life.data.life_data import LifeData
from bayes_life.families import MAIN_FAMILIES, Family, get_family, named_families
from bayes_life.inference.draws import Settings, new_seed
from bayes_life.inference.errors import FitError
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.model.layout import is_life
from bayes_life.model.priors import as_prior
from bayes_life.model.problem import Problem, check_data
from bayes_life.posterior.display import listed
from bayes_life.posterior.life import LifeDraws
from bayes_life.progress import working_on

#: A family with less weight than one tail of a 95% interval hardly shows in the average.
_LEAST_WEIGHT = 0.025


class Averaged(Average, Life):
    """Several fits' posteriors, mixed by weight. It has every estimate of a fit but the parameters.

    Attributes
    ----------
    weights
        Each family's share of the draws.
    """

    def __init__(
        self, fits: Mapping[str, Fit], weights: Mapping[str, float], notes: Iterable[str] = ()
    ) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight > 0}
        self._fits = [fits[name] for name in self.weights]
        first = self._fits[0]
        ends = np.round(
            np.cumsum(list(self.weights.values())) * min(fit.n_draws for fit in self._fits)
        ).astype(int)
        self._picks = [
            np.arange(size) * fit.n_draws // max(size, 1)
            for fit, size in zip(self._fits, np.diff(ends, prepend=0), strict=True)
        ]
        name = "the average of " * (len(self.weights) > 1) + listed(self.weights)
        super().__init__((), name, first.unit, first.last_time, notes=tuple(notes))

    def _mixed(self, lives: Iterable[LifeDraws]) -> tuple[Any, ...]:
        return tuple(
            life.parts[0].take(pick) for life, pick in zip(lives, self._picks, strict=True) if len(pick)
        )

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        """Each fit's share of the draws."""
        return self._mixed(self._fits)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the averaged life at a condition. See `Fit.at`."""
        stated = {**(condition or {}), **columns}
        used = [Formula.parse(fit.model.formula).columns if fit.model.formula else () for fit in self._fits]
        lives = [
            fit.at({name: value for name, value in stated.items() if name in own}) if own else fit
            for fit, own in zip(self._fits, used, strict=True)
        ]
        notes = dict.fromkeys([*self.notes, *(note for life in lives for note in life.notes)])
        return Life(self._mixed(lives), self.name, self.unit, self.last_time, self.source, tuple(notes))


class Comparison(Ranking[Fit], Documents):
    """Fits of the same data, ranked by leave-one-out prediction. Make one with `compare`.

    Attributes
    ----------
    table
        A row for each fit, best first, with any that is not ``ok`` last. ``elpd_diff`` is how far a fit's
        ``elpd_loo`` falls short of the best, and ``dse`` the standard error of that. ``weight`` is its
        stacking weight, and ``pareto_k`` the largest that no refit repaired.
    fits
        The fits by name, in the same order.
    failed
        For each family that could not be fitted, the reason.
    """

    @cached_property
    def averaged(self) -> Averaged:
        """The trusted fits, mixed by their stacking weights, with the same estimates as one fit."""
        if not self.leaders:
            raise FitError(
                "No fit can be trusted, so there is nothing to average. See each fit's diagnostics."
            )
        weights, notes = self.table["weight"].to_dict(), []
        if self._untrusted:
            notes.append(f"Left out of the average, as not to be trusted: {listed(self._untrusted)}.")
        if passed_over := [name for name in self.leaders if weights[name] < _LEAST_WEIGHT]:
            notes.append(
                f"The average gives next to no weight to {listed(passed_over)}, which these data cannot rule "
                "out, so it understates the doubt about the family. See each fit's own answer too."
            )
        return Averaged(self.fits, weights, notes)


def _named(items: Any, name_of: Any) -> dict[str, Any]:
    if isinstance(items, Mapping):
        return {str(name): item for name, item in items.items()}
    found: dict[str, Any] = {}
    for item in items:
        name = name_of(item)
        candidates = (name, *(f"{name} ({n})" for n in range(2, len(found) + 2)))
        found[next(candidate for candidate in candidates if candidate not in found)] = item
    return found


def _model_name(model: str | Family | LifeModel) -> str:
    if not isinstance(model, LifeModel):
        return get_family(model).name
    return f"{model.family.name} ~ {model.formula}" if model.formula else model.family.name


def _priors_by_model(priors: Mapping[str, Any], families: Mapping[str, Family]) -> dict[str, dict[str, Any]]:
    """Give each model the priors under its name, and those others that apply to it."""
    shared = {
        key: as_prior(key, prior)
        for key, prior in priors.items()
        if (key not in families and key not in named_families())
        # gamma is a family, and also a parameter of others.
        or not isinstance(prior, Mapping)
        or {"distribution", "between"} & set(prior)
    }
    if absent := [key for key in priors if key not in shared and key not in families]:
        raise ValueError(f"There are priors for {absent[0]}, which is not compared. Add it, or remove them.")
    parameters = {name for family in families.values() for name in family.parameter_names}
    return {
        name: {
            key: prior
            for key, prior in shared.items()
            if key in family.parameter_names or key not in parameters
        }
        | ({} if name in shared else dict(priors.get(name, {})))
        for name, family in families.items()
    }


def _problems(
    data: LifeData, models: Mapping[str, Any], priors: Mapping[str, Any], formula: str | None, reference: Any
) -> tuple[dict[str, Problem], dict[str, str]]:
    """Set every model up before sampling any, so that a mistake shows at once."""
    families = {name: get_family(model) for name, model in models.items() if not isinstance(model, LifeModel)}
    own_priors, effects = _priors_by_model(priors, families), []
    if formula is not None:
        check_columns(parsed := Formula.parse(formula), data)
        effects = [*Design(parsed, data).names, *(f"{group}_sd" for group in parsed.groups)]
    for name, own in own_priors.items():
        for key in own:
            if key not in (*families[name].parameter_names, *effects, "MTTF") and not is_life(key):
                raise ValueError(f"There is a prior for {key!r}, which {name} does not have. Check its name.")
    problems, failed = {}, {}
    for name, model in models.items():
        try:
            whole = LifeModel(model, own_priors[name], formula, reference) if name in families else model
            problems[name] = Problem.of(whole, data)
        except ValueError as error:
            failed[name] = str(error)
    if not problems:
        raise ValueError(next(iter(failed.values()), "There are no families to compare. Name at least one."))
    return problems, failed


def compare(
    data: LifeData | Iterable[Fit] | Mapping[str, Fit],
    families: Iterable[str | Family | LifeModel] | Mapping[str, str | Family | LifeModel] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
) -> Comparison:
    """Fit several families to the same data and rank them, or rank fits that you already have.

    Parameters
    ----------
    data
        The data; or, with no other argument, a list or a dictionary of fits.
    families
        Families or whole `LifeModel` objects, in a list or by label. By default the five classical families
        and the five published ones.
    priors
        Priors for every family that they apply to, such as ``{"B10": ...}``, and under a family's name the
        priors for it alone.
    formula, reference, seed, draws, chains, tune, target_accept, cores
        As for `fit`. Each fit is the one that `fit` gives with this seed.

    Returns
    -------
    Comparison
        A family that fails is listed in ``failed``, and the rest are still compared.
    """
    chosen = Settings(new_seed() if seed is None else seed, draws, chains, tune, target_accept, cores)
    items = list(data.values()) if isinstance(data, Mapping) else data
    if isinstance(items, list | tuple) and items and all(isinstance(item, Fit) for item in items):
        if families or priors or formula or reference or seed is not None or chosen != Settings(chosen.seed):
            raise ValueError("Fits are compared as they are. To fit families, give the data first.")
        return Comparison(_named(data, lambda fit: _model_name(fit.model)))
    check_data(data)
    assert isinstance(data, LifeData)
    families = MAIN_FAMILIES if families is None else [families] if isinstance(families, str) else families
    problems, failed = _problems(data, _named(families, _model_name), priors or {}, formula, reference)
    from bayes_life.inference.kernel.loading import compile_together

    compile_together((problem.chart for problem in problems.values()), chosen.cores)
    fits: dict[str, Fit] = {}
    with working_on("Comparing families", lambda: f"{len(fits)} of {len(problems)} done"):
        for name, problem in problems.items():
            try:
                fitted = fit_problem(problem, chosen)
                if not np.isfinite(fitted.loo().elpd):
                    raise FitError("Its leave-one-out score is not finite.")
                fits[name] = fitted
            except Exception as error:  # A user's family can raise anything, and must not stop the others.
                failed[name] = str(error) or type(error).__name__
    if not fits:
        raise FitError(
            "No family could be fitted. " + " ".join(f"{name}: {why}" for name, why in failed.items())
        )
    return Comparison(fits, failed)
