"""The LLVM code of a degradation model's log posterior and its gradient."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

from bayes_life.families.ops import Tensor
from bayes_life.inference.kernel.code import LANES, number, typed
from bayes_life.inference.kernel.emit import Emitter
from bayes_life.inference.kernel.program import assemble
from bayes_life.inference.kernel.reverse import gradient
from bayes_life.inference.kernel.row_loop import gather
from bayes_life.inference.kernel.tape import Node, derivatives
from bayes_life.inference.kernel.translate import symbol, translate
from bayes_life.inference.kernel.writer import DensityWriter
from bayes_life.kinds.degradation.inference import memory
from bayes_life.kinds.degradation.model.population import Linearisation, Population
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.readings import Row


def _symbols(nodes: list[Node]) -> list[Tensor]:
    return [symbol(node.label) for node in nodes]


class _Density(DensityWriter):
    """The middle of a degradation model's density.

    For each block of units, the variables and the scores give the units' own values. A loop over the readings
    sums their log density and its derivatives in those values, which are then carried back.
    """

    def __init__(self, problem: DegradationProblem, declarations: set[str]) -> None:
        super().__init__(memory.header(problem), len(problem.free), declarations)
        self.problem = problem
        self.constants = {name: symbol(name) for name in problem.constants}
        self.known = {name: self.constants[f"@known {name}"] for name in problem.path.known}
        self.path = replace(problem.path, known=self.known)
        self.links = self._inputs("@variable", len(problem.free))
        #: The mean of the groups' scores, if there are groups.
        self.mean_score = self._inputs("@mean_score", 1 if problem.group else 0)

    def _unit(self, scores: list[Node]) -> tuple[list[Node], Node, list[Node]]:
        """Return a unit's columns, the log prior of its scores, and its values."""
        problem, population = self.problem, Population(self.path)
        free = dict(zip([variable.name for variable in problem.free], _symbols(self.links), strict=True))
        variables = problem.with_fixed(free, self.constants)
        terms, varying = self._inputs("@term", len(problem.unit_columns)), len(population.varying)
        point = self._inputs("@point", len(population.shaping) if varying else 0)
        gram = [self._inputs(f"@gram{i},", len(point)) for i in range(varying)]
        projection = self._inputs("@pull", varying)
        own_scores, group_score = (
            _symbols(scores[: problem.n_scores]),
            _symbols([*scores[problem.n_scores :], *self.mean_score]),
        )
        grouped, of_group = problem.grouped(variables, _symbols(terms), *group_score)
        log_factor = problem.log_factor(grouped, _symbols(terms))
        linearisation = Linearisation(_symbols(point), [_symbols(row) for row in gram], _symbols(projection))
        effects, log_prior = population.effects(variables, log_factor, linearisation, own_scores)
        values = population.values(variables, log_factor, effects)
        log_prior, *own = translate(
            self.tape, [log_prior + of_group, *(values[term.name] for term in self.path.terms)]
        )
        return [*terms, *point, *chain(*gram), *projection], log_prior, own

    def _reading(self, own: list[Node]) -> tuple[list[Node], list[Node]]:
        """Return a reading's columns; and its log density, with the derivative in each of a unit's values."""
        weight, *row = columns = self._inputs("@reading", 1 + len(Row._fields))
        values = dict(zip([term.name for term in self.path.terms], _symbols(own), strict=True))
        (density,) = translate(self.tape, [self.path.log_density(Row(*_symbols(row)), self.known | values)])
        found = [density, *(derivatives([density], node)[0] for node in own)]
        return columns, [weight.apply("select", node, 0.0) for node in found]

    def _units(self, start: int, blocks: str) -> list[str]:
        """Return running totals over units of the log density, and of its derivative in each variable."""
        code, tape = self.code, self.tape
        scores, weight = self._inputs("@score", len(self.problem.places)), tape.input("@weight")
        columns, log_prior, values = self._unit(scores)
        own, sums = self._inputs("@own", len(values)), self._inputs("@sum", 1 + len(values))
        row_columns, row_sums = self._reading(own)
        linear = sum(
            (value * slope for value, slope in zip(values, sums[1:], strict=True)), weight * log_prior
        )
        outputs = [weight * log_prior + sums[0], *gradient(linear, [*self.links, *self.mean_score, *scores])]
        columns = [weight, *columns]
        totals = [code.sum_from_zero(LANES) for _ in range(1 + len(self.links) + len(self.mean_score))]

        with code.loop(self._integer("@scores")) as place:
            code.store(number(0.0), code.at("%gradient", len(self.links)), place)
        vector = Emitter(code, self.scalar.branch())
        vector.hoist([*values, *row_sums, *outputs], [*columns, *scores, *own, *sums, *row_columns])
        with code.loop(blocks) as block:
            offset = code.let(f"mul i64 {block}, {LANES * (2 + len(columns) + len(scores))}")
            units = code.at(code.at("%memory", start), offset)
            vector.bind({node: code.load(units, LANES * i, LANES) for i, node in enumerate(columns, 2)})
            places = [
                [code.load_integer(units, LANES * (2 + len(columns) + j) + lane) for lane in range(LANES)]
                for j in range(len(scores))
            ]
            vector.bind({node: gather(code, indices) for node, indices in zip(scores, places, strict=True)})
            vector.bind(dict(zip(own, vector.emit(values), strict=True)))
            found = self._readings(vector.branch(), units, row_columns, row_sums)
            vector.bind(dict(zip(sums, found, strict=True)))
            registers = vector.emit(outputs)
            for register, total in zip(registers, totals, strict=False):
                code.increase(register, total, 0, LANES)
            for register, indices in zip(registers[len(totals) :], places, strict=True):
                for lane, index in enumerate(indices):
                    slope = code.let(f"extractelement {typed(LANES)} {register}, i32 {lane}")
                    code.increase(slope, "%gradient", index)
        return totals

    def _readings(self, vector: Emitter, units: str, columns: list[Node], sums: list[Node]) -> list[str]:
        code = self.code
        first, totals = (
            code.at("%memory", code.load_integer(units, 0)),
            [code.sum_from_zero(LANES) for _ in sums],
        )
        with code.loop(code.load_integer(units, LANES)) as turn:
            row = code.at(first, code.let(f"mul i64 {turn}, {LANES * len(columns)}"))
            vector.bind({node: code.load(row, LANES * i, LANES) for i, node in enumerate(columns)})
            for register, total in zip(vector.emit(sums), totals, strict=True):
                code.increase(register, total, 0, LANES)
        return [code.load(total, 0, LANES) for total in totals]

    @contextmanager
    def _over_groups(self) -> Iterator[str]:
        """Repeat the enclosed instructions for the place of each group's score."""
        code, n_groups = self.code, self._integer("@groups")
        end = code.let(f"add i64 {self._integer('@scores')}, {len(self.links)}")
        first = code.let(f"sub i64 {end}, {n_groups}")
        with code.loop(n_groups) as group:
            yield code.let(f"add i64 {first}, {group}")

    def write(self) -> str:
        problem, coordinates = self.problem, _symbols(self.coordinates)
        variables = problem.variables_at(coordinates, self.constants)
        working = [variables[variable.name] for variable in problem.free]
        prior, *links = translate(self.tape, [problem.log_prior(coordinates, self.constants), *working])
        self._define(self.links, links)
        code, n_groups = self.code, self.tape.input("@groups")
        if self.mean_score:
            total, summed = code.sum_from_zero(1), self.tape.input("@summed_scores")
            with self._over_groups() as place:
                code.increase(code.load("%position", place), total)
            self.scalar.bind({summed: code.load(total)})
            self._define(self.mean_score, [summed / n_groups])
        loglik, *by_link = self._across_lanes(self._units(len(self.places), self._integer("@blocks")))
        if self.mean_score:
            (slope,) = self.scalar.emit([by_link.pop() / n_groups])
            with self._over_groups() as place:
                code.increase(slope, "%gradient", place)
        return self._finish(prior, links, by_link, [loglik + prior, loglik, prior])


def write_program(problem: DegradationProblem) -> str:
    """Return the LLVM code for every problem with this one's structure."""
    return assemble(lambda declarations: _Density(problem, declarations).write())
