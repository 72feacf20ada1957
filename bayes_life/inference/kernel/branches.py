"""Which nodes only some rows need, so that a block of rows can skip what none of them selects.

Formulas that are exact in both tails work out every case and keep one. Rows are in order of age, so those
of one block nearly always keep the same.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from bayes_life.inference.kernel.tape import Node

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


def stretches(nodes: list[Node], outputs: Iterable[Node]) -> Iterator[tuple[Guard, list[Node]]]:
    """Put nodes in an order fit for computing, as a few long stretches that each share a guard."""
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
