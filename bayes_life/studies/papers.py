"""The five papers' printed figures beside ours: ``python -m bayes_life.studies.papers``."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from bayes_life.classical.mle import MaximumLikelihood
from bayes_life.data import datasets
from bayes_life.data.life_data import LifeData
from bayes_life.distributions.frozen import distribution
from bayes_life.kinds.life.mle import mle
from bayes_life.kinds.life.reading.reader import read

_REPLICATES = 499
_ENGINES = "aircraft_engines"
#: For each family: the log-likelihood, RMSE and MAE of Table 6, then Table 5's statistics and p-values.
_TED_PRINTED = {
    "ted": "-318.15 0.041 0.032 0.086 0.72 0.48 0.65",
    "exponential": "-347.35 0.089 0.067 0.214 0.01 2.35 0.003",
    "weibull": "-317.45 0.038 0.029 0.074 0.82 0.42 0.68",
    "gamma": "-318.10 0.040 0.031 0.079 0.78 0.45 0.67",
    "generalized_exponential": "-318.55 0.042 0.033 0.081 0.75 0.46 0.66",
    "lognormal": "– – – – – – –",
}
#: For each sample: the printed estimates, and the method, age and printed value of each worked example.
_GNLE_PRINTED = {
    "pacemakers": ((1.547, 0.038, 0.0075), [("pdf", 180, "0.0105"), ("hazard", 180, "0.0243")]),
    "dialysis_machines": ((2.015, 0.00028, 8e-7), [("cdf", 5700, "0.7914")]),
    "bypass_survival": ((1.804, 0.118, 0.005), [("hazard", 12, "0.0662")]),
    "medical_sensors": ((0.995, 0.072, 0.0019), [("cdf", 60, "0.605")]),
    "blood_pumps": ((1.230, 0.015, 0.0006), [("pdf", 225, "0.0225")]),
}
_HELBE_PRINTED = (
    ("wheaton_floods", "helbe", "8.8200, 0.0225, 8.8472", "494.80"),
    ("wheaton_floods", "harris(lindley)", "0.1100, 0.0768, 6.1432", "497.19"),
    ("carbon_fibres", "helbe", "0.5270, 21.8769, 1.0115", "284.31"),
    ("carbon_fibres", "harris(exponential)", "1.6693, 71.3542, 0.9959", "285.25"),
    ("electronic_components", "helbe", "15.0982, 0.1225, 20.3251", "127.86"),
    ("electronic_components", "harris(lindley)", "12.7036, 0.0648, 0.2959", "128.04"),
)


@cache
def _fit(sample: str, family: str) -> MaximumLikelihood:
    return mle(datasets.load(sample), family)


def _table(header: str, rows: Iterable[Sequence[str]]) -> str:
    names = header.split("; ")
    lines = [f"| {' | '.join(row)} |" for row in (names, *rows)]
    return "\n".join([lines[0], "|---" * len(names) + "|", *lines[1:]])


def _figures(values: object, form: str = ".4g") -> str:
    return ", ".join(format(value, form) for value in np.ravel(np.asarray(values, dtype=float)))


def _gled() -> str:
    bearings = distribution("gled", alpha=0.017, beta=0.0032, theta=1.5)
    transformers = distribution("gled", alpha=0.0098, beta=0.0014, theta=1.3)
    first, second = "0.017, 0.0032, 1.5", "0.0098, 0.0014, 1.3"
    rows = [
        ("MTTF", first, "148.26", _figures(bearings.mean(), ".7g")),
        ("hazard at 50, 100, 150", first, "0.257, 0.497, 0.737", _figures(bearings.hazard([50, 100, 150]))),
        ("hazard at 5, 10, 15", second, "0.178, 0.265, 0.352", _figures(transformers.hazard([5, 10, 15]))),
    ]
    return _table("figure; at alpha, beta, theta; printed; ours", rows)


def _ted_properties() -> str:
    rows = []
    for gamma, printed in ((0.5, "0.9033, 0.9269, 2.0456, 6.1234"), (0.9, "0.7165, 0.7318, 2.1234, 7.2345")):
        life = distribution("ted", theta=1, gamma=gamma)
        ours = _figures([life.mean(), life.std(), life.skewness(), life.kurtosis()], ".4f")
        rows.append((f"Table 1, gamma {gamma}: mean, sd, skewness, excess kurtosis", printed, ours))
    quantiles = distribution("ted", theta=1.5, gamma=0.7).ppf([0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
    printed = "0.0474, 0.1309, 0.3231, 0.6749, 1.1863, 1.6037"
    rows.append(("Table 2: quantiles", printed, _figures(quantiles, ".4f")))
    lives = datasets.load(_ENGINES).lower
    rows.append(("Table 4: sample size, mean", "46, 631.82", f"{len(lives)}, {lives.mean():.2f}"))
    for family, printed, ages in (
        ("ted", "0.003604, 0.003195, 0.00268, 0.002194, 0.002101", [100, 500, 1000, 2000, 4000]),
        ("weibull", "0.001859, 0.001375, 0.001208, 0.001061, 0.000932", [100, 500, 1000, 2000, 4000]),
        ("exponential", "0.001427", [100]),
    ):
        hazards = _fit(_ENGINES, family).distribution.hazard(ages)
        rows.append((f"Table 7: hazard of `{family}`", printed, _figures(hazards, ".6f")))
    return _table("figure; printed; ours", rows)


def _ted_fits() -> str:
    rows = []
    for family, figures in _TED_PRINTED.items():
        fit, printed = _fit(_ENGINES, family), figures.split()
        errors = fit.goodness_of_fit(["rmse", "mae"], replicates=0).table["value"]
        loglik = (printed[0], f"{fit.loglik:.3f}")
        rows.append((f"`{family}`", *loglik, ", ".join(dict.fromkeys(printed[1:3])), _figures(errors, ".3f")))
    return _table("family; log L, printed; ours; RMSE and MAE, printed; ours", rows)


def _ted_tests() -> str:
    rows = []
    for family, figures in _TED_PRINTED.items():
        found = _fit(_ENGINES, family).goodness_of_fit(["ks", "ad"], replicates=_REPLICATES).table
        ours = [f"{value:.3f} ({p_value:.3f})" for value, p_value in found.to_numpy()]
        ks, ks_p, ad, ad_p = figures.split()[3:]
        printed = ["–", "–"] if ks == "–" else [f"{ks} ({ks_p})", f"{ad} ({ad_p})"]
        rows.append((f"`{family}`", printed[0], ours[0], printed[1], ours[1]))
    return _table("family; KS (p), printed; ours; AD (p), printed; ours", rows)


def _gnle_examples() -> str:
    rows = []
    for (alpha, beta, gamma), examples in _GNLE_PRINTED.values():
        life = distribution("gnle", alpha=alpha, beta=beta, gamma=gamma)
        for method, age, printed in examples:
            ours = _figures(getattr(life, method)(age), ".5g")
            rows.append((f"`{method}({age})`", _figures([alpha, beta, gamma]), printed, ours))
    return _table("figure; at alpha, beta, gamma; printed; ours", rows)


def _gnle_fits() -> str:
    rows = []
    for sample, ((alpha, beta, gamma), _) in _GNLE_PRINTED.items():
        at_printed = distribution("gnle", alpha=alpha, beta=beta, gamma=gamma).logpdf(
            datasets.load(sample).lower
        )
        fit, weibull = _fit(sample, "gnle"), _fit(sample, "weibull")
        rows.append(
            (
                f"`{sample}`",
                f"{at_printed.sum():.2f}",
                f"{fit.loglik:.2f}",
                fit.status,
                f"{weibull.loglik:.2f}",
            )
        )
    return _table("sample; log L at the printed estimates; greatest; status; Weibull's", rows)


def _helbe() -> str:
    rows = []
    for sample, family, estimates, deviance in _HELBE_PRINTED:
        maxima = _fit(sample, family).local_maxima
        deviances = -2 * maxima["loglik"]
        nearest = int(np.argmin(np.abs(deviances - float(deviance))))
        ours = (_figures(maxima.iloc[nearest, 1:]), f"{deviances[nearest]:.2f}", f"{deviances[0]:.2f}")
        rows.append((f"`{sample}`", f"`{family}`", estimates, ours[0], deviance, *ours[1:]))
    return _table("sample; family; estimates, printed; ours; -2 log L, printed; ours; least found", rows)


def _mglfr(aarset: LifeData) -> str:
    rows = []
    for family in ("weibull", "lfr", "glfr", "mglfr"):
        fit = mle(aarset, family)
        estimates = ", ".join(f"{name} {value:.3g}" for name, value in fit.parameters.items())
        rows.append((f"`{family}`", estimates, f"{fit.loglik:.3f}", fit.status))
    return _table("family; estimates; log L; status", rows)


def tables(aarset: LifeData | None = None, bootstrap: bool = False) -> dict[str, str]:
    """Return the tables of docs/methods/papers.md by name, as Markdown.

    Parameters
    ----------
    aarset
        Aarset's 50 failure times, for the MGLFR table.
    bootstrap
        Add the table with bootstrap p-values, which takes about a minute.
    """
    makers: dict[str, Callable[[], str] | None] = {
        "gled": _gled,
        "ted-properties": _ted_properties,
        "ted-fits": _ted_fits,
        "ted-tests": _ted_tests if bootstrap else None,
        "gnle-examples": _gnle_examples,
        "gnle-fits": _gnle_fits,
        "mglfr": None if aarset is None else lambda: _mglfr(aarset),
        "helbe": _helbe,
    }
    return {name: make() for name, make in makers.items() if make}


def with_tables(page: str, found: dict[str, str]) -> str:
    """Return a page with each table put between its ``<!-- name -->`` and the next ``<!-- end -->``."""
    for name, table in found.items():
        place = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
        if place is None:
            raise ValueError(f"The page has no place marked <!-- {name} -->. Give docs/methods/papers.md.")
        page = f"{page[: place.start(1)]}\n{table}\n\n{page[place.end(1) :]}"
    return page


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the tables, or put them in a page."""
    parser = argparse.ArgumentParser(
        prog="python -m bayes_life.studies.papers", description="Recompute the five papers' figures."
    )
    parser.add_argument("--aarset", type=Path, help="a file of the 50 failure times of Aarset (1987)")
    parser.add_argument("--bootstrap", action="store_true", help="add the p-values (about a minute)")
    parser.add_argument("--page", type=Path, help="update the tables in this page instead of printing them")
    options = parser.parse_args(arguments)
    try:
        page = options.page.read_text(encoding="utf-8") if options.page else None
        aarset = read(options.aarset, quiet=True) if options.aarset else None
        if aarset is not None and not aarset.n_units == aarset.n_failures == 50:
            raise ValueError(f"Aarset's data are 50 failures, but this file has {aarset.describe()}.")
        found = tables(aarset, options.bootstrap)
        if page is None:
            print("\n\n".join(f"## {name}\n\n{table}" for name, table in found.items()))
        else:
            options.page.write_text(with_tables(page, found), encoding="utf-8")
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
