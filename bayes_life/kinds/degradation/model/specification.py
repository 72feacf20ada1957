"""What the user states about a degradation model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

from bayes_life.model.design import Formula
from bayes_life.model.priors import PriorLike, as_prior, to_plain

PROCESSES = ("wiener", "gamma")
FLEXIBLE = "flexible"
PATHS = (FLEXIBLE, "linear", "exponential", "power", "paris", "saturating", *PROCESSES)
PathLike: TypeAlias = str | Callable[..., Any]
Rates: TypeAlias = Literal["normal", "lognormal"]
Error: TypeAlias = Literal["additive", "relative"]
#: How each path's rate may vary from unit to unit.
RATES = dict.fromkeys((FLEXIBLE, "linear", "exponential"), get_args(Rates)) | {"wiener": ("normal",)}


def _finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} is one finite number in the unit of the readings, not {value!r}.")
    return float(value)


@dataclass(frozen=True)
class PathModel:
    """The arguments of `fit_degradation` that state the model, checked."""

    threshold: float
    path: PathLike = FLEXIBLE
    formula: str | None = None
    priors: Mapping[str, PriorLike] = field(default_factory=dict)
    start: float | None = None
    rates: Rates | None = None
    shared: tuple[str, ...] = ()
    error: Error = "additive"
    resolution: float | None = None
    #: Each unit is read once, so the scatter about the path is the specimen's own. It follows from the data.
    is_destructive: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise ValueError("priors maps names to priors, as in {'rate': bl.between(0.001, 0.004)}.")
        vars(self).update(
            threshold=_finite("threshold", self.threshold),
            path=self.path.strip().lower() if isinstance(self.path, str) else self.path,
            priors={name: as_prior(name, prior) for name, prior in self.priors.items()},
            start=None if self.start is None else _finite("start", self.start),
            shared=(self.shared,) if isinstance(self.shared, str) else tuple(self.shared),
            resolution=None if self.resolution is None else _finite("resolution", self.resolution),
        )
        if not self.is_own and self.path not in PATHS:
            raise ValueError(f"There is no path {self.path!r}. Use {', '.join(PATHS)}, or a function.")
        if len(groups := self.groups) > 1:
            raise ValueError(
                f"A degradation model takes one grouping beside the units. Write C({groups[1]}) in the "
                f"formula in place of (1|{groups[1]})."
            )
        self._check_options()

    def _check_options(self) -> None:
        allowed = ("normal",) if self.is_own else RATES.get(str(self.path), ())
        if self.rates not in (None, *allowed):
            choice = f"Use {' or '.join(map(repr, allowed))}" if allowed else "Leave it out"
            raise ValueError(f"The {self.path_name} path does not take rates={self.rates!r}. {choice}.")
        if self.error not in ("additive", "relative"):
            raise ValueError(f"error is 'additive' or 'relative', not {self.error!r}.")
        if self.is_process and self.error == "relative":
            raise ValueError(
                f"A {self.path} process has no error of measurement. Leave error out; for steps in "
                "proportion to the level, fit the logs of the readings."
            )
        if self.resolution is not None and (self.path != "gamma" or self.resolution <= 0):
            raise ValueError("resolution is the gauge's smallest step, above zero, for the gamma path alone.")
        if self.start is not None and self.is_own:
            raise ValueError("A path of your own sets its own start. Leave start out.")

    @property
    def is_own(self) -> bool:
        """Whether the path is the user's function."""
        return callable(self.path)

    @property
    def is_process(self) -> bool:
        """Whether the measure moves by random steps, rather than along a smooth path."""
        return not self.is_own and self.path in PROCESSES

    @property
    def path_name(self) -> str:
        """The name of the path, or of its function."""
        return (
            self.path
            if isinstance(self.path, str)
            else getattr(self.path, "__name__", "own").replace("<lambda>", "own")
        )

    @property
    def name(self) -> str:
        """The model in a few words."""
        kind = "Wiener" if self.path == "wiener" else self.path_name
        parts = (
            f"{kind} {'process' if self.is_process else 'path'}",
            f"{self.rates} rates" if self.rates else "",
            "relative error" if self.error == "relative" else "",
            f"shared {', '.join(self.shared)}" if self.shared else "",
        )
        return ", ".join(filter(None, parts))

    @property
    def groups(self) -> tuple[str, ...]:
        """The column, if any, by which its formula groups the units."""
        return Formula.parse(self.formula).groups if self.formula else ()

    @property
    def conditions(self) -> tuple[str, ...]:
        """The other columns of its formula, which a question about life must state."""
        return Formula.parse(self.formula).term_columns if self.formula else ()

    @property
    def condition_columns(self) -> tuple[str, ...]:
        """All the columns of its formula."""
        return (*self.conditions, *self.groups)

    def to_dict(self) -> dict[str, Any]:
        """Return the model as numbers and text. Of a function, only the name is kept."""
        plain = {each.name: getattr(self, each.name) for each in fields(self)}
        priors = {name: to_plain(prior) for name, prior in self.priors.items()}
        return plain | {"path": self.path_name, "priors": priors, "shared": list(self.shared)}
