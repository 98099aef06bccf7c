"""A run's policies and totals against the previous run's, allowing for the time between them.

Policies are compared on a sample that their ids decide, so that both runs give the same ones.
"""

from collections.abc import Iterable, Iterator
from datetime import date

from .... import sql
from ....engine.job import Job
from ....engine.lookups import load_bases
from ....readers.portfolio.columns import COLUMNS, STATE_COLUMNS
from ....readers.settings.results import CheckSettings
from ....readers.warning_codes import coded
from ....store.columns import PolicyColumns, policy_columns, policy_rows
from . import Finding, warning
from .moves import FIGURES, allowance, moved_totals
from .previous_run import Previous

SAMPLE = 100_000
CHANGED_TERMS = 0.02
INDEXATION = 0.25
AMOUNTS = ("sum_insured", "premium")
STATES = ("count", "paid_up", "alive", "alive_2")
MOVING = ("policy_id", "duration", "bonus", "given_reserve", *STATES, *STATE_COLUMNS)
"""These change in the ordinary course of a policy."""
IN_MONTHS = ("term_months", "premium_months", "deferral_months", "guarantee_months")


def years_between(first: date, last: date) -> float:
    whole = last.year - first.year - ((last.month, last.day) < (first.month, first.day))
    anniversary = date(first.year + whole, first.month, 1).toordinal() + first.day - 1
    return whole + (last.toordinal() - anniversary) / 365.25


def compare(
    con: sql.Connection, job: Job, previous: Previous, checks: CheckSettings, revalued: bool = False
) -> Iterator[Finding]:
    """`revalued` says that the assumptions of the net reserve have changed since."""
    years, limit = years_between(previous.day, job.day), checks.max_change
    old, new = (
        PolicyColumns.of(previous.columns("policy_reserves")).terms,
        policy_columns(con).terms,
    )
    rows = previous.manifest["totals"]["reconciliation"]["in_force"]["input_rows"]
    rows = max(
        rows, sql.one(con, "select input_rows from reconciliation where status = 'in_force'")
    )
    of_contracts = previous.columns("contracts")
    names = {
        **previous.tables,
        "policy_reserves": policy_rows(con, previous.tables["policy_reserves"]),
        "terms": old,
        "figures": list(FIGURES),
        "counted": "count" in old,
        "counted_now": "count" in new,
        "riders": "rider" in old,
        "riders_now": "rider" in new,
        "survivals": "survival" in previous.columns("reserve_factors"),
        "in_months": [name for name in IN_MONTHS if name in of_contracts],
        "uneven_products": [
            name for name, p in job.products.items() if p.in_months or not p.premiums.is_level
        ],
        "annuity_frequency": "annuity_frequency" if "annuity_frequency" in old else "frequency",
        "stride": rows // SAMPLE + 1,
        "years": f"{years!r}::double",
        "shift": 0.0015 if job.booking.due_today == "paid" else "(-0.0015)",
    }
    con.execute(
        f"create or replace temp table sampled_now as select policy_id, {', '.join(new)}, "
        "reserve_exact from policy_reserves where status = 'in_force' and hash(policy_id) % ? = 0",
        [names["stride"]],
    )
    load_bases(con, job)
    sql.build(con, "checks/carried_on", "temp table", **names)
    running, gone = con.execute(
        "select count(*), count(*) filter (policy_id not in (select policy_id from sampled_now)) "
        "from carried_on where not ended"
    ).fetchall()[0]
    usual = gone <= allowance(-1, years) * running + running**0.5
    sql.build(con, "checks/turnover", "temp table", exits_are_ordinary=usual, **names)
    since = f"since the run of {previous.day}"
    shared = [name for name in old if name in new and name not in MOVING]
    kept = [name for name in old if name in new and name in (*shared, *STATES)]
    sql.build(con, "checks/revalued", None, terms=_fixed(kept), revalued=revalued)
    lines = sql.rows(con, sql.query("checks/moves", **names))
    yield from moved_totals(lines, since, years, limit, checks.materiality)
    yield _given_reserves(con, job, previous, since, years)

    query = sql.query(
        "checks/changed_terms",
        fixed=_fixed(shared),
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
        text = (
            f"{since}, `{row['term']}` has changed on {row['changed']:,} of {row['continuing']:,} "
            f"{of}continuing policies ({share:.1%}), as on {policy[:60]} from {was or 'empty'} to "
            f"{now or 'empty'}; check that column"
        )
        yield Finding("change", text, share * many)
        if many and share <= limit:
            yield warning(coded("terms-changed", text))

    size = gone / max(running, 1) - allowance(-1, years) if gone >= min(3, running) else 0
    text = (
        f"{since}, {gone:,} of {running:,} {of}policies ({gone / max(running, 1):.1%}) have left "
        "the book before the end of their term; check that the extract is complete, and that its "
        "ids are the same"
    )
    yield Finding("change", text, size)


def _fixed(names: Iterable[str]) -> dict[str, str]:
    """The terms that are no amounts, each with a type in which both runs write it alike."""
    return {
        name: "double" if COLUMNS[name].kind == "months" else "text"
        for name in names
        if name not in AMOUNTS
    }


def _given_reserves(
    con: sql.Connection, job: Job, previous: Previous, since: str, years: float
) -> Finding:
    """Nothing says what to expect of them, so their move is a share of the booked reserve."""
    totals, query = previous.manifest["totals"], "select sum(reserve_given)::double from summary"
    before = totals.get("reserve_given", 0)
    now = (sql.one(con, query) or 0) if job.has("given_reserve") else 0
    share = abs(now - before) / (abs(totals["reserve_booked"]) or 1) if now != before else 0
    text = f"{since}, the given reserves have moved from {before:,.0f} to {now:,.0f}; check them"
    return Finding("change", text, share - allowance(now - before, years))
