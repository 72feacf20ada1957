"""Compiling LLVM code for this processor, and loading the result."""

from __future__ import annotations

import ctypes
import re
from functools import cache
from typing import Any

_SYMBOL = re.compile(rb"bayes_life_special_([a-z0-9_]+)_of_(\d)")


def _llvm() -> Any:
    """Import llvmlite on use, so that all but the kernel works on a machine where it does not."""
    import llvmlite.binding

    return llvmlite.binding


def _capsule_function(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, ctypes.py_object, *arguments)((name, ctypes.pythonapi))


@cache
def special_function(name: str, n_arguments: int) -> int | None:
    """Return the address of SciPy's special function of doubles with a given name, if it has one."""
    from scipy.special import cython_special

    for key, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_\d(_\d)?)?{name}", key):
            signature = _capsule_function("PyCapsule_GetName", ctypes.c_char_p)(capsule)
            if signature.startswith(b"double (" + b"double, " * n_arguments + b"int "):
                return _capsule_function("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.c_char_p)(
                    capsule, signature
                )
    return None


def symbol(name: str, n_arguments: int) -> str:
    """Return the name by which compiled code calls a special function."""
    return f"bayes_life_special_{name}_of_{n_arguments}"


@cache
def processor() -> tuple[str, str, str]:
    """Return this machine's target triple, processor name and features."""
    llvm = _llvm()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> Any:
    triple, name, features = processor()
    target = _llvm().Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        name, features, opt=1, reloc=relocation, codemodel="jitdefault", jit=True
    )


def compile_code(text: str) -> bytes:
    """Return the object file for some LLVM code."""
    llvm, machine = _llvm(), _target_machine()
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = processor()[0], str(machine.target_data)
    module.verify()
    # The tape has no repeats and the loops are written as they should run, so more passes only take time.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    return bytes(machine.emit_object(module))


def check_execution() -> None:
    """Raise an error if LLVM does not know this processor, or the system forbids running new code."""
    processor()
    _llvm().check_jit_execution()


class Loaded:
    """An object file in memory. Its functions live as long as this does."""

    def __init__(self, object_file: bytes) -> None:
        # LLVM answers either of these faults by ending the process.
        check_execution()
        llvm = _llvm()
        for name, count in set(_SYMBOL.findall(object_file)):
            function = (name.decode(), int(count))
            if (address := special_function(*function)) is None:
                raise LookupError(f"SciPy has no compiled function {function[0]}")
            llvm.add_symbol(symbol(*function), address)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        """Return a function's address."""
        return int(self._engine.get_function_address(name))
