"""The rows of a small file below its header, column by column."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal

from ..errors import InputError
from ..words import words
from .conventions import Ambiguous
from .numbers import parse_numbers
from .raw_values import RawValue, Rows, cell_text

TOTAL = re.compile(rf"(?:{words('row.total')}|sum)\W*", re.IGNORECASE)


def is_total(cells: list[RawValue]) -> bool:
    """Whether the first filled cell is a word such as `Total`."""
    return bool(TOTAL.fullmatch(next((str(cell) for cell in cells if cell != ""), "")))


@dataclass(frozen=True)
class SmallTable:
    """Columns count from 0. `section` says where the file's settings are."""

    label: str
    section: str
    rows: Rows

    def cells(self, column: int) -> list[RawValue]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def texts(self, column: int) -> list[str]:
        return list(map(cell_text, self.cells(column)))

    def numbers(self, column: int, name: str, decimal: str | None) -> list[Decimal | None]:
        """None stands for a cell that is no number. Stored numbers have no say in the format."""
        cells = self.cells(column)
        with self.placing(self.texts(column), name):
            written = parse_numbers((x for x in cells if isinstance(x, str)), decimal)[0]
        stored = parse_numbers((str(x) for x in cells if not isinstance(x, str)), ".")[0]
        return [written[x] if isinstance(x, str) else stored[str(x)] for x in cells]

    @contextmanager
    def placing(self, texts: list[str], name: str) -> Iterator[None]:
        """Give a question on the column's format its place."""
        try:
            yield
        except Ambiguous as error:
            row = self.rows[texts.index(error.raw_value)][0]
            place = f"{self.label}, row {row}, column {name}"
            raise InputError(f"{place}: {error} under {self.section}") from None
