"""A model joined to its data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.rounding import Resolution
from bayes_life.model.added_failure import ADDED_KINDS, placed, states_shape
from bayes_life.model.boundary_knots import boundary_knots
from bayes_life.model.default_priors import GROUP_SPREAD
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.model.effects import spread_name
from bayes_life.model.joint_prior import JointPrior
from bayes_life.model.likelihood import KINDS, further_kinds
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.scaling import PriorScaling, group_spread
from bayes_life.model.specification import Specification


def check_data(data: object) -> None:
    """Refuse what is not life data, or has no information."""
    if not isinstance(data, LifeData):
        # The data of another kind may say what to do with them.
        usual = "Use bl.read(path_or_dataframe) or bl.LifeData.from_times(failures, suspensions)."
        raise TypeError(
            f"The data must be LifeData, not {type(data).__name__}. {getattr(data, 'how_to_fit', usual)}"
        )
    if not (~data.is_survivor | (data.lower > data.entry)).any():
        raise DataError("No unit has failed or run for any time, so there is nothing to learn from.")


@dataclass(frozen=True)
class Problem:
    """A model with its data, in the form that inference takes.

    Attributes
    ----------
    data, recorded, resolution
        The data as they are fitted, and as they were given. They differ if ages were rounded to a step.
    rows, row_of
        The data's distinct rows in a fixed order, and the place among them of each row as given.
    """

    model: Specification
    data: LifeData
    rows: LifeData
    row_of: np.ndarray
    parameterisation: Parameterisation
    recorded: LifeData
    resolution: Resolution | None

    @property
    def joint_prior(self) -> JointPrior:
        """The quantities that carry priors, and their priors."""
        return self.parameterisation.joint_prior

    @property
    def design(self) -> Design | None:
        """The formulas applied to the rows, if there are any."""
        return self.parameterisation.design

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.of, (self.model, self.recorded, self.parameterisation.scaling)

    @classmethod
    def of(cls, model: Specification, data: LifeData, scaling: PriorScaling | None = None) -> Problem:
        """Join a model to data. By default the data place the default priors."""
        check_data(data)
        check_columns(model.columns, data)
        # A kind with rows of its own has dealt with its own rounding.
        recorded, resolution = data, Resolution.of(data, model.resolution) if type(data) is LifeData else None
        data = resolution.intervals(data) if resolution else data
        rows, row_of = data.merged(model.columns)
        if scaling is None:
            scaling = PriorScaling.of(rows)
            if model.groups and type(rows) is LifeData and (spread := group_spread(rows)) != GROUP_SPREAD:
                scaling = replace(scaling, defaults=tuple((spread_name(g), spread) for g in model.groups))
        if model.history and scaling.borrowed is None:
            borrowed = model.history.borrowed(
                model.family, recorded, not states_shape(model), model.is_on_odds
            )
            scaling = replace(scaling, borrowed=borrowed, added_failures=0.0)
        design = design_of(model, rows, scaling)
        added, scaling = placed(model, rows, design, scaling)
        kinds = KINDS | further_kinds(rows) | {term.kind: ADDED_KINDS[term.kind] for term in added}
        parameterisation = Parameterisation(
            model.family, model.priors, scaling, design, model.reference, kinds, added, rows=rows
        )
        if parameterisation.has_knots:
            parameterisation.constants.update(boundary_knots(rows, parameterisation.log_unit, design))
        return cls(model, data, rows, row_of, parameterisation, recorded, resolution)


def design_of(model: Specification, rows: LifeData, scaling: PriorScaling | None = None) -> Design | None:
    """Apply a model's formulas, if it has any, to rows that have its columns."""
    if not model.needs_condition:
        return None
    return Design(
        Formula.parse(model.formula) if model.formula else None,
        rows,
        scaling.terms if scaling else (),
        modifiers=model.modifiers,
        profile=model.profile,
        reference=model.reference,
        known=model.priors,
        all_celsius=bool(scaling and scaling.all_celsius),
        curved=model.curved,
        fixed=[name for name, prior in model.priors.items() if isinstance(prior, float)],
    )
