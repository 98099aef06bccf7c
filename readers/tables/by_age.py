"""The columns of a table or a scale: the rows that are wanted, and a column's values by age.

Below the header, a row without an age is skipped only if it holds no rate either.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from ..errors import InputError
from ..files.grid import Grid
from ..files.names import fold
from ..files.raw_values import RawValue
from ..questions import ask
from ..settings.tables import ColumnSettings
from ..words import mentions
from .ages import AGES, labelled_ages
from .blocks import age_runs, chain, places
from .columns import Columns
from .entries import Entry, Notes, NumberedRow, at, is_numeric, refuse, shortened, span


class AgeColumns(Columns):
    """Only the rows that pass the filter are kept."""

    def __init__(self, grid: Grid, label: str, settings: ColumnSettings, notes: Notes) -> None:
        if settings.part is not None:
            raise InputError(f"{label}: has no parts; choose with `sheet`, `column` or `filter`")
        super().__init__(grid, label, AGES, settings.age_column)
        self.check_width()
        self.other_blocks = settings.other_blocks
        notes["header"] = f"row {self.header_row}" if self.header_row else "none"
        if self.titles:
            notes["title"] = shortened(" / ".join(self.titles), 160)
        labels = self.cells(self.keys[0], self.rows).items()
        asides = [row for row, (_, raw) in labels if mentions("table.expectation", str(raw))]
        if 0 < 10 * len(asides) < len(self.rows):
            self.rows = [(row, values) for row, values in self.rows if row not in asides]
            notes["life expectancy left out"] = f"row {span(asides)}"
        self.runs = age_runs(self.rows, len(self.names))
        for name, value in settings.filter.items():
            self.rows = self._filtered(self.find(name, "filter", notes), value)
        if settings.filter:
            notes["filter"] = ", ".join(f"{key} = {text}" for key, text in settings.filter.items())
            self.runs = age_runs(self.rows, len(self.names))

    def distinct(self, columns: list[int]) -> list[int]:
        return [c for c in columns if not any(b < c and b in columns for b in self._blocks(c)[0])]

    def with_figures(self, without: Collection[int | None] = ()) -> list[int]:
        """The columns that hold any number, other than ages, later blocks and stray cells."""
        ages = {c for age in self.keys for c in chain(self.runs, age)}
        others = [c for c in range(len(self.names)) if c not in {*ages, *without}]
        filled = [c for c in others if any(is_numeric(at(values, c)) for _, values in self.rows)]
        return self.distinct([column for column in filled if not self.is_stray(column)])

    def only(self, candidates: Sequence[int], hint: str = "") -> int:
        """The one column that could hold the rates."""
        if not candidates:
            raise InputError(f"{self.label}: no column of rates; check the file and `separator`")
        if len(candidates) > 1:
            raise self.ask_for("column", "several columns could hold the rates", candidates, hint)
        return candidates[0]

    def context(self, column: int) -> list[str]:
        """What the file says of a column: its header, its heading, values alike in every row."""
        texts = [self.name(column), " ".join(self.headings[column])]
        aged = labelled_ages(self.rows, self._nearest_ages(column))
        for other in range(len(self.names)):
            first, *more = {at(values, other) for row, values in self.rows if row in aged} or {""}
            if first and not more and not is_numeric(first):
                texts.append(f"{self.name(other)}: {first}")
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
        self, column: int, rows: Sequence[NumberedRow] | None = None, bands: bool = False
    ) -> dict[int, Entry]:
        """A column's raw values by age, through all blocks. `bands` allows a row for many ages."""
        if column in self.keys:
            raise InputError(f"{self.place(column)}: holds ages; set `column`")
        left = [age for age in self.keys if age < column]
        if len(left) > 1 and left[-2] == left[-1] - 1:
            raise self.ask_for("age_column", "several columns could hold the ages", left)
        entries: dict[int, Entry] = {}
        for rates, ages in self._blocks(column)[0].items():
            for age, entry in self.block(rates, ages, rows or self.rows, bands).items():
                if (first := entries.setdefault(age, entry)).raw_value != entry.raw_value:
                    raise InputError(f"{entry.place}: differs from {first.place}; keep one")
        return entries

    def block(
        self, column: int, ages: int, rows: Sequence[NumberedRow], bands: bool = False
    ) -> dict[int, Entry]:
        """A column's raw values by the ages in another column."""
        spans, cells = labelled_ages(rows, ages, column), self.cells(column, rows)
        first_rows: dict[int, int] = {}
        faults = []
        for (row, values), (place, raw) in zip(rows, self.cells(ages, rows).values(), strict=True):
            if row not in spans and (is_numeric(cells[row].raw_value) or _is_unsplit(values)):
                faults.append(f"{place}: {str(raw)[:60]!r} is not a whole age; correct it")
            if len(spans.get(row, ())) > 1 and not bands:
                raise InputError(f"{place}: abridged ages ({raw}); give every single age")
            for age in spans.get(row, ()):
                if first_rows.setdefault(age, row) != row:
                    repeat = f"{place}: age {age} is in row {first_rows[age]} too"
                    if self.filter_hint:
                        raise InputError(f"{repeat}; {self.filter_hint}")
                    faults.append(f"{repeat}; keep one row for each age")
        refuse(faults)
        return {age: cells[row] for age, row in first_rows.items()}

    def groups(self, column: int) -> dict[str, list[NumberedRow]]:
        """The rows that have an age, by their raw value in a column."""
        aged, groups = labelled_ages(self.rows, self.keys[0]), dict[str, list[NumberedRow]]()
        for row, values in self.rows:
            if row in aged:
                groups.setdefault(str(at(values, column)), []).append((row, values))
        return groups

    @cached_property
    def repeats_ages(self) -> bool:
        spans = labelled_ages(self.rows, self.keys[0]).values()
        return len({ages.start for ages in spans}) < len(spans)

    @cached_property
    def filter_hint(self) -> str:
        """How to choose one of several tables, if any column sets whole tables apart."""
        columns = " and ".join(
            f"{header[-1]!r} ({_abridged_list(groups)})"
            for column, header in enumerate(self.names)
            if header
            and column not in self.keys
            and len(groups := self.groups(column)) > 1
            and min(map(len, groups.values())) > 1
        )
        return columns and f"choose one table with `filter`, by {columns}"

    def _nearest_ages(self, column: int) -> int:
        """Of tables side by side, each has its own ages on its left."""
        return max((age for age in self.keys if age <= column), default=self.keys[0])

    def _blocks(self, column: int) -> tuple[dict[int, int], dict[int, int]]:
        joined, apart = places(column, chain(self.runs, self._nearest_ages(column)), self.headings)
        if self.other_blocks == "join":
            return dict(sorted((joined | apart).items())), {}
        return joined, apart

    def _filtered(self, column: int, value: str) -> list[NumberedRow]:
        groups = self.groups(column)
        if "" in groups and value:
            raise InputError(
                f"{self.label}, row {groups[''][0][0]}, column {self.title(column)}: empty, so "
                "`filter` cannot tell which table the row is in; fill it in every row"
            )
        kept = [row for row in self.rows if _code(at(row[1], column)) == _code(value)]
        if not kept:
            raise InputError(
                f"{self.place(column)}: no row passes `filter` with {value!r}; "
                f"the column holds {_abridged_list(groups)}"
            )
        return kept


def _is_unsplit(values: list[RawValue]) -> bool:
    """Whether a row is an age and a figure that another separator left in one cell."""
    return bool(re.match(r"\d+\+?[\s,;|]+\d", str(values[0])))


def _code(raw_value: RawValue) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(str(raw_value)))


def _abridged_list(values: Iterable[str]) -> str:
    listed = list(values)
    return ", ".join(listed if len(listed) <= 8 else [*listed[:6], "…", listed[-1]])
