import shutil
import subprocess
import sys
import zipfile
from functools import cache

import docx
import pytest
from docx.shared import Inches, Pt
from typer.testing import CliRunner

from bayes_life.app.commands import app
from bayes_life.report import document as documents
from bayes_life.report.brief import Brief, Finding, Verdict
from bayes_life.report.control import Control
from bayes_life.report.document import Report
from bayes_life.report.parts import Section, Table, picture
from bayes_life.report.style import literal
from tests import examples as results
from tests.examples import HOSTILE

MARKUP = [*HOSTILE, '#read("report.typ")', "*a* _b_ @c", "</w:t>&amp;", "Ελληνικά", "Подшипник"]
FIELDS = {"number": "TR-104", "revision": 3, "part": "7731-02", "author": "Test lab", "approver": "Quality"}
#: Unicode keeps this code unassigned, so no font has it.
NO_LETTER = "\u0378"


@cache
def figure(label):
    return picture("A line.", lambda ax: ax.text(0, 0, literal(label)).axes, height=1)


class Sample(Report):
    def __init__(self, label="Age of the pump"):
        self.label = label

    def brief(self):
        return Brief(subject="Pumps.", verdicts=[Verdict("B10 > 5", Finding.MET, "97%")], cautions=["Mind."])

    def sections(self):
        wide = Table([f"column{i}" for i in range(30)], [[f"value{i}" for i in range(30)]])
        return [
            Section("Data", Table(["Label"], [[text] for text in MARKUP], "Labels."), wide, in_appendix=True),
            Section("Evidence", "Words.", ["A point."], figure(self.label)),
        ]


def written(path, label="Age of the pump", template=None, **document):
    return Sample(label).write(path, Control.of("Pump life", document, template))


def pdf_pages(path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    printed = subprocess.run(["pdftotext", "-layout", path, "-"], check=True, capture_output=True)
    return printed.stdout.decode().split("\f")[:-1]


def styled(path):
    return [(each.style.name, each.text) for each in docx.Document(path).paragraphs if each.text]


def test_a_pdf_has_its_text_its_fields_and_vector_figures(tmp_path):
    path = written(tmp_path / "a.pdf", **FIELDS, comments="First.\n\nSecond.", paper="Letter")
    first, last = pdf_pages(path)
    for text in ("B10 > 5: Met", "97%", "Age of the pump", "7731-02", "Second.", "Approved by Quality"):
        assert text in first
    for text in (*MARKUP, "Appendix A. Data", "TR-104", "Revision: 3", "Page 2 of 2", "value0", "value29"):
        assert text in last
    content = path.read_bytes().replace(b" ", b"")
    assert b"/Subtype/Image" not in content and b"/MediaBox[00612792]" in content


def test_a_word_file_has_real_headings_tables_and_captions(tmp_path):
    path = written(tmp_path / "a.docx", **FIELDS, comments={"Scope": "Two builds.\x00"})
    found, document = styled(path), docx.Document(path)
    headings = [text for style, text in found if style == "Heading 1"]
    assert headings == ["Answer", "Scope", "Evidence", "Appendix A. Data"]
    assert {("Title", "Pump life"), ("List Bullet", "A point."), ("Notice Good", "B10 > 5: Met")} <= {*found}
    assert [style for style, _ in found].count("Caption") == 2 and len(document.inline_shapes) == 1
    labels, *wide = document.tables
    assert [cell.text for cell in labels.columns[0].cells] == ["Label", *MARKUP]
    assert {cell.text for table in wide for cell in table.rows[1].cells} == {f"value{i}" for i in range(30)}
    assert "TR-104" in document.sections[0].footer.paragraphs[0].text


def test_a_template_keeps_its_styles_page_and_footer(tmp_path):
    company = docx.Document()
    company.styles["Heading 1"].font.size, company.sections[0].left_margin = Pt(31), Inches(2)
    company.styles["Heading 1"].style_id = "berschrift1"
    company.sections[0].footer.paragraphs[0].text = "Form 12"
    for name in ("Caption", "List Bullet"):
        company.styles[name].delete()
    company.save(tmp_path / "plain.docx")
    with zipfile.ZipFile(tmp_path / "plain.docx") as old, zipfile.ZipFile(tmp_path / "t.dotx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b".document.main+", b".template.main+"))
    path = written(tmp_path / "a.docx", template=tmp_path / "t.dotx")
    document = docx.Document(path)
    assert ("Heading 1", "Answer") in styled(path) and document.styles["Heading 1"].font.size == Pt(31)
    assert "Caption" in dict(styled(path)) and ("Body Text", "• A point.") in styled(path)
    assert [each.text for each in document.sections[0].footer.paragraphs] == ["Form 12"]
    assert document.inline_shapes[0].width == Inches(8.5 - 2 - 1.25)


def test_a_letter_with_no_font_is_never_a_silent_box(tmp_path):
    for options in ({"part": NO_LETTER}, {"label": NO_LETTER}):
        with pytest.raises(ValueError, match=f"No font on this computer has the letters {NO_LETTER},"):
            written(tmp_path / "a.pdf", **options)
    assert not list(tmp_path.iterdir())
    found = styled(written(tmp_path / "a.docx", NO_LETTER, part="轴承"))
    assert any(f"No font was installed for {NO_LETTER}," in text for _, text in found)
    assert "Part: 轴承" in found[2][1]


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(path, *_):
        path.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setitem(documents._WRITERS, ".pdf", interrupted)
    (tmp_path / "a.pdf").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        written(tmp_path / "a.pdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.doc", {}, r"\.html, \.docx or \.pdf"),
        ("text.docx/a.pdf", {}, "cannot be written"),
        ("a.pdf", {"template": "text.docx"}, r"must end in \.docx"),
        ("a.docx", {"template": "text.docx"}, "not a Word file"),
        ("a.docx", {"document": {"revison": "B"}}, "no 'revison'"),
        ("a.docx", {"document": {"revision": 1.10}}, "is text"),
        ("a.docx", {"document": {"paper": "A3"}}, "A4 or Letter"),
        ("a.docx", {"document": {"reasons": {"shape": "Experience."}}}, "no stated prior"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, monkeypatch, name, options, message):
    fit = results.plain()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(type(fit), "reporter", None)
    (tmp_path / "text.docx").write_text("Not a Word file.")
    with pytest.raises(ValueError, match=message):
        fit.report(name, **options)


def test_a_study_file_and_the_command_fill_in_the_document(tmp_path):
    docx.Document().save(tmp_path / "form.docx")
    (tmp_path / "lives.csv").write_text("hours\n410\n620\n800\n950\n1200\n")
    (tmp_path / "pump.toml").write_text(
        'data = "lives.csv"\nfamily = "weibull"\nflexible = false\nseed = 1\ntemplate = "form.docx"\n'
        'priors = {shape = 2}\noutput = {report = "pump.docx"}\n'
        '[document]\nnumber = "TR-104"\nrevision = "A"\ndate = 2026-03-01\n'
    )
    stated = ["--document", "revision=B", "--document", "reasons.shape=Wear, as in Mk1: n=40."]
    run = CliRunner().invoke(app, ["run", str(tmp_path / "pump.toml"), "-o", str(tmp_path), *stated])
    assert run.exit_code == 0, run.output
    texts = [text for _, text in styled(tmp_path / "pump.docx")]
    assert "Document: TR-104  ·  Revision: B  ·  Date: 2026-03-01" in texts
    assert "shape: Wear, as in Mk1: n=40." in texts


def test_the_libraries_load_only_when_asked():
    code = "import sys, bayes_life.report.document; assert not {'docx', 'typst'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
