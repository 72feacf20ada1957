from dataclasses import replace

import numpy as np
import pytest

from bayes_life.studies import calibration, sbc
from bayes_life.studies.parts import all_parts, coverage

WEIBULL = all_parts()["weibull"]


def test_the_uniformity_test_holds_its_level_and_sees_a_wrong_width():
    rng = np.random.default_rng(1)
    alarms = np.mean([sbc.uniformity(rng.random(200)) < 0.05 for _ in range(1000)])
    assert 0.03 < alarms < 0.07
    assert sbc.uniformity(rng.beta(0.5, 0.5, 200)) < 1e-4
    assert sbc.uniformity(rng.beta(2, 2, 200)) < 1e-3


def p_value(case, replicates):
    (row,), _ = sbc.rank_table([(case, case.run(replicates, 1, {"workers": 1}))])
    return float(row["p"].removeprefix("< "))


def test_ranks_are_uniform_for_the_censored_weibull():
    assert p_value(sbc.Case("weibull", True), 30) > 0.002


def test_ranks_expose_survivors_taken_as_failures():
    wrong = sbc.Case("weibull", True, survivors_as_failures=True)
    assert p_value(wrong, 20) < 0.002


def test_the_command_writes_its_table_and_resumes(tmp_path, monkeypatch, capsys):
    one_row = replace(WEIBULL, replicates=2, experiments=WEIBULL.experiments[:1])
    monkeypatch.setattr(calibration, "all_parts", lambda: {"weibull": one_row})
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- table: weibull -->\nold\n<!-- end -->\nAfter\n")
    arguments = ["--folder", str(tmp_path / "kept"), "--docs", str(tmp_path), "--workers", "1"]
    # Two samples cover 0%, 50% or 100% of the time, all of which miss the target.
    assert calibration.main(arguments) == 1
    first = page.read_text(encoding="utf-8")
    assert first.startswith("Before\n<!-- table: weibull -->\n| shape")
    assert first.endswith("<!-- end -->\nAfter\n")
    assert "| 0.5 | 5 of 5 |" in capsys.readouterr().out
    monkeypatch.delattr(coverage.Simulation, "run")
    calibration.main(arguments)
    assert page.read_text(encoding="utf-8") == first


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        calibration.main(["weibul"])
    assert "weibull, lognormal" in capsys.readouterr().err
