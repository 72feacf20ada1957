"""The log posterior that a kernel computes, written plainly, on arrays and on tensors alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Values
from bayes_life.families.ops import Tensor, exp, is_symbolic
from bayes_life.model.parameterisation import Chart
from bayes_life.model.rows import added_log_prior, row_loglik
from bayes_life.model.variables import Constants
from bayes_life.stack import double_precision


def fixed_slots(chart: Chart, constants: Constants) -> Values:
    """Return the working values of the slots that are not sampled."""
    return {slot.name: constants[f"{slot.name}.fixed"] for slot in chart.layout.slots if not slot.is_free}


def _prior_expression(chart: Chart, slots: Values, constants: Constants) -> Tensor:
    return sum(slot.log_density(slots[slot.name], constants) for slot in chart.free)


@lru_cache(maxsize=4)
def _prior_on_arrays(chart: Chart) -> Callable[[Values], np.ndarray]:
    with double_precision():
        import pytensor.tensor as pt

        from bayes_life.model.interpreter import Interpreter

        inputs = {slot.name: pt.dvector() for slot in chart.free}
        constants = {name: np.float64(value) for name, value in chart.constants.items()}
        interpreter = Interpreter([_prior_expression(chart, inputs, constants)])
    return lambda slots: interpreter({symbol: slots[name] for name, symbol in inputs.items()})[0]


class Joint:
    """The parameters and the prior at some positions, which have shape (dimension, draws).

    ``prior_weight`` among the constants is a plain number, even where the rest are tensors.
    """

    def __init__(self, chart: Chart, positions: Tensor, constants: Constants) -> None:
        self._chart, start = chart, len(chart.free)
        point = chart.point([positions[place] for place in range(start)], constants)
        self.slots, self.values, self.effects = point.slots, point.values, dict[str, Tensor]()
        #: The slots' own part of the log prior, and the rest of what the log posterior adds to the data's.
        self._own: Tensor = 0.0
        self._rest = point.log_anchoring
        for group, levels in (chart.design.levels if chart.design else {}).items():
            log_multiplier, log_spread = chart.group_scales(self.slots, group, constants)
            standard, start = positions[start : start + len(levels)], start + len(levels)
            self.effects[group] = exp(log_multiplier) * standard
            self._rest += -(standard**2).sum(axis=0) * exp(-2 * log_spread) / 2 - len(levels) * log_spread
        if not constants["prior_weight"]:
            self._rest = 0.0
            return
        if is_symbolic(positions):
            stated = _prior_expression(chart, self.slots, constants)
        else:
            stated = _prior_on_arrays(chart)(self.slots)
        self._own = (
            stated + point.log_stretching + added_log_prior(chart, self.slots, self.values, self.effects)
        )

    def given(self, data: LifeData, count: np.ndarray) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log posterior, the log-likelihood in the chart's unit of time, and the log prior."""
        rows = np.flatnonzero(count)
        loglik = count @ data.is_exact * self._chart.log_unit
        for places, term in row_loglik(self._chart, data, self.slots, self.values, self.effects, rows):
            loglik = loglik + (term * count[rows[places], None]).sum(axis=0)
        return loglik + self._own + self._rest, loglik, self._own
