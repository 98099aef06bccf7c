"""One sheet in each kind of workbook, with what calamine alone would not tell of it.

All have the rows below, with D2:D3 merged, row 3 hidden, an error in D4 and days counted from 1904.
"""

import io
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from lifereserve.readers.errors import InputError
from lifereserve.readers.files.grid import read_grid
from lifereserve.readers.questions import questions_in
from lifereserve.readers.settings.common import FileSettings

ROWS = [["id", "age", "sum", "term"], ["A", 40, 0.5, 20], ["B", 41, 7], ["C", 42, 8]]
CELLS = [(r, c, cell) for r, row in enumerate(ROWS) for c, cell in enumerate(row)]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx():
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in ROWS:
        book.active.append(row)
    book.active["D4"] = "#N/A"
    book.active.merge_cells("D2:D3")
    book.active.row_dimensions[3].hidden = True
    return saved(book)


def xls():
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("data")
    for r, c, cell in CELLS:
        sheet.write(r, c, cell)
    sheet.merge(1, 2, 3, 3)
    sheet.row(2).hidden = True
    sheet.row(3).set_cell_error(3, "#N/A!")
    return saved(book)


def ods():
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        span = ' table:number-rows-spanned="2"' * (value == 20)
        return f"<table:table-cell office:value-type={kind}{span}><text:p>{value}</text:p>{end}"

    end = "</table:table-cell>"
    error = (
        '<table:table-cell table:formula="of:=NA()" office:value-type="string" '
        f'office:string-value="" calcext:value-type="error"><text:p>#N/A</text:p>{end}'
    )
    last = ["", "", "<table:covered-table-cell/>", error]
    rows = "".join(
        "<table:table-row{}>{}{}</table:table-row>".format(
            ' table:visibility="filter"' * (r == 2), "".join(map(cell, row)), last[r]
        )
        for r, row in enumerate(ROWS)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/>'
        f'</table:calculation-settings><table:table table:name="data">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsb():
    def record(kind, body=b""):
        start = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*start, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    book = record(131) + record(153, struct.pack("<II", 1, 0) + text("")) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("rId1") + text("data"))
    book += record(144) + record(157, bytes(26)) + record(132)
    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 3)) + record(145)
    for r, c, cell in CELLS:
        if c == 0:
            sheet += record(0, struct.pack("<IIHBBBI", r, 0, 300, 0, 16 * (r == 2), 0, 0))
        kind, value = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
        sheet += record(kind, struct.pack("<II", c, 0) + value)
    sheet += record(3, struct.pack("<IIB", 3, 0, 0x2A)) + record(146)
    sheet += record(176, struct.pack("<4I", 1, 2, 3, 3)) + record(130)
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link.format("rId1", f"{kind}officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(
                "rId1", f"{kind}worksheet", "worksheets/1.bin"
            ),
            "xl/worksheets/1.bin": sheet,
        }
    )


@pytest.fixture
def grid(tmp_path):
    def grid(content, **settings):
        (tmp_path / "in").write_bytes(content)
        return read_grid(tmp_path / "in", "in", FileSettings(**settings))

    return grid


@pytest.mark.parametrize("make", [xlsx, xls, xlsb, ods])
def test_each_kind_of_workbook(grid, make):
    sheet_grid = grid(make())
    *rows, (_, last) = sheet_grid.rows
    assert rows == [(1, ROWS[0]), (2, ROWS[1]), (3, [*ROWS[2], 20])]
    assert last[3].startswith("#")
    assert (sheet_grid.hidden, sheet_grid.from_1904) == ({3}, True)
    assert {"merged cells", "hidden rows"} < sheet_grid.notes.keys()


@pytest.mark.parametrize("make", [xlsx, xls, xlsb, ods])
@pytest.mark.parametrize("share", [0.01, 0.3, 0.6])
def test_a_workbook_that_is_cut_short_is_refused(grid, make, share):
    content = make()
    with pytest.raises(InputError, match="not a readable workbook"):
        grid(content[: 8 + int(len(content) * share)])


def test_merged_cells_fill_only_rows_and_columns_that_are_used(grid):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:C1", "men")
        sheet.merge_range("A2:B3", 1)
        sheet.merge_range("C2:C3", 2)
    assert grid(file.getvalue()).rows == [(1, ["men", "", "men"]), (2, [1, "", 2])]


def test_a_hidden_sheet_is_never_chosen_in_silence(grid):
    book = openpyxl.Workbook()
    book.active.append(["See the other sheet"])
    old = book.create_sheet("old")
    old.append(ROWS[1])
    old.sheet_state = "hidden"
    [question] = questions_in(grid(saved(book)).notes)
    assert question.endswith('is hidden; if it is the right one, set `sheet = "old"`')
    assert not questions_in(grid(saved(book), sheet="old").notes)
    book.active.append(ROWS[0])
    with pytest.raises(InputError, match=r"set `sheet`.*'old' is hidden"):
        grid(saved(book))
