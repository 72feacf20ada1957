"""How often intervals that borrow from earlier designs hold the truth, and how much narrower they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.experiments import Experiment, Part, Results, Table, percent, short_run
from bayes_life.kinds.life.model import fit

#: The typical design's Weibull shape, and the standard deviations of log scale and log shape among designs.
_SHAPE, _SCALE_SPREAD, _SHAPE_SPREAD = 2.0, 0.15, 0.1
_EARLIER, _NEW = 30, 7
_LEAST_ALIKE, _LEAST_SHORTER, _MOST_WIDTH = 0.90, 0.85, 0.75


def _design(
    rng: np.random.Generator, units: int, end: float, life: float = 1.0, steepness: float = 1.0
) -> tuple[LifeData, float]:
    """Return a test of one design, and its true B10 life."""
    scale, shape = (
        life * rng.lognormal(0, _SCALE_SPREAD),
        _SHAPE * steepness * rng.lognormal(0, _SHAPE_SPREAD),
    )
    lives = scale * rng.weibull(shape, units)
    data = LifeData(np.minimum(lives, end), np.where(lives < end, lives, np.inf))
    return data, scale * (-np.log(0.9)) ** (1 / shape)


@dataclass(frozen=True)
class NewDesign(Experiment):
    """Seven units, tested until an age, whose scale and shape are multiples of those of earlier designs."""

    life: float = 1.0
    steepness: float = 1.0
    end: float = np.inf
    designs: int = 4
    family: str = "weibull"

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        changes = {"life": self.life, "shape": self.steepness}
        kind = ", ".join(f"{name} × {value:g}" for name, value in changes.items() if value != 1) or "alike"
        return {
            "new design": kind,
            "family": self.family,
            "earlier": str(self.designs),
            "test ends": "–" if self.end == np.inf else f"{self.end:g}",
        }

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Fit one new design with its history and without."""
        history = [_design(rng, _EARLIER, 1.0)[0] for _ in range(self.designs)]
        data, truth = _design(rng, _NEW, self.end, self.life, self.steepness)
        found = fit(data, self.family, history=history, **short_run(rng))
        assert found.borrowing is not None
        b10, alone = found.b_life(10), found.borrowing.alone.b_life(10)
        return {
            "holds B10": b10.lower <= truth <= b10.upper,
            "too high": b10.lower > truth,
            "alone holds": alone.lower <= truth <= alone.upper,
            "conflict": found.borrowing.conflict,
            "ok": found.diagnostics.ok,
            "width": np.log(b10.upper / b10.lower) / np.log(alone.upper / alone.lower),
        }


def _table(results: Results) -> Table:
    rows, misses = [], []
    for one, found in results:
        shares, width = found.drop(columns="width").mean(), found["width"].mean()
        rows.append({**one.labels, **shares.map(percent).to_dict(), "width": f"{width:.2f}"})
        is_alike = one.life == one.steepness == 1
        if (is_alike or one.life < 1) and shares["holds B10"] < (
            _LEAST_ALIKE if is_alike else _LEAST_SHORTER
        ):
            misses.append(f"With a history, B10 is covered in {shares['holds B10']:.1%} for {one.labels}.")
        if is_alike and one.designs > 1 and width > _MOST_WIDTH:
            misses.append(f"With a history, B10's interval is {width:.2f} as wide for {one.labels}.")
    return rows, misses


_OTHERS: list[dict[str, Any]] = [{"designs": 1}, {"family": "flexible"}]
_CHANGES: list[dict[str, Any]] = [
    {},
    {"life": 0.4},
    {"life": 0.1},
    {"life": 2.5},
    {"steepness": 0.5},
    {"steepness": 2.0},
]
_EXPERIMENTS = [NewDesign(**change, end=end) for end in (np.inf, 0.5) for change in _CHANGES]
_EXPERIMENTS += [NewDesign(life, **other) for other in _OTHERS for life in (1.0, 0.4)]
PARTS = {"history": Part(200, _EXPERIMENTS, _table)}
