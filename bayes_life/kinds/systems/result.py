"""A system as a result: its life, its parts, and what tests of the whole do to both."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import Duds
from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Record, Settings
from bayes_life.kinds.counts.fit import Rate
from bayes_life.kinds.life.systems import Block, Component, System
from bayes_life.kinds.systems.evidence import Evidence
from bayes_life.kinds.systems.importance import WHOLE, importance
from bayes_life.kinds.systems.joint import Joint, Picks, added_failure, batch_of
from bayes_life.kinds.tallies.checks import TOTAL
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.life import TrialLife
from bayes_life.messages import UNTRUSTED, Message, Severity, having, without
from bayes_life.posterior import conditions
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.estimate import LEVEL, Estimate, tabulate
from bayes_life.posterior.pairing import paired
from bayes_life.registry import part
from bayes_life.results.check import Check
from bayes_life.results.diagnostics import Diagnostics
from bayes_life.results.result import Contains, FitResult, Result
from bayes_life.results.store import archive
from bayes_life.stack import installed_versions

#: A system that does better than its parts predict errs on the safe side, so it takes more to flag it.
_FAR_BETTER = 0.005
_WORSE = Message(
    "conflict",
    "The system failed more often than its parts explain. The answer pools the two, and so may be far too "
    "hopeful. Look for a cause that no part's test shows, such as assembly, or go by the system's tests "
    "alone.",
    Severity.SERIOUS,
)
_BETTER = Message(
    "conflict",
    "The system failed far less often than its parts predict, so the answer is a compromise. Check the "
    "diagram, and whether the parts were tested more harshly.",
)


def _has_ages(component: Component) -> bool:
    return getattr(component, "has_ages", not isinstance(component, Duds))


class Drawn(NamedTuple):
    """A system's draws for the whole and for the parts, and their convergence. None leaves them as given."""

    whole: Picks | None
    parts: Picks | None
    convergence: Mapping[str, tuple[float, float, float]]


class SystemDiagnostics(Diagnostics):
    """Whether the draws of a system, and of all its parts, can be trusted."""

    def __init__(self, system: Any) -> None:
        super().__init__(system)
        self._of_parts = [] if self.faults else having(system.notes, UNTRUSTED.code)
        self.ok = self.ok and not self._of_parts

    @property
    def faults(self) -> list[Message]:
        """Why it is not `ok`, and what to do. Empty if it is."""
        return getattr(self, "_of_parts", None) or super().faults

    @property
    def messages(self) -> list[Message]:
        """Doubts about the reading of the tests, the `faults`, then cautions."""
        return self.remarks


class SystemResult(Result, System, TrialLife, Rate):
    """A system, with every estimate and decision of a life. Make one with `series`; `update` tests it.

    ``system["pump"]`` or ``system[0]`` is a part, given the tests of the whole.

    Attributes
    ----------
    given, components
        Each mention of a part: as it was given, and in the light of the tests.
    data
        The tests.
    """

    kind, remedy = "systems", "Check the diagram and the units, since the tests lie far from the parts'."
    data: Evidence

    def __init__(
        self,
        components: Sequence[Component],
        block: Block,
        name: str,
        labels: Sequence[str | None],
        data: Evidence,
        settings: Settings,
        drawn: Drawn | None = None,
    ) -> None:
        System.__init__(self, components, block, name)
        self.labels, self.settings, self.seed = tuple(labels), settings, settings.seed
        self.unit, self.software = self.unit or data.unit, installed_versions()
        self.data = replace(data, unit=self.unit)
        # The default priors of trials are safe without the limits that a life with no failures has.
        lives = (life for life in self._lives if not isinstance(life, TrialLife))
        self.unfailed = tuple(replace(test, is_own=False) for life in lives for test in life.unfailed)
        if drawn is not None:
            self.drawn = drawn
        if data.tests:
            self.source, self.last_time = object(), max(self.last_time, data.last_time)
            self.unfailed = tuple(test for test in self.unfailed if test.data.last_time >= data.last_time)
            faults = [UNTRUSTED] if self.record.faults else []
            self.notes = tuple(dict.fromkeys([*faults, *self.notes, *self.check().messages]))

    @cached_property
    def _before(self) -> Picks | None:
        """The draws before any test, where several parts have an added failure to share."""
        if len({id(life.source) for life in self._lives if added_failure(life)[1]}) < 2:
            return None
        size = max(life.n_draws for life in self._lives)
        return Joint(self.given, self.block, (), is_shared=True).sampled(size, self.seed)[0]

    def _life_of(self, block: Block, picks: Picks | None) -> Lifetime:
        return picks.lifetime(block, self.given) if picks else block.lifetime(paired(self.given))

    @cached_property
    def drawn(self) -> Drawn:
        """Its draws. Where the parts share an added failure, each is answered for with one of its own."""
        fits = (fit for life in self._lives for fit in life.members.values())
        size = self.settings.chains * self.settings.draws
        of_parts = min([size, *(fit.record.estimates.ess for fit in fits)])
        found = {"parts": (1.0, of_parts, of_parts)}
        for test in self.data.tests:
            test.check_possible(self._life_of(test.block, self._before))
        if not self.data.tests:
            return Drawn(self._before, None, found)
        ways = [False, True] if self._before else [False]
        runs = [Joint(self.given, self.block, self.data.tests, way).sampled(size, self.seed) for way in ways]
        chains = (each.reshape(self.settings.chains, -1) for _, variables in runs for each in variables)
        if series := {str(place): each for place, each in enumerate(chains)}:
            r_hat, ess = Convergence(series).worst
            found["update"] = (r_hat, ess, ess)
        return Drawn(runs[-1][0], runs[0][0], found)

    @cached_property
    def record(self) -> Record:
        """How well it was sampled."""
        return Record(
            self.drawn.convergence, 0, self.settings.chains * self.settings.draws, 1, 0.0, 1, 1, True
        )

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Whether the draws can be trusted, and what to bear in mind about them."""
        return SystemDiagnostics(self)

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The system's life distribution in each draw."""
        return (self._life_of(self.block, self.drawn.whole),)

    @cached_property
    def batches(self) -> list[Lifetime]:
        """Each component's distribution in each draw."""
        return self.drawn.parts.batches(self.given) if self.drawn.parts else paired(self.given)

    @cached_property
    def components(self) -> tuple[Component, ...]:
        """Each mention of a part, in the light of the tests."""
        if not self.data.tests:
            return self.given
        found, source = dict[int, Component](), object()
        for given, batch in zip(self.given, self.batches, strict=True):
            if isinstance(given, Life):
                found[id(given)] = life = given.derived([batch], given.name, self.notes)
                life.source, life.unfailed, life.notes = source, (), tuple(dict.fromkeys(life.notes))
        return tuple(found.get(id(given), given) for given in self.given)

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """Where each part is mentioned among the components, by its name."""
        by_part: dict[int, list[int]] = {}
        for place, component in enumerate(self.given):
            by_part.setdefault(id(component), []).append(place)
        found: dict[str, list[int]] = {}
        for number, places in enumerate(by_part.values(), start=1):
            name = next(filter(None, (self.labels[place] for place in places)), f"part {number}")
            found[f"{name} ({number})" if name in (*found, WHOLE) else name] = places
        return found

    def __getitem__(self, name: str | int) -> Any:
        if isinstance(name, str) and name not in self.places:
            raise KeyError(f"There is no part {name!r}. The parts are {', '.join(self.places)}.")
        return self.components[
            (self.places[name] if isinstance(name, str) else [*self.places.values()][name])[0]
        ]

    @property
    def has_ages(self) -> bool:
        """Whether the reliability of any part depends on age."""
        return any(map(_has_ages, self.given))

    @cached_property
    def ages(self) -> np.ndarray:  # type: ignore[override]
        """The ages at which it is summarised: those tested, as far as all the parts' data reach."""
        if not self.has_ages:
            return np.empty(0)
        tested = [life.ages for life in self._lives if isinstance(life, TrialLife)]
        tested += [test.ages for test in self.data.tests if isinstance(test.data, Trials)]
        ages, end = np.concatenate([[], *tested]), self.last_time
        if not ages.any():
            # No trial names an age, so it is about the shortest B10 life among the parts.
            lives = (batch_of(each).ppf(0.1) for each in self.given if _has_ages(each))
            end = min(end, float(f"{min(map(np.median, lives)):.1g}"))
        ages = np.unique([*ages, end if end < np.inf else ages.max(initial=1.0)])
        return ages[ages <= end]

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the figures that its parts have: those of trials if any is, or else of a life."""
        has_trials = any(isinstance(each, TrialLife | Duds) for each in self.given)
        return (TrialLife if has_trials else Life).headline(self, level)

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of each headline figure."""
        return tabulate(self.headline(level))

    def importance(self, time: float | str | None = None, level: float = LEVEL) -> pd.DataFrame:
        """Return a row for each part, and a last for the whole: what limits the system, and what to test.

        Parameters
        ----------
        time
            The age, if the reliability depends on one. By default, the last of `ages`.
        level
            The probability between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            ``reliability``, ``lower`` and ``upper`` are the part's. ``share`` is how much of the system's
            chance of failure would go if the part were perfect, and ``limiting`` the probability that no
            other's is greater. ``test_value`` is the share of the variance of the system's reliability that
            testing one more unit, to that age, is expected to remove.
        """
        age = as_ages(self.ages.max(initial=0.0) if time is None else time, unit=self.unit)
        if age.ndim or age == np.inf:
            raise ValueError("The parts are compared at one finite age, as in importance(1000).")
        table = importance(self.block, self.batches, self.places, float(age), level)
        whole = self.reliability(age, level)
        table.loc[WHOLE, ["reliability", "lower", "upper"]] = [whole.median, whole.lower, whole.upper]
        return table

    @property
    def table(self) -> pd.DataFrame:
        """The `importance` of each part, at the last of its `ages`."""
        return self.importance()

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Self:
        """Return the system at a condition, for parts with a formula. See `Fit.at`."""
        stated = {**(condition or {}), **columns}
        if self.data.tests and stated:
            raise ValueError(
                "The tests were at one condition. Put the system there first, and then update it."
            )
        name = f"{self.name} at {conditions.describe(stated)}" if stated else self.name
        placed = dict(zip(map(id, self.given), self.components_at(stated), strict=True))
        return self._with([placed[id(each)] for each in self.given], name)

    def _with(self, components: Sequence[Component], name: str) -> Self:
        return type(self)(components, self.block, name, self.labels, self.data, self.settings)

    @cached_property
    def _check(self) -> Check:
        tables, messages = [], list[Message]()
        for test in self.data.tests:
            found = test.check(self._life_of(test.block, self._before), self.seed)
            table, total = found.table.copy(), found.table.loc[TOTAL]
            is_better = total["observed"] < total["upper"]
            table.loc[TOTAL, "flagged"] = total["p_value"] <= _FAR_BETTER if is_better else total["flagged"]
            if table.loc[TOTAL, "flagged"]:
                messages.append(_BETTER if is_better else _WORSE)
            elif table["flagged"].any():
                text = "The system's failures do not fall among its tests as its parts predict. See check()."
                messages.append(Message("misfit", text, Severity.SERIOUS))
            tables.append(table if test.block == self.block else table.add_prefix("Assembly: ", axis=0))
        if not tables:
            columns = ["observed", "lower", "upper", "p_value", "flagged"]
            return Check(
                pd.DataFrame(columns=columns), [], "The whole has had no test to set against its parts."
            )
        verdict = f"The tests of the system {'do not ' if messages else ''}look as its parts predict."
        return Check(pd.concat(tables), list(dict.fromkeys(messages)), verdict)

    def check(self) -> Check:
        """Compare the tests of the whole with what the parts alone predict."""
        return self._check

    @property
    def fitted_parts(self) -> dict[str, FitResult]:
        """The parts that are whole fits, by name."""
        given = {name: self.given[places[0]] for name, places in self.places.items()}
        return {name: each for name, each in given.items() if isinstance(each, FitResult)}

    @property
    def doubts(self) -> list[Message]:
        """Doubts about how the tests, and the parts' data, were read."""
        found = [*self.data.doubts, *(doubt for fit in self.fitted_parts.values() for doubt in fit.doubts)]
        return list(dict.fromkeys(found))

    @property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the system, and whatever is serious about a part."""
        found = without(self.notes, UNTRUSTED.code)
        for name, fit in self.fitted_parts.items():
            found += [each.of(name) for each in fit.cautions if each.severity >= Severity.SERIOUS]
        return found

    @property
    def stated_priors(self) -> list[str]:
        """The parts' quantities whose priors, or fixed values, are the user's."""
        return [f"{name}.{key}" for name, fit in self.fitted_parts.items() for key in fit.stated_priors]

    @property
    def contradicted_priors(self) -> list[str]:
        """Those of them that the part's own data contradict."""
        return [f"{name}.{key}" for name, fit in self.fitted_parts.items() for key in fit.contradicted_priors]

    def without_priors(self) -> Self:
        """Return the same system, of parts that are fitted under the default priors."""
        plain: dict[int, Any] = {
            id(f): f.without_priors() for f in self.fitted_parts.values() if f.stated_priors
        }
        return self._with([plain.get(id(each), each) for each in self.given], self.name)

    def combined(self, new_data: Any, contains: Contains = None) -> Evidence:
        """Return its tests together with a later one of the whole. The arguments are those of `update`."""
        found = self.data.combined(self.block, new_data, contains)
        if isinstance(new_data, Trials) and new_data.age is None and self.has_ages:
            raise DataError(
                "The parts' reliability depends on age, and these trials have none. Read them with age=, "
                "which takes a column or a number: 0 for new systems, or the length of the mission."
            )
        for name, labels in new_data.covariates.items():
            if labels.nunique() > 1 and (named := set(map(str, labels.unique())) & self.places.keys()):
                raise DataError(
                    f"Column {name!r} has rows of the part {min(named)!r}. Give only the system's."
                )
        return found

    def refitted(self, data: Evidence, settings: Settings) -> Self:
        """Return the same parts' system, given other tests."""
        return type(self)(self.given, self.block, self.name, self.labels, data, settings)

    def packed(self, into: archive.Archive) -> archive.Entry:
        """Put the system in a file's contents, and return the entry from which it is rebuilt."""
        return {"kind": self.kind, **part(self.kind, "storage").pack(self, into)}
