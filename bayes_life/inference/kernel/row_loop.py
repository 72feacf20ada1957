"""The LLVM code that sums one kind of term over the rows, with its derivatives. `memory` packs the rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bayes_life.inference.kernel.branches import without_dead_branches
from bayes_life.inference.kernel.carry import Carry
from bayes_life.inference.kernel.code import LANES, Code, typed
from bayes_life.inference.kernel.emit import Emitter
from bayes_life.inference.kernel.reverse import gradient
from bayes_life.inference.kernel.tape import Node, ancestors, reached
from bayes_life.inference.kernel.translate import symbol, translate
from bayes_life.model.effects import modified
from bayes_life.model.likelihood import Kind
from bayes_life.model.parameterisation import Parameterisation


def gather(code: Code, indices: list[str]) -> str:
    """Return the coordinates at one index for each lane."""
    vector = "poison"
    for lane, index in enumerate(indices):
        value = code.load("%position", index)
        vector = code.let(f"insertelement {typed(LANES)} {vector}, double {value}, i32 {lane}")
    return vector


def _scatter(code: Code, vector: str, indices: list[str]) -> None:
    for lane, index in enumerate(indices):
        code.increase(code.let(f"extractelement {typed(LANES)} {vector}, i32 {lane}"), "%gradient", index)


class RowLoop:
    """One kind of term, as a function of the *links*: a family's values, coefficients and multipliers.

    Attributes
    ----------
    defined
        The formula's inputs that follow from the links and the columns, and how.
    paces
        Under a profile, for each time: its mean speed of ageing, then that weighted by each term's excess.
    value, slopes, by_effect
        A row's weighted term, its derivative in each link, and that in the row's effect of each grouping.
    """

    def __init__(
        self,
        parameterisation: Parameterisation,
        kind: Kind,
        values: Mapping[str, Node],
        coefficients: Sequence[Node],
        multipliers: Sequence[Node],
    ) -> None:
        self.kind, self.values = kind, list(values.values())
        self.tape = tape = self.values[0].tape
        design, weight = parameterisation.design, tape.input("@weight")
        times, numbers = self._inputs("@time", kind.n_times), self._inputs("@number", kind.n_numbers)
        terms, self.effects = (
            self._inputs("@term", len(coefficients)),
            self._inputs("@effect", len(multipliers)),
        )
        self.columns, self.numbers = [weight, *times, *numbers, *terms], numbers
        self.carried = self._inputs("@carried", 2 if kind.carries else 0)

        of_groups = [each.target for each in design.groupings.values()] if design else []
        targets = [*(design.acts_on if design else ()), *of_groups]
        changes = {target: tape.input(f"@change:{target}") for target in targets}
        factors = list(zip(targets, [*coefficients, *multipliers], [*terms, *self.effects], strict=True))
        self.defined = {
            node: sum((link * column for each, link, column in factors if each == target), tape.zero)
            for target, node in changes.items()
        }
        has_profile = design is not None and design.histories is not None and not kind.is_prior
        self.on_life = coefficients[: design.scales_life.sum()] if design and has_profile else []
        self.paces = [
            self._inputs(f"@pace{i},", 1 + len(self.on_life)) for i in range(len(times) if has_profile else 0)
        ]
        worn = self._inputs("@worn", len(self.paces))
        for node, time, pace in zip(worn, times, self.paces, strict=False):
            self.defined[node] = time + pace[0].apply("log")

        symbols = {target: symbol(node.label) for target, node in changes.items()}
        row_values = modified(
            parameterisation.family,
            {name: symbol(node.label) for name, node in values.items()},
            {target: each for target, each in symbols.items() if target},
        )
        arguments = (symbol(node.label) for node in (*(worn or times), *numbers, *self.carried))
        log_factor = symbols.get(None, np.float64(0))
        (value,) = translate(
            tape, [kind.formula(parameterisation.family, row_values, log_factor, *arguments)]
        )

        value, inputs = without_dead_branches(value), [*self.values, *self.defined]
        varying = [*self.defined, *self.columns, *self.carried]
        by = dict(zip(inputs, gradient(value, inputs, varying, weight), strict=True))
        by_factor = [by[changes[target]] * column for target, _, column in factors]
        for node, (speed, *weighted) in zip(worn, self.paces, strict=True):
            for place, excess in enumerate(weighted):
                by_factor[place] = by_factor[place] - by[node] * excess / speed
        self.value, self.slopes = weight * value, [*(by[node] for node in self.values), *by_factor]
        self.by_effect = [by[changes[each]] * own for each, own in zip(of_groups, multipliers, strict=True)]

    def _inputs(self, prefix: str, count: int) -> list[Node]:
        return [self.tape.input(f"{prefix}{position}") for position in range(count)]

    def _sums(self, moving: list[bool]) -> list[Node]:
        pairs = zip(self.slopes, moving, strict=True)
        return [self.value, *(slope if moves else self.tape.zero for slope, moves in pairs)]

    @property
    def _varying(self) -> list[Node]:
        paces = (node for pace in self.paces for node in pace)
        return [*self.columns, *self.effects, *self.defined, *self.carried, *paces]

    def invariants(self, moving: list[bool]) -> set[Node]:
        """Return the nodes that the loop needs and that are the same for every row."""
        nodes = ancestors(self._sums(moving))
        varies = reached(nodes, self._varying)
        return {node for node in nodes if node.index not in varies}

    def write(
        self,
        code: Code,
        scalar: Emitter,
        first: str,
        size: str,
        stays: str,
        moving: list[bool],
        totals: list[str],
    ) -> None:
        """Add the value and each moving link's derivative to the totals, over ``size`` blocks."""
        sums = self._sums(moving)
        share, *excess = stay = self._inputs("@stay", 1 + len(self.on_life))
        exponent = sum(
            (link * column for link, column in zip(self.on_life, excess, strict=True)), self.tape.zero
        )
        speed = share * (-exponent).apply("exp")
        speeds = [speed, *(speed * column for column in excess)] if self.paces else []

        vector = Emitter(code, scalar)
        vector.hoist([*sums, *self.by_effect, *self.defined.values(), *speeds], [*self._varying, *stay])
        # The recurrence's factor is the family's last parameter.
        carry = Carry(code, scalar.emit(self.values[-1:])[0]) if self.kind.carries else None
        fixed = LANES * (len(self.columns) + len(self.effects))
        history = code.let(f"mul i64 {stays}, {LANES * len(stay)}")
        width = code.let(f"add i64 {fixed}, {code.let(f'mul i64 {history}, {len(self.paces)}')}")

        def load(emitter: Emitter, nodes: Iterable[Node], pointer: str) -> None:
            emitter.bind({node: code.load(pointer, LANES * i, LANES) for i, node in enumerate(nodes)})

        with code.loop(size) as block:
            row = code.at(first, code.let(f"mul i64 {block}, {width}"))
            load(vector, self.columns, row)
            if carry:
                keeps = vector.emit(self.numbers[-1:])[0]
                vector.bind(dict(zip(self.carried, carry.advance(keeps), strict=True)))
            members = [
                [code.load_integer(row, LANES * (len(self.columns) + group) + lane) for lane in range(LANES)]
                for group in range(len(self.effects))
            ]
            vector.bind({node: gather(code, each) for node, each in zip(self.effects, members, strict=True)})
            start = code.at(row, fixed)
            for pace in self.paces:
                running = [code.sum_from_zero(LANES) for _ in pace]
                with code.loop(stays) as index:
                    inner = vector.branch()
                    load(inner, stay, code.at(start, code.let(f"mul i64 {index}, {LANES * len(stay)}")))
                    for register, total in zip(inner.emit(speeds), running, strict=True):
                        code.increase(register, total, 0, LANES)
                vector.bind({n: code.load(total, 0, LANES) for n, total in zip(pace, running, strict=True)})
                start = code.at(start, history)
            vector.bind(dict(zip(self.defined, vector.emit(self.defined.values()), strict=True)))
            registers = vector.emit([*sums, *self.by_effect])
            for node, register, total in zip(sums, registers[: len(sums)], totals, strict=True):
                if not node.equals(0):
                    code.increase(register, total, 0, LANES)
            for register, indices in zip(registers[len(sums) :], members, strict=True):
                _scatter(code, register, indices)
