"""The study that asks whether one group of units is better than another."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from bayes_life.commands.priors import priors_of
from bayes_life.commands.study import Outcome, Sampled, Times, located
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.contrast import contrast
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.report.contrast import ContrastReport
from bayes_life.kinds.life.second_opinion import flexible_beside
from bayes_life.kinds.life.study import sources
from bayes_life.kinds.life.study.schema import FamilyName, Priors, Source
from bayes_life.report.parts import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS = 12


def _label(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class ContrastOutcome(Outcome):
    """How each group compares with the baseline."""

    def __init__(self, report: ContrastReport) -> None:
        self._report, self.result, self.brief = report, report.fits, report.brief()

    def sections(self) -> Sequence[Section]:
        """Return the evidence."""
        return self._report.sections()

    def as_json(self) -> dict[str, Any]:
        """Return the ratios, and each group's own figures."""
        report = self._report
        groups = {
            name: {
                "n_units": fit.data.n_units,
                "n_failures": fit.data.n_failures,
                "estimates": fit.headline(report.level),
            }
            for name, fit in report.fits.items()
        }
        return {"baseline": report.baseline, "contrasts": report.to_frame(), "groups": groups}

    def table(self, name: str) -> Any:
        """Return the ratios."""
        return self._report.to_frame()

    def draw(self, name: str, ax: Axes) -> None:
        """Draw the groups together."""
        self._report.draw(name, ax)


class ContrastStudy(Sampled):
    """Separate fits of the groups that a column names, each compared with a baseline."""

    kind: Literal["contrast"] = "contrast"
    data: Source
    by: str
    baseline: str | int | float | None = None
    family: FamilyName = "weibull"
    priors: Priors = {}
    flexible: bool = True
    times: Times | None = None

    def inputs(self, folder: Path) -> list[Path]:
        """List the data files."""
        names = (self.data.file, self.data.suspensions)
        return [Path(located(name, folder)) for name in names if isinstance(name, str)]

    def read(self, folder: Path) -> LifeData:
        """Read the data."""
        return sources.load_data(self.data, folder, [self.by])

    def _groups(self, data: LifeData) -> dict[str, LifeData]:
        table = data.covariates
        if self.by not in table:
            others = (
                f"Choose from {', '.join(table)}."
                if len(table.columns)
                else "Add one that names each unit's group."
            )
            raise ValueError(f"The data have no column {self.by!r} to group by. {others}")
        if blank := int(data.count[table[self.by].isna()].sum()):
            raise ValueError(f"{blank:,} of the units have no {self.by}. Fill it in, or take them out.")
        values = table[self.by].drop_duplicates()
        if not 2 <= len(values) <= _MOST_GROUPS:
            raise ValueError(
                f"A contrast takes 2 to {_MOST_GROUPS} groups, and {self.by} has {len(values):,}. "
                "For many, use the command fleet."
            )
        names = {_label(value): value for value in values}
        first = next(iter(names)) if self.baseline is None else _label(self.baseline)
        if first not in names:
            raise ValueError(
                f"No unit's {self.by} is {first!r}. Choose the baseline from {', '.join(names)}."
            )
        return {name: data.select((table[self.by] == names[name]).to_numpy()) for name in (first, *names)}

    def fit(self, data: LifeData) -> dict[str, Fit]:
        """Fit each group, the baseline first."""
        model, settings = LifeModel(self.family, priors_of(self.family, self.priors)), self.settings
        fits = {}
        for name, own in self._groups(data).items():
            fits[name] = model.fit(own, **settings)
            settings["seed"] = fits[name].seed
        return fits

    def answer(self, result: dict[str, Fit]) -> Outcome:
        """Compare them."""
        beside = {
            name: flexible_beside(fit)
            for name, fit in result.items()
            if self.flexible and fit.data.n_failures
        }
        flexible = {name: fit for name, fit in beside.items() if fit is not None and fit.diagnostics.ok}

        def ratio(first: Any, second: Any, quantity: str, argument: float) -> Any:
            return contrast(first, second, quantity, argument, ratio=True, level=self.level)

        return ContrastOutcome(ContrastReport(self.by, result, flexible, ratio, self.level, self.times))

    def table_names(self) -> Sequence[str]:
        """List the one table."""
        return ["contrast"]

    def figure_names(self) -> Sequence[str]:
        """List the plots."""
        return ["hazard", "reliability", "probability"]

    def can_save(self) -> bool:
        """Say no: there is a fit for each group."""
        return False
