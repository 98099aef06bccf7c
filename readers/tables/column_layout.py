"""A table laid out in columns: the rows and the column that are wanted, and their values by age.

Below the header, a row without an age is skipped only if it holds no rate either.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..errors import InputError
from ..files.grid import Grid, RawValue, fold
from ..questions import ask
from ..settings.tables import Column, ColumnSettings
from ..words import mentions
from .ages import labelled_ages, plain_age
from .blocks import age_runs, chain, places
from .entries import Entry, Notes, NumberedRow, at, is_numeric, refuse, shortened, span, warn
from .header import Header, check_widths, split_header


@dataclass(frozen=True)
class Columns:
    """A header and the rows that pass the filter. Columns are counted from 0."""

    label: str
    header: Header
    rows: list[NumberedRow]
    other_blocks: str | None = None

    @classmethod
    def of(cls, grid: Grid, label: str, settings: ColumnSettings, notes: Notes) -> Self:
        if settings.part is not None:
            raise InputError(f"{label}: has no parts; choose with `sheet`, `column` or `filter`")
        aligned = grid.notes.get("separator") == "spaces"
        whole = cls(label, *split_header(grid.rows, label, settings.age_column, aligned))
        header, rows = whole.header, whole.rows
        notes["header"] = f"row {header.row}" if header.row else "none"
        if header.titles:
            notes["title"] = shortened(" / ".join(header.titles), 160)
        if header.row and "separator" in grid.notes:
            check_widths(header, rows, label, aligned)
        if settings.age_column is not None:
            header = replace(header, age_columns=[whole.find(settings.age_column, "age_column")])
        ages = header.age_columns[0]
        asides = [r for r, values in rows if mentions("table.expectation", str(at(values, ages)))]
        if 0 < 10 * len(asides) < len(rows):
            rows = [(row, values) for row, values in rows if row not in asides]
            notes["life expectancy left out"] = f"row {span(asides)}"
        for name, value in settings.filter.items():
            rows = whole._filter(rows, name, value)
        if settings.filter:
            notes["filter"] = ", ".join(f"{key} = {text}" for key, text in settings.filter.items())
        return cls(label, header, rows, settings.other_blocks)

    @cached_property
    def runs(self) -> dict[int, set[int]]:
        return age_runs(self.rows, len(self.header.names))

    def title(self, column: int) -> str:
        heading = " ".join(shortened(text, 60) for text in self.header.headings[column][-5:])
        return f"{column + 1} ({heading})" if heading else str(column + 1)

    def choices(self, columns: Iterable[int]) -> str:
        listed = ", ".join(self.title(column) for column in list(columns)[:40])
        titles = shortened(" / ".join(self.header.titles), 160)
        return f"{listed}; under the title {titles!r}" if titles else listed

    def named(self, wanted: Column) -> list[int]:
        """The columns with a header, or else a heading. Case counts only where it must: lx, Lx."""
        for texts in (self.header.names, self.header.headings):
            names = [[*rows, *(" ".join(rows[n:]) for n in range(len(rows)))] for rows in texts]
            columns = [c for c, aliases in enumerate(names) if str(wanted) in aliases] or [
                c for c, aliases in enumerate(names) if fold(str(wanted)) in map(fold, aliases)
            ]
            if columns or plain_age(wanted):
                break
        return columns

    def find(self, wanted: Column, setting: str, notes: Notes | None = None) -> int:
        """The one column with a name or a position. A number is a position if it can be."""
        columns, width = self.named(wanted), len(self.header.names)
        position = plain_age(wanted) if isinstance(wanted, str) else wanted
        if position and 0 < position <= width and (isinstance(wanted, int) or not columns):
            if notes is not None and columns and columns != [position - 1]:
                warn(
                    notes,
                    "table-layout-disagrees",
                    f"`{setting}` {wanted} was taken for a position, which is column "
                    f"{self.title(position - 1)}; if the header is meant, put it in quotes",
                )
            return position - 1
        if len(columns := self._first_blocks(columns)) == 1:
            return columns[0]
        cause = "several columns are named" if columns else "no column"
        raise InputError(
            f"{self.label}: {cause} {wanted!r}; in `{setting}` give the header or position of "
            f"one of: {self.choices(columns or range(width))}"
        )

    def with_figures(self) -> list[int]:
        """The columns, other than ages and later blocks, that hold any number."""
        ages = {c for age in self.header.age_columns for c in chain(self.runs, age)}
        others = [column for column in range(len(self.header.names)) if column not in ages]
        filled = [c for c in others if any(is_numeric(at(values, c)) for _, values in self.rows)]
        return self._first_blocks(filled)

    def ask_for_column(self, among: Sequence[int], alternative: str = "") -> InputError:
        if not among:
            return InputError(f"{self.label}: no column of rates; check the file and `separator`")
        return InputError(
            f"{self.label}: several columns could hold the rates; set `column` to the header or "
            f"position of one of: {self.choices(among)}{alternative}"
        )

    def context(self, column: int) -> list[str]:
        """What the file says of a column: its header, its heading, values alike in every row."""
        texts = [" ".join(self.header.names[column]), " ".join(self.header.headings[column])]
        aged = labelled_ages(self.rows, self._nearest_ages(column))
        for other, header in enumerate(self.header.names):
            first, *more = {at(values, other) for row, values in self.rows if row in aged} or {""}
            if first and not more and not is_numeric(first):
                texts.append(f"{' '.join(header)}: {first}")
        return texts

    def footnotes(self) -> list[str]:
        rows = (values for _, values in self.rows if not any(map(is_numeric, values)))
        return [" ".join(map(str, values)).strip() for values in rows]

    def record(self, column: int, notes: Notes) -> None:
        """Note where the figures were taken from."""
        joined, apart = self._blocks(column)
        notes["age column"] = ", then ".join(map(self.title, joined.values()))
        notes["column"] = ", then ".join(map(self.title, joined))
        later = [ages for other, ages in apart.items() if other > column]
        if later and not self.other_blocks:
            ask(
                notes,
                f"{self.label}: the ages go on in column {self.title(later[0])}, under another "
                'heading; set `other_blocks = "join"` if that block continues these figures, or '
                '`other_blocks = "ignore"` if it does not',
            )

    def entries(
        self,
        column: int,
        rows: Sequence[NumberedRow] | None = None,
        age_column: int | None = None,
        bands: bool = False,
    ) -> dict[int, Entry]:
        """A column's raw values by age, through all blocks. `bands` allows a row for many ages."""
        if column in self.header.age_columns:
            raise InputError(f"{self.label}: column {self.title(column)} holds ages; set `column`")
        left = [age for age in self.header.age_columns if age < column]
        if age_column is None and len(left) > 1 and left[-2] == left[-1] - 1:
            raise InputError(f"{self.label}: set `age_column` to one of: {self.choices(left)}")
        blocks = self._blocks(column)[0] if age_column is None else {column: age_column}
        entries: dict[int, Entry] = {}
        for block_column, ages in blocks.items():
            for age, entry in self._block(block_column, ages, rows or self.rows, bands).items():
                if (first := entries.setdefault(age, entry)).raw_value != entry.raw_value:
                    raise InputError(f"{entry.place}: differs from {first.place}; keep one")
        return entries

    def groups(self, column: int) -> dict[str, list[NumberedRow]]:
        """The rows that have an age, by their raw value in a column."""
        groups: dict[str, list[NumberedRow]] = {}
        for row, values in self.rows:
            if row in self._aged:
                groups.setdefault(str(at(values, column)), []).append((row, values))
        return groups

    @cached_property
    def repeats_ages(self) -> bool:
        return len({ages.start for ages in self._aged.values()}) < len(self._aged)

    @cached_property
    def _aged(self) -> dict[int, range]:
        return labelled_ages(self.rows, self.header.age_columns[0])

    def _nearest_ages(self, column: int) -> int:
        """Of tables side by side, each has its own ages on its left."""
        ages = self.header.age_columns
        return max((age for age in ages if age <= column), default=ages[0])

    def _blocks(self, column: int) -> tuple[dict[int, int], dict[int, int]]:
        ages = chain(self.runs, self._nearest_ages(column))
        joined, apart = places(column, ages, self.header.headings)
        if self.other_blocks == "join":
            return dict(sorted((joined | apart).items())), {}
        return joined, apart

    def _first_blocks(self, columns: list[int]) -> list[int]:
        return [c for c in columns if not any(b < c and b in columns for b in self._blocks(c)[0])]

    def _block(
        self, column: int, ages: int, rows: Sequence[NumberedRow], bands: bool
    ) -> dict[int, Entry]:
        spans = labelled_ages(rows, ages, column)
        title, age_title = self.title(column), self.title(ages)
        first: dict[int, NumberedRow] = {}
        faults = []
        for row, values in rows:
            place, text = f"{self.label}, row {row}, column {age_title}", str(at(values, ages))
            if row not in spans and (is_numeric(at(values, column)) or _is_unsplit(values)):
                faults.append(f"{place}: {text[:60]!r} is not a whole age; correct it")
            if len(spans.get(row, ())) > 1 and not bands:
                raise InputError(f"{place}: abridged ages ({text}); give every single age")
            for age in spans.get(row, ()):
                if first.setdefault(age, (row, values))[0] != row:
                    repeat = f"{place}: age {age} is in row {first[age][0]} too"
                    if self.filter_hint:
                        choice = f"choose one table with `filter`, by {self.filter_hint}"
                        raise InputError(f"{repeat}; {choice}")
                    faults.append(f"{repeat}; keep one row for each age")
        refuse(faults)
        return {
            age: Entry(f"{self.label}, row {row}, column {title}", at(values, column))
            for age, (row, values) in first.items()
        }

    def _filter(self, rows: list[NumberedRow], header: str, value: str) -> list[NumberedRow]:
        column = self.find(header, "filter")
        groups = self.groups(column)
        if "" in groups and value:
            raise InputError(
                f"{self.label}, row {groups[''][0][0]}, column {self.title(column)}: empty, so "
                "`filter` cannot tell which table the row is in; fill it in every row"
            )
        kept = [row for row in rows if _code(at(row[1], column)) == _code(value)]
        if not kept:
            raise InputError(
                f"{self.label}: no row passes `filter` with {header} = {value!r}; "
                f"the column holds {_abridged_list(groups)}"
            )
        return kept

    @cached_property
    def filter_hint(self) -> str:
        """The columns that set whole tables apart, with their values."""
        return " and ".join(
            f"{header[-1]!r} ({_abridged_list(groups)})"
            for column, header in enumerate(self.header.names)
            if header
            and len(groups := self.groups(column)) > 1
            and column not in self.header.age_columns
            and min(map(len, groups.values())) > 1
        )


def _is_unsplit(values: list[RawValue]) -> bool:
    """Whether a row is an age and a figure that another separator left in one cell."""
    return bool(re.match(r"\d+\+?[\s,;|]+\d", str(values[0])))


def _code(raw_value: RawValue) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(str(raw_value)))


def _abridged_list(values: Iterable[str]) -> str:
    listed = list(values)
    return ", ".join(listed if len(listed) <= 8 else [*listed[:6], "…", listed[-1]])
