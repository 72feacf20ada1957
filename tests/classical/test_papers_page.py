"""The page of the papers' figures, and the papers' studies."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import bayes_life as bl
from bayes_life.kinds.life.study.life import LifeStudy as Study
from bayes_life.studies import papers
from tests.shared_data import shared_file

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/methods/papers.md").read_text(encoding="utf-8")


def study(name):
    return Study(**tomllib.loads((ROOT / f"models/{name}.toml").read_text(encoding="utf-8")))


def test_the_page_is_current():
    assert papers.with_tables(PAGE, papers.tables()) == PAGE


def test_the_command_restores_a_figure_from_aarsets_data(tmp_path):
    page = tmp_path / "papers.md"
    assert "-205.447" in PAGE
    page.write_text(PAGE.replace("-205.447", "0"), encoding="utf-8")
    papers.main(["--aarset", str(shared_file("data/field/aarset.csv")), "--page", str(page)])
    assert page.read_text(encoding="utf-8") == PAGE


def test_a_missing_file_is_a_usage_error(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        papers.main(["--aarset", str(tmp_path / "absent.csv")])
    assert "absent.csv" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["gled", "ted", "gnle", "mglfr", "helbe"])
def test_each_paper_has_a_study(name):
    assert name in study(name).families


@pytest.mark.parametrize(
    ("name", "parameters", "end"),
    [
        ("gled", {"alpha": 0.017, "beta": 0.0032, "theta": 1.5}, np.inf),
        ("mglfr", {"a": 0.01, "b": 1e-8, "c": 4, "theta": 0.6}, 100),
    ],
)
def test_simulated_lives_are_what_their_study_says(name, parameters, end):
    lives, data = bl.distribution(name, **parameters).rvs(50, random_state=1), study(name).data
    assert data.failures + (data.suspensions or []) == pytest.approx(
        np.sort(np.minimum(lives, end)), rel=5e-4
    )
