"""One screen, --strict, and the commands beyond fit and compare."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl

MODELS = Path(__file__).parents[2] / "models"
PUMPS, CHART, LOG, LAMPS = (
    MODELS / "data" / f"simulated_{name}.csv" for name in ("pumps", "warranty", "repairs", "lamps")
)
QUICK = ("--seed", 1)


@pytest.mark.parametrize(
    "arguments",
    [
        ("fit", PUMPS, "--requirement", "B10 > 800"),
        pytest.param(("compare", PUMPS, "--requirement", "B10 > 800"), marks=pytest.mark.long),
        ("warranty", CHART, "--cover", 24, "--cost", 180),
        ("repairs", LOG, "--forecast", 1000),
        ("degradation", LAMPS, "--threshold", 80, "--path", "linear"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_the_answer_is_one_screen_and_the_report_is_written(command, arguments):
    run = command(*arguments, *QUICK, "--report", "page.html", "--title", "<b>Mine")
    lines = (run.err + run.out).splitlines()
    assert run.status == 0, run.err
    assert len(lines) <= 40 and max(map(len, lines)) <= 100
    assert "anchor_life" not in run.out
    assert "&lt;b&gt;Mine" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("extra", "status"),
    [(("--requirement", "B10 > 300"), 0), (("--requirement", "B10 > 1500"), 3), (("--draws", 20), 3)],
)
def test_strict_gates_on_the_requirement_and_on_the_draws(command, extra, status):
    assert command("fit", PUMPS, *QUICK, *extra).status == 0
    assert command("fit", PUMPS, *QUICK, *extra, "--strict").status == status


def test_a_doubt_fails_strict_until_the_column_is_named(command):
    Path("bins.csv").write_text("Hours,Status,Belegung\n100,F,1\n200,F,2\n300,F,1\n400,F,3\n500,S,180\n")
    asked = ("fit", "bins.csv", "exponential", *QUICK)
    assert "Belegung" in command(*asked, "--json").json["doubts"][0]
    assert command(*asked, "--strict").status == 3
    assert command(*asked, "--strict", "--count", "Belegung").status == 0


def test_contrast_gives_the_ratio_of_two_conjugate_rates(command):
    times = {"A": [10, 30, 50, 70, 90], "B": [100, 200, 300, 400]}
    rows = [(design, time) for design, own in times.items() for time in own]
    pd.DataFrame(rows, columns=["design", "time"]).to_csv("two.csv", index=False)
    prior = ("--prior", "rate=Gamma(alpha=1, beta=50)")
    found = command("contrast", "two.csv", "exponential", "--by", "design", *prior, *QUICK, "--json").json
    ratio = stats.f(2 * 6, 2 * 5, scale=(6 / 300) / (5 / 1050))
    row = found["contrasts"][0]
    assert found["baseline"] == "A"
    assert [row[end] for end in ("lower", "median", "upper")] == pytest.approx(
        ratio.ppf([0.025, 0.5, 0.975]), rel=0.15
    )


def test_warranty_forecasts_a_constant_rate_in_closed_form(command):
    Path("chart.csv").write_text(
        "month,shipped,2025-02,2025-03,2025-04\n2025-01,10000,100,99,98\n2025-02,10000,,100,99\n"
        "2025-03,10000,,,100\n"
    )
    asked = ("--family", "exponential", "--periods", 1, "--cost", 10, "--hold-out", 0, "--no-flexible")
    found = command("warranty", "chart.csv", *asked, *QUICK, "--json", "--save", "chart.nc").json
    assert command("show", "chart.nc", "--no-flexible", "--json").json["data"] == found["data"]
    assert found["forecast"]["total"]["expected"] == pytest.approx(0.01 * (30_000 - 596), rel=0.02)
    assert found["cost"]["expected"] == pytest.approx(10 * found["forecast"]["total"]["expected"])


def test_repairs_agree_with_a_conjugate_rate_and_show_repeats_them(command):
    Path("log.csv").write_text("system,time,event\nA,100,repair\nA,350,repair\nA,500,end\nB,700,end\n")
    prior = ("--family", "exponential", "--prior", "rate=Gamma(alpha=2, beta=800)")
    found = command("repairs", "log.csv", *prior, *QUICK, "--json", "--save", "log.nc").json
    assert found["data"]["repairs"] == 2
    assert found["mtbf"][-1]["median"] == pytest.approx(1 / stats.gamma(4, scale=1 / 2000).median(), rel=0.06)
    assert command("show", "log.nc", "--json").json["mtbf"] == found["mtbf"]


def test_the_degradation_study_holds_the_simulated_truth(command):
    asked = ("--threshold", 80, "--path", "linear", "--save", "lamps.nc")
    b10 = command("degradation", LAMPS, *asked, *QUICK, "--json").json["estimates"]["B10"]
    assert b10["lower"] < 20 / (0.0042 + stats.norm.ppf(0.9) * 0.0007) < b10["upper"]
    assert bl.load("lamps.nc").b_life(10).median == pytest.approx(b10["median"])


def test_plan_expects_the_failures_of_its_planning_values(command):
    values = ("--prior", "B10=300", "--prior", "shape=2", "--replicates", 10)
    found = command("plan", "--units", 20, "--duration", 900, *values, *QUICK, "--json").json
    assert found["tests"][0]["expected_failures"] == pytest.approx(20 * (1 - np.power(0.9, 9)), rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("repairs", LOG, "--export", "table.csv", "--repair", "new"), "minimal"),
        (("repairs", LOG, "--export", "wrong.svg"), "duane"),
        (("degradation", LAMPS, "--threshold", 80, "--path", "straight"), "linear"),
        (("contrast", PUMPS, "--by", "design"), "design"),
        (("warranty", CHART, "--periods", 10_000), "260"),
        (("fit", LAMPS), "degradation"),
    ],
)
def test_bad_input_is_refused_before_sampling(refused, arguments, words):
    assert words in refused(*arguments)


def test_an_update_is_read_with_the_same_options_and_counts_once(command, refused):
    Path("first.csv").write_text("a,b\n100,1\n300,1\n600,0\n")
    Path("later.csv").write_text("a,b\n100,1\n300,1\n800,1\n800,0\n")
    reading = ("--time", "a", "--status", "b", "--failed", 1)
    asked = ("fit", "first.csv", "exponential", *reading, "--prior", "rate=Gamma(alpha=2, beta=1000)")
    found = command(*asked, "--update", "later.csv", "--contains", "all", *QUICK, "--json").json
    assert (found["data"]["n_units"], found["data"]["n_failures"]) == (4, 3)
    rate = found["parameters"]["rate"]["median"]
    assert stats.gamma.cdf(rate, 5, scale=1 / 3000) == pytest.approx(0.5, abs=0.05)
    assert "overwritten" in refused(*asked, "--update", "later.csv", "--export", "later.csv")
    assert "study file" in refused(*asked, "--update", "later.csv", "--suspensions", "first.csv")
    assert "update" in refused(*asked, "--contains", "all")


def test_a_study_loads_no_other_kind():
    code = """
import sys
from bayes_life.app.study_files import study_named
study_named("warranty")
assert not [name for name in sys.modules if name.endswith(("repairs.fit", "degradation.fit", "life.study"))]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
