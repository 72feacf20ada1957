"""Bayesian analysis of lifetime and reliability data."""

import lazy_loader

# __init__.pyi lists the names. Each loads on first use: PyMC alone takes seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in __all__ if name != "__version__"]
