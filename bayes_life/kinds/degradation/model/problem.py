"""A degradation model joined to its data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.families import Parameter
from bayes_life.families.ops import Tensor
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.model.curves import named_curve
from bayes_life.kinds.degradation.model.own_path import SPEED, own_curve, scale_factors
from bayes_life.kinds.degradation.model.path import Path, Term, Values
from bayes_life.kinds.degradation.model.pooled import Pooled, fit_pooled, with_stated_guesses
from bayes_life.kinds.degradation.model.population import Population
from bayes_life.kinds.degradation.model.processes import process
from bayes_life.kinds.degradation.model.readings import Readings, arrange, last_readings, without_the_start
from bayes_life.kinds.degradation.model.specification import DegradationModel
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.model.effects import effect_variables, spread_name
from bayes_life.model.priors import Prior
from bayes_life.model.variables import Constants, Variable

MOST_VARYING = 4
#: The default prior of a term's mean has this many of its scales as standard deviation.
_WIDE = 4.0
_CORRELATION = Prior("Uniform", lower=-1.0, upper=1.0)


@dataclass(frozen=True, eq=False)
class DegradationProblem:
    """All that sampling needs.

    Attributes
    ----------
    design
        The formula, with a row for each unit.
    slots
        The quantities that carry priors. With a formula, the terms are those at the units' mean condition.
    """

    model: DegradationModel
    data: DegradationData
    readings: Readings
    path: Path
    design: Design | None
    variables: tuple[Variable, ...]
    pooled: Pooled

    @classmethod
    def of(cls, model: DegradationModel, data: DegradationData) -> DegradationProblem:
        """Check that the model suits the data, and give every quantity its prior."""
        if not isinstance(data, DegradationData):
            raise TypeError(f"Expected readings from read_degradation(), not {type(data).__name__}.")
        readings, path = _path(model, data)
        design = unit_design(model.formula, data)
        guessed = with_stated_guesses(path, model)
        pooled = fit_pooled(guessed, readings, _centred(design, data), not model.is_own)
        if model.is_own:
            path, pooled = _own_terms(path, pooled, readings, model)
        return cls(model, data, readings, path, design, _variables(path, design, model), pooled)

    @cached_property
    def population(self) -> Population:
        """How the units differ."""
        return Population(self.path)

    @cached_property
    def free(self) -> list[Variable]:
        """The slots that are sampled."""
        return [variable for variable in self.variables if variable.is_free]

    @property
    def n_scores(self) -> int:
        """How many coordinates each unit has: none where its effects integrate out."""
        return 0 if self.path.is_linear else len(self.population.varying)

    @cached_property
    def constants(self) -> dict[str, float]:
        """The priors' numbers and the path's."""
        known = {f"@known {name}": value for name, value in self.path.known.items()}
        return known | {
            name: value for variable in self.variables for name, value in variable.constants.items()
        }

    def variables_at(self, coordinates: Iterable[Tensor], constants: Constants) -> dict[str, Tensor]:
        """Return every slot's working value, from a coordinate for each free one."""
        placed = {s.name: s.place(z, constants)[0] for s, z in zip(self.free, coordinates, strict=True)}
        return {s.name: placed[s.name] if s.is_free else constants[f"{s.name}.fixed"] for s in self.variables}

    def log_prior(self, coordinates: Iterable[Tensor], constants: Constants) -> Tensor:
        """Return an expression for the log prior density of the free slots' coordinates."""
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
        parts = (variables[name] * term for name, term in zip(self.coefficients, terms, strict=True))
        return sum(parts, np.zeros(()))


def _centred(design: Design | None, data: DegradationData) -> np.ndarray:
    return np.empty((data.n_units, 0)) if design is None else design.matrix - design.centre


def _path(model: DegradationModel, data: DegradationData) -> tuple[Readings, Path]:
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
        is_one_way = model.rates == "lognormal" or model.path not in ("linear", "exponential")
        _check_direction(readings, model, is_one_way)
        readings = without_the_start(readings)
        path = named_curve(readings, model)
    path = _sharing(path, model.shared)
    if not model.is_process and not any(term.varies for term in path.terms):
        raise ValueError(
            "With every parameter shared, all units would fail at one age. Let one of them vary."
        )
    return readings, path


def _check_direction(readings: Readings, model: DegradationModel, is_one_way: bool) -> None:
    if is_one_way and readings.progress <= 0:
        raise DataError(
            f"The readings start near {readings.level:.3g} and do not move towards the threshold of "
            f"{model.threshold:g}. It is a value of the measure, not a change: check it and its sign. "
            "If it is right, use the linear or wiener path, under which units may never fail."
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


def unit_design(text: str | None, data: DegradationData) -> Design | None:
    """Apply a formula to the units, each of which has one condition throughout."""
    if text is None:
        return None
    formula, table, last = Formula.parse(text), data.covariates, last_readings(data)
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
    return Design(formula, units)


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


def _own_terms(
    path: Path, pooled: Pooled, readings: Readings, model: DegradationModel
) -> tuple[Path, Pooled]:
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


def _mean_variable(term: Term) -> Variable:
    if term.is_positive:
        prior = term.prior or Prior("LogNormal", mu=term.guess, sigma=_WIDE * term.scale)
        return Variable(
            Parameter(term.name), prior, False, term.meaning + ", for the median unit" * term.varies
        )
    prior = Prior("Normal", mu=term.guess, sigma=_WIDE * term.scale)
    meaning = term.meaning + ", for the mean unit" * term.varies
    return Variable(Parameter(term.name, lower=-np.inf), prior, False, meaning, term.scale)


def _variables(path: Path, design: Design | None, model: DegradationModel) -> tuple[Variable, ...]:
    population, variables = Population(path), [_mean_variable(term) for term in path.terms]
    for i, term in enumerate(population.varying):
        meaning = f"standard deviation of {'log ' * term.is_positive}{term.name} from unit to unit"
        prior = Prior("HalfNormal", sigma=term.scale)
        variables.append(Variable(Parameter(spread_name(term.name)), prior, False, meaning))
        for j in range(i):
            quantity = Parameter(population.correlation_name(j, i), lower=-1.0, upper=1.0)
            variables.append(Variable(quantity, _CORRELATION, False, "correlation from unit to unit"))
    variables += effect_variables(design, {}) if design else []
    names = [variable.name for variable in variables if variable.name != SPEED]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(
            f"Two quantities of this model are called {twice[0]!r}. Rename the column or parameter."
        )
    if unknown := [name for name in model.priors if name not in names]:
        raise ValueError(
            f"The {model.name} has no {unknown[0]!r} to give a prior. It has {', '.join(names)}."
        )
    stated = model.priors
    variables = [
        Variable.given(s.quantity, stated[s.name], s.meaning, s.spread) if s.name in stated else s
        for s in variables
    ]
    if not any(variable.is_free for variable in variables):
        raise ValueError("Every quantity is fixed, so there is nothing to learn. Give one of them a range.")
    return tuple(variables)
