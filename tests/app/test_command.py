"""The command, called as a user calls it."""

import os
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.life.reading.options import ReadOptions

SAMPLE = "electronic_components"
EXPORT = "Pump;Hours;State\nA;410,5;F\nB;655,25;F\nC;905;F\nD;1000;S\nE;1000;S\nF;1200,5;S\n"
EXPOSURE = 410.5 + 655.25 + 905 + 1000 + 1000 + 1200.5
GAMMA_PRIOR = ("exponential", "--prior", "rate=Gamma(alpha=2, beta=3000)", "--seed", 1)
#: The conjugate posterior of the rate.
RATE = stats.gamma(2 + 3, scale=1 / (3000 + EXPOSURE))
ENDS = ("lower", "median", "upper")


@pytest.fixture
def pumps(tmp_path):
    (tmp_path / "pumps.csv").write_text(EXPORT, encoding="cp1252")
    return "pumps.csv"


@pytest.fixture
def stressed(tmp_path):
    volts = np.repeat([10, 20, 40], 12)
    times = 1e5 / volts**2 * np.random.default_rng(0).weibull(3, 36)
    table = pd.DataFrame({"time": times, "kv": volts, "lot": ["007", "008", "009"] * 12})
    table.to_csv(tmp_path / "stressed.csv", index=False)
    return "stressed.csv"


def test_help_and_version_import_nothing_heavy():
    code = """
import runpy, sys
for sys.argv[1:] in (["--version"], ["--help"], ["fit", "--help"]):
    try:
        runpy.run_module("bayes_life", run_name="__main__")
    except SystemExit as stop:
        assert not stop.code
assert not {"numpy", "pandas", "pymc"} & set(sys.modules)
"""
    plain = {**os.environ, "COLUMNS": "200", "TERM": "dumb"}
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=plain)
    assert shown.returncode == 0, shown.stderr
    assert shown.stdout.startswith(f"bayes-life {bl.__version__}\n")
    for option in fields(ReadOptions):
        assert f"--{option.name.replace('_', '-')}" in shown.stdout


def test_a_semicolon_export_gives_the_conjugate_answer_and_a_report(command, pumps):
    asked = ("--requirement", "MTTF > 1500 h", "--times", "100,500", "--level", 0.8, "--json")
    run = command("fit", pumps, *GAMMA_PRIOR, *asked, "--report", "out/pumps.html", "--title", "<b>Pumps")
    found = run.json
    assert "6 units: 3 failed, 3 running" in run.err
    assert found["ok"] and found["data"] == {"n_units": 6, "n_failures": 3, "unit": "h", "last_time": 1200.5}
    rates = {
        "rate": [found["parameters"]["rate"][end] for end in ENDS],
        "hazard": [found["hazard"][1][end] for end in ENDS],
        "mttf": [1 / found["estimates"]["mttf"][end] for end in ENDS[::-1]],
        "B10": [-np.log(0.9) / found["estimates"]["B10"][end] for end in ENDS[::-1]],
        "reliability": [-np.log(found["reliability"][1][end]) / 500 for end in ENDS[::-1]],
    }
    for name, values in rates.items():
        assert RATE.cdf(values) == pytest.approx([0.1, 0.5, 0.9], abs=0.05), name
    assert found["requirement"]["probability"] == pytest.approx(RATE.cdf(1 / 1500), abs=0.05)
    page = Path(found["files"][0]).read_text(encoding="utf-8")
    assert "&lt;b&gt;Pumps" in page and "MTTF &gt; 1500 h" in page and "3 failed, 3 running" in page


def test_the_text_holds_what_an_engineer_needs(command, pumps):
    run = command("fit", pumps, *GAMMA_PRIOR, "--requirement", "B10 > 100")
    assert run.status == 0
    for words in ("Requirement B10 > 100", "B10 life (h)", "MTTF (h)", "Hazard (per h)", "Seed 1"):
        assert words in run.out
    mttf = next(line for line in run.out.splitlines() if line.startswith("  MTTF")).replace(",", "").split()
    shown = np.array([mttf[2], mttf[3], mttf[5], mttf[6]], dtype=float)
    assert RATE.sf(1 / shown) == pytest.approx([0.5, 0.025, 0.975, 0.05], abs=0.05)


def test_a_fit_that_cannot_be_trusted_says_so_first(command):
    assert "NOT TO BE TRUSTED" in command("fit", SAMPLE, "--draws", 20, "--seed", 1).out.split("\n\n")[1]


def test_every_spelling_gives_the_fit_of_the_library(command):
    fit = bl.fit(bl.datasets.load(SAMPLE), "weibull", {"shape": bl.between(1, 3)}, seed=4)
    for spelling in (
        ["weibull", "--prior", "shape=between(1,3)"],
        ["--family", "Weibull", "-p", "weibull.shape = bl.between(1, 3, mass=0.95)"],
    ):
        found = command("fit", SAMPLE, *spelling, "--seed", 4, "--json").json
        assert found["estimates"]["B10"]["lower"] == fit.b_life(10).lower


@pytest.mark.parametrize(
    "families", [["--families", "ted, gnle"], ["-f", "ted", "-f", "gnle"], ["--families", "ted", "gnle"]]
)
def test_compare_gives_strict_json_in_which_infinity_is_plain(command, families):
    found = command("compare", SAMPLE, *families, "--prior", "ted.gamma=0.5", "--seed", 1, "--json").json
    assert {row["family"] for row in found["ranking"]} == {"ted", "gnle"}
    assert found["ranking"][0]["elpd_diff"] == 0 and found["best"] == found["ranking"][0]["family"]
    assert found["fits"]["gnle"]["estimates"]["mttf"]["median"] == "inf"
    assert found["fits"]["ted"]["parameters"]["gamma"]["upper"] == 0.5
    assert found["fits"]["gnle"]["priors"]["alpha"]["source"] == "default"


def test_a_prior_on_gamma_is_for_the_parameter_and_not_the_family(command):
    found = command("compare", SAMPLE, "ted,gamma", "--prior", "gamma=0.5", "--seed", 1, "--json").json
    assert found["fits"]["ted"]["parameters"]["gamma"]["median"] == 0.5 and "gamma" in found["fits"]


def test_show_repeats_a_saved_comparison_without_sampling(command, refused, monkeypatch):
    exports = ("--export", "table.csv", "--export", "my_summary.csv", "--export", "comparison.svg")
    first = command("compare", SAMPLE, "weibull,exponential", "--save", "c.nc", *exports)
    assert "cannot tell" in first.out
    assert set(pd.read_csv("table.csv")["family"]) == {"weibull", "exponential"}
    assert set(pd.read_csv("my_summary.csv")["model"]) == {"weibull", "exponential", "overall"}
    assert "<svg" in Path("comparison.svg").read_text(encoding="utf-8")
    monkeypatch.setattr("bayes_life.inference.sampling.sample", None)
    assert first.out.startswith(command("show", "c.nc").out)
    assert "input" in refused("show", "c.nc", "--report", "c.nc")


@pytest.mark.long
def test_a_condition_takes_the_type_of_its_column(command, stressed):
    model = ("--formula", "log(kv) + (1|lot)", "--seed", 1, "--json")
    run = command("fit", stressed, *model, "--at", "kv=5,lot=007", "--save", "f.nc", "--export", "hazard.csv")
    expected = bl.load("f.nc").at(kv=5, lot="007")
    assert run.json["estimates"]["B10"]["median"] == expected.b_life(10).median
    assert run.json["estimates"]["B50"]["median"] == pytest.approx(4000 * np.log(2) ** (1 / 3), rel=0.4)
    assert set(pd.read_csv("hazard.csv")["condition"]) == {"kv = 5, lot = 007"}
    tested = command("show", "f.nc", "--json").json
    assert "estimates" not in tested and [own["at"]["kv"] for own in tested["conditions"]] == [10, 20, 40]


def test_maximum_likelihood_matches_the_closed_form(command, pumps):
    found = command("fit", pumps, "exponential", "--mle", "--json").json
    assert found["maximum_likelihood"]["table"][0]["estimate"] == pytest.approx(3 / EXPOSURE, rel=1e-5)
    assert found["criteria"]["table"][0]["aic"] == pytest.approx(2 - 6 * (np.log(3 / EXPOSURE) - 1))


def test_fleet_gives_a_row_for_each_group_and_resumes(command, monkeypatch):
    rows = "".join(f"{part},{time}\n" for part in ("a", "b\x1b[2J") for time in (10, 20, 35))
    Path("fleet.csv").write_text(f"part,time\n{rows}c,-1\n")
    arguments = ("fleet", "fleet.csv", *GAMMA_PRIOR, "--by", "part", "--workers", 1, "--output", "rows.csv")
    groups = command(*arguments, "--json").json["groups"]
    assert [group["error"] is None for group in groups] == [True, True, False]
    assert stats.gamma.cdf(groups[0]["rate_median"], 5, scale=1 / 3065) == pytest.approx(0.5, abs=0.05)
    monkeypatch.setattr("bayes_life.inference.sampling.sample", None)
    again = command(*arguments)
    assert "2 of 3 ok" in again.out and "\x1b" not in again.out + again.err


def test_families_are_listed(command):
    listed = {own["name"]: own["parameters"] for own in command("families", "--json").json["families"]}
    assert listed["helbe"] == ["eta", "delta", "k"]
    assert "eta, delta, k" in command("families").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--family", "weibul"], "Did you mean 'weibull'"),
        (["weibull", "--family", "gamma"], "compare"),
        (["--prior", "shape"], "NAME=VALUE"),
        (["--prior", "shpe=2"], "shpe"),
        (["--prior", "shape=2", "--prior", "shape=3"], "twice"),
        (["--prior", "shape=between(3,1)"], "lower first"),
        (["--prior", "lognormal.sigma=1"], "the family is weibull"),
        (["--requirement", "B10 is good"], "not understood"),
        (["--requirement", "B10 > 5 km"], "km"),
        (["--level", "95"], "level"),
        (["--times", "1,000"], "--times"),
        (["--times", "-1"], "times"),
        (["--seed", "-1"], "seed"),
        (["--draws", "1"], "draws"),
        (["--at", "kv=1"], "no formula"),
        (["--formula", "log(kv)"], "kv"),
        (["--time", "Age"], "Age"),
        (["--mode", "cause"], "cause"),
        (["--report", "pumps.csv/report.html"], "cannot be written"),
        (["--report", "."], "cannot be written"),
        (["--report", "report.rtf"], ".html"),
        (["--export", "pumps.csv"], "overwritten"),
        (["--export", "picture.png"], "hazard"),
        (["--export", "ranking.csv"], "no ranking"),
        (["--export", "a.csv", "--export", "./a.csv"], "two outputs"),
    ],
)
def test_bad_input_is_refused_before_sampling(refused, pumps, arguments, words):
    assert words in refused("fit", pumps, *arguments)
    assert os.listdir() == [pumps] and Path(pumps).read_text() == EXPORT


def test_bad_conditions_are_refused_before_sampling(refused, stressed):
    model = ("fit", stressed, "--formula", "log(kv)")
    assert "--at kv=" in refused(*model, "--requirement", "B10 > 1")
    assert "high" in refused(*model, "--at", "kv=high")
    assert "finite" in refused(*model, "--at", "kv=-1")


def test_missing_and_wrong_files_are_named(refused, pumps):
    assert SAMPLE in refused("fit", "electronic")
    for name in ("fit", "compare", "run", "show", "fleet"):
        assert "absent.csv" in refused(name, "absent.csv")
    assert "not a saved" in refused("show", pumps)
    assert "TOML" in refused("run", pumps)
    assert "reading a file" in refused("fit", SAMPLE, "--time", "x")
