"""The parts of the calibration study.

A module here, or the module ``calibration`` of a kind, adds its own by defining ``PARTS``, a dict by name.
"""

from __future__ import annotations

import importlib
import pkgutil

from bayes_life.experiments import Part
from bayes_life.registry import KINDS, has_part, part


def all_parts() -> dict[str, Part]:
    """Return every part by name."""
    modules = [importlib.import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__)]
    modules += [part(kind, "calibration") for kind in KINDS if has_part(kind, "calibration")]
    return {name: own for module in modules for name, own in module.PARTS.items()}
