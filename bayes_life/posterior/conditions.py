"""Life at a stated condition, for a model with a formula."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.messages import Message, Severity, without
from bayes_life.model.added_failure import unfailed_conditions
from bayes_life.model.design import Design
from bayes_life.model.effects import spread_name
from bayes_life.model.rows import Changes
from bayes_life.model.stress_profile import Profile
from bayes_life.posterior.across import AcrossGroups
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.stress_law import StressLaw

PROFILE = "profile"
#: The rank correlation above which two quantities are hardly told apart.
_CONFOUNDED = 0.9
_MOST_NAMED = 3


@dataclass(frozen=True)
class _Stated:
    """Conditions that suit a design: a row for each, and the profile that they follow, if any."""

    design: Design
    table: pd.DataFrame
    profile: Profile | None

    @classmethod
    def of(cls, posterior: Posterior, condition: Mapping[str, Any]) -> _Stated:
        design, condition = posterior.problem.design, dict(condition)
        if design is None:
            raise ValueError("This fit has no formula, so it has no conditions. Fit with formula=... first.")
        given = None
        if isinstance(condition.get(PROFILE), Mapping | pd.DataFrame) or PROFILE not in _names(design):
            given = condition.pop(PROFILE, None)
        profile = None if given is None else posterior.problem.model.replace(profile=given).profile
        names = (*_names(design), *(profile.labels if profile else ()))
        if unknown := [name for name in condition if name not in names]:
            raise ValueError(f"The formula has no {unknown[0]!r}. It uses {', '.join(_names(design))}.")
        if several := [name for name, value in condition.items() if np.ndim(value)]:
            raise ValueError(f"A condition takes one value of {several[0]}. Ask for each value in turn.")
        if profile and (twice := [name for name in profile.stresses if name in condition]):
            raise ValueError(f"Both the profile and the condition state {twice[0]}. Keep one of them.")
        stated = cls.in_table(design, pd.DataFrame([condition], index=[0], dtype=object), profile)
        spare = set(condition) - {*design.formula.columns, *(stated.profile.labels if stated.profile else ())}
        for name in sorted(spare)[:1]:
            raise ValueError(f"{name} chooses a profile, and the condition states its own stress. Keep one.")
        return stated

    @classmethod
    def in_table(cls, design: Design, table: pd.DataFrame, profile: Profile | None = None) -> _Stated:
        """Where a table states none of the stresses that the fit's own profile has, it follows that."""
        own = design.profile
        if profile is None and own is not None and not set(own.stresses) & set(table):
            profile = own
        elif profile is not None:
            design.check_units(profile.table)
        design.check_units(table)
        return cls(design, table, profile)

    def lives(self, posterior: Posterior, groups: Changes, spread: np.ndarray | None = None) -> Lifetime:
        """Return the distributions, with shape (conditions, draws)."""
        table = self.table.infer_objects()
        if self.profile is not None:
            histories = self.design.histories_of(self.profile, table)
            return posterior.life_on(histories, histories.history_of, groups, spread)
        life = posterior.life_at(
            self.design.terms_at(table), {**groups, None: groups[None] + self.departure(posterior)}
        )
        return life if spread is None else AcrossGroups(life, spread)

    def departure(self, posterior: Posterior) -> np.ndarray:
        """Return what a curved law adds to log life beyond the tested stresses, by condition and draw."""
        if not self.design.doubted:
            return np.zeros((len(self.table), 1))
        return StressLaw(posterior.problem, posterior.variables, posterior.size).departure(
            self.table.infer_objects()
        )

    def only_life(self, posterior: Posterior, groups: Changes, spread: np.ndarray | None = None) -> Lifetime:
        """Return the distributions at the one condition."""
        return self.lives(posterior, groups, spread).take(np.arange(posterior.size))

    def notes(self, posterior: Posterior) -> list[Message]:
        """Return the cautions for the one condition, but for those about its groups."""
        design, profile, condition = self.design, self.profile, self.table.to_dict("records")[0]
        if profile is None:
            terms = design.terms_at(condition)[0]
            return [*beyond_tested(design, condition), *_unfailed(posterior, terms), *confounded(posterior)]
        if profile is design.profile:
            text = f"This is life under the test's own profile. For life in use, state {profile.stresses[0]}."
            return [Message("test_profile", text), *beyond_tested(design, condition)]
        stresses = profile.table[profile.stresses].select_dtypes("number")
        ends = ({**condition, **stresses.min()}, {**condition, **stresses.max()})
        return list(dict.fromkeys(note for end in ends for note in beyond_tested(design, end)))


def _names(design: Design) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*design.formula.columns, *(design.profile.labels if design.profile else ())]))


def beyond_tested(design: Design, condition: Mapping[str, Any]) -> list[Message]:
    """Say which of a condition's numbers lie outside the data."""
    table, notes = design.stays.table, []
    for name in table[[name for name in design.formula.term_columns if name in condition]].select_dtypes(
        "number"
    ):
        low, high = table[name].min(), table[name].max()
        if not low <= condition[name] <= high:
            covered = f"{low:g} to {high:g}" if low < high else f"only {low:g}"
            text = f"{name} = {condition[name]:g} is an extrapolation: the data cover {covered}. " + (
                "The interval allows for a law that bends out there. A test nearer to it would narrow that."
                if name in design.doubted
                else "It rests on the form of the formula."
            )
            notes.append(Message("untested_condition", text, Severity.MINOR, [name]))
    return notes


def no_failure_at(conditions: Sequence[str]) -> Message:
    """Say what follows for conditions at which nothing failed, and which no other failures speak for."""
    more = f" or {len(conditions) - _MOST_NAMED} more" if len(conditions) > _MOST_NAMED else ""
    text = (
        f"No unit has failed with {' or '.join(conditions[:_MOST_NAMED])}{more}, so the data give only a "
        "lower bound on life there. Quote that bound. A low median does not show that these units are worse: "
        "only a longer test can tell."
    )
    return Message("unfailed_level", text, Severity.SERIOUS, conditions)


def confounded(posterior: Posterior) -> list[Message]:
    """Say so if the effect of a stress that changes in the test can hardly be told from the shape."""
    design, shape = posterior.problem.design, posterior.problem.model.family.shape_parameter
    if design is None or shape is None or design.histories is None:
        return []
    shapes = pd.Series(posterior.draws.values[shape.name].ravel()).rank()
    tied = [
        name
        for name, changes in zip(design.names, design.changes, strict=True)
        if changes
        and min(np.ptp(posterior.variables[name]), np.ptp(shapes)) > 0
        and abs(shapes.corr(pd.Series(posterior.variables[name]).rank())) > _CONFOUNDED
    ]
    if not tied:
        return []
    text = (
        f"This test barely tells the effect of {' and '.join(tied)} from the {shape.name}: a rising "
        "stress and wear look alike. So life at any other stress rests largely on the prior. "
        f"State the {shape.name} or the coefficient, or test some units under another profile."
    )
    return [Message("confounded", text, Severity.SERIOUS, tied)]


def _unfailed(posterior: Posterior, terms: np.ndarray) -> list[Message]:
    design, unfailed = posterior.problem.design, unfailed_conditions(posterior.problem.parameterisation.added)
    if design is None or not unfailed:
        return []
    is_category = np.isin(design.stay_terms, (0, 1)).all(axis=0)
    alike = (
        words
        for words, own, on_life in unfailed
        if not (is_category & np.isclose(abs(own - terms), 1) & (design.scales_life == on_life)).any()
    )
    return [no_failure_at([words]) for words in dict.fromkeys(alike)]


def _group_effect(posterior: Posterior, group: str, label: Any, seed: int) -> tuple[np.ndarray, bool]:
    """Return what a group of a grouping adds, and whether the group is new.

    A new group's effect is drawn from the spread between groups, and is the same at every condition.
    """
    design = posterior.problem.design
    assert design is not None
    for place, candidate in enumerate(design.levels[group] if label is not None else ()):
        if candidate == label or str(candidate) == str(label):
            return posterior.effects(group)[place], False
    if label is not None:
        warnings.warn(
            f"The data have no {design.groupings[group].column} {label!r}, so it is taken as a new one.",
            stacklevel=5,
        )
    rng = np.random.default_rng([seed, list(design.levels).index(group), *str(label).encode()])
    return np.exp(posterior.variables[spread_name(group)]) * rng.normal(size=posterior.size), True


def _of_groups(
    posterior: Posterior, condition: Mapping[str, Any], seed: int, mixed: Sequence[str] = ()
) -> tuple[Changes, list[Message]]:
    """Return what a condition's groups add, other than in some ``mixed`` columns, and the cautions."""
    design, changes, notes = (
        posterior.problem.design,
        dict[str | None, Any]({None: np.zeros(posterior.size)}),
        [],
    )
    assert design is not None
    for group, (column, target) in design.groupings.items():
        if column in mixed:
            continue
        effect, is_new = _group_effect(posterior, group, condition.get(column), seed)
        changes[target] = changes.get(target, 0.0) + effect
        if is_new:
            text = f"This is for one new {column}, so it includes the variation from one {column} to another."
            if column in posterior.problem.model.groups:
                text += f" For units from every {column} together, use across_groups()."
            notes.append(Message("new_group", text, about=[column]))
    return changes, list(dict.fromkeys(notes))


def life_at(posterior: Posterior, condition: Mapping[str, Any], seed: int) -> tuple[Lifetime, list[Message]]:
    """Return each draw's distribution at a condition, and the cautions that go with it."""
    stated = _Stated.of(posterior, condition)
    changes, notes = _of_groups(posterior, condition, seed)
    return stated.only_life(posterior, changes), [*notes, *stated.notes(posterior)]


def life_across_groups(
    posterior: Posterior, condition: Mapping[str, Any], seed: int
) -> tuple[Lifetime, list[Message]]:
    """Return the same for a unit from any group, of each grouping that the condition leaves out."""
    groups = posterior.problem.model.groups
    for column in (name for name in posterior.problem.model.pooled if name not in (*groups, *condition)):
        raise ValueError(
            f"More than life differs by {column}, so no one life spans them. State the {column}, or use at() "
            "for a new one."
        )
    if not groups:
        raise ValueError("This fit pools no groups. Fit with a term such as (1|lot) first, or use at().")
    stated = _Stated.of(posterior, condition)
    if not (mixed := [group for group in groups if group not in condition]):
        raise ValueError(f"This is for units from every {groups[0]}. Leave it out, or use at() for one.")
    changes, notes = _of_groups(posterior, condition, seed, mixed)
    spread = np.sqrt(sum(np.exp(2 * posterior.variables[spread_name(group)]) for group in mixed))
    for group in mixed:
        if (count := len(stated.design.levels[group])) < 5:
            text = (
                f"With only {count} of them, the spread from one {group} to another rests largely on its "
                f"prior. Give {spread_name(group)} a prior from past production if you can."
            )
            notes.append(Message("few_groups", text, about=[group]))
    return stated.only_life(posterior, changes, spread), [*notes, *stated.notes(posterior)]


def lives_at(posterior: Posterior, table: pd.DataFrame, seed: int) -> Lifetime:
    """Return the distributions at each row of a table of conditions, with shape (rows, draws)."""
    design = posterior.problem.design
    assert design is not None
    changes = dict[str | None, Any]({None: np.zeros((len(table), posterior.size))})
    for group, (column, target) in design.groupings.items():
        member, labels = (
            pd.factorize(table[column]) if column in table else (np.zeros(len(table), int), [None])
        )
        effects = np.array([_group_effect(posterior, group, label, seed)[0] for label in labels])
        changes[target] = changes.get(target, 0.0) + effects[member]
    return _Stated.in_table(design, table).lives(posterior, changes)


def log_factor_at(
    posterior: Posterior, condition: Mapping[str, Any], seed: int
) -> tuple[np.ndarray, list[Message]]:
    """Return what a steady condition adds to log life in each draw, and the cautions that go with it."""
    stated = _Stated.of(posterior, condition)
    changes, notes = _of_groups(posterior, condition, seed)
    terms = stated.design.terms_at(stated.table.infer_objects())[0]
    log_factor = changes[None] + stated.departure(posterior)[0]
    return log_factor + posterior.term_log_factor(terms), [*notes, *stated.notes(posterior)]


def acceleration(
    posterior: Posterior, use: Mapping[str, Any], test: Mapping[str, Any], seed: int
) -> tuple[np.ndarray, list[Message]]:
    """Return how many times as long units live at one condition as at another, with the cautions."""
    both = [_Stated.of(posterior, condition) for condition in (use, test)]
    design, shape = both[0].design, posterior.problem.model.family.shape_parameter
    on_shape = [shape is not None and target == shape.name for target in design.acts_on]
    terms = (design.terms_at(stated.table.infer_objects())[0, on_shape] for stated in both)
    apart = [column for column, target in design.groupings.values() if target]
    is_alike = all(use.get(column) == test.get(column) for column in apart)
    if (
        is_alike
        and all(stated.profile is None for stated in both)
        and np.array_equal(next(terms), next(terms))
    ):
        (first, notes), (second, more) = (log_factor_at(posterior, each, seed) for each in (use, test))
        # A group that is left out is the same on both sides, so its effect cancels.
        is_same = all(use.get(group) == test.get(group) for group in design.formula.groups)
        return np.exp(first - second), without([*notes, *more], *(["new_group"] if is_same else []))
    (one, notes), (other, more) = (life_at(posterior, condition, seed) for condition in (use, test))
    middle = np.log(np.log([2.0]))
    varies = "This compares median lives. No one factor holds at every age: use contrast for another B-life."
    ratio = np.exp(one.landmarks(middle) - other.landmarks(middle))[:, 0]
    return ratio, [Message("no_one_factor", varies), *notes, *more]


def describe(condition: Mapping[str, Any]) -> str:
    """Put a condition in words."""
    return ", ".join(
        "the given profile"
        if isinstance(value, Mapping | pd.DataFrame)
        else f"{name} = {'new' if value is None else value}"
        for name, value in condition.items()
    )
