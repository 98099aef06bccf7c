"""What every kind of portfolio file becomes: numbered rows of raw values below a header."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

STRIDE = 10**10
"""Where several files are read as one, row 7 of the third has the number 2 * `STRIDE` + 7."""
Files = Sequence[tuple[str, Path]]
"""Each file's label, and its copy."""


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

    @property
    def policies(self) -> str:
        """The query without the `other_rows`, such as totals."""
        return f"from ({self.query}) anti join other_rows using (input_row)"
