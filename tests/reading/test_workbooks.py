"""Every format of workbook reads alike, and so do Parquet files and other libraries' tables."""

import struct
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from bayes_life.data.errors import DataError
from bayes_life.kinds.life.reading.reader import read
from tests.fixtures.files import rows

INF, MERGED = np.inf, "merged with the cell above"
#: files/sheets.xls holds the same, written with xlwt.
SHEETS = {
    "error": [["lower", "upper"], [100, 200], [300, "#N/A"], [400, None]],
    "last": [["lower", "upper"], [100, 200], [300, None], [None, "#DIV/0!"]],
    "bounds": [["lower", "upper"], [100, 400], [200, MERGED], [500, None]],
    "status": [["Hours", "Mode"], [100, "seal"], [200, MERGED], [500, None]],
    "dates": [["Installed", "Failed on"], [date(2024, 1, 1), date(2024, 2, 1)], [date(2024, 3, 1), None]],
}


def cells_of(table):
    """Yield each cell's row, column, value and the rows that it spans."""
    for row, values in enumerate(table):
        for column, value in enumerate(values):
            yield row, column, value, 1 + (row + 1 < len(table) and table[row + 1][column] == MERGED)


def write_xlsx(path):
    book = openpyxl.Workbook()
    for name, table in SHEETS.items():
        sheet = book.create_sheet(name)
        for row, column, value, span in cells_of(table):
            if value != MERGED:
                sheet.cell(row + 1, column + 1, value)
            if span > 1:
                sheet.merge_cells(None, row + 1, column + 1, row + span, column + 1)
    book.save(path)


def write_reordered_xlsx(path):
    write_xlsx(path)
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(b'<c r="B3" t="e">' in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(b'<c r="B3" t="e">', b"<c t='e' s='0' r='B3'>"))


def ods_cell(value, span):
    if value in (MERGED, None):
        return "<table:covered-table-cell/>" if value else "<table:table-cell/>"
    if isinstance(value, str):
        kind = 'table:formula="of:=NA()" ' * (value[0] == "#") + 'office:value-type="string"'
        kind += ' office:string-value=""' * (value[0] == "#")
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value}"'
    else:
        kind = f'office:value-type="float" office:value="{value}"'
    kind += f' table:number-rows-spanned="{span}"'
    return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"


def write_ods(path):
    body = ""
    for name, table in SHEETS.items():
        lines = [""] * len(table)
        for row, _, value, span in cells_of(table):
            lines[row] += ods_cell(value, span)
        content = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        body += f'<table:table table:name="{name}">{content}</table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as target:
        target.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        target.writestr("META-INF/manifest.xml", "<manifest/>")
        target.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


def record(kind, body=b""):
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb_sheet(table):
    cells, merges = b"", b""
    for row, column, value, span in cells_of(table):
        cells += record(0, struct.pack("<I", row) + bytes(13)) * (column == 0)
        place = struct.pack("<II", column, 0)
        if isinstance(value, date):
            value = (value - date(1899, 12, 30)).days
        if isinstance(value, int):
            cells += record(5, place + struct.pack("<d", value))
        elif value not in (None, MERGED):
            code = {"#N/A": 42, "#DIV/0!": 7}.get(value)
            cells += record(3, place + bytes([code])) if code else record(6, place + wide(value))
        merges += record(176, struct.pack("<4I", row, row + 1, column, column)) * (span > 1)
    extent = record(148, struct.pack("<4I", 0, len(table) - 1, 0, 1))
    return record(129) + extent + record(145) + cells + record(146) + merges + record(130)


def write_xlsb(path):
    sheets = b"".join(
        record(156, struct.pack("<II", 0, i) + wide(name) + wide(name)) for i, name in enumerate(SHEETS)
    )
    links = "".join(f'<Relationship Id="{name}" Target="worksheets/{name}.bin"/>' for name in SHEETS)
    with zipfile.ZipFile(path, "w") as target:
        target.writestr("xl/workbook.bin", record(131) + record(143) + sheets + record(144) + record(132))
        target.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        for name, table in SHEETS.items():
            target.writestr(f"xl/worksheets/{name}.bin", xlsb_sheet(table))


def write_xls(path):
    path.write_bytes((Path(__file__).parent / "files" / "sheets.xls").read_bytes())


@pytest.fixture(params=[write_xlsx, write_reordered_xlsx, write_ods, write_xls, write_xlsb])
def book(request, tmp_path):
    request.param(tmp_path / "book")
    return tmp_path / "book"


@pytest.mark.parametrize(("sheet", "message"), [("error", "row 3.*#N/A"), ("last", "row 4.*#DIV/0!")])
def test_an_error_cell_is_never_an_open_end(book, sheet, message):
    with pytest.raises(DataError, match=f"'upper', {message}"):
        read(book, sheet=sheet)


def test_a_merged_cell_holds_for_all_its_rows(book):
    assert rows(read(book, sheet="bounds")) == [(100, 400, 1), (200, 400, 1), (500, INF, 1)]
    assert rows(read(book, sheet="status", running="blank")) == [(100, 100, 1), (200, 200, 1), (500, INF, 1)]


def test_dates(book):
    assert rows(read(book, sheet="dates", end_date="2024-03-11")) == [(10, INF, 1), (31, 31, 1)]


def test_a_damaged_workbook_is_refused(book):
    book.write_bytes(book.read_bytes()[:700])
    with pytest.raises(DataError, match="damaged"):
        read(book)


FRAME = pd.DataFrame({"Hours": [410.5, 1000], "Failed": [True, False], "Qty": [1, 7], "Site": ["a", None]})


class OnlyArrow:
    """A table of a library that offers nothing but the Arrow interface."""

    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(FRAME).__arrow_c_stream__(requested_schema)


def test_parquet_and_arrow(tmp_path):
    FRAME.to_parquet(tmp_path / "data.parquet")
    for source in (
        tmp_path / "data.parquet",
        pa.table(FRAME),
        pa.RecordBatch.from_pandas(FRAME),
        OnlyArrow(),
    ):
        data = read(source)
        assert (rows(data), data.unit, list(data.covariates)) == (
            [(410.5, 410.5, 1), (1000, INF, 7)],
            "h",
            ["Site"],
        )
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "data.parquet").read_bytes()[:-20])
    with pytest.raises(DataError, match="damaged"):
        read(tmp_path / "cut.parquet")


def test_polars():
    polars = pytest.importorskip("polars")
    table = polars.from_pandas(FRAME)
    assert rows(read(table)) == rows(read(FRAME))
    with pytest.raises(DataError, match="collect"):
        read(table.lazy())


def test_day_numbers_follow_the_workbooks_date_system(tmp_path):
    for epoch, day in ((WINDOWS_EPOCH, 45292), (MAC_EPOCH, 45292 - 1462)):  # Both are 2024-01-01.
        book = openpyxl.Workbook()
        book.epoch = epoch
        for row in (["In service", "Failure date"], [day, day + 31], [day, None]):
            book.active.append(row)
        book.save(tmp_path / "days.xlsx")
        assert read(tmp_path / "days.xlsx", end_date="2024-03-01").lower.tolist() == [31, 60]


def test_a_total_that_was_never_calculated_does_no_harm(workbook):
    table = [["Unit", "Hours", "State"], ["a", 410, "F"], ["b", 900, "S"], ["Total", "=SUM(B2:B3)", None]]
    assert read(workbook(Data=table)).n_units == 2


def test_a_panic_in_the_library_is_a_data_error(workbook, monkeypatch):
    class Panics:
        def from_filelike(self):
            raise type("PanicException", (BaseException,), {})

    monkeypatch.setattr("bayes_life.reading.cells.workbooks.CalamineWorkbook", Panics)
    with pytest.raises(DataError, match="damaged"):
        read(workbook(Data=[["Hours"], [1]]))
