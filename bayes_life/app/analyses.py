"""Finding the commands and the studies that the kinds offer."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from bayes_life.registry import KINDS

#: A test plan is no kind of data, but has a command and a study as the kinds do.
_PACKAGES = {kind: f"bayes_life.kinds.{kind}" for kind in KINDS} | {"plan": "bayes_life.studies.planning"}
_OFFERS = {"command": "COMMANDS", "study": "STUDIES"}


def offered(module: str, first: Any = None) -> Iterator[dict[str, Any]]:
    """Yield what each kind's ``"command"`` or ``"study"`` module offers, loading each only in its turn."""
    for kind in sorted(_PACKAGES, key=lambda kind: kind != first):
        if find_spec(name := f"{_PACKAGES[kind]}.{module}"):
            yield getattr(import_module(name), _OFFERS[module])
