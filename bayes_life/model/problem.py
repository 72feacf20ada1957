"""A model joined to its data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.model.boundary_knots import boundary_knots
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.model.joint_prior import JointPrior
from bayes_life.model.likelihood import KINDS, further_kinds
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.scaling import PriorScaling
from bayes_life.model.short_runs import without_short_runs
from bayes_life.model.specification import Specification
from bayes_life.model.thin_cells import ADDED_KINDS, FEW_FAILED, UNFAILED, added_terms


def check_data(data: object) -> None:
    """Refuse what is not life data, or has no information."""
    if hasattr(data, "n_repairs"):
        raise TypeError(
            "This is a log of repairs, to which a life distribution does not apply. Use bl.fit_repairs or "
            "bl.mcf."
        )
    if not isinstance(data, LifeData):
        raise TypeError(
            f"The data must be LifeData, not {type(data).__name__}. Use bl.read(path_or_dataframe) or "
            "bl.LifeData.from_times(failures, suspensions)."
        )
    if not (~data.is_survivor | (data.lower > data.entry)).any():
        raise DataError("No unit has failed or run for any time, so there is nothing to learn from.")


@dataclass(frozen=True)
class Problem:
    """A model with its data, in the form that inference takes.

    Attributes
    ----------
    rows, row_of
        The data's distinct rows in a fixed order, and the place among them of each row as given.
    """

    model: Specification
    data: LifeData
    rows: LifeData
    row_of: np.ndarray
    parameterisation: Parameterisation

    @property
    def joint_prior(self) -> JointPrior:
        """The quantities that carry priors, and their priors."""
        return self.parameterisation.joint_prior

    @property
    def design(self) -> Design | None:
        """The formulas applied to the rows, if there are any."""
        return self.parameterisation.design

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.of, (self.model, self.data, self.parameterisation.scaling)

    @classmethod
    def of(cls, model: Specification, data: LifeData, scaling: PriorScaling | None = None) -> Problem:
        """Join a model to data. A given frame keeps the default priors as they were for other data."""
        check_data(data)
        check_columns(model.columns, data)
        rows, row_of = data.merged(model.columns)
        scaling = scaling or replace(PriorScaling.of(rows), guards_cells=True)
        design = design_of(model, rows, scaling)
        added = added_terms(model, rows, design) if scaling.guards_cells else []
        if any(term.kind in (UNFAILED, FEW_FAILED) for term in added):
            # The cells have their own added failures, so the mean condition needs none.
            scaling = replace(scaling, added_failures=0.0)
        kinds = KINDS | further_kinds(rows) | {term.kind: ADDED_KINDS[term.kind] for term in added}
        parameterisation = Parameterisation(
            model.family, model.priors, scaling, design, model.reference, kinds, added, rows=rows
        )
        if parameterisation.has_knots:
            parameterisation.constants.update(boundary_knots(rows, parameterisation.log_unit, design))
        return cls(model, data, without_short_runs(rows, parameterisation), row_of, parameterisation)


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
    )


def under_same_priors(first: Problem, data: LifeData) -> Problem:
    """Join a problem's model to other data, keeping every default prior where the first data put it."""
    scaling, design = first.parameterisation.scaling, first.parameterisation.design
    if design is not None and design.names:
        check_columns(first.model.columns, data)
        now = design_of(first.model, data, replace(scaling, terms=()))
        assert now is not None
        added = [place for place, name in enumerate(now.names) if name not in design.names]
        # The old terms keep their meaning only if every added term is zero in the old rows.
        if not set(design.names) <= set(now.names) or now.terms_at(design.stays.table)[:, added].any():
            raise DataError(
                "The new data change the meaning of the formula's coefficients, so their priors cannot be "
                "kept. Give each column the type that it had, and do not let a new category sort first."
            )
        terms = zip(design.names, design.centre.tolist(), design.spread.tolist(), strict=True)
        kept = {
            variable.name: variable.prior
            for variable in first.parameterisation.joint_prior.effects
            if not variable.is_given
        }
        scaling = replace(
            scaling, terms=tuple(terms), defaults=tuple((dict(scaling.defaults) | kept).items())
        )
    return Problem.of(first.model, data, scaling)
