"""The repairs of a system under one posterior, or under several mixed, with the decisions that follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.availability import Availability
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.growth import Growth
from bayes_life.kinds.repairs.overhaul import Overhaul
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import Process, State
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE
from bayes_life.messages import Message, Severity
from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.life import FLAT_SLOPE
from bayes_life.posterior.posterior import Posterior
from bayes_life.results.weights import apportioned

#: Curves that have no closed form are simulated for this many draws, in rounds of this many paths each.
_SIMULATED_DRAWS, _PATHS, _MOST_ROUNDS = 1000, 16, 16
#: Noise of this share of the posterior's spread widens an interval by 2%; and of the second, by 10%.
_QUIET, _NOISY = 0.2, 0.42
#: The most hazards to evaluate for one curve, once the first two rounds are done.
_EFFORT = 2e7
_MOST_VALUES = 4_000_000
_NOISE = Message(
    "simulation_noise", "Noise from simulating the repairs has widened this interval.", Severity.MINOR
)


class Repairs(RepairCurves):
    """How often a system is repaired, with the decisions that follow. Get one from `RepairFit.at`."""

    def overhaul(self, *, cost_repair: float, cost_overhaul: float, level: float = LEVEL) -> Overhaul:
        """Find the age of overhaul with the least expected cost for each unit of time.

        Parameters
        ----------
        cost_repair, cost_overhaul
            The mean cost of a repair, and the cost of making the system as good as new.
        level
            The probability in each interval.
        """
        return Overhaul(self, cost_repair, cost_overhaul, level)

    def growth(self, target: float, by: float, level: float = LEVEL) -> Growth:
        """Give the chance that a growth test reaches a target MTBF.

        Parameters
        ----------
        target
            The instantaneous MTBF that is wanted.
        by
            The total age, or time on test, by which it is wanted.
        level
            The probability in each interval.
        """
        return Growth(self, target, by, level)

    def availability(
        self,
        downtime: str | None = None,
        by: str | None = None,
        *,
        age: float | None = None,
        unit: str | None = None,
        level: float = LEVEL,
    ) -> Availability:
        """Estimate the mean time to repair, and the share of the time for which a system is up.

        Parameters
        ----------
        downtime, by
            The log's column of the time that each row's repairs took, and any that names their subsystem.
            The first may be left out if its name says so, as ``"Downtime (h)"`` does.
        age
            The system's age. By default, the last that the log reaches.
        unit
            The unit of the downtimes. By default the one in the column's name, or else that of the ages.
        level
            The probability in each interval.
        """
        return Availability(self, downtime, by, age, unit, level)


class FittedRepairs(Repairs):
    """The average over systems whose log lives are longer by ``log_factor``, which has a row for each."""

    def __init__(
        self,
        posterior: Posterior,
        log_factor: np.ndarray | None,
        seed: int,
        name: str,
        notes: Sequence[Message],
        source: object,
    ) -> None:
        gaps = gaps_of(posterior.problem)
        super().__init__(gaps.log, gaps.repair, name, notes, source)
        self.posterior, self._log_factor, self._seed = posterior, log_factor, seed
        self._simulated: tuple[np.ndarray, np.ndarray, list[float]] | None = None

    def _some(self, draws: np.ndarray, rng: np.random.Generator, paths: int = 1) -> Process:
        """Return ``paths`` systems for each draw, spread evenly over those that are averaged."""
        log_factor = self._log_factor
        if log_factor is not None:
            shares = (np.arange(paths) + rng.random((len(draws), 1))) / paths
            ranks = (shares * len(log_factor)).astype(int)
            log_factor = np.take_along_axis(np.sort(log_factor[:, draws].T), ranks, axis=1).ravel()
        return repaired_systems.process(self.posterior, np.repeat(draws, paths), log_factor)

    def _exact(self, ages: np.ndarray, method: str) -> np.ndarray:
        if self._log_factor is None:
            return getattr(self.posterior.lifetime(), method)(ages[:, None]).T
        distinct, counts = np.unique(self._log_factor, axis=0, return_counts=True)
        total, step = 0.0, max(_MOST_VALUES // (len(ages) * self.posterior.size), 1)
        for first in range(0, len(distinct), step):
            life = self.posterior.lifetime(distinct[first : first + step])
            total = total + counts[first : first + step] @ getattr(life, method)(ages[:, None, None])
        return np.transpose(total) / len(self._log_factor)

    def _simulate(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[float]]:
        """Return the ages, then the mean cumulative function and the intensity, then the noise in each."""
        size, rng = min(_SIMULATED_DRAWS, self.posterior.size), np.random.default_rng([self._seed, 7])
        draws, most = np.arange(size) * self.posterior.size // size, repaired_systems.most_repairs(self.log)
        rounds: list[Any] = []
        while True:
            rounds.append(self._some(draws, rng, _PATHS).along_paths(ages, _PATHS, most, rng))
            if len(rounds) < 2:
                continue
            found = np.mean(rounds, axis=0)
            noise = [_noise(np.array(each)) for each in zip(*rounds, strict=True)]
            effort = len(rounds) * size * _PATHS * (np.minimum(found[0, :, -1], most).mean() + len(ages))
            if max(noise) < _QUIET or len(rounds) == _MOST_ROUNDS or effort > _EFFORT:
                return ages, found, noise

    def curve(self, ages: np.ndarray, is_intensity: bool) -> tuple[np.ndarray, list[Message]]:
        """Return the mean repairs or their rate at rising ages, with shape (draws, ages), and any caution."""
        if self.repair == "minimal":
            return self._exact(ages, "hazard" if is_intensity else "cumulative_hazard"), []
        if self._simulated is None or not np.array_equal(self._simulated[0], ages):
            self._simulated = self._simulate(ages)
        _, found, noise = self._simulated
        return found[int(is_intensity)], [_NOISE] if noise[is_intensity] > _NOISY else []

    def worsening(self, age: float) -> float:
        """Return `probability_worsening` at an age that has been checked."""
        if self.posterior.problem.model.family is FLEXIBLE_RATE:
            before, now = self._exact(np.array([age / 2, age]), "hazard").T
            return float((now > before).mean())
        size, rng = self.posterior.size, np.random.default_rng([self._seed, 8])
        process, virtual = self._some(np.arange(size), rng), np.full(size, age)
        if self.repair != "minimal":
            spells = process.spells(
                State.new(size), virtual.copy(), lambda each: rng.exponential(size=len(each))
            )
            for _, spell in zip(range(repaired_systems.most_repairs(self.log)), spells, strict=False):
                virtual[spell.systems] = spell.virtual + np.minimum(spell.end, age) - spell.start
        return float((process.life.hazard_slope(virtual) > FLAT_SLOPE).mean())


class MixedRepairs(Repairs):
    """Several models' answers for the same system, mixed by weight."""

    def __init__(
        self, parts: Sequence[RepairCurves], shares: np.ndarray, name: str, notes: Sequence[Message]
    ) -> None:
        repair = parts[0].repair if len({part.repair for part in parts}) == 1 else "mixed"
        notes = tuple(dict.fromkeys([*notes, *(note for part in parts for note in part.notes)]))
        super().__init__(parts[0].log, repair, name, notes, object())
        self.parts, self.shares = list(parts), shares

    def curve(self, ages: np.ndarray, is_intensity: bool) -> tuple[np.ndarray, list[Message]]:
        """Return the mean repairs or their rate at rising ages, with shape (draws, ages), and any caution."""
        each, cautions = zip(*(part.curve(ages, is_intensity) for part in self.parts), strict=True)
        sizes = apportioned(self.shares, max(map(len, each)))
        picked = [own[np.arange(n) * len(own) // max(n, 1)] for own, n in zip(each, sizes, strict=True)]
        return np.concatenate(picked), list(dict.fromkeys(caution for own in cautions for caution in own))

    def worsening(self, age: float) -> float:
        """Return `probability_worsening` over the models that can tell. Perfect repair cannot."""
        able = [place for place, part in enumerate(self.parts) if part.repair != "perfect"]
        return float(
            np.average([self.parts[place].worsening(age) for place in able], weights=self.shares[able])
        )


def _noise(rounds: np.ndarray) -> float:
    """Return the error of the rounds' mean as a share of its spread over the draws, at a typical age."""
    with np.errstate(all="ignore"):
        mean = rounds.mean(axis=0)
        usable = (mean > 0) & (mean < np.inf)
        error = np.where(usable, rounds.var(axis=0, ddof=1) / len(rounds) / mean**2, 0.0).mean(axis=0)
        low, high = np.log(np.quantile(mean, [0.16, 0.84], axis=0, method="nearest"))
        return float(np.median(np.nan_to_num(np.sqrt(error) / ((high - low) / 2), posinf=0.0)))
