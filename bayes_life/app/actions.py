"""What each command does."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from bayes_life.app import as_text
from bayes_life.commands import options as shared
from bayes_life.commands import outputs
from bayes_life.commands.delivery import NOT_SHOWN, carry_out
from bayes_life.commands.delivery import show as _print
from bayes_life.commands.priors import priors_of
from bayes_life.commands.running import conduct
from bayes_life.commands.terminal import harmless
from bayes_life.data import datasets
from bayes_life.families import get_family
from bayes_life.families.catalogue import MAIN_FAMILIES, WRAPPERS, named_families
from bayes_life.kinds.life.study.life import LifeStudy
from bayes_life.report import as_json
from bayes_life.version import __version__


def source(data: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's ``data`` for a file or a bundled sample."""
    is_sample = data in datasets.names() and not Path(data).is_file()
    if not is_sample and data.isidentifier() and not Path(data).exists():
        raise ValueError(f"{data} is neither a file nor a bundled sample ({', '.join(datasets.names())}).")
    return {"sample" if is_sample else "file": data, **shared.given(options, shared.READING)}


def analyse(data: str, families: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """Fit or compare."""
    conduct(LifeStudy, {"data": source(data, options), **families}, options)


def run(path: Path, folder: Path, options: Mapping[str, Any]) -> None:
    """Carry out a study file."""
    from bayes_life.app.study_files import read_study

    study = read_study(path, **shared.study_keys(options))
    carry_out(study, options, path, outputs.targets_in(folder.expanduser(), study.output, path.stem))


def show(path: Path, options: Mapping[str, Any]) -> None:
    """Answer from a saved result."""
    from bayes_life.app.study_files import study_of_saved
    from bayes_life.kinds.loading import load

    result = load(path)
    carry_out(study_of_saved(result, path, **shared.study_keys(options)), options, path, result=result)


def fleet(
    path: Path, family: str, by: Sequence[str], place: Mapping[str, Any], options: Mapping[str, Any]
) -> None:
    """Fit each group. ``place`` says where the work runs, and where its rows are kept."""
    from bayes_life.app.fleet.run import fit_groups

    keys = shared.study_keys(options)
    if isinstance(keys.get("requirement"), list):
        raise ValueError("A fleet takes one requirement. Keep one.")
    priors = priors_of(get_family(family).name, keys.pop("priors", {}))
    if place["output"] is not None:
        outputs.check_writable(place["output"].expanduser(), [path])
    table = fit_groups(
        path, family, list(by), priors, **place, **keys, **shared.given(options, shared.READING)
    )
    _print(
        as_json.dumps({"version": __version__, **table.attrs, "groups": table})
        if options["as_json"]
        else as_text.fleet(table)
    )
    if place["output"] is not None:
        print(harmless(f"Wrote {place['output']}"), file=sys.stderr)
    is_met = table["probability_met"] >= table["level"] if "probability_met" in table else True
    if options["strict"] and (table.attrs.get("doubts") or not (table["ok"] & is_met).all()):
        raise typer.Exit(NOT_SHOWN)


def _catalogue() -> dict[str, Any]:
    """Return the families, the generators and the bundled samples."""
    named = named_families()
    families = {name: named[name] for name in MAIN_FAMILIES} | named
    return {
        "families": [
            {
                "name": name,
                "parameters": family.parameter_names,
                "description": family.title,
                "compared_by_default": name in MAIN_FAMILIES,
            }
            for name, family in families.items()
        ],
        "generators": list(WRAPPERS),
        "samples": datasets.names(),
    }


def families(options: Mapping[str, Any]) -> None:
    """List the families and the samples."""
    listing = _catalogue()
    _print(as_json.dumps(listing) if options["as_json"] else as_text.catalogue(listing))
