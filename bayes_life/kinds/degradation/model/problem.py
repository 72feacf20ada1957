"""A degradation model joined to its data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.families.ops import Tensor
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.model.curves import named_curve
from bayes_life.kinds.degradation.model.groups import GROUP_COLUMNS, group_columns, group_effect
from bayes_life.kinds.degradation.model.own_path import own_curve, scale_factors
from bayes_life.kinds.degradation.model.path import SPEED, Path, Term, Values
from bayes_life.kinds.degradation.model.pooled import Pooled, fit_pooled, with_stated_guesses
from bayes_life.kinds.degradation.model.population import Population
from bayes_life.kinds.degradation.model.processes import process
from bayes_life.kinds.degradation.model.readings import Readings, arrange, last_readings, without_the_start
from bayes_life.kinds.degradation.model.specification import FLEXIBLE, PathModel
from bayes_life.kinds.degradation.model.variables import with_priors
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.model.effects import spread_name
from bayes_life.model.priors import Prior
from bayes_life.model.variables import Constants, Variable

MOST_VARYING = 4
#: Among the variables, what each unit's group adds to its log life.
GROUP_EFFECT = "the group's effect"


@dataclass(frozen=True, eq=False)
class DegradationProblem:
    """All that sampling needs.

    Attributes
    ----------
    design
        The formula, with a row for each unit.
    variables
        The quantities that carry priors. With a formula, the terms are those at the units' mean condition.
    """

    model: PathModel
    data: DegradationData
    readings: Readings
    path: Path
    design: Design | None
    variables: tuple[Variable, ...]
    pooled: Pooled

    @classmethod
    def of(cls, model: PathModel, data: DegradationData) -> DegradationProblem:
        """Check that the model suits the data, and give every quantity its prior."""
        if not isinstance(data, DegradationData):
            raise TypeError(f"Expected readings from read_degradation(), not {type(data).__name__}.")
        return cls._joined(replace(model, is_destructive=data.is_destructive and not model.is_process), data)

    @classmethod
    def _joined(cls, model: PathModel, data: DegradationData) -> DegradationProblem:
        readings, path = _path(model, data)
        design = unit_design(model.formula, data, model.is_destructive)
        guessed = with_stated_guesses(path, model)
        pooled = fit_pooled(guessed, readings, _centred(design, data), not model.is_own)
        if model.is_own:
            path, pooled = _own_terms(path, pooled, readings, model)
        return cls(model, data, readings, path, design, with_priors(path, design, model), pooled)

    @classmethod
    def restored(
        cls, model: PathModel, data: DegradationData, priors: Mapping[str, Prior | float]
    ) -> DegradationProblem:
        """Return a problem with the priors that it had when it was fitted."""
        problem = cls._joined(model, data)
        variables = (replace(each, prior=priors.get(each.name, each.prior)) for each in problem.variables)
        return replace(problem, variables=tuple(variables))

    def __reduce__(self) -> tuple[Any, ...]:
        # A path holds functions that have no names.
        return self.restored, (self.model, self.data, {each.name: each.prior for each in self.variables})

    @cached_property
    def population(self) -> Population:
        """How the units differ."""
        return Population(self.path)

    @cached_property
    def free(self) -> list[Variable]:
        """The variables that are sampled."""
        return [variable for variable in self.variables if variable.is_free]

    @property
    def n_scores(self) -> int:
        """How many coordinates each unit has: none where its effects integrate out."""
        return 0 if self.path.is_linear else len(self.population.varying)

    @property
    def dimension(self) -> int:
        """How many coordinates the variables, the units and the groups have in all."""
        return len(self.free) + self.n_scores * self.data.n_units + len(self.group_labels)

    @cached_property
    def constants(self) -> dict[str, float]:
        """The priors' numbers and the path's."""
        known = {f"@known {name}": value for name, value in self.path.known.items()}
        return known | {
            name: value for variable in self.variables for name, value in variable.constants.items()
        }

    def variables_at(self, coordinates: Iterable[Tensor], constants: Constants) -> dict[str, Tensor]:
        """Return every variable's working value, from a coordinate for each free one."""
        placed = {v.name: v.place(z, constants)[0] for v, z in zip(self.free, coordinates, strict=True)}
        return self.with_fixed(placed, constants)

    def with_fixed(self, free: Values, constants: Constants) -> dict[str, Tensor]:
        """Return every variable's working value, from those of the free ones."""
        return {v.name: free[v.name] if v.is_free else constants[f"{v.name}.fixed"] for v in self.variables}

    def log_prior(self, coordinates: Iterable[Tensor], constants: Constants) -> Tensor:
        """Return an expression for the log prior density of the free variables' coordinates."""
        placed = [
            (variable, *variable.place(z, constants))
            for variable, z in zip(self.free, coordinates, strict=True)
        ]
        return sum(variable.log_density(working, constants) + by for variable, working, by in placed)

    @property
    def coefficients(self) -> tuple[str, ...]:
        """The names of the formula's coefficients."""
        return self.design.names if self.design else ()

    @cached_property
    def unit_terms(self) -> np.ndarray:
        """Each unit's terms of the formula, less their means."""
        return _centred(self.design, self.data)

    def log_factor(self, variables: Values, terms: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Return the change in log life at centred terms of the formula, which are along the first axis."""
        parts = (variables[name] * term for name, term in zip(self.coefficients, terms, strict=False))
        return sum(parts, variables.get(GROUP_EFFECT, np.zeros(())))

    @cached_property
    def group(self) -> str | None:
        """The column by which the units are grouped, if they are."""
        return next(iter(self.model.groups), None)

    @property
    def group_labels(self) -> list[Any]:
        """The groups' labels."""
        return self.design.levels[self.group] if self.design and self.group else []

    @property
    def group_of(self) -> np.ndarray:
        """Each unit's position among the groups."""
        assert self.design and self.group
        return self.design.membership[self.group]

    @cached_property
    def places(self) -> list[np.ndarray]:
        """Where in a position each unit has each of its scores, and last its group's."""
        first, n_units = len(self.free), self.data.n_units
        places = [first + n_units * j + np.arange(n_units) for j in range(self.n_scores)]
        return [*places, first + n_units * self.n_scores + self.group_of] if self.group else places

    @cached_property
    def unit_columns(self) -> np.ndarray:
        """A row for each centred term of the formula and each of the `group_columns`, by unit."""
        if not self.group:
            return self.unit_terms.T
        base = self.unit_terms @ self.pooled.coefficients

        def residuals(effects: np.ndarray) -> np.ndarray:
            values = self.population.values(self.pooled.terms, (base + effects)[self.readings.member])
            return self.path.residual(self.readings.rows, values)

        return np.vstack([self.unit_terms.T, group_columns(residuals, self.readings, self.group_of)])

    def scores_at(self, positions: Tensor) -> tuple[list[Tensor], list[Tensor]]:
        """Return the units' own scores at rows of positions; and any groups' by unit, with their mean."""
        scores, n_groups = [positions[:, places] for places in self.places], len(self.group_labels)
        if not n_groups:
            return scores, []
        return scores[:-1], [scores[-1], positions[:, -n_groups:].sum(axis=1)[:, None] / n_groups]

    def grouped(
        self,
        variables: Values,
        columns: Sequence[Tensor] | np.ndarray,
        score: Tensor = 0.0,
        mean_score: Tensor = 0.0,
    ) -> tuple[Values, Tensor]:
        """Add the effect of each unit's group to the variables, and give its share of the log prior."""
        if not self.group:
            return variables, 0.0
        effect, log_prior = group_effect(
            variables[spread_name(self.group)], list(columns[-GROUP_COLUMNS:]), score, mean_score
        )
        return {**variables, GROUP_EFFECT: effect}, log_prior


def _centred(design: Design | None, data: DegradationData) -> np.ndarray:
    return np.empty((data.n_units, 0)) if design is None else design.matrix - design.centre


def _path(model: PathModel, data: DegradationData) -> tuple[Readings, Path]:
    readings = arrange(data, model)
    if model.error == "relative":
        remedy = "a relative error needs readings above zero. Use error='additive'."
        refuse([Problem(data.value <= 0, "value", data.value, remedy)], data.place)
    if model.is_process:
        _check_direction(readings, model, is_one_way=model.path == "gamma")
        path: Path = process(readings, model, data)
    elif model.is_own:
        path = own_curve(without_the_start(readings), model)
        tried = {term.name: np.array([0.3, 0.7]) for term in path.terms}
        when_new = path.mean(np.zeros(2), tried)
        if readings.start is None or not np.isfinite(when_new).all() or np.allclose(when_new, readings.start):
            readings = without_the_start(readings)
    else:
        is_one_way = model.rates == "lognormal" or model.path not in (FLEXIBLE, "linear", "exponential")
        _check_direction(readings, model, is_one_way)
        readings = without_the_start(readings)
        path = named_curve(readings, model)
    path = _sharing(path, model.shared)
    if not (model.is_process or model.is_destructive) and not any(term.varies for term in path.terms):
        raise ValueError(
            "With every parameter shared, all units would fail at one age. Let one of them vary."
        )
    return readings, path


def _check_direction(readings: Readings, model: PathModel, is_one_way: bool) -> None:
    if is_one_way and readings.progress <= 0:
        raise DataError(
            f"The readings start near {readings.level:.3g} and do not move towards the threshold of "
            f"{model.threshold:g}. It is a value of the measure, not a change: check it and its sign. "
            "If it is right, name no path: units may then never fail."
        )


def _sharing(path: Path, shared: tuple[str, ...]) -> Path:
    varying = [term.name for term in path.terms if term.varies]
    if unknown := [name for name in shared if name not in varying]:
        choice = f"Choose from {', '.join(varying)}" if varying else "Nothing does: leave shared out"
        raise ValueError(f"{unknown[0]!r} does not vary from unit to unit in {path.equation}. {choice}.")
    if len(set(varying) - set(shared)) > MOST_VARYING:
        raise ValueError(
            f"At most {MOST_VARYING} parameters can vary from unit to unit. Name the others in shared=."
        )
    return replace(
        path, terms=tuple(replace(t, varies=t.varies and t.name not in shared) for t in path.terms)
    )


def unit_design(text: str | None, data: DegradationData, is_destructive: bool) -> Design | None:
    """Apply a formula to the units, each of which has one condition throughout."""
    if text is None:
        return None
    formula, table, last = Formula.parse(text), data.covariates, last_readings(data)
    if is_destructive:  # An unaged specimen has met no stress, whatever is written beside it.
        stresses, is_aged = table.columns.intersection(formula.term_columns), data.time > 0
        table[stresses] = (
            table[stresses].iloc[np.where(is_aged, table.index, is_aged.argmax())].set_axis(table.index)
        )
    for name in table.columns.intersection(formula.columns):
        values = table[name].to_numpy(dtype=object)
        remedy = "a unit has one condition throughout, but this is not that of its last reading. Correct it."
        empty = table[name].isna().to_numpy()
        problems = [
            Problem(empty, name, values, "the unit's condition is missing. Fill it in."),
            Problem((values != values[last][data.member]) & ~empty.any(), name, values, remedy),
        ]
        refuse(problems, data.place)
    used = table[table.columns.intersection(formula.columns)] if set(formula.columns) <= set(table) else table
    units = LifeData(data.time[last], np.full(data.n_units, np.inf), covariates=used.iloc[last])
    check_columns(formula, units)
    design = Design(formula, units)
    for group, labels in design.levels.items():
        if len(labels) == 1:
            raise DataError(f"There is only one {group}. Take (1|{group}) out of the formula.")
        if len(labels) == data.n_units:
            raise DataError(
                f"Each {group} has one unit, and units already differ. Take (1|{group}) out of the formula."
            )
    return design


def _scaled(term: Term, pooled: Pooled) -> Term:
    """Centre a user's term on the pooled fit. Its scale is the change that moves the path by its own size."""
    if term.name not in pooled.slopes:
        return replace(term, guess=pooled.terms[term.name]) if term.shapes_mean else term
    if not pooled.slopes[term.name] > 0:
        raise ValueError(
            f"The path does not depend on {term.name} near {pooled.terms[term.name]:.3g}. Use it in the "
            "function, and give it a default that is near the truth."
        )
    return replace(term, guess=pooled.terms[term.name], scale=1 / pooled.slopes[term.name])


def _own_terms(path: Path, pooled: Pooled, readings: Readings, model: PathModel) -> tuple[Path, Pooled]:
    """Give a user's terms their default priors, and make those that are scale factors lognormal."""
    terms = [_scaled(term, pooled) for term in path.terms]
    values = {term.name: term.guess for term in terms if term.shapes_mean and term.name != SPEED}
    ages = readings.horizon * np.array([0.05, 0.1, 0.2, 0.3])
    logged = {} if model.rates else {name: np.log(values[name]) for name in scale_factors(path, values, ages)}
    terms = [
        replace(t, guess=logged[t.name], scale=1.0, is_positive=True) if t.name in logged else t
        for t in terms
    ]
    return replace(path, terms=tuple(terms)), replace(pooled, terms=pooled.terms | logged)
