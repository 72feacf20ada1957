"""Which nodes only some rows need, so that a block of rows can skip what none of them selects.

Formulas that are exact in both tails work out every case and keep one. Rows are in order of age, so those
of one block nearly always keep the same.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from bayes_life.inference.kernel.tape import GAMMA_SUMS, Node, ancestors

#: A node is needed only where each of these conditions has the given truth.
Guard = frozenset[tuple[Node, bool]]


def _guards(nodes: list[Node], outputs: Iterable[Node]) -> dict[Node, Guard]:
    found: dict[Node, Guard] = dict.fromkeys(outputs, frozenset())
    for node in reversed(nodes):
        for position, argument in enumerate(node.arguments):
            guard = found[node]
            if node.operation == "select" and position:
                guard = guard | {(node.arguments[0], position == 1)}
            found[argument] = found.get(argument, guard) & guard
    return found


def _truth(condition: Node, guard: Guard) -> bool | None:
    """Return whether a condition holds wherever a guard does, or None if that is open."""
    if condition.operation == "constant":
        return bool(condition.label)
    for truth in (True, False):
        if (condition, truth) in guard:
            return truth
    if condition.operation != "select":
        return None
    inner, then, otherwise = (_truth(argument, guard) for argument in condition.arguments)
    return then if inner or then == otherwise else None if inner is None else otherwise


def without_dead_branches(output: Node) -> Node:
    """Drop each selection that can go only one way wherever its result is used.

    Formulas give an unselected branch harmless arguments, for the sake of PyTensor's gradient. The tape's
    needs none, and they make what is the same for all rows look as if it varied.
    """
    nodes = ancestors([output])
    guards, rebuilt = _guards(nodes, [output]), dict[Node, Node]()
    # A sum runs until every lane has converged, selected or not.
    kept = {argument for node in nodes if node.operation in GAMMA_SUMS for argument in node.arguments}
    for node in nodes:
        arguments = [rebuilt[argument] for argument in node.arguments]
        is_choice = node.operation == "select" and node not in kept
        if is_choice and (truth := _truth(node.arguments[0], guards[node])) is not None:
            rebuilt[node] = arguments[1 if truth else 2]
        else:
            rebuilt[node] = node.tape.make(node.operation, *arguments) if arguments else node
    return rebuilt[output]


def guarded_blocks(nodes: list[Node], outputs: Iterable[Node]) -> Iterator[tuple[Guard, list[Node]]]:
    """Put nodes in an order fit for computing, as a few long blocks that each share a guard."""
    guards, waiting = _guards(nodes, outputs), defaultdict[Guard, list[Node]](list)
    for node in nodes:
        waiting[guards[node]].append(node)
    left, order = set(nodes), sorted(waiting, key=len)
    while left:
        for guard in order:
            if any(condition in left for condition, _ in guard):
                continue
            ready = []
            for node in waiting[guard]:
                if left.isdisjoint(node.arguments):
                    ready.append(node)
                    left.remove(node)
            if ready:
                waiting[guard] = [node for node in waiting[guard] if node in left]
                yield guard, ready
                break
