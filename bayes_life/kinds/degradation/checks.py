"""Whether the readings look as a degradation model says that they should.

In any one draw the standardised residuals are independent and normal if the model is right. Each check is
a normal score of those residuals, and its median over the draws is judged.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayes_life.kinds.degradation.model.linearisation import at_rows
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.messages import Severity, as_messages
from bayes_life.results.check import Check

_DRAWS = 200
#: A check with a smaller p-value is reported.
_ALARM = 0.005
_WORST = 30.0
#: Precise readings show up a bend that is this small a share of their change, and of little account.
_SLIGHT = 0.01


@np.errstate(all="ignore")
def _residuals(posterior: PathPosterior, chosen: np.ndarray) -> np.ndarray:
    """Return the standardised residuals, with shape (draws, readings). A process's start has none."""
    problem = posterior.problem
    found = problem.path.standardised(problem.readings.rows, at_rows(problem, posterior.unit_values(chosen)))
    return np.where(_is_residual(problem), np.clip(found, -_WORST, _WORST), 0.0)


def _is_residual(problem: DegradationProblem) -> np.ndarray:
    return (problem.readings.rows.gap > 0) | (not problem.model.is_process)


def _chi_score(squares: np.ndarray, degrees: int) -> np.ndarray:
    """Return the normal score of a chi-square, by Wilson and Hilferty's cube root."""
    return (np.cbrt(squares / degrees) - 1 + 2 / (9 * degrees)) / np.sqrt(2 / (9 * degrees))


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
        found["shape"] = _chi_score(squares := ((own @ shapes) ** 2).sum(axis=1), degree + 1)
        found["bend"] = np.sqrt(squares / len(time))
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


_QUESTIONS = {
    "shape": "Do the readings bend away from the path?",
    "scatter": "Does the scatter change with age?",
    "runs": "Does each residual follow the one before?",
    "units": "Do units differ by more than the process allows?",
    "outlier": "Is one reading far out?",
}
_TWO_SIDED = ("scatter", "runs")


def _advice(check: str, score: float, problem: DegradationProblem, worst: str) -> str:
    is_process = problem.model.is_process
    wander = (
        "Units wander about their paths: one error follows another. A unit's remaining life is then less "
        "certain than its interval shows."
    ) + " Try path='wiener' with rates='normal'." * (problem.model.path == "linear")
    if check == "runs" and is_process:
        if score < 0:
            return "Steps tend to undo the step before, as errors of measurement do. Try a smooth path."
        return "Each step tends to repeat the one before, so the intervals are too narrow. Try a smooth path."
    remedy = "" if is_process else " Try error='relative'." * (problem.model.error == "additive")
    return {
        "shape": "The readings bend away from this path, so do not trust its extrapolation. Try another.",
        "scatter": f"The scatter {'grows' if score > 0 else 'shrinks'} with age, which this model does not "
        f"allow for.{remedy if score > 0 and (problem.data.value > 0).all() else ''}",
        "runs": wander if score > 0 else "Readings alternate about the paths. Check the gauge.",
        "units": "Units differ by more than this process allows, so early lives such as B10 are too long and "
        "too certain. Try path='linear', or path='wiener' with rates='normal'.",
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
        chosen = posterior.spaced(_DRAWS if len(readings) < 50_000 else _DRAWS // 8)
        residuals = np.concatenate(
            [_residuals(posterior, part) for part in posterior.chunks(chosen, len(readings))]
        )
        scores = {name: float(np.median(each)) for name, each in _scores(problem, residuals).items()}
        bend = scores.pop("bend", 0.0)
        if not problem.model.is_process:
            bend *= np.exp(np.median(posterior.variables["noise"])) / problem.path.unexplained(readings)
        is_slight = not problem.model.is_process and bend < _SLIGHT
        p_values = {
            name: 2 * special.ndtr(-abs(score)) if name in _TWO_SIDED else special.ndtr(-score)
            for name, score in scores.items()
        }
        failed = [name for name, p_value in p_values.items() if p_value < _ALARM]
        # A wrong shape, or unlike units, would fail the later checks too.
        causes = [name for name in ("shape", "units") if name in failed] or failed
        middle, used = np.median(residuals, axis=0), _is_residual(problem)
        row = int(readings.source[np.abs(middle).argmax()])
        worst = f"{data.place(row)} (unit {data.labels[data.member[row]]} at age {data.time[row]:g})"
        table = pd.DataFrame({"question": {name: _QUESTIONS[name] for name in scores}, "p_value": p_values})
        frame = data.to_frame().iloc[readings.source[used], :3].assign(residual=middle[used])
        messages = {name: _advice(name, scores[name], problem, worst) for name in causes}
        if "shape" in messages and is_slight:
            messages["shape"] = (
                f"The readings bend away from this path, though only by {bend:.1%} of their change. That "
                "matters if the threshold is far beyond them."
            )
        misleads = "units" in failed or ("shape" in failed and not is_slight)
        table = table.assign(flagged=table["p_value"] < _ALARM)
        found = as_messages(messages.values(), "misfit", Severity.SERIOUS)
        return cls(
            table, found, f"The residuals show {'a' if found else 'no'} fault.", frame.sort_index(), misleads
        )
