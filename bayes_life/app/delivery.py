"""Taking a study through its steps, and giving the user its outcome: a screen or JSON, files and a status."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import typer

from bayes_life.app import outputs
from bayes_life.app.outputs import Target
from bayes_life.app.terminal import say
from bayes_life.commands.keys import located
from bayes_life.commands.study import Study
from bayes_life.progress import listening, working_on
from bayes_life.report import as_json, screen
from bayes_life.report.control import Control

NOT_SHOWN = 3
_MOST_READING_LINES = 8


def _read(study: Study, folder: Path, is_whole: bool) -> tuple[Any, int]:
    """Return a study's data, and the number of lines that it took to say how they were read."""
    with listening() as told:
        data = study.read(folder)
    # The doubts are not among these lines, since they lead the answer.
    shown = [
        line for note in told for line in screen.wrapped(note, "  " if note.startswith(" ") else "", "    ")
    ]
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


@dataclass(frozen=True)
class Delivery:
    """The options of a command that say what to give the user, and are no keys of its study."""

    details: bool = False
    as_json: bool = False
    strict: bool = False
    save: Path | None = None
    report: Path | None = None
    export: Sequence[Path] = ()
    template: Path | None = None
    document: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def taken_from(cls, given: dict[str, Any]) -> Delivery:
        """Take its options out of those that were given."""
        return cls(**{own.name: given.pop(own.name) for own in fields(cls) if own.name in given})

    def _control(self, study: Study, folder: Path) -> Control:
        """Join what the study and the command line say of the report. The command line prevails."""
        document = dict(study.document)
        for key, text in self.document.items():
            table, _, name = key.partition(".")
            earlier = document.get(table)
            document[table] = {**(earlier if isinstance(earlier, dict) else {}), name: text} if name else text
        template = self.template or (study.template and located(study.template, folder))
        return Control.of(study.title, document, template)

    def _targets(self, own: Sequence[Target], control: Control) -> list[Target]:
        """Add the files that the command line names. They are the user's own choice, and may be anywhere."""
        single = {kind: path for kind, path in (("save", self.save), ("report", self.report)) if path}
        named = [*single.items(), *((outputs.export_kind(path), path) for path in self.export)]
        targets = [target for target in own if target.kind not in single]
        targets += [Target(kind, path.expanduser()) for kind, path in named]
        if (self.template or self.document) and not any(target.kind == "report" for target in targets):
            raise ValueError("--template and --document are for a report. Add --report report.docx.")
        targets = [replace(target, control=control) for target in targets]
        # The draws come first, since all else can be made from them.
        return sorted(targets, key=lambda target: target.kind != "save")

    def carry_out(
        self, study: Study, source: Path | None = None, own: Sequence[Target] = (), result: Any = None
    ) -> None:
        """Check the outputs, read, fit, answer and deliver.

        Parameters
        ----------
        study, source
            The study, and the file that it or the result came from.
        own
            The files that the study asks for. A report or a saved fit on the command line replaces its own.
        result
            A saved result, which needs no reading or fitting.
        """
        folder, used = Path() if source is None else source.parent, 0
        control = self._control(study, folder)
        targets = self._targets(own, control)
        outputs.check_targets(
            targets, [*study.inputs(folder), *filter(None, [source, control.template])], study
        )
        # A warning joins the cautions, where it is counted and said once.
        with warnings.catch_warnings(record=True) as raised:
            if result is None:
                data, used = _read(study, folder, self.details)
                study = study.for_data(data[0] if isinstance(data, list) else data)
                result = study.fit(data)
            else:
                study = study.for_data(result.data)
            outcome = study.answer(result)
            with working_on("Answering and checking"):
                brief = outcome.report.brief()
        remarks = [str(found.message) for found in raised if issubclass(found.category, UserWarning)]
        brief = replace(brief, cautions=[*brief.cautions, *remarks])
        paths = [target.path for target in targets]
        wrote = _wrote(paths, self.details)
        if self.details and not self.as_json:
            say(screen.in_full(brief, outcome.report.sections(), study.title))
        elif not self.as_json:
            say(screen.one_screen(brief, study.title, screen.HEIGHT - used - len(wrote)))
        for target in targets:
            target.write(study, outcome, brief)
        if self.as_json:
            common = as_json.of_brief(brief, study.title, study.level)
            say(as_json.dumps({**common, **study.as_json(outcome), "files": [str(path) for path in paths]}))
        elif wrote:
            say("\n".join(wrote))
        if self.strict and not brief.passes:
            raise typer.Exit(NOT_SHOWN)
