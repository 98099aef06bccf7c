"""The fast way in: a UTF-8 file with one record on every line, copied by DuckDB."""

import re
from functools import partial
from pathlib import Path

import duckdb
import numpy as np

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.encodings import detect_encoding
from ..files.grid import SEPARATORS
from ..files.separators import sniff_separator, split_rows
from ..settings.portfolio import PortfolioSettings
from .columns import wanted_headers
from .staged import Staged, find_header, numbered_columns

ROW_GROUP = 122_880


def stage_clean_csv(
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
        header_row, headers, titles = find_header(
            split_rows(text, label, separator), label, settings
        )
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
    query = numbered_columns(target, columns, f"file_row_number + {header_row + 1}")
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
