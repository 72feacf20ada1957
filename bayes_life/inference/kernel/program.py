"""The LLVM code of a model's log posterior and its gradient."""

from __future__ import annotations

import numpy as np
import pytensor.tensor as pt

from bayes_life.inference.kernel.code import LANES, Code, number, typed
from bayes_life.inference.kernel.emit import Emitter
from bayes_life.inference.kernel.memory import header
from bayes_life.inference.kernel.tape import Node, Tape, derivatives
from bayes_life.inference.kernel.translate import translate
from bayes_life.model.chart import Chart
from bayes_life.model.likelihood import KINDS

# Without these LLVM would halve the vectors on most processors that have wide ones.
_WIDE = f'"prefer-vector-width"="{64 * LANES}" "min-legal-vector-width"="{64 * LANES}"'


class _Density:
    """Writes ``density(position, gradient, results, memory)``.

    The results are the log posterior, the log-likelihood, and the log prior of the slots' coordinates.
    The slots give the *links*: the family's values, the coefficients and the groups' multipliers. The row
    loops sum the log-likelihood and its derivatives in the links, and the chain rule does the rest.
    """

    def __init__(self, chart: Chart, declarations: set[str]) -> None:
        self.chart, self.tape, self.code = chart, Tape(), Code(declarations)
        self.scalar = Emitter(self.code)
        self.places = {name: place for place, name in enumerate(header(chart))}
        self.coordinates = self._inputs("@coordinate", len(chart.free))
        self.values = dict(
            zip(
                chart.family.parameter_names,
                self._inputs("@value", len(chart.family.parameters)),
                strict=True,
            )
        )
        self.coefficients = self._inputs("@coefficient", len(chart.coefficients))
        self.multipliers = self._inputs("@multiplier", len(chart.groups))
        self.links = [*self.values.values(), *self.coefficients, *self.multipliers]

    def _inputs(self, prefix: str, count: int) -> list[Node]:
        return [self.tape.input(f"{prefix}{position}") for position in range(count)]

    def _define(self, inputs: list[Node], definitions: list[Node]) -> None:
        self.scalar.bind(dict(zip(inputs, self.scalar.emit(definitions), strict=True)))

    def _extent(self, part: str | int) -> list[str]:
        return [
            self.code.load_integer("%memory", self.places[f"@{part}:{field}"]) for field in ("start", "size")
        ]

    def _priors(self) -> tuple[Node, Node, list[Node], list[Node]]:
        """Return the slots' log prior, the anchoring Jacobian, the links, and the effects' log spreads."""
        chart = self.chart
        constants = {name: pt.dscalar(name) for name in chart.constants}
        point = chart.point([pt.dscalar(node.label) for node in self.coordinates], constants)
        prior = point.log_stretching + sum(
            slot.log_density(point.slots[slot.name], constants) for slot in chart.free
        )
        scales = [chart.group_scales(point.slots, group, constants) for group in chart.groups]
        links = [point.values[name] for name in self.values] + [
            point.slots[name] for name in chart.coefficients
        ]
        links += [pt.exp(log_multiplier) for log_multiplier, _ in scales]
        nodes = translate(self.tape, [prior, point.log_anchoring, *links, *(spread for _, spread in scales)])
        return nodes[0], nodes[1], nodes[2 : 2 + len(links)], nodes[2 + len(links) :]

    def _group_prior(self, group: int, log_spread: Node) -> Node:
        """Start the gradient of a grouping's effects from their normal prior, and return its log density."""
        code, (start, size) = self.code, self._extent(group)
        precision = (-2 * log_spread).apply("exp")
        (slope,) = self.scalar.emit([-precision])
        squares = code.sum_from_zero(1)
        with code.loop(size) as level:
            index = code.let(f"add i64 {start}, {level}")
            effect = code.load("%position", index)
            code.increase(code.let(f"fmul double {effect}, {effect}"), squares)
            code.store(code.let(f"fmul double {effect}, {slope}"), "%gradient", index)
        total = self.tape.input(f"@squares{group}")
        self.scalar.bind({total: code.load(squares)})
        return -0.5 * precision * total - self.tape.input(f"@{group}:size") * log_spread

    def _rows(self, kind: str, moving: list[bool], totals: list[str]) -> None:
        """Add one kind of term to the totals: the log-likelihood, then its derivative in each link."""
        code, tape, (formula, n_times, *_) = self.code, self.tape, KINDS[kind]
        weight, stretch, times = tape.input("@weight"), tape.input("@stretch"), self._inputs("@time", n_times)
        terms, effects = (
            self._inputs("@term", len(self.coefficients)),
            self._inputs("@effect", len(self.multipliers)),
        )
        factors = list(zip([*self.coefficients, *self.multipliers], [*terms, *effects], strict=True))
        symbols = {name: pt.dscalar(node.label) for name, node in self.values.items()}
        shift = pt.dscalar(stretch.label) if factors else np.float64(0)
        (value,) = translate(
            tape, [formula(self.chart.family, symbols, shift, *(pt.dscalar(t.label) for t in times))]
        )

        by_stretch = weight * derivatives([value], stretch)[0]
        slopes = [weight * derivatives([value], link)[0] for link in self.values.values()]
        slopes += [by_stretch * column for _, column in factors]
        sums = [
            weight * value,
            *(slope if moves else tape.zero for slope, moves in zip(slopes, moving, strict=True)),
        ]
        pulls = [by_stretch * multiplier for multiplier in self.multipliers]
        predictor = sum((link * column for link, column in factors), tape.zero)

        columns = [weight, *times, *terms]
        start, size = self._extent(kind)
        with code.when(code.let(f"icmp sgt i64 {size}, 0")):
            vector = Emitter(code, self.scalar.branch())
            vector.hoist([*sums, *pulls, predictor], [*columns, *effects, stretch])
            with code.loop(size) as block:
                offset = code.let(f"mul i64 {block}, {LANES * (len(columns) + len(effects))}")
                row = code.at(code.at("%memory", start), offset)
                vector.bind({node: code.load(row, LANES * i, LANES) for i, node in enumerate(columns)})
                members = [
                    [code.load_integer(row, LANES * (len(columns) + group) + lane) for lane in range(LANES)]
                    for group in range(len(effects))
                ]
                vector.bind(
                    {node: self._gather(indices) for node, indices in zip(effects, members, strict=True)}
                )
                vector.bind({stretch: vector.emit([predictor])[0]})
                for register, total in zip(vector.emit(sums), totals, strict=True):
                    code.increase(register, total, 0, LANES)
                for register, indices in zip(vector.emit(pulls), members, strict=True):
                    for lane, index in enumerate(indices):
                        code.increase(
                            code.let(f"extractelement {typed(LANES)} {register}, i32 {lane}"),
                            "%gradient",
                            index,
                        )

    def _gather(self, indices: list[str]) -> str:
        vector = "poison"
        for lane, index in enumerate(indices):
            value = self.code.load("%position", index)
            vector = self.code.let(f"insertelement {typed(LANES)} {vector}, double {value}, i32 {lane}")
        return vector

    def _across_lanes(self, total: str) -> str:
        kind = typed(LANES)
        function = f"@llvm.vector.reduce.fadd.v{LANES}f64"
        self.code.declarations.add(f"declare double {function}(double, {kind})")
        lanes = self.code.load(total, 0, LANES)
        return self.code.let(f"call reassoc double {function}(double {number(0.0)}, {kind} {lanes})")

    def write(self) -> str:
        code, tape, size = self.code, self.tape, len(self.coordinates)
        position = self._inputs("@position", size)
        self.scalar.bind(
            {tape.input(name): code.load("%memory", place) for name, place in self.places.items()}
        )
        self.scalar.bind({node: code.load("%position", i) for i, node in enumerate(position)})
        matrix = np.array([[tape.input(f"@matrix{i},{j}") for j in range(size)] for i in range(size)])
        self._define(self.coordinates, list(self._inputs("@shift", size) + matrix @ position))

        prior, anchoring, links, log_spreads = self._priors()
        self._define(self.links, links)
        groups = sum(
            (self._group_prior(group, spread) for group, spread in enumerate(log_spreads)), tape.zero
        )
        priors = tape.input("prior_weight").apply("select", prior + anchoring + groups, 0.0)
        jacobian = np.array([derivatives([priors, *links], coordinate) for coordinate in self.coordinates])
        moving = [not all(slope.equals(0) for slope in column) for column in jacobian.T[1:]]

        totals = [code.sum_from_zero(LANES) for _ in range(1 + len(links))]
        for kind in KINDS:
            self._rows(kind, moving, totals)
        loglik, *by_link = sums = self._inputs("@total", len(totals))
        self.scalar.bind({node: self._across_lanes(total) for node, total in zip(sums, totals, strict=True)})

        for i, register in enumerate(self.scalar.emit(matrix.T @ (jacobian @ [tape.one, *by_link]))):
            code.store(register, "%gradient", i)
        for i, register in enumerate(self.scalar.emit([loglik + priors, loglik, prior])):
            code.store(register, "%results", i)
        code.do("ret void")
        arguments = "ptr noalias %position, ptr noalias %gradient, ptr noalias %results, ptr noalias %memory"
        return code.function(f"internal void @density({arguments}) noinline nounwind {_WIDE}")


def _for_nutpie(declarations: set[str]) -> list[str]:
    """Write the two functions that nutpie calls. A status of 4 tells it that a step has diverged."""
    code = Code(declarations)
    results, check = code.variable("[3 x double]"), code.variable("double")
    code.do(f"call void @density(ptr %position, ptr %gradient, ptr {results}, ptr %memory)")
    code.store(code.load(results), "%logp")
    code.store(code.load(results), check)
    with code.loop("%dimension") as i:
        code.increase(code.load("%gradient", i), check)
    finite = code.let(f"fcmp olt double {code.intrinsic('fabs', 1, code.load(check))}, {number(np.inf)}")
    code.do(f"ret i64 {code.let(f'select i1 {finite}, i64 0, i64 4')}")

    copy = Code(declarations)
    with copy.loop("%dimension") as i:
        copy.store(copy.load("%position", i), "%out", i)
    copy.do("ret i64 0")
    return [
        code.function("i64 @logp(i64 %dimension, ptr %position, ptr %gradient, ptr %logp, ptr %memory)"),
        copy.function("i64 @expand(i64 %dimension, i64 %size, ptr %position, ptr %out, ptr %memory)"),
    ]


def _for_many(declarations: set[str]) -> str:
    code = Code(declarations)
    with code.loop("%count") as i:
        offset = code.let(f"mul i64 {i}, %dimension")
        position, gradient = code.at("%positions", offset), code.at("%gradients", offset)
        results = code.at("%results", code.let(f"mul i64 {i}, 3"))
        code.do(f"call void @density(ptr {position}, ptr {gradient}, ptr {results}, ptr %memory)")
    code.do("ret void")
    return code.function(
        "void @many(i64 %count, i64 %dimension, ptr %positions, ptr %gradients, ptr %results, ptr %memory)"
    )


def write_program(chart: Chart) -> str:
    """Return the LLVM code for every model with a chart's structure."""
    declarations: set[str] = set()
    functions = [_Density(chart, declarations).write(), *_for_nutpie(declarations), _for_many(declarations)]
    return "\n\n".join([*sorted(declarations), *functions])
