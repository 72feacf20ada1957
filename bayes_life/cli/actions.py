"""What each command does."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bayes_life.analysis.comparison import Comparison
from bayes_life.cli import as_json, as_text
from bayes_life.cli import options as shared
from bayes_life.cli.terminal import harmless
from bayes_life.data import datasets
from bayes_life.families import get_family
from bayes_life.output.subjects import data_of
from bayes_life.study_files import outputs, sources, tables
from bayes_life.study_files.analysis import carry_out
from bayes_life.study_files.answers import Outcome, Questions, answer, typed_condition
from bayes_life.study_files.outputs import Target
from bayes_life.study_files.priors import priors_of
from bayes_life.study_files.schema import Study
from bayes_life.study_files.validation import read_study, validate


def _print(text: str) -> None:
    print(harmless(text), flush=True)


def _named_targets(options: Mapping[str, Any]) -> list[Target]:
    """Return the files that the command line names. They are the user's own choice, and may be anywhere."""
    named = [(kind, options[kind]) for kind in ("save", "report") if options.get(kind)]
    named += [(outputs.export_kind(path), path) for path in options.get("export") or []]
    return [Target(kind, path.expanduser()) for kind, path in named]


def _deliver(outcome: Outcome, targets: Sequence[Target], options: Mapping[str, Any]) -> None:
    if options["as_json"]:
        files = list(outputs.write_targets(targets, outcome))
        _print(as_json.dumps({**as_json.outcome(outcome), "files": [str(path) for path in files]}))
        return
    _print(as_text.outcome(outcome) + "\n" * bool(targets))
    for path in outputs.write_targets(targets, outcome):
        _print(f"Wrote {path}")


def _conduct(
    study: Study, source: Path | None, targets: Sequence[Target], options: Mapping[str, Any]
) -> None:
    """Carry out a study, which comes from the file ``source`` or else from the command line."""
    folder = Path() if source is None else source.parent
    inputs = [*sources.files_of(study, folder), *filter(None, [source])]
    outputs.check_targets(targets, inputs, tables.optional_in(study))
    _deliver(carry_out(study, folder), targets, options)


def analyse(data: str, families: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """Fit or compare."""
    is_sample = data in datasets.names() and not Path(data).is_file()
    if not is_sample and data.isidentifier() and not Path(data).exists():
        raise ValueError(f"{data} is neither a file nor a bundled sample ({', '.join(datasets.names())}).")
    source = {"sample" if is_sample else "file": data, **shared.given(options, shared.READING)}
    study = validate({"data": source, **families, **shared.study_keys(options)})
    _conduct(study, None, _named_targets(options), options)


def run(path: Path, folder: Path, options: Mapping[str, Any]) -> None:
    """Carry out a study file. A report or a saved fit that the command line names replaces the study's."""
    study = read_study(path, **shared.study_keys(options))
    own = outputs.targets_in(folder.expanduser(), study.output, path.stem)
    kept = [target for target in own if not options.get(target.kind)]
    _conduct(study, path, [*kept, *_named_targets(options)], options)


def show(path: Path, options: Mapping[str, Any]) -> None:
    """Answer from a saved result."""
    from bayes_life.analysis.loading import load

    study = validate({"data": {"file": str(path)}, **shared.study_keys(options)})
    result, targets = load(path), _named_targets(options)
    outputs.check_targets(targets, [path], tables.OF_COMPARISONS * isinstance(result, Comparison))
    data = data_of(result)
    assert data is not None
    at = [typed_condition(condition, data) for condition in study.at]
    asked = Questions(study.level, study.times, study.requirement, at)
    _deliver(Outcome(study.title, result, asked, answer(result, asked)), targets, options)


def fleet(
    path: Path, family: str, by: Sequence[str], place: Mapping[str, Any], options: Mapping[str, Any]
) -> None:
    """Fit each group. ``place`` says where the work runs, and where its rows are kept."""
    from bayes_life.fleet.run import fit_groups

    keys = shared.study_keys(options)
    priors = priors_of(get_family(family).name, keys.pop("priors", {}))
    if place["output"] is not None:
        outputs.check_writable(place["output"].expanduser(), [path])
    table = fit_groups(
        path, family, list(by), priors, **place, **keys, **shared.given(options, shared.READING)
    )
    _print(as_json.dumps(as_json.fleet(table)) if options["as_json"] else as_text.fleet(table))
    if place["output"] is not None:
        print(harmless(f"Wrote {place['output']}"), file=sys.stderr)


def families(options: Mapping[str, Any]) -> None:
    """List the families and the samples."""
    listing = as_json.catalogue()
    _print(as_json.dumps(listing) if options["as_json"] else as_text.catalogue(listing))
