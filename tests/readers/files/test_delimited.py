"""What Python's `csv` writes is read back, with each row's line, wherever the blocks are cut."""

import csv
import io
import random

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.files import encodings
from lifereserve.readers.files.grid import read_grid
from lifereserve.readers.settings.common import FileSettings


@pytest.fixture
def rows(tmp_path, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK", 64)

    def rows(text, separator=","):
        (tmp_path / "in").write_bytes(text.encode())
        return read_grid(tmp_path / "in", "in", FileSettings(separator=separator)).rows

    return rows


def as_read(cells):
    cells = [cell.strip() for cell in cells]
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


@pytest.mark.parametrize("separator", ",;\t|^")
def test_ragged_rows_with_quotes_and_line_breaks(rows, separator):
    draw, letters = random.Random(6), ['"', '"', " ", " ", separator, "a", "ü", "\n"]

    def written(cell):
        if draw.random() < 0.5:
            before, after = draw.choices(["", " ", "  "], k=2)
            return before + '"' + cell.replace('"', '""') + '"' + after
        csv.writer(file := io.StringIO(), delimiter=separator).writerow([cell])
        return file.getvalue().removesuffix("\r\n")

    for _ in range(60):
        text, expected = "", []
        for _ in range(draw.randint(1, 12)):
            width = draw.choice([0, 1, 3, 3, 3, 5])
            cells = ["".join(draw.choices(letters, k=draw.randint(0, 4))) for _ in range(width)]
            expected += [(text.count("\n") + 1, as_read(cells))] if as_read(cells) else []
            text += separator.join(map(written, cells)) + "\n"
        assert rows(text.replace("\n", draw.choice(["\n", "\r\n", "\r"])), separator) == expected


def test_a_quote_within_a_cell_is_text(rows):
    assert rows('"a"" ,b" ,5" ,"c"  \n') == [(1, ['a" ,b', '5"', "c"])]


@pytest.mark.parametrize("line", ['1,"x,3', '1,"x"y,3', '1, "x,3'])
def test_a_stray_quote_is_refused_at_its_row_and_swallows_nothing(rows, line):
    for before in range(15):  # so that it falls on every place in a block
        with pytest.raises(InputError, match=f"row {before + 2}: a quote is not closed"):
            rows("a,b,c\n" + "1,2,3\n" * before + f"{line}\n" + '1,"2",3\n1,2,3\n' * 20)


def test_empty_cells_beyond_the_limit_of_columns_do_not_count(rows):
    assert rows(f"a,b{',' * 16_382}\n1,2{',' * 16_382}\n") == [(1, ["a", "b"]), (2, ["1", "2"])]
