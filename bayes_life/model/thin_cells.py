"""The part of the default prior that keeps a condition from looking good for want of evidence.

A wide prior on a coefficient puts most of its mass on lives far beyond any test, and where nothing failed the
data cannot take it back. So a *cell*, the units at one condition, gets what a test of its own would get: a
prior that is flat on its cumulative hazard. docs/methods/regression.md gives the rules.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values
from bayes_life.families.logspace import log_of_non_negative, softplus
from bayes_life.families.ops import Tensor
from bayes_life.model.design import Design
from bayes_life.model.effects import effect_variables
from bayes_life.model.joint_prior import is_life
from bayes_life.model.likelihood import KINDS, AddedTerm, Kind
from bayes_life.model.scaling import added_failures
from bayes_life.model.specification import Specification

#: Levelling a factor off here keeps the prior proper, and changes nothing that a test could show.
_LOG_HIGHEST = np.log(1e4)
#: The power of the share that fails by a cutoff, as in the default prior on a fraction that can fail.
_CUTOFF_POWER = 0.5
#: A cell with this much less running time than another is not taken to bound what that one leaves open.
_LOG_NEGLIGIBLE = np.log(100.0)
_MOST_FAILURES, _ROUNDING = 6, 1e-7


def _levelled(log_factor: Tensor) -> Tensor:
    return log_factor - softplus(log_factor - _LOG_HIGHEST)


def _unfailed(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    # This is the slope of H in log life. H alone would also pull the shape down, once for each such cell.
    return _levelled(family.hazards(log_t - log_factor, values)[1] + log_t - log_factor)


def _few_failed(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    return _levelled(family.log_cumulative_hazard(log_t - log_factor, values))


def _unseen_fraction(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    assert family.fraction_parameter is not None
    fraction = values[family.fraction_parameter.name]
    return log_of_non_negative(fraction * (1 - fraction))


UNFAILED, FEW_FAILED, UNSEEN_FRACTION, CUT_OFF = "unfailed", "few_failed", "unseen_fraction", "cut_off"
ADDED_KINDS = {
    UNFAILED: Kind(_unfailed, 1, is_prior=True),
    FEW_FAILED: Kind(_few_failed, 1, is_prior=True),
    UNSEEN_FRACTION: Kind(_unseen_fraction, 1, is_prior=True),
    CUT_OFF: KINDS["found"]._replace(is_prior=True),
}


def _unspanned(vectors: np.ndarray) -> np.ndarray:
    """Return orthonormal columns for the directions that no row of ``vectors`` has."""
    sizes, axes = np.linalg.eigh(vectors.T @ vectors)
    return axes[:, sizes <= 1e-12 * max(sizes.max(initial=0.0), 1.0)]


@dataclass(frozen=True)
class _Cells:
    """The distinct conditions of one formula.

    Attributes
    ----------
    cell, row, time
        For each stay: its cell, its row of the data, and its length.
    longest
        Each cell's longest stay.
    open
        Each cell's terms, with the intercept, in the directions that the user's priors leave open.
    log_tested
        The log of each cell's running time, sped up by the coefficients that have the user's priors.
    """

    design: Design | None
    target: str | None
    cell: np.ndarray
    row: np.ndarray
    time: np.ndarray
    longest: np.ndarray
    failures: np.ndarray
    open: np.ndarray
    log_tested: np.ndarray

    @classmethod
    def of(cls, model: Specification, rows: LifeData, design: Design | None, target: str | None) -> _Cells:
        row, time = design.stays[:2] if design else (np.arange(len(rows)), rows.lower)
        terms, cell = np.empty((len(row), 0)), np.zeros(len(row), dtype=np.intp)
        pinned, known = _pinned(model, design, target)
        if design is not None and target in design.acts_on:
            terms = ((design.stay_terms - design.centre) / design.spread)[:, design.acting_on(target)]
            cell = pd.DataFrame(terms).groupby(list(range(terms.shape[1]))).ngroup().to_numpy()
        longest = pd.Series(time).groupby(cell).idxmax().to_numpy()
        is_last = np.r_[row[1:] != row[:-1], True]
        failures = np.bincount(cell, rows.count[row] * (is_last & ~rows.is_survivor[row]))
        last_age = np.where(rows.is_survivor, rows.lower, rows.upper)
        with np.errstate(all="ignore"):
            watched = np.nan_to_num(rows.count * (1 - rows.entry / last_age))
            log_tested = np.log(np.bincount(cell, watched[row] * time)) - terms[longest] @ known
        whole = np.column_stack([np.ones(len(longest)), terms[longest]])
        return cls(design, target, cell, row, time, longest, failures, whole @ _unspanned(pinned), log_tested)

    def leverage(self) -> np.ndarray:
        """Return the share of each cell's life that its own failures decide."""
        weighted = self.open * np.sqrt(self.failures)[:, None]
        return np.einsum("ij,ij->i", weighted @ np.linalg.pinv(weighted.T @ weighted, 1e-12), weighted)

    def unfailed(self) -> list[int]:
        """Choose a cell for each direction in which life could grow without any failure to say no."""
        settled, chosen = self.open[self.failures > 0], []
        level = -np.inf
        if self.failures.any():
            level = np.logaddexp.reduce(self.log_tested[self.failures > 0]) - np.log(self.failures.sum())
        for _ in range(self.open.shape[1]):
            loose = self.open @ _unspanned(settled)
            distance = np.linalg.norm(loose, axis=1)
            cells = np.flatnonzero((distance > _ROUNDING) & (self.log_tested > -np.inf))
            if not len(cells):
                break
            # As life is shortened, this cell is the first to expect a failure.
            tested = self.log_tested[cells]
            first = cells[(tested if level == -np.inf else (tested - level) / distance[cells]).argmax()]
            others = cells[tested > self.log_tested[first] - _LOG_NEGLIGIBLE]
            if not _is_opposed(loose[first], loose[others]):
                chosen.append(int(first))
            settled = np.vstack([settled, self.open[first]])
            level = self.log_tested[first] if level == -np.inf else level
        return chosen

    def term(self, kind: str, weights: dict[int, float], ages: np.ndarray | None = None) -> list[AddedTerm]:
        """Return a term with a weight for each of some cells, by default at the longest stay in each."""
        cells, design = [cell for cell, weight in weights.items() if weight > 0], self.design
        if not cells:
            return []
        stay, conditions = self.longest[cells], []
        if design is not None and self.target in design.predictors and kind != CUT_OFF:
            table = design.stays.table[design.predictors[self.target].columns].iloc[stay]
            conditions = [
                ", ".join(f"{k} = {v}" for k, v in each.items()) for each in table.to_dict("records")
            ]
        terms = design.stay_terms[stay] if design else np.empty((len(stay), 0))
        log_age = np.log(self.time[stay] if ages is None else ages[cells])
        weight = np.array([weights[cell] for cell in cells])
        return [AddedTerm(kind, self.row[stay], terms, log_age, weight, tuple(conditions))]


def _is_opposed(direction: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether a longer life in one cell must mean a shorter one in some other, which bounds it."""
    if (others @ direction > -_ROUNDING).all():
        return False
    from scipy.optimize import nnls

    return bool(nnls(others.T, -direction)[1] < _ROUNDING)


def _pinned(model: Specification, design: Design | None, target: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions that the user's priors settle, and their standardised coefficients."""
    own = [place for place, each in enumerate(design.acts_on if design else ()) if each == target]
    axes, pinned, known = np.eye(1 + len(own)), [], np.zeros(len(own))
    variables = effect_variables(design, model.priors) if design else []
    for position, variable in enumerate(variables[place] for place in own):
        if variable.is_given or not variable.is_free:
            pinned.append(axes[1 + position])
            known[position] = np.median(variable.draw(np.random.default_rng(0), 101)) / variable.spread
    if target is not None:
        pinned += [axes[0]] * (target in model.priors)
    elif any(map(is_life, model.priors)) or model.family.timed[0].name in model.priors:
        excess = np.zeros(len(own))
        if design is not None and own and model.family.base.scale_free:
            stated = design.terms_at(model.reference)[0] if model.reference else 0.0
            excess = ((stated - design.centre) / design.spread)[own]
        pinned.append(np.r_[1.0, excess])
    return np.reshape(pinned, (-1, len(axes))), known


def _on_life(model: Specification, rows: LifeData, design: Design) -> list[AddedTerm]:
    on_life = effect_variables(design, model.priors)[: design.scales_life.sum()]
    if not any(variable.is_free and not variable.is_given for variable in on_life):
        return []
    cells, few = _Cells.of(model, rows, design, None), {}
    if not model.family.defective and design.histories is None:
        stands_alone = (cells.leverage() > 1 - _ROUNDING) & (cells.failures <= _MOST_FAILURES)
        few = {int(i): added_failures(rows.select(cells.cell == i)) for i in np.flatnonzero(stands_alone)}
    return cells.term(UNFAILED, dict.fromkeys(cells.unfailed(), 1.0)) + cells.term(FEW_FAILED, few)


def _on_cutoffs(model: Specification, rows: LifeData, design: Design | None) -> list[AddedTerm]:
    """Keep the prior from favouring lives so long that the record would be a sliver of the failures."""
    cells = _Cells.of(model, rows, design, None)
    cutoffs = pd.Series(rows.cutoff[cells.row]).groupby(cells.cell).max().to_numpy()
    weights = _CUTOFF_POWER * cells.leverage() * (cutoffs < np.inf)
    return cells.term(CUT_OFF, dict(enumerate(weights)), cutoffs)


def added_terms(model: Specification, rows: LifeData, design: Design | None) -> list[AddedTerm]:
    """Return what the default prior adds for these rows. For most data it is nothing."""
    found, fraction = [], model.family.fraction_parameter
    if design is not None and (rows.n_failures or not model.family.defective):
        found += _on_life(model, rows, design)
    if design is not None and fraction and model.family.defective and fraction.name in design.acts_on:
        cells = _Cells.of(model, rows, design, fraction.name)
        found += cells.term(UNSEEN_FRACTION, dict.fromkeys(cells.unfailed(), 1.0))
    if rows.has_cutoff.any():
        found += _on_cutoffs(model, rows, design)
    return found
