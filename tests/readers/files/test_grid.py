"""Text files and workbooks give the same raw values however they were saved."""

import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from lifereserve.readers import limits
from lifereserve.readers.errors import InputError
from lifereserve.readers.files.grid import file_kind, read_grid
from lifereserve.readers.files.names import fold
from lifereserve.readers.files.separators import find_separator
from lifereserve.readers.settings.common import FileSettings


@pytest.fixture
def path(tmp_path):
    return tmp_path / "no-suffix"


def rows(path, content=None, **settings):
    if content is not None:
        path.write_bytes(content.encode())
    return read_grid(path, "in", FileSettings(**settings)).rows


def save(path, **sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for reference, value in cells.items():
            sheet[reference] = value
    book.save(path)


@pytest.mark.parametrize(
    ("text", "separator"),
    [
        ("a,b\n1,2\n", ","),
        ("a, b\n1, 2\n", ","),
        ("Men, 1990\nSource: us, them\na;b\n1;0,5\n2;0,6\n", ";"),
        ("1,5;0,5\n2,5;0,6\n", ";"),
        ("a\tb c\n1\t0,5\n", "\t"),
        ("a|b\n1|2\n", "|"),
        ("id,sum,note\n1,2,x;y\n2,3,x;y\n", ","),
        ('"a;b;c",d\n"1;2;3",4\n', ","),
        ("Men, 1990\n  age    qx\n    0  0.01\n    1  0.02\n", " "),
        ("age  qx\n0  0,01\n1  0,02\n", " "),
    ],
)
def test_separators(text, separator):
    assert find_separator(text) == separator


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_keep_their_line_numbers(path, end):
    text = end.join(["sep=;", "a;b", "", ";", '"x;""y""" ; "two', 'lines"', "3;\u00a04 "])
    assert rows(path, text) == [(2, ["a", "b"]), (5, ['x;"y"', "two\nlines"]), (7, ["3", "4"])]


def test_aligned_columns_keep_single_spaces_within_cells(path):
    text = "age  all lives\n0    100 000\n1    99 000\n2    900\n"
    assert [cells[1] for _, cells in rows(path, text)] == ["all lives", "100 000", "99 000", "900"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n1,"2\n3,4\n', "row 2: a quote is not closed"),
        ('a,b\n1,"2\n3,"4\n5,6\n', "row 2: a quote is not closed"),
        ("x  m  f\n0  1  2\n1     2\n2  1  2\n", "row 3: 2 cells where other rows have 3"),
        ("a,b\n1," + "x" * 40_000, "row 2, column 2: beyond the limit"),
        ("1," * 2_001, "limit of 2,000 columns"),
        ("\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is not .*text"),
        ("PK\x03\x04 cut short", "not a readable workbook"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_broken_files_are_refused(path, text, message):
    with pytest.raises(InputError, match=message):
        rows(path, text)


@pytest.mark.parametrize(
    ("head", "kind"),
    [
        (b"PAR1\x15\x04", "parquet"),
        (b"PAR1,PAR2\n", "text"),
        ("\n<?xml version='1.0'?>".encode("utf-16"), "xml"),
        (b"<age>,<qx>", "text"),
        (b"", "text"),
    ],
)
def test_kind_comes_from_content(path, head, kind):
    path.write_bytes(head)
    assert file_kind(path) == kind


def test_workbook_cells_keep_their_types_and_errors_stay_visible(path):
    cells = {"B2": 35.0, "C2": 0.5, "D2": datetime(2015, 2, 1), "E2": " 007 "}
    save(path, data=cells | {"B4": "#N/A", "F5": "=1+1"})
    first, error, formula = rows(path)
    assert first == (2, ["", 35, 0.5, date(2015, 2, 1), "007"])
    assert (error[0], error[1][1]) == (4, "#N/A")
    assert formula[1][5].startswith("#FORMULA")


def test_a_formula_counts_only_with_a_calculated_value(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_formula("A1", "=1+1", value=2)
        sheet.write_formula("B1", "=1+2")  # stored as 0
    [(_, (calculated, placeholder))] = rows(path)
    assert calculated == 2
    assert placeholder.startswith("#FORMULA")


def test_only_several_sheets_of_data_need_a_choice(path):
    men, notes = {"A1": 0, "B1": 1}, {"A1": "Exported on 2020-12-13"}
    save(path, notes=notes, men=men)
    assert rows(path) == [(1, [0, 1])]
    save(path, notes=notes, men=men, women={"A1": 0, "B1": 2})
    assert rows(path, sheet="Women") == [(1, [0, 2])]
    with pytest.raises(InputError, match=r"set `sheet` to one of \['men', 'women'\]"):
        rows(path)
    with pytest.raises(InputError, match="no sheet 'all'"):
        rows(path, sheet="all")


def test_workbook_limits(path, monkeypatch):
    save(path, data={"A1": 1, "XFD1048576": 2})
    with pytest.raises(InputError, match="spans 1,048,576 rows and 16,384 columns"):
        rows(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2 * limits.MB))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MB)
    with pytest.raises(InputError, match="unpacks to more than"):
        rows(path)


def test_parquet_keeps_its_types_below_a_row_of_names(path):
    days = [date(2015, 2, 1), None]
    pd.DataFrame({"age": [0, 1], "qx": [0.125, None], "t": [" a", ""], "d": days}).to_parquet(path)
    assert rows(path) == [
        (1, ["age", "qx", "t", "d"]),
        (2, [0, 0.125, "a", date(2015, 2, 1)]),
        (3, [1, "", "", ""]),
    ]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        rows(path)


def test_fold():
    assert fold(" Sum\u00a0Insured\u200b") == fold("SUM-INSURED") == fold("sum_insured")
    assert fold("Ma\u0308nner") == fold("MÄNNER") != fold("Manner")
