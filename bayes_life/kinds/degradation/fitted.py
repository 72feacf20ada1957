"""What plots, reports and saved files know of a degradation fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.inference.draws import Record, Settings
from bayes_life.kinds.degradation.cautions import PathDiagnostics, reach
from bayes_life.kinds.degradation.checks import PathCheck
from bayes_life.kinds.degradation.model.own_path import SPEED
from bayes_life.kinds.degradation.model.readings import last_readings
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.degradation.scores import leave_one_unit_out
from bayes_life.kinds.life.fitted import UNTRUSTED
from bayes_life.posterior import display
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws, tabulate
from bayes_life.posterior.parameters import variable_table
from bayes_life.posterior.scores import Score
from bayes_life.stack import installed_versions

#: A smaller share that never fails stays out of the headline.
_NOTABLE_SHARE = 1e-3


class PathLife(LifeDraws):
    """The age at which a new unit reaches the threshold."""

    def _cautions(self, draws: np.ndarray, name: str, beyond: bool) -> list[str]:
        if np.isinf(draws).all() and any(part.defective for part in self.parts):
            return [
                f"{name} is infinite, since the model lets some units never reach the threshold. Use a "
                "B-life; or, if every unit must fail in the end, a path with lognormal rates."
            ]
        return [note.replace("the family", "the path") for note in super()._cautions(draws, name, beyond)]

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return B1, B10, the median life, and the MTTF or else any notable share that never fails."""
        estimates = {f"B{percent}": self.b_life(percent, level) for percent in (1, 10, 50)}
        never = self.cured_fraction(level)
        if never.median > _NOTABLE_SHARE:
            estimates["cured_fraction"] = never
        elif never.upper == 0 and not any(part.defective for part in self.parts):
            estimates["mttf"] = self.mttf(level)
        return estimates


class FittedPaths(PathLife, ABC):
    """The parameters, priors, checks and score of a degradation fit. `DegradationFit` adds the rest."""

    def __init__(self, posterior: PathPosterior, settings: Settings, record: Record) -> None:
        self.posterior, self.settings, self.record = posterior, settings, record
        self.model, self.data, self.seed = posterior.problem.model, posterior.problem.data, settings.seed
        self.software = installed_versions()
        notes = [UNTRUSTED] * bool(record.faults)
        super().__init__((), self.model.name, self.data.unit, self.data.last_time, notes=notes)

    @abstractmethod
    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> PathLife:
        """Return the life at a condition."""

    @abstractmethod
    def remaining_life(self, fleet: Any = None, *, within: float | None = None, level: float = LEVEL) -> Any:
        """Predict how much longer each measured unit will last."""

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return self.posterior.size

    @property
    def equation(self) -> str:
        """The measure at age ``t``, in the names of the parameters."""
        start = self.posterior.problem.path.known.get("start")
        text = self.posterior.problem.path.equation
        return (
            text
            if start is None
            else text.replace("start", f"{start:g}").removeprefix("0 + ").replace("0 - ", "-", start == 0)
        )

    @property
    def extrapolation(self) -> str:
        """How near the threshold the readings come, in a sentence."""
        return reach(self.posterior.problem)

    def _tested_conditions(self) -> list[tuple[dict[str, Any], np.ndarray]]:
        """List each condition of the formula in the data, with the positions of its units."""
        design = self.posterior.problem.design
        if design is None:
            return [({}, np.arange(self.data.n_units))]
        columns = list(design.formula.columns)
        table = self.data.covariates[columns].iloc[last_readings(self.data)].reset_index(drop=True)
        groups = table.groupby(columns, observed=True)
        return [(group.iloc[:1].to_dict("records")[0], group.index.to_numpy()) for _, group in groups]

    def _mildest_condition(self) -> dict[str, Any]:
        """Return the tested condition at which life is longest. With no formula it is empty."""
        problem, means = (
            self.posterior.problem,
            {name: v.mean() for name, v in self.posterior.variables.items()},
        )
        return max(
            self._tested_conditions(),
            key=lambda each: float(problem.log_factor(means, problem.unit_terms[each[1][0]])),
        )[0]

    @cached_property
    def _variables(self) -> dict[str, Any]:
        return {
            variable.name: variable for variable in self.posterior.problem.variables if variable.name != SPEED
        }

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter, a coefficient, or one unit's own value such as ``"rate[A]"``."""
        posterior = self.posterior
        term, _, label = name.removesuffix("]").partition("[")
        if variable := self._variables.get(name):
            draws = (
                variable.quantity.natural(posterior.variables[name])
                if variable.is_free
                else np.full(self.n_draws, variable.prior)
            )
        elif term in posterior.draws.effects and label in self.data.labels:
            draws = posterior.unit_values(slice(None), np.array([self.data.labels.index(label)]))[term][:, 0]
        else:
            known = [*self._variables, *(f"{each}[unit]" for each in posterior.draws.effects)]
            raise ValueError(f"This fit has no parameter {name!r}. It has {', '.join(known)}.")
        return Estimate(draws, level, name, notes=self.notes)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range and its meaning."""
        return variable_table(self._variables.values())

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the interval of each headline figure and parameter."""
        figures = {} if self.model.formula else self.headline(level)
        return tabulate(figures | {name: self.parameter(name, level) for name in self._variables})

    @cached_property
    def _check(self) -> PathCheck:
        return PathCheck.of(self.posterior)

    def check(self) -> PathCheck:
        """Test the residuals for a wrong shape, changing scatter, runs, unlike units and outliers."""
        return self._check

    @property
    def _is_sound(self) -> bool:
        return self.diagnostics.ok and not self.check().misleads

    @cached_property
    def diagnostics(self) -> PathDiagnostics:
        """Whether the draws can be trusted, and what to bear in mind about them."""
        return PathDiagnostics(self.posterior, self.record, self.check)

    @cached_property
    def _score(self) -> Score:
        return leave_one_unit_out(self.posterior)

    def loo(self) -> Score:
        """Return the log density with which each unit's readings are predicted from the other units'."""
        return self._score

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        unit = f", with ages in {self.unit}" if self.unit else ""
        heading = (
            f"{self.name[0].upper()}{self.name[1:]} to a threshold of {self.model.threshold:g}{unit}: "
            f"{self.data.measure} = {self.equation}"
        )
        ask = ["Life depends on the condition: ask for it with at(...)."] * bool(self.model.formula)
        return heading, self.summary(), [*self.diagnostics.messages, *ask]

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())
