"""A family, its priors and a formula: everything about a fit but the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from bayes_life.families import Family, get_family
from bayes_life.model.design import Formula
from bayes_life.model.layout import given_slots, unknown_prior
from bayes_life.model.priors import PriorLike, as_prior, to_plain


@dataclass(frozen=True, init=False, repr=False)
class Specification:
    """A family, its priors and its formulas, checked and frozen. `LifeModel` documents the arguments."""

    family: Family
    priors: Mapping[str, PriorLike]
    formula: str | None
    reference: Mapping[str, Any] | None

    def __init__(
        self,
        family: str | Family,
        priors: Mapping[str, Any] | None = None,
        formula: str | None = None,
        reference: Mapping[str, Any] | None = None,
    ) -> None:
        family = get_family(family)
        if not isinstance(priors or {}, Mapping):
            raise ValueError("Give priors by name, as in priors={'shape': between(1.5, 3)}.")
        stated = {
            "mttf" if key == "MTTF" else str(key): as_prior(key, p) for key, p in (priors or {}).items()
        }
        known = given_slots(family, stated)
        if formula is not None:
            Formula.parse(formula)
        elif unknown := [key for key in stated if key not in known]:
            raise unknown_prior(unknown[0], family, [])
        elif reference is not None:
            raise ValueError("A reference condition needs a formula. Add one, or leave the reference out.")
        object.__setattr__(self, "family", family)
        object.__setattr__(self, "priors", MappingProxyType(stated))
        object.__setattr__(self, "formula", formula)
        object.__setattr__(
            self, "reference", None if reference is None else MappingProxyType(dict(reference))
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the model as numbers and text, from which ``LifeModel(**plain)`` builds it again."""
        return {
            "family": self.family.name,
            "priors": {key: to_plain(prior) for key, prior in self.priors.items()},
            "formula": self.formula,
            "reference": self.reference
            and {key: np.asarray(value).item() for key, value in self.reference.items()},
        }

    def __reduce__(self) -> tuple[Any, ...]:
        # The family goes whole, since another process may not know a registered one by name.
        return type(self), tuple({**self.to_dict(), "family": self.family}.values())

    def __hash__(self) -> int:
        return hash((self.family, frozenset(self.priors.items()), self.formula))

    def __repr__(self) -> str:
        parts = {
            "priors": dict(self.priors),
            "formula": self.formula,
            "reference": dict(self.reference or {}),
        }
        stated = "".join(f", {key}={value!r}" for key, value in parts.items() if value)
        return f"{type(self).__name__}({self.family.name!r}{stated})"
