"""One self-contained HTML page that answers, and then shows its evidence."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.assessment.composites import ModeFits
from bayes_life.assessment.fitted import UNTRUSTED, Fitted
from bayes_life.assessment.ranking import Ranking
from bayes_life.decisions.decision import Decision
from bayes_life.output import plot, subjects
from bayes_life.output.atomic import replacing
from bayes_life.output.page import evidence
from bayes_life.output.page.answer import Answer, Writer, only_bound, overview
from bayes_life.output.page.parts import Picture, Table, picture, rounding_of
from bayes_life.output.rounding import cell, printable
from bayes_life.output.subjects import Case
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, check_level, number
from bayes_life.posterior.life import BEYOND_THE_DATA, INFINITE_DRAWS, LifeDraws, as_ages
from bayes_life.posterior.requirement import Requirement

_MOST_TIMES = 200
#: A parameter that is held because no data can identify it affects no answer. That is said with the priors.
_HELD = re.compile("not identified.*held at")
_MARKED = re.compile(f"{BEYOND_THE_DATA}|{INFINITE_DRAWS}|{_HELD.pattern}")


def write_report(
    result: LifeDraws | Ranking,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    requirement: str | Requirement | Sequence[str | Requirement] | None = None,
    times: ArrayLike | None = None,
    level: float = LEVEL,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    decisions: Iterable[Any] = (),
) -> Path:
    """Write a result as one HTML file that needs no network and prints well.

    The arguments are those of `Fit.report`.
    """
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"A report is HTML, so its name ends in .html, unlike {target.name!r}. For a PDF, print it."
        )
    check_level(level)
    subjects.life_of(result)
    if not subjects.fits_of(result):
        raise ValueError("A report needs the whole fit. For one condition, use fit.report(path, at={...}).")
    stated = [requirement] if isinstance(requirement, str | Requirement) else requirement or []
    requirements = [
        Requirement.parse(text) for text in (stated if isinstance(stated, Iterable) else [stated])
    ]
    ages, sections = _table_ages(times), _decisions(decisions)
    cases = subjects.cases_of(result, at)

    page = _render(
        title=title or "Life data analysis",
        date=datetime.date.today().isoformat(),
        decisions=sections,
        conditions=_about_conditions(result, at),
        pictures=_pictures(result, cases, at, ages, level),
        **_findings(result, cases, requirements, ages, level),
    )
    with replacing(target) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return target


def _findings(
    result: LifeDraws | Ranking,
    cases: Sequence[Case],
    requirements: Sequence[Requirement],
    ages: np.ndarray | None,
    level: float,
) -> dict[str, Any]:
    """Return the words and the tables of the page."""
    life, fits, data = subjects.life_of(result), subjects.fits_of(result), subjects.data_of(result)
    assert data is not None
    ranking = result if isinstance(result, Ranking) else None
    mode_column = result.column if isinstance(result, ModeFits) else None
    rivals = {name: fits[name] for name in ranking.leaders} if ranking and len(ranking.leaders) > 1 else {}
    used = {next(iter(fits)): life} if isinstance(life, Fitted) else subjects.fits_of(life)
    for requirement in requirements:
        requirement.estimate(cases[0].life)  # A wrong unit should show before the slow part.
    examined = list(used) if mode_column else list(used)[:1]
    details = [evidence.Details.of(name, used[name], level) for name in examined]
    misfits = [found for found in details if not found.check.ok]
    rounding = rounding_of([*used.values(), *rivals.values()])
    writer = Writer(rounding, level, requirements, used, rivals, only_bound(data), bool(misfits))
    answers = [writer.answer(case, ages) for case in cases]
    columns = [*subjects.formula_columns(fits.values()), *filter(None, [mode_column])]
    return {
        "level": writer.percent,
        "data": data,
        "last_time": f"{cell(data.last_time, 6)} {data.unit or ''}".strip(),
        "basis": _basis(result, life),
        "faults": _by_fit(used, lambda fit: fit.diagnostics.faults),
        "answers": answers,
        "bound": writer.bound,
        "held": _by_fit(used, lambda fit: filter(_HELD.search, fit.diagnostics.messages)),
        "overview": overview(answers) if len(answers) > 2 else None,
        "tested": evidence.condition_table(data, subjects.formula_columns(fits.values())),
        "cautions": _cautions(result, used, answers, misfits),
        "modes": [evidence.mode_table(c.life, c.label, level) for c in cases if isinstance(c.life, ModeFits)],
        "ranking": ranking and evidence.ranking_table(ranking),
        "ranking_messages": ranking.messages if ranking else [],
        "observations": evidence.data_table(data, columns),
        "priors": evidence.prior_table(used),
        "other_priors": evidence.prior_table({name: fit for name, fit in fits.items() if name not in used}),
        "sampling": evidence.sampling_table(fits),
        "details": details,
        "ess": number(rounding.ess, 2),
        "seeds": listed(
            dict.fromkeys(str(fit.seed) for fit in list(fits.values())[: 1 if mode_column else None])
        ),
        "calls": evidence.calls(fits, mode_column),
        "fingerprint": evidence.fingerprint(data, columns),
        "versions": evidence.versions(next(iter(fits.values()))),
    }


def _table_ages(times: ArrayLike | None) -> np.ndarray | None:
    if times is None:
        return None
    ages = np.unique(as_ages(times, "age in times"))
    if not 0 < len(ages) <= _MOST_TIMES or ages[-1] == np.inf:
        raise ValueError(
            f"times holds 1 to {_MOST_TIMES} finite ages for the hazard table, as in [100, 500]."
        )
    return ages


def _decisions(decisions: Any) -> list[dict[str, Any]]:
    sections = []
    for decision in [decisions] if hasattr(decisions, "conclusion") else decisions:
        if not all(hasattr(decision, name) for name in ("title", "conclusion", "to_frame")):
            raise TypeError(f"A decision has a title, a conclusion and to_frame(), unlike {decision!r:.60}.")
        frame = decision.to_frame()
        if isinstance(decision, Decision):
            frame = frame.rename(columns=lambda name: re.sub("(?<=[a-z])_(?=[a-z]{2})", " ", str(name)))
        words = {"title": decision.title, "conclusion": decision.conclusion}
        sections.append({**words, "table": Table.of(frame), "notes": list(getattr(decision, "notes", ()))})
    return sections


def _basis(result: LifeDraws | Ranking, life: LifeDraws) -> str:
    """Say what model the answers come from."""
    fits = subjects.fits_of(life)
    formulas = dict.fromkeys(fit.model.formula for fit in fits.values() if fit.model.formula)
    scaled = f" Conditions scale life by the formula {listed(formulas)}." if formulas else ""
    if isinstance(life, ModeFits):
        modes = listed(f"{mode} ({fit.name})" for mode, fit in fits.items())
        return f"A unit fails by whichever comes first of {modes}, taken as independent.{scaled}"
    if isinstance(life, Fitted):
        return f"The life distribution is {life.family.title}.{scaled}"
    weights = life.weights  # type: ignore[attr-defined]
    opening = f"Of {len(result.fits)} families compared, the" if isinstance(result, Ranking) else "The"
    if len(fits) == 1:
        return f"{opening} answers come from {next(iter(fits))}, which takes all the weight.{scaled}"
    shares = listed(f"{name} ({max(weights[name], 0.01):.0%})" for name in fits)
    return f"{opening} answers average {shares}, weighted by how well they predict.{scaled}"


def _about_conditions(result: LifeDraws | Ranking, at: Any) -> str:
    fits = subjects.fits_of(result).values()
    if at or not subjects.formula_columns(fits, "term_columns"):
        return ""
    shown, count = subjects.tested_conditions(result)
    if len(shown) == count:
        return "No use condition was stated, so the answers are for each tested condition."
    return (
        f"No use condition was stated. The answers are for {len(shown)} of the {count:,} conditions in the "
        "data: those with a short, a middling and a long life."
    )


def _by_fit(fits: Mapping[str, Fitted], messages: Any) -> list[str]:
    """Gather the fits' messages, each once, saying whose it is unless they all share it."""
    owners: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for message in messages(fit):
            owners.setdefault(message, []).append(name)
    return [text if len(names) == len(fits) else f"{listed(names)}: {text}" for text, names in owners.items()]


def _cautions(
    result: LifeDraws | Ranking,
    used: Mapping[str, Fitted],
    answers: Sequence[Answer],
    misfits: Sequence[evidence.Details],
) -> list[str]:
    def own(fit: Fitted) -> list[str]:
        # The answer marks its own extrapolations and infinite draws, which need not be those of each fit.
        told = [*fit.diagnostics.faults, *(note for answer in answers for note in answer.notes)]
        return [text for text in fit.diagnostics.messages if text not in told and not _MARKED.search(text)]

    found = [f"Studies simulated from {d.name} do not look like the data. See the checks." for d in misfits]
    found += [note for answer in answers for note in answer.notes if UNTRUSTED not in note]
    found += _by_fit(used, own)
    data = next(iter(used.values())).data
    if first := data.entry.min():
        age = f"{cell(first, 6)} {data.unit or ''}".strip()
        found.append(f"No unit was watched before {age}, so failures until then rest on the family's form.")
    if isinstance(result, ModeFits):
        found += [text for text in result.messages if "no known mode" in text]
    if isinstance(result, Ranking) and result.failed:
        found.append(f"{listed(result.failed)} could not be fitted. See the comparison.")
    return list(dict.fromkeys(found))


def _pictures(
    result: LifeDraws | Ranking,
    cases: Sequence[Case],
    at: Any,
    ages: np.ndarray | None,
    level: float,
) -> dict[str, Picture]:
    end = max(subjects.horizon(case) for case in cases)
    until = 1.05 * ages[-1] if ages is not None and ages[-1] > 1.2 * end else None
    shared: dict[str, Any] = {"level": level, "at": at}
    band = f"with its pointwise {100 * level:g}% credible band"
    paper = "lognormal" if next(iter(subjects.fits_of(result).values())).name == "lognormal" else "weibull"
    found = {
        "hazard": picture(
            f"The hazard, {band}. Shading marks ages that the data do not reach.",
            partial(plot.hazard, result, until=until, **shared),
        ),
        "reliability": picture(
            f"The reliability, {band}.", partial(plot.reliability, result, until=until, **shared), height=2.9
        ),
        "paper": picture(
            f"The data and the fit on {paper.capitalize()} paper, where that family is a straight line.",
            partial(plot.probability, result, paper=paper, level=level),
        ),
    }
    several = partial(plot.hazards, result, until=until, **shared)
    if isinstance(result, ModeFits):
        found["hazards"] = picture("The hazard of each mode. Their sum is the hazard of the unit.", several)
    elif isinstance(result, Ranking) and len(result.fits) > 1:
        caption = "Each family's hazard. Where they part, the choice of family decides the answer."
        found["hazards"] = picture(caption, several)
        found["ranking"] = picture(
            "How far each family's predictions fall short of the best.",
            partial(plot.comparison, result),
            height=0.9 + 0.2 * len(result.fits),
        )
    return found


def _render(**values: Any) -> str:
    import jinja2

    folder = files("bayes_life.output.page")
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return printable(environment.get_template("report.html").render(**values))
