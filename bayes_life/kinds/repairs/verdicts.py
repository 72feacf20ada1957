"""Requirements on the MTBF or on the mean repairs, and the verdicts on them."""

from __future__ import annotations

from dataclasses import replace

from bayes_life.kinds.life.report.verdicts import Judge
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.posterior.requirement import Requirement
from bayes_life.report.brief import Finding, Verdict

_CURVES = {"mtbf": "mtbf", "repairs": "mcf", "mcf": "mcf"}


def parse(text: str | Requirement) -> Requirement:
    """Read a requirement. An MTBF with no age has no arguments."""
    try:
        found = Requirement.parse(getattr(text, "text", text), _CURVES)
    except ValueError:
        found = None
    if found is None or found.method == "b_life":
        raise ValueError(
            f"The requirement {text!r} is not understood. Write it like 'MTBF > 500', 'MTBF(2000) > 500' or "
            "'repairs(2000) < 3', with a point as the decimal mark."
        )
    return replace(found, method="mtbf") if found.method == "mttf" else found


def verdict(judge: Judge, fit: RepairFit, requirement: Requirement) -> Verdict:
    """Judge a requirement as one on a life is judged. Without an age, it is for the last in the log."""
    log = fit.data
    requirement = replace(requirement, arguments=requirement.arguments or (log.last_time,))
    is_counted = requirement.method == "mcf" and requirement.arguments[0] <= log.last_time
    if not log.n_repairs and not is_counted and fit.lacks_shape:
        said = "There were no repairs, so a verdict needs the shape, as in priors={'shape': 1} or -p shape=1."
        return Verdict(requirement.text, Finding.NO_VERDICT, sentences=[said])
    if judge.stated and not log.n_repairs:
        # The default priors would leave the shape open.
        judge = replace(judge, stated=replace(judge.stated, without=lambda: None))
    found = judge.verdict(requirement)
    # The sentence of the answer gives this bound already.
    is_said = (requirement.method, *requirement.arguments, requirement.is_minimum) == (
        "mtbf",
        log.last_time,
        True,
    )
    return replace(found, sentences=found.sentences[1:]) if is_said and log.n_repairs else found
