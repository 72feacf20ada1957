"""R-hat and effective sample sizes (Vehtari et al. 2021).

Importing ArviZ takes longer than a fit, so the sampler's own verdict is worked out here. The tests hold it
equal to ArviZ's.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from bayes_life.families.flexible import Bend
from bayes_life.inference.draws import Draws
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.stack import array_stats

#: R-hat, bulk ESS and tail ESS, by quantity.
Convergence = dict[str, tuple[float, float, float]]
_TAILS, _RESOLUTION = (0.05, 0.95), np.finfo(float).resolution
#: A good run's autocorrelation ends within so many lags, which are quicker to sum than to transform.
_FEW_LAGS = 40


def _halves(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


@lru_cache(maxsize=4)
def _rank_scores(size: int) -> np.ndarray:
    """Return the normal score of each rank, and of the half ranks between, which ties may take."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _normal_scores(ordered: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return the score of each draw's rank, from the sorted draws and where each came from."""
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    result = np.empty(len(order))
    result[order] = np.repeat(_rank_scores(len(order))[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return result


def _bulk_and_folded(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the normal scores of the draws, and of their distances from the median."""
    order = np.argsort(chains, axis=None)
    ordered = chains.ravel()[order]
    distances = np.abs(ordered - ordered[len(order) // 2 - 1 : len(order) // 2 + 1].mean())
    # They fall and then rise, which a merge sort takes in one pass.
    by_distance = np.argsort(distances, kind="stable")
    bulk, folded = _normal_scores(ordered, order), _normal_scores(distances[by_distance], order[by_distance])
    return bulk.reshape(chains.shape), folded.reshape(chains.shape)


def _centred(chains: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each chain less its mean, and the variance of those means."""
    means = chains.sum(axis=1) / chains.shape[1]
    offsets = means - means.sum() / len(means)
    return chains - means[:, None], offsets @ offsets / (len(means) - 1)


def _r_hat(chains: np.ndarray) -> float:
    centred, between = _centred(chains)
    within = np.vdot(centred, centred) / (chains.size - len(chains))
    return np.sqrt(between / within + 1 - 1 / chains.shape[1])


def _autocovariance(centred: np.ndarray, lags: int) -> np.ndarray:
    """Return the chains' mean autocovariance at the first lags."""
    length = centred.shape[1]
    if lags <= _FEW_LAGS:
        spaced = np.zeros((len(centred), length + lags))
        spaced[:, :length] = centred
        return np.correlate(spaced.ravel(), spaced.ravel()[: 1 - lags], "valid") / centred.size
    spectra = np.fft.rfft(centred, 1 << (2 * length - 1).bit_length())
    return np.fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0))[:lags] / length


def _ess(chains: np.ndarray) -> float:
    """Sum the autocorrelations in pairs, for as long as those are positive and falling (Geyer 1992)."""
    length = chains.shape[1]
    if chains.max() - chains.min() < _RESOLUTION:
        return chains.size
    (centred, between), most = _centred(chains), 2 * max((length - 1) // 2, 1)
    for lags in sorted({min(_FEW_LAGS, most), most}):
        covariance = _autocovariance(centred, lags)
        within = covariance[0] * length / (length - 1)
        correlation = 1 - (within - covariance) / (covariance[0] + between)
        correlation[0] = 1
        pairs = correlation[::2] + correlation[1::2]
        if (pairs <= 0).any():
            break
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() + rest - 1
    return chains.size / max(time, 1 / np.log10(chains.size))


def ess_of_mean(chains: np.ndarray) -> float:
    """Return the effective sample size for the mean of draws with shape (chain, draw)."""
    with np.errstate(all="ignore"):
        return float(_ess(_halves(chains)))


def _own(stacked: np.ndarray) -> np.ndarray:
    found = np.full((len(stacked), 3), np.nan)
    tails = np.quantile(np.sort(stacked.reshape(len(stacked), -1)), _TAILS, axis=1).T
    for row, chains, ends in zip(found, stacked, tails, strict=True):
        if not np.isnan(chains).any():
            halves = _halves(chains)
            bulk, folded = _bulk_and_folded(halves)
            tail = min(_ess((halves <= end) * 1.0) for end in ends)
            row[:] = max(_r_hat(bulk), _r_hat(folded)), _ess(bulk), tail
    return found.T


def _arviz(stacked: np.ndarray) -> list[np.ndarray]:
    arviz = array_stats()
    tail = arviz.ess(stacked, method="tail", prob=_TAILS)
    return [arviz.rhat(stacked), arviz.ess(stacked, method="bulk"), tail]


def measure(series: Mapping[str, np.ndarray], by_arviz: bool = False) -> Convergence:
    """Return R-hat, bulk ESS and tail ESS for each series of shape (chain, draw)."""
    stacked = np.stack(list(series.values()))
    if stacked.shape[1] == 1:
        stacked = stacked[:, 0, stacked.shape[2] % 2 :].reshape(len(stacked), 2, -1)
    with np.errstate(all="ignore"):
        r_hat, bulk, tail = (_arviz if by_arviz else _own)(stacked)
    columns = np.nan_to_num(r_hat, nan=np.inf, posinf=np.inf), np.nan_to_num(bulk), np.nan_to_num(tail)
    return {name: (float(r), float(b), float(t)) for name, r, b, t in zip(series, *columns, strict=True)}


def convergence(parameterisation: Parameterisation, draws: Draws, by_arviz: bool = False) -> Convergence:
    """Return R-hat, bulk ESS and tail ESS for each parameter, slot and group effect that is sampled."""
    fixed = {variable.name for variable in parameterisation.joint_prior.variables if not variable.is_free}
    series = {name: value for name, value in draws.values.items() if name not in fixed}
    # The bends and their common factor stand for their ratios.
    series.update(
        {s.name: draws.variables[s.name] for s in parameterisation.free if not isinstance(s.quantity, Bend)}
    )
    for group, effects in draws.effects.items():
        assert parameterisation.design is not None
        series.update(
            {
                f"{group}[{label}]": effects[..., i]
                for i, label in enumerate(parameterisation.design.levels[group])
            }
        )
    # A parameter can be constant without being fixed, as a rate is when the MTTF is fixed.
    free = {variable.name for variable in parameterisation.free}
    varying = {name: value for name, value in series.items() if name in free or np.ptp(value) > 1e-12}
    return measure(varying, by_arviz)
