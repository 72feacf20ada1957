"""Taking a study through its steps, and giving the user its outcome: a screen or JSON, files and a status."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from bayes_life.commands import outputs
from bayes_life.commands.outputs import Target
from bayes_life.commands.study import Outcome, Study
from bayes_life.commands.terminal import harmless
from bayes_life.report import as_json, screen

NOT_SHOWN = 3
_MOST_READING_LINES = 8


def show(text: str) -> None:
    """Print a result."""
    print(harmless(text), flush=True)


def _named_targets(options: Mapping[str, Any]) -> list[Target]:
    """Return the files that the command line names. They are the user's own choice, and may be anywhere."""
    named = [(kind, options[kind]) for kind in ("save", "report") if options.get(kind)]
    named += [(outputs.export_kind(path), path) for path in options.get("export") or []]
    return [Target(kind, path.expanduser()) for kind, path in named]


def _read(study: Study, folder: Path, is_whole: bool) -> tuple[Any, int]:
    """Return a study's data, and the number of lines that it took to say how they were read."""
    with redirect_stderr(io.StringIO()) as echo:
        data = study.read(folder)
    # The doubts lead the answer, and are said there alone.
    doubts, lines = [" ".join(doubt.split()) for doubt in getattr(data, "doubts", ())], []
    for line in harmless(echo.getvalue()).splitlines():
        if not any(doubt in " ".join(line.split()) for doubt in doubts):
            lines.append(screen.wrapped(line, "  " * line.startswith(" "), "    "))
    shown = [line for note in lines for line in note]
    if len(shown) > _MOST_READING_LINES and not is_whole:
        shown = [*shown[: _MOST_READING_LINES - 1], "  ... --details gives the rest of the reading."]
    sys.stderr.writelines(f"{line}\n" for line in shown)
    return data, len(shown)


def _wrote(paths: Sequence[Path], is_whole: bool) -> list[str]:
    """Name the files that were written: each on a line, unless that would crowd the screen."""
    lines = [f"Wrote {path}" for path in paths]
    if is_whole or (len(lines) <= 2 and all(len(line) <= screen.WIDTH for line in lines)):
        return lines
    folders = {path.parent for path in paths}
    where = f" in {folders.pop()}" if len(folders) == 1 and paths[0].parent != Path() else ""
    names = [path.name if where else str(path) for path in paths]
    lines = screen.wrapped(f"Wrote {', '.join(names)}{where}", rest="  ")
    return lines if len(lines) <= 3 else screen.wrapped(f"Wrote {len(paths)} files{where}")[:3]


def _deliver(
    study: Study, outcome: Outcome, targets: Sequence[Target], options: Mapping[str, Any], used: int
) -> None:
    brief, is_whole = outcome.brief, bool(options.get("details"))
    if options.get("as_json"):
        files = [str(path) for path in outputs.write_targets(targets, study, outcome)]
        show(
            as_json.dumps(
                {**as_json.of_brief(brief, study.title, study.level), **outcome.as_json(), "files": files}
            )
        )
    else:
        wrote = _wrote([target.path for target in outputs.in_order(targets)], is_whole)
        if is_whole:
            show(screen.in_full(brief, outcome.sections(), study.title))
        else:
            show(screen.one_screen(brief, study.title, screen.HEIGHT - used - len(wrote)))
        outputs.write_targets(targets, study, outcome)
        if wrote:
            show("\n".join(wrote))
    if options.get("strict") and not brief.passes:
        raise typer.Exit(NOT_SHOWN)


def carry_out(
    study: Study,
    options: Mapping[str, Any],
    source: Path | None = None,
    own: Sequence[Target] = (),
    result: Any = None,
) -> None:
    """Check the outputs, read, fit, answer and deliver.

    Parameters
    ----------
    study, options
        The study, and the command's shared options.
    source
        The file that the study or the result came from.
    own
        The files that the study asks for. A report or a saved fit that the command names replaces its own.
    result
        A saved result, which needs no reading or fitting.
    """
    folder, used = Path() if source is None else source.parent, 0
    targets = [*(target for target in own if not options.get(target.kind)), *_named_targets(options)]
    outputs.check_targets(targets, [*study.inputs(folder), *filter(None, [source])], study)
    # A warning joins the cautions, where it is counted and said once.
    with warnings.catch_warnings(record=True) as raised:
        if result is None:
            data, used = _read(study, folder, bool(options.get("details")))
            result = study.fit(data)
        outcome = study.answer(result)
        brief = outcome.brief
    remarks = [str(found.message) for found in raised if issubclass(found.category, UserWarning)]
    outcome.brief = replace(brief, cautions=[*brief.cautions, *remarks])
    _deliver(study, outcome, targets, options, used)
