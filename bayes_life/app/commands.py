"""The commands and their help. The work is imported only when one runs, so that help answers at once."""

import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from bayes_life.app.analyses import offered
from bayes_life.app.terminal import harmless
from bayes_life.commands import options as shared
from bayes_life.commands.options import MODEL, READ, SAMPLER, WRITTEN, Command, Option
from bayes_life.inference.errors import FitError
from bayes_life.version import __version__

FAILED, BAD_INPUT = 1, 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_OF_KINDS: dict[str, Command] = {name: own for found in offered("command") for name, own in found.items()}
_RUN = {
    "study": Option(Path, None, "A study file in TOML.", is_required=True),
    "output": Option(
        Path, WRITTEN, "Where the study's files go; reports by default.", "FOLDER", "--output -o"
    ),
}
_FLEET = {
    **shared.source("A CSV, text or Excel file with a column of labels."),
    "by": Option(
        list[str],
        MODEL,
        "The column of labels; part by default. Repeat it for several.",
        "COLUMN",
        parse=list,
    ),
    "workers": Option(int, SAMPLER, "Local processes; by default up to one for each core."),
    "client": Option(str, SAMPLER, "Run on this Dask scheduler instead.", "ADDRESS", "--scheduler"),
    "output": Option(
        Path, WRITTEN, "Gets each row as it finishes. Run again to resume.", "FILE.csv", "--output -o"
    ),
    "overwrite": Option(bool, WRITTEN, "Start the output afresh.", flags="--overwrite"),
    # Each group is read as the command fit would read it.
    **{name: own for group in _OF_KINDS["fit"].groups for name, own in group.items() if own.panel == READ},
}
_SAVED = {"saved": Option(Path, None, "A file that --save wrote.", is_required=True)}
#: Each is carried out by the function of its name in `bayes_life.app.actions`.
_OWN = {
    "run": Command(
        "Carry out a study file, and write its report.",
        [_RUN, shared.WEIGHTS, shared.FLEXIBLE, shared.OUTPUT, shared.SAVE, shared.SAMPLING],
    ),
    "fleet": Command(
        "Fit each part number separately, and give one table.",
        [
            _FLEET,
            shared.ONE_FAMILY,
            shared.PRIORS,
            shared.QUESTIONS,
            shared.JSON,
            shared.STRICT,
            shared.SETTINGS,
        ],
        as_keys=shared.with_one_family,
    ),
    "show": Command(
        "Answer from a saved fit or comparison, without sampling.",
        [
            _SAVED,
            shared.QUESTIONS,
            shared.HAZARD_UNIT,
            shared.CONDITION,
            shared.WEIGHTS,
            shared.FLEXIBLE,
            shared.OUTPUT,
        ],
    ),
    "families": Command("List the lifetime families and the bundled samples.", [shared.JSON]),
}


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    print(harmless(f"Warning: {message}"), file=sys.stderr)


@contextmanager
def _reporting_errors() -> Iterator[None]:
    """Turn errors into a message and an exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warn
            yield
    except BrokenPipeError:
        raise
    except (ValueError, OSError, ImportError, FitError, MemoryError) as error:
        message = str(error) or "There is not enough memory."
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}."
        print(harmless(f"Error: {message}"), file=sys.stderr)
        raise typer.Exit(FAILED if isinstance(error, FitError | MemoryError) else BAD_INPUT) from None


def _flags(name: str, option: Option) -> list[str]:
    return option.flags.split() or [f"--{name.replace('_', '-')}"]


def _parameter(name: str, option: Option) -> inspect.Parameter:
    """Return an option as Typer takes it. Whatever is not simply a number, a switch or a path is text."""
    kinds = set(get_args(option.kind) or [option.kind]) - {type(None)}
    kind = list[str] if option.parse else next((k for k in (bool, int, float, Path) if kinds == {k}), str)
    shown: dict[str, Any] = {"help": option.help, "metavar": option.metavar, "show_default": False}
    if option.panel is None:
        found = typer.Argument(**shown)
    else:
        found = typer.Option(*_flags(name, option), rich_help_panel=option.panel, **shown)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if option.is_required else None,
        annotation=Annotated[kind | None, found],
    )


def _value(name: str, option: Option, stated: Any) -> Any:
    try:
        return option.parse(stated) if option.parse else stated
    except ValueError as error:
        raise ValueError(f"{_flags(name, option)[0]} {error}") from None


def _add(title: str, command: Command) -> None:
    options = {name: option for group in command.groups for name, option in group.items()}

    def run(**stated: Any) -> None:
        with _reporting_errors():
            given = {
                name: _value(name, options[name], own)
                for name, own in stated.items()
                if own not in (None, [])
            }
            reading = {name: given.pop(name) for name in list(given) if options[name].panel == READ}
            actions, keys = import_module("bayes_life.app.actions"), command.as_keys(given)
            if command.study is None:
                getattr(actions, title)(**keys, **reading)
            else:
                actions.analyse(command.study, keys, reading)

    parameters = [_parameter(name, option) for name, option in options.items()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(title, help=command.help)(run)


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


for _title, _command in (_OF_KINDS | _OWN).items():
    _add(_title, _command)
