"""A model joined to its data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.model.chart import Chart
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.model.frame import Frame
from bayes_life.model.specification import Specification


def check_data(data: object) -> None:
    """Refuse what is not life data, or has no information."""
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
    chart: Chart

    @classmethod
    def of(cls, model: Specification, data: LifeData, frame: Frame | None = None) -> Problem:
        """Join a model to data. A given frame keeps the default priors as they were for other data."""
        check_data(data)
        if model.shape_formula or model.fraction_formula or model.profile:
            raise NotImplementedError("shape_formula, fraction_formula and profile are not built yet.")
        formula = None if model.formula is None else Formula.parse(model.formula)
        if formula is not None:
            check_columns(formula, data)
        rows, row_of = data.merged(formula.columns if formula else ())
        design = Design(formula, rows, frame.terms if frame else ()) if formula else None
        chart = Chart(model.family, model.priors, frame or Frame.of(rows), design, model.reference)
        return cls(model, data, rows, row_of, chart)


def under_same_priors(first: Problem, data: LifeData) -> Problem:
    """Join a problem's model to other data, keeping every default prior where the first data put it."""
    frame, design = first.chart.frame, first.chart.design
    if design is not None and design.names:
        formula = Formula.parse(str(first.model.formula))
        check_columns(formula, data)
        now = Design(formula, data)
        added = [place for place, name in enumerate(now.names) if name not in design.names]
        # The old terms keep their meaning only if every added term is zero in the old rows.
        if not set(design.names) <= set(now.names) or now.terms_at(first.rows.covariates)[:, added].any():
            raise DataError(
                "The new data change the meaning of the formula's coefficients, so their priors cannot be "
                "kept. Give each column the type that it had, and do not let a new category sort first."
            )
        terms = zip(design.names, design.centre.tolist(), design.spread.tolist(), strict=True)
        frame = replace(frame, terms=tuple(terms))
    return Problem.of(first.model, data, frame)
