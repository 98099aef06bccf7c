"""What is wrong with a portfolio by itself. None of this needs a valuation."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from .... import sql
from ....engine.job import Job
from ....engine.partitions import of_all_partitions
from ....readers.portfolio.columns import FACTORS
from ....readers.settings.config import Config
from ....readers.settings.portfolio import ControlSettings
from ....readers.warning_codes import coded
from . import Finding, warning
from .previous_run import Previous

FEW = 10
"""Fewer rows than this are no evidence, unless they are most of the book."""
SHARES = {
    "expired": (
        0.2,
        "have expired by {day}; check the valuation date and the terms, or `filter` them out",
    ),
    "not_started": (0.02, "start after {day}; check the valuation date and the issue dates"),
    "newborn": (
        0.2,
        "are in force with an entry age of 0; check the birth dates and the issue dates",
    ),
    "uninsured": (0.05, "are in force with a sum insured of 0; check that column"),
}
"""The share of the rows that is plausible, on top of the previous run's, and the words for more."""
YEARS_AHEAD, YEARS_BACK = 10, 150
"""No real policy is issued further from the valuation date."""
RARE_INTEREST = 0.08


def against_control(con: sql.Connection, job: Job, control: ControlSettings) -> Iterator[Finding]:
    """The totals cover every row of the extract, and its sums are in its currencies or units."""
    insured = "original_sum_insured" if job.converted else "sum_insured"
    totals = sql.rows(
        con,
        "select sum(input_rows) as rows, sum(policies) as policies, "
        f"sum({insured}) as sum_insured from reconciliation",
    )[0]
    unit = FACTORS.get(job.portfolio.units.get("sum_insured", ""), Decimal(1))
    for name, stated in control.model_dump(exclude_none=True).items():
        factors = (1, unit) if name == "sum_insured" else (1,)
        ours = min((Decimal(totals[name]) / f for f in factors), key=lambda x: abs(x - stated))
        gap, form = float(round(ours - stated, 2)), ",.0f" if name == "rows" else ",.2f"
        text = (
            f"the control total `{name}` is {stated:{form}}, and the extract has {ours:{form}} "
            f"({gap:+{form}}); check that it is complete, and of the same date"
        )
        yield Finding("control_gap", text, gap)


def kinds_of_row(con: sql.Connection, tables: Mapping[str, str]) -> dict[str, Any]:
    return sql.rows(con, sql.query("checks/kinds_of_row", **tables))[0]


def implausible(
    con: sql.Connection, job: Job, now: Mapping[str, Any], before: Mapping[str, Any] | None
) -> Iterator[Finding]:
    """`now` and `before` are `kinds_of_row`. What the previous run had too is the book's nature."""
    source, rows = job.portfolio.source, now["rows"]

    def some(kind: str) -> str:
        then = (
            f", against {before[kind] / before['rows']:.1%} in the previous run" if before else ""
        )
        return f"{source}: {now[kind]:,} of {rows:,} rows ({now[kind] / rows:.1%}{then})"

    def exceeds(kind: str, plausible: float) -> bool:
        return bool(now[kind] > plausible * rows and (now[kind] >= FEW or 2 * now[kind] > rows))

    text = (
        f"{some('quarantined')}, with {now['quarantined_share_of_sum']:.1%} of the sum insured, "
        "are in quarantine and not in the figures; correct them, or raise `max_quarantined` under "
        "[checks]"
    )
    yield Finding(
        "quarantined", text, max(now["quarantined"] / rows, now["quarantined_share_of_sum"])
    )

    texts = list(_issued_far_off(con, job))
    if not now["in_force"] and not now["given"]:
        texts.append(
            f"{source}: nothing is in force at {job.day}, as {now['expired']:,} rows have expired "
            f"and {now['not_started']:,} have not started; check the valuation date, the issue "
            "dates, the terms and any dates of exit"
        )
    elif now["in_force"] and not now["insured"]:
        texts.append(
            f"{source}: {now['in_force']:,} rows, all in force, have a sum insured of 0 or a count "
            "of 0; check those columns"
        )
    else:
        for kind, (plausible, says) in SHARES.items():
            if exceeds(kind, plausible + (before[kind] / before["rows"] if before else 0)):
                texts.append(f"{some(kind)} {says.format(day=job.day)}")
    if before and _is_stale(now, before):
        texts.append(
            f"{some('first_year')} were issued in the year to {job.day}, and {now['expired']:,} "
            f"have expired, against {before['expired']:,} in that run, "
            f"{12 * before['years_ago']:.0f} months before; the extract looks older than the "
            "valuation date, so check both"
        )
    yield from (Finding("implausible", text) for text in texts)


def _issued_far_off(con: sql.Connection, job: Job) -> Iterator[str]:
    """Such a row has no reserve, and one mistyped date among many would not show in any share."""
    rows, first = con.execute(
        f"select sum(input_rows), min(first_row) from {of_all_partitions(job, 'policy_classes')} "
        "where status in ('not_started', 'expired') and policy_year not between ? and ?",
        [-YEARS_AHEAD, YEARS_BACK],
    ).fetchall()[0]
    if rows:
        yield (
            f"{job.portfolio.source}, row {first}: is issued more than {YEARS_AHEAD} years after "
            f"{job.day} or {YEARS_BACK} before it, and so has no reserve ({rows:,} in all); check "
            "the issue date, and `date_format`"
        )


def high_interest(
    con: sql.Connection, config: Config, previous: Previous | None
) -> Iterator[Finding]:
    """A rate that the previous run had too is known to be meant."""
    known = set[float]()
    if previous:
        known = {basis.interest for basis in previous.config.bases.values()}
        known |= _own_rates(con, previous.tables["contracts"])
    rates = {f"bases.{name}.interest": {basis.interest} for name, basis in config.bases.items()}
    rates["the portfolio's column interest"] = _own_rates(con, "contracts")
    for place, given in rates.items():
        if (rate := max(given - known, default=0)) > RARE_INTEREST:
            text = (
                f"{place}: {rate:g} is {100 * rate:g}% a year, which is rare; for "
                f"{rate:g}% write {rate / 100:g}"
            )
            if not place.startswith("bases"):
                text += ". If it holds the rates of loans, map it to `benefit_rate` under `columns`"
            yield warning(coded("high-interest", text))


def _own_rates(con: sql.Connection, contracts: str) -> set[float]:
    if "interest" not in sql.types(con, f"from {contracts}"):
        return set()
    query = f"select distinct interest from {contracts} where interest is not null"
    return {rate for (rate,) in con.execute(query).fetchall()}


def _is_stale(now: Mapping[str, Any], before: Mapping[str, Any]) -> bool:
    """There is no new business to speak of, and the date looks too late for the extract."""
    stopped = before["first_year"] >= FEW / 2 and now["first_year"] < before["first_year"] / 2
    years, piled_up = before["years_ago"], now["expired"] - before["expired"] > 0.005 * now["rows"]
    closed = now["first_year"] <= before["first_year"] / 2 and years > 0.9
    odd_gap = years > 1 and 0.02 < years % 1 < 0.3  # a month or a quarter on, in another year
    return bool(
        (stopped and piled_up) or (closed and (odd_gap or (piled_up and not before["expired"])))
    )
