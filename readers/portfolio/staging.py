"""A portfolio file as Parquet with nothing interpreted, and each row's number in the file.

Parquet is used where it lies, and a clean CSV is copied by DuckDB. Anything else goes through the
general reader, which is slower and can say precisely what is wrong.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path

import duckdb
import numpy as np

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.encodings import detect_encoding
from ..files.grid import SEPARATORS, Cell, file_kind, read_grid
from ..files.names import fold
from ..files.separators import sniff_separator, split_rows
from ..settings.portfolio import PortfolioSettings
from .columns import wanted_headers
from .folders import partitions

ROW_GROUP = 122_880


@dataclass(frozen=True)
class Staged:
    """`query` gives `input_row`, then one column for each header, named c0, c1, ..."""

    query: str
    headers: list[str]
    types: list[str]
    native: set[int]
    """The columns whose numbers were stored as numbers, so that their text has a decimal point."""
    notes: dict[str, str]
    titles: list[str] = field(default_factory=list)
    """The rows above the header."""
    unnamed: set[int] = field(default_factory=set)
    """The columns that have no header of their own."""
    from_1904: bool = False
    warnings: list[str] = field(default_factory=list)


def stage(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings, target: Path
) -> Staged:
    limits.check_size(path, label, limits.PORTFOLIO_BYTES)
    kind = file_kind(path)
    if kind == "parquet":
        return _with_partitions(_parquet(con, path, label, settings), label)
    fast = _clean_csv(con, path, label, settings, target) if kind == "text" else None
    return _with_partitions(fast or _any_grid(con, path, label, settings, target), label)


def _with_partitions(staged: Staged, label: str) -> Staged:
    """Adds the columns that the file's folders stand for."""
    for name, value in partitions(label).items():
        if fold(name) not in map(fold, staged.headers):
            cell = f"{'null' if value is None else sql.literal(value)}::text"
            staged = replace(
                staged,
                query=f"select *, {cell} as c{len(staged.headers)} from ({staged.query})",
                headers=[*staged.headers, name],
                types=[*staged.types, "VARCHAR"],
            )
    return staged


def _select(path: Path, columns: Sequence[str], row: str) -> str:
    renamed = ", ".join(f"{sql.name(column)} as c{k}" for k, column in enumerate(columns))
    source = f"read_parquet({sql.file(path)}, hive_partitioning = false)"
    return f"select {row} as input_row, {renamed} from {source}"


def _parquet(con: sql.Connection, path: Path, label: str, settings: PortfolioSettings) -> Staged:
    try:
        source = f"read_parquet({sql.file(path)}, hive_partitioning = false)"
        described = con.execute(f"describe from {source}").fetchall()
    except duckdb.Error:
        raise InputError(f"{label}: this Parquet file is damaged; export it again") from None
    headers, types = [row[0] for row in described], [row[1] for row in described]
    if len(headers) > limits.COLUMNS or "file_row_number" in map(str.lower, headers):
        raise InputError(
            f"{label}: more than {limits.COLUMNS:,} columns, or one named file_row_number; "
            "export it without them"
        )
    numeric = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\([\d, ]+\)")
    native = {k for k, kind in enumerate(types) if numeric.fullmatch(kind)}
    query = _select(path, headers, "file_row_number + 1")
    wanted = wanted_headers(settings.columns)
    for k, header in enumerate(headers):
        if types[k] == "TIMESTAMP WITH TIME ZONE" and fold(header) in wanted:
            query = f"select * replace ({_local_time(path, header, k)} as c{k}) from ({query})"
            types[k] = "TIMESTAMP"
    return Staged(query, headers, types, native, {"format": "Parquet"})


def _local_time(path: Path, header: str, k: int) -> str:
    """A column of instants on the clock of its own time zone, which only Arrow can tell."""
    from pyarrow.parquet import read_schema

    zones = {column.name: getattr(column.type, "tz", None) for column in read_schema(path)}
    zone = zones.get(header) or "UTC"
    if re.fullmatch(r"[+-]\d\d:\d\d", zone):
        return f"timezone('UTC', c{k}) + interval {sql.literal(zone.lstrip('+'))}"
    return f"timezone({sql.literal(zone)}, c{k})"


def _header(
    rows: Iterable[tuple[int, Sequence[Cell]]], label: str, settings: PortfolioSettings
) -> tuple[int, list[str], list[str]]:
    """The first of the top rows that names the most of our columns, and the titles above it."""
    wanted = wanted_headers(settings.columns)
    filled = ((row, [_text(cell).strip() for cell in cells]) for row, cells in rows)
    top = list(islice(((row, cells) for row, cells in filled if any(cells)), limits.HEADER_WITHIN))
    if not top:
        raise InputError(f"{label}: the portfolio is empty; add a header row and policies")
    number, headers = max(top, key=lambda row: len(wanted.keys() & set(map(fold, row[1]))))
    titles = [" ".join(dict.fromkeys(filter(None, cells))) for row, cells in top if row < number]
    return number, headers, titles


def _clean_csv(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings, target: Path
) -> Staged | None:
    """The copy, if the file is UTF-8 with one record on every line below the header."""
    with path.open("rb") as file:
        head = file.read(limits.MB // 8)
    if detect_encoding(head, label, settings.encoding) != "utf-8":
        return None
    text = head.decode("utf-8-sig", errors="ignore")
    separator = settings.separator or sniff_separator(text, wanted_headers(settings.columns))
    if separator not in ",;|\t" or re.search(r'\0| "|" |\r[^\n]', text):
        return None
    try:
        header_row, headers, titles = _header(split_rows(text, label, separator), label, settings)
    except InputError:
        return None
    if not all(headers) or len(headers) > limits.COLUMNS:
        return None
    columns = [f"c{k}" for k in range(len(headers))]
    reader = sql.query(
        "ingest/clean_csv",
        file=sql.file(path),
        separator=separator,
        skip=header_row,
        columns=columns,
        longest=limits.CELL_CHARACTERS,
    )
    try:
        records = _copy_text(con, reader, target)
    except (duckdb.Error, OSError) as error:
        if not re.search("Invalid Input Error|Conversion Error", str(error)):
            raise
        return None
    if header_row + records != _count_lines(path):
        return None
    notes = {
        "format": "text, read by DuckDB",
        "encoding": "utf-8",
        "separator": SEPARATORS[separator],
        "header row": str(header_row),
    }
    query = _select(target, columns, f"file_row_number + {header_row + 1}")
    return Staged(query, headers, ["VARCHAR"] * len(headers), set(), notes, titles)


def _copy_text(con: sql.Connection, query: str, target: Path) -> int:
    """Write rows of text in their order, and count them. Arrow does so twice as fast as DuckDB."""
    from pyarrow.parquet import ParquetWriter

    con.execute("set streaming_buffer_size = '64MB'")  # so DuckDB reads on while Arrow writes
    batches, rows = con.sql(query).to_arrow_reader(ROW_GROUP), 0
    options = {"write_statistics": False, "dictionary_pagesize_limit": limits.MB // 2}
    with ParquetWriter(target, batches.schema, compression="none", **options) as file:
        for batch in batches:
            file.write_batch(batch)
            rows += len(batch)
    return rows


def _count_lines(path: Path) -> int:
    """Lines up to the last one that holds anything; −1 if any holds a zero byte."""
    breaks, last = 0, b""
    with path.open("rb") as file:
        for last in iter(partial(file.read, limits.MB), b""):
            if b"\0" in last:
                return -1
            breaks += int(np.count_nonzero(np.frombuffer(last, np.uint8) == ord("\n")))
    return breaks + 1 - last[len(last.rstrip(b"\r\n")) :].count(b"\n")


def _any_grid(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings, target: Path
) -> Staged:
    grid = read_grid(path, label, settings, wanted_headers(settings.columns))
    header_row, headers, titles = _header(grid.rows, label, settings)
    body = [(row, cells) for row, cells in grid.rows if row > header_row]
    if grid.notes["format"] == "text":
        # A model-point file may list its types below the header, shifted by their label.
        body = [(row, cells[cells[0] == "VARIABLE_TYPES" :]) for row, cells in body]
        # A stray separator, such as an unquoted decimal comma, shifts the cells after it.
        width = max(k for k, header in enumerate(headers) if header) + 1
        if long := [row for row, cells in body if any(cell != "" for cell in cells[width:])]:
            raise InputError(
                *(
                    f"{label}, row {row}: more cells than the header's {width}; put quotes "
                    "around a cell that holds the separator, or name the column"
                    for row in long[:20]
                )
            )
    headers += [""] * (max((len(cells) for _, cells in body), default=0) - len(headers))
    names: list[str] = []
    columns, native, unnamed = {"input_row": [row for row, _ in body]}, set(), set()
    texts: dict[str, list[str]] = {}
    for k, header in enumerate(headers):
        cells = [cells[k] if k < len(cells) else "" for _, cells in body]
        if header or any(cell != "" for cell in cells):
            if mixed := any(isinstance(cell, str) and cell for cell in cells):
                cells = [_without_mark(cell) for cell in cells]
            if not mixed:
                native.add(len(names))
            if not header:
                unnamed.add(len(names))
            texts[f"c{len(names)}"] = [_text(cell) for cell in cells]
            names.append(header or f"column_{k + 1}")
    if not body:
        raise InputError(f"{label}: the portfolio is empty; add policies below the header row")
    sql.load(con, "grid", columns | texts, "temp table")
    blanks = ", ".join(f"nullif({column}, '') as {column}" for column in texts)
    con.execute(f"copy (select input_row, {blanks} from grid) to {sql.literal(target)}")
    notes = grid.notes | {"header row": str(header_row)}
    query = _select(target, list(texts), "input_row")
    warnings = [notes.pop("warning")] if "warning" in notes else []
    if hidden := [row for row in grid.hidden if row > header_row]:
        warnings.append(
            f"{label}, row {min(hidden)}: hidden rows were read like the others, {len(hidden):,} "
            "in all; show them, or delete them if they do not belong to the portfolio"
        )
    types = ["VARCHAR"] * len(names)
    return Staged(query, names, types, native, notes, titles, unnamed, grid.from_1904, warnings)


def _text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _without_mark(cell: Cell) -> Cell:
    """A number cell among text cells, written so that either decimal mark reads it alike."""
    if isinstance(cell, float) and not cell.is_integer():
        places = -int(Decimal(repr(cell)).as_tuple().exponent)
        return f"{Decimal(repr(cell)).scaleb(places):f}e-{places}"
    return cell
