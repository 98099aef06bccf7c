"""What a run should say although it passes: warnings about its inputs and settings."""

from collections.abc import Iterable, Iterator

from .... import sql
from ....actuarial.basis import Basis
from ....actuarial.mortality import MortalityTable
from ....engine.job import Job
from ....engine.partitions import of_all_partitions
from ....readers.settings.config import Config
from ....readers.warning_codes import coded, warnings_in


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
    yield from _of_pricing(con, config)
    yield from _of_treaties(con, job)
    unknown = sql.query("checks/unknown_premiums", in_months=job.in_months)
    if job.has("premium") and (policies := sql.one(con, unknown)):
        yield coded(
            "premium-missing",
            f"{_some(policies)} premiums to come and an empty `premium`, so the "
            "computed gross premium was taken for the actual reserve; fill it in",
        )


def _of_treaties(con: sql.Connection, job: Job) -> Iterator[str]:
    classes = f"{of_all_partitions(job, 'policy_classes')} where status in ('in_force', 'given')"
    for number, name in enumerate(job.treaties, 1):
        if not sql.one(con, f"select sum(ceding_{number}) from {classes}"):
            yield coded(
                "treaty-covers-nothing",
                f"treaty {name}: covers no policy, or takes no share of any; check its `covers`, "
                "its dates and its retention",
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


def _some(policies: float) -> str:
    """A count may have a fraction, which is shown without trailing zeros."""
    count = f"{policies:,.{2 if policies >= 1 else 9}f}".rstrip("0").rstrip(".")
    return "1 policy has" if count == "1" else f"{count} policies have"
