import numpy as np
import openpyxl
import pytest

from bayes_life.kinds.life.reading.reader import read


def rows(data):
    merged = data.merged()[0]
    return [tuple(row) for row in np.c_[merged.lower, merged.upper, merged.count].tolist()]


def lines(text):
    """A slash with spaces round it ends a line."""
    return text.replace(" / ", "\n")


@pytest.fixture
def text_file(tmp_path):
    def write(text, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture
def read_text(text_file):
    return lambda text, **options: read(text_file(text), quiet=True, **options)


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write
