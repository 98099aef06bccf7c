"""Comparing a stored table with the same table as it is computed today."""

import re
import secrets
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple

from .. import sql
from ..store import dictionary
from ..store.corrections import Correction

ROW = "1.000001e-6 + 1e-13 * abs({x})"
AMOUNTS = "reserve|premiums|benefits|^sum_|payments|weight|rounding|^error$|bound$"
ROUNDING = [
    ("policy_reserves", "^duration$", "1e-12"),
    ("policy_reserves", "^best_estimate$", f"5 * ({ROW})"),  # the sum of five amounts
    ("policy_reserves|reconciliation", "", ROW),
    ("summary|segments", "", "1e-6 * (1 + stored.policies) + 1e-13 * abs({x})"),
    ("second_opinion", "", "stored.allowed"),
    ("cells", "", "1e-6 * (1 + stored.input_rows) + 1e-13 * abs({x})"),
    ("cash_flows|scenarios|life_shocks", "^(?!discount)", "5 * {book} + 1e-9 * abs({x})"),
    ("group_reserves|hyperbolas|run_off|.*_sensitivity", AMOUNTS, "{book} + 1e-9 * abs({x})"),
    ("makeham_fits|standard_annuities", "", "1e-6 + 1e-4 * abs({x})"),
    (
        "reserve_forms|interest_annuities|hyperbolas|group_reserves|.*_sensitivity",
        "",
        "1e-6 * (1 + abs({x}))",
    ),
    (".*", "", "1e-9 * (1 + abs({x}))"),
]
"""What rounding explains, by the first pattern of table and of column that fits. A policy's amount
may move by a millionth, and a sum by that for each of its terms. A fit stops short of its last
digits, and slopes and hyperbolas are quotients of small differences.
"""
NOT_FIGURES = {"reason", "gh_spread"}
"""A fault's wording, and a diagnostic that divides by what may be rounding alone."""


class Finding(NamedTuple):
    verdict: Literal["differs", "corrected", "rounding", "renamed"]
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
) -> tuple[list[Finding], list[str]]:
    """How the query `stored` differs from today's table, and the corrections that explain rows.

    `book` is what rounding can do to a total of the whole book.
    """
    before, now = sql.types(con, stored), sql.types(con, f"from {sql.name(table)}")
    names, findings = _todays_names(table, list(before), list(now))
    names = {old: new for old, new in names.items() if old not in NOT_FIGURES}
    kept = ", ".join(map(sql.name, names))
    renamed = ", ".join(f"{sql.name(new)} as {sql.name(old)}" for old, new in names.items())
    stored, again = f"select {kept} from ({stored})", f"select {renamed} from {sql.name(table)}"
    exact = all(before[old] == now[new] or "ENUM" in now[new] for old, new in names.items())
    if exact and same_rows(con, stored, again):
        return findings, []

    old_names = {new: old for old, new in names.items()}
    entry = dictionary.tables()[table]
    keys = [old_names.get(key, key) for key in entry["key"]]
    keys = keys or list(names)[: list(names).index("policies")]
    if not set(keys) <= set(names):
        return [*findings, Finding("differs", table, "whose rows cannot be matched")], []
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
        findings.append(Finding("differs", table, "which repeats a row"))
    found = [_finding(table, row, [c for _, c in causes]) for row in rows]
    return findings + found, [causes[row["cause"]][0] for row in rows if row["cause"] >= 0]


def _todays_names(
    table: str, before: list[str], now: list[str]
) -> tuple[dict[str, str], list[Finding]]:
    """Each stored column's name today. One that has gone is taken for the new one in its place."""
    names, findings = {}, []
    for position, name in enumerate(before):
        if name in now:
            # A user's column steps aside once a release has one of that name.
            moved = f"input_{name}" in now and f"input_{name}" not in before
            names[name] = f"input_{name}" if moved else name
        elif position < len(now) and now[position] not in before:
            names[name] = now[position]
            findings.append(
                Finding("renamed", table, f"column {name} is compared with {now[position]}")
            )
        else:
            findings.append(Finding("differs", table, f"column {name} is no longer computed"))
    return names, findings


def _allowed(table: str, column: str, kind: str, book: float) -> str:
    if "INT" in kind:
        return "0"
    formula = next(f for t, c, f in ROUNDING if re.fullmatch(t, table) and re.search(c, column))
    return formula.format(x=f"stored.{sql.name(column)}", book=book)


def _finding(table: str, row: Mapping[str, Any], corrections: Collection[Correction]) -> Finding:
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
        return Finding(
            "corrected",
            table,
            f"{text}. Since that release, {list(corrections)[row['cause']].says}",
        )
    return Finding("rounding" if row["cause"] == -1 else "differs", table, text)
