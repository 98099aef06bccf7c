"""A table laid out in columns: its header, its ages, and the rows and column that are wanted.

The header is the row that names an age column, with any rows of text below it. Rows above it are
titles. Further down, a row without an age is skipped only if it holds no rate either.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

from ..errors import InputError
from ..files.grid import Cell, Grid, fold
from ..settings.tables import Column, ColumnSettings
from .entries import Entry, Notes, is_blank, parse_age, refuse

Row: TypeAlias = tuple[int, list[Cell]]

AGE_HEADER = re.compile(
    r"(?:(?:attained|exact)?(?:age|ages|alter|âge|età|eta|edad|idade|leeftijd)"
    r"(?:[xy]|inyears|years|injahren|exact)?|[xy]|x/y)(?:[(\[,].*)?[:*]?"
)
NUMERIC = re.compile(r"[+−-]?[.,]?\d[\d\s.,'’]*(?:[eE][+-]?\d+)?\s*[%‰]?")
YEAR = re.compile(r"(18|19|20|21)\d\d")
AGE_BAND = re.compile(r"\d+\s*(?:[-–]|to|bis)\s*\d+")


@dataclass(frozen=True)
class Columns:
    """Headers by position from 0, each from top to bottom, and the rows that pass the filter."""

    label: str
    headers: list[list[str]]
    age_columns: list[int]
    rows: list[Row]

    @classmethod
    def of(cls, grid: Grid, label: str, settings: ColumnSettings, notes: Notes) -> Self:
        if settings.part is not None:
            raise InputError(f"{label}: has no parts; choose with `sheet`, `column` or `filter`")
        head, rows, ages = _split(grid.rows, label, settings)
        width = max(len(cells) for _, cells in head + rows)
        headers = [
            [str(cell) for _, cells in head if (cell := _at(cells, column)) != ""]
            for column in range(width)
        ]
        notes["header"] = f"row {head[0][0]}" if head else "none"
        whole = cls(label, headers, ages, rows)
        if head and "separator" in grid.notes:
            whole._check_widths(aligned=grid.notes["separator"] == "spaces")
        if settings.age_column is not None:
            ages = [whole.find(settings.age_column, "age_column")]
        for header, value in settings.filter.items():
            rows = whole._filter(rows, header, value)
        if settings.filter:
            notes["filter"] = ", ".join(f"{key} = {text}" for key, text in settings.filter.items())
        return cls(label, headers, ages, rows)

    def title(self, column: int) -> str:
        header = " ".join(" ".join(self.headers[column]).split())
        return f"{column + 1} ({header[:80]})" if header else str(column + 1)

    def choices(self, columns: Iterable[int]) -> str:
        return ", ".join(self.title(column) for column in list(columns)[:40])

    def find(self, wanted: Column, setting: str) -> int:
        """The column with a header or a position. Case counts only where it must: lx and Lx."""
        names = [[*header, " ".join(header)] for header in self.headers]
        found = [c for c, own in enumerate(names) if str(wanted) in own] or [
            c for c, own in enumerate(names) if fold(str(wanted)) in map(fold, own)
        ]
        position = parse_age(wanted) if isinstance(wanted, str) else wanted
        if position and 0 < position <= len(names) and (isinstance(wanted, int) or not found):
            if found and found != [position - 1]:
                raise InputError(
                    f"{self.label}: `{setting}` {wanted} is both a position and a header; "
                    "give the header in quotes"
                )
            return position - 1
        if len(found) == 1:
            return found[0]
        cause = "several columns are named" if found else "no column"
        raise InputError(
            f"{self.label}: {cause} {wanted!r}; in `{setting}` give the header or position of "
            f"one of: {self.choices(found or range(len(names)))}"
        )

    def with_figures(self) -> list[int]:
        """The columns, other than ages, that hold any number."""
        return [
            column
            for column in range(len(self.headers))
            if column not in self.age_columns
            and any(_is_numeric(_at(cells, column)) for _, cells in self.rows)
        ]

    def ask_for_column(self, among: Sequence[int]) -> InputError:
        if not among:
            return InputError(f"{self.label}: no column of rates; check the file and `separator`")
        return InputError(
            f"{self.label}: several columns could hold the rates; set `column` to the header or "
            f"position of one of: {self.choices(among)}"
        )

    def age_column(self, column: int) -> int:
        """The ages of a column. Of tables side by side, each has its own on its left."""
        if column in self.age_columns:
            raise InputError(f"{self.label}: column {self.title(column)} holds ages; set `column`")
        left = [age for age in self.age_columns if age < column] or self.age_columns[:1]
        if len(left) > 1 and left[-2] == left[-1] - 1:
            raise InputError(f"{self.label}: set `age_column` to one of: {self.choices(left)}")
        return left[-1]

    def entries(self, column: int, rows: Iterable[Row] | None = None) -> dict[int, Entry]:
        """A column's cells by age."""
        age_column = self.age_column(column)
        first: dict[int, Row] = {}
        faults = []
        for row, cells in self.rows if rows is None else rows:
            text = _at(cells, age_column)
            place = f"{self.label}, row {row}, column {self.title(age_column)}"
            if (age := parse_age(text)) is None:
                if AGE_BAND.fullmatch(str(text)):
                    raise InputError(f"{place}: abridged ages ({text}); give every single age")
                if _is_numeric(_at(cells, column)) or _is_unsplit(cells):
                    faults.append(f"{place}: {str(text)[:60]!r} is not a whole age; correct it")
            elif first.setdefault(age, (row, cells))[0] != row:
                repeat = f"{place}: age {age} is in row {first[age][0]} too"
                if hint := self._filter_hint():
                    raise InputError(f"{repeat}; choose one table with `filter`, by {hint}")
                faults.append(f"{repeat}; keep one row for each age")
        refuse(faults)
        title = self.title(column)
        return {
            age: Entry(f"{self.label}, row {row}, column {title}", _at(cells, column))
            for age, (row, cells) in first.items()
        }

    def groups(self, column: int) -> dict[str, list[Row]]:
        """The rows that have an age, by their cell in a column."""
        groups: dict[str, list[Row]] = {}
        for row, cells in self.rows:
            if parse_age(_at(cells, self.age_columns[0])) is not None:
                groups.setdefault(str(_at(cells, column)), []).append((row, cells))
        return groups

    def _filter(self, rows: list[Row], header: str, value: str) -> list[Row]:
        column = self.find(header, "filter")
        groups = self.groups(column)
        if "" in groups and value:
            raise InputError(
                f"{self.label}, row {groups[''][0][0]}, column {self.title(column)}: empty, so "
                "`filter` cannot tell which table the row is in; fill it in every row"
            )
        kept = [row for row in rows if _code(_at(row[1], column)) == _code(value)]
        if not kept:
            raise InputError(
                f"{self.label}: no row passes `filter` with {header} = {value!r}; "
                f"the column holds {_some(groups)}"
            )
        return kept

    def _filter_hint(self) -> str:
        """The columns that set whole tables apart, with their values."""
        return " and ".join(
            f"{header[-1]!r} ({_some(groups)})"
            for column, header in enumerate(self.headers)
            if header
            and len(groups := self.groups(column)) > 1
            and column not in self.age_columns
            and min(map(len, groups.values())) > 1
        )

    def _check_widths(self, aligned: bool) -> None:
        """Refuse numbers beyond the header: a decimal comma may have split a cell."""
        named = max(column for column, header in enumerate(self.headers) if header) + 1
        for row, cells in self.rows:
            short = aligned and len(cells) < named and parse_age(cells[0]) is not None
            if short or any(_is_numeric(cell) for cell in cells[named:]):
                raise InputError(
                    f"{self.label}, row {row}: {len(cells)} cells under {named} headers; "
                    "give each column one header, or set `separator`"
                )


def _split(
    rows: list[Row], label: str, settings: ColumnSettings
) -> tuple[list[Row], list[Row], list[int]]:
    """The rows of the header, those after it, and the columns of ages."""
    wanted = settings.age_column
    if isinstance(wanted, str):
        wanted = parse_age(wanted) or wanted
    top, ages = None, [wanted - 1] if isinstance(wanted, int) else []
    for index, (_, cells) in enumerate(rows):
        if _starts_data(cells, ages, after_header=top is not None):
            head = rows[max(index - 1, 0) if top is None else top : index]
            return head, rows[index:], ages
        if named := [c for c, cell in enumerate(cells) if _names_age(str(cell), wanted)]:
            top, ages = index, ages if isinstance(wanted, int) else named
    if not rows or top is not None:
        raise InputError(f"{label}: holds no ages with rates; check the file and `separator`")
    if wanted is None and len(rows[0][1]) == 2 and _starts_data(rows[0][1], [0], False):
        return [], rows, [0]
    raise InputError(
        f"{label}: no column of ages {f'{wanted!r} ' if wanted else ''}was found; "
        "head it `age`, or set `age_column` to its header or position"
    )


def _names_age(text: str, wanted: Column | None) -> bool:
    if isinstance(wanted, str):
        return fold(text) == fold(wanted)
    return bool(AGE_HEADER.fullmatch(fold(text).lstrip("#")))


def _starts_data(cells: list[Cell], ages: list[int], after_header: bool) -> bool:
    """Whether a row has an age. Below the header a figure will do, lest a bad age hide it."""
    figures = [cell for cell in cells if _is_numeric(cell)]
    if any(parse_age(_at(cells, column)) is not None for column in ages):
        return after_header or len(figures) > 1
    if not after_header or any(AGE_HEADER.fullmatch(fold(str(cell))) for cell in cells):
        return False
    return not all(YEAR.fullmatch(str(figure)) for figure in figures)


def _at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if 0 <= column < len(cells) else ""


def _is_numeric(cell: Cell) -> bool:
    return not is_blank(cell) and bool(NUMERIC.fullmatch(str(cell)))


def _is_unsplit(cells: list[Cell]) -> bool:
    """Whether a row is an age and a figure that another separator left in one cell."""
    return bool(re.match(r"\d+\+?[\s,;|]+\d", str(cells[0])))


def _code(cell: Cell) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(str(cell)))


def _some(values: Iterable[str]) -> str:
    listed = list(values)
    return ", ".join(listed if len(listed) <= 8 else [*listed[:6], "…", listed[-1]])
