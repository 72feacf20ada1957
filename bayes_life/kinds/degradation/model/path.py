"""What every kind of path supplies: its parameters, the density of a reading, and the age at failure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from bayes_life.families.ops import Tensor, log
from bayes_life.kinds.degradation.model.readings import Readings, Row
from bayes_life.model.priors import Prior

#: One unit's parameters by name, with the path's known numbers.
Values: TypeAlias = Mapping[str, Tensor]
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
#: Stands for age 0 inside a path, where a power of time has no derivative in its exponent.
_JUST_NEW = 1e-300
#: The factor by which a formula speeds time up in a user's function, none of whose parameters has this name.
SPEED = "time's speed"


@dataclass(frozen=True)
class Term:
    """A parameter of a path. Its working value is its logarithm if it is positive.

    Attributes
    ----------
    guess, scale
        A rough working value, and a large change in it. They set the default priors.
    pace
        Where time runs k times as fast, the parameter is ``k ** pace`` times as large.
    varies
        Whether each unit has its own working value, drawn from a normal distribution.
    shapes_mean
        False for a parameter that only sets the scatter, or the values when new of a process.
    prior, spread_prior
        Default priors of it and of its spread between units, where the guess and the scale do not give them.
    """

    name: str
    meaning: str
    guess: float
    scale: float = 1.0
    is_positive: bool = False
    pace: float = 0.0
    varies: bool = True
    shapes_mean: bool = True
    prior: Prior | float | None = None
    spread_prior: Prior | None = None


@dataclass(frozen=True)
class Path(ABC):
    """A path for one data set. Its formulas take arrays or PyTensor expressions.

    Attributes
    ----------
    equation
        The path as the user reads it. With the terms it identifies the compiled code.
    known
        Numbers that the formulas use beside the terms.
    is_linear
        Readings are normal, and linear in the terms that vary, which then integrate out exactly.
    is_skewed
        The first term that varies has a three-parameter lognormal distribution, whose shape is ``skew``.
    clock
        The term, if any, that is the power of time by which the path multiplies its ``rate``.
    """

    equation: str
    terms: tuple[Term, ...]
    known: Mapping[str, float]
    is_linear: bool = field(default=False, kw_only=True)
    is_skewed: bool = field(default=False, kw_only=True)
    clock: str | None = field(default=None, kw_only=True)

    #: The term that is the standard deviation of a `residual`, where residuals are normal.
    noise = "noise"

    @abstractmethod
    def mean(self, time: Tensor, values: Values) -> Tensor:
        """Return the expected reading at an age."""

    @abstractmethod
    def residual(self, row: Row, values: Values) -> Tensor:
        """Return a reading's departure from the path, scaled so that all have about one variance."""

    @abstractmethod
    def log_density(self, row: Row, values: Values) -> Tensor:
        """Return the log density of a reading, given the unit's parameters and its earlier readings."""

    @abstractmethod
    def unexplained(self, readings: Readings) -> float:
        """Return the size of a residual that is as large as a unit's whole change."""

    @abstractmethod
    def replicate(self, row: Row, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Draw readings afresh, each given the unit's parameters and its earlier readings."""

    def draw(self, time: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return the measure itself at ages, free of error. Each entry is drawn on its own."""
        return self.mean(time, values)

    def standardised(self, row: Row, values: Values) -> np.ndarray:
        """Return residuals that are independent and standard normal if the model is right."""
        return self.residual(row, values) / values[self.noise]


def whole_change(readings: Readings, is_relative: bool) -> float:
    """Return a unit's typical change, or that as a share of a typical reading."""
    return readings.change / (float(np.abs(readings.rows.value).mean()) if is_relative else 1.0)


def normal_log_density(residual: Tensor, sd: Tensor) -> Tensor:
    """Return the log density of a normal residual."""
    return -0.5 * (residual * (1 / sd)) ** 2 - log(sd) - _LOG_ROOT_2PI


@dataclass(frozen=True)
class SmoothPath(Path):
    """Each unit follows a curve of its own, and each reading has an independent error.

    Attributes
    ----------
    crossing
        Gives the age at which the curve reaches a threshold: 0 if it starts beyond, and infinity if never.
    is_relative
        The error is in the logarithm of the reading.
    """

    curve: Callable[[Tensor, Values], Tensor]
    crossing: Callable[[Tensor, Values], np.ndarray]
    is_relative: bool = False

    def mean(self, time: Tensor, values: Values) -> Tensor:
        """Return the curve at an age."""
        return self.curve(time + _JUST_NEW, values)

    def residual(self, row: Row, values: Values) -> Tensor:
        """Return a reading's error."""
        mean = self.mean(row.time, values)
        return log(row.value / mean) if self.is_relative else row.value - mean

    def unexplained(self, readings: Readings) -> float:
        """Return the size of an error that is as large as a unit's whole change."""
        return whole_change(readings, self.is_relative)

    def replicate(self, row: Row, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Draw readings afresh."""
        mean = self.mean(row.time, values)
        return self.scattered(mean, values, rng.normal(size=mean.shape))

    def scattered(self, level: Tensor, values: Values, score: Tensor) -> np.ndarray:
        """Return a level with an error of so many standard deviations."""
        error = values[self.noise] * score
        return level * np.exp(error) if self.is_relative else level + error

    def log_density(self, row: Row, values: Values) -> Tensor:
        """Return the log density of a reading."""
        density = normal_log_density(self.residual(row, values), values[self.noise])
        return density - log(row.value) if self.is_relative else density
