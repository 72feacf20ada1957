"""What every result has, whatever its kind of data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.atomic import check_writable
from bayes_life.data.units import in_unit
from bayes_life.inference.draws import Backend, Record, Settings, settings_like
from bayes_life.inference.errors import FitError
from bayes_life.messages import UNTRUSTED, Message, having
from bayes_life.model.history import HISTORY
from bayes_life.posterior.estimate import LEVEL, Estimate, tabulate
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.scores import Score
from bayes_life.registry import check_options, part
from bayes_life.report import notebook, screen
from bayes_life.report.control import Control
from bayes_life.report.document import Report, check_format
from bayes_life.report.questions import table_ages
from bayes_life.results.arviz import ArvizData, with_answers
from bayes_life.results.borrowing import Borrowing
from bayes_life.results.check import Check
from bayes_life.results.diagnostics import Diagnostics
from bayes_life.results.store import archive
from bayes_life.stack import installed_versions

Contains = Literal["new", "all"] | None


class Result(ABC):
    """A fit or a comparison, of any kind of data.

    Attributes
    ----------
    kind
        The kind of data, such as ``"life"`` or ``"repairs"``.
    name, data, seed
        What was fitted, to what, and the seed that repeats the draws.
    notes
        Cautions that apply to every answer. Each is a `Message`.
    """

    kind: str
    name: str
    data: Any
    seed: int
    notes: tuple[Message, ...]
    settings: Settings
    software: Mapping[str, str]

    @abstractmethod
    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of each main figure."""

    @abstractmethod
    def check(self) -> Check:
        """Test whether the data look as the model says that they should."""

    @abstractmethod
    def combined(self, new_data: Any, contains: Contains = None) -> Any:
        """Return its data together with later data. The arguments are those of `update`."""

    @abstractmethod
    def refitted(self, data: Any, settings: Settings) -> Self:
        """Return the same model's result for other data."""

    @property
    @abstractmethod
    def stated_priors(self) -> list[str]:
        """The quantities whose priors, or fixed values, are the user's."""

    @property
    @abstractmethod
    def contradicted_priors(self) -> list[str]:
        """Those of them that the data contradict."""

    @property
    def borrowing(self) -> Borrowing | None:
        """What it took from earlier designs, and the result ``alone``; or None if it has no history."""
        return None

    def without_priors(self) -> Self:
        """Return the same model's result for the same data, under the default priors."""
        raise ValueError(f"A fit of {self.kind} data cannot drop its priors. Fit again without them.")

    @cached_property
    def under_default_priors(self) -> Self | None:
        """`without_priors`, or None if the data cannot be fitted so."""
        try:
            return self.without_priors()
        except (FitError, ValueError):
            return None

    def update(
        self,
        new_data: Any,
        *,
        contains: Contains = None,
        seed: int | None = None,
        draws: int | None = None,
        chains: int | None = None,
        tune: int | None = None,
        target_accept: float | None = None,
        cores: int | None = None,
        backend: Backend | None = None,
    ) -> Self:
        """Return the same model's result for the old and the new data together.

        Parameters
        ----------
        new_data
            Later data of the same kind. A surviving unit that is seen again has its earlier age as ``entry``.
        contains
            ``"all"`` if the new data are the whole record to date, or ``"new"`` if they repeat nothing.
            By default, nothing is counted twice: data that seem to repeat the old are merged or refused.
        seed, draws, chains, tune, target_accept, cores, backend
            As for `fit`. By default, those of the fit so far.
        """
        if contains not in (None, "new", "all"):
            raise ValueError(f"contains is 'new' or 'all', not {contains!r}.")
        stated = {"seed": seed, "draws": draws, "chains": chains, "tune": tune, "cores": cores}
        settings = settings_like(self.settings, **stated, target_accept=target_accept, backend=backend)
        return self.refitted(self.combined(new_data, contains), settings)

    def reporter(self, **questions: Any) -> Report:
        """Return what its report says, before it is written. The arguments are those of `report`."""
        asked = {name: value for name, value in questions.items() if value is not None}
        if "times" in asked:
            asked["times"] = in_unit(asked["times"], self.data.unit)
        report = part(self.kind, "report").report
        check_options(report, asked, f"A report of {self.kind} data")
        return report(self, **asked)

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        decisions: Iterable[Any] | None = None,
        document: Mapping[str, Any] | None = None,
        template: str | PathLike[str] | None = None,
        **questions: Any,
    ) -> Path:
        """Write a report to sign: a web page that needs no network, a Word file or a PDF.

        Parameters
        ----------
        path
            The file, ending in ``.html``, ``.docx`` or ``.pdf``. An existing one is replaced, all or nothing.
        title
            The heading of the page.
        requirement
            One or several requirements, such as ``"B10 > 5 years"`` or ``"F(8760) < 500 ppm"``.
        times
            The ages to tabulate, such as ``[500, "5 years"]``. By default, round ages that span the data.
        level
            The probability in every interval, and the probability that a requirement needs to count as met.
        at
            With a formula, the use condition, or a list of them. By default, the tested conditions.
        decisions
            Results with a ``title``, a ``conclusion`` and ``to_frame()``. Each gets a section.
        document
            Any of ``number``, ``revision``, ``part``, ``author``, ``approver`` and ``date``; ``comments``,
            your own paragraphs, alone or by heading; ``reasons``, a text for each stated prior; and
            ``paper``, ``"A4"`` or ``"Letter"``.
        template
            For Word, a ``.docx`` or ``.dotx`` file whose styles, page, header and footer the report takes.
        **questions
            What only its kind of data is asked. That kind's page in the manual lists them.

        Returns
        -------
        Path
            The file that was written.
        """
        target, control = Path(path).expanduser(), Control.of(title, document, template)
        check_format(target, control)
        check_writable(target, [control.template] if control.template else [])
        if control.reasons:
            control.check_reasons(self.stated_priors)
        asked = {"requirement": requirement, "times": times, "level": level, "at": at, "decisions": decisions}
        return self.reporter(**asked, **questions).write(target, control)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the result to one NetCDF file, which `bayes_life.load` opens. It holds no code.

        Parameters
        ----------
        path
            The file, usually ending in ``.nc``. An existing one is replaced, all or nothing.
        """
        return archive.save(self, self.software, path)

    @abstractmethod
    def packed(self, into: archive.Archive) -> archive.Entry:
        """Put the result in a file's contents, and return the entry from which it is rebuilt."""

    def __repr__(self) -> str:
        return screen.in_full(part(self.kind, "report").glance(self), ())

    def _repr_html_(self) -> str:
        return notebook.as_html(part(self.kind, "report").glance(self))


class FitResult(Result):
    """One model's posterior for one data set, of any kind.

    Attributes
    ----------
    model
        What was fitted, without the data.
    settings, record, software
        What the sampler was asked for, how it ran, and the versions that ran it.
    """

    #: What to try if the sampler fails.
    remedy = "Give firmer priors on the shape parameters, or use a simpler family."
    #: Whether the model stands for all those that a comparison does not list.
    is_flexible = False
    #: What the fits in a comparison differ by.
    compared_by = "model"

    def __init__(self, model: Any, data: Any, settings: Settings, record: Record) -> None:
        self.model, self.data, self.seed = model, data, settings.seed
        self.settings, self.record, self.software = settings, record, installed_versions()
        self.source, self.notes = object(), (UNTRUSTED,) if record.faults else ()

    @property
    def label(self) -> str:
        """What it is called among the fits of a comparison."""
        return self.name

    @property
    @abstractmethod
    def n_draws(self) -> int:
        """The number of draws, over all chains."""

    @property
    @abstractmethod
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""

    @abstractmethod
    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter, a coefficient, or a group's effect such as ``"lot[A]"``."""

    @abstractmethod
    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the parameters and the headline figures by name."""

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return each parameter and headline figure: median, lower, upper, and how well it was sampled."""
        return tabulate(self.estimates(level)).join(self.diagnostics.table)

    @abstractmethod
    def loo(self) -> Score:
        """Return the leave-one-out score, by Pareto-smoothed importance sampling."""

    @abstractmethod
    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""

    @property
    @abstractmethod
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it: a ``DataTree``, or before ArviZ 1 ``InferenceData``."""

    def answers(self, times: np.ndarray | None, at: Mapping[str, Any] | None) -> dict[str, Estimate]:
        """Return what `to_idata` adds: the headline figures, and curves at some ages."""
        life: Any = self
        return answers_of(life.at(at) if at else life, times)

    def to_idata(self, times: ArrayLike | None = None, at: Mapping[str, Any] | None = None) -> ArvizData:
        """Return `idata` with the answers among the posterior's variables, for ArviZ's tables and plots.

        For a life they are ``B10``, ``B50`` and ``mttf``, with ``hazard`` and ``reliability`` by ``age``.

        Parameters
        ----------
        times
            The ages at which to give the curves. Without them there are none.
        at
            With a formula, the condition for which the answers hold.
        """
        return with_answers(self.idata, self.answers(table_ages(times), at))

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Whether the draws can be trusted, and what to bear in mind about them."""
        return Diagnostics(self)

    @property
    def stated_priors(self) -> list[str]:
        """The quantities whose priors, or fixed values, are the user's."""
        given = list(self.priors.index[self.priors["source"] == "given"])
        return [HISTORY, *given] if self.borrowing else given

    @property
    def contradicted_priors(self) -> list[str]:
        """Those of them that the data contradict."""
        conflicts = having(self.cautions, "prior_conflict", "history_conflict")
        return [name for message in conflicts for name in message.about]

    @property
    def doubts(self) -> Sequence[Message]:
        """Doubts about how its data were read."""
        return self.data.doubts

    @property
    @abstractmethod
    def cautions(self) -> Sequence[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""

    @abstractmethod
    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""

    @property
    def misleads(self) -> bool:
        """Whether its check finds a fault that spoils its answers, and that a score can miss."""
        return False

    def compared_figures(self, condition: Mapping[str, Any], level: float = LEVEL) -> dict[str, Any]:
        """Return any answers that stand beside its scores in a comparison's table."""
        return {}

    @property
    def fingerprint(self) -> tuple[str, np.ndarray] | None:
        """The model's form, and draws of a few answers by which a comparison knows its near-copies."""
        return None

    @classmethod
    def scored_together(cls, fits: Mapping[str, Self]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the LOO scores that can be compared, lined up, and the units in each observation."""
        first, *others = fits
        for other in (name for name in others if not fits[name].data.same_observations(fits[first].data)):
            raise different_data(first, other)
        return {name: fit.loo().pointwise for name, fit in fits.items()}, fits[first].loo().count

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> object:
        """Return fits of the same data, mixed by weight, with the answers of one."""
        raise ValueError(f"Fits of {cls.kind} are not averaged. Ask one of the comparison's fits.")

    def packed(self, into: archive.Archive) -> archive.Entry:
        """Put the fit in a file's contents, and return the entry from which it is rebuilt."""
        return {"kind": self.kind, **part(self.kind, "storage").pack(self, into)}


def answers_of(life: Any, times: np.ndarray | None) -> dict[str, Estimate]:
    """Return the headline figures of a life, or of anything like one, with each of its ``curves``."""
    curves = {} if times is None else {name: getattr(life, name)(times) for name in life.curves}
    return {name: replace(each, at={}) for name, each in life.headline().items()} | curves


def different_data(first: str, second: str, units: str = "") -> ValueError:
    """Return the refusal to compare two fits."""
    return ValueError(
        f"The fits {first!r} and {second!r} are of different data, or of data in different units{units}, so "
        "their scores cannot be compared. Fit every model to the same data."
    )
