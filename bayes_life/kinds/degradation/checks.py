"""Whether the readings look as a degradation model says that they should.

In any one draw the standardised residuals are independent and normal if the model is right. Each check is
a normal score of those residuals. Its variance of 1 lies partly between the draws of one fit, and the rest
between the means of fits to different readings. So its mean is judged against that rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayes_life.kinds.degradation.model.linearisation import at_rows
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.specification import FLEXIBLE
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.messages import Message, Severity
from bayes_life.results.check import FALSE_ALARMS, Check

_DRAWS = 400
_FEWEST_FOR_SKEW = 8
_WORST = 30.0
#: Precise readings show up a bend that is this small a share of their change, and of little account.
_SLIGHT = 0.01
#: Where a fit absorbs nearly all of a score, the draws are too few to tell how little variance is left.
_LEAST_VARIANCE = 0.25


@np.errstate(all="ignore")
def _residuals(posterior: PathPosterior, chosen: np.ndarray) -> np.ndarray:
    """Return the standardised residuals, with shape (draws, readings). A process's start has none."""
    problem = posterior.problem
    found = problem.path.standardised(problem.readings.rows, at_rows(problem, posterior.unit_values(chosen)))
    return np.where(_is_residual(problem), np.clip(found, -_WORST, _WORST), 0.0)


def _is_residual(problem: DegradationProblem) -> np.ndarray:
    return (problem.readings.rows.gap > 0) | (not problem.model.is_process)


def _chi_score(squares: np.ndarray, degrees: float) -> np.ndarray:
    """Return the normal score of a chi-square, by Wilson and Hilferty's cube root."""
    return (np.cbrt(squares / degrees) - 1 + 2 / (9 * degrees)) / np.sqrt(2 / (9 * degrees))


def _judged(draws: np.ndarray) -> float:
    """Return the normal score of the mean of some draws. Several columns make one chi-square."""
    if draws.ndim == 1:
        return float(draws.mean() / np.sqrt(max(1 - draws.var(), _LEAST_VARIANCE)))
    absorbed, axes = np.linalg.eigh(np.cov(draws.T, ddof=0))
    left = np.maximum(1 - absorbed, _LEAST_VARIANCE)
    degrees = max((np.maximum(1 - absorbed, 0) / left).sum(), 1)
    return float(_chi_score((draws.mean(axis=0) @ axes) ** 2 @ (1 / left), degrees))


def _scores(problem: DegradationProblem, residuals: np.ndarray) -> dict[str, np.ndarray]:
    readings, used = problem.readings, _is_residual(problem)
    time, member, own = readings.rows.time[used], readings.member[used], residuals[:, used]
    longest = np.zeros(readings.n_units)
    np.maximum.at(longest, member, time)
    # Against each unit's own span, since hotter units are read for less long.
    along = time / np.where(longest > 0, longest, 1.0)[member] if len(time) > 2 * readings.n_units else time
    found = {}
    if degree := min(len(np.unique(along)) - 1, 3):
        shapes = np.linalg.qr(np.vander(along / along.max(), degree + 1, increasing=True))[0]
        found["shape"] = own @ shapes
        sizes = (np.abs(own) - np.sqrt(2 / np.pi)) / np.sqrt(1 - 2 / np.pi)
        found["scatter"] = sizes @ shapes[:, 1] * np.sign(shapes[:, 1] @ along)
    if (is_pair := np.diff(member) == 0).any():
        found["runs"] = (own[:, 1:] * own[:, :-1]) @ is_pair / np.sqrt(is_pair.sum())
    counts = np.bincount(member, minlength=readings.n_units)
    if problem.model.is_process and (counts > 0).sum() > 1:
        squares = (readings.by_unit(residuals) ** 2 / np.maximum(counts, 1)).sum(axis=1)
        found["units"] = _chi_score(squares, int((counts > 0).sum()))
    beyond = -np.expm1(len(time) * np.log1p(-2 * special.ndtr(-np.abs(own).max(axis=1))))
    return found | {"outlier": np.clip(-special.ndtri(beyond), -_WORST, _WORST)}


def _skew_of_rates(posterior: PathPosterior, chosen: np.ndarray) -> dict[str, np.ndarray]:
    """Return the normal score of the skewness of the effects that set the units' rates."""
    problem, n = posterior.problem, posterior.problem.data.n_units
    terms = sorted(problem.population.varying, key=lambda term: not term.pace)
    if not terms or n < _FEWEST_FOR_SKEW:
        return {}
    effects = posterior.effects(terms[0].name)[chosen]
    standard = (effects - effects.mean(axis=1, keepdims=True)) / effects.std(axis=1, keepdims=True)
    skewness = (standard**3).mean(axis=1) / np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    # D'Agostino's transformation, as in scipy.stats.skewtest, which is slow to import.
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    tails = np.sqrt(2 * (kurtosis - 1)) - 1
    return {"rates": np.arcsinh(skewness * np.sqrt((tails - 1) / 2)) / np.sqrt(np.log(tails) / 2)}


_QUESTIONS = {
    "shape": "Do the readings bend away from the path?",
    "scatter": "Does the scatter change with age?",
    "runs": "Does each residual follow the one before?",
    "units": "Do units differ by more than the process allows?",
    "rates": "Are the units' rates more skewed than the model allows?",
    "outlier": "Is one reading far out?",
}
_TWO_SIDED = ("scatter", "runs", "rates")


def _advice(check: str, score: float, problem: DegradationProblem, worst: str) -> str:
    model = problem.model
    other = "Compare other paths." if model.path == FLEXIBLE else "Name no path, or try another."
    if check == "runs" and model.is_process:
        if score < 0:
            return "Steps tend to undo the step before, as errors of measurement do. Try a smooth path."
        return "Each step tends to repeat the one before, so the intervals are too narrow. Try a smooth path."
    wander = (
        "Units wander about their paths: one error follows another. A unit's remaining life is then less "
        "certain than its interval shows. Compare the flexible path and path='wiener' with rates='normal'."
    )
    may_be_relative = score > 0 and not model.is_process and model.error == "additive"
    remedy = " Try error='relative'." if may_be_relative and (problem.data.value > 0).all() else ""
    return {
        "shape": f"The readings bend away from this path, so do not trust its extrapolation. {other}",
        "scatter": f"The scatter {'grows' if score > 0 else 'shrinks'} with age, which this model does not "
        f"allow for.{remedy}",
        "runs": wander if score > 0 else "Readings alternate about the paths. Check the gauge.",
        "units": "Units differ by more than this process allows, so early lives such as B10 are too long and "
        "too certain. Name no path, or try path='wiener' with rates='normal'.",
        "rates": "The units' rates are more skewed than this model allows, so do not trust early lives such "
        f"as B1. {'Look for a unit or a lot unlike the rest.' if problem.path.is_skewed else other}",
        "outlier": f"The reading in {worst} is far from what the model expects. Check it.",
    }[check]


@dataclass(frozen=True, eq=False, repr=False)
class PathCheck(Check):
    """A `Check` of a degradation fit's residuals. Its table has each test's question.

    Attributes
    ----------
    residuals
        Each reading's median standardised residual: of the reading for a path, of the step for a process.
    misleads
        Whether a fault is of a kind that spoils the life of a new unit: a wrong shape, or unlike units.
    """

    residuals: pd.DataFrame
    misleads: bool

    @classmethod
    def of(cls, posterior: PathPosterior) -> PathCheck:
        """Run every check that the readings allow."""
        problem, readings, data = posterior.problem, posterior.problem.readings, posterior.problem.data
        chosen = posterior.spaced(_DRAWS if len(readings) < 50_000 else _DRAWS // 16)
        residuals = np.concatenate(
            [_residuals(posterior, part) for part in posterior.chunks(chosen, len(readings))]
        )
        drawn = _scores(problem, residuals) | _skew_of_rates(posterior, chosen)
        scores = {name: _judged(each) for name, each in drawn.items()}
        bend = (
            np.linalg.norm(drawn["shape"].mean(axis=0)) / np.sqrt(len(readings)) if "shape" in drawn else 0.0
        )
        if not problem.model.is_process:
            bend *= np.exp(np.median(posterior.variables["noise"])) / problem.path.unexplained(readings)
        is_slight = not problem.model.is_process and bend < _SLIGHT
        p_values = {
            name: 2 * special.ndtr(-abs(score)) if name in _TWO_SIDED else special.ndtr(-score)
            for name, score in scores.items()
        }
        failed = [name for name, p_value in p_values.items() if p_value < FALSE_ALARMS / len(p_values)]
        # A wrong shape, or unlike units, would fail the later checks too.
        causes = [name for name in ("shape", "units") if name in failed] or failed
        middle, used = np.median(residuals, axis=0), _is_residual(problem)
        row = int(readings.source[np.abs(middle).argmax()])
        worst = f"{data.place(row)} (unit {data.labels[data.member[row]]} at age {data.time[row]:g})"
        table = pd.DataFrame({"question": {name: _QUESTIONS[name] for name in scores}, "p_value": p_values})
        by_row = data.to_frame().iloc[readings.source[used], :3].assign(residual=middle[used])
        messages = {name: _advice(name, scores[name], problem, worst) for name in causes}
        if "shape" in messages and is_slight:
            messages["shape"] = (
                f"The readings bend away from this path, though only by {bend:.1%} of their change. That "
                "matters if the threshold is far beyond them."
            )
        misleads = "units" in failed or "rates" in failed or ("shape" in failed and not is_slight)
        table = table.assign(flagged=table.index.isin(failed))
        found = [Message("misfit", text, Severity.SERIOUS, [name]) for name, text in messages.items()]
        return cls(
            table, found, f"The residuals show {'a' if found else 'no'} fault.", by_row.sort_index(), misleads
        )
