"""One output's derivatives in many inputs, by as few sweeps along the tape as will do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from bayes_life.inference.kernel.tape import Node, ancestors, derivatives, partial, reached

#: For fewer inputs than this, going forwards from each is as short.
MANY_INPUTS = 6


def _guarded(pull: Node, slope: Node) -> Node:
    """Multiply, knowing that in a branch which is not selected the slope may be NaN."""
    return pull.apply("eq", 0.0).apply("select", 0.0, pull * slope)


def _gates(nodes: Sequence[Node], source: Node) -> list[Node]:
    """Return the nodes through which every path from a source to the last node passes."""
    touched, last_use = reached(nodes, [source]), dict[int, int]()
    for node in nodes:
        last_use.update({argument.index: node.index for argument in node.arguments})
    gates, furthest = [], -1
    for node in (node for node in nodes if node.index in touched):
        if furthest == node.index and node.operation != "select":
            gates.append(node)
        furthest = max(furthest, last_use.get(node.index, -1))
    return gates


def _forwards(output: Node, inputs: Sequence[Node]) -> list[Node]:
    """Go forwards from each input. Those that act only through one node share the way on from there."""
    nodes = ancestors([output])
    gates = [_gates(nodes, source) for source in inputs]
    sharers = Counter(gate for own in gates for gate in own)
    slopes = []
    for source, own in zip(inputs, gates, strict=True):
        gate = next((gate for gate in own if sharers[gate] > 1), output)
        (inner,), (outer,) = derivatives([gate], source), derivatives([output], gate)
        slopes.append(inner if gate is output else _guarded(outer, inner))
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
    if len(inputs) < MANY_INPUTS:
        return [weight * slope for slope in _forwards(output, inputs)]
    active, swept = reached(nodes, inputs), reached(nodes, inputs if varying is None else varying)
    pulls, stops = {output.index: weight}, []
    #: Nodes that the output needs whichever way its branches go.
    always = {output.index}

    def pulled(node: Node, slope: Node) -> Node:
        pull = pulls[node.index]
        return (
            pull * slope if node.index in always or slope.operation == "constant" else _guarded(pull, slope)
        )

    for node in reversed(nodes):
        if node.index not in pulls:
            continue
        if node.index not in swept or not node.arguments:
            stops.append(node)
            continue
        for position, argument in enumerate(node.arguments):
            if argument.index not in active or (node.operation == "select" and position == 0):
                continue
            if node.operation == "select":
                branches = (pulls[node.index], 0.0) if position == 1 else (0.0, pulls[node.index])
                share = node.arguments[0].apply("select", *branches)
            else:
                share = pulled(node, partial(node, position))
                if node.index in always:
                    always.add(argument.index)
            if not share.equals(0):
                pulls[argument.index] = pulls.get(argument.index, tape.zero) + share
    return [sum(map(pulled, stops, derivatives(stops, seed)), tape.zero) for seed in inputs]
