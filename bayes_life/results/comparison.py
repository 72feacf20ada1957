"""Fits of the same data, of any kind, ranked by how well they predict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Generic, Protocol, Self, cast

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from bayes_life.inference.draws import Settings
from bayes_life.inference.errors import FitError
from bayes_life.messages import Message, Severity
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.scores import standard_error
from bayes_life.progress import working_on
from bayes_life.registry import has_part, part
from bayes_life.results import weights as weighing
from bayes_life.results.borrowing import Borrowing
from bayes_life.results.check import Check
from bayes_life.results.result import Contains, FitResult, Result
from bayes_life.results.store import archive, columns
from bayes_life.results.weights import Weighting

FitT = TypeVar("FitT", bound=FitResult)
#: What the `FitResult.mixed` of those fits returns.
AverageT = TypeVar("AverageT", bound="Answers", default=Any)

#: A model with less weight than one tail of a 95% interval hardly shows in the average.
_LEAST_WEIGHT = 0.025


class Answers(Protocol):
    """What the average of any kind has."""

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of each headline figure."""

    def check(self) -> Check:
        """Test whether the data look as it says that they should."""


def named(items: Any, name_of: Any) -> dict[str, Any]:
    """Return some items by their labels, or else by their names, with a number after any repeat."""
    if isinstance(items, Mapping):
        return {str(name): item for name, item in items.items()}
    found: dict[str, Any] = {}
    for item in items:
        name = name_of(item)
        candidates = (name, *(f"{name} ({n})" for n in range(2, len(found) + 2)))
        found[next(candidate for candidate in candidates if candidate not in found)] = item
    return found


def fit_each(makers: Mapping[str, Callable[[], FitT]]) -> tuple[dict[str, FitT], dict[str, str]]:
    """Return the fits that can be made and scored, and the reason for each of the others."""
    fits: dict[str, FitT] = {}
    failed = {}
    with working_on("Comparing models", lambda: f"{len(fits)} of {len(makers)} done"):
        for name, make in makers.items():
            try:
                fit = make()
                if not np.isfinite(fit.loo().elpd):
                    raise FitError("Its leave-one-out score is not finite.")
                fits[name] = fit
            except Exception as error:  # A user's own formula can raise anything, and must not stop the rest.
                failed[name] = str(error) or type(error).__name__
    if not fits:
        raise FitError(
            "No model could be fitted. " + " ".join(f"{name}: {why}" for name, why in failed.items())
        )
    return fits, failed


def _behind(scores: Mapping[str, np.ndarray], count: np.ndarray, best: str) -> pd.DataFrame:
    """Return how far each score falls short of one of them, and the standard error of that."""
    rows = {
        name: (max(float(count @ (scores[best] - own)), 0.0), standard_error(scores[best] - own, count))
        for name, own in scores.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["elpd_diff", "dse"])


def _alone(fit: FitT) -> FitT:
    return fit.borrowing.alone if fit.borrowing else fit


def _row(fit: FitResult) -> dict[str, Any]:
    loo, waic = fit.loo(), fit.waic()
    scores = {"elpd_loo": loo.elpd, "se": loo.se, "elpd_diff": np.nan, "dse": np.nan, "p_loo": loo.p}
    scores |= {"elpd_waic": waic.elpd, "p_waic": waic.p, "weight": 0.0}
    worst = pd.Series(loo.pareto_k[~loo.refitted], dtype=float).max()
    return scores | {"pareto_k": worst, "ok": fit.diagnostics.ok, "stacking_weight": 0.0}


class Comparison(Result, Generic[FitT, AverageT]):
    """Fits of the same data, ranked by leave-one-out prediction. Make one with `compare`.

    Attributes
    ----------
    table
        A row for each fit, best first. Any `misfits` come after the rest, and any that is not ``ok`` last.
        ``elpd_diff`` is how far a fit's ``elpd_loo`` falls short of the highest that is trusted, and ``dse``
        the standard error of that. Both are empty where a score is not comparable. ``weight`` is its share of
        `averaged`, ``stacking_weight`` what stacking gives it, and ``pareto_k`` the largest that no refit
        repaired.
    fits
        The fits by name, in the same order.
    failed
        For each model that could not be fitted, the reason.
    leaders
        The trusted fits that the data cannot tell from the best, the best included.
    misfits
        The trusted fits that their checks rule out, whatever their scores. If that is all, none is ruled out.
    weighting
        How ``weight`` was found: ``"balanced"`` or ``"stacking"``.
    condition
        With a formula, the use condition that reports take unless they are given another.
    """

    def __init__(
        self,
        fits: Mapping[str, FitT],
        failed: Mapping[str, str] | None = None,
        weighting: Weighting = "balanced",
        *,
        condition: Mapping[str, Any] | None = None,
        weights: Mapping[str, float] | None = None,
        notes: Sequence[Message] = (),
    ) -> None:
        weighing.check_weighting(weighting)
        first = next(iter(fits.values()))
        if any(fit.kind != first.kind for fit in fits.values()):
            raise ValueError("These fits are of different kinds of data. Compare fits of the same data.")
        self.failed, self.weighting, self.condition = dict(failed or {}), weighting, dict(condition or {})
        self.kind, self.name, self.notes = first.kind, f"{len(fits)} models", tuple(notes)
        self._rank(fits, *type(first).scored_together(fits))
        self.data, self.seed = self.best.data, self.best.seed
        self.settings, self.software = self.best.settings, self.best.software
        if weights is not None:
            self.table["weight"] = [weights.get(name, 0.0) for name in self.fits]
        elif weighting == "stacking":
            self.table["weight"] = self.table["stacking_weight"]
        elif self.leaders:
            self.table["weight"] = weighing.balanced_weights(list(self.fits.values()), self._support)

    def _rank(self, fits: Mapping[str, FitT], scores: Mapping[str, np.ndarray], count: np.ndarray) -> None:
        trusted = [name for name, fit in fits.items() if fit.diagnostics.ok]
        self.misfits = [name for name in trusted if fits[name].misleads]
        total = {name: float(count @ scores[name]) if name in scores else -np.inf for name in fits}
        order = sorted(fits, key=lambda name: (name not in trusted, name in self.misfits, -total[name]))
        self.fits: dict[str, FitT] = {name: fits[name] for name in order}
        rows = {name: _row(fit) | fit.compared_figures(self.condition) for name, fit in self.fits.items()}
        table = pd.DataFrame.from_dict(rows, orient="index")
        table.insert(0, "rank", range(1, len(order) + 1))
        self.table = table = table.rename_axis(self.best.compared_by)
        eligible = [name for name in order if name in trusted and name not in self.misfits] or trusted
        # With nothing to go by, the data rule no model out.
        shortfalls = pd.Series(0.0, eligible)
        if scores:
            highest = max(scores, key=lambda name: (name in trusted, total[name]))
            table[["elpd_diff", "dse"]] = _behind(scores, count, highest)
        if scored := {name: scores[name] for name in eligible if name in scores}:
            shortfalls = weighing.shortfalls(_behind(scored, count, max(scored, key=total.__getitem__)))
            stacked = weighing.stacking_weights(np.array(list(scored.values())), count)
            table.loc[list(scored), "stacking_weight"] = stacked
        self.leaders: list[str] = [name for name in order if shortfalls.get(name, np.inf) < 1]
        self._support = weighing.support(shortfalls.reindex(order, fill_value=np.inf).to_numpy())

    @property
    def best(self) -> FitT:
        """The fit in first place. See `messages` for whether that place means anything."""
        return next(iter(self.fits.values()))

    @cached_property
    def averaged(self) -> AverageT:
        """The trusted fits, mixed by their weights, with the answers of one fit of their kind."""
        if not self.leaders:
            raise FitError(
                "No fit can be trusted, so there is nothing to average. See each fit's diagnostics."
            )
        weights, notes = self.table["weight"].to_dict(), list(self.notes)
        if untrusted := list(self.table.index[~self.table["ok"]]):
            text = f"Left out of the average, as not to be trusted: {listed(untrusted)}."
            notes.append(Message("left_out", text, Severity.MINOR, untrusted))
        passed_over = [name for name in self.leaders if weights[name] < _LEAST_WEIGHT]
        if passed_over and self.weighting == "stacking":
            text = (
                f"The average gives next to no weight to {listed(passed_over)}, which these data cannot rule "
                "out, so it understates the doubt about the model. See each fit's own answer too."
            )
            notes.append(Message("passed_over", text))
        return cast(AverageT, type(self.best).mixed(self.fits, weights, notes))

    @property
    def answering(self) -> AverageT:
        """What answers for the comparison: `averaged`, or `best` if no fit can be trusted."""
        return self.averaged if self.leaders else cast(AverageT, self.best)

    @property
    def messages(self) -> list[Message]:
        """What the ranking does and does not show."""
        found, leaders, table = list(self.notes), self.leaders, self.table
        if len(leaders) > 1:
            text = (
                f"The data cannot tell {listed(leaders)} apart. Choose on physical grounds or use the "
                "average, and distrust any answer on which they differ."
            )
            found.append(Message("undecided", text, Severity.MINOR, leaders))
        elif leaders and table["ok"].sum() > 1:
            text = f"{leaders[0]} predicts these data clearly better than the others."
            found.append(Message("decided", text, Severity.NOTE, leaders))
        if self.misfits:
            text = f"The data do not look as they should under {listed(self.misfits)}."
            found.append(Message("misfits", text, Severity.MINOR, self.misfits))
        if apart := list(table.index[table["elpd_diff"].isna()]):
            text = f"The scores of {listed(apart)} cannot be compared with others on these data."
            found.append(Message("not_scored", text, Severity.NOTE, apart))
        if shaky := [name for name, fit in self.fits.items() if fit.loo().messages]:
            text = f"The LOO score is unreliable for {listed(shaky)}: Pareto k is too high."
            found.append(Message("unreliable_loo", text, Severity.NOTE, shaky))
        for name in table.index[~table["ok"]]:
            text = f"{name} is ranked last and has no weight. {self.fits[name].diagnostics.faults[0]}"
            found.append(Message("ranked_last", text, Severity.MINOR, [name]))
        return found + [
            Message("failed", f"{name} failed: {reason}", Severity.MINOR, [name])
            for name, reason in self.failed.items()
        ]

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of each headline figure of the average."""
        whole: Any = self.answering
        return (whole.at(self.condition) if self.condition else whole).summary(level)

    def check(self) -> Check:
        """Test whether the data look as the average says that they should."""
        return self.answering.check()

    def criteria(self, replicates: int = 0, seed: int = 0) -> pd.DataFrame:
        """Return LOO and WAIC beside each model's maximum likelihood, AIC, AICc, BIC and goodness of fit.

        With ``replicates``, each statistic gains a bootstrap p-value. A figure that is not valid is NaN, and
        ``attrs["notes"]`` says why.
        """
        if not has_part(self.kind, "criteria"):
            raise ValueError(f"There are no classical criteria for {self.kind}. Go by the table's elpd_loo.")
        found = part(self.kind, "criteria").criteria_of(self.fits, replicates, seed)
        table = self.table[["elpd_loo", "elpd_waic"]].join(found)
        table.attrs = found.attrs
        return table

    @property
    def stated_priors(self) -> list[str]:
        """The quantities whose priors, or fixed values, are the user's in any leading fit."""
        return list(dict.fromkeys(name for own in self.leaders for name in self.fits[own].stated_priors))

    @property
    def contradicted_priors(self) -> list[str]:
        """Those that the data contradict, under fits that hold most of the weight."""
        held: Counter[str] = Counter()
        for own in self.leaders:
            held.update(dict.fromkeys(self.fits[own].contradicted_priors, self.table.loc[own, "weight"]))
        return [name for name, weight in held.items() if weight > 0.5]

    @cached_property
    def borrowing(self) -> Borrowing | None:
        """What its fits took from earlier designs, by their weights, and the comparison ``alone``."""
        weights = self.table["weight"] + 1e-9
        own = [(fit, weights[name]) for name, fit in self.fits.items() if fit.borrowing]
        return Borrowing(own, self._without_history) if own else None

    def _without_history(self) -> Self:
        makers = {name: partial(_alone, fit) for name, fit in self.fits.items()}
        return type(self)(*fit_each(makers), self.weighting, condition=self.condition)

    def without_priors(self) -> Self:
        """Return the comparison of the same models for the same data, under the default priors."""
        makers = {name: fit.without_priors for name, fit in self.fits.items() if fit.stated_priors}
        plain = {name: fit for name, fit in self.fits.items() if name not in makers}
        return type(self)(plain | fit_each(makers)[0], None, self.weighting, condition=self.condition)

    def combined(self, new_data: Any, contains: Contains = None) -> Any:
        """Return its data together with later data. The arguments are those of `update`."""
        for fit in reversed(self.fits.values()):  # Each model checks the new data for what it needs.
            data = fit.combined(new_data, contains)
        return data

    def refitted(self, data: Any, settings: Settings) -> Self:
        """Return the comparison of the same models on other data."""
        fits, failed = fit_each({name: partial(f.refitted, data, settings) for name, f in self.fits.items()})
        return type(self)(fits, self.failed | failed, self.weighting, condition=self.condition)

    def packed(self, into: archive.Archive) -> archive.Entry:
        """Put the comparison in a file's contents, and return the entry from which it is rebuilt."""
        return {
            "kind": "comparison",
            "fits": {name: fit.packed(into) for name, fit in self.fits.items()},
            "failed": self.failed,
            "weighting": self.weighting,
            "weights": self.table["weight"].to_dict(),
            "condition": columns.plain_value(self.condition),
            "notes": archive.pack_messages(self.notes),
        }
