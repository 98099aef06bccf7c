"""A run for Excel: an overview, its policies if they are asked for, and a sheet for each table.

The tables' sheets keep their columns' names, for programs to read, and have the F-method as live
formulas.

Text is always written as text, so a name such as `=1+1` is never evaluated.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from .. import sql
from ..readers.errors import InputError
from ..store import dictionary
from ..store.log import Entry
from ..store.manifest import Manifest
from .workbook_overview import Sheet, add_overview
from .workbook_policies import Listing

MOST_ROWS = 1_048_575
PAPER = "{sum_c}+{duration}*{sum_w}/(1-{duration}*{r_mean})+{payments_due}"
E = "{duration}^3*{sum_q}/((1-{duration}*{r_mean})^2*(1-{duration}*{%s}))"
CORRECTION = f'IF({{mode}}="certified",{E % "r_mean"},0)'
CORRECTIONS = f"{CORRECTION},{E % 'r_min'},{E % 'r_max'}"
FORMULAS = {
    "reserve_f": f"={PAPER}+{CORRECTION}",
    "reserve_f_lower": f"={PAPER}+MIN({CORRECTIONS})-{{sum_epsilon}}-{{rounding}}",
    "reserve_f_upper": f"={PAPER}+MAX({CORRECTIONS})+{{sum_epsilon}}+{{rounding}}",
}
OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}


def write_workbook(
    run: Manifest,
    table: Callable[[str], str],
    path: Path,
    policies: Path | None = None,
    log: Sequence[Entry] = (),
) -> None:
    """`table` gives the SQL for each of the run's tables.

    With `policies`, the run's Parquet file of them, they are listed too. `log` has the signature
    that stands for the run's date and the run's own withdrawal, if there are any.
    """
    exported = [name for name, entry in dictionary.tables().items() if "money" in entry]
    with sql.connect() as con:
        listing = Listing(con, run, table, policies) if policies else None
        sheets: dict[str, Sheet] = {}
        for name in (name for name in exported if f"{name}.parquet" in run["outputs"]):
            result = con.execute(f"from {table(name)} limit {MOST_ROWS + 1}")
            sheets[name] = [column[0] for column in result.description], result.fetchall()
            if len(sheets[name][1]) > MOST_ROWS:
                raise InputError(f"{name} has more rows than a sheet holds; use {name}.parquet")
        with _large_workbook(path) if listing else _workbook(path) as book:
            add_overview(book, run, sheets, log)
            if listing:
                listing.add_to(book, log)
            _totals(book, run, sheets["group_reserves"][0])
            for name, (columns, rows) in sheets.items():
                _sheet(book, name, columns, rows, dictionary.money_columns(name))


def write_sheets(
    path: Path, sheets: Mapping[str, tuple[list[str], Sequence[Sequence[object]]]]
) -> None:
    """Each sheet is given by its name, with its headers and its rows. Fractions are money."""
    with _workbook(path) as book:
        for name, (columns, rows) in sheets.items():
            by_column = zip(columns, zip(*rows, strict=True), strict=False)
            money = [
                c for c, cells in by_column if any(isinstance(x, Decimal | float) for x in cells)
            ]
            _sheet(book, name, columns, rows, money)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    """Build a workbook in memory, since XlsxWriter leaves its files open if a write fails."""
    content = BytesIO()
    with xlsxwriter.Workbook(content, OPTIONS | {"in_memory": True}) as book:
        yield book
    path.write_bytes(content.getbuffer())


@contextmanager
def _large_workbook(path: Path) -> Iterator[Any]:
    """Each row goes to a scratch file when the next begins, so rows must be written in order."""
    content = BytesIO()
    with TemporaryDirectory(prefix=".", dir=path.parent, ignore_cleanup_errors=True) as scratch:
        streamed = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(content, OPTIONS | streamed)
        try:
            yield book
            book.close()
        finally:
            for sheet in book.worksheets():
                for file in (sheet.row_data_fh, sheet.fh):
                    with suppress(OSError):  # the first error is the one to report
                        file.close()
    path.write_bytes(content.getbuffer())


def _sheet(
    book: Any,
    name: str,
    columns: list[str],
    rows: Sequence[Sequence[object]],
    amounts: Collection[str] = (),
) -> Any:
    sheet, money = book.add_worksheet(name), book.add_format({"num_format": "#,##0.00"})
    heading = book.add_format({"bold": True, "bottom": 1})
    sheet.freeze_panes(1, 0)
    for k, column in enumerate(columns):
        sheet.write_string(0, k, column, heading)
        longest = max(len(x) for x in (column, *(row[k] for row in rows)) if isinstance(x, str))
        sheet.set_column(k, k, min(max(18, longest + 2), 60), money if column in amounts else None)
    for number, row in enumerate(rows, 1):
        cells = {column: f"{xl_col_to_name(k)}{number + 1}" for k, column in enumerate(columns)}
        for k, (column, value) in enumerate(zip(columns, row, strict=True)):
            if name == "group_reserves" and column in FORMULAS:
                sheet.write_formula(number, k, FORMULAS[column].format(**cells), money, value)
            else:
                _cell(sheet, number, k, value)
    return sheet


def _cell(sheet: Any, row: int, column: int, value: object) -> None:
    if isinstance(value, Decimal | float) or (isinstance(value, int) and abs(value) < 10**15):
        sheet.write(row, column, float(value) if isinstance(value, Decimal) else value)
    elif value is not None:  # also a date, or a code with more digits than Excel keeps
        sheet.write_string(row, column, str(value))


def _totals(book: Any, run: Manifest, group_columns: list[str]) -> None:
    totals = run["totals"]
    aside = totals["reconciliation"]["quarantined"]
    rows = [
        *((name, run[name]) for name in ("run_id", "status", "valuation_date")),
        *(("currency", given["reporting"]) for given in [run["config"].get("currencies")] if given),
        *([("accepted", run["accepted"])] if run["accepted"] else []),
        *(("warning", text) for text in run["warnings"]),
        ("quarantined_rows", aside["input_rows"]),
        ("quarantined_sum_insured", aside["sum_insured"]),
        *((name, value) for name, value in totals.items() if not isinstance(value, dict)),
    ]
    sheet, money = (
        _sheet(book, "totals", ["figure", "value"], []),
        book.add_format({"num_format": "#,##0.00"}),
    )
    sheet.set_column(0, 1, 48)
    for number, (name, value) in enumerate(rows, 1):
        sheet.write_string(number, 0, name)
        _cell(sheet, number, 1, value)
        if "premium" in name or name == "reserve_given":  # whose names alone could mislead
            sheet.write_string(number, 2, dictionary.columns_of("summary")[name])
        if name in FORMULAS:
            letter = xl_col_to_name(group_columns.index(name))
            sheet.write_formula(number, 1, f"=SUM(group_reserves!{letter}:{letter})", money, value)
        elif isinstance(value, float):
            sheet.write_number(number, 1, value, money)
