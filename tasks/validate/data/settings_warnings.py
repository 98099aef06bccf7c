"""What a run should say although it passes: warnings about its inputs and settings."""

from collections.abc import Iterable, Iterator

from .... import sql
from ....actuarial.basis import Basis
from ....actuarial.mortality import MortalityTable
from ....engine.job import Job
from ....engine.partitions import of_all_partitions
from ....readers.settings.config import Config
from ....readers.warning_codes import coded, warnings_in
from ....store.columns import policy_rows


def of_tables(bases: Iterable[Basis], others: Iterable[MortalityTable] = ()) -> list[str]:
    """Those of the tables that some bases use or are priced on, and of other tables."""
    used = [
        t for basis in bases for on in (basis, basis.priced_on) if on for t in on.tables.values()
    ]
    texts = (f"table {t.name}: {warning}" for t in (*used, *others) for warning in t.warnings)
    return list(dict.fromkeys(texts))


def of_readers(job: Job) -> Iterator[str]:
    for name, notes in job.table_notes.items():
        yield from (f"table {name}: {warning}" for warning in warnings_in(notes))
    for name, notes in job.best_estimate.curve_notes.items() if job.best_estimate else ():
        yield from (f"curve {name}: {warning}" for warning in warnings_in(notes))
    for _, reading in job.partitions:
        yield from reading.warnings


def of_inputs(con: sql.Connection, job: Job, config: Config) -> Iterator[str]:
    """Those that need no valuation."""
    yield from of_readers(job)
    for name, policies in con.execute(sql.query("checks/years_without_premiums")).fetchall():
        loads = config.bases[name].expenses
        if loads and loads.gamma and loads.gamma_paid_up is None:
            yield coded(
                "running-costs-end-with-premiums",
                f"basis {name}: {_some(policies, 'has', 'have')} years without premiums, for "
                "which no running costs are reserved, since `gamma` is set and `gamma_paid_up` "
                "is not; set `gamma_paid_up` in the basis's `expenses` to the costs of those "
                "years, or to 0 if there are none",
            )
    yield from _of_pricing(con, config)
    yield from _of_balance_sheet(con, job)
    if "premium" in job.portfolio.optional_columns and (
        policies := sql.one(con, sql.query("checks/unknown_premiums"))
    ):
        yield coded(
            "premium-missing",
            f"{_some(policies, 'has', 'have')} premiums to come and an empty `premium`, so the "
            "computed gross premium was taken for the actual reserve; fill it in",
        )


def _of_balance_sheet(con: sql.Connection, job: Job) -> Iterator[str]:
    def rows(column: str) -> int:
        classes = (
            f"{of_all_partitions(job, 'policy_classes')} where status in ('in_force', 'given')"
        )
        return int(sql.one(con, f"select coalesce(sum({column}), 0) from {classes}"))

    for number, name in enumerate(job.treaties, 1):
        if not rows(f"ceding_{number}"):
            yield coded(
                "treaty-covers-nothing",
                f"treaty {name}: covers no policy, or takes no share of any; check its `covers`, "
                "its dates and its retention",
            )
    if job.has("given_reserve") and (zeros := rows("known_and_given_as_zero")):
        yield coded(
            "given-reserve-zero",
            f"{job.portfolio.source}: {zeros:,} rows of products that could be valued have a "
            "given reserve of 0, and are booked at that; if 0 means that lifereserve should "
            'compute the reserve, set `values.given_reserve = { "0" = "" }` under [portfolio]',
        )


def _of_pricing(con: sql.Connection, config: Config) -> Iterator[str]:
    for (name,) in con.execute("select distinct basis from contracts order by all").fetchall():
        basis = config.bases[name]
        if basis.priced_on is None:
            continue
        tariff = config.bases[basis.priced_on]
        deductions = {basis.surrender_deduction, tariff.surrender_deduction} - {None}
        if len(deductions) > 1:
            yield coded(
                "deduction-not-used",
                f"basis {name}: surrender values are guaranteed, so the `surrender_deduction` of "
                f"{basis.priced_on} applies, as the basis that it is priced on; remove "
                f"`surrender_deduction` from basis {name}",
            )
        if tariff.expenses and not basis.expenses:
            yield coded(
                "loadings-without-expenses",
                f"basis {name}: has no `expenses`, though the premiums of {basis.priced_on} are "
                "loaded for expenses, so its gross reserves take the loadings as profit; set "
                f"`expenses` on basis {name}",
            )


def of_results(con: sql.Connection, job: Job) -> Iterator[str]:
    if job.booking.due_today is None:
        query = sql.query("checks/issued_today", policies=policy_rows(con))
        policies, premiums = con.execute(query).fetchall()[0]
        if premiums:
            yield coded(
                "issued-today",
                f"{_some(policies, 'was', 'were')} issued on the "
                f"valuation date, with first net premiums of {premiums:,.2f} that count as unpaid "
                'and so are not in the reserve; set `due_today` under [booking] to "paid", or to '
                '"unpaid" if that is meant',
            )


def _some(policies: float, singular: str, plural: str) -> str:
    """A count may have a fraction, which is shown without trailing zeros."""
    count = f"{policies:,.{2 if policies >= 1 else 9}f}".rstrip("0").rstrip(".")
    return f"1 policy {singular}" if count == "1" else f"{count} policies {plural}"
