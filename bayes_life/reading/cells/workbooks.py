"""From a spreadsheet's bytes to the cells of its sheets."""

import io
import posixpath
import re
import unicodedata
import zipfile
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bayes_life.data.errors import DataError, option
from bayes_life.reading import limits
from bayes_life.reading.cells.grid import Grid

_DAMAGED = "The file is damaged, protected by a password or not a workbook. Save it again as xlsx or CSV."
_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"'
_ERROR = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?(?:<v>([^<]*))?')
_NOT_CALCULATED = re.compile(_CELL + rb'(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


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
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        except (CalamineError, zipfile.BadZipFile, OSError, NotImplementedError):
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
            xml = self._xml(name)
            _check_extent(xml)
            sheet = self._book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            limits.check_shape(last_row + 1, last_column + 1)
            rows = sheet.to_python(skip_empty_area=False)
        except DataError:
            raise
        except Exception:  # The archive, the XML parser and calamine each have their own errors.
            raise DataError(_DAMAGED) from None
        # calamine returns these as empty cells, and an empty cell can mean "still running".
        faults = [(*_place(c, r), text.decode() or "#ERROR") for c, r, text in _ERROR.findall(xml)]
        if b"</f>" in xml:
            faults += [
                (*_place(c, r), "#formula with no saved value") for c, r in _NOT_CALCULATED.findall(xml)
            ]
        height = max([len(rows), 1, *(row + 1 for row, _, _ in faults)])
        width = max([len(rows[0]) if rows else 1, *(column + 1 for _, column, _ in faults)])
        cells = np.full((height, width), "", dtype=object)
        if rows:
            cells[: len(rows), : len(rows[0])] = np.frompyfunc(_tidy, 1, 1)(np.array(rows, dtype=object))
        for row, column, text in faults:
            cells[row, column] = text
        for (top, left), (bottom, right) in getattr(sheet, "merged_cell_ranges", None) or ():
            if left == right < width and top < height:
                cells[top : bottom + 1, left] = cells[top, left]
        return Grid(cells)

    def _xml(self, name: str) -> bytes:
        """Return the XML of an xlsx sheet, or nothing for the other formats."""
        if self._archive is None or "xl/workbook.xml" not in self._archive.namelist():
            return b""
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(self._archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            if sheet.get("name") == name:
                link = next(value for key, value in sheet.items() if key.endswith("}id"))
                path = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]
                if path in self._archive.namelist():
                    return self._archive.read(path)
        return b""


def _check_extent(xml: bytes) -> None:
    """Refuse a far-off cell before calamine sets aside memory for the whole rectangle up to it."""
    columns, last_row = set(), b"1"
    for match in re.finditer(_CELL + rb"[^>]*(?<!/)>", xml):
        columns.add(match[1])
        last_row = match[2]
    for letters in columns:
        row, column = _place(letters, last_row)
        limits.check_shape(row + 1, column + 1)


def _place(letters: bytes, digits: bytes) -> tuple[int, int]:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(digits) - 1, column - 1


def _tidy(cell: Any) -> Any:
    return unicodedata.normalize("NFC", cell.strip()) if isinstance(cell, str) else cell
