"""LLVM code, written as text."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager

#: Rows handled at once. LLVM splits the vectors to suit the processor.
LANES = 8
#: Without these attributes LLVM would halve the vectors on most processors that have wide ones.
WIDE = f'"prefer-vector-width"="{64 * LANES}" "min-legal-vector-width"="{64 * LANES}"'


class Code:
    """A function's body, and the declarations that it needs. A width is 1 or `LANES`."""

    def __init__(self, declarations: set[str]) -> None:
        self.declarations = declarations
        self._variables: list[str] = []
        self._lines: list[str] = []
        self._count = 0

    def fresh(self) -> str:
        """Return a name not yet used."""
        self._count += 1
        return f"%v{self._count}"

    def do(self, line: str) -> None:
        """Add an instruction that has no result."""
        self._lines.append(line)

    def let(self, expression: str) -> str:
        """Add an instruction, and return its result's name."""
        name = self.fresh()
        self.do(f"{name} = {expression}")
        return name

    def variable(self, kind: str) -> str:
        """Return a pointer to a place on the stack."""
        name = self.fresh()
        self._variables.append(f"{name} = alloca {kind}")
        return name

    def at(self, pointer: str, index: str | int) -> str:
        """Return a pointer to an element of an array of doubles."""
        return self.let(f"getelementptr double, ptr {pointer}, i64 {index}")

    def load(self, pointer: str, index: str | int = 0, width: int = 1) -> str:
        """Read from an array of doubles."""
        return self.let(f"load {typed(width)}, ptr {self.at(pointer, index)}, align 8")

    def load_integer(self, pointer: str, index: str | int) -> str:
        """Read a whole number that is stored as a double."""
        return self.let(f"fptosi double {self.load(pointer, index)} to i64")

    def store(self, value: str, pointer: str, index: str | int = 0, width: int = 1) -> None:
        """Write to an array of doubles."""
        self.do(f"store {typed(width)} {value}, ptr {self.at(pointer, index)}, align 8")

    def increase(self, value: str, pointer: str, index: str | int = 0, width: int = 1) -> None:
        """Add to an element of an array of doubles."""
        total = self.let(f"fadd contract {typed(width)} {self.load(pointer, index, width)}, {value}")
        self.store(total, pointer, index, width)

    def sum_from_zero(self, width: int) -> str:
        """Return a pointer to a new running total."""
        pointer = self.variable(typed(width))
        self.store(number(0.0, width), pointer, 0, width)
        return pointer

    def intrinsic(self, name: str, width: int, *arguments: str) -> str:
        """Call one of LLVM's functions of doubles."""
        kind, suffix = typed(width), "f64" if width == 1 else f"v{width}f64"
        self.declarations.add(f"declare {kind} @llvm.{name}.{suffix}({', '.join([kind] * len(arguments))})")
        return self.let(f"call {kind} @llvm.{name}.{suffix}({', '.join(f'{kind} {a}' for a in arguments)})")

    def choose(self, test: str, a: str, b: str, then: str, otherwise: str, width: int) -> str:
        """Return ``then`` where ``a`` and ``b`` pass a comparison such as ``olt``."""
        kind = typed(width)
        passed = self.let(f"fcmp {test} {kind} {a}, {b}")
        return self.let(f"select {typed(width, 'i1')} {passed}, {kind} {then}, {kind} {otherwise}")

    def any(self, truths: str, width: int) -> str:
        """Tell whether a comparison holds in any lane."""
        if width == 1:
            return truths
        bits = self.let(f"bitcast {typed(width, 'i1')} {truths} to i{width}")
        return self.let(f"icmp ne i{width} {bits}, 0")

    def spread(self, scalar: str) -> str:
        """Copy a scalar to every lane."""
        kind = typed(LANES)
        first = self.let(f"insertelement {kind} poison, double {scalar}, i32 0")
        return self.let(f"shufflevector {kind} {first}, {kind} poison, {typed(LANES, 'i32')} zeroinitializer")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        """Run the enclosed instructions only if a condition holds."""
        body, end = self.fresh(), self.fresh()
        self.do(f"br i1 {condition}, label {body}, label {end}\n{body[1:]}:")
        yield
        self.do(f"br label {end}\n{end[1:]}:")

    @contextmanager
    def loop(self, count: str | int) -> Iterator[str]:
        """Repeat the enclosed instructions, giving them the number of the pass."""
        counter, head = self.variable("i64"), self.fresh()
        self.do(f"store i64 0, ptr {counter}\nbr label {head}\n{head[1:]}:")
        index = self.let(f"load i64, ptr {counter}")
        with self.when(self.let(f"icmp slt i64 {index}, {count}")):
            yield index
            self.do(f"store i64 {self.let(f'add i64 {index}, 1')}, ptr {counter}\nbr label {head}")
            self.do(f"{self.fresh()[1:]}:")

    def function(self, heading: str) -> str:
        """Return the finished function."""
        return "\n".join([f"define {heading} {{", "entry:", *self._variables, *self._lines, "}"])


def typed(width: int, kind: str = "double") -> str:
    """Name the type of a scalar or a vector."""
    return kind if width == 1 else f"<{width} x {kind}>"


def _repeated(literal: str, kind: str, width: int) -> str:
    return literal if width == 1 else f"<{', '.join([f'{kind} {literal}'] * width)}>"


def number(value: float, width: int = 1) -> str:
    """Write a double exactly."""
    return _repeated("0x" + struct.pack(">d", value).hex().upper(), "double", width)


def integer(value: int, width: int) -> str:
    """Write a 64-bit integer."""
    return _repeated(str(value), "i64", width)
