"""A run's policies and totals against the previous run's, allowing for the time between them.

Policies are compared on a sample that their ids decide, so that both runs give the same ones.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from ... import sql
from ...readers.portfolio.columns import COLUMNS
from ..job import Job
from . import Finding
from .previous import Previous

SAMPLE = 100_000
MAX_CHANGE = 0.1
TURNOVER = 0.15
"""What new business or lapses may add or take in a year, beyond `max_change`."""
CHANGED_TERMS = 0.02
INDEXATION = 0.25
FIGURES = {"policies": "policies", "sum_insured": "sum insured", "reserve_exact": "net reserve"}
AMOUNTS = ("sum_insured", "premium")
MOVING = ("policy_id", "duration", "count", "bonus", "paid_up", "alive", "alive_2")
"""These change in the ordinary course of a policy."""
MOST_LINES = 5


def years_between(first: date, last: date) -> float:
    whole = last.year - first.year - ((last.month, last.day) < (first.month, first.day))
    anniversary = date(first.year + whole, first.month, 1).toordinal() + first.day - 1
    return whole + (last.toordinal() - anniversary) / 365.25


def terms_of(columns: list[str]) -> list[str]:
    """The portfolio's columns in `policy_reserves`, without those that are only carried."""
    return [name for name in columns[1 : columns.index("issue_year")] if name in COLUMNS]


def compare(
    con: sql.Connection, job: Job, previous: Previous, max_change: float | None
) -> Iterator[Finding]:
    years = years_between(previous.day, job.day)
    limit = MAX_CHANGE if max_change is None else max_change
    old, new = (
        terms_of(previous.columns("policy_reserves")),
        terms_of(con.table("policy_reserves").columns),
    )
    rows = previous.manifest["totals"]["reconciliation"]["in_force"]["input_rows"]
    rows = max(
        rows, sql.one(con, "select input_rows from reconciliation where status = 'in_force'")
    )
    names = {
        **previous.tables,
        "terms": old,
        "figures": list(FIGURES),
        "counted": "count" in old,
        "survivals": "survival" in previous.columns("reserve_factors"),
        "stride": rows // SAMPLE + 1,
        "years": f"{years!r}::double",
        "shift": 0.0015 if job.booking.due_today == "paid" else "(-0.0015)",
    }
    sql.build(con, "checks/carried_on", "temp table", **names)
    con.execute(
        f"create or replace temp table sampled_now as select policy_id, {', '.join(new)} "
        "from policy_reserves where status = 'in_force' and hash(policy_id) % ? = 0",
        [names["stride"]],
    )
    since = f"since the run of {previous.day}"
    yield from _totals(sql.rows(con, sql.query("checks/moves", **names)), since, years, limit)

    shared = [name for name in old if name in new and name not in MOVING]
    query = sql.query(
        "checks/changed_terms",
        fixed=[name for name in shared if name not in AMOUNTS],
        amounts=[name for name in shared if name in AMOUNTS],
        by_duration="issue_date" not in shared,
        indexation=INDEXATION * max(years, 1),
        years=names["years"],
    )
    of = "sampled " * (names["stride"] > 1)
    for row in sql.rows(con, query):
        share, (policy, was, now) = row["changed"] / row["continuing"], row["example"] or [""] * 3
        many = share > min(CHANGED_TERMS * max(years, 1), limit) and row["changed"] >= min(
            3, row["continuing"]
        )
        warning = (
            f"{since}, `{row['term']}` has changed on {row['changed']:,} of {row['continuing']:,} "
            f"{of}continuing policies ({share:.1%}), as on {policy[:60]} from {was or 'empty'} to "
            f"{now or 'empty'}; check that column"
        )
        yield Finding(
            f"`{row['term']}` of continuing policies", warning * many, "change", share * many
        )

    running, gone = con.execute(
        "select count(*), count(*) filter (policy_id not in (select policy_id from sampled_now)) "
        "from carried_on where not ended"
    ).fetchall()[0]
    size = gone / max(running, 1) - _allowance(-1, years) if gone >= min(3, running) else 0
    warning = (
        f"{since}, {gone:,} of {running:,} {of}policies ({gone / max(running, 1):.1%}) have gone "
        "before their term; check that the extract is complete, and that its ids are the same"
    )
    yield Finding("policies that have gone", warning * (size > limit), "change", size)


def _allowance(direction: float, years: float) -> float:
    return float(abs((1 + (TURNOVER if direction > 0 else -TURNOVER)) ** years - 1))


def _totals(
    lines: list[dict[str, Any]], since: str, years: float, limit: float
) -> Iterator[Finding]:
    """A figure that is out of line for the whole book is not repeated for each of its products."""
    said: set[str] = set()
    warned = 0
    for line in lines:
        whole = line["basis"] is None
        if not (whole or line["sampled"]):
            continue
        subject = "the whole book" if whole else f"{line['product']} on basis {line['basis']}"
        chance = 0 if whole else line["sampled"] ** -0.5  # few policies move by chance
        moves = []
        for figure, words in FIGURES.items():
            size = _excess(line, figure, years) - chance
            if figure not in said:
                yield Finding(f"{words} of {subject}", "", "change", size)
                if size > limit:
                    moves.append(_move(line, figure, words))
                    said |= {figure} if whole else set()
        if moves and (warned := warned + 1) <= MOST_LINES:
            yield Finding(
                subject,
                f"{since}, {subject} has moved more than time explains: {'; '.join(moves)}. Check "
                "the extract and the assumptions, or raise `max_change` under [checks]",
            )
    if warned > MOST_LINES:
        yield Finding("", f"{since}, {warned - MOST_LINES:,} more products have moved likewise")


def _excess(line: Mapping[str, Any], figure: str, years: float) -> float:
    """The distance from what was expected, as a share, less what turnover may explain."""
    before, expected, now = (
        line[f"{figure}_{when}"] or 0 for when in ("before", "expected", "now")
    )
    size = max(
        abs(before), abs(expected), (line["reserve_size"] or 0) * (figure == "reserve_exact")
    )
    if not size:
        return float(now != 0)
    return float(abs(now - expected) / size - _allowance(now - expected, years))


def _move(line: Mapping[str, Any], figure: str, words: str) -> str:
    before, expected, now = (
        line[f"{figure}_{when}"] or 0 for when in ("before", "expected", "now")
    )
    change = f"{(now - before) / abs(before):+,.1%}, " if before else ""
    return f"{words} from {before:,.0f} to {now:,.0f} ({change}{expected:z,.0f} was expected)"
