"""From text to cells: finding the separator and splitting the lines."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

import chardet
import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.reading.cells.grid import COMMENT, Grid, comment_rows, is_missing, is_value
from bayes_life.reading.cells.header_row import AGE_ROLES, find_header
from bayes_life.reading.limits import check_shape
from bayes_life.reading.options import FileOptions
from bayes_life.reading.vocabulary.headers import date_role_of, role_of

_ONE_COLUMN = "\x1f"  # A separator that no table contains.
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE_LINES = 300
#: What spreadsheets save. A table has too few letters to tell rarer encodings from these.
_ENCODINGS = (
    "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1250 cp1251 cp1252 cp1253 cp1255 cp1256 cp932 "
    "gb18030 cp949 big5"
)
_TOKEN = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^\d)\]][^)\]]*[)\]])?)')


def read_text(raw: bytes, options: FileOptions) -> Grid:
    """Split a text file into cells."""
    notes: list[str] = []
    text = _decode(raw, options.encoding, notes)
    lines = text.split("\n") if COMMENT.search(text) else []
    if comments := comment_rows(lines):
        text = "\n".join("" if i in comments else line for i, line in enumerate(lines))
    if not text.strip():
        raise DataError("The file is empty.")
    if re.match(r"\s*(<[!?a-zA-Z][^\n,;\t]*>\s*[<\n]|\{\s*\"|\[\s*\{)", text):
        raise DataError("This is HTML, XML or JSON. Save the table as CSV or xlsx, or pass a DataFrame.")
    check_shape(text.count("\n"), 1)
    separator = _SPELLED.get(options.separator or "", options.separator)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        text = _with_one_separator(text, notes)
    separator = separator or _detect(text, options)
    grid = _grid(_split_spaces(text) if separator == " " else _split(text, separator))
    if separator != " " and '"' in text and len(grid.cells) < text.count("\n") + (text[-1] != "\n"):
        _check_quotes(text, separator)
    if separator == "\t":
        grid = _without_padding_tabs(grid)
    grid.separator, grid.notes, grid.comments = separator, notes, comments
    return grid


def _decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a file, and end its lines with a line feed. A guessed code page is added to `notes`."""
    sample = raw.replace(b"\x1b", b" ").replace(b"\x1a", b" ")  # Terminals and DOS leave these in text.
    guess = chardet.detect(sample, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS.split())
    found = encoding or guess["encoding"]
    if found is None:
        raise DataError(f"This is not a text file or a workbook. Save it as CSV or set {option('encoding')}.")
    try:
        text = io.TextIOWrapper(io.BytesIO(raw), found).read()
    except UnicodeError:
        raise DataError(f"The file is not valid {found}. Set {option('encoding')}.") from None
    if not (encoding or found.lower().startswith(("ascii", "utf"))):
        notes.append(f"The text was read as {found}. If names look wrong, set {option('encoding')}.")
    return unicodedata.normalize("NFC", re.sub(r"[\ufeff\u200b\0\x1a]|\x1b\[[\d;]*m", "", text))


def _with_one_separator(text: str, notes: list[str]) -> str:
    """Rewrite a header that was typed with another separator than its rows have."""
    lines = text.split("\n", _SAMPLE_LINES)
    filled = [i for i, line in enumerate(lines[:_SAMPLE_LINES]) if line.strip()]
    for separator in ("\t", ";", "|", ",", " "):
        rows = {i: _pieces(lines[i], separator) for i in filled}
        data = [i for i in filled if len(rows[i]) > 1 and any(map(is_value, rows[i]))]
        if 2 * len(data) < len(filled) or data[0] == filled[0]:
            continue
        header, first = filled[filled.index(data[0]) - 1], rows[data[0]]
        if len(rows[header]) == len(first) or all(is_value(lines[i].strip()) for i in data):
            return text
        if separator != " " and len(rows[header]) > 1:
            return text
        for other in ("\t", ";", "|", ",", "  ", " "):
            names = _pieces(lines[header], other)
            roles = [role_of(name) or date_role_of(name) for name in names]
            if len(names) != len(first) or any(map(is_value, names)):
                continue
            ages = [cell for role, cell in zip(roles, first, strict=True) if role in AGE_ROLES]
            # The words of a title must not pass for names.
            is_sure = other != " " or 2 * sum(map(bool, roles)) > len(roles)
            if is_sure and any(roles) and all(is_value(cell) or is_missing(cell) for cell in ages):
                lines[header] = separator.join(f'"{name}"' for name in names)
                notes.append("The header has another separator than the rows.")
                return "\n".join(lines)
        return text
    return text


def _pieces(line: str, separator: str) -> list[str]:
    if separator in (" ", "  "):
        return _tokens(line) if separator == " " else _wide_gaps([line])[0]
    return [piece.strip(' "') for piece in line[:20_000].split(separator)]


def _split(text: str, separator: str) -> Iterable[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    last = 0
    try:
        for row in reader:
            last = reader.line_num
            yield row
    except csv.Error:
        raise DataError(
            f"Row {last + 1} has a cell that is far too long, or a quotation mark that is never closed."
        ) from None


def _check_quotes(text: str, separator: str) -> None:
    """Refuse a stray quotation mark, which would swallow the rows after it into one cell."""
    lines = text.split("\n")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    first = 0
    for row in reader:
        record, start, first = lines[first : reader.line_num], first, reader.line_num
        if len(record) == 1:
            continue
        try:
            list(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            stray = True
        else:
            stray = any("\n" in cell and cell.endswith(separator) for cell in row)
        if stray:
            raise DataError(
                f'Line {start + 1} has a quotation mark (") that is not closed. Close or remove it.'
            )


def _grid(rows: Iterable[list[str]]) -> Grid:
    # One flat list is several times quicker than a million small ones.
    flat: list[str] = []
    sizes = []
    for row in rows:
        flat += row
        sizes.append(len(row))
        if len(sizes) % 100_000 == 0:
            check_shape(len(sizes), len(flat) // len(sizes))
    lengths = np.array(sizes)
    check_shape(len(lengths), lengths.max())
    cells = np.full((len(lengths), lengths.max()), "", dtype=object)
    cells[np.arange(cells.shape[1]) < lengths[:, None]] = np.array(list(map(str.strip, flat)), dtype=object)
    return Grid(cells, lengths=lengths)


def _score(rows: list[list[str]], separator: str, options: FileOptions) -> tuple[int, ...]:
    """Rank a way of splitting: by the rows that hold numbers, then by how well a header fits them."""
    header = find_header(rows, options).names
    header = None if header and header + 1 == len(rows) else header
    names, below = ([], rows) if header is None else (rows[header], rows[header + 1 :])
    valued = [len(row) for row in below if any(map(is_value, row))]
    widths = valued or [len(names)]
    known = sum(bool(role_of(name) or date_role_of(name)) for name in names)
    fits = len(names) >= max(widths) if names else min(widths) == max(widths)
    if separator == _ONE_COLUMN:
        has_two_names = bool(names) and re.search(r"[^\d\s],\S", names[0]) is not None
        ruled_out = has_two_names or len(options.columns) > 1
    else:
        ruled_out = max(widths) < 2 and (known < 2 or separator == " ")
        ruled_out |= (not names or separator == " ") and 2 * widths.count(1) > len(widths)
        ruled_out |= separator == " " and all(row[0].endswith((",", ";")) for row in rows[-3:])
        ruled_out |= separator == options.decimal and not (names and fits)
    if ruled_out:
        return ()
    # A line such as "12,5" is a number too, so only the header can tell one column from two.
    return len(valued) + 2 * bool(known), fits, bool(names), separator not in (_ONE_COLUMN, " ")


def _detect(text: str, options: FileOptions) -> str:
    """Choose the separator that ranks best. Of equals, the less likely to occur by chance comes first."""
    lines = [line[:20_000] for line in islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES)]
    sample = "".join(lines)[:100_000]
    best, splits_cleanly = _ONE_COLUMN, False
    best_score: tuple[int, ...] = ()
    for separator in ("\t", ";", "|", ",", _ONE_COLUMN, " "):
        if (separator != _ONE_COLUMN and separator not in sample) or (separator == " " and splits_cleanly):
            continue
        split = map(_tokens, sample.split("\n")) if separator == " " else _split(sample, separator)
        rows = [[cell.strip() for cell in row] for row in split if row]
        if (score := _score(rows, separator, options)) > best_score:
            best, best_score = separator, score
            # The words of a title or a name must not then pass for columns.
            last = [row for row in rows[-3:] if len(row) > 1 and any(map(is_value, row))]
            splits_cleanly = separator in "\t;|" and bool(last) and not any(map(_is_two_cells, last[-1]))
    if best == _ONE_COLUMN and options.decimal is None:
        ends = [line.strip().rpartition(",") for line in lines if is_value(line.strip())]
        if len(ends) > 1 and all(comma and end in ("0", "1") for _, comma, end in ends):
            raise DataError(
                "Each row is either one number with a decimal comma, or a time and a 0/1 code. "
                f"Give each column a name, or set {option('decimal', ',')}."
            )
    return best


def _tokens(line: str) -> list[str]:
    if not any(mark in line for mark in '"([#%/') and line.isascii():
        return line.split()
    # NumPy writes its header as a comment. Between digits, the rarer spaces mark thousands.
    line = re.sub(r"^[#%/]+ |(?<!\d)[\xa0\u3000]|[\xa0\u3000](?!\d{3})", " ", line)
    return [quoted or bare for quoted, bare in _TOKEN.findall(line)]


def _split_spaces(text: str) -> list[list[str]]:
    """Split on runs of spaces. Where a cell is empty or holds a space, go by how the columns line up."""
    lines = text.split("\n")
    rows = [_tokens(line) for line in lines]
    header = find_header(rows[:_SAMPLE_LINES], FileOptions()).names
    if header is None:
        header = next((i - 1 for i, row in enumerate(rows) if any(map(is_value, row))), -1)
        if header < 0 or not rows[header]:
            return rows
    body = [i for i in range(header + 1, len(rows)) if rows[i]]
    uneven = [i for i in body if len(rows[i]) != len(rows[header]) and any(map(is_value, rows[i]))]
    if not uneven:
        return rows
    table = [header, *body]
    for split in (_single_spaces, _wide_gaps, _aligned):
        cells = split([lines[i] for i in table])
        is_even = (
            len(cells) == len(table)
            and len({len(row) for row in cells}) == 1
            and len(cells[0]) > 1
            and all(cells[0][1:])
        )
        if (
            is_even
            and not any(_is_two_cells(cell) for row in cells[1:] for cell in row[:-1])
            and (split is _single_spaces or re.search(r"\S\s\s+\S", "|".join(lines[i] for i in table[:50])))
        ):
            for i, row in zip(table, cells, strict=True):
                rows[i] = row
            return rows
    for i in uneven:
        if len(rows[i]) < len(rows[header]) and re.search(r"^\s|\s\s", lines[i].rstrip()):
            raise DataError(
                f"Row {i + 1} has {len(rows[i])} of {len(rows[header])} values, and spaces do not show which "
                "are missing. Put * in the empty cells, or save the table as CSV."
            )
    return rows


def _is_two_cells(cell: str) -> bool:
    return " " in cell and not is_value(cell) and is_value(cell.split()[0])


def _single_spaces(lines: list[str]) -> list[list[str]]:
    return list(_split("\n".join(lines), " "))


def _wide_gaps(lines: list[str]) -> list[list[str]]:
    return [re.split(r"\s{2,}|\t", line.strip()) for line in lines]


def _aligned(lines: list[str]) -> list[list[str]]:
    lines = [line.expandtabs() for line in lines]
    used = {match.span() for line in lines for match in re.finditer(r"\S+", line)}
    spans: list[list[int]] = []
    for start, stop in sorted(used):
        if spans and start <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], stop)
        else:
            spans.append([start, stop])
    return [[line[start:stop].strip() for start, stop in spans] for line in lines]


def _without_padding_tabs(grid: Grid) -> Grid:
    """Close up tabs that were doubled only to line the columns up on screen."""
    assert grid.lengths is not None
    filled = grid.cells != ""
    sizes = filled.sum(axis=1)
    header = find_header(grid.cells[:_SAMPLE_LINES].tolist(), FileOptions()).names or 0
    rows = header + np.flatnonzero(sizes[header:] > 1)
    if len(rows) == 0 or np.ptp(sizes[rows]) or not np.ptp(grid.lengths[rows]):
        return grid
    # A row with a single value relies on its tabs to say which column that is.
    if any(is_value(cell) for row in grid.cells[header:][sizes[header:] == 1] for cell in row):
        return grid
    return _grid([cell for cell in row if cell] for row in grid.cells)
