"""Bayesian analysis of lifetime and reliability data."""

import lazy_loader

from bayes_life import importing as _importing

# __init__.pyi lists the names. Each loads on first use: PyMC alone takes seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in __all__ if name != "__version__"]
__getattr__ = _importing.without_collection()(__getattr__)
