"""From a spreadsheet's bytes to the cells of its sheets.

An empty cell can mean "still running", so an error, a formula with no value and the lower part of a merged
cell must not pass for one. calamine gives the cells; the little that it does not tell is looked up here.
"""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from bayes_life.data.errors import DataError, option
from bayes_life.reading import limits
from bayes_life.reading.cells.grid import UNCALCULATED, From1904, Grid, comment_rows

_DAMAGED = "The file is damaged, protected by a password or not a workbook. Save it again as xlsx or CSV."
#: Where xlsx, xlsb, ods and xls files say that their days count from 1904.
_FROM_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](?:1|true)""",
    "xl/workbook.bin": rb"(?s)^.{0,200}?\x99\x01.[%b]" % re.escape(bytes(range(1, 256, 2))),
    "content.xml": rb"""null-date[^>]*date-value=["']1904""",
    "": rb"\x22\0\x02\0\x01\0\x0e\0\x02\0",
}
_NO_VALUE = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<])"


def is_workbook(raw: bytes) -> bool:
    """Tell a workbook by its first bytes, since the extension is often wrong."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextmanager
def _as_data_error() -> Iterator[None]:
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception, and its class cannot be imported.
        is_vast = "limit exceeded" in str(error)
        raise DataError("A far-off cell puts a sheet over the limit." if is_vast else _DAMAGED) from None


class Workbook:
    """An xlsx, xls, xlsb or ods file."""

    def __init__(self, raw: bytes) -> None:
        self._raw, self._parts = raw, {"": raw}
        with _as_data_error():
            if raw.startswith(b"PK"):
                archive = zipfile.ZipFile(io.BytesIO(raw))
                limits.check_bytes(sum(p.file_size for p in archive.infolist()), limits.MAX_UNPACKED_BYTES)
                wanted = (name for name in archive.namelist() if name in _FROM_1904 or "sheets/" in name)
                self._parts = {name: archive.read(name) for name in wanted}
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self._from_1904 = any(
            re.search(mark, self._parts.get(name, b"")) for name, mark in _FROM_1904.items()
        )

    def find(self, sheet: str | int) -> str:
        """Return the name of a sheet that is given by name, in any letter case, or by position from 1."""
        wanted = str(sheet).strip().casefold()
        for name in self.names:
            if name.strip().casefold() == wanted:
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return self.names[int(wanted) - 1]
        raise DataError(f"There is no sheet {sheet!r}. Choose from {self.names} with {option('sheet')}.")

    def grid(self, name: str) -> Grid:
        """Return the cells of one sheet."""
        is_ods = "content.xml" in self._parts
        with _as_data_error():
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            limits.check_shape(*(last + 1 for last in sheet.end or (0, 0)))
            rows = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
            cells = np.array(rows or [[None]], dtype=object)
            faults, merged = (
                self._in_ods(name) if is_ods else (self._in_xlsx(name, cells), sheet.merged_cell_ranges)
            )
        shape = np.max([np.subtract(cells.shape, 1), *faults], axis=0) + 1
        limits.check_shape(*shape)
        cells = np.pad(cells, [(0, more) for more in shape - cells.shape], constant_values="")
        cells = np.frompyfunc(self._tidy, 1, 1)(cells)
        for place, fault in faults.items():
            cells[place] = fault
        for (top, left), (bottom, right) in merged:
            if top >= shape[0] or left >= shape[1]:
                continue
            # Text across several columns is a title or a note, and must stay a single cell.
            if left == right or not isinstance(cells[top, left], str):
                cells[top : bottom + 1, left : right + 1] = cells[top, left]
            elif any(cell != "" for cell in (*cells[top, :left], *cells[top, right + 1 :])):
                cells[top : bottom + 1, left] = cells[top, left]
        has_marks = any(isinstance(cell, str) and cell.startswith(("#", "/", "%")) for cell in cells[:, 0])
        comments = comment_rows(["\t".join(map(str, row)).rstrip() for row in cells]) if has_marks else {}
        cells[list(comments)] = ""
        return Grid(cells, comments=comments)

    def _tidy(self, cell: Any) -> Any:
        if isinstance(cell, str):
            return unicodedata.normalize("NFC", cell.strip())
        if self._from_1904 and type(cell) in (int, float):
            return From1904(cell)
        return "" if cell is None else cell.value if isinstance(cell, CellError) else cell

    def _in_xlsx(self, name: str, cells: np.ndarray) -> dict[tuple[int, int], Any]:
        """Find formulas with no value. A program that asks for them to be calculated may store 0 for all."""
        book = self._parts.get("xl/workbook.xml", b"")
        is_stale = re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", book)
        mark = rb"</(?:\w+:)?f>" if is_stale else _NO_VALUE
        if not book or not any(re.search(mark, part) for part in self._parts.values()):
            return {}
        import openpyxl

        sheet = openpyxl.load_workbook(io.BytesIO(self._raw), read_only=True)[name]
        sheet.reset_dimensions()
        places = [(c.row - 1, c.column - 1) for row in sheet.iter_rows() for c in row if c.data_type == "f"]
        stored = {place: cells[place] if np.less(place, cells.shape).all() else None for place in places}
        are_zero = is_stale and not any(stored.values())
        return {place: UNCALCULATED for place, value in stored.items() if value is None or are_zero}

    @cached_property
    def _ods_sheets(self) -> list[ElementTree.Element]:
        return ElementTree.fromstring(self._parts["content.xml"]).findall(".//{*}spreadsheet/{*}table")

    def _in_ods(self, name: str) -> tuple[dict[tuple[int, int], Any], list[Any]]:
        """Find merged cells, formulas with no value, and errors that only their text shows."""
        faults, merged, rows = dict[tuple[int, int], Any](), [], range(0)
        for line in self._ods_sheets[self.names.index(name)].iterfind(".//{*}table-row"):
            rows, columns = range(rows.stop, rows.stop + _number(line, "rows-repeated")), range(0)
            for cell in line:
                columns = range(columns.stop, columns.stop + _number(cell, "columns-repeated"))
                has, text = {key.rpartition("}")[2] for key in cell.attrib}, "".join(cell.itertext()).strip()
                is_error = re.fullmatch(r"#[^\s#]+|Err(?:or)?: ?\d+", text)
                if "formula" in has and (is_error or ("value-type" not in has and (text or not len(cell)))):
                    limits.check_shape(rows.stop, columns.stop)
                    faults |= {(r, c): text if is_error else UNCALCULATED for r in rows for c in columns}
                down, across = _number(cell, "rows-spanned") - 1, _number(cell, "columns-spanned") - 1
                if down or across:
                    merged.append(((rows[0], columns[0]), (rows[-1] + down, columns[0] + across)))
        return faults, merged


def _number(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{{urn:oasis:names:tc:opendocument:xmlns:table:1.0}}number-{what}", 1))
