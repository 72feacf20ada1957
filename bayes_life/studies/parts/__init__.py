"""The parts of the calibration study. A module here adds its own by defining ``PARTS``, a dict by name."""

from __future__ import annotations

import importlib
import pkgutil

from bayes_life.studies.experiments import Part


def all_parts() -> dict[str, Part]:
    """Return every part by name."""
    modules = (importlib.import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__))
    return {name: part for module in modules for name, part in module.PARTS.items()}
