import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

import bayes_life as bl
from tests import examples as results
from tests.examples import HOSTILE

LABELS = [*HOSTILE, "+a", "-a", "@a", "*a* & [b](c) `d` \\", "#N/A", "µ"]
TABLE = pd.DataFrame({"=name": LABELS, "value": np.arange(len(LABELS)) / 3 - 1})


def test_csv_keeps_every_digit_and_disarms_formulas(tmp_path):
    with bl.export(TABLE, tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == ["'" * (text[0] in "=+-@") + text for text in LABELS]
    assert [float(row[1]) for row in rows] == TABLE["value"].tolist()


def test_a_workbook_holds_labels_as_text_and_numbers_as_numbers(tmp_path):
    header, *rows = openpyxl.load_workbook(bl.export(TABLE, tmp_path / "t.xlsx")).active.rows
    assert [(row[0].value, row[0].data_type) for row in [header, *rows]] == [
        (t, "s") for t in ["=name", *LABELS]
    ]
    assert [row[1].value for row in rows] == pytest.approx(TABLE["value"].tolist(), rel=1e-14)


def test_a_workbook_keeps_infinity_apart_from_a_gap(tmp_path):
    table = pd.DataFrame({"a": [np.inf, np.nan, 1.5], "b": ["\x01", None, "x"]})
    rows = list(openpyxl.load_workbook(bl.export(table, tmp_path / "t.xlsx")).active.values)
    assert rows[1:] == [("inf", "\ufffd"), (None, None), (1.5, "x")]


def test_markdown_renders_back_to_the_labels(tmp_path):
    text = bl.export(TABLE, tmp_path / "t.md").read_text(encoding="utf-8")
    cells = [t.children for t in MarkdownIt().enable("table").parse(text) if t.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert ["".join(part.content for part in cell) for cell in cells[2::2]] == LABELS
    assert r"\$x\$" in text


def test_latex_escapes_its_signs(tmp_path):
    table = pd.DataFrame({"a_b": ["$x$ 50% a|b", r"[\input{x}] #1 & <~^>"], "β": [1.5, 2]})
    assert bl.export(table, tmp_path / "t.tex").read_text().splitlines()[2:6] == [
        r"a\_b & $\beta$ \\",
        r"\hline",
        r"\$x\$ 50\% a\textbar{}b & 1.5 \\",
        r"{[}\textbackslash{}input\{x\}{]} \#1 \& \textless{}\textasciitilde{}\textasciicircum{}"
        r"\textgreater{} & 2 \\",
    ]


def test_results_export_as_their_tables(tmp_path):
    fit, ranking = results.plain(), results.ranking()
    for item, table in (
        (fit, fit.summary()),
        (ranking, ranking.table),
        (ranking.averaged, ranking.averaged.summary()),
    ):
        found = pd.read_csv(bl.export(item, tmp_path / "t.csv"), index_col=0)
        pd.testing.assert_frame_equal(found, table, check_names=False, check_index_type=False)
        for suffix in ("md", "tex"):
            assert table.index[0] in bl.export(item, tmp_path / f"t.{suffix}").read_text()
    hazard = fit.hazard([1234.5, 9000])
    pd.testing.assert_frame_equal(
        pd.read_excel(bl.export(hazard, tmp_path / "h.xlsx"), engine="openpyxl"), hazard.to_frame()
    )
    text = bl.export(hazard, tmp_path / "h.md").read_text()
    assert "| 1,234.5 |" in text and "per h" in text and "extrapolation" in text


def test_exporting_bad_draws_warns(tmp_path):
    with pytest.warns(UserWarning, match="may not represent"):
        bl.export(results.untrusted().b_life(10), tmp_path / "t.csv")


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_figures(tmp_path, suffix, start):
    ax = bl.plot.hazard(results.plain(), Figure(figsize=(4, 3)).add_subplot(), label=r"$\notmath$")
    item = ax.figure if suffix == "svg" else ax
    assert bl.export(item, tmp_path / "new" / f"f.{suffix}").read_bytes().startswith(start)


def test_a_wrong_pairing_writes_nothing(tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.xlsx"):
        bl.export(TABLE, tmp_path / "t.png")
    with pytest.raises(ValueError, match=r"\.svg, \.png"):
        bl.export(Figure(), tmp_path / "t.csv")
    with pytest.raises(TypeError, match="not a table"):
        bl.export([1, 2], tmp_path / "t.csv")
    assert not list(tmp_path.iterdir())
