"""The kernel's time for each row, beside that of its exponentials and logarithms alone."""

from __future__ import annotations

import ctypes
import re
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np

import bayes_life as bl
from bayes_life.inference.kernel import machine
from bayes_life.inference.kernel.code import LANES, WIDE, Code, typed
from bayes_life.inference.kernel.emit import _function
from bayes_life.inference.kernel.program import write_program
from bayes_life.inference.target import Target
from bayes_life.model.likelihood import KINDS, terms
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem
from benchmarks.timing import Line, compared, timed_in_turns

_FAMILIES = ("weibull", "gled", "mglfr", "helbe")
_ROWS = 10_000
_ARGUMENTS = np.random.default_rng(0).uniform(0.1, 3, _ROWS)
_SCRATCH = np.empty(_ROWS)


def calls_for_each_row(parameterisation: Parameterisation, data: bl.LifeData) -> Counter[str]:
    """Count the elementary functions in the loops that the data use, from the kernel's own code."""
    density = write_program(parameterisation).partition("@density(")[2]
    loops = dict(zip(KINDS, density.split("icmp sgt i64")[1:], strict=True))
    used = "".join(loops[term.kind] for term in terms(data) if len(data.count[term.rows]))
    return Counter(re.findall(rf"call {typed(LANES)} @(\w+)\.{LANES}\(", used))


@cache
def _alone(name: str) -> Callable[[], None]:
    """Compile a loop that does nothing but apply one of the kernel's vector functions to an array."""
    code = Code(set())
    function = _function(name, LANES, code.declarations)
    with code.loop(_ROWS // LANES) as block:
        start = code.let(f"mul i64 {block}, {LANES}")
        value = code.let(f"call {typed(LANES)} {function}({typed(LANES)} {code.load('%x', start, LANES)})")
        code.store(value, "%out", start, LANES)
    code.do("ret void")
    loop = code.function(f"void @apply(ptr noalias %x, ptr noalias %out) {WIDE}")
    loaded = machine.Loaded(machine.compile_code("\n\n".join([*sorted(code.declarations), loop])))
    apply = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(loaded.address("apply"))
    addresses = _ARGUMENTS.ctypes.data, _SCRATCH.ctypes.data
    return lambda kept_alive=loaded: apply(*addresses)


def _family(family: str, pairs: int, gradients: int) -> list[Line]:
    data = bl.LifeData.from_times(1000 * np.random.default_rng(0).weibull(1.8, _ROWS))
    problem = Problem.of(bl.LifeModel(family), data)
    target, calls = (
        Target(problem.parameterisation, problem.rows),
        calls_for_each_row(problem.parameterisation, problem.rows),
    )
    positions = np.random.default_rng(0).normal(0, 0.1, (gradients, target.dimension))
    names = [*calls.elements()] * gradients
    contenders = {
        "kernel": lambda _: target(positions),
        "the kernel's own": lambda _: [_alone(name)() for name in names],
        "NumPy's": lambda _: [getattr(np, name)(_ARGUMENTS, out=_SCRATCH) for name in names],
    }
    timed_in_turns(contenders, 1)
    found = {
        name: [1e9 * time / (_ROWS * gradients) for time in times]
        for name, times in timed_in_turns(contenders, pairs).items()
    }
    counts = ", ".join(f"{count} {name}" for name, count in sorted(calls.items()))
    work, ours = f"Kernel, for each row and gradient: {family} ({counts})", found.pop("kernel")
    return [compared(work, ours, f"those calls alone, {whose}", found[whose], unit="ns") for whose in found]


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time gradients on 10,000 exact failures, on one core."""
    return [line for family in _FAMILIES for line in _family(family, 3 * pairs, 20 if quick else 300)]
