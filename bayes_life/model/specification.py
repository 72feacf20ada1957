"""A family, its priors and its formulas: everything about a fit but the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_life.data.rounding import stated_step
from bayes_life.families import Family, get_family
from bayes_life.families.threshold import Delayed
from bayes_life.model.design import Formula
from bayes_life.model.history import History
from bayes_life.model.joint_prior import given_variables, is_life, unknown_prior
from bayes_life.model.priors import PriorLike, as_prior, to_plain
from bayes_life.model.stress_profile import Profile

#: Each argument that holds a formula, and the words that introduce it.
_FORMULAS = {"formula": "on", "shape_formula": "with shape on", "fraction_formula": "with fraction on"}


@dataclass(frozen=True, init=False, repr=False)
class Specification:
    """A family, its priors and its formulas, checked and frozen. `LifeModel` documents the arguments."""

    family: Family
    priors: Mapping[str, PriorLike]
    formula: str | None
    reference: Mapping[str, Any] | None
    shape_formula: str | None
    fraction_formula: str | None
    profile: Profile | None
    curved: bool
    resolution: float | str | None
    history: History | None

    def __init__(
        self,
        family: str | Family,
        priors: Mapping[str, Any] | None = None,
        formula: str | None = None,
        reference: Mapping[str, Any] | None = None,
        *,
        shape_formula: str | None = None,
        fraction_formula: str | None = None,
        profile: Mapping[str, Any] | pd.DataFrame | None = None,
        curved: bool = False,
        resolution: float | str | None = None,
        history: Any = None,
    ) -> None:
        family = get_family(family)
        if not isinstance(priors or {}, Mapping):
            raise ValueError("Give priors by name, as in priors={'shape': between(1.5, 3)}.")
        stated = {
            "mttf" if key == "MTTF" else str(key): as_prior(key, p) for key, p in (priors or {}).items()
        }
        keep = partial(object.__setattr__, self)
        keep("family", family)
        keep("priors", MappingProxyType(stated))
        keep("formula", formula)
        keep("reference", None if reference is None else MappingProxyType(dict(reference)))
        keep("shape_formula", shape_formula)
        keep("fraction_formula", fraction_formula)
        keep("profile", None if profile is None else Profile(profile, self._profile_columns()))
        keep("curved", bool(curved))
        step, direction = stated_step(resolution)
        keep(
            "resolution", f"{step} {direction}" if step and direction else direction if step is None else step
        )
        keep("history", history if history is None or isinstance(history, History) else self._read(history))
        if self.history:
            self._check_history()
        if curved and not formula:
            raise ValueError("curved lets the law in a formula bend. Give formula= too, or leave it out.")
        known = given_variables(family, stated)
        for modifier in self.modifiers.values():
            if self.profile and (changing := set(modifier.columns) & set(self.profile.stresses)):
                raise ValueError(
                    f"The profile changes {min(changing)}, and a stress that changes can only speed life up "
                    "or slow it down. Keep it to formula=."
                )
        if self.condition_columns:
            return
        if unknown := [key for key in stated if key not in known]:
            raise unknown_prior(unknown[0], family, [])
        if reference is not None:
            raise ValueError("A reference condition needs a formula. Add one, or leave the reference out.")

    @property
    def is_on_odds(self) -> bool:
        """Whether earlier designs are pooled on the odds of failure, rather than on the hazard."""
        return False

    @staticmethod
    def _read(history: Any) -> History:
        """Return the data of each earlier design. A kind may take them in other forms too."""
        return History(history)

    def _check_history(self) -> None:
        """Refuse what a history cannot go with."""
        family = self.family
        if self.formulas:
            raise ValueError(
                "A history is for one population, so it takes no formula. Put all the designs in one table, "
                "and pool them in the formula with (1|design)."
            )
        timed = [parameter.name for parameter in family.timed]
        if rivals := [key for key in self.priors if is_life(key) or key in timed]:
            raise ValueError(f"The history and the prior on {rivals[0]} both set the life. Keep one of them.")
        has_scale = family.base.scale_free and not (family.base.custom and family.base.defective)
        if isinstance(family, Delayed) or not has_scale:
            raise ValueError(f"{family.name} cannot borrow from a history. Use a family such as 'weibull'.")

    def _profile_columns(self) -> tuple[str, ...]:
        """Return the columns that a profile may change."""
        if not (self.formula and (columns := Formula.parse(self.formula).term_columns)):
            raise ValueError("A profile needs a formula that says how its stress acts, such as 'log(kv)'.")
        return columns

    @property
    def modifiers(self) -> dict[str, Formula]:
        """The formulas on the shape and on the fraction, by the name of the parameter that each moves."""
        family, found = self.family, {}
        for argument, parameter, lack in (
            ("shape_formula", family.shape_parameter, "no single shape. Use one such as 'weibull'"),
            ("fraction_formula", family.fraction_parameter, f"no fraction. Use 'cure({family.name})'"),
        ):
            if (text := getattr(self, argument)) is None:
                continue
            if parameter is None:
                raise ValueError(f"{family.name} has {lack}, or leave {argument} out.")
            found[parameter.name] = Formula.parse(text)
        return found

    @property
    def formulas(self) -> dict[str, str]:
        """The text of each formula that the model has, by the name of its argument."""
        return {key: text for key in _FORMULAS if (text := getattr(self, key)) is not None}

    @property
    def needs_condition(self) -> bool:
        """Whether life differs from one condition or group to another."""
        return bool(self.formulas)

    @property
    def condition_columns(self) -> tuple[str, ...]:
        """Every name that a condition may state, the groups among them."""
        parsed = map(Formula.parse, self.formulas.values())
        return tuple(dict.fromkeys(name for formula in parsed for name in formula.columns))

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column of the data that the model uses. A profile supplies its own stresses."""
        if self.profile is None:
            return self.condition_columns
        named = dict.fromkeys([*self.condition_columns, *self.profile.labels])
        return tuple(name for name in named if name not in self.profile.stresses)

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns whose levels are pooled and differ in life alone, so that a life can span them."""
        apart = [name for formula in self.modifiers.values() for name in formula.groups]
        return tuple(name for name in self.pooled if name not in apart)

    @property
    def pooled(self) -> tuple[str, ...]:
        """The columns whose levels are pooled in any formula."""
        return tuple(
            dict.fromkeys(name for text in self.formulas.values() for name in Formula.parse(text).groups)
        )

    @property
    def dependence(self) -> str:
        """What life depends on, to follow the family's name: ``" on kv with shape on design"``, or ``""``."""
        words = "".join(f" {_FORMULAS[key]} {text}" for key, text in self.formulas.items())
        return words if self.profile is None else f"{words} under a stress profile"

    def replace(self, **changes: Any) -> Self:
        """Return the model with some of its arguments changed."""
        return type(self)(**{field.name: getattr(self, field.name) for field in fields(self)} | changes)

    def to_dict(self) -> dict[str, Any]:
        """Return the model as numbers and text, from which ``LifeModel(**plain)`` builds it again.

        A history stays data.
        """
        return {
            "family": self.family.name,
            "priors": {key: to_plain(prior) for key, prior in self.priors.items()},
            "formula": self.formula,
            "reference": self.reference
            and {key: np.asarray(value).item() for key, value in self.reference.items()},
            **self.formulas,
            **({"profile": self.profile.to_dict()} if self.profile else {}),
            **({"curved": True} if self.curved else {}),
            **({} if self.resolution is None else {"resolution": self.resolution}),
            **({"history": self.history} if self.history else {}),
        }

    def __reduce__(self) -> tuple[Any, ...]:
        # The family goes whole, since another process may not know a registered one by name.
        return partial(type(self), **{**self.to_dict(), "family": self.family}), ()

    def __hash__(self) -> int:
        return hash((self.family, frozenset(self.priors.items()), *self.formulas.items(), self.profile))

    def __repr__(self) -> str:
        parts = {
            "priors": dict(self.priors),
            **self.formulas,
            "reference": dict(self.reference or {}),
            "profile": self.profile,
            "curved": self.curved,
            "history": self.history,
        }
        stated = "".join(f", {key}={value!r}" for key, value in parts.items() if value)
        stated += "" if self.resolution is None else f", resolution={self.resolution!r}"
        return f"{type(self).__name__}({self.family.name!r}{stated})"
