"""What the models of trials and of counts share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values
from bayes_life.families.ops import Tensor
from bayes_life.kinds.tallies.data import Rows
from bayes_life.model.design import check_columns
from bayes_life.model.labels import Labels
from bayes_life.model.problem import Problem
from bayes_life.model.rows import row_loglik
from bayes_life.model.scaling import PriorScaling
from bayes_life.model.specification import Specification
from bayes_life.stack import double_precision, import_pymc

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, eq=False)
class OwnFamily(Family):
    """A family that is not in the catalogue. It is pickled as its maker and an argument."""

    maker: Any = field(default=None, repr=False)
    argument: Any = field(default=None, repr=False)

    @classmethod
    def of(cls, family: Family, maker: Callable[[Any], Family], argument: Any) -> OwnFamily:
        """Mark a family as made by ``maker(argument)``."""
        own = {each.name: getattr(family, each.name) for each in fields(Family)}
        return cls(**own, maker=maker, argument=argument)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.maker, (self.argument,)


class TallyModel(Specification, ABC):
    """A family, its priors and its formula, for a tally."""

    @abstractmethod
    def rows(self, tally: Any) -> Rows:
        """Return a tally as rows of the one likelihood."""

    @abstractmethod
    def scaling(self, rows: Rows) -> PriorScaling:
        """Return the landmarks of the default priors."""

    @abstractmethod
    def observe(self, pm: Any, name: str, rows: Rows, hazards: Tensor, values: Values) -> None:
        """Add the observed variable to a PyMC model, given the family's cumulative hazard in each row."""

    def problem(self, tally: Any) -> Problem:
        """Join the model to a tally."""
        check_columns(self.columns, tally)
        rows = self.rows(tally)
        return Problem.of(self, rows, self.scaling(rows))

    def build(self, data: Any) -> pm.Model:
        """Return a plain ``pm.Model`` with the same posterior. Its observed variable is ``failed``."""
        pm, problem = import_pymc(), self.problem(data)
        from bayes_life.model.pymc_model import add_priors, generated

        parameterisation, rows = problem.parameterisation, problem.rows
        assert isinstance(problem.recorded, Rows)
        # A survivor's log-likelihood is minus its cumulative hazard.
        survivors = LifeData(np.where(rows.is_survivor, rows.lower, rows.upper), np.inf)
        with double_precision(), pm.Model(model=None) as model:
            labels = Labels(parameterisation)
            own = generated(parameterisation, add_priors(model, parameterisation, labels))
            hazards = pm.math.zeros(len(rows), dtype="float64")
            for places, term in row_loglik(parameterisation, survivors, *own):
                hazards = hazards[places].inc(-term[:, 0])
            name = labels.fresh("failed", "observed")
            self.observe(pm, name, problem.recorded, hazards[problem.row_of], own[1])
        return model
