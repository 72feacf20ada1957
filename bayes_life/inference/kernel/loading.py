"""The kernel for a model: from this process's memory, from the disk, or newly compiled and checked."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from functools import partial

from bayes_life.inference.errors import FitError
from bayes_life.inference.kernel import cache, machine
from bayes_life.inference.kernel.program import write_program
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.progress import working_on
from bayes_life.stack import double_precision

#: Raises an error if a newly compiled kernel gives wrong numbers.
Check = Callable[[machine.Loaded], None]

_kernels: dict[Hashable, machine.Loaded] = {}
#: Why users' formulas have no kernel, which it takes a while to find out.
_refusals: dict[Hashable, str] = {}
_compiling = threading.RLock()


class KernelError(FitError):
    """A model has no kernel on this machine. The message says why."""


def first_line(error: Exception) -> str:
    """Return the gist of an error, to go within a sentence."""
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")


def check_machine() -> None:
    """Raise `KernelError` unless this process can run code that it has compiled."""
    try:
        machine.check_execution()
    except Exception as error:
        raise KernelError(f"Compiled models cannot run here: {first_line(error)}.") from error


def _written(write: Callable[[], str]) -> str:
    with double_precision():
        return write()


def _load(name: str, key: str | None, write: Callable[[], str], check: Check) -> machine.Loaded:
    own_code = None if key else _written(write)
    key = key or str(own_code)
    if (content := cache.read(key)) is not None:
        return machine.Loaded(content)
    with working_on(f"Compiling {name} (once)"):
        content = machine.compile_code(own_code or _written(write))
        kernel = machine.Loaded(content)
        check(kernel)
    cache.write(key, content)
    return kernel


def load_kernel(
    name: str, key: str | None, write: Callable[[], str], check: Check, identity: Hashable = None
) -> machine.Loaded:
    """Return a kernel, compiling it if no earlier use has. Raise `KernelError` if there can be none.

    Parameters
    ----------
    name
        What to call the model in messages.
    key
        Text that determines the code, or None where only the code itself does, as for a user's formula.
    write
        Gives the code.
    check
        Run on a new kernel before it is kept.
    identity
        What stands for a missing key within this process. By default, ``write``.
    """
    identity = key or identity or write
    with _compiling:
        if identity in _refusals:
            raise KernelError(_refusals[identity])
        if identity not in _kernels:
            try:
                _kernels[identity] = _load(name, key, write, check)
            except Exception as error:
                message = f"{name} cannot be compiled here: {first_line(error)}."
                if key is None:
                    _refusals[identity] = message
                raise KernelError(message) from error
        return _kernels[identity]


def kernel_for(parameterisation: Parameterisation, check: Check) -> machine.Loaded:
    """Return the kernel of a model of rows."""
    own, family = parameterisation, parameterisation.family
    # The constants' names fix their places in the memory.
    form = repr((own.structure, tuple(own.constants), own.can_anchor, own.has_knots))
    sources = cache.source_key([type(own), type(family), *(kind.formula for kind in own.kinds.values())])
    # A user's family can change under the same name.
    key = None if family.base.custom else form + sources
    return load_kernel(family.name, key, partial(write_program, own), check, (family, form))
