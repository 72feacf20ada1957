"""NUTS by nutpie, on a compiled kernel. Only this module knows nutpie."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

from bayes_life.inference.errors import FitError
from bayes_life.inference.kernel.loading import KernelError, first_line
from bayes_life.inference.target import Density
from bayes_life.progress import working_on
from bayes_life.stack import import_after_arviz

#: nutpie's names for what it records of each draw, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
#: Longer paths than 255 steps mean a ridge, along which Metropolis-Hastings steps move for far less.
_MOST_DOUBLINGS = 8
_Start = Callable[[int], np.ndarray]


@cache
def _sampler_library() -> Any:
    """Load nutpie's compiled half alone. Its Python half imports ArviZ and Numba, which outlast most fits."""
    if "nutpie._lib" in sys.modules:
        return sys.modules["nutpie._lib"]
    package = find_spec("nutpie")
    found = package and PathFinder.find_spec("nutpie._lib", package.submodule_search_locations)
    if not found or not found.loader:
        raise ImportError("nutpie's compiled library has moved.")
    library = module_from_spec(found)
    found.loader.exec_module(library)
    return library


def check_sampler() -> None:
    """Raise `KernelError` unless nutpie works on this machine."""
    try:
        import_module("arro3.core")
        try:
            _sampler_library()
        except ImportError:
            import_after_arviz("nutpie")
    except (ImportError, OSError) as error:
        raise KernelError(f"nutpie, the fast sampler, cannot be loaded here: {first_line(error)}.") from error


def _through_pointers(target: Density, start: _Start, seed: int, options: dict[str, Any]) -> Any:
    """Start a sampler on the kernel's addresses, by way of classes that nutpie does not make public."""
    library, size, memory = _sampler_library(), target.dimension, target.memory.ctypes.data
    settings = library.PyNutsSettings.Diag(seed)
    settings.num_chains, settings.num_tune = options["chains"], options["tune"]
    settings.num_draws, settings.maxdepth = options["draws"], options["maxdepth"]
    settings.target_accept = options["target_accept"]
    sizes: dict[str, int] = {}  # Filled in with the variable's dimensions.
    variables = library.PyVariable.new_variables(["position"], ["float64"], [(size,)], sizes, {})
    model = library.PyMcModel(
        library.LogpFunc(target.kernel.address("logp"), memory, target),
        library.ExpandFunc(size, size, target.kernel.address("expand"), memory, target),
        variables,
        size,
        sizes,
        {},
        start,
        None,
    )
    arguments = {
        "settings": settings,
        "cores": options["cores"],
        "model": model,
        "progress_type": library.ProgressType.none(),
        "extra_callback": None,
        "extra_callback_rate": 100,
        "store": library.PyStorage.arrow(),
    }
    begin = library.PySampler.from_pymc
    return begin(*(arguments[name] for name in inspect.signature(begin).parameters))


def _through_python(target: Density, start: _Start, seed: int, options: dict[str, Any]) -> Any:
    """Start a sampler on the same kernel through nutpie's public interface, several times more slowly."""
    nutpie = import_after_arviz("nutpie")

    def logp(position: np.ndarray) -> tuple[float, np.ndarray]:
        found = target(position)
        return float(found.logp), found.gradient

    model = nutpie.compiled_pyfunc.from_pyfunc(
        target.dimension,
        lambda: logp,
        lambda *_: lambda position: {"position": position.copy()},
        [np.dtype(float)],
        [(target.dimension,)],
        ["position"],
        make_initial_point_fn=start,
    )
    # When it blocks, nutpie answers an interrupt with the draws so far, which would pass for a whole fit.
    return nutpie.sample(
        model, seed=seed, progress_bar=False, return_raw_trace=True, blocking=False, **options
    )


def run_nuts(
    target: Density, seed: int, *, chains: int, tune: int, draws: int, target_accept: float, cores: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Sample a whitened target from near its origin.

    Returns the positions, with shape (chains, draws, dimension), and the sampler's statistics.
    """
    check_sampler()
    from arro3.core import list_flatten

    def start(chain_seed: int) -> np.ndarray:
        # Each chain takes the widest scatter at which the density is still substantial.
        scatter = np.random.default_rng(chain_seed).normal(size=target.dimension)
        tried = np.array([1.0, 0.3, 0.03, 1e-4])[:, None] * scatter
        logp = target(tried).logp
        return tried[np.argmax(logp >= logp.max() - 5 * target.dimension)]

    options = {
        "chains": chains,
        "tune": tune,
        "draws": draws,
        "target_accept": target_accept,
        "cores": cores,
        "maxdepth": _MOST_DOUBLINGS,
    }
    try:
        sampler = _through_pointers(target, start, seed, options)
    except (ImportError, AttributeError, KeyError, TypeError):
        sampler = _through_python(target, start, seed, options)
    try:
        with working_on(f"Sampling {target.name}"):
            # The public sampler returns its results, and the private one keeps them.
            positions, statistics = (sampler.wait() or sampler.take_results()).get_arrow_trace()
    except RuntimeError as error:
        raise FitError(f"The sampler could not start on {target.name}: {error}") from error
    except BaseException:
        sampler.abort()
        raise

    flat = [list_flatten(batch["position"]).to_numpy().reshape(-1, target.dimension) for batch in positions]
    return np.stack([chain[-draws:] for chain in flat]), {
        ours: np.stack([batch[name].to_numpy()[-draws:] for batch in statistics])
        for name, ours in STATISTICS.items()
    }
