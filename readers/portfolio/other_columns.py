"""Accounting for a file's columns that are not ours.

Each is filtered on, reported by, carried or ignored. Any other that holds data is a question, since
it might change what a policy is worth. We do not guess what a header means.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from ... import sql
from ..errors import Lines
from ..files.names import PADDING, fold
from ..questions import as_toml
from ..settings.portfolio import PortfolioSettings
from .raw_value_counts import commonest_values
from .raw_value_meanings import EMPTY
from .staged import Staged

SAMPLE_ROWS, SAMPLE_VALUES, FEW_ROWS = 1_000, 3, 5
UNLESS_GIVEN = {
    "count": "one policy in each row",
    "term": "cover for life",
    "premium_term": "premiums for the whole term, or until an annuity starts",
    "frequency": "one payment a year",
    "deferral": "annuities start at issue",
    "paid_up": "no policy is paid-up",
    "entry_age_2": "one life",
    "premium": "the computed premium",
    "bonus": "no bonus",
    "guarantee": "no guaranteed years",
    "reversion": "no spouse's share",
    "extra_mortality": "no extra mortality",
    "interest": "the basis's rate of interest",
    "currency": "one currency",
    "exit_date": "no policy has left",
    "extract_date": "the extract is of the valuation date",
}
"""What is assumed without one of our columns."""


def assumed(given: Collection[str]) -> list[str]:
    """In words, what stands in for the columns that a file lacks."""
    given = {*given, *["entry_age_2"] * ("birth_date_2" in given)}
    return [f"{name}: {text}" for name, text in UNLESS_GIVEN.items() if name not in given]


def sort_columns(
    headers: Mapping[int, str], settings: PortfolioSettings, in_use: Iterable[str]
) -> tuple[list[int], list[int]]:
    """The positions of the columns to ignore, and of those that nothing accounts for.

    `in_use` are the headers that other settings name. A whole header goes before a pattern.
    """
    turned_off = [name for name, header in settings.columns.items() if not header]
    hidden = set(map(fold, settings.ignore))
    named = set(map(fold, [*settings.carry, *in_use, *turned_off]))
    ignored, unaccounted = [], []
    for k, header in headers.items():
        if fold(header) in hidden or (fold(header) not in named and _fits(header, settings.ignore)):
            ignored.append(k)
        elif fold(header) not in named and not _fits(header, settings.carry):
            unaccounted.append(k)
    return ignored, unaccounted


def _fits(header: str, patterns: Iterable[str]) -> bool:
    """In a pattern, * stands for any text, and no other character is special."""
    plain = str.maketrans({"[": "[[]", "?": "[?]"})
    return any(
        fnmatchcase(header.casefold(), pattern.casefold().translate(plain))
        for pattern in patterns
        if "*" in pattern
    )


def samples(con: sql.Connection, staged: Staged, positions: Sequence[int]) -> dict[str, str]:
    """Some values of each of these columns that holds data, by its header."""
    top = commonest_values(con, f"{staged.policies} limit {SAMPLE_ROWS}", positions, SAMPLE_ROWS)
    if blank := [k for k in positions if all(map(_is_empty, top[k]))]:  # they may fill further down
        trimmed = f"trim(c{{0}}::text, {sql.literal(PADDING)})"
        filled = f"{trimmed} not in ({', '.join(map(sql.literal, EMPTY))})"
        firsts = ", ".join(f"min(c{k}::text) filter ({filled.format(k)})" for k in blank)
        values = con.execute(f"select {firsts} {staged.policies}").fetchall()[0]
        top |= {k: {None: SAMPLE_ROWS, raw: 1} for k, raw in zip(blank, values, strict=True)}
    return {
        staged.headers[k]: _in_words(top[k]) for k in positions if not all(map(_is_empty, top[k]))
    }


def _is_empty(raw: str | None) -> bool:
    return (raw or "").strip(PADDING) in EMPTY


def _in_words(rows_by_value: Mapping[str | None, int]) -> str:
    """Names and addresses are not shown, since they tell a reader nothing and may be private."""
    texts = [raw.strip() for raw in rows_by_value if raw and not _is_empty(raw)]
    all_different = all(n == 1 for raw, n in rows_by_value.items() if not _is_empty(raw))
    worded = all(any(map(str.isalpha, text)) for text in texts)
    if all_different and worded and (len(texts) > FEW_ROWS or all(" " in text for text in texts)):
        return "(text, all different)"
    shown = [text[:30] for text in texts[:SAMPLE_VALUES]] + ["…"] * (len(texts) > SAMPLE_VALUES)
    return ", ".join(shown + ["(empty)"] * (len(texts) < len(rows_by_value)))


def question_on(
    label: str, unaccounted: Mapping[str, str], given: Collection[str], ignore: Sequence[str]
) -> Lines:
    """One question on all the `unaccounted` columns. `given` are the ones of ours that are read."""
    columns = "1 column" if len(unaccounted) == 1 else f"{len(unaccounted):,} columns"
    width = min(max(map(len, unaccounted)), 40)
    return Lines.of(
        f"{label}: it has {columns} that nothing uses:",
        *(f"  {header[:100]:{width}}  {sample}" for header, sample in unaccounted.items()),
        "Without a column, we assume:",
        *(f"  {text}" for text in assumed(given)),
        "Map each under `columns` if it changes a policy's value, as in `count = 'Members'`. Set",
        "a `filter` on it if it says which rows to value, or list it in `carry` to copy it to the",
        "results. Only for those that do not matter, add to [portfolio]:",
        f"  ignore = {as_toml([*ignore, *unaccounted])}",
    )
