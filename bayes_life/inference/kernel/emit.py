"""From the tape to LLVM instructions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

from bayes_life.inference.kernel.branches import Guard, guarded_blocks
from bayes_life.inference.kernel.code import LANES, WIDE, Code, number, typed
from bayes_life.inference.kernel.machine import symbol
from bayes_life.inference.kernel.tape import GAMMA_SUMS, Node, ancestors, frontier
from bayes_life.inference.kernel.vector_special import VectorSpecial

_ELEMENTARY = ("exp", "expm1", "log", "log1p", "erfcx")
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs"}
#: Skipping a few of these would cost as much as doing them.
_FEW = 16
_CHEAP = {"constant", "frozen", "add", "sub", "mul", "lt", "le", "eq", "select", "abs", "shape_slope"}


def _function(name: str, width: int, declarations: set[str]) -> str:
    """Define one of the vector functions once, and name it. A gamma sum leaves its slope at a pointer."""
    code, kind = Code(declarations), typed(width)
    write = getattr(VectorSpecial(code, width), name)
    if name in GAMMA_SUMS:
        value, slope = write("%a", "%x")
        code.store(slope, "%slope", 0, width)
        arguments = f"({kind} %a, {kind} %x, ptr %slope)"
    else:
        value, arguments = write("%x"), f"({kind} %x) readnone"
    code.do(f"ret {kind} {value}")
    # Inlined, they would take twice as long to compile, and run hardly faster.
    declarations.add(code.function(f"internal {kind} @{name}.{width}{arguments} noinline nounwind {WIDE}"))
    return f"@{name}.{width}"


class Emitter:
    """Writes nodes at one width, each once. What does not vary by row it leaves to a scalar emitter."""

    def __init__(self, code: Code, scalar: Emitter | None = None) -> None:
        self._code, self._scalar = code, scalar
        self._width = 1 if scalar is None else LANES
        self._known: dict[int, str] = {}
        #: Inputs that are read from memory wherever they are used, which is quicker than holding them all.
        self._stored: dict[int, int] = {}
        self._functions: dict[str, str] = {}
        self._slopes: dict[int, str] = {}

    def bind(self, inputs: Mapping[Node, str]) -> None:
        """Give inputs their registers."""
        self._known.update({node.index: register for node, register in inputs.items()})

    def bind_memory(self, places: Mapping[Node, int]) -> None:
        """Give inputs their places in the kernel's memory."""
        self._stored.update({node.index: place for node, place in places.items()})
        self._known.update(dict.fromkeys(self._stored, ""))

    def _register(self, node: Node) -> str:
        return self._known[node.index] or self._code.load("%memory", self._stored[node.index])

    def branch(self) -> Emitter:
        """Return an emitter for code that may be skipped, and whose registers this one must not reuse."""
        other = Emitter(self._code, self._scalar)
        other._stored = self._stored
        other._known.update(self._known)
        other._slopes.update(self._slopes)
        return other

    def hoist(self, outputs: Iterable[Node], varying: Iterable[Node]) -> None:
        """Compute now, as scalars, all that the outputs need and that no varying input affects."""
        assert self._scalar is not None
        fixed = frontier(list(outputs), varying)
        self.bind(dict(zip(fixed, map(self._code.spread, self._scalar.emit(fixed)), strict=True)))

    def emit(self, outputs: Iterable[Node]) -> list[str]:
        """Return the registers that hold some nodes."""
        outputs = list(outputs)
        nodes, partial = ancestors(outputs, self._known), []
        for guard, block in guarded_blocks(nodes, outputs) if self._scalar else [(frozenset(), nodes)]:
            if guard and (len(block) > _FEW or any(node.operation not in _CHEAP for node in block)):
                self._write_if_needed(guard, block, nodes)
            else:
                self._write_all(block)
            partial += block if guard else []
        # Their registers are right only in the lanes that these outputs needed.
        for node in partial:
            del self._known[node.index]
        return list(map(self._register, outputs))

    def _write_all(self, nodes: list[Node]) -> None:
        for node in nodes:
            self._known[node.index] = self._write(node, list(map(self._register, node.arguments)))

    def _write_if_needed(self, guard: Guard, block: list[Node], among: list[Node]) -> None:
        """Write nodes that are computed if any lane needs them, and are otherwise zero."""
        code, zero, own = self._code, number(0.0, LANES), set(block)
        first, *others = (
            code.let(
                f"fcmp {'une' if truth else 'oeq'} {typed(LANES)} {self._known[condition.index]}, {zero}"
            )
            for condition, truth in sorted(guard, key=lambda part: (part[0].index, part[1]))
        )
        needed = reduce(lambda a, b: code.let(f"and {typed(LANES, 'i1')} {a}, {b}"), others, first)
        used = {argument for node in among if node not in own for argument in node.arguments}
        places = {node: code.sum_from_zero(LANES) for node in block if node in used}
        with code.when(code.any(needed, LANES)):
            self._write_all(block)
            for node, place in places.items():
                code.store(self._known[node.index], place, 0, LANES)
        self.bind({node: code.load(place, 0, LANES) for node, place in places.items()})

    def _write(self, node: Node, arguments: list[str]) -> str:
        code, width, name = self._code, self._width, node.operation
        kind, zero, one = typed(width), number(0.0, width), number(1.0, width)
        if name == "constant":
            return number(node.label, width)
        if name == "input":
            raise ValueError(f"A formula depends on {node.label!r}, which is not a parameter of its family.")
        if name == "frozen":
            return arguments[0]
        if name in ("add", "sub", "mul", "div"):
            return code.let(f"f{name} contract {kind} {arguments[0]}, {arguments[1]}")
        if name in ("lt", "le", "eq"):
            return code.choose(f"o{name}", arguments[0], arguments[1], one, zero, width)
        if name == "select":
            return code.choose("une", arguments[0], zero, arguments[1], arguments[2], width)
        if name in _INTRINSICS:
            return code.intrinsic(_INTRINSICS[name], width, *arguments)
        if name == "secant":
            return code.intrinsic("sqrt", width, code.intrinsic("fmuladd", width, *arguments * 2, one))
        if name == "shape_slope":
            return code.load(self._slopes[node.arguments[0].index], 0, width)
        if name in _ELEMENTARY or name in GAMMA_SUMS:
            passed = [f"{kind} {argument}" for argument in arguments]
            if name in GAMMA_SUMS:
                self._slopes[node.index] = code.variable(kind)
                passed.append(f"ptr {self._slopes[node.index]}")
            if name not in self._functions:
                self._functions[name] = _function(name, width, code.declarations)
            return code.let(f"call {kind} {self._functions[name]}({', '.join(passed)})")
        return self._call(name, arguments) if width == 1 else self._call_by_lane(name, arguments)

    def _call(self, name: str, arguments: list[str]) -> str:
        function = symbol(name, len(arguments))
        self._code.declarations.add(f"declare double @{function}({'double, ' * len(arguments)}i32)")
        return self._code.let(f"call double @{function}({''.join(f'double {a}, ' for a in arguments)}i32 0)")

    def _call_by_lane(self, name: str, arguments: list[str]) -> str:
        code, kind = self._code, typed(LANES)
        results, latest = code.variable(kind), code.variable("double")
        with code.loop(LANES) as lane:
            before = code.let(f"and i64 {code.let(f'sub i64 {lane}, 1')}, {LANES - 1}")
            own = [code.let(f"extractelement {kind} {a}, i64 {lane}") for a in arguments]
            # The last block is padded with copies of its last row, and these calls are dear.
            is_new = code.let(f"icmp eq i64 {lane}, 0")
            for vector, value in zip(arguments, own, strict=True):
                differs = code.let(
                    f"fcmp une double {value}, {code.let(f'extractelement {kind} {vector}, i64 {before}')}"
                )
                is_new = code.let(f"or i1 {is_new}, {differs}")
            with code.when(is_new):
                code.store(self._call(name, own), latest)
            code.store(code.load(latest), results, lane)
        return code.load(results, 0, LANES)
