"""NUTS: by nutpie on a compiled kernel, or else by PyMC. Only this module knows nutpie."""

from __future__ import annotations

import inspect
import sys
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

from bayes_life.inference.draws import Chains, Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.kernel.loading import KernelError, first_line
from bayes_life.inference.modes import Mode
from bayes_life.inference.target import Density
from bayes_life.stack import double_precision, import_pymc

#: ArviZ's names for what is recorded of each draw, and nutpie's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}
#: Longer paths than 255 steps mean a ridge, along which independent proposals move for far less.
_MOST_DOUBLINGS = 8
#: On a long formula these take PyTensor minutes, and gain nothing.
_SLOW_REWRITES = ("local_greedy_distributor", "local_mul_canonizer", "local_add_canonizer")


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
        _sampler_library()
    except (ImportError, OSError) as error:
        raise KernelError(f"nutpie, the fast sampler, cannot be loaded here: {first_line(error)}.") from error


def _initial_point(density: Density, seed: int | np.random.Generator) -> np.ndarray:
    """Return a random point, as far from the origin as the density is still substantial."""
    scatter = np.random.default_rng(seed).normal(size=density.dimension)
    tried = np.array([1.0, 0.3, 0.03, 1e-4])[:, None] * scatter
    logp = density.logp(tried)
    return tried[np.argmax(logp >= logp.max() - 5 * density.dimension)]


def _started(density: Density, settings: Settings, draws: int, seed: int) -> Any:
    """Start nutpie on the kernel's addresses. Its public interface would call Python at every step."""
    library, size, memory = _sampler_library(), density.dimension, density.memory.ctypes.data
    assert density.kernel is not None
    options = library.PyNutsSettings.Diag(seed)
    options.num_chains, options.num_tune, options.num_draws = settings.chains, settings.tune, draws
    options.maxdepth, options.target_accept = _MOST_DOUBLINGS, settings.target_accept
    sizes: dict[str, int] = {}  # Filled in with the variable's dimensions.
    model = library.PyMcModel(
        library.LogpFunc(density.kernel.address("logp"), memory, density),
        library.ExpandFunc(size, size, density.kernel.address("expand"), memory, density),
        library.PyVariable.new_variables(["position"], ["float64"], [(size,)], sizes, {}),
        size,
        sizes,
        {},
        lambda chain_seed: _initial_point(density, chain_seed),
        None,
    )
    arguments = {
        "settings": options,
        "cores": settings.threads,
        "model": model,
        "progress_type": library.ProgressType.none(),
        "extra_callback": None,
        "extra_callback_rate": 100,
        "store": library.PyStorage.arrow(),
    }
    begin = library.PySampler.from_pymc
    return begin(*(arguments[name] for name in inspect.signature(begin).parameters))


def _by_nutpie(density: Density, settings: Settings, draws: int, rng: np.random.Generator) -> Chains:
    check_sampler()
    from arro3.core import list_flatten

    sampler = _started(density, settings, draws, int(rng.integers(2**62)))
    try:
        sampler.wait()
        positions, statistics = sampler.take_results().get_arrow_trace()
    except RuntimeError as error:
        raise FitError(f"The sampler could not start on {density.name}: {error}") from error
    except BaseException:
        sampler.abort()
        raise
    flat = [list_flatten(batch["position"]).to_numpy().reshape(-1, density.dimension) for batch in positions]
    return np.stack([chain[-draws:] for chain in flat]), {
        name: np.stack([batch[theirs].to_numpy()[-draws:] for batch in statistics])
        for name, theirs in STATISTICS.items()
    }


def _pymc_model(density: Density) -> tuple[Any, Any]:
    """Return a density as a ``pm.Model`` of one vector, and its compiled value and gradient."""
    pm = import_pymc()
    from pytensor.compile.mode import get_mode

    with pm.Model(model=None) as model:
        position, size = pm.Flat("position", shape=density.dimension), density.n_variables
        shift, matrix = density.whitening
        coordinates = pm.math.concatenate([shift + matrix @ position[:size], position[size:]])
        pm.Potential("density", density.formula(coordinates[None])[0].sum())
    try:
        compiled = model.logp_dlogp_function(
            ravel_inputs=True, mode=get_mode(None).excluding(*_SLOW_REWRITES)
        )
        compiled([np.zeros(density.dimension)], extra_vars={})
    except Exception:
        # What keeps a kernel from compiling often stops PyTensor's compiler too.
        compiled = model.logp_dlogp_function(ravel_inputs=True, mode=get_mode("FAST_COMPILE"))
    return model, compiled


def _by_pymc(density: Density, settings: Settings, draws: int, rng: np.random.Generator) -> Chains:
    """Take the steps here, since ``pm.sample`` answers an interrupt by going on to the next chain."""
    pm, positions = import_pymc(), np.empty((settings.chains, draws, density.dimension))
    from pymc.exceptions import SamplingError

    names = {name: name for name in STATISTICS} | {
        "tree_depth": "depth",
        "n_steps": "tree_size",
        "acceptance_rate": "mean_tree_accept",
    }
    statistics = {
        name: np.empty(positions.shape[:2], bool if name == "diverging" else float) for name in names
    }
    options = {"target_accept": settings.target_accept, "max_treedepth": _MOST_DOUBLINGS}
    with double_precision(), np.errstate(all="ignore"):
        model, compiled = _pymc_model(density)
        for chain, own in enumerate(rng.spawn(settings.chains)):
            point = {"position": _initial_point(density, own)}
            nuts = pm.NUTS(model=model, logp_dlogp_func=compiled, initial_point=point, rng=own, **options)
            try:
                # PyMC adapts more slowly than nutpie.
                for _ in range(2 * settings.tune):
                    point, _ = nuts.step(point)
                nuts.stop_tuning()
                for draw in range(draws):
                    point, (found,) = nuts.step(point)
                    positions[chain, draw] = point["position"]
                    for name, theirs in names.items():
                        statistics[name][chain, draw] = found[theirs]
            except SamplingError as error:
                raise FitError(f"PyMC could not sample {density.name}: {first_line(error)}.") from error
    return positions, statistics


def run_nuts(
    density: Density, mode: Mode, settings: Settings, rng: np.random.Generator, draws: int, thinning: int = 1
) -> Chains:
    """Run chains from near a mode, in coordinates that are whitened there."""
    sampler, size = _by_pymc if density.kernel is None else _by_nutpie, density.n_variables
    whitened = density.whitened(mode.position, mode.root)
    positions, statistics = sampler(whitened, settings, draws * thinning, rng)
    positions = positions[:, ::thinning].copy()
    positions[..., :size] = mode.position + positions[..., :size] @ mode.root.T
    kept = {name: values[:, ::thinning] for name, values in statistics.items()}
    # A divergence counts whether or not its draw is kept.
    kept["diverging"] = statistics["diverging"].reshape(settings.chains, draws, -1).max(axis=2)
    return positions, kept
