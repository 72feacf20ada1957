"""What each command does."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer

import bayes_life
from bayes_life.app import as_text, outputs
from bayes_life.app.delivery import NOT_SHOWN, Delivery
from bayes_life.app.study_files import read_study, study_named, study_of, study_of_saved
from bayes_life.app.terminal import harmless, say
from bayes_life.atomic import check_writable
from bayes_life.commands.priors import priors_of
from bayes_life.data import datasets
from bayes_life.families import get_family
from bayes_life.families.catalogue import MAIN_FAMILIES, WRAPPERS, named_families
from bayes_life.report.as_json import dumps
from bayes_life.version import __version__


def analyse(kind: str, keys: dict[str, Any], reading: Mapping[str, Any]) -> None:
    """Carry out the study that a kind's command states. ``reading`` has the options of its reader."""
    delivery = Delivery.taken_from(keys)
    if "data" in keys:
        source: Any = study_named(kind).model_fields["data"].annotation
        if "contains" in keys and "update" not in keys:
            raise ValueError("--contains says what later data hold. Give it with --update.")
        later = {"contains": keys.pop("contains", None)}
        if "update" in keys and (files := reading.keys() & source.files):
            raise ValueError(
                f"--{files.pop()} would go with each update too. Give the updates in a study file."
            )
        if "history" in keys and (files := reading.keys() & source.files):
            raise ValueError(f"--{files.pop()} would go with the history too. Give that in a study file.")
        keys["data"] = source.named(keys["data"]) | reading
        keys["update"] = [source.named(name) | reading | later for name in keys.get("update", [])]
        for name, file in keys.get("history", {}).items():
            own = {} if Path(file).suffix.lower() == ".nc" else reading
            keys["history"][name] = source.named(file) | own
    delivery.carry_out(study_of({"kind": kind, **keys}))


def run(study: Path, output: Path = Path("reports"), **keys: Any) -> None:
    """Carry out a study file."""
    delivery = Delivery.taken_from(keys)
    found = read_study(study, **keys)
    delivery.carry_out(found, study, outputs.targets_in(output.expanduser(), found.output, study.stem))


def show(saved: Path, **keys: Any) -> None:
    """Answer from a saved result."""
    delivery, result = Delivery.taken_from(keys), bayes_life.load(saved)
    delivery.carry_out(study_of_saved(result, saved, **keys), saved, result=result)


def fleet(data: str, family: str, as_json: bool = False, strict: bool = False, **keys: Any) -> None:
    """Fit each group."""
    if isinstance(keys.get("requirement"), list):
        raise ValueError("A fleet takes one requirement. Keep one.")
    keys["priors"] = priors_of(get_family(family).name, keys.get("priors", {}))
    if "output" in keys:
        check_writable(keys["output"].expanduser(), [Path(data)])
    table = bayes_life.fit_groups(data, family, **keys)
    say(dumps({"version": __version__, **table.attrs, "groups": table}) if as_json else as_text.fleet(table))
    if "output" in keys:
        print(harmless(f"Wrote {keys['output']}"), file=sys.stderr)
    is_met = table["probability_met"] >= table["level"] if "probability_met" in table else True
    if strict and (table.attrs.get("doubts") or not (table["ok"] & is_met).all()):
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


def families(as_json: bool = False) -> None:
    """List the families and the samples."""
    listing = _catalogue()
    say(dumps(listing) if as_json else as_text.catalogue(listing))
