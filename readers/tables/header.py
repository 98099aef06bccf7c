"""What stands above a table's figures: titles, upper header rows and the header itself.

The header is the row that names an age column, with any rows of text below it. A column's heading
adds the rows above, where a label such as `Males` also covers the blank cells to its right.
"""

import re
from dataclasses import dataclass

from ..errors import InputError
from ..files.grid import RawValue, fold
from ..settings.tables import Column
from ..words import means, mentions, words
from .ages import age_span, plain_age
from .entries import NumberedRow, at, is_numeric

AGE_HEADER = re.compile(
    rf"(?:(?:attained|exact)?(?:{words('table.age')})"
    r"(?:[xy]|inyears|years|injahren|exact)?|[xy]|x/y)(?:[(\[,].*)?[:*]?"
)
AGE_WORD = re.compile(
    r"(?:\w{1,60}[ _.]++)?(?:ages?|\w{0,60}alter|âges?|età|edad(?:es)?|idades?|leeftijd|[åa]lder"
    r"|ikä|wiek|v[eě]k|életkor|yaş|возраст)(?![^\W_])|年\s*[齢龄齡]|연령|나이|\[x\]",
    re.IGNORECASE,
)
YEAR = re.compile(r"(18|19|20|21|22)\d\d")
HEADER_ROWS = 10
ROWS_ABOVE = 30


@dataclass(frozen=True)
class Header:
    """Texts are listed from top to bottom, and columns by position from 0.

    `names` has each column's texts in the header itself, and `headings` adds the rows above.
    """

    row: int | None
    age_columns: list[int]
    names: list[list[str]]
    headings: list[list[str]]
    titles: list[str]


def split_header(
    rows: list[NumberedRow], label: str, age_column: Column | None, aligned: bool
) -> tuple[Header, list[NumberedRow]]:
    """The header, and the rows below it without its repeats on later pages."""
    if isinstance(age_column, str):
        age_column = plain_age(age_column) or age_column
    layout = _named_ages(rows, label, age_column)
    if not layout and age_column is None:
        layout = _evident_ages(rows)
    if not layout:
        raise InputError(
            f"{label}: no column of ages {f'{age_column!r} ' if age_column else ''}was found; "
            "give a row for each age, and head the ages `age` or set `age_column` to their header "
            "or position"
        )
    top, start, ages = layout
    width = max(len(values) for _, values in rows[top:])
    above = [values for _, values in rows[max(top - ROWS_ABOVE, 0) : top]]
    head = [values for _, values in rows[top:start]]
    # Spaces cut a title into words, and do not show which column a label stands over.
    upper = [values for values in above if not aligned and not _is_one_text(values, ages[0])]
    titles = [
        " ".join(dict.fromkeys(str(raw) for raw in values if raw != ""))
        for values in above
        if values not in upper or _is_split_title(values, ages)
    ]
    header = Header(
        row=rows[top][0] if head else None,
        age_columns=ages,
        names=_by_column([_texts(values, width) for values in head], width),
        headings=_by_column(_spread([_texts(c, width) for c in upper + head], ages), width),
        titles=titles,
    )
    return header, [(row, values) for row, values in rows[start:] if values not in above + head]


def check_widths(header: Header, rows: list[NumberedRow], label: str, aligned: bool) -> None:
    """Refuse numbers beyond the header: a decimal comma may have split a cell."""
    texts = header.names if sum(map(bool, header.names)) > 1 else header.headings
    named = max((column for column, heading in enumerate(texts) if heading), default=0) + 1
    for row, values in rows:
        short = aligned and len(values) < named and plain_age(values[0]) is not None
        if short or any(is_numeric(raw) for raw in values[named:]):
            raise InputError(
                f"{label}, row {row}: {len(values)} cells under {named} headers; "
                "give each column one header, or set `separator`"
            )


def _named_ages(
    rows: list[NumberedRow], label: str, wanted: Column | None
) -> tuple[int, int, list[int]] | None:
    """Where the header and the figures start, and the columns that are set or headed as ages."""
    top, ages = None, [wanted - 1] if isinstance(wanted, int) else []
    for index, (_, values) in enumerate(rows):
        if top is not None and _is_property(values, ages[0], rows[index + 1 : index + 2]):
            continue
        if _starts_figures(values, ages, after_header=top is not None):
            return max(index - 1, 0) if top is None else top, index, ages
        if named := [c for c, raw in enumerate(values) if _names_age(str(raw), wanted)]:
            top, ages = index, ages if isinstance(wanted, int) else named
    if not rows or top is not None:
        raise InputError(f"{label}: holds no ages with rates; check the file and `separator`")
    return None


def _evident_ages(rows: list[NumberedRow]) -> tuple[int, int, list[int]] | None:
    """Like `_named_ages`, for ages under a longer or foreign header, or under none.

    Bare numbers without a header may only count the rows. They are ages if they are one of just
    two columns, or if calendar years run across the top.
    """
    start = next((n for n, (_, values) in enumerate(rows) if _may_hold_an_age(values)), None)
    if start is None:
        return None
    values = rows[start][1]
    labels = [column for column, raw in enumerate(values) if age_span(raw)]
    for top in reversed(range(max(start - HEADER_ROWS, 0), start)):
        named = [c for c in labels if AGE_WORD.match(str(at(rows[top][1], c)))]
        if named and (top == start - 1 or not _is_one_text(rows[top][1], 0)):
            below = range(top + 1, start + 1)
            return top, next(n for n in below if _starts_figures(rows[n][1], named, True)), named
    first, header = labels[0], rows[start - 1][1] if start else []
    texts = [str(at(values, first)) for _, values in rows[start : start + 2]]
    worded = any(age_span(t) and plain_age(t) is None and not t[0].isalpha() for t in texts)
    by_year = sum(bool(YEAR.match(str(raw))) for raw in header[first + 1 :]) > 1
    bare = not start and len(values) == 2 and first == 0
    corner = str(at(header, first))
    of_years = by_year and _names_years(corner)
    unnamed = not any(values[:first]) and (of_years or not any(map(str.isalpha, corner)))
    return (max(start - 1, 0), start, [first]) if unnamed and (worded or by_year or bare) else None


def _names_years(corner: str) -> bool:
    """Whether the text above the ages speaks of the years beside it, as `Year` or `x/t` do."""
    layouts = (mentions(f"table.{kind}", corner) for kind in ("calendar_years", "birth_years"))
    both = re.fullmatch(r"[xy][/\\]\w+", fold(corner))
    return bool(both) or means("table.year", corner) or any(layouts)


def _may_hold_an_age(values: list[RawValue]) -> bool:
    return _starts_figures(values, list(range(len(values))), after_header=False)


def _names_age(text: str, wanted: Column | None) -> bool:
    if isinstance(wanted, str):
        return fold(text) == fold(wanted)
    return bool(AGE_HEADER.fullmatch(fold(text).lstrip("#")))


def _starts_figures(values: list[RawValue], ages: list[int], after_header: bool) -> bool:
    """Whether a row has an age. Below the header any figure counts, so a bad age is reported."""
    figures = [str(raw) for raw in values if is_numeric(raw)]
    labels = [at(values, column) for column in ages]
    plain, aged = any(plain_age(label) is not None for label in labels), any(map(age_span, labels))
    years = all(map(YEAR.fullmatch, figures))
    durations = _are_durations(figures) and plain_age(values[0]) is None
    if not after_header:
        return not durations and (len(figures) > 1 if plain else aged and not years)
    if aged and (plain or len(figures) == 1 or not years):
        return True
    return not (years or durations or any(_names_age(str(raw), None) for raw in values))


def _is_property(values: list[RawValue], age_column: int, below: list[NumberedRow]) -> bool:
    """Whether a row is like `TableID, 1`: a word, and whole numbers unlike the cells below them.

    A word above age 1 may be age 0.
    """
    label, following = str(at(values, age_column)), below[0][1] if below else []
    figures = {c: str(raw) for c, raw in enumerate(values) if is_numeric(raw)}
    return (
        bool(figures and following and re.fullmatch(r"\D+", label))
        and plain_age(at(following, age_column)) != 1
        and all(x.isdigit() and not str(at(following, c)).isdigit() for c, x in figures.items())
    )


def _are_durations(figures: list[str]) -> bool:
    counted = [str(number) for number in range(len(figures) + 1)]
    return len(figures) > 1 and figures in (counted[:-1], counted[1:])


def _is_one_text(values: list[RawValue], age_column: int) -> bool:
    """Whether a row is a title: one text, perhaps in merged cells, that starts at the left."""
    return len({*values} - {""}) == 1 and any(values[: age_column + 1])


def _is_split_title(values: list[RawValue], ages: list[int]) -> bool:
    """Whether a row of several texts may be a title that its commas have cut up."""
    heads_ages = _names_age(str(at(values, ages[0])), None) or any(at(values, c) for c in ages[1:])
    return any(values[: ages[0] + 1]) and not heads_ages


def _texts(values: list[RawValue], width: int) -> list[str]:
    return [str(at(values, column)) for column in range(width)]


def _by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    return [list(dict.fromkeys(row[c] for row in rows if row[c])) for c in range(width)]


def _spread(rows: list[list[str]], ages: list[int]) -> list[list[str]]:
    """Header rows in which each label also fills the blanks over the columns that it groups."""
    for level, row in enumerate(rows):
        labels = ["" if _names_age(text, None) or AGE_WORD.match(text) else text for text in row]
        if not any(labels[: ages[0] + 2]):
            continue  # labels that start further right may be centred over their groups
        for c in range(1, len(row)):
            grouped = c not in ages and any(lower[c] for lower in rows[level + 1 :])
            new_group = any(upper[c] not in ("", upper[c - 1]) for upper in rows[:level])
            if not row[c] and grouped and not new_group:
                row[c] = labels[c] = labels[c - 1]
    return rows
