"""The pieces of a fit in ArviZ's form, for any kind. Only this module knows which ArviZ is installed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayes_life.model.interpreter import Interpreter
from bayes_life.model.variables import Variable
from bayes_life.posterior.estimate import Estimate
from bayes_life.stack import double_precision, version_of
from bayes_life.version import __version__

if TYPE_CHECKING:
    import xarray as xr
    from arviz import InferenceData

#: A tree, or before ArviZ 1 its own class.
ArvizData: TypeAlias = "xr.DataTree | InferenceData"
#: By name, an array's dimensions beyond chain and draw, and the array.
Named = Mapping[str, tuple[tuple[str, ...], np.ndarray]]


def _is_old() -> bool:
    return version_of("arviz") < (1,)


def dataset(arrays: Named, coords: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Return a group whose arrays have just the dimensions named. Labels that NetCDF lacks become text."""
    import xarray as xr

    labels = {name: np.asarray(values) for name, values in (coords or {}).items()}
    labels = {name: own.astype(str) if own.dtype.kind == "O" else own for name, own in labels.items()}
    group = xr.Dataset(dict(arrays), labels)
    return group.assign_coords({name: np.arange(n) for name, n in group.sizes.items() if name not in labels})


def by_draw(arrays: Named, coords: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Return a group whose arrays start with chain and draw."""
    return dataset({name: (("chain", "draw", *dims), v) for name, (dims, v) in arrays.items()}, coords)


def sampler_statistics(statistics: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Return the group ``sample_stats``."""
    return by_draw({name: ((), v) for name, v in statistics.items() if name not in ("log_prior", "loglik")})


def log_priors(
    variables: Iterable[Variable], draws: Mapping[str, np.ndarray], total: np.ndarray, rest: str | None
) -> dict[str, np.ndarray]:
    """Split each draw's log prior among the free variables. Terms that join several go to ``rest``."""
    found = {}
    with double_precision():
        import pytensor.tensor as pt

        for each in (variable for variable in variables if variable.is_free):
            symbol, constants = pt.dvector(), {name: np.float64(v) for name, v in each.constants.items()}
            (density,) = Interpreter([each.log_density(symbol, constants)])(
                {symbol: draws[each.name].ravel()}
            )
            found[each.name] = np.broadcast_to(density, total.size).reshape(total.shape)
    if rest is None:
        return found
    return found | {rest: total - sum(own for name, own in found.items() if name != rest)}


def as_arviz(groups: Mapping[str, xr.Dataset]) -> ArvizData:
    """Return groups as a ``DataTree``, or before ArviZ 1 as ``InferenceData``."""
    import xarray as xr

    for group in groups.values():
        group.attrs.update(inference_library="bayes_life", inference_library_version=__version__)
    if not _is_old():
        return xr.DataTree.from_dict(groups)
    import arviz

    return arviz.InferenceData(**groups)


def with_answers(idata: Any, answers: Mapping[str, Estimate]) -> ArvizData:
    """Return a copy whose posterior also has some estimates. A curve has the dimension ``age``."""
    tree = idata.to_datatree() if _is_old() else idata
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    shape = groups["posterior"].sizes["chain"], groups["posterior"].sizes["draw"]
    arrays = {
        name: (("age",) if each.at else (), each.draws.reshape(*shape, *each.draws.shape[1:]))
        for name, each in answers.items()
    }
    ages = next(({"age": each.at["time"]} for each in answers.values() if each.at), None)
    return as_arviz({**groups, "posterior": groups["posterior"].assign(by_draw(arrays, ages))})
