"""The life of a unit with competing modes: each one's share, and the whole with or without it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from bayes_life.data.life_data import LifeData
from bayes_life.decisions.decision import with_interval
from bayes_life.decisions.life import Life
from bayes_life.distributions import integrals
from bayes_life.distributions.curves import Curves
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.systems import Block, System
from bayes_life.kinds.modes.coding import coded_modes, label_of
from bayes_life.kinds.modes.likelihood import UNKNOWN
from bayes_life.messages import Message, Severity
from bayes_life.posterior import conditions, display
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, number

_INDEPENDENT = Message(
    "independent", "The modes are taken to act independently, which the data cannot check.", Severity.MINOR
)


def _log_incidence(whole: Lifetime, mode: Lifetime, time: float) -> Array:
    """Return the log of the probability of failing from one mode by an age, with the other modes at work."""

    def log_f(part: Curves, x: Array, rows: Index) -> Array:
        H = np.exp(part.log_cumulative_hazard(x))
        return np.where(np.isposinf(H), -np.inf, mode.take(rows).hazards(x)[1] + x - H)

    with np.errstate(all="ignore"):
        edges = whole.landmarks(integrals.LEVELS)
        if time < np.inf:
            end = np.full((len(edges), 1), np.log(time))
            edges = np.hstack([end - 1, np.minimum(edges, end), end])
        return integrals.integrate(whole, log_f, edges, (True, time == np.inf), resolution=1e-8)


class ModeLives(System):
    """The life of a unit that fails by the first of several modes. Get one from `Modes.at`."""

    def __init__(
        self,
        fits: Mapping[str, Fit | Averaged],
        data: LifeData,
        column: str,
        lives: Sequence[Any],
        where: str = "",
    ) -> None:
        self.fits = dict(fits)
        self.data, self.column = data, column
        block = Block(len(fits), tuple(range(len(fits))))
        System.__init__(self, lives, block, f"the modes {listed(fits)}{where}")
        self.last_time = data.last_time
        self._shares_by_age: dict[float, Array] = {}

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> ModeLives:
        """Return the modes at a condition, where they were fitted with a formula. See `Fit.at`."""
        stated = {**(condition or {}), **columns}
        where = f" at {conditions.describe(stated)}" if stated else ""
        placed = ModeLives(self.fits, self.data, self.column, self.components_at(stated), where)
        placed.source = self.source
        return placed

    def _place(self, mode: Any) -> int:
        if np.ndim(mode) or label_of(mode) not in self.fits:
            raise ValueError(f"There is no mode {mode!r}. The modes are {listed(map(repr, self.fits))}.")
        return list(self.fits).index(label_of(mode))

    def _shares(self, time: float) -> Array:
        if time not in self._shares_by_age:
            logs = [_log_incidence(self.parts[0], batch, time) for batch in self.batches]
            self._shares_by_age[time] = softmax(logs, axis=0)
        return self._shares_by_age[time]

    def share(self, mode: Any, time: ArrayLike | None = None, level: float = LEVEL) -> Estimate:
        """Estimate the share of the failures that a mode causes: over the whole life, or up to each age."""
        check_level(level)
        place, ages = self._place(mode), as_ages(np.inf if time is None else time)
        if not ages.all():
            raise ValueError(
                "Nothing has failed at age zero, so a mode has no share there. Give a later age."
            )
        draws = np.array([self._shares(age)[place] for age in ages.ravel()]).T.reshape(-1, *ages.shape)
        beyond = self.is_tail_unseen() if time is None else bool((ages > self.last_time).any())
        return self._wrap(
            draws, f"Share of {label_of(mode)}", 0, level, beyond, {} if time is None else {"time": ages}
        )

    def without(self, *modes: Any) -> Life:
        """Return the life if some modes were designed out. Its draws pair with those of the whole."""
        removed = {self._place(mode) for mode in modes}
        kept = tuple(place for place in range(len(self.fits)) if place not in removed)
        if not removed or not kept:
            raise ValueError(f"Name one or more of the modes, but not all: {listed(map(repr, self.fits))}.")
        name = f"{self.name} without {listed(map(label_of, modes))}"
        life = System(self.components, Block(len(kept), kept), name, self.source)
        life.last_time, life.notes = self.last_time, (*life.notes, _INDEPENDENT)
        return life

    def to_frame(self, level: float = LEVEL) -> pd.DataFrame:
        """Return a row for each mode: its failures, its share, and the B10 life of the whole without it.

        With coefficients the last two depend on the condition, so they are given only after `at`.
        """
        codes = coded_modes(self.data, self.column)[1]
        table = pd.DataFrame({self.column: list(self.fits)})
        table["family"] = [fit.name for fit in self.fits.values()]
        table["failures"] = [self.data.count[codes == place].sum() for place in range(len(self.fits))]
        if not self.needs_condition:
            without = np.column_stack([self.without(mode).b_life(10).draws for mode in self.fits])
            for name, draws in (("share", self._shares(np.inf).T), ("B10_without", without)):
                found: Estimate[np.ndarray] = Estimate(draws, level)
                table[name], table[f"{name}_lower"], table[f"{name}_upper"] = (
                    found.median,
                    found.lower,
                    found.upper,
                )
        return table.rename(columns={self.column: "mode"})

    @property
    def needs_condition(self) -> bool:
        """Whether its answers depend on a condition that has not been stated."""
        fits = (fit for each in self.components if isinstance(each, Life) for fit in each.members.values())
        return any(fit.posterior.problem.parameterisation.coefficients for fit in fits)

    @property
    def title(self) -> str:
        """What the result is about."""
        return "Competing failure modes"

    @property
    def conclusion(self) -> str:
        """The leading mode, and what removing it would bring."""
        if self.needs_condition:
            return f"The modes' shares depend on {listed(self.columns)}. State the condition with at()."
        shares: Estimate[np.ndarray] = Estimate(100 * self._shares(np.inf).T)
        place = int(np.argmax(shares.median))
        mode = list(self.fits)[place]
        named = f"mode {mode}" if mode[0].isdigit() else mode
        return (
            f"Over the whole life, {named} causes {shares.median[place]:.0f}% of the failures "
            f"({shares.interval_name} {number(shares.lower[place], 2)} to {number(shares.upper[place], 2)}). "
            f"The B10 life is {with_interval(self.b_life(10))}, and without {named} it would be "
            f"{with_interval(self.without(mode).b_life(10))}."
        )

    @property
    def messages(self) -> list[Message]:
        """The assumption of independence, and each mode's own faults and cautions."""
        unknown = self.data.count[coded_modes(self.data, self.column)[1] == UNKNOWN].sum()
        found = [_INDEPENDENT, *self.notes]
        if unknown:
            text = (
                f"{unknown:,} of the failures have no known mode. No mode is taken to go unrecorded more "
                "often than another: if one does, its share is understated."
            )
            found.append(Message("unknown_modes", text))
        if not self.needs_condition and self.is_tail_unseen():
            found.append(self.extrapolated("Each mode's share of the whole life"))
        fits = ((mode, fit) for mode, life in self.fits.items() for fit in life.members.values())
        own = (each.of(mode) for mode, fit in fits for each in fit.diagnostics.messages)
        return [*found, *dict.fromkeys(own)]

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())

    def _shown(self) -> tuple[str, pd.DataFrame, list[Message]]:
        return f"{self.title}. {self.conclusion}", self.to_frame().set_index("mode"), self.messages
