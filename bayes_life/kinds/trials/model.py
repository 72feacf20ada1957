"""A model of trials, with its default priors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.families import Family, Values, get_family
from bayes_life.families.bases import SHAPE
from bayes_life.families.ops import Tensor, log1p
from bayes_life.kinds.tallies.data import Rows
from bayes_life.kinds.tallies.model import TallyModel
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.likelihood import BINOMIAL, DUDS, RELIABILITY, RowsWithDuds, binomial, with_duds
from bayes_life.model import default_priors
from bayes_life.model.design import Formula
from bayes_life.model.effects import spread_name
from bayes_life.model.history import History
from bayes_life.model.joint_prior import TESTED
from bayes_life.model.priors import Prior
from bayes_life.model.scaling import PriorScaling

#: Where nothing has passed, this much of a pass is added, or the posterior would all lie at zero.
_LEAST_PASSES = 0.5
#: Beside duds, from 0.4 to 10. A shallower shape only mimics them, so the data could never rule it out.
_SHAPE = default_priors.log_normal(0.8, median=2.0)
#: Of log life between groups. At that median shape, their hazards vary as those of trials with no ages do.
_SPREAD = Prior("HalfNormal", sigma=0.5)


def doubting_family(formula: str | None) -> Family:
    """Return the family that stands for all. The flexible one samples badly beside groups."""
    return get_family("exponentiated(weibull)" if formula and Formula.parse(formula).groups else "flexible")


def _check_history(history: History, trials: Trials, priors: Mapping[str, Any], duds: bool | None) -> None:
    if RELIABILITY in priors:
        raise ValueError(
            "The history and the prior on reliability both say what to expect. Keep one of them."
        )
    for name in (name for name, own in history.items() if own.has_ages != trials.has_ages):
        raise DataError(f"Only one of {name!r} and the new trials has ages. Give both ages, or neither.")
    has_duds = trials.has_ages and any(own.failed[own.ages == 0].any() for own in (trials, *history.values()))
    if has_duds or duds or DUDS.name in priors:
        raise ValueError(
            "A history cannot go with duds. Put all the designs in one table, and use (1|design)."
        )


class TrialModel(TallyModel):
    """A family, its priors and its formula, for trials. `fit_trials` documents them."""

    @classmethod
    def for_trials(
        cls,
        trials: Trials,
        family: str | Family | None,
        priors: Mapping[str, Any] | None,
        formula: str | None,
        reference: Mapping[str, Any] | None,
        duds: bool | None,
        curved: bool | None,
        history: History | None = None,
    ) -> TrialModel:
        """Return the model that some arguments state for some trials."""
        if history:
            _check_history(history, trials, priors or {}, duds)
            duds = False if trials.has_ages else duds
        if trials.has_ages:
            if RELIABILITY in (priors or {}):
                raise ValueError(
                    "These trials have ages, so the reliability is no one number. Put the prior on 'duds', "
                    "the share that fails when new, or on a life such as 'B10'; or read the trials without "
                    "ages."
                )
            is_doubted = family is None
            if duds is None:
                duds = is_doubted or not trials.ages.all() or DUDS.name in (priors or {})
            named = doubting_family(formula) if family is None else get_family(family)
            curved = is_doubted and bool(formula) if curved is None else curved
            return cls(
                with_duds(named) if duds else named,
                priors,
                formula,
                reference,
                curved=curved,
                history=history,
            )
        if family not in (None, BINOMIAL) or duds is not None:
            raise ValueError(
                "These trials have no ages, so they show no life. Leave out the family and duds."
            )
        if reference is not None:
            raise ValueError(
                "A prior on the reliability holds at the data's mean condition. Leave out reference."
            )
        columns = Formula.parse(formula).columns if formula else ()
        for key in priors or {}:
            if key != RELIABILITY and not any(name in key for name in columns):
                others = ", on a term of the formula, or on a spread such as 'lot_sd'" if formula else ""
                raise ValueError(
                    f"Trials with no ages have no {key!r}. Put the prior on 'reliability'{others}."
                )
        return cls(
            binomial(RELIABILITY in (priors or {})), priors, formula, curved=bool(curved), history=history
        )

    @property
    def has_ages(self) -> bool:
        """Whether the reliability depends on age."""
        return self.family.name != BINOMIAL

    @property
    def is_on_odds(self) -> bool:
        """Whether earlier designs are pooled on the odds of failure, as is usual with no ages."""
        return not self.has_ages

    @property
    def has_duds(self) -> bool:
        """Whether some units may fail at age zero, besides those that age."""
        return getattr(self.family, "maker", None) is with_duds

    def rows(self, tally: Trials) -> Rows:
        """Return a row for the passes, and one for the failures, of each row of some trials."""
        if self.has_ages != tally.has_ages:
            raise DataError(
                f"This model is for trials {'with' if self.has_ages else 'without'} ages. Fit afresh."
            )
        if self.has_ages and not self.has_duds:
            for row in np.flatnonzero((tally.ages == 0) & (tally.failed > 0))[:1]:
                raise DataError(f"Row {row + 1} has failures at age 0, which are duds. Fit with duds=True.")
        counts = np.column_stack([tally.passed, tally.failed])
        origin, failed = np.nonzero(counts)
        ages = tally.ages[origin] if self.has_ages else np.ones(len(origin))
        is_found = (failed == 1) & (ages > 0)
        times = np.where(is_found, 0.0, ages), np.where(is_found, ages, np.inf), counts[origin, failed]
        return (RowsWithDuds if self.has_duds else Rows).of(tally, origin, failed, *times, unit=tally.unit)

    def scaling(self, rows: Rows) -> PriorScaling:
        """Add one failure, however many are real, which gives the bound of Clopper and Pearson.

        With duds, new units and aged ones each get one. Where few were tested new, the two are hardly told
        apart, so they share it. A family with no duds has the priors of any other life.
        """
        trials: Trials = rows.tally
        scaling = replace(PriorScaling.of(rows), fades=self.has_ages and not self.has_duds)
        if self.has_duds:
            tested = np.bincount(
                np.unique(np.r_[0.0, trials.ages], return_inverse=True)[1][1:], trials.tested
            )
            added = (1 + min(float(tested[0] / tested[1:].max()), 1.0)) / 2
            prior = Prior("Beta", alpha=added, beta=_LEAST_PASSES)
            shape = [(SHAPE.name, _SHAPE)] if SHAPE in self.family.parameters else []
            spreads = [(spread_name(group), _SPREAD) for group in self.groups]
            return replace(scaling, added_failures=added, defaults=((DUDS.name, prior), *shape, *spreads))
        if self.has_ages or self.history or trials.passed.any():
            return scaling
        prior = Prior("Gamma", **default_priors.on_hazard(1.0).arguments | {"beta": _LEAST_PASSES})
        return replace(scaling, added_failures=0.0, defaults=((TESTED, prior),))

    def observe(self, pm: Any, name: str, rows: Rows, hazards: Tensor, values: Values) -> None:
        """Add each row's binomial number of failures to a PyMC model."""
        origin, first = np.unique(rows.origin, return_index=True)
        hazards = hazards[first] - (log1p(-values[DUDS.name]) if self.has_duds else 0.0)
        tested, failed = rows.tally.tested[origin], rows.tally.failed[origin]
        pm.Binomial(name, n=tested, p=pm.math.exp(pm.math.log1mexp(-hazards)), observed=failed)
