"""R-hat and effective sample sizes (Vehtari et al. 2021).

Those that users see are ArviZ's. Importing it takes longer than a fit, so the sampler's stopping rule works
out the same numbers here.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayes_life.stack import array_stats

_TAILS, _RESOLUTION = (0.05, 0.95), np.finfo(float).resolution


def _halves(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Return the normal score of each draw's rank. Ties share their mean rank."""
    _, places, counts = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[places]


def _centred(chains: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each chain less its mean, and the variance of those means."""
    means = chains.sum(axis=1) / chains.shape[1]
    offsets = means - means.sum() / len(means)
    return chains - means[:, None], offsets @ offsets / (len(means) - 1)


def _r_hat(chains: np.ndarray) -> float:
    centred, between = _centred(chains)
    within = np.vdot(centred, centred) / (chains.size - len(chains))
    return np.sqrt(between / within + 1 - 1 / chains.shape[1])


def _ess(chains: np.ndarray) -> float:
    """Sum the autocorrelations in pairs, for as long as those are positive and falling (Geyer 1992)."""
    length = chains.shape[1]
    if chains.max() - chains.min() < _RESOLUTION:
        return chains.size
    centred, between = _centred(chains)
    spectra, lags = np.fft.rfft(centred, 2 * length), 2 * max((length - 1) // 2, 1)
    covariance = np.fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0))[:lags] / length
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / (covariance[0] + between)
    correlation[0] = 1
    pairs = correlation[::2] + correlation[1::2]
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() + rest - 1
    return chains.size / max(time, 1 / np.log10(chains.size))


class Worst(NamedTuple):
    """The highest R-hat of some quantities, and their least bulk or tail effective sample size."""

    r_hat: float
    ess: float


def _worst(chains: np.ndarray) -> Worst:
    if np.isnan(chains).any():
        return Worst(np.inf, 0.0)
    halves = _halves(chains)
    bulk, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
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
