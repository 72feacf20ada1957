"""A report as a Word file. All its looks are in named styles, so that a company's template restyles it."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from bayes_life.posterior.rounding import printable
from bayes_life.report.arrangement import Chapter, Lead, Notice, Signatures
from bayes_life.report.control import Control
from bayes_life.report.parts import Code, Heading, Picture, Table
from bayes_life.report.typesetting import typeset, unprintable

_MOST_BYTES = 100_000_000
_PAPER_MM, _MARGIN_MM = {"a4": (210, 297), "letter": (215.9, 279.4)}, 18
_FIGURES = b"""#set page(width: auto, height: auto, margin: 0pt)
#for svg in json(bytes(sys.inputs.content)) { page(image(bytes(svg), format: "svg", width: 8in)) }"""
_NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'


def opened(template: Path) -> Any:
    """Return a new document with the styles, page, header, footer and text of a .docx or .dotx file."""
    import docx

    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(template) as source, zipfile.ZipFile(copy, "w") as target:
            if sum(entry.file_size for entry in source.infolist()) > _MOST_BYTES:
                raise ValueError
            for name in source.namelist():
                content = source.read(name)
                # This word is all that tells a .dotx file from a .docx file.
                if name == "[Content_Types].xml":
                    content = content.replace(b".template.main+xml", b".document.main+xml")
                target.writestr(name, content)
        return docx.Document(copy)
    except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError):
        raise ValueError(
            f"The template {template} is not a Word file of up to 100 MB, with no macros. Save it as .docx "
            "or .dotx."
        ) from None


def _xml(text: str) -> Any:
    from docx.oxml import parse_xml

    return parse_xml(re.sub("(?=[ >])", f" {_NAMESPACE}", text, count=1))


def _blank(paper: str) -> Any:
    import docx
    from docx.shared import Mm, Pt

    document = docx.Document()
    page, font = document.sections[0], document.styles["Normal"].font
    page.page_width, page.page_height = map(Mm, _PAPER_MM[paper])
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    page.footer_distance, font.name, font.size = Mm(_MARGIN_MM / 2), "Calibri", Pt(10)
    return document


def _style_ids(document: Any, keeps_own: bool) -> dict[str, str]:
    """Give a document our styles, and return each style's id by its name. Ids vary with Word's language."""
    from docx.oxml import parse_xml

    styles = document.styles.element
    found = {(style.name_val or "").lower(): style for style in styles.style_lst}
    for style in parse_xml(files("bayes_life.report").joinpath("word_styles.xml").read_bytes()).style_lst:
        if (name := style.name_val.lower()) in found:
            if keeps_own:
                continue
            styles.remove(found[name])
        if style.basedOn_val and "normal" in found:
            style.basedOn_val = found["normal"].styleId
        styles.append(style)
        found[name] = style
    return {name: escape(style.styleId or "") for name, style in found.items()}


def _run(text: str, is_bold: bool = False) -> str:
    lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in printable(text).split("\n"))
    return f"<w:r>{'<w:rPr><w:b/></w:rPr>' if is_bold else ''}{'<w:br/>'.join(lines)}</w:r>"


def _field(code: str, value: int) -> str:
    return f'<w:fldSimple w:instr="{code}">{_run(str(value))}</w:fldSimple>'


class _Writer:
    """Adds items to the end of a document."""

    def __init__(self, document: Any, pictures: Sequence[Picture], is_template: bool) -> None:
        self.document, self.counts = document, Counter[str]()
        self.ids = _style_ids(document, is_template)
        page = document.sections[-1]
        self.width = (page.page_width or 7_560_000) - (page.left_margin or 0) - (page.right_margin or 0)
        self.lacking = unprintable("".join(picture.svg for picture in pictures))
        marks = dict.fromkeys(map(ord, self.lacking), "?")
        drawn = typeset(_FIGURES, [own.svg.translate(marks) for own in pictures], format="png", ppi=170)
        self.images = iter(drawn if isinstance(drawn, list) else [drawn])

    def paragraph(self, style: str, runs: str, properties: str = "") -> str:
        name = self.ids[style.lower()]
        return f'<w:p><w:pPr><w:pStyle w:val="{name}"/>{properties}</w:pPr>{runs}</w:p>'

    def put(self, xml: str) -> None:
        self.document.element.body.sectPr.addprevious(_xml(xml))

    def say(self, style: str, text: str, properties: str = "") -> None:
        self.put(self.paragraph(style, _run(text), properties))

    def caption(self, label: str, text: str, properties: str = "") -> None:
        self.counts[label] += 1
        runs = _run(f"{label} ") + _field(f"SEQ {label}", self.counts[label]) + _run(f": {text}")
        self.put(self.paragraph("Caption", runs, properties))

    def table(self, table: Table) -> None:
        widths = [round(share * self.width / 635) for share in table.shares]
        sides = ['<w:jc w:val="right"/>' if is_numeric else "" for is_numeric in table.is_numeric]
        rows = []
        for place, row in enumerate([table.header, *table.rows]):
            # A short table stays on one page, and a long one keeps a row with its header.
            keep = "<w:keepNext/>" if place < (len(table.rows) if len(table.rows) <= 12 else 2) else ""
            cells = "".join(
                f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr>'
                f"{self.paragraph('Table Text', _run(text), keep + side)}</w:tc>"
                for text, width, side in zip(row, widths, sides, strict=True)
            )
            rows.append(
                f"<w:tr><w:trPr><w:cantSplit/>{'' if place else '<w:tblHeader/>'}</w:trPr>{cells}</w:tr>"
            )
        if table.caption:
            self.caption("Table", table.caption, "<w:keepNext/>")
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        self.put(
            f'<w:tbl><w:tblPr><w:tblStyle w:val="{self.ids["report table"]}"/>'
            '<w:tblW w:w="5000" w:type="pct"/><w:tblLayout w:type="fixed"/>'
            f'<w:tblLook w:val="0620" w:firstRow="1"/></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )
        # Word joins two tables that nothing parts.
        self.say("Table Text", "")

    def picture(self, picture: Picture) -> None:
        paragraph = self.document.add_paragraph(style="Figure")
        paragraph.add_run().add_picture(io.BytesIO(next(self.images)), width=self.width)
        inline = self.document.element.body.sectPr.getprevious().xpath(".//wp:inline")[0]
        inline.attrib.update({"distL": "0", "distR": "0"})
        inline.docPr.set("descr", printable(picture.caption))
        lacking = " ".join(letter for letter in self.lacking if letter in picture.svg)
        note = f" No font was installed for {lacking}, so each stands as ? in the figure." if lacking else ""
        self.caption("Figure", picture.caption + note)

    def add(self, item: Any) -> None:
        match item:
            case Table():
                self.table(item)
            case Picture():
                self.picture(item)
            case Notice():
                style = f"Notice {item.tone}"
                self.put(self.paragraph(style, _run(item.heading, is_bold=True), "<w:keepNext/>"))
                for text in filter(None, [item.text, *(f"• {point}" for point in item.points)]):
                    self.say(style, text)
            case Signatures():
                for line in item.lines:
                    self.say("Signature", line, "" if line is item.lines[-1] else "<w:keepNext/>")
            case dict():
                for term, text in item.items():
                    style = "Code" if isinstance(text, Code) else "Body Text"
                    self.put(self.paragraph(style, _run(f"{term}: ", is_bold=True) + _run(text)))
            case str():
                self.say(
                    {Heading: "Heading 2", Lead: "Lead", Code: "Code"}.get(type(item), "Body Text"), item
                )
            case _:
                style, mark = ("List Bullet", "") if "list bullet" in self.ids else ("Body Text", "• ")
                for text in item:
                    self.say(style, mark + text)

    def footer(self, text: str) -> None:
        """Number the pages, unless a template has a footer of its own."""
        footer = self.document.sections[-1].footer
        if not any(paragraph.text.strip() for paragraph in footer.paragraphs) and not footer.tables:
            runs = _run(f"{text}  ·  Page ") + _field("PAGE", 1) + _run(" of ") + _field("NUMPAGES", 1)
            footer.part.element.insert(0, _xml(self.paragraph("Footer", runs)))


def write(path: Path, control: Control, chapters: Sequence[Chapter]) -> None:
    """Write the file."""
    document = opened(control.template) if control.template else _blank(control.paper)
    pictures = [item for chapter in chapters for item in chapter.items if isinstance(item, Picture)]
    writer = _Writer(document, pictures, control.template is not None)
    writer.say("Title", control.title)
    for chapter in chapters:
        if chapter.title:
            writer.say("Heading 1", chapter.title, "<w:pageBreakBefore/>" if chapter.starts_page else "")
        for place, item in enumerate(chapter.for_paper()):
            if not place and type(item) is str and chapter.items[1:]:
                writer.say("Body Text", item, "<w:keepNext/>")
            else:
                writer.add(item)
    writer.footer(control.footer)
    about = document.core_properties
    # Word allows a property 255 letters.
    about.title, about.author = printable(control.title)[:255], printable(control.fields.get("Author", ""))
    about.comments, about.created = "", datetime.datetime.now(datetime.UTC)
    about.modified = about.created
    document.save(str(path))
