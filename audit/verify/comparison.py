"""Comparing a stored table with the same table as it is computed today."""

import re
import secrets
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple

from ... import sql
from ...store import dictionary
from ...store.columns import segment_names
from ...store.corrections import Correction

NOT_FIGURES = {("quarantine", "reason"), ("group_reserves", "gh_spread")}
"""A fault's wording, and a diagnostic that divides by what may be rounding alone."""


class Difference(NamedTuple):
    verdict: Literal["differs", "corrected", "rounding", "renamed", "in doubt", "unconfirmed"]
    table: str
    text: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.table}, {self.text}"


def same_rows(con: sql.Connection, first: str, second: str) -> bool:
    """Whether two queries give the same rows, by sums of hashes that nobody could foresee."""
    try:
        types = sql.types(con, first)
        cells = ", ".join(f"{sql.name(name)}::{kind}" for name, kind in types.items())
        digest = f"select count(*), sum(hash({secrets.randbits(62)}, {cells}))"
        return sql.rows(con, f"{digest} from ({first})") == sql.rows(
            con, f"{digest} from ({second})"
        )
    except sql.Error:  # a column is missing, or of another kind
        return False


def compare(
    con: sql.Connection,
    table: str,
    stored: str,
    corrections: Mapping[str, Correction],
    book: float,
) -> tuple[list[Difference], list[str]]:
    """How the query `stored` differs from today's table, and the corrections that explain rows.

    `book` is what rounding can do to a total of the whole book.
    """
    before, now = sql.types(con, stored), sql.types(con, f"from {sql.name(table)}")
    names, differences = _todays_names(table, list(before), list(now))
    names = {old: new for old, new in names.items() if (table, old) not in NOT_FIGURES}
    kept = ", ".join(map(sql.name, names))
    renamed = ", ".join(f"{sql.name(new)} as {sql.name(old)}" for old, new in names.items())
    stored, again = f"select {kept} from ({stored})", f"select {renamed} from {sql.name(table)}"
    exact = all(before[old] == now[new] or "ENUM" in now[new] for old, new in names.items())
    if exact and same_rows(con, stored, again):
        return differences, []

    old_names = {new: old for old, new in names.items()}
    entry = dictionary.tables()[table]
    keys = [old_names.get(key, key) for key in entry["key"]]
    keys = keys or segment_names(list(names))
    if not set(keys) <= set(names):
        return [*differences, Difference("differs", table, "whose rows cannot be matched")], []
    texts = [name for name in names if before[name] == "VARCHAR" and name not in keys]
    causes = [(name, c) for name, given in corrections.items() for c in given.on_columns(texts)]
    columns = [
        {
            "name": name,
            "numeric": bool(re.search("INT|DOUBLE|DECIMAL", before[name])),
            "allowed": _allowed(table, name, before[name], book),
            "corrections": [k for k, (_, c) in enumerate(causes) if c.covers(name)],
        }
        for name in names
        if name not in keys
    ]
    used = {word for _, c in causes for word in re.findall(r"(?:stored|again)\.(\w+)", c.where)}
    query = sql.query(
        "verify/differences",
        stored=stored,
        again=again,
        keys=keys,
        present=f"present_{secrets.token_hex(8)}",  # which no column of a user's is called
        columns=columns,
        absent=sorted(used - set(names)),
        corrections=len(causes),
        conditions=[correction.where for _, correction in causes],
    )
    rows = sql.rows(con, query)
    repeats = f"select count(*) - count(distinct row({', '.join(map(sql.name, keys))}))"
    if sql.one(con, f"{repeats} from ({stored})") > sql.one(con, f"{repeats} from ({again})"):
        differences.append(Difference("differs", table, "which repeats a row"))
    by_cause = [_difference(table, row, [c for _, c in causes]) for row in rows]
    return differences + by_cause, [causes[row["cause"]][0] for row in rows if row["cause"] >= 0]


def _todays_names(
    table: str, before: list[str], now: list[str]
) -> tuple[dict[str, str], list[Difference]]:
    """Each stored column's name today. One that has gone is taken for the new one in its place."""
    names, differences = {}, []
    for position, name in enumerate(before):
        if name in now:
            # A user's column steps aside once a release has one of that name.
            moved = f"input_{name}" in now and f"input_{name}" not in before
            names[name] = f"input_{name}" if moved else name
        elif position < len(now) and now[position] not in before:
            names[name] = now[position]
            differences.append(
                Difference("renamed", table, f"column {name} is compared with {now[position]}")
            )
        else:
            differences.append(Difference("differs", table, f"column {name} is no longer computed"))
    return names, differences


def _allowed(table: str, column: str, kind: str, book: float) -> str:
    if "INT" in kind:
        return "0"
    formula = dictionary.tolerance(table, column)
    return formula.format(x=f"stored.{sql.name(column)}", book=book)


def _difference(
    table: str, row: Mapping[str, Any], corrections: Collection[Correction]
) -> Difference:
    largest = row["largest"]
    if largest["name"] is None:
        size = "a row is in only one of the two"
    elif largest["gap"] == float("inf"):
        size = f"{largest['name']} is {largest['again']} and was {largest['stored']}"
    else:
        size = f"the largest difference is {largest['gap']:,.6g} in {largest['name']}"
    text = (
        f"in {row['rows']:,} {'row' if row['rows'] == 1 else 'rows'}; {size}, at {largest['place']}"
    )
    if row["cause"] >= 0:
        return Difference(
            "corrected",
            table,
            f"{text}. Since that release, {list(corrections)[row['cause']].says}",
        )
    return Difference("rounding" if row["cause"] == -1 else "differs", table, text)
