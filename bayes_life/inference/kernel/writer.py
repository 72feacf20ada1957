"""How the code of every kernel's density begins and ends."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_life.inference.kernel.code import LANES, WIDE, Code, number, typed
from bayes_life.inference.kernel.emit import Emitter
from bayes_life.inference.kernel.reverse import gradient
from bayes_life.inference.kernel.tape import Node, Tape


class DensityWriter:
    """Writes ``density(position, gradient, results, memory)``, but for the model in the middle.

    On making one, the memory's ``header`` is read, and the first ``size`` entries of the position are
    turned into the variables' `coordinates`.
    """

    def __init__(self, header: Sequence[str], size: int, declarations: set[str]) -> None:
        self.tape, self.code = tape, code = Tape(), Code(declarations)
        self.scalar, self.places = Emitter(code), {name: place for place, name in enumerate(header)}
        self.coordinates, self.position = self._inputs("@coordinate", size), self._inputs("@position", size)
        self.scalar.bind_memory({tape.input(name): at for name, at in self.places.items()})
        self.scalar.bind({node: code.load("%position", i) for i, node in enumerate(self.position)})
        self._matrix = np.array([[tape.input(f"@matrix{i},{j}") for j in range(size)] for i in range(size)])
        self.unwhitened = list(self._inputs("@shift", size) + self._matrix @ self.position)
        self._define(self.coordinates, self.unwhitened)

    def _inputs(self, prefix: str, count: int) -> list[Node]:
        return [self.tape.input(f"{prefix}{position}") for position in range(count)]

    def _define(self, inputs: list[Node], definitions: list[Node]) -> None:
        self.scalar.bind(dict(zip(inputs, self.scalar.emit(definitions), strict=True)))

    def _integer(self, name: str) -> str:
        return self.code.load_integer("%memory", self.places[name])

    def _across_lanes(self, totals: list[str]) -> list[Node]:
        """Return the sum of each running total's lanes."""
        code, kind, function = self.code, typed(LANES), f"@llvm.vector.reduce.fadd.v{LANES}f64"
        code.declarations.add(f"declare double {function}(double, {kind})")
        sums = self._inputs("@total", len(totals))
        for node, total in zip(sums, totals, strict=True):
            arguments = f"double {number(0.0)}, {kind} {code.load(total, 0, LANES)}"
            self.scalar.bind({node: code.let(f"call reassoc double {function}({arguments})")})
        return sums

    def _finish(self, priors: Node, links: list[Node], by_link: list[Node], results: list[Node]) -> str:
        """Store the results, and the gradient from the priors and the data's slope in each link."""
        code = self.code
        linear = sum((link * slope for link, slope in zip(links, by_link, strict=True)), priors)
        for i, register in enumerate(self.scalar.emit(self._matrix.T @ gradient(linear, self.coordinates))):
            code.store(register, "%gradient", i)
        for i, register in enumerate(self.scalar.emit(results)):
            code.store(register, "%results", i)
        code.do("ret void")
        arguments = "ptr noalias %position, ptr noalias %gradient, ptr noalias %results, ptr noalias %memory"
        return code.function(f"internal void @density({arguments}) noinline nounwind {WIDE}")
