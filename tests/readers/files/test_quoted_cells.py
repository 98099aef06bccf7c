"""What Python's `csv` writes, both readers of text give back."""

import csv
import io
import random

import pytest

from lifereserve.readers.files.records import records
from lifereserve.readers.files.separators import split_rows


def general(text, separator):
    return [raw_values for _, raw_values in split_rows(text, "file", separator)]


def tables(separator, letters):
    """Rows of three raw values, which are made mostly of the characters that matter to quoting."""
    rng, letters = random.Random(6), ['"', '"', " ", " ", separator, "a", *letters]
    for _ in range(300):
        raw_values = ["".join(rng.choices(letters, k=rng.randint(0, 6))) for _ in range(9)]
        yield rng, [["a", "b", "c"], raw_values[:3], raw_values[3:6], raw_values[6:]]


def test_a_space_after_a_quote_within_a_cell_is_kept():
    assert general('"a"" ,b" ,5" ,"c"  \n', ",") == [['a" ,b', '5" ', "c"]]


@pytest.mark.slow
@pytest.mark.parametrize("separator", ",;\t|")
def test_both_readers_give_what_was_written(tmp_path, separator):
    for rng, rows in tables(separator, ""):
        file, quoting = io.StringIO(), rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        end = rng.choice(["\n", "\r\n"])
        csv.writer(file, delimiter=separator, quoting=quoting, lineterminator=end).writerows(rows)
        (path := tmp_path / "file").write_bytes((text := file.getvalue()).encode())
        [fast] = records(path, 1, separator, 3, threads=1)
        assert [[raw or "" for raw in row.values()] for row in fast.to_pylist()] == rows[1:], text
        # The general reader skips the spaces before a value, where they are not within quotes.
        expected = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        assert general(text, separator) == list(expected), text


@pytest.mark.parametrize("separator", ",;\t|^")
def test_the_general_reader_drops_only_the_spaces_around_quoted_cells(separator):
    for rng, rows in tables(separator, "\n"):

        def padded(raw, rng=rng):
            before, after = rng.choices(["", " ", "  "], k=2)
            return before + '"' + raw.replace('"', '""') + '"' + after

        text = rng.choice(["\n", "\r\n"]).join(separator.join(map(padded, row)) for row in rows)
        assert general(text, separator) == rows, text
