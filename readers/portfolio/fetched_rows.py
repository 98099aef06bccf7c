"""A query's rows as a Parquet file, in bounded memory.

A column's type is known only after its last cell, since SQLite's may mix. So the rows are first
written as text, and then once more with each column as what all its cells were.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile, ParquetWriter

from .. import limits
from ..errors import InputError

ROW_GROUP = 122_880
DECIMAL_PLACES = 12


def write_rows(
    headers: Sequence[str], batches: Iterable[Sequence[Sequence[Any]]], label: str, target: Path
) -> int:
    """Gives the number of rows."""
    names = [header.lower() for header in headers]
    if len(names) > limits.COLUMNS or len(set(names)) < len(names):
        repeated = next((name for name in names if names.count(name) > 1), "")
        raise InputError(
            f"{label}, column {repeated or limits.COLUMNS + 1}: a result may have "
            f"{limits.COLUMNS:,} columns, each with a name of its own; rename or leave out some"
        )
    draft, rows = target.with_suffix(".text"), 0
    columns = [_Column() for _ in headers]
    texts = pa.schema([(header, pa.string()) for header in headers])
    with ParquetWriter(draft, texts) as file:
        for batch in batches:
            cells = zip(columns, zip(*batch, strict=True), strict=True)
            file.write_table(pa.table([column.texts(own) for column, own in cells], schema=texts))
            rows += len(batch)
            limits.check_size(draft, label, limits.PORTFOLIO_BYTES)
    types = pa.schema(
        [(header, column.type) for header, column in zip(headers, columns, strict=True)]
    )
    with ParquetFile(draft) as source, ParquetWriter(target, types) as file:
        for read in source.iter_batches(ROW_GROUP):
            file.write_batch(read.cast(types))
    draft.unlink()
    return rows


class _Column:
    def __init__(self) -> None:
        self.kinds: set[type] = set()
        self.digits = self.places = 0

    def texts(self, cells: Sequence[Any]) -> Any:
        kinds = set(map(type, cells)) - {type(None)}
        self.kinds |= kinds
        if kinds <= {str}:
            return pa.array(cells, pa.string())
        texts = [None if cell is None else _text(cell) for cell in cells]
        for text in set(filter(None, texts)) if kinds & {int, Decimal} else ():
            whole, _, fraction = text.partition(".")
            self.digits = max(self.digits, len(whole) if text[-1].isdigit() else 99)  # or NaN
            self.places = max(self.places, len(fraction))
        return pa.array(texts, pa.string())

    @property
    def type(self) -> Any:
        kinds, whole = self.kinds, not self.places and self.digits <= 18
        if kinds and kinds <= {int, Decimal}:
            if self.places <= DECIMAL_PLACES and self.digits <= 38 - DECIMAL_PLACES:
                return pa.int64() if whole else pa.decimal128(38, self.places)
            return pa.float64() if self.places else pa.string()
        if float in kinds and kinds <= {int, float, Decimal}:
            return pa.float64()
        return pa.date32() if kinds == {date} else pa.bool_() if kinds == {bool} else pa.string()


def _text(cell: Any) -> str:
    if isinstance(cell, bytes | memoryview):
        return cell.hex()
    if isinstance(cell, float):  # three places among text could be taken for thousands
        return repr(cell) + "0" * (repr(cell)[-4:-3] == "." and "e" not in repr(cell))
    return f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
