"""The stresses that units go through under a profile, and the time that they spend at each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.model.stress_profile import Profile

#: Gauss and Legendre's rule for a ramp. It is exact for a power of stress up to 31.
_RAMP_NODES = 16
#: A failure at a step belongs to the stress before it, even after its age has been through a logarithm.
_JUST_BEFORE = 1 - 1e-13


class StressHistories:
    """For each row of a table, a *history*: its profile's *pieces*, with the covariates that stay the same.

    Attributes
    ----------
    history_of
        The history of each row of the table.
    start, length, is_ramp
        For each history and piece. Pieces that start at infinity fill up the shorter histories.
    period, end
        For each history: the length of its cycle, and the last age that its profile states. Both may be
        infinite.
    """

    def __init__(self, profile: Profile, table: pd.DataFrame, columns: Sequence[str]) -> None:
        kept = list(dict.fromkeys([*profile.labels, *(n for n in columns if n not in profile.stresses)]))
        self.history_of = np.zeros(len(table), dtype=np.intp)
        if kept:
            self.history_of = table.groupby(kept, sort=False, observed=True).ngroup().to_numpy()
        self._steady = table[kept].iloc[np.unique(self.history_of, return_index=True)[1]]
        self._profile, frame = profile, profile.table
        plans = [self._plan(label) for _, *label in self._steady[profile.labels].itertuples(name=None)]
        sizes = np.array([len(plan) for plan in plans])[:, None]
        place = np.arange(sizes.max())
        self._line = line = np.array([plan + plan[-1:] * (len(place) - len(plan)) for plan in plans])

        def column(name: str, otherwise: float) -> np.ndarray:
            return (
                frame[name].to_numpy(dtype=float)[line] if name in frame else np.full(line.shape, otherwise)
            )

        self.period = column("period", np.inf)[:, 0]
        self.end = np.where(self.period < np.inf, np.inf, column("end", np.inf)[:, -1])
        self.start = np.where(place < sizes, column("start", 0.0), np.inf)
        is_last = place >= sizes - 1
        ends = np.where(is_last, self.period[:, None], np.roll(self.start, -1, axis=1))
        self.length = np.where(place < sizes, ends - column("start", 0.0), 0.0)
        self.is_ramp = (column("ramp", 0.0) > 0) & (self.length > 0) & (self.length < np.inf)
        self._next_line = np.where(is_last, line[:, :1], np.roll(line, -1, axis=1))
        nodes, weights = np.polynomial.legendre.leggauss(_RAMP_NODES if self.is_ramp.any() else 1)
        self._nodes, self._weights = (nodes + 1) / 2, weights / 2

    def _plan(self, label: list[object]) -> list[int]:
        profile = self._profile
        if tuple(label) not in profile.plans:
            which = ", ".join(f"{n} = {value!r}" for n, value in zip(profile.labels, label, strict=True))
            raise DataError(f"The profile has no rows for {which}. Add them, from a start of 0.")
        return profile.plans[tuple(label)]

    @property
    def n_stays(self) -> int:
        """The most stresses that `spent` gives for one age."""
        return self.start.shape[1] * len(self._nodes) * (1 + bool((self.period < np.inf).any()))

    def locate(self, history_index: np.ndarray, age: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the cycles completed by each finite age, the piece that it is in, and the time in that."""
        history_index, age = np.broadcast_arrays(history_index, age)
        cycles, rest = np.divmod(age * _JUST_BEFORE, self.period[history_index])
        low, high = np.zeros(age.shape, dtype=np.intp), np.full(age.shape, self.start.shape[1])
        for _ in range(int(np.ceil(np.log2(self.start.shape[1])))):
            middle = (low + high) // 2
            has_begun = self.start[history_index, middle] <= rest
            low, high = np.where(has_begun, middle, low), np.where(has_begun, high, middle)
        return cycles, low, rest - self.start[history_index, low]

    def along(self, history_index: np.ndarray, piece: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        """Return how far along a ramp some time takes a unit. With no time or no ramp, it is a half."""
        moves = self.is_ramp[history_index, piece] & (elapsed > 0)
        return np.where(moves, elapsed / np.where(moves, self.length[history_index, piece], 1.0), 0.5)

    def within(
        self, history_index: np.ndarray, piece: np.ndarray, elapsed: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Split the time in a piece among nodes, on a new last axis: how far `along`, and how long."""
        elapsed = elapsed[..., None]
        return self.along(
            history_index[..., None], piece[..., None], elapsed * self._nodes
        ), elapsed * self._weights

    def spent(self, history_index: np.ndarray, age: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Split ages into stays at one stress, on a new last axis: the piece, how far along, how long."""
        cycles, last, in_last = (each[:, None] for each in self.locate(history_index, age))
        piece, length = np.arange(self.start.shape[1]), self.length[history_index]
        elapsed = np.select([piece < last, piece == last], [length, in_last], 0.0)
        along, time = self.within(history_index[:, None], piece, elapsed)
        if cycles.any():
            whole = self.within(history_index[:, None], piece, np.where(cycles > 0, length, 0.0))
            along = np.concatenate([whole[0], along], axis=1)
            time, piece = np.concatenate([whole[1] * cycles[..., None], time], axis=1), np.tile(piece, 2)
        pieces = np.broadcast_to(piece[:, None], time.shape)
        place, along, time = (each.reshape(len(age), -1) for each in (pieces, along, time))
        used = time.any(axis=0)
        return place[:, used], along[:, used], time[:, used]

    def table(self, history_index: np.ndarray, piece: np.ndarray, along: np.ndarray) -> pd.DataFrame:
        """Return the condition at each of some points of the histories, which broadcast and are flattened."""
        history_index, piece, along = (
            each.ravel() for each in np.broadcast_arrays(history_index, piece, along)
        )
        table = self._steady.iloc[history_index].reset_index(drop=True)
        line, following = self._line[history_index, piece], self._next_line[history_index, piece]
        for name in self._profile.stresses:
            levels = self._profile.table[name].to_numpy()
            stress = levels[line]
            if levels.dtype.kind in "iuf" and self.is_ramp.any():
                stress = stress + self.is_ramp[history_index, piece] * along * (levels[following] - stress)
            table[name] = stress
        return table

    def table_at(self, history_index: np.ndarray, age: np.ndarray) -> pd.DataFrame:
        """Return the condition at each age."""
        _, piece, elapsed = self.locate(history_index, age)
        return self.table(history_index, piece, self.along(history_index, piece, elapsed))
