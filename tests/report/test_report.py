import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.life.report import evidence
from bayes_life.kinds.life.report.answer import Writer, only_bound
from bayes_life.kinds.life.subjects import Case, cases_of
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import Rounding
from tests import examples as results
from tests.examples import FAILURES, HOSTILE, RUNNING

RATE = stats.gamma(2 + len(FAILURES), scale=1 / (3000 + FAILURES.sum() + RUNNING.sum()))
TITLE = " ".join(HOSTILE)


class Page(HTMLParser):
    """A report's text and table rows by section, and its tags."""

    def __init__(self, html):
        super().__init__()
        self.text, self.rows, self.tags, self._section, self._in_cell = {"": ""}, {}, [], "", False
        self.feed(html)

    @classmethod
    def of(cls, result, folder, **options):
        return cls(result.report(folder / "report.html", **options).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._in_cell = tag in ("td", "th")
        if tag == "section":
            self._section = dict(attrs)["id"]
            self.text[self._section], self.rows[self._section] = "", []
        elif tag == "tr":
            self.rows[self._section].append([])
        elif self._in_cell:
            self.rows[self._section][-1].append("")

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text[self._section] += data
        if self._in_cell:
            self.rows[self._section][-1][-1] += data


def numbers(text):
    return [float(found.replace(",", "")) for found in re.findall(r"\d[\d,]*\.?\d*(?:e-?\d+)?", text)]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    table = pd.DataFrame({label: [label] for label in HOSTILE})
    decision = SimpleNamespace(title=HOSTILE[0], conclusion=TITLE, to_frame=lambda: table)
    path = tmp_path_factory.mktemp("hostile") / "report.html"
    return results.regression().report(path, title=TITLE, requirement="B10 > 60", decisions=[decision])


def test_the_numbers_are_those_of_the_conjugate_posterior(tmp_path):
    page = Page.of(results.conjugate(), tmp_path, requirement="MTTF > 2,500 h", times=[5000, 500], level=0.9)
    answer = page.text["answer"]
    chance = float(re.search(r"(\d+)% probability that it is met", answer)[1])
    assert chance == pytest.approx(100 * RATE.cdf(1 / 2500), abs=4)
    assert "Not demonstrated" in answer
    bound = numbers(re.search(r"MTTF is at least (\S+) h", answer)[1])[0]
    assert bound == pytest.approx(1 / RATE.ppf(0.9), rel=0.05)
    header, early, late = page.rows["hazard"]
    assert header[:3] == ["Age (h)", "Hazard (per h)", "90% interval"]
    rates = RATE.ppf([0.5, 0.05, 0.95])
    assert numbers(" ".join(early[1:3])) == pytest.approx(rates, rel=0.07)
    assert numbers(" ".join(early[3:5])) == pytest.approx(np.exp(-500 * rates[[0, 2, 1]]), abs=0.015)
    assert (early[0], early[-1], late[0], late[-1]) == ("500", "", "5,000", "extrapolated")
    assert "constant, which the model and its priors assume" in page.text["hazard"]
    assert list(page.text)[2:5] == ["answer", "signatures", "hazard"] and list(page.text)[-1] == "repeat"
    assert "Appendix A. Data" in page.text["data"] and page.rows["priors"][1][0] == "rate (per h)"
    assert page.rows["data"][1] == ["410", "failed", "1"]


def test_a_report_answers_in_the_units_that_it_is_asked_in(tmp_path):
    asked = ["hazard(1 month) < 900,000 FIT", "MTTF > 0.1 years"]
    page = Page.of(results.conjugate(), tmp_path, requirement=asked, times=["2 days"])
    answer, (header, row) = page.text["answer"], page.rows["hazard"]
    assert numbers(re.search(r"at most (\S+) FIT", answer)[1]) == pytest.approx(
        [1e9 * RATE.ppf(0.95)], rel=0.05
    )
    least = numbers(re.search(r"at least (\S+) years", answer)[1])
    assert least == pytest.approx([1 / RATE.ppf(0.95) / 8766], rel=0.05)
    assert "For a unit that runs all the time, the limit is 876.6 h." in answer
    assert all(f"Requirement: {text}" in answer for text in asked)
    assert header[1] == "Hazard (FIT)" and numbers(" ".join(row[:2])) == pytest.approx(
        [48, 1e9 * RATE.median()], rel=0.05
    )


def test_the_printed_call_repeats_the_fit():
    fit = results.conjugate()
    (call,) = evidence.calls({"": fit}, None)
    assert np.array_equal(eval(call, {"bl": bl, "data": fit.data}).mttf().draws, fit.mttf().draws)


def test_the_checksum_follows_the_observations_and_not_their_order():
    data = results.plain().data
    changed = (data.select(slice(None, None, -1)), data.select(slice(1, None)))
    assert [evidence.fingerprint(d, []) == evidence.fingerprint(data, []) for d in changed] == [True, False]


def answer_for(life, requirements, rivals=None, bound="", misfits=False):
    parsed = [Requirement.parse(text) for text in requirements]
    writer = Writer(Rounding(1000), 0.95, parsed, {"": life}, rivals or {}, bound, misfits)
    return writer.answer(Case(life, life.data), None)


def test_verdicts():
    fit = results.conjugate()
    limits = [1 / RATE.ppf(0.999), 1 / RATE.median(), fit.mttf().quantile(0.05), 1 / RATE.ppf(0.001)]
    stated = [f"MTTF > {limit}" for limit in limits]
    assert [v.word for v in answer_for(fit, stated).verdicts] == [
        "Met",
        "Not demonstrated",
        "Borderline",
        "Not met",
    ]
    assert numbers(answer_for(fit, stated[:2]).together) == pytest.approx([50], abs=5)
    for doubt in ({"misfits": True}, {"bound": "upper"}):
        assert answer_for(fit, stated[:1], **doubt).verdicts[0].tone == "open"


def test_a_verdict_says_when_a_leading_family_dissents():
    fits = results.ranking().fits
    limit = fits["weibull"].b_life(10).quantile(0.02)
    doubtful = bl.fit(fits["weibull"].data.rescaled(0.3, "h"), "weibull", seed=1)
    rivals = {"sure": fits["weibull"], "doubtful": doubtful}
    (verdict,) = answer_for(fits["weibull"], [f"B10 > {limit}"], rivals).verdicts
    assert verdict.word == "Met, but not by every family"


def test_a_comparison_answers_from_its_average(tmp_path):
    ranking = results.ranking()
    page = Page.of(ranking, tmp_path)
    b10 = numbers(re.search(r"is about (\S+) h", page.text["answer"])[1])[0]
    assert b10 == pytest.approx(ranking.averaged.b_life(10).median, rel=0.03)
    assert re.search(
        r"cannot tell .* apart.* from \S+ h \(exponential\) to \S+ h \(weibull\)", page.text["answer"]
    )
    assert [row[0] for row in page.rows["comparison"][1:3]] == list(ranking.fits)


def test_bad_draws_come_first_and_get_no_verdict(tmp_path):
    page = Page.of(bl.compare([results.untrusted()]), tmp_path, requirement="B10 > 1")
    assert list(page.text)[1:3] == ["about", "warning"]
    assert results.untrusted().diagnostics.faults[0] in page.text["warning"]
    assert "No verdict" in page.text["answer"]


def test_with_no_failures_only_bounds_are_given():
    fit = results.no_failures()
    answer = answer_for(fit, [], bound=only_bound(fit.data))
    assert [card.detail for card in answer.cards] == ["95% lower bound"] * 3
    assert "is about" not in answer.sentence
    assert answer.hazard.header[1:3] == ["Hazard (per h), 95% upper bound", "Reliability, 95% lower bound"]
    assert only_bound(bl.LifeData([0, 0], [5, 9])) == "upper"


def test_units_that_never_fail_replace_the_mttf():
    cards = {card.name: card for card in answer_for(results.cured(), []).cards}
    assert "Mean life (MTTF)" not in cards and cards["B10 life"].value == "infinite"
    assert float(cards["Fraction that never fails"].value) == pytest.approx(300 / 305, abs=0.01)


def test_a_model_that_misses_the_data_is_flagged_in_the_answer(tmp_path):
    data = bl.LifeData.from_times(np.r_[np.linspace(1, 2, 30), np.linspace(900, 1000, 30)])
    answer = Page.of(bl.fit(data, "weibull", seed=1), tmp_path, requirement="B50 > 1").text["answer"]
    assert "Met, but the model fits poorly" in answer


def test_competing_modes(tmp_path):
    page = Page.of(results.modes(), tmp_path)
    assert [row[:3] for row in page.rows["modes"][1:]] == [["$x$", "weibull", "5"], ["_x", "weibull", "3"]]
    assert sum(numbers(row[3])[0] for row in page.rows["modes"][1:]) == pytest.approx(100, abs=1)


def test_a_regression_states_its_conditions_coefficients_and_groups(hostile):
    page = Page(hostile.read_text(encoding="utf-8"))
    assert "each tested condition" in page.text["answer"]
    assert [row[0] for row in page.rows["answer"][1:]] == [
        f"volts = {v}, units from every lot" for v in (10, 20, 40)
    ]
    rows = {row[0]: row for row in page.rows["priors"] if len(row) == 3}
    assert float(rows["log(volts)"][1]) == pytest.approx(-2, abs=0.3)
    assert set(HOSTILE) <= set(rows)


def test_a_use_condition_is_checked_and_flagged():
    (case,) = cases_of(results.regression(), {"volts": 5})
    assert case.life.b_life(50).median == pytest.approx(1e5 / 25 * np.log(2) ** (1 / 3), rel=0.4)
    assert any("volts = 5 is an extrapolation" in note for note in case.life.notes)
    with pytest.raises(ValueError, match="no 'volt'"):
        cases_of(bl.compare([results.regression()]), {"volts": 5, "volt": 5})


def test_many_conditions_are_spanned_by_three():
    data = results.regression().data
    volts = data.covariates["volts"] * np.linspace(0.95, 1.05, len(data))
    spread = data.replace(covariates=data.covariates.assign(volts=volts))
    cases = cases_of(bl.fit(spread, results.regression().model, seed=1, draws=100))
    assert [case.condition["volts"] for case in cases] == pytest.approx([10, 20, 40], rel=0.05)
    assert all(case.data is None for case in cases)


def test_labels_stay_text_and_nothing_is_fetched(hostile):
    page = Page(hostile.read_text(encoding="utf-8"))
    assert TITLE in page.text[""] and page.rows["decision-1"] == [list(HOSTILE)] * 2
    assert f"Age ({results.regression().unit})" in page.text["hazard"]
    assert not {tag for tag, _ in page.tags} & {"script", "b", "link", "img", "iframe"}
    links = [value for _, attrs in page.tags for key, value in attrs.items() if key.endswith(("href", "src"))]
    ids = [attrs["id"] for _, attrs in page.tags if "id" in attrs]
    assert len(ids) == len(set(ids)) and links and {link.removeprefix("#") for link in links} <= set(ids)


def test_many_rows_are_counted_and_none_is_lost():
    ages = np.random.default_rng(1).exponential(50, 100_000)
    table = evidence.data_table(bl.LifeData.from_times(ages[:30_000], ages[30_000:]), [])
    assert len(table.rows) <= 10
    assert np.sum([numbers(" ".join(row[2:])) for row in table.rows], axis=0).tolist() == [30_000, 70_000]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("old.html", {"requirement": "B10 is good"}, "not understood"),
        ("old.html", {"requirement": "B10 > 5 km"}, "data are in h"),
        ("old.html", {"times": [-1]}, "zero or positive"),
        ("old.html", {"times": []}, "1 to 200"),
        ("old.html", {"level": 95}, "between 0 and 1"),
        ("old.html", {"at": {"volts": 5}}, "no formula"),
        ("old.rtf", {}, r"\.html, \.docx or \.pdf"),
    ],
)
def test_a_mistake_leaves_the_old_file(tmp_path, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=message):
        results.plain().report(tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_report_leaves_matplotlib_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(dict.items(matplotlib.rcParams))
        page = Page.of(results.inspected(), tmp_path)
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert "No unit was watched before 10 days" in page.text["answer"]


def test_the_page_prints_in_chromium(hostile, tmp_path):
    if not (shutil.which("chromium") and shutil.which("pdftotext")):
        pytest.skip("chromium and pdftotext are not both on PATH")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update no-pdf-header-footer print-to-pdf=report.pdf user-data-dir=profile"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), hostile.as_uri()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    printed = subprocess.run(["pdftotext", "report.pdf", "-"], cwd=tmp_path, check=True, capture_output=True)
    pages = printed.stdout.decode().split("\f")[:-1]
    assert 4 <= len(pages) <= 12 and all(len(page) > 100 for page in pages)
    assert HOSTILE[0] in pages[0] and "B10 > 60" in pages[0] and "Approved by" in "".join(pages)
