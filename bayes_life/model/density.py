"""The log posterior that a kernel computes, written plainly, on arrays and on tensors alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Values
from bayes_life.families.ops import Tensor, exp, is_symbolic
from bayes_life.model.interpreter import Interpreter
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.rows import added_log_prior, row_loglik
from bayes_life.model.variables import Constants
from bayes_life.stack import double_precision


def fixed_variables(parameterisation: Parameterisation, constants: Constants) -> Values:
    """Return the working values of the variables that are not sampled."""
    return {
        variable.name: constants[f"{variable.name}.fixed"]
        for variable in parameterisation.joint_prior.variables
        if not variable.is_free
    }


def _prior_expression(parameterisation: Parameterisation, variables: Values, constants: Constants) -> Tensor:
    return sum(
        variable.log_density(variables[variable.name], constants) for variable in parameterisation.free
    )


@lru_cache(maxsize=4)
def _prior_on_arrays(parameterisation: Parameterisation) -> Callable[[Values], np.ndarray]:
    with double_precision():
        import pytensor.tensor as pt

        inputs = {variable.name: pt.dvector() for variable in parameterisation.free}
        constants = {name: np.float64(value) for name, value in parameterisation.constants.items()}
        interpreter = Interpreter([_prior_expression(parameterisation, inputs, constants)])
    return lambda variables: interpreter({symbol: variables[name] for name, symbol in inputs.items()})[0]


class Joint:
    """The parameters and the prior at some positions, which have shape (dimension, draws).

    ``prior_weight`` among the constants is a plain number, even where the rest are tensors.
    """

    def __init__(self, parameterisation: Parameterisation, positions: Tensor, constants: Constants) -> None:
        self._parameterisation, start = parameterisation, len(parameterisation.free)
        point = parameterisation.point([positions[place] for place in range(start)], constants)
        self.variables, self.values, self.effects = point.variables, point.values, dict[str, Tensor]()
        #: The variables' own log prior, and the rest of what the log posterior adds to the data's.
        self._own: Tensor = 0.0
        self._rest = point.log_anchoring
        for group, levels in (parameterisation.design.levels if parameterisation.design else {}).items():
            log_multiplier, log_spread = parameterisation.group_scales(self.variables, group, constants)
            standard, start = positions[start : start + len(levels)], start + len(levels)
            self.effects[group] = exp(log_multiplier) * standard
            self._rest += -(standard**2).sum(axis=0) * exp(-2 * log_spread) / 2 - len(levels) * log_spread
        if not constants["prior_weight"]:
            self._rest = 0.0
            return
        if is_symbolic(positions):
            stated = _prior_expression(parameterisation, self.variables, constants)
        else:
            stated = _prior_on_arrays(parameterisation)(self.variables)
        self._own = (
            stated
            + point.log_rescaling
            + point.log_borrowed
            + added_log_prior(parameterisation, self.variables, self.values, self.effects)
        )

    def given(self, data: LifeData, count: np.ndarray) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log posterior, the log-likelihood in the sampler's unit of time, and the log prior."""
        rows = np.flatnonzero(count)
        loglik = count @ data.is_exact * self._parameterisation.log_unit
        for places, term in row_loglik(
            self._parameterisation, data, self.variables, self.values, self.effects, rows
        ):
            loglik = loglik + (term * count[rows[places], None]).sum(axis=0)
        return loglik + self._own + self._rest, loglik, self._own
