"""The quantities that a formula adds to a model, and their default priors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_life.families import Parameter
from bayes_life.model.design import Design
from bayes_life.model.priors import Prior, PriorLike
from bayes_life.model.slots import Slot

_LOG_TIME_SPREAD = 5.0
_GROUP_SPREAD = Prior("HalfNormal", sigma=1.0)


def spread_name(group: str) -> str:
    """Name the standard deviation of log life between groups."""
    return f"{group}_sd"


def effect_slots(design: Design, priors: Mapping[str, PriorLike]) -> list[Slot]:
    """Give each coefficient and each spread between groups the user's prior, or else the default."""
    defaults = [
        Slot(
            Parameter(name, lower=-np.inf),
            Prior("Normal", mu=0.0, sigma=_LOG_TIME_SPREAD / spread),
            False,
            "change in log life for each unit of this term",
            1 / spread,
        )
        for name, spread in zip(design.names, design.spread, strict=True)
    ]
    for group in design.formula.groups:
        meaning = f"standard deviation of log life from one {group} to another"
        defaults.append(Slot(Parameter(spread_name(group)), _GROUP_SPREAD, False, meaning))
    return [
        Slot.given(s.quantity, priors[s.name], s.meaning, s.spread) if s.name in priors else s
        for s in defaults
    ]
