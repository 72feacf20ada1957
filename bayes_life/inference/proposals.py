"""Mixtures of t densities, from which the independence sampler takes its proposals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

_DEGREES = 6.0
#: The weight of the defensive component, and how much wider it is than all the others together.
_DEFENSIVE, _WIDENING = 0.05, 1.5


@dataclass(frozen=True)
class Proposal:
    """A weight, a centre and a root of the scale matrix for each component.

    Points have shape (size, dimension), and the work on them is done in their own precision.
    """

    weights: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    @cached_property
    def _standardising(self) -> tuple[np.ndarray, np.ndarray]:
        """Each component's map from a point with a 1 appended, and the log of its height at the centre."""
        inverses = np.linalg.inv(self.roots) / np.sqrt(_DEGREES)
        maps = np.concatenate([inverses, -inverses @ self.centres[..., None]], axis=2)
        return maps, np.log(self.weights) - np.linalg.slogdet(self.roots)[1]

    def log_components(self, points: np.ndarray) -> np.ndarray:
        """Return the log of each component's weight times its density, with shape (part, size)."""
        maps, peaks = (array.astype(points.dtype) for array in self._standardising)
        size, dimension = points.shape
        columns = np.ones((dimension + 1, size), points.dtype)
        columns[:-1] = points.T
        standard = maps @ columns
        return peaks[:, None] - (_DEGREES + dimension) / 2 * np.log(
            1 + np.einsum("kin,kin->kn", standard, standard)
        )

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return the log density, up to a constant that only the dimension decides."""
        parts = self.log_components(points)
        peak = parts.max(axis=0)
        return peak + np.log(np.exp(parts - peak).sum(axis=0))

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return points in single precision, component by component. Shuffled, they are independent."""
        dtype = np.float32
        columns = rng.standard_normal((self.centres.shape[1], size), dtype)
        columns /= np.sqrt(rng.standard_gamma(_DEGREES / 2, size, dtype) * (2 / _DEGREES))
        parts = np.split(columns, np.cumsum(rng.multinomial(size, self.weights))[:-1], axis=1)
        for own, centre, root in zip(
            parts, self.centres.astype(dtype), self.roots.astype(dtype), strict=True
        ):
            np.add(root @ own, centre[:, None], out=own)
        return columns.T

    def refitted(
        self, points: np.ndarray, weights: np.ndarray | float = 1.0, pooling: float = 0.0
    ) -> Proposal:
        """Take one step of expectation and maximisation, towards points that each count as their weight.

        Each component also counts ``pooling`` points with the scatter that all have in common.
        """
        parts = self.log_components(points)
        shares = np.exp(parts - parts.max(axis=0))
        shares *= weights / shares.sum(axis=0)
        # Each component keeps a few draws' worth of its former self, so that none collapses.
        memory = points.shape[1] + 2
        totals = shares.sum(axis=1, dtype=float) + memory
        centres = (shares @ points + memory * self.centres) / totals[:, None]
        offsets = np.ascontiguousarray(points.T) - centres[..., None].astype(points.dtype)
        scatter = memory * self.roots @ self.roots.transpose(0, 2, 1)
        scatter += (offsets * shares[:, None]) @ offsets.transpose(0, 2, 1)
        scatter += pooling * scatter.sum(axis=0) / totals.sum()
        roots = np.linalg.cholesky(scatter / (totals + pooling)[:, None, None])
        return Proposal(totals / totals.sum(), centres, roots)

    def joined(self, share: float, centres: np.ndarray, roots: np.ndarray) -> Proposal:
        """Add components, which divide a share of the weight equally."""
        return Proposal(
            np.concatenate([self.weights * (1 - share), np.full(len(centres), share / len(centres))]),
            np.concatenate([self.centres, centres]),
            np.concatenate([self.roots, roots]),
        )

    def grown(self, centres: np.ndarray) -> Proposal:
        """Add components at some points, each shaped like the one that is nearest."""
        nearest = self.log_components(centres).argmax(axis=0)
        return self.joined(len(centres) / (len(self.weights) + len(centres)), centres, self.roots[nearest])

    def defensive(self) -> Proposal:
        """Flatten the weights, and add a component that is wider than all together (Hesterberg 1995)."""
        mean, flatter = self.weights @ self.centres, np.sqrt(self.weights)
        offsets = self.centres - mean
        scatters = self.roots @ self.roots.transpose(0, 2, 1) + offsets[:, None] * offsets[..., None]
        wide = _WIDENING * np.linalg.cholesky(np.tensordot(self.weights, scatters, 1))
        return replace(self, weights=flatter / flatter.sum()).joined(_DEFENSIVE, mean[None], wide[None])
