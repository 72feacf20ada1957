"""The coordinates of several failure modes side by side, as one parameterisation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.family import Base
from bayes_life.families.ops import Tensor, exp
from bayes_life.kinds.modes.likelihood import FORMULAS, Cause, ModeRows, ModeTerm, added, mode_terms
from bayes_life.model.effects import modified, spread_name
from bayes_life.model.likelihood import Kind, Term
from bayes_life.model.parameterisation import Parameterisation, Point
from bayes_life.model.priors import Prior
from bayes_life.model.problem import Problem
from bayes_life.model.scaling import on_grid
from bayes_life.model.variables import Constants, Variable

_Item = TypeVar("_Item")
_STANDARD = Prior("Normal", mu=0.0, sigma=1.0)
_UNIT = "@unit"


@dataclass(frozen=True)
class _Links:
    """Stands in for a family: what the rows' formulas read. ``base`` is a user's if any mode's is."""

    name: str
    parameters: tuple[Parameter, ...]
    base: Base
    timed: tuple[Parameter, ...] = ()

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)


@dataclass(frozen=True)
class ModePart:
    """One mode's parameterisation within the whole, where its names begin with its number."""

    problem: Problem
    number: int

    def named(self, own: Mapping[str, _Item]) -> dict[str, _Item]:
        """Give the mode's items their names in the whole."""
        return {f"{self.number}/{name}": item for name, item in own.items()}

    def own(self, whole: Mapping[str, _Item]) -> dict[str, _Item]:
        """Pick out the mode's items, under its own names."""
        start = f"{self.number}/"
        return {name.removeprefix(start): item for name, item in whole.items() if name.startswith(start)}

    @property
    def effects(self) -> dict[str, list[str]]:
        """The names of each grouping's effects."""
        design = self.problem.design
        levels = design.levels if design else {}
        return {group: [f"{group}[{i}]" for i in range(len(labels))] for group, labels in levels.items()}

    @property
    def slopes(self) -> dict[str, str | None]:
        """What multiplies each of the `columns`, and the parameter on which it acts; or None for life."""
        parameterisation = self.problem.parameterisation
        found = dict(
            zip(
                parameterisation.coefficients,
                parameterisation.design.acts_on if parameterisation.design else (),
                strict=True,
            )
        )
        return found | {name: None for names in self.effects.values() for name in names}

    @property
    def free(self) -> list[Variable]:
        """The variables that are sampled, then each group's effect in standard deviations."""
        standard = (Parameter(name, lower=-np.inf) for names in self.effects.values() for name in names)
        variables = [
            *self.problem.parameterisation.free,
            *(Variable(quantity, _STANDARD, False) for quantity in standard),
        ]
        return [replace(s, quantity=replace(s.quantity, name=f"{self.number}/{s.name}")) for s in variables]

    def columns(self, rows: np.ndarray, terms: np.ndarray | None = None) -> list[np.ndarray]:
        """Return the covariates of some distinct rows: their terms, then their membership of each group."""
        design = self.problem.design
        if design is None:
            return []
        found = list(((design.matrix[rows] if terms is None else terms) - design.centre).T)
        for group, names in self.effects.items():
            found += [1.0 * (design.membership[group][rows] == place) for place in range(len(names))]
        return found

    def point(self, coordinates: Sequence[Tensor], constants: Constants) -> Point:
        """Interpret the mode's coordinates. The values include all of the `slopes`."""
        parameterisation, constants = self.problem.parameterisation, self.own(constants)
        point, rest = (
            parameterisation.point(coordinates[: len(parameterisation.free)], constants),
            coordinates[len(parameterisation.free) :],
        )
        variables, values, standard = (
            dict(point.variables),
            {**point.values, _UNIT: constants[_UNIT]},
            iter(rest),
        )
        values |= {f"@{name}": variables[name] for name in parameterisation.coefficients}
        for group, names in self.effects.items():
            for name in names:
                variables[name] = next(standard)
                values[f"@{name}"] = exp(variables[spread_name(group)]) * variables[name]
        return replace(point, variables=variables, values=values)

    def cause(self, values: Values, log_factor: Tensor, columns: Sequence[Tensor]) -> Cause:
        """Return the mode at the condition that its `columns` state."""
        own, family, changes = self.own(values), self.problem.parameterisation.family, dict[str, Tensor]()
        log_factor = log_factor + own[_UNIT]
        for (name, target), column in zip(self.slopes.items(), columns, strict=True):
            if target is None:
                log_factor = log_factor + own[f"@{name}"] * column
            else:
                changes[target] = changes.get(target, 0.0) + own[f"@{name}"] * column
        return Cause(family, modified(family, own, changes), log_factor)


class ModeParameterisation(Parameterisation):
    """Several modes, each with the coordinates and the priors of its own problem.

    Parameters
    ----------
    problems
        One for each mode, whose data have the same rows as ``data``.
    codes
        Each row's mode.
    pieces
        The even number of pieces in which the age of an inspected failure is integrated out.

    Attributes
    ----------
    rows
        The data, with the terms of the joint likelihood and of any prior that has the form of rows.
    """

    def __init__(self, problems: Sequence[Problem], data: LifeData, codes: np.ndarray, pieces: int) -> None:
        self.parts = [ModePart(problem, number) for number, problem in enumerate(problems)]
        parameterisations = [problem.parameterisation for problem in problems]
        self.design, self.groups, self.coefficients, self.added = None, (), (), ()
        self.can_anchor = self.has_knots = self.is_batched = False
        self.log_unit = parameterisations[0].scaling.log_centre
        self.free = tuple(variable for part in self.parts for variable in part.free)
        self.constants = {"prior_weight": 1.0}
        links: list[str] = []
        for part, parameterisation in zip(self.parts, parameterisations, strict=True):
            unit = float(on_grid(parameterisation.log_unit - self.log_unit))
            self.constants |= part.named({**parameterisation.constants, _UNIT: unit})
            own = [*parameterisation.family.parameter_names, _UNIT, *(f"@{name}" for name in part.slopes)]
            links += part.named(dict.fromkeys(own))
        for variable in self.free:
            self.constants |= variable.constants
        name = (
            f"competing({', '.join(parameterisation.family.name for parameterisation in parameterisations)})"
        )
        base = max(
            (parameterisation.family.base for parameterisation in parameterisations),
            key=lambda base: base.custom,
        )
        self.family = cast(Family, _Links(name, tuple(map(Parameter, links)), base))
        self.kinds: dict[str, Kind] = {}
        self.rows = ModeRows(data, [*self._terms(data, codes, pieces), *self._prior_terms(data)])
        sizes = tuple((name, kind.n_numbers) for name, kind in self.kinds.items())
        forms = (
            (parameterisation.structure, parameterisation.can_anchor, parameterisation.has_knots)
            for parameterisation in parameterisations
        )
        self.structure = ("modes", *forms, tuple(links), sizes)  # type: ignore[assignment]

    def columns(self, rows: np.ndarray) -> list[np.ndarray]:
        """Return every mode's covariates for some rows of the data."""
        return [column for part in self.parts for column in part.columns(part.problem.row_of[rows])]

    def causes(self, values: Values, log_factor: Tensor, columns: Sequence[Tensor]) -> list[Cause]:
        """Return each mode at the condition that the `columns` state."""
        rest = iter(columns)
        return [part.cause(values, log_factor, [next(rest) for _ in part.slopes]) for part in self.parts]

    def _term(
        self, name: str, formula: Callable[..., Tensor], term: Term, n_own: int, is_prior: bool
    ) -> Term:
        def placed(
            _links: Family, values: Values, log_factor: Tensor, log_t: Tensor, *numbers: Tensor
        ) -> Tensor:
            return formula(self.causes(values, log_factor, numbers[n_own:]), log_t, *numbers[:n_own])

        self.kinds[name] = Kind(placed, 1, len(term.numbers), is_prior=is_prior)
        return ModeTerm(name, term.rows, term.log_times, term.sign, term.numbers, formula=placed)

    def _terms(self, data: LifeData, codes: np.ndarray, pieces: int) -> list[Term]:
        found = []
        for term in sorted(mode_terms(data, codes, pieces), key=lambda term: term.kind):
            whole = replace(term, numbers=(*term.numbers, *self.columns(term.rows)))
            found.append(self._term(term.kind, FORMULAS[term.kind], whole, len(term.numbers), False))
        return found

    def _prior_terms(self, data: LifeData) -> list[Term]:
        found = []
        for part in self.parts:
            for each in part.problem.parameterisation.added:
                # A term is counted once for each unit of its row, and these belong to none.
                rows, numbers = np.zeros(len(each.rows), dtype=int), [each.weight / data.count[0]]
                for other in self.parts:
                    numbers += part.columns(each.rows, each.terms) if other is part else other.columns(rows)
                formula = partial(added, part.problem.parameterisation.kinds[each.kind], part.number)
                term = Term(each.kind, rows, (each.log_age,), 1, tuple(numbers))
                found.append(self._term(f"{part.number}/{each.kind}", formula, term, 1, True))
        return found

    def points(self, coordinates: Sequence[Tensor], constants: Constants) -> list[Point]:
        """Interpret the coordinates, mode by mode."""
        rest = iter(coordinates)
        return [part.point([next(rest) for _ in part.free], constants) for part in self.parts]

    def point(self, coordinates: Sequence[Tensor], constants: Constants) -> Point:
        """Interpret one coordinate for each free variable."""
        points, variables, values = (
            self.points(coordinates, constants),
            dict[str, Tensor](),
            dict[str, Tensor](),
        )
        for part, point in zip(self.parts, points, strict=True):
            variables, values = variables | part.named(point.variables), values | part.named(point.values)
        rescaling, anchoring = sum(p.log_rescaling for p in points), sum(p.log_anchoring for p in points)
        return Point(variables, values, rescaling, anchoring)

    def starts(self, rng: np.random.Generator, size: int, constants: Constants) -> np.ndarray:
        """Return coordinates from which to search."""
        found = []
        for part in self.parts:
            own = part.problem.parameterisation.starts(rng, size, part.own(constants))
            found += [own, rng.normal(0, 0.3, (len(own), len(part.free) - own.shape[1]))]
        return np.hstack(found)
