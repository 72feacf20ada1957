"""One output's derivatives in many inputs, by as few sweeps along the tape as will do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from bayes_life.inference.kernel.tape import Node, ancestors, derivatives, partial, reached

#: For fewer inputs than this, going forwards from each is as short.
_MANY_INPUTS = 6


def _guarded(adjoint: Node, slope: Node) -> Node:
    """Multiply, knowing that in a branch which is not selected the slope may be NaN."""
    return adjoint.apply("eq", 0.0).apply("select", 0.0, adjoint * slope)


def _dominators(nodes: Sequence[Node], source: Node) -> list[Node]:
    """Return the nodes through which every path from a source to the last node passes."""
    touched, last_use = reached(nodes, [source]), dict[int, int]()
    for node in nodes:
        last_use.update({argument.index: node.index for argument in node.arguments})
    dominators, furthest = [], -1
    for node in (node for node in nodes if node.index in touched):
        if furthest == node.index and node.operation != "select":
            dominators.append(node)
        furthest = max(furthest, last_use.get(node.index, -1))
    return dominators


def _forwards(output: Node, inputs: Sequence[Node]) -> list[Node]:
    """Go forwards from each input. Those that act only through one node share the way on from there."""
    nodes = ancestors([output])
    dominators = [_dominators(nodes, source) for source in inputs]
    sharers = Counter(dominator for own in dominators for dominator in own)
    slopes = []
    for source, own in zip(inputs, dominators, strict=True):
        dominator = next((dominator for dominator in own if sharers[dominator] > 1), output)
        (inner,), (outer,) = derivatives([dominator], source), derivatives([output], dominator)
        slopes.append(inner if dominator is output else _guarded(outer, inner))
    return slopes


def gradient(
    output: Node, inputs: Sequence[Node], varying: Sequence[Node] | None = None, weight: Node | None = None
) -> list[Node]:
    """Return the derivative of an output in each input, times any ``weight``.

    In a loop, name the inputs that are ``varying``. The sweep stops at what they do not affect, whose
    derivatives can then be computed outside the loop.
    """
    tape, nodes = output.tape, ancestors([output])
    weight = weight or tape.one
    if len(inputs) < _MANY_INPUTS:
        return [weight * slope for slope in _forwards(output, inputs)]
    active, swept = reached(nodes, inputs), reached(nodes, inputs if varying is None else varying)
    adjoints, stops = {output.index: weight}, []
    #: Nodes that the output needs whichever way its branches go.
    always = {output.index}

    def chained(node: Node, slope: Node) -> Node:
        adjoint = adjoints[node.index]
        is_safe = node.index in always or slope.operation == "constant"
        return adjoint * slope if is_safe else _guarded(adjoint, slope)

    for node in reversed(nodes):
        if node.index not in adjoints:
            continue
        if node.index not in swept or not node.arguments:
            stops.append(node)
            continue
        for position, argument in enumerate(node.arguments):
            if argument.index not in active or (node.operation == "select" and position == 0):
                continue
            if node.operation == "select":
                branches = (adjoints[node.index], 0.0) if position == 1 else (0.0, adjoints[node.index])
                share = node.arguments[0].apply("select", *branches)
            else:
                share = chained(node, partial(node, position))
                if node.index in always:
                    always.add(argument.index)
            if not share.equals(0):
                adjoints[argument.index] = adjoints.get(argument.index, tape.zero) + share
    return [sum(map(chained, stops, derivatives(stops, seed)), tape.zero) for seed in inputs]
