"""The list of kinds, and the way to a kind's parts. docs/architecture.md says what each part holds."""

import inspect
from collections.abc import Callable, Iterable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

#: Each is a folder of `bayes_life.kinds`.
KINDS = ("life", "modes", "warranty", "repairs", "degradation", "fatigue", "trials", "counts", "systems")


def part(kind: str, name: str) -> ModuleType:
    """Return a kind's module of a fixed name, such as ``"report"``. It loads only when it is needed."""
    if kind not in KINDS:
        raise ValueError(f"This release has no kind of data called {kind!r}. Upgrade bayes_life.")
    return import_module(f"bayes_life.kinds.{kind}.{name}")


def has_part(kind: str, name: str) -> bool:
    """Tell whether a kind has a module, without loading it."""
    return find_spec(f"bayes_life.kinds.{kind}.{name}") is not None


def own_function(kind: str, module: str, name: str) -> Callable[..., Any]:
    """Return a kind's own version of a public function, or refuse if it has none."""
    if not has_part(kind, module) or not hasattr(part(kind, module), name):
        raise TypeError(f"bl.{name} does not take {kind} data. See that kind's page in the manual.")
    return getattr(part(kind, module), name)


def check_options(function: Callable[..., Any], options: Iterable[str], what: str) -> None:
    """Refuse an option that a kind's function lacks."""
    for option in sorted(set(options) - set(inspect.signature(function).parameters)):
        raise ValueError(f"{what} takes no {option}. Leave it out.")
