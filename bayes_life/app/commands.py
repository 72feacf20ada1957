"""The commands and their help. The work is imported only when one runs, so that help answers at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from bayes_life.commands import options as shared
from bayes_life.commands.options import family_names, taking
from bayes_life.commands.running import conduct, work
from bayes_life.kinds.degradation.command import degradation
from bayes_life.kinds.repairs.command import repairs
from bayes_life.kinds.warranty.command import warranty
from bayes_life.studies.planning.command import plan
from bayes_life.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_Data = Annotated[
    str, typer.Argument(help="A CSV, text or Excel file, or a bundled sample such as electronic_components.")
]
_Names = Annotated[list[str] | None, typer.Argument(metavar="[FAMILY]", help="The same as the option.")]
_Family = Annotated[
    list[str] | None,
    typer.Option("--family", "-f", metavar="NAME", help="The lifetime family; weibull by default."),
]
_MODEL = (shared.PRIORS, shared.REGRESSION, shared.DEPENDENCE)
_ANALYSIS = (
    shared.QUESTIONS,
    shared.CONDITION,
    shared.LIKELIHOOD,
    shared.OUTPUT,
    shared.SAVE,
    shared.SAMPLING,
    shared.BACKEND,
    shared.READING,
)


@contextmanager
def _work() -> Iterator[ModuleType]:
    with work():
        from bayes_life.app import actions

        yield actions


def _one_family(*given: list[str] | None) -> str:
    names = family_names(text for texts in given for text in texts or [])
    if len(set(names)) > 1:
        raise ValueError(
            f"This command takes one family, not {' and '.join(names)}. For several, use compare."
        )
    return names[0] if names else "weibull"


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayes-life {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian analysis of failure times: reliability, hazard, B-life and MTTF with credible intervals.

    Try: bayes-life fit electronic_components --family weibull --report report.html
    """


@app.command()
@taking(*_MODEL, shared.MODES, shared.FLEXIBLE, *_ANALYSIS)
def fit(data: _Data, name: _Names = None, family: _Family = None, **options: Any) -> None:
    """Fit one family, and give B10, the median life, the MTTF and the hazard."""
    with _work() as actions:
        actions.analyse(data, {"family": _one_family(name, family)}, options)


@app.command()
@taking(*_MODEL, shared.WEIGHTS, *_ANALYSIS)
def compare(
    data: _Data,
    names: Annotated[list[str] | None, typer.Argument(metavar="[FAMILY]...", help="As --families.")] = None,
    families: Annotated[
        list[str] | None,
        typer.Option(
            "--families",
            "--family",
            "-f",
            metavar="NAMES",
            help="Separated by commas, or repeated. By default, those that the command families marks.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Fit several families, rank them, and answer from their average."""
    with _work() as actions:
        stated = [*(families or []), *(names or [])]
        actions.analyse(data, {"families": family_names(stated) if stated else None}, options)


@app.command()
@taking(
    shared.PRIORS, shared.FLEXIBLE, shared.TIMES, shared.LEVEL, shared.OUTPUT, shared.SAMPLING, shared.READING
)
def contrast(
    data: _Data,
    by: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column that names the designs, or any groups.")
    ],
    name: _Names = None,
    family: _Family = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="The group to compare the others with; by default the first."),
    ] = None,
    **options: Any,
) -> None:
    """Say whether B is better than A: fit each group on its own, and compare their lives."""
    with _work() as actions:
        from bayes_life.kinds.life.study.contrast import ContrastStudy

        keys = {"by": by, "baseline": baseline, "family": _one_family(name, family)}
        conduct(ContrastStudy, {"data": actions.source(data, options), **keys}, options)


app.command()(warranty)
app.command()(repairs)
app.command()(degradation)
app.command()(plan)


@app.command()
@taking(shared.WEIGHTS, shared.FLEXIBLE, shared.OUTPUT, shared.SAVE, shared.SAMPLING, shared.BACKEND)
def run(
    study: Annotated[Path, typer.Argument(help="A study file in TOML.")],
    output: Annotated[
        Path,
        typer.Option("--output", "--output-dir", "-o", metavar="FOLDER", help="Where the study's files go."),
    ] = Path("reports"),
    **options: Any,
) -> None:
    """Carry out a study file, and write its report."""
    with _work() as actions:
        actions.run(study, output, options)


@app.command()
@taking(shared.PRIORS, shared.QUESTIONS, shared.JSON, shared.STRICT, shared.SAMPLING, shared.READING)
def fleet(
    data: Annotated[Path, typer.Argument(help="A CSV, text or Excel file with a column of labels.")],
    name: _Names = None,
    by: Annotated[
        list[str], typer.Option(metavar="COLUMN", help="The column of labels. Repeat it for several.")
    ] = ["part"],  # noqa: B006
    family: _Family = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; by default all cores.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.csv", help="Gets each row as it finishes. Run again to resume."
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start the output afresh.")] = False,
    **options: Any,
) -> None:
    """Fit each part number separately, and give one table."""
    with _work() as actions:
        place = {"workers": workers, "client": scheduler, "output": output, "overwrite": overwrite}
        actions.fleet(data, _one_family(name, family), by, place, options)


@app.command()
@taking(shared.QUESTIONS, shared.CONDITION, shared.WEIGHTS, shared.FLEXIBLE, shared.OUTPUT)
def show(saved: Annotated[Path, typer.Argument(help="A file that --save wrote.")], **options: Any) -> None:
    """Answer from a saved fit or comparison, without sampling."""
    with _work() as actions:
        actions.show(saved, options)


@app.command()
@taking(shared.JSON)
def families(**options: Any) -> None:
    """List the lifetime families and the bundled samples."""
    with _work() as actions:
        actions.families(options)
