"""Saved results."""

import datetime as dt
import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytensor.tensor as pt
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import bayes_life as bl
from bayes_life.atomic import replacing
from bayes_life.families import catalogue
from bayes_life.model import default_priors
from bayes_life.registry import KINDS
from bayes_life.results.store import columns as storage_columns

SAVED = Path(__file__).parent / "saved"
DATA = bl.LifeData([5, 0, 20, 30, 41, 5], [5, 12, 26, np.inf, 41, 5], [1, 2, 1, 4, 1, 1], unit="µs")


@pytest.fixture(scope="module")
def fit():
    return bl.fit(DATA, "weibull", seed=1)


@pytest.fixture
def reopened(tmp_path, monkeypatch):
    """Save a result and open it again, after which any sampling fails."""

    def reopen(result):
        path = result.save(tmp_path / "result.nc")
        monkeypatch.setattr("bayes_life.inference.sampling.sample", None)
        return bl.load(path)

    return reopen


def assert_same_fit(loaded, fit):
    assert (loaded.model, loaded.seed, loaded.notes, repr(loaded)) == (
        fit.model,
        fit.seed,
        fit.notes,
        repr(fit),
    )
    assert_frame_equal(loaded.data.to_frame(), fit.data.to_frame(), check_exact=True)
    assert_frame_equal(loaded.summary(), fit.summary(), check_exact=True)
    assert_frame_equal(loaded.priors, fit.priors, check_exact=True)
    assert_array_equal(loaded.waic().pointwise, fit.waic().pointwise)
    for refit in (True, False):
        for name in ("pointwise", "pareto_k", "refitted"):
            assert_array_equal(getattr(loaded.loo(refit), name), getattr(fit.loo(refit), name))


def test_a_fit_returns_whole(fit, reopened):
    loaded = reopened(fit)
    assert_same_fit(loaded, fit)
    assert_array_equal(loaded.hazard([1, 50]).draws, fit.hazard([1, 50]).draws)
    for group in ("posterior", "sample_stats", "log_likelihood"):
        assert loaded.idata[group].equals(fit.idata[group])
    assert loaded.idata["sample_stats"]["diverging"].dtype == bool


def test_exact_refits_are_kept(reopened):
    fit = bl.fit(bl.LifeData.from_times([10, 11, 12, 13, 14, 9000]), "exponential", seed=1)
    assert fit.loo().refitted.any()
    assert_same_fit(reopened(fit), fit)


def test_a_fit_that_cannot_be_trusted_stays_so(reopened):
    assert not reopened(bl.fit(DATA, "weibull", seed=1, draws=20)).diagnostics.ok


def test_an_updated_regression_keeps_its_first_priors(reopened):
    def sample(stress, seed):
        times = 100 / stress * np.random.default_rng(seed).weibull(2, len(stress))
        return bl.LifeData(times, times, covariates={"kv/mm": stress, "lot": [3, 1, 2] * 4})

    model = bl.LifeModel("weibull", {"B10": bl.between(5, 80)}, "log(`kv/mm`) + (1|lot)", {"kv/mm": 1})
    fit = model.fit(sample(np.repeat([1.0, 2.0], 6), 0), seed=1).update(sample(np.repeat([4.0, 8.0], 6), 1))
    loaded = reopened(fit)
    assert_same_fit(loaded, fit)
    for condition in ({"kv/mm": 0.5}, {"kv/mm": 3, "lot": 2}):
        assert_array_equal(loaded.at(condition).mttf().draws, fit.at(condition).mttf().draws)


def test_a_comparison_returns_whole(fit, reopened):
    other = bl.fit(DATA.select([5, 4, 3, 2, 1, 0]), "exponential", seed=2)
    ranking = bl.Comparison({"a/b <1>": fit, "other": other}, {"gled": "a reason"})
    loaded = reopened(ranking)
    assert_frame_equal(loaded.table, ranking.table, check_exact=True)
    assert loaded.messages == ranking.messages
    assert_array_equal(loaded.averaged.mttf().draws, ranking.averaged.mttf().draws)
    assert_same_fit(loaded.fits["other"], other)


@pytest.mark.parametrize("last", ["wear", "?"])
def test_modes_return_with_their_draws_paired(reopened, last):
    times = [10, 25, 50, 60, 70, 80, 90, 65]
    data = bl.LifeData(times, times, covariates={"mode": ["leak"] * 3 + ["wear"] * 4 + [last]})
    modes = bl.fit_modes(data, "weibull", seed=1)
    loaded = reopened(modes)
    assert repr(loaded) == repr(modes)
    assert_array_equal(loaded.b_life(10).draws, modes.b_life(10).draws)


def test_the_priors_that_were_used_outlast_a_change_of_defaults(fit, tmp_path, monkeypatch):
    path, priors = fit.save(tmp_path / "fit.nc"), fit.priors
    monkeypatch.setattr(default_priors, "on_hazard", lambda added: bl.Prior("Gamma", alpha=2, beta=1))
    assert not bl.fit(DATA, "weibull", seed=1).priors.equals(priors)
    assert_frame_equal(bl.load(path).priors, priors)


def test_a_registered_family_must_be_registered_again_as_it_was(tmp_path, monkeypatch):
    def register(power):
        bl.register_family(
            "own",
            {"rate": "rate"},
            log_hazard=lambda t, rate: pt.log(power * rate * (rate * t) ** (power - 1)),
            cumulative_hazard=lambda t, rate: (rate * t) ** power,
        )

    monkeypatch.setattr(catalogue, "_named", catalogue.named_families())
    register(2)
    fit = bl.fit(DATA, "own", seed=1)
    path = fit.save(tmp_path / "fit.nc")
    del catalogue._named["own"]
    with pytest.raises(ValueError, match="register_family"):
        bl.load(path)
    register(3)
    with pytest.raises(ValueError, match="not the one that was fitted"):
        bl.load(path)
    register(2)
    assert bl.load(path).mttf().median == fit.mttf().median


MOMENTS = pd.to_datetime(["2024-03-31 00:30:00.000000001", None, "1969-01-01 00:00:00.000000000"])


@pytest.mark.parametrize(
    "column",
    [
        *(pd.Series([1, 0, 1], dtype=kind) for kind in ("bool", "int8", "float16", "complex128")),
        *(pd.Series([1, None, 0], dtype=kind) for kind in ("Int64", "boolean", "Float32", "int32[pyarrow]")),
        *(
            pd.Series(["007", None, "µ\0\n"], dtype=kind)
            for kind in ("object", "str", "string[python]", "string[pyarrow]", pd.ArrowDtype(pa.string()))
        ),
        pd.Series([2**64 - 1, 0], dtype="uint64"),
        pd.Series([0.1, np.nan, -np.inf]),
        pd.Series([1, 1.0, True, "1", None, np.nan, pd.NA, b"1", Decimal("1.10"), (1, "a"), 2**70]),
        pd.Series([dt.date(2024, 1, 2), dt.time(3), dt.datetime(2024, 1, 2, 3), dt.timedelta(1, 2)]),
        pd.Series(pd.Categorical(["low", None], ["low", "unused", "high"], ordered=True)),
        pd.Series(pd.cut([1, 5, 9], [0, 2.5, 6])),
        pd.Series(MOMENTS),
        pd.Series(MOMENTS.tz_localize("Europe/Paris")),
        pd.Series(MOMENTS - MOMENTS[0]),
        pd.Series(MOMENTS.to_period("M")),
    ],
    ids=lambda column: str(column.dtype),
)
def test_covariates_of_any_type_are_restored_exactly(column):
    description, array = storage_columns.pack(column)
    restored = storage_columns.unpack(json.loads(json.dumps(description)), array)
    assert_series_equal(restored, column, check_exact=True)
    assert list(map(repr, restored)) == list(map(repr, column))


def test_a_covariate_that_cannot_be_restored_is_refused():
    with pytest.raises(ValueError, match="'notes' cannot be saved"):
        storage_columns.pack(pd.Series([object()], name="notes"))


def test_the_file_is_netcdf(fit, tmp_path):
    with xr.open_datatree(fit.save(tmp_path / "fit.nc"), engine="h5netcdf") as tree:
        assert tree.attrs["format_version"] == 3
        assert_array_equal(tree["data/0/upper"], DATA.upper)
        assert_array_equal(np.exp(tree["fits/0/parameters"][0]).values.ravel(), fit.parameter("shape").draws)


def test_damage_never_changes_an_answer(tmp_path):
    content, path = (SAVED / "comparison_v1.nc").read_bytes(), tmp_path / "damaged.nc"
    expected, rng = bl.load(SAVED / "comparison_v1.nc").table, np.random.default_rng(0)
    for length in (0, 5, 600, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match="damaged"):
            bl.load(path)
    for place in rng.integers(8, len(content), 40):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :])
        try:
            assert_frame_equal(bl.load(path).table, expected, check_exact=True)
        except ValueError as error:
            assert "damaged" in str(error)


def test_newer_and_foreign_files_are_named(fit, tmp_path):
    path = fit.save(tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(ValueError, match=r"version 4.*Upgrade"):
        bl.load(path)
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(path, engine="h5netcdf")
    for foreign in (path, __file__):
        with pytest.raises(ValueError, match="not a saved"):
            bl.load(foreign)
    with pytest.raises(FileNotFoundError):
        bl.load(tmp_path / "absent.nc")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_text("old")
    path.chmod(0o600)
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_text()) == (["fit.nc"], "old")
    with replacing(path) as temporary:
        temporary.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_version_1_files_still_give_their_answers():
    """The files hold simulated data. They must never be written again: see the README beside them."""
    expected = json.loads((SAVED / "answers.json").read_text())
    fit, ranking = bl.load(SAVED / "regression_v1.nc"), bl.load(SAVED / "comparison_v1.nc")
    assert fit.at(kv=5, lot="B").b_life(10).median == pytest.approx(expected["B10"], rel=1e-9)
    assert fit.loo().elpd == pytest.approx(expected["elpd"], rel=1e-9)
    assert fit.priors["prior"].to_dict() == expected["priors"]
    assert ranking.table["elpd_loo"].to_dict() == pytest.approx(expected["ranking"], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "note"), [("unfailed", "too hopeful"), ("reference", "no effect"), ("modes", "")]
)
def test_version_1_fits_of_corrected_methods_keep_their_answers_and_say_so(name, note):
    result = bl.load(SAVED / f"{name}_v1.nc")
    found = (result.at(kv=20) if name == "reference" else result).b_life(10)
    expected = json.loads((SAVED / "answers.json").read_text())["B10 with its interval"][name]
    assert [found.median, found.lower, found.upper] == pytest.approx(expected, rel=1e-9)
    assert note in " ".join(found.notes)


VERSION_2 = {
    "shapes": lambda fit: fit.at(design="B").b_life(10),
    "profile": lambda fit: fit.at(load=0).b_life(10),
    "comparison": lambda ranking: ranking.averaged.b_life(10),
    "repairs": lambda fit: fit.parameter("q"),
    "degradation": lambda life: life.b_life(10),
}


@pytest.mark.parametrize("name", VERSION_2)
def test_version_2_files_still_give_their_answers(name):
    found = VERSION_2[name](bl.load(SAVED / f"{name}_v2.nc"))
    expected = json.loads((SAVED / "answers.json").read_text())["version 2"][name]
    assert [found.median, found.lower, found.upper] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", [*KINDS, "history"])
def test_version_3_files_still_give_their_answers(name):
    found = bl.load(SAVED / f"{name}_v3.nc").summary()["median"].to_dict()
    expected = json.loads((SAVED / "answers.json").read_text())["version 3"][name]
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "condition", "median", "note"),
    [("overflow", {"volts": 200}, 336.10431, "overflowed"), ("intercept", {"x": 1}, 316.43525, "no effect")],
)
def test_version_2_fits_of_misread_formulas_keep_their_answers_and_say_so(name, condition, median, note):
    life = bl.load(SAVED / f"{name}_v2.nc").at(condition).b_life(50)
    assert life.median == pytest.approx(median, rel=1e-6)
    assert any(note in each for each in life.notes)


def test_few_failures_and_doubts_return_as_they_were(reopened):
    data = bl.LifeData.from_times([], [1000] * 10).replace(doubts=["Column 'n' may be a count."])
    fit = bl.fit(data, "weibull", seed=1)
    again = reopened(fit)
    assert again.diagnostics.messages[0] == "Column 'n' may be a count."
    assert again.priors.equals(fit.priors) and again.notes == fit.notes


def test_opening_and_printing_loads_no_sampler_or_compiler():
    code = """
import sys, bayes_life as bl
results = [bl.load(path) for path in sys.argv[1:]]
print(results[0].summary(), results[1].table)
assert not {"arviz", "arviz_stats", "matplotlib"} & set(sys.modules)
print(*results)
assert not {"nutpie", "pymc", "pytensor", "llvmlite", "numba"} & set(sys.modules)
"""
    files = [SAVED / "regression_v1.nc", SAVED / "comparison_v1.nc"]
    run = subprocess.run([sys.executable, "-c", code, *files], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "lot_sd" in run.stdout
