"""What the library calamine does not report about a sheet, read from the workbook's file itself.

Calamine reports an error cell, and a formula that was never calculated, as empty. An empty cell
has a meaning (no term is "for life"), so such cells are found here and given a text that no reader
takes for a value. The same pass finds the sheet's extent before calamine allocates it.
"""

import io
import posixpath
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring, iterparse

from .. import limits

UNCALCULATED = "#FORMULA (never calculated: open and save the workbook)"
ERROR = "#ERROR"

REFERENCE = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["']""")
FILLED = re.compile(rb"""<(?:\w+:)?c\s(?>(?:[^<>]*?\s)??r=["']([A-Z]+)(\d+)["'])[^<>]*+(?<!/)>""")
FAR = re.compile(rb"""r=["'][A-Z](?:[A-Z]|\d{7})""")
SUSPECT = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*+)(?<!/)>(?=\s*+<(?:\w+:)?(?:f\b|v>#))"
    rb"((?>(?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*))</(?:\w+:)?c>"  # no further than the next cell
)
VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]*)<")
HIDDEN = re.compile(rb"""<(?:\w+:)?row(?=\s)(?=[^<>]*\shidden=["'][1t])[^<>]*?\sr=["'](\d+)""")
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")


@dataclass
class SheetMarks:
    """Rows and columns count from 1."""

    from_1904: bool = False
    height: int = 0
    width: int = 0
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[tuple[range, range]] = field(default_factory=list)
    """The rows and the columns of each merged cell."""
    hidden: list[range] = field(default_factory=list)

    def merge(self, top: int, bottom: int, left: int, right: int) -> None:
        self.merged.append((range(top, bottom + 1), range(left, right + 1)))

    def reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row), max(self.width, column)


def xlsx_marks(path: Path, sheet: str) -> SheetMarks:
    with ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml")
        marks = SheetMarks(bool(re.search(rb"""date1904=["'][1t]""", book)))
        links = {
            entry.get("name"): value
            for entry in fromstring(book).iterfind(".//{*}sheet")
            for key, value in entry.items()
            if key.endswith("}id")
        }
        # Programs that write formulas store 0 for each, and ask Excel to calculate on opening.
        placeholders = (b"", b"0") if re.search(rb'fullCalcOnLoad="(1|true)"', book) else (b"",)
        for xml in _whole_rows(archive, _linked_part(archive, "xml", links[sheet])):
            # Cells within the columns A to Z cannot pass the limits, so their last row will do.
            last_rows = b"" if FAR.search(xml) else xml[-100_000:]
            if places := FILLED.findall(last_rows) or FILLED.findall(xml):
                letters, rows = map(set, zip(*places, strict=True))
                marks.reach(max(map(int, rows)), max(map(_column, letters)))
            # Most sheets have none of the following, which a plain search shows far sooner.
            if any(sign in xml for sign in (b"<f", b":f", b">#")):
                marks.faults.update(_xlsx_faults(xml, placeholders))
            if b"hidden" in xml:
                marks.hidden += [range(int(row), int(row) + 1) for row in HIDDEN.findall(xml)]
            for left, top, right, bottom in MERGED.findall(xml) if b"mergeCell" in xml else ():
                marks.merge(int(top), int(bottom), _column(left), _column(right))
    return marks


def _xlsx_faults(xml: bytes, placeholders: tuple[bytes, ...]) -> dict[tuple[int, int], str]:
    faults = {}
    for attributes, body in SUSPECT.findall(xml):
        value = value_tag[1] if (value_tag := VALUE.search(body)) else b""
        error = re.search(rb"""\st=["']e["']""", attributes)
        empty_text = value_tag and not value and b'"str"' in attributes
        if error or (value in placeholders and not empty_text):
            if not (place := REFERENCE.search(attributes)):
                raise ValueError("a formula has no value")
            text = value.decode(errors="replace") if error else ""
            faults[int(place[2]), _column(place[1])] = text or UNCALCULATED
    return faults


def _linked_part(archive: ZipFile, suffix: str, link: str) -> str:
    links = fromstring(archive.read(f"xl/_rels/workbook.{suffix}.rels"))
    targets = {entry.attrib["Id"]: entry.attrib["Target"] for entry in links}
    return posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that end between rows."""
    rest = b""
    with archive.open(part) as file:
        while piece := file.read(16 * limits.MB):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield whole + end
    yield rest


def _column(letters: bytes) -> int:
    letters = letters[:8]  # which is far beyond the limit already
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def xlsb_marks(path: Path, sheet: str) -> SheetMarks:
    """The numbers are the record types of the format's specification, MS-XLSB."""
    marks, links, row = SheetMarks(), {}, 0
    with ZipFile(path) as archive:
        for kind, body in _records(archive.read("xl/workbook.bin")):
            if kind == 153:  # the workbook's properties
                marks.from_1904 = bool(body[0] & 1)
            elif kind == 156:  # a sheet: its link and its name, each after its length
                end = 12 + 2 * int.from_bytes(body[8:12], "little")
                links[body[end + 4 :].decode("utf-16-le")] = body[12:end].decode("utf-16-le")
        for kind, body in _records(archive.read(_linked_part(archive, "bin", links[sheet]))):
            if kind == 0:  # a row begins
                row = int.from_bytes(body[:4], "little") + 1
                if body[11] & 16:
                    marks.hidden.append(range(row, row + 1))
            elif 2 <= kind <= 11:  # a cell that holds something
                column = int.from_bytes(body[:4], "little") + 1
                marks.reach(row, column)
                if kind in (3, 11):
                    marks.faults[row, column] = ERROR
            elif kind == 176:
                marks.merge(*(place + 1 for place in struct.unpack("<4I", body)))
    return marks


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record starts with its type and its length, written seven bits to a byte."""
    start = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")
    position = 0
    while match := start.match(data, position):
        kind, size = (
            digits[0] if len(digits) == 1 else sum(d % 128 << 7 * k for k, d in enumerate(digits))
            for digits in match.groups()
        )
        position = match.end() + size
        yield kind, data[match.end() : position]


def xls_marks(path: Path, sheet: str) -> SheetMarks:
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), **options)
    worksheet, marks = book.sheet_by_name(sheet), SheetMarks(book.datemode == 1)
    for row in range(worksheet.nrows):
        for column, kind in enumerate(worksheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                marks.faults[row + 1, column + 1] = ERROR
    marks.hidden = [
        range(row + 1, row + 2) for row, info in worksheet.rowinfo_map.items() if info.hidden
    ]
    for top, bottom, left, right in worksheet.merged_cells:
        marks.merge(top + 1, bottom, left + 1, right)
    return marks


def ods_marks(path: Path, sheet: str) -> SheetMarks:
    marks, row, inside = SheetMarks(), 1, False
    with ZipFile(path) as archive, archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if tag == "null-date":
                marks.from_1904 = _local_names(element.items()).get("date-value", "")[:4] == "1904"
            elif tag == "table":
                inside = event == "start" and _local_names(element.items()).get("name") == sheet
            elif tag == "table-row" and event == "end":
                if inside:
                    attributes = _local_names(element.items())
                    rows = range(row, row := row + int(attributes.get("number-rows-repeated", 1)))
                    if attributes.get("visibility", "visible") != "visible":
                        marks.hidden.append(rows)
                    _ods_row(marks, rows, [(_local_names(c.items()), len(c) > 0) for c in element])
                element.clear()
    return marks


def _ods_row(marks: SheetMarks, rows: range, cells: list[tuple[dict[str, str], bool]]) -> None:
    column = 1
    for cell, has_text in cells:
        columns = range(column, column := column + int(cell.get("number-columns-repeated", 1)))
        down, across = (int(cell.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            marks.merge(rows[0], rows[0] + down - 1, columns[0], columns[0] + across - 1)
        kind = cell.get("value-type")
        if kind or has_text:
            marks.reach(rows[-1], columns[-1])
        fault = kind == "error" or ("formula" in cell and not kind and not has_text)
        if fault and len(rows) * len(columns) <= limits.SHEET_CELLS:
            text = ERROR if kind else UNCALCULATED
            marks.faults.update({(row, place): text for row in rows for place in columns})


def _local_names(attributes: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Attributes without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in attributes}
