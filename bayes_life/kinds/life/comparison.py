"""Ranking families by how well they predict."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.decisions.life import Life
from bayes_life.families import MAIN_FAMILIES, Family
from bayes_life.inference.draws import Backend, Settings, new_seed
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.candidates import model_name, named, problems_of
from bayes_life.kinds.life.composites import Average
from bayes_life.kinds.life.documents import Documents
from bayes_life.kinds.life.fit import Fit, fit_problem
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.ranking import Ranking, check_average
from bayes_life.kinds.repairs.comparison import compare_repairs, is_about_repairs
from bayes_life.model.problem import check_data
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.progress import working_on
from bayes_life.results.weights import Weighting, apportioned, check_weighting

if TYPE_CHECKING:
    from bayes_life.kinds.life.checks.replication import Check
    from bayes_life.kinds.repairs.data import RepairData

#: A family with less weight than one tail of a 95% interval hardly shows in the average.
_LEAST_WEIGHT = 0.025
_MOST_NAMED = 3


def _picked(fit: Fit, size: int) -> np.ndarray:
    """Return the positions of some of a fit's draws."""
    if fit.data.n_failures:
        return np.arange(size) * fit.n_draws // max(size, 1)
    # With no failures the bound is read against the binomial's, so the picks must add no noise to it.
    oldest = np.array([fit.posterior.problem.rows.lower.argmax()])
    order = np.argsort(fit.posterior.row_lives(oldest).cumulative_hazard(fit.last_time).ravel())
    return np.sort(order[((np.arange(size) + 0.5) * fit.n_draws / max(size, 1)).astype(int)])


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
        shares = np.array(list(self.weights.values()))
        sizes = apportioned(shares, min(fit.n_draws for fit in self._fits))
        self._picks = [_picked(fit, size) for fit, size in zip(self._fits, sizes, strict=True)]
        members = listed(self.weights) if len(shares) <= _MOST_NAMED else f"{len(shares)} families"
        name = "the average of " * (len(shares) > 1) + members
        super().__init__((), name, first.unit, first.last_time, notes=tuple(notes))

    def _mixed(self, lives: Iterable[LifeDraws]) -> tuple[Any, ...]:
        return tuple(
            life.parts[0].take(pick) for life, pick in zip(lives, self._picks, strict=True) if len(pick)
        )

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        """Each fit's share of the draws."""
        return self._mixed(self._fits)

    def _placed(self, stated: Mapping[str, Any], across_groups: bool) -> Life:
        used = [fit.model.condition_columns for fit in self._fits]
        known = list(dict.fromkeys(name for own in used for name in own))
        if not known:
            raise ValueError(
                "These fits have no formula, so life is the same at every condition. Ask the average itself "
                "for the estimate, or compare with formula=."
            )
        if unknown := [name for name in stated if name not in (*known, "profile")]:
            raise ValueError(f"No formula here has {unknown[0]!r}. They use {listed(known)}.")
        if across_groups and not any(fit.model.groups for fit in self._fits):
            raise ValueError("These fits have no groups, such as (1|lot). Use at().")
        lives: list[Life] = []
        for fit, own in zip(cast("Sequence[Fit]", self._fits), used, strict=True):
            place = fit.across_groups if across_groups and fit.model.groups else fit.at
            lives.append(place({k: v for k, v in stated.items() if k in (*own, "profile")}) if own else fit)
        name = self.name + " across groups" * across_groups + (f" at {describe(stated)}" if stated else "")
        notes = dict.fromkeys(note for life in lives for note in life.notes if note not in self.notes)
        return self._derived(self._mixed(lives), name, tuple(notes))

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the averaged life at a condition. See `Fit.at`."""
        return self._placed({**(condition or {}), **columns}, across_groups=False)

    def across_groups(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the averaged life of a unit drawn from any group. See `Fit.across_groups`."""
        return self._placed({**(condition or {}), **columns}, across_groups=True)

    def mttf(self, level: float = LEVEL) -> Estimate:
        """Estimate the mean life, which is infinite in the draws of a family under which some never fail."""
        found = super().mttf(level)
        endless = [name for name, fit in zip(self.weights, self._fits, strict=True) if fit.family.defective]
        if not endless or len(endless) == len(self._fits) or found.upper < np.inf:
            return found
        note = (
            f"Under {listed(endless)} some units never fail. If every unit must, compare without "
            f"{'it' if len(endless) == 1 else 'them'}; or quote the lower bound or a B-life."
        )
        return replace(found, notes=(*found.notes, note))

    def check(self, statistics: Any = None, replicates: int | None = None, seed: int | None = None) -> Check:
        """Compare the data with replicates from the families, each in proportion to its weight.

        Parameters
        ----------
        statistics, replicates, seed
            As for `Fit.check`.
        """
        return check_average(self, statistics, replicates, seed)


class Comparison(Documents, Ranking[Fit]):
    """Fits of the same data, ranked by leave-one-out prediction. Make one with `compare`.

    Attributes
    ----------
    table
        A row for each fit, best first, with any that is not ``ok`` last. ``elpd_diff`` is how far a fit's
        ``elpd_loo`` falls short of the best, and ``dse`` the standard error of that. ``weight`` is its
        share of `averaged`, ``stacking_weight`` what stacking gives it, and ``pareto_k`` the largest that no
        refit repaired.
    weighting
        How ``weight`` was found: ``"balanced"`` or ``"stacking"``.
    fits
        The fits by name, in the same order.
    failed
        For each family that could not be fitted, the reason.
    """

    @cached_property
    def averaged(self) -> Averaged:
        """The trusted fits, mixed by their weights, with the same estimates as one fit."""
        if not self.leaders:
            raise FitError(
                "No fit can be trusted, so there is nothing to average. See each fit's diagnostics."
            )
        weights, notes = self.table["weight"].to_dict(), list(self.notes)
        if self._untrusted:
            notes.append(f"Left out of the average, as not to be trusted: {listed(self._untrusted)}.")
        passed_over = [name for name in self.leaders if weights[name] < _LEAST_WEIGHT]
        if passed_over and self.weighting == "stacking":
            notes.append(
                f"The average gives next to no weight to {listed(passed_over)}, which these data cannot rule "
                "out, so it understates the doubt about the family. See each fit's own answer too."
            )
        return Averaged(self.fits, weights, notes)


def compare(
    data: LifeData | RepairData | Iterable[Fit] | Mapping[str, Fit],
    families: Iterable[str | Family | LifeModel] | Mapping[str, str | Family | LifeModel] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Mapping[str, Any] | pd.DataFrame | None = None,
    repair: str | Iterable[str] | None = None,
    weights: Weighting = "balanced",
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> Comparison:
    """Fit several families to the same data and rank them, or rank fits that you already have.

    Parameters
    ----------
    data
        The data; or, with no other argument but ``weights``, a list or a dictionary of fits.
    families
        Families or whole `LifeModel` objects, in a list or by label. By default the five classical
        families, the five published ones, and ``"flexible"``. At most 200.
    priors
        Priors for every family that they apply to, such as ``{"B10": ...}``, and under a family's name the
        priors for it alone.
    formula, reference, shape_formula, fraction_formula, profile
        As for `fit`, for every family that is given by name.
    repair
        For a log of repairs, the kinds of repair to rank: by default all four, with a Weibull.
    weights
        ``"balanced"`` keeps in the average every family that the data cannot rule out, and near-copies share
        one vote. ``"stacking"`` predicts one more unit best, but its intervals are too narrow.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`. Each fit is the one that `fit` gives with this seed.

    Returns
    -------
    Comparison
        A family that fails is listed in ``failed``, and the rest are still compared. A log of repairs gives
        a `RepairComparison`.
    """
    check_weighting(weights)
    seed_used = new_seed() if seed is None else seed
    chosen = Settings(seed_used, draws, chains, tune, target_accept, cores, backend)
    formulas = {"formula": formula, "shape_formula": shape_formula, "fraction_formula": fraction_formula}
    stated = {
        k: v for k, v in {**formulas, "reference": reference, "profile": profile}.items() if v is not None
    }
    if is_about_repairs(data):
        stated |= {} if weights == "balanced" else {"weights": weights}
        return compare_repairs(data, families, priors, stated, repair, chosen, seed is not None)  # type: ignore[return-value]
    if repair is not None:
        raise ValueError("repair= is for a log of repairs. Read the data with bl.read_repairs.")
    items = list(data.values()) if isinstance(data, Mapping) else data
    if isinstance(items, list | tuple) and items and all(isinstance(item, Fit) for item in items):
        if families or priors or stated or seed is not None or chosen != Settings(chosen.seed):
            raise ValueError("Fits are compared as they are. To fit families, give the data first.")
        return Comparison(named(data, lambda fit: model_name(fit.model)), weighting=weights)
    check_data(data)
    assert isinstance(data, LifeData)
    families = MAIN_FAMILIES if families is None else [families] if isinstance(families, str) else families
    problems, failed = problems_of(data, named(families, model_name), priors or {}, stated)
    from bayes_life.inference.backends import prepared

    chosen = prepared(problems.values(), chosen)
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
    return Comparison(fits, failed, weights)
