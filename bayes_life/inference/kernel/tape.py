"""Scalar expressions, each stored once, and their derivatives."""

from __future__ import annotations

import operator
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

_FOLD: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "secant": lambda x: np.hypot(x, 1),
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt")},
}
#: Operations of a shape and a point, whose derivative in the shape is the node ``shape_slope`` of them.
GAMMA_SUMS = ("gamma_series", "gamma_fraction")


class Node:
    """One operation. A comparison is 1 or 0, and an operation not named here is a SciPy special function.

    The ``secant`` of ``x`` is ``sqrt(x * x + 1)``, whose derivative is shorter when it is taken whole.
    """

    __slots__ = ("arguments", "index", "label", "operation", "tape")

    def __init__(self, tape: Tape, operation: str, arguments: tuple[Node, ...], label: Any) -> None:
        self.tape, self.operation, self.arguments, self.label = tape, operation, arguments, label
        self.index = len(tape.nodes)

    def equals(self, number: float) -> bool:
        """Tell whether the node is a given constant."""
        return self.operation == "constant" and self.label == number

    def apply(self, operation: str, *others: Node | float) -> Node:
        """Return an operation with this node as its first argument."""
        return self.tape.make(operation, self, *others)

    def __add__(self, other: Node | float) -> Node:
        return self.apply("add", other)

    def __sub__(self, other: Node | float) -> Node:
        return self.apply("sub", other)

    def __mul__(self, other: Node | float) -> Node:
        return self.apply("mul", other)

    def __truediv__(self, other: Node | float) -> Node:
        return self.apply("div", other)

    def __rsub__(self, other: float) -> Node:
        return self.tape.make("sub", other, self)

    def __rtruediv__(self, other: float) -> Node:
        return self.tape.make("div", other, self)

    def __neg__(self) -> Node:
        return self * -1.0

    __radd__, __rmul__ = __add__, __mul__


class Tape:
    """Nodes in an order in which they can be computed."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def _stored(self, operation: str, arguments: tuple[Node, ...] = (), label: Any = None) -> Node:
        key = (operation, repr(label), *(argument.index for argument in arguments))
        if key not in self.nodes:
            self.nodes[key] = Node(self, operation, arguments, label)
        return self.nodes[key]

    def constant(self, number: float) -> Node:
        """Return a number as a node."""
        return self._stored("constant", label=np.float64(number))

    def input(self, name: str) -> Node:
        """Return the input with a given name."""
        return self._stored("input", label=name)

    def make(self, operation: str, *operands: Node | float) -> Node:
        """Return an operation's node, simplified where that is exact or more so."""
        arguments = tuple(a if isinstance(a, Node) else self.constant(a) for a in operands)
        if operation in _FOLD and all(a.operation == "constant" for a in arguments):
            with np.errstate(all="ignore"):
                return self.constant(_FOLD[operation](*(a.label for a in arguments)))
        if operation in ("add", "mul"):
            arguments = tuple(sorted(arguments, key=lambda a: (a.operation == "constant", a.index)))
        return self._simpler(operation, *arguments) or self._stored(operation, arguments)

    def _simpler(self, operation: str, first: Node, *rest: Node) -> Node | None:
        last = rest[-1] if rest else first
        if (operation in ("add", "sub") and last.equals(0)) or (
            operation in ("mul", "div") and last.equals(1)
        ):
            return first
        if (operation == "mul" and last.equals(0)) or (operation == "div" and first.equals(0)):
            return self.zero
        if operation == "div" and last.operation == "constant" and np.frexp(last.label)[0] == 0.5:
            return first * (1 / last.label)
        if operation == "mul" and last.operation == "constant" and _is_multiple(first):
            return first.arguments[0] * (first.arguments[1] * last)
        if operation == "select" and (first.operation == "constant" or rest[0] is last):
            return last if first.equals(0) else rest[0]
        if operation == "sqrt" and first.operation == "add" and first.arguments[1].equals(1):
            square = first.arguments[0]
            if square.operation == "mul" and square.arguments[0] is square.arguments[1]:
                return square.arguments[0].apply("secant")
        # These keep a prior on a positive parameter exact where the parameter itself underflows.
        if operation == "log" and first.operation == "exp":
            return first.arguments[0]
        if operation == "lt" and first.equals(0) and last.operation == "exp":
            return self.one
        if operation in ("le", "eq") and first.operation == "exp" and last.equals(0):
            return self.zero
        if operation in ("exp", "expm1") and _may_be_log(first):
            if first.operation == "select":
                return first.arguments[0].apply("select", *(a.apply(operation) for a in first.arguments[1:]))
            (x,) = first.arguments
            return x.apply("lt", 0.0).apply("select", np.nan, x if operation == "exp" else x - 1.0)
        return None


def _is_multiple(node: Node) -> bool:
    """Tell whether a node is another's negative, double or half, so that a further factor can join that."""
    return node.operation == "mul" and any(map(node.arguments[1].equals, (-1, 2, 0.5)))


def _may_be_log(node: Node) -> bool:
    return node.operation == "log" or (
        node.operation == "select" and any(map(_may_be_log, node.arguments[1:]))
    )


def ancestors(outputs: Iterable[Node], known: Container[int] = ()) -> list[Node]:
    """Return the nodes that some outputs need, short of known indices, in an order fit for computing."""
    found: dict[int, Node] = {}
    waiting = list(outputs)
    while waiting:
        node = waiting.pop()
        if node.index not in found and node.index not in known:
            found[node.index] = node
            waiting.extend(node.arguments)
    return [found[index] for index in sorted(found)]


def reached(nodes: Sequence[Node], sources: Iterable[Node]) -> set[int]:
    """Return the indices of some nodes, and of those among ``nodes`` that depend on them."""
    found = {source.index for source in sources}
    for node in nodes:
        if any(argument.index in found for argument in node.arguments):
            found.add(node.index)
    return found


def frontier(outputs: Sequence[Node], varying: Iterable[Node]) -> list[Node]:
    """Return what no varying input affects, among the outputs and the arguments of nodes that vary."""
    nodes = ancestors(outputs)
    varies = reached(nodes, varying)
    needed = [*outputs, *(argument for node in nodes if node.index in varies for argument in node.arguments)]
    return [node for node in dict.fromkeys(needed) if node.index not in varies]


def _difference(node: Node, position: int) -> Node:
    """Return a central difference, for the special functions that have no derivative in closed form."""
    x = node.arguments[position]
    size = x.apply("abs")
    step = 1e-5 * size / (1 + size).apply("sqrt") + 1e-300
    above, below = (
        node.tape.make(node.operation, *node.arguments[:position], moved, *node.arguments[position + 1 :])
        for moved in (x + step, x - step)
    )
    return (above - below) / (2 * step)


def _gamma_density(shape: Node, x: Node) -> Node:
    return ((shape - 1) * x.apply("log") - x - shape.apply("gammaln")).apply("exp")


_ERF_SLOPE = 2 / np.sqrt(np.pi)
#: The derivative in one argument, from the node and its arguments.
_SLOPES: dict[tuple[str, int], Callable[..., Node]] = {
    ("add", 0): lambda y, a, b: y.tape.one,
    ("add", 1): lambda y, a, b: y.tape.one,
    ("sub", 0): lambda y, a, b: y.tape.one,
    ("sub", 1): lambda y, a, b: -y.tape.one,
    ("mul", 0): lambda y, a, b: b,
    ("mul", 1): lambda y, a, b: a,
    ("div", 0): lambda y, a, b: 1 / b,
    ("div", 1): lambda y, a, b: -y * (1 / b),
    ("exp", 0): lambda y, x: y,
    ("expm1", 0): lambda y, x: y + 1,
    ("log", 0): lambda y, x: 1 / x,
    ("log1p", 0): lambda y, x: 1 / (1 + x),
    ("sqrt", 0): lambda y, x: 0.5 * (1 / y),
    ("secant", 0): lambda y, x: x * (1 / y),
    ("abs", 0): lambda y, x: x.apply("lt", 0.0).apply("select", -1.0, 1.0),
    ("gammaln", 0): lambda y, x: x.apply("psi"),
    ("erf", 0): lambda y, x: _ERF_SLOPE * (-x * x).apply("exp"),
    ("erfc", 0): lambda y, x: -_ERF_SLOPE * (-x * x).apply("exp"),
    # Far out the two terms of the exact form cancel, and the asymptotic one is exact to rounding.
    ("erfcx", 0): lambda y, x: x.apply("lt", 1e4).apply("select", 2 * x * y - _ERF_SLOPE, -y / x),
    ("erfcinv", 0): lambda y, x: (y * y).apply("exp") / -_ERF_SLOPE,
    ("gamma_series", 0): lambda y, shape, x: y.apply("shape_slope"),
    ("gamma_series", 1): lambda y, shape, x: y + (1 - y * shape) / x,
    ("gamma_fraction", 0): lambda y, shape, x: y.apply("shape_slope"),
    ("gamma_fraction", 1): lambda y, shape, x: y - (1 + y * shape) / x,
    ("gammainc", 1): lambda y, shape, x: _gamma_density(shape, x),
    ("gammaincc", 1): lambda y, shape, x: -_gamma_density(shape, x),
}
_FLAT = ("constant", "input", "lt", "le", "eq", "frozen")


def partial(node: Node, position: int) -> Node:
    """Return the derivative of any operation but a selection in one of its arguments."""
    if node.operation in _FLAT:
        return node.tape.zero
    rule = _SLOPES.get((node.operation, position))
    return rule(node, *node.arguments) if rule else _difference(node, position)


def derivatives(outputs: Sequence[Node], seed: Node) -> list[Node]:
    """Return each output's derivative in one input.

    The mode is forward, so that an unselected branch can never turn a derivative into NaN.
    """
    tape = seed.tape
    found: dict[int, Node] = {}
    for node in ancestors(outputs):
        total = tape.one if node is seed else tape.zero
        changes = [found[argument.index] for argument in node.arguments]
        if node.operation == "select":
            total = node.arguments[0].apply("select", *changes[1:])
        elif node.operation not in _FLAT:
            for position, change in enumerate(changes):
                if not change.equals(0):
                    total = total + change * partial(node, position)
        found[node.index] = total
    return [found[output.index] for output in outputs]


def pull_back(outputs: Sequence[Node], weights: Sequence[Node], inputs: Sequence[Node]) -> list[Node]:
    """Return the derivative in each input of the outputs' weighted sum, holding the weights constant.

    The mode is reverse, which is shorter for many inputs, but is only for expressions with no branch.
    """
    tape = outputs[0].tape
    pulls: dict[int, Node] = {}
    for output, weight in zip(outputs, weights, strict=True):
        pulls[output.index] = pulls.get(output.index, tape.zero) + weight
    for node in reversed(ancestors(outputs)):
        if node.operation not in _FLAT and node.index in pulls:
            for position, argument in enumerate(node.arguments):
                slope = _SLOPES[node.operation, position](node, *node.arguments)
                pulls[argument.index] = pulls.get(argument.index, tape.zero) + pulls[node.index] * slope
    return [pulls.get(node.index, tape.zero) for node in inputs]
