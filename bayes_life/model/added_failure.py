"""The failure that the default prior adds to a test, so that nothing looks good for want of evidence.

A wide prior on life puts most of its mass far beyond any test, and a few failures cannot take it back. So the
prior is multiplied by the cumulative hazard at the tested age, which counts as one more failure. With a
formula, each life that the data must tell has one, shared among the conditions by their leverage.
docs/methods/priors.md gives the rule and its reasons.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values
from bayes_life.families.compounds import Compound
from bayes_life.families.flexible import log_slope
from bayes_life.families.logspace import log_of_non_negative, softplus
from bayes_life.families.ops import Tensor
from bayes_life.families.threshold import undelayed
from bayes_life.model import default_priors
from bayes_life.model.design import Design
from bayes_life.model.effects import effect_variables
from bayes_life.model.joint_prior import is_life, scaling_parameters
from bayes_life.model.likelihood import KINDS, AddedTerm, Kind
from bayes_life.model.scaling import Exposure, PriorScaling, on_grid
from bayes_life.model.specification import Specification

#: Levelling the hazard off here keeps the prior proper, and changes nothing that a test could show.
_LOG_HIGHEST = np.log(1e4)
#: Beside a real failure an expected one has this weight, so it counts only where there are no real ones.
_EXPECTED = 1e-8
_NEGLIGIBLE = 1e-4
_NEWTON_STEPS = 60


def _hazard(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    log_H = family.log_cumulative_hazard(log_t - log_factor, values)
    return log_H - softplus(log_H - _LOG_HIGHEST)


def _slope(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    return log_slope(undelayed(family), log_t - log_factor, values)


def _fraction(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    assert family.fraction_parameter is not None
    fraction = values[family.fraction_parameter.name]
    return log_of_non_negative(fraction * (1 - fraction))


HAZARD, SLOPE, FRACTION, CUTOFF = "added_hazard", "added_slope", "added_fraction", "added_cutoff"
ADDED_KINDS = {
    HAZARD: Kind(_hazard, 1, is_prior=True),
    SLOPE: Kind(_slope, 1, is_prior=True),
    FRACTION: Kind(_fraction, 1, is_prior=True),
    CUTOFF: KINDS["found"]._replace(is_prior=True),
}


def _labels(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of some columns."""
    return pd.DataFrame(dict(enumerate(columns))).groupby(list(range(len(columns)))).ngroup().to_numpy()


def _leverage(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the diagonal of a weighted regression's hat matrix."""
    axes, sizes, _ = np.linalg.svd(terms * np.sqrt(weights)[:, None], full_matrices=False)
    return (axes[:, sizes > 1e-12 * sizes.max(initial=0.0)] ** 2).sum(axis=1)


def _states_life(model: Specification) -> bool:
    timed = {parameter.name for parameter in scaling_parameters(model.family, model.priors)}
    return any(is_life(key) or key in timed for key in model.priors)


def states_shape(model: Specification) -> bool:
    """Tell whether the user's priors leave nothing of the shape to the defaults."""
    family, priors = model.family, model.priors
    numbers = (p for p in family.parameters if p.time_power is None and p.role != "unidentified")
    return len(scaling_parameters(family, priors)) == 1 and all(p.name in priors for p in numbers)


def _stated(model: Specification, design: Design | None, target: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions that the user's priors leave open, and the coefficients that they state.

    Both are for the standardised terms on one target, and the directions have the intercept first.
    """
    own = np.flatnonzero(design.acting_on(target)) if design else np.empty(0, int)
    axes, closed, known = np.eye(1 + len(own)), [], np.zeros(len(own))
    variables = effect_variables(design, model.priors) if design else []
    for position, variable in enumerate(variables[place] for place in own):
        if design is not None and design.is_kink[own[position]]:
            closed.append(axes[1 + position])  # Its prior holds it near zero.
        elif variable.is_given or not variable.is_free:
            closed.append(axes[1 + position])
            known[position] = np.median(variable.draw(np.random.default_rng(0), 101)) / variable.spread
    if target in model.priors:
        closed.append(axes[0])
    elif target is None and _states_life(model):
        excess = np.zeros(len(own))
        if design is not None and len(own) and model.family.base.scale_free:
            reference = design.terms_at(model.reference)[0] if model.reference else 0.0
            excess = ((reference - design.centre) / design.spread)[own]
        closed.append(np.r_[1.0, excess])
    vectors = np.reshape(closed, (-1, len(axes)))
    sizes, directions = np.linalg.eigh(vectors.T @ vectors)
    return directions[:, sizes <= 1e-12 * max(sizes.max(), 1.0)], known


@dataclass(frozen=True)
class _Conditions:
    """The conditions whose lives the data must tell apart. A stated coefficient only converts the ages.

    Attributes
    ----------
    row, time, terms, shift, condition
        For each stay: its row of the data, its length, its terms, what the stated coefficients add to its log
        life, and its condition.
    open, failures, dated
        For each condition: its terms in the directions that are left open, its failures, and those of them
        that have an earliest age as well as a latest.
    """

    rows: LifeData
    design: Design | None
    target: str | None
    row: np.ndarray
    time: np.ndarray
    terms: np.ndarray
    shift: np.ndarray
    condition: np.ndarray
    open: np.ndarray
    failures: np.ndarray
    dated: np.ndarray

    @classmethod
    def of(
        cls, model: Specification, rows: LifeData, design: Design | None, target: str | None
    ) -> _Conditions:
        row, time = np.arange(len(rows)), np.where(rows.is_survivor, rows.lower, rows.upper)
        terms = standard = np.empty((len(rows), 0))
        if design is not None:
            row, time, terms = design.stays.row, design.stays.time, design.stay_terms
            standard = ((terms - design.centre) / design.spread)[:, design.acting_on(target)]
        directions, known = _stated(model, design, target)
        opened = np.column_stack([np.ones(len(row)), standard]) @ directions
        condition = _labels(np.zeros(len(row)), *opened.round(9).T)
        is_last = np.r_[row[1:] != row[:-1], True]
        failed = rows.count[row] * (is_last & ~rows.is_survivor[row])
        counts = (np.bincount(condition, each) for each in (failed, failed * (rows.lower[row] > 0)))
        first = np.unique(condition, return_index=True)[1]
        return cls(
            rows, design, target, row, time, terms, standard @ known, condition, opened[first], *counts
        )

    def _exposure(self, part: np.ndarray) -> tuple[Exposure, np.ndarray, np.ndarray]:
        """Return the exposure of each of some parts of the stays, and each stay's spell and share of it."""
        spell, paced = _labels(self.row, part), self.time * np.exp(-self.shift)
        first, age = np.unique(spell, return_index=True)[1], np.bincount(spell, paced)
        exposure = Exposure(self.rows, self.row[first], age, part[first])
        return exposure, spell, paced / np.where(age > 0, age, 1.0)[spell]

    def leverage(self) -> np.ndarray:
        """Return each condition's share of the lives that the data must tell. It is 1 if it stands alone.

        What no failure tells goes to the conditions that would be first to fail. A Poisson regression finds
        them, with the added failures in it.
        """
        log_time = self._exposure(self.condition)[0].log_totals()
        has_run, is_unfailed = log_time > -np.inf, self.failures == 0
        log_mean = (
            log_time - np.logaddexp.reduce(log_time[has_run], initial=-700.0) + np.log1p(self.failures.sum())
        )
        for _ in range(_NEWTON_STEPS):
            mean = has_run * np.exp(np.clip(log_mean, -14.0, 14.0))
            found = _leverage(self.open, self.failures + _EXPECTED * mean)
            if found[is_unfailed].sum() < 0.5 or found.min() > 1 - _NEGLIGIBLE:
                break
            score = self.open.T @ (has_run * self.failures + is_unfailed * found - mean)
            step = self.open @ np.linalg.lstsq((self.open.T * mean) @ self.open, score)[0]
            log_mean = log_mean + step / (2 + np.abs(step).max() / 2)
        return found * has_run

    def at_tested_age(self, weights: dict[str, np.ndarray]) -> tuple[list[AddedTerm], float]:
        """Return a term of each kind, with a weight for each condition that its groups share by exposure.

        The second result is the first condition's log tested age, where the stated coefficients add nothing.
        """
        groups = self.design.membership.values() if self.design else ()
        part = _labels(self.condition, *(members[self.row] for members in groups))
        exposure, spell, within = self._exposure(part)
        shape, first = exposure.rough_shape(), np.unique(part, return_index=True)[1]
        share, condition = exposure.shares(shape)[spell] * within, self.condition[first]
        means = np.column_stack([np.bincount(part, share * each) for each in (self.shift, *self.terms.T)])
        log_age, log_total = exposure.log_tested(shape), exposure.log_totals(shape)
        with np.errstate(invalid="ignore"):
            greatest = pd.Series(log_total).groupby(condition).transform("max").to_numpy()
            size = np.nan_to_num(np.exp(log_total - greatest))
        size, found = size / np.maximum(np.bincount(condition, size), 1.0)[condition], []
        for kind, weight in weights.items():
            shared = weight[condition] * size
            if len(kept := np.flatnonzero(np.abs(shared) > _NEGLIGIBLE / len(shared))):
                words = () if kind == SLOPE else self._unfailed(first[kept], shared[kept])
                ages = (log_age + means[:, 0])[kept]
                found.append(
                    AddedTerm(kind, self.row[first[kept]], means[kept, 1:], ages, shared[kept], words)
                )
        return found, float(np.bincount(condition, size * log_age)[0])

    def _unfailed(self, stays: np.ndarray, weight: np.ndarray) -> tuple[str, ...]:
        """Put in words the condition of the weightiest stay with no failure in each category."""
        if self.design is None or self.target not in self.design.predictors:
            return ()
        terms = self.terms[:, self.design.acting_on(self.target)]
        category = _labels(np.zeros(len(stays)), *terms[stays][:, np.isin(terms, (0, 1)).all(axis=0)].T)
        unfailed = pd.Series(weight * (self.failures[self.condition[stays]] == 0)).groupby(category)
        table, words = self.design.stays.table[self.design.predictors[self.target].columns], [""] * len(stays)
        for place in unfailed.idxmax()[unfailed.sum() > 0.1]:
            (condition,) = table.iloc[[stays[place]]].to_dict("records")
            words[place] = ", ".join(f"{column} = {value}" for column, value in condition.items())
        return tuple(words)

    def at_cutoffs(self) -> Iterator[AddedTerm]:
        """Keep the prior from favouring lives so long that the record would be a sliver of the failures."""
        cutoffs = self.rows.cutoff[self.row]
        latest = pd.Series(np.log(cutoffs) - self.shift).groupby(self.condition).idxmax().to_numpy()
        weight = (
            default_priors.CUTOFF_POWER * _leverage(self.open, self.failures) * (cutoffs[latest] < np.inf)
        )
        if len(stays := latest[weight > _NEGLIGIBLE]):
            log_age = np.log(cutoffs[stays])
            yield AddedTerm(CUTOFF, self.row[stays], self.terms[stays], log_age, weight[weight > _NEGLIGIBLE])


def _on_life(
    conditions: _Conditions, model: Specification, scaling: PriorScaling
) -> tuple[list[AddedTerm], PriorScaling]:
    leverage, family, base = conditions.leverage(), model.family, model.family.base
    # Where others help to tell a condition's life, each of its failures stands for many.
    worth = 1 / np.maximum(leverage, _NEGLIGIBLE) ** 3 if scaling.fades else np.zeros(len(leverage))
    fading = partial(default_priors.added_failures, is_shape_stated=states_shape(model))
    added = leverage * fading(conditions.failures * worth)
    if family.defective or (isinstance(base, Compound) and base.is_mixture):
        # The failures of a family that levels off say that it has done so, whatever the hazard of the rest.
        added = added * (conditions.failures == 0)
    if added.sum() < _NEGLIGIBLE:
        return [], scaling
    slope = np.where(added > 0, leverage * default_priors.slope_power(fading(conditions.dated * worth)), 0.0)
    added = added * scaling.added_failures
    is_one_life = conditions.open.shape == (1, 1) or (family.defective and scaling.has_no_failure)
    # On the median group's hazard, a failure that never fades would favour a wide spread between groups.
    is_one_life = is_one_life and (scaling.fades or not model.groups)
    if not (is_one_life and base.scale_free and not base.defective and not _states_life(model)):
        return conditions.at_tested_age({HAZARD: added, SLOPE: slope})[0], scaling
    # The same prior, stated on the hazard itself, has no funnel. Its Jacobian holds one power of the slope.
    found, log_age = conditions.at_tested_age({SLOPE: slope - leverage})
    added_on_hazard, log_tested = float(on_grid(added.max())), float(on_grid(log_age - scaling.log_centre))
    return found, replace(scaling, added_on_hazard=added_on_hazard, log_tested=log_tested)


def placed(
    model: Specification, rows: LifeData, design: Design | None, scaling: PriorScaling
) -> tuple[list[AddedTerm], PriorScaling]:
    """Return the terms that the default prior adds for these rows, and the scaling with the rest of it."""
    family, fraction = model.family, model.family.fraction_parameter
    scaling = replace(scaling, added_on_hazard=0.0)
    if not scaling.added_failures:
        return [], scaling
    conditions = _Conditions.of(model, rows, design, None)
    found, scaling = _on_life(conditions, model, scaling)
    if rows.has_cutoff.any():
        found += conditions.at_cutoffs()
    if design is not None and fraction and family.defective and fraction.name in design.acts_on:
        conditions = _Conditions.of(model, rows, design, fraction.name)
        found += conditions.at_tested_age({FRACTION: conditions.leverage() * (conditions.failures == 0)})[0]
    return found, scaling


def unfailed_conditions(added: Sequence[AddedTerm]) -> list[tuple[str, np.ndarray, bool]]:
    """List the conditions whose lives no failure tells: in words, as terms, and whether those act on life."""
    return [
        (words, terms, term.kind == HAZARD)
        for term in added
        for words, terms in zip(term.conditions, term.terms, strict=False)
        if words
    ]
