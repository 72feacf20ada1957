"""Which quantities of a model carry priors: the user's, or else those of `default_priors`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_life.families import Family, Parameter
from bayes_life.families.compounds import Compound
from bayes_life.families.flexible import SHRINKAGE, Bend, relative_name
from bayes_life.families.threshold import THRESHOLD, undelayed
from bayes_life.model import default_priors, proportions
from bayes_life.model.borrowed import SHAPE, Borrowed
from bayes_life.model.design import Design
from bayes_life.model.effects import effect_variables
from bayes_life.model.first_failures import FirstFailures
from bayes_life.model.priors import Prior, PriorLike
from bayes_life.model.scaling import PriorScaling
from bayes_life.model.variables import Variable

ANCHOR = "anchor_life"
RATIO = "term_ratio"
TESTED = "tested_hazard"


def time_name(parameter: Parameter) -> str:
    """Name the age that a timed parameter stands for, such as the reciprocal of a rate."""
    return f"{parameter.name}_time"


def ratio_name(parameter: Parameter) -> str:
    """Name that age over the first timed parameter's."""
    return f"{parameter.name}_ratio"


def life_percent(key: str) -> float | None:
    """Return the 10 of ``"B10"``, or None for any other kind of name."""
    match = re.fullmatch(r"B(\d+\.?\d*|\.\d+)", key)
    return float(match[1]) if match else None


def is_life(key: str) -> bool:
    """Tell whether a prior's key is a B-life or the MTTF."""
    return key == "mttf" or life_percent(key) is not None


def scaling_parameters(family: Family, priors: Mapping[str, PriorLike]) -> tuple[Parameter, ...]:
    """Return the timed parameters, less any that is fixed at zero and so has no scale."""
    timed = tuple(p for p in undelayed(family).timed if not (p.closed and priors.get(p.name) == 0))
    if not timed:
        raise ValueError(
            f"With {' and '.join(p.name for p in family.timed[:2])} at zero nothing fails. Free one."
        )
    return timed


def given_variables(family: Family, priors: Mapping[str, PriorLike]) -> dict[str, Variable]:
    """Check the priors on a family's parameters and on its life, which needs no data."""
    variables = {p.name: Variable.given(p, priors[p.name]) for p in family.parameters if p.name in priors}
    lives = [key for key in priors if is_life(key) and key not in variables]
    timed = [p.name for p in scaling_parameters(family, priors) if p.name in priors]
    for key in lives:
        percent = life_percent(key)
        if rivals := [*lives[1:], *timed]:
            raise ValueError(
                f"The priors on {key} and {rivals[0]} both set the time scale. Keep one of them."
            )
        if not family.base.scale_free:
            raise ValueError(
                f"{family.name} has no time scale for {key} to replace. Put priors on its parameters."
            )
        if percent is None and family.defective:
            raise ValueError(
                f"The MTTF of {family.name} is infinite: some never fail. Put the prior on a B-life."
            )
        if percent is not None and not 0 < percent < 100:
            raise ValueError(f"{key} is no B-life. Give a percentage between 0 and 100, as in 'B10'.")
        meaning = "mean life" if percent is None else f"age by which {percent:g}% have failed"
        variables[key] = Variable.given(Parameter(key), priors[key], meaning)
    return variables


def _time(name: str, meaning: str, mu: float = 0.0) -> Variable:
    prior = Prior("LogNormal", mu=mu, sigma=default_priors.TIME_SPREAD)
    return Variable(Parameter(name), prior, False, meaning)


def _default(parameter: Parameter, scaling: PriorScaling, meaning: str = "") -> Variable:
    return Variable(parameter, default_priors.of_role(parameter.role, scaling.has_no_failure), False, meaning)


def _default_life(family: Family, scaling: PriorScaling) -> Variable:
    """Put the prior on a quantile of life; or, with a failure added, on the hazard at the tested age."""
    if scaling.added_on_hazard or TESTED in dict(scaling.defaults):
        whose = " of the units that can fail" if family.defective else ""
        prior = default_priors.on_hazard(scaling.added_on_hazard or 1.0)
        return Variable(Parameter(TESTED), prior, False, f"cumulative hazard at the tested age{whose}")
    fewer = " (fewer, if few can fail)" if family.defective else ""
    reached = f"{100 * scaling.fraction:.2g}%{fewer} have failed"
    if scaling.lift:
        reached = f"a system expects {-np.log1p(-scaling.fraction) * np.exp(scaling.lift):.2g} failures"
    if isinstance(base := family.base, Compound):
        late = -100 * np.expm1(proportions.LATE * np.log1p(-scaling.fraction))
        reached = (
            "the weak units' failures are under way" if base.is_mixture else f"about {late:.2g}% have failed"
        )
    return Variable(Parameter(ANCHOR), default_priors.LIFE, False, f"age by which {reached}")


def _ratios(family: Family, timed: tuple[Parameter, ...], life: Variable) -> list[Variable]:
    first, *others = timed
    if others and family.base.additive:
        age = "the median life" if life.name == "mttf" else "the last age observed"
        meaning = f"the {first.name} term of the cumulative hazard over the {others[0].name} term, at {age}"
        return [Variable(Parameter(RATIO), default_priors.TERM_RATIO, False, meaning)]
    return [_time(ratio_name(p), f"the time scale of {p.name} over that of {first.name}") for p in others]


def _numbers(
    family: Family, given: Mapping[str, Variable], timed: tuple[Parameter, ...], scaling: PriorScaling
) -> tuple[list[Variable], set[str]]:
    """Return the variables of a family's pure numbers, and the parameters that follow from them."""
    if not proportions.has_proportions(family):
        return [], set()
    found, tied = proportions.numbers(family, given, [p.name for p in family.timed if p not in timed])
    return [_default(number, scaling, meaning) for number, meaning in found], tied


def _untimed(
    parameters: list[Parameter], given: Mapping[str, Variable], scaling: PriorScaling
) -> list[Variable]:
    """Return the variables of parameters that set no time scale. Bends that have no prior share a factor."""
    apart = {*given, *dict(scaling.defaults)}
    shared = [p for p in parameters if isinstance(p, Bend) and p.name not in apart]
    variables = [given.get(p.name) or _default(p, scaling) for p in parameters if p not in shared]
    if shared:
        variables.append(_default(SHRINKAGE, scaling, "how far the curve strays from a straight line"))
    for bend in shared:
        relative = replace(bend, name=relative_name(bend.name))
        variables.append(Variable(relative, default_priors.of_bend(bend), False, f"{bend.name} over wander"))
    return variables


def unknown_prior(key: str, family: Family, others: list[str]) -> ValueError:
    """Return the error for a prior on something that the model does not have."""
    names = ", ".join([*family.parameter_names, *others])
    return ValueError(
        f"{family.name} has no {key!r} to fix or give a prior. Use {names}, a B-life such as B10, or mttf."
    )


@dataclass(frozen=True)
class JointPrior:
    """The variables of a model.

    Attributes
    ----------
    timed
        The parameters that set the time scale.
    life
        The variable for a quantile or the mean, where that sets the scale.
    timed_slots
        Otherwise, one variable for each of `timed`; or with `numbers`, for the one that has the user's prior.
    effects
        The formula's coefficients, and the spreads between its groups.
    numbers
        The pure numbers that tie the timed parameters of a compound, or of a base with a form, to each other.
    threshold
        The failure-free period, or by default its share of the first failure's age.
    borrowed
        The factor that a history puts on the variables' own priors.
    """

    variables: tuple[Variable, ...]
    timed: tuple[Parameter, ...]
    life: Variable | None
    timed_variables: tuple[Variable, ...]
    effects: tuple[Variable, ...]
    numbers: tuple[Variable, ...] = ()
    threshold: Variable | None = None
    borrowed: Borrowed | None = None

    @classmethod
    def of(
        cls,
        family: Family,
        priors: Mapping[str, PriorLike],
        scaling: PriorScaling,
        design: Design | None,
        earliest: FirstFailures | None = None,
    ) -> JointPrior:
        """Give every quantity the user's prior, or else the default."""
        given, timed = given_variables(family, priors), scaling_parameters(family, priors)
        inner, stated = undelayed(family), [given[p.name] for p in timed if p.name in given]
        numbers, tied = _numbers(inner, given, timed, scaling) if len(stated) < 2 else ([], set())
        own = [p for p in inner.parameters if p not in timed and p.name not in tied]
        untimed = _untimed(own, given, scaling)
        threshold = [earliest.variable(given.get(THRESHOLD.name))] if earliest else []
        life = next(
            (variable for name, variable in given.items() if name not in family.parameter_names), None
        )
        # A user's family that levels off may do so at a height that depends on its timed parameters.
        has_anchor = family.base.scale_free and (numbers or not (family.base.defective and len(timed) > 1))
        timed_variables = []
        if life is None and has_anchor and not stated:
            life = _default_life(family, scaling)
            if life.name == ANCHOR and THRESHOLD.name in given:
                life = replace(life, meaning=f"{life.meaning}, counted from the threshold")
        elif life is None and numbers:
            timed_variables = stated
        elif life is None:
            mu = 0.0 if family.base.scale_free else scaling.log_centre
            timed_variables = [
                given.get(p.name) or _time(time_name(p), f"the time scale that {p.name} sets", mu)
                for p in timed
            ]
        timing = (
            timed_variables if life is None else [life, *([] if numbers else _ratios(family, timed, life))]
        )
        effects = effect_variables(design, priors) if design else []
        variables = (*untimed, *numbers, *threshold, *timing, *effects)
        for variable in effects:
            if (
                variable.name in family.parameter_names
                or is_life(variable.name)
                or [s.name for s in variables].count(variable.name) > 1
            ):
                raise ValueError(
                    f"{variable.name!r} names both a column and a part of the model. Rename the column."
                )
        for key in priors:
            if not any(variable.name == key and variable.is_given for variable in variables):
                raise unknown_prior(key, family, [variable.name for variable in effects])
        if not any(variable.is_free for variable in variables):
            raise ValueError(
                "Every value is fixed, so there is nothing to estimate. Use bl.distribution instead."
            )
        kept = dict(scaling.defaults)

        def as_kept(*some: Variable) -> tuple[Variable, ...]:
            return tuple(s if s.is_given else replace(s, prior=kept.get(s.name, s.prior)) for s in some)

        return cls(
            as_kept(*variables),
            timed,
            life and as_kept(life)[0],
            as_kept(*timed_variables),
            as_kept(*effects),
            as_kept(*numbers),
            next(iter(as_kept(*threshold)), None),
            scaling.borrowed,
        )

    @property
    def has_prior_on_time(self) -> bool:
        """Whether the user has given a history, or a prior on life or on a parameter with a unit of time."""
        return self.borrowed is not None or any(
            variable.is_given for variable in (self.life, self.threshold, *self.timed_variables) if variable
        )

    @property
    def has_default_shape(self) -> bool:
        """Whether any part of the distribution's shape is left to a default prior."""
        if self.borrowed and SHAPE in self.borrowed.predicted:
            return False
        return any(
            variable.is_free and not variable.is_given
            for variable in self.variables
            if variable != self.life and variable not in (*self.timed_variables[:1], *self.effects)
        )

    @property
    def life_level(self) -> float:
        """The ``log H`` of a B-life that carries a prior."""
        percent = life_percent(self.life.name) if self.life else None
        return float(np.log(-np.log1p(-percent / 100))) if percent else 0.0
