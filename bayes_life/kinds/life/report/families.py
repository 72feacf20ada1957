"""How much the answer owes to the family: the flexible fit beside one, or the comparison of several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot import curves
from bayes_life.kinds.life.plot import evidence as evidence_plots
from bayes_life.kinds.life.report import cautions
from bayes_life.kinds.life.report.answer import Answer, Writer, starred
from bayes_life.kinds.life.subjects import fits_of, life_at, life_of
from bayes_life.posterior import display
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import with_unit
from bayes_life.report.parts import Section, Table, drawing, picture
from bayes_life.results.comparison import Comparison

_RANKING = {
    "elpd_loo": "Score",
    "elpd_diff": "Shortfall",
    "dse": "Its error",
    "p_loo": "Effective parameters",
    "pareto_k": "Pareto k",
    "weight": "Weight",
}
_WEIGHTS = {
    "balanced": "Every family that the data cannot rule out keeps some weight, and near-copies share a vote.",
    "stacking": "The weights give the mixture that predicts best (stacking), so a family can lead and have "
    "no weight when another does the same work.",
}


def _where(answer: Answer) -> str:
    return f" for {answer.case.label}" if answer.case.label else ""


def _of_flexible(answers: Sequence[Answer], writer: Writer, is_tried: bool) -> str:
    """Give the flexible B10: at the one condition, or at the one where it is least hopeful by comparison."""
    lives = [(answer, answer.flexible) for answer in answers if answer.flexible is not None]
    if not lives:
        return (
            " Only the family flexible allows for a wrong one." if not writer.bound and not is_tried else ""
        )
    tail = 1 - writer.level
    pairs = [(own, life.b_life(10, writer.level), own.case.life.b_life(10)) for own, life in lives]
    answer, b10, _ = min(pairs, key=lambda pair: pair[1].quantile(tail) / (pair[2].quantile(tail) or 1))
    least = with_unit(writer.rounding.quantile(b10, tail)[0], b10.unit)
    return (
        f" {writer.doubts.subject} puts B10{_where(answer) * (len(answers) > 1)} at "
        f"{with_unit(writer.rounding.with_interval(b10), b10.unit)}, and at least {least}."
    )


def _disagreement(answer: Answer, writer: Writer) -> str:
    b10 = {name: life.b_life(10, writer.level) for name, life in answer.rivals.items()}
    probability = {"": 0.5, "lower": 1 - writer.level, "upper": writer.level}[writer.bound]
    ordered = sorted(b10, key=lambda name: b10[name].quantile(probability))
    low, high = (
        f"{with_unit(writer.rounding.quantile(b10[name], probability)[0], b10[name].unit)} ({name})"
        for name in (ordered[0], ordered[-1])
    )
    return f": their {'bound on ' if writer.bound else ''}B10 runs from {low} to {high}"


def basis(result: LifeDraws | Comparison, answers: Sequence[Answer], writer: Writer, is_tried: bool) -> str:
    """Say what model the answer comes from, and how far others disagree.

    ``is_tried`` tells whether a flexible fit was made to go beside a single family's.
    """
    if writer.lacks_shape:
        return "With no failures, the data cannot choose a family." if isinstance(result, Comparison) else ""
    life = life_of(result)
    fits = fits_of(life)
    if not isinstance(result, Comparison) and not isinstance(life, Averaged):
        text = f"This takes the family as {life.name}.{_of_flexible(answers, writer, is_tried)}"
        return text if life.name != "flexible" or writer.flexible else ""
    text = (
        f"The answer comes from {next(iter(fits))} alone."
        if len(fits) == 1
        else f"The answer averages {cautions.few(list(fits))}, weighted by how well they predict."
    )
    if rivals := list(answers[0].rivals):
        span = _disagreement(answers[0], writer) if len(answers) == 1 else ""
        which = "them" if set(rivals) == set(fits) else cautions.few(rivals)
        return f"{text} The data cannot tell {which} apart{span}."
    if isinstance(result, Comparison) and result.leaders and result.table["ok"].sum() > 1:
        return f"{text} The data clearly favour {result.leaders[0]}."
    return text


def _standing(ranking: Comparison, name: str) -> str:
    is_ok = ranking.fits[name].diagnostics.ok
    return "leading" if name in ranking.leaders else "clearly worse" if is_ok else "not to be trusted"


def short_ranking(
    ranking: Comparison, answers: Sequence[Answer], writer: Writer, has_scores: bool = False
) -> Table:
    """Return each family's weight and, at one condition, its own answer."""
    keys, condition, rows = ("B10",), answers[0].case.condition, []
    scores = ["elpd_loo", "elpd_diff", "dse"] if has_scores else []
    # A screen may have room for only the first rows, which should be those that make the answer.
    table = (
        ranking.table if has_scores else ranking.table.sort_values("weight", ascending=False, kind="stable")
    )
    for name, weight, *score in display.formatted(table)[["weight", *scores]].itertuples():
        own = writer.cells(life_at(ranking.fits[name], condition), keys) if len(answers) == 1 else []
        rows.append([name, weight, *own, *score, _standing(ranking, name)])
    header = writer.header(ranking.data.unit, keys) * (len(answers) == 1)
    return Table(
        [
            "Family, best first" if has_scores else "Family",
            "Weight",
            *header,
            *(_RANKING[key] for key in scores),
            "",
        ],
        rows,
    )


def section(
    ranking: Comparison, answers: Sequence[Answer], writer: Writer, drawn: Mapping[str, Any]
) -> Section:
    """Return the ranking, and what each family says."""
    shown = display.formatted(ranking.table)[list(_RANKING)]
    rows = [[name, *row, _standing(ranking, name)] for name, *row in shown.itertuples()]
    trusted = {name: fit for name, fit in ranking.fits.items() if fit.diagnostics.ok}
    is_several = len(ranking.fits) > 1
    return Section(
        "Comparison of families",
        "Each family is scored by how well it predicts every unit from all the others (higher is "
        f"better). {_WEIGHTS.get(ranking.weighting, '')}",
        ranking.messages,
        Table(["Family", *_RANKING.values(), ""], rows),
        picture(
            "How far each family's predictions fall short of the best.",
            drawing(evidence_plots.comparison, ranking),
            height=0.9 + 0.2 * len(ranking.fits),
        )
        if is_several
        else None,
        *(
            writer.side_by_side(
                "Family",
                {name: life_at(fit, answer.case.condition) for name, fit in trusted.items()},
                f"What each family says{_where(answer)}",
            )
            for answer in answers
            if len(trusted) > 1
        ),
        picture(
            "Each family's hazard. Where they part, the choice of family decides the answer.",
            drawing(curves.hazards, ranking, **drawn),
        )
        if is_several
        else None,
        cautions.of_fits(ranking.fits) if is_several else None,
        anchor="comparison",
        in_appendix=True,
    )


def flexible_section(
    result: Any, flexible: Fit, answers: Sequence[Answer], writer: Writer, drawn: Mapping[str, Any]
) -> Section:
    """Set the flexible answer beside a single family's."""
    other = "flexible" if flexible.name != result.name else f"{flexible.name}, curved"
    rows = [
        [", ".join(filter(None, [name, answer.case.label * (len(answers) > 1)])), *writer.cells(life)]
        for answer in answers
        for name, life in ((result.name, answer.case.life), (other, answer.flexible))
        if life is not None
    ]
    middle = answers[len(answers) // 2].case.condition
    both = {result.name: result, other: flexible}
    return Section(
        f"If {writer.doubts.assumed('or')} wrong",
        f"{writer.doubts.subject} follows the data more freely. Its intervals allow for the chance that "
        f"{writer.doubts.assumed('or')} wrong, and those of {result.name} do not.",
        starred(["Family", *writer.header(result.unit)], rows, f"{writer.legend.capitalize()}."),
        picture(
            f"The hazard under each, with its {writer.percent} band.",
            drawing(curves.hazards, both, **{**drawn, "at": middle or None}),
        ),
        anchor="flexible",
    )
