"""Study files."""

import os
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.app.study_files import read_study, study_of

ROOT = Path(__file__).parents[2]
TIMES = "[data]\nfailures = [410, 655, 905]\nsuspensions = [1000, 1000]\nunit = 'h'\n"
NO_REPORT = "[output]\nreport = false\n"


def study(text):
    Path("studies").mkdir(exist_ok=True)
    Path("studies/s.toml").write_text(text, encoding="utf-8-sig")
    return "studies/s.toml"


@pytest.mark.parametrize("path", sorted(ROOT.glob("models/*.toml")), ids=lambda path: path.stem)
def test_the_shipped_studies_are_valid_and_find_their_data(path):
    own = read_study(path)
    assert all(file.is_file() for file in own.inputs(path.parent))
    assert own.kind == "plan" or own.read(path.parent) is not None


def test_the_studies_in_the_manual_are_valid():
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/studies.md").read_text("utf-8"), re.DOTALL)
    assert len([study_of(tomllib.loads(block)) for block in blocks]) > 3


def test_a_study_writes_its_files_and_agrees_with_the_command_line(command):
    # This file is as release 0.1 took it, and must stay so.
    found = command("run", ROOT / "tests/app/format_1/small_sample.toml", "--json").json
    assert sorted(map(Path, found["files"])) == sorted(Path("reports").iterdir()) and len(found["files"]) == 6
    assert (
        found["decisions"][0]["title"].replace(">", "&gt;") in Path("reports/small_sample.html").read_text()
    )
    hazard = pd.read_csv("reports/small_sample_hazard.csv")
    assert list(hazard["upper"]) == pytest.approx([row["upper"] for row in found["hazard"]])
    Path("seals.csv").write_text("hours,state\n410,F\n655,F\n905,F\n" + "1000,S\n" * 7)
    direct = command("fit", "seals.csv", "--prior", "shape=between(1.5,3)", "--seed", 1, "--json").json
    assert direct["estimates"] == found["estimates"]


def test_an_update_and_a_forecast_match_the_closed_form(command):
    path = study(
        f"family = 'exponential'\nlevel = 0.8\n{TIMES}{NO_REPORT}"
        "[priors]\nrate = { distribution = 'Gamma', alpha = 2, beta = 3000 }\n"
        "[[update]]\nfile = 'later.csv'\nstatus = 'code'\nfailed = 1\n"
        "[[decisions]]\nkind = 'forecast'\nperiods = 500\nfleet = 100\n"
    )
    Path("studies/later.csv").write_text("hours,code\n300,1\n730,0\n")
    found = command("run", path, "--seed", 2, "--json").json
    assert (found["seed"], found["data"]["n_units"], found["files"]) == (2, 7, [])
    rate = [found["parameters"]["rate"][end] for end in ("lower", "upper")]
    assert stats.gamma.cdf(rate, 6, scale=1 / 8000) == pytest.approx([0.1, 0.9], abs=0.03)
    forecast = found["decisions"][0]
    assert forecast["table"][0]["expected"] == pytest.approx(100 * (1 - (8000 / 8500) ** 6), rel=0.05)
    assert "80%" in forecast["conclusion"]


def test_modes_take_their_own_family_and_priors(command):
    path = study(
        "data = 'modes.csv'\nmode = 'cause'\nseed = 1\nfamily = { leak = 'exponential', wear = 'weibull' }\n"
        f"{NO_REPORT}save = true\n[priors]\nleak.rate = 'Gamma(alpha=2, beta=100)'\nwear.shape = 3\n"
    )
    Path("studies/modes.csv").write_text("hours,cause\n10,leak\n50,leak\n80,wear\n90,wear\n70,wear\n")
    found = command("run", path, "--json", "--output", "here").json
    rate = found["fits"]["leak"]["parameters"]["rate"]["median"]
    assert stats.gamma.cdf(rate, 4, scale=1 / 400) == pytest.approx(0.5, abs=0.05)
    assert found["fits"]["wear"]["parameters"]["shape"]["lower"] == 3
    assert [row["failures"] for row in found["modes"]] == [2, 3]
    assert "Failure modes" in command("show", "here/s.nc", "--details").out


def test_models_are_compared_by_name(command):
    path = study(
        f"seed = 1\nmaximum_likelihood = true\n{TIMES}{NO_REPORT}tables = 'criteria.csv'\n"
        "[[models]]\nname = 'free'\nfamily = 'weibull'\n"
        "[[models]]\nname = 'constant'\nfamily = 'weibull'\npriors = { shape = 1 }\n"
    )
    assert "Information criteria" in command("run", path).out
    table = pd.read_csv("reports/criteria.csv", index_col=0)
    assert table["n_parameters"].to_dict() == {"free": 2, "constant": 1}
    assert table.loc["constant", "loglik"] == pytest.approx(3 * np.log(3 / 3970) - 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"familes = ['weibull']\n{TIMES}", "'familes'. Did you mean 'families'?"),
        (f"{TIMES}units = 'h'", "'units' in data. Did you mean 'unit'?"),
        (f"{TIMES}seed = 1", "'seed' in data. It belongs above the first [table]"),
        (f"report = 'a.html'\n{TIMES}", "It belongs under [output]"),
        (f"{TIMES}[output]\nreprot = 'a.html'", "Did you mean 'report'?"),
        (f"{TIMES}[[update]]\nflie = 'a.csv'", "'flie' in update[1]. Did you mean 'file'?"),
        (f"{TIMES}[[decisions]]\nkind = 'spares'\nhorizn = 1", "in decisions[1]. Did you mean 'horizon'?"),
        (f"{TIMES}[[decisions]]\nkind = 'spares'", "decisions[1].horizon is missing"),
        (f"{TIMES}[[decisions]]\nkind = 'spare'", "Did you mean 'spares'?"),
        (f"{TIMES}[[decisions]]\nhorizon = 1", "decisions[1].kind is missing"),
        (f"{TIMES}[priors]\nshap = 2", "'shap'"),
        (f"{TIMES}[priors]\nshape = [1, 2]", "between(low, high)"),
        (f"{TIMES}[[update]]\nfailures = [410, 655, 905]\nsuspensions = [1000, 1000]", "contains"),
        (f"{TIMES}file = 'a.csv'", "Give one of"),
        (f"seed = 'one'\n{TIMES}", "seed: should be"),
        (f"family = 'weibul'\n{TIMES}", "Did you mean 'weibull'?"),
        (f"family = {{ a = 'weibul' }}\nmode = 'm'\n{TIMES}", "Did you mean 'weibull'?"),
        (f"family = 'gamma'\nfamilies = ['weibull']\n{TIMES}", "not both"),
        (f"version = 2\nnew_key = 1\n{TIMES}", "Upgrade"),
        ("family = 'weibull'", "data is missing"),
        ("family = weibull", "line 1"),
    ],
)
def test_a_mistake_is_named(refused, text, words):
    assert words in refused("run", study(text + "\n"))
    assert os.listdir() == ["studies"]


def test_outputs_stay_in_their_folder_and_off_the_inputs(refused, tmp_path):
    Path("reports").mkdir()
    Path("reports/link").symlink_to(tmp_path)
    for name in ("../a.html", tmp_path / "a.html", "link/a.html"):
        assert "outside" in refused("run", study(f"{TIMES}[output]\nreport = '{name}'"))
    path = study("data = 'times.csv'\n[output]\ntables = ['times.csv']")
    bl.datasets.load("pacemakers").to_frame().to_csv("studies/times.csv", index=False)
    assert "overwritten" in refused("run", path, "--output", "studies")
    assert "overwritten" in refused("run", study(f"{TIMES}[output]\nsave = 's.toml'"), "--output", "studies")
