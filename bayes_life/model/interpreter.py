"""PyTensor expressions worked out by their own operations, one at a time, with no compiler and no rewrite."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_life.families.ops import Tensor


def _perform(node: Any, inputs: list[Any]) -> list[Any]:
    from pytensor.compile.builders import OpFromGraph
    from pytensor.tensor.elemwise import Elemwise

    op = node.op
    if isinstance(op, OpFromGraph):
        return Interpreter(op.inner_outputs)(dict(zip(op.inner_inputs, inputs, strict=True)))
    if isinstance(op, Elemwise):
        op.prepare_node(node, None, None, "py")
    cells: list[list[Any]] = [[None] for _ in node.outputs]
    op.perform(node, inputs, cells)
    return [cell[0] for cell in cells]


class Interpreter:
    """Gives some expressions' values from those of their inputs. Unlike a function, it is free to make."""

    def __init__(self, outputs: Sequence[Tensor]) -> None:
        from pytensor.graph.traversal import toposort

        self._outputs, self._nodes = outputs, list(toposort(outputs))
        self._last_use = {variable: node for node in self._nodes for variable in node.inputs}
        self._last_use.update(dict.fromkeys(outputs))

    def __call__(self, inputs: Mapping[Tensor, Any]) -> list[Any]:
        """Evaluate the expressions."""
        from pytensor.graph.basic import Constant

        known = dict(inputs)

        def value(variable: Tensor) -> Any:
            return variable.data if isinstance(variable, Constant) else known[variable]

        with np.errstate(all="ignore"):
            for node in self._nodes:
                known.update(zip(node.outputs, _perform(node, [value(v) for v in node.inputs]), strict=True))
                for variable in node.inputs:
                    if self._last_use[variable] is node:
                        known.pop(variable, None)
        return [value(output) for output in self._outputs]
