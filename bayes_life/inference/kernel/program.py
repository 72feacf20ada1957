"""The LLVM code of a model's log posterior and its gradient."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_life.families.ops import exp
from bayes_life.inference.kernel.batch import write_batch
from bayes_life.inference.kernel.code import LANES, Code, number
from bayes_life.inference.kernel.memory import header
from bayes_life.inference.kernel.row_loop import RowLoop
from bayes_life.inference.kernel.tape import Node, ancestors, reached
from bayes_life.inference.kernel.translate import symbol, translate
from bayes_life.inference.kernel.writer import DensityWriter
from bayes_life.model.parameterisation import Parameterisation


class _Density(DensityWriter):
    """The middle of a life model's density.

    The results are the log posterior, the log-likelihood, and the log prior of the variables' coordinates.
    Those give the *links*: the family's values, the coefficients and the groups' multipliers. The row
    loops sum the log-likelihood and its derivatives in the links, and the chain rule does the rest.
    """

    def __init__(self, parameterisation: Parameterisation, declarations: set[str]) -> None:
        super().__init__(header(parameterisation), len(parameterisation.free), declarations)
        self.parameterisation = parameterisation
        self.values = dict(
            zip(
                parameterisation.family.parameter_names,
                self._inputs("@value", len(parameterisation.family.parameters)),
                strict=True,
            )
        )
        self.coefficients = self._inputs("@coefficient", len(parameterisation.coefficients))
        self.multipliers = self._inputs("@multiplier", len(parameterisation.groups))

    def _extent(self, part: str | int) -> list[str]:
        return [self._integer(f"@{part}:{field}") for field in ("start", "size")]

    def _priors(self) -> tuple[Node, Node, list[Node], list[Node]]:
        """Return the log prior, the anchoring Jacobian, the links, and the effects' log spreads."""
        parameterisation = self.parameterisation
        constants = {name: symbol(name) for name in parameterisation.constants}
        point = parameterisation.point([symbol(node.label) for node in self.coordinates], constants)
        prior = (
            point.log_rescaling
            + point.log_borrowed
            + sum(
                variable.log_density(point.variables[variable.name], constants)
                for variable in parameterisation.free
            )
        )
        scales = [
            parameterisation.group_scales(point.variables, group, constants)
            for group in parameterisation.groups
        ]
        links = [point.values[name] for name in self.values] + [
            point.variables[name] for name in parameterisation.coefficients
        ]
        links += [exp(log_multiplier) for log_multiplier, _ in scales]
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

    def _rows(self, name: str, rows: RowLoop, moving: list[bool], totals: list[str]) -> None:
        """Add one kind of term to the totals: its value, then its derivative in each link."""
        code, kind = self.code, rows.kind
        start, size = self._extent(name)
        is_wanted = code.let(f"icmp sgt i64 {size}, 0")
        if kind.is_prior:
            has_prior = code.let(f"icmp ne i64 {self._integer('prior_weight')}, 0")
            is_wanted = code.let(f"and i1 {is_wanted}, {has_prior}")
        with code.when(is_wanted):
            first = code.at("%memory", start)
            rows.write(code, self.scalar.branch(), first, size, self._integer("@stays"), moving, totals)

    def write(self) -> str:
        code, tape = self.code, self.tape
        prior, anchoring, links, log_spreads = self._priors()
        loops = {
            name: RowLoop(self.parameterisation, kind, self.values, self.coefficients, self.multipliers)
            for name, kind in self.parameterisation.kinds.items()
        }
        inputs = [*self.values.values(), *self.coefficients, *self.multipliers]
        self._define(inputs, links)
        groups = sum(
            (self._group_prior(group, spread) for group, spread in enumerate(log_spreads)), tape.zero
        )
        priors = tape.input("prior_weight").apply("select", prior + anchoring + groups, 0.0)
        sampled = reached(ancestors(links), self.coordinates)
        used = [
            not all(s.equals(0) for s in each)
            for each in zip(*(r.slopes for r in loops.values()), strict=True)
        ]
        moving = [is_used and link.index in sampled for link, is_used in zip(links, used, strict=True)]

        totals = [code.sum_from_zero(LANES) for _ in range(2 + len(links))]
        # What every kind of row needs is worked out once.
        needs = (rows.invariants(moving) for rows in loops.values() if not rows.kind.is_prior)
        self.scalar.emit(set.intersection(*needs))
        for name, rows in loops.items():
            self._rows(name, rows, moving, [totals[rows.kind.is_prior], *totals[2:]])
        loglik, added, *by_link = self._across_lanes(totals)
        by_link = [slope if moves else tape.zero for slope, moves in zip(by_link, moving, strict=True)]
        density = self._finish(priors, links, by_link, [loglik + added + priors, loglik, prior + added])
        if not self.parameterisation.is_batched:
            return density
        batch = write_batch(self, prior + anchoring, dict(zip(inputs, links, strict=True)), loops)
        return f"{density}\n\n{batch}"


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


def assemble(write_density: Callable[[set[str]], str]) -> str:
    """Return a whole kernel, from a function that writes its ``@density`` and adds to the declarations."""
    declarations: set[str] = set()
    functions = [write_density(declarations), *_for_nutpie(declarations), _for_many(declarations)]
    return "\n\n".join([*sorted(declarations), *functions])


def write_program(parameterisation: Parameterisation) -> str:
    """Return the LLVM code for every model with a parameterisation's structure."""
    return assemble(lambda declarations: _Density(parameterisation, declarations).write())
