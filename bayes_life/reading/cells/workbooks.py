"""From a spreadsheet's bytes to the cells of its sheets."""

import io
import posixpath
import unicodedata
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bayes_life.data.errors import DataError, option
from bayes_life.reading import limits
from bayes_life.reading.cells import false_blanks
from bayes_life.reading.cells.grid import Grid

_DAMAGED = "The file is damaged, protected by a password or not a workbook. Save it again as xlsx or CSV."
_XLSB_SHEET = 156


def is_workbook(raw: bytes) -> bool:
    """Tell a workbook by its first bytes, since the extension is often wrong."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """An xlsx, xls, xlsb or ods file."""

    def __init__(self, raw: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(b"PK") else None
            if self._archive:
                unpacked = sum(member.file_size for member in self._archive.infolist())
                limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES)
            self._raw, self._parts = raw, set(self._archive.namelist() if self._archive else ())
            # calamine loads every sheet of an ods file on opening it, so their sizes are checked first.
            self._ods = false_blanks.in_ods(self._part("content.xml")) if "content.xml" in self._parts else {}
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        except DataError:
            raise
        except Exception:  # The archive, the XML parser and calamine each have their own errors.
            raise DataError(_DAMAGED) from None
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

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
        try:
            blanks = self._false_blanks(name)
            sheet = self._book.get_sheet_by_name(name)
            corners = [sheet.end or (0, 0), *blanks.faults]
            height, width = (max(places) + 1 for places in zip(*corners, strict=True))
            limits.check_shape(height, width)
            rows = sheet.to_python(skip_empty_area=False)
        except DataError:
            raise
        except Exception:
            raise DataError(_DAMAGED) from None
        cells = np.full((height, width), "", dtype=object)
        if rows:
            cells[: len(rows), : len(rows[0])] = np.frompyfunc(_tidy, 1, 1)(np.array(rows, dtype=object))
        for place, text in blanks.faults.items():
            cells[place] = text
        merged = blanks.merged if self._ods else blanks.merged or sheet.merged_cell_ranges
        for (top, left), (bottom, right) in merged or ():
            if left >= width or top >= height:
                continue
            # Text across several columns is a title or a note, and must stay a single cell.
            if left == right or not isinstance(cells[top, left], str):
                cells[top : bottom + 1, left : right + 1] = cells[top, left]
            elif any(cell != "" for cell in (*cells[top, :left], *cells[top, right + 1 :])):
                cells[top : bottom + 1, left] = cells[top, left]
        return Grid(cells)

    def _false_blanks(self, name: str) -> false_blanks.FalseBlanks:
        if self._archive is None:
            return false_blanks.in_xls(self._raw, name)
        if self._ods:
            return self._ods[name]
        if "xl/workbook.bin" in self._parts:
            links = dict(_xlsb_links(self._part("xl/workbook.bin")))
            return false_blanks.in_xlsb(self._linked("workbook.bin", links[name]))
        sheets = ElementTree.fromstring(self._part("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        return false_blanks.in_xlsx(self._linked("workbook.xml", link))

    def _part(self, path: str) -> bytes:
        assert self._archive
        return self._archive.read(next(part for part in self._parts if part.lower() == path.lower()))

    def _linked(self, book: str, link: str) -> bytes:
        links = ElementTree.fromstring(self._part(f"xl/_rels/{book}.rels"))
        target = next(one.get("Target", "") for one in links if one.get("Id") == link)
        return self._part(posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/")))[1:])


def _xlsb_links(book: bytes) -> Iterator[tuple[str, str]]:
    """Yield each sheet's name and the link to its part. Both are UTF-16, after their lengths."""
    for kind, body in false_blanks.xlsb_records(book):
        if kind == _XLSB_SHEET:
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            yield body[end + 4 :].decode("utf-16-le"), body[12:end].decode("utf-16-le")


def _tidy(cell: Any) -> Any:
    return unicodedata.normalize("NFC", cell.strip()) if isinstance(cell, str) else cell
