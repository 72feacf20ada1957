"""What a report says of earlier designs: the answer with them and without, and what was borrowed."""

from __future__ import annotations

from collections.abc import Mapping

from bayes_life.kinds.life.report.answer import Answer, Writer, starred
from bayes_life.posterior.rounding import cell
from bayes_life.report.parts import Section, Table
from bayes_life.results.borrowing import Borrowing


def with_and_without(answers: Mapping[str, tuple[Answer, Writer]]) -> Table:
    """Set the B10 life and each requirement's probability beside those from the new data alone."""
    rows = []
    for name, (answer, writer) in answers.items():
        card = next(card for card in answer.cards if card.name == "B10 life")
        b10, *chances = writer.cells(answer.case.life, ["B10"])
        rows.append([name, b10, *([] if writer.bound else [card.least]), *(own or "–" for own in chances)])
    b10, *chances = writer.header(answer.case.life.unit, ["B10"])
    header = ["", b10, *([] if writer.bound else [f"{writer.percent} lower bound"]), *chances]
    return starred(header, rows, f"With and without the history: {writer.legend}.")


def section(borrowing: Borrowing) -> Section:
    """List the earlier designs, and say how far they agree with each other and with the new one."""
    rows = [
        [
            name,
            *(cell(x, 2) for x in (own.spread, own.worth)),
            f"{own.alike:.0%}",
            cell(round(own.borrowed, 1), 2),
        ]
        for name, own in borrowing.table.iterrows()
    ]
    return Section(
        "Earlier designs",
        "The prior is what the earlier designs predict of one more, given how much they differ from each "
        "other. It allows that the new design is unlike them, and gives way if the new data say so.",
        Table(["Design", "Data"], [[name, data.describe()] for name, data in borrowing.history.items()]),
        Table(
            ["", "Spread between designs", "Worth", "Probability that the new is alike", "Borrowed"],
            rows,
            "Spreads are standard deviations of the log hazard and the log slope. Worth is an effective "
            "sample size.",
        ),
        anchor="history",
    )
