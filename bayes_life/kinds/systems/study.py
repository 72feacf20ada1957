"""The study of a system, which the command system carries out."""

from __future__ import annotations

import ast
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, model_validator

from bayes_life.commands.keys import Several, located, source_of
from bayes_life.commands.options import SAMPLING, SETTINGS
from bayes_life.commands.priors import parse_priors
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.commands.validation import nearest, validate
from bayes_life.data.errors import DataError, option
from bayes_life.inference.draws import Settings, chosen_seed
from bayes_life.kinds.systems import diagram, plot
from bayes_life.kinds.systems.result import SystemResult
from bayes_life.kinds.tallies.study import TallyStudy
from bayes_life.kinds.trials.command import READING
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.fit import fit_trials
from bayes_life.kinds.trials.reading import read_trials
from bayes_life.progress import listening
from bayes_life.registry import part
from bayes_life.results.loading import load

_File: Any = source_of(read_trials, READING)
_BLOCKS: dict[str, Any] = {
    "series": diagram.series,
    "parallel": diagram.parallel,
    "k_out_of_n": diagram.k_out_of_n,
}
_WHOLE, _KINDS_OF_PARTS = ("system", "whole"), ("life", "trials", "counts")


def _built(text: str, block: Callable[..., Any], named: Callable[[str], Any]) -> Any:
    """Follow a diagram, which is parsed and never evaluated. ``block`` takes its kind and its arguments."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name) | ast.Constant(value=str(name)):
                return named(name)
            case ast.Constant(value=int(number)):
                return number
            case ast.Call(func=ast.Name(id=kind)) if kind in _BLOCKS and all(
                k.arg == "n" for k in node.keywords
            ):
                copies = {str(keyword.arg): value(keyword.value) for keyword in node.keywords}
                return block(kind, *map(value, node.args), **copies)
        raise SyntaxError

    try:
        if isinstance(top := ast.parse(text.strip(), mode="eval").body, ast.Call):
            return value(top)
    except (SyntaxError, RecursionError):
        pass
    raise ValueError(
        f"The diagram {text[:80]!r} is not understood. Write it like series(valve, parallel(pump, pump), "
        "k_out_of_n(2, fan, n=3)), with quotes around a name that is not one word."
    )


class SystemStudy(TallyStudy):
    """A system. Its parts are labels in a table of trials, saved fits, or studies of their own."""

    data: _File = None
    update: Several[_File] = []
    diagram: Annotated[str, Field(max_length=10_000)] | None = None
    by: str | None = None
    parts: dict[str, str | dict[str, Any]] = {}

    @model_validator(mode="after")
    def _has_sound_settings(self) -> Self:
        Settings(**{"seed": 0, **self.given(SETTINGS)})
        if self.data is None and (self.update or not self.parts):
            raise ValueError("A system needs data with trials of its parts or of the whole, or else parts.")
        return self

    def _study_of(self, name: str) -> Sampled:
        own: Any = self.parts[name]
        if (kind := own.get("kind", "life")) not in _KINDS_OF_PARTS:
            raise ValueError(f"parts.{name}: the kind is one of {', '.join(_KINDS_OF_PARTS)}, not {kind!r}.")
        try:
            return validate(part(kind, "study").STUDIES[kind], self.given(SAMPLING) | own)
        except ValueError as error:
            raise ValueError(f"parts.{name}: {error}") from None

    def inputs(self, folder: Path) -> list[Path]:
        """List the files of the trials and of the parts."""
        found = super().inputs(folder) if self.data else []
        for name, own in self.parts.items():
            found += (
                [Path(located(own, folder))] if isinstance(own, str) else self._study_of(name).inputs(folder)
            )
        return found

    def read(self, folder: Path) -> list[Any]:
        """Return any trials as one table, and then each part's saved fit or its data."""
        with listening():
            by = self.data and self._label_column(self.data.load(folder))
        # Once its column is named, a last row of "system" is not doubted as a total.
        named = {"covariates": by} if by and self.data.covariates is None else {}
        sources = [self.data, *self.update] if self.data else []
        trials, *later = [source.model_copy(update=named).load(folder) for source in sources] or [None]
        for each, source in zip(later, self.update, strict=True):
            trials = trials.combined(each, source.contains)
        parts = {
            name: load(located(own, folder)) if isinstance(own, str) else self._study_of(name).read(folder)
            for name, own in self.parts.items()
        }
        return [trials, parts]

    def for_data(self, data: Any) -> Self:
        """Leave ages such as ``"5 years"`` to the report, since the unit may be a part's."""
        return self

    def _label_column(self, trials: Trials) -> str | None:
        """Return the column that names the parts, or None if all the trials are of the whole."""
        texts = [name for name, column in trials.covariates.items() if column.dtype.kind not in "iufb"]
        marked = [
            name for name in texts if trials.covariates[name].astype(str).str.casefold().isin(_WHOLE).any()
        ]
        if self.by or len(marked or texts) == 1:
            return self.by or str((marked or texts)[0])
        if texts or not self.parts:
            raise DataError(f"It is not clear which column names the parts. Name it with {option('by')}.")
        return None

    def _by_label(self, trials: Trials | None) -> dict[str, Trials]:
        if trials is None:
            return {}
        return trials.split(by) if (by := self._label_column(trials)) else {_WHOLE[0]: trials}

    def _life_of(self, name: str, found: Any, seed: int) -> Any:
        """Return the life of a part that is saved, or that has a study of its own."""
        at: list[Any] = []
        if not isinstance(self.parts[name], str):
            study: Any = self._study_of(name)
            study = study.model_copy(update={"seed": seed}) if study.seed is None else study
            found, at = study.fit(found), study.at
        life = getattr(found, "answering", None) or getattr(found, "life", found)
        if len(at) > 1:
            raise ValueError(f"parts.{name}: a part is at one condition. Keep one in at.")
        return life.at(at[0]) if at else life

    def fit(self, data: list[Any]) -> SystemResult:
        """Fit each part, put them together, and take in the tests of the whole."""
        by_label, sampling = self._by_label(data[0]), self.given(SAMPLING)
        sampling["seed"] = chosen_seed(self.seed)
        tests = [by_label.pop(label) for label in list(by_label) if label.casefold() in _WHOLE]
        names, used = [*by_label, *self.parts], list[str]()
        text = self.diagram or f"series({', '.join(map(repr, names))})"
        _built(text, lambda *_, **__: None, used.append)
        for name in (name for name in used if name not in names):
            raise ValueError(f"The diagram has {name!r}, which is no part. {nearest(name, names)}")
        for name in (name for name in names if name not in used or names.count(name) > 1):
            raise ValueError(
                f"The part {name!r} must be given once, and be in the diagram. Add it, or remove it."
            )
        priors = parse_priors(self.priors, lambda owner: owner if owner in by_label else None)
        common = {key: prior for key, prior in priors.items() if key not in by_label}
        lives = {
            name: fit_trials(own, common | priors.get(name, {}), **sampling) for name, own in by_label.items()
        }
        lives |= {name: self._life_of(name, found, sampling["seed"]) for name, found in data[1].items()}
        try:
            system = _built(text, lambda kind, *given, **n: _BLOCKS[kind](*given, **n), lives.__getitem__)
        except TypeError as error:
            raise ValueError(f"In the diagram: {error}") from None
        labels = {id(life): name for name, life in lives.items()}
        own = [labels.get(id(each), label) for each, label in zip(system.given, system.labels, strict=True)]
        name = text.replace("'", "").replace('"', "")
        system = SystemResult(system.given, system.block, name, own, system.data, Settings(**sampling))
        for test in tests:
            system = system.update(test, contains="new")
        return system

    def fit_first(self, data: Any) -> SystemResult:
        """Return the system for what `read` returned."""
        return self.fit(data)

    def covariates(self, result: SystemResult) -> pd.DataFrame:
        """Return the parts' columns, by which a condition's text is given its type."""
        tables = [fit.data.covariates for fit in result.fitted_parts.values()]
        return pd.DataFrame({name: column for table in tables for name, column in table.items()})

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return every figure."""
        return super().as_json(found) | {"parts": found.report.importance}

    def tables(self) -> Tables:
        """Offer the tables."""
        return {**super().tables(), "groups": None, "parts": lambda found: found.report.importance}

    def figures(self) -> Figures:
        """Offer the plots."""
        parts = {"parts": lambda found, ax: plot.parts(found.report.cases[0], ax, time=found.report.age)}
        return {**super().figures(), "groups": None, **parts}


STUDIES = {"systems": SystemStudy, "system": SystemStudy}
