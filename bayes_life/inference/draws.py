"""What a run of the sampler is asked for, and what it leaves. Nothing here needs the sampler itself."""

from __future__ import annotations

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np

from bayes_life.inference.convergence import Convergence, Worst

#: The usual limits for trusting a chain's quantiles (Vehtari et al. 2021).
MOST_R_HAT, LEAST_ESS = 1.01, 400
#: NUTS diverges at any cliff, such as the one that survivors put under the life. Up to this share is
#: accepted, but only from a run that guides the independence sampler.
MOST_DIVERGENT = 0.05
#: The most draws of a fit, over all its chains, and the most steps of warm-up in each.
MOST_DRAWS, MOST_TUNE = 1_000_000, 100_000
#: The fewest draws of a chain.
LEAST_DRAWS = 20
_RANGES = {
    "seed": (0, np.inf),
    "draws": (LEAST_DRAWS, MOST_DRAWS),
    "chains": (1, 256),
    "tune": (10, MOST_TUNE),
    "cores": (1, 4096),
}
Backend = Literal["kernel", "pymc"]
#: Positions with shape (chain, draw, dimension), and the sampler's statistics of each.
Chains = tuple[np.ndarray, dict[str, np.ndarray]]


def check_whole(name: str, value: object, least: int, most: float = np.inf) -> None:
    """Refuse an argument that is not a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} can be at most {most:,}, not {int(value):,}. Ask for fewer.")


@dataclass(frozen=True)
class Settings:
    """The sampler's settings. It tightens them by itself where a first run is not good enough."""

    seed: int
    draws: int = 1000
    chains: int = 4
    #: Chains start at a mode, in coordinates that are already scaled to it, so a short warm-up will do.
    tune: int = 200
    target_accept: float | None = None
    cores: int | None = None
    backend: Backend | None = None

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            if name != "cores" or self.cores is not None:
                check_whole(name, getattr(self, name), *limits)
                object.__setattr__(self, name, int(getattr(self, name)))
        check_whole("draws times chains", self.draws * self.chains, 1, MOST_DRAWS)
        if self.backend not in (None, *get_args(Backend)):
            raise ValueError(f"backend is 'kernel' or 'pymc', not {self.backend!r}. Leave it out for either.")
        if self.target_accept is not None and not 0 < self.target_accept < 1:
            raise ValueError(f"target_accept lies between 0 and 1, as in 0.95, not {self.target_accept!r}.")

    @property
    def threads(self) -> int:
        """How many threads to use: as many as `cores` says, or else one for each chain that has a core."""
        return self.cores or min(self.chains, os.cpu_count() or 1)


@dataclass(frozen=True)
class Record:
    """How the kept run went, in plain numbers.

    Attributes
    ----------
    convergence
        ArviZ's R-hat, bulk ESS and tail ESS for each quantity that varies.
    target_accept
        That of NUTS, or 0 if the draws are not from NUTS.
    modes
        The number of modes that may hold mass.
    mixed
        Whether the independence sampler gave the draws.
    is_imported
        The draws are a user's, of a model that may have more in it than ours.
    """

    convergence: Mapping[str, tuple[float, float, float]]
    divergences: int
    transitions: int
    attempts: int
    target_accept: float
    thinning: int
    modes: int
    mixed: bool
    is_imported: bool = False

    @property
    def r_hat(self) -> float:
        """The worst R-hat."""
        return max(row[0] for row in self.convergence.values())

    @property
    def ess(self) -> float:
        """The least effective sample size, in the bulk or the tails."""
        return min(min(row[1:]) for row in self.convergence.values())

    @property
    def estimates(self) -> Worst:
        """`r_hat` and `ess` as the stopping rule finds them, with no wait for ArviZ."""
        if isinstance(self.convergence, Convergence):
            return self.convergence.worst
        return Worst(self.r_hat, self.ess)

    @property
    def faults(self) -> tuple[str, ...]:
        """The reasons, if any, why the draws may not represent the posterior."""
        tolerated = MOST_DIVERGENT * self.transitions if self.mixed else 0
        found = {
            "r_hat": self.estimates.r_hat > MOST_R_HAT,
            "ess": self.estimates.ess < LEAST_ESS,
            "divergences": self.divergences > tolerated,
            "modes": self.modes > 1 and not self.mixed,
        }
        return tuple(name for name, present in found.items() if present)


@dataclass(frozen=True)
class Draws:
    """Working values with shape (chain, draw).

    Attributes
    ----------
    values
        The family's parameters, in the user's unit of time.
    variables
        The quantities that carry priors, coefficients among them.
    effects
        For each grouping, what each group adds to log life, with shape (chain, draw, group).
    statistics
        The sampler's record of each draw, with ``log_prior`` and ``loglik`` up to constants.
    """

    values: dict[str, np.ndarray]
    variables: dict[str, np.ndarray]
    effects: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of chains and of draws in each."""
        return next(iter(self.values.values())).shape


def chosen_seed(seed: int | None) -> int:
    """Return a stated seed, or else a random one, which is recorded so that the work can be repeated."""
    return secrets.randbelow(2**31) if seed is None else seed


def settings_like(first: Settings, **changes: Any) -> Settings:
    """Return an earlier fit's settings, with any that are stated in their place."""
    return replace(first, **{name: value for name, value in changes.items() if value is not None})
