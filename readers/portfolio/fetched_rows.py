"""A query's rows as a Parquet file, in bounded memory.

A column's type is known only after its last value, since SQLite may mix types in a column. So the
rows are first written as text, and then again with the type that fits all of a column's values.
Left as text, the number 1.234 could be taken for 1,234, and a carried column would lose its type.
"""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile, ParquetWriter

from .. import limits
from ..errors import InputError

ROWS_AT_ONCE = 10_000
BATCH_BYTES = 16 * limits.MB
VALUE_BYTES = 60  # what Python needs for a value besides its text
DECIMAL_PLACES = 12


def write_rows(
    headers: Sequence[str],
    next_rows: Callable[[int], Sequence[Sequence[Any]]],
    label: str,
    target: Path,
) -> int:
    """Write the rows in batches that fit in memory, and give their number."""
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
        size = 1
        while batch := next_rows(size):
            by_column = zip(columns, zip(*batch, strict=True), strict=True)
            table = pa.table([column.texts(values) for column, values in by_column], schema=texts)
            file.write_table(table)
            rows += len(batch)
            row_bytes = table.nbytes // len(batch) + VALUE_BYTES * len(headers)
            size = max(1, min(2 * size, ROWS_AT_ONCE, BATCH_BYTES // row_bytes))
            limits.check_size(draft, label, limits.PORTFOLIO_BYTES)
    types = pa.schema(
        [(header, column.type) for header, column in zip(headers, columns, strict=True)]
    )
    # A column's least and greatest value say nothing of a NaN, which DuckDB would then overlook.
    ranged = [field.name for field in types if field.type != pa.float64()]
    with (
        ParquetFile(draft) as source,
        ParquetWriter(target, types, write_statistics=ranged) as file,
    ):
        for group in range(source.num_row_groups):
            file.write_table(source.read_row_group(group).cast(types))
    draft.unlink()
    return rows


class _Column:
    def __init__(self) -> None:
        self.kinds: set[type] = set()
        self.digits = self.places = 0

    def texts(self, values: Sequence[Any]) -> Any:
        kinds = set(map(type, values)) - {type(None)}
        self.kinds |= kinds
        if kinds <= {str}:
            return pa.array(values, pa.string())
        texts = [None if value is None else _text(value) for value in values]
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


def _text(value: Any) -> str:
    if isinstance(value, bytes | memoryview):
        return value.hex()
    if isinstance(value, float):  # three places among text could be taken for thousands
        return repr(value) + "0" * (repr(value)[-4:-3] == "." and "e" not in repr(value))
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
