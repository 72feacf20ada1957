"""How often a system is repaired, for each posterior draw: the estimates that every answer has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import time_text
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.messages import Message, Severity
from bayes_life.posterior import display
from bayes_life.posterior.ages import as_ages, unit_to_power
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, tabulate

MOST_AGES = 2_000


class RepairCurves(ABC):
    """The repairs that a system expects at each age, for each posterior draw.

    Attributes
    ----------
    name, log, unit
        What is described, the log that it rests on, and the unit of time.
    repair
        The kind of repair, or ``"mixed"`` for an average of several.
    last_time
        The last age that the log reaches, beyond which answers are extrapolations.
    notes
        Cautions that apply to every estimate.
    source
        What the draws come from. Estimates with the same source are paired draw by draw.
    """

    curves = ("mcf", "intensity", "mtbf")
    #: No binomial bound limits what can be claimed, as one does for a life with no failures.
    unfailed = ()

    def __init__(
        self, log: RepairData, repair: str, name: str, notes: Sequence[Message], source: object
    ) -> None:
        self.log, self.repair, self.name, self.notes, self.source = log, repair, name, tuple(notes), source
        self.unit, self.last_time = log.unit, log.last_time

    @abstractmethod
    def curve(self, ages: np.ndarray, is_intensity: bool) -> tuple[np.ndarray, list[Message]]:
        """Return the mean repairs or their rate at rising ages, with shape (draws, ages), and any caution."""

    @abstractmethod
    def worsening(self, age: float) -> float:
        """Return `probability_worsening` at an age that has been checked."""

    def _estimate(self, name: str, power: int, time: ArrayLike, level: float) -> Estimate:
        check_level(level)
        ages = as_ages(time)
        if not 0 < ages.size <= MOST_AGES or np.isinf(ages).any():
            raise ValueError(f"Give from 1 to {MOST_AGES:,} ages, each finite.")
        distinct, place = np.unique(ages.ravel(), return_inverse=True)
        draws, cautions = self.curve(distinct, is_intensity=power != 0)
        draws = draws[:, place].reshape(-1, *ages.shape)
        # A total counts every age from new, and a rate only its own.
        earliest = ages.min() if power else 0.0
        notes = (*self.notes, *self.extrapolation(name, earliest, ages.max()), *cautions)
        with np.errstate(divide="ignore", over="ignore"):
            draws = 1 / draws if power == 1 else draws
        unit = unit_to_power(self.unit, power)
        return Estimate(draws, level, name, unit, {"time": ages}, notes, source=self.source)

    def extrapolation(self, name: str, earliest: float, latest: float) -> list[Message]:
        """Return the note, if one is due, that an answer is for ages at which no system was observed."""
        first, ends = self.log.start.min(), []
        if earliest < first:
            ends.append(f"begin at {time_text(first, self.unit, False)}")
        if latest > self.last_time:
            ends.append(f"end at {time_text(self.last_time, self.unit, False)}")
        text = f"{name} is an extrapolation beyond the data, which {' and '.join(ends)}."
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
        For the flexible rate, that it is higher than at half the age: no log tells its slope at one age.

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
        return self.worsening(float(age))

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
