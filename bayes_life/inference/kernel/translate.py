"""From PyTensor expressions to the tape."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from bayes_life.families.ops import Tensor
from bayes_life.inference.kernel.machine import special_function
from bayes_life.inference.kernel.tape import Node, Tape

_SUMMED_SHAPES = (0.01, 3000.0)


def _less(a: Node, b: Node, then: Node | float, otherwise: Node | float) -> Node:
    return a.apply("lt", b).apply("select", then, otherwise)


def _power(base: Node, exponent: Node) -> Node:
    if exponent.operation == "constant" and exponent.label in range(-8, 9):
        product = reduce(operator.mul, [base] * abs(int(exponent.label)), base.tape.one)
        return product if exponent.label >= 0 else 1 / product
    return (exponent * base.apply("log")).apply("exp")


def _softplus(x: Node) -> Node:
    return _less(x, x.tape.zero, x.apply("exp").apply("log1p"), x + (-x).apply("exp").apply("log1p"))


def _log1mexp(x: Node) -> Node:
    return _less(
        x, x.tape.constant(-np.log(2)), (-x.apply("exp")).apply("log1p"), (-x.apply("expm1")).apply("log")
    )


def _both(*conditions: Node) -> Node:
    return reduce(lambda a, b: a.apply("select", b, 0.0), conditions)


def _either(*conditions: Node) -> Node:
    return reduce(lambda a, b: a.apply("select", 1.0, b), conditions)


def _erfcx(x: Node) -> Node:
    scaled = x.apply("abs").apply("erfcx")
    return _less(x, x.tape.zero, 2 * (x * x).apply("exp") - scaled, scaled)


def _incomplete_gamma(name: str, shape: Node, x: Node) -> Node:
    """Use the vector sums where they are quick and exact to 1e-10, and SciPy's function elsewhere."""
    least, most = (shape.tape.constant(end) for end in _SUMMED_SHAPES)
    limits = [(least, shape), (shape, most), (x.tape.constant(1e-290), x), (x, x.tape.constant(np.inf))]
    is_summed = _both(*(low.apply("lt", high) for low, high in limits))
    # The series is the quicker, and serves for as long as its complement keeps its digits.
    is_early = x.apply("lt", shape + 1.5 * shape.apply("sqrt") + 2)
    factor = (shape * x.apply("log") - x - shape.apply("gammaln")).apply("exp")
    # Lanes that do not use a sum get arguments with which it ends at once.
    safe = is_summed.apply("select", shape, 1.0)
    lower = factor * safe.apply("gamma_series", _both(is_summed, is_early).apply("select", x, 1e-20))
    upper = factor * safe.apply("gamma_fraction", _both(is_summed, 1 - is_early).apply("select", x, 1e20))
    summed = (lower, 1 - upper) if name == "gammainc" else (1 - lower, upper)
    return is_summed.apply("select", is_early.apply("select", *summed), shape.apply(name, x))


_SCALAR: dict[str, Callable[..., Node]] = {
    "Add": lambda *terms: reduce(operator.add, terms),
    "Mul": lambda *factors: reduce(operator.mul, factors),
    "Sub": operator.sub,
    "TrueDiv": operator.truediv,
    "Neg": operator.neg,
    "Reciprocal": lambda x: 1 / x,
    "Pow": _power,
    "Sqr": lambda x: x * x,
    "Log2": lambda x: x.apply("log") / np.log(2),
    "Log10": lambda x: x.apply("log") / np.log(10),
    "Exp2": lambda x: (x * np.log(2)).apply("exp"),
    "Softplus": _softplus,
    "Sigmoid": lambda x: (-_softplus(-x)).apply("exp"),
    "Log1mexp": _log1mexp,
    "Sinh": lambda x: (x.apply("expm1") - (-x).apply("expm1")) / 2,
    "Cosh": lambda x: (x.apply("exp") + (-x).apply("exp")) / 2,
    "Tanh": lambda x: 1 / (1 + 2 / (2 * x).apply("expm1")),
    "Sin": lambda x: (x * (180 / np.pi)).apply("sindg"),
    "Cos": lambda x: (x * (180 / np.pi)).apply("cosdg"),
    "Switch": lambda condition, a, b: condition.apply("select", a, b),
    "GT": lambda a, b: b.apply("lt", a),
    "GE": lambda a, b: b.apply("le", a),
    "NEQ": lambda a, b: 1 - a.apply("eq", b),
    "IsNan": lambda x: 1 - x.apply("eq", x),
    "IsInf": lambda x: x.apply("abs").apply("eq", np.inf),
    "AND": _both,
    "OR": _either,
    "Invert": lambda a: 1 - a,
    "Sign": lambda x: x.tape.zero.apply("lt", x) - x.apply("lt", 0.0),
    "Maximum": lambda a, b: _less(a, b, b, a),
    "Minimum": lambda a, b: _less(a, b, a, b),
    "Clip": lambda x, low, high: _less(x, low, low, _less(high, x, high, x)),
    "Second": lambda _, value: value,
    "Cast": lambda x: x,
    "Erfcx": _erfcx,
    "GammaInc": partial(_incomplete_gamma, "gammainc"),
    "GammaIncC": partial(_incomplete_gamma, "gammaincc"),
    "Identity": lambda x: x,
}
_NATIVE = ("exp", "expm1", "log", "log1p", "sqrt", "abs", "lt", "le", "eq")


def _unsupported(operation: Any) -> ValueError:
    return ValueError(f"the kernel lacks the operation {operation}")


def _scalar_rule(scalar_op: Any, node: Any, n_arguments: int) -> Callable[..., Node]:
    """Return the rule for an operation, if it means the same for doubles as for the node's own types."""
    name, takes, gives = (
        type(scalar_op).__name__.removeprefix("Scalar"),
        node.inputs[0].dtype,
        node.outputs[0].dtype,
    )
    is_ours = type(scalar_op).__module__.startswith("pytensor.") and len(node.outputs) == 1
    rounds = name == "Cast" and gives != "float64" and not np.can_cast(takes, gives)
    is_bitwise = name in ("AND", "OR", "Invert") and gives != "bool"
    if not is_ours or rounds or is_bitwise or gives.startswith("complex"):
        raise _unsupported(scalar_op)
    if name in _SCALAR:
        return _SCALAR[name]
    name = name.lower()
    if name not in _NATIVE and special_function(name, n_arguments) is None:
        raise _unsupported(scalar_op)
    return lambda first, *others: first.apply(name, *others)


def _boxed(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _apply(tape: Tape, node: Any, inputs: list[np.ndarray]) -> list[np.ndarray]:
    """Apply an operation to arrays of nodes."""
    op = node.op
    kinds = {kind.__name__ for kind in type(op).__mro__}
    if "Elemwise" in kinds:
        return [_boxed(np.frompyfunc(_scalar_rule(op.scalar_op, node, len(inputs)), len(inputs), 1)(*inputs))]
    if "CAReduce" in kinds:
        return [
            _boxed(np.frompyfunc(_scalar_rule(op.scalar_op, node, 2), 2, 1).reduce(inputs[0], axis=op.axis))
        ]
    if "DimShuffle" in kinds:
        kept = [axis for axis in op.new_order if axis != "x"]
        shape = [1 if axis == "x" else inputs[0].shape[axis] for axis in op.new_order]
        return [inputs[0].transpose(kept + list(op.drop)).reshape(shape)]
    if "Shape" in kinds:
        return [_boxed([tape.constant(size) for size in inputs[0].shape])]
    if "Alloc" in kinds:
        return [np.broadcast_to(inputs[0], [int(size.item().label) for size in inputs[1:]])]
    if "MakeVector" in kinds:
        return [_boxed([item.item() for item in inputs])]
    if kinds & {"DisconnectedGrad", "ZeroGrad"}:
        return [_boxed(np.frompyfunc(lambda value: value.apply("frozen"), 1, 1)(inputs[0]))]
    if "CheckAndRaise" in kinds:
        holds = _both(*(condition.item() for condition in inputs[1:]))
        return [_boxed(np.frompyfunc(lambda value: holds.apply("select", value, np.nan), 1, 1)(inputs[0]))]
    if kinds & {"ScalarFromTensor", "TensorFromScalar", "SpecifyShape", "ViewOp"}:
        return inputs[:1]
    if "OpFromGraph" in kinds:
        return _evaluate(tape, op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
    raise _unsupported(op)


def _evaluate(tape: Tape, outputs: Sequence[Tensor], known: dict[Any, np.ndarray]) -> list[np.ndarray]:
    from pytensor.graph.basic import Constant
    from pytensor.graph.traversal import toposort

    def value(variable: Tensor) -> np.ndarray:
        if variable not in known:
            if isinstance(variable, Constant):
                known[variable] = _boxed(np.frompyfunc(tape.constant, 1, 1)(variable.data))
            else:
                known[variable] = _boxed(tape.input(variable.name))
        return known[variable]

    for node in toposort(outputs):
        known.update(zip(node.outputs, _apply(tape, node, [value(v) for v in node.inputs]), strict=True))
    return [value(output) for output in outputs]


def symbol(name: str) -> Tensor:
    """Return a PyTensor input, which `translate` makes the tape's input of that name."""
    import pytensor.tensor as pt

    return pt.dscalar(name)


def translate(tape: Tape, outputs: Sequence[Tensor]) -> list[Node]:
    """Put scalar expressions on a tape."""
    import pytensor.tensor as pt

    return [array.item() for array in _evaluate(tape, [pt.as_tensor(output) for output in outputs], {})]
