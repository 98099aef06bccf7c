"""What is wrong with a portfolio by itself. None of this needs a valuation."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from .... import sql
from ....engine.job import Job
from ....readers.portfolio.columns import FACTORS
from ....readers.settings.portfolio import ControlSettings
from ....readers.warning_codes import coded
from . import Finding

QUARANTINED = 0.05
FEW = 10
"""Fewer rows than this are no evidence, unless they are most of the book."""
SHARES = {
    "expired": (
        0.2,
        "many-expired",
        "have expired by {day}; check the valuation date and the terms, or `filter` them out",
    ),
    "not_started": (
        0.02,
        "many-not-started",
        "start after {day}; check the valuation date and the issue dates",
    ),
    "newborn": (
        0.2,
        "many-aged-zero",
        "are in force with an entry age of 0; check the birth dates and the issue dates",
    ),
    "uninsured": (
        0.05,
        "many-without-sum",
        "are in force with a sum insured of 0; check that column",
    ),
}
"""The share of the rows that is plausible, on top of the previous run's, and the warning beyond."""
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
        subject = (
            f"the control total `{name}` is {stated:{form}}, and the extract has {ours:{form}}"
        )
        warning = f"{subject} ({gap:+{form}}); check that it is complete, and of the same date"
        yield Finding(subject, coded("control-total", warning) if gap else "", "control_gap", gap)


def kinds_of_row(con: sql.Connection, tables: Mapping[str, str]) -> dict[str, Any]:
    return sql.rows(con, sql.query("checks/kinds_of_row", **tables))[0]


def implausible(
    job: Job,
    now: Mapping[str, Any],
    before: Mapping[str, Any] | None,
    max_quarantined: float | None,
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

    share = max(now["quarantined"] / rows, now["quarantined_share_of_sum"])
    beyond = (
        share > QUARANTINED and exceeds("quarantined", 0)
        if max_quarantined is None
        else share > max_quarantined
    )
    warning = coded(
        "much-in-quarantine",
        f"{some('quarantined')}, with {now['quarantined_share_of_sum']:.1%} of the sum insured, "
        "are in quarantine and not in the figures; correct them, or raise `max_quarantined` under "
        "[checks]",
    )
    yield Finding("the rows in quarantine", warning * beyond, "quarantined", share)

    if not now["in_force"]:
        yield _warning(
            "nothing-in-force",
            f"{source}: nothing is in force at {job.day}, as {now['expired']:,} rows have expired "
            f"and {now['not_started']:,} have not started; check the valuation date, the issue "
            "dates and the terms",
        )
    elif now["uninsured"] == now["in_force"]:
        yield _warning(
            "many-without-sum",
            f"{some('uninsured')}, all in force, have a sum insured of 0; check that column",
        )
    else:
        for kind, (plausible, code, says) in SHARES.items():
            if exceeds(kind, plausible + (before[kind] / before["rows"] if before else 0)):
                yield _warning(code, f"{some(kind)} {says.format(day=job.day)}")
    if before and _is_stale(now, before):
        yield _warning(
            "extract-stale",
            f"{some('first_year')} were issued in the year to {job.day}, and {now['expired']:,} "
            f"have expired, against {before['expired']:,} in that run, "
            f"{12 * before['years_ago']:.0f} "
            "months before; the extract looks older than the "
            "valuation date, so check both",
        )
    for name, basis in () if before else job.bases.items():
        if basis.interest > RARE_INTEREST:
            yield _warning(
                "high-interest",
                f"bases.{name}.interest: {basis.interest:g} is {100 * basis.interest:g}% a year, "
                f"which is rare; for {basis.interest:g}% write {basis.interest / 100:g}",
            )
    yield from _currencies(job)


def _is_stale(now: Mapping[str, Any], before: Mapping[str, Any]) -> bool:
    """There is no new business to speak of, and the date looks too late for the extract."""
    stopped = before["first_year"] >= FEW / 2 and now["first_year"] < before["first_year"] / 2
    years, piled_up = before["years_ago"], now["expired"] - before["expired"] > 0.005 * now["rows"]
    closed = now["first_year"] <= before["first_year"] / 2 and years > 0.9
    odd_gap = years > 1 and 0.02 < years % 1 < 0.3  # a month or a quarter on, in another year
    return bool(
        (stopped and piled_up) or (closed and (odd_gap or (piled_up and not before["expired"])))
    )


def _currencies(job: Job) -> Iterator[Finding]:
    named: dict[str, set[str]] = {}
    for _, reading in job.partitions:
        for header, codes in reading.currencies.items():
            named.setdefault(header, set()).update(codes)
    for header, currencies in named.items():
        if len(currencies) > 1:
            yield _warning(
                "several-currencies",
                f"{job.portfolio.source}, column {header}: amounts in several currencies "
                f"({', '.join(sorted(currencies)[:6])}) were added up; name that column as "
                "`currency` under `columns`, and give the rates under [currencies]",
            )


def _warning(code: str, text: str) -> Finding:
    return Finding(text, coded(code, text))
