"""The draws of a degradation model, as the paths of units and as a life."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.rescaled import Rescaled
from bayes_life.distributions.tabulated import KNOTS, Knots, tabulated
from bayes_life.families import get_family
from bayes_life.inference.draws import Draws
from bayes_life.kinds.degradation.crossings import life_of_crossings
from bayes_life.kinds.degradation.first_passage import GammaPassage, NormalPassage
from bayes_life.kinds.degradation.model.path import SmoothPath, Values
from bayes_life.kinds.degradation.model.problem import GROUP_EFFECT, DegradationProblem
from bayes_life.kinds.degradation.model.readings import last_readings
from bayes_life.messages import Message
from bayes_life.model.design import Design
from bayes_life.model.effects import spread_name
from bayes_life.posterior.across import AcrossGroups
from bayes_life.posterior.conditions import beyond_tested

_AT_ONCE = 400_000
#: Where a process's start is tried, in standard deviations.
_STARTS = np.arange(-4.5, 4.6, 0.5)
#: A stress is looked for at so many points, up to so many tested ranges beyond the tested one.
_STRESSES, _SPANS = 400, 5
_GOLDEN = (np.sqrt(5) - 1) / 2


def centred_terms(design: Design | None, condition: Mapping[str, Any]) -> tuple[np.ndarray, list[Message]]:
    """Return the formula's terms at a condition, less their means, and any caution that it is untested."""
    if design is None:
        raise ValueError("This fit has no formula, so it has no conditions. Fit with formula=... first.")
    if unknown := [name for name in condition if name not in design.formula.columns]:
        raise ValueError(f"The formula has no {unknown[0]!r}. It uses {', '.join(design.formula.columns)}.")
    if several := [name for name, value in condition.items() if np.ndim(value)]:
        raise ValueError(f"A condition takes one value of {several[0]}. Ask for each value in turn.")
    design.check_units(pd.DataFrame([dict(condition)]))
    return design.terms_at(condition)[0] - design.centre, beyond_tested(design, condition)


@dataclass(frozen=True, eq=False)
class PathPosterior:
    """A problem and its draws. ``draws.effects`` has the units' standard normal effects, and the groups'."""

    problem: DegradationProblem
    draws: Draws

    @cached_property
    def variables(self) -> dict[str, np.ndarray]:
        """Each variable's working values, with the chains joined."""
        return {name: values.ravel() for name, values in self.draws.variables.items()}

    @property
    def size(self) -> int:
        """The number of draws."""
        return int(np.prod(self.draws.shape))

    def spaced(self, most: int) -> np.ndarray:
        """Return the positions of up to so many draws, evenly spaced."""
        return np.linspace(0, self.size - 1, min(most, self.size)).astype(int)

    def chunks(self, chosen: np.ndarray, width: int) -> Iterator[np.ndarray]:
        """Yield some draws in parts that are small enough to take ``width`` numbers for each draw."""
        yield from np.array_split(chosen, min(-(-len(chosen) * width // _AT_ONCE), len(chosen)))

    def columns(self, chosen: np.ndarray | slice) -> dict[str, np.ndarray]:
        """Return the variables of some draws, as columns."""
        return {name: values[chosen, None] for name, values in self.variables.items()}

    def unit_variables(self, chosen: np.ndarray | slice, units: np.ndarray | slice = slice(None)) -> Values:
        """Return the variables of some draws as columns, with the effects of some units' groups."""
        problem, variables = self.problem, self.columns(chosen)
        if problem.group:
            variables[GROUP_EFFECT] = self.effects(problem.group)[chosen][:, problem.group_of[units]]
        return variables

    def effects(self, name: str) -> np.ndarray:
        """Return the effects of a varying term or of the grouping, with a row for each draw."""
        return self.draws.effects[name].reshape(self.size, -1)

    def unit_values(self, chosen: np.ndarray | slice, units: np.ndarray | slice = slice(None)) -> Values:
        """Return the values of measured units, which broadcast to (draws, units)."""
        problem, variables = self.problem, self.unit_variables(chosen, units)
        effects = [self.effects(term.name)[:, units][chosen] for term in problem.population.varying]
        return problem.population.values(
            variables, problem.log_factor(variables, problem.unit_terms[units].T), effects
        )

    @np.errstate(all="ignore")
    def _measure(self, time: np.ndarray, values: Values) -> np.ndarray:
        found = self.problem.path.draw(time, values, np.random.default_rng(0))
        # A path with no value has run away, as a crack does.
        return np.where(np.isnan(found), self.problem.readings.sign * np.inf, found)

    def new_unit_measure(self, time: np.ndarray, log_factor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the measure of a new unit at some ages, with a row for each draw."""
        population = self.problem.population
        effects = np.random.default_rng(1).normal(size=(len(population.varying), self.size, 1))
        values = population.values(self.columns(slice(None)), np.reshape(log_factor, (-1, 1)), list(effects))
        found, path = self._measure(time, values), self.problem.path
        if self.problem.model.is_destructive and isinstance(path, SmoothPath):
            return path.scattered(found, values, np.random.default_rng(3).normal(size=(self.size, 1)))
        return found

    def unit_measure(self, time: np.ndarray, unit: int) -> np.ndarray:
        """Return a measured unit's path at some ages. A process goes on from its last reading."""
        values, data = self.unit_values(slice(None), np.array([unit])), self.problem.data
        if not self.problem.model.is_process:
            return self._measure(time, values)
        last = last_readings(data)[unit]
        return self._measure(time - data.time[last], {**values, "start": data.value[last], "start_sd": 0.0})

    def log_factor_at(self, condition: Mapping[str, Any]) -> tuple[np.ndarray, list[Message]]:
        """Return what a condition adds to log life in each draw, and the cautions that go with it.

        A group that it leaves out adds nothing.
        """
        problem, group = self.problem, self.problem.group
        terms, notes = centred_terms(problem.design, condition)
        log_factor = problem.log_factor(self.variables, terms) + np.zeros(self.size)
        if group and (label := condition.get(group)) is not None:
            labels = [str(each) for each in problem.group_labels]
            if str(label) not in labels:
                raise ValueError(f"The data have no {group} {label!r}. For a new one, leave {group} out.")
            log_factor += self.effects(group)[:, labels.index(str(label))]
        return log_factor, notes

    def _beyond_tested_groups(self, variance: float) -> np.ndarray:
        """Draw what is added to log life by the median group of all, with so many more variances."""
        if not (group := self.problem.group):
            return np.zeros(self.size)
        scores = special.ndtri((np.random.default_rng(2).permutation(self.size) + 0.5) / self.size)
        spread = np.exp(self.variables[spread_name(group)])
        return spread * np.sqrt(variance + 1 / len(self.problem.group_labels)) * scores

    @cached_property
    def new_group(self) -> np.ndarray:
        """What a new group adds to log life in each draw."""
        return self._beyond_tested_groups(1.0)

    def life_at(self, condition: Mapping[str, Any], is_across: bool) -> tuple[Lifetime, list[Message]]:
        """Return the life at a condition: in the group that it names, in a new one, or across them all."""
        (log_factor, notes), group = self.log_factor_at(condition), self.problem.group
        if group and is_across:
            spread = np.exp(self.variables[spread_name(group)])
            return AcrossGroups(
                Rescaled(self.lifetime, log_factor + self._beyond_tested_groups(0.0)), spread
            ), notes
        if group and condition.get(group) is None:
            text = (
                f"This is for one new {group}, so it includes the variation from one {group} to another. "
                f"For units from every {group} together, use across_groups()."
            )
            log_factor, notes = (
                log_factor + self.new_group,
                [*notes, Message("new_group", text, about=[group])],
            )
        return Rescaled(self.lifetime, log_factor), notes

    @np.errstate(all="ignore")
    def stress_for(self, life: float, fraction: float, column: str, others: Mapping[str, Any]) -> np.ndarray:
        """Return in each draw the value of a column at which a fraction has failed by an age."""
        design = self.problem.design
        assert design is not None
        low, high = design.stays.table[column].agg(["min", "max"])
        start = low - _SPANS * (high - low)
        grid = np.linspace(
            max(start, low / 1000) if low > 0 else start, high + _SPANS * (high - low), _STRESSES
        )
        terms = design.terms_at(pd.DataFrame({**others, column: grid})) - design.centre
        lowest = {**others, column: low}
        excess = np.log(self.life_at(lowest, False)[0].ppf(fraction) / life)[:, None]
        excess = excess + self.problem.log_factor(
            self.columns(slice(None)), (terms - centred_terms(design, lowest)[0]).T
        )
        # Life is taken as monotone in the stress. Beyond the grid, the answer is infinite.
        way, rows = np.sign(np.nansum(np.sign(excess[:, -1] - excess[:, 0]))), np.arange(self.size)
        place = (way * excess < 0).sum(axis=1)
        inner = np.clip(place, 1, _STRESSES - 1)
        before, after = excess[rows, inner - 1], excess[rows, inner]
        found = grid[inner - 1] + (grid[1] - grid[0]) * before / (before - after)
        return np.select([place == 0, place == _STRESSES], [-np.inf, np.inf], found)

    def prior(self, seed: int) -> PathPosterior:
        """Return as many draws from the priors alone."""
        rng, problem = np.random.default_rng([seed, 1]), self.problem
        variables = {variable.name: variable.draw(rng, self.size)[None] for variable in problem.variables}
        effects = {name: rng.normal(size=(1, *self.effects(name).shape)) for name in self.draws.effects}
        if problem.group:
            effects[problem.group] -= effects[problem.group].mean(axis=-1, keepdims=True)
            effects[problem.group] *= np.exp(variables[spread_name(problem.group)])[..., None]
        return PathPosterior(problem, Draws(variables, variables, effects, {}))

    @cached_property
    def lifetime(self) -> Lifetime:
        """The life of a new unit in each draw, at the mean condition and in the average tested group."""
        with np.errstate(all="ignore"):
            typical = self.problem.population.values(self.variables, 0.0)
            if isinstance(self.problem.path, SmoothPath):
                return self._of_curves(self.problem.path, typical)
            spread = np.exp(self.variables.get(spread_name("drift"), -np.inf))
            if "start_sd" in typical:
                return self._from_any_start(typical, spread)
            return self.passage(typical, typical["start"], spread)

    def passage(self, values: Values, start: np.ndarray, spread: np.ndarray | float = 0.0) -> Lifetime:
        """Return the time that a process takes from a value short of the threshold."""
        distance = self.problem.model.threshold - start
        if self.problem.model.path == "gamma":
            return GammaPassage(values["shape"], values["scale"] / np.abs(distance))
        return NormalPassage(
            values["drift"] / distance, spread / np.abs(distance), values["sigma"] / np.abs(distance)
        )

    def _from_any_start(self, typical: Values, spread: np.ndarray) -> Lifetime:
        """Average the passage over the normal start. A unit that starts too far gone fails at once."""
        problem, start, start_sd = self.problem, typical["start"], typical["start_sd"]
        threshold, sign = problem.model.threshold, problem.readings.sign
        distance, drift = (
            np.abs(threshold - start) + start_sd,
            np.abs(problem.path.mean(1.0, typical) - start),
        )
        variance = typical["sigma"] ** 2 if "sigma" in typical else drift * typical["scale"]
        centre = np.log(distance / (drift + spread + variance / distance))
        relative = variance / (drift * distance) + (start_sd / distance) ** 2 + (spread / drift) ** 2
        width = np.sqrt(np.minimum(relative, 1.0))
        knots = Knots.spanning(centre, width, centre - 12 * width, centre + 12 * width)
        log_t = knots.log_time(np.arange(KNOTS)[:, None])
        # Each draw has its own grid, so that the grid's coarseness averages out.
        scores = _STARTS[:, None] + (np.arange(self.size) * _GOLDEN % 1 - 0.5) * (_STARTS[1] - _STARTS[0])
        weights = np.exp(-(scores**2) / 2)
        failed, surviving, never = np.zeros(log_t.shape), np.zeros(log_t.shape), np.zeros(self.size)
        for at, weight in zip(start + start_sd * scores, weights / weights.sum(axis=0), strict=True):
            life, is_short = self.passage(typical, at, spread), sign * (threshold - at) > 0
            hazard = np.where(is_short, np.exp(life.log_cumulative_hazard(log_t)), np.inf)
            failed -= weight * np.expm1(-hazard)
            surviving += weight * np.exp(-hazard)
            never += weight * np.where(is_short, life.cured_fraction(), 0.0)
        return tabulated(knots, failed.T, surviving.T, never, is_heavy=spread_name("drift") in self.variables)

    def _of_curves(self, path: SmoothPath, typical: Values) -> Lifetime:
        problem, population = self.problem, self.problem.population
        threshold, sign, size = problem.model.threshold, problem.readings.sign, len(population.varying)
        is_destructive = problem.model.is_destructive
        paced = [term for term in path.terms if term.pace]
        if size == 1 and paced == population.varying and not path.clock and not is_destructive:
            # Life is then a constant over the unit's rate, or times its scale.
            name, log_spread = paced[0].name, self.variables[spread_name(paced[0].name)]
            if paced[0].is_positive:
                log_life = np.log(path.crossing(threshold, typical))
                if np.isfinite(log_life).all():
                    return Distribution(get_family("lognormal"), {"mu": log_life, "sigma": log_spread})
            else:
                distance = path.crossing(threshold, {**typical, name: np.full(self.size, sign)})
                if (distance > 0).all():
                    return NormalPassage(sign * typical[name] / distance, np.exp(log_spread) / distance, 0.0)

        def age(members: slice, effects: np.ndarray) -> np.ndarray:
            variables = {name: values[members, None, None] for name, values in self.variables.items()}
            values = population.values(variables, 0.0, list(effects[:size]))
            # A specimen's own scatter is one more effect, which moves the threshold that its path must reach.
            end = path.scattered(threshold, values, sign * effects[size]) if is_destructive else threshold
            return path.crossing(end, values)

        # Life rises fastest where the path, at the typical life, falls back fastest from the threshold.
        life = path.crossing(threshold, typical)
        life = np.where(
            (life > 0) & (life < np.inf), life, np.where(life > 0, 100, 0.01) * problem.readings.horizon
        )
        moved = path.mean(
            life[:, None], population.values(self.columns(slice(None)), 0.0, list(1e-4 * np.eye(size)))
        )
        direction = sign * (path.mean(life, typical)[:, None] - moved)
        if is_destructive:
            shift = sign * (path.scattered(threshold, typical, sign * 1e-4) - threshold)
            direction = np.column_stack([direction[:, :size], shift])
        return life_of_crossings(
            age, direction, any(t.pace and not t.is_positive for t in population.varying)
        )
