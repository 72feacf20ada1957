"""The kernel for a model: from this process's memory, from the disk, or newly compiled and checked."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor

from bayes_life.inference.errors import FitError
from bayes_life.inference.kernel import cache, machine
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.progress import working_on
from bayes_life.stack import double_precision

#: Raises an error if a newly compiled kernel gives wrong numbers.
Check = Callable[[machine.Loaded], None]

_kernels: dict[Hashable, machine.Loaded] = {}
#: Object files that `compile_together` has made, which are yet to be checked.
_compiled: dict[Hashable, bytes] = {}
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


def _load(name: str, key: str | None, write: Callable[[], str], check: Check | None) -> machine.Loaded:
    own_code = None if key else _written(write)
    key = key or str(own_code)
    if (content := cache.read(key)) is not None:
        return machine.Loaded(content)
    with working_on(f"Compiling {name} (once)"):
        content = _compiled.pop(key, None) or machine.compile_code(own_code or _written(write))
        kernel = machine.Loaded(content)
        if check is not None:
            check(kernel)
    cache.write(key, content)
    return kernel


def load_kernel(
    name: str,
    key: str | None,
    write: Callable[[], str],
    check: Check | None = None,
    identity: Hashable = None,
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


def _form(parameterisation: Parameterisation) -> str:
    """Describe all that decides a built-in family's code. The constants' names fix the memory's layout."""
    return repr(
        (
            parameterisation.structure,
            tuple(parameterisation.constants),
            parameterisation.can_anchor,
            parameterisation.has_knots,
        )
    )


def _key(parameterisation: Parameterisation) -> str | None:
    # A user's family can change under the same name.
    return None if parameterisation.family.base.custom else _form(parameterisation)


def _code(parameterisation: Parameterisation) -> str:
    from bayes_life.inference.kernel.program import write_program

    return write_program(parameterisation)


def kernel_for(parameterisation: Parameterisation, check: Check | None = None) -> machine.Loaded:
    """Return a life model's kernel."""
    identity = (parameterisation.family, _form(parameterisation))
    return load_kernel(
        parameterisation.family.name, _key(parameterisation), lambda: _code(parameterisation), check, identity
    )


def compile_together(parameterisations: Iterable[Parameterisation], cores: int | None) -> None:
    """Compile several models' missing kernels side by side. Any that fails is left to `kernel_for`."""
    keyed = {
        key: parameterisation
        for parameterisation in parameterisations
        if (key := _key(parameterisation)) and key not in _kernels
    }
    missing = {}
    with contextlib.suppress(Exception):
        missing = {
            key: parameterisation for key, parameterisation in keyed.items() if cache.read(key) is None
        }
    if len(missing) < 2:
        return
    from loky import cpu_count

    if (cores := cores or cpu_count()) < 2:
        return
    pool, jobs = ThreadPoolExecutor(cores), {}
    with _compiling, working_on(f"Compiling {len(missing)} models (once)"):
        try:
            for key, parameterisation in missing.items():
                with contextlib.suppress(Exception), double_precision():
                    jobs[key] = pool.submit(machine.compile_apart, _code(parameterisation))
            _compiled.update({key: content for key, job in jobs.items() if (content := job.result())})
        finally:
            pool.shutdown(cancel_futures=True)
