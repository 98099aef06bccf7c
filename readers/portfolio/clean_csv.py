"""The fast way in: text with one record on every line, streamed into Parquet."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ... import sql
from ...actuarial.arrays import Ints
from .. import limits
from ..errors import InputError
from ..files.grid import PADDING, SEPARATORS, fold
from ..files.records import Unclean, records
from ..files.separators import sniff_separator, split_rows
from ..files.text_scan import as_utf8
from ..settings.portfolio import PortfolioSettings
from .columns import wanted_headers
from .staged import Staged, find_header, numbered_columns

FORMAT = "text, a record on each line"
MOST_PARSERS = 2
"""This many parsing threads keep up with the one that writes."""
UNCLEAN = r'\0| "|" |\r[^\n]'


class Layout(NamedTuple):
    separator: str
    header_row: int
    headers: list[str]
    titles: list[str]
    others: list[int]
    """The positions of the columns that are not valued."""


def layout_of(path: Path, label: str, settings: PortfolioSettings) -> Layout | None:
    """The layout of a UTF-8 file, or None if its start shows that it is not clean."""
    with path.open("rb") as file:
        text = file.read(limits.MB // 8).decode("utf-8-sig", errors="ignore")
    wanted = wanted_headers(settings.columns)
    separator = settings.separator or sniff_separator(text, wanted)
    if separator not in ",;|\t" or re.search(UNCLEAN, text):
        return None
    try:
        row, headers, titles = find_header(split_rows(text, label, separator), label, settings)
    except InputError:
        return None
    others = [k for k, header in enumerate(headers) if fold(header) not in wanted]
    clean = all(headers) and len(headers) <= limits.COLUMNS
    return Layout(separator, row, headers, titles, others) if clean else None


def stage_clean_csv(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings, target: Path
) -> Staged | None:
    """The file copied to Parquet, or None unless every line below the header is one record."""
    copy = target.with_suffix(".utf8")
    try:
        for text, encoding in as_utf8(path, label, settings.encoding, copy):
            layout = layout_of(text, label, settings)
            if layout and (staged := copy_clean(con, text, encoding, layout, target)):
                return staged
        return None
    finally:
        copy.unlink(missing_ok=True)


def copy_clean(
    con: sql.Connection,
    path: Path,
    encoding: str,
    layout: Layout,
    target: Path,
    rows: Ints | None = None,
) -> Staged | None:
    """Copy UTF-8 text that was in `encoding`. `rows` replace the line numbers, as in a bundle."""
    separator, header_row, headers, titles, _ = layout
    columns = [f"c{k}" for k in range(len(headers))]
    threads = min(sql.one(con, "select current_setting('threads')"), MOST_PARSERS)
    try:
        _write(records(path, header_row, separator, len(columns), threads), columns, target, rows)
    except Unclean:
        return None
    notes = {
        "format": FORMAT,
        "encoding": encoding,
        "separator": SEPARATORS[separator],
        "header row": str(header_row),
    }
    numbers = f"file_row_number + {header_row + 1}" if rows is None else "input_row"
    query = numbered_columns(target, columns, numbers)
    if encoding != "utf-8":  # as the general reader gives such a file's other columns
        trimmed = [f"nullif(trim(c{k}, {sql.literal(PADDING)}), '') as c{k}" for k in layout.others]
        query = f"select * replace ({', '.join(trimmed)}) from ({query})" if trimmed else query
    return Staged(query, headers, ["VARCHAR"] * len(headers), set(), notes, titles)


def _write(tables: Iterator[Any], columns: list[str], target: Path, numbers: Ints | None) -> None:
    """Write rows of text in their order. Arrow does so twice as fast as DuckDB."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    schema, done = pa.schema(dict.fromkeys(columns, pa.string())), 0
    if numbers is not None:
        schema = schema.append(pa.field("input_row", pa.int64()))
    options = {"write_statistics": False, "dictionary_pagesize_limit": limits.MB // 2}
    with ParquetWriter(target, schema, compression="none", **options) as file:
        for table in tables:
            row_numbers = [] if numbers is None else [numbers[done : done + len(table)]]
            file.write_table(pa.table([*table.columns, *row_numbers], schema=schema))
            done += len(table)
