"""The fast reader of text either gives the general reader's values or leaves the file to it."""

import random

import pytest

from lifereserve.readers.files import records as module
from lifereserve.readers.files.records import Unclean, records
from lifereserve.readers.files.separators import split_rows

PLAIN = ["", "7", "Zürich", " x ", '"a,b"', '"say ""no"""', '""', "5'", 'a"b', "NA", "\t"]
ODD = ['"', ' "x"', '"x" ', '"x"y', '"a\nb"', "\r", "\n", "\r\n", ",", ",x", "\0", "\ufeff", "\\"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(module, "BLOCK", 48)


def read(folder, content, skip=1):
    (path := folder / "file.csv").write_bytes(content)
    tables = records(path, skip, ",", 3, threads=2)
    return [list(row.values()) for table in tables for row in table.to_pylist()]


@pytest.mark.slow
def test_what_is_read_equals_the_general_reader_s_cells(tmp_path):
    rng, taken = random.Random(17), 0
    for _ in range(600):
        end = rng.choice(["\n", "\r\n"])
        values = rng.choices(PLAIN, k=3 * rng.randint(1, 12))
        if spoiled := rng.random() < 0.7:
            values[rng.randrange(len(values))] = rng.choice(ODD)
        lines = ["a,b,c", *(",".join(values[k : k + 3]) for k in range(0, len(values), 3))]
        text = end.join(lines) + end * rng.randint(0, 1)
        try:
            fast_rows = read(tmp_path, text.encode())
        except Unclean:
            assert spoiled, text
            continue
        taken += 1
        rows = [
            (row, values) for row, values in split_rows(text, "file", ",") if row > 1 and values
        ]
        assert [row for row, _ in rows] == list(range(2, len(fast_rows) + 2)), text
        assert not any(raw for _, values in rows for raw in values[3:]), text
        expected = [[raw.lstrip(" ") for raw in values[:3]] for _, values in rows]
        assert [[(raw or "").lstrip(" ") for raw in row] for row in fast_rows] == expected, text
    assert taken > 200


GOOD = b"1,2,3\n" * 20


@pytest.mark.parametrize(
    "line",
    [
        b'1,  "x",3\n',
        b'1,"x\ny",3\n',
        b'1,"x"y,3\n',
        b"1,2,3\r4,5,6\n",
        b"1,2,3\r\n",
        b"1,2\n",
        b"1,2,3,4\n",
        b"\n",
        b"1,Z\xfcrich,3\n",
        b"1,\0,3\n",
    ],
)
def test_a_late_irregular_line_is_left_to_the_general_reader(tmp_path, line):
    for before in range(10):  # so that it falls on every place in a block
        with pytest.raises(Unclean):
            read(tmp_path, b"a,b,c\n" + GOOD + GOOD[: 6 * before] + line + GOOD)


def test_a_header_of_two_lines_is_left_to_the_general_reader(tmp_path):
    with pytest.raises(Unclean):
        read(tmp_path, b'a,"b\nb",c\n' + GOOD)


def test_titles_spare_separators_and_last_empty_lines_are_passed_over(tmp_path):
    content = b'\xef\xbb\xbf"In force"\r\na,b,c\r\n' + b'1,,"",\r\n' * 20 + b"\r\n"
    assert read(tmp_path, content, skip=2) == [["1", None, None]] * 20
