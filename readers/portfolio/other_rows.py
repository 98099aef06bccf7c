"""Rows below the header that are no policies: totals, rules, units, footers and the like.

DuckDB finds the few rows that do not look like a policy, whichever reader staged the file.
"""

from collections.abc import Mapping, Sequence

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.names import PADDING
from .row_kinds import AGE, FIGURE, NO_ID, START, TOTALS, Row, classify
from .staged import Staged


def _figure_columns(positions: Mapping[str, int]) -> list[list[int]]:
    """A policy has a figure in one column of each list."""
    lists = [[positions[name] for name in names if name in positions] for names in (AGE, START)]
    return list(filter(None, lists)) or [[k for n, k in positions.items() if n == "sum_insured"]]


def _given_reserve(positions: Mapping[str, int]) -> list[str]:
    """It does for any figure, unless the row's id or product has a word for a total."""
    if "given_reserve" not in positions:
        return []
    names = ", ".join(f"c{positions[n]}" for n in ("policy_id", "product") if n in positions)
    of_total = f"regexp_matches(concat_ws(' ', {names}), {sql.literal(f'(?i){TOTALS}')})"
    return [f"if({of_total}, null, c{positions['given_reserve']})"]


def count_if_clean(con: sql.Connection, staged: Staged, positions: Mapping[str, int]) -> int | None:
    """The number of rows, or None unless all are plainly policies and no id needs trimming."""
    columns = [k for either in _figure_columns(positions) for k in either[:1]]
    query = sql.query(
        "read/clean_rows",
        file=staged.query,
        id=f"c{positions['policy_id']}",
        texts=[f"c{k}" for k in columns if staged.types[k] == "VARCHAR"],
        typed=[f"c{k}" for k in columns if staged.types[k] != "VARCHAR"],
        no_id=NO_ID,
    )
    rows, clean_rows = con.execute(query).fetchall()[0]
    return int(rows) if rows == clean_rows else None


def find_other_rows(
    con: sql.Connection, staged: Staged, positions: Mapping[str, int], label: str, quarantine: bool
) -> dict[str, list[Row]]:
    """The rows that are no policies, by kind. They are also added to the table `other_rows`."""
    figures = [
        [*(f"c{k}" for k in either), *_given_reserve(positions)]
        for either in _figure_columns(positions)
    ]
    marked = sql.query(
        "read/marked_rows",
        file=staged.query,
        id=f"c{positions['policy_id']}",
        figures=list(filter(None, figures)),
        figure=FIGURE,
        no_id=NO_ID,
    )
    odd_rows = con.execute(
        f"select input_row, columns('^c\\d+$')::text from ({marked}) where not like_a_policy "
        f"and concat(*columns('^c\\d+$')) <> '' order by input_row limit {limits.OTHER_ROWS + 1}"
    ).fetchall()
    others: dict[str, list[Row]] = {}
    if odd_rows:
        span = f"select min(input_row), max(input_row) from ({marked}) where like_a_policy"
        first, last = con.execute(span).fetchall()[0]
        texts = ((number, [(c or "").strip(PADDING) for c in raw]) for number, *raw in odd_rows)
        rows = (Row(n, raw, {name: raw[k] for name, k in positions.items()}) for n, raw in texts)
        header = {name: staged.headers[k] for name, k in positions.items()}
        policies = (
            range(first, last + 1) if first else range(odd_rows[0][0] + 1, odd_rows[0][0] + 1)
        )
        for kind, row in classify(rows, header, staged.titles, policies, quarantine):
            others.setdefault(kind, []).append(row)
    if others and len(odd_rows) > limits.OTHER_ROWS:
        raise InputError(
            f"{label}: beyond the limit of {limits.OTHER_ROWS:,} rows that are not policies; "
            "export it without totals and page headers"
        )
    for kind, of_kind in others.items():
        sql.append(con, "other_rows", {"input_row": [row.number for row in of_kind], "kind": kind})
    return others


def notes_on_other_rows(others: Mapping[str, Sequence[Row]]) -> dict[str, str]:
    """A note for each kind of row that was left out."""
    notes = {}
    for kind, rows in others.items():
        numbers = ", ".join(str(row.number) for row in rows[:20])
        if len(rows) == 1:
            notes[f"{kind} left out"] = f"row {numbers}: {rows[0].text[:80]!r}"
        else:
            more = f" and {len(rows) - 20:,} more" if len(rows) > 20 else ""
            notes[f"{kind} left out"] = f"rows {numbers}{more}"
    return notes
