"""The cells of one sheet of a workbook.

Calamine reports an error cell, and a formula that was never calculated, as empty. An empty cell
has a meaning (no term is "for life"), so the sheet's XML is searched for such cells, and they are
returned as text that no reader takes for a value. The same pass finds the sheet's extent before
calamine allocates it.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from .. import limits
from ..errors import InputError
from .names import fold

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Cell: TypeAlias = str | int | float | date

UNCALCULATED = "#FORMULA (never calculated: open and save the workbook)"
REFERENCE = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["']""")
FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
SUSPECT = re.compile(
    rb"""<(?:\w+:)?c(\s[^>]*)(?<!/)>(?:(?=\s*<(?:\w+:)?f\b)|(?=\s*<(?:\w+:)?v>#))(.*?)</(?:\w+:)?c>""",
    re.DOTALL,
)
VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]*)<")


def read_sheet(path: Path, label: str, sheet: str | None) -> tuple[str, list[list[Cell]]]:
    """The name and rows, from A1, of the sheet that is asked for or the only one with data."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    limits.check_size(path, label, limits.WORKBOOK_BYTES)
    try:
        _check_archive(path, label)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        filled = {}
        for name in names if sheet is None else [_find(sheet, names, label)]:
            hidden = _hidden_cells(path, name, label)
            if (cells := book.get_sheet_by_name(name)).start is not None or hidden:
                filled[name] = cells, hidden
    except (
        CalamineError, DefusedXmlException, ParseError, zipfile.BadZipFile, zlib.error,
        KeyError, EOFError, RuntimeError,
    ) as error:  # fmt: skip
        raise InputError(
            f"{label}: not a readable workbook ({error}); save it as .xlsx without a password"
        ) from None
    if not filled:
        raise InputError(f"{label}: the sheet is empty; check the file and `sheet`")
    if len(filled) > 1:
        filled = {name: own for name, own in filled.items() if _has_figures(own[0])} or filled
    if len(filled) > 1:
        raise InputError(f"{label}: several sheets hold data; set `sheet` to one of {[*filled]}")
    [(name, (cells, hidden))] = filled.items()
    rows = [[_cell(value) for value in row] for row in cells.to_python(skip_empty_area=False)]
    for (row, column), text in hidden.items():
        rows += [[] for _ in range(len(rows), row)]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = text
    return name, rows


def _find(sheet: str, names: list[str], label: str) -> str:
    found = [sheet] if sheet in names else [name for name in names if fold(name) == fold(sheet)]
    if len(found) != 1:
        raise InputError(f"{label}: no sheet {sheet!r}; set `sheet` to one of {names}")
    return found[0]


def _has_figures(sheet: "CalamineSheet") -> bool:
    """Whether a sheet is more than notes: it has a row of several cells, one of them a figure."""
    return sheet.start is None or any(
        row.count("") < len(row) - 1 and any(str(cell).lstrip()[:1].isdigit() for cell in row)
        for row in sheet.iter_rows()
    )


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return value if isinstance(value, int | date) else str(value)


def _check_archive(path: Path, label: str) -> None:
    parts = []
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
    if not any(part.filename == "xl/workbook.xml" for part in parts):
        raise InputError(
            f"{label}: not an .xlsx workbook (it may be .xls, .xlsb, .ods, locked or cut short); "
            "save it as .xlsx without a password, or as CSV"
        )
    if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{label}: unpacks to more than the limit of "
            f"{limits.UNPACKED_BYTES // limits.MB:,} MB; save the sheet as CSV"
        )


def _hidden_cells(path: Path, sheet: str, label: str) -> dict[tuple[int, int], str]:
    """Errors and uncalculated formulas, by row and column from 1."""
    hidden, height, width = {}, 0, 0
    with zipfile.ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml")
        # Programs that write formulas store 0 for each, and ask Excel to calculate on opening.
        placeholders = (b"", b"0") if re.search(rb'fullCalcOnLoad="(1|true)"', book) else (b"",)
        for xml in _whole_rows(archive, _sheet_part(archive, book, sheet)):
            if places := FILLED.findall(xml):
                height = max(height, *(int(row) for row in {row for _, row in places}))
                width = max(width, *map(_column, {letters for letters, _ in places}))
            for attributes, body in SUSPECT.findall(xml):
                value = found[1] if (found := VALUE.search(body)) else b""
                error = re.search(rb"""\st=["']e["']""", attributes)
                empty_text = found and not value and b'"str"' in attributes
                if error or (value in placeholders and not empty_text):
                    if not (place := REFERENCE.search(attributes)):
                        raise InputError(f"{label}: a formula has no value; save it from Excel")
                    text = value.decode(errors="replace") if error else ""
                    hidden[int(place[2]), _column(place[1])] = text or UNCALCULATED
    if width > limits.COLUMNS or height * width > limits.SHEET_CELLS:
        raise InputError(
            f"{label}: sheet {sheet!r} spans {height:,} rows and {width:,} columns, beyond the "
            f"limit of {limits.COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells; "
            "delete stray cells, or set `sheet`"
        )
    return hidden


def _sheet_part(archive: zipfile.ZipFile, book: bytes, sheet: str) -> str:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {
        entry.get("name"): targets[value]
        for entry in fromstring(book).iterfind(".//{*}sheet")
        for key, value in entry.items()
        if key.endswith("}id")
    }
    return posixpath.normpath(posixpath.join("/xl", parts[sheet])).lstrip("/")


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that end between rows."""
    rest = b""
    with archive.open(part) as file:
        while piece := file.read(16 * limits.MB):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield whole + end
    yield rest


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
