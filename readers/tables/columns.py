"""The columns of a table or a curve: what each is called, and which one a setting means.

A column's heading adds the rows above its header, where a label such as `Males` also covers the
blank cells to its right. Columns are counted from 0, but shown from 1.
"""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property

from ..errors import InputError
from ..files.grid import Grid
from ..files.names import fold
from ..files.raw_values import RawValue
from ..settings.tables import Column
from .entries import Entry, Notes, NumberedRow, at, disagrees, is_numeric, shortened
from .header import Header, RowKey, find_header, is_title

ROWS_ABOVE = 30
CHOICES_SHOWN = 60
SPLIT_NUMBER = re.compile(r"(?:^|,)[+−-]?\d+,\d+(?![\d.])")


class Columns:
    """`names` has each column's texts in the header from top to bottom, and `headings` adds the
    rows above. `rows` are those below the header, without its repeats on later pages.
    """

    def __init__(self, grid: Grid, label: str, key: RowKey, header: Header | Column | None) -> None:
        """The header is given, or else found by the key column, which a setting may name."""
        found = header if isinstance(header, Header) else find_header(grid.rows, key, header)
        if not found or all(len(values) <= found.keys[0] for _, values in grid.rows[found.top :]):
            given = "" if header is None else f" for `{key.setting}` {header!r}"
            raise InputError(f"{label}: no header was found{given}; {key.remedy}")
        if found.start == len(grid.rows):
            raise InputError(f"{label}: no rates below the header; {key.remedy}")
        top, start, self.keys = found
        self.label, self.key, self.separator = label, key, grid.notes.get("separator")
        self.header_row = grid.rows[top][0] if start > top else None
        self.above = grid.rows[max(top - ROWS_ABOVE, 0) : top]
        width = max(len(values) for _, values in grid.rows[top:])
        above, head = ([v for _, v in rows] for rows in (self.above, grid.rows[top:start]))
        # Spaces cut a title into words, and do not show which column a label stands over.
        upper = [v for v in above if self.separator != "spaces" and not is_title(v, self.keys[0])]
        self.titles = [
            " ".join(dict.fromkeys(str(raw) for raw in values if raw != ""))
            for values in above
            if values not in upper or self._is_split_title(values)
        ]
        texts = [[str(at(values, c)) for c in range(width)] for values in upper + head]
        self.names = _by_column(texts[len(upper) :], width)
        self.headings = _by_column(self._spread(texts), width)
        self.rows = [(row, v) for row, v in grid.rows[start:] if v not in above + head]

    def name(self, column: int) -> str:
        return " ".join(self.names[column])

    def title(self, column: int) -> str:
        heading = " ".join(shortened(text, 60) for text in self.headings[column][-5:])
        return f"{column + 1} ({heading})" if heading else str(column + 1)

    def place(self, column: int) -> str:
        return f"{self.label}, column {self.title(column)}"

    def cells(self, column: int, rows: Iterable[NumberedRow]) -> dict[int, Entry]:
        """A column's raw values by the number of their row."""
        title = self.title(column)
        return {n: Entry(f"{self.label}, row {n}, column {title}", at(v, column)) for n, v in rows}

    def choices(self, columns: Iterable[int]) -> str:
        listed = ", ".join(self.title(column) for column in list(columns)[:CHOICES_SHOWN])
        titles = shortened(" / ".join(self.titles), 160)
        return f"{listed}; under the title {titles!r}" if titles else listed

    def ask_for(self, setting: str, cause: str, among: Iterable[int], hint: str = "") -> InputError:
        return InputError(
            f"{self.label}: {cause}; set `{setting}` to one of: {self.choices(among)}{hint}"
        )

    def named(self, wanted: Column) -> list[int]:
        """The columns with a header, or else a heading. Case counts only where it must: lx, Lx."""
        for texts in (self.names, self.headings):
            names = [[*rows, *(" ".join(rows[n:]) for n in range(len(rows)))] for rows in texts]
            columns = [c for c, aliases in enumerate(names) if str(wanted) in aliases] or [
                c for c, aliases in enumerate(names) if fold(str(wanted)) in map(fold, aliases)
            ]
            if columns or self._position(wanted) is not None:
                break
        return columns

    def find(self, wanted: Column, setting: str, notes: Notes, by_position: bool = True) -> int:
        """The one column with a name or a position. A number is a position if it can be."""
        columns, position = self.distinct(self.named(wanted)), self._position(wanted)
        if by_position and position is not None and (isinstance(wanted, int) or not columns):
            if columns and columns != [position]:
                disagrees(
                    notes,
                    f"`{setting}` {wanted} was taken for a position, which is column "
                    f"{self.title(position)}; if the header is meant, put it in quotes",
                )
            return position
        if len(columns) == 1:
            return columns[0]
        if columns:
            raise self.ask_for(setting, f"several columns are named {wanted!r}", columns)
        names = {fold(self.name(c)): self.name(c) for c in range(len(self.names))}
        nearest = get_close_matches(fold(str(wanted)), names, n=1)
        hint = f" (did you mean {names[nearest[0]]!r}?)" if nearest else ""
        raise self.ask_for(setting, f"no column {wanted!r}{hint}", range(len(self.names)))

    def distinct(self, columns: list[int]) -> list[int]:
        """The columns without those that only continue another."""
        return columns

    def is_stray(self, column: int) -> bool:
        """Whether a column lacks the header that others have, and holds only a few figures."""
        headed = any(name for c, name in enumerate(self.names) if c not in self.keys)
        return headed and not self.names[column] and 2 * self._figures[column] < max(self._figures)

    def check_width(self) -> None:
        """Refuse a figure to the right of a text file's table, if it may belong to the table."""
        texts = self.names if sum(map(bool, self.names)) > 1 else self.headings
        named = [column for column, text in enumerate(texts) if text]
        filled = (c for c in named if any(at(values, c) for _, values in self.rows))
        width, aligned = 1 + max(filled, default=0), self.separator == "spaces"
        for row, values in self.rows if self.header_row and self.separator else ():
            short = aligned and len(values) < len(named) and self.key.is_plain(values[0])
            beyond = any(map(is_numeric, values[width:]))
            if short or (beyond and (aligned or self._may_be_pushed_out(values, width))):
                raise InputError(
                    f"{self.label}, row {row}: {len(values)} cells under {len(named)} headers; "
                    "give each column one header, or set `separator`. If a decimal comma has "
                    "split a number, save the file with semicolons"
                )

    def _may_be_pushed_out(self, values: list[RawValue], width: int) -> bool:
        """A decimal comma pushes cells to the right, and so does a missing header or a blank."""
        cells = [str(raw) for raw in values[: width + 1]]
        if not cells[-1]:  # only several split numbers can push a blank out too
            return any(re.fullmatch(r"0\d+", cell) for cell in cells[self.keys[0] + 1 :])
        split = self.separator == "comma" and SPLIT_NUMBER.search(",".join(cells))
        return bool(split) or "" in cells[self.keys[0] :] or not self.is_stray(width)

    @cached_property
    def _figures(self) -> list[int]:
        """How many figures each column holds."""
        return [sum(is_numeric(at(v, c)) for _, v in self.rows) for c in range(len(self.names))]

    def _position(self, wanted: Column) -> int | None:
        fits = str(wanted).isdecimal() and 0 < int(wanted) <= len(self.names)
        return int(wanted) - 1 if fits else None

    def _is_split_title(self, values: list[RawValue]) -> bool:
        """Whether a row of several texts may be a title that its commas have cut up."""
        first, *later = (str(at(values, column)) for column in self.keys)
        return any(values[: self.keys[0] + 1]) and not self.key.names[0](first) and not any(later)

    def _spread(self, rows: list[list[str]]) -> list[list[str]]:
        """Header rows in which each label also fills the blanks over the columns that it groups."""
        for level, row in enumerate(rows):
            labels = ["" if any(name(text) for name in self.key.names) else text for text in row]
            if not any(labels[: self.keys[0] + 2]):
                continue  # labels that start further right may be centred over their groups
            for c in range(1, len(row)):
                grouped = c not in self.keys and any(lower[c] for lower in rows[level + 1 :])
                new_group = any(upper[c] not in ("", upper[c - 1]) for upper in rows[:level])
                if not row[c] and grouped and not new_group:
                    row[c] = labels[c] = labels[c - 1]
        return rows


def _by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    return [list(dict.fromkeys(row[c] for row in rows if row[c])) for c in range(width)]
