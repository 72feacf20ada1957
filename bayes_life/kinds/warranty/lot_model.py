"""The model of a chart when no family is named: a hazard that bends with age, and lots that differ and drift.

The log hazard of a cell is a sum of terms in its age and in its lot. Each lot's hazard also has a factor of
its own, from a mixture of gamma densities, which integrates out. docs/methods/warranty.md has the reasons.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayes_life.data.errors import DataError
from bayes_life.families import Parameter
from bayes_life.families.logspace import log_add
from bayes_life.families.ops import Tensor, exp, gammaln, log
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.model.design import Formula
from bayes_life.model.predictor import Predictor
from bayes_life.model.priors import Prior
from bayes_life.model.variables import Variable


class Walk(NamedTuple):
    """Steps that each keep a share of the one before. Their standard deviation is learned.

    With a ``growth`` of 1, a step's size is in proportion to its number. Beyond the chart, where knots crowd
    together in log age, it is in inverse proportion, and its score has the mean ``lean``.
    """

    spread: str
    size: int
    memory: float
    growth: float = 0.0
    lean: float = 0.0

    def steps(self, count: int) -> np.ndarray:
        """Return the matrix that turns independent scores into so many steps."""
        places = np.arange(count)
        kept = np.tril(self.memory ** abs(places[:, None] - places))
        sizes = (2 / (self.size + 1) * np.minimum(places + 1, self.size**2 / (places + 1))) ** self.growth
        return sizes[:, None] * kept * np.where(places, np.sqrt(1 - self.memory**2), 1)


#: The changes in the log hazard's slope against log age, and its slopes from lot to lot. Wear gathers pace
#: with age, and comes where the chart has the fewest units to show it, so the later bends are the larger.
#: Everything wears out in the end, so those beyond the chart lean upwards.
WALKS = {"bend": Walk("bend_sd", 6, 0.7, 1.0, 0.3), "drift": Walk("drift_sd", 5, 0.9)}
#: The ends of each standard deviation's log-uniform prior.
SPREADS = {"bend_sd": (0.05, 3.0), "drift_sd": (0.05, 4.0), "lot_sd": (0.02, 1.5)}
#: The Gumbel prior of the shape, and the standard deviation of each other term's normal prior.
SHAPE_MODE, SHAPE_WIDTH, TERM_SD = 1.1, 0.8, 1.0
#: The chance that a lot is unlike the rest, and the mean of its exponential factor if so.
ODD_SHARE, ODD_MEAN = 0.03, 2.0
#: Bends and drift are spread over the chart, or over this many periods if it is shorter.
_LEAST_SPAN = 12


def _lot_terms(chart: WarrantyData, formula: str | None) -> tuple[list[str], np.ndarray]:
    """Return a formula's terms, and their values for each lot. A planned lot with none is like the last."""
    parsed = Formula.parse(formula) if formula else Formula("", (), ())
    if set(parsed.groups) - {"lot"}:
        raise ValueError("Each lot has its own effect already. For another grouping, write C(column).")
    if not parsed.terms:
        return [], np.empty((len(chart.shipped), 0))
    for name in parsed.term_columns:
        if name not in chart.covariates:
            raise DataError(
                f"The lots have no column {name!r}, only {list(chart.covariates.columns)}. Add it to the "
                "chart, with one value for each lot, or give it in covariates=."
            )
        if len(gaps := np.intersect1d(np.flatnonzero(chart.covariates[name].isna()), chart.cells.lot)):
            raise DataError(f"The lot of {chart.labels[gaps[0]]} has no single {name!r}. Give it one.")
    table = chart.covariates[list(parsed.term_columns)].ffill().bfill()
    predictor = Predictor(parsed.terms, parsed.term_columns, table, False)
    if taken := set(predictor.names) & {"rate", "shape", "first_period", "lot", "returns", *WALKS, *SPREADS}:
        raise DataError(f"{taken.pop()!r} names both a column and a part of the model. Rename the column.")
    return list(predictor.names), predictor.matrix


class LotProblem:
    """The model joined to a chart.

    Its coefficients are ``log rate``, the `terms` after it, and then the scores of each of the `WALKS`. They
    have a column for each draw.

    Attributes
    ----------
    terms, term_sd
        The names of the leading coefficients; and the prior's standard deviation for each after the shape.
    names, factor_names
        Those of all the coefficients, and of the lots' own factors.
    bend
        The walk of the bends. A saved fit has the one that it was drawn under.
    lots, lot_of
        The lots that are on record, and each cell's place among them.
    exposure
        The time that the units of each cell were at risk.
    by_age, by_lot
        What multiplies the coefficients at each step of age, and in each of the `lots`.
    """

    def __init__(self, chart: WarrantyData, formula: str | None, bend: Walk = WALKS["bend"]) -> None:
        self.chart, self.bend, cells = chart, bend, chart.cells
        self.lots, self.lot_of = np.unique(cells.lot, return_inverse=True)
        self.edges = chart.ages(np.arange(-1, cells.step.max() + 1))
        # With this exposure, a cell's Poisson likelihood peaks where its binomial one does.
        share = np.maximum(cells.returns, 1e-3) / (cells.at_risk + 1e-2)
        self.exposure = cells.at_risk * np.diff(self.edges)[cells.step] * share / -np.log1p(-share)
        self._table = np.zeros((len(self.edges) - 1, len(self.lots)))
        self._table[cells.step, self.lot_of] = self.exposure
        self._returns = np.bincount(cells.step, cells.returns), np.bincount(self.lot_of, cells.returns)
        by_age, by_lot = (self._table.sum(axis=axis) / self.exposure.sum() for axis in (1, 0))
        self._spans = max(self.edges[-1], _LEAST_SPAN), max(self.lots[-1], _LEAST_SPAN)

        names, self._covariates = _lot_terms(chart, formula)
        ranges = np.ptp(self._covariates, axis=0)
        if not ranges.all():
            raise DataError(f"{names[ranges.argmin()]} is the same in every lot. Leave it out.")
        self.terms = ["rate", "shape", "first_period", *names]
        self.names = [
            *self.terms,
            *(f"{name}[{i}]" for name, walk in WALKS.items() for i in range(walk.size)),
        ]
        self.factor_names = [f"lot[{label}]" for label in np.array(chart.labels)[self.lots]]
        self.term_sd = TERM_SD * np.r_[1, 2 / ranges]
        ends = len(self.terms) + np.cumsum([0, *(walk.size for walk in WALKS.values())])
        self.blocks, self.size = dict(zip(WALKS, map(slice, ends, ends[1:]), strict=True)), int(ends[-1])

        # So that rate and shape are those of the chart as a whole, the other terms average zero over it.
        middles = np.maximum((self.edges[1:] + self.edges[:-1]) / 2, self.edges[self.edges > 0][0] / 2)
        self.log_age, root = by_age @ np.log(middles), np.sqrt(by_age)[:, None]
        line, bends = self._line(middles), self.bends(middles, bend.size)
        self._straight = np.linalg.lstsq(root * line, root * bends, rcond=1e-9)[0]
        self._centre = np.zeros(self.size)
        self._centre = by_lot @ self.at_lots(self.lots)
        self.by_age, self.by_lot = self.at_ages(middles), self.at_lots(self.lots)

    def _line(self, ages: np.ndarray) -> np.ndarray:
        return np.c_[np.ones(len(ages)), np.log(ages) - self.log_age]

    def bends(self, ages: np.ndarray, count: int) -> np.ndarray:
        """Return what each bend's score adds at some ages. The knots are even in the root of age."""
        walk = self.bend
        roots = 1 + (np.sqrt(self._spans[0]) - 1) * np.arange(1, count + 1) / (walk.size + 1)
        return np.maximum(np.log(ages[:, None] / roots**2), 0) @ walk.steps(count)

    def drifts(self, lots: np.ndarray, count: int) -> np.ndarray:
        """Return what each drift's score adds in some lots."""
        walk = WALKS["drift"]
        passed = np.clip(lots[:, None] / self._spans[1] * walk.size - np.arange(count), 0, 1)
        return passed / walk.size @ walk.steps(count)

    def at_ages(self, ages: np.ndarray) -> np.ndarray:
        """Return what multiplies the coefficients at some ages. The second is the shape less one."""
        found, line = np.zeros((len(ages), self.size)), self._line(ages)
        found[:, :2], found[:, 2] = line, ages < self.edges[self.edges > 0][0]
        found[:, self.blocks["bend"]] = self.bends(ages, self.bend.size) - line @ self._straight
        return found

    def at_lots(self, lots: np.ndarray) -> np.ndarray:
        """Return what multiplies the coefficients in some lots, which may be yet to ship."""
        found = np.zeros((len(lots), self.size))
        found[:, 3 : len(self.terms)] = self._covariates[np.minimum(lots, len(self._covariates) - 1)]
        found[:, self.blocks["drift"]] = self.drifts(lots, WALKS["drift"].size)
        return found - self._centre

    def _expected(self, coefficients: Tensor) -> Tensor:
        """Return each lot's returns if its own factor were 1."""
        return self._table.T @ exp(self.by_age @ coefficients) * exp(self.by_lot @ coefficients)

    def _by_kind_of_lot(self, expected: Tensor, lot_sd: Tensor) -> list[Tensor]:
        """Return the log probability of each lot's returns and of its being usual, and the same if odd."""
        count, size = self._returns[1][:, None], lot_sd**-2
        return [
            np.log(share) + a * log(b) - gammaln(a) + gammaln(a + count) - (a + count) * log(b + expected)
            for share, a, b in ((1 - ODD_SHARE, size, size), (ODD_SHARE, 1.0, 1 / ODD_MEAN))
        ]

    def log_likelihood(self, coefficients: Tensor, lot_sd: Tensor) -> Tensor:
        """Return it up to a constant, for each draw, with the lots' factors integrated out."""
        totals = self._returns[0] @ self.by_age + self._returns[1] @ self.by_lot
        by_lot = log_add(*self._by_kind_of_lot(self._expected(coefficients), lot_sd))
        return totals @ coefficients + by_lot.sum(axis=0)

    def draw_factors(self, coefficients: np.ndarray, lot_sd: np.ndarray, rng: np.random.Generator) -> Tensor:
        """Draw each lot's own factor, given its returns and the rest."""
        expected, size = self._expected(coefficients), lot_sd**-2
        usual, odd = self._by_kind_of_lot(expected, lot_sd)
        is_odd = rng.random(expected.shape) < expit(odd - usual)
        shape, rate = np.where(is_odd, 1, size), np.where(is_odd, 1 / ODD_MEAN, size)
        return rng.gamma(shape + self._returns[1][:, None], 1 / (rate + expected))

    @staticmethod
    def new_factors(lot_sd: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the factor of a lot that has no record."""
        is_odd = rng.random(len(lot_sd)) < ODD_SHARE
        return np.where(is_odd, rng.exponential(ODD_MEAN, len(lot_sd)), rng.gamma(lot_sd**-2, lot_sd**2))

    def log_priors(self, coefficients: Tensor) -> dict[str, Tensor]:
        """Return the log prior of each of the `terms`. The rate's is that of its log."""
        level, shape = coefficients[0], (1 + coefficients[1] - SHAPE_MODE) / SHAPE_WIDTH
        found = {"rate": level - exp(level), "shape": -shape - exp(-shape) - np.log(SHAPE_WIDTH)}
        for place, (name, sd) in enumerate(zip(self.terms[2:], self.term_sd, strict=True), 2):
            found[name] = -((coefficients[place] / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))
        return found

    def named(self, coefficients: np.ndarray) -> dict[str, np.ndarray]:
        """Return coefficients as the quantities that users see."""
        found = dict(zip(self.names, coefficients, strict=True))
        return found | {"rate": np.exp(found["rate"]), "shape": 1 + found["shape"]}

    def coefficients(self, named: Mapping[str, np.ndarray]) -> np.ndarray:
        """Invert `named`, for draws with shape (chain, draw), and put the chains end to end."""
        columns = [np.log(named["rate"]), named["shape"] - 1, *(named[name] for name in self.names[2:])]
        return np.reshape(columns, (self.size, -1))

    @property
    def variables(self) -> list[Variable]:
        """Each of the `terms` and the `SPREADS`, with its prior."""
        kind = self.chart.calendar.kind
        rows = [
            ("rate", 0.0, Prior("Exponential", lam=1), f"hazard per {kind} at a typical age"),
            (
                "shape",
                -np.inf,
                Prior("Gumbel", mu=SHAPE_MODE, beta=SHAPE_WIDTH),
                "Weibull shape over the ages on record",
            ),
        ]
        for name, sd in zip(self.terms[2:], self.term_sd, strict=True):
            where = f"in the first {kind}" if name == "first_period" else f"for each unit of {name}"
            rows.append((name, -np.inf, Prior("Normal", mu=0, sigma=sd), f"change in log hazard {where}"))
        meanings = (
            "change in shape at a middle bend",
            "drift in log hazard across the chart",
            "scatter of lots",
        )
        for (name, (low, high)), meaning in zip(SPREADS.items(), meanings, strict=True):
            rows.append((name, 0.0, Prior("LogUniform", lower=low, upper=high), meaning))
        return [
            Variable(Parameter(name, least), prior, False, meaning) for name, least, prior, meaning in rows
        ]
