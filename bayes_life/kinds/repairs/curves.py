"""The posterior of how often a system is repaired, from which every estimate of repairs comes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import Process, State
from bayes_life.messages import Message, Severity
from bayes_life.posterior import display
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, number
from bayes_life.posterior.life import FLAT_SLOPE, as_ages, tabulate, unit_to_power
from bayes_life.posterior.posterior import Posterior

MOST_AGES = 2_000
#: Curves that have no closed form are simulated for this many draws, in rounds of this many paths each.
_SIMULATED_DRAWS, _PATHS, _MOST_ROUNDS = 1000, 16, 16
#: Noise of this share of the posterior's spread widens an interval by 2%; and of the second, by 10%.
_QUIET, _NOISY = 0.2, 0.42
#: The most hazards to evaluate for one curve, once the first two rounds are done.
_EFFORT = 2e7
_MOST_VALUES = 4_000_000


class RepairCurves:
    """The repairs that a system expects at each age, for each posterior draw.

    Attributes
    ----------
    name, unit
        What is described, and the unit of time.
    repair
        The kind of repair.
    last_time
        The last age that the log reaches, beyond which answers are extrapolations.
    notes
        Cautions that apply to every estimate.
    """

    def __init__(
        self,
        posterior: Posterior,
        log_factor: np.ndarray | None,
        seed: int,
        name: str,
        notes: Sequence[Message] = (),
    ) -> None:
        """Take the average over systems whose log lives are longer by ``log_factor``, a row for each."""
        self.posterior, self._seed, self.name, self.notes = posterior, seed, name, tuple(notes)
        gaps = gaps_of(posterior.problem)
        self.log, self._log_factor = gaps.log, log_factor
        self.repair, self.unit, self.last_time = gaps.repair, gaps.unit, gaps.log.last_time
        self._simulated: tuple[np.ndarray, np.ndarray, list[list[str]]] | None = None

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

    def _simulate(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[list[str]]]:
        """Return the ages, then the mean cumulative function and the intensity, then the cautions of each."""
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
                break
        cautions = [
            ["Noise from simulating the repairs has widened this interval."] * (n > _NOISY) for n in noise
        ]
        if (share := np.isinf(found[0, :, -1]).mean()) > 0.01:
            percent = number(100 * share, 2)
            text = f"In {percent}% of the draws a system has over {most:,} repairs, taken as infinite."
            cautions = [[*each, text] for each in cautions]
        return ages, found, cautions

    def _curve(self, time: ArrayLike, is_intensity: bool) -> tuple[np.ndarray, np.ndarray, list[str]]:
        ages = as_ages(time)
        if not 0 < ages.size <= MOST_AGES or np.isinf(ages).any():
            raise ValueError(f"Give from 1 to {MOST_AGES:,} ages, each finite.")
        distinct, place = np.unique(ages.ravel(), return_inverse=True)
        if self.repair == "minimal":
            draws, cautions = self._exact(distinct, "hazard" if is_intensity else "cumulative_hazard"), []
        else:
            if self._simulated is None or not np.array_equal(self._simulated[0], distinct):
                self._simulated = self._simulate(distinct)
            draws, cautions = self._simulated[1][int(is_intensity)], self._simulated[2][is_intensity]
        return ages, draws[:, place].reshape(-1, *ages.shape), cautions

    def _estimate(self, name: str, power: int, time: ArrayLike, level: float) -> Estimate:
        check_level(level)
        ages, draws, cautions = self._curve(time, is_intensity=power != 0)
        # A total counts every age from new, and a rate only its own.
        earliest = ages.min() if power else 0.0
        notes = (*self.notes, *self.extrapolation(name, earliest, ages.max()), *cautions)
        with np.errstate(divide="ignore", over="ignore"):
            draws = 1 / draws if power == 1 else draws
        return Estimate(draws, level, name, unit_to_power(self.unit, power), {"time": ages}, notes)

    def extrapolation(self, name: str, earliest: float, latest: float) -> list[Message]:
        """Return the caution, if one is due, that an answer rests on ages at which no system was watched."""
        first, unit = self.log.start.min(), f" {self.unit}" * bool(self.unit)
        ends = [f"begin at {first:,.7g}{unit}"] * bool(earliest < first)
        ends += [f"end at {self.last_time:,.7g}{unit}"] * bool(latest > self.last_time)
        text = (
            f"{name} is an extrapolation beyond the data, which {' and '.join(ends)}. It rests on the form "
            "of the model."
        )
        return [Message("extrapolation", text, Severity.MINOR)] if ends else []

    def mcf(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the mean number of repairs that a system has had by each age."""
        return self._estimate("Mean cumulative repairs", 0, time, level)

    def intensity(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the mean rate of repairs at each age, which is the slope of `mcf`."""
        return self._estimate("Rate of repairs", -1, time, level)

    def mtbf(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the instantaneous mean time between failures at each age: one over the `intensity`."""
        return self._estimate("MTBF", 1, time, level)

    def probability_worsening(self, time: float | None = None) -> float:
        """Return the probability that ageing is making repairs more frequent.

        That is, that the hazard rises at the system's virtual age. For a Weibull, that the shape exceeds 1.

        Parameters
        ----------
        time
            The system's age. By default, the last that the log reaches.
        """
        if self.repair == "perfect":
            raise ValueError(
                "Perfect repair assumes that systems never get worse or better. To ask whether they do, use "
                "repair='minimal', or bl.mcf(log).trend."
            )
        age = as_ages(self.last_time if time is None else time)
        if age.ndim or not 0 < age < np.inf:
            raise ValueError(f"Give one age that is positive and finite, not {time!r}.")
        size, rng = self.posterior.size, np.random.default_rng([self._seed, 8])
        process, virtual = self._some(np.arange(size), rng), np.full(size, age)
        if self.repair != "minimal":
            spells = process.spells(
                State.new(size), virtual.copy(), lambda each: rng.exponential(size=len(each))
            )
            for _, spell in zip(range(repaired_systems.most_repairs(self.log)), spells, strict=False):
                virtual[spell.systems] = spell.virtual + np.minimum(spell.end, age) - spell.start
        return float((process.life.hazard_slope(virtual) > FLAT_SLOPE).mean())

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the MTBF and the mean cumulative repairs, at the last age that the log reaches."""
        return {"mtbf": self.mtbf(self.last_time, level), "mcf": self.mcf(self.last_time, level)}

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of each headline figure."""
        return tabulate(self.headline(level))

    def __repr__(self) -> str:
        return "\n".join([f"Repairs: {self.name}", *map(repr, self.headline().values())])

    def _repr_html_(self) -> str:
        return display.as_html(f"Repairs: {self.name}", self.summary(), self.notes)


def _noise(rounds: np.ndarray) -> float:
    """Return the error of the rounds' mean as a share of its spread over the draws, at a typical age."""
    with np.errstate(all="ignore"):
        mean = rounds.mean(axis=0)
        usable = (mean > 0) & (mean < np.inf)
        error = np.where(usable, rounds.var(axis=0, ddof=1) / len(rounds) / mean**2, 0.0).mean(axis=0)
        low, high = np.log(np.quantile(mean, [0.16, 0.84], axis=0, method="nearest"))
        return float(np.median(np.nan_to_num(np.sqrt(error) / ((high - low) / 2), posinf=0.0)))
