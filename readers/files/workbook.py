"""The raw values of one sheet of a workbook: .xlsx, .xlsb, .xls or .ods."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .. import limits
from ..errors import InputError
from .names import fold
from .raw_values import RawValue, raw_value
from .sheet_marks import SheetMarks, ods_marks, xls_marks, xlsb_marks, xlsx_marks

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
MAIN_PARTS = {
    "xl/workbook.xml": xlsx_marks,
    "xl/workbook.bin": xlsb_marks,
    "content.xml": ods_marks,
}


class Sheet(NamedTuple):
    name: str
    rows: list[list[RawValue]]
    """From A1."""
    marks: SheetMarks
    hidden_and_unasked: bool


def read_sheet(path: Path, label: str, sheet: str | None) -> Sheet:
    """The sheet that is asked for, or the only one with data."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    limits.check_size(path, label, limits.WORKBOOK_BYTES, "save the sheet as CSV")
    try:
        marks_of = _format(path, label)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names, filled = [s.name for s in sheets], {}
        for name in names if sheet is None else [_find_sheet(sheet, names, label)]:
            _check_extent(marks := marks_of(path, name), name, label)
            if (worksheet := book.get_sheet_by_name(name)).start is not None or marks.faults:
                filled[name] = worksheet, marks
    except InputError:
        raise
    except Exception as error:  # a damaged file can make the parsers raise nearly anything
        raise InputError(
            f"{label}: not a readable workbook ({error}); save it as .xlsx without a password"
        ) from None
    hidden = {s.name for s in sheets if s.visible != SheetVisibleEnum.Visible and sheet is None}
    name = _choose_sheet({name: data for name, (data, _) in filled.items()}, hidden, label)
    worksheet, marks = filled[name]
    rows = [list(map(raw_value, row)) for row in worksheet.to_python(skip_empty_area=False)]
    for (row, column), text in marks.faults.items():
        rows += [[] for _ in range(len(rows), row)]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = text
    _fill_merged(rows, marks.merged)
    return Sheet(name, rows, marks, name in hidden)


def _format(path: Path, label: str) -> Callable[[Path, str], SheetMarks]:
    with path.open("rb") as file:
        if file.read(4) == COMPOUND_FILE:
            return xls_marks
    with zipfile.ZipFile(path) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    if sum(sizes.values()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{label}: unpacks to more than the limit of "
            f"{limits.UNPACKED_BYTES // limits.MB:,} MB; save the sheet as CSV"
        )
    for part, marks_of in MAIN_PARTS.items():
        if part in sizes:
            return marks_of
    raise InputError(f"{label}: this is an archive, not a workbook; unpack it, and name the file")


def _check_extent(marks: SheetMarks, sheet: str, label: str) -> None:
    if marks.width > limits.COLUMNS or marks.height * marks.width > limits.SHEET_CELLS:
        raise InputError(
            f"{label}: sheet {sheet!r} spans {marks.height:,} rows and {marks.width:,} columns, "
            f"beyond the limit of {limits.COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells; "
            "delete stray cells, or set `sheet`"
        )


def _find_sheet(sheet: str, names: list[str], label: str) -> str:
    matches = [sheet] if sheet in names else [name for name in names if fold(name) == fold(sheet)]
    if len(matches) != 1:
        raise InputError(f"{label}: no sheet {sheet!r}; set `sheet` to one of {names}")
    return matches[0]


def _choose_sheet(filled: dict[str, "CalamineSheet"], hidden: set[str], label: str) -> str:
    if not filled:
        raise InputError(f"{label}: the sheet is empty; check the file and `sheet`")
    names = [name for name in filled if _has_table(filled[name], figures=True)] or list(filled)
    if hidden.issuperset(names):  # a visible table is a rival even without figures
        names += [name for name in filled if name not in hidden and _has_table(filled[name])]
    if len(names) > 1:
        hidden_hint = "".join(f"; {name!r} is hidden" for name in names if name in hidden)
        raise InputError(
            f"{label}: several sheets hold data; set `sheet` to one of {names}{hidden_hint}"
        )
    return names[0]


def _has_table(sheet: "CalamineSheet", figures: bool = False) -> bool:
    """Whether a sheet is more than notes: it has a row of several cells, with a figure if asked."""
    return sheet.start is None or any(
        row.count("") < len(row) - 1
        and (not figures or any(str(raw).lstrip()[:1].isdigit() for raw in row))
        for row in sheet.iter_rows()
    )


def _fill_merged(rows: list[list[RawValue]], merged: list[tuple[range, range]]) -> None:
    """Copy a merged cell's value to all its rows and columns, except those otherwise empty."""
    if not merged:
        return
    used_rows = {r for r, row in enumerate(rows, 1) if row.count("") < len(row)}
    used_columns = {c for row in rows for c, raw in enumerate(row, 1) if raw != ""}
    width = max(used_columns, default=0)
    for row in rows:
        row += [""] * (width - len(row))
    for down, across in merged:
        if down.start in used_rows and across.start in used_columns:
            value = rows[down.start - 1][across.start - 1]
            for r in used_rows.intersection(down[: len(rows)]):
                for c in used_columns.intersection(across[:width]):
                    rows[r - 1][c - 1] = value
