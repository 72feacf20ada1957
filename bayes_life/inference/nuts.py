"""NUTS by nutpie, on a compiled kernel. Only this module knows nutpie."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow

from bayes_life.inference.errors import FitError
from bayes_life.inference.target import Target
from bayes_life.progress import working_on
from bayes_life.stack import import_nutpie

nutpie = import_nutpie()

#: nutpie's names for what it records of each draw, and ArviZ's.
_STATISTICS = {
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


def _through_pointers(target: Target, start: _Start) -> Any:
    """Hand nutpie the kernel's addresses, by way of a class that it does not make public."""
    from nutpie.compile_pymc import CompiledPyMCModel

    size = target.dimension
    fields = {
        "dims": {},
        "compiled_logp_func": SimpleNamespace(address=target.kernel.address("logp")),
        "compiled_expand_func": SimpleNamespace(address=target.kernel.address("expand")),
        "initial_point_func": start,
        "shared_data": {},
        "shared_var_keys": {},
        "reparameterized_names": [],
        "user_data": target.memory,
        "n_expanded": size,
        "shape_info": (["position"], [slice(0, size)], [(size,)]),
        "logp_func": target,
        "expand_func": None,
        "_n_dim": size,
        "_shapes": {"position": (size,)},
        "_coords": {},
    }
    known = {field.name for field in dataclasses.fields(CompiledPyMCModel)}
    if not {"compiled_logp_func", "compiled_expand_func", "user_data"} <= known:
        raise TypeError("nutpie's compiled model has changed.")
    return CompiledPyMCModel(**{name: value for name, value in fields.items() if name in known})


def _through_python(target: Target, start: _Start) -> Any:
    """Reach the same kernel through nutpie's public interface, several times more slowly."""
    from nutpie.compiled_pyfunc import from_pyfunc

    def logp(position: np.ndarray) -> tuple[float, np.ndarray]:
        found = target(position)
        return float(found.logp), found.gradient

    return from_pyfunc(
        target.dimension,
        lambda: logp,
        lambda *_: lambda position: {"position": position.copy()},
        [np.dtype(float)],
        [(target.dimension,)],
        ["position"],
        make_initial_point_fn=start,
    )


def run_nuts(
    target: Target, seed: int, *, chains: int, tune: int, draws: int, target_accept: float, cores: int | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Sample a whitened target from near its origin.

    Returns the positions, with shape (chains, draws, dimension), and the sampler's statistics.
    """

    def start(chain_seed: int) -> np.ndarray:
        # Each chain takes the widest scatter at which the density is still substantial.
        scatter = np.random.default_rng(chain_seed).normal(size=target.dimension)
        tried = np.array([1.0, 0.3, 0.03, 1e-4])[:, None] * scatter
        logp = target(tried).logp
        return tried[np.argmax(logp >= logp.max() - 5 * target.dimension)]

    try:
        model = _through_pointers(target, start)
    except (ImportError, TypeError):
        model = _through_python(target, start)
    settings = {
        "chains": chains,
        "tune": tune,
        "draws": draws,
        "target_accept": target_accept,
        "cores": cores,
        "maxdepth": _MOST_DOUBLINGS,
    }
    # When it blocks, nutpie answers an interrupt with the draws so far, which would pass for a whole fit.
    sampler = nutpie.sample(
        model, seed=seed, progress_bar=False, return_raw_trace=True, blocking=False, **settings
    )
    try:
        with working_on(f"Sampling {target.chart.family.name}"):
            positions, statistics = sampler.wait().get_arrow_trace()
    except RuntimeError as error:
        raise FitError(f"The sampler could not start on {target.chart.family.name}: {error}") from error
    except BaseException:
        sampler.cancel()
        raise

    def gather(batches: list[Any], read: Callable[[Any], np.ndarray]) -> np.ndarray:
        return np.stack([read(pyarrow.record_batch(batch))[-draws:] for batch in batches])

    return gather(positions, lambda b: b["position"].flatten().to_numpy().reshape(-1, target.dimension)), {
        ours: gather(statistics, lambda b, name=name: b[name].to_numpy(zero_copy_only=False))  # type: ignore[misc]
        for name, ours in _STATISTICS.items()
    }
