"""The cells that calamine returns as empty, though they are not: errors, unsaved formulas, merged cells.

An empty cell can mean "still running", so each workbook format is searched for them.
"""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from bayes_life.reading import limits

Place = tuple[int, int]

_UNSAVED = "#formula with no saved value"
_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_ERROR_TEXT = re.compile(r"#[^\s#]+|Err(?:or)?: ?\d+")
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
# The kinds of record in an xlsb sheet.
_ROW, _ERROR_CELL, _ERROR_FORMULA, _MERGE = 0, 3, 11, 176


@dataclass
class FalseBlanks:
    """A sheet's faulty cells with their text, and the corners of its merged ranges. Places count from 0."""

    faults: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def in_xlsx(xml: bytes) -> FalseBlanks:
    """Search an xlsx sheet. calamine knows its merged ranges."""
    _check_extent(xml)
    found = FalseBlanks()
    if not re.search(rb"""t\s*=\s*["']e["']|<(?:\w+:)?f[\s>/]""", xml):
        return found
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) != "row":
            continue
        # A row or a cell that does not give its place follows the one before.
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            reference = re.fullmatch(rb"([A-Z]+)(\d+)", cell.get("r", "").encode())
            row, column = _place(*reference.groups()) if reference else (row, column + 1)
            value, kind = cell.findtext("{*}v"), cell.get("t")
            if kind == "e":
                found.faults[row, column] = value or "#ERROR"
            elif not value and kind not in ("str", "inlineStr") and cell.find("{*}f") is not None:
                found.faults[row, column] = _UNSAVED
        element.clear()
    return found


def _check_extent(xml: bytes) -> None:
    """Refuse a far-off cell before calamine sets aside memory for the whole rectangle up to it."""
    columns, last_row = set(), b"1"
    for match in _FILLED_CELL.finditer(xml):
        columns.add(match[1])
        last_row = match[2]
    for letters in columns:
        row, column = _place(letters, last_row)
        limits.check_shape(row + 1, column + 1)


def _place(letters: bytes, digits: bytes) -> Place:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(digits) - 1, column - 1


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def in_xls(raw: bytes, name: str) -> FalseBlanks:
    """Search a sheet of an xls file. calamine knows its merged ranges."""
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, on_demand=True, ragged_rows=True, logfile=io.StringIO())
    sheet = book.sheet_by_name(name)
    return FalseBlanks(
        {
            (row, column): _ERROR_CODES.get(sheet.cell_value(row, column), "#ERROR")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
    )


def in_xlsb(raw: bytes) -> FalseBlanks:
    """Search an xlsb sheet."""
    found, row, width = FalseBlanks(), 0, 0
    for kind, body in xlsb_records(raw):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            found.merged.append(((top, left), (bottom, right)))
        elif 2 <= kind <= _ERROR_FORMULA:  # These hold values.
            (column,) = struct.unpack_from("<I", body)
            width = max(width, column + 1)
            limits.check_shape(row + 1, width)
            if kind in (_ERROR_CELL, _ERROR_FORMULA):
                found.faults[row, column] = _ERROR_CODES.get(body[8], "#ERROR")
    return found


def xlsb_records(raw: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the body of each record in a part of an xlsb file."""
    stream = io.BytesIO(raw)

    def number() -> int:
        value = 0
        for shift in (0, 7, 14, 21):
            (byte,) = stream.read(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while stream.tell() < len(raw):
        yield number(), stream.read(number())


def in_ods(xml: bytes) -> dict[str, FalseBlanks]:
    """Search every sheet of an ods file."""
    sheets, found, row, width = {}, FalseBlanks(), 0, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if (tag := _local(element.tag)) == "table":
            sheets[_attributes(element).get("name", "")] = found
            found, row, width = FalseBlanks(), 0, 0
        elif tag == "table-row":
            rows = range(row, row + int(_attributes(element).get("number-rows-repeated", 1)))
            width = _search_ods_row(element, rows, width, found)
            row = rows.stop
            element.clear()
    return sheets


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.items()}


def _search_ods_row(element: ElementTree.Element, rows: range, width: int, found: FalseBlanks) -> int:
    """Search a row that stands for several alike, and return the width of the sheet so far."""
    columns = range(0)
    for cell in element:
        has = _attributes(cell)
        columns = range(columns.stop, columns.stop + int(has.get("number-columns-repeated", 1)))
        if "value-type" not in has and "formula" not in has:
            continue
        width = max(width, columns.stop)
        limits.check_shape(rows.stop, width)
        shown = cell.find("{*}p")
        text = "" if shown is None else "".join(shown.itertext()).strip()
        # Some programs store an error as the number 0, and only its text tells.
        if has.get("value-type") == "error" or ("formula" in has and _ERROR_TEXT.fullmatch(text)):
            found.faults |= {(row, column): text or "#ERROR" for row in rows for column in columns}
        elif "value-type" not in has and (shown is None or text):
            found.faults |= {(row, column): _UNSAVED for row in rows for column in columns}
        down, across = (int(has.get(f"number-{kind}-spanned", 1)) - 1 for kind in ("rows", "columns"))
        if down or across:
            found.merged += [((row, columns[0]), (row + down, columns[0] + across)) for row in rows]
    return width
