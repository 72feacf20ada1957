"""R-hat and effective sample sizes (Vehtari et al. 2021).

Those that users see are ArviZ's. Importing it takes longer than a fit, so the sampler's stopping rule works
out the same numbers here.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayes_life.stack import array_stats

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


class Worst(NamedTuple):
    """The highest R-hat of some quantities, and their least bulk or tail effective sample size."""

    r_hat: float
    ess: float


def _worst(chains: np.ndarray) -> Worst:
    if np.isnan(chains).any():
        return Worst(np.inf, 0.0)
    halves = _halves(chains)
    bulk, folded = _bulk_and_folded(halves)
    tails = [_ess((halves <= end) * 1.0) for end in np.quantile(chains, _TAILS)]
    r_hat = max(_r_hat(bulk), _r_hat(folded))
    return Worst(np.inf if np.isnan(r_hat) else float(r_hat), float(np.nan_to_num(min(_ess(bulk), *tails))))


class Convergence(Mapping[str, tuple[float, float, float]]):
    """ArviZ's R-hat, bulk ESS and tail ESS of each series of shape (chain, draw), found on first use."""

    def __init__(self, series: Mapping[str, np.ndarray]) -> None:
        # One chain is judged as two.
        self._series = {name: _halves(each) if len(each) == 1 else each for name, each in series.items()}

    @cached_property
    @np.errstate(all="ignore")
    def _table(self) -> dict[str, tuple[float, float, float]]:
        arviz, stacked = array_stats(), np.stack(list(self._series.values()))
        r_hat = np.nan_to_num(arviz.rhat(stacked), nan=np.inf, posinf=np.inf)
        sizes = arviz.ess(stacked, method="bulk"), arviz.ess(stacked, method="tail", prob=_TAILS)
        return dict(zip(self, zip(r_hat.tolist(), *np.nan_to_num(sizes).tolist(), strict=True), strict=True))

    @cached_property
    @np.errstate(all="ignore")
    def worst(self) -> Worst:
        """The stopping rule's figures, which need no ArviZ."""
        r_hats, sizes = zip(*map(_worst, self._series.values()), strict=True)
        return Worst(max(r_hats), min(sizes))

    def __getitem__(self, name: str) -> tuple[float, float, float]:
        return self._table[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)
