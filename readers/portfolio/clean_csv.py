"""The fast way in: text with one record on every line, copied by DuckDB."""

import re
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np

from ... import sql
from ...actuarial.arrays import Ints
from .. import limits
from ..errors import InputError
from ..files.grid import PADDING, SEPARATORS, fold
from ..files.separators import sniff_separator, split_rows
from ..files.text_scan import Scanned, as_utf8
from ..settings.portfolio import PortfolioSettings
from .columns import wanted_headers
from .staged import Staged, find_header, numbered_columns

ROW_GROUP = 122_880
UNCLEAN = r'\0| "|" |\r[^\n]'


class Layout(NamedTuple):
    separator: str
    header_row: int
    headers: list[str]
    titles: list[str]
    others: list[int]
    """The columns that are none of ours."""


def layout_of(path: Path, label: str, settings: PortfolioSettings) -> Layout | None:
    """That of a UTF-8 file, unless its start shows that it is not clean."""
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
    """The copy, if the file has one record on every line below the header."""
    copy = target.with_suffix(".utf8")
    try:
        text = as_utf8(path, label, settings.encoding, copy)
        layout = layout_of(text.path, label, settings) if text else None
        return copy_clean(con, text, layout, target) if text and layout else None
    finally:
        copy.unlink(missing_ok=True)


def copy_clean(
    con: sql.Connection, text: Scanned, layout: Layout, target: Path, rows: Ints | None = None
) -> Staged | None:
    """`rows` number the records, if their lines do not."""
    path, (separator, header_row, headers, titles, _) = text.path, layout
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
        records = _copy_text(con, reader, target, rows)
    except (duckdb.Error, OSError) as error:
        if not re.search("Invalid Input Error|Conversion Error", str(error)):
            raise
        return None
    if header_row + records != text.lines:
        return None
    notes = {
        "format": "text, read by DuckDB",
        "encoding": text.encoding,
        "separator": SEPARATORS[separator],
        "header row": str(header_row),
    }
    numbers = f"file_row_number + {header_row + 1}" if rows is None else "input_row"
    query = numbered_columns(target, columns, numbers)
    if text.encoding != "utf-8":  # as the general reader gives such a file's other columns
        cells = [f"nullif(trim(c{k}, {sql.literal(PADDING)}), '') as c{k}" for k in layout.others]
        query = f"select * replace ({', '.join(cells)}) from ({query})" if cells else query
    return Staged(query, headers, ["VARCHAR"] * len(headers), set(), notes, titles)


def _copy_text(con: sql.Connection, query: str, target: Path, numbers: Ints | None) -> int:
    """Write rows of text in their order, and count them. Arrow does so twice as fast as DuckDB."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    con.execute("set streaming_buffer_size = '64MB'")  # so DuckDB reads on while Arrow writes
    batches, rows = con.sql(query).to_arrow_reader(ROW_GROUP), 0
    schema = batches.schema
    if numbers is not None:
        schema = schema.append(pa.field("input_row", pa.int64()))
    options = {"write_statistics": False, "dictionary_pagesize_limit": limits.MB // 2}
    with ParquetWriter(target, schema, compression="none", **options) as file:
        for batch in batches:
            own = (
                [] if numbers is None else [numbers.take(rows + np.arange(len(batch)), mode="clip")]
            )
            file.write_batch(pa.record_batch([*batch.columns, *own], schema=schema))
            rows += len(batch)
    return rows
