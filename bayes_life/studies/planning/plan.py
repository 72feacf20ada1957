"""Planning a life test, by simulating it and the analysis that will follow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.decisions.decision import percent as as_percent
from bayes_life.decisions.life import Life
from bayes_life.executor import in_order
from bayes_life.experiments import CHAINS, DRAWS
from bayes_life.families import Family
from bayes_life.inference.draws import Settings, check_whole, chosen_seed
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.requirement import Requirement
from bayes_life.studies.planning.belief import Belief, belief_of
from bayes_life.studies.planning.candidates import Candidate, Levels, candidates_of
from bayes_life.studies.planning.life_tests import LifeTests

_LEAST_REPLICATES, _MOST_REPLICATES, _MOST_FITS, _MOST_LIVES = 10, 4_000, 100_000, 50_000_000
#: With a smaller share of doubtful fits, no chance moves by more than its own error.
_TOLERATED = 0.03


class _Outcome(NamedTuple):
    width: float
    probability: float
    ok: bool
    request: str = ""


@dataclass(frozen=True)
class _Analysis:
    """What will be asked of the data of a test."""

    belief: Belief
    use: Mapping[str, Any]
    percent: float
    requirement: Requirement | None
    level: float

    def life(self, fit: Fit) -> Life:
        if not fit.model.needs_condition:
            return fit
        return (fit.across_groups if set(fit.model.groups) - set(self.use) else fit.at)(self.use)

    def __call__(self, data: LifeData, settings: Settings) -> _Outcome:
        try:
            fit = Fit.sampled(self.belief.problem_after(data), settings)
        except FitError:
            return _Outcome(np.inf, 0.0, False)
        life, required = self.life(fit), self.requirement
        found = life.b_life(self.percent, level=self.level)
        # With no failure, an upper end is only that of a prior.
        has_top = fit.data.n_failures or fit.posterior.problem.joint_prior.has_prior_on_time
        width = found.upper / found.lower if has_top and 0 < found.lower < np.inf else np.inf
        if required is None:
            return _Outcome(width, np.nan, fit.diagnostics.ok)
        return _Outcome(width, required.probability(life), fit.diagnostics.ok, required.request(life))


@dataclass(frozen=True)
class _Trial:
    """Simulates one test and analyses it. Every candidate meets the same products, and the same luck."""

    analysis: _Analysis
    candidates: Sequence[Candidate]
    truths: np.ndarray
    seed: int

    def __call__(self, task: tuple[int, int]) -> _Outcome | None:
        """Return the outcome of a candidate in a replicate, or None if no unit fails."""
        candidate, belief, replicate = self.candidates[task[0]], self.analysis.belief, task[1]
        luck = [
            np.random.default_rng([self.seed, replicate, level]).random(count)
            for level, count in enumerate(candidate.counts)
        ]
        own = candidate.level_of * belief.posterior.size + self.truths[replicate]
        lives = belief.lives(candidate.allocation).take(own).ppf(np.concatenate(luck))
        if (lives > candidate.duration).all():
            return None
        data = candidate.data(np.maximum(lives, np.finfo(float).tiny), belief.unit)
        return self.analysis(data, Settings(self.seed + replicate, DRAWS, CHAINS, cores=1))


def _row(belief: Belief, candidate: Candidate, outcomes: list[_Outcome], confidence: float) -> dict[str, Any]:
    log_survival = belief.lives(candidate.allocation).logsf(candidate.duration)
    widths = np.quantile([each.width for each in outcomes], [0.5, 0.9], method="inverted_cdf")
    chance = np.mean([each.probability >= confidence for each in outcomes])
    return {
        **candidate.labels,
        "expected_failures": (candidate.counts @ -np.expm1(log_survival)).mean(),
        "chance_of_no_failure": np.exp(candidate.counts @ log_survival).mean(),
        "width": widths[0],
        "width_90": widths[1],
        "chance_of_showing": chance,
        "standard_error": np.sqrt(chance * (1 - chance) / len(outcomes)),
    }


def _about_outcomes(outcomes: list[list[_Outcome]]) -> list[str]:
    found = []
    if (worst := max(np.mean([not each.ok for each in own]) for own in outcomes)) > _TOLERATED:
        found.append(
            f"Up to {worst:.0%} of a candidate's simulated fits were not ok, so its figures are rough. Give "
            "firmer priors, or a simpler family."
        )
    if max(np.mean([bool(each.request) for each in own]) for own in outcomes) > _TOLERATED:
        found.append(
            "Where no unit fails, a test cannot show a requirement beyond its own duration unless the shape "
            "is stated. Give the analysis a prior on the shape, or test for longer."
        )
    return found


def plan_test(
    family: str | Family | LifeModel | Fit,
    priors: Mapping[str, Any] | None = None,
    *,
    units: int | Sequence[int],
    duration: float | Sequence[float],
    requirement: str | None = None,
    formula: str | None = None,
    stress: Levels | Sequence[Levels] | None = None,
    use: Mapping[str, Any] | None = None,
    analysis_priors: Mapping[str, Any] | None = None,
    percent: float | None = None,
    confidence: float = 0.9,
    assurance: float = 0.8,
    level: float = LEVEL,
    replicates: int = 200,
    seed: int | None = None,
    workers: int | None = None,
) -> LifeTests:
    """Compare life tests before running one, by simulating each with the analysis that will follow it.

    Parameters
    ----------
    family, priors, formula
        What you believe of the product now, as for `fit`: at least a prior on life, which holds at ``use``,
        and one on each coefficient. A number for life is a planning value. In place of all three, give a
        `LifeModel` or an earlier `Fit`.
    units, duration
        The candidate numbers of units, and ages at which the test stops. Every combination is tried.
    requirement
        What the test is to show, such as ``"B10 > 300"``.
    stress
        With a formula, the levels of one test, as ``{"temp_c": [85, 125]}``, or a list of such candidates.
        The units are shared equally, or as a further column ``"share"`` says.
    use
        With a formula, the condition at which life is wanted. By default the model's ``reference``.
    analysis_priors
        The priors with which the test will be analysed on its own: ``{}`` for the defaults. Otherwise it is
        analysed with ``priors``, or as an update of the earlier fit; or with the defaults, if life has a
        planning value.
    percent
        The B-life whose interval is measured. By default the requirement's, or else 10.
    confidence
        The probability that the analysis must give the requirement for it to be shown.
    assurance
        The chance of showing it that makes a test good enough.
    level
        The probability in the B-life's interval.
    replicates
        The number of simulated tests for each candidate.
    seed, workers
        As for `simulation_study`.

    Returns
    -------
    LifeTests
        The conclusion and the table. Draw it with ``bl.plot.life_tests``.
    """
    seed = Settings(chosen_seed(seed)).seed
    for name, value in {"confidence": confidence, "assurance": assurance, "level": level}.items():
        check_level(value, name)
    check_whole("replicates", replicates, _LEAST_REPLICATES, _MOST_REPLICATES)
    required = None if requirement is None else Requirement.parse(requirement)
    if percent is None:
        percent = required.arguments[0] if required and required.method == "b_life" else 10
    if np.ndim(percent):
        raise ValueError(f"percent is one number, as in 10 for B10, not {percent!r}.")
    source, use = _source(family, priors, formula, use)
    model = source.model if isinstance(source, Fit) else source
    candidates = candidates_of(model, units, duration, stress)
    check_whole("Candidates times replicates", len(candidates) * replicates, 1, _MOST_FITS)
    simulated = replicates * sum(int(each.counts.sum()) for each in candidates)
    check_whole("The number of units in all the simulated tests", simulated, 1, _MOST_LIVES)

    unit = required.units[0] if required and required.units else None
    belief = belief_of(source, analysis_priors, candidates, unit, seed)
    analysis, now = _Analysis(belief, use, percent, required, level), belief.life(use)
    probability = required.probability(now) if required else None
    # Products spread evenly from the worst to the best leave less noise than products drawn at random.
    ranked = np.argsort(now.b_life(percent).draws, kind="stable")
    truths = ranked[((np.arange(replicates) + 0.5) / replicates * len(ranked)).astype(int)]
    # One analysis speaks for every test in which nothing fails, so it has the full number of draws.
    try:
        unfailed = [analysis(each.data(np.inf, belief.unit), Settings(seed)) for each in candidates]
    except DataError as error:
        raise DataError(f"A test could not be analysed as analysis_priors stand. {error}") from None
    tasks = list(np.ndindex(len(candidates), replicates))
    trial = _Trial(analysis, candidates, truths, seed)
    done = in_order(trial, tasks, workers=workers, description="Simulating tests")
    outcomes = [
        [done[place * replicates + each] or otherwise for each in range(replicates)]
        for place, otherwise in enumerate(unfailed)
    ]
    table = pd.DataFrame([_row(belief, *pair, confidence) for pair in zip(candidates, outcomes, strict=True)])
    notes = [*_about_outcomes(outcomes), *belief.notes]
    if probability is None:
        table = table.drop(columns=["chance_of_showing", "standard_error"])
    else:
        if belief.is_counted and probability >= confidence:
            notes.insert(
                0,
                f"What you stated gives the requirement {as_percent(probability)} before any test, so a "
                "small test passes on that alone. To see what the test itself shows, give "
                "analysis_priors={}.",
            )
        if largest := table["standard_error"].max():
            notes.append(
                f"Each chance rests on {replicates:,} simulated tests, and has a standard error of up to "
                f"{np.ceil(100 * largest):.0f} points."
            )
    return LifeTests(
        table,
        notes,
        quantity=f"B{percent:g}",
        level=level,
        requirement=required.text if required else None,
        probability=probability,
        assurance=assurance,
        unit=belief.unit,
        replicates=replicates,
        seed=seed,
    )


def _source(
    family: str | Family | LifeModel | Fit,
    priors: Mapping[str, Any] | None,
    formula: str | None,
    use: Mapping[str, Any] | None,
) -> tuple[LifeModel | Fit, Mapping[str, Any]]:
    """Return the model or the fit, and the use condition."""
    if not isinstance(use or {}, Mapping):
        raise ValueError(f"use is a condition, as in use={{'temp_c': 40}}, not {use!r}.")
    if (isinstance(family, Life) and not isinstance(family, Fit)) or hasattr(family, "fits"):
        raise TypeError("Plan from one fit, such as a comparison's .best, and state a condition as use=.")
    if not isinstance(family, LifeModel | Fit):
        family = LifeModel(family, priors, formula)
    elif priors or formula:
        raise ValueError("A model or a fit has its own priors and formula. Leave them out, or name a family.")
    model = family.model if isinstance(family, Fit) else family
    if use and not model.needs_condition:
        raise ValueError("With no formula there are no conditions. Add one, or leave use out.")
    use = dict(use or model.reference or {})
    terms = [name for name in model.condition_columns if name not in model.groups]
    if missing := [name for name in terms if name not in use and "profile" not in use]:
        raise ValueError(f"Say at which {missing[0]} life is wanted, as in use={{{missing[0]!r}: ...}}.")
    if isinstance(family, LifeModel) and terms and model.reference is None:
        if "profile" in use:
            raise ValueError(
                "A prior on life holds at a steady condition. Give a LifeModel with a reference."
            )
        family = family.replace(reference={name: use[name] for name in terms})
    return family, use
