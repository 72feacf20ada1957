"""What is done for each group, and the row of the table that it gives."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.decisions.life import Life
from bayes_life.inference.draws import Settings
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.reading.groups import Group, Name
from bayes_life.model.problem import Problem
from bayes_life.posterior import parameters
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.posterior.requirement import Requirement
from bayes_life.version import __version__

#: A group's values by column. What is not known is left out.
Row: TypeAlias = dict[str, Any]
_ENDS = ("median", "lower", "upper")
#: Marks the row of a group that failed through no fault of its own, so that a later run tries it again.
TRY_AGAIN = "try again"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def group_seed(seed: int, name: Name) -> int:
    """Return a group's own seed, which depends on the fleet's seed and the group's name alone."""
    return int(_digest([seed, *name]), 16) % 2**31


@dataclass(frozen=True)
class Analysis:
    """The model and the questions that all groups share. Calling it fits one group."""

    model: LifeModel
    settings: Settings
    level: float
    times: tuple[float, ...]
    requirement: Requirement | None

    @property
    def digest(self) -> str:
        """A digest of all that a row depends on, apart from its group and the seed."""
        family, formulas = self.model.family, []
        if family.base.custom:
            # A registered family can change under the same name.
            values = {name: 0.1 * place for place, name in enumerate(family.parameter_names, 1)}
            with np.errstate(all="ignore"):
                formulas = [f"{v:.8g}" for v in family.log_cumulative_hazard(np.linspace(-3, 3, 7), values)]
        sampler = asdict(replace(self.settings, seed=0))
        asked = [self.level, self.times, self.requirement and self.requirement.text]
        return _digest([__version__, self.model.to_dict(), formulas, sampler, asked])[:8]

    def columns(self, data: LifeData) -> dict[str, type]:
        """Return the table's columns and their types.

        They come from a trial on the priors, so a mistake that would spoil every group is raised at once.
        """
        prior = draw_prior(Problem.of(self.model, data), (1, 20), np.random.default_rng(0))
        life = Life([prior.lifetime()], self.model.family.name, data.unit)
        return {
            **dict.fromkeys(["n_units", "n_failures"], int),
            **dict.fromkeys(self._figures(prior, life)[0], float),
            "ok": bool,
            **dict.fromkeys(["messages", "error", "family", "time_unit"], str),
            **dict.fromkeys(["level", "r_hat", "ess"], float),
            "seed": int,
        }

    def _figures(self, posterior: Posterior, life: Life) -> tuple[Row, list[str]]:
        """Return the estimates by column, and the cautions about those that the user asked for."""
        names = parameters.names(posterior.problem.parameterisation)
        found = {name: parameters.estimate(posterior, name, self.level) for name in names}
        found |= life.headline(self.level)
        asked: dict[str, Estimate] = {}
        for time in self.times:
            name = f"R({time:.15g})"
            found[name] = asked[name] = life.reliability(time, self.level)
        row = {f"{name}_{end}": float(getattr(e, end)) for name, e in found.items() for end in _ENDS}
        if self.requirement is not None:
            row["probability_met"] = float(self.requirement.probability(life))
            asked[self.requirement.text] = self.requirement.in_unit(life.unit).estimate(life)
        notes = [f"{name}: {note}" for name, e in asked.items() for note in e.notes if note not in life.notes]
        return row, notes

    def unfitted(self, group: Group, error: str) -> Row:
        """Return the row of a group that has no fit."""
        return {**self._facts(group), "ok": False, "error": " ".join(error.split())}

    def lost(self, group: Group, error: str) -> Row:
        """Return the row of a group that may yet be fitted by another run."""
        return {**self.unfitted(group, error), TRY_AGAIN: True}

    def _facts(self, group: Group) -> Row:
        row: Row = {"family": self.model.family.name, "level": self.level}
        if (data := group.data) is not None:
            row |= {"n_units": data.n_units, "n_failures": data.n_failures, "time_unit": data.unit}
            row["seed"] = group_seed(self.settings.seed, group.name)
        return row

    def __call__(self, group: Group) -> Row:
        """Fit a group. Whatever goes wrong with it becomes its row's error."""
        assert group.data is not None
        row = self._facts(group)
        try:
            fit = Fit.sampled(Problem.of(self.model, group.data), replace(self.settings, seed=row["seed"]))
            figures, notes = self._figures(fit.posterior, fit)
            verdict = fit.diagnostics
            # Nothing is ranked here, and LOO can cost twenty refits.
            messages = " ".join([*verdict.remarks, *notes])
        except (ValueError, FitError) as error:
            return self.unfitted(group, str(error))
        except Exception as error:
            return self.lost(group, f"{type(error).__name__}: {error}")
        sampling = {"r_hat": float(verdict.r_hat), "ess": float(min(verdict.ess_bulk, verdict.ess_tail))}
        return {**row, **figures, **sampling, "ok": verdict.ok, "messages": messages}
