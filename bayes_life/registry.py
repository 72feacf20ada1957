"""The list of kinds, and the way to a kind's parts. docs/architecture.md says what each part holds."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

#: Each is a folder of `bayes_life.kinds`.
KINDS = ("life", "modes", "warranty", "repairs", "degradation")


def part(kind: str, name: str) -> ModuleType:
    """Return a kind's module of a fixed name, such as ``"report"``. It loads only when it is needed."""
    if kind not in KINDS:
        raise ValueError(f"This release has no kind of data called {kind!r}. Upgrade bayes_life.")
    return import_module(f"bayes_life.kinds.{kind}.{name}")


def has_part(kind: str, name: str) -> bool:
    """Tell whether a kind has a module, without loading it."""
    return find_spec(f"bayes_life.kinds.{kind}.{name}") is not None
