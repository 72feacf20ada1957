"""The command that chooses a life test."""

from collections.abc import Iterable
from typing import Annotated, Any

import typer

from bayes_life.commands import options as shared
from bayes_life.commands.running import conduct, work


def _value(text: str) -> str | int | float:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return int(number) if number.is_integer() else number


def _levels(text: str) -> dict[str, Any]:
    found = {
        name: each.split(",") for name, each in shared.pairs("--stress", [text], "temp_c=85,125").items()
    }
    return {name: list(map(_value, each)) if each[1:] else _value(each[0]) for name, each in found.items()}


def _whole(texts: Iterable[str]) -> list[Any]:
    return [_value(str(number)) for number in shared.numbers("--units", texts)]


@shared.taking(shared.PRIORS, shared.LEVEL, shared.SEED, shared.OUTPUT)
def plan(
    units: Annotated[list[str], typer.Option(metavar="COUNTS", help="Numbers of units to try, as 10,20,40.")],
    duration: Annotated[list[str], typer.Option(metavar="AGES", help="Durations to try, as 500,1000.")],
    family: Annotated[
        str | None, typer.Option("--family", "-f", metavar="NAME", help="The family; weibull by default.")
    ] = None,
    earlier: Annotated[
        str | None, typer.Option(metavar="FILE.nc", help="A saved fit, in place of a family and priors.")
    ] = None,
    require: Annotated[
        str | None, typer.Option("--requirement", "--require", help="What to show, such as 'B10 > 300'.")
    ] = None,
    formula: Annotated[
        str | None, typer.Option(help="How stress scales life, as 'arrhenius(temp_c)'.")
    ] = None,
    stress: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LEVELS", help="One test's levels, as temp_c=85,125. Repeat it for others."
        ),
    ] = None,
    use: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="The use condition, as temp_c=40.")
    ] = None,
    alone: Annotated[
        bool, typer.Option("--alone", help="Analyse each test on its own, with the default priors.")
    ] = False,
    analysis_prior: Annotated[
        list[str] | None, typer.Option(metavar="NAME=PRIOR", help="The same with a prior, such as shape=2.")
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(help="What shows a requirement; 0.9 by default.")
    ] = None,
    assurance: Annotated[
        float | None, typer.Option(help="The chance of that wanted; 0.8 by default.")
    ] = None,
    replicates: Annotated[int | None, typer.Option(help="Simulated tests of each; 200 by default.")] = None,
    **options: Any,
) -> None:
    """Choose the units, duration and stress of a life test, by simulating it and its analysis."""
    with work():
        from bayes_life.studies.planning.study import PlanStudy

        own = shared.pairs("--analysis-prior", analysis_prior or [], "shape=2")
        keys = {
            "units": _whole(units),
            "duration": shared.numbers("--duration", duration),
            "family": family,
            "earlier": earlier,
            "requirement": require,
            "formula": formula,
            "stress": [_levels(each) for each in stress] if stress else None,
            "use": use and {k: _value(v) for k, v in shared.pairs("--use", use, "temp_c=40").items()},
            "analysis_priors": own if own or alone else None,
            "confidence": confidence,
            "assurance": assurance,
            "replicates": replicates,
        }
        conduct(PlanStudy, keys, options)
