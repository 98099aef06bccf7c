"""A portfolio in text files or in a workbook: the rows below the header, copied to Parquet."""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from itertools import chain, zip_longest
from math import isfinite
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
from pyarrow import compute
from pyarrow.parquet import ParquetWriter

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.cells import Batch, any_filled, batch_of, tidied
from ..files.grid import read_grid
from ..files.names import count_names
from ..files.raw_values import RawValue, cell_text
from ..files.text import SEPARATORS, read_batches
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from .columns import wanted_headers
from .staged import STRIDE, Files, Staged


class Header(NamedTuple):
    row: int
    cells: list[str]
    titles: list[str]


def stage_text(files: Files, settings: PortfolioSettings, target: Path) -> Staged:
    """Several files must have the same header and titles."""
    names = wanted_headers(settings.columns)
    notes: list[dict[str, str]] = [{} for _ in files]

    def opened(number: int, settings: PortfolioSettings) -> tuple[Header, Iterator[Batch]]:
        label, path = files[number]
        batches = read_batches(path, label, settings, names, notes[number])
        first = next((batch for batch in batches if len(batch.numbers)), batch_of([], label))
        header = _find_header(first.rows(limits.HEADER_WITHIN), label, names)
        return header, _below(header, chain([first], batches), label, number * STRIDE)

    header, body = opened(0, settings)

    def later_bodies() -> Iterator[Batch]:
        found = (mark for mark, name in SEPARATORS.items() if name == notes[0]["separator"])
        alike = settings.model_copy(update={"separator": next(found, settings.separator)})
        for number in range(1, len(files)):
            its_header, its_body = opened(number, alike)
            if its_header != header:
                raise InputError(f"{files[number][0]}: its header differs from the first file's")
            yield from its_body

    staged = _copied(header, chain(body, later_bodies()), len(header.cells), target)
    encodings = ", ".join(sorted({of_file["encoding"] for of_file in notes}))
    return replace(staged, notes=notes[0] | {"encoding": encodings} | staged.notes)


def stage_workbook(path: Path, label: str, settings: PortfolioSettings, target: Path) -> Staged:
    grid = read_grid(path, label, settings)
    top = ((row, list(map(cell_text, cells))) for row, cells in grid.rows[: limits.HEADER_WITHIN])
    header = _find_header(top, label, wanted_headers(settings.columns))
    body = {row: cells for row, cells in grid.rows if row > header.row}
    texts, worded = [], set[int]()
    for k, cells in enumerate(zip_longest(*body.values(), fillvalue="")):
        if str in set(map(type, filter(None, cells))):
            worded.add(k)
        texts.append(pa.array(map(_among_text if k in worded else str, cells), pa.string()))
    batch = tidied(list(body), texts, label)
    staged = _copied(header, [batch], max(len(header.cells), len(batch.columns)), target, worded)
    warnings = []
    if hidden := [row for row in grid.hidden if row > header.row]:
        warning = (
            f"{label}, row {min(hidden)}: hidden rows were read like the others, {len(hidden):,} "
            "in all; show them, or delete them if they do not belong to the portfolio"
        )
        warnings.append(coded("hidden-rows", warning))
    notes = grid.notes | staged.notes
    return replace(staged, notes=notes, from_1904=grid.from_1904, warnings=warnings)


def _among_text(cell: RawValue) -> str:
    """A number among text cells is written so that either decimal mark reads it alike."""
    if isinstance(cell, float) and isfinite(cell):
        places = -int(Decimal(repr(cell)).as_tuple().exponent)
        return f"{Decimal(repr(cell)).scaleb(places):f}e-{places}"
    return str(cell)


def _find_header(
    rows: Iterable[tuple[int, list[str]]], label: str, names: Collection[str]
) -> Header:
    """The first of the top rows that names the most of our columns."""
    if not (top := list(rows)):
        raise InputError(f"{label}: the portfolio is empty; add a header row and policies")
    number, headers = max(top, key=lambda row: count_names(row[1], names))
    if not count_names(headers, names):  # the user will be asked for `columns`
        filled_in = [sum(map(bool, cells)) for _, cells in top]
        number, headers = top[[2 * n > max(filled_in) for n in filled_in].index(True)]
    titles = [" ".join(dict.fromkeys(filter(None, cells))) for row, cells in top if row < number]
    return Header(number, headers, titles)


def _below(header: Header, batches: Iterable[Batch], label: str, offset: int) -> Iterator[Batch]:
    width = len(header.cells)
    for batch in batches:
        if len(batch.numbers) and batch.numbers[0].as_py() <= header.row:
            batch = batch.where(compute.greater(batch.numbers, header.row))
        if len(batch.columns) > width:
            batch = _without_long_rows(batch, width, label)
        yield Batch(compute.add(batch.numbers, offset), batch.columns[:width])


def _without_long_rows(batch: Batch, width: int, label: str) -> Batch:
    """Refuse a stray separator, such as an unquoted decimal comma, which shifts the later cells.

    Only a model-point file's list of types is let pass, which its label shifts.
    """
    long = any_filled(batch.columns[width:])
    types = compute.equal(batch.columns[0], "VARIABLE_TYPES").fill_null(False)
    if rows := batch.numbers.filter(compute.and_not(long, types))[:20].to_pylist():
        fault = (
            f"more cells than the header's {width}; put quotes around a cell that holds the "
            "separator, or name the column"
        )
        raise InputError(*(f"{label}, row {row}: {fault}" for row in rows))
    return batch.where(compute.invert(long))


def _copied(
    header: Header,
    body: Iterable[Batch],
    width: int,
    target: Path,
    worded: Collection[int] | None = None,
) -> Staged:
    """In a workbook, only the columns in `worded` have cells that were stored as text."""
    filled = _write(body, width, target)
    named = {k: text for k, text in enumerate(header.cells) if text}
    kept = sorted({*named, *filled})
    renamed = ", ".join(f"c{k} as c{place}" for place, k in enumerate(kept))
    return Staged(
        query=f"select input_row, {renamed} from {sql.parquet(target)}",
        headers=[named.get(k, f"column_{k + 1}") for k in kept],
        types=["VARCHAR"] * len(kept),
        native={place for place, k in enumerate(kept) if worded is not None and k not in worded},
        notes={"header row": str(header.row)},
        titles=header.titles,
        unnamed={place for place, k in enumerate(kept) if k not in named},
    )


def _write(body: Iterable[Batch], width: int, target: Path) -> set[int]:
    """Write each batch while the next is being read, and give the columns that hold anything."""
    texts, filled = [f"c{k}" for k in range(width)], set[int]()
    schema = pa.schema({"input_row": pa.int64()} | dict.fromkeys(texts, pa.string()))
    options = {"write_statistics": False, "dictionary_pagesize_limit": limits.MB // 2}
    with (
        ParquetWriter(target, schema, compression="none", use_dictionary=texts, **options) as file,
        ThreadPoolExecutor(1) as writer,
    ):
        writing = writer.submit(lambda: None)
        for numbers, columns in body:
            filled |= {k for k, cells in enumerate(columns) if cells.null_count < len(cells)}
            blanks = [pa.nulls(len(numbers), pa.string())] * (width - len(columns))
            table = pa.table([numbers, *columns, *blanks], schema=schema)
            writing.result()
            writing = writer.submit(file.write_table, table)
        writing.result()
    return filled
